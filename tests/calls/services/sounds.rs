//! Tones, announcements and keys.

use mgc::message::ErrorCode;
use mgc::metering::Tariff;
use mgc::services::{Key, Played, Sound, Tone as Asked};
use mgc::{CallState, Cause, Error};
use tokio::time::Instant;

use super::*;

fn with_welcome(builder: SimGatewayBuilder) -> SimGatewayBuilder {
    builder.announcement("welcome", secs(3))
}

fn welcome(times: u32) -> Sound {
    Sound::announcement("welcome", times).unwrap()
}

fn lacking(lack: &str, way: &str) -> impl FnOnce(SimGatewayBuilder) -> SimGatewayBuilder + use<> {
    let (lack, way) = (lack.parse().unwrap(), way.parse().unwrap());
    move |it| with_welcome(it).lacks(lack, way)
}

#[tokio::test(start_paused = true)]
async fn an_announcement_plays_before_the_answer_and_after_it_and_its_end_is_told() {
    for access in ACCESSES {
        let mut rig = Rig::new();
        let (mut call, caller, _) = offered(&mut rig, access, with_welcome).await;
        for (is_answered, times) in [(false, 1), (true, 2)] {
            is_answered.then(|| call.answer());
            let (start, playing) = (Instant::now(), call.play(welcome(times)));
            sleep(secs(2)).await;
            assert_eq!(caller.announcement().as_deref(), Some("welcome"), "{access:?}");
            assert_eq!(soon(playing).await, Ok(Played::Whole));
            assert_eq!(start.elapsed().as_secs(), 3 * u64::from(times), "{access:?}");
            assert_eq!((caller.announcement(), call.record().answered_at.is_some()), (None, is_answered));
        }
        let endless = call.play(welcome(0));
        sleep(secs(30)).await;
        caller.hang_up();
        assert!(matches!(soon(endless).await, Err(Error::CallEnded { release: Some(_), .. })));
        assert_eq!(end_of(&mut call).await, (Cause::NORMAL_CLEARING, mgc::Party::FarEnd));
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_end_of_an_announcement_is_found_on_a_gateway_that_reports_none() {
    for access in ACCESSES {
        let mut rig = Rig::new();
        let (call, _, _) = offered(&mut rig, access, lacking("item=g/sc", "command:451")).await;
        call.answer();
        let start = Instant::now();
        assert_eq!(soon(call.play(welcome(1))).await, Ok(Played::Whole));
        assert!((secs(3)..secs(5)).contains(&start.elapsed()), "{access:?}: {:?}", start.elapsed());
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateway_without_announcements_plays_the_substitute_and_the_call_goes_on() {
    for access in ACCESSES {
        for way in ["command:440", "command:500", "transaction:403", "message:400", "silence"] {
            let mut rig = Rig::new();
            let (call, caller, _) = offered(&mut rig, access, lacking("item=an/apf", way)).await;
            let playing = tokio::spawn(call.play(welcome(1).or(Sound::from(Asked::Busy).lasting(secs(2)))));
            while caller.tone() != Some(Tone::Busy) {
                assert!(!playing.is_finished(), "{access:?} {way}: {:?}", playing.await);
                sleep(ms(100)).await;
            }
            assert_eq!(soon(playing).await.unwrap(), Ok(Played::Substitute), "{access:?} {way}");
            call.answer();
            sleep(secs(5)).await;
            assert_eq!((caller.tone(), call.state()), (None, CallState::Answered), "{access:?} {way}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_announcement_that_the_gateway_does_not_have_is_an_error_and_no_more() {
    for access in ACCESSES {
        let mut rig = Rig::new();
        let (call, _, _) = offered(&mut rig, access, with_welcome).await;
        let error = soon(call.play(Sound::announcement("other", 1).unwrap())).await.unwrap_err();
        assert_eq!(error.code(), Some(ErrorCode(514)));
        assert_eq!(soon(call.play(welcome(1))).await, Ok(Played::Whole));
    }
}

#[tokio::test(start_paused = true)]
async fn each_tone_is_heard_until_the_next_or_else_its_substitute() {
    let tones = [
        (Asked::StutterDial, Tone::MessageWaiting, Tone::Dial),
        (Asked::RecallDial, Tone::RecallDial, Tone::Dial),
        (Asked::SpecialDial, Tone::SpecialDial, Tone::Dial),
        (Asked::Howler, Tone::Howler, Tone::Congestion),
        (Asked::OnHold, Tone::Held, Tone::Ringback),
    ];
    for has_them in [true, false] {
        let mut rig = Rig::new();
        let equip = |it: SimGatewayBuilder| {
            if has_them { it } else { it.without_package("srvtn").without_package("xcg") }
        };
        let ((call, caller, _), mut last) = (offered(&mut rig, Access::Line, equip).await, None);
        for (asked, own, substitute) in tones {
            let before = last.replace(call.play(asked));
            sleep(secs(1)).await;
            assert_eq!(caller.tone(), Some(if has_them { own } else { substitute }));
            if let Some(before) = before {
                assert_eq!(before.await, Ok(Played::Stopped));
            }
        }
        call.stop_playing().await.unwrap();
        sleep(secs(1)).await;
        assert_eq!(caller.tone(), None);
    }
}

#[tokio::test(start_paused = true)]
async fn the_first_key_stops_the_prompt_and_the_map_ends_the_collection() {
    for access in ACCESSES {
        for lack in ["item=an/apv", "item=dd/d0"] {
            let mut rig = Rig::new();
            let (call, caller, _) = offered(&mut rig, access, lacking(lack, "command:451")).await;
            call.answer();
            for (keys, digits, is_match) in
                [("1234", "1234", true), ("12#", "12#", true), ("12", "12", false), ("", "", false)]
            {
                let collecting = call.collect("xxxx|xxF".parse().unwrap(), Some(welcome(1)));
                sleep(secs(2)).await;
                assert!(caller.announcement().is_some(), "{access:?} {lack}");
                caller.press(keys);
                let collected = soon(collecting).await.unwrap();
                assert_eq!(
                    (collected.digits.as_str(), collected.is_match),
                    (digits, is_match),
                    "{access:?} {lack}"
                );
                sleep(ms(100)).await;
                assert_eq!(caller.announcement(), None);
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn keys_pass_both_ways_after_the_answer() {
    for access in ACCESSES {
        let mut rig = Rig::new();
        let (mut call, caller, site) = offered(&mut rig, access, |it| it).await;
        assert!(matches!(call.send_digits("1".parse().unwrap()), Err(Error::NotPossible { .. })));
        call.answer();
        call.report_keys(true).await.unwrap();
        caller.press("7#");
        assert_eq!(
            [next_special::<Key>(&mut call).await, next_special(&mut call).await],
            [Key('7'), Key('#')]
        );

        let mut heard = site.sim.watch();
        call.send_digits("11".parse().unwrap()).unwrap();
        call.send_special(Key('*')).unwrap();
        assert!(call.send_special(Key('x')).is_err());
        soon(call.send_keys("0".parse().unwrap())).await.unwrap();
        let keys = std::iter::from_fn(|| heard.try_recv().ok()).filter_map(|it| match it.perception {
            mgc_sim::Perception::Key(key) | mgc_sim::Perception::Digit(key) => Some(key),
            _ => None,
        });
        assert_eq!(keys.collect::<String>().replace('E', "*"), "11*0", "{access:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn keys_cannot_be_asked_of_a_gateway_that_reports_none() {
    let mut rig = Rig::new();
    let (mut call, caller, _) = offered(&mut rig, Access::Line, lacking("item=dd/d0", "command:451")).await;
    call.answer();
    for _ in 0..3 {
        assert!(soon(call.report_keys(true)).await.is_err());
    }
    caller.hang_up();
    assert_eq!(end_of(&mut call).await.1, mgc::Party::FarEnd);
}

#[tokio::test(start_paused = true)]
async fn the_meter_and_the_reversal_go_on_through_a_prompt_and_its_keys() {
    let mut rig = Rig::new();
    let config = line_config().tariff(Tariff::every(secs(2)).unwrap()).answer_supervision(true);
    let (lines, site) = rig.lines_with(1, config, with_welcome).await;
    let (phone, call) = (site.phone(1), place(&lines, &site.phone(1), "5550009").await);
    call.answer();
    let start = Instant::now();
    call.play(welcome(1)).await.unwrap();
    let collecting = call.collect("xx".parse().unwrap(), Some(welcome(0)));
    sleep(secs(4)).await;
    phone.press("42");
    assert_eq!(collecting.await.unwrap().digits.as_str(), "42");
    call.send_keys("123".parse().unwrap()).await.unwrap();
    tokio::time::sleep_until(start + secs(21)).await;
    assert_eq!((phone.pulses(), phone.is_reversed()), (11, true));
}

#[tokio::test(start_paused = true)]
async fn a_line_gets_its_own_dial_tone_and_the_howler_or_their_substitutes() {
    for lack in ["item=an/apv", "package=xcg", "item=xcg/spec"] {
        let mut rig = Rig::new();
        let (lines, site) =
            rig.lines_with(1, line_config().howler(secs(10)), lacking(lack, "command:452")).await;
        let phone = site.phone(1);
        assert!(lines.set_dial_tone(phone.id(), Asked::Busy).await.is_err());
        let special = if lack == "item=an/apv" { Tone::SpecialDial } else { Tone::Dial };
        for (asked, heard) in [
            (Asked::StutterDial, Tone::MessageWaiting),
            (Asked::SpecialDial, special),
            (Asked::Dial, Tone::Dial),
        ] {
            lines.set_dial_tone(phone.id(), asked).await.unwrap();
            phone.off_hook();
            hears_tone(&phone, heard).await;
            phone.dial("5550009");
            drop(soon(lines.incoming()).await);
            phone.on_hook();
            sleep(secs(2)).await;
        }
        drop(place(&lines, &phone, "5550009").await);
        sleep(secs(65)).await;
        assert_eq!(phone.tone(), Some(if lack == "package=xcg" { Tone::Congestion } else { Tone::Howler }));
        sleep(secs(10)).await;
        assert_eq!(phone.tone(), None);
    }
}

#[tokio::test(start_paused = true)]
async fn a_display_dialogue_has_keys_by_a_map_and_a_tone_for_wrong_ones() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(1).await;
    let (phone, call) = (site.phone(1), answered_by(&lines, &site.phone(1)).await);
    // The phone acknowledges each block with D.
    for (keys, is_match) in [("1", true), ("7", false)] {
        let (blocks, reply) = (phone.blocks().len(), call.collect("A|D[01]".parse().unwrap(), None));
        lines.message_waiting(phone.id(), true).await.unwrap();
        phone.press(keys);
        assert_eq!((soon(reply).await.unwrap().is_match, phone.blocks().len()), (is_match, blocks + 1));
    }
    rig.take_commands();
    assert_eq!(soon(call.play(Asked::WrongInput)).await, Ok(Played::Whole));
    assert!(rig.take_commands()[0].contains("SG{andisp/err}"));
    drop(call);
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_sound_that_follows_one_on_its_way_plays_whole() {
    let mut rig = Rig::new();
    let (call, _, site) = offered(&mut rig, Access::Line, with_welcome).await;
    site.link.set_faults(mgc_sim::Faults::new(1).delay(ms(50)..ms(51)));
    let first = call.play(Asked::Busy);
    sleep(ms(20)).await;
    let start = Instant::now();
    assert_eq!((soon(call.play(welcome(1))).await, first.await), (Ok(Played::Whole), Ok(Played::Stopped)));
    assert_eq!(start.elapsed().as_secs(), 3);
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_detects_no_dtmf_fails_a_collection_and_not_its_call() {
    let mut rig = Rig::new();
    let (call, _, _) = offered(&mut rig, Access::Mf, lacking("item=dd/*", "command:451")).await;
    for _ in 0..10 {
        assert!(matches!(soon(call.collect("xx".parse().unwrap(), None)).await, Err(Error::Refused { .. })));
    }
    call.answer();
    sleep(secs(60)).await;
    assert_eq!(call.state(), CallState::Answered);
}
