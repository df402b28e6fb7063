//! Gateways on TCP.

use super::running::Running;
use super::{CONFIG, SCRIPT, config, file, mgc, stderr};

/// The example, with its first `count` gateways on TCP.
fn on_tcp(name: &str, count: usize) -> String {
    config(name, &CONFIG.replacen("[[gateway]]", "[[gateway]]\ntransport = \"tcp\"", count))
}

#[test]
fn the_switch_carries_calls_between_a_tcp_and_a_udp_gateway() {
    let config = on_tcp("mixed.toml", 1);
    let mut switch = Running::switch(&config);
    let sim = mgc(&["sim", "--config", &config, "--script", &file("mixed.sim", SCRIPT)]).output().unwrap();
    assert!(sim.status.success(), "{}", stderr(&sim));
    for called in ["2002", "05551234", "2004", "812345"] {
        let call = switch.next("call");
        assert!(call["called"] == called && call["answered"] == true, "{call}");
    }
}

#[test]
fn audit_and_recover_connect_to_the_gateways_of_a_dead_switch() {
    let config = on_tcp("tcp.toml", 2);
    let (switch, mut sim) = (Running::switch(&config), Running::sim(&config));
    sim.next("registered");
    sim.next("registered");
    assert!(!mgc(&["audit", "--config", &config]).output().unwrap().status.success());
    switch.stop("KILL");
    for command in ["audit", "recover"] {
        let run = mgc(&[command, "--config", &config]).output().unwrap();
        assert!(run.status.success(), "{command}: {}", stderr(&run));
    }
}
