//! Changing a controller while calls are up.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use mgc::metering::{Metered, Tariff};
use mgc::r2::{R2, Variant};
use mgc::recovery::{Recovery, RecoveryConfig};
use mgc::{
    Activity, Address, CallEvent, CallState, Cause, ConfigError, Controller, Digits, Direction, Error,
    GatewayConfig, GatewayEvent, GatewayStatus, Hunt, LineConfig, Lines, Party, Profile, Shutdown,
    Signalling, TrunkConfig, TrunkGroup, bridge,
};
use mgc_sim::{Behaviour, Exchange, Faults, Phone, R2Call, R2Register, R2Variant, Tone, Tones, TrunkKind};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout};

use crate::rig::*;

fn mf() -> TrunkConfig {
    Signalling::wink(Digits::Mf).into()
}

/// A gateway with six lines and two circuits. The first four lines carry a long call, and short ones without a pause.
struct Busy {
    rig: Rig,
    site: Site,
    lines: Lines,
    stops: Arc<AtomicBool>,
    traffic: JoinHandle<usize>,
}

impl Busy {
    async fn new(mut rig: Rig) -> Self {
        let site = rig.site(Profile::default(), |it| {
            it.lines("aln/{1..6}").trunks("ds/{1..2}", TrunkKind::wink(Tones::Mf))
        });
        let lines = Lines::attach(&site.gateway, "aln/{1..4}", line_config()).unwrap();
        soon(lines.ready()).await.unwrap();
        let long = converse([&lines; 2], &site.phone(1), &site.phone(2), "5550002").await;
        let stops = Arc::new(AtomicBool::new(false));
        let (own, phones, stop) = (lines.clone(), [1, 2, 3, 4].map(|it| site.phone(it)), stops.clone());
        let traffic = tokio::spawn(async move {
            let mut calls = 0;
            while calls == 0 || !stop.load(Ordering::Relaxed) {
                let call = converse([&own; 2], &phones[2], &phones[3], "5550004").await;
                phones[2].on_hook();
                assert_eq!(ending(&call.await.unwrap().incoming), (Cause::NORMAL_CLEARING, Party::FarEnd));
                phones[3].on_hook();
                sleep(secs(3)).await;
                calls += 1;
            }
            assert!(!long.is_finished() && phones[0].hears(&phones[1]));
            phones.iter().for_each(Phone::on_hook);
            calls
        });
        Self { rig, site, lines, stops, traffic }
    }

    async fn spare_lines(&self) -> Lines {
        let config = line_config().first_number("5550005".parse().unwrap());
        let lines = Lines::attach(&self.site.gateway, "aln/{5..6}", config).unwrap();
        soon(lines.ready()).await.unwrap();
        lines
    }

