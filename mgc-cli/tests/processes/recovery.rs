//! Calls that outlive the process of their switch, and the operator's tools for them.
#![cfg(unix)]

use std::collections::HashSet;
use std::net::UdpSocket;
use std::time::Duration;

use mgc::recovery::Audit;
use serde_json::{Value, json};

use super::{CONFIG, Running, config, file, mgc, stderr};

/// The caller's line, the number, and who answers: a line, a CAS circuit and an R2 circuit.
const CALLS: [(&str, &str, &str); 3] =
    [("port/1", "2002", "port/2"), ("port/3", "05551234", "span/1/1"), ("port/5", "812345", "span/2/1")];

/// A simulator with the [`CALLS`] up.
struct Scene {
    config: String,
    sim: Running,
    /// What the gateway holds for each caller, in hexadecimal.
    blocks: [String; 3],
}

impl Scene {
    fn start(name: &str, text: &str) -> (Self, Running) {
        let config = config(name, text);
        let (switch, mut sim) = (Running::switch(&config), Running::sim(&config));
        sim.run("expect registered");
        for (line, number, _) in CALLS {
            sim.run(&format!("off-hook {line}; expect {line} dial-tone; dial {line} {number}"));
        }
        sim.run(
            "expect port/2 ringing; off-hook port/2; expect span/1/1 received A5551234E; answer span/1/1",
        );
        sim.run("expect span/2/1 received 12345; expect port/5 hears span/2/1; answer span/2/1");
        let blocks = CALLS.map(|(line, ..)| {
            sim.run(&format!("expect {line} reversed; data-block office {line}"));
            sim.any(|it| it["event"] == "data-block" && it["termination"] == line)["octets"].to_string()
        });
        sim.run("expect port/3 pulses 2");
        let mut scene = Self { config, sim, blocks };
        scene.assert_audio(&[0, 1, 2]);
        (scene, switch)
    }

    /// The same after SIGTERM.
    fn without_switch(name: &str) -> Self {
        let (scene, switch) = Self::start(name, CONFIG);
        assert_eq!(switch.stop("TERM").0, Some(0));
        scene
    }

    #[track_caller]
    fn assert_audio(&mut self, calls: &[usize]) {
        for (line, _, far) in calls.iter().map(|call| CALLS[*call]) {
            self.sim.run(&format!("expect {line} hears {far}; expect {far} hears {line}"));
        }
    }

    /// Whether the id is the one that the first switch stored on the gateway for that call.
    fn is_call(&self, call: usize, id: &Value) -> bool {
        id.as_str().is_some_and(|id| id.len() == 36 && self.blocks[call].contains(&id.replace('-', "")))
    }

    fn await_adoption(&self, switch: &mut Running) {
        for call in 0..CALLS.len() {
            assert_eq!(switch.any(|line| self.is_call(call, &line["id"]))["verdict"], "adopt");
        }
    }

    /// The exit code, stdout and stderr.
    fn tool(&self, words: &str) -> (i32, String, String) {
        tool(&self.config, &words.split(' ').collect::<Vec<_>>())
    }

    fn plan(&self, words: &str) -> Vec<Value> {
        let (code, out, error) = self.tool(words);
        assert_eq!(code, 0, "{out}{error}");
        out.parse::<Value>().unwrap()["plan"].as_array().unwrap().clone()
    }

    fn contexts(&mut self) -> [Value; 2] {
        self.sim.run("").map(|status| status["contexts"].clone())
    }
}

fn tool(config: &str, words: &[&str]) -> (i32, String, String) {
    let run = mgc(words).args(["--config", config]).output().unwrap();
    (run.status.code().unwrap(), String::from_utf8(run.stdout.clone()).unwrap(), stderr(&run))
}

fn calls(lines: &[Value]) -> Vec<&Value> {
    lines.iter().filter(|line| line["event"] == "call").collect()
}

