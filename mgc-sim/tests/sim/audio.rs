//! SDP, modes, topologies and the audio that results (H.248.1 7.1.7, 7.1.8, 7.1.18).

use crate::common::{Rig, pass};
use mgc_core::sdp::Sdp;
use mgc_sim::{Perception, Tone};

async fn connect(rig: &mut Rig, formats: &str) -> Sdp {
    rig.gateway.phone("aln/1").unwrap().off_hook();
    let local = format!("L{{v=0\nc=IN IP4 $\nm=audio $ RTP/AVP {formats}\n}}");
    let reply =
        rig.reply_to(&format!("C=${{A=aln/1{{M{{O{{MO=SR}}}}}},A=${{M{{O{{MO=RC}},{local}}}}}}}")).await;
    reply.commands().find_map(|command| command.media()?.stream(1)?.local.clone()).unwrap()
}

#[tokio::test(start_paused = true)]
async fn the_gateway_fills_in_local_and_chooses_one_format() {
    let offer = "3 8 0 101\na=rtpmap:3 GSM/8000\na=rtpmap:101 telephone-event/8000\na=ptime:$";
    let local = connect(&mut Rig::new(), offer).await;
    assert!(local.media_address().is_some_and(|address| address.ip().is_loopback()));
    assert_eq!(local.formats(), ["8", "101"]);
    assert_eq!(local.values('a').collect::<Vec<_>>(), ["rtpmap:101 telephone-event/8000", "ptime:20"]);
}

#[tokio::test(start_paused = true)]
async fn audio_crosses_gateways_only_where_modes_and_sdp_allow() {
    let (mut east, mut west) = (Rig::new(), Rig::new());
    let (east_sdp, west_sdp) = (connect(&mut east, "0").await, connect(&mut west, "0").await);
    let (alice, bob) = (east.gateway.phone("aln/1").unwrap(), west.gateway.phone("aln/1").unwrap());
    let mut watch = east.gateway.watch();

    west.ok(&format!("C=1{{MF=rtp/1{{M{{R{{{east_sdp}}}}},SG{{cg/rt}}}}}}")).await;
    assert_eq!((alice.tone(), bob.tone()), (Some(Tone::Ringback), None), "a signal ignores the mode");
    assert!(!alice.hears(&bob));
    west.ok("C=1{MF=rtp/1{M{O{MO=SR}},SG}}").await;
    assert!(alice.hears(&bob) && !bob.hears(&alice));
    let perceived: Vec<_> = std::iter::from_fn(|| watch.try_recv().ok()).map(|it| it.perception).collect();
    assert_eq!(perceived, [Perception::Tone(Some(Tone::Ringback)), Perception::Tone(None)]);

    let (heard, ()) = tokio::join!(bob.until(|bob| bob.hears(&alice)), async {
        pass(1000).await;
        east.ok(&format!("C=1{{MF=rtp/1{{M{{O{{MO=SR}},R{{{west_sdp}}}}}}}}}")).await;
    });
    heard.unwrap();

    let in_another_format = east_sdp.to_string().replace("AVP 0", "AVP 8");
    west.ok(&format!("C=1{{MF=rtp/1{{M{{R{{{in_another_format}}}}}}}}}")).await;
    assert!(!alice.hears(&bob));
    east.ok("C=1{S=rtp/1}").await;
    assert!(!bob.hears(&alice));
}

#[tokio::test(start_paused = true)]
async fn within_a_context_the_default_mode_is_inactive_and_topology_rules() {
    let mut rig = Rig::new();
    let (phone, far) = (rig.gateway.phone("aln/1").unwrap(), rig.gateway.exchange("ds/1/1").unwrap());
    phone.off_hook();
    far.call("");
    rig.ok("C=${A=aln/1,A=ds/1/1{SG{cg/rt}}}").await;
    assert!(!phone.hears(&far));
    rig.ok("C=1{MF=*{M{O{MO=SR}}}}").await;
    assert!(phone.hears(&far) && far.hears(&phone));
    assert_eq!((phone.tone(), far.tone()), (None, Some(Tone::Ringback)), "a signal goes outwards");
    rig.ok("C=1{TP{aln/1,ds/1/1,OW}}").await;
    assert!(!phone.hears(&far) && far.hears(&phone));
    assert_eq!(rig.ok("C=1{CA{TP}}").await, "C=1{TP{aln/1,ds/1/1,OW}}");
}
