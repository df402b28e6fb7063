//! Pulses, operator signals and the flows of Appendix I (H.248.25 clauses 8 to 10).

use mgc_sim::Step::{AwaitOffHook, AwaitWink, AwaitWinkOrOffHook, OffHook, OnHook, Receive, Send, Wink};
use mgc_sim::{Behaviour, Exchange, OperatorSignal};

use crate::common::{NONE, Rig, ms, pass, trunk};

const T: &str = "ds/1/1";

async fn seized(behaviour: Behaviour) -> (Rig, Exchange) {
    let (mut rig, far) = trunk(T);
    far.set_behaviour(behaviour);
    rig.modify(T, "SG{bcas/sz}").await;
    pass(300).await;
    (rig, far)
}

#[tokio::test(start_paused = true)]
async fn psto_is_mandatory_and_bounds_the_wait_for_a_pulse() {
    let (mut rig, far) = seized(Behaviour::default()).await;
    assert_eq!(rig.code("C=-{MF=ds/1/1{E=1{rbs/psoff}}}").await, 457);
    rig.modify(T, "E=1{rbs/psoff{psto=1000},rbs/rbsfail}").await;
    assert_eq!(rig.events(990).await, NONE);
    assert_eq!(rig.events(20).await, ["1:rbs/rbsfail{ec=PSTO}"]);
    rig.modify(T, "E=2{rbs/psoff{psto=1000},rbs/pson{psto=0},rbs/rbsfail}").await;
    far.wink();
    assert_eq!(rig.events(60_000).await, ["2:rbs/psoff{}"]);
    far.answer();
    far.flash();
    assert_eq!(rig.events(1000).await, ["2:rbs/pson{}"]);
}

#[tokio::test(start_paused = true)]
async fn a_pulse_outside_the_detection_window_is_no_wink() {
    let (mut rig, far) = seized(Behaviour::default()).await;
    rig.modify(T, "M{TS{rbs/minpsdet=250,rbs/maxpsdet=600}},E=1{rbs/psoff{psto=0},bcas/ans}").await;
    let wink = ["1:rbs/psoff{}"];
    for (length, events) in [(249, &NONE[..]), (250, &wink), (600, &wink), (601, &["1:bcas/ans{}"])] {
        far.pulse(ms(length));
        assert_eq!(rig.events(1000).await, events, "{length} ms");
    }
}

#[tokio::test(start_paused = true)]
async fn psgen_sets_the_length_of_the_gateways_pulses() {
    let (mut rig, far) = trunk(T);
    far.call("");
    for (length, winks) in [(150, 1), (50, 1), (300, 2)] {
        rig.modify(T, &format!("M{{TS{{rbs/psgen={length}}}}},SG{{rbs/psoff}}")).await;
        pass(1000).await;
        assert_eq!((far.last_pulse(), far.winks()), (Some(ms(length)), winks));
    }
}

#[tokio::test(start_paused = true)]
async fn operator_signals_pass_both_ways() {
    use OperatorSignal::*;
    let (mut rig, far) = seized(Behaviour::default()).await;
    let all = [Ringback, Recall, CoinCollect, CoinReturn, OperatorAttached, OperatorReleased];
    far.answer();
    rig.modify(T, "SG{SL=1{oses/rgbk,osext/rcl,osext/cc,osext/cr,osext/oa,osext/or}},E=1{osext/*}").await;
    far.until(|far| far.operator_signals() == all).await.unwrap();
    all.into_iter().for_each(|signal| far.signal(signal));
    let names = ["rgbk", "rcl", "cc", "cr", "oa", "or"];
    assert_eq!(rig.events(100).await, names.map(|name| format!("1:osext/{name}{{}}")));
}

#[tokio::test(start_paused = true)]
async fn ani_follows_the_off_hook_that_asks_for_it() {
    let (mut rig, far) = seized(Behaviour::default().script([Wink, Receive, OffHook, Receive])).await;
    rig.modify(T, r#"SG{bcasaddr/addr{ds="A0E",NC={TO}}},E=1{g/sc,bcas/ans}"#).await;
    assert_eq!(rig.events(1000).await, ["1:g/sc{SigID=bcasaddr/addr,Meth=TO}", "1:bcas/ans{}"]);
    rig.modify(T, r#"SG{bcasaddr/addr{ds="A05551234E"}}"#).await;
    far.until(|far| far.fields() == ["A0E", "A05551234E"]).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_field_that_does_not_wait_for_its_cue_is_missed() {
    for cue in [Wink, OffHook] {
        let (mut rig, far) = seized(Behaviour::default().script([Wink, Receive, cue, Receive])).await;
        rig.modify(T, r#"SG{SL=1{bcasaddr/addr{ds="A0E"},bcasaddr/addr{ds="A05551234E"}}}"#).await;
        pass(10_000).await;
        assert_eq!(far.received(), "A0E");
    }
}

#[tokio::test(start_paused = true)]
async fn a_tandem_winks_for_the_carrier_and_again_to_acknowledge() {
    let (mut rig, far) = trunk(T);
    far.set_behaviour(Behaviour::default().script([Wink, Receive, Wink, Receive, Receive, Wink]));
    let first = r#"SG{bcasaddr/addr{ds="A0881234E"}},E=2{rbs/psoff{psto=5000}}"#;
    rig.modify(T, &format!("SG{{bcas/sz}},E=1{{bcas/sza{{EM{{{first}}}}}}}")).await;
    assert_eq!(rig.events(2000).await, ["1:bcas/sza{}", "2:rbs/psoff{}"]);
    let rest = r#"SG{SL=1{bcasaddr/addr{ds="A00555E"},bcasaddr/addr{ds="A777E"}}}"#;
    rig.modify(T, &format!("{rest},E=3{{rbs/psoff{{psto=5000}},bcas/ans}}")).await;
    assert_eq!(rig.events(5000).await, ["3:rbs/psoff{}"]);
    assert_eq!(far.fields(), ["A0881234E", "A00555E", "A777E"]);
}

#[tokio::test(start_paused = true)]
async fn an_end_office_sends_three_fields_on_two_winks() {
    let (mut rig, far) = trunk(T);
    let send = |field: &str| Send(field.into());
    rig.modify(T, "E=1{bcas/sz{EM{SG{bcas/sza},E=2{mfd/ce{DM={Ax.E}}}}}}").await;
    let fields = [AwaitWink, send("A088E"), AwaitWink, send("A00E"), send("A7E")];
    far.call_with(fields.into_iter().chain([AwaitWinkOrOffHook, AwaitOffHook, OnHook]));
    assert_eq!(rig.events(3000).await, ["1:bcas/sz{}", r#"2:mfd/ce{ds="A088E",Meth=UM}"#]);
    rig.modify(T, "SG{rbs/psoff},E=3{mfd/ce{DM={Ax.E},EM{E=4{mfd/ce{DM={Ax.E}},bcas/idle}}}}").await;
    assert_eq!(rig.events(3000).await, [r#"3:mfd/ce{ds="A00E",Meth=UM}"#, r#"4:mfd/ce{ds="A7E",Meth=UM}"#]);
    rig.modify(T, "SG{bcas/ans}").await;
    assert_eq!(rig.events(100).await, ["4:bcas/idle{}"]);
    assert_eq!(far.winks(), 2);
}
