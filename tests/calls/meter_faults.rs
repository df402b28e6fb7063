//! Metering whose commands and reports are refused, lost or overtaken. The expected pulses follow from H.248.26 6.5.

use std::sync::{Arc, Mutex};

use mgc::message::ErrorCode;
use mgc::metering::{Meter, Metered, PulsesSent, Tariff};
use mgc::{Call, CallEvent, CallState, LineConfig, Lines};
use mgc_sim::{Faults, Lack, Phone, Refusing};
use tokio::time::{Instant, sleep, timeout};

use crate::rig::*;
use crate::sieve::*;

fn every(seconds: u64) -> Tariff {
    Tariff::every(secs(seconds)).unwrap()
}

fn metered() -> LineConfig {
    line_config().tariff(every(10)).answer_supervision(true)
}

async fn answered(lines: &Lines, phone: &Phone) -> Call {
    let call = place(lines, phone, "95551234").await;
    sleep(secs(1)).await;
    call.answer();
    call
}

/// Hangs up, and checks that the record has the phone's count.
async fn hang_up(phone: &Phone, mut call: Call) -> u64 {
    phone.on_hook();
    assert_eq!(soon(call.finished()).await.detail::<Metered>().unwrap().counted, Some(phone.pulses()));
    phone.pulses()
}

fn gaps(times: &[Instant]) -> Vec<u64> {
    times.windows(2).map(|pair| (pair[1] - pair[0]).as_secs_f64().round() as u64).collect()
}

#[tokio::test(start_paused = true)]
async fn a_meter_that_finds_no_resources_is_tried_ever_less_often_down_to_once_a_minute() {
    let (lack, way) = (Lack::Item("amet/em".into()), Refusing::Command(ErrorCode(510)));
    let (_rig, lines, site, sieve) = sieved_line(metered(), |it| it.lacks(lack, way)).await;
    let tries = Arc::<Mutex<Vec<Instant>>>::default();
    let seen = tries.clone();
    sieve.set(move |way, text| {
        if way == Way::ToGateway && text.contains("amet/em") {
            seen.lock().unwrap().push(Instant::now());
        }
        Fate::Pass
    });
    let call = answered(&lines, &site.phone(1)).await;
    sleep(secs(600)).await;
    let mut waits = gaps(&tries.lock().unwrap());
    waits.retain(|wait| *wait > 1);
    assert!(waits[0] <= 4 && waits.ends_with(&[64; 4]), "{waits:?}");
    assert_eq!((call.state(), site.phone(1).is_reversed()), (CallState::Answered, true));
}

#[tokio::test(start_paused = true)]
async fn a_burst_whose_end_is_never_reported_is_sent_once_and_holds_up_no_other() {
    for has_event in [true, false] {
        let (lack, way) = (Lack::Item("g/sc".into()), Refusing::Command(ErrorCode(451)));
        let config = line_config().tariff(Tariff::free().with_burst(3));
        let (_rig, lines, site, sieve) =
            sieved_line(config, |it| if has_event { it } else { it.lacks(lack, way) }).await;
        sieve.catch(Way::ToController, ":g/sc", Fate::Lose);
        let call = answered(&lines, &site.phone(1)).await;
        sleep(secs(5)).await;
        call.send_special(Meter::Burst(2)).unwrap();
        sleep(secs(15)).await;
        if has_event {
            sieve.open().await;
        }
        assert_eq!(hang_up(&site.phone(1), call).await, 3 + 2, "{has_event}");
    }
}

