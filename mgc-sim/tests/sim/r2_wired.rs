//! R2 circuits wired back to back.

use mgc_sim::R2Variant::Itu;

use crate::common::{Rig, ms};
use crate::r2_common::{ID, VARIANTS, builder};

const SEIZE: &str = r#"SG{bcas/sz},E=1{bcas/sz,bcas/sza{EM{
    SG{icasc/addr{di="12",si="34",sc1=NNPS,sc2=NDT}},E=2{icasc/cprs,icasc/casf,bcas/ans,icas/cb}}}}"#;

fn pair(variant: mgc_sim::R2Variant) -> (Rig, Rig) {
    let (east, west) = (Rig::with(builder(variant)), Rig::with(builder(variant)));
    east.gateway.wire(ID, &west.gateway, ID, ms(10)).unwrap();
    (east, west)
}

#[tokio::test(start_paused = true)]
async fn a_whole_call_crosses_in_every_variant() {
    for variant in VARIANTS {
        let (mut east, mut west) = pair(variant);
        west.modify(ID, "E=1{bcas/sz{EM{SG{bcas/sza},E=2{icasc/addr{DM={xx}},icas/cf}}}}").await;
        east.modify(ID, SEIZE).await;
        let address = r#"2:icasc/addr{di="12",dimeth=UM,si="34",simeth=EP,sc1=NNPS,sc2=NDT}"#;
        let (sent, received) = tokio::join!(east.events(1500), west.events(1500));
        assert_eq!([sent, received].concat(), ["1:bcas/sza{}", "1:bcas/sz{}", address]);
        west.modify(ID, "SG{SL=1{icasc/cprs{lsts=SLFC},bcas/ans,icas/cb}}").await;
        assert_eq!(east.events(500).await, ["2:icasc/cprs{lsts=SLFC}", "2:bcas/ans{}", "2:icas/cb{}"]);
        east.modify(ID, "SG{icas/cf},E=3{icas/rlg}").await;
        assert_eq!(west.events(100).await, ["2:icas/cf{}"]);
        west.modify(ID, "SG{icas/rlg}").await;
        assert_eq!(east.events(100).await, ["3:icas/rlg{}"]);
    }
}

#[tokio::test(start_paused = true)]
async fn the_two_annexes_understand_each_other() {
    let (mut east, mut west) = pair(Itu);
    let map = r#"icascgen/gdi{dem="xx<5>xx.F<3>x<3>"}"#;
    west.modify(ID, &format!("E=1{{bcas/sz{{EM{{SG{{bcas/sza}},E=2{{{map}}}}}}}}}")).await;
    east.modify(ID, SEIZE).await;
    let (sent, received) = tokio::join!(east.events(1500), west.events(1500));
    assert_eq!(sent, ["1:bcas/sza{}", "2:icasc/cprs{lsts=SLB}"]);
    assert_eq!(received, ["1:bcas/sz{}", r#"2:icascgen/gdi{des="12<5>634F<3>1<3>",meth=UM}"#]);
}

#[tokio::test(start_paused = true)]
async fn seizures_that_cross_are_both_withdrawn() {
    let (mut east, mut west) = pair(Itu);
    east.modify(ID, SEIZE).await;
    west.modify(ID, SEIZE).await;
    for rig in [&mut east, &mut west] {
        assert_eq!(rig.events(100).await, ["1:bcas/sz{}"]);
        rig.modify(ID, "SG{icas/cf},E=3{icas/rlg}").await;
    }
    for rig in [&mut west, &mut east] {
        assert_eq!(rig.events(100).await, ["3:icas/rlg{}"]);
        assert!(rig.gateway.exchange(ID).unwrap().is_idle());
    }
}