fn verdicts(plan: &[Value]) -> Vec<&str> {
    let mut verdicts: Vec<_> = plan.iter().map(|it| it["verdict"].as_str().unwrap()).collect();
    verdicts.sort_unstable();
    verdicts
}

#[test]
fn twenty_kills_under_load_lose_no_answered_call_and_leak_nothing() {
    let (mut scene, mut switch) = Scene::start("kills.toml", CONFIG);
    for index in 0..6 {
        let hold = 900 * index;
        scene.sim.run(&format!(
            "auto-answer port/4{index}; repeat port/1{index} 204{index} {};
             auto-answer span/1/{circuit}; repeat port/2{index} 05550000 {};
             auto-answer span/2/{circuit}; repeat port/3{index} 800000 {}",
            hold / 3 + 700,
            hold + 1500,
            hold + 1600,
            circuit = index + 2
        ));
    }
    let (mut lines, mut seed) = (Vec::new(), 45u64);
    for round in 0..20 {
        // Every other switch may die before it has recovered anything.
        if round % 2 == 1 {
            scene.await_adoption(&mut switch);
        }
        // The load must get through to each kind of party.
        if round % 7 == 3 {
            let kind = ["port/", "span/1/", "span/2/"][round / 7];
            let is_kind = |id: &Value| id.as_str().is_some_and(|id| id.starts_with(kind));
            switch.any(|line| line["answered"] == true && is_kind(&line["outgoing"]["termination"]));
        }
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let span = if round % 4 == 2 { 10_000 } else { 1_500_000 };
        std::thread::sleep(Duration::from_micros((seed >> 33) % span));
        scene.assert_audio(&[0, 1, 2]);
        lines.extend(switch.stop("KILL").1);
        switch = Running::switch(&scene.config);
    }
    scene.await_adoption(&mut switch);
    scene.assert_audio(&[0, 1, 2]);
    scene.sim.run("stop; on-hook port/1; on-hook port/3; on-hook port/5; expect port/2 busy; on-hook port/2");
    for status in scene.sim.run("expect span/1/1 idle; expect span/2/1 idle; expect contexts 0") {
        assert_eq!([&status["contexts"], &status["rtp_terminations"]], [0, 0]);
    }
    lines.extend(switch.stop("INT").1);

    let finished = calls(&lines);
    for (call, (line, number, far)) in CALLS.into_iter().enumerate() {
        let own: Vec<_> = finished.iter().filter(|it| it["incoming"]["termination"] == line).collect();
        let [it] = own[..] else { panic!("{own:?}") };
        assert!(scene.is_call(call, &it["id"]), "{it}");
        assert_eq!(
            json!([it["adopted"], it["calling"], it["called"], it["outgoing"]["termination"], it["cause"]]),
            json!([true, line.replace("port/", "200"), number, far, 16])
        );
    }
    let ids: HashSet<_> = finished.iter().map(|it| it["id"].as_str()).collect();
    assert_eq!(ids.len(), finished.len(), "a call has two lines");
    let count = |verdict: &str| lines.iter().filter(|line| line["verdict"] == verdict).count();
    assert_eq!(count("leave_alone"), 0);
    println!("{} calls, {} adoptions, {} releases", finished.len(), count("adopt"), count("release"));
}

#[test]
fn sigterm_leaves_calls_up_and_unbilled_and_sigint_clears_them() {
    let (mut scene, switch) = Scene::start("signals.toml", CONFIG);
    let (code, lines) = switch.stop("TERM");
    assert_eq!((code, calls(&lines)), (Some(0), vec![]));
    scene.assert_audio(&[0, 1, 2]);
    let mut switch = Running::switch(&scene.config);
    scene.await_adoption(&mut switch);
    let (code, lines) = switch.stop("INT");
    assert_eq!((code, calls(&lines).len()), (Some(0), 3));
    assert_eq!(scene.contexts(), [0, 0]);
}

