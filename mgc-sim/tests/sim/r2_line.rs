//! R2 line signalling (Q.421) under `bcas`, `icas` and `casblk`.

use mgc_sim::{Behaviour, R2Call, R2Variant::Itu};

use crate::common::{NONE, ms};
use crate::r2_common::{ID, builder, code, itu, start};

const ALL: &str = "E=1{bcas/sz,bcas/sza,bcas/ans,bcas/casf,icas/cf,icas/cb,casblk/blk}";

#[tokio::test(start_paused = true)]
async fn an_outgoing_call_is_free_only_after_the_release_guard() {
    let (mut rig, far) = itu();
    rig.modify(ID, &format!("SG{{bcas/sz}},{ALL}")).await;
    assert_eq!(rig.events(100).await, ["1:bcas/sza{}"]);
    far.answer();
    far.pulse(ms(150));
    assert_eq!(rig.events(200).await, ["1:bcas/ans{}", "1:icas/cb{}", "1:bcas/ans{}"]);
    far.hang_up();
    assert_eq!(rig.events(5000).await, ["1:icas/cb{}"]);
    far.force_release();
    assert_eq!(rig.events(100).await, ["1:icas/cb{}"]);
    rig.modify(ID, "SG{icas/cf},E=2{icas/rlg}").await;
    assert!(!far.is_idle());
    assert_eq!(rig.events(200).await, ["2:icas/rlg{}"]);
    assert!(far.is_idle());
}

#[tokio::test(start_paused = true)]
async fn a_double_answer_drops_only_a_collect_call() {
    for (call, expected) in [(R2Call::to("1"), &[][..]), (R2Call::to("1").collect(), &["1:icas/cf{}"])] {
        let (mut rig, far) = itu();
        rig.modify(ID, ALL).await;
        far.call_r2(call);
        assert_eq!(rig.events(100).await, ["1:bcas/sz{}"]);
        let mut events = Vec::new();
        for signal in ["bcas/sza", "bcas/ans", "icas/cb", "bcas/ans"] {
            rig.modify(ID, &format!("SG{{{signal}}}")).await;
            events.extend(rig.events(400).await);
        }
        events.extend(rig.events(4000).await);
        assert_eq!(events, expected);
        rig.modify(ID, "SG{icas/rlg}").await;
        assert_eq!(far.is_idle(), !expected.is_empty());
    }
}

#[tokio::test(start_paused = true)]
async fn with_bcas_alone_idle_stands_for_every_signal_of_release() {
    let (mut rig, far) = start(builder(Itu).without_package("icas").without_package("casblk"));
    assert_eq!(code(&mut rig, "E=1{icas/cf}").await, 440);
    far.call_r2(R2Call::to("1"));
    rig.modify(ID, "SG{SL=1{bcas/sza,bcas/ans}},E=1{bcas/idle}").await;
    assert!(far.is_answered());
    rig.modify(ID, "SG{bcas/idle}").await;
    assert_eq!(rig.events(4000).await, ["1:bcas/idle{}"]);
    assert!(!far.is_idle());
    rig.modify(ID, "SG{bcas/idle}").await;
    assert!(far.is_idle());

    rig.modify(ID, "SG{bcas/sz},E=2{bcas/ans,bcas/idle}").await;
    assert_eq!(rig.events(100).await, NONE);
    far.answer();
    far.hang_up();
    assert_eq!(rig.events(100).await, ["2:bcas/ans{}", "2:bcas/idle{}"]);
    rig.modify(ID, "SG{bcas/idle}").await;
    assert_eq!(rig.events(200).await, ["2:bcas/idle{}"]);
    assert!(far.is_idle());
}

#[tokio::test(start_paused = true)]
async fn both_ends_withdraw_from_a_double_seizure() {
    for wait in [10, 500] {
        let (mut rig, far) = itu();
        rig.modify(ID, "SG{bcas/sz},E=1{bcas/sz,bcas/sza}").await;
        far.call_r2(R2Call::to("1"));
        assert_eq!(rig.events(wait).await, ["1:bcas/sz{}"]);
        assert!(!far.is_idle());
        rig.modify(ID, "SG{icas/cf},E=2{icas/rlg}").await;
        assert_eq!(rig.events(200).await, ["2:icas/rlg{}"]);
        assert!(far.is_idle());
    }
}

#[tokio::test(start_paused = true)]
async fn clearing_waits_for_the_acknowledgement_or_its_time_out() {
    let (mut rig, far) = itu();
    rig.modify(ID, "SG{SL=1{bcas/sz,icas/cf}},E=1{bcas/sza,casblk/blk,icas/rlg}").await;
    assert_eq!(rig.events(300).await, ["1:icas/rlg{}"]);
    far.set_behaviour(Behaviour::default().winks(false));
    rig.modify(ID, "SG{bcas/sz},E=2{bcas/casf,icas/rlg}").await;
    assert_eq!(rig.events(6000).await, ["2:bcas/casf{ec=LTO}"]);
    rig.modify(ID, "SG{icas/cf}").await;
    assert_eq!(rig.events(300).await, ["2:icas/rlg{}"]);
    assert!(far.is_idle());
}

#[tokio::test(start_paused = true)]
async fn either_end_blocks() {
    let (mut rig, far) = itu();
    far.block();
    rig.modify(ID, "E=1{casblk/blk{EM{E=2{casblk/ublk,bcas/casf,bcas/sz}}}}").await;
    rig.modify(ID, "SG{bcas/sz}").await;
    far.unblock();
    assert_eq!(rig.events(100).await, ["1:casblk/blk{}", "2:bcas/casf{ec=ULS}", "2:casblk/ublk{}"]);
    rig.modify(ID, "SG{casblk/blk}").await;
    far.call_r2(R2Call::to("1"));
    assert!(far.is_blocked());
    assert_eq!(rig.events(100).await, NONE);
    rig.modify(ID, "SG{casblk/ublk}").await;
    assert!(far.is_idle());
}

#[tokio::test(start_paused = true)]
async fn a_renamed_item_has_only_its_new_name() {
    let (mut rig, far) = start(builder(Itu).rename_item("icas/cf", "icas/clf"));
    assert_eq!((code(&mut rig, "E=1{icas/cf}").await, code(&mut rig, "SG{icas/cf}").await), (451, 452));
    far.call_r2(R2Call::to("1"));
    rig.modify(ID, "SG{bcas/sza},E=1{icas/clf}").await;
    far.hang_up();
    assert_eq!(rig.events(100).await, ["1:icas/clf{}"]);
}
