//! The outcome of each failure code of H.248.25, as docs/trunks.md states it.

use mgc::CircuitState::{Idle, Outgoing, Quarantined};
use mgc::mf::{InfoDigits, MfAddress};
use mgc::{CallEvent, CallState, Cause, Party, Signalling};
use mgc_sim::Step::{self, AwaitOffHook, OffHook, Receive, Wink};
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

#[tokio::test(start_paused = true)]
async fn a_call_whose_fields_have_all_gone_is_not_dialled_again() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.mf_trunks(2, Signalling::fgd()).await;
    site.far(1).set_behaviour(Behaviour::default().script([Wink, Receive, Receive]));
    let mut call = trunks.dial(address("411"));
    site.far(1).until(|it| it.fields().len() == 2).await.unwrap();
    site.far(1).fail("ULS").unwrap();
    assert_eq!(end_of(&mut call).await.0, Cause::PROTOCOL_ERROR);
    assert!(site.far(2).fields().is_empty());
}

#[tokio::test(start_paused = true)]
async fn an_emergency_call_whose_ani_is_broken_or_never_comes_is_still_offered() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.mf_trunks(1, Signalling::emergency()).await;
    for ani in [Some("A0555"), Some("555E"), None] {
        let called = [Step::Send("A911E".into()), AwaitOffHook];
        site.far(1).call_with(called.into_iter().chain(ani.map(|ani| Step::Send(ani.into()))));
        let call = soon(trunks.incoming()).await.unwrap();
        let info = call.address().detail::<MfAddress>().unwrap().info();
        assert_eq!((call.address().called().as_str(), info), ("911", Some(InfoDigits::ANI_FAILURE)));
        site.far(1).hang_up();
        drop(call);
        sleep(secs(40)).await;
    }
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_held_caller_who_hangs_up_during_the_ani_is_seen_to() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.mf_trunks(1, Signalling::emergency()).await;
    site.far(1).set_behaviour(Behaviour::default().script([Wink, Receive, OffHook, Receive]).clears(false));
    let mut call = trunks.dial(address("911").with_calling("5550001".parse().unwrap()));
    until_event(&mut call, CallEvent::Supervision(mgc::Supervision::Hold)).await;
    call.supervise(mgc::Supervision::Suspend).unwrap();
    site.far(1).until(|it| !it.is_seized()).await.unwrap();
    assert_eq!((site.far(1).fields().len(), call.state()), (2, CallState::CutThrough));
}

#[tokio::test(start_paused = true)]
async fn a_failure_ends_an_incoming_call_that_is_not_answered_yet() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(1).await;
    for (code, cause) in [("ULS", 111), ("LTO", 102), ("SME", 41)] {
        site.far(1).call("A411E");
        let mut call = soon(trunks.incoming()).await.unwrap();
        sleep(secs(1)).await;
        site.far(1).fail(code).unwrap();
        assert_eq!(end_of(&mut call).await, (Cause(cause), Party::Controller));
        site.far(1).hang_up();
        sleep(secs(1)).await;
    }
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_tone_that_the_gateway_lacks_costs_neither_the_call_nor_the_operator_signals() {
    let mut rig = Rig::new();
    let signalling = Signalling::wink(mgc::Digits::Mf).services(mgc::Services::Operator);
    let kind = mgc_sim::TrunkKind::wink(mgc_sim::Tones::Mf);
    let (trunks, site) = rig.trunks_with(1, signalling, kind, |it| it.without_package("cg")).await;
    site.far(1).call("A411E");
    let call = soon(trunks.incoming()).await.unwrap();
    call.alert();
    sleep(secs(1)).await;
    call.answer();
    sleep(secs(1)).await;
    // The release must not cut the signal short either.
    call.send_special(mgc::Operator::CoinReturn).unwrap();
    sleep(ms(100)).await;
    assert!(site.far(1).is_answered());
    drop(call);
    sleep(secs(1)).await;
    assert_eq!(site.sim.contexts(), 1);
    assert_eq!(site.far(1).operator_signals(), [mgc_sim::OperatorSignal::CoinReturn]);
    site.far(1).hang_up();
    rig.assert_nothing_left().await;
}

#[tokio::test(start_paused = true)]
async fn a_check_that_sees_a_seizure_before_its_report_clears_no_call() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(1).await;
    site.link.cut();
    site.far(1).call("A411E");
    sleep(ms(50)).await;
    site.link.restore();
    rig.take_commands();
    assert!(!trunks.check("*").await.unwrap()[0].agrees());
    let _call = soon(trunks.incoming()).await.unwrap();
    assert!(!rig.take_commands().iter().any(|command| command.contains("SG{bcas/idle}")));
}

#[tokio::test(start_paused = true)]
async fn a_failure_during_the_ani_leaves_the_caller_with_the_emergency_centre() {
    for code in ["ULS", "LTO"] {
        let mut rig = Rig::new();
        let (trunks, site) = rig.mf_trunks(1, Signalling::emergency()).await;
        site.far(1).set_behaviour(Behaviour::default().script([Wink, Receive, OffHook, Receive]));
        let mut call = trunks.dial(address("911").with_calling("5550001".parse().unwrap()));
        until_event(&mut call, CallEvent::Supervision(mgc::Supervision::Hold)).await;
        sleep(ms(300)).await;
        site.far(1).fail(code).unwrap();
        assert_eq!(next(&mut call).await, CallEvent::CutThrough, "{code}");
    }
}
