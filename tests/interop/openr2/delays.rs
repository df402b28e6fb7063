//! One late message in an outgoing call. Where a number ends in silence, OpenR2 takes a late digit for its end.

use std::time::Duration;

use mgc::r2::{Pace, R2};
use mgc::{CallEvent, Charging};
use tokio::time::sleep;

use super::countries::*;
use super::exchange::Setup;
use super::gateway::{Delay, Kind};
use super::rig::{Rig, circuit_of, next};

/// More than a register has of either kind in one call.
const MOST_MESSAGES: usize = 24;

/// Makes one call. False if it has too few messages for the delay.
async fn gets_through(ours: R2, theirs: Setup, has_timestamps: bool, delay: Delay) -> bool {
    let rig = Rig::start(ours, &theirs).await;
    rig.network().trace += &format!("{delay:?}\n");
    rig.network().gateway.has_timestamps = has_timestamps;
    rig.network().gateway.delay = Some(delay);
    // A tone of group A that is mistaken for acceptance would say that the call is charged.
    rig.tell("verdict free");

    let mut call = rig.trunks.dial(address());
    assert_eq!(next(&mut call).await, CallEvent::Accepted(Charging::Free));
    sleep(Duration::from_secs(5)).await;
    let callbacks = std::mem::take(&mut rig.network().callbacks);
    for (at, (circuit, _)) in callbacks.iter().enumerate().filter(|(_, (_, text))| text == "accepted") {
        let offer =
            callbacks[..at].iter().rfind(|(other, text)| other == circuit && text.starts_with("offered"));
        assert_eq!(offer.unwrap().1, OFFER, "OpenR2 has accepted a wrong address");
    }
    let last = callbacks.iter().rfind(|(circuit, _)| *circuit == circuit_of(&call));
    assert_eq!(last.unwrap().1, "accepted");
    rig.is_answered(&mut call).await;
    rig.hang_up(call).await;
    rig.network().gateway.delay.is_none()
}

/// Delays each report and each command of the register in turn.
async fn sweep(pace: Pace, timer: Option<&'static str>, has_timestamps: bool) {
    let times: &[u64] =
        if timer.is_some() { &[500, 900, 1000, 1100, 1500, 2500, 4000] } else { &[500, 2000, 4000] };
    let mut failures = Vec::new();
    // Silence ends a number in all but the first; A-3 is then pulsed in Brazil and Argentina, and A-6 in Mexico.
    for country in [ITU, BRAZIL, ARGENTINA, MEXICO] {
        let theirs = timer.into_iter().fold(country.theirs(), Setup::set);
        for kind in [Kind::Report, Kind::Command] {
            for &milliseconds in times {
                for skips in 0..MOST_MESSAGES {
                    let delay = Delay { kind, skips, milliseconds };
                    let call = gets_through(country.ours(pace), theirs.clone(), has_timestamps, delay);
                    match tokio::spawn(call).await {
                        Ok(true) => {}
                        Ok(false) if skips > 1 => break,
                        _ => failures.push(format!("{} {delay:?}", country.0)),
                    }
                }
            }
        }
    }
    assert!(failures.is_empty(), "these failed:\n{}", failures.join("\n"));
}

const ONE_SECOND: Option<&str> = Some("timers.mf_back_cycle=1000");

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn a_late_tone_never_misdials_a_patient_register() {
    sweep(Pace::Tone, None, false).await;
    sweep(Pace::Tone, None, true).await;
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn a_late_tone_never_misdials_a_hasty_register_with_timestamps() {
    sweep(Pace::Tone, ONE_SECOND, true).await;
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn a_late_tone_never_misdials_a_hasty_register_without_timestamps() {
    sweep(Pace::Tone, ONE_SECOND, false).await;
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn a_late_section_never_misdials_a_patient_register() {
    sweep(Pace::Section, None, false).await;
    sweep(Pace::Section, None, true).await;
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn a_late_section_never_misdials_a_hasty_register_with_timestamps() {
    sweep(Pace::Section, ONE_SECOND, true).await;
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn a_late_section_never_misdials_a_hasty_register_without_timestamps() {
    sweep(Pace::Section, ONE_SECOND, false).await;
}