#[test]
fn with_recovery_off_sigterm_clears_calls() {
    let (mut scene, switch) = Scene::start("off.toml", &format!("{CONFIG}[recovery]\nenabled = false"));
    assert_eq!(calls(&switch.stop("TERM").1).len(), 3);
    assert_eq!(scene.contexts(), [0, 0]);
}

#[test]
fn sigterm_hands_the_calls_to_a_standby() {
    let spare = UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = spare.local_addr().unwrap();
    let mid = format!("mid = \"[127.0.0.1]:{}\"", address.port());
    let text =
        CONFIG.replace("[controller]", &format!("[controller]\n{}", mid.replace("mid", "hand_off_to")));
    let (mut scene, active) = Scene::start("active.toml", &text);
    let text = std::fs::read_to_string(&scene.config).unwrap();
    let rest = &text[text.find("[[gateway]]").unwrap()..];
    let config =
        file("standby.toml", &format!("[controller]\nlisten = \"{address}\"\n{mid}\nstandby = true\n{rest}"));
    drop(spare);
    let mut standby = Running::switch(&config);
    let (code, lines) = active.stop("TERM");
    assert_eq!((code, calls(&lines)), (Some(0), vec![]));
    scene.await_adoption(&mut standby);
    scene.assert_audio(&[0, 1, 2]);
    scene.sim.run("on-hook port/3; expect span/1/1 idle");
    assert!(scene.is_call(1, &standby.next("call")["id"]));
}

#[test]
fn an_adopted_call_goes_on_to_the_next_phase_of_its_routes_tariff() {
    let text =
        CONFIG.replace("after_ms = 60000, interval_ms = 20000", "after_ms = 5000, interval_ms = 60000");
    let (mut scene, switch) = Scene::start("tariff.toml", &text);
    switch.stop("KILL");
    let mut switch = Running::switch(&scene.config);
    scene.sim.run("expect port/3 pulses 3; on-hook port/3");
    assert_eq!(switch.next("call")["pulses"]["counted"], 3);
}

#[test]
fn a_call_that_ends_during_the_outage_is_reported_with_what_its_bill_needs() {
    let mut scene = Scene::without_switch("outage.toml");
    scene.sim.run("hang-up span/1/1; wait 1000");
    let line = Running::switch(&scene.config).find(|line| scene.is_call(1, &line["id"]));
    assert_eq!(
        json!([line["verdict"], line["reason"], line["calling"], line["called"], line["pulses"]]),
        json!(["release", "hung_up", "2003", "05551234", 2])
    );
    let age = jiff::Timestamp::now().duration_since(line["answered_at"].as_str().unwrap().parse().unwrap());
    assert!((1..300).contains(&age.as_secs()), "{line}");
}

