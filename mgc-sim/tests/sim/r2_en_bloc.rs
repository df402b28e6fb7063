//! `icasc` (H.248.29 A.1.5).

use mgc_sim::R2Variant::{Argentina, Brazil, China, Colombia, Itu, Mexico, Venezuela};
use mgc_sim::{Calling, EchoControl, R2Call, R2Outcome, R2Register, R2Request};

use crate::common::{NONE, pass};
use crate::r2_common::{ID, VARIANTS, builder, code, incoming, itu, outgoing, start, tones};

const COLLECT: &str = "E=1{icasc/addr{DM={xx}},icasc/casf}";
const REPORTS: &str = "E=1{icasc/cprs,icasc/cng,icasc/casf,g/sc}";

fn send(parameters: &str) -> String {
    format!("SG{{icasc/addr{{{parameters},NC={{TO,OR}}}}}},{REPORTS}")
}

#[tokio::test(start_paused = true)]
async fn each_variant_runs_its_own_signals_in_both_directions() {
    for (variant, expected) in [
        (Itu, ">1 <1 >10 <5 >2 <5 >7 <5 >15 <3 >2 <6"),
        (Brazil, ">1 <1 >10 <5 >2 <5 >7 <5 >15 <3 >2 <1"),
        (Mexico, ">1 <1 >10 <6 >2 <1 >7 <1 >15 <3 >2 <1"),
        (Argentina, ">1 <1 >10 <5 >2 <5 >7 <5 >12 <3 >2 <6"),
        (China, ">1 <1 >10 <6 >2 <1 >7 <1 >15 <3 >2 <1"),
        (Colombia, ">1 <1 >10 <5 >2 <5 >7 <5 >15 <3 >2 <1"),
        (Venezuela, ">1 <1 >10 <5 >2 <9 >7 <9 >15 <3 >2 <6"),
    ] {
        let (mut rig, far) = incoming(variant, R2Call::to("10").from("7").category(2), COLLECT).await;
        let address = r#"1:icasc/addr{di="10",dimeth=UM,si="7",simeth=EP,sc1=NPRS,sc2=NPRS}"#;
        assert_eq!(rig.events(2000).await, [address]);
        rig.modify(ID, "SG{icasc/cprs{lsts=SLFC,NC={TO}}},E=2{g/sc}").await;
        assert_eq!(rig.events(500).await, ["2:g/sc{SigID=icasc/cprs,Meth=TO}"]);
        assert_eq!((tones(&far).as_str(), far.r2_outcome()), (expected, Some(R2Outcome::FreeCharged)));

        let signal = send(r#"di="10",si="7",sc1=NPRS,sc2=NPRS"#);
        let (mut rig, far) = outgoing(variant, R2Register::default().length(2), &signal).await;
        assert_eq!(rig.events(2000).await, ["1:icasc/cprs{lsts=SLFC}", "1:g/sc{SigID=icasc/addr,Meth=TO}"]);
        assert_eq!(tones(&far), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn numbers_end_by_signal_by_length_and_by_silence() {
    let call = || R2Call::to("123").from("456");
    for (call, descriptors, expected) in [
        (call(), "E=1{icasc/addr}", r#"di="123",si="456",simeth=EP"#),
        (call(), "E=1{icasc/addr{DM={xxxx}}}", r#"di="123",dimeth=PM,si="456",simeth=EP"#),
        (
            call().silent_after_called(),
            "E=1{icasc/addr{DM={L:2,xxxx}}}",
            r#"di="123",dimeth=PM,si="456",simeth=EP"#,
        ),
        (
            call().silent_after_called(),
            "E=1{icasc/addr{DM={x.}}}",
            r#"di="123",dimeth=UM,si="456",simeth=EP"#,
        ),
        (call(), "M{TS{icasc/snl=2}},E=1{icasc/addr}", r#"di="123",si="45",simeth=ML"#),
        (call().silent_after_calling(), "E=1{icasc/addr}", r#"di="123",si="456",simeth=TO"#),
        (call().withheld(), "E=1{icasc/addr}", r#"di="123""#),
        (R2Call::to("123"), "E=1{icasc/addr}", r#"di="123",si="",simeth=EP"#),
    ] {
        let (mut rig, far) = incoming(Itu, call, descriptors).await;
        assert_eq!(rig.events(8000).await, [format!("1:icasc/addr{{{expected},sc1=NNPS,sc2=NNPS}}")]);
        rig.modify(ID, "SG{icasc/cprs{lsts=SLFNOC}}").await;
        pass(500).await;
        assert_eq!(far.r2_outcome(), Some(R2Outcome::FreeUncharged));
    }
}

#[tokio::test(start_paused = true)]
async fn an_international_call_carries_every_parameter() {
    let call = R2Call::to("9").country_code("34").echo(EchoControl::OutgoingInserted).language(5);
    let (mut rig, _far) = incoming(Itu, call.satellite(true).access(11).category(7), "E=1{icasc/addr}").await;
    let all = r#"di="9",si="",simeth=EP,sc1=ISOPR,es=OGINS,cc="34",disc=SP,noc=SATINC,ai=INC,sc2=ISOPR"#;
    assert_eq!(rig.events(4000).await, [format!("1:icasc/addr{{{all}}}")]);

    let register = R2Register::default().asks_calling(false);
    let register = register.requests([R2Request::Language, R2Request::NatureOfCircuit]);
    let signal = send(r#"di="9",cc="34",es=OGRQ,disc=EN,noc=SATNOINC,sc1=IDT"#);
    let (mut rig, far) = outgoing(Itu, register, &signal).await;
    assert_eq!(rig.events(4000).await[0], "1:icasc/cprs{lsts=SLFC}");
    assert_eq!(tones(&far), ">11 <12 >2 <13 >13 <1 >3 <1 >4 <1 >9 <1 >15 <3 >8 <6");
    assert_eq!(far.r2_received().country_code.as_deref(), Some("34"));
}

#[tokio::test(start_paused = true)]
async fn every_outcome_crosses_in_both_directions() {
    use R2Outcome::*;
    for (outcome, item) in [
        (Unallocated, "cprs{lsts=UN}"),
        (Busy, "cprs{lsts=SLB}"),
        (FreeUncharged, "cprs{lsts=SLFNOC}"),
        (OutOfOrder, "cprs{lsts=SOO}"),
        (InformationTone, "cprs{lsts=SIT}"),
        (Accepted, "cprs{lsts=NK}"),
        (GroupB(1), "cprs{lsts=NATL1}"),
        (GroupB(15), "cprs{lsts=NATL8}"),
        (CongestionInGroupA, "cng{loc=NATL}"),
        (InternationalCongestion, "cng{loc=INTL}"),
    ] {
        let signal = send(r#"di="1",sc1=NNPS,sc2=NNPS"#);
        let (mut rig, _far) = outgoing(Itu, R2Register::default().outcome(outcome), &signal).await;
        assert_eq!(rig.events(2000).await, [&format!("1:icasc/{item}"), "1:g/sc{SigID=icasc/addr,Meth=TO}"]);

        let event = format!(r#"E=1{{icasco/addr{{seq="di",EM{{SG{{icasc/{item}}}}}}}}}"#);
        let (mut rig, far) = incoming(Itu, R2Call::to("1"), &event).await;
        rig.events(2000).await;
        assert_eq!(far.r2_outcome(), Some(outcome));
    }
}

#[tokio::test(start_paused = true)]
async fn the_keep_alive_timer_ends_the_sequence() {
    for (cskt, failures, outcome) in
        [(500, &["1:icasc/casf{ec=CSKT}"][..], R2Outcome::Congestion), (0, &[], R2Outcome::FreeCharged)]
    {
        let descriptors = format!("M{{TS{{icasc/cskt={cskt}}}}},{COLLECT}");
        let (mut rig, far) = incoming(Itu, R2Call::to("12"), &descriptors).await;
        assert_eq!(rig.events(2000).await[1..], *failures);
        assert_eq!(far.r2_outcome(), Some(outcome));
    }
    let (mut rig, _far) = start(builder(Itu).read_only_cskt());
    assert_eq!(code(&mut rig, "M{TS{icasc/cskt=500}}").await, 534);
}

#[tokio::test(start_paused = true)]
async fn failures_are_reported_with_their_codes() {
    for (variant, call) in [(Brazil, R2Call::to("")), (Itu, R2Call::to("1").silent_after_called())] {
        let (mut rig, _far) = incoming(variant, call, "E=1{icasc/addr,icasc/casf}").await;
        assert_eq!(rig.events(20_000).await, ["1:icasc/casf{ec=ERR}"]);
    }
    for (outcome, parameters, code) in [
        (R2Outcome::FreeCharged, r#"di="1",sc1=NNPS"#, "INC"),
        (R2Outcome::Silence, r#"di="1",sc2=NNPS"#, "RTO"),
    ] {
        let (mut rig, _far) = outgoing(Itu, R2Register::default().outcome(outcome), &send(parameters)).await;
        let failure = format!("1:icasc/casf{{ec={code}}}");
        assert_eq!(rig.events(20_000).await, [&failure, "1:g/sc{SigID=icasc/addr,Meth=NC}"]);
    }
}

#[tokio::test(start_paused = true)]
async fn one_sequence_runs_at_a_time() {
    let (mut rig, _far) = itu();
    for (descriptors, expected) in [
        (r#"SG{icasc/addr{di="1"}},E=1{icasc/addr}"#, 513),
        (r#"SG{icasc/addr{di="1"},icasco/addr{di="2"}}"#, 513),
        ("E=1{icasc/addr,icasco/addr}", 512),
        (r#"SG{icasc/addr{si="1"}}"#, 457),
        (r#"SG{icasc/addr{di="1F"}}"#, 449),
        ("SG{icasc/cprs}", 457),
        ("SG{icasc/cng{oc=INTL}}", 0),
    ] {
        assert_eq!(code(&mut rig, descriptors).await, expected, "{descriptors}");
    }
    let (mut rig, far) = outgoing(Itu, R2Register::default(), &send(r#"di="123456""#)).await;
    assert_eq!(code(&mut rig, r#"SG{icasc/addr{di="2"}}"#).await, 513);
    assert_eq!(code(&mut rig, "E=2{icasc/addr}").await, 512);
    pass(100).await;
    rig.modify(ID, "SG").await;
    assert_eq!(rig.events(1000).await, NONE);
    assert_eq!(far.r2_received().called, "1");

    let (mut rig, far) = incoming(Itu, R2Call::to("123456"), "E=1{icasc/addr}").await;
    pass(100).await;
    assert_eq!(code(&mut rig, "E=2{icasc/addr{DM={xx}}}").await, 512);
    rig.modify(ID, "E=2{icas/cf}").await;
    pass(1000).await;
    assert_eq!(tones(&far), ">1 <1 >2");
}

#[tokio::test(start_paused = true)]
async fn a_register_may_ask_in_any_order() {
    use R2Request::*;
    let signal = send(r#"di="55501234",si="4460",sc1=NNPS,sc2=NOPR"#);
    let register = R2Register::default().length(4).asks_calling(false);
    let awkward = register.requests([Digit, Digit, Repeat(2), Digit, Repeat(1), Digit, Restart]);
    let (mut rig, far) = outgoing(Brazil, awkward, &send(r#"di="1234",sc1=NNPS"#)).await;
    rig.events(3000).await;
    assert_eq!(tones(&far), ">1 <1 >2 <1 >3 <7 >1 <1 >2 <9 >1 <1 >2 <2 >1 <1 >2 <1 >3 <1 >4 <3 >1 <1");
    for (variant, seed) in VARIANTS.into_iter().flat_map(|variant| (0..24).map(move |seed| (variant, seed))) {
        let register = R2Register::default().shuffled(seed);
        let register = if seed % 2 == 0 { register.length(8) } else { register };
        let (mut rig, far) = outgoing(variant, register, &signal).await;
        let (events, got) = (rig.events(20_000).await, far.r2_received());
        let context = format!("{variant:?} {seed}: {}", tones(&far));
        assert_eq!(events[0], "1:icasc/cprs{lsts=SLFC}", "{context}");
        assert_eq!(got.called, "55501234", "{context}");
        assert_eq!(got.calling, Some(Calling::Number("4460".into())), "{context}");
        assert_eq!((got.category, got.final_category), (Some(5), Some(1)), "{context}");
    }
}
