//! Calls that the application carries itself, at least for a while: a leg that is only SDP, overflow, and a bridge
//! that is made late.

use mgc::message::Mode;
use mgc::metering::Tariff;
use mgc::r2::{R2, Variant};
use mgc::sdp::Sdp;
use mgc::{Call, CallEvent, Cause, Charging, Error, bridge, connect};
use mgc_sim::{Behaviour, Phone, R2Call, R2Outcome, R2Register, R2Variant, Tone, TrunkKind};
use tokio::time::sleep;

use crate::rig::*;

/// Two phones that talk over RTP. The second stands for a SIP user agent.
async fn talking(rig: &mut Rig) -> ([Call; 2], [Phone; 2]) {
    let ((near, a), (far, b)) = (rig.lines(1).await, rig.lines(1).await);
    let calls = [answered_by(&near, &a.phone(1)).await, answered_by(&far, &b.phone(1)).await];
    connect(&calls[0], &calls[1]).await.unwrap();
    (calls, [a.phone(1), b.phone(1)])
}

/// RFC 3264 6.1 gives the answer to each direction.
#[tokio::test(start_paused = true)]
async fn a_hold_is_answered_in_kind_and_stops_the_audio_that_it_names() {
    let mut rig = Rig::new();
    let ([call, agent], [phone, remote]) = talking(&mut rig).await;
    for (offered, answered, hearing) in [
        (Mode::SendOnly, Mode::ReceiveOnly, (true, false)),
        (Mode::ReceiveOnly, Mode::SendOnly, (false, true)),
        (Mode::Inactive, Mode::Inactive, (false, false)),
        (Mode::SendReceive, Mode::SendReceive, (true, true)),
    ] {
        let answer =
            call.answer_offer(agent.local_sdp().await.unwrap().with_direction(offered)).await.unwrap();
        assert_eq!((answer.direction(), (phone.hears(&remote), remote.hears(&phone))), (answered, hearing));
    }
}

#[tokio::test(start_paused = true)]
async fn a_later_offer_changes_the_codec_and_one_that_fails_changes_nothing() {
    let mut rig = Rig::new();
    let ([call, agent], [phone, remote]) = talking(&mut rig).await;
    let theirs = agent.local_sdp().await.unwrap();
    let address = theirs.media_address().unwrap();
    let offer = |media: &str| -> Sdp {
        format!("v=0\nc=IN IP4 {}\nm=audio {} RTP/AVP {media}", address.ip(), address.port()).parse().unwrap()
    };
    let answer = call.answer_offer(offer("18\nm=video 5000 RTP/AVP 31")).await.unwrap();
    assert_eq!((answer.formats(), answer.values('m').nth(1)), (vec!["18"], Some("video 0 RTP/AVP 31")));
    agent.answer_offer(answer).await.unwrap();
    assert!(phone.hears(&remote) && remote.hears(&phone));

    assert!(matches!(call.answer_offer(offer("96")).await, Err(Error::Refused { .. })));
    assert_eq!(call.set_remote_sdp(Sdp::default()).await, Err(Error::NoMedia));
    assert!(phone.hears(&remote) && remote.hears(&phone));
}

/// As for 180, 183 and 180 again.
#[tokio::test(start_paused = true)]
async fn ringback_and_early_media_can_take_turns() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(1).await;
    let call = place(&lines, &site.phone(1), "95551234").await;
    for _ in 0..2 {
        call.alert();
        hears_tone(&site.phone(1), Tone::Ringback).await;
        call.progress();
        site.phone(1).until(|it| it.tone().is_none()).await.unwrap();
    }
    call.answer();
    call.alert();
    sleep(secs(1)).await;
    assert_eq!((site.phone(1).tone(), call.record().charging), (None, Some(Charging::Charged)));
}

#[tokio::test(start_paused = true)]
async fn a_call_that_finds_no_circuit_says_so_at_once_and_in_every_error() {
    let mut rig = Rig::new();
    let (trunks, _) = rig.trunks(1).await;
    let (mut first, second) = (trunks.dial(address("5551234")), trunks.dial(address("5551234")));
    assert_eq!(first.placed().await.unwrap(), "ds/1");
    assert_eq!(second.placed().await.unwrap_err().cause(), Cause::NO_CIRCUIT_AVAILABLE);
    assert_eq!(second.local_sdp().await.unwrap_err().cause(), Cause::NO_CIRCUIT_AVAILABLE);
    assert_eq!(next(&mut first).await, CallEvent::Progress);
}

#[tokio::test(start_paused = true)]
async fn a_late_bridge_passes_on_the_charging_and_the_answer_that_were_read_before_it() {
    for (outcome, pulses) in [(R2Outcome::FreeCharged, 3), (R2Outcome::FreeUncharged, 0)] {
        let mut rig = Rig::new();
        let config = line_config().answer_supervision(true).tariff(Tariff::every(secs(10)).unwrap());
        let (lines, agw) = rig.lines_with(1, config, |it| it).await;
        let (trunks, tgw) =
            rig.trunks_with(1, R2::new(Variant::itu()), TrunkKind::r2(R2Variant::Itu), |it| it).await;
        let register = R2Register::default().length(8).outcome(outcome);
        tgw.far(1).set_behaviour(Behaviour::default().register(register).answers_after(secs(1)));
        let incoming = place(&lines, &agw.phone(1), "95551234").await;
        let mut outgoing = trunks.dial(incoming.address().clone());
        until_event(&mut outgoing, CallEvent::Answered).await;

        let call = tokio::spawn(bridge(incoming, outgoing));
        sleep(secs(25)).await;
        agw.phone(1).on_hook();
        assert_eq!(
            (soon(call).await.unwrap().incoming.duration.as_secs(), agw.phone(1).pulses()),
            (25, pulses)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_late_bridge_gives_ringback_for_a_line_that_rings_already() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(2).await;
    let incoming = place(&lines, &site.phone(1), "5550002").await;
    let mut outgoing = lines.dial(incoming.address().clone());
    until_event(&mut outgoing, CallEvent::Alerting).await;
    tokio::spawn(bridge(incoming, outgoing));
    hears_tone(&site.phone(1), Tone::Ringback).await;
}

#[tokio::test(start_paused = true)]
async fn the_record_of_an_r2_call_has_the_charging_that_its_caller_was_told() {
    let mut rig = Rig::new();
    let (trunks, site) =
        rig.trunks_with(1, R2::new(Variant::itu()), TrunkKind::r2(R2Variant::Itu), |it| it).await;
    site.far(1).call_r2(R2Call::to("5551234"));
    let call = soon(trunks.incoming()).await.unwrap();
    call.alert();
    call.accept(Charging::Free);
    sleep(secs(5)).await;
    assert_eq!(
        (site.far(1).r2_outcome(), call.record().charging),
        (Some(R2Outcome::FreeCharged), Some(Charging::Charged))
    );
}
