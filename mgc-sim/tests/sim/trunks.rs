//! CAS trunks (H.248.25 clauses 6 and 7, and I.1).

use crate::common::{NONE, Rig, builder, ms, pass, trunk};
use mgc_sim::{Behaviour, LineState};

const SEIZE: &str = "SG{bcas/sz},E=1{bcas/sz,bcas/casf,\
    bcas/sza{EM{SG{bcasaddr/addr{ds=\"A5551234E\",ac=MF,NC={TO}}},E=2{g/sc,bcas/ans}}}}";
const STATES: &str = "C=-{AV=ds/1/1{AT{M{TS{bcas/nels}},M{TS{bcas/fels}}}}}";

#[tokio::test(start_paused = true)]
async fn an_outgoing_call_sends_its_embedded_address_after_the_wink() {
    let (mut rig, far) = trunk("ds/1/1");
    let mut watch = rig.gateway.watch();
    far.set_behaviour(Behaviour::default().answers_after(ms(10)));
    rig.ok(&format!("C=${{A=ds/1/1{{{SEIZE}}}}}")).await;
    assert!(far.is_seized());
    assert_eq!(
        rig.events(2000).await,
        ["1:bcas/sza{}", "2:g/sc{SigID=bcasaddr/addr,Meth=TO}", "2:bcas/ans{}"]
    );
    assert_eq!(far.received(), "A5551234E");
    rig.ok("C=1{S=ds/1/1}").await;
    assert_eq!(rig.ok(STATES).await, "C=-{AV=ds/1/1{M{TS{bcas/nels=Seize,bcas/fels=Answer}}}}");
    rig.ok("C=-{MF=ds/1/1{SG{bcas/idle},E=3{bcas/idle}}}").await;
    assert!(!far.is_idle());
    assert_eq!(rig.events(200).await, ["3:bcas/idle{}"]);
    assert!(far.is_idle());
    let seen: Vec<_> = std::iter::from_fn(|| watch.try_recv().ok()).map(|it| it.to_string()).collect();
    assert_eq!([&seen[0], &seen[1], &seen[11]], ["ds/1/1: seized", "ds/1/1: digit A", "ds/1/1: idle"]);
}

#[tokio::test(start_paused = true)]
async fn an_exchange_holds_its_digits_until_the_controller_winks() {
    let (mut rig, far) = trunk("ds/1/1");
    rig.ok("C=-{MF=ds/1/1{E=1{bcasaddr/sz{EM{E=2{mfd/ce{DM={Ax.E}},bcas/idle}}}}}}").await;
    far.call("A5551234E");
    assert_eq!(rig.events(3000).await, ["1:bcasaddr/sz{}"]);
    rig.ok("C=-{MF=ds/1/1{SG{bcas/sza}}}").await;
    assert_eq!(rig.events(3000).await, ["2:mfd/ce{ds=\"A5551234E\",Meth=UM}"]);
    rig.ok("C=-{MF=ds/1/1{SG{bcas/ans}}}").await;
    far.hang_up();
    assert_eq!(rig.events(100).await, ["2:bcas/idle{}"]);
    assert!(far.is_answered(), "a line signal lasts until the controller changes it");
}

#[tokio::test(start_paused = true)]
async fn idle_fires_at_once_on_an_unanswered_outgoing_trunk() {
    let (mut rig, far) = trunk("ds/1/1");
    rig.ok("C=-{MF=ds/1/1{SG{bcas/sz}}}").await;
    pass(300).await;
    rig.ok("C=-{MF=ds/1/1{E=1{bcas/idle,bcas/ans}}}").await;
    assert_eq!(rig.events(100).await, ["1:bcas/idle{}"]);
    far.answer();
    rig.ok("C=-{MF=ds/1/1{E=2{bcas/idle,bcas/ans}}}").await;
    assert_eq!(rig.events(100).await, ["1:bcas/ans{}", "2:bcas/ans{}"]);
}

