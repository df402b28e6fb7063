//! The outcome of each failure code of H.248.25, as docs/trunks.md states it.

use mgc::CircuitState::{Idle, Outgoing, Quarantined};
use mgc::{CallEvent, CallState, Cause, Party, Signalling};
use mgc_sim::Step::{Receive, Wink};
use mgc_sim::{Behaviour, Exchange, Tone};
use tokio::time::{Instant, sleep};

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn before_the_wink_any_failure_moves_the_call_and_a_dead_circuit_is_quarantined() {
    for (code, left) in
        [("ULS", Idle), ("LTO", Quarantined), ("SME", Quarantined), ("RTO", Idle), ("ADR", Idle)]
    {
        let mut rig = Rig::new();
        let (trunks, site) = rig.trunks(2).await;
        site.far(1).set_behaviour(Behaviour::default().winks(false));
        let mut call = trunks.dial(address("411"));
        site.far(1).until(Exchange::is_seized).await.unwrap();
        site.far(1).fail(code).unwrap();
        assert_eq!(next(&mut call).await, CallEvent::Rerouted(site.far(2).id().clone()), "{code}");
        sleep(secs(29)).await;
        assert_eq!(
            (states(&trunks).await, site.far(2).received()),
            (vec![left, Outgoing], "A411E".into()),
            "{code}"
        );
        sleep(secs(2)).await;
        assert_eq!(states(&trunks).await[0], Idle);
        drop(call);
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn once_the_address_may_have_arrived_only_a_fault_in_the_digits_moves_the_call() {
    let outcomes = [("ULS", Some(111)), ("LTO", Some(102)), ("SME", Some(41)), ("RTO", None), ("ADR", None)];
    for (code, cause) in outcomes {
        let mut rig = Rig::new();
        let (trunks, site) = rig.trunks(2).await;
        let mut call = trunks.dial(address("411"));
        assert_eq!(next(&mut call).await, CallEvent::Progress);
        site.far(1).fail(code).unwrap();
        match cause {
            Some(cause) => assert_eq!(end_of(&mut call).await, (Cause(cause), Party::Controller), "{code}"),
            None => {
                assert_eq!(next(&mut call).await, CallEvent::Rerouted(site.far(2).id().clone()), "{code}")
            }
        }
        drop(call);
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_answered_call_survives_every_code_but_sme() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(1).await;
    site.far(1).set_behaviour(Behaviour::default().answers_after(secs(1)));
    let mut call = trunks.dial(address("411"));
    until_event(&mut call, CallEvent::Answered).await;
    for code in ["ULS", "LTO", "IDLTO", "SME"] {
        sleep(secs(1)).await;
        assert_eq!(call.state(), CallState::Answered, "before {code}");
        site.far(1).fail(code).unwrap();
    }
    assert_eq!(end_of(&mut call).await.0, Cause::TEMPORARY_FAILURE);
    sleep(secs(5)).await;
    assert_eq!(states(&trunks).await, [Quarantined]);
}

#[tokio::test(start_paused = true)]
async fn a_wink_that_psto_misses_moves_the_call_and_three_failures_end_it() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.mf_trunks(4, Signalling::fgd().wink_timeout(secs(5))).await;
    (1..=4).for_each(|number| {
        site.far(number).set_behaviour(Behaviour::default().script([Wink, Receive, Receive]))
    });
    let (start, mut call) = (Instant::now(), trunks.dial(address("411")));
    assert_eq!(end_of(&mut call).await, (Cause::TEMPORARY_FAILURE, Party::Controller));
    assert!((15..25).contains(&start.elapsed().as_secs()), "{:?}", start.elapsed());
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn when_every_circuit_has_failed_the_cause_is_no_circuit_available() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(2).await;
    (1..=2).for_each(|number| site.far(number).set_behaviour(Behaviour::default().winks(false)));
    assert_eq!(end_of(&mut trunks.dial(address("411"))).await.0, Cause::NO_CIRCUIT_AVAILABLE);
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn an_incoming_address_that_is_broken_or_never_comes_gets_a_tone_and_is_not_offered() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(1).await;
    for symbols in ["", "A555", "555E"] {
        site.far(1).call(symbols);
        site.far(1).until(|it| it.tone() == Some(Tone::SpecialInformation)).await.unwrap();
        site.far(1).hang_up();
        sleep(secs(1)).await;
    }
    tokio::time::timeout(secs(1), trunks.incoming()).await.unwrap_err();
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn an_address_that_went_out_on_an_unreported_wink_is_not_sent_again() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(2).await;
    let mut call = trunks.dial(address("5551234"));
    site.far(1).until(Exchange::is_seized).await.unwrap();
    sleep(ms(10)).await;
    site.link.cut();
    sleep(secs(12)).await;
    site.link.restore();
    assert_eq!(next(&mut call).await, CallEvent::Progress);
    assert_eq!(site.far(1).received(), "A5551234E");
    assert!(site.far(2).is_idle());
}
