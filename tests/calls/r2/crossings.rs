//! Commands for an outgoing call that reach the gateway too late.

use mgc_sim::{R2Call, R2Outcome, R2Request, Refusing};
use tokio::time::sleep;

use super::*;
use crate::sieve::*;

#[tokio::test(start_paused = true)]
async fn a_calling_digit_that_crosses_the_far_registers_timeout_never_joins_the_called_number() {
    // Either the request for the digit is late, or the digit itself.
    for way in [Way::ToController, Way::ToGateway] {
        let r2 = signalling(R2Variant::China, Register::Generic(Pace::Tone));
        let (_rig, trunks, site, sieve) = sieved_trunks(1, r2, TrunkKind::r2(R2Variant::China)).await;
        let far = site.far(1);
        far.set_behaviour(asking(R2Register::default().length(7).requests([R2Request::CallingNumber])));
        let _call = trunks.dial(from("99999999", "5551234"));
        far.until(|it| cycles(it).contains(">9")).await.unwrap();
        sieve.catch(way, "", Fate::Hold);
        sleep(secs(6)).await;
        sieve.open().await;
        let is_wrong = |it: &Exchange| {
            it.r2_outcome() == Some(R2Outcome::FreeCharged) && it.r2_received().called != "5551234"
        };
        assert!(far.until(is_wrong).await.is_err(), "{way:?}: {}", cycles(&far));
    }
}

#[tokio::test(start_paused = true)]
async fn a_seizure_that_arrives_after_the_audit_that_looked_for_it_is_cleared() {
    // The controller looks for the circuit in every context and in the null one, and then clears it.
    for (overtaken_by, is_crossed) in (1..=5).flat_map(|count| [(count, false), (count, true)]) {
        let r2 = signalling(R2Variant::Itu, Register::EnBloc);
        let (rig, trunks, site, sieve) = sieved_trunks(1, r2, TrunkKind::r2(R2Variant::Itu)).await;
        let far = site.far(1);
        // The first call shows that the gateway takes every form.
        drop(answered(&trunks, &far).await);
        sleep(secs(5)).await;
        site.link.set_faults(mgc_sim::Faults::new(1).delay(ms(10)..ms(11)));
        let (passed, mut counted) = tokio::sync::watch::channel(0);
        sieve.set(move |way, text| match way {
            Way::ToGateway if text.contains("SG{bcas/sz}") => Fate::Hold,
            Way::ToGateway if text.contains("V=ds/1") || text.contains("MF=ds/1") => {
                passed.send_modify(|count| *count += 1);
                Fate::Pass
            }
            _ => Fate::Pass,
        });
        let call = trunks.dial(address("5551234"));
        // A seizure from the far end, given up at once, makes the controller take the circuit for an incoming call.
        if is_crossed {
            sleep(secs(1)).await;
            far.call_r2(R2Call::to("5551234"));
            sleep(ms(500)).await;
            far.hang_up();
        }
        _ = tokio::time::timeout(secs(50), counted.wait_for(|count| *count >= overtaken_by)).await;
        sieve.open().await;
        far.until(Exchange::is_seized).await.unwrap();
        drop(call);
        // The wait for an address that never comes, and then for the release.
        sleep(secs(90 + 30 + 10)).await;
        assert!(far.is_idle(), "{overtaken_by} {is_crossed}");
        drop(answered(&trunks, &far).await);
        rig.assert_nothing_left().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_pulse_that_follows_a_late_request_is_not_taken_for_the_reply_to_a_digit() {
    for (variant, late) in each([R2Variant::Brazil, R2Variant::Argentina], (900..1600).step_by(50)) {
        let (mut rig, sieve) = (Rig::new(), Sieve::default());
        let site = sieve.site(&mut rig, |it| {
            it.trunks("ds/1", TrunkKind::r2(variant)).lacks("timestamps".parse().unwrap(), Refusing::Silence)
        });
        let r2 = signalling(variant, Register::Generic(Pace::Section));
        let (trunks, far) = (TrunkGroup::attach(&site.gateway, "ds/1", r2).unwrap(), site.far(1));
        soon(trunks.ready()).await.unwrap();
        sleep(secs(1)).await;
        let register = R2Register::default().patience(secs(1)).requests([R2Request::CallingNumber]);
        far.set_behaviour(asking(register).answers_after(secs(1)));
        let mut call = trunks.dial(from("46", "5551230"));
        far.until(|it| cycles(it).contains(">6")).await.unwrap();
        sieve.catch(Way::ToController, "N=ds/1", Fate::Hold);
        sleep(ms(late + 200)).await;
        sieve.open().await;
        until_event(&mut call, CallEvent::Answered).await;
        assert_eq!(far.r2_received().called, "5551230", "{variant:?} {late}: {}", cycles(&far));
    }
}

#[tokio::test(start_paused = true)]
async fn the_time_that_a_seizure_waits_in_the_controller_is_not_the_far_registers() {
    // Under the third pace this call takes no second command.
    for register in [GENERIC[0], GENERIC[1]] {
        let r2 = signalling(R2Variant::Itu, register);
        let (rig, trunks, site, sieve) = sieved_trunks(2, r2, TrunkKind::r2(R2Variant::Itu)).await;
        let orders = asking(R2Register::default().requests([R2Request::CallingNumber]).length(4));
        (1..=2).for_each(|it| site.far(it).set_behaviour(orders.clone()));
        // The call's context is busy until this reply comes, long after its first circuit has failed.
        sieve.hold_reply_to("MF=ds/1{SG{icascgen");
        let mut call = trunks.dial(from("77", "2001"));
        sleep(ms(500)).await;
        site.far(1).fail("SME").unwrap();
        sleep(secs(3)).await;
        sieve.open().await;
        assert_eq!(next(&mut call).await, CallEvent::Rerouted("ds/2".parse().unwrap()));
        assert_eq!(next(&mut call).await, CallEvent::Accepted(mgc::Charging::Charged), "{register:?}");
        let is_seizure = |it: &&String| it.contains("ds/2") && it.contains("SG{bcas/sz}");
        assert_eq!(rig.take_commands().iter().filter(is_seizure).count(), 1, "{register:?}");
    }
}
