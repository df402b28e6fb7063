//! `icasce` (H.248.29 A.3.5).

use mgc_sim::R2Variant::Itu;
use mgc_sim::{R2Call, R2Outcome};

use crate::common::pass;
use crate::r2_common::{ID, code, incoming, tones};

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
