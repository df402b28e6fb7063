use std::time::Duration;

use mgc::Encoding;

use super::*;
use crate::error::ConfigError;

const FILE: &str = r#"[controller]
listen = "127.0.0.1:2944"
mid = "<switch.example>"
[[gateway]]
name = "access"
mid = "[127.0.0.2]"
[[gateway]]
name = "trunking"
mid = "<tg.example>"
address = "[::1]:3000"
[[lines]]
gateway = "access"
terminations = "port/{08..10}"
first_number = "0098"
[[trunks]]
name = "city"
gateway = "trunking"
terminations = "port/{08..09}"
[[route]]
prefix = "90"
trunks = "city"
"#;

fn parse(bytes: impl Into<Vec<u8>>) -> Result<Config, ConfigError> {
    Config::parse("s.toml", bytes)
}

/// The file with these lines after the heading of the first such table.
fn with(table: &str, lines: &str) -> String {
    FILE.replacen(&format!("{table}]]\n"), &format!("{table}]]\n{lines}\n"), 1)
}

#[track_caller]
fn assert_refused(file: String, start: &str) {
    let message = parse(file).unwrap_err().to_string();
    assert!(message.starts_with(&format!("s.toml:{start}")), "{message}");
}

#[test]
fn keys_that_are_left_out_take_their_defaults() {
    let Config { gateways, lines, trunks, routes, .. } = parse(FILE).unwrap();
    assert_eq!(gateways[0].address.to_string(), "127.0.0.2:2944");
    assert_eq!(gateways[0].transport, Transport::Udp);
    assert_eq!(format!("{:?}", gateways[0].profile), format!("{:?}", mgc::Profile::default()));
    assert_eq!(lines[0].plan.features.tariff, None);
    assert_eq!(trunks[0].signalling, Signalling::Wink);
    assert!(matches!(trunks[0].system, System::Basic(_, mgc::Digits::Mf)));
    assert_eq!((routes[0].length, routes[0].strip), (None, 0));
}

#[test]
fn references_become_indexes_and_numbers_keep_their_zeros() {
    let config = parse(FILE).unwrap();
    assert_eq!((config.lines[0].gateway, config.trunks[0].gateway, config.routes[0].trunks[0]), (0, 1, 0));
    let found = ["0097", "0098", "0100", "0101", "100", "+100"]
        .map(|number| config.numbers.find(number).map(|it| it.place));
    assert_eq!(found, [None, Some(0), Some(2), None, None, None]);
}

#[test]
fn every_documented_word_is_read_in_any_case() {
    for (table, key, words) in [
        ("gateway", "transport", "udp tcp"),
        ("gateway", "encoding", "compact pretty ber"),
        ("gateway", "dialect", "learn plain"),
        ("lines", "caller_id", "mdmf sdmf etsi none"),
        ("trunks", "signalling", "wink immediate delay-dial fgd eaoss cama emergency operator r2"),
        ("trunks", "digits", "mf dtmf pulse"),
        ("trunks", "hunt", "ascending descending round-robin longest-idle"),
        ("trunks", "signalling = 'r2'\nvariant", "itu brazil mexico argentina china colombia venezuela"),
    ] {
        let read = |word: &str| {
            let config = parse(with(table, &format!("{key} = {word:?}"))).unwrap();
            let gateways: Vec<_> = config.gateways.iter().map(Gateway::settings).collect();
            let trunks: Vec<_> = config.trunks.iter().map(|it| (it.signalling, it.settings(None))).collect();
            format!("{:?}", (gateways, config.lines, trunks))
        };
        let meanings: std::collections::HashSet<_> = words.split(' ').map(read).collect();
        assert_eq!(meanings.len(), words.split(' ').count(), "{key}");
        assert!(words.split(' ').all(|word| read(&format!(" {} ", word.to_uppercase())) == read(word)));
    }
    let lines = &parse(with("lines", "metering_interval_ms = 1_500")).unwrap().lines[0];
    assert_eq!(lines.plan.features.tariff, mgc::metering::Tariff::every(Duration::from_millis(1500)).ok());
}

#[test]
fn a_key_of_another_signalling_draws_a_warning_whatever_its_value() {
    let warnings = |keys| -> Vec<String> {
        parse(with("trunks", &format!("{keys}\ntransit = true")))
            .unwrap()
            .warnings()
            .map(|it| it.to_string())
            .collect()
    };
    let expected = ["s.toml:16:12: `register`: has an effect only with signalling = \"r2\""];
    assert_eq!(warnings("register = 7"), expected);
    assert!(warnings("signalling = 'r2'\ndigits = 'mf'\npace = 0").is_empty());
}

