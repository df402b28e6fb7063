//! How a compelled sequence ends, in causes and in tones.

use mgc::{CallState, Cause, Charging, CircuitState, Party, bridge};
use mgc_sim::{R2Call, R2Outcome, Tone};
use tokio::time::sleep;

use super::*;

#[tokio::test(start_paused = true)]
async fn each_result_of_the_far_end_has_its_cause() {
    use R2Outcome::*;
    let causes = [(Busy, 17), (Unallocated, 1), (OutOfOrder, 27), (InformationTone, 4), (Congestion, 34)];
    let others = [(CongestionInGroupA, 34), (InternationalCongestion, 34), (GroupB(9), 127)];
    for register in REGISTERS {
        let (rig, trunks, _, far) = circuits(1, R2Variant::Itu, signalling(R2Variant::Itu, register)).await;
        for (outcome, cause) in causes.into_iter().chain(others) {
            far.set_behaviour(asking(R2Register::default().outcome(outcome)));
            let ending = end_of(&mut trunks.dial(address("411"))).await;
            assert_eq!(ending, (Cause(cause), Party::FarEnd), "{register:?} {outcome:?}");
            sleep(secs(2)).await;
        }
        for (outcome, charging) in
            [(FreeCharged, Charging::Charged), (FreeUncharged, Charging::Free), (Accepted, Charging::Charged)]
        {
            far.set_behaviour(asking(R2Register::default().outcome(outcome)));
            let mut call = trunks.dial(address("411"));
            assert_eq!(next(&mut call).await, CallEvent::Accepted(charging), "{register:?} {outcome:?}");
            assert_eq!((call.record().charging, call.state()), (Some(charging), CallState::SettingUp));
            drop(call);
            sleep(secs(2)).await;
        }
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn each_cause_has_its_tone_of_group_b() {
    // The tones of Q.441, and then Brazil's.
    let tones = [
        (17, [3, 2]),
        (21, [3, 2]),
        (1, [5, 7]),
        (28, [5, 7]),
        (27, [8, 8]),
        (22, [2, 3]),
        (34, [4, 4]),
        (41, [4, 4]),
    ];
    for (index, variant) in [R2Variant::Itu, R2Variant::Brazil].into_iter().enumerate() {
        for register in [Register::EnBloc, GENERIC[2]] {
            let (rig, trunks, _, far) = circuits(1, variant, planned(signalling(variant, register))).await;
            for (cause, tone) in tones {
                far.call_r2(R2Call::to("5551234"));
                let call = offered(&trunks).await;
                // It is in a context, which it must not leave before the result has gone.
                call.local_sdp().await.unwrap();
                call.release(Cause(cause));
                sleep(secs(2)).await;
                assert!(
                    cycles(&far).ends_with(&format!("<{}", tone[index])),
                    "{register:?} {cause}: {}",
                    cycles(&far)
                );
                assert!(far.is_idle());
            }
            rig.assert_clean().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_call_that_ends_between_acceptance_and_answer_gets_a_tone_and_no_answer() {
    let (rig, trunks, _, far) = circuits(1, R2Variant::Itu, planned(R2::new(Variant::itu()))).await;
    for wait in [ms(10), secs(2)] {
        far.call_r2(R2Call::to("5551234"));
        let call = offered(&trunks).await;
        call.alert();
        sleep(wait).await;
        assert_eq!(far.tone() == Some(Tone::Ringback), wait == secs(2));
        call.release(Cause::USER_BUSY);
        far.until(|it| it.tone() == Some(Tone::Busy)).await.unwrap();
        assert_eq!((far.r2_outcome(), far.is_answered()), (Some(R2Outcome::FreeCharged), false));
        far.hang_up();
        sleep(secs(2)).await;
    }
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_bridge_passes_the_address_the_result_and_the_answer_between_the_annexes() {
    for registers in [[Register::Overlap, GENERIC[2]], [GENERIC[1], Register::EnBloc]] {
        let (mut rig, inward, _, caller) =
            circuits(1, R2Variant::Brazil, planned(signalling(R2Variant::Brazil, registers[0]))).await;
        let kind = TrunkKind::r2(R2Variant::Mexico);
        let (outward, site) =
            rig.trunks_with(1, signalling(R2Variant::Mexico, registers[1]), kind, |it| it).await;
        for outcome in [R2Outcome::FreeUncharged, R2Outcome::Busy] {
            let called = site.far(1);
            called.set_behaviour(
                asking(R2Register::default().length(7).outcome(outcome)).answers_after(secs(1)),
            );
            caller.call_r2(R2Call::to("5551234").from("42").category(2));
            let incoming = soon(inward.incoming()).await.unwrap();
            let outgoing = outward.dial(incoming.address().clone());
            let bridged = tokio::spawn(bridge(incoming, outgoing));
            caller.until(|it| it.r2_outcome() == Some(outcome)).await.unwrap();
            let got = called.r2_received();
            assert_eq!(
                (&*got.called, got.calling, got.category),
                ("5551234", Some(mgc_sim::Calling::Number("42".into())), Some(2))
            );
            if outcome == R2Outcome::FreeUncharged {
                caller.until(|it| it.is_answered() && it.hears(&called) && called.hears(it)).await.unwrap();
                caller.hang_up();
                assert_eq!(bridged.await.unwrap().incoming.charging, Some(Charging::Free));
            }
            sleep(secs(3)).await;
        }
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_register_failure_moves_an_outgoing_call_unless_the_address_is_at_fault() {
    let annex_a = ["RTO", "ADR", "ERR", "SME", "INC"].map(|code| (Register::EnBloc, code));
    for (register, code) in annex_a.into_iter().chain(["ERR", "TO", "NOL"].map(|code| (GENERIC[2], code))) {
        let (rig, trunks, site, far) =
            circuits(2, R2Variant::Itu, signalling(R2Variant::Itu, register)).await;
        let mut call = trunks.dial(address("5551234"));
        far.until(|it| it.r2_signals().len() > 2).await.unwrap();
        far.fail(code).unwrap();
        if code == "INC" {
            assert_eq!(end_of(&mut call).await.0, Cause::INVALID_NUMBER_FORMAT);
        } else {
            assert_eq!(next(&mut call).await, CallEvent::Rerouted(site.far(2).id().clone()), "{code}");
            until_event(&mut call, CallEvent::Progress).await;
            assert_eq!(site.far(2).r2_received().called, "5551234");
            assert_eq!(states(&trunks).await[0] == CircuitState::Quarantined, code == "SME");
        }
        drop(call);
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn cskt_ends_a_call_that_gets_no_result_and_its_refusal_is_survived() {
    for is_read_only in [false, true] {
        let mut rig = Rig::new();
        let config = planned(R2::new(Variant::itu()).keep_alive(secs(2)));
        let equip = |it: mgc_sim::SimGatewayBuilder| if is_read_only { it.read_only_cskt() } else { it };
        let (trunks, site) = rig.trunks_with(1, config, TrunkKind::r2(R2Variant::Itu), equip).await;
        for _ in 0..2 {
            site.far(1).call_r2(R2Call::to("5551234"));
            let (mut call, start) = (offered(&trunks).await, tokio::time::Instant::now());
            assert_eq!(end_of(&mut call).await, (Cause::TIMER_EXPIRED, Party::Controller));
            assert_eq!(start.elapsed().as_secs(), if is_read_only { 10 } else { 2 });
            sleep(secs(3)).await;
        }
        assert_eq!(
            site.sim.refusals().iter().filter(|it| it.code.0 == 534).count(),
            usize::from(is_read_only)
        );
        rig.assert_nothing_left().await;
    }
}
