//! Wink-start MF trunks (H.248.25 I.1).

use mgc::{CallEvent, Cause, Party};
use mgc_sim::{Exchange, Tone};
use tokio::time::sleep;

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn an_outgoing_call_sends_its_digits_after_the_wink_and_is_answered_by_off_hook() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(2).await;
    let (mut call, far) = (trunks.dial(address("5551234")), site.far(1));
    assert_eq!(next(&mut call).await, CallEvent::Progress);
    far.until(|it| it.received() == "A5551234E").await.unwrap();
    sleep(secs(3)).await;
    far.answer();
    assert_eq!(next(&mut call).await, CallEvent::Answered);
    sleep(secs(10)).await;
    far.hang_up();
    let record = call.finished().await;
    assert_eq!((ending(&record), record.duration), ((Cause::NORMAL_CLEARING, Party::FarEnd), secs(10)));
    far.until(Exchange::is_idle).await.unwrap();
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn an_incoming_call_hears_ringback_and_gets_answer_only_when_the_application_answers() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(1).await;
    let far = site.far(1);
    far.call("A5550001E");
    let mut call = soon(trunks.incoming()).await.unwrap();
    assert_eq!(call.address().called(), &"5550001");
    call.alert();
    sleep(secs(5)).await;
    assert_eq!((far.tone(), far.is_answered()), (Some(Tone::Ringback), false));
    call.answer();
    far.until(|it| it.is_answered() && it.tone().is_none()).await.unwrap();
    call.release(Cause::NORMAL_CLEARING);
    far.until(Exchange::is_idle).await.unwrap();
    assert_eq!(end_of(&mut call).await, (Cause::NORMAL_CLEARING, Party::Application));
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn an_incoming_call_that_is_refused_hears_why_and_is_never_answered() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(1).await;
    let far = site.far(1);
    let tones = [(17, Tone::Busy), (34, Tone::Congestion), (1, Tone::SpecialInformation)];
    for (cause, tone) in tones {
        far.call("A5550001E");
        soon(trunks.incoming()).await.unwrap().release(Cause(cause));
        far.until(|it| it.tone() == Some(tone)).await.unwrap();
        assert!(!far.is_answered());
        far.hang_up();
        sleep(secs(2)).await;
    }
    rig.assert_clean().await;
}
