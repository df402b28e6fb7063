use mgc_sim::{Behaviour, R2Outcome, R2Register};

use super::*;
use crate::check::Check;

#[tokio::test(start_paused = true)]
async fn a_call_overflows_from_a_full_group_and_after_a_late_congestion() {
    let file = lines("aln/{1..3}", "21", "")
        + "[[trunks]]\nname = 'r2'\ngateway = 'a'\nterminations = 'e1/1'\nsignalling = 'r2'\n"
        + &trunks("first", "ds/1", "")
        + &trunks("second", "ds/2", "")
        + &route("9", 4, "strip = 1\ninsert = '00'\ntrunks = ['r2', 'first', 'second']");
    let mut rig = Rig::start(&file, "").await;
    let register = R2Register::default().length(5).outcome(R2Outcome::Congestion);
    rig.far("e1/1").set_behaviour(Behaviour::default().register(register));
    let [a, b, c] = rig.phones();
    for (caller, far) in [(&a, rig.far("ds/1")), (&b, rig.far("ds/2"))] {
        dial(caller, "9123").await;
        far.until(|it| it.received() == "00123").await.unwrap();
        assert_eq!(rig.far("e1/1").r2_outcome(), Some(R2Outcome::Congestion));
        far.answer();
        far.until(|it| it.hears(caller) && caller.hears(it)).await.unwrap();
        pause(5).await;
    }
    assert_eq!(rig.refusal(&c, "9123").await, 34);
    hang_up(&[&b]).await;
    let record = rig.record().await;
    assert!(record["outgoing"]["group"] == "second" && record["charged"] == true, "{record}");
}

