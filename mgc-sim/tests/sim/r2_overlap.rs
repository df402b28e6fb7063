//! `icasco` (H.248.29 A.2.5).

use mgc_sim::R2Variant::{China, Itu, Mexico};
use mgc_sim::{Calling, R2Call, R2Outcome, R2Register};

use crate::common::{NONE, pass};
use crate::r2_common::{ID, code, incoming, itu, outgoing, tones};

#[tokio::test(start_paused = true)]
async fn the_example_of_a_sequence_reports_three_times() {
    let (mut rig, far) = itu();
    rig.modify(ID, "DM=dm1{xxx}").await;
    far.call_r2(R2Call::to("12345").from("67"));
    rig.modify(ID, r#"SG{bcas/sza},E=1{icasco/addr{seq="di(dm1)/sc/si/N/di(dm2)"}},DM=dm2{x.F}"#).await;
    assert_eq!(
        rig.events(2000).await,
        [
            r#"1:icasco/addr{di="123",dimeth=UM}"#,
            r#"1:icasco/addr{si="67",simeth=EP,sc1=NNPS}"#,
            r#"1:icasco/addr{di="45",dimeth=UM}"#
        ]
    );
    rig.modify(ID, "SG{icasco/cprs{lsts=SLB}}").await;
    pass(500).await;
    assert_eq!(tones(&far), ">1 <1 >2 <1 >3 <5 >1 <5 >6 <5 >7 <5 >15 <1 >4 <1 >5 <1 >15 <3 >1 <3");
    assert_eq!(far.r2_outcome(), Some(R2Outcome::Busy));
}

#[tokio::test(start_paused = true)]
async fn the_called_number_resumes_after_the_calling_number() {
    for (variant, expected) in
        [(Mexico, ">1 <6 >1 <1 >7 <1 >15 <5 >2"), (China, ">1 <6 >1 <1 >7 <1 >15 <1 >2")]
    {
        let event = r#"E=1{icasco/addr{seq="di({x})/sc2/si/di({x})"}}"#;
        let (mut rig, far) = incoming(variant, R2Call::to("12").from("7"), event).await;
        let last = r#"1:icasco/addr{di="2",dimeth=UM,si="7",simeth=EP,sc2=NNPS}"#;
        assert_eq!(rig.events(2000).await, [r#"1:icasco/addr{di="1",dimeth=UM}"#, last]);
        assert_eq!(tones(&far), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_sequence_is_checked() {
    let (mut rig, _far) = itu();
    for (seq, expected) in
        [("", 0), ("di/N/di/N", 0), ("si/si", 449), ("di//si", 449), ("di({x", 449), ("di(none)", 520)]
    {
        assert_eq!(code(&mut rig, &format!(r#"E=1{{icasco/addr{{seq="{seq}"}}}}"#)).await, expected, "{seq}");
    }
    assert_eq!(code(&mut rig, r#"E=1{icasc/addr{seq="di"}}"#).await, 446);
}

#[tokio::test(start_paused = true)]
async fn deltas_append_digits_and_supply_what_is_asked_for() {
    let first = r#"SG{icasco/addr{di="12",sc1=NPRS}},E=1{icasco/reqback{KA},icasco/cprs}"#;
    let (mut rig, far) = outgoing(Itu, R2Register::default(), first).await;
    assert_eq!(rig.events(1000).await, NONE);
    assert_eq!(tones(&far), ">1 <1 >2 <1");
    for (deltas, expected) in [
        (r#"icasco/delta{di="3"},icasco/delta{di="4F",sc1=NDT}"#, "1:icasco/reqback{cat=SC2}"),
        ("icasco/delta{sc2=NOPR}", "1:icasco/reqback{cat=SI}"),
        (r#"icasco/delta{si="89"}"#, "1:icasco/cprs{lsts=SLFC}"),
        (r#"icasco/delta{di="5"}"#, ""),
    ] {
        rig.modify(ID, &format!("SG{{icasco/addr{{KA}},{deltas}}}")).await;
        assert_eq!(rig.events(1000).await.concat(), expected);
    }
    let got = far.r2_received();
    assert_eq!((got.called.as_str(), got.has_end_signal), ("1234", true));
    assert_eq!((got.category, got.final_category), (Some(5), Some(2)));
    assert_eq!(got.calling, Some(Calling::Number("89".into())));
}

#[tokio::test(start_paused = true)]
async fn without_keep_active_the_address_ends() {
    let first = r#"SG{icasco/addr{di="1F",NC={IBE,IBS}}},E=1{icasco/reqback,g/sc}"#;
    let (mut rig, _far) = outgoing(Itu, R2Register::default(), first).await;
    assert_eq!(rig.events(1000).await, ["1:icasco/reqback{cat=SC2}", "1:g/sc{SigID=icasco/addr,Meth=EV}"]);

    let (mut rig, far) = outgoing(Itu, R2Register::default(), &first.replace("1F", "1")).await;
    pass(500).await;
    rig.modify(ID, r#"SG{icasco/delta{di="2"}}"#).await;
    assert_eq!(rig.events(1000).await, ["1:g/sc{SigID=icasco/addr,Meth=SD}"]);
    assert_eq!(far.r2_received().called, "1");
}
