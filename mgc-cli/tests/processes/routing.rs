//! Large tables, and settings that only the library can judge.

use std::fmt::Write;

use super::running::Running;
use super::{CONFIG, config, mgc, stderr};

#[test]
fn thousands_of_scattered_numbers_and_routes_start_and_carry_calls() {
    let mut text = CONFIG.to_owned();
    for index in 1..=3000 {
        let number = 3_000_000 + index * 1237;
        writeln!(
            text,
            "[[lines]]\ngateway = 'office'\nterminations = 'x/{index}'\nfirst_number = '{number}'"
        )
        .unwrap();
        writeln!(text, "[[route]]\nprefix = '7{}'\nlength = {}\ntrunks = 'city'", index * 31, 8 + index % 3)
            .unwrap();
    }
    text += "[[route]]\nprefix = '9'\nlength = 8\ntrunks = 'abroad'\n[[route]]\nprefix = '911'\nlength = 3\ntrunks = 'city'";
    let config = config("large.toml", &text);
    let (_switch, mut sim) = (Running::switch(&config), Running::sim(&config));
    sim.run("off-hook port/1; expect port/1 dial-tone; dial port/1 3002474; expect x/2 ringing");
    sim.run("off-hook port/2; expect port/2 dial-tone; dial port/2 911; expect span/1/1 received A911E");
}

#[test]
fn a_setting_that_the_library_refuses_gets_its_line_and_key() {
    let text = CONFIG.replacen("[[gateway]]", "[[gateway]]\nlacks = ['mvoe']", 1);
    let line = 1 + text.lines().position(|line| line.starts_with("lacks")).unwrap();
    let run = mgc(&["switch", "--config", &config("lacks.toml", &text)]).output().unwrap();
    assert_eq!(run.status.code(), Some(2));
    assert!(stderr(&run).contains(&format!(":{line}:9: `lacks`: ")), "{}", stderr(&run));
}

#[test]
fn decode_writes_and_reads_the_binary_ids_of_a_configuration() {
    let names = "binary_names.layout = [{ pattern = 'ds/{}/{}', prefix = 2, level_bits = [16, 8] }]\n\
                 binary_names.packages.door = 0x8001\nbinary_names.events.'door/bell' = 7";
    let config =
        super::file("names.toml", &CONFIG.replacen("[[gateway]]", &format!("[[gateway]]\n{names}"), 1));
    let message = super::file("bell.txt", "!/1 <c> T=1{C=-{MF=ds/1/24{E=1{door/bell}}}}");
    let octets = mgc(&["decode", "--to", "ber", "--config", &config, &message]).output().unwrap().stdout;
    for id in [[2, 0, 1, 24], [0x80, 1, 0, 7]] {
        assert!(octets.windows(4).any(|it| it == id), "{octets:02x?}");
    }
    std::fs::write(&message, octets).unwrap();
    let text = mgc(&["decode", "--to", "compact", "--config", &config, &message]).output().unwrap().stdout;
    assert!(String::from_utf8(text).unwrap().contains("MF=ds/1/24{E=1{door/bell}}"));
}

#[test]
fn check_tests_a_file_and_its_status_tells_whether_each_number_would_get_through() {
    let path =
        config("check.toml", &format!("{CONFIG}\n[[route]]\nprefix = '77'\ninsert = '0'\ntrunks = 'city'"));
    for (arguments, status, start) in [
        (&[][..], 0, "ok: "),
        (&["7712"], 0, "7712: route \"77\", sent as 07712 on city"),
        (&["#5"], 1, "#5: refused: "),
        (&["7712", "--from", "nobody"], 2, ""),
    ] {
        let run = mgc(&["check", &path]).args(arguments).output().unwrap();
        assert_eq!(run.status.code(), Some(status), "{}", stderr(&run));
        assert!(run.stdout.starts_with(start.as_bytes()), "{run:?}");
    }
}
