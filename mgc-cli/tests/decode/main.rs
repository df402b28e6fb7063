//! `mgc decode`, run as a user runs it.

mod captures;
mod explain;
mod filter;
mod tools;
mod traces;

use std::io::Write;
use std::process::{Child, Command, Stdio};

const NOTIFY: &str = "MEGACO/1 <gw>\nTransaction = 7 {\n  Context = - {\n    Notify = aln/1 {\n      \
    ObservedEvents = 2 {\n        al/of\n      }\n    }\n  }\n}\n";
const COMPACT: &str = "!/1 <gw>\nT=7{C=-{N=aln/1{OE=2{al/of}}}}\n";

struct Run {
    status: i32,
    stdout: String,
    stderr: String,
}

fn start(arguments: &[&str]) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mgc"));
    command
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn finish(mut child: Child, input: &[u8]) -> Run {
    // A wrong call ends without reading its input.
    let _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { status: output.status.code().unwrap(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

fn decode(form: &str, input: impl AsRef<[u8]>) -> Run {
    finish(start(&["decode", "--to", form, "-"]), input.as_ref())
}

#[track_caller]
fn assert_prints(run: Run, stdout: &str) {
    assert_eq!((run.status, run.stdout.as_str(), run.stderr.as_str()), (0, stdout, ""));
}

#[test]
fn each_text_form_turns_into_the_other_and_pretty_is_the_default() {
    assert_prints(decode("compact", NOTIFY), COMPACT);
    assert_prints(finish(start(&["decode", "-"]), COMPACT.as_bytes()), NOTIFY);
}

#[test]
fn json_is_one_message_a_line() {
    let run = decode("json", NOTIFY.repeat(2));
    let lines: Vec<serde_json::Value> = run.stdout.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!((lines.len(), &lines[0]["mid"]), (2, &"<gw>".into()));
    assert_eq!(lines[1]["transactions"][0]["request"]["actions"][0]["commands"][0]["termination"], "aln/1");
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let marked = format!("\u{feff}{NOTIFY}");
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    for file in [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(NOTIFY, u16::to_le_bytes),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        marked.clone().into(),
        NOTIFY.replace('\n', "\r\n").into(),
        NOTIFY.replace('\n', "\r").into(),
        format!("\n\t{}", NOTIFY.replace('\n', "\n\t")).into(),
        NOTIFY.replace(' ', "\u{a0}").into(),
        format!("; MEGACO/1 in a comment\n{NOTIFY}\0\0").into(),
    ] {
        assert_prints(decode("compact", file.repeat(2)), &COMPACT.repeat(2));
    }
    assert_prints(decode("compact", format!("{NOTIFY}\x1a")), COMPACT);
}

#[test]
fn messages_need_nothing_between_them_and_keep_their_authentication() {
    assert_prints(decode("compact", COMPACT.trim().repeat(3)), &COMPACT.repeat(3));
    let signed = format!("AU=0x00000001:0x00000002:0x{}\n{COMPACT}", "AB".repeat(12));
    let file = format!("{COMPACT}{signed}{signed}{COMPACT}");
    assert_prints(decode("compact", &file), &file);
    assert_prints(decode("compact", file.replace("}\n", "}")), &file);
}

#[test]
fn a_broken_message_is_placed_in_its_file_and_the_rest_are_read() {
    let run = decode("compact", format!("{COMPACT}{}{COMPACT}", NOTIFY.replace("Notify", "Notfy")));
    assert_eq!((run.status, run.stdout), (1, COMPACT.repeat(2)));
    assert!(
        run.stderr.starts_with("error: <stdin>:6:5: expected a command, found `Notfy`\n"),
        "{}",
        run.stderr
    );
    assert!(run.stderr.contains("    Notfy = aln/1 {\n") && run.stderr.contains("^^^^^"), "{}", run.stderr);
}

#[test]
fn a_message_that_breaks_off_does_not_swallow_the_next() {
    let whole = "!/1 <gw>\nP=2{C=1{A=a{M{L{\r\nv=0\r\n}}}}}\n";
    for broken in
        ["!/1 <gw>\nP=1{C=1{A=a{M{L{v=0\n", "!/1 <gw>\nP=1{ER=500{\"oh\n", "!/1 <gw> P=1{C=1{", "!/1\n"]
    {
        let run = decode("compact", format!("{broken}{whole}"));
        assert_eq!((run.status, run.stdout.as_str(), run.stderr.matches("error:").count()), (1, whole, 1));
    }
}

#[test]
fn lines_of_a_log_between_messages_are_reported_and_lose_no_message() {
    let run = decode("compact", format!("received:\n{COMPACT}-----\n12:00 {COMPACT}"));
    assert_eq!((run.status, run.stdout), (1, COMPACT.repeat(2)));
}

#[test]
fn strict_makes_a_quirk_a_finding() {
    let quirk = COMPACT.replace("<gw>", "<g_w>");
    assert_prints(decode("compact", &quirk), &quirk);
    let run = finish(start(&["decode", "--strict", "-"]), quirk.as_bytes());
    assert_eq!((run.status, run.stdout.as_str()), (1, ""));
}

#[test]
fn nothing_follows_a_final_segment_acknowledgement() {
    assert_prints(decode("compact", "!/3 a SM=1/1\n!/3 a SM=1/2\n"), "!/3 a\nSM=1/1\n!/3 a\nSM=1/2");
    assert_prints(decode("pretty", "!/3 a SM=1/1\n"), "MEGACO/3 a\nSegment = 1/1");
}

#[test]
fn no_form_and_no_error_lets_a_control_sequence_through() {
    let text = "!/1 a P=1{C=1{A=a{M{L{s=\x1b[2J\x07\x7f\u{9b}\u{202e}}},ER=1{\"\x1b\u{202e}\"}}}}\n!/1 a \x1b[2J\u{9b}\n";
    let file = [text.as_bytes(), b"!/1 a P=1{C=1{A=a{M{L{s=\x9b}}}}}"].concat();
    for form in ["pretty", "compact", "json", "ladder", "mermaid"] {
        let run = decode(form, &file);
        let shown = run.stdout + &run.stderr;
        assert!(!shown.contains(['\x1b', '\x07', '\x7f', '\u{9b}', '\u{202e}']), "{shown:?}");
        assert!(shown.contains("not UTF-8"));
    }
}

#[test]
fn a_gateways_text_cannot_add_to_a_mermaid_diagram() {
    let run = decode("mermaid", "!/1 <a> P=1{ER=1{\"; p0->>p0: <b>%%```\"}}");
    let (last, count) = (run.stdout.lines().last().unwrap(), run.stdout.lines().count());
    assert!(count == 4 && last.ends_with("\"#59; p0-#62;#62;p0: #60;b#62;#37;#37;#96;#96;#96;\""), "{last}");
}

#[test]
fn receivers_follow_from_transaction_ids_even_when_gateways_number_alike() {
    let file = "!/1 a T=1{C=-{MF=x}} !/1 b T=1{C=-{MF=x}} !/1 c P=1{C=-{MF=x}} !/1 c P=1{C=-{MF=x}} \
        !/1 c T=9{C=-{MF=x}} !/1 a PN=9{} !/1 a P=9{C=-{MF=x}} !/1 c K{9} !/1 b T=2{C=-{MF=x}}";
    let stdout = decode("mermaid", file).stdout.replace("p0", "a").replace("p1", "c").replace("p2", "b");
    let arrows: Vec<&str> = stdout.lines().filter_map(|line| Some(line.split_once(':')?.0.trim())).collect();
    assert_eq!(
        arrows,
        ["a->>c", "b->>c", "c-->>a", "c-->>b", "c->>a", "a-->>c", "a-->>c", "c-->>a", "b->>c"]
    );
}

#[test]
fn a_file_without_messages_is_a_finding_that_names_the_cause() {
    for (file, cause) in
        [(&b"\n; nothing\n"[..], "holds no message"), (b"\xd4\xc3\xb2\xa1\x02\0", "breaks off")]
    {
        let run = decode("pretty", file);
        assert!(run.status == 1 && run.stderr.contains(cause), "{}", run.stderr);
    }
}

#[test]
fn a_wrong_call_exits_with_2_and_a_missing_file_does_not_stop_the_others() {
    for arguments in [&[][..], &["decode"], &["decode", "--to", "xml", "-"]] {
        assert_eq!(finish(start(arguments), b"").status, 2);
    }
    let run = finish(start(&["decode", "no-such-file", "-"]), NOTIFY.as_bytes());
    assert_eq!((run.status, run.stdout.as_str()), (2, NOTIFY));
    assert!(run.stderr.starts_with("error: cannot read no-such-file: "));
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let mut child = start(&["decode", "-"]);
    drop(child.stdout.take());
    assert_prints(finish(child, NOTIFY.repeat(5000).as_bytes()), "");
}
