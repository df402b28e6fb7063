//! Call waiting, hold, keys, overlap dialling, hotlines, and what follows a call.

use mgc::display::Format;
use mgc::{
    Call, CallEvent, CallState, Cause, Flash, Key, LineState, Lines, OnHold, Party, Profile, Supervision,
    bridge,
};
use mgc_sim::{Phone, Tone};
use tokio::time::{Instant, sleep, timeout};

use crate::rig::*;

fn talk(a: &Phone, b: &Phone) -> bool {
    a.hears(b) && b.hears(a)
}

fn apart(a: &Phone, b: &Phone) -> bool {
    !a.hears(b) && !b.hears(a)
}

/// Bridges every call of `from` to `to`.
fn route(from: &Lines, to: &Lines) {
    let (from, to) = (from.clone(), to.clone());
    tokio::spawn(async move {
        while let Some(incoming) = from.incoming().await {
            let outgoing = to.dial(incoming.address().clone());
            tokio::spawn(bridge(incoming, outgoing));
        }
    });
}

/// Line 1 talks to line 2, and line 3 is waiting for line 1. The last two may be on another gateway.
async fn waiting(on_one_gateway: bool) -> (Rig, [Phone; 3]) {
    let mut rig = Rig::new();
    let config = line_config().call_waiting(true).caller_id(Format::Mdmf).ring_timeout(secs(45));
    let (lines, site) = rig.lines_with(3, config, |it| it.max_terminations_per_context(2)).await;
    let (others, other_site) =
        if on_one_gateway { (lines.clone(), site.clone()) } else { rig.lines(3).await };
    let [own, first, second] = [site.phone(1), other_site.phone(2), other_site.phone(3)];
    route(&others, &lines);
    dial(&first, "5550001").await;
    own.until(Phone::is_ringing).await.unwrap();
    own.off_hook();
    own.until(|it| talk(it, &first)).await.unwrap();
    dial(&second, "5550001").await;
    hears_tone(&second, Tone::Ringback).await;
    sleep(secs(2)).await;
    (rig, [own, first, second])
}

