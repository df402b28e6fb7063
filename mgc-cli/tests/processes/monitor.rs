//! The pages of `mgc switch`.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use super::running::Running;
use super::{CONFIG, config, mgc, stderr};

fn with_monitor(name: &str, address: &str) -> String {
    config(name, &CONFIG.replace("[controller]", &format!("[controller]\nmonitor = \"{address}\"")))
}

/// The status code and the body.
fn ask(address: &str, request: &str) -> (u16, String) {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    stream.write_all(format!("{request} HTTP/1.1\r\nHost: localhost\r\n\r\n").as_bytes()).unwrap();
    stream.read_to_string(&mut response).unwrap();
    (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.into())
}

#[test]
fn the_monitor_shows_a_call_in_both_forms_while_another_client_stalls() {
    let config = with_monitor("monitor.toml", "127.0.0.1:0");
    let (mut switch, mut sim) = (Running::switch(&config), Running::sim(&config));
    let address = switch.any(|line| line["event"] == "listening")["monitor"].as_str().unwrap().to_owned();
    let _stalled = TcpStream::connect(&address).unwrap();
    sim.run("off-hook port/3; expect port/3 dial-tone; dial port/3 05551234; expect span/1/1 seized");

    let (status, page) = ask(&address, "GET /metrics");
    let started = r#"mgc_group_calls_started_total{gateway="border",group="city",direction="outgoing"} 1"#;
    assert!(status == 200 && page.lines().any(|line| line == started), "{page}");
    assert!(page.contains("# TYPE mgc_gateway_reply_seconds histogram"), "{page}");

    let snapshot: Value = ask(&address, "GET /snapshot").1.parse().unwrap();
    let [office, border] = [0, 1].map(|index| &snapshot["gateways"][index]["groups"][0]["terminations"]);
    assert_eq!(office[0], json!({ "termination": "port/1", "state": "idle", "call": null, "context": null }));
    assert_eq!(json!([office[2]["state"], border[0]["state"]]), json!(["busy", "busy"]));
    sim.run("on-hook port/3");
    assert_eq!(switch.next("call")["id"], office[2]["call"]);

    let refused = ["GET /nothing", "POST /metrics", "nonsense"].map(|request| ask(&address, request).0);
    assert_eq!(refused, [404, 405, 400]);
}

#[test]
fn there_is_no_monitor_unasked_and_one_that_cannot_listen_is_an_error() {
    let mut switch = Running::switch(&config("unmonitored.toml", CONFIG));
    assert_eq!(switch.any(|line| line["event"] == "listening")["monitor"], Value::Null);

    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let run = mgc(&["switch", "--config", &with_monitor("taken.toml", &address)]).output().unwrap();
    assert_eq!(run.status.code(), Some(1));
    assert!(stderr(&run).contains(&format!("cannot listen on {address}")), "{}", stderr(&run));
}
