//! A wall clock that is set. These tests need libfaketime, so `tests/interop/run` runs them.

use std::fs;

use super::RECORDS;
use super::office::{Office, Process, assert_lasted, millis, pause, since, until};
use super::traffic::{Traffic, compare};

/// From now on the switch's wall clock is off by so many seconds.
fn set_clock(office: &Office, offset: i32) {
    fs::write(office.path("offset.new"), format!("{offset:+}")).unwrap();
    fs::rename(office.path("offset.new"), office.path("offset")).unwrap();
}

fn switch(office: &Office) -> Process {
    let mut libraries =
        fs::read_dir("/usr/lib").unwrap().map(|it| it.unwrap().path().join("faketime/libfaketimeMT.so.1"));
    let mut command = office.command("", "switch");
    command.env("LD_PRELOAD", libraries.find(|it| it.exists()).expect("install the package faketime"));
    command.env("FAKETIME_TIMESTAMP_FILE", office.path("offset")).env("FAKETIME_NO_CACHE", "1");
    Process::start(command.env("FAKETIME_DONT_FAKE_MONOTONIC", "1").env("FAKETIME_FORCE_MONOTONIC_FIX", "0"))
}

#[tokio::test]
#[ignore = "needs libfaketime"]
async fn a_clock_that_steps_under_traffic_changes_no_duration() {
    let office = Office::open(RECORDS).await;
    set_clock(&office, 0);
    let (mut switch, traffic) = (switch(&office), Traffic::start(&office, 12));
    for offset in [3600, -3600, 200_000, -200_000, 30, 0] {
        pause(3000).await;
        set_clock(&office, offset);
    }
    let perceived = traffic.stop().await;
    assert_eq!(switch.stop("INT").await, Some(0));
    let records = office.filed();
    compare(&records, &perceived, &[]);
    let starts = || records.iter().map(|it| millis(&it["incoming"]["started_at"]));
    assert!(starts().max().unwrap() - starts().min().unwrap() > 3_600_000, "the clock was never set");
}

#[tokio::test]
#[ignore = "needs libfaketime"]
async fn a_clock_that_steps_in_an_outage_changes_no_duration_and_no_pulse() {
    let check = async |offset| {
        let office = Office::open(RECORDS).await;
        set_clock(&office, 0);
        let first = switch(&office);
        let ((ending, start), (lasting, answer)) =
            tokio::join!(office.call(1, "01111"), office.call(2, "02222"));
        pause(3000).await;
        drop(first);
        let known = since(start);
        set_clock(&office, offset);
        pause(2000).await;
        ending.on_hook();
        let _second = switch(&office);
        until("the adoption", || office.read("stdout").contains("\"adopt\"")).await;
        pause(4000).await;
        lasting.on_hook();
        let lasted = since(answer);
        assert_lasted(&office.record_of("01111").await, known - 500, known);
        assert_lasted(&office.record_of("02222").await, lasted, lasted);
        assert_eq!([ending.pulses(), lasting.pulses()], [2, 2]);
    };
    tokio::join!(check(3600), check(-3600));
}
