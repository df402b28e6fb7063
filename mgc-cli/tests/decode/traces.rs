//! Messages as logs, mail, terminals and analysers show them.

use super::*;

/// Two messages with SDP, a quoted string and both line ends.
pub(super) const PLAIN: &str = "MEGACO/1 [192.0.2.1]:2944\nTransaction = 1 {\n  Context = $ {\n    Add = rtp/1 {\n      \
    Media { Local {\nv=0\r\nc=IN IP4 $\r\nm=audio $ RTP/AVP 8\r\n} }\n    }\n  }\n}\n\
    MEGACO/1 <mgc>\nP=1{ER=400{\"it's #012, not MEGACO/1 x\"}}\n";

/// The status must be 0, and the messages those of [`PLAIN`].
#[track_caller]
pub(super) fn assert_reads(name: &str, file: impl AsRef<[u8]>) -> String {
    let expected = "!/1 [192.0.2.1]:2944\nT=1{C=${A=rtp/1{M{L{\r\nv=0\r\nc=IN IP4 $\r\nm=audio $ RTP/AVP 8\r\n}}}}}\n\
        !/1 <mgc>\nP=1{ER=400{\"it's #012, not MEGACO/1 x\"}}\n";
    let run = decode("compact", file);
    let messages: String = run.stdout.split_inclusive('\n').filter(|line| !line.starts_with(';')).collect();
    assert_eq!((run.status, messages.as_str()), (0, expected), "{name}: {}", run.stderr);
    run.stderr
}

pub(super) fn messages() -> [&'static str; 2] {
    PLAIN.split_at(PLAIN.find("MEGACO/1 <mgc>").unwrap()).into()
}

fn each_line(change: impl Fn(usize, &str) -> String) -> String {
    PLAIN.lines().enumerate().map(|(index, line)| change(index, line) + "\n").collect()
}

fn each_message(change: impl Fn(&str) -> String) -> String {
    messages().map(|message| change(message) + "\n").concat()
}

fn json(text: &str) -> String {
    serde_json::to_string(text).unwrap()
}

#[test]
fn a_prefix_on_every_line_is_left_out() {
    let levels = ["INFO ", "DEBUG"];
    for (name, file) in [
        ("syslog", each_line(|n, line| format!("Mar {:2} 09:30:{n:02} gw h248[7]: {line}", 9 + n / 3))),
        ("RFC 5424", each_line(|n, line| format!("<134>1 2026-03-01T09:30:00.{n}Z gw h248 7 - - {line}"))),
        ("levels", each_line(|n, line| format!("09:30:00,1 {} [0x7f{:x}] {line}", levels[n % 2], n * 7))),
        ("threads", each_line(|n, line| format!("09:30:00 [{}] {line}", ["main", "pool-1"][n % 2]))),
        ("kernel", each_line(|n, line| format!("[{:5}.000001] {line}", 95 + n))),
        (
            "longer at the header",
            each_line(|_, line| {
                format!(
                    "09:30:00 gw: {}{line}",
                    if line.starts_with("ME") { "received 80 bytes: " } else { "" }
                )
            }),
        ),
        ("only at the header", each_message(|message| format!("09:30:00 <- {}", message.trim_end()))),
        ("mail", each_line(|n, line| format!("{} {line}", ["> >", ">>"][n % 2]))),
        ("cat -n", each_line(|n, line| format!("{n:6}\t{line}"))),
        (
            "grep",
            each_line(|n, line| {
                format!("a.log{0}{n}{0}{line}", if line.starts_with("ME") { ':' } else { '-' })
            }),
        ),
        ("colours", each_line(|_, line| format!("\x1b[2m09:30\x1b[0m \x1b[1;32m{line}\x1b[m\x1b[K"))),
        (
            "docker",
            each_line(|_, line| format!("{{\"log\":{},\"stream\":\"stdout\"}}", json(&format!("{line}\n")))),
        ),
        ("journal", each_line(|n, line| format!("{{\"_PID\":\"{n}\",\"MESSAGE\":{}}}", json(line)))),
        ("C", each_line(|_, line| format!("  {}", json(&format!("{line}\n"))))),
    ] {
        assert_eq!(assert_reads(name, &file), "", "{name}");
        assert_reads(name, file.replace('\n', "\r\n"));
    }
}

#[test]
fn escapes_and_strings_are_undone() {
    let spelled =
        |cr, lf| each_message(|it| format!("Mar 1 09:30:00 gw: {}", it.replace('\r', cr).replace('\n', lf)));
    let html = PLAIN.replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\n', "<br>\n");
    for (name, file) in [
        ("rsyslog", spelled("#015", "#012")),
        ("backslashes", spelled("\\r", "\\n")),
        ("hexadecimal", spelled("\\x0d", "\\x0a")),
        ("names", spelled("<CR>", "<LF>")),
        ("JSON", each_message(|it| format!("{{\"at\":\"a\\\"b\",\"msg\":{},\"n\":1}}", json(it)))),
        ("JSON of Go and PHP", json(PLAIN).replace('<', "\\u003c").replace("O/1 <", "O\\/1 <")),
        ("JSON array", serde_json::to_string(&messages()).unwrap()),
        ("JSON in JSON", each_message(|it| json(&format!("{{\"msg\":{}}}", json(it))))),
        ("Python", each_message(|it| format!("data=b'{}'", it.as_bytes().escape_ascii()))),
        ("CSV", each_message(|it| format!("1,\"{}\",udp", it.replace('"', "\"\"")))),
        ("quoted-printable", PLAIN.replace('=', "=3D").replace("Context", "Con=\r\ntext")),
        ("HTML", format!("<pre>{html}</pre>")),
        ("word processor", PLAIN.replace("{\"", "{\u{201c}").replace("\"}", "\u{201d}}")),
        ("cat -A", PLAIN.replace('\n', "$\n").replace('\r', "^M")),
        (
            "URL",
            each_message(|it| {
                it.bytes().map(|it| format!("%{it:02X}")).collect::<String>().replace("%50%3D%31", "P%3D1")
            }),
        ),
        ("cat -v", PLAIN.replace('\r', "").replace('\n', "^M\n")),
    ] {
        assert_reads(name, file);
    }
}