#[test]
fn the_keys_of_a_gateway_set_the_fields_of_its_profile() {
    let keys = "encoding = 'ber'\ndialect = 'plain'\nlacks = ['move']\ncodecs = ['PCMA', 'G729']\nrtp_name = 'rtp/$'
        service_profiles = ['ETSI_ARGW/2']\nwindow = 3\necho_cancellation = false\ninactivity_timeout_ms = 20000
        give_up_ms = 9000\nheartbeat_ms = 5000\nsecondary = { address = '127.0.0.3:2944' }";
    let gateway = &parse(with("gateway", keys)).unwrap().gateways[0];
    let it = &gateway.profile;
    assert_eq!((it.encoding, it.dialect, it.window), (Encoding::Ber, mgc::Dialect::Plain, 3));
    assert_eq!((it.lacks.join(" "), it.codecs.join(" ")), ("move".into(), "PCMA G729".into()));
    assert_eq!((it.rtp_name.as_str(), it.echo_cancellation), ("rtp/$", Some(false)));
    assert_eq!((it.service_profiles[0].name.as_str(), it.service_profiles[0].version), ("ETSI_ARGW", 2));
    let times = [it.inactivity_timeout.unwrap(), it.timing.give_up, it.timing.heartbeat];
    assert_eq!(times, [20, 9, 5].map(Duration::from_secs));
    assert_eq!(gateway.secondary, Some((gateway.mid.clone(), "127.0.0.3:2944".parse().unwrap())));
}

#[test]
fn a_wrong_setting_of_a_gateway_is_refused_with_its_key() {
    for (keys, start) in [
        ("dialect = 'plane'", "5:11: `dialect`: unknown value"),
        ("codecs = 'PCMA'", "5:10: `codecs`: expected a list in brackets, found a string"),
        ("rtp_name = 'rtp/1'", "5:12: `rtp_name`: expected a name with a $"),
        ("service_profiles = ['ETSI']", "5:20: `service_profiles`: expected a name and a version"),
        ("inactivity_timeout_ms = 30", "5:25: `inactivity_timeout_ms`: expected a number from 1000"),
        (
            "give_up_ms = 500",
            "5:14: `give_up_ms`: it must not be below `max_retransmission_ms`, which is 2000",
        ),
        ("min_retransmission_ms = 3000", "5:25: `min_retransmission_ms`: it must not be above"),
        ("secondary = {}", "5:13: `mid`: 127.0.0.2:2944 is already used on line 7"),
        (
            "binary_names = { event = {} }",
            "5:18: unknown key `event` in [binary_names]; did you mean `events`?",
        ),
        ("binary_names.events = { ito = 1 }", "5:31: `ito`: expected package/event"),
        ("binary_names.layout = [{ pattern = 'a/{}', level_bits = [7] }]", "5:36: `pattern`: "),
    ] {
        assert_refused(with("gateway", keys), start);
    }
}

#[test]
fn a_misspelt_word_gets_a_suggestion() {
    assert_refused(
        FILE.replace("first_number", "first_numbr"),
        "14:1: unknown key `first_numbr` in [[lines]]; did you mean `first_number`?",
    );
    assert_refused(
        FILE.replace("[[route]]", "[[routes]]"),
        "19:3: unknown key `routes` in the file; did you mean `route`?",
    );
    assert_refused(
        with("trunks", "hunt = 'round_robin'"),
        "16:8: `hunt`: unknown value \"round_robin\"; did you mean `round-robin`?",
    );
    assert_refused(
        with("trunks", "digits = 'morse'"),
        "16:10: `digits`: unknown value \"morse\"; expected one of mf, dtmf, pulse",
    );
    assert_refused(
        FILE.replace("gateway = \"access", "gateway = \"acess"),
        "12:11: `gateway`: no gateway is named \"acess\"; did",
    );
    assert_refused(
        FILE.replace("trunks = \"city", "trunks = \"town"),
        "21:10: `trunks`: no trunk group is named \"town\"",
    );
}

