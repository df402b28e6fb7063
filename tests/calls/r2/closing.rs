//! The end of an incoming sequence, where the gateway's reports of it are odd or missing.

use mgc::message::{ErrorCode, Verb};
use mgc::{CallState, Cause};
use mgc_sim::{Lack, R2Call, R2Outcome, Refusing};
use tokio::time::{sleep, timeout};

use super::*;
use crate::sieve::*;

fn itu() -> (TrunkConfig, TrunkKind) {
    (planned(signalling(R2Variant::Itu, Register::EnBloc)), TrunkKind::r2(R2Variant::Itu))
}

/// Answers the far end's call, which must have its result and then the answer within so many seconds.
async fn answer_within(seconds: u64, call: &Call, far: &Exchange) {
    call.answer();
    timeout(secs(seconds), far.until(Exchange::is_answered)).await.expect("the answer is late").unwrap();
    assert_eq!(far.r2_outcome(), Some(R2Outcome::FreeCharged));
}

#[tokio::test(start_paused = true)]
async fn without_g_sc_the_answer_follows_the_result_after_one_slow_cycle() {
    let (mut rig, (config, kind)) = (Rig::new(), itu());
    let (lack, way) = (Lack::Item("g/sc".into()), Refusing::Command(ErrorCode(451)));
    let (trunks, site) = rig.trunks_with(1, config, kind, |it| it.lacks(lack, way)).await;
    site.far(1).call_r2(R2Call::to("5551234"));
    answer_within(2, &offered(&trunks).await, &site.far(1)).await;
}

#[tokio::test(start_paused = true)]
async fn a_register_that_was_armed_without_g_sc_is_timed_although_that_is_back_in_use() {
    let (mut rig, (config, kind)) = (Rig::new(), itu());
    let (trunks, site) = rig.trunks_with(2, config, kind, |it| it).await;
    sleep(secs(1)).await;
    rig.take_commands();
    // The command that arms the register is refused once, on its way.
    site.link.set_faults(mgc_sim::Faults::new(1).delay(ms(10)..ms(11)));
    site.far(1).call_r2(R2Call::to("5551234"));
    while !rig.take_commands().concat().contains("g/sc") {
        sleep(ms(1)).await;
    }
    site.sim.refuse_next(Verb::Modify, ErrorCode(451));
    let call = offered(&trunks).await;
    sleep(secs(1)).await;
    // The idle circuit has shown that the gateway takes the event after all.
    let commands = rig.take_commands();
    let asks = |id| commands.iter().any(|it| it.contains(id) && it.contains("g/sc"));
    assert!(!asks("ds/1") && asks("ds/2"), "{commands:#?}");
    answer_within(2, &call, &site.far(1)).await;
}

#[tokio::test(start_paused = true)]
async fn the_answer_goes_although_the_report_of_the_end_of_the_result_is_lost() {
    let (config, kind) = itu();
    let (_rig, trunks, site, sieve) = sieved_trunks(1, config, kind).await;
    sieve.catch(Way::ToController, ":g/sc", Fate::Lose);
    site.far(1).call_r2(R2Call::to("5551234"));
    answer_within(11, &offered(&trunks).await, &site.far(1)).await;
    sieve.open().await;
}

/// The caller has had its result, and the gateway reports this event in place of the end of that signal.
async fn assert_tone_and_no_answer_after(event: &'static str) {
    let (config, kind) = itu();
    let (rig, trunks, site, sieve) = sieved_trunks(1, config, kind).await;
    sieve.set(move |_, text| match text.split_once(":g/sc{") {
        Some((head, rest)) => Fate::Become(format!("{head}:{event}{}", rest.split_once('}').unwrap().1)),
        None => Fate::Pass,
    });
    let far = site.far(1);
    far.call_r2(R2Call::to("5551234"));
    let mut call = offered(&trunks).await;
    call.answer();
    assert!(timeout(secs(20), far.until(Exchange::is_answered)).await.is_err());
    sieve.open().await;
    assert_eq!(call.state(), CallState::Released);
    assert_ne!(end_of(&mut call).await.0, Cause::NORMAL_CLEARING);
    assert!(far.r2_outcome() == Some(R2Outcome::FreeCharged) && far.tone().is_some());
    far.hang_up();
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_result_whose_signal_has_failed_is_followed_by_a_tone_and_no_answer() {
    assert_tone_and_no_answer_after("g/sc{SigID=icasc/cprs,Meth=NC}").await;
}

#[tokio::test(start_paused = true)]
async fn a_caller_whose_late_tone_breaks_the_register_after_its_result_hears_a_tone() {
    assert_tone_and_no_answer_after("icasc/casf{ec=ERR}").await;
}

#[tokio::test(start_paused = true)]
async fn an_empty_last_di_ends_the_number_alone_or_beside_the_final_category() {
    for is_beside in [false, true] {
        let r2 =
            signalling(R2Variant::Itu, Register::Overlap).sequence("di({xxx})/N/di/sc1".parse().unwrap());
        let config = TrunkConfig::new(r2).dial_plan("555|555xxxx".parse().unwrap());
        let (_rig, trunks, site, sieve) = sieved_trunks(1, config, TrunkKind::r2(R2Variant::Itu)).await;
        let mut kept = String::new();
        sieve.set(move |way, text| match text.find("di=\"\"") {
            _ if way == Way::ToGateway => Fate::Pass,
            Some(_) if !is_beside => Fate::Become(text.into()),
            // Its parameters move to the next report, and an event that means nothing stays.
            Some(at) => {
                kept = text[at..].split_once('}').unwrap().0.into();
                Fate::Become(text.replace("/addr{", "/other{"))
            }
            None if is_beside => Fate::Become(text.replace("sc1=", &format!("{kept},sc1="))),
            None => Fate::Pass,
        });
        site.far(1).call_r2(R2Call::to("555"));
        let call = timeout(secs(8), offered(&trunks)).await.unwrap();
        assert_eq!(call.address().called().as_str(), "555");
        answer_within(2, &call, &site.far(1)).await;
        sieve.open().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_final_category_that_overtakes_the_last_digits_neither_cuts_the_number_nor_stalls_it() {
    for category in ["sc1=", "di=\"\",dimeth=UM,sc1="] {
        let r2 =
            signalling(R2Variant::Itu, Register::Overlap).sequence("di({xxx})/N/di/sc1".parse().unwrap());
        let config = TrunkConfig::new(r2).dial_plan("555|555xxxx".parse().unwrap());
        let (_rig, trunks, site, sieve) = sieved_trunks(1, config, TrunkKind::r2(R2Variant::Itu)).await;
        sieve.set(move |way, text| match way {
            Way::ToGateway => Fate::Pass,
            Way::ToController if text.contains("di=\"1234\"") => Fate::Hold,
            Way::ToController => Fate::Become(text.replace("sc1=", category)),
        });
        site.far(1).call_r2(R2Call::to("5551234"));
        sleep(secs(3)).await;
        sieve.open().await;
        let call = timeout(secs(1), offered(&trunks)).await.unwrap();
        assert_eq!(call.address().called().as_str(), "5551234");
        answer_within(2, &call, &site.far(1)).await;
    }
}
