//! What carriers differ in: acceptance, charging, forced release, DTMF and the line timers.

use mgc::r2::{CollectCalls, DoubleAnswer, Location, MeteringPulses, ResultTone, Tone};
use mgc::{Cause, Charging, CircuitState, Party, bridge};
use mgc_sim::{R2Call, R2Outcome, SimGatewayBuilder};
use tokio::time::{Instant, sleep};

use super::*;

/// The far end calls, and the application does this with the call. Gives the far end's result.
async fn result_of(trunks: &TrunkGroup, far: &Exchange, act: impl FnOnce(&Call)) -> R2Outcome {
    far.call_r2(R2Call::to("5551234").from("42"));
    let call = offered(trunks).await;
    act(&call);
    far.until(|it| it.r2_outcome().is_some()).await.unwrap();
    far.hang_up();
    sleep(secs(3)).await;
    far.r2_outcome().unwrap()
}

#[tokio::test(start_paused = true)]
async fn immediate_accept_ends_in_group_a_and_any_other_result_in_group_b() {
    use R2Variant::*;
    for ((variant, last), register) in each([(Venezuela, "<6"), (Itu, "<6"), (Indonesia, "<5")], REGISTERS) {
        let (rig, trunks, _, far) =
            circuits(1, variant, planned(signalling(variant, register).immediate_accept(true))).await;
        let outcome = result_of(&trunks, &far, Call::alert).await;
        // En bloc the gateway has changed to group B by itself.
        if register == Register::EnBloc {
            assert!(outcome == R2Outcome::FreeCharged && rig.take_commands().concat().contains("lsts=NK"));
        } else {
            assert!(
                outcome == R2Outcome::Accepted && cycles(&far).ends_with(last),
                "{register:?}: {}",
                cycles(&far)
            );
        }
        assert_eq!(result_of(&trunks, &far, |it| it.accept(Charging::Free)).await, R2Outcome::FreeUncharged);
        assert_eq!(result_of(&trunks, &far, |it| it.release(Cause::USER_BUSY)).await, R2Outcome::Busy);
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_groups_charging_overrides_the_applications_and_is_in_the_record() {
    for register in REGISTERS {
        let (_rig, trunks, _, far) = circuits(
            1,
            R2Variant::Itu,
            planned(signalling(R2Variant::Itu, register).charging(Charging::Free)),
        )
        .await;
        far.call_r2(R2Call::to("5551234"));
        let mut call = offered(&trunks).await;
        call.accept(Charging::Charged);
        call.answer();
        far.until(Exchange::is_answered).await.unwrap();
        far.hang_up();
        assert_eq!(
            (far.r2_outcome(), soon(call.finished()).await.charging),
            (Some(R2Outcome::FreeUncharged), Some(Charging::Free))
        );
    }
}

#[tokio::test(start_paused = true)]
async fn results_keep_their_meaning_however_the_gateway_names_them() {
    use R2Outcome::*;
    for (variant, by_number) in each([R2Variant::Brazil, R2Variant::Colombia, R2Variant::Itu], [false, true])
    {
        let (mut rig, r2) = (Rig::new(), signalling(variant, Register::EnBloc).names_by_number(by_number));
        let kind = TrunkKind::r2(variant).names_by_number(by_number);
        let (trunks, site) =
            rig.trunks_with(1, planned(r2.collect_calls(CollectCalls::Refuse)), kind, |it| it).await;
        let far = site.far(1);
        for (outcome, charging, cause) in [
            (FreeCharged, Some(Charging::Charged), 16),
            (FreeUncharged, Some(Charging::Free), 16),
            (Busy, None, 17),
            (Unallocated, None, 1),
            (OutOfOrder, None, 27),
            (Congestion, None, 34),
        ] {
            let act =
                |it: &Call| charging.map_or_else(|| it.release(Cause(cause)), |charging| it.accept(charging));
            assert_eq!(result_of(&trunks, &far, act).await, outcome, "{variant:?} {by_number}");
            far.set_behaviour(asking(R2Register::default().length(3).outcome(outcome)));
            let mut call = trunks.dial(address("411"));
            sleep(secs(3)).await;
            call.release(Cause::NORMAL_CLEARING);
            let record = soon(call.finished()).await;
            assert_eq!(
                (record.charging, ending(&record).0),
                (charging, Cause(cause)),
                "{variant:?} {by_number}"
            );
            sleep(secs(3)).await;
        }
        if variant == R2Variant::Brazil {
            far.call_r2(R2Call::to("5551234").category(8));
            sleep(secs(5)).await;
            assert!(cycles(&far).ends_with(">8 <7"), "{by_number}: {}", cycles(&far));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_national_result_passes_by_its_number_and_congestion_with_its_place() {
    for register in REGISTERS {
        let (_rig, trunks, _, far) =
            circuits(1, R2Variant::Itu, planned(signalling(R2Variant::Itu, register))).await;
        for number in [1, 9, 15] {
            let tone = ResultTone(Tone::new(number).unwrap());
            let refuse = |it: &Call| it.send_special(tone).map(|()| it.release(Cause::USER_BUSY)).unwrap();
            assert_eq!(result_of(&trunks, &far, refuse).await, R2Outcome::GroupB(number), "{register:?}");
            far.set_behaviour(asking(R2Register::default().outcome(R2Outcome::GroupB(number))));
            assert_eq!(
                soon(trunks.dial(address("411")).finished()).await.detail(),
                Some(&tone),
                "{register:?}"
            );
            sleep(secs(3)).await;
        }
        for (outcome, place) in [
            (R2Outcome::CongestionInGroupA, Location::National),
            (R2Outcome::InternationalCongestion, Location::International),
        ] {
            far.set_behaviour(asking(R2Register::default().outcome(outcome)));
            assert_eq!(
                soon(trunks.dial(address("411")).finished()).await.detail(),
                Some(&place),
                "{register:?}"
            );
            sleep(secs(3)).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn with_cskt_zero_the_gateway_accepts_by_itself_and_a_refused_caller_hears_a_tone() {
    for register in [Register::EnBloc, Register::Overlap] {
        let (rig, trunks, _, far) =
            circuits(1, R2Variant::Itu, planned(signalling(R2Variant::Itu, register).keep_alive(secs(0))))
                .await;
        for answers in [true, false] {
            far.call_r2(R2Call::to("5551234"));
            let call = offered(&trunks).await;
            far.until(|it| it.r2_outcome().is_some()).await.unwrap();
            if answers {
                call.answer()
            } else {
                call.release(Cause::USER_BUSY)
            }
            far.until(|it| if answers { it.is_answered() } else { it.tone() == Some(mgc_sim::Tone::Busy) })
                .await
                .unwrap();
            far.hang_up();
            sleep(secs(3)).await;
        }
        let commands = rig.take_commands().concat();
        assert!(commands.contains("icasc/cskt=0") && !commands.contains("cprs"));
        rig.assert_clean().await;
    }
}

async fn forcing(
    variant: R2Variant,
    equip: fn(SimGatewayBuilder) -> SimGatewayBuilder,
) -> (Rig, TrunkGroup, Exchange) {
    let (mut rig, r2) =
        (Rig::new(), signalling(variant, Register::EnBloc).forced_release("simr2/frel".parse().unwrap()));
    let (trunks, site) = rig.trunks_with(2, planned(r2), TrunkKind::r2(variant), equip).await;
    (rig, trunks, site.far(1))
}

#[tokio::test(start_paused = true)]
async fn a_forced_release_frees_the_circuit_at_once_and_a_gateway_without_it_clears_back() {
    for has_it in [true, false] {
        let (rig, trunks, far) =
            forcing(R2Variant::Brazil, if has_it { SimGatewayBuilder::forced_release } else { |it| it })
                .await;
        far.set_behaviour(Behaviour::default().holds(secs(20)));
        far.call_r2(R2Call::to("5551234"));
        let call = offered(&trunks).await;
        call.answer();
        far.until(Exchange::is_answered).await.unwrap();
        call.release(Cause::NORMAL_CLEARING);
        let start = Instant::now();
        far.until(Exchange::is_idle).await.unwrap();
        assert_eq!(start.elapsed().as_secs(), if has_it { 0 } else { 20 });
        rig.assert_nothing_left().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_forced_release_ends_an_outgoing_call_without_the_wait_for_a_second_answer() {
    for (is_forced, seconds) in [(true, 0), (false, 3)] {
        let (rig, trunks, far) = forcing(R2Variant::Brazil, SimGatewayBuilder::forced_release).await;
        let mut call = answered(&trunks, &far).await;
        let start = Instant::now();
        if is_forced {
            far.force_release()
        } else {
            far.hang_up()
        }
        assert_eq!(
            (end_of(&mut call).await, start.elapsed().as_secs()),
            ((Cause::NORMAL_CLEARING, Party::FarEnd), seconds)
        );
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_metering_pulse_with_the_bits_of_a_forced_release_drops_no_call() {
    let (_rig, trunks, far) = forcing(R2Variant::Argentina, SimGatewayBuilder::forced_release).await;
    let mut call = answered(&trunks, &far).await;
    far.force_release();
    sleep(ms(150)).await;
    far.answer();
    assert_eq!(next_special::<MeteringPulses>(&mut call).await, MeteringPulses(1));
}

#[tokio::test(start_paused = true)]
async fn a_wrong_name_for_forced_release_costs_no_outgoing_call() {
    let (rig, trunks, far) = forcing(R2Variant::Brazil, |it| it).await;
    for _ in 0..2 {
        let mut call = answered(&trunks, &far).await;
        assert!(rig.take_commands().concat().contains("bcas/sza{EM{SG"));
        far.hang_up();
        assert_eq!(end_of(&mut call).await, (Cause::NORMAL_CLEARING, Party::FarEnd));
        sleep(secs(2)).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_double_answer_for_one_call_drops_that_collect_call_and_no_other() {
    let (_rig, trunks, _, far) = circuits(1, R2Variant::Brazil, planned(R2::new(Variant::brazil()))).await;
    for (is_collect, is_doubled, is_late) in
        [(true, true, false), (true, true, true), (true, false, false), (false, true, false)]
    {
        far.call_r2(if is_collect { R2Call::to("5551234").collect() } else { R2Call::to("5551234") });
        let call = offered(&trunks).await;
        call.alert();
        sleep(secs(2 * u64::from(is_late))).await;
        if is_doubled {
            call.send_special(DoubleAnswer::new(ms(400), ms(400))).unwrap();
        }
        call.answer();
        sleep(secs(10)).await;
        assert_eq!(far.is_answered(), !(is_collect && is_doubled), "{is_collect} {is_doubled} {is_late}");
        far.hang_up();
        sleep(secs(3)).await;
    }
}

#[tokio::test(start_paused = true)]
async fn numbers_pass_in_dtmf_in_place_of_a_register() {
    for register in [Register::EnBloc, GENERIC[2]] {
        let r2 = signalling(R2Variant::Venezuela, register).dtmf_incoming(true).dtmf_outgoing(true);
        let (rig, trunks, site, caller) = circuits(2, R2Variant::Venezuela, planned(r2)).await;
        let called = site.far(2);
        called.set_behaviour(asking(R2Register::default().dtmf()).answers_after(secs(2)));
        caller.call_r2(R2Call::to("5551234").dtmf());
        let incoming = soon(trunks.incoming()).await.unwrap();
        let outgoing = trunks.dial(incoming.address().clone());
        let bridged = tokio::spawn(bridge(incoming, outgoing));
        caller.until(|it| it.is_answered() && it.hears(&called) && called.hears(it)).await.unwrap();
        assert_eq!((&*called.received(), cycles(&caller) + &cycles(&called)), ("5551234", String::new()));
        caller.hang_up();
        soon(bridged).await.unwrap();

        sleep(secs(3)).await;
        caller.call_r2(R2Call::to("6").dtmf());
        caller.until(|it| it.tone().is_some()).await.unwrap();
        caller.hang_up();
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_number_in_dtmf_waits_until_it_is_complete() {
    let (_rig, trunks, _, far) =
        circuits(1, R2Variant::Itu, R2::new(Variant::itu()).dtmf_outgoing(true)).await;
    far.set_behaviour(asking(R2Register::default().dtmf()).answers_after(secs(1)));
    let mut call = trunks.dial(address("*2").with_complete(false));
    sleep(secs(2)).await;
    assert!(far.is_idle());
    call.send_digits("1".parse().unwrap()).and(call.end_digits()).unwrap();
    until_event(&mut call, CallEvent::Answered).await;
    assert_eq!(far.received(), "E21");
}

#[tokio::test(start_paused = true)]
async fn the_line_timers_are_the_groups_own() {
    let r2 = R2::new(Variant::itu())
        .acknowledgement_timeout(secs(2))
        .release_timeout(secs(6))
        .answer_delay(secs(1));
    let (_rig, trunks, _, far) = circuits(1, R2Variant::Itu, planned(r2.double_seizure_hold(secs(3)))).await;
    far.set_behaviour(Behaviour::default().clears(false));
    far.call_r2(R2Call::to("5551234"));
    let call = offered(&trunks).await;
    call.answer();
    let start = Instant::now();
    far.until(Exchange::is_answered).await.unwrap();
    assert_eq!(start.elapsed().as_secs(), 1);
    drop(call);
    for (wait, state) in [(5, CircuitState::Clearing), (2, CircuitState::Quarantined)] {
        sleep(secs(wait)).await;
        assert_eq!(states(&trunks).await, [state]);
    }
    far.hang_up();
    sleep(secs(60)).await;

    far.set_behaviour(Behaviour::default().winks(false));
    let (mut call, start) = (trunks.dial(address("411")), Instant::now());
    sleep(ms(10)).await;
    far.call_r2(R2Call::to("5551234"));
    far.until(Exchange::is_idle).await.unwrap();
    assert_eq!(start.elapsed().as_secs(), 3);
    end_of(&mut call).await;
    sleep(secs(60)).await;

    let start = Instant::now();
    end_of(&mut trunks.dial(address("411"))).await;
    assert_eq!(start.elapsed().as_secs(), 2);
}

#[tokio::test(start_paused = true)]
async fn an_unanswered_r2_call_ends_with_cause_19_and_an_answered_one_does_not() {
    for register in REGISTERS {
        let config = TrunkConfig::new(signalling(R2Variant::Itu, register)).answer_timeout(secs(40));
        let (rig, trunks, _, far) = circuits(1, R2Variant::Itu, config).await;
        let mut call = trunks.dial(address("411"));
        until_event(&mut call, CallEvent::Progress).await;
        let start = Instant::now();
        assert_eq!((end_of(&mut call).await.0, start.elapsed().as_secs()), (Cause::NO_ANSWER, 40));
        sleep(secs(2)).await;
        let call = answered(&trunks, &far).await;
        sleep(secs(400)).await;
        assert_eq!(call.record().release, None);
        drop(call);
        rig.assert_clean().await;
    }
}
