//! The line signals of Q.421.

use mgc::CircuitState::{BlockedByFarEnd, Idle, Quarantined};
use mgc::r2::{CollectCalls, LineSignals, MeteringPulses};
use mgc::{CallState, Cause, Party, Profile, Supervision};
use mgc_sim::{R2Call, R2Outcome, SimGatewayBuilder};
use tokio::time::{sleep, timeout};

use super::*;

fn itu() -> TrunkConfig {
    planned(R2::new(Variant::itu()))
}

/// A call each way, released by each end.
async fn four_releases(trunks: &TrunkGroup, far: &Exchange) {
    for by_far_end in [true, false] {
        let call = answered(trunks, far).await;
        release(call, far, by_far_end).await;
        far.call_r2(R2Call::to("5551234"));
        let call = offered(trunks).await;
        call.answer();
        far.until(Exchange::is_answered).await.unwrap();
        release(call, far, by_far_end).await;
        assert_eq!(states(trunks).await, [Idle]);
    }
}

async fn release(mut call: Call, far: &Exchange, by_far_end: bool) {
    sleep(secs(1)).await;
    if by_far_end {
        far.hang_up()
    } else {
        call.release(Cause::NORMAL_CLEARING)
    }
    assert_eq!(end_of(&mut call).await.1, if by_far_end { Party::FarEnd } else { Party::Application });
    sleep(secs(5)).await;
    assert!(far.is_idle());
}

#[tokio::test(start_paused = true)]
async fn every_release_works_with_icas_with_bcas_alone_and_under_other_names() {
    type Equip = fn(SimGatewayBuilder) -> SimGatewayBuilder;
    let cases: [(LineSignals, Equip, &[&str], bool); 5] = [
        (LineSignals::International, |it| it, &["icas/cf", "icas/cb", "icas/rlg"], false),
        (
            LineSignals::Basic,
            |it| it.without_package("icas").without_package("casblk"),
            &["bcas/idle"],
            false,
        ),
        (
            LineSignals::International,
            |it| it.rename_item("icas/cf", "icas/clf"),
            &["icas/clf", "icas/cb"],
            false,
        ),
        (
            LineSignals::International,
            |it| it.without_package("icas").without_package("casblk"),
            &["bcas/idle"],
            true,
        ),
        (LineSignals::International, |it| it.without_package("casblk"), &["icas/cf"], true),
    ];
    for (signals, equip, used, is_refused) in cases {
        let (mut rig, mut profile) = (Rig::new(), Profile::default());
        if used.contains(&"icas/clf") {
            profile.item_names.insert("icas/cf".parse().unwrap(), "icas/clf".parse().unwrap());
        }
        let site = rig.site(profile, |it| equip(it.trunks("ds/1", TrunkKind::r2(R2Variant::Itu))));
        let trunks =
            TrunkGroup::attach(&site.gateway, "ds/1", planned(R2::new(Variant::itu()).line_signals(signals)))
                .unwrap();
        soon(trunks.ready()).await.unwrap();
        sleep(secs(1)).await;
        rig.take_commands();
        four_releases(&trunks, &site.far(1)).await;
        let commands = rig.take_commands().concat();
        assert!(used.iter().all(|signal| commands.contains(&format!("SG{{{signal}}}"))), "{used:?}");
        if is_refused { rig.assert_nothing_left().await } else { rig.assert_clean().await }
    }
}

