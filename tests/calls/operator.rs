//! Operator and emergency services (H.248.25 clauses 9 and 10, I.2, I.7).

use mgc::{
    BridgeRecord, Call, CallEvent, CallState, Cause, Operator, Party, Signalling, Supervision, TrunkGroup,
    bridge,
};
use mgc_sim::Step::{AwaitOffHook, AwaitWink, AwaitWinkOrOffHook, OffHook, Receive, Send, Wink};
use mgc_sim::{
    Behaviour, Exchange, LineState, OperatorSignal, Phone, SimGatewayBuilder, Tone, Tones, TrunkKind,
};
use tokio::task::JoinHandle;
use tokio::time::sleep;

use crate::rig::*;

/// A phone that is talking to the far end of a trunk of H.248.25 I.2.
async fn operator_call(
    rig: &mut Rig,
    signalling: Signalling,
    equip: fn(SimGatewayBuilder) -> SimGatewayBuilder,
) -> (Phone, Exchange, Site, JoinHandle<BridgeRecord>) {
    let (lines, agw) = rig.lines(1).await;
    let (trunks, tgw) = rig.trunks_with(1, signalling, TrunkKind::wink(Tones::Mf), equip).await;
    let (phone, far) = (agw.phone(1), tgw.far(1));
    far.set_behaviour(Behaviour::default().script([Wink, Receive, OffHook, Receive]).clears(false));
    let incoming = place(&lines, &phone, "5550911").await;
    let outgoing = trunks.dial(incoming.address().clone().with_called("911".parse().unwrap()));
    let call = tokio::spawn(bridge(incoming, outgoing));
    phone.until(|it| it.hears(&far) && far.hears(it)).await.unwrap();
    assert_eq!(far.fields(), ["A911E", "A05550001E"]);
    sleep(secs(1)).await;
    (phone, far, agw, call)
}

#[tokio::test(start_paused = true)]
async fn an_emergency_centre_holds_a_caller_who_hangs_up_and_rings_back() {
    let mut rig = Rig::new();
    let (phone, far, _, call) = operator_call(&mut rig, Signalling::emergency(), |it| it).await;
    phone.on_hook();
    sleep(secs(600)).await;
    assert!(!call.is_finished() && far.nels() == LineState::Idle && !phone.is_ringing());
    far.signal(OperatorSignal::Ringback);
    phone.until(Phone::is_ringing).await.unwrap();
    phone.off_hook();
    sleep(secs(1)).await;
    assert!(
        far.nels() == LineState::Seize && phone.hears(&far) && far.hears(&phone) && phone.tone().is_none()
    );
    far.signal(OperatorSignal::Ringback);
    hears_tone(&phone, Tone::Warning).await;

    phone.on_hook();
    sleep(secs(1)).await;
    far.hang_up();
    let record = soon(call).await.unwrap();
    assert_eq!(ending(&record.outgoing), (Cause::NORMAL_CLEARING, Party::FarEnd));
    assert_eq!((record.incoming.answered_at, record.outgoing.answered_at), (None, None));
    rig.assert_clean().await;
    phone.off_hook();
    hears_tone(&phone, Tone::Dial).await;
}

#[tokio::test(start_paused = true)]
async fn cama_gives_the_far_end_no_hold() {
    let mut rig = Rig::new();
    let (phone, _, _, call) = operator_call(&mut rig, Signalling::cama(), |it| it).await;
    phone.on_hook();
    assert_eq!(ending(&soon(call).await.unwrap().incoming).1, Party::FarEnd);
}

