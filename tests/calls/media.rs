//! Contexts, RTP terminations and session descriptions.

use mgc::sdp::Sdp;
use mgc::{CallEvent, Cause, Error, Party, bridge};
use mgc_sim::{Phone, Tone};
use tokio::time::sleep;

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn a_call_across_gateways_has_an_rtp_termination_on_each_and_their_statistics() {
    let mut rig = Rig::new();
    let ((near, a), (far, b)) = (rig.lines(1).await, rig.lines(1).await);
    let call = converse([&near, &far], &a.phone(1), &b.phone(1), "5550001").await;
    assert_eq!([a.sim.contexts(), a.sim.ephemerals(), b.sim.contexts(), b.sim.ephemerals()], [1; 4]);
    sleep(secs(10)).await;
    b.phone(1).on_hook();
    let record = call.await.unwrap();
    for leg in [record.incoming, record.outgoing] {
        assert!(leg.rtp_statistics.iter().any(|it| it.name.as_str() == "rtp/ps"), "{leg:?}");
    }
    rig.assert_clean().await;
}

/// RFC 3264 6.1: an answer lists only formats of the offer.
#[tokio::test(start_paused = true)]
async fn a_leg_that_is_only_sdp_gets_an_answer_in_its_own_formats() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(1).await;
    let mut call = lines.dial(address("5550001"));
    let offer: Sdp =
        "v=0\r\no=- 1 1 IN IP4 127.0.0.9\r\ns=-\r\nc=IN IP4 127.0.0.9\r\nt=0 0\r\nm=audio 4000 RTP/AVP 8\r\n"
            .parse()
            .unwrap();
    let answer = call.set_remote_sdp(offer).await.unwrap();
    let text = String::from_utf8_lossy(answer.as_bytes()).into_owned();
    assert!(text.lines().any(|line| line.starts_with("m=audio ") && line.ends_with("RTP/AVP 8")), "{text}");
    assert!(!text.contains('$'), "{text}");
    assert_eq!(call.local_sdp().await.unwrap(), answer);
    assert_eq!((next(&mut call).await, site.sim.ephemerals()), (CallEvent::Alerting, 1));
    call.release(Cause::NORMAL_CLEARING);
    assert!(matches!(call.local_sdp().await, Err(Error::CallEnded { .. })));
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_gateway_with_no_rtp_left_ends_the_call_unanswered_on_both() {
    let mut rig = Rig::new();
    let ((near, a), (far, b)) = (rig.lines(1).await, rig.lines(1).await);
    for full in [&a, &b] {
        full.sim.set_rtp_capacity(0);
        let incoming = place(&near, &a.phone(1), "5550001").await;
        let outgoing = far.dial(incoming.address().clone());
        let record = bridge(incoming, outgoing).await;
        assert_eq!(ending(&record.incoming), (Cause::RESOURCE_UNAVAILABLE, Party::Application));
        assert_eq!(record.incoming.answered_at, None);
        hears_tone(&a.phone(1), Tone::Congestion).await;
        b.phone(1).until(|it| !Phone::is_ringing(it)).await.unwrap();
        a.phone(1).on_hook();
        full.sim.set_rtp_capacity(1);
        rig.assert_nothing_left().await;
    }
}

#[tokio::test(start_paused = true)]
async fn gateways_with_no_format_in_common_end_the_call() {
    let mut rig = Rig::new();
    let (near, a) = rig.lines_with(1, line_config(), |it| it.formats([18])).await;
    let (far, _) = rig.lines_with(1, line_config(), |it| it.formats([0])).await;
    let incoming = place(&near, &a.phone(1), "5550001").await;
    let outgoing = far.dial(incoming.address().clone());
    assert_eq!(ending(&bridge(incoming, outgoing).await.incoming).0, Cause::BEARER_NOT_IMPLEMENTED);
    rig.assert_nothing_left().await;
}

#[tokio::test(start_paused = true)]
async fn calls_on_different_gateways_cannot_share_a_context() {
    let mut rig = Rig::new();
    let ((near, _), (far, _)) = (rig.lines(1).await, rig.lines(1).await);
    let (a, b) = (near.dial(address("5550001")), far.dial(address("5550001")));
    assert_eq!(a.join(&b).await, Err(Error::DifferentGateways));
}

#[tokio::test(start_paused = true)]
async fn two_calls_that_each_have_a_context_are_moved_into_one() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(2).await;
    let (a, b) = (lines.dial(address("5550001")), lines.dial(address("5550002")));
    sleep(secs(1)).await;
    [1, 2].into_iter().for_each(|line| site.phone(line).off_hook());
    sleep(secs(1)).await;
    assert_eq!(site.sim.contexts(), 2);
    a.join(&b).await.unwrap();
    assert!(site.phone(1).hears(&site.phone(2)) && site.phone(2).hears(&site.phone(1)));
    assert_eq!(site.sim.contexts(), 1);
    drop((a, b));
    rig.assert_clean().await;
}
