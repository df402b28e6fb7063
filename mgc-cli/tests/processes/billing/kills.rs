//! `kill -9`, and what comes after it.

use std::fs::{self, File};
use std::io::Write;
use std::time::{Duration, Instant};

use mgc_sim::Perception;
use serde_json::{Value, json};

use super::RECORDS;
use super::office::{Office, Process, assert_lasted, calls, millis, pause, since, until};
use super::traffic::{Traffic, compare};

/// The longest time for which the journal's heartbeat can be behind, in milliseconds.
const HEARTBEAT: u64 = 500;

#[tokio::test]
async fn through_kills_under_traffic_every_call_is_filed_once_and_as_its_phone_perceived_it() {
    let office = Office::open(RECORDS).await;
    let (mut seen, mut switch, traffic) =
        (office.trunks.watch(), office.switch(), Traffic::start(&office, 16));
    let sent = tokio::spawn(async move {
        let mut fields = Vec::new();
        while let Ok(Ok(it)) = tokio::time::timeout(Duration::from_secs(8), seen.recv()).await {
            if let Perception::Field(field) = it.perception {
                fields.push(format!("0{}", field.trim_matches(['A', 'E'])));
            }
        }
        fields
    });
    let (mut random, mut outages) = (fastrand::Rng::with_seed(16), Vec::new());
    until("the first record", || !office.filed().is_empty()).await;
    for round in 0..12 {
        pause(if round % 4 == 3 { random.u64(..100) } else { random.u64(1500..4500) }).await;
        let start = Instant::now() - Duration::from_millis(HEARTBEAT);
        drop(switch);
        pause(random.u64(..700)).await;
        switch = office.switch();
        outages.push((start, Instant::now()));
    }
    let (perceived, sent) = (traffic.stop().await, sent.await.unwrap());
    for number in sent.iter().filter(|it| it.len() == 5) {
        office.record_of(number).await;
    }
    assert_eq!(switch.stop("INT").await, Some(0));

    let records = office.filed();
    compare(&records, &perceived, &outages);
    calls(&office.read("stdout")).iter().for_each(|printed| assert!(records.contains(printed), "{printed}"));
    let count = |key: &str| records.iter().filter(|it| it[key] == true).count();
    let counts = ["answered", "adopted", "rebuilt"].map(count);
    println!("{} records; answered, adopted, rebuilt: {counts:?}", records.len());
    assert!(counts.iter().all(|count| *count > 0) && office.files().len() > 1);
}

#[tokio::test]
async fn a_call_that_ends_in_an_outage_ends_at_the_last_heartbeat_and_a_torn_line_is_mended() {
    let office = Office::open(RECORDS).await;
    let switch = office.switch();
    let (wrong, (phone, answer)) = tokio::join!(office.dial(2, "29"), office.call(1, "01234"));
    let ordinary = office.record_of("2").await;
    wrong.on_hook();
    pause(3000).await;
    drop(switch);
    let known = since(answer);
    File::options()
        .append(true)
        .open(&office.files()[0])
        .unwrap()
        .write_all(b"{\"event\":\"call\",\"fo")
        .unwrap();
    pause(2000).await;
    phone.on_hook();
    let lasted = since(answer);

    let mut switch = office.switch();
    let record = office.record_of("01234").await;
    assert_lasted(&record, known - HEARTBEAT, known);
    let latest = millis(&record["latest_end"]) - millis(&record["incoming"]["answered_at"]);
    assert!(latest + 100 >= lasted as i64, "{record}");
    assert_eq!(
        json!([
            record["evidence"],
            record["charged"],
            record["calling"],
            record["pulses"]["counted"],
            record["cause"]
        ]),
        json!(["last_known", true, "201", phone.pulses(), 16])
    );
    let keys = |it: &Value| it.as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    assert_eq!([keys(&record), keys(&record["outgoing"])], [keys(&ordinary), keys(&ordinary["incoming"])]);
    let page = include_str!("../../../../docs/records.md");
    for key in [&record, &record["incoming"], &record["pulses"]].into_iter().flat_map(keys) {
        assert!(page.contains(&format!("`{key}`")), "docs/records.md lacks {key}");
    }
    assert_eq!((switch.stop("INT").await, office.filed().len()), (Some(0), 2));
    assert_eq!(office.read("records/torn.txt"), "{\"event\":\"call\",\"fo\n");
}

#[tokio::test]
async fn calls_that_both_gateways_have_forgotten_are_filed_from_the_journal() {
    let office = Office::open(RECORDS).await;
    let switch = office.switch();
    let (_, answer) = office.call(1, "01111").await;
    office.answer_after(Duration::from_secs(600));
    office.dial(2, "02222").await;
    until("the second seizure", || office.trunks.contexts() == 2).await;
    pause(2000).await;
    drop(switch);
    let known = since(answer);
    [&office.lines, &office.trunks].into_iter().for_each(|gateway| gateway.reboot());

    let _switch = office.switch();
    let (answered, unanswered) = (office.record_of("01111").await, office.record_of("02222").await);
    assert_lasted(&answered, 0, known);
    assert_eq!(json!([answered["charged"], answered["outgoing"]["group"]]), json!([true, "city"]));
    assert_eq!(json!([unanswered["answered"], unanswered["calling"]]), json!([false, "202"]));
}