    async fn assert_undisturbed(self) {
        self.stops.store(true, Ordering::Relaxed);
        assert!(soon(self.traffic).await.unwrap() > 0);
        self.rig.assert_nothing_left().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_detached_group_clears_its_calls_and_its_handle_never_reaches_its_successor() {
    let busy = Busy::new(Rig::new()).await;
    let (old, phone) = (busy.spare_lines().await, busy.site.phone(5));
    let mut call = answered_by(&old, &phone).await;
    let _ringing = old.dial(address("5550006"));
    busy.site.phone(6).until(Phone::is_ringing).await.unwrap();
    let start = Instant::now();
    old.detach().await.unwrap();
    assert!(start.elapsed() < secs(1) && !busy.site.phone(6).is_ringing());
    assert_eq!(end_of(&mut call).await, (Cause::NORMAL_UNSPECIFIED, Party::Controller));
    phone.on_hook();

    let new = busy.spare_lines().await;
    assert!(old.incoming().await.is_none());
    assert_eq!(end_of(&mut old.dial(address("5550005"))).await.0, Cause::NETWORK_OUT_OF_ORDER);
    let results = [
        old.block("*").await,
        old.detach().await,
        old.ready().await,
        old.configure("*", line_config()).await,
    ];
    assert_eq!(results, [const { Err(Error::Removed) }; 4]);
    drop(answered_by(&new, &phone).await);
    phone.on_hook();
    busy.assert_undisturbed().await;
}

#[tokio::test(start_paused = true)]
async fn a_group_can_be_detached_at_any_moment_of_a_call_on_a_poor_network() {
    for seed in seeds(60) {
        let rig = Rig::seeded(seed);
        let _recovery =
            (seed % 2 == 0).then(|| Recovery::start(&rig.controller, RecoveryConfig::default()).unwrap());
        let busy = Busy::new(rig).await;
        let lines = busy.spare_lines().await;
        let trunks = TrunkGroup::attach(&busy.site.gateway, "ds/{1..2}", mf()).unwrap();
        soon(trunks.ready()).await.unwrap();
        busy.site.link.set_faults(Faults::new(seed).loss(0.05).delay(ms(1)..ms(40)));
        busy.site.far(1).set_behaviour(Behaviour::default().answers_after(secs(1)));
        let incoming = place(&lines, &busy.site.phone(5), "95551234").await;
        let outgoing = trunks.dial(incoming.address().clone());
        let call = tokio::spawn(bridge(incoming, outgoing));
        sleep(ms(seed % 60 * seed % 60 * 70)).await;
        match seed % 3 {
            0 => soon(trunks.detach()).await.unwrap(),
            1 => soon(lines.detach()).await.unwrap(),
            _ => assert_eq!(tokio::join!(lines.detach(), trunks.detach()), (Ok(()), Ok(()))),
        }
        assert_eq!(ending(&soon(call).await.unwrap().incoming).0, Cause::NORMAL_UNSPECIFIED);
        busy.site.far(1).until(Exchange::is_idle).await.unwrap();
        busy.site.phone(5).on_hook();
        busy.assert_undisturbed().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_removed_gateway_can_be_added_again_and_its_handle_never_reaches_that() {
    let mut busy = Busy::new(Rig::new()).await;
    let (trunks, old) = busy.rig.trunks(1).await;
    let (lines, mut events) = (busy.spare_lines().await, old.gateway.events());
    old.far(1).set_behaviour(Behaviour::default().answers_after(secs(1)));
    let incoming = place(&lines, &busy.site.phone(5), "95551234").await;
    let call = tokio::spawn(bridge(incoming, trunks.dial(address("5551234"))));
    sleep(secs(5)).await;
    assert!(busy.site.phone(5).hears(&old.far(1)));
    old.gateway.remove(Shutdown::ClearCalls).await.unwrap();
    assert_eq!((old.sim.contexts(), old.gateway.status()), (0, GatewayStatus::Removed));
    assert_eq!(ending(&soon(call).await.unwrap().incoming).0, Cause::NORMAL_UNSPECIFIED);
    assert_eq!(
        [events.next().await, events.next().await],
        [Some(GatewayEvent::Status(GatewayStatus::Removed)), None]
    );
    busy.site.phone(5).on_hook();

    let new = busy.rig.controller.add_gateway(old.gateway.mid().clone().into()).unwrap();
    let successor = TrunkGroup::attach(&new, "ds/1", mf()).unwrap();
    soon(successor.ready()).await.unwrap();
    let results = [
        old.gateway.block().await,
        old.gateway.remove(Shutdown::LeaveCalls).await,
        old.gateway.redirect(None),
        trunks.drain("*").await,
    ];
    assert_eq!(results, [const { Err(Error::Removed) }; 4]);
    assert_eq!(TrunkGroup::attach(&old.gateway, "ds/2", mf()).err(), Some(ConfigError::Removed));
    assert_eq!(busy.rig.controller.gateways().await.unwrap(), [busy.site.gateway.clone(), new]);
    sleep(secs(1)).await;
    until_event(&mut successor.dial(address("5551234")), CallEvent::Answered).await;
    busy.assert_undisturbed().await;
}

#[tokio::test(start_paused = true)]
async fn what_is_on_a_silent_gateway_is_removed_all_the_same() {
    for seed in 0..12 {
        let mut busy = Busy::new(Rig::seeded(seed)).await;
        let (lines, site) = busy.rig.lines(3).await;
        let call = converse([&lines; 2], &site.phone(1), &site.phone(2), "5550002").await;
        site.link.cut();
        let mut ringing = lines.dial(address("5550003"));
        let offer = ringing.local_sdp();
        sleep(secs(seed / 3 * 12)).await;
        let start = Instant::now();
        match seed % 3 {
            0 => lines.detach().await.unwrap(),
            1 => site.gateway.remove(Shutdown::ClearCalls).await.unwrap(),
            _ => site.gateway.remove(Shutdown::LeaveCalls).await.unwrap(),
        }
        // T-MAX is 25 s.
        assert!(start.elapsed() <= secs(27), "{:?}", start.elapsed());
        assert!(soon(offer).await.is_err());
        soon(ringing.finished()).await;
        assert_eq!(soon(call).await.unwrap().incoming.release.is_none(), seed % 3 == 2);
        site.link.restore();
        site.sim.reboot();
        busy.assert_undisturbed().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_line_keeps_its_dial_plan_and_tariff_until_it_is_idle() {
    let busy = Busy::new(Rig::new()).await;
    let (lines, phones) = (busy.spare_lines().await, [5, 6].map(|it| busy.site.phone(it)));
    dial(&phones[0], "9555").await;
    let new = LineConfig::new("7x").unwrap().name("new").first_number("41".parse().unwrap());
    lines.configure("*", new.tariff(Tariff::every(secs(10)).unwrap())).await.unwrap();
    busy.lines.configure("*", line_config().call_waiting(true)).await.unwrap();
    assert!(lines.has_number(&"42".parse().unwrap()) && !lines.has_number(&"5550006".parse().unwrap()));
    sleep(secs(2)).await;
    phones[0].dial("1234");
    let mut call = soon(lines.incoming()).await.unwrap();
    assert_eq!(call.address().called(), &"95551234");
    for pulses in [None, Some(2)] {
        call.answer();
        sleep(secs(15)).await;
        phones[0].on_hook();
        assert_eq!(soon(call.finished()).await.detail::<Metered>().and_then(|it| it.counted), pulses);
        sleep(secs(3)).await;
        call = place(&lines, &phones[0], "71").await;
    }
    assert_eq!(
        (call.address().calling().unwrap().as_str(), call.record().group.as_deref()),
        ("41", Some("new"))
    );
    phones[0].on_hook();
    busy.assert_undisturbed().await;
}

#[tokio::test(start_paused = true)]
async fn one_line_has_settings_of_its_own_until_its_group_gets_new_ones() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(2).await;
    lines.configure("aln/1", line_config().hotline("112".parse().unwrap(), secs(0))).await.unwrap();
    let renumbered = line_config().first_number("7".parse().unwrap());
    assert!(matches!(lines.configure("aln/1", renumbered).await, Err(Error::Config(_))));
    assert!(matches!(lines.configure("*", line_config().report_every(0)).await, Err(Error::Config(_))));
    assert!(matches!(lines.configure("aln/{1..3}", line_config()).await, Err(Error::NotInGroup { .. })));
    site.phone(1).off_hook();
    assert_eq!(soon(lines.incoming()).await.unwrap().address().called(), &"112");
    assert_eq!(place(&lines, &site.phone(2), "5550001").await.address().called(), &"5550001");
    lines.configure("*", line_config()).await.unwrap();
    site.phone(1).on_hook();
    sleep(secs(3)).await;
    assert_eq!(place(&lines, &site.phone(1), "5550002").await.address().called(), &"5550002");
}

#[tokio::test(start_paused = true)]
async fn a_trunk_group_changes_its_settings_around_a_call_and_is_never_full() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(3).await;
    site.far(1).set_behaviour(Behaviour::default().answers_after(secs(5)));
    let mut first = trunks.dial(address("5551234"));
    sleep(ms(100)).await;
    let ani = Signalling::wink(Digits::Mf).flow([mgc::Stage::Ani, mgc::Stage::Called]);
    trunks.configure(TrunkConfig::new(ani).hunt(Hunt::Descending)).await.unwrap();
    assert!(matches!(trunks.configure(R2::new(Variant::itu())).await, Err(Error::Config(_))));
    let second = trunks.dial(address("12"));
    until_event(&mut first, CallEvent::Answered).await;
    assert_eq!(
        (site.far(1).fields(), site.far(3).fields()),
        (vec!["A5551234E".into()], vec!["A02E".into(), "A12E".into()])
    );
    drop((first, second));
    trunks.block("ds/{2..3}").await.unwrap();
    sleep(secs(5)).await;
    site.far(1).set_behaviour(Behaviour::default());
    let third = trunks.dial(address("34"));
    sleep(secs(5)).await;
    assert_eq!(site.far(1).fields(), ["A02E", "A34E"]);
    drop(third);
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_change_of_settings_that_crosses_a_seizure_loses_no_digit() {
    for (kind, step) in (0..3).flat_map(|kind| (0..40).map(move |step| (kind, step))) {
        let (config, sim) = match kind {
            0 => (mf(), TrunkKind::wink(Tones::Mf)),
            1 => (Signalling::immediate(Digits::Dtmf).into(), TrunkKind::immediate(Tones::Dtmf)),
            _ => (R2::new(Variant::itu()).into(), TrunkKind::r2(R2Variant::Itu)),
        };
        let (mut rig, plan) = (Rig::new(), |plan: &str| config.clone().dial_plan(plan.parse().unwrap()));
        let (trunks, site) = rig.trunks_with(1, plan("555xxxx"), sim, |it| it).await;
        sleep(secs(1)).await;
        site.link.set_faults(Faults::new(1).delay(ms(20)..ms(21)));
        let change = async {
            sleep(ms(step * 10)).await;
            trunks.configure(plan("555xxxx|7x")).await.unwrap();
        };
        let seize = async {
            sleep(ms(100)).await;
            match kind {
                0 => site.far(1).call("A5551234E"),
                1 => site.far(1).call("5551234"),
                _ => site.far(1).call_r2(R2Call::to("5551234")),
            }
        };
        tokio::join!(change, seize);
        let mut call = soon(trunks.incoming()).await.unwrap();
        assert_eq!(soon(call.whole_address()).await.unwrap().called(), &"5551234", "{kind} {step}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_r2_circuit_keeps_its_call_and_its_block_through_a_change_of_settings() {
    let (mut rig, r2) = (Rig::new(), || R2::new(Variant::itu()));
    let (trunks, site) = rig.trunks_with(2, r2(), TrunkKind::r2(R2Variant::Itu), |it| it).await;
    site.far(1)
        .set_behaviour(Behaviour::default().register(R2Register::default().length(7)).answers_after(secs(1)));
    trunks.block("ds/2").await.unwrap();
    let mut call = trunks.dial(address("5551234"));
    for _ in 0..5 {
        sleep(ms(200)).await;
        trunks.configure(r2()).await.unwrap();
    }
    until_event(&mut call, CallEvent::Answered).await;
    assert!(site.far(2).is_blocked());
    trunks.unblock("*").await.unwrap();
    trunks.detach().await.unwrap();
    assert!(site.far(1).is_idle() && !site.far(2).is_blocked());
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_drained_line_finishes_its_call_and_then_takes_none() {
    let busy = Busy::new(Rig::new()).await;
    let (lines, phone) = (busy.spare_lines().await, busy.site.phone(5));
    let call = answered_by(&lines, &phone).await;
    let mut drain = Box::pin(lines.drain("aln/5"));
    assert!(timeout(secs(30), &mut drain).await.is_err() && call.state() == CallState::Answered);
    phone.on_hook();
    soon(drain).await.unwrap();
    assert_eq!(end_of(&mut lines.dial(address("5550005"))).await.0, Cause::DESTINATION_OUT_OF_ORDER);
    let states = &busy.site.gateway.snapshot().await.unwrap().groups[1].terminations;
    assert_eq!([states[0].state, states[1].state], [Activity::Blocked, Activity::Idle]);
    assert!(lines.status("aln/5").await.unwrap()[0].blocked);
    sleep(secs(3)).await;
    phone.off_hook();
    hears_tone(&phone, Tone::Congestion).await;
    phone.on_hook();
    lines.unblock("*").await.unwrap();
    sleep(secs(3)).await;
    drop(place(&lines, &phone, "5550001").await);
    phone.on_hook();
    busy.assert_undisturbed().await;
}

#[tokio::test(start_paused = true)]
async fn a_drained_gateway_finishes_its_calls_and_then_takes_none() {
    let mut busy = Busy::new(Rig::new()).await;
    let (lines, site) = busy.rig.lines(2).await;
    let call = answered_by(&lines, &site.phone(1)).await;
    let mut drain = Box::pin(site.gateway.drain());
    assert!(timeout(secs(30), &mut drain).await.is_err() && site.gateway.snapshot().await.unwrap().blocked);
    assert_eq!(end_of(&mut lines.dial(address("5550002"))).await.0, Cause::NETWORK_OUT_OF_ORDER);
    dial(&site.phone(2), "5550001").await;
    hears_tone(&site.phone(2), Tone::Congestion).await;
    drop(call);
    soon(drain).await.unwrap();
    [1, 2].into_iter().for_each(|it| site.phone(it).on_hook());
    site.gateway.unblock().await.unwrap();
    sleep(secs(3)).await;
    drop(answered_by(&lines, &site.phone(2)).await);
    busy.assert_undisturbed().await;
}

#[tokio::test(start_paused = true)]
async fn calls_are_listed_with_their_numbers_and_released_by_id() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(3).await;
    let bridged = converse([&lines; 2], &site.phone(1), &site.phone(2), "5550002").await;
    sleep(secs(1)).await;
    let other = lines.ring(site.phone(3).id(), Address::default());
    sleep(secs(1)).await;
    let mut calls = rig.controller.calls().await.unwrap();
    let last = calls.pop().unwrap();
    assert_eq!((last.record.id, last.state, calls.len()), (other.id(), CallState::Alerting, 2));
    calls.sort_by_key(|it| it.record.direction == Direction::Outgoing);
    let (caller, called) = (&calls[0].record, &calls[1].record);
    assert_eq!(
        (caller.peer, called.peer, calls[0].state),
        (Some(called.id), Some(caller.id), CallState::Answered)
    );
    assert_eq!(
        (caller.address.calling().unwrap().as_str(), caller.address.called().as_str()),
        ("5550001", "5550002")
    );
    assert_eq!(called.termination.as_ref(), Some(site.phone(2).id()));

    rig.controller.release(called.id, Cause::CALL_REJECTED).await.unwrap();
    assert_eq!(ending(&soon(bridged).await.unwrap().incoming).0, Cause::CALL_REJECTED);
    assert!(matches!(rig.controller.release(called.id, Cause(16)).await, Err(Error::CallEnded { .. })));
    assert!(rig.controller.calls().await.unwrap() == [last] && site.phone(3).is_ringing());
}

#[tokio::test(start_paused = true)]
async fn audits_under_traffic_find_the_calls_and_disturb_none() {
    let rig = Rig::new();
    let recovery = Recovery::start(&rig.controller, RecoveryConfig::default()).unwrap();
    let busy = Busy::new(rig).await;
    busy.site.link.set_faults(Faults::new(1).delay(ms(5)..ms(30)));
    for _ in 0..200 {
        let audit = recovery.audit(secs(1)).await.unwrap();
        let first = audit.gateways[0].terminations.iter().find(|it| it.id == "aln/1").unwrap();
        assert!(first.context.is_some());
        sleep(ms(130)).await;
    }
    busy.assert_undisturbed().await;
}

#[tokio::test(start_paused = true)]
async fn one_gateway_is_handed_off_with_its_calls_once_none_spans_gateways() {
    let rig = Rig::new();
    let recovery = Recovery::start(&rig.controller, RecoveryConfig::default()).unwrap();
    let mut busy = Busy::new(rig).await;
    let ((lines, site), spare) = (busy.rig.lines(3).await, busy.spare_lines().await);
    let socket = busy.rig.network.bind(([127, 0, 0, 1], 2999).into());
    let epoch = std::time::SystemTime::UNIX_EPOCH + secs(1_700_000_000) + busy.rig.start.elapsed();
    let other =
        Controller::builder("[127.0.0.1]:2999").transport(socket).clock_starts_at(epoch).start().unwrap();
    let adopter = Recovery::start(&other, RecoveryConfig::default()).unwrap();
    let there = other.add_gateway(GatewayConfig::from(site.gateway.mid().clone()).passive(true)).unwrap();
    let _there = Lines::attach(&there, "aln/{1..3}", line_config()).unwrap();
    assert!(recovery.hand_off_gateway(&there, other.mid(), secs(5)).await.is_err());

    let local = converse([&lines; 2], &site.phone(1), &site.phone(2), "5550002").await;
    let across = converse([&lines, &spare], &site.phone(3), &busy.site.phone(5), "5550005").await;
    let refused = recovery.hand_off_gateway(&site.gateway, other.mid(), secs(5)).await;
    assert!(matches!(refused, Err(Error::NotPossible { .. })) && !across.is_finished());
    assert!(!site.gateway.snapshot().await.unwrap().blocked);
    [site.phone(3), busy.site.phone(5)].iter().for_each(Phone::on_hook);
    recovery.hand_off_gateway(&site.gateway, other.mid(), secs(5)).await.unwrap();
    assert_eq!(soon(local).await.unwrap().incoming.release, None);
    let adopted = soon(adopter.next()).await.unwrap().into_pair().ok().unwrap();
    sleep(secs(60)).await;
    assert!(site.phone(1).hears(&site.phone(2)));
    drop(adopted);
    busy.assert_undisturbed().await;
}