#[tokio::test(start_paused = true)]
async fn a_circuit_is_not_used_until_the_far_end_has_done_its_part_of_the_release() {
    let (rig, trunks, _, far) = circuits(1, R2Variant::Itu, itu()).await;
    for is_incoming in [false, true] {
        let call = if is_incoming {
            far.call_r2(R2Call::to("5551234"));
            offered(&trunks).await
        } else {
            answered(&trunks, &far).await
        };
        far.set_behaviour(Behaviour::default().clears(false));
        drop(call);
        sleep(secs(100)).await;
        assert_eq!(states(&trunks).await, [Quarantined]);
        assert_eq!(end_of(&mut trunks.dial(address("411"))).await.0, Cause::NO_CIRCUIT_AVAILABLE);
        far.hang_up();
        sleep(secs(1)).await;
        assert_eq!((states(&trunks).await, far.is_idle()), (vec![Idle], true));
    }
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn blocking_is_signalled_in_both_directions_and_waits_for_a_call() {
    let (rig, trunks, site, far) = circuits(2, R2Variant::Itu, itu()).await;
    far.block();
    sleep(secs(1)).await;
    assert_eq!(states(&trunks).await, [BlockedByFarEnd, Idle]);
    let call = answered(&trunks, &site.far(2)).await;
    far.unblock();
    trunks.block("*").await.unwrap();
    sleep(secs(1)).await;
    assert_eq!(
        (far.is_blocked(), site.far(2).is_blocked(), call.state()),
        (true, false, CallState::Answered)
    );
    drop(call);
    sleep(secs(1)).await;
    assert!(site.far(2).is_blocked());
    trunks.unblock("*").await.unwrap();
    sleep(secs(1)).await;
    assert_eq!(
        (far.is_blocked(), site.far(2).is_blocked(), states(&trunks).await),
        (false, false, vec![Idle, Idle])
    );
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn in_a_double_seizure_both_ends_withdraw_and_ours_is_retried() {
    let (rig, trunks, site, far) = circuits(2, R2Variant::Itu, itu()).await;
    let mut call = trunks.dial(address("411"));
    far.until(Exchange::is_seized).await.unwrap();
    far.call_r2(R2Call::to("5551234"));
    assert_eq!(next(&mut call).await, CallEvent::Rerouted(site.far(2).id().clone()));
    sleep(ms(90)).await;
    assert!(!rig.take_commands().concat().contains("SG{icas/cf}"));
    timeout(secs(5), trunks.incoming()).await.unwrap_err();
    assert_eq!((far.is_idle(), &*site.far(2).r2_received().called), (true, "411"));
    drop(call);
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_seizure_that_came_before_ours_reached_the_gateway_is_an_incoming_call() {
    let (rig, trunks, site, far) = circuits(2, R2Variant::Itu, itu()).await;
    site.link.set_faults(mgc_sim::Faults::new(1).delay(ms(50)..ms(51)));
    far.call_r2(R2Call::to("5551234"));
    let mut call = trunks.dial(address("411"));
    assert_eq!(next(&mut call).await, CallEvent::Rerouted(site.far(2).id().clone()));
    assert_eq!(offered(&trunks).await.address().called(), &"5551234");
    drop(call);
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_seizure_is_cleared_only_after_its_acknowledgement_and_moved_if_none_comes() {
    let (rig, trunks, site, far) = circuits(2, R2Variant::Itu, itu()).await;
    far.set_behaviour(Behaviour::default().winks(false));
    let call = trunks.dial(address("411"));
    far.until(Exchange::is_seized).await.unwrap();
    drop(call);
    sleep(secs(1)).await;
    assert!(!rig.take_commands().concat().contains("SG{icas/cf}"));
    far.wink();
    sleep(secs(2)).await;
    assert_eq!((far.is_idle(), cycles(&far)), (true, String::new()));

    let mut call = trunks.dial(address("411"));
    assert_eq!(next(&mut call).await, CallEvent::Rerouted(site.far(2).id().clone()));
    sleep(secs(5)).await;
    assert_eq!(states(&trunks).await[0], Quarantined);
    drop(call);
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_short_clear_back_is_a_metering_pulse_even_if_its_end_is_reported_late() {
    for signals in [LineSignals::International, LineSignals::Basic] {
        let (rig, trunks, site, far) =
            circuits(1, R2Variant::Argentina, R2::new(Variant::argentina()).line_signals(signals)).await;
        let (mut call, start) = (answered(&trunks, &far).await, tokio::time::Instant::now());
        for count in 1..=20 {
            sleep(secs(10)).await;
            site.link.set_faults(lossy(count.into()));
            far.pulse(ms(150));
            let CallEvent::Special(special) = next(&mut call).await else {
                panic!("pulse {count} was not one")
            };
            assert_eq!(special.get(), Some(&MeteringPulses(count)));
        }
        site.link.set_faults(mgc_sim::Faults::new(1));
        sleep(secs(10)).await;
        far.hang_up();
        let lasted = start.elapsed();
        let record = soon(call.finished()).await;
        assert_eq!(record.detail(), Some(&MeteringPulses(20)));
        // The 400 ms that told it from a pulse are not charged.
        assert!(record.duration.abs_diff(lasted) < ms(100), "{:?} {lasted:?}", record.duration);
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_call_is_kept_for_a_second_answer_only_where_the_variant_waits() {
    let (rig, trunks, _, far) = circuits(1, R2Variant::Brazil, R2::new(Variant::brazil())).await;
    let mut call = answered(&trunks, &far).await;
    far.hang_up();
    assert_eq!(next(&mut call).await, CallEvent::Supervision(Supervision::Suspend));
    sleep(secs(2)).await;
    far.answer();
    assert_eq!(next(&mut call).await, CallEvent::Supervision(Supervision::Resume));
    sleep(secs(10)).await;
    far.force_release();
    assert_eq!(end_of(&mut call).await, (Cause::NORMAL_CLEARING, Party::FarEnd));
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_double_answer_drops_a_collect_call_and_keeps_any_other() {
    let double = CollectCalls::DoubleAnswer { answer: ms(500), pause: ms(1500) };
    let (rig, trunks, _, far) =
        circuits(1, R2Variant::Brazil, planned(R2::new(Variant::brazil()).collect_calls(double))).await;
    for is_collect in [false, true] {
        far.call_r2(if is_collect { R2Call::to("5551234").collect() } else { R2Call::to("5551234") });
        let call = offered(&trunks).await;
        call.answer();
        far.until(Exchange::is_answered).await.unwrap();
        for (after, is_answered) in [(400, true), (200, false), (1300, false), (200, !is_collect)] {
            sleep(ms(after)).await;
            assert_eq!(far.is_answered(), is_answered);
        }
        assert_eq!(call.state(), if is_collect { CallState::Released } else { CallState::Answered });
        drop(call);
        sleep(secs(10)).await;
    }
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_caller_on_a_one_way_circuit_gets_congestion() {
    let (rig, _trunks, _, far) = circuits(1, R2Variant::Itu, itu().traffic(mgc::Traffic::Outgoing)).await;
    far.call_r2(R2Call::to("5551234"));
    far.until(|it| it.r2_outcome() == Some(R2Outcome::Congestion)).await.unwrap();
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn an_answer_that_overtakes_the_result_does_not_make_a_free_call_charged() {
    for register in REGISTERS {
        let (_rig, trunks, _, far) = circuits(1, R2Variant::Itu, signalling(R2Variant::Itu, register)).await;
        far.set_behaviour(asking(R2Register::default().outcome(R2Outcome::FreeUncharged)));
        let mut call = trunks.dial(address("411"));
        far.until(|it| cycles(it).ends_with("<7")).await.unwrap();
        far.answer();
        until_event(&mut call, CallEvent::Answered).await;
        assert_eq!(call.record().charging, Some(mgc::Charging::Free), "{register:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn suspending_an_incoming_call_clears_back_and_resuming_answers_again() {
    let (_rig, trunks, _, far) = circuits(1, R2Variant::Itu, itu()).await;
    far.call_r2(R2Call::to("5551234"));
    let call = offered(&trunks).await;
    call.answer();
    far.until(Exchange::is_answered).await.unwrap();
    for (signal, is_answered) in [(Supervision::Suspend, false), (Supervision::Resume, true)] {
        call.supervise(signal).unwrap();
        sleep(secs(1)).await;
        assert_eq!((far.is_answered(), call.state()), (is_answered, CallState::Answered));
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_lacks_only_clear_back_still_gets_the_call_out() {
    let mut rig = Rig::new();
    let kind = TrunkKind::r2(R2Variant::Itu);
    let (trunks, site) = rig.trunks_with(2, itu(), kind, |it| it.rename_item("icas/cb", "icas/clb")).await;
    let mut call = trunks.dial(address("411"));
    until_event(&mut call, CallEvent::Progress).await;
    sleep(secs(3)).await;
    assert_eq!(site.far(1).r2_received().called, "411");
}
