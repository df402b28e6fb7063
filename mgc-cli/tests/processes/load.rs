//! `mgc load`. What it counts is tested here; its speeds are not.

use serde_json::{Value, json};

use super::{mgc, stderr};

fn load(options: &str) -> Value {
    let arguments: Vec<&str> = ["load", "--json"].into_iter().chain(options.split(' ')).collect();
    let run = mgc(&arguments).output().unwrap();
    assert!(run.status.success() && run.stderr.is_empty(), "{}", stderr(&run));
    let report: Value = serde_json::from_slice(&run.stdout).unwrap();
    assert_eq!(report["leaks"], json!({ "calls": 0, "contexts": 0, "rtp_terminations": 0 }));
    assert_eq!((&report["completed"], &report["failed"]), (&report["calls"], &json!(0)));
    report
}

#[test]
fn calls_wait_for_a_free_line_and_all_complete() {
    let report = load("--calls 60 --terminations 40 --gateways 4");
    assert_eq!(report["completed"], 60);
    // Three rounds of 20 lines, each with 0.7 s of keys, 1.6 s of wink, MF and answer, 1 s of talk and 1 s of rest.
    assert!((12.9..14.0).contains(&report["time_s"].as_f64().unwrap()), "{report}");
    assert!((1600.0..1750.0).contains(&report["set_up_ms"]["p99"].as_f64().unwrap()), "{report}");
}

/// No wildcard audit of so many contexts fits a datagram, so they are found by name.
#[test]
fn every_call_of_a_large_gateway_survives_the_crash_and_is_audited_once() {
    let report = load("--crash --calls 2500 --terminations 5200 --gateways 2 --rate 5000");
    assert_eq!(report["recovery"]["adopted"], 2500);
    // An audit and new events for each half, and a probe of the line's hook.
    assert!(report["recovery"]["transactions_per_call"].as_f64().unwrap() < 5.5, "{report}");
}

#[test]
fn calls_are_carried_and_recovered_over_udp() {
    assert_eq!(
        load("--transport udp --crash --calls 10 --terminations 20 --gateways 2")["recovery"]["adopted"],
        10
    );
}

#[test]
fn a_network_that_cannot_be_built_is_a_wrong_call() {
    for (options, complaint) in [
        ("--gateways 3", "must be even"),
        ("--gateways 20 --terminations 10", "from 1 to 1000000"),
        ("--crash --calls 6000", "at least 12000"),
    ] {
        let run = mgc(&["load"]).args(options.split(' ')).output().unwrap();
        assert!(run.status.code() == Some(2) && stderr(&run).contains(complaint), "{}", stderr(&run));
    }
}
