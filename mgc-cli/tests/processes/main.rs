//! The commands that use the network as processes, over loopback.

mod billing;
mod control;
mod load;
mod monitor;
mod probe;
mod recovery;
mod routing;
mod running;
mod tcp;

use std::net::{TcpListener, UdpSocket};
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use serde_json::json;

use self::running::Running;

const CONFIG: &str = include_str!("../../../examples/switch.toml");
const SCRIPT: &str = include_str!("../../../examples/calls.sim");

fn mgc(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mgc"));
    command.args(arguments).stdin(Stdio::null());
    command
}

fn file(name: &str, text: &str) -> String {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("{}-{name}", std::process::id()));
    std::fs::write(&path, text).unwrap();
    path.to_str().unwrap().to_owned()
}

/// The configuration, on ports that are free.
fn config(name: &str, text: &str) -> String {
    let sockets = std::iter::repeat_with(|| UdpSocket::bind("127.0.0.1:0").unwrap());
    let sockets: Vec<_> =
        sockets.filter(|it| TcpListener::bind(it.local_addr().unwrap()).is_ok()).take(3).collect();
    let moved = (2944..).zip(&sockets).fold(text.to_owned(), |text, (port, socket)| {
        text.replace(&format!(":{port}\""), &format!(":{}\"", socket.local_addr().unwrap().port()))
    });
    file(name, &moved)
}

fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[test]
fn the_switch_carries_the_example_calls_for_a_separate_simulator() {
    let config = config("calls.toml", CONFIG);
    let mut switch = Running::switch(&config);
    let sim = mgc(&["sim", "--config", &config, "--script", &file("calls.sim", SCRIPT)]).output().unwrap();
    assert!(sim.status.success(), "{}", stderr(&sim));
    let expected = [
        ("2002", "port/1", "port/2"),
        ("05551234", "port/3", "span/1/1"),
        ("2004", "span/1/24", "port/4"),
        ("812345", "span/2/31", "span/2/1"),
    ];
    for (called, from, to) in expected {
        let call = switch.next("call");
        assert_eq!(call["pulses"]["counted"], json!((from == "port/3").then_some(2)));
        assert_eq!(
            json!([
                call["called"],
                call["incoming"]["termination"],
                call["outgoing"]["termination"],
                call["answered"],
                call["cause"]
            ]),
            json!([called, from, to, true, 16])
        );
    }
}

#[test]
fn a_wrong_script_is_refused_line_by_line_before_any_of_it_runs() {
    let script =
        file("wrong.sim", "off-hook port/1\r\nwait 100000\r\n  dial port/99 1\r\nanswer port/1\r\nhop\r\n");
    let sim = mgc(&["sim", "--config", &config("wrong.toml", CONFIG), "--script", &script]).output().unwrap();
    assert_eq!(sim.status.code(), Some(2));
    for message in
        [":3:3: there is no line or trunk \"port/99\"", ":4:1: expected a trunk", ":5:1: this is no command"]
    {
        assert!(stderr(&sim).contains(message), "{}", stderr(&sim));
    }
}

#[test]
fn a_wrong_configuration_gets_its_line_and_key() {
    let config = file("typo.toml", &CONFIG.replacen("strip = 1", "strip = \"one\"", 1));
    let line = 1 + CONFIG.lines().position(|line| line == "strip = 1").unwrap();
    for command in ["switch", "sim"] {
        let run = mgc(&[command, "--config", &config]).output().unwrap();
        assert_eq!(run.status.code(), Some(2));
        assert!(
            stderr(&run).contains(&format!(":{line}:9: `strip`: expected a whole number")),
            "{}",
            stderr(&run)
        );
    }
}

#[test]
fn the_demo_draws_a_call_over_udp_and_writes_a_capture() {
    let capture = file("demo.pcap", "");
    let demo = mgc(&["demo", "--pcap", &capture]).output().unwrap();
    assert!(demo.status.success(), "{}", stderr(&demo));
    let ladder = String::from_utf8(demo.stdout).unwrap();
    assert!(ladder.contains("Notify ds/1/1 bcas/ans"), "{ladder}");
    let capture = std::fs::read(capture).unwrap();
    assert!(capture.windows(8).any(|bytes| bytes == b"bcas/sza"));
}