#[test]
fn an_audit_shows_the_calls_changes_nothing_and_can_be_planned_from_later() {
    let mut scene = Scene::without_switch("audit.toml");
    scene.sim.run("hang-up span/1/1; wait 1000");
    let (code, table, error) = scene.tool("audit");
    assert_eq!((code, error.as_str()), (0, ""));
    let row = |id| {
        table.lines().map(|it| it.split_whitespace().collect::<Vec<_>>()).find(|it| it.get(1) == Some(&id))
    };
    let (line, trunk) = (row("port/3").unwrap(), row("span/1/1").unwrap());
    assert!(scene.is_call(1, &line[3].into()), "{table}");
    assert_eq!([line[0], line[4], line[6], line[7]], ["office", "answered", "border:span/1/1", "off-hook"]);
    assert_eq!(trunk[6], "office:port/3");
    assert!(table.contains("a party has hung up"), "{table}");

    let saved = scene.tool("audit --json").1;
    assert_eq!(Audit::from_json(&saved).unwrap().gateways.len(), 2);
    assert_eq!(verdicts(&scene.plan("recover --json")), ["adopt", "adopt", "release"]);
    assert_eq!(scene.contexts(), [3, 2]);
    scene.assert_audio(&[0, 2]);

    drop(scene.sim);
    let path = file("audit.json", "");
    std::fs::write(
        &path,
        format!("\u{feff}{saved}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    )
    .unwrap();
    let offline: Value = tool(&scene.config, &["recover", "--json", "--from", &path]).1.parse().unwrap();
    assert_eq!(verdicts(offline["plan"].as_array().unwrap()), ["adopt", "adopt", "release"]);
    assert_eq!(tool(&scene.config, &["recover", "--from", &scene.config]).0, 2);
}

#[test]
fn applying_releases_what_has_ended_and_a_second_time_does_nothing() {
    let mut scene = Scene::without_switch("apply.toml");
    scene.sim.run("hang-up span/1/1; wait 1000");
    for expected in [&["adopt", "adopt", "release"][..], &["adopt", "adopt"]] {
        assert_eq!(verdicts(&scene.plan("recover --apply --json")), expected);
        assert_eq!(scene.contexts(), [2, 1]);
        scene.sim.run("expect span/1/1 idle");
        scene.assert_audio(&[0, 2]);
    }
}

#[test]
fn clearing_a_circuit_or_a_call_releases_both_its_halves_and_nothing_else() {
    let mut scene = Scene::without_switch("clear.toml");
    for unknown in ["--clear border:span/9/9", "--clear nowhere:span/1/1", "--clear span/1/1", "--call 42"] {
        assert_eq!(scene.tool(&format!("recover --apply {unknown}")).0, 2, "{unknown}");
    }
    assert_eq!(verdicts(&scene.plan("recover --json --clear border:span/2/1")), ["release"]);
    assert_eq!(scene.contexts(), [3, 2]);
    assert_eq!(verdicts(&scene.plan("recover --json --apply --clear BORDER:span/2/1")), ["release"]);
    assert_eq!(scene.contexts(), [2, 1]);
    scene.sim.run("expect span/2/1 idle");
    scene.assert_audio(&[0, 1]);

    let call = scene.plan("recover --json").into_iter().find(|it| scene.is_call(1, &it["id"])).unwrap();
    assert_eq!(scene.tool(&format!("recover --apply --call {}", call["id"].as_str().unwrap())).0, 0);
    assert_eq!(scene.contexts(), [1, 0]);
    scene.assert_audio(&[0]);
}

#[test]
fn calls_without_blocks_are_left_alone_until_the_operator_says_otherwise() {
    let (mut scene, switch) = Scene::start("foreign.toml", &format!("{CONFIG}[recovery]\nenabled = false"));
    switch.stop("KILL");
    assert_eq!(scene.tool("recover --apply").0, 1);
    scene.assert_audio(&[0, 1, 2]);
    assert_eq!(scene.tool("recover --apply --clear-foreign").0, 0);
    assert_eq!(scene.contexts(), [0, 0]);
}

#[test]
fn a_call_whose_numbers_do_not_fit_is_adopted_without_them() {
    let text = CONFIG.replace("[[gateway]]", "[[gateway]]\ndata_block_limit = 64");
    let (mut scene, switch) = Scene::start("small.toml", &text);
    switch.stop("KILL");
    let mut switch = Running::switch(&scene.config);
    scene.await_adoption(&mut switch);
    scene.sim.run("on-hook port/3");
    let call = switch.next("call");
    assert!(scene.is_call(1, &call["id"]) && call["called"].is_null(), "{call}");
}

#[test]
fn the_tools_say_when_the_controller_runs_and_when_a_gateway_is_silent() {
    let config = config("running.toml", CONFIG);
    let switch = Running::switch(&config);
    for command in ["audit", "recover"] {
        let (code, _, error) = tool(&config, &[command]);
        assert!(code == 1 && error.contains("the controller seems to be running"), "{error}");
    }
    drop(switch);
    let (code, _, error) = tool(&config, &["audit", "--wait", "1"]);
    assert!(code == 1 && error.contains("border has not answered"), "{error}");
}
