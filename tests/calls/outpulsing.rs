//! The fields of an outgoing MF call, where the gateway or the field cannot carry all that is asked.

use mgc::message::ErrorCode;
use mgc::mf::{InfoDigits, MfAddress};
use mgc::{Address, CallEvent, Digits, Signalling, Stage};
use mgc_sim::Step::{OffHook, Receive, Wink};
use mgc_sim::{Behaviour, Lack, Refusing, Tones, TrunkKind};
use tokio::time::{sleep, timeout};

use crate::rig::*;
use crate::sieve::*;

fn emergency() -> Address {
    address("911").with_calling("5550001".parse().unwrap())
}

fn asks_for_ani() -> Behaviour {
    Behaviour::default().script([Wink, Receive, OffHook, Receive])
}

#[tokio::test(start_paused = true)]
async fn information_digits_above_9_go_as_the_one_digit_of_an_ordinary_cama_call() {
    let cases =
        [(emergency(), 7, "A75550001E"), (emergency(), 27, "A05550001E"), (address("911"), 10, "A2E")];
    for (address, info, ani) in cases {
        let mut rig = Rig::new();
        let (trunks, site) = rig.mf_trunks(1, Signalling::cama()).await;
        site.far(1).set_behaviour(asks_for_ani());
        let detail = MfAddress::new().with_info(InfoDigits::new(info).unwrap());
        until_event(&mut trunks.dial(address.with_detail(detail)), CallEvent::CutThrough).await;
        assert_eq!(site.far(1).fields(), ["A911E", ani]);
    }
}

#[tokio::test(start_paused = true)]
async fn an_emergency_call_is_cut_through_although_the_report_of_the_end_of_its_ani_is_lost() {
    let (_rig, trunks, site, sieve) =
        sieved_trunks(2, Signalling::emergency(), TrunkKind::wink(Tones::Mf)).await;
    site.far(1).set_behaviour(asks_for_ani());
    sieve.catch(Way::ToController, ":g/sc", Fate::Lose);
    let mut call = trunks.dial(emergency());
    until_event(&mut call, CallEvent::CutThrough).await;
    sieve.open().await;
    assert_eq!(site.far(1).fields(), ["A911E", "A05550001E"]);
    assert!(site.far(1).is_seized() && site.far(2).is_idle());
}

#[tokio::test(start_paused = true)]
async fn without_g_sc_each_field_follows_when_the_one_before_has_had_its_time() {
    let signalling = Signalling::wink(Digits::Mf).flow([Stage::Ani, Stage::Called]);
    let mut rig = Rig::new();
    let (lack, way) = (Lack::Item("g/sc".into()), Refusing::Command(ErrorCode(451)));
    let (trunks, site) = rig
        .trunks_with(1, signalling, TrunkKind::wink(Tones::Mf), |it| it.signal_lists(false).lacks(lack, way))
        .await;
    let far = site.far(1);
    far.set_behaviour(Behaviour::default().script([Wink, Receive, Receive, OffHook]));
    // In the second call the controller knows of the lacks.
    for _ in 0..2 {
        let mut call = trunks.dial(emergency());
        timeout(secs(5), until_event(&mut call, CallEvent::Answered)).await.unwrap();
        assert_eq!(far.fields(), ["A005550001E", "A911E"]);
        drop(call);
        sleep(secs(5)).await;
    }
}

#[tokio::test(start_paused = true)]
async fn without_events_in_an_add_a_seizure_waits_for_the_modify_that_asks_for_its_wink() {
    for way in [Refusing::Command(ErrorCode(444)), Refusing::Transaction(ErrorCode(501)), Refusing::Silence] {
        let mut rig = Rig::new();
        let (trunks, site) = rig
            .trunks_with(1, Signalling::wink(Digits::Mf), TrunkKind::wink(Tones::Mf), |it| {
                it.lacks(Lack::OnTrunks(Lack::EventsInAdd.into()), way)
            })
            .await;
        let far = site.far(1);
        far.set_behaviour(Behaviour::default().answers_after(secs(1)));
        for is_known in [false, true] {
            rig.take_commands();
            let mut call = trunks.dial(address("411"));
            until_event(&mut call, CallEvent::Answered).await;
            assert_eq!(far.fields(), ["A411E"], "{way}");
            let mut seizures = rig.take_commands();
            seizures.retain(|it| it.contains("SG{bcas/sz}"));
            let last = seizures.last().unwrap();
            assert!(last.starts_with("Modify") && last.contains("bcas/sza"), "{way}: {seizures:?}");
            assert!(!is_known || seizures.len() == 1, "{way}: {seizures:?}");
            drop(call);
            sleep(secs(60)).await;
        }
        let lacks = site.gateway.snapshot().await.unwrap().dialect.circuits;
        assert!(lacks.contains(&"events_in_add") && !lacks.contains(&"signals_in_add"), "{way}: {lacks:?}");
        rig.assert_nothing_left().await;
    }
}
