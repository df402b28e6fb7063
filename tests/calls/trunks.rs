//! Addresses on the trunks of H.248.25.

use mgc::mf::{InfoDigits, Kp, MfAddress, Routing, St};
use mgc::{
    Address, CallEvent, Cause, Digits, Party, Profile, Signalling, Stage, TrunkConfig, TrunkDigits,
    TrunkGroup,
};
use mgc_sim::Step::{AwaitOffHook, AwaitWink, OffHook, Receive, Send, Wink};
use mgc_sim::{Behaviour, Exchange, Tone, Tones, TrunkKind};
use tokio::time::sleep;

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn an_outgoing_call_sends_its_digits_after_the_wink_and_is_answered_by_off_hook() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(2).await;
    let (mut call, far) = (trunks.dial(address("5551234")), site.far(1));
    assert_eq!(next(&mut call).await, CallEvent::Progress);
    far.until(|it| it.received() == "A5551234E").await.unwrap();
    sleep(secs(3)).await;
    far.answer();
    assert_eq!(next(&mut call).await, CallEvent::Answered);
    sleep(secs(10)).await;
    far.hang_up();
    let record = call.finished().await;
    assert_eq!((ending(&record), record.duration), ((Cause::NORMAL_CLEARING, Party::FarEnd), secs(10)));
    far.until(Exchange::is_idle).await.unwrap();
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn an_incoming_call_hears_ringback_and_gets_answer_only_when_the_application_answers() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(1).await;
    let far = site.far(1);
    far.call("A5550001E");
    let mut call = soon(trunks.incoming()).await.unwrap();
    assert_eq!(call.address().called(), &"5550001");
    call.alert();
    sleep(secs(5)).await;
    assert_eq!((far.tone(), far.is_answered()), (Some(Tone::Ringback), false));
    call.answer();
    far.until(|it| it.is_answered() && it.tone().is_none()).await.unwrap();
    call.release(Cause::NORMAL_CLEARING);
    far.until(Exchange::is_idle).await.unwrap();
    assert_eq!(end_of(&mut call).await, (Cause::NORMAL_CLEARING, Party::Application));
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn an_incoming_call_that_is_refused_hears_why_and_is_never_answered() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(1).await;
    let far = site.far(1);
    let tones = [(17, Tone::Busy), (34, Tone::Congestion), (1, Tone::SpecialInformation)];
    for (cause, tone) in tones {
        far.call("A5550001E");
        soon(trunks.incoming()).await.unwrap().release(Cause(cause));
        far.until(|it| it.tone() == Some(tone)).await.unwrap();
        assert!(!far.is_answered());
        far.hang_up();
        sleep(secs(2)).await;
    }
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn every_start_and_coding_carries_a_number_both_ways_by_either_event() {
    let starts: [Start; 3] = [
        (Signalling::wink, TrunkKind::wink),
        (Signalling::immediate, TrunkKind::immediate),
        (Signalling::delay_dial, TrunkKind::delay_dial),
    ];
    let codings = [
        (Digits::Mf, Tones::Mf, "A5550100E"),
        (Digits::Dtmf, Tones::Dtmf, "5550100"),
        (Digits::Pulse, Tones::Pulse, "5550100"),
    ];
    for ((signalling, kind), (digits, tones, symbols)) in
        starts.into_iter().flat_map(|start| codings.map(|coding| (start, coding)))
    {
        for (collection, by_tones) in
            [(TrunkDigits::ToneDetection, digits != Digits::Pulse), (TrunkDigits::CasAddress, false)]
        {
            let (mut rig, mut profile) = (Rig::new(), Profile::default());
            profile.trunk_digits = collection;
            let site = rig.site(profile, |it| it.trunks("ds/1", kind(tones)));
            let config = TrunkConfig::new(signalling(digits)).dial_plan("555xxxx".parse().unwrap());
            let (trunks, far) = (TrunkGroup::attach(&site.gateway, "ds/1", config).unwrap(), site.far(1));
            trunks.ready().await.unwrap();
            assert_eq!(rig.take_commands()[0].contains("/ce{"), by_tones);

            far.call(symbols);
            assert_eq!(soon(trunks.incoming()).await.unwrap().address().called(), &"5550100");
            far.hang_up();
            sleep(secs(1)).await;
            let mut call = trunks.dial(address("5550100"));
            far.until(|it| it.fields() == [symbols]).await.unwrap();
            far.answer();
            assert_eq!(
                [next(&mut call).await, next(&mut call).await],
                [CallEvent::Progress, CallEvent::Answered]
            );
            drop(call);
            rig.assert_clean().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn what_the_signalling_cannot_carry_is_refused_before_anything_is_sent() {
    let from = |calling: &str| address("5551234").with_calling(calling.parse().unwrap());
    let cases = [
        (Signalling::wink(Digits::Mf), address("555*234")),
        (Signalling::wink(Digits::Mf), address("")),
        (Signalling::wink(Digits::Pulse), address("555#")),
        (Signalling::fgd(), from("55A")),
        (Signalling::fgd_tandem(), from("555")),
    ];
    for (signalling, address) in cases {
        let mut rig = Rig::new();
        let (trunks, _) = rig.mf_trunks(1, signalling).await;
        rig.take_commands();
        assert_eq!(
            end_of(&mut trunks.dial(address)).await,
            (Cause::INVALID_NUMBER_FORMAT, Party::Controller)
        );
        sleep(secs(1)).await;
        assert_eq!(rig.take_commands(), [""; 0]);
    }
}

/// H.248.25 I.3 gives the first field as KP 1NX XXXX CCC ST or ST′. A to D are KP, and E to H are ST.
#[tokio::test(start_paused = true)]
async fn typed_fields_are_written_and_read_with_their_kp_and_st() {
    let fields = ["A1380288044F", "A069195550000G", "B2071234567H"];
    let typed = MfAddress::new()
        .with_routing(Routing::international(38, "0288", 44).unwrap())
        .with_routing_end(St::Prime)
        .with_info(InfoDigits::HOTEL)
        .with_ani_end(St::DoublePrime)
        .with_called_start(Kp::Prime)
        .with_called_end(St::TriplePrime);
    let mut rig = Rig::new();
    let (trunks, site) = rig.mf_trunks(2, Signalling::fgd_tandem()).await;
    site.far(1).set_behaviour(Behaviour::default().script([Wink, Receive, Wink, Receive, Receive, Wink]));
    let _call = trunks
        .dial(address("2071234567").with_calling("9195550000".parse().unwrap()).with_detail(typed.clone()));
    site.far(1).until(|it| it.fields() == fields).await.unwrap();

    let [carrier, ani, called] = fields.map(|field| Send(field.into()));
    site.far(2).call_with([AwaitWink, carrier, AwaitWink, ani, called]);
    let call = soon(trunks.incoming()).await.unwrap();
    assert_eq!(
        (call.address().called().as_str(), call.address().calling().unwrap().as_str()),
        ("2071234567", "9195550000")
    );
    assert_eq!(call.address().detail(), Some(&typed));
    let routing = typed.routing().unwrap();
    assert_eq!((routing.circuit_code(), routing.carrier(), routing.country()), (38, "0288", Some(44)));
}

#[tokio::test(start_paused = true)]
async fn a_call_with_no_calling_number_is_sent_as_an_ani_failure() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.mf_trunks(1, Signalling::fgd()).await;
    let _call = trunks.dial(address("5551234"));
    site.far(1).until(|it| it.fields() == ["A02E", "A5551234E"]).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_gateways_own_mf_letters_are_used() {
    let (mut rig, mut profile) = (Rig::new(), Profile::default());
    profile.mf_letters = ['D', 'C', 'B', 'A', 'H', 'G', 'F', 'E'];
    let site = rig.site(profile, |it| it.trunks("ds/{1..2}", TrunkKind::wink(Tones::Mf)));
    let trunks = TrunkGroup::attach(&site.gateway, "ds/{1..2}", Signalling::wink(Digits::Mf)).unwrap();
    trunks.ready().await.unwrap();
    let _call = trunks.dial(address("411"));
    site.far(1).until(|it| it.received() == "D411H").await.unwrap();
    // ST′ and KP′ are the same tones, so the letter of either may close a field.
    site.far(2).call("D0C");
    let call = soon(trunks.incoming()).await.unwrap();
    assert_eq!(call.address().detail::<MfAddress>().unwrap().called_end(), St::Prime);
}

#[tokio::test(start_paused = true)]
async fn a_flow_of_the_users_own_runs_in_both_directions_with_or_without_signal_lists() {
    let flow = [Stage::Called, Stage::OffHook, Stage::Ani, Stage::PseudoAni, Stage::Routing];
    let fields = ["A911E", "A009195550000E", "A9195110001E", "A0000288E"];
    let typed = MfAddress::new()
        .with_pseudo_ani("9195110001".parse().unwrap())
        .with_routing("0000288".parse().unwrap());
    for lists in [true, false] {
        let mut rig = Rig::new();
        let signalling = Signalling::wink(Digits::Mf).flow(flow);
        let (trunks, site) =
            rig.trunks_with(2, signalling, TrunkKind::wink(Tones::Mf), |it| it.signal_lists(lists)).await;
        site.far(1)
            .set_behaviour(Behaviour::default().script([Wink, Receive, OffHook, Receive, Receive, Receive]));
        let mut call = trunks
            .dial(address("911").with_calling("9195550000".parse().unwrap()).with_detail(typed.clone()));
        assert_eq!(
            [next(&mut call).await, next(&mut call).await],
            [CallEvent::Progress, CallEvent::CutThrough]
        );
        assert_eq!(site.far(1).fields(), fields);

        let [called, ani, place, carrier] = fields.map(|field| Send(field.into()));
        site.far(2).call_with([AwaitWink, called, AwaitOffHook, ani, place, carrier]);
        let call = soon(trunks.incoming()).await.unwrap();
        assert_eq!(call.address().detail(), Some(&typed.clone().with_info(InfoDigits::ORDINARY)));
    }
}

#[tokio::test(start_paused = true)]
async fn a_refused_embedded_list_is_sent_field_by_field_on_the_same_circuit() {
    let mut rig = Rig::new();
    let (trunks, site) =
        rig.trunks_with(1, Signalling::fgd(), TrunkKind::wink(Tones::Mf), |it| it.signal_lists(false)).await;
    for _ in 0..2 {
        let call = trunks.dial(address("5551234"));
        site.far(1).until(|it| it.is_seized() && it.fields() == ["A02E", "A5551234E"]).await.unwrap();
        drop(call);
        rig.assert_nothing_left().await;
    }
    assert_eq!(site.sim.refusals().iter().filter(|it| it.code.0 == 501).count(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_flow_that_cannot_work_is_refused_at_attach() {
    use Stage::*;
    let mut rig = Rig::new();
    let site = rig.site(Profile::default(), |it| it);
    let flows: [&[Stage]; 6] = [
        &[],
        &[Ani],
        &[Wink, Called],
        &[Called, Called],
        &[Called, OffHook, Ani, Wink],
        &[Called, WinkOrHold, Ani],
    ];
    for flow in flows {
        let attached =
            TrunkGroup::attach(&site.gateway, "ds/1", Signalling::wink(Digits::Mf).flow(flow.to_vec()));
        assert!(attached.unwrap_err().to_string().starts_with("a flow must"), "{flow:?}");
    }
    assert!(
        TrunkGroup::attach(&site.gateway, "ds/1", Signalling::wink(Digits::Dtmf).flow([Ani, Called]))
            .is_err()
    );
}

fn open(digits: &str) -> Address {
    address(digits).with_complete(false)
}

#[tokio::test(start_paused = true)]
async fn dtmf_digits_leave_as_the_application_learns_them() {
    let mut rig = Rig::new();
    let (trunks, site) =
        rig.trunks_with(1, Signalling::wink(Digits::Dtmf), TrunkKind::wink(Tones::Dtmf), |it| it).await;
    let (mut call, far) = (trunks.dial(open("55")), site.far(1));
    far.until(|it| it.received() == "55").await.unwrap();
    for digit in ["5", "1", "2", "*"] {
        call.send_digits(digit.parse().unwrap()).unwrap();
        sleep(ms(30)).await;
    }
    sleep(secs(5)).await;
    assert_eq!(far.received(), "55512E");
    call.end_digits().unwrap();
    sleep(secs(60)).await;
    far.answer();
    assert_eq!([next(&mut call).await, next(&mut call).await], [CallEvent::Progress, CallEvent::Answered]);
    assert_eq!(call.record().address.called(), &"55512*");
}

#[tokio::test(start_paused = true)]
async fn an_mf_circuit_is_not_seized_until_its_first_field_is_known_and_not_kept_for_ever() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(2).await;
    let (call, mut forgotten) = (trunks.dial(open("555")), trunks.dial(open("666")));
    sleep(secs(20)).await;
    assert!(!site.far(1).is_seized());
    call.send_digits("1234".parse().unwrap()).unwrap();
    call.end_digits().unwrap();
    site.far(1).until(|it| it.received() == "A5551234E").await.unwrap();
    assert_eq!(end_of(&mut forgotten).await.0, Cause::INVALID_NUMBER_FORMAT);
    drop(call);
    rig.assert_clean().await;
}

/// H.248.25 6.5.2. The gateway's clock starts at 2000-01-01.
#[tokio::test(start_paused = true)]
async fn the_gateways_timestamps_reach_the_record() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(2).await;
    let mut outgoing = trunks.dial(address("411"));
    site.far(2).call("A411E");
    let incoming = soon(trunks.incoming()).await.unwrap();
    tokio::time::sleep_until(rig.start + secs(10)).await;
    site.far(1).answer();
    sleep(secs(61)).await;
    site.far(1).hang_up();
    let record = outgoing.finished().await;
    let times = [incoming.record().seizure_detected, record.answer_detected, record.release_detected];
    assert_eq!(
        times.map(|it| it.unwrap().to_string()),
        ["20000101T00000000", "20000101T00001000", "20000101T00011100"]
    );
}

#[tokio::test(start_paused = true)]
async fn the_rbs_properties_are_set_for_every_call_since_subtract_resets_them() {
    let mut rig = Rig::new();
    let signalling = Signalling::fgd().pulse_length(ms(300)).pulse_detection(ms(120), ms(330));
    let (trunks, site) = rig.mf_trunks(1, signalling).await;
    for _ in 0..2 {
        rig.take_commands();
        site.far(1).call("A02EA411E");
        let call = soon(trunks.incoming()).await.unwrap();
        call.answer();
        site.far(1).until(Exchange::is_answered).await.unwrap();
        assert_eq!((site.far(1).winks(), site.far(1).last_pulse()), (2, Some(ms(300))));
        assert!(rig.take_commands()[0].contains("TS{rbs/psgen=300,rbs/minpsdet=120,rbs/maxpsdet=330}"));
        site.far(1).hang_up();
        rig.assert_clean().await;
    }
}
