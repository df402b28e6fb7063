//! The signals of group B, in both directions.

use mgc::{CallEvent, Cause, Charging};

use super::countries::*;
use super::rig::{Rig, cause, next};

/// OpenR2's name for each refusal, and its cause.
const REFUSALS: [(&str, Cause); 5] = [
    ("Busy Number", Cause::USER_BUSY),
    ("Network Congestion", Cause::NO_CIRCUIT_AVAILABLE),
    ("Unallocated Number", Cause::UNALLOCATED_NUMBER),
    ("Line Out Of Order", Cause::DESTINATION_OUT_OF_ORDER),
    ("Number Changed", Cause::NUMBER_CHANGED),
];

/// Those that OpenR2 has a tone for, each with the refusal that its tone is read as.
fn refusals(country: Country) -> impl Iterator<Item = [(&'static str, Cause); 2]> {
    REFUSALS.into_iter().filter_map(move |refusal| match refusal.1 {
        Cause::NUMBER_CHANGED if country.0 != "BR" => None,
        Cause::UNALLOCATED_NUMBER if country.0 == "MX" => Some([refusal, REFUSALS[0]]),
        _ => Some([refusal; 2]),
    })
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn charging_means_the_same_at_both_ends() {
    for (country, pace) in everywhere() {
        let rig = Rig::start(planned(country.ours(pace)), &country.theirs()).await;
        for (charging, name) in [(Charging::Charged, "charged"), (Charging::Free, "free")] {
            rig.tell(&format!("verdict {name}"));
            let mut call = rig.trunks.dial(address());
            rig.expect(&[OFFER, "accepted"]).await;
            assert_eq!(next(&mut call).await, CallEvent::Accepted(charging));
            rig.hang_up(call).await;

            let call = rig.incoming(CALLED, CALLING, ORDINARY).await;
            call.accept(charging);
            rig.expect(&[&format!("accepted {name}")]).await;
            rig.is_hung_up(call).await;
        }
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn a_refused_outgoing_call_ends_with_the_cause_of_its_tone() {
    for (country, pace) in everywhere() {
        let rig = Rig::start(country.ours(pace), &country.theirs()).await;
        for [(sent, _), (_, read)] in refusals(country) {
            rig.tell(&format!("verdict {sent}"));
            assert_eq!(cause(&mut rig.trunks.dial(address())).await, read);
            rig.expect(&[OFFER, CLEARED[0], CLEARED[1]]).await;
            rig.is_free().await;
        }
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn a_refused_incoming_call_gets_the_tone_of_its_cause() {
    for (country, pace) in everywhere() {
        let rig = Rig::start(planned(country.ours(pace)), &country.theirs()).await;
        for [(_, sent), (read, _)] in refusals(country) {
            rig.incoming(CALLED, CALLING, ORDINARY).await.release(sent);
            rig.expect(&[&format!("disconnected {read}"), "ended"]).await;
            rig.is_free().await;
        }
    }
}

/// OpenR2 takes B-2 for a kind of acceptance, so that its caller hears the tone. We end the call with cause 4.
#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn the_information_tone_of_q441_is_never_charged() {
    for pace in PACES {
        let rig = Rig::start(planned(ITU.ours(pace)), &ITU.theirs()).await;
        rig.incoming(CALLED, CALLING, ORDINARY).await.release(Cause::SEND_INFORMATION_TONE);
        rig.expect(&["accepted free"]).await;
        rig.tell("release 0 Normal Clearing");
        rig.expect(&["ended"]).await;
        rig.is_free().await;

        rig.tell("verdict special");
        assert_eq!(cause(&mut rig.trunks.dial(address())).await, Cause::SEND_INFORMATION_TONE);
        rig.expect(&[OFFER, CLEARED[0], CLEARED[1]]).await;
        rig.is_free().await;
    }
}

/// It is the tone that OpenR2 sends there for a special call.
#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn b6_in_brazil_is_a_free_line_and_charged() {
    for pace in PACES {
        let rig = Rig::start(BRAZIL.ours(pace), &BRAZIL.theirs()).await;
        rig.tell("verdict special");
        rig.hang_up(rig.ringing_out().await).await;
    }
}
