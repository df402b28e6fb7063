//! `mgc records`.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};

const MARCH: &str = include_str!("march.jsonl");

/// The exit code, stdout and stderr, in a directory with these files.
fn records(files: &[(&str, &[u8])], words: &str) -> (i32, String, String) {
    let directory = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    for (name, bytes) in files {
        let path = directory.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_mgc"));
    let run = command.current_dir(&directory).arg("records").args(words.split_whitespace()).output().unwrap();
    (
        run.status.code().unwrap(),
        String::from_utf8(run.stdout).unwrap(),
        String::from_utf8(run.stderr).unwrap(),
    )
}

fn march(words: &str) -> String {
    let (code, out, error) = records(&[("march.jsonl", MARCH.as_bytes())], &format!(". {words}"));
    assert_eq!((code, error.as_str()), (0, ""));
    out
}

/// The first character of each id.
fn ids(out: &str) -> String {
    out.lines().map(|line| line.parse::<Value>().unwrap()["id"].as_str().unwrap()[..1].to_owned()).collect()
}

#[test]
fn calls_are_selected_by_time_number_and_group() {
    for (words, expected) in [
        ("", "123"),
        ("march.jsonl", "123"),
        ("--from 2026-03-01 --to 2026-03-02", "12"),
        ("--from 2026-03-02", "3"),
        ("--from 2026-03-01T10:30+01:00 --to 2026-03-01T09:31", "1"),
        ("--number 2001", "13"),
        ("--number 200", ""),
        ("--calling 200...", "12"),
        ("--called 9 --called 0555...", "12"),
        ("--group CITY", "1"),
        ("--charged --calling 2...", "1"),
    ] {
        assert_eq!(ids(&march(words)), expected, "{words}");
    }
}

#[test]
fn a_wrong_call_is_refused() {
    for words in
        [". --from 01/02/2026", ". --from 2026-03-02 --to 2026-03-02", ". --number 5-5", "absent", ""]
    {
        assert_eq!(records(&[], words).0, 2, "{words}");
    }
}

#[test]
fn totals_count_only_the_time_that_is_charged() {
    assert_eq!(
        march("--totals").parse::<Value>().unwrap(),
        json!({ "calls": 3, "answered": 2, "charged": 2, "charged_ms": 63_500, "pulses": 5, "pulses_after_end": 1 })
    );
    assert_eq!(
        march("--by day --csv"),
        "day,calls,answered,charged,charged_ms,pulses,pulses_after_end\r\n\
         2026-03-01,2,1,1,61000,5,1\r\n2026-03-02,1,1,1,2500,0,0\r\n"
    );
}

#[test]
fn text_stays_text_in_a_spreadsheet_and_no_output_has_a_control_character() {
    let csv = march("--csv");
    let rows: Vec<_> = csv.split("\r\n").collect();
    assert_eq!(
        rows[1],
        "11111111-1111-4111-8111-111111111111,'2001,'05551234,2026-03-01T09:30:00.000Z,2026-03-01T09:30:05.000Z,\
         2026-03-01T09:31:06.000Z,2026-03-01T09:31:06.020Z,true,true,61000,time_stamp,16,5,1,false,false,\
         office,port/{1..48},port/1,border,city,span/1/1"
    );
    assert!(
        rows[3].contains(",'+555,") && rows[3].contains(r#","'=1+1,""x""",ds/\x1b[2J\u{202e}1,"#),
        "{csv}"
    );
    assert!(march("--csv --raw").contains(",2001,05551234,"));
    let bare = MARCH.replace("\\u202e", "\u{202e}");
    assert!(records(&[("a.jsonl", bare.as_bytes())], ".").1.contains("\\u001b[2J\\u202e1"));
}

#[test]
fn a_broken_line_is_reported_with_its_place_and_skipped() {
    let lines: Vec<_> = MARCH.lines().collect();
    let (later, long) = (lines[2].replace("\"format\":1", "\"format\":2"), "x".repeat(3 << 20));
    let text = format!("\u{feff}{}\r\n\r\n{}\n{later}\n{long}\n{}", lines[1], &lines[2][..90], lines[3]);
    let (code, out, error) = records(&[("a.jsonl", text.as_bytes())], "a.jsonl");
    assert_eq!((code, ids(&out).as_str()), (1, "13"));
    for expected in
        ["a.jsonl:3: the line ends", "a.jsonl:4: the record has format 2", "a.jsonl:5: the line has more"]
    {
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_record_whose_event_was_edited_is_not_passed_over_in_silence() {
    let (code, out, error) =
        records(&[("a.jsonl", MARCH.replacen("\"call\"", "\"Call\"", 1).as_bytes())], ".");
    assert!(code == 1 && ids(&out) == "23" && error.contains("a.jsonl:2: "), "{error}");
}

#[test]
fn a_rebuilt_record_gives_way_to_that_of_the_switch_that_saw_the_call_end() {
    let seen = MARCH
        .lines()
        .last()
        .unwrap()
        .replace("\"rebuilt\":true", "\"rebuilt\":false")
        .replace(":2500", ":9000");
    let files =
        [("a/calls-1-20260301.jsonl", MARCH.as_bytes()), ("b/calls-1-20260302.jsonl", seen.as_bytes())];
    let totals: Value = records(&files, "a b --totals").1.parse().unwrap();
    assert_eq!([&totals["calls"], &totals["charged_ms"]], [3, 70_000]);
}
