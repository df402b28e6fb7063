//! What the directory holds after a crash at each step.

use std::fs;
use std::path::Path;

use mgc::Uuid;
use serde_json::{Value, json};

use super::clock::Moment;
use super::open_call::{OpenCall, OpenLeg};
use super::outbox::{Ids, Outbox};
use super::rebuilt::{self, Finding};
use super::store::Store;
use crate::config::{Config, Records};

fn parse(table: &str) -> Result<Config, crate::ConfigError> {
    let rest = "controller = { listen = '127.0.0.1:1', mid = '<c>' }\ngateway = [{ name = 'g', mid = '[127.0.0.1]:2' }]";
    Config::parse("s.toml", format!("{rest}\n[records]\n{table}"))
}

fn open(directory: &Path) -> std::io::Result<(Store, Outbox)> {
    let config = parse("directory = 'x'\nfile_bytes = 4096").unwrap().records.unwrap();
    let outbox = Outbox::new();
    Ok((Store::open(&Records { directory: directory.into(), ..config }, &outbox)?, outbox))
}

fn start(outbox: &Outbox, id: u128) {
    outbox.lock().ledger.open(OpenCall { id: Uuid::from_u128(id), ..OpenCall::default() });
}

fn finish(outbox: &Outbox, id: u128) {
    let (call, mut contents) = (Uuid::from_u128(id), outbox.lock());
    let line = format!("{}\n", json!({ "id": call, "padding": " ".repeat(1000) }));
    contents.unwritten.push_back((line.into(), Ids { call, lingering: Vec::new() }));
    contents.waiting += 1;
}

fn inherited(directory: &Path) -> Vec<u128> {
    let mut ids: Vec<_> =
        open(directory).unwrap().1.lock().ledger.inherited().map(|it| it.id.as_u128()).collect();
    ids.sort_unstable();
    ids
}

fn files(directory: &Path) -> Vec<std::path::PathBuf> {
    let mut files: Vec<_> = fs::read_dir(directory).unwrap().map(|it| it.unwrap().path()).collect();
    files.retain(|it| it.extension().is_some_and(|it| it == "jsonl"));
    files.sort();
    files
}

/// Calls 1 to 10 have started, and all but the last have been written, which the journal may have missed.
fn crash(tells_journal: bool) -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    let (mut store, outbox) = open(directory.path()).unwrap();
    (1..=10).for_each(|id| start(&outbox, id));
    store.write_journal(&outbox).unwrap();
    (1..=9).for_each(|id| finish(&outbox, id));
    store.write_records(&outbox).unwrap();
    if tells_journal {
        store.write_journal(&outbox).unwrap();
    }
    directory
}

#[test]
fn a_call_is_inherited_exactly_if_its_line_is_not_whole_wherever_the_write_was_cut() {
    for (missing, expected) in [(0, &[10][..]), (1, &[10]), (2, &[9, 10]), (500, &[9, 10]), (1058, &[9, 10])]
    {
        let directory = crash(false);
        let [_, _, last] = &files(directory.path())[..] else { panic!("nine records take three files") };
        let whole = fs::read(last).unwrap();
        fs::write(last, &whole[..whole.len() - missing]).unwrap();
        assert_eq!(inherited(directory.path()), expected, "{missing}");
        assert_eq!(fs::read(last).unwrap(), if missing < 2 { &whole[..] } else { &[] });
    }
}

#[test]
fn files_that_were_fetched_after_a_crash_are_neither_filed_again_nor_is_their_number_used() {
    let directory = crash(true);
    files(directory.path()).iter().for_each(|file| fs::remove_file(file).unwrap());
    assert_eq!(inherited(directory.path()), [10]);
    let (mut store, outbox) = open(directory.path()).unwrap();
    finish(&outbox, 10);
    store.write_records(&outbox).unwrap();
    assert!(files(directory.path())[0].to_str().unwrap().contains("calls-00000004-"));
}

#[test]
fn a_journal_that_is_cut_at_any_byte_brings_back_no_call_that_was_filed() {
    let directory = crash(true);
    let journal = fs::read(directory.path().join("journal")).unwrap();
    for length in (0..journal.len()).step_by(7) {
        fs::write(directory.path().join("journal"), &journal[..length]).unwrap();
        assert!(inherited(directory.path()).iter().all(|id| *id == 10), "{length}");
    }
}

#[test]
fn a_directory_that_is_in_use_or_has_a_later_journal_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    let first = open(directory.path()).unwrap();
    assert!(open(directory.path()).unwrap_err().to_string().contains("another switch"));
    drop(first);
    fs::write(directory.path().join("journal"), "{\"journal\":{\"format\":2}}\n").unwrap();
    assert!(open(directory.path()).unwrap_err().to_string().contains("format 2"));
}

#[test]
fn after_a_reboot_with_any_wall_clock_a_call_lasts_to_the_last_sign_of_its_gateway() {
    let directory = tempfile::tempdir().unwrap();
    let answered = Moment { wall: 1_772_357_400_000, steady: 500_000 };
    let incoming = Some(OpenLeg { gateway: "g".into(), heard: Some(500_000), ..OpenLeg::default() });
    let lines = [
        json!({ "journal": { "format": 1, "boot": "another" } }),
        json!({ "call": OpenCall { answered: Some(answered), incoming, ..OpenCall::default() } }),
        json!({ "alive": { "at": 520_000, "heard": { "g": 518_000 } } }),
        json!({ "alive": { "at": 560_000, "heard": {} } }),
    ];
    fs::write(directory.path().join("journal"), lines.map(|it| format!("{it}\n")).concat()).unwrap();
    let (_store, outbox) = open(directory.path()).unwrap();
    let call = outbox.lock().ledger.inherited().next().unwrap().clone();
    for step in [-3_600_000, 3_600_000] {
        let now = Moment { wall: answered.wall + step, ..outbox.clock.now() };
        let record: Value = rebuilt::record(&call, Finding::default(), now);
        assert_eq!(record["duration_ms"], 18_000);
        assert_eq!(record["incoming"]["released_at"], "2026-03-01T09:30:18.000Z");
        assert!(record["latest_end"].as_str() >= Some("2026-03-01T09:31:00.000Z"), "{record}");
    }
}

#[test]
fn a_wrong_table_names_its_key() {
    for (table, expected) in [
        ("", "lacks `directory`"),
        ("directory = ''", "`directory`: expected"),
        ("directory = 'r'\nbacklog = 0", "`backlog`: expected a number from 1"),
        ("directory = 'r'\nalways_allow = ['']", "`always_allow`: expected digits"),
    ] {
        let error = parse(table).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
