//! `icasce` (H.248.29 A.3.5).

use mgc_sim::R2Variant::Itu;
use mgc_sim::{Behaviour, Calling, R2Call, R2Outcome};

use crate::common::{Rig, ms, pass};
use crate::r2_common::{ID, code, incoming, itu, tones};

const FIRST: &str = r#"M{TS{icasc/cskt=5000}},E=1{icasce/addr{seq="di({xxx})"}}"#;
const REPORT: &str = r#"1:icasce/addr{di="123",dimeth=UM}"#;
const BACK: &str = "SG{icasce/back{sig=LB2,NC={TO}}},E=2{g/sc}";
const COMPLETE: &str = "2:g/sc{SigID=icasce/back,Meth=TO}";

#[tokio::test(start_paused = true)]
async fn a_further_address_event_goes_on_with_the_sequence() {
    let (mut rig, far) = incoming(Itu, R2Call::to("12345").from("6"), FIRST).await;
    assert_eq!(rig.events(1000).await, [REPORT]);
    assert_eq!(code(&mut rig, r#"E=2{icasco/addr{seq="si/di"}}"#).await, 512);
    rig.modify(ID, r#"E=2{icasce/addr{seq="si/di"},icasce/casf}"#).await;
    assert_eq!(rig.events(1000).await, [r#"2:icasce/addr{di="45",si="6",simeth=EP}"#]);
    rig.modify(ID, "SG{icasce/cprs{lsts=NK}}").await;
    pass(500).await;
    assert_eq!(far.r2_outcome(), Some(R2Outcome::Accepted));
}

#[tokio::test(start_paused = true)]
async fn back_makes_the_caller_repeat_only_while_it_is_kept_waiting() {
    let (mut rig, far) = incoming(Itu, R2Call::to("12345"), FIRST).await;
    rig.modify(ID, "SG{icasce/back{sig=LB1}}").await;
    assert_eq!(rig.events(1000).await, [REPORT]);
    for _ in 0..2 {
        rig.modify(ID, BACK).await;
        assert_eq!(rig.events(1000).await, [COMPLETE]);
        assert_eq!(tones(&far), ">1 <1 >2 <1 >3 <7 >1");
    }
}

/// Puts the circuit in a context with an inactive RTP termination, and gives that one's Local.
async fn connect(rig: &mut Rig) -> String {
    let local = "L{v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\n}";
    let reply = rig.reply_to(&format!("C=${{A={ID}{{M{{O{{MO=SR}}}}}},A=${{M{{{local}}}}}}}")).await;
    reply.commands().find_map(|command| command.media()?.stream(1)?.local.clone()).unwrap().to_string()
}

#[tokio::test(start_paused = true)]
async fn after_back_the_exchanges_signal_through_two_gateways() {
    let (mut east, caller) = incoming(Itu, R2Call::to("12345").from("67").category(2), FIRST).await;
    let (mut west, called) = itu();
    assert_eq!(east.events(1000).await, [REPORT]);
    west.modify(ID, "SG{bcas/sz}").await;
    east.modify(ID, BACK).await;
    assert_eq!(east.events(200).await, [COMPLETE]);
    let (east_local, west_local) = (connect(&mut east).await, connect(&mut west).await);
    east.ok(&format!("C=1{{MF=rtp/1{{M{{O{{MO=SR}},R{{{west_local}}}}}}}}}")).await;
    pass(1000).await;
    assert_eq!(tones(&called), "");
    west.ok(&format!("C=1{{MF=rtp/1{{M{{O{{MO=SR}},R{{{east_local}}}}}}}}}")).await;
    caller.until(|caller| caller.r2_outcome() == Some(R2Outcome::FreeCharged)).await.unwrap();
    let got = called.r2_received();
    assert_eq!((got.called.as_str(), got.category), ("12345", Some(2)));
    assert_eq!(got.calling, Some(Calling::Number("67".into())));
    assert_eq!(tones(&caller), format!(">1 <1 >2 <1 >3 <7 {}", tones(&called)));
}

#[tokio::test(start_paused = true)]
async fn the_same_holds_in_one_context_and_an_answer_follows() {
    let (mut rig, _caller) = incoming(Itu, R2Call::to("12345"), FIRST).await;
    let called = rig.gateway.exchange("e1/2").unwrap();
    called.set_behaviour(Behaviour::default().answers_after(ms(100)));
    assert_eq!(rig.events(1000).await, [REPORT]);
    rig.modify(ID, BACK).await;
    assert_eq!(rig.events(200).await, [COMPLETE]);
    rig.ok("C=${A=e1/1{M{O{MO=SR}}},A=e1/2{M{O{MO=SR}},SG{bcas/sz},E=3{bcas/ans}}}").await;
    assert_eq!(rig.events(3000).await, ["3:bcas/ans{}"]);
    assert_eq!(called.r2_received().called, "12345");
}
