//! Who hears whom among three, plain RTP parties, and the quality of the network (H.248.1 6.1, E.11).

use mgc_core::sdp::Sdp;
use mgc_sim::{Connection, Party, RtpParty, SimError};

use crate::common::{NONE, Rig, builder, lifted, pass};

pub(crate) const AUDIO: &str = "v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\n";

/// The Local that a request is answered with.
pub(crate) async fn local(rig: &mut Rig, actions: &str) -> Sdp {
    let reply = rig.reply_to(actions).await;
    assert_eq!(reply.first_error(), None);
    reply.commands().find_map(|command| command.media()?.stream(1)?.local.clone()).unwrap()
}

/// Lifts `aln/1`, and puts it into context 1.
pub(crate) async fn call(rig: &mut Rig) -> Party {
    let phone = rig.gateway.phone("aln/1").unwrap();
    phone.off_hook();
    rig.ok("C=${A=aln/1{M{O{MO=SR}}}}").await;
    Party::clone(&phone)
}

/// Adds an RTP termination to context 1, for a party that calls.
pub(crate) async fn invite(rig: &mut Rig, party: &RtpParty) {
    let add = format!("C=1{{A=${{M{{O{{MO=SR}},L{{{AUDIO}}},R{{{}}}}}}}}}", party.offer());
    party.accept(&local(rig, &add).await).unwrap();
}

fn pairs([a, b, c]: [&Party; 3]) -> [bool; 3] {
    assert!([a, b, c].iter().all(|party| party.connection(party).is_none()), "nobody hears an echo");
    [(a, b), (a, c), (b, c)].map(|(one, other)| one.connection(other).is_some())
}

#[tokio::test(start_paused = true)]
async fn a_line_mixes_with_two_rtp_terminations() {
    let (mut east, mut west) = (Rig::new(), Rig::new());
    let (alice, bob, carol) = (call(&mut east).await, call(&mut west).await, RtpParty::new([0, 8]).unwrap());
    let offer = local(&mut east, &format!("C=1{{A=${{M{{O{{MO=SR}},L{{{AUDIO}}}}}}}}}")).await;
    let answer = local(&mut west, &format!("C=1{{A=${{M{{O{{MO=SR}},L{{{AUDIO}}},R{{{offer}}}}}}}}}")).await;
    east.ok(&format!("C=1{{MF=rtp/1{{M{{R{{{answer}}}}}}}}}")).await;
    invite(&mut east, &carol).await;
    assert_eq!(pairs([&alice, &bob, &carol]), [true; 3]);

    east.ok("C=1{MF=rtp/1{M{O{MO=IN}},SG{dg/d7}}}").await;
    assert_eq!(pairs([&alice, &bob, &carol]), [false, true, false]);
    assert!(!carol.hears(&bob) && !west.gateway.phone("aln/1").unwrap().hears(&carol));
    pass(200).await;
    assert_eq!([alice.keys(), bob.keys(), carol.keys()], ["", "7", ""]);
}

#[tokio::test(start_paused = true)]
async fn two_lines_mix_with_one_rtp_termination_up_to_the_limit() {
    let mut rig = Rig::with(builder().registers(false).max_terminations_per_context(3));
    let (alice, bob) = (call(&mut rig).await, rig.gateway.phone("aln/2").unwrap());
    let carol = RtpParty::new([8]).unwrap();
    bob.off_hook();
    rig.ok("C=1{A=aln/2{M{O{MO=SR}}}}").await;
    invite(&mut rig, &carol).await;
    assert_eq!(pairs([&alice, &bob, &carol]), [true; 3]);
    assert_eq!(alice.connection(&bob), Some(Connection::Direct));
    assert_eq!(rig.code("C=1{A=$}").await, 434);
    rig.ok("C=1{MF=aln/2{M{O{MO=IN}}}}").await;
    assert_eq!(pairs([&alice, &bob, &carol]), [false, true, false]);
    assert!(!bob.hears(&alice) && !carol.hears(&bob));
    carol.hang_up();
    assert_eq!(pairs([&alice, &bob, &carol]), [false; 3]);
}

#[tokio::test(start_paused = true)]
async fn an_rtp_party_answers_as_rfc_3264_says() {
    let (alice, bob) = (RtpParty::new([18, 8, 0]).unwrap(), RtpParty::new([0, 8]).unwrap());
    assert_eq!(RtpParty::new([3]).unwrap().answer(&alice.offer()), Err(SimError::NotAcceptable));
    alice.accept(&bob.answer(&alice.offer()).unwrap()).unwrap();
    assert_eq!(bob.answer(&alice.offer_t38()), Err(SimError::NotAcceptable));
    assert_eq!(alice.connection(&bob), Some(Connection::Audio(8)));

    let held = format!("{}a=sendonly\nm=video 5000 RTP/AVP 31\n", alice.offer());
    let answer = bob.answer(&held.parse().unwrap()).unwrap();
    assert!(answer.to_string().ends_with("RTP/AVP 8\r\na=recvonly\r\nm=video 0 RTP/AVP 31\r\n"));
    alice.accept(&answer).unwrap();
    assert!(bob.hears(&alice) && !alice.hears(&bob));
}

#[tokio::test(start_paused = true)]
async fn a_loss_of_quality_is_reported_above_the_threshold() {
    let (mut rig, phone) = lifted();
    let far = RtpParty::new([8]).unwrap();
    assert!(!phone.lose_quality(50) && !far.lose_quality(50));
    call(&mut rig).await;
    invite(&mut rig, &far).await;
    rig.ok("C=1{MF=rtp/1{E=1{nt/qualert{th=20},nt/netfail}}}").await;
    assert!(phone.lose_quality(20));
    assert_eq!(rig.events(10).await, NONE);
    assert!(phone.lose_quality(21) && far.fail_network("no route"));
    assert_eq!(rig.events(10).await, ["1:nt/qualert{th=21}", "1:nt/netfail{cs=\"no route\"}"]);
}
