//! Far registers that give up waiting, and reports that come late.

use mgc::Charging;
use mgc_sim::{Faults, R2Call, R2Outcome, R2Request};
use tokio::time::{sleep, timeout};

use super::*;

/// From so far into a call, every message takes `lasting` milliseconds, for as long as that.
async fn stall(site: &Site, after: u64, lasting: u64) {
    site.link.set_faults(Faults::new(1).delay(ms(5)..ms(6)));
    sleep(ms(after)).await;
    site.link.set_faults(Faults::new(1).delay(ms(lasting)..ms(lasting + 1)));
    sleep(ms(lasting)).await;
    site.link.set_faults(Faults::new(1).delay(ms(5)..ms(6)));
}

#[tokio::test(start_paused = true)]
async fn a_late_report_connects_no_other_number_and_changes_no_charge() {
    let lates = [(2000, 2500), (2000, 2050), (2000, 1020), (1000, 1050), (1000, 520)];
    for (variant, register) in each([R2Variant::Itu, R2Variant::Brazil, R2Variant::Mexico], GENERIC) {
        for (((patience, late), count), step) in each(each(lates, [1, 3]), 0..8) {
            let (_rig, trunks, site, _) = circuits(count, variant, signalling(variant, register)).await;
            let orders = R2Register::default().patience(ms(patience));
            let orders = if step % 2 == 0 { orders } else { orders.requests([R2Request::CallingNumber]) };
            (1..=count)
                .for_each(|it| site.far(it).set_behaviour(asking(orders.clone()).answers_after(secs(1))));
            let mut call = trunks.dial(from("77", "2001"));
            stall(&site, 40 + 130 * step, late).await;
            let what = format!("{variant:?} {register:?} {patience} {late} {count} {step}");
            while next(&mut call).await != CallEvent::Answered {
                assert!(call.record().release.is_none(), "{what}: {:?}", call.record().release);
            }
            let far = site.sim.exchange(call.termination().unwrap().as_str()).unwrap();
            let got = (far.r2_received().called, call.record().charging);
            assert_eq!(got, ("2001".into(), Some(Charging::Charged)), "{what}: {}", cycles(&far));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_slow_link_moves_no_call_whose_far_register_is_known_to_wait() {
    for register in GENERIC {
        let (_rig, trunks, site, far) =
            circuits(2, R2Variant::Itu, signalling(R2Variant::Itu, register).register_wait(secs(4))).await;
        site.link.set_faults(Faults::new(1).delay(ms(350)..ms(351)));
        assert_eq!(next(&mut trunks.dial(from("7", "2001"))).await, CallEvent::Accepted(Charging::Charged));
        assert_eq!(far.r2_received().called, "2001");
    }
}

#[tokio::test(start_paused = true)]
async fn a_late_report_of_a_callers_digit_is_not_taken_for_the_end_of_its_number() {
    for (variant, register) in each([R2Variant::Itu, R2Variant::Brazil, R2Variant::Mexico], GENERIC) {
        for ((late, is_last), step) in each(each([1100, 2100, 3000], [false, true]), 0..8) {
            let r2 = signalling(variant, register).digit_timeout(secs(2)).calling_after_called(is_last);
            let (_rig, trunks, site, far) = circuits(1, variant, r2).await;
            far.call_r2(R2Call::to("2001").from("77"));
            tokio::spawn(async move { stall(&site, 130 * step, late).await });
            let Ok(call) = timeout(secs(40), offered(&trunks)).await else { continue };
            call.accept(Charging::Charged);
            far.until(|it| it.r2_outcome().is_some()).await.unwrap();
            let what = format!("{variant:?} {register:?} {late} {is_last} {step}: {}", cycles(&far));
            assert_eq!(
                (call.address().called().as_str(), far.r2_outcome()),
                ("2001", Some(R2Outcome::FreeCharged)),
                "{what}"
            );
            assert!(call.address().calling().is_none_or(|it| it == &"77"), "{what}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_end_signal_that_gets_a1_is_followed_by_silence_until_the_pulse() {
    for (variant, register) in each([R2Variant::Itu, R2Variant::Colombia, R2Variant::Indonesia], GENERIC) {
        let (_rig, trunks, _, far) = circuits(1, variant, signalling(variant, register)).await;
        far.set_behaviour(asking(R2Register::default().acknowledges_end().asks_calling(false)));
        assert_eq!(next(&mut trunks.dial(address("42"))).await, CallEvent::Accepted(Charging::Charged));
        assert!(cycles(&far).starts_with(">4 <1 >2 <1 >15 <1 <3p >1 <"), "{register:?}: {}", cycles(&far));
    }
}

#[tokio::test(start_paused = true)]
async fn digits_that_come_after_the_far_register_has_ended_the_number_are_in_no_record() {
    for (register, wait) in each(GENERIC, (2200..3600).step_by(100)) {
        let (_rig, trunks, site, _) = circuits(1, R2Variant::Itu, signalling(R2Variant::Itu, register)).await;
        let behaviour = asking(R2Register::default().patience(secs(2))).answers_after(secs(1));
        site.far(1).set_behaviour(behaviour);
        let mut call = trunks.dial(from("7", "20").with_complete(false));
        sleep(ms(wait)).await;
        _ = call.send_digits("01".parse().unwrap()).and(call.end_digits());
        until_event(&mut call, CallEvent::Answered).await;
        let far = site.sim.exchange(call.termination().unwrap().as_str()).unwrap();
        assert_eq!(
            call.record().address.called().as_str(),
            far.r2_received().called,
            "{register:?} {wait}: {}",
            cycles(&far)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn whatever_befalls_a_call_that_starts_again_on_its_own_circuit_nothing_is_left() {
    for (mishap, wait) in each(0..5, [0, 50, 200]) {
        let (rig, trunks, site, far) =
            circuits(1, R2Variant::Itu, signalling(R2Variant::Itu, GENERIC[0])).await;
        far.set_behaviour(Behaviour::default().clears(mishap != 0));
        let mut call = trunks.dial(address("2001"));
        stall(&site, 100, 1500).await;
        far.until(|it| !it.is_seized()).await.unwrap();
        sleep(ms(wait)).await;
        match mishap {
            1 => call.release(mgc::Cause::NORMAL_CLEARING),
            2 => far.block(),
            3 => site.sim.reboot(),
            4 => trunks.block("*").await.unwrap(),
            _ => {}
        }
        end_of(&mut call).await;
        far.hang_up();
        far.unblock();
        trunks.unblock("*").await.unwrap();
        rig.assert_nothing_left().await;
        assert_eq!(states(&trunks).await, [mgc::CircuitState::Idle], "{mishap} {wait}");
    }
}