#[tokio::test(start_paused = true)]
async fn a_waiting_call_is_shown_and_each_flash_changes_between_the_two() {
    for on_one_gateway in [true, false] {
        let (rig, [own, first, second]) = waiting(on_one_gateway).await;
        assert_eq!((own.call_waiting_tones(), own.display().number.as_deref()), (1, Some("5550003")));
        assert!(talk(&own, &first) && apart(&own, &second));
        for [to, from] in [[&second, &first], [&first, &second], [&second, &first]] {
            own.flash();
            sleep(secs(2)).await;
            assert!(talk(&own, to) && apart(&own, from) && apart(to, from) && to.tone().is_none());
        }
        // The party that is being talked to hangs up, and the one on hold comes back.
        second.on_hook();
        own.until(|it| talk(it, &first)).await.unwrap();
        own.on_hook();
        hears_tone(&first, Tone::Busy).await;
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn hanging_up_rings_the_line_for_the_call_that_waits_or_is_on_hold() {
    for flashes in [false, true] {
        let (rig, [own, first, second]) = waiting(false).await;
        if flashes {
            own.flash();
            sleep(secs(2)).await;
        }
        let [ended, kept] = if flashes { [&second, &first] } else { [&first, &second] };
        own.on_hook();
        hears_tone(ended, Tone::Busy).await;
        own.until(Phone::is_ringing).await.unwrap();
        own.off_hook();
        own.until(|it| talk(it, kept) && kept.tone().is_none()).await.unwrap();
        own.on_hook();
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_waiting_call_is_never_answered_unasked_and_ends_when_its_time_is_up() {
    let (rig, [own, first, second]) = waiting(true).await;
    sleep(secs(20)).await;
    assert_eq!((own.call_waiting_tones(), own.blocks().len()), (3, 1));
    first.on_hook();
    hears_tone(&own, Tone::Busy).await;
    assert!(apart(&own, &second) && second.tone() == Some(Tone::Ringback));
    hears_tone(&second, Tone::Busy).await;
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_third_call_and_one_to_a_line_that_is_not_talking_are_busy() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines_with(2, line_config().call_waiting(true), |it| it).await;
    let _calls = (answered_by(&lines, &site.phone(1)).await, lines.dial(address("5550001")));
    let _unanswered = place(&lines, &site.phone(2), "95551234").await;
    for number in ["5550001", "5550002"] {
        assert_eq!(end_of(&mut lines.dial(address(number))).await.0, Cause::USER_BUSY);
    }
}

#[tokio::test(start_paused = true)]
async fn a_flash_holds_the_call_and_gives_dial_tone_for_a_second_one() {
    let mut rig = Rig::new();
    let (lines, site) =
        rig.lines_with(3, line_config().flash(Flash::Hold).answer_supervision(true), |it| it).await;
    let [own, first, second] = [1, 2, 3].map(|number| site.phone(number));
    let _call = converse([&lines; 2], &own, &first, "5550002").await;
    route(&lines, &lines);
    // The first attempt is given up with a flash while it rings.
    for answers in [false, true] {
        own.flash();
        hears_tone(&own, Tone::Dial).await;
        assert!(apart(&own, &first));
        own.dial("5");
        own.until(|it| it.tone().is_none()).await.unwrap();
        own.dial("550003");
        second.until(Phone::is_ringing).await.unwrap();
        if answers {
            second.off_hook();
            own.until(|it| talk(it, &second) && apart(it, &first)).await.unwrap();
        }
        sleep(secs(1)).await;
        own.flash();
        sleep(secs(2)).await;
        assert!(talk(&own, &first) && apart(&own, &second) && own.is_reversed());
        assert!(!second.is_ringing() && second.tone().is_none());
    }
    [own, first, second].iter().for_each(Phone::on_hook);
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn the_application_learns_of_hold_flash_and_keys() {
    let mut rig = Rig::new();
    let (lines, site) = rig
        .lines_with(1, line_config().flash(Flash::Report).reports_keys(true).call_waiting(true), |it| it)
        .await;
    let phone = site.phone(1);
    let mut call = answered_by(&lines, &phone).await;
    sleep(secs(1)).await;
    phone.dial("0*#");
    for key in "0*#".chars() {
        assert_eq!(next_special::<Key>(&mut call).await, Key(key));
    }
    phone.flash();
    assert_eq!(next(&mut call).await, CallEvent::Supervision(Supervision::Recall));
    let _second = lines.dial(address("5550001"));
    for is_on_hold in [true, false] {
        sleep(secs(1)).await;
        phone.flash();
        assert_eq!(next_special::<OnHold>(&mut call).await, OnHold(is_on_hold));
    }
}

async fn rest_of_number(call: &mut Call) -> String {
    soon(call.whole_address()).await.unwrap().called().to_string()
}

#[tokio::test(start_paused = true)]
async fn an_overlap_number_is_offered_at_its_prefix_and_ends_with_hash_or_silence() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines_with(1, line_config().overlap("00xx".parse().unwrap()), |it| it).await;
    // Keys come faster than the controller could ask for them.
    site.link.set_faults(mgc_sim::Faults::new(1).delay(ms(400)..ms(401)));
    for (keys, first, whole) in
        [("0054123#", "0054", "0054123"), ("0054123", "0054", "0054123"), ("5550001", "5550001", "5550001")]
    {
        let mut call = place(&lines, &site.phone(1), keys).await;
        assert_eq!((call.address().called().as_str(), call.address().is_complete()), (first, first == whole));
        assert_eq!(rest_of_number(&mut call).await, whole);
        site.phone(1).on_hook();
        sleep(secs(5)).await;
    }
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_hotline_calls_at_once_or_after_its_delay_unless_something_is_dialled() {
    for delay in [0, 7] {
        let mut rig = Rig::new();
        let (lines, site) =
            rig.lines_with(1, line_config().hotline("911".parse().unwrap(), secs(delay)), |it| it).await;
        let start = Instant::now();
        site.phone(1).off_hook();
        assert_eq!(
            (soon(lines.incoming()).await.unwrap().address().called().as_str(), start.elapsed().as_secs()),
            ("911", delay)
        );
        if delay > 0 {
            site.phone(1).on_hook();
            sleep(secs(1)).await;
            assert_eq!(place(&lines, &site.phone(1), "5550001").await.address().called(), &"5550001");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_handset_that_is_left_off_gets_a_tone_then_nothing_and_recovers_on_hanging_up() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(1).await;
    let phone = site.phone(1);
    phone.off_hook();
    for (after, tone, state) in [
        (1, Some(Tone::Dial), LineState::Dialling),
        (30, Some(Tone::SpecialInformation), LineState::Clearing),
        (60, None, LineState::LockedOut),
    ] {
        sleep(secs(after)).await;
        assert_eq!((phone.tone(), lines.status("*").await.unwrap()[0].state), (tone, state));
    }
    assert_eq!(end_of(&mut lines.dial(address("5550001"))).await.0, Cause::USER_BUSY);
    phone.on_hook();
    sleep(secs(1)).await;
    assert_eq!(answered_by(&lines, &phone).await.state(), CallState::Answered);
}

#[tokio::test(start_paused = true)]
async fn a_network_disconnect_comes_before_fresh_dial_tone() {
    for has_xal in [true, false] {
        let mut rig = Rig::new();
        let config = line_config().redial_after(secs(3));
        let (lines, site) =
            rig.lines_with(1, config, |it| if has_xal { it } else { it.without_package("xal") }).await;
        let phone = site.phone(1);
        drop(answered_by(&lines, &phone).await);
        sleep(secs(2)).await;
        assert_eq!((phone.tone(), phone.disconnects()), (Some(Tone::Busy), 0));
        hears_tone(&phone, Tone::Dial).await;
        assert_eq!(phone.disconnects(), u32::from(has_xal));
        phone.dial("95551234");
        soon(lines.incoming()).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateway_with_stimal_and_xdd_carries_a_call_with_a_flash() {
    let (mut rig, mut profile) = (Rig::new(), Profile::default());
    (profile.stimulus_hook, profile.extended_digits) = (true, true);
    let site = rig.site(profile, |it| it.lines("aln/{1..2}").stimulus_hook_reports().extended_digits());
    let lines = Lines::attach(&site.gateway, "aln/{1..2}", line_config().flash(Flash::Report)).unwrap();
    soon(lines.ready()).await.unwrap();
    let mut call = place(&lines, &site.phone(1), "5550002").await;
    assert_eq!(call.address().called(), &"5550002");
    let other = answered_by(&lines, &site.phone(2)).await;
    call.answer();
    site.phone(1).flash();
    assert_eq!(next(&mut call).await, CallEvent::Supervision(Supervision::Recall));
    site.phone(1).on_hook();
    assert_eq!(end_of(&mut call).await, (Cause::NORMAL_CLEARING, Party::FarEnd));
    timeout(secs(1), other.released()).await.unwrap_err();
    drop(other);
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_hotline_gets_no_dial_tone_after_the_other_party_has_hung_up() {
    let mut rig = Rig::new();
    let config = line_config().hotline("911".parse().unwrap(), secs(0)).redial_after(secs(1));
    let (lines, site) = rig.lines_with(1, config, |it| it).await;
    drop(answered_by(&lines, &site.phone(1)).await);
    assert_eq!(soon(lines.incoming()).await.unwrap().address().called(), &"911");
}
