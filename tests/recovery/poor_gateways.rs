//! Recovery on gateways that lack the forms of an audit or a probe, or that have no blocks.

use mgc::message::{Command, ContextId, ErrorCode, Method, TerminationId, Version};
use mgc::recovery::{Reason, Recovery, RecoveryConfig, Verdict};
use mgc::transport::MemoryNetwork;
use mgc::{Controller, Dialect, GatewayConfig, LineConfig, Lines};
use mgc_sim::{Faults, Lack, Refusing, SimGateway, SimGatewayBuilder, Tone};
use tokio::time::{Instant, sleep};

use crate::world::*;

fn ways() -> Vec<Refusing> {
    let levels = [Refusing::Command, Refusing::Action, Refusing::Transaction, Refusing::Message];
    let errors = levels.into_iter().flat_map(|level| [411, 431, 442, 501, 510].map(ErrorCode).map(level));
    let others = [
        Refusing::Command(ErrorCode(430)),
        Refusing::FirstCommand(ErrorCode(511)),
        Refusing::Silence,
        Refusing::Ignoring,
        Refusing::LostReply,
    ];
    errors.chain(others).collect()
}

fn lacking(lacks: &str, way: Refusing) -> World {
    let lack = |builder: SimGatewayBuilder, lack: &str| builder.lacks(lack.parse().unwrap(), way);
    let mut world = World::new(|it| lacks.split_whitespace().fold(it, lack));
    world.title = format!("{lacks}: {way}");
    world
}

fn verdicts(switch: &Switch) -> Vec<(Verdict, Reason)> {
    switch.books().decisions.iter().map(|it| (it.verdict, it.reason)).collect()
}

/// Line 1 talks over a circuit, and line 2 to line 3, when the controller dies.
async fn crash(world: &mut World) -> mgc_sim::Exchange {
    let first = world.ready_switch().await;
    let far = call_out(world, 1).await;
    converse(world, 2, 3).await;
    sleep(secs(5)).await;
    first.kill().await;
    world.take_log();
    far
}

