//! `--explain`.

use mgc::recovery::{Block, BlockFormat, Entry, StandardFormat};

use super::captures::capture;
use super::*;

fn explain(form: &str, input: impl AsRef<[u8]>) -> Run {
    finish(start(&["decode", "--explain", "--to", form, "-"]), input.as_ref())
}

fn modify(descriptor: &str) -> String {
    format!("!/1 mgc T=1{{C=-{{MF=a{{{descriptor}}}}}}}")
}

#[track_caller]
fn assert_explains(descriptor: &str, note: &str) {
    let run = explain("compact", modify(descriptor));
    assert_eq!(run.stdout.lines().next(), Some(format!("; {note}").as_str()), "{}", run.stderr);
}

fn hex(octets: &[u8]) -> String {
    octets.iter().map(|octet| format!("{octet:02X}")).collect()
}

/// An MDMF block with its checksum.
fn caller_id(name: &[u8]) -> String {
    let body = [b"\x01\x0812240930\x02\x075551234\x07", &[name.len() as u8][..], name].concat();
    let mut block = [&[0x80, body.len() as u8][..], &body].concat();
    block.push(block.iter().fold(0, |sum: u8, octet| sum.wrapping_sub(*octet)));
    hex(&block)
}

#[test]
fn a_caller_id_block_is_explained_even_when_embedded() {
    let note = "andisp/dwa ddb: caller ID, number \"5551234\", name \"ADA\", month 12 day 24 at 09:30";
    let signals = format!("SG{{andisp/dwa{{ddb={}}}}}", caller_id(b"ADA"));
    assert_explains(&signals, note);
    assert_explains(&format!("E=1{{al/on{{EM{{{signals}}}}}}}"), note);
    assert_explains(
        "SG{andisp/data{db=80010101}}",
        "andisp/data db: unreadable: the block's checksum is wrong",
    );
}

#[test]
fn a_data_block_is_explained() {
    let id = "01234567-89ab-4def-8123-456789abcdef";
    let mut entry = Entry::new(id.parse().unwrap(), mgc::Direction::Outgoing);
    (entry.state, entry.answered_at) = (mgc::CallState::Answered, Some(std::time::UNIX_EPOCH));
    let block = hex(&StandardFormat.write(&Block::Endpoint(vec![entry])));
    let note = format!("MGCInfo/db: outgoing call {id}, answered at 1970-01-01T00:00:00.000000Z");
    assert_explains(&format!("M{{O{{mgcinfo/db={block}}}}}"), &note);
    assert_explains("M{O{MGCInfo/db=0102}}", "MGCInfo/db: unreadable: the block is another controller's");
}

#[test]
fn r2_maps_are_explained() {
    assert_explains(
        "SG{icascgen/gdi{gsm=\"12(<1>3|<6>F)\"}}",
        "icascgen/gdi gsm: send 1 2, then (on reply 1, send 3; or on reply 6, send 15)",
    );
    assert_explains(
        "E=1{icascgen/gdi{dem=\"(x<5>1|F)\"}}",
        "icascgen/gdi dem: collect a digit, reply with 5, tone 1; or tone 15",
    );
}

#[test]
fn an_error_code_is_explained() {
    let object: serde_json::Value =
        explain("json", "!/1 a P=1{ER=430{}} P=2{ER=9{}}").stdout.parse().unwrap();
    let meaning = mgc::message::ErrorCode(430).meaning().unwrap();
    assert_eq!(
        object["explained"],
        serde_json::json!([format!("error 430: {meaning}"), "error 9: not a known code"])
    );
}

#[test]
fn text_hidden_in_a_block_reaches_no_terminal_and_breaks_no_diagram() {
    let file = |name| {
        let message = modify(&format!("SG{{andisp/dwa{{ddb={}}}}}", caller_id(name)));
        capture(&[message.as_str(), "!/1 gateway \x1b[2J\u{9b}"])
    };
    for form in ["pretty", "compact", "json", "ladder", "mermaid"] {
        let run = explain(form, file(b"\x1b[2J\r\nEVE;<b>%%\x9b"));
        let shown = run.stdout.clone() + &run.stderr;
        assert!(shown.contains("caller ID") && !shown.contains(['\x1b', '\r', '\u{9b}']), "{shown:?}");
        assert!(!run.stdout.contains("\nEVE"), "{shown}");
        assert!(form != "ladder" || run.stdout.lines().all(|line| line.chars().count() <= 100), "{shown}");
        assert!(form != "mermaid" || run.stdout.lines().count() == 5 && !shown.contains("<b>"), "{shown}");
    }
}
