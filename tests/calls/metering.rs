//! Answer supervision and metering. The expected pulses follow from H.248.26 6.5.

use fastrand::Rng;
use mgc::display::Format;
use mgc::message::{ErrorCode, Verb};
use mgc::metering::{Meter, Metered, PulsesSent, Tariff};
use mgc::{Call, Charging, Flash, LineConfig, Lines};
use mgc_sim::{Faults, Phone};
use tokio::time::{Instant, sleep};

use crate::rig::*;

fn every(seconds: u64) -> Tariff {
    Tariff::every(secs(seconds)).unwrap()
}

struct Payphone {
    rig: Rig,
    lines: Lines,
    site: Site,
    phone: Phone,
    call: Call,
    answered: Instant,
}

impl Payphone {
    /// A call that has just been answered.
    async fn new(config: LineConfig) -> Self {
        let mut rig = Rig::new();
        let (lines, site) = rig.lines_with(1, config, |it| it).await;
        let call = place(&lines, &site.phone(1), "95551234").await;
        sleep(secs(5)).await;
        assert_eq!((site.phone(1).pulses(), site.phone(1).is_reversed()), (0, false));
        call.answer();
        Self { rig, lines, phone: site.phone(1), site, call, answered: Instant::now() }
    }

    /// Hangs up, and gives the tenths of a second from the answer to each pulse.
    async fn hang_up(mut self) -> Vec<u128> {
        self.phone.on_hook();
        let metered = *soon(self.call.finished()).await.detail::<Metered>().unwrap();
        self.rig.assert_clean().await;
        assert!(
            metered.counted == Some(self.phone.pulses()) && metered.agrees(),
            "{metered:?} {}",
            self.phone.pulses()
        );
        assert!(!self.phone.is_reversed());
        self.phone.pulse_times().iter().map(|time| (*time - self.answered).as_millis() / 100).collect()
    }
}

#[tokio::test(start_paused = true)]
async fn the_first_pulse_comes_at_the_answer_and_the_record_has_the_phones_count() {
    let mut payphone = Payphone::new(line_config().tariff(every(10))).await;
    sleep(secs(35)).await;
    payphone.call.release(mgc::Cause::NORMAL_CLEARING);
    let metered = *soon(payphone.call.finished()).await.detail::<Metered>().unwrap();
    assert_eq!((metered.counted, metered.implied), (Some(4), 4));
    sleep(secs(30)).await;
    assert_eq!(payphone.hang_up().await, [0, 100, 200, 300]);
}

#[tokio::test(start_paused = true)]
async fn a_count_over_a_period_is_a_brief_signal_and_then_stops() {
    let payphone = Payphone::new(line_config().tariff(Tariff::spread(3, secs(10)).unwrap())).await;
    sleep(secs(60)).await;
    assert!(payphone.rig.take_commands().concat().contains("amet/em{pri=10000,pc=3,SY=BR}"));
    assert_eq!(payphone.hang_up().await, [0, 33, 66]);
}

#[tokio::test(start_paused = true)]
async fn a_new_interval_applies_after_the_next_pulse_and_clears_no_counter() {
    let payphone = Payphone::new(line_config().tariff(every(10).then(secs(15), every(3)))).await;
    sleep(secs(27)).await;
    assert!(payphone.rig.take_commands().last().unwrap().contains("amet/em{pri=3000,KA}"));
    assert_eq!(payphone.hang_up().await, [0, 100, 200, 230, 260]);
}

#[tokio::test(start_paused = true)]
async fn bursts_come_beside_the_periodic_pulses_and_one_after_another() {
    let payphone = Payphone::new(line_config().tariff(every(10).with_burst(3))).await;
    sleep(secs(5)).await;
    for count in [4, 2, 1] {
        payphone.call.send_special(Meter::Burst(count)).unwrap();
        sleep(ms(100)).await;
    }
    sleep(secs(6)).await;
    let pulses = payphone.hang_up().await;
    assert_eq!((pulses.len(), pulses.iter().filter(|at| **at < 10).count(), pulses[11]), (2 + 3 + 7, 4, 100));
}

