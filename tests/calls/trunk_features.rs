//! The answer timer, hook flashes, screening and abandoned emergency calls on the trunks of H.248.25.

use mgc::mf::MfAddress;
use mgc::{
    CallEvent, Cause, Digits, Operator, Profile, Signalling, Supervision, TrunkConfig, TrunkDigits,
    TrunkGroup,
};
use mgc_sim::Step::{
    AwaitOffHook, AwaitWink, AwaitWinkOrOffHook, OffHook, OnHook, Pause, Receive, Send, Wink,
};
use mgc_sim::{Behaviour, OperatorSignal, Tones, TrunkKind};
use tokio::time::{Instant, sleep, timeout};

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn an_unanswered_call_ends_with_cause_19_and_one_that_is_answered_or_held_does_not() {
    for (signalling, script, ends) in [
        (Signalling::wink(Digits::Mf), vec![Wink, Receive], true),
        (Signalling::wink(Digits::Mf), vec![Wink, Receive, Pause(secs(170)), OffHook], false),
        (Signalling::fgd(), vec![Wink, Receive, Receive, Wink], true),
        (Signalling::fgd(), vec![Wink, Receive, Receive, Wink, Pause(secs(5)), OffHook], false),
        (Signalling::emergency(), vec![Wink, Receive, OffHook, Receive], false),
    ] {
        let mut rig = Rig::new();
        let (trunks, site) = rig.mf_trunks(1, signalling).await;
        site.far(1).set_behaviour(Behaviour::default().script(script.clone()));
        let call = trunks.dial(address("911"));
        sleep(secs(179)).await;
        assert_eq!(call.record().release, None);
        sleep(secs(10)).await;
        assert_eq!(call.record().release.map(|it| it.cause), ends.then_some(Cause::NO_ANSWER), "{script:?}");
        assert_eq!(site.far(1).is_idle(), ends);
    }
}