#[tokio::test(start_paused = true)]
async fn barring_stops_lines_and_trunks_but_no_emergency_call() {
    let file = |transit| {
        LISTED.to_owned()
            + &trunks("in", "ds/1", transit)
            + &trunks("out", "ds/{2..4}", "traffic = 'outgoing'")
            + &route("00", 4, "trunks = 'out'\nclass = 'abroad'")
            + &route("112", 3, "trunks = 'out'\nclass = 'abroad'\nemergency = true")
    };
    let (closed, sheet) = (file("transit = false"), sheet(&["barred=Abroad", ""]));
    let mut rig = Rig::start(&closed, &sheet).await;
    let ([barred, free], far) = (rig.phones(), rig.far("ds/1"));
    assert_eq!(rig.refusal(&barred, "0044").await, 21);
    far.call("0044");
    assert_eq!(rig.record().await["cause"], 21);
    far.hang_up();
    dial(&barred, "112").await;
    rig.far("ds/2").until(|it| it.received() == "112").await.unwrap();
    dial(&free, "0044").await;
    rig.far("ds/3").until(|it| it.received() == "0044").await.unwrap();

    let warnings = |file: &str| load(file, &sheet).unwrap().warnings().count();
    assert_eq!(
        ["transit = false", "transit = true", "barred = 'abroad'", ""].map(|it| warnings(&file(it))),
        [0, 0, 0, 1]
    );
    rig.reload(&file(""), &sheet).await.unwrap();
    pause(5).await;
    far.call("0033");
    rig.far("ds/4").until(|it| it.received() == "0033").await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_line_forwards_always_when_busy_and_with_no_answer() {
    let sheet = sheet(&[
        "",
        "forward_always=23",
        "forward_busy=24",
        "forward_no_answer=25 forward_after_s=7",
        "",
        "",
    ]);
    let mut rig = Rig::start(LISTED, &sheet).await;
    let [a, _, c, d, e, f] = rig.phones();
    connect(&a, "22", &c).await;
    dial(&f, "22").await;
    d.until(Phone::is_ringing).await.unwrap();
    pause(6).await;
    assert!(!e.is_ringing());
    e.until(Phone::is_ringing).await.unwrap();
    pause(1).await;
    assert_eq!(f.tone(), Some(Tone::Ringback));
    answer(&e, &f).await;
    pause(30).await;
    assert!(e.hears(&f) && !d.is_ringing());
    hang_up(&[&e, &f]).await;
    let record = rig.record().await;
    assert_eq!(
        ["calling", "called", "forwarded_by", "forwarded_to"].map(|key| &record[key]),
        ["26", "22", "24", "25"]
    );
}

#[tokio::test(start_paused = true)]
async fn forwarding_in_a_loop_ends() {
    let features = ["", "forward_always=23", "forward_always=22", "forward_busy=25", "forward_busy=24"];
    let mut rig = Rig::start(LISTED, &sheet(&features)).await;
    let [a, _, _, d, e] = rig.phones();
    assert_eq!(rig.refusal(&a, "22").await, 3);
    connect(&d, "25", &e).await;
    assert_eq!(rig.refusal(&a, "24").await, 17);
}

#[tokio::test(start_paused = true)]
async fn a_caller_is_not_metered_for_where_another_has_forwarded_the_call() {
    let file = LISTED.to_owned()
        + &trunks("out", "ds/1", "")
        + &route("00", 4, "trunks = 'out'\nclass = 'abroad'\ntariff = [{ interval_ms = 1000 }]");
    let rig = Rig::start(&file, &sheet(&["barred=abroad", "forward_always=0044"])).await;
    let ([a, b], far) = (rig.phones(), rig.far("ds/1"));
    for (caller, number, is_metered) in [(&a, "22", false), (&b, "0044", true)] {
        dial(caller, number).await;
        far.until(|it| it.is_seized() && it.received() == "0044").await.unwrap();
        far.answer();
        pause(5).await;
        assert_eq!((far.hears(caller), caller.pulses() > 0), (true, is_metered));
        hang_up(&[caller]).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_hunt_group_passes_over_lines_that_are_busy_or_do_not_answer() {
    let file = lines("aln/{1..6}", "21", "")
        + "[[hunt]]\nnumber = '21'\nlines = ['21', '22', '23']\nring_s = 5\n"
        + "[[hunt]]\nnumber = '700'\nlines = ['21', '22']\norder = 'round-robin'\n";
    let mut rig = Rig::start(&file, "").await;
    let [a, b, c, d, e, f] = rig.phones();
    for called in [&a, &b, &a] {
        connect(&d, "700", called).await;
        hang_up(&[&d, called]).await;
        assert_eq!(rig.record().await["outgoing"]["termination"], called.id().as_str());
    }
    connect(&d, "21", &a).await;
    dial(&e, "21").await;
    b.until(Phone::is_ringing).await.unwrap();
    c.until(Phone::is_ringing).await.unwrap();
    pause(20).await;
    answer(&c, &e).await;
    b.off_hook();
    pause(1).await;
    assert_eq!(rig.refusal(&f, "21").await, 17);
}

fn check(tables: &str, sheet: &str) -> Result<Check, String> {
    load(tables, sheet).and_then(Check::new).map_err(|error| error.to_string())
}

#[test]
fn a_check_tells_where_a_number_goes_for_each_caller() {
    let file = LISTED.to_owned()
        + &trunks("a", "ds/1", "transit = false")
        + &trunks("b", "ds/2", "")
        + &route("9", 4, "strip = 1\ninsert = '0'\ntrunks = ['a', 'b']\nclass = 'city'");
    let check = check(&file, &sheet(&["barred=city", "forward_always=9123"])).unwrap();
    let dial = |from, number: &str| check.dial(&check.caller(from).unwrap(), &number.parse().unwrap());
    assert_eq!(dial(None, "21").unwrap(), "line a:aln/1");
    assert_eq!(dial(Some("a"), "22").unwrap(), "forwarded to 9123; route \"9\", sent as 0123 on a, then b");
    for (from, number, reason) in [
        (Some("21"), "9123", "barred"),
        (Some("A"), "9123", "barred"),
        (None, "91", "the wrong length"),
        (None, "5", "no line"),
    ] {
        assert!(dial(from, number).unwrap_err().starts_with(reason), "{number}");
    }
    assert!(check.caller(Some("23")).is_none());
}

#[test]
fn routing_that_cannot_work_is_refused() {
    let out = |keys: &str| trunks("out", "ds/1", "") + &route("9", 3, &format!("trunks = 'out'\n{keys}"));
    for (file, expected) in [
        (lines("aln/1", "21", "barred = ['ciy']") + &out("class = 'city'"), "did you mean `city`?"),
        (
            lines("aln/1", "21", "forward_busy = '5'"),
            "`forward_busy`: the line 21 forwards to 5, which cannot be dialled",
        ),
        (
            lines("aln/1", "21", "barred = 'x'\nforward_always = '911'") + &out("class = 'x'"),
            "which is barred",
        ),
        (lines("aln/1", "9", "") + &out("emergency = true"), "has this emergency number"),
        (out("insert = '0x'"), "`insert`: expected digits"),
        (route("9", 3, "trunks = []"), "`trunks`: expected at least one"),
        ("[[hunt]]\nnumber = '7'\nlines = ['21']".into(), "`lines`: no line has the number 21"),
        (lines("aln/1", "21", "transfers = true"), "`transfers`: it needs flash"),
        (lines("aln/1", "21", "call_waiting = yes"), "for yes, write true"),
        (lines("aln/1", "21", "withheld = No"), "for No, write false"),
        (lines("aln/1", "21", "withheld = off"), "for off, write false"),
    ] {
        let error = check(&file, "").unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_range_without_braces_draws_a_warning() {
    for (range, meant) in [("aln/1-24", true), ("aln/1..24", true), ("aln/1-aln/24", true), ("ds1-1", false)]
    {
        let config = load(&lines(range, "21", ""), "").unwrap();
        assert_eq!(
            config.warnings().map(|it| it.to_string().ends_with("write aln/{1..24}")).next(),
            meant.then_some(true)
        );
    }
}

#[test]
fn subscribers_are_read_as_spreadsheets_save_them() {
    let text = "Office 7, March\r\n\r\n\"Name\";NUMBER;Terminations\r\n;;\r\n\"Núñez; J\";=\"0201\";aln/10\r\n\r\n;555-0002 ;aln/9;\r\n";
    let latin: Vec<_> = text.chars().map(|it| it as u8).collect();
    let wide: Vec<_> =
        format!("\u{feff}{}", text.replace(';', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.into(), latin, wide] {
        let directory = TempDir::new().unwrap();
        std::fs::write(directory.path().join("lines.csv"), bytes).unwrap();
        std::fs::write(directory.path().join("s.toml"), format!("{HEAD}{LISTED}")).unwrap();
        let config = Config::load(directory.path().join("s.toml")).unwrap();
        let [lines] = &config.lines[..] else { panic!("{:?}", config.lines) };
        assert_eq!(lines.terminations, "aln/{9..10}");
        assert_eq!([lines.number(0), lines.number(1)], ["5550002", "0201"]);
        assert!(lines.caller_name(1).unwrap().starts_with("Núñez"));
    }
}

#[test]
fn a_wrong_row_is_refused_with_its_line() {
    for (row, expected) in [
        ("aln/2,5.55E+06", "lines.csv:3:7: a spreadsheet has rounded this number to 5.55E+06"),
        ("aln/2,55.5", "lines.csv:3:7: expected a number"),
        ("aln/2,", "lines.csv:3:1: expected a number"),
        ("aln/*,22", "lines.csv:3:1: expected one termination"),
        ("ALN/1,22", "lines.csv:3:1: ALN/1 is already used on line 2"),
        ("aln/2,21", "lines.csv:3:7: 21 is already used on line 2"),
        (
            "aln/2,22,,call_wating",
            "lines.csv:3:11: unknown feature `call_wating`; did you mean `call_waiting`?",
        ),
        ("aln/2,22,,flash=hodl", "lines.csv:3:11: `flash`: unknown value"),
        ("aln/2,22,Smith, Ann,withheld", "lines.csv:3:21: the row has more cells"),
        ("aln/2,22,\"Ann,\naln/3,23,,\n", "lines.csv:3:10: a quote is not closed"),
    ] {
        let error = check(LISTED, &(sheet(&[""]) + row).replace('\n', "\r\n")).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}
