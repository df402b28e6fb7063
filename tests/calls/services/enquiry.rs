//! What a subscriber does with the hook flash.

use mgc::metering::Tariff;
use mgc::{BridgeRecord, Flash, LineConfig, Lines, bridge};
use tokio::task::JoinHandle;

use super::*;

struct Enquiry {
    rig: Rig,
    phones: [Phone; 3],
    calls: [JoinHandle<BridgeRecord>; 2],
}

fn config() -> LineConfig {
    line_config().flash(Flash::ThreeWay)
}

/// The first phone has put the second on hold, and the third rings.
async fn enquiry(layout: [usize; 3], config: LineConfig, size: u16, was_called: bool) -> Enquiry {
    let mut rig = Rig::new();
    let (phones, lines) =
        three_phones(&mut rig, layout, config, |it| it.max_terminations_per_context(size)).await;
    let [a, b, c]: [&Lines; 3] = lines.each_ref();
    let first = match was_called {
        true => converse([b, a], &phones[1], &phones[0], "5550001").await,
        false => converse([a, b], &phones[0], &phones[1], "5550002").await,
    };
    sleep(secs(1)).await;
    phones[0].flash();
    hears_tone(&phones[0], Tone::RecallDial).await;
    phones[0].dial("5550003");
    let second = tokio::spawn(bridge(soon(a.incoming()).await.unwrap(), c.dial(address("5550003"))));
    assert_eq!(talking(&phones).await, []);
    assert!(phones[2].is_ringing());
    Enquiry { rig, phones, calls: [first, second] }
}

impl Enquiry {
    async fn answer(&self) {
        self.phones[2].off_hook();
        assert_eq!(talking(&self.phones).await, [(1, 3)]);
    }

    async fn flash(&self) -> Vec<(usize, usize)> {
        self.phones[0].flash();
        talking(&self.phones).await
    }

    async fn hang_up(&self, phone: usize) -> Vec<(usize, usize)> {
        self.phones[phone - 1].on_hook();
        talking(&self.phones).await
    }

    fn live_calls(&self) -> usize {
        self.calls.iter().filter(|call| !call.is_finished()).count()
    }

    async fn clear(self) {
        self.phones.iter().for_each(Phone::on_hook);
        self.rig.assert_nothing_left().await;
    }
}

const ALL_THREE: [(usize, usize); 3] = [(1, 2), (1, 3), (2, 3)];

#[tokio::test(start_paused = true)]
async fn a_flash_lets_all_three_talk_and_then_anyone_may_leave() {
    for (layout, was_called) in LAYOUTS.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        for (leaver, left) in [(0, vec![(1, 2)]), (1, vec![]), (2, vec![(1, 3)]), (3, vec![(1, 2)])] {
            let it = enquiry(layout, config(), 3, was_called).await;
            it.answer().await;
            assert_eq!(it.flash().await, ALL_THREE, "{layout:?}");
            let now = if leaver == 0 { it.flash().await } else { it.hang_up(leaver).await };
            assert_eq!((&now, it.live_calls()), (&left, left.len()), "{layout:?} {leaver}");
            assert!(!it.phones[0].is_ringing());
            it.clear().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn on_a_gateway_that_cannot_mix_the_flash_changes_between_the_two() {
    for layout in LAYOUTS {
        let it = enquiry(layout, config(), 2, false).await;
        it.answer().await;
        assert_eq!(it.flash().await, [(1, 3)], "{layout:?}");
        assert_eq!(it.flash().await, [(1, 2)], "{layout:?}");
        assert_eq!(it.flash().await, [(1, 3)], "{layout:?}");
        assert_eq!(it.live_calls(), 2);
        it.phones[1].on_hook();
        it.clear().await;
    }
}

#[tokio::test(start_paused = true)]
async fn hanging_up_transfers_blind_attended_or_out_of_a_three_way_call() {
    for (layout, stage) in LAYOUTS.into_iter().flat_map(|it| (0..3).map(move |stage| (it, stage))) {
        let it = enquiry(layout, config().transfers(true), 3, stage == 1).await;
        if stage > 0 {
            it.answer().await;
        }
        if stage > 1 {
            it.flash().await;
        }
        it.phones[0].on_hook();
        if stage == 0 {
            hears_tone(&it.phones[1], Tone::Ringback).await;
            it.phones[2].off_hook();
        }
        assert_eq!(
            (talking(&it.phones).await, it.phones[1].tone()),
            (vec![(2, 3)], None),
            "{layout:?} {stage}"
        );

        it.phones[0].off_hook();
        hears_tone(&it.phones[0], Tone::Dial).await;
        sleep(secs(10)).await;
        assert_eq!((talking(&it.phones).await, it.live_calls()), (vec![(2, 3)], 2), "{layout:?} {stage}");
        assert_eq!(it.hang_up(2 + stage % 2).await, []);
        let Enquiry { rig, phones, calls: [first, second] } = it;
        let (first, second) = (soon(first).await.unwrap(), soon(second).await.unwrap());
        assert!(
            second.incoming.duration >= secs(14) && first.incoming.released_at == second.incoming.released_at
        );
        phones.iter().for_each(Phone::on_hook);
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn without_transfers_a_line_that_hangs_up_is_rung_for_the_call_on_hold() {
    let it = enquiry([0, 1, 2], config(), 3, false).await;
    it.answer().await;
    assert_eq!((it.hang_up(1).await, it.phones[0].is_ringing()), (vec![], true));
    it.phones[0].off_hook();
    assert_eq!(talking(&it.phones).await, [(1, 2)]);
}

#[tokio::test(start_paused = true)]
async fn a_metered_call_is_metered_on_through_an_enquiry_and_not_after_its_transfer() {
    let config = config().transfers(true).tariff(Tariff::every(secs(2)).unwrap());
    let it = enquiry([0, 1, 2], config, 3, false).await;
    let before = it.phones[0].pulses();
    sleep(secs(10)).await;
    assert_eq!(it.phones[0].pulses(), before + 5);
    it.phones[0].on_hook();
    it.phones[2].off_hook();
    sleep(secs(20)).await;
    assert_eq!((talking(&it.phones).await, it.phones[0].pulses()), (vec![(2, 3)], before + 5));
    it.phones[1].on_hook();
    let Enquiry { rig: _rig, calls: [first, _], .. } = it;
    let metered = *soon(first).await.unwrap().incoming.detail::<mgc::metering::Metered>().unwrap();
    assert_eq!(metered.counted, Some(before + 5));
}
