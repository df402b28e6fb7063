//! A line's pulses through a restart of the controller. The totals follow from the tariffs, by H.248.26 6.5.

use std::time::Duration;

use mgc::metering::{Meter, Metered, Tariff};
use mgc::{CallRecord, Evidence};
use mgc_sim::{Lack, Refusing, Tone};
use tokio::time::{Instant, sleep, sleep_until};

use crate::world::*;

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn every(seconds: u64) -> Tariff {
    Tariff::every(secs(seconds)).unwrap()
}

/// Line 1 has been answered at the instant that this gives.
async fn talking(tariff: Tariff, prepare: impl FnOnce(&mut World), equip: Equip) -> (World, Switch, Instant) {
    let mut world = World::new(equip);
    world.tariff = tariff;
    prepare(&mut world);
    let switch = world.ready_switch().await;
    call_out(&world, 1).await;
    (world, switch, Instant::now())
}

/// The caller hangs up at this instant. The record must have the phone's count.
async fn hang_up(world: &World, switch: &Switch, at: Instant) -> (CallRecord, Metered) {
    sleep_until(at).await;
    world.phone(1).on_hook();
    let record = finished(switch).await.incoming;
    let metered = *record.detail::<Metered>().unwrap();
    assert_eq!((metered.counted, metered.after_end), (Some(world.phone(1).pulses()), Some(0)));
    (record, metered)
}

