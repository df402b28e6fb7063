//! Analog lines: hook, dial tone, digits, ringing and the tones after a call.

use mgc::{CallEvent, CallState, Cause, Direction, Lines, Party, Profile, bridge};
use mgc_sim::{Phone, Tone};
use tokio::time::{Instant, sleep, timeout};

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn a_call_between_lines_rings_talks_and_is_charged_from_answer_to_hang_up() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(2).await;
    let (caller, called) = (site.phone(1), site.phone(2));
    let incoming = place(&lines, &caller, "5550002").await;
    assert_eq!(incoming.address().called(), &"5550002");
    assert_eq!(incoming.address().calling().unwrap(), &"5550001");
    assert_eq!(incoming.direction(), Direction::Incoming);
    let outgoing = lines.dial(incoming.address().clone());
    let call = tokio::spawn(bridge(incoming, outgoing));

    hears_tone(&caller, Tone::Ringback).await;
    assert!(called.is_ringing() && !caller.hears(&called));
    sleep(secs(7)).await;
    called.off_hook();
    sleep(secs(42)).await;
    assert!(caller.hears(&called) && called.hears(&caller) && caller.tone().is_none());
    assert_eq!((site.sim.contexts(), site.sim.ephemerals()), (1, 0));
    caller.on_hook();

    let record = call.await.unwrap();
    assert_eq!(ending(&record.incoming), (Cause::NORMAL_CLEARING, Party::FarEnd));
    assert_eq!(ending(&record.outgoing), (Cause::NORMAL_CLEARING, Party::Application));
    assert_eq!((record.incoming.duration, record.outgoing.duration), (secs(42), secs(42)));
    assert!(record.incoming.statistics.iter().any(|it| it.name.as_str() == "nt/dur"));
    hears_tone(&called, Tone::Busy).await;
    rig.assert_clean().await;
}

/// H.248.1 7.1.14 and E.9: the hook is asked for by state, and the digit map is defined before it is used.
#[tokio::test(start_paused = true)]
async fn off_hook_brings_dial_tone_a_digit_map_and_the_on_hook_event_in_one_command() {
    let mut rig = Rig::new();
    let (_lines, site) = rig.lines(1).await;
    rig.take_commands();
    site.phone(1).off_hook();
    hears_tone(&site.phone(1), Tone::Dial).await;
    let [command] = &rig.take_commands()[..] else { panic!("one command") };
    assert!(command.starts_with("Modify aln/1 SG{cg/dt},DM=dialplan{(555xxxx|9xxxxxxx)},E="), "{command}");
    assert!(command.contains("dd/ce{DM=dialplan}") && command.contains("al/on{strict=state}"), "{command}");
}

#[tokio::test(start_paused = true)]
async fn a_number_outside_the_dial_plan_is_not_offered() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(1).await;
    for number in ["1", "555", "55#"] {
        dial(&site.phone(1), number).await;
        hears_tone(&site.phone(1), Tone::SpecialInformation).await;
        site.phone(1).on_hook();
        sleep(secs(1)).await;
    }
    assert!(timeout(secs(1), lines.incoming()).await.is_err());
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_line_that_cannot_ring_gives_its_cause() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(2).await;
    site.phone(1).off_hook();
    hears_tone(&site.phone(1), Tone::Dial).await;
    let _ringing = lines.dial(address("5550002"));
    for (number, cause) in
        [("5550001", Cause::USER_BUSY), ("5550002", Cause::USER_BUSY), ("5550003", Cause::UNALLOCATED_NUMBER)]
    {
        assert_eq!(end_of(&mut lines.dial(address(number))).await, (cause, Party::Controller), "{number}");
    }
}

#[tokio::test(start_paused = true)]
async fn ringing_ends_with_cause_19_when_its_time_is_up() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines_with(1, line_config().ring_timeout(secs(300)), |it| it).await;
    let (start, mut call) = (Instant::now(), lines.dial(address("5550001")));
    assert_eq!(next(&mut call).await, CallEvent::Alerting);
    sleep(secs(299)).await;
    assert!(site.phone(1).is_ringing(), "the gateway's own limit must not end it sooner");
    assert_eq!(end_of(&mut call).await, (Cause::NO_ANSWER, Party::Controller));
    assert_eq!(start.elapsed().as_secs(), 300);
    assert!(!site.phone(1).is_ringing());
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn dropping_a_call_releases_it() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(1).await;
    let call = lines.dial(address("5550001"));
    site.phone(1).until(Phone::is_ringing).await.unwrap();
    drop(call);
    site.phone(1).until(|it| !it.is_ringing()).await.unwrap();
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_handset_lifted_as_the_ringing_is_sent_answers_the_call() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(1).await;
    site.link.set_faults(mgc_sim::Faults::new(1).delay(ms(50)..ms(51)));
    site.phone(1).off_hook();
    let mut call = lines.dial(address("5550001"));
    while next(&mut call).await != CallEvent::Answered {}
    sleep(secs(5)).await;
    assert_eq!((call.state(), site.phone(1).tone()), (CallState::Answered, None));
    site.phone(1).on_hook();
    assert_eq!(end_of(&mut call).await, (Cause::NORMAL_CLEARING, Party::FarEnd));
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_handset_that_is_already_lifted_at_start_gets_dial_tone() {
    let mut rig = Rig::new();
    let site = rig.site(Profile::default(), |it| it.lines("aln/1"));
    site.phone(1).off_hook();
    let _lines = Lines::attach(&site.gateway, "aln/1", line_config()).unwrap();
    hears_tone(&site.phone(1), Tone::Dial).await;
}

/// Each run hangs up 10 ms later than the last, on a network slow enough for every message to be crossed.
#[tokio::test(start_paused = true)]
async fn the_caller_can_hang_up_at_any_moment() {
    let mut rig = Rig::new();
    let (near, a) = rig.lines(1).await;
    let (far, b) = rig.lines(1).await;
    for site in [&a, &b] {
        site.link.set_faults(mgc_sim::Faults::new(1).delay(ms(20)..ms(21)));
    }
    tokio::spawn(async move {
        while let Some(incoming) = near.incoming().await {
            let outgoing = far.dial(incoming.address().clone());
            tokio::spawn(bridge(incoming, outgoing));
        }
    });
    let (caller, called) = (a.phone(1), b.phone(1));
    let mut talked = false;
    for delay in (0..1500).step_by(10) {
        let whole_call = async {
            dial(&caller, "5550001").await;
            called.until(Phone::is_ringing).await.unwrap();
            sleep(ms(100)).await;
            called.off_hook();
            caller.until(|it| it.hears(&called)).await.unwrap();
            talked = true;
            std::future::pending::<()>().await;
        };
        timeout(ms(delay), whole_call).await.unwrap_err();
        caller.on_hook();
        sleep(secs(2)).await;
        assert!(!called.is_ringing(), "after {delay} ms");
        called.on_hook();
        rig.assert_clean().await;
    }
    assert!(talked);
}