/// An event without KeepActive stops every signal (H.248.1 7.1.9).
#[tokio::test(start_paused = true)]
async fn without_keep_active_on_events_the_end_of_a_burst_stops_neither_supervision_nor_pulses() {
    let config = metered().tariff(every(10).with_burst(3));
    let (lack, way) = (Lack::KeepActiveOnEvents, Refusing::Command(ErrorCode(446)));
    let (_rig, lines, site, _) = sieved_line(config, |it| it.lacks(lack, way)).await;
    site.link.set_faults(Faults::new(1).delay(ms(50)..ms(51)));
    let phone = site.phone(1);
    // In the second call the controller knows of the lack.
    for calls in 1..=2 {
        let call = answered(&lines, &phone).await;
        phone.until(Phone::is_reversed).await.unwrap();
        for burst in [2, 0] {
            assert!(timeout(secs(17), phone.until(|it| !it.is_reversed())).await.is_err());
            call.send_special(Meter::Burst(burst)).unwrap();
        }
        phone.on_hook();
        sleep(secs(5)).await;
        assert_eq!(phone.pulses(), calls * (4 + 3 + 2));
    }
}

#[tokio::test(start_paused = true)]
async fn an_add_at_the_answer_that_gets_no_reply_starts_the_meter_once_whether_or_not_it_has_run() {
    for way in [Way::ToController, Way::ToGateway] {
        let (rig, lines, site, sieve) = sieved_line(metered(), |it| it).await;
        let phone = site.phone(1);
        // The first call shows that the gateway takes every form.
        let call = answered(&lines, &phone).await;
        sleep(secs(1)).await;
        hang_up(&phone, call).await;
        let mut call = place(&lines, &phone, "95551234").await;
        sleep(secs(1)).await;
        rig.take_commands();
        sieve.catch(way, "", Fate::Lose);
        call.answer();
        sleep(secs(33)).await;
        assert!(rig.take_commands().iter().any(|it| it.starts_with("Add") && it.contains("amet/em")));
        sieve.open().await;
        sleep(secs(62)).await;
        assert!(phone.is_reversed(), "{way:?}");
        let gaps = gaps(&phone.pulse_times()[1..]);
        assert!(gaps.len() >= 3 && gaps.iter().all(|gap| *gap == 10), "{way:?}: {gaps:?}");
        phone.on_hook();
        let counted = soon(call.finished()).await.detail::<Metered>().unwrap().counted;
        assert_eq!(counted, Some(phone.pulses() - 1), "{way:?}");
        rig.assert_nothing_left().await;
    }
}

/// The counts that the call has been told of since this was last asked.
async fn reported(call: &mut Call) -> Vec<u64> {
    let mut counts = Vec::new();
    while let Ok(Some(event)) = timeout(ms(1), call.next_event()).await {
        if let CallEvent::Special(special) = event {
            counts.extend(special.get::<PulsesSent>().map(|it| it.0));
        }
    }
    counts
}

#[tokio::test(start_paused = true)]
async fn a_pulse_report_that_overtakes_the_reply_to_a_restart_counts_on_from_the_pulses_before() {
    let (_rig, lines, site, sieve) = sieved_line(metered().report_every(1), |it| it).await;
    let mut call = answered(&lines, &site.phone(1)).await;
    sleep(secs(15)).await;
    sieve.hold_reply_to("pri=20000");
    call.send_special(Meter::Restart(every(20))).unwrap();
    sleep(secs(1)).await;
    assert_eq!((reported(&mut call).await, site.phone(1).pulses()), (vec![1, 2, 3], 3));
    sieve.open().await;
    sleep(secs(20)).await;
    assert_eq!(reported(&mut call).await, [4]);
    assert_eq!(hang_up(&site.phone(1), call).await, 4);
}

#[tokio::test(start_paused = true)]
async fn a_pulse_report_that_a_restart_has_overtaken_is_not_counted_twice() {
    let (_rig, lines, site, sieve) = sieved_line(metered().report_every(1), |it| it).await;
    let mut call = answered(&lines, &site.phone(1)).await;
    sleep(secs(5)).await;
    sieve.hold_report("amet/pr");
    sleep(secs(7)).await;
    call.send_special(Meter::Restart(every(20))).unwrap();
    sleep(secs(1)).await;
    sieve.open().await;
    sleep(secs(1)).await;
    assert_eq!((reported(&mut call).await.last(), site.phone(1).pulses()), (Some(&3), 3));
    assert_eq!(hang_up(&site.phone(1), call).await, 3);
}