#[tokio::test(start_paused = true)]
async fn a_spread_with_a_burst_has_its_total_whenever_the_controller_restarts() {
    let tariff = || Tariff::spread(10, secs(20)).unwrap().with_burst(10);
    for (crash, is_own) in (100..22_000).step_by(700).flat_map(|it| [(it, false), (it, true)]) {
        let prepare = |world: &mut World| {
            world.title = format!("at {crash} ms, own: {is_own}");
            if is_own {
                world.treatment = |call| {
                    call.send_special(Meter::Tariff(Tariff::spread(10, secs(20)).unwrap().with_burst(10)))
                        .unwrap()
                };
            }
        };
        let (mut world, first, answered) = talking(tariff(), prepare, |it| it).await;
        sleep(ms(crash)).await;
        first.kill().await;
        let switch = world.ready_switch().await;
        let (_, metered) = hang_up(&world, &switch, answered + secs(40)).await;
        assert_eq!(metered.counted, Some(20));
        assert!(is_own || (metered.implied, metered.tolerance) == (20, 0), "{metered:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_clock_that_is_an_hour_off_at_a_restart_sends_no_burst_twice_and_skips_none() {
    let without_duration: Equip = |it| it.lacks(Lack::Package("nt".into()), Refusing::Ignoring);
    for (is_ahead, equip) in [(false, (|it| it) as Equip), (true, |it| it), (false, without_duration)] {
        let burst = |count| Tariff::free().with_burst(count);
        let tariff = burst(1).then(secs(2), burst(10)).then(secs(12), burst(1));
        let (mut world, first, answered) = talking(tariff, |_| {}, equip).await;
        sleep(secs(8)).await;
        first.kill().await;
        world.epoch = if is_ahead { world.epoch + secs(3600) } else { world.epoch - secs(3600) };
        let switch = world.ready_switch().await;
        let (_, metered) = hang_up(&world, &switch, answered + secs(30)).await;
        assert_eq!((metered.counted, metered.agrees()), (Some(12), true), "{is_ahead} {metered:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_caller_who_has_hung_up_and_lifted_in_the_outage_gets_dial_tone_and_a_bill_up_to_the_last_pulse() {
    for (tariff, count) in [(every(10).with_burst(2), 5), (Tariff::spread(12, secs(120)).unwrap(), 3)] {
        let (mut world, first, answered) = talking(tariff, |_| {}, |it| it).await;
        let phone = world.phone(1);
        sleep(secs(5)).await;
        first.kill().await;
        sleep_until(answered + secs(24)).await;
        phone.on_hook();
        sleep(secs(2)).await;
        phone.off_hook();
        // The gateway gives up its report.
        sleep(secs(60)).await;
        let switch = world.ready_switch().await;
        let record = finished(&switch).await;
        for leg in [&record.incoming, &record.outgoing] {
            assert_eq!((leg.duration.as_secs(), leg.evidence), (20, Some(Evidence::LastContact)));
        }
        let metered = record.incoming.detail::<Metered>().unwrap();
        assert_eq!((metered.counted, metered.after_end, metered.agrees()), (Some(count), Some(0), true));
        assert_eq!((phone.tone(), phone.pulses()), (Some(Tone::Dial), count));
        world.assert_nothing_left(&switch).await;
    }
}

/// An event without KeepActive stops every signal (H.248.1 7.1.9).
#[tokio::test(start_paused = true)]
async fn pulses_that_a_flash_may_have_stopped_in_the_outage_start_again_in_time() {
    let equip: Equip =
        |it| it.lacks(Lack::KeepActiveOnEvents, Refusing::Command(mgc::message::ErrorCode(446)));
    let (mut world, first, answered) = talking(every(10), |_| {}, equip).await;
    sleep(secs(5)).await;
    first.kill().await;
    world.phone(1).flash();
    sleep_until(answered + secs(64)).await;
    let switch = world.ready_switch().await;
    hang_up(&world, &switch, answered + secs(95)).await;
    let times: Vec<_> =
        world.phone(1).pulse_times().iter().map(|time| (*time - answered).as_secs()).collect();
    assert_eq!(times, [0, 70, 80, 90]);
}

#[tokio::test(start_paused = true)]
async fn renewed_pulses_stop_soon_after_the_controller_and_go_on_under_the_next() {
    for is_own in [false, true] {
        let prepare = |world: &mut World| {
            if is_own {
                world.treatment =
                    |call| call.send_special(Meter::Tariff(every(2).renewed_every(secs(10)))).unwrap();
            }
        };
        let (mut world, first, answered) = talking(every(2).renewed_every(secs(10)), prepare, |it| it).await;
        sleep(secs(23)).await;
        first.kill().await;
        sleep_until(answered + secs(99)).await;
        // Those of the first 30 s.
        assert_eq!(world.phone(1).pulses(), 15);
        let switch = world.ready_switch().await;
        sleep_until(answered + secs(125)).await;
        switch.kill().await;
        sleep(secs(100)).await;
        let times = world.phone(1).pulse_times();
        let later: Vec<_> = times[15..].iter().map(|time| (*time - answered).as_secs()).collect();
        assert!(later.len() == 15 && (100..=104).contains(&later[0]), "{later:?}");
        assert!(later.windows(2).all(|pair| pair[0] % 2 == 0 && pair[1] - pair[0] == 2), "{later:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn pulses_are_not_renewed_while_either_gateway_is_lost() {
    // A gateway is lost after 30 s of silence and a request of 30 s.
    for (side, most) in [(0, 10), (1, 40)] {
        let (world, switch, _) = talking(every(2).renewed_every(secs(10)), |_| {}, |it| it).await;
        sleep(secs(3)).await;
        world.links[side].cut();
        let record = finished(&switch).await.incoming;
        let pulses = world.phone(1).pulses();
        assert!((5..=most).contains(&pulses), "{pulses} with gateway {side} lost");
        let in_time = world
            .phone(1)
            .pulse_times()
            .iter()
            .filter(|time| **time - world.phone(1).pulse_times()[0] <= record.duration)
            .count();
        assert_eq!(
            record.detail::<Metered>().unwrap().after_end,
            (side == 1).then(|| pulses - in_time as u64)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn two_metered_calls_of_one_line_keep_their_own_counts_through_a_restart() {
    let (mut world, first, _) = talking(every(10), |_| {}, |it| it).await;
    let phone = world.phone(1);
    sleep(secs(2)).await;
    phone.flash();
    phone.until(|it| it.tone() == Some(Tone::Dial)).await.unwrap();
    phone.dial("9124");
    phone.until(|it| it.pulses() == 2).await.unwrap();
    sleep(secs(12)).await;
    first.kill().await;
    let switch = world.ready_switch().await;
    let mut counted = 0;
    for id in ["ds/1", "ds/2"] {
        sleep(secs(30)).await;
        world.far(id).hang_up();
        let record = finished(&switch).await.incoming;
        let own = record.detail::<Metered>().unwrap().counted.unwrap();
        assert_eq!(own, 1 + record.duration.as_secs() / 10, "{record:?}");
        counted += own;
    }
    assert_eq!(counted, phone.pulses());
}
