//! Circuits wired back to back.

use mgc_sim::{SimError, Tone};

use crate::common::{NONE, Rig, ms};

const SEIZE: &str = r#"SG{bcas/sz},E=1{bcas/sz,bcas/casf,bcas/sza{EM{SG{bcasaddr/addr{ds="A12E"}}}}}"#;

#[tokio::test(start_paused = true)]
async fn in_glare_the_side_that_does_not_control_takes_the_call() {
    let (mut east, mut west) = (Rig::new(), Rig::new());
    east.gateway.wire("ds/4/1", &west.gateway, "ds/1/1", ms(10)).unwrap();
    east.modify("ds/4/1", SEIZE).await;
    west.modify("ds/1/1", SEIZE).await;
    assert_eq!(west.events(100).await, ["1:bcas/sz{}"]);
    assert_eq!(east.events(100).await, NONE);
    west.modify("ds/1/1", "SG{bcas/sza},E=2{mfd/ce{DM={Ax.E}}}").await;
    assert_eq!(east.events(300).await, ["1:bcas/sza{}"]);
    assert_eq!(west.events(1000).await, [r#"2:mfd/ce{ds="A12E",Meth=UM}"#]);

    east.modify("ds/4/1", "E=3{rbs/psoff{psto=0},osext/cc,bcas/ans{EM{E=4{bcas/idle}}}}").await;
    west.modify("ds/1/1", "SG{SL=1{rbs/psoff,osext/cc,bcas/ans}}").await;
    assert_eq!(east.events(1000).await, ["3:rbs/psoff{}", "3:osext/cc{}", "3:bcas/ans{}"]);
    west.modify("ds/1/1", "SG{bcas/idle}").await;
    assert_eq!(east.events(9).await, NONE);
    assert_eq!(east.events(2).await, ["4:bcas/idle{}"]);
}

#[tokio::test(start_paused = true)]
async fn audio_crosses_two_circuits_of_one_gateway() {
    let mut rig = Rig::new();
    rig.gateway.wire("ds/1/{1..2}", &rig.gateway, "ds/1/{3..4}", ms(5)).unwrap();
    let (alice, bob) = (rig.gateway.phone("aln/1").unwrap(), rig.gateway.phone("aln/2").unwrap());
    alice.off_hook();
    bob.off_hook();
    rig.ok("C=${A=aln/1{M{O{MO=SR}}},A=ds/1/1{M{O{MO=SR}},SG{bcas/sz}}}").await;
    rig.ok("C=${A=aln/2{M{O{MO=SR}}},A=ds/1/3{SG{cg/rt}}}").await;
    alice.until(|alice| alice.tone() == Some(Tone::Ringback)).await.unwrap();
    assert!(!alice.hears(&bob));
    rig.ok("C=2{MF=ds/1/3{M{O{MO=SR}},SG{bcas/ans}}}").await;
    assert!(alice.hears(&bob) && bob.hears(&alice));
}

#[tokio::test(start_paused = true)]
async fn each_circuit_needs_one_counterpart() {
    let Rig { gateway, .. } = Rig::new();
    for (near, far) in [("ds/1/1", "ds/1/1"), ("ds/1/{1..2}", "ds/1/3")] {
        assert!(matches!(gateway.wire(near, &gateway, far, ms(5)), Err(SimError::CannotWire(_))));
    }
}
