//! Numbers in DTMF, over the line signals of R2.

use mgc::r2::Pace;
use mgc::{CallEvent, TrunkConfig};

use super::countries::*;
use super::rig::{Rig, next};

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn an_outgoing_number_can_go_in_dtmf() {
    let ours = ITU.ours(Pace::Sequence).dtmf_outgoing(true);
    let rig = Rig::start(ours, &ITU.theirs().set("detects_dtmf=1")).await;
    for is_ours_to_end in [true, false] {
        let mut call = rig.trunks.dial(address());
        rig.expect(&[&format!("offered {CALLED} from -, {ORDINARY}"), "accepted"]).await;
        rig.tell_about(&call, "answer", "");
        assert_eq!(next(&mut call).await, CallEvent::Answered);
        if is_ours_to_end { rig.hang_up(call).await } else { rig.is_hung_up(call).await }
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn an_incoming_number_can_come_in_dtmf() {
    let ours = ITU.ours(Pace::Sequence).dtmf_incoming(true);
    for ours in [planned(ours.clone()), TrunkConfig::new(ours)] {
        let rig = Rig::start(ours, &ITU.theirs().set("dials_dtmf=1")).await;
        for is_ours_to_end in [true, false] {
            let call = rig.incoming(CALLED, CALLING, ORDINARY).await;
            assert_eq!((call.address().called().as_str(), calling(call.address())), (CALLED, None));
            // OpenR2 counts a call as accepted once it has dialled.
            rig.expect(&["accepted"]).await;
            call.answer();
            rig.expect(&["answered"]).await;
            if is_ours_to_end { rig.hang_up(call).await } else { rig.is_hung_up(call).await }
        }
    }
}