#[tokio::test(start_paused = true)]
async fn the_answer_timer_can_be_turned_off_and_runs_on_every_kind_of_start() {
    for (signalling, kind) in [
        (Signalling::immediate(Digits::Dtmf), TrunkKind::immediate(Tones::Dtmf)),
        (Signalling::delay_dial(Digits::Pulse), TrunkKind::delay_dial(Tones::Pulse)),
    ] {
        for limit in [secs(30), std::time::Duration::MAX] {
            let mut rig = Rig::new();
            let (trunks, _) = rig
                .trunks_with(1, TrunkConfig::new(signalling.clone()).answer_timeout(limit), kind, |it| it)
                .await;
            let call = trunks.dial(address("411"));
            sleep(secs(600)).await;
            assert_eq!(call.record().release.is_some(), limit == secs(30));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_hook_flash_passes_as_an_on_hook_pulse_in_both_directions_and_ends_no_call() {
    for (is_incoming, has_pson) in [(true, true), (false, true), (true, false), (false, false)] {
        let (mut rig, signalling) = (Rig::new(), Signalling::wink(Digits::Mf).flashes(true));
        let lack = ("item=rbs/pson".parse().unwrap(), "command:512".parse().unwrap());
        let equip = |it: mgc_sim::SimGatewayBuilder| if has_pson { it } else { it.lacks(lack.0, lack.1) };
        let (trunks, site) = rig.trunks_with(1, signalling, TrunkKind::wink(Tones::Mf), equip).await;
        let far = site.far(1);
        far.set_behaviour(Behaviour::default().answers_after(secs(1)));
        let mut call = if is_incoming {
            far.call("A411E");
            soon(trunks.incoming()).await.inspect(|it| it.answer()).unwrap()
        } else {
            trunks.dial(address("411"))
        };
        sleep(secs(5)).await;
        let mut seen = site.sim.watch();
        call.supervise(Supervision::Recall).unwrap();
        sleep(secs(3)).await;
        assert_eq!(
            seen.try_recv().ok().map(|it| it.perception),
            has_pson.then_some(mgc_sim::Perception::Flash)
        );
        far.flash();
        let heard =
            timeout(secs(30), until_event(&mut call, CallEvent::Supervision(Supervision::Recall))).await;
        assert_eq!((heard.is_ok(), call.record().release), (has_pson, None));
        far.hang_up();
        end_of(&mut call).await;
        rig.assert_nothing_left().await;
    }
}

#[tokio::test(start_paused = true)]
async fn i7_a_call_that_is_turned_down_on_its_first_field_gets_no_second_wink() {
    let mut rig = Rig::new();
    let screen = |address: &mgc::Address| match address.detail().and_then(MfAddress::routing) {
        Some(routing) if routing.carrier() == "0288" => Ok(()),
        _ => Err(Cause::NO_ROUTE),
    };
    let (trunks, site) =
        rig.mf_trunks(1, Signalling::eaoss_tandem().routing("0000288".parse().unwrap()).screen(screen)).await;
    let (far, mut refused) = (site.far(1), rig.controller.refused_calls());
    let call = |routing: &str| {
        let field = |it: &str| Send(format!("A{it}E"));
        far.call_with([
            AwaitWink,
            field(routing),
            AwaitWink,
            field("005550001"),
            field("0"),
            AwaitWinkOrOffHook,
        ])
    };
    call("0000333");
    assert_eq!(ending(&soon(refused.next()).await.unwrap()).0, Cause::NO_ROUTE);
    sleep(secs(5)).await;
    assert!(far.winks() == 1 && far.tone().is_some());
    far.hang_up();
    sleep(secs(2)).await;
    call("0000288");
    assert_eq!(soon(trunks.incoming()).await.unwrap().address().calling().unwrap(), &"5550001");
}

#[tokio::test(start_paused = true)]
async fn an_emergency_call_that_is_abandoned_before_its_ani_is_still_offered() {
    for ani in ["", "A0555"] {
        let mut rig = Rig::new();
        let (trunks, site) = rig.mf_trunks(1, Signalling::emergency()).await;
        site.far(1).call_with([
            AwaitWink,
            Send("A911E".into()),
            AwaitOffHook,
            Send(ani.into()),
            Pause(ms(50)),
            OnHook,
        ]);
        let mut call = soon(trunks.incoming()).await.unwrap();
        assert_eq!((call.address().called().as_str(), call.address().calling()), ("911", None));
        // The centre holds it, and can ring back.
        assert_eq!(next(&mut call).await, CallEvent::Supervision(Supervision::Suspend));
        call.supervise(Supervision::RingBack).unwrap();
        site.far(1).until(|it| it.operator_signals() == [OperatorSignal::Ringback]).await.unwrap();
        drop(call);
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_emergency_centre_gets_the_ani_of_our_caller_however_early_that_hangs_up() {
    for (is_bridged, after) in
        [false, true].into_iter().flat_map(|it| (1..30).map(move |step| (it, ms(100 * step))))
    {
        let mut rig = Rig::new();
        let (lines, access) = rig.lines(1).await;
        let (trunks, site) = rig.mf_trunks(1, Signalling::emergency()).await;
        let (phone, far) = (access.phone(1), site.far(1));
        far.set_behaviour(Behaviour::default().script([Wink, Receive, OffHook, Receive]));
        let incoming = place(&lines, &phone, "5550911").await;
        let outgoing = trunks.dial(incoming.address().clone().with_called("911".parse().unwrap()));
        let mut kept = Some((incoming, outgoing));
        if let Some((incoming, outgoing)) = kept.take_if(|_| is_bridged) {
            tokio::spawn(mgc::bridge(incoming, outgoing));
        }
        sleep(after).await;
        phone.on_hook();
        drop(kept);
        sleep(secs(10)).await;
        assert_eq!(far.fields(), ["A911E", "A05550001E"], "{is_bridged} {after:?}");
        far.hang_up();
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_abandoned_emergency_call_frees_its_circuit_if_the_centre_never_asks_for_the_ani() {
    for script in [vec![], vec![Wink, Receive]] {
        let mut rig = Rig::new();
        let (trunks, site) = rig.mf_trunks(2, Signalling::emergency()).await;
        site.far(1).set_behaviour(Behaviour::default().script(script));
        let call = trunks.dial(address("911"));
        sleep(ms(100)).await;
        drop(call);
        rig.assert_clean().await;
        assert!(site.far(1).is_idle() && site.far(2).is_idle());
    }
}

#[tokio::test(start_paused = true)]
async fn a_coin_return_reaches_the_call() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.mf_trunks(1, Signalling::operator()).await;
    site.far(1).set_behaviour(Behaviour::default().script([Wink, Receive, OffHook, Receive]));
    let mut call = trunks.dial(address("0"));
    sleep(secs(5)).await;
    site.far(1).signal(OperatorSignal::CoinReturn);
    while !matches!(next(&mut call).await, CallEvent::Special(it) if it.get() == Some(&Operator::CoinReturn))
    {
    }
}

#[tokio::test(start_paused = true)]
async fn the_address_delay_is_the_pause_before_the_digits() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.mf_trunks(1, Signalling::wink(Digits::Mf).address_delay(secs(2))).await;
    let (_call, start) = (trunks.dial(address("411")), Instant::now());
    site.far(1).until(|it| !it.received().is_empty()).await.unwrap();
    assert_eq!(start.elapsed().as_secs(), 2);
}

#[tokio::test(start_paused = true)]
async fn rto_gives_an_incoming_call_a_tone() {
    let (mut rig, mut profile) = (Rig::new(), Profile::default());
    profile.trunk_digits = TrunkDigits::CasAddress;
    let site = rig.site(profile, |it| it.trunks("ds/1", TrunkKind::wink(Tones::Mf)));
    let trunks = TrunkGroup::attach(&site.gateway, "ds/1", Signalling::wink(Digits::Mf)).unwrap();
    soon(trunks.ready()).await.unwrap();
    let far = site.far(1);
    far.call("A41");
    sleep(secs(1)).await;
    far.fail("RTO").unwrap();
    sleep(ms(100)).await;
    assert_eq!(far.tone(), Some(mgc_sim::Tone::Congestion));
}

#[test]
fn the_binary_values_of_ac_are_swapped_between_event_and_signal() {
    use mgc::package::bcasaddr::{ReceiveCoding, SendCoding};
    use mgc::package::{Kind, ValueType};
    let ids = |kind: &Kind| match kind {
        Kind::Enumeration(values) => values.iter().map(|it| (it.names[0], it.id.unwrap())).collect(),
        _ => Vec::new(),
    };
    assert_eq!(ids(ReceiveCoding::KIND), [("MF", 1), ("DTMF", 2), ("DP", 3)]);
    assert_eq!(ids(SendCoding::KIND), [("DTMF", 1), ("MF", 2), ("DP", 3)]);
}