#[tokio::test(start_paused = true)]
async fn glare_is_reported_as_a_seizure_whichever_end_was_first() {
    for exchange_first in [true, false] {
        let (mut rig, far) = trunk("ds/1/1");
        if exchange_first {
            far.call("A1E");
        }
        rig.ok(&format!("C=-{{MF=ds/1/1{{{SEIZE}}}}}")).await;
        far.call("A1E");
        assert_eq!(rig.events(10_000).await, ["1:bcas/sz{}"]);
        assert!(!far.is_seized());
        assert_eq!(far.received(), "");
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateway_may_ignore_the_whole_command_on_glare() {
    let mut rig = Rig::with(builder().registers(false).ignores_command_on_glare(true));
    rig.gateway.exchange("ds/1/1").unwrap().call("A1E");
    rig.ok(&format!("C=-{{MF=ds/1/1{{{SEIZE}}}}}")).await;
    assert_eq!(rig.events(10_000).await, NONE);
}

#[tokio::test(start_paused = true)]
async fn a_missing_wink_and_a_missing_idle_are_cas_failures() {
    let (mut rig, far) = trunk("ds/1/1");
    far.set_behaviour(Behaviour::default().winks(false).clears(false));
    rig.ok("C=-{MF=ds/1/1{SG{bcas/sz,bcasaddr/addr{ds=\"12\"}},E=1{bcas/casf}}}").await;
    assert_eq!(rig.events(6000).await, ["1:bcas/casf{ec=LTO}"]);
    assert_eq!(far.received(), "", "digits before the wink are missed");
    far.answer();
    rig.ok("C=-{MF=ds/1/1{SG{bcas/idle},E=2{bcas/idle{idlgt=on},bcas/casf}}}").await;
    assert_eq!(rig.events(11_000).await, ["2:bcas/casf{ec=IDLTO}"]);
}

#[tokio::test(start_paused = true)]
async fn immediate_start_needs_no_wink_in_either_direction() {
    let (mut rig, far) = trunk("ds/2/1");
    rig.ok("C=-{MF=ds/2/1{E=1{bcas/sza{EM{SG{bcasaddr/addr{ds=\"12F\"}}}}},SG{bcas/sz}}}").await;
    assert_eq!(rig.events(1).await, ["1:bcas/sza{}"]);
    far.until(|far| far.received() == "12F").await.unwrap();
    rig.ok("C=-{MF=ds/2/1{SG{bcas/idle},E=2{bcas/sz{EM{E=3{dd/ce{DM={xx}}}}}}}}").await;
    far.call("34");
    assert_eq!(rig.events(1000).await, ["2:bcas/sz{}", "3:dd/ce{ds=\"34\",Meth=UM}"]);
}

#[tokio::test(start_paused = true)]
async fn dial_pulses_are_collected_by_bcasaddr() {
    let (mut rig, far) = trunk("ds/3/1");
    rig.ok("C=-{MF=ds/3/1{E=1{bcas/sz{EM{SG{bcas/sza},E=2{bcasaddr/addr{DM={xx}}}}}}}}").await;
    far.call("90");
    assert_eq!(rig.events(5000).await, ["1:bcas/sz{}", "2:bcasaddr/addr{ds=\"90\",meth=UM}"]);
}

#[tokio::test(start_paused = true)]
async fn a_new_signals_descriptor_cuts_an_address_short() {
    let (mut rig, far) = trunk("ds/1/1");
    rig.ok(&format!("C=-{{MF=ds/1/1{{{SEIZE}}}}}")).await;
    far.until(|far| far.received() == "A55").await.unwrap();
    rig.ok("C=-{MF=ds/1/1{SG}}").await;
    pass(5000).await;
    assert_eq!(far.received(), "A55");
}

#[tokio::test(start_paused = true)]
async fn a_failure_is_reported_under_the_package_that_has_its_code() {
    let (mut rig, far) = trunk("ds/1/1");
    let all = ["ULS", "LTO", "SME", "IDLTO", "RTO", "ADR"];
    for (package, codes) in [("bcas", &all[..4]), ("bcasaddr", &all[..])] {
        rig.ok(&format!("C=-{{MF=ds/1/1{{E=1{{{package}/casf}}}}}}")).await;
        all.iter().for_each(|code| far.fail(code).unwrap());
        let expected: Vec<_> = codes.iter().map(|code| format!("1:{package}/casf{{ec={code}}}")).collect();
        assert_eq!(rig.events(100).await, expected);
    }
    assert!(far.fail("XYZ").is_err());
}

#[tokio::test(start_paused = true)]
async fn line_states_follow_the_last_signal_each_way_whether_reported_or_not() {
    let (mut rig, far) = trunk("ds/1/1");
    far.set_behaviour(Behaviour::default().clears(false));
    far.call("");
    rig.ok("C=-{MF=ds/1/1{SG{bcas/sza}}}").await;
    assert_eq!((far.nels(), far.fels()), (LineState::SeizeAck, LineState::Seize));
    rig.ok("C=-{MF=ds/1/1{SG{bcas/idle}}}").await;
    pass(60_000).await;
    assert_eq!(rig.ok(STATES).await, "C=-{AV=ds/1/1{M{TS{bcas/nels=Idle,bcas/fels=Seize}}}}");
    far.hang_up();
    assert!(far.is_idle());
    assert_eq!(rig.code("C=-{AV=ds/1/1{AT{M{TS{bcasaddr/nels}}}}}").await, 450, "it extends version 1");
}

#[tokio::test(start_paused = true)]
async fn a_lesser_gateway_refuses_what_it_lacks() {
    let lesser = builder().registers(false).without_package("rbs").without_package("oses");
    let mut rig = Rig::with(lesser.signal_lists(false).bcas_version_1());
    assert_eq!(rig.code("C=-{MF=ds/1/1{SG{rbs/psoff}}}").await, 440);
    assert_eq!(rig.code("C=-{MF=ds/1/1{E=1{oses/rgbk}}}").await, 440);
    assert_eq!(rig.code("C=-{MF=ds/1/1{E=1{bcas/sza{EM{SG{SL=1{bcas/idle}}}}}}}").await, 501);
    assert_eq!(rig.code(STATES).await, 450);
    assert!(rig.ok("C=-{AV=ds/1/1{AT{PG}}}").await.contains("bcas-1,bcasaddr-1,osext-1"));
    assert!(builder().without_package("nope").start(rig.network.bind(crate::common::address(9))).is_err());
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_winks_by_itself_winks_again_when_it_is_told_to() {
    let mut rig = Rig::with(builder().registers(false).winks_by_itself());
    let (far, immediate) = (rig.gateway.exchange("ds/1/1").unwrap(), rig.gateway.exchange("ds/2/1").unwrap());
    rig.modify("ds/1/1", "E=1{bcas/sz{EM{E=2{mfd/ce{DM={Ax.E}}}}}}").await;
    far.call("A12E");
    immediate.call("12");
    assert_eq!(rig.events(3000).await, ["1:bcas/sz{}", "2:mfd/ce{ds=\"A12E\",Meth=UM}"]);
    assert_eq!((far.winks(), immediate.winks()), (1, 0));
    rig.modify("ds/1/1", "SG{bcas/sza}").await;
    pass(300).await;
    assert_eq!(far.winks(), 2);
}
