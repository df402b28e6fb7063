//! Trunk groups: hunting, rest, blocking, service states and line states.

use mgc::CircuitState::{Clearing, Idle, Incoming, OutOfService, Outgoing, Quarantined, Resting};
use mgc::message::Method;
use mgc::text::decode_actions;
use mgc::{Call, CallEvent, Cause, Digits, Error, Hunt, LineSignal, Signalling, Traffic, TrunkConfig};
use mgc_sim::{Behaviour, Exchange, Tone, Tones, TrunkKind};
use tokio::time::{sleep, timeout};

use crate::rig::*;

fn config() -> TrunkConfig {
    TrunkConfig::new(Signalling::wink(Digits::Mf))
}

async fn circuit_of(call: &mut Call) -> String {
    assert_eq!(next(call).await, CallEvent::Progress);
    call.termination().unwrap().to_string()
}

#[tokio::test(start_paused = true)]
async fn each_order_of_hunting_takes_its_circuits() {
    let orders = [
        (Hunt::Ascending, [1, 2, 2, 1]),
        (Hunt::Descending, [3, 2, 2, 3]),
        (Hunt::RoundRobin, [1, 2, 3, 1]),
        (Hunt::LongestIdle, [1, 2, 3, 2]),
    ];
    for (hunt, expected) in orders {
        let mut rig = Rig::new();
        let (trunks, _) = rig.mf_trunks(3, config().hunt(hunt)).await;
        let (mut long, mut taken) = (Some(trunks.dial(address("1"))), Vec::new());
        taken.push(circuit_of(long.as_mut().unwrap()).await);
        for round in 0..3 {
            taken.push(circuit_of(&mut trunks.dial(address("1"))).await);
            sleep(secs(1)).await;
            long.take_if(|_| round == 1);
            sleep(secs(1)).await;
        }
        assert_eq!(taken, expected.map(|number| format!("ds/{number}")), "{hunt:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_circuit_rests_for_the_guard_time_once_the_far_end_is_idle() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.mf_trunks(1, config().guard_time(secs(2))).await;
    site.far(1).set_behaviour(Behaviour::default().answers_after(secs(1)).clears(false));
    until_event(&mut trunks.dial(address("1")), CallEvent::Answered).await;
    sleep(secs(5)).await;
    assert_eq!(states(&trunks).await, [Clearing]);
    site.far(1).hang_up();
    sleep(ms(1990)).await;
    assert_eq!(states(&trunks).await, [Resting]);
    assert_eq!(end_of(&mut trunks.dial(address("1"))).await.0, Cause::NO_CIRCUIT_AVAILABLE);
    sleep(ms(20)).await;
    assert_eq!(circuit_of(&mut trunks.dial(address("1"))).await, "ds/1");
}

#[tokio::test(start_paused = true)]
async fn a_circuit_whose_far_end_never_idles_is_kept_out_of_hunting_and_returns_by_itself() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(2).await;
    site.far(1).set_behaviour(Behaviour::default().answers_after(secs(1)).clears(false));
    until_event(&mut trunks.dial(address("1")), CallEvent::Answered).await;
    sleep(secs(3600)).await;
    assert_eq!(states(&trunks).await, [Quarantined, Idle]);
    assert_eq!(circuit_of(&mut trunks.dial(address("1"))).await, "ds/2");
    site.far(1).hang_up();
    sleep(secs(1)).await;
    assert_eq!(states(&trunks).await, [Idle, Idle]);
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn draining_blocks_new_calls_and_waits_for_the_last_one() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(3).await;
    let mut call = trunks.dial(address("1"));
    circuit_of(&mut call).await;
    timeout(secs(60), trunks.drain("ds/{1..2}")).await.unwrap_err();
    assert_eq!(states(&trunks).await, [Outgoing, Idle, Idle]);
    assert_eq!(circuit_of(&mut trunks.dial(address("1"))).await, "ds/3");
    site.far(2).call("A1E");
    site.far(2).until(|it| it.tone() == Some(Tone::Congestion)).await.unwrap();
    site.far(2).hang_up();
    drop(call);
    soon(trunks.drain("ds/{1..2}")).await.unwrap();
    sleep(secs(1)).await;
    trunks.unblock("ds/2").await.unwrap();
    let blocked: Vec<bool> = trunks.circuits("*").await.unwrap().iter().map(|it| it.blocked).collect();
    assert_eq!(blocked, [true, false, false]);
    assert_eq!(circuit_of(&mut trunks.dial(address("1"))).await, "ds/2");
    assert!(
        matches!(trunks.block("ds/{3..4}").await, Err(Error::NotInGroup { termination, .. }) if termination.as_str() == "ds/4")
    );
    assert!(!trunks.circuits("ds/3").await.unwrap()[0].blocked);
}

#[tokio::test(start_paused = true)]
async fn one_way_groups_refuse_the_other_way() {
    let mut rig = Rig::new();
    let (incoming, _) = rig.mf_trunks(1, config().traffic(Traffic::Incoming)).await;
    assert_eq!(end_of(&mut incoming.dial(address("1"))).await.0, Cause::NO_CIRCUIT_AVAILABLE);

    let (outgoing, site) = rig.mf_trunks(2, config().traffic(Traffic::Outgoing)).await;
    site.far(1).set_behaviour(Behaviour::default().clears(false));
    site.far(1).call("A1E");
    timeout(secs(5), outgoing.incoming()).await.unwrap_err();
    assert_eq!(site.far(1).winks(), 0);
    assert_eq!(circuit_of(&mut outgoing.dial(address("1"))).await, "ds/2");
    site.far(1).hang_up();
    sleep(secs(1)).await;
    assert_eq!(circuit_of(&mut outgoing.dial(address("1"))).await, "ds/1");
}

#[tokio::test(start_paused = true)]
async fn a_span_that_fails_loses_its_calls_moves_its_attempts_and_returns() {
    let mut rig = Rig::new();
    let site =
        rig.site(mgc::Profile::default(), |it| it.trunks("ds/{1..2}/{1..2}", TrunkKind::wink(Tones::Mf)));
    let trunks = mgc::TrunkGroup::attach(&site.gateway, "ds/{1..2}/{1..2}", config()).unwrap();
    trunks.ready().await.unwrap();
    site.sim.exchange("ds/1/1").unwrap().set_behaviour(Behaviour::default().answers_after(secs(1)));
    let mut answered = trunks.dial(address("1"));
    until_event(&mut answered, CallEvent::Answered).await;
    let mut seizing = trunks.dial(address("2"));
    sleep(ms(50)).await;
    site.sim.service_change("ds/1/*", Method::Forced, 907, None).unwrap();
    assert_eq!(end_of(&mut answered).await.0, Cause::TEMPORARY_FAILURE);
    sleep(secs(1)).await;
    assert_eq!(seizing.termination().unwrap().as_str(), "ds/2/1");
    assert_eq!(states(&trunks).await, [OutOfService, OutOfService, Outgoing, Idle]);
    until_event(&mut seizing, CallEvent::Progress).await;

    site.sim.service_change("ds/1/*", Method::Restart, 900, None).unwrap();
    sleep(secs(2)).await;
    assert_eq!(states(&trunks).await, [Idle, Idle, Outgoing, Idle]);
    site.sim.service_change("ds/1/*", Method::Graceful, 905, Some(secs(60))).unwrap();
    sleep(secs(1)).await;
    assert_eq!(circuit_of(&mut trunks.dial(address("1"))).await, "ds/2/2");
    drop(seizing);
    rig.assert_clean().await;
}

/// H.248.25 6.5.4: the last signal applied and the last detected, whatever the context.
#[tokio::test(start_paused = true)]
async fn line_states_follow_the_signals_and_agree_with_the_gateway() {
    use LineSignal::{Answer, Seize, SeizeAck};
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(1).await;
    let expect = async |near, far| {
        sleep(secs(2)).await;
        let [check] = &trunks.check("*").await.unwrap()[..] else { panic!("one circuit") };
        assert_eq!((&check.tracked.near, &check.tracked.far), (&Some(near), &Some(far)));
        assert_eq!(check.tracked, check.gateway);
        assert_eq!(trunks.circuits("ds/1").await.unwrap()[0].line, check.tracked);
    };
    let far = site.far(1);
    far.set_behaviour(Behaviour::default().clears(false));
    expect(LineSignal::Idle, LineSignal::Idle).await;
    let call = trunks.dial(address("1"));
    expect(Seize, SeizeAck).await;
    far.answer();
    expect(Seize, Answer).await;
    drop(call);
    expect(LineSignal::Idle, Answer).await;
    assert_eq!(site.sim.contexts(), 0);
    far.hang_up();
    expect(LineSignal::Idle, LineSignal::Idle).await;
    far.call("A1E");
    expect(SeizeAck, Seize).await;
    let call = soon(trunks.incoming()).await.unwrap();
    call.answer();
    expect(Answer, Seize).await;
    assert_eq!(states(&trunks).await, [Incoming]);
}

#[tokio::test(start_paused = true)]
async fn a_check_finds_an_idle_circuit_that_is_off_hook_and_realigns_it() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(1).await;
    site.gateway.transact(decode_actions("C=-{MF=ds/1{SG{bcas/sz}}}").unwrap()).await.unwrap();
    let check = trunks.check("ds/1").await.unwrap().remove(0);
    assert_eq!((check.agrees(), check.gateway.near), (false, Some(LineSignal::Seize)));
    site.far(1).until(Exchange::is_idle).await.unwrap();
    sleep(secs(2)).await;
    assert!(trunks.check("ds/1").await.unwrap()[0].agrees());
}

#[tokio::test(start_paused = true)]
async fn a_gateway_with_the_first_version_of_bcas_says_nothing_and_still_carries_calls() {
    let mut rig = Rig::new();
    let (trunks, _) =
        rig.trunks_with(1, config(), TrunkKind::wink(Tones::Mf), |it| it.bcas_version_1()).await;
    let check = trunks.check("*").await.unwrap().remove(0);
    assert!(check.agrees() && check.gateway.near.is_none() && check.gateway.far.is_none());
    assert_eq!(circuit_of(&mut trunks.dial(address("1"))).await, "ds/1");
}