#[test]
fn a_wrong_value_is_refused_with_its_line_and_key() {
    for (right, wrong, start) in [
        ("\"0098\"", "98", "14:16: `first_number`: expected a string in quotes, found an integer"),
        ("0098", "+98", "14:16: `first_number`: expected 1 to 32 digits"),
        ("0098", "98", "14:16: `first_number`: 3 lines from 98 end at 100"),
        ("first_number = \"0098\"", "", "11:1: [[lines]] lacks `first_number`"),
        ("address = \"[::1]:3000\"", "", "7:1: [[gateway]] lacks `address`"),
        ("[::1]:3000", "tg.example:3000", "10:11: `address`: expected an IP address"),
        ("[::1]:3000", "[::1]:0", "10:11: `address`: no gateway can be reached"),
        ("<switch.example>", "<switch", "3:7: `mid`: "),
        ("{08..10}", "{10..08}", "13:16: `terminations`: "),
        ("\"90\"", "\"9x\"", "20:10: `prefix`: "),
        ("\"90\"", "\"90", "20:13: invalid TOML"),
        ("name = \"city\"", "name = \"\"", "16:8: `name`: expected one word"),
        ("[[lines]]", "[lines]", "11:1: `lines`: write it as [[lines]]"),
        (FILE, "", "1:1: the file lacks [controller]"),
    ] {
        assert_refused(FILE.replace(right, wrong), start);
    }
    assert_refused(with("lines", "call_waiting = 'yes'"), "12:16: `call_waiting`: expected true or false");
    assert_refused(
        with("lines", "metering_interval_ms = -1"),
        "12:24: `metering_interval_ms`: expected a number",
    );
}

#[test]
fn nothing_may_be_given_twice() {
    let lines = |ids, number| {
        format!("{FILE}[[lines]]\ngateway = 'access'\nterminations = '{ids}'\nfirst_number = '{number}'")
    };
    for (file, start) in [
        (
            FILE.replace("name = \"trunking", "name = \"Access"),
            "8:8: `name`: \"Access\" is already used on line 5",
        ),
        (FILE.replace("<tg.", "<SWITCH."), "9:7: `mid`: <SWITCH.example> is already used on line 3"),
        (
            FILE.replace("[::1]:3000", "127.0.0.2:2944"),
            "10:11: `address`: 127.0.0.2:2944 is already used on line 6",
        ),
        (
            FILE.replace("gateway = \"trunking", "gateway = \"access"),
            "18:16: `terminations`: port/08 of access is",
        ),
        (lines("PORT/10", "1"), "24:16: `terminations`: PORT/10 of access is already used on line 13"),
        (lines("x{1..2}", "0097"), "25:16: `first_number`: the number 0098 is already used on line 14"),
        (
            format!("{FILE}[[trunks]]\nname = 'city'\ngateway = 'access'\nterminations = 'x'"),
            "23:8: `name`: \"city\" is already used on line 16",
        ),
        (
            format!("{FILE}[[route]]\nprefix = '90'\ntrunks = 'city'"),
            "23:10: `prefix`: \"90\" is already used on line 20",
        ),
    ] {
        assert_refused(file, start);
    }
}

#[test]
fn strip_and_length_must_agree_with_the_prefix() {
    assert_refused(with("route", "strip = 3"), "20:9: `strip`: 3 is more than");
    assert_refused(with("route", "length = 1"), "20:10: `length`: it includes the prefix");
    assert_refused(with("route", "strip = 2\nlength = 2"), "20:9: `strip`: it leaves no digit");
    let route = &parse(with("route", "strip = 2\nlength = 3")).unwrap().routes[0];
    assert_eq!((route.strip, route.length), (2, Some(3)));
}

#[test]
fn a_file_from_windows_reads_the_same() {
    let text = format!("\u{feff}{}", FILE.replace('\n', "\r\n"));
    assert!(parse(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).is_ok());
    assert!(parse([text.as_bytes(), b"# Z\xfcrich"].concat()).is_ok());
    let error = parse([text.as_bytes(), b"x = '#Z\xfcrich'"].concat()).unwrap_err();
    assert_eq!(error.to_string(), "s.toml:22:8: this is not UTF-8; save the file as UTF-8");
}

#[test]
fn a_file_that_was_pasted_or_generated_reads_the_same() {
    let read = |file: String| format!("{:?}", parse(file).map(|it| (it.lines, it.routes)).unwrap());
    let plain = with("route", "length = 8").replace("[[lines]]", "[[lines]]\ncall_waiting = true");
    let quoted = plain.replace("= 8", "= '8'").replace("= true", "= 'True'");
    for file in [plain.replace('\n', "\r"), format!("```toml\n{plain}```\n"), quoted] {
        assert_eq!(read(file), read(plain.clone()));
    }
    assert_refused(with("route", "strip = 3").replace('\n', "\r"), "20:9: `strip`");
}

