//! Glare at a gateway that controls (H.248.25 6.5.1).

use mgc_sim::{Behaviour, Step};

use crate::common::{NONE, trunk};

const SEIZE: &str = r#"SG{bcas/sz},E=1{bcas/sz,bcas/casf,bcas/sza{EM{SG{bcasaddr/addr{ds="A12E"}}}}}"#;

#[tokio::test(start_paused = true)]
async fn outpulsing_goes_on_when_the_far_end_yields() {
    for behaviour in [Behaviour::default(), Behaviour::default().script([Step::Wink, Step::Receive])] {
        let (mut rig, far) = trunk("ds/4/1");
        far.set_behaviour(behaviour);
        rig.modify("ds/4/1", SEIZE).await;
        far.call("A9E");
        assert_eq!(rig.events(10_000).await, ["1:bcas/sza{}"]);
        assert_eq!(far.fields(), ["A12E"]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_far_end_that_does_not_yield_is_reported_after_four_seconds() {
    let (mut rig, far) = trunk("ds/4/1");
    far.set_behaviour(Behaviour::default().yields(false));
    rig.modify("ds/4/1", SEIZE).await;
    far.call("A9E");
    rig.modify("ds/4/1", "E=2{bcas/sz,bcas/sza,bcas/casf}").await;
    assert_eq!(rig.events(3990).await, NONE);
    assert_eq!(rig.events(20).await, ["2:bcas/sz{}"]);
    rig.modify("ds/4/1", "SG{bcas/sza},E=3{mfd/ce{DM={AxE}},bcas/casf}").await;
    assert_eq!(rig.events(10_000).await, [r#"3:mfd/ce{ds="A9E",Meth=UM}"#]);
}

#[tokio::test(start_paused = true)]
async fn a_seizure_that_crosses_the_report_is_ignored_even_by_a_gateway_that_controls() {
    let (mut rig, far) = trunk("ds/4/1");
    far.call("A9E");
    rig.modify("ds/4/1", SEIZE).await;
    assert_eq!(rig.events(10).await, ["1:bcas/sz{}"]);
    assert!(!far.is_seized());
}