#[tokio::test]
async fn a_trunk_leg_whose_callers_gateway_has_rebooted_keeps_its_id_and_numbers() {
    let check = async |records| {
        let office = Office::open(records).await;
        let switch = office.switch();
        office.call(1, "01234").await;
        pause(500).await;
        let block: String =
            office.lines.data_block("aln/1").unwrap().iter().map(|it| format!("{it:02x}")).collect();
        drop(switch);
        office.lines.reboot();
        let mut switch = office.switch();
        until("the release", || office.trunks.contexts() == 0).await;
        pause(2500).await;
        assert_eq!(switch.stop("INT").await, Some(0));
        let printed = calls(&office.read("stdout"));
        let [record] = &printed[..] else { panic!("{printed:?}") };
        assert!(block.contains(&record["id"].as_str().unwrap().replace('-', "")), "{record}");
        assert_eq!(json!([record["calling"], record["called"]]), json!(["201", "01234"]));
        assert_eq!(office.filed().len(), usize::from(!records.is_empty()));
    };
    tokio::join!(check(RECORDS), check(""));
}

#[tokio::test]
async fn an_adopted_call_that_was_routed_by_its_first_digits_has_a_whole_record() {
    let office = Office::open(&format!("overlap = '0x'\n{RECORDS}")).await;
    let switch = office.switch();
    let (phone, answer) = office.call(1, "01234").await;
    pause(1000).await;
    drop(switch);
    let _switch = office.switch();
    until("the adoption", || office.read("stdout").contains("\"adopt\"")).await;
    phone.on_hook();
    let (lasted, record) = (since(answer), office.record_of("01234").await);
    assert_lasted(&record, lasted, lasted);
    assert_eq!(json!([record["adopted"], record["outgoing"]["called"]]), json!([true, "1234"]));
    assert!(
        record["incoming"]["started_at"].as_str() < record["incoming"]["answered_at"].as_str(),
        "{record}"
    );
}

#[tokio::test]
async fn recover_releases_nothing_that_it_could_not_record_and_the_next_switch_files_it_no_second_time() {
    let office = Office::open(RECORDS).await;
    let switch = office.switch();
    let (_, answer) = office.call(1, "01234").await;
    let recover = "recover --apply --json --clear office:aln/1";
    pause(1000).await;
    drop(switch);
    fs::remove_file(office.path("stdout")).unwrap();

    let mut without_room = Process::start(&mut office.command("ulimit -f 0", recover));
    assert_eq!((without_room.exit_code().await, office.lines.contexts()), (Some(1), 1));
    let least = since(answer);
    assert_eq!(Process::start(&mut office.command("", recover)).exit_code().await, Some(0));
    assert_eq!((office.lines.contexts(), office.trunks.contexts()), (0, 0));
    let record = office.record_of("01234").await;
    assert_lasted(&record, least, since(answer));
    assert_eq!(office.read("stdout").parse::<Value>().unwrap()["calls"], json!([record]));

    let mut switch = office.switch();
    pause(3000).await;
    assert_eq!((switch.stop("INT").await, office.filed().len()), (Some(0), 1));
}

#[tokio::test]
async fn a_standby_that_shares_the_directory_files_the_calls_that_it_is_handed() {
    let office = Office::open(RECORDS).await;
    let (config, spare) = (office.read("switch.toml"), std::net::UdpSocket::bind("127.0.0.1:0").unwrap());
    let (address, rest) = (spare.local_addr().unwrap(), config.split_once('\n').unwrap().1);
    let mid = format!("'[127.0.0.1]:{}'", address.port());
    let own = format!("controller = {{ listen = '{address}', mid = {mid}, standby = true }}\n{rest}");
    fs::write(office.path("standby.toml"), own).unwrap();
    fs::write(
        office.path("switch.toml"),
        config.replace("'<switch>'", &format!("'<switch>', hand_off_to = {mid}")),
    )
    .unwrap();
    drop(spare);
    let mut standby = Process::start(&mut office.command("set -- \"${1%/*}/standby.toml\"", "switch"));
    let mut active = office.switch();
    let (phone, answer) = office.call(1, "01234").await;
    assert_eq!(active.stop("TERM").await, Some(0));
    until("the adoption", || office.read("stdout").contains("\"adopt\"")).await;
    pause(1500).await;
    phone.on_hook();
    let (lasted, record) = (since(answer), office.record_of("01234").await);
    assert_lasted(&record, lasted, lasted);
    assert_eq!(record["outgoing"]["called"], "1234");
    assert_eq!((standby.stop("INT").await, office.filed().len()), (Some(0), 1));
}
