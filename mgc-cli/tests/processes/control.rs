//! `mgc ctl` and the API, on a switch that carries calls.
#![cfg(unix)]

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::{CONFIG, Running, config, file, mgc, stderr};

const BEARER: &str = "Authorization: Bearer sesame";
const CALL: &str = "off-hook port/3; expect port/3 dial-tone; dial port/3 05551234; \
    expect span/1/1 received A5551234E; answer span/1/1; expect port/3 reversed";
const LOCAL_CALL: &str = "off-hook port/1; expect port/1 dial-tone; dial port/1 2002; \
    expect port/2 ringing; off-hook port/2; expect port/1 reversed";

/// A switch with a monitor, and its simulator.
struct Office {
    config: String,
    monitor: String,
    switch: Running,
    sim: Running,
}

fn monitored(name: &str, keys: &str) -> (String, String) {
    let monitor = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let text = CONFIG.replace("[controller]", &format!("[controller]\nmonitor = '{monitor}'\n{keys}"));
    let config = config(name, &text);
    std::fs::remove_file(format!("{config}.blocks")).ok();
    (config, monitor)
}

impl Office {
    fn start(name: &str, keys: &str) -> Self {
        let token = file(&format!("{name}.token"), "sesame\n");
        let (config, monitor) = monitored(name, &format!("token_file = '{token}'\n{keys}"));
        let (switch, mut sim) = (Running::switch(&config), Running::sim(&config));
        sim.run("expect registered");
        Self { config, monitor, switch, sim }
    }

    /// The exit code, and stdout and stderr together.
    fn mgc(&self, words: &str) -> (i32, String) {
        let run =
            mgc(&words.split(' ').collect::<Vec<_>>()).args(["--config", &self.config]).output().unwrap();
        (run.status.code().unwrap(), String::from_utf8_lossy(&run.stdout).into_owned() + &stderr(&run))
    }

    #[track_caller]
    fn ctl(&self, words: &str) -> String {
        let (code, text) = self.mgc(&format!("ctl {words}"));
        assert_eq!(code, 0, "{words}: {text}");
        text
    }

    fn spawn(&self, words: &[&str]) -> Child {
        let mut command = mgc(&["ctl", "--config", &self.config]);
        command.args(words).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// It has begun when this returns.
    fn trace(&self, words: &[&str]) -> Child {
        let (mut child, mut line) = (self.spawn(&[&["trace"], words].concat()), String::new());
        BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
        assert!(line.starts_with("Tracing"), "{line}");
        child
    }

    #[track_caller]
    fn get(&self, route: &str) -> Value {
        let (status, answer) = ask(&self.monitor, &format!("GET /api/{route}"), &[BEARER]);
        assert_eq!(status, 200, "{answer}");
        answer.split_once("\r\n\r\n").unwrap().1.parse().unwrap()
    }

    fn edit(&self, old: &str, new: &str) {
        let text = std::fs::read_to_string(&self.config).unwrap();
        assert!(text.contains(old));
        std::fs::write(&self.config, text.replacen(old, new, 1)).unwrap();
    }
}

/// The status code and the whole answer. The host is `localhost` unless a header names another.
fn ask(address: &str, request: &str, headers: &[&str]) -> (u16, String) {
    let host = (!headers.iter().any(|it| it.starts_with("Host"))).then_some(&"Host: localhost");
    let headers: String = headers.iter().chain(host).map(|it| format!("{it}\r\n")).collect();
    let (mut stream, mut answer) = (TcpStream::connect(address).unwrap(), String::new());
    stream.write_all(format!("{request} HTTP/1.1\r\n{headers}\r\n").as_bytes()).unwrap();
    stream.read_to_string(&mut answer).unwrap();
    (answer[9..12].parse().unwrap(), answer)
}

#[track_caller]
fn until(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(30), "it did not come to pass");
        std::thread::sleep(Duration::from_millis(100));
    }
}

/// What a trace prints, up to the line that has this text.
fn read_until(mut trace: Child, last: &str) -> String {
    let (mut text, mut stdout) = (String::new(), BufReader::new(trace.stdout.take().unwrap()));
    while !text.contains(last) && stdout.read_line(&mut text).unwrap() > 0 {}
    trace.kill().unwrap();
    trace.wait().unwrap();
    assert!(text.contains(last), "{text}");
    text
}

