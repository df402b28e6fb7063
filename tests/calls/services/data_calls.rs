//! Fax, modems, codecs and the quality of RTP.

use mgc::services::{Bridge, DataTone, Media, Quality, set_media};
use mgc::{CallEvent, Profile, connect};
use mgc_sim::{Connection, Lack, ModemTone, RtpParty};

use super::*;

const G729: Option<Connection> = Some(Connection::Audio(18));
const A_LAW: Option<Connection> = Some(Connection::Audio(8));

/// A phone on a gateway that uses G.729 for speech, and cancels echo.
async fn phone(rig: &mut Rig, refusal: Option<&str>) -> (mgc::Lines, Phone) {
    let mut profile = Profile::default();
    (profile.codecs, profile.echo_cancellation) = (vec!["G729".into(), "PCMA".into()], Some(true));
    let site = rig.site(profile, |it| {
        let builder = it.lines("aln/1").formats([18, 8]);
        refusal.into_iter().fold(builder, |it, way| it.lacks(Lack::T38, way.parse().unwrap()))
    });
    let lines = mgc::Lines::attach(&site.gateway, "aln/1", line_config()).unwrap();
    lines.ready().await.unwrap();
    (lines, site.phone(1))
}

async fn after(wait: u64, caller: &Phone, called: &Phone) -> Option<Connection> {
    sleep(secs(wait)).await;
    caller.connection(called)
}

#[tokio::test(start_paused = true)]
async fn a_bridge_takes_a_fax_to_t38_and_back_to_speech() {
    let mut rig = Rig::new();
    let ((near, caller), (far, called)) = (phone(&mut rig, None).await, phone(&mut rig, None).await);
    let call = converse([&near, &far], &caller, &called, "5550001").await;
    for _ in 0..2 {
        caller.send_tone(ModemTone::Cng);
        called.send_tone(ModemTone::Ans);
        assert_eq!(after(4, &caller, &called).await, G729);
        called.send_tone(ModemTone::V21Flag);
        caller.send_tone(ModemTone::V21Flag);
        assert_eq!(after(2, &caller, &called).await, Some(Connection::T38));
        assert!(called.end_fax());
        assert_eq!(after(2, &caller, &called).await, G729);
        assert!(caller.hears(&called) && called.hears(&caller));
    }
    [caller, called].iter().for_each(Phone::on_hook);
    soon(call).await.unwrap();
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_fax_gets_g711_if_either_gateway_will_not_have_t38() {
    for way in ["command:515", "command:500", "transaction:403", "silence", "ignoring"] {
        for ways in [[Some(way), None], [None, Some(way)]] {
            let mut rig = Rig::new();
            let ((near, caller), (far, called)) =
                (phone(&mut rig, ways[0]).await, phone(&mut rig, ways[1]).await);
            let call = converse([&near, &far], &caller, &called, "5550001").await;
            called.send_tone(ModemTone::V21Flag);
            assert_eq!(after(20, &caller, &called).await, A_LAW, "{ways:?}");
            assert!(caller.hears(&called) && called.hears(&caller) && !call.is_finished(), "{ways:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_modem_gets_g711_and_no_echo_canceller_and_the_next_call_has_both_back() {
    let mut rig = Rig::new();
    let ((near, caller), (far, called)) = (phone(&mut rig, None).await, phone(&mut rig, None).await);
    for tone in [ModemTone::AnsBar, ModemTone::AnsAmBar] {
        let call = converse([&near, &far], &caller, &called, "5550001").await;
        assert_eq!(
            (after(1, &caller, &called).await, caller.has_echo_canceller(), called.has_echo_canceller()),
            (G729, true, true)
        );
        called.send_tone(tone);
        assert_eq!(
            (after(4, &caller, &called).await, caller.has_echo_canceller(), called.has_echo_canceller()),
            (A_LAW, false, false)
        );
        [&caller, &called].into_iter().for_each(Phone::on_hook);
        soon(call).await.unwrap();
        sleep(secs(2)).await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_application_sees_a_data_tone_and_can_keep_the_bridge_from_acting() {
    let mut rig = Rig::new();
    let ((near, caller), (far, called)) = (phone(&mut rig, None).await, phone(&mut rig, None).await);
    let incoming = place(&near, &caller, "5550001").await;
    incoming.answer();
    let mut bridge = Bridge::new(incoming, answered_by(&far, &called).await);
    sleep(secs(1)).await;
    called.send_tone(ModemTone::V21Flag);
    let Some((_, CallEvent::Special(special))) = soon(bridge.next_event()).await else { panic!() };
    assert_eq!(special.get(), Some(&DataTone::FaxFlags));
    bridge.skip();
    tokio::spawn(bridge.finished());
    assert_eq!(after(5, &caller, &called).await, G729);
}

#[tokio::test(start_paused = true)]
async fn one_call_gets_another_codec_and_reports_its_quality() {
    let mut rig = Rig::new();
    let ((near, caller), (far, called)) = (phone(&mut rig, None).await, phone(&mut rig, None).await);
    let (mut a, b) = (answered_by(&near, &caller).await, answered_by(&far, &called).await);
    assert!(a.report_quality(20).await.is_err() && set_media(&a, &b, Media::T38).await.is_err());
    connect(&a, &b).await.unwrap();
    a.report_quality(20).await.unwrap();
    set_media(&a, &b, Media::Codecs(vec!["PCMA".into()])).await.unwrap();
    assert_eq!(after(1, &caller, &called).await, A_LAW);
    for name in ["G723", "no codec"] {
        assert!(soon(set_media(&a, &b, Media::Codecs(vec![name.into()]))).await.is_err());
        assert!(caller.hears(&called) && called.hears(&caller), "{name}");
    }
    assert!(caller.lose_quality(10) && caller.lose_quality(35) && caller.fail_network("link down"));
    assert_eq!(
        [next_special::<Quality>(&mut a).await, next_special(&mut a).await],
        [Quality::Poor(Some(35)), Quality::Failed]
    );
}

#[tokio::test(start_paused = true)]
async fn a_peer_of_the_applications_own_can_offer_t38_or_refuse_it() {
    let mut rig = Rig::new();
    let (lines, phone) = phone(&mut rig, None).await;
    let (call, peer) = (answered_by(&lines, &phone).await, RtpParty::new([18, 8]).unwrap());
    peer.accept(&call.answer_offer(peer.offer()).await.unwrap()).unwrap();
    assert_eq!(phone.connection(&peer), G729);
    assert!(peer.answer(&call.offer(Media::T38).await.unwrap()).is_err());
    call.set_remote_sdp(peer.answer(&call.offer(Media::VoiceBandData).await.unwrap()).unwrap())
        .await
        .unwrap();
    assert_eq!(phone.connection(&peer), A_LAW);

    let peer = peer.with_t38();
    peer.accept(&call.answer_offer(peer.offer_t38()).await.unwrap()).unwrap();
    assert_eq!(phone.connection(&peer), Some(Connection::T38));
}
