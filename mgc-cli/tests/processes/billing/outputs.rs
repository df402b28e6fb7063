//! A disk, a stdout and a stderr that take nothing.

use std::fs;
use std::io::{PipeReader, PipeWriter, Read, Write};
use std::process::Stdio;
use std::thread;

use mgc_sim::Tone;

use super::RECORDS;
use super::office::{Office, Process, assert_lasted, calls, pause, since, until};
use super::traffic::{Traffic, compare};

/// No file can grow beyond 4 kB, which is three records.
const SMALL_DISK: &str = "ulimit -f 8";

/// A pipe that takes no more until the reader is dropped.
fn full_pipe() -> (PipeReader, PipeWriter) {
    let (reader, writer) = std::io::pipe().unwrap();
    let mut filler = writer.try_clone().unwrap();
    thread::spawn(move || while filler.write_all(&[b'\n'; 4096]).is_ok() {});
    (reader, writer)
}

/// A switch on a small disk, and its stderr once it has ended.
fn starved(office: &Office) -> (Process, thread::JoinHandle<String>) {
    let mut switch =
        Process::start(office.command(SMALL_DISK, "switch").stdout(Stdio::null()).stderr(Stdio::piped()));
    let mut stderr = switch.0.stderr.take().unwrap();
    let read = move || {
        let mut text = String::new();
        stderr.read_to_string(&mut text).map(|_| text).unwrap()
    };
    (switch, thread::spawn(read))
}

#[tokio::test]
async fn a_full_disk_drops_no_call_and_what_it_did_not_take_is_on_stderr_at_the_exit() {
    let office = Office::open(RECORDS).await;
    let ((mut switch, stderr), traffic) = (starved(&office), Traffic::start(&office, 12));
    until("a full disk", || office.filed().len() >= 2).await;
    pause(6000).await;
    let perceived = traffic.stop().await;
    assert!(perceived.len() >= 12 && perceived.iter().all(|it| it.talk.is_some()), "{perceived:?}");
    assert_eq!(switch.stop("INT").await, Some(1));

    let (stderr, file) = (stderr.join().unwrap(), fs::read_to_string(&office.files()[0]).unwrap());
    assert!(stderr.contains("cannot write records") && file.ends_with("}\n"), "{stderr}");
    compare(&calls(&(file + &stderr)), &perceived, &[]);
}

#[tokio::test]
async fn at_the_bound_only_exempt_calls_start_until_the_disk_has_room_again() {
    let office = Office::open(&format!("{RECORDS}\nbacklog = 3\nalways_allow = ['0911']")).await;
    let (mut switch, stderr) = starved(&office);
    let (lasting, answer) = office.call(1, "01111").await;
    // The disk takes at most five of these.
    let mut wrong = Vec::new();
    while office.filed().len() + 3 > wrong.len() {
        wrong.push(office.dial(10 + wrong.len(), "29").await);
        until("a tone", || wrong.iter().all(|it| it.tone().is_some_and(|tone| tone != Tone::Dial))).await;
        pause(200).await;
    }
    let refused = office.dial(2, "02222").await;
    until("congestion", || refused.tone() == Some(Tone::Congestion)).await;
    office.call(3, "09110").await.0.on_hook();
    assert!(lasting.tone().is_none());
    lasting.on_hook();
    let lasted = since(answer);

    // Whoever fetches the files makes room.
    let mut fetched = String::new();
    until("all the records", || {
        for file in office.files() {
            fs::rename(file, office.path("fetched")).unwrap();
            thread::sleep(std::time::Duration::from_millis(50));
            fetched += &office.read("fetched");
        }
        calls(&fetched).len() == wrong.len() + 3
    })
    .await;
    assert_lasted(calls(&fetched).iter().find(|it| it["called"] == "01111").unwrap(), lasted, lasted);
    office.call(4, "04444").await;
    assert_eq!(switch.stop("INT").await, Some(0), "{}", stderr.join().unwrap());
}

#[tokio::test]
async fn a_closed_or_unread_stdout_drops_no_call_and_loses_no_record() {
    let check = async |records: &str, is_closed: bool| {
        let (office, (reader, writer)) = (Office::open(records).await, full_pipe());
        let reader = (!is_closed).then_some(reader);
        let mut switch = Process::start(office.command("", "switch").stdout(writer));
        let ((short, answer), (long, _)) = tokio::join!(office.call(1, "01111"), office.call(2, "02222"));
        pause(1200).await;
        short.on_hook();
        let lasted = since(answer);
        until("the release", || office.lines.contexts() + office.trunks.contexts() == 2).await;
        pause(1000).await;
        assert_eq!(switch.stop("TERM").await, Some(records.is_empty().into()));
        assert!(long.is_reversed() && long.tone().is_none());
        let kept = [calls(&office.read("stderr")), office.filed()].concat();
        let [record] = &kept[..] else { panic!("{kept:?}") };
        assert_lasted(record, lasted, lasted);
        drop(reader);
    };
    tokio::join!(check("", true), check("", false), check(RECORDS, true), check(RECORDS, false));
}

#[tokio::test]
async fn an_unread_stderr_holds_up_neither_calls_nor_the_exit() {
    let (office, (_reader, writer)) = (Office::open(RECORDS).await, full_pipe());
    let mut switch = Process::start(office.command("", "switch").env("RUST_LOG", "trace").stderr(writer));
    office.call(1, "01111").await.0.on_hook();
    office.record_of("01111").await;
    assert_eq!(switch.stop("TERM").await, Some(0));
}
