//! Circuits whose signalling is the application's own.

use mgc::{
    BearerConfig, BearerGroup, Call, CallEvent, CallState, Cause, CircuitState, Direction, Error, Hunt,
    Party, Profile, Supervision, bridge,
};
use mgc_sim::{SimGatewayBuilder, Tone, TrunkKind};
use tokio::time::sleep;

use crate::rig::*;

/// A gateway with `ds/1` to `ds/3`.
async fn bearers_with(
    rig: &mut Rig,
    config: BearerConfig,
    equip: impl FnOnce(SimGatewayBuilder) -> SimGatewayBuilder,
) -> (BearerGroup, Site) {
    let site = rig.site(Profile::default(), |it| equip(it.trunks("ds/{1..3}", TrunkKind::bearer())));
    let group = BearerGroup::attach(&site.gateway, "ds/{1..3}", config).unwrap();
    soon(group.ready()).await.unwrap();
    (group, site)
}

async fn bearers(rig: &mut Rig) -> (BearerGroup, Site) {
    bearers_with(rig, BearerConfig::default(), |it| it).await
}

fn circuit(call: &Call) -> String {
    call.termination().unwrap().to_string()
}

async fn state(group: &BearerGroup, circuit: &str) -> CircuitState {
    group.circuits(circuit).await.unwrap()[0].state
}

fn is_impossible<T>(result: Result<T, Error>) -> bool {
    matches!(result, Err(Error::NotPossible { .. }))
}

#[tokio::test(start_paused = true)]
async fn a_transit_call_follows_what_the_stack_reports_and_gets_no_line_signal() {
    for crosses_gateways in [false, true] {
        let mut rig = Rig::new();
        let (west, site) = bearers(&mut rig).await;
        let (east, other) =
            if crosses_gateways { bearers(&mut rig).await } else { (west.clone(), site.clone()) };
        let incoming = west.receive("ds/3", address("2001")).await.unwrap();
        let outgoing = east.dial(address("2001")).await.unwrap();
        assert_eq!((incoming.direction(), circuit(&outgoing)), (Direction::Incoming, "ds/1".into()));
        let (call, caller, called) = (tokio::spawn(bridge(incoming, outgoing)), site.far(3), other.far(1));

        east.report("ds/1", CallEvent::Alerting).await.unwrap();
        caller.until(|it| it.tone() == Some(Tone::Ringback)).await.unwrap();
        east.report("ds/1", CallEvent::Progress).await.unwrap();
        caller.until(|it| it.tone().is_none() && it.hears(&called)).await.unwrap();
        assert!(!called.hears(&caller));
        east.report("ds/1", CallEvent::Answered).await.unwrap();
        called.until(|it| it.hears(&caller)).await.unwrap();
        sleep(secs(30)).await;
        east.release("ds/1", Cause::NORMAL_CLEARING).await.unwrap();

        let record = soon(call).await.unwrap();
        assert_eq!(ending(&record.outgoing), (Cause::NORMAL_CLEARING, Party::FarEnd));
        assert_eq!([&record.incoming, &record.outgoing].map(|it| it.duration.as_secs()), [30; 2]);
        rig.assert_clean().await;
        assert!(rig.take_commands().iter().all(|it| !it.contains("cas")));
        assert_eq!([state(&west, "ds/3").await, state(&east, "ds/1").await], [CircuitState::Idle; 2]);
    }
}

