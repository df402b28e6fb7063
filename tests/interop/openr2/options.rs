//! The settings of `R2` and of its group that the far end can observe.

use std::time::Duration;

use mgc::r2::{DoubleAnswer, Pace, Supplement};
use mgc::{CallEvent, Cause, Charging, TrunkConfig};
use tokio::time::{Instant, sleep};

use super::countries::*;
use super::gateway::FORCED_RELEASE;
use super::rig::{Rig, cause, next};

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn an_unanswered_outgoing_call_ends_with_cause_19() {
    for pace in PACES {
        let default = TrunkConfig::new(ITU.ours(pace));
        for (ours, seconds) in [(default.clone().answer_timeout(Duration::from_secs(20)), 20), (default, 180)]
        {
            let rig = Rig::start(ours, &ITU.theirs()).await;
            let (mut call, accepted) = (rig.ringing_out().await, Instant::now());
            assert_eq!(cause(&mut call).await, Cause::NO_ANSWER);
            assert_eq!(accepted.elapsed().as_secs_f64().round() as u64, seconds);
            rig.expect(&CLEARED).await;
            rig.is_free().await;
        }
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn immediate_accept_needs_no_group_b_for_a_charged_call() {
    for (country, pace) in everywhere().filter(|(country, _)| !country.is_among(&["BR", "CN", "MX"])) {
        // This exchange has no tone for the change to group B, and fails the call if it gets one.
        let theirs = country.theirs().set("mf_ga_tones.request_change_to_g2=-");
        let rig = Rig::start(planned(country.ours(pace).immediate_accept(true)), &theirs).await;
        let call = rig.ringing_in().await;
        assert_eq!((call.address().called().as_str(), calling(call.address())), (CALLED, Some(CALLING)));
        call.answer();
        rig.expect(&["answered"]).await;
        rig.hang_up(call).await;
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn immediate_accept_leaves_other_results_to_group_b() {
    for pace in PACES {
        let rig = Rig::start(planned(ITU.ours(pace).immediate_accept(true)), &ITU.theirs()).await;
        rig.incoming(CALLED, CALLING, ORDINARY).await.release(Cause::USER_BUSY);
        rig.expect(&["disconnected Busy Number", "ended"]).await;
        rig.is_free().await;

        let mut call = rig.incoming(CALLED, CALLING, ORDINARY).await;
        call.accept(Charging::Free);
        rig.expect(&["accepted free"]).await;
        // The change to group B has brought the final category.
        let CallEvent::Special(special) = next(&mut call).await else { panic!("expected a supplement") };
        assert!(special.get::<Supplement>().is_some());
        rig.is_hung_up(call).await;
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn forced_release_ends_a_call_at_once_in_both_directions() {
    let ours = BRAZIL.ours(Pace::Sequence).forced_release(FORCED_RELEASE.parse().unwrap());
    let rig = Rig::start(planned(ours), &BRAZIL.theirs()).await;
    let call = rig.ringing_in().await;
    call.answer();
    rig.expect(&["answered"]).await;
    call.release(Cause::NORMAL_CLEARING);
    rig.expect(&["disconnected Forced Release", "ended"]).await;
    rig.is_free().await;

    let mut call = rig.ringing_out().await;
    rig.is_answered(&mut call).await;
    let released = Instant::now();
    rig.tell_about(&call, "release", "Forced Release");
    assert_eq!(cause(&mut call).await, Cause::NORMAL_CLEARING);
    rig.expect(&["ended"]).await;
    assert!(released.elapsed() < Duration::from_millis(500));
    rig.is_free().await;
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn the_caller_can_be_asked_for_after_a_number_of_open_length() {
    for (country, pace) in everywhere() {
        let rig = Rig::start(country.ours(pace).calling_after_called(true), &country.theirs()).await;
        let call = rig.ringing_in().await;
        assert_eq!(call.address().called(), &CALLED);
        // In China OpenR2 sends no calling number.
        assert_eq!(calling(call.address()), (country.0 != "CN").then_some(CALLING));
        rig.is_hung_up(call).await;
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn a_group_can_keep_its_calling_numbers_to_itself() {
    for pace in PACES {
        let rig = Rig::start(ITU.ours(pace).sends_calling(false), &ITU.theirs()).await;
        let mut call = rig.trunks.dial(address());
        rig.expect(&[&format!("offered {CALLED} from -, {ORDINARY}"), "accepted"]).await;
        assert_eq!(next(&mut call).await, CallEvent::Accepted(Charging::Charged));
        rig.hang_up(call).await;
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn the_charging_of_a_group_overrules_the_application() {
    let cases = [(Charging::Free, Charging::Charged, "free"), (Charging::Charged, Charging::Free, "charged")];
    for (group, application, name) in cases {
        let rig = Rig::start(planned(ITU.ours(Pace::Sequence).charging(group)), &ITU.theirs()).await;
        let call = rig.incoming(CALLED, CALLING, ORDINARY).await;
        call.accept(application);
        rig.expect(&[&format!("accepted {name}")]).await;
        rig.is_hung_up(call).await;
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn called_length_ends_a_number_that_has_more_digits() {
    for (country, pace) in everywhere().filter(|(country, _)| country.0 != "CN") {
        let rig = Rig::start(country.ours(pace).called_length(4), &country.theirs()).await;
        let call = rig.ringing_in().await;
        assert_eq!(
            (call.address().called().as_str(), calling(call.address())),
            (&CALLED[..4], Some(CALLING))
        );
        rig.is_hung_up(call).await;
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn a_double_answer_drops_only_a_caller_that_does_not_wait_out_its_pause() {
    let twice = DoubleAnswer::new(Duration::from_secs(1), Duration::from_secs(2));
    // OpenR2 releases at a clear back, as the network does for a collect call, unless it is told to wait.
    let rig = Rig::start(planned(BRAZIL.ours(Pace::Sequence)), &BRAZIL.theirs()).await;
    let mut call = rig.ringing_in().await;
    call.send_special(twice).unwrap();
    call.answer();
    rig.expect(&["answered", CLEARED[0], CLEARED[1]]).await;
    assert_eq!(cause(&mut call).await, Cause::NORMAL_CLEARING);
    rig.is_free().await;

    rig.tell("set timers.r2_metering_pulse=2500");
    let call = rig.ringing_in().await;
    call.send_special(twice).unwrap();
    call.answer();
    rig.expect(&["answered"]).await;
    let answered = Instant::now();
    rig.expect(&["metered"]).await;
    assert_eq!(answered.elapsed().as_secs_f64().round() as u64, 3);
    rig.is_hung_up(call).await;

    // The next call is answered once.
    let call = rig.ringing_in().await;
    call.answer();
    rig.expect(&["answered"]).await;
    sleep(Duration::from_secs(5)).await;
    rig.is_hung_up(call).await;
}
