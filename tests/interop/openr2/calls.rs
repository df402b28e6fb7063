//! Whole calls, in every variant and at every pace.

use mgc::{CallEvent, Charging};

use super::countries::*;
use super::exchange::Setup;
use super::rig::{Rig, next};

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn an_outgoing_call_is_answered_and_either_end_frees_its_circuit() {
    for (country, pace) in everywhere() {
        for order in ["calling_first=1", "calling_first=0"] {
            let rig = Rig::start(country.ours(pace), &country.theirs().set(order)).await;
            // The third call takes a circuit that has been used, however the group hunts.
            for is_ours_to_end in [true, false, true] {
                let mut call = rig.ringing_out().await;
                rig.is_answered(&mut call).await;
                if is_ours_to_end { rig.hang_up(call).await } else { rig.is_hung_up(call).await }
            }
        }
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn an_incoming_call_is_answered_and_either_end_frees_its_circuit() {
    for (country, pace) in everywhere() {
        let rig = Rig::start(planned(country.ours(pace)), &country.theirs()).await;
        for is_ours_to_end in [true, false, true] {
            let call = rig.ringing_in().await;
            assert_eq!(call.address().called(), &CALLED);
            // In China A-1 asks for a digit of either number, and OpenR2 always reads it as the called one.
            assert_eq!(calling(call.address()), (country.0 != "CN").then_some(CALLING));
            assert!(!call.address().is_withheld());
            call.answer();
            rig.expect(&["answered"]).await;
            if is_ours_to_end { rig.hang_up(call).await } else { rig.is_hung_up(call).await }
        }
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn an_outgoing_number_of_open_length_ends_by_its_signal_or_by_silence() {
    for (country, pace) in everywhere() {
        for order in ["calling_first=1", "calling_first=0"] {
            let theirs = Setup { called_length: 20, ..country.theirs() }.set(order);
            let rig = Rig::start(country.ours(pace), &theirs).await;
            rig.hang_up(rig.ringing_out().await).await;
        }
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn an_incoming_number_of_open_length_ends_by_its_signal_or_by_silence() {
    // In China OpenR2 would send the rest of the called number when it is asked for the calling one.
    for (country, pace) in everywhere().filter(|(country, _)| country.0 != "CN") {
        let rig = Rig::start(country.ours(pace), &country.theirs()).await;
        let call = rig.ringing_in().await;
        assert_eq!((call.address().called().as_str(), calling(call.address())), (CALLED, Some(CALLING)));
        rig.is_hung_up(call).await;
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn an_outgoing_call_that_is_accepted_in_group_a_is_charged() {
    for (country, pace) in everywhere().filter(|(country, _)| !country.is_among(&["BR", "CN", "MX"])) {
        let rig = Rig::start(country.ours(pace), &country.theirs().set("immediate_accept=1")).await;
        let mut call = rig.trunks.dial(address());
        rig.expect(&[OFFER, "accepted"]).await;
        assert_eq!(next(&mut call).await, CallEvent::Accepted(Charging::Charged));
        rig.is_answered(&mut call).await;
        rig.hang_up(call).await;
    }
}