#[tokio::test(start_paused = true)]
async fn hunting_passes_over_circuits_that_are_taken_blocked_or_resting() {
    let mut rig = Rig::new();
    let config = BearerConfig::default().hunt(Hunt::Descending).guard_time(secs(5));
    let (group, _) = bearers_with(&mut rig, config, |it| it).await;
    let taken = group.dial_on("ds/3", address("1")).await.unwrap();
    group.block("ds/2").await.unwrap();
    let hunted = group.dial(address("2")).await.unwrap();
    assert_eq!(circuit(&hunted), "ds/1");
    // Q.850: 44 for a circuit that was asked for, and 34 for any.
    for id in ["ds/2", "ds/3"] {
        assert_eq!(group.receive(id, address("3")).await.unwrap_err().cause(), Cause(44));
    }
    assert_eq!(taken.state(), CallState::SettingUp);
    drop(hunted);
    assert_eq!(group.dial(address("4")).await.unwrap_err().cause(), Cause(34));
    // After a dual seizure, the far end's call takes the circuit at once.
    drop(taken);
    let theirs = group.receive("ds/3", address("5")).await.unwrap();
    sleep(secs(6)).await;
    assert_eq!(state(&group, "ds/3").await, CircuitState::Incoming);
    assert_eq!(circuit(&group.dial(address("6")).await.unwrap()), "ds/1");
    group.unblock("*").await.unwrap();
    assert_eq!(circuit(&group.dial(address("7")).await.unwrap()), "ds/2");
    let (drained, ()) = tokio::join!(group.drain("ds/3"), async { drop(theirs) });
    drained.unwrap();
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn what_does_not_fit_is_an_error_and_leaves_the_call_as_it_was() {
    let mut rig = Rig::new();
    let (group, _) = bearers(&mut rig).await;
    let mut incoming = group.receive("ds/1", address("20").with_complete(false)).await.unwrap();
    let mut outgoing = group.dial_on("ds/2", address("2001")).await.unwrap();
    assert!(matches!(group.receive("ds/4", address("1")).await, Err(Error::NotInGroup { .. })));
    assert!(group.release("ds/{1..2}", Cause::NORMAL_CLEARING).await.is_err());
    assert!(group.release("*", Cause::NORMAL_CLEARING).await.is_err());
    for (id, event) in
        [("ds/1", CallEvent::Answered), ("ds/2", CallEvent::DigitsEnded), ("ds/3", CallEvent::Answered)]
    {
        assert!(is_impossible(group.report(id, event).await), "{id}");
    }
    assert!(is_impossible(outgoing.send_special(mgc::r2::Supplement(address("1")))));

    group.report("ds/1", CallEvent::Digits("01".parse().unwrap())).await.unwrap();
    group.report("ds/1", CallEvent::DigitsEnded).await.unwrap();
    assert_eq!(incoming.whole_address().await.unwrap().called().as_str(), "2001");
    assert!(is_impossible(group.report("ds/1", CallEvent::Digits("2".parse().unwrap())).await));
    group.report("ds/2", CallEvent::Answered).await.unwrap();
    assert!(is_impossible(group.report("ds/2", CallEvent::Alerting).await));
    assert!(is_impossible(group.test_continuity("ds/2").await));
    group.report("ds/2", CallEvent::Supervision(Supervision::Suspend)).await.unwrap();
    assert_eq!(next(&mut outgoing).await, CallEvent::Answered);
    assert_eq!(next(&mut outgoing).await, CallEvent::Supervision(Supervision::Suspend));
    drop((incoming, outgoing));
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_call_on_a_bearer_plays_and_collects_from_its_start() {
    let mut rig = Rig::new();
    let (group, site) = bearers(&mut rig).await;
    let (call, far) = (group.receive("ds/1", address("1")).await.unwrap(), site.far(1));
    let keys = call.collect("xx".parse().unwrap(), Some(mgc::services::Tone::Dial.into()));
    far.until(|it| it.tone() == Some(Tone::Dial)).await.unwrap();
    far.press("42");
    assert_eq!(soon(keys).await.unwrap().digits.as_str(), "42");
    drop(call);
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_continuity_test_passes_only_through_a_loop_and_with_no_echo_canceller() {
    for has_calls in [false, true] {
        let mut rig = Rig::new();
        let ((west, site), (east, other)) = (bearers(&mut rig).await, bearers(&mut rig).await);
        site.sim.wire("ds/1", &other.sim, "ds/1", ms(5)).unwrap();
        let mut calls = Vec::new();
        if has_calls {
            calls.push(west.dial(address("1")).await.unwrap());
            calls.push(east.receive("ds/1", address("1")).await.unwrap());
            calls[0].cancel_echo(true).await.unwrap();
            assert!(site.far(1).has_echo_canceller());
        }
        let (result, ()) = tokio::join!(west.test_continuity("ds/1"), async {
            sleep(ms(500)).await;
            assert!(!site.far(1).has_echo_canceller());
            assert!(is_impossible(west.test_continuity("ds/1").await));
            assert_eq!(circuit(&west.dial(address("2")).await.unwrap()), "ds/2");
        });
        assert_eq!(result, Ok(false));
        east.loop_back("ds/1", true).await.unwrap();
        assert_eq!(
            state(&east, "ds/1").await,
            if has_calls { CircuitState::Incoming } else { CircuitState::Testing }
        );
        assert_eq!(west.test_continuity("ds/1").await, Ok(true));
        east.loop_back("ds/1", false).await.unwrap();
        sleep(ms(100)).await;
        assert_eq!(site.far(1).has_echo_canceller(), has_calls);
        assert_eq!(west.test_continuity("ds/1").await, Ok(false));
        assert!(calls.drain(..).all(|call| call.state() == CallState::SettingUp));
        rig.assert_clean().await;
        assert_eq!([state(&west, "ds/1").await, state(&east, "ds/1").await], [CircuitState::Idle; 2]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_loop_outlasts_the_connection_of_its_call_and_ends_with_an_answer_or_a_release() {
    for ending in 0..3 {
        let mut rig = Rig::new();
        let (group, site) = bearers(&mut rig).await;
        let (incoming, far) = (group.receive("ds/1", address("1")).await.unwrap(), site.far(1));
        group.loop_back("ds/1", true).await.unwrap();
        let outgoing = group.dial(address("1")).await.unwrap();
        mgc::connect(&incoming, &outgoing).await.unwrap();
        sleep(secs(20)).await;
        assert!(far.is_looped_back());
        match ending {
            0 => incoming.answer(),
            1 => incoming.release(Cause::NORMAL_CLEARING),
            _ => group.release("ds/1", Cause::NORMAL_CLEARING).await.unwrap(),
        }
        far.until(|it| !it.is_looped_back()).await.unwrap();
        drop((incoming, outgoing));
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_lacks_ct_fails_the_test_and_not_the_call() {
    let ways = ["command:513", "transaction:501", "message:400", "silence", "ignoring"];
    for (lack, way) in ["package=ct", "item=ct/*", "item=ct/ct", "item=ct/cmp"]
        .into_iter()
        .flat_map(|it| ways.map(|way| (it, way)))
    {
        for has_call in [false, true] {
            let (mut rig, case) = (Rig::new(), format!("{lack} {way} {has_call}"));
            let equip = |it: SimGatewayBuilder| it.lacks(lack.parse().unwrap(), way.parse().unwrap());
            let (group, site) = bearers_with(&mut rig, BearerConfig::default(), equip).await;
            site.far(1).set_loopback(true);
            let early = if has_call { group.dial(address("1")).await.ok() } else { None };
            for _ in 0..5 {
                assert!(soon(group.test_continuity("ds/1")).await.is_err(), "{case}");
            }
            if lack.ends_with('*') && way != "ignoring" {
                assert!(soon(group.loop_back("ds/1", true)).await.is_err(), "{case}");
            }
            sleep(secs(60)).await;
            let outgoing = match early {
                Some(call) => call,
                None => group.dial_on("ds/1", address("1")).await.expect(&case),
            };
            let incoming = group.receive("ds/2", address("1")).await.expect(&case);
            mgc::connect(&incoming, &outgoing).await.expect(&case);
            group.report("ds/1", CallEvent::Answered).await.expect(&case);
            site.far(1).until(|it| it.connection(&site.far(2)).is_some()).await.expect(&case);
            drop((incoming, outgoing));
            rig.assert_nothing_left().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_restart_of_the_gateway_ends_calls_and_tests_and_frees_their_circuits() {
    let mut rig = Rig::new();
    let (group, site) = bearers(&mut rig).await;
    let mut call = group.dial(address("1")).await.unwrap();
    group.loop_back("ds/3", true).await.unwrap();
    let (result, ()) = tokio::join!(group.test_continuity("ds/2"), async {
        sleep(ms(500)).await;
        site.sim.reboot();
    });
    assert!(matches!(result, Err(Error::OutOfService { .. })), "{result:?}");
    assert_eq!(end_of(&mut call).await, (Cause::TEMPORARY_FAILURE, Party::Controller));
    rig.assert_nothing_left().await;
    assert!(group.circuits("*").await.unwrap().iter().all(|it| it.state == CircuitState::Idle));
}

#[tokio::test(start_paused = true)]
async fn checked_calls_follow_each_other_on_one_circuit_over_a_lossy_link() {
    for seed in seeds(10) {
        let mut rig = Rig::seeded(seed);
        let (group, site) = bearers(&mut rig).await;
        site.sim.wire("ds/1", &site.sim, "ds/2", ms(5)).unwrap();
        site.link.set_faults(lossy(seed));
        for _ in 0..5 {
            let outgoing = group.dial_on("ds/1", address("1")).await.unwrap();
            let incoming = group.receive("ds/2", address("1")).await.unwrap();
            group.loop_back("ds/2", true).await.unwrap();
            assert_eq!(group.test_continuity("ds/1").await, Ok(true));
            drop((incoming, outgoing));
        }
        rig.assert_clean().await;
        assert!(!site.far(2).is_looped_back());
    }
}

#[tokio::test(start_paused = true)]
async fn a_group_that_is_detached_leaves_no_call_and_no_loop() {
    let mut rig = Rig::new();
    let (group, site) = bearers(&mut rig).await;
    let call = group.dial(address("1")).await.unwrap();
    group.loop_back("ds/2", true).await.unwrap();
    soon(group.detach()).await.unwrap();
    assert_eq!(call.state(), CallState::Released);
    assert!(group.receive("ds/3", address("1")).await.is_err());
    rig.assert_clean().await;
    assert!(!site.far(2).is_looped_back());
}