#[tokio::test(start_paused = true)]
async fn a_hook_flash_recalls_the_operator() {
    let mut rig = Rig::new();
    let (phone, far, ..) = operator_call(&mut rig, Signalling::operator(), |it| it).await;
    phone.flash();
    far.until(|it| it.operator_signals() == [OperatorSignal::Recall]).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn an_emergency_call_outlives_a_partition_and_a_gateway_without_operator_packages() {
    let mut rig = Rig::new();
    let lacking = |it: SimGatewayBuilder| it.without_package("oses").without_package("osext");
    let (phone, far, agw, call) = operator_call(&mut rig, Signalling::operator(), lacking).await;
    agw.link.cut();
    sleep(secs(120)).await;
    agw.link.restore();
    sleep(secs(60)).await;
    assert!(!call.is_finished() && phone.hears(&far) && far.hears(&phone));
    far.hang_up();
    soon(call).await.unwrap();
    rig.assert_nothing_left().await;
}

async fn eaoss_call(trunks: &TrunkGroup, far: &Exchange) -> Call {
    far.call_with([AwaitWink, Send("A275550001E".into()), Send("A0F".into()), AwaitWinkOrOffHook]);
    soon(trunks.incoming()).await.unwrap()
}

#[tokio::test(start_paused = true)]
async fn our_operator_holds_a_call_and_each_signal_arrives_whole_and_before_the_release() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.mf_trunks(1, Signalling::eaoss()).await;
    let far = site.far(1);
    let mut call = eaoss_call(&trunks, &far).await;
    call.supervise(Supervision::Hold).unwrap();
    call.cut_through();
    far.until(Exchange::is_answered).await.unwrap();
    assert_eq!((far.winks(), call.state()), (1, CallState::CutThrough));
    far.signal(OperatorSignal::Recall);
    assert_eq!(next(&mut call).await, CallEvent::Supervision(Supervision::Recall));
    far.hang_up();
    assert_eq!(next(&mut call).await, CallEvent::Supervision(Supervision::Suspend));
    far.call("");
    assert_eq!(next(&mut call).await, CallEvent::Supervision(Supervision::Resume));

    call.send_special(Operator::Attached).unwrap();
    call.supervise(Supervision::RingBack).unwrap();
    for signal in [Operator::CoinCollect, Operator::Released, Operator::CoinReturn] {
        call.send_special(signal).unwrap();
    }
    drop(call);
    far.until(Exchange::is_idle).await.unwrap();
    use OperatorSignal::*;
    assert_eq!(
        far.operator_signals(),
        [OperatorAttached, Ringback, CoinCollect, OperatorReleased, CoinReturn]
    );
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_call_that_is_not_held_is_acknowledged_with_a_wink_whatever_the_application_does() {
    let reactions: [fn(&Call); 4] =
        [|_| {}, Call::alert, Call::answer, |call| call.release(Cause::USER_BUSY)];
    for react in reactions {
        let mut rig = Rig::new();
        let (trunks, site) = rig.mf_trunks(1, Signalling::eaoss()).await;
        let mut call = eaoss_call(&trunks, &site.far(1)).await;
        react(&call);
        sleep(secs(3)).await;
        assert_eq!(
            (site.far(1).winks(), site.far(1).is_answered()),
            (2, call.state() == CallState::Answered)
        );
        site.far(1).hang_up();
        end_of(&mut call).await;
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn asking_for_ani_with_an_off_hook_does_not_answer_the_call() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.mf_trunks(1, Signalling::emergency()).await;
    site.far(1).call_with([AwaitWink, Send("A911G".into()), AwaitOffHook, Send("A05550001E".into())]);
    let mut call = soon(trunks.incoming()).await.unwrap();
    assert_eq!((call.address().calling().unwrap().as_str(), call.state()), ("5550001", CallState::SettingUp));
    site.far(1).hang_up();
    assert_eq!(next(&mut call).await, CallEvent::Supervision(Supervision::Suspend));
    drop(call);
    site.far(1).until(Exchange::is_idle).await.unwrap();
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn every_eaoss_flow_ends_with_a_wink_or_with_a_hold_whether_or_not_it_overlaps() {
    use mgc_sim::Step::{OffHook, Pause, Receive, Wink};
    for case in 0..8 {
        let [tandem, overlaps, holds] = [1, 2, 4].map(|bit| case & bit != 0);
        let signalling = if tandem { Signalling::eaoss_tandem() } else { Signalling::eaoss() };
        let mut rig = Rig::new();
        let (trunks, site) = rig.mf_trunks(1, signalling.routing("0000288".parse().unwrap())).await;
        let carrier = if tandem { vec![Wink, Receive] } else { Vec::new() };
        let ending = if holds { vec![OffHook] } else { vec![Wink, Pause(secs(1)), OffHook] };
        site.far(1).set_behaviour(
            Behaviour::default().script([carrier, vec![Wink, Receive, Receive], ending].concat()),
        );
        let mut call = trunks.dial(address("411").with_complete(!overlaps));
        sleep(secs(5)).await;
        call.end_digits().unwrap();
        until_event(&mut call, if holds { CallEvent::CutThrough } else { CallEvent::Answered }).await;
        assert_eq!(site.far(1).fields()[usize::from(tandem)..], ["A02E", "A411E"]);
        assert_eq!(call.record().answered_at.is_none(), holds, "case {case}");
    }
}
