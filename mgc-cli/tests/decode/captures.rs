//! Captures and the binary encoding, as input and output.

use std::time::{Duration, SystemTime};

use super::*;

const GATEWAY: &str = "127.0.0.2:5000";
const CONTROLLER: &str = "127.0.0.1:6000";

/// The payloads go to the controller and back in turn, 250 ms apart.
pub(super) fn capture(payloads: &[impl AsRef<[u8]>]) -> Vec<u8> {
    let mut writer = mgc_capture::Writer::new(Vec::new()).unwrap();
    let (mut from, mut to) = (GATEWAY.parse().unwrap(), CONTROLLER.parse().unwrap());
    for (index, payload) in (0..).zip(payloads) {
        let time = SystemTime::UNIX_EPOCH + Duration::from_millis(60_000 + 250 * index);
        writer.write(time, from, to, payload.as_ref()).unwrap();
        (from, to) = (to, from);
    }
    writer.finish().unwrap()
}

fn to_ber(text: &str) -> Vec<u8> {
    let mut child = start(&["decode", "--to", "ber", "-"]);
    child.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{output:?}");
    output.stdout
}

#[test]
fn a_captured_message_is_printed_under_a_comment_that_places_it() {
    let file = capture(&["other traffic", NOTIFY]);
    let expected =
        format!("; frame 2, 1970-01-01T00:01:00.250000Z, UDP from {CONTROLLER} to {GATEWAY}\n{COMPACT}");
    assert_prints(decode("compact", &file), &expected);
    assert_prints(decode("compact", &expected), COMPACT);
    let object: serde_json::Value = decode("json", &file).stdout.parse().unwrap();
    assert_eq!((&object["capture"]["frame"], &object["capture"]["source"]), (&2.into(), &CONTROLLER.into()));
}

#[test]
fn a_ladder_has_the_times_and_addresses_of_the_capture() {
    assert_prints(
        decode("mermaid", capture(&[NOTIFY, "!/1 mgc P=7{C=-{N=aln/1}}"])),
        &format!(
            "sequenceDiagram\n    participant p0 as {GATEWAY}\n    participant p1 as {CONTROLLER}\n    \
            p0->>p1: 0.000 s [7] Notify aln/1 al/of\n    p1-->>p0: 0.250 s [7] Reply\n"
        ),
    );
}

#[test]
fn a_broken_message_and_a_broken_end_are_reported_and_the_rest_are_read() {
    let file = capture(&[COMPACT, "!/1 <gw> T=1{oops}", "MEGAKO/1 <gw> K{1}", COMPACT, COMPACT]);
    let run = decode("json", &file[..file.len() - 5]);
    assert_eq!((run.status, run.stdout.lines().count()), (1, 2));
    for finding in ["<stdin>, frame 2:1:14: expected", "<stdin>, frame 3:1:1: ", "breaks off after frame 4"] {
        assert!(run.stderr.contains(finding), "{}", run.stderr);
    }
}

#[test]
fn a_capture_of_other_traffic_is_a_finding() {
    let run = decode("ladder", capture(&["OPTIONS sip:a SIP/2.0"]));
    assert_eq!((run.status, run.stderr.as_str()), (1, "error: <stdin> holds no H.248 message\n"));
}

#[test]
fn binary_messages_are_written_and_read_with_more_than_the_base_packages() {
    let text = "!/1 <mgc>\nT=1{C=-{MF=ROOT{E=1{bcas/sz}}}}\n";
    let binary = to_ber(text);
    assert_eq!(binary[0], 0x30);
    assert_prints(decode("compact", binary.repeat(2)), &text.repeat(2));
    assert!(decode("compact", capture(&[&binary])).stdout.ends_with(text));

    let run = decode("compact", [&binary, &binary[..binary.len() - 3], &binary].concat());
    assert_eq!((run.status, run.stdout), (1, text.repeat(2)));
    assert!(run.stderr.contains(&format!("message at byte {}", binary.len())), "{}", run.stderr);
}

#[test]
fn an_item_without_a_binary_id_is_a_finding() {
    let run = decode("ber", "!/1 <mgc> T=1{C=-{MF=ROOT{SG{acme/beep}}}}");
    assert!(run.status == 1 && run.stdout.is_empty() && run.stderr.contains("acme"), "{}", run.stderr);
}

#[test]
fn a_log_that_starts_with_a_zero_is_not_binary() {
    assert_eq!(decode("compact", format!("09:00 received\n{COMPACT}")).stdout, COMPACT);
}