#[test]
fn a_followed_stream_loses_its_dots_and_tpkt_headers() {
    let [first, second] = messages().map(str::trim_end);
    let tpkt = |it: &str| [&[3, 0, 0, it.len() as u8 + 4], it.as_bytes()].concat();
    for (name, file) in [
        ("NULs", format!("{first}.{second}.").into_bytes()),
        ("TPKT", format!("...\"{first}....;{second}").into()),
        ("raw", [tpkt(first), tpkt(""), tpkt(second)].concat()),
        ("ngrep", PLAIN.replace('\r', ".").into()),
    ] {
        assert_eq!(assert_reads(name, file), "", "{name}");
    }
}

#[test]
fn other_lines_of_a_log_are_counted_in_a_warning() {
    let log = each_line(|n, line| {
        let other = if n == 6 { "Mar 1 09:30:00 gw sshd[9]: x=1\n" } else { "" };
        format!("{other}Mar 1 09:30:00 gw h248: {line}")
    });
    let file = format!("Mar 1 09:29:59 gw h248: started\n{log}Mar 1 09:30:01 gw h248: Reply sent\n");
    assert_eq!(
        assert_reads("log", file),
        "warning: <stdin>: 2 lines of other text are left out, from line 1 on\n"
    );
}

#[test]
fn an_error_in_a_log_points_at_the_file_as_it_is() {
    let run = decode("compact", "> > !/1 <gw>\n> > T=1{C=-{\x1b[1mNotfy=a}}\n09:30:00 T=2{C=-{N=a}}\n");
    assert!(
        run.stderr.starts_with("error: <stdin>:2:17: expected a command, found `Notfy`"),
        "{}",
        run.stderr
    );
    let run = decode("compact", format!("09:30:00 T=2{{C=-{{N=a}}}}\n09:30:01 {COMPACT}"));
    assert!(run.status == 1 && run.stderr.contains(":1:10: part of a message"), "{}", run.stderr);
}

#[test]
fn what_is_not_read_is_named() {
    for (file, name) in [
        (&b"7z\xbc\xaf\x27\x1c\0\x04"[..], "a 7-Zip archive"),
        (b"snoop\0\0\0\0\0\0\x02", "editcap"),
        (b"%PDF-1.7\n", "a PDF document"),
        (b"\x01\x02\x03\xff\x04\x05", "binary data"),
        (b"OPTIONS sip:a SIP/2.0\r\n", "SIP"),
        (b"0000  01 02 03 04 05 06 07 08 09 0a 0b 0c 0d 0e 0f 10\n", "a dump of something else"),
        (b"Frame 1: 98 bytes on wire (784 bits)\n", "Wireshark"),
    ] {
        let run = decode("compact", file);
        assert!(
            run.status == 1 && run.stderr.contains(name) && run.stderr.lines().count() == 1,
            "{}",
            run.stderr
        );
    }
}

#[test]
fn each_of_many_errors_on_one_line_has_its_column() {
    let run = decode("compact", "!/1 a T=\u{e9} ".repeat(2000));
    assert_eq!(run.stderr.matches("error:").count(), 2000);
    assert!(run.stderr.contains("<stdin>:1:19999: "));
}

#[test]
fn hex_streams_arrays_and_base64_are_read() {
    use base64::Engine;
    let rows = |size, byte: fn(&u8) -> String, row: fn(String) -> String| {
        each_message(|it| it.as_bytes().chunks(size).map(|it| row(it.iter().map(byte).collect())).collect())
    };
    for (name, file) in [
        ("stream", rows(999, |it| format!("{it:02x}"), |row| row)),
        ("in a log", rows(999, |it| format!("{it:02X}"), |row| format!("09:30:00 payload={row} sent"))),
        ("colons", rows(999, |it| format!("{it:02x}:"), |row| row)),
        ("pairs in a log", rows(16, |it| format!(" {it:02x}"), |row| format!("Mar 12 09:30:00 gw:{row}\n"))),
        ("C array", rows(8, |it| format!("{it:#04x}, "), |row| format!("{row} /* 12345678 */\n"))),
        ("C string", rows(16, |it| format!("\\x{it:02x}"), |row| format!("\"{row}\" \\\n"))),
        ("base64", each_message(|it| base64::engine::general_purpose::STANDARD.encode(it) + "\n")),
    ] {
        assert_reads(name, file);
    }
}