#[test]
fn a_later_complaint_points_at_its_key_or_else_at_the_table() {
    let config = parse(FILE).unwrap();
    assert_eq!(config.error(Section::Gateway(1), "address", "no").to_string(), "s.toml:10:11: `address`: no");
    assert_eq!(config.error(Section::Gateway(1), "encoding", "no").to_string(), "s.toml:7:1: `encoding`: no");
}

#[test]
fn a_flow_is_a_list_of_stages_and_a_tandem_needs_its_carrier() {
    use mgc::{Direction, Stage};
    let config = parse(with("trunks", "signalling = 'fgd'\nincoming_flow = ['called']")).unwrap();
    let System::Basic(signalling, _) = &config.trunks[0].system else { panic!("it is R2") };
    assert_eq!(signalling.stages(Direction::Outgoing), [Stage::Ani, Stage::Called, Stage::Wink]);
    assert_eq!(signalling.stages(Direction::Incoming), [Stage::Called]);
    assert_refused(
        with("trunks", "flow = ['called', 'wnk']"),
        "16:8: `flow`: unknown value \"wnk\"; did you mean `wink`?",
    );
    assert_refused(with("trunks", "signalling = 'fgd-tandem'"), "15:1: [[trunks]] lacks `routing`");
    assert_refused(with("trunks", "routing = '288'"), "16:11: `routing`: \"288\" is not a routing field");
}

#[test]
fn a_carriers_tones_and_a_gateways_names_are_read_and_checked_entry_by_entry() {
    use mgc::r2::{Category, Meaning, Pace, R2, Register, Tone, Variant};
    let keys = "signalling = 'r2'\nvariant = 'mexico'\nregister = 'generic'\npace = 'tone'\n\
                tones = { busy = 3, withheld = 0 }\ncategories = { ordinary = 2 }";
    let config = parse(with("trunks", keys)).unwrap();
    let System::R2(read, _) = &config.trunks[0].system else { panic!("it is not R2") };
    let variant = Variant::mexico().with(Meaning::Busy, Tone::new(3).unwrap()).without(Meaning::Withheld);
    let variant = variant.with(Meaning::Category(Category::Ordinary), Tone::new(2).unwrap());
    assert_eq!(
        format!("{read:?}"),
        format!("{:?}", R2::new(variant).register(Register::Generic(Pace::Tone)))
    );

    let r2 = |keys: &str| with("trunks", &format!("signalling = 'r2'\n{keys}"));
    assert_refused(r2("tones = { busy = 16 }"), "17:18: `busy`: expected a number from 0 to 15");
    assert_refused(
        r2("tones = { bussy = 1 }"),
        "17:19: `bussy`: unknown value \"bussy\"; did you mean `busy`?",
    );
    assert_refused(r2("sequence = 'di/sx'"), "17:12: `sequence`: \"sx\" is not one of di");
    assert_refused(with("gateway", "item_names = { cf = 'icas/clf' }"), "5:21: `cf`: \"cf\" is not a name");
}

#[test]
fn a_tariff_is_a_list_of_phases() {
    use mgc::metering::Tariff;
    let seconds = Duration::from_secs;
    let tariff = |phases: &str| with("lines", &format!("tariff = [{phases}]"));
    let config =
        parse(tariff("{ count = 3, period_ms = 9000, burst = 2 }, { after_ms = 60000, interval_ms = 1000 }"));
    let expected = Tariff::spread(3, seconds(9))
        .unwrap()
        .with_burst(2)
        .then(seconds(60), Tariff::every(seconds(1)).unwrap());
    assert_eq!(config.unwrap().lines[0].plan.features.tariff, Some(expected));
    assert_refused(
        tariff("{ interval_ms = 100 }"),
        "12:27: `interval_ms`: a metering interval must be from 200 ms",
    );
    assert_refused(tariff("{ count = 3 }"), "12:11: `tariff`: a phase has");
    assert_refused(tariff("{ burst = 1 }, { burst = 1 }"), "12:26: [[tariff]] lacks `after_ms`");
}