#[tokio::test(start_paused = true)]
async fn calls_are_adopted_and_idle_circuits_used_within_seconds_however_wildcards_are_refused() {
    for lacks in [
        "context_listing",
        "context_wildcard",
        "termination_wildcard",
        "context_wildcard termination_wildcard several_terminations",
    ] {
        for way in ways() {
            let mut world = lacking(lacks, way);
            let (far, start) = (crash(&mut world).await, Instant::now());
            let switch = world.ready_switch().await;
            assert!(start.elapsed() < secs(20), "{:?}", start.elapsed());
            assert_eq!(verdicts(&switch), [(Verdict::Adopt, Reason::InProgress); 2]);
            call_out(&world, 4).await;
            assert!(world.phone(1).hears(&far) && world.phone(2).hears(&world.phone(3)));
            world.assert_nothing_left(&switch).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn idle_terminations_do_not_wait_for_a_list_of_contexts_that_never_comes() {
    let mut world = lacking("context_wildcard termination_wildcard", Refusing::Silence);
    crash(&mut world).await;
    let switch = world.switch(2944, false);
    sleep(secs(2)).await;
    let call = switch.lines.dial("5550004".parse().unwrap());
    sleep(secs(1) / 10).await;
    assert!(world.phone(4).is_ringing(), "{:?}", call.record());
    let log = world.take_log();
    sleep(secs(60)).await;
    assert!(log.concat().contains("C=*") && !world.take_log().last().unwrap().contains("C=*"));
}

#[tokio::test(start_paused = true)]
async fn a_plain_gateway_is_sent_no_optional_form_from_the_first_audit_on() {
    let mut world = World::new(|it| it);
    let far = crash(&mut world).await;
    (world.profile.dialect, world.config) = (Dialect::Plain, RecoveryConfig::default().manual(true));
    world.phone(3).on_hook();
    let switch = world.switch(2944, false);
    let audit = switch.recovery.audit(secs(5)).await.unwrap();
    let busy = audit.gateways.iter().flat_map(|it| &it.terminations).filter(|it| !it.block.is_empty());
    // Three lines, a circuit and two RTP terminations.
    assert_eq!(busy.count(), 6);
    for sent in world.take_log().iter().filter(|line| line.contains("->")) {
        assert!(
            ["*", "O-", "of{KA", "idle{KA", "strict", "AT{M{"].iter().all(|form| !sent.contains(form)),
            "{sent}"
        );
    }
    assert!(world.phone(1).hears(&far));
}

#[tokio::test(start_paused = true)]
async fn a_probe_that_is_refused_or_ignored_releases_no_call() {
    let gateways: [Tamper; 6] = [
        |text| (!text.contains("failWrong")).then_some(text),
        |text| (!text.contains("KA")).then_some(text),
        |text| Some(text.replace("failWrong", "unknown")),
        |text| Some(text.replace("strict=", "unknown=")),
        |text| Some(text.replace("failWrong", "exact")),
        // Every such request to a line that is off-hook now gets error 540.
        |text| Some(text.replace("al/on{strict=failWrong", "al/of{strict=failWrong")),
    ];
    for (index, tamper) in gateways.into_iter().enumerate() {
        let mut world = World::new(|it| it.bcas_version_1());
        let far = crash(&mut world).await;
        (world.title, world.tamper) = (format!("gateway {index}"), tamper);
        world.config = RecoveryConfig::default().manual(true);
        let audit = world.switch(2944, false).recovery.audit(secs(5)).await.unwrap();
        let plan = mgc::recovery::plan(&audit, &Default::default());
        assert_eq!(plan.decisions.iter().map(|it| it.verdict).collect::<Vec<_>>(), [Verdict::Adopt; 2]);
        assert!(world.phone(1).hears(&far) && world.phone(1).is_reversed());
    }
}

#[tokio::test(start_paused = true)]
async fn a_hang_up_frees_lines_that_have_no_block_on_a_gateway_that_ignores_fail_wrong() {
    // The gateway has given up its report, is still repeating it, or has yet to make it.
    for outage in [Some(120), Some(1), None] {
        let mut world =
            World::new(|it| it.without_package("MGCInfo").lacks(Lack::StrictFailWrong, Refusing::Ignoring));
        let first = world.ready_switch().await;
        converse(&world, 1, 2).await;
        first.kill().await;
        if let Some(seconds) = outage {
            world.phone(1).on_hook();
            sleep(secs(seconds)).await;
        }
        let switch = world.ready_switch().await;
        world.phone(1).on_hook();
        sleep(secs(5)).await;
        assert_eq!((world.contexts(), world.phone(2).tone()), ([0, 0], Some(Tone::Dial)));
        world.assert_nothing_left(&switch).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_call_is_adopted_if_either_leg_has_a_block() {
    for (lacks, calls) in [
        ("package=MGCInfo@rtp", 2),
        ("package=MGCInfo@trunks package=MGCInfo@rtp", 2),
        ("package=MGCInfo@lines", 1),
    ] {
        let mut world = lacking(lacks, Refusing::Ignoring);
        let far = crash(&mut world).await;
        let switch = world.ready_switch().await;
        sleep(secs(1000)).await;
        let adopted = verdicts(&switch).into_iter().filter(|(verdict, _)| *verdict == Verdict::Adopt);
        assert_eq!((adopted.count(), switch.books().adopted.len()), (calls, 2 * calls));
        assert!(world.phone(1).hears(&far) && world.phone(2).hears(&world.phone(3)));
        world.phone(1).on_hook();
        sleep(secs(2)).await;
        assert!(!far.is_seized() && switch.books().finished.len() == 1);
        world.assert_nothing_left(&switch).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_registration_that_crosses_the_first_audit_delays_no_circuit() {
    let mut crossings = 0;
    for (step, is_cold) in (0..16).flat_map(|step| [(step, false), (step, true)]) {
        let mut world = World::new(|it| it);
        world.title = format!("after {step}, cold: {is_cold}");
        world.ready_switch().await.kill().await;
        world.links[1].set_faults(Faults::new(1).delay(secs(1) / 100..secs(1) / 99));
        let switch = world.switch(2944, false);
        sleep(secs(step) / 200).await;
        match is_cold {
            true => world.sims[1].reboot(),
            false => world.sims[1].service_change("ROOT", Method::Restart, 902, None).unwrap(),
        }
        sleep(secs(1) / 20).await;
        let start = Instant::now();
        soon(switch.gateways[1].ready()).await.unwrap();
        let log = world.take_log();
        let mut before = log
            .iter()
            .skip_while(|line| !line.contains("controller 2"))
            .take_while(|line| !line.contains("SC="));
        // A command that changes something may still be on its way, and must not be overtaken.
        if !before.any(|line| line.contains("-> 2946") && line.contains("MF=")) {
            assert!(start.elapsed() < secs(1) / 2, "{:?}\n{}", start.elapsed(), log.join("\n"));
            crossings += 1;
        }
    }
    assert!(crossings >= 8);
}

#[tokio::test(start_paused = true)]
async fn ten_thousand_idle_lines_are_found_in_a_handful_of_audits() {
    let (network, mid) = (MemoryNetwork::new(), "[127.0.0.1]:2945");
    let sim = SimGateway::builder(mid.parse().unwrap(), at(2944)).version(Version::V1).registers(false);
    let _sim = sim.lines("aln/{1..10000}").start(network.bind(at(2945))).unwrap();
    let controller =
        Controller::builder("[127.0.0.1]:2944").transport(network.bind(at(2944))).start().unwrap();
    let recovery = Recovery::start(&controller, RecoveryConfig::default().manual(true)).unwrap();
    let gateway = controller.add_gateway(GatewayConfig::new(mid).unwrap()).unwrap();
    let _lines = Lines::attach(&gateway, "aln/{1..10000}", LineConfig::new("xxxx").unwrap()).unwrap();
    let audit = recovery.audit(secs(5)).await.unwrap();
    assert_eq!(audit.gateways[0].terminations.iter().filter(|it| it.context.is_none()).count(), 10_000);
    let counters = gateway.counters().await.unwrap();
    assert!(counters.requests_sent <= 15, "{counters:?}");
}

#[tokio::test(start_paused = true)]
async fn a_call_that_no_scan_reaches_is_kept_until_a_report_names_its_context() {
    let mut world = lacking("context_wildcard", Refusing::Command(ErrorCode(501)));
    let first = world.ready_switch().await;
    let mut fillers = Vec::new();
    for _ in 0..1100 {
        let add = Command::add(TerminationId::CHOOSE);
        fillers.push(first.gateways[0].command(ContextId::CHOOSE, add).await.unwrap().actions[0].context);
    }
    let far = call_out(&world, 1).await;
    for context in fillers {
        first.gateways[0].command(context, Command::subtract(TerminationId::ALL)).await.unwrap();
    }
    sleep(secs(5)).await;
    first.kill().await;
    let switch = world.ready_switch().await;
    sleep(secs(700)).await;
    assert!(world.phone(1).hears(&far));
    assert_eq!(verdicts(&switch), [(Verdict::Wait, Reason::PeerUnknown)]);
    world.take_log();
    world.phone(1).on_hook();
    sleep(secs(1)).await;
    assert_eq!(
        (verdicts(&switch).pop(), world.contexts()),
        (Some((Verdict::Release, Reason::HungUp)), [0, 0])
    );
    world.assert_nothing_left(&switch).await;
}