#[test]
fn an_operator_works_a_switch_under_traffic_and_no_call_is_lost() {
    let mut office = Office::start("operated.toml", "");
    for line in 21..=24 {
        office.sim.run(&format!("auto-answer port/{}; repeat port/{line} {} 3000", line + 10, line + 2010));
    }
    office.sim.run(LOCAL_CALL);

    let capture = file("operated.pcap", "");
    let by_number = office.trace(&["05551234", "--seconds", "60"]);
    let by_line = office.trace(&["office:port/3", "--seconds", "60"]);
    let mut by_gateway = office.trace(&["border", "--pcap", &capture, "--seconds", "60"]);
    office.sim.run(CALL);
    let (by_number, by_line) = (read_until(by_number, "bcas/ans"), read_until(by_line, "Add port/3"));
    assert!(by_number.contains("Notify port/3 al/of") && !by_number.contains("port/2"), "{by_number}");
    assert!(by_line.contains("Notify port/3 al/of") && !by_line.contains("span/"), "{by_line}");
    until(|| std::fs::read(&capture).unwrap().windows(8).any(|bytes| bytes == b"bcas/ans"));
    by_gateway.kill().unwrap();
    by_gateway.wait().unwrap();
    let decoded = String::from_utf8(mgc(&["decode", &capture]).output().unwrap().stdout).unwrap();
    assert!(decoded.contains("span/1/1") && !decoded.contains("port/2"), "{decoded}");

    let call: Value = office.ctl("calls --json 05551234").parse().unwrap();
    let id = call["id"].as_str().unwrap();
    assert_eq!(
        json!([call["calling"], call["state"], call["outgoing"]["termination"]]),
        json!(["2003", "answered", "span/1/1"])
    );
    assert!(
        office.ctl("calls").contains("office:port/3") && office.ctl("status").contains("23 idle, 1 busy")
    );
    let ladder = office.get(&format!("ladder?call={id}"));
    assert!(
        ladder["messages"][0]["arrows"][0]["lines"][0].as_str().unwrap().starts_with("Notify port/3 al/of"),
        "{ladder}"
    );
    assert_eq!(
        office.get("terminations?gateway=office&group=port/%7B1..48%7D&offset=2&limit=1")["terminations"][0]
            ["number"],
        "2003"
    );

    for words in ["audit", "ctl audit", "recover --apply", "ctl recover --apply"] {
        let (code, text) = office.mgc(words);
        assert!(
            code == 0 && text.contains(if words.ends_with("audit") { id } else { "nothing to release" }),
            "{text}"
        );
    }

    office.ctl("block office:port/5");
    office.sim.run("off-hook port/5; expect port/5 congestion; on-hook port/5");
    office.ctl("unblock office:port/5");
    office.sim.run("wait 1500; off-hook port/5; expect port/5 dial-tone; on-hook port/5");
    office.ctl("message-waiting 2006 on");
    office.ctl("message-waiting office:port/6 off");
    assert_eq!(office.mgc("ctl block office:port/99").0, 1);

    office.edit("prefix = \"0\"", "prefix = 0 0");
    let line = 1 + std::fs::read_to_string(&office.config)
        .unwrap()
        .lines()
        .position(|it| it == "prefix = 0 0")
        .unwrap();
    let (code, text) = office.mgc("ctl reload");
    assert!(code == 2 && text.contains(&format!(".toml:{line}:")), "{text}");
    office.switch.signal("HUP");
    until(|| office.get("warnings").to_string().contains("failed: reload"));
    office.edit("prefix = 0 0", "prefix = \"7\"");
    office.ctl("block office:port/8");
    office.ctl("reload");
    office.sim.run("off-hook port/7; expect port/7 dial-tone; dial port/7 75551234; expect span/1/2 seized; on-hook port/7");
    office.sim.run("off-hook port/8; expect port/8 congestion; on-hook port/8");
    office.edit("name = \"abroad\"", "name = \"far\"");
    office.edit("trunks = \"abroad\"", "trunks = \"far\"");
    office.switch.signal("HUP");
    until(|| office.mgc("ctl block far").0 == 0);

    assert_eq!(office.mgc("ctl drain city --wait 1").0, 1);
    let mut drain = office.spawn(&["drain", "city"]);
    office.sim.run("expect port/3 hears span/1/1");
    office.ctl(&format!("release {id}"));
    assert!(drain.wait().unwrap().success());
    assert_eq!(office.switch.find(|line| line["id"] == id)["cause"], 16);
    assert!(office.get("records")["records"].as_array().unwrap().iter().any(|it| it["id"] == id));
    assert!(office.get(&format!("ladder?call={id}")).to_string().contains("Subtract span/1/1"));
    assert!(
        office.switch.log.iter().any(|line| line.contains(r#"done: /api/block {"target":"office:port/5"}"#))
    );

    office.sim.run("expect port/1 hears port/2; stop; on-hook port/1; on-hook port/2; on-hook port/3");
    until(|| office.get("calls")["total"] == 0);
    let (code, lines) = office.switch.stop("INT");
    let calls: Vec<_> = lines.iter().filter(|line| line["event"] == "call").collect();
    let is_lost = |call: &Value| call["cause"] != 16 || call["incoming"]["released_by"] == "controller";
    assert!(code == Some(0) && calls.iter().filter(|call| call["answered"] == true).count() >= 6);
    assert_eq!(calls.iter().find(|call| is_lost(call)), None);
}

#[test]
fn blocks_outlast_a_restart_and_so_does_the_unblocking_of_a_part() {
    let mut office = Office::start("blocked.toml", "");
    for words in [
        "block city",
        "unblock border:span/1/{2..23}",
        "block office:port/2",
        "block office",
        "unblock office",
    ] {
        office.ctl(words);
    }
    office.switch.stop("KILL");
    office.switch = Running::switch(&office.config);
    let expected = [format!("ix{}", "i".repeat(46)), format!("x{}x", "i".repeat(22))];
    until(|| {
        let states = office.get("states");
        [0, 1].iter().all(|it| states["groups"][it]["states"] == expected[*it])
    });
    assert_eq!(
        office.get("status")["blocks"],
        json!(["border:span/1/1", "border:span/1/24", "office:port/2"])
    );
}

#[test]
fn a_hand_off_fails_while_nobody_is_there_and_then_moves_a_gateway_with_its_call() {
    let address = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mid = format!("'[127.0.0.1]:{}'", address.port());
    let mut office = Office::start("handing.toml", &format!("hand_off_to = {mid}"));
    office.sim.run(LOCAL_CALL);
    for words in ["ctl hand-off", "ctl hand-off office"] {
        let (code, text) = office.mgc(words);
        assert!(code == 1 && text.contains("nothing listens"), "{text}");
    }
    assert_eq!(office.switch.stop("TERM").0, Some(1));
    office.switch = Running::switch(&office.config);
    let id = office.switch.next("recovery")["id"].clone();

    let text = std::fs::read_to_string(&office.config).unwrap();
    let rest = &text[text.find("[[gateway]]").unwrap()..];
    let standby = format!("[controller]\nlisten = '{address}'\nmid = {mid}\nstandby = true\n{rest}");
    let mut standby = Running::switch(&file("taking.toml", &standby));
    office.ctl("hand-off office");
    assert_eq!(standby.find(|line| line["id"] == id)["verdict"], "adopt");
    assert_eq!(office.get("status")["gateways"][0]["name"], "border");
    office.ctl("reload");
    assert!(office.ctl("status").contains("port/{1..48}"));
    office.ctl("hand-off");
    assert_eq!(office.switch.wait().0, Some(0));
    office.sim.run("expect port/1 hears port/2; on-hook port/1");
    assert_eq!(standby.next("call")["id"], id);
}

#[test]
fn the_api_refuses_strangers_and_other_origins_and_idle_clients_delay_no_scrape() {
    let office = Office::start("guarded.toml", "");
    let status = |request, headers: &[&str]| ask(&office.monitor, request, headers).0;
    assert_eq!(status("GET /api/calls", &[]), 401);
    assert_eq!(status("POST /api/reload", &["Authorization: Bearer sesam"]), 401);
    assert_eq!(status("POST /api/reload", &[BEARER, "Origin: http://other.example"]), 403);
    assert_eq!(status("POST /api/reload", &[BEARER, "Origin: http://localhost"]), 200);
    assert_eq!(status("GET /api/status", &["Host: other.example"]), 403);
    assert_eq!(status("GET /snapshot", &["Host: other.example", "User-Agent: Mozilla/5.0"]), 403);
    assert_eq!(status("GET /metrics", &["Host: switch.example"]), 200);
    let (code, answer) = ask(&office.monitor, "GET /api/calls?limit=x", &[BEARER]);
    assert!(code == 400 && answer.contains(r#"{"error":"#), "{answer}");
    let (code, page) = ask(&office.monitor, "GET /", &[]);
    assert!(code == 200 && page.contains("content-security-policy: default-src 'none'"), "{page}");

    let _idle: Vec<_> = (0..300).map(|_| TcpStream::connect(&office.monitor).unwrap()).collect();
    let start = Instant::now();
    assert!(status("GET /metrics", &[]) == 200 && start.elapsed() < Duration::from_secs(10));
}

#[test]
fn without_a_token_file_the_api_changes_nothing_and_shows_no_number() {
    let (config, monitor) = monitored("tokenless.toml", "");
    let _switch = Running::switch(&config);
    for request in ["GET /api/calls", "GET /api/records", "GET /api/trace?target=office", "POST /api/block"] {
        assert_eq!(ask(&monitor, request, &["Authorization: Bearer "]).0, 403);
    }
    let (code, answer) = ask(&monitor, "GET /api/terminations?gateway=office&group=port/%7B1..48%7D", &[]);
    assert!(code == 200 && answer.contains(r#""number":null"#) && !answer.contains(r#""2001""#), "{answer}");
    assert!(mgc(&["ctl", "--config", &config, "status"]).output().unwrap().status.success());
}

#[test]
fn the_demo_switch_has_calls_at_the_address_that_it_prints() {
    let mut demo = mgc(&["switch", "--demo"]).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(demo.stderr.take().unwrap()).lines().map(Result::unwrap);
    let page = lines.find_map(|line| Some(line.split_once("http://")?.1.to_owned())).unwrap();
    let (address, token) = page.split_once("/#token=").unwrap();
    let bearer = format!("Authorization: Bearer {token}");
    let seen = std::panic::catch_unwind(|| {
        until(|| ask(address, "GET /api/calls", &[&bearer]).1.contains(r#""state":"answered""#))
    });
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", demo.id())]).status().unwrap();
    assert!(demo.wait().unwrap().success() && seen.is_ok());
}
