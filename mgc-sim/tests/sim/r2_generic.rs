//! `icascgen` (H.248.29 B.1.5 to B.1.7).

use mgc_sim::R2Variant::{China, Itu};
use mgc_sim::{Calling, R2Call, R2Outcome, R2Register, R2Request};

use crate::common::{NONE, pass};
use crate::r2_common::{ID, code, incoming, itu, outgoing, tones};

fn detect(map: &str) -> String {
    format!(r#"E=1{{icascgen/gdi{{dem="{map}"}},icascgen/icascgenf}}"#)
}

fn generate(map: &str, events: &str) -> String {
    format!(r#"SG{{icascgen/gdi{{gsm="{map}",NC={{TO}}}}}},E=1{{{events},icascgen/icascgenf}}"#)
}

#[tokio::test(start_paused = true)]
async fn the_examples_of_event_maps_give_their_strings() {
    let call = |calling| R2Call::to("77").from(calling).category(2).final_category(8);
    for (call, map, string, end) in [
        (call("555555"), "xx<6>[1-2]<1>x.F<3>[12568]", "77<6>2<1>555555F<3>8", ">15 <3 >8"),
        (
            call("77777").silent_after_calling(),
            "xx<6>[1-2]<1>x.<3>[12568]",
            "77<6>2<1>77777<3>8",
            "<1 <3p >8",
        ),
    ] {
        let (mut rig, far) = incoming(China, call, &detect(map)).await;
        assert_eq!(rig.events(6000).await, [format!(r#"1:icascgen/gdi{{des="{string}",meth=UM}}"#)]);
        assert!(tones(&far).ends_with(end), "{}", tones(&far));
        rig.modify(ID, "SG{icascgen/mc1}").await;
        pass(200).await;
        assert_eq!(far.r2_outcome(), Some(R2Outcome::FreeCharged));
    }
}

#[tokio::test(start_paused = true)]
async fn a_map_ends_in_each_of_its_ways() {
    let (ended, silent) = (|| R2Call::to("120"), || R2Call::to("120").silent_after_called());
    for (call, map, expected) in [
        (ended(), "123<3>", r#"gdi{des="12",meth=PM}"#),
        (ended(), "120<3>", r#"gdi{des="120<3>",meth=UM}"#),
        (ended(), "(2x | 1x.F)", r#"gdi{des="120F",meth=UM}"#),
        (ended(), "x.", r#"gdi{des="120",meth=FM}"#),
        (silent(), "S:1,x.", r#"gdi{des="120",meth=FMT}"#),
        (silent(), "L:1,xxxx", r#"gdi{des="120",meth=PMT}"#),
        (R2Call::to("").silent_after_called(), "T:1,x", r#"gdi{des="",meth=PMT}"#),
        (R2Call::to("123456"), "xx.F", "icascgenf{ec=NOL}"),
        (R2Call::to("123456"), "xxx.F", r#"gdi{des="123456F",meth=UM}"#),
    ] {
        let (mut rig, _far) =
            incoming(Itu, call, &format!("M{{TS{{icascgen/donl=4}}}},{}", detect(map))).await;
        assert_eq!(rig.events(2000).await, [format!("1:icascgen/{expected}")], "{map}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_call_is_received_section_by_section_and_signal_by_signal() {
    let (mut rig, far) =
        incoming(Itu, R2Call::to("12").from("34").silent_after_called(), &detect("xx")).await;
    assert_eq!(rig.events(1000).await, [r#"1:icascgen/gdi{des="12",meth=UM}"#]);
    for (descriptors, expected) in [
        (format!("SG{{icascgen/mc5}},{}", detect("<5>xx.F")), r#"1:icascgen/gdi{des="134F",meth=UM}"#),
        ("SG{icascgen/mc2},E=2{icascgen/mc1}".into(), "2:icascgen/mc1{}"),
        ("SG{icascgen/mc1},E=3{icascgen/gdi,icascgen/icascgenf}".into(), r#"3:icascgen/gdi{des="2"}"#),
        ("SG{icascgen/mc1}".into(), ""),
        ("SG{icascgen/mc3}".into(), "3:icascgen/icascgenf{ec=ERR}"),
        ("SG{icascgen/mc3{er2t=PwP}}".into(), r#"3:icascgen/gdi{des="1"}"#),
        ("SG{icascgen/mc7}".into(), ""),
    ] {
        rig.modify(ID, &descriptors).await;
        assert_eq!(rig.events(1000).await.concat(), expected, "{descriptors}");
    }
    assert_eq!(tones(&far), ">1 <1 >2 <5 >1 <5 >3 <5 >4 <5 >15 <2 >1 <1 >2 <1 <3p >1 <7");
}

#[tokio::test(start_paused = true)]
async fn the_first_example_of_a_signal_map_is_sent_whole() {
    let map = "77<6>2<1>555555F<3>8";
    let descriptors = generate(map, "icascgen/sc,icascgen/gdi");
    let (mut rig, far) = outgoing(China, R2Register::default().length(2), &descriptors).await;
    let completion = format!(r#"1:icascgen/sc{{gss="{map}",Meth=NT,scref="{map}"}}"#);
    assert_eq!(rig.events(2000).await, [&completion, r#"1:icascgen/gdi{des="1"}"#]);
    assert_eq!(far.r2_received().calling, Some(Calling::Number("555555".into())));
}

#[tokio::test(start_paused = true)]
async fn the_backward_signal_chooses_the_alternative() {
    let descriptors = generate("12(<1>34567 | <6>2<1>555555F<3>34567 )", r#"icascgen/sc{scref="a"}"#);
    let register = R2Register::default();
    for (register, sent, method) in [
        (register.clone().length(7), "12<1>34567", "NT"),
        (register.clone().length(2), "12<6>2<1>555555F<3>3", "EV"),
        (register.requests([R2Request::Digit, R2Request::Repeat(1)]), "12", "EV"),
    ] {
        let (mut rig, _far) = outgoing(China, register, &descriptors).await;
        assert_eq!(
            rig.events(2000).await,
            [format!(r#"1:icascgen/sc{{gss="{sent}",Meth={method},scref="a"}}"#)]
        );
    }
}

#[tokio::test(start_paused = true)]
async fn an_unexpected_signal_is_reported_and_the_controller_resumes() {
    let register = || R2Register::default().length(2).asks_calling(false);
    let (mut rig, _far) = outgoing(Itu, register(), &generate("123", "icascgen/mc3")).await;
    assert_eq!(rig.events(1000).await, ["1:icascgen/icascgenf{ec=ERR}", "1:icascgen/mc3{}"]);

    let events = "icascgen/sc,icascgen/mc3{EM{SG{icascgen/mc2}}},icascgen/mc6";
    let (mut rig, far) = outgoing(Itu, register(), &generate("123", events)).await;
    let completion = r#"1:icascgen/sc{gss="12",Meth=EV,scref="123"}"#;
    assert_eq!(rig.events(1000).await, [completion, "1:icascgen/mc3{}", "1:icascgen/mc6{}"]);
    assert_eq!(tones(&far), ">1 <1 >2 <3 >2 <6");
}

#[tokio::test(start_paused = true)]
async fn a_forward_signal_lasts_no_longer_than_okat() {
    let register = R2Register::default().length(1).asks_calling(false).outcome(R2Outcome::Silence);
    let descriptors = format!("M{{TS{{icascgen/okat=2000}}}},{}", generate("12", "icascgen/gdi"));
    let (mut rig, _far) = outgoing(Itu, register, &descriptors).await;
    assert_eq!(rig.events(1900).await, NONE);
    assert_eq!(rig.events(200).await, ["1:icascgen/icascgenf{ec=TO}"]);
}

#[tokio::test(start_paused = true)]
async fn maps_outside_the_grammar_are_refused() {
    let (mut rig, _far) = itu();
    for map in ["", "1A", "1|2", "(1|)", "[", "[9-1]", "1<", "1<x>", ".", "T:100,x", &"x".repeat(2000)] {
        assert_eq!(code(&mut rig, &detect(map)).await, 449, "{map}");
    }
    for map in ["", "<1>2", "1<3>", "1x", "1(2|3)", "1(<1>2", &format!("1{}", "(<1>1".repeat(100))] {
        assert_eq!(code(&mut rig, &generate(map, "g/sc")).await, 449, "{map}");
    }
    assert_eq!(code(&mut rig, "M{TS{icascgen/cmode=NC}}").await, 534);
}
