//! Two metered calls on one line. The expected pulses follow from H.248.26 6.5.

use mgc::message::{ErrorCode, Verb};
use mgc::metering::{Meter, Metered, Tariff};
use mgc::{Call, Cause, Flash};
use mgc_sim::Tone;
use tokio::time::{Instant, sleep, sleep_until};

use crate::rig::*;

/// The first call has a pulse every 10 s from 0. The second has two more at 15 s, and one every 4 s from then.
async fn two_calls() -> (Rig, Site, [Call; 2], Instant) {
    let mut rig = Rig::new();
    let config = line_config().tariff(Tariff::every(secs(10)).unwrap()).flash(Flash::Hold);
    let (lines, site) = rig.lines_with(1, config, |it| it).await;
    let phone = site.phone(1);
    let first = place(&lines, &phone, "95551234").await;
    first.answer();
    let answered = Instant::now();
    sleep(secs(5)).await;
    phone.flash();
    hears_tone(&phone, Tone::Dial).await;
    phone.dial("95554321");
    let second = soon(lines.incoming()).await.unwrap();
    second.send_special(Meter::Tariff(Tariff::every(secs(4)).unwrap().with_burst(2))).unwrap();
    sleep_until(answered + secs(15)).await;
    second.answer();
    (rig, site, [first, second], answered)
}

/// Releases it, and gives its count, which must be what its tariff comes to.
async fn release(call: &mut Call, at: Instant) -> u64 {
    sleep_until(at).await;
    call.release(Cause::NORMAL_CLEARING);
    let metered = *soon(call.finished()).await.detail::<Metered>().unwrap();
    assert!(metered.agrees(), "{metered:?}");
    metered.counted.unwrap()
}

#[tokio::test(start_paused = true)]
async fn each_call_has_its_own_pulses_and_they_add_up_to_the_phones_counter() {
    for (ends, counts) in [([65, 33], [7, 2 + 5]), ([33, 65], [4, 2 + 13])] {
        let (rig, site, [mut first, mut second], answered) = two_calls().await;
        let counted = tokio::join!(
            release(&mut first, answered + secs(ends[0])),
            release(&mut second, answered + secs(ends[1]))
        );
        assert_eq!((counted.into(), site.phone(1).pulses()), (counts, counts[0] + counts[1]));
        site.phone(1).on_hook();
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_second_call_takes_the_periodic_meter_over_and_keeps_its_time() {
    let (rig, site, [mut first, mut second], answered) = two_calls().await;
    release(&mut first, answered + secs(33)).await;
    sleep(secs(3)).await;
    assert!(rig.take_commands().last().unwrap().contains("amet/em{pri=4000}"));
    release(&mut second, answered + secs(48)).await;
    let times = site.phone(1).pulse_times().into_iter().map(|time| (time - answered).as_secs());
    assert_eq!(times.collect::<Vec<_>>(), [0, 10, 15, 15, 15, 19, 20, 23, 27, 30, 31, 35, 39, 43, 47]);
}

#[tokio::test(start_paused = true)]
async fn a_burst_of_the_second_call_is_its_own_whichever_call_ends_in_the_middle() {
    for (ends, counts) in [([22, 33], [3, 2 + 5 + 20]), ([33, 22], [4, 2 + 2 + 20])] {
        let (_rig, site, [mut first, mut second], answered) = two_calls().await;
        sleep_until(answered + secs(21)).await;
        second.send_special(Meter::Burst(20)).unwrap();
        let counted = tokio::join!(
            release(&mut first, answered + secs(ends[0])),
            release(&mut second, answered + secs(ends[1]))
        );
        assert_eq!((counted.into(), site.phone(1).pulses()), (counts, counts[0] + counts[1]));
    }
}

#[tokio::test(start_paused = true)]
async fn a_refused_pulse_of_the_second_call_is_sent_again_and_counted_once() {
    let (_rig, site, [mut first, mut second], answered) = two_calls().await;
    sleep_until(answered + secs(22)).await;
    site.sim.refuse_next(Verb::Modify, ErrorCode(510));
    assert_eq!(release(&mut second, answered + secs(33)).await, 2 + 5);
    assert_eq!((release(&mut first, answered + secs(35)).await, site.phone(1).pulses()), (4, 11));
}