#[tokio::test(start_paused = true)]
async fn the_count_is_carried_over_every_start_of_em() {
    let spread = Tariff::spread(2, secs(4)).unwrap();
    let tariff = Tariff::free()
        .with_burst(2)
        .then(secs(5), spread)
        .then(secs(5), every(4))
        .then(secs(5), Tariff::free());
    let payphone = Payphone::new(line_config().tariff(tariff)).await;
    sleep(secs(20)).await;
    payphone.call.send_special(Meter::Tariff(every(10))).unwrap();
    sleep(secs(3)).await;
    payphone.call.send_special(Meter::Restart(every(10))).unwrap();
    sleep(secs(11)).await;
    assert_eq!(payphone.hang_up().await, [0, 2, 50, 70, 100, 140, 200, 230, 330]);
}

#[tokio::test(start_paused = true)]
async fn phases_that_start_behind_a_long_burst_catch_up_and_then_keep_time() {
    let spread = Tariff::spread(8, secs(12)).unwrap();
    let cases = [
        (every(1), 15, Some(150)),
        (every(7), 3, Some(150)),
        (spread, 8, None),
        (every(1).then(secs(3), Tariff::free()), 3, None),
    ];
    for (next, count, last) in cases {
        let payphone =
            Payphone::new(line_config().tariff(Tariff::free().with_burst(50).then(secs(1), next))).await;
        sleep(ms(15_500)).await;
        let pulses = payphone.hang_up().await;
        assert!(
            pulses.len() == 50 + count && last.is_none_or(|last| pulses.ends_with(&[last])),
            "{pulses:?}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_renewed_tariff_has_the_pulses_of_the_plain_one() {
    let spread = Tariff::spread(4, secs(12)).unwrap();
    let tariff = every(2).then(secs(9), every(5)).then(secs(11), spread);
    for renewal in [0, 5, 7, 3600] {
        let payphone = Payphone::new(line_config().tariff(tariff.clone().renewed_every(secs(renewal)))).await;
        sleep(secs(60)).await;
        assert_eq!(payphone.hang_up().await, [0, 20, 40, 60, 80, 100, 150, 200, 230, 260, 290], "{renewal}");
    }
}

#[tokio::test(start_paused = true)]
async fn only_a_pulse_that_is_due_near_the_end_is_tolerated() {
    for (lasts, tolerance) in [(25_000, 0), (29_900, 1), (30_100, 1), (31_000, 0)] {
        let mut payphone = Payphone::new(line_config().tariff(every(10).with_burst(10))).await;
        sleep(ms(lasts)).await;
        payphone.phone.on_hook();
        let metered = *soon(payphone.call.finished()).await.detail::<Metered>().unwrap();
        assert_eq!(
            (metered.implied, metered.tolerance, metered.after_end),
            (11 + lasts / 10_000, tolerance, Some(0))
        );
    }
}

#[tokio::test(start_paused = true)]
async fn periodic_reports_count_up_and_stop_nothing() {
    let mut payphone =
        Payphone::new(line_config().tariff(every(1)).report_every(1).answer_supervision(true)).await;
    for count in 1..=5 {
        assert_eq!(next_special::<PulsesSent>(&mut payphone.call).await, PulsesSent(count));
        assert!(payphone.phone.pulses() == count && payphone.phone.is_reversed());
    }
    payphone.hang_up().await;
}

#[tokio::test(start_paused = true)]
async fn no_tone_flash_key_or_waiting_call_disturbs_the_pulses_or_the_answer_supervision() {
    let config =
        line_config().tariff(every(2)).answer_supervision(true).call_waiting(true).caller_id(Format::Mdmf);
    let payphone = Payphone::new(config.flash(Flash::Report).reports_keys(true)).await;
    let (phone, lines) = (payphone.phone.clone(), payphone.lines.clone());
    let mut second = None;
    for step in 0..9 {
        sleep(ms(2500)).await;
        assert!(phone.is_reversed(), "before step {step}");
        match step {
            0 | 4 | 5 | 6 => phone.flash(),
            1 => phone.dial("123"),
            2 => drop(lines.message_waiting(phone.id(), true)),
            3 => second = Some(lines.dial(address("5550001"))),
            // It hangs up on the second call, and is rung for the first.
            7 => phone.on_hook(),
            _ => phone.off_hook(),
        }
    }
    sleep(ms(2500)).await;
    assert_eq!((second.unwrap().record().answered_at.is_some(), payphone.site.sim.contexts()), (true, 1));
    assert_eq!(payphone.hang_up().await, (0..=240).step_by(20).collect::<Vec<_>>());
}

#[tokio::test(start_paused = true)]
async fn a_call_has_its_own_tariff_from_its_answer_and_a_free_one_has_none() {
    let mut rig = Rig::new();
    let (lines, site) =
        rig.lines_with(1, line_config().tariff(every(1)).answer_supervision(true), |it| it).await;
    let phone = site.phone(1);
    for (charging, pulses) in [(Charging::Free, 0), (Charging::Charged, 3)] {
        let mut call = place(&lines, &phone, "95551234").await;
        call.send_special(Meter::Tariff(every(60))).unwrap();
        call.send_special(Meter::Burst(2)).unwrap();
        call.accept(charging);
        sleep(secs(5)).await;
        call.answer();
        sleep(secs(5)).await;
        assert_eq!((phone.pulses(), phone.is_reversed()), (pulses, true));
        phone.on_hook();
        assert_eq!(
            soon(call.finished()).await.detail::<Metered>().map_or(Some(0), |it| it.counted),
            Some(pulses)
        );
        sleep(secs(1)).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateway_without_amet_keeps_the_call_and_the_record_shows_the_difference() {
    let mut rig = Rig::new();
    let config = line_config().tariff(every(1).with_burst(2)).report_every(5).answer_supervision(true);
    let (lines, site) = rig.lines_with(1, config, |it| it.without_package("amet")).await;
    let mut call = place(&lines, &site.phone(1), "95551234").await;
    call.answer();
    sleep(secs(60)).await;
    assert!(site.phone(1).is_reversed());
    site.phone(1).on_hook();
    let record = soon(call.finished()).await;
    let metered = record.detail::<Metered>().unwrap();
    assert_eq!(
        (record.duration, metered.counted, metered.implied, metered.agrees()),
        (secs(60), Some(0), 62, false)
    );
}

#[tokio::test(start_paused = true)]
async fn a_reboot_leaves_the_count_unknown_and_not_wrong() {
    let mut payphone = Payphone::new(line_config().tariff(every(1)).report_every(5)).await;
    sleep(ms(12_500)).await;
    payphone.site.sim.reboot();
    let metered = *soon(payphone.call.finished()).await.detail::<Metered>().unwrap();
    assert_eq!((metered.counted, metered.at_least), (None, 10));
}

#[tokio::test(start_paused = true)]
async fn a_count_that_has_run_out_is_not_listed_again() {
    let payphone = Payphone::new(line_config().tariff(Tariff::spread(2, secs(10)).unwrap())).await;
    for (wait, is_listed) in [(4, true), (2, false)] {
        sleep(secs(wait)).await;
        payphone.rig.take_commands();
        payphone.call.send_special(Meter::Burst(1)).unwrap();
        sleep(ms(1)).await;
        assert_eq!(payphone.rig.take_commands().concat().contains("amet/em"), is_listed);
    }
    assert_eq!(payphone.hang_up().await, [0, 40, 50, 60]);
}

#[tokio::test(start_paused = true)]
async fn a_refused_change_of_interval_keeps_the_call_and_charges_no_more_than_the_tariff() {
    for code in [510, 449] {
        let config = line_config().tariff(every(10).then(secs(15), every(3))).flash(Flash::Report);
        let mut payphone = Payphone::new(config).await;
        sleep(secs(14)).await;
        payphone.site.sim.refuse_next(Verb::Modify, ErrorCode(code));
        sleep(secs(13)).await;
        payphone.phone.flash();
        until_event(&mut payphone.call, mgc::CallEvent::Supervision(mgc::Supervision::Recall)).await;
        let times =
            payphone.phone.pulse_times().into_iter().map(|time| (time - payphone.answered).as_millis() / 100);
        assert_eq!(times.collect::<Vec<_>>(), [0, 100, 200, 230, 260]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_passing_refusal_loses_neither_the_supervision_nor_the_count() {
    let mut rig = Rig::new();
    let (lines, site) =
        rig.lines_with(1, line_config().tariff(every(10)).answer_supervision(true), |it| it).await;
    let mut call = place(&lines, &site.phone(1), "95551234").await;
    call.alert();
    sleep(secs(1)).await;
    [Verb::Add, Verb::Modify].into_iter().for_each(|verb| site.sim.refuse_next(verb, ErrorCode(510)));
    call.answer();
    sleep(secs(15)).await;
    assert!(site.phone(1).is_reversed());
    site.sim.refuse_next(Verb::AuditValue, ErrorCode(510));
    site.phone(1).on_hook();
    assert_eq!(soon(call.finished()).await.detail::<Metered>().unwrap().counted, Some(2));
}

fn random_tariff(rng: &mut Rng) -> Tariff {
    let phase = |rng: &mut Rng| {
        let tariff = match rng.u8(..4) {
            0 => Tariff::free(),
            1 => Tariff::spread(rng.u16(1..8), ms(rng.u64(3000..9000))).unwrap(),
            _ => Tariff::every(ms(rng.u64(400..4000))).unwrap(),
        };
        tariff.with_burst(rng.u16(..12).saturating_sub(6))
    };
    let tariff = (0..rng.u8(..3)).fold(phase(rng), |tariff, _| tariff.then(ms(rng.u64(..6000)), phase(rng)));
    if rng.u8(..4) == 0 { tariff.renewed_every(ms(rng.u64(..6000))) } else { tariff }
}

#[tokio::test(start_paused = true)]
async fn whatever_is_done_over_a_lossy_network_the_records_add_up_to_the_phones_counter() {
    let mut total = 0;
    // In 1193 the end of one burst is reported while the next is running.
    for seed in seeds(300).chain([1193]) {
        let (mut rig, mut rng) = (Rig::seeded(seed), Rng::with_seed(seed));
        let config = line_config()
            .tariff(random_tariff(&mut rng))
            .answer_supervision(true)
            .report_every(rng.u16(1..9));
        let config = config
            .call_waiting(true)
            .caller_id(Format::Etsi)
            .flash(Flash::Hold)
            .reports_keys(true)
            .redial_after(secs(1));
        let (lines, site) = rig.lines_with(1, config, |it| it).await;
        site.link.set_faults(lossy(seed));
        let (phone, mut calls) = (site.phone(1), Vec::<Call>::new());
        for _ in 0..120 {
            if let Ok(Some(call)) = tokio::time::timeout(ms(rng.u64(..2500)), lines.incoming()).await {
                call.answer();
                calls.push(call);
            }
            let recent = calls.len().checked_sub(rng.usize(1..3)).map(|index| &calls[index]);
            match (rng.u8(..24), recent) {
                _ if phone.tone() == Some(mgc_sim::Tone::Dial) => phone.dial("5550002"),
                (0..12, _) if !phone.is_off_hook() => phone.off_hook(),
                (0, _) => phone.on_hook(),
                (1..4, _) => phone.flash(),
                (4, _) => phone.dial("1#"),
                (5, _) => drop(lines.message_waiting(phone.id(), true)),
                (6..8, _) => calls.push(lines.dial(address("5550001"))),
                (8..10, Some(call)) => call.release(mgc::Cause::NORMAL_CLEARING),
                (10.., Some(call)) if call.state() == mgc::CallState::Released => {}
                (10..13, Some(call)) => call.send_special(Meter::Burst(rng.u16(1..6))).unwrap(),
                (13..16, Some(call)) => call.send_special(Meter::Tariff(random_tariff(&mut rng))).unwrap(),
                (16, Some(call)) => call.send_special(Meter::Restart(random_tariff(&mut rng))).unwrap(),
                _ => {}
            }
        }
        phone.on_hook();
        site.link.set_faults(Faults::new(seed));
        let mut counted = 0;
        for mut call in calls {
            call.release(mgc::Cause::NORMAL_CLEARING);
            counted += soon(call.finished()).await.detail::<Metered>().map_or(0, |it| it.counted.unwrap());
        }
        tokio::time::timeout(secs(30), async { while lines.incoming().await.is_some() {} }).await.ok();
        rig.assert_clean().await;
        assert_eq!((counted, phone.is_reversed()), (phone.pulses(), false), "seed {seed}");
        total += counted;
    }
    assert!(total > 1000, "only {total} pulses");
}

#[tokio::test(start_paused = true)]
async fn a_phase_that_starts_at_the_instant_of_a_pulse_has_that_pulse_once_whatever_the_delay() {
    let cases = [
        (every(60), &[0, 10, 20][..]),
        (every(3), &[0, 10, 20, 23, 26, 29, 32]),
        (Tariff::free(), &[0, 10]),
        (Tariff::spread(2, secs(10)).unwrap(), &[0, 10, 20, 25]),
    ];
    for (next, expected) in cases {
        let payphone = Payphone::new(line_config().tariff(every(10).then(secs(20), next))).await;
        sleep(secs(1)).await;
        payphone.site.link.set_faults(Faults::new(1).delay(ms(20)..ms(21)));
        sleep(secs(32)).await;
        assert_eq!(payphone.hang_up().await.iter().map(|tenths| tenths / 10).collect::<Vec<_>>(), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_reading_that_is_refused_in_mid_call_is_tried_again() {
    let payphone = Payphone::new(line_config().tariff(every(10))).await;
    sleep(secs(15)).await;
    payphone.site.sim.refuse_next(Verb::AuditValue, ErrorCode(510));
    payphone.call.send_special(Meter::Restart(every(10))).unwrap();
    sleep(secs(5)).await;
    payphone.phone.on_hook();
    let mut call = payphone.call;
    assert_eq!(soon(call.finished()).await.detail::<Metered>().unwrap().counted, Some(3));
}

#[tokio::test(start_paused = true)]
async fn an_answer_that_crosses_the_callers_hang_up_charges_nothing() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines_with(1, line_config().tariff(every(10).with_burst(3)), |it| it).await;
    let mut call = place(&lines, &site.phone(1), "95551234").await;
    site.link.set_faults(Faults::new(1).delay(ms(50)..ms(51)));
    sleep(secs(1)).await;
    call.answer();
    sleep(ms(20)).await;
    site.phone(1).on_hook();
    assert_eq!(soon(call.finished()).await.detail::<Metered>().unwrap().counted, Some(0));
    rig.assert_clean().await;
    assert_eq!(site.phone(1).pulses(), 0);
}

#[tokio::test(start_paused = true)]
async fn the_count_survives_the_subtract_that_stands_in_for_a_move() {
    let mut rig = Rig::new();
    let config = line_config().tariff(every(10)).call_waiting(true).flash(Flash::Hold);
    let lacks_move =
        |it: mgc_sim::SimGatewayBuilder| it.lacks(mgc_sim::Lack::Move, mgc_sim::Refusing::Silence);
    let (lines, site) = rig.lines_with(1, config, lacks_move).await;
    let phone = site.phone(1);
    let mut call = place(&lines, &phone, "95551234").await;
    call.answer();
    sleep(secs(22)).await;
    let waiting = lines.dial(address("5550001"));
    for _ in 0..2 {
        sleep(secs(2)).await;
        phone.flash();
        sleep(secs(10)).await;
    }
    drop(waiting);
    phone.on_hook();
    let metered = *soon(call.finished()).await.detail::<Metered>().unwrap();
    // One pulse at the answer, and one for each 10 s of the 46.
    assert_eq!((metered.counted, phone.pulses()), (Some(5), 5));
}