#[test]
fn recovery_is_on_unless_it_is_disabled() {
    let is_enabled = |table: &str| parse(format!("{FILE}{table}")).unwrap().recovery.is_enabled;
    assert_eq!(
        ["", "[recovery]\nsweep_s = 0", "[recovery]\nenabled = false"].map(is_enabled),
        [true, true, false]
    );
}

#[test]
fn recovery_keys_that_cannot_work_are_refused() {
    let handing_off = |mid: &str| FILE.replacen('\n', &format!("\nhand_off_to = \"{mid}\"\n"), 1);
    assert_refused(format!("{FILE}[recovery]\npace = 0"), "23:8: `pace`");
    assert_refused(with("gateway", "data_block_limit = 129"), "5:20: `data_block_limit`");
    assert_refused(handing_off("<switch.example>"), "2:15: `hand_off_to`");
    assert_refused(handing_off("<spare.example>") + "[recovery]\nenabled = false", "2:15: `hand_off_to`");
}

#[test]
fn a_wrong_key_of_a_line_or_a_trunk_is_refused_by_its_name() {
    let long = format!("display_text = '{}'", "x".repeat(253));
    for (table, keys, words) in [
        ("lines", "message_waiting = ['0098', '0101']", "`message_waiting`: 0101 is no number of this group"),
        ("lines", "message_waiting = ['98']", "`message_waiting`: 98 is no number of this group"),
        ("lines", &long, "`display_text`: expected 1 to 252 characters"),
        ("lines", "ring_pattern = 0", "`ring_pattern`: expected a number from 1"),
        ("lines", "overlap = '00[x'", "`overlap`: "),
        ("trunks", "answer_timeout = 1", "did you mean `answer_timeout_ms`?"),
        (
            "trunks",
            "carriers = ['0288']",
            "`carriers`: expected codes of 3 or 4 digits, and a flow through a tandem",
        ),
        (
            "trunks",
            "pulse_detection_ms = [100]",
            "`pulse_detection_ms`: expected the shortest and the longest",
        ),
        (
            "trunks",
            "signalling = 'r2'\nsequence = 'di(head)/si/di'",
            "`sequence`: the digit map head is not defined",
        ),
        ("trunks", "signalling = 'r2'\nsequence = 'di/sn'", "`sequence`: "),
        ("trunks", "signalling = 'r2'\ndigit_maps = { head = 'x[' }", "`head`: "),
        ("trunks", "signalling = 'r2'\nforced_release = 'frel'", "`forced_release`: "),
        ("trunks", "signalling = 'r2'\ncharging = 'gratis'", "`charging`: unknown value"),
        ("trunks", "signalling = 'r2'\ncalled_length = 33", "`called_length`: expected a number from 1"),
    ] {
        let message = parse(with(table, keys)).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn the_keys_for_a_carriers_habits_set_those_of_r2() {
    use mgc::r2::{R2, Variant};
    let keys = "signalling = 'r2'\nvariant = 'indonesia'\nkeep_alive_ms = 0\nnames_by_number = true
        immediate_accept = true\nforced_release = 'acme/fr'\ndtmf_incoming = true\ninternational = true
        calling_after_called = true\nsends_calling = false\ncharging = 'free'\ncalled_length = 4
        register_wait_ms = 2000\nacknowledgement_timeout_ms = 3000\nrelease_timeout_ms = 4000
        answer_delay_ms = 5000\ndouble_seizure_hold_ms = 6000\nnon_recognition_ms = 7000
        sequence = 'di(a)/di(b)'\ndigit_maps = { a = 'xx', b = 'provisioned' }";
    let config = parse(with("trunks", keys)).unwrap();
    let System::R2(read, _) = &config.trunks[0].system else { panic!("it is not R2") };
    let secs = Duration::from_secs;
    let it = R2::new(Variant::indonesia()).keep_alive(secs(0)).names_by_number(true).immediate_accept(true);
    let it = it.forced_release("acme/fr".parse().unwrap()).dtmf_incoming(true).international(true);
    let it =
        it.calling_after_called(true).sends_calling(false).charging(mgc::Charging::Free).called_length(4);
    let it = it.register_wait(secs(2)).acknowledgement_timeout(secs(3)).release_timeout(secs(4));
    let it = it.answer_delay(secs(5)).double_seizure_hold(secs(6)).non_recognition(secs(7));
    let it =
        it.sequence("di(a)/di(b)".parse().unwrap()).digit_map("a".parse().unwrap(), "xx".parse().unwrap());
    assert_eq!(format!("{read:?}"), format!("{it:?}"));
}
