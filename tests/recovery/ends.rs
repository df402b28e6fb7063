//! Where a record ends when a gateway, the network or a clock fails. Messages take no time here.

use std::time::{Duration, SystemTime};

use mgc::metering::Metered;
use mgc::{BridgeRecord, Cause, Evidence};
use mgc_sim::{Lack, Phone, R2Call, Refusing, SimGateway};
use tokio::time::{Instant, sleep, sleep_until};

use crate::world::*;

const YEAR: u64 = 365 * 86_400;

type ClockFault = fn(&SimGateway);

/// The party whose gateway fails, or whose hang-up is late. The other is on the other gateway.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Who {
    CallingLine,
    CalledLine,
    CallingMf,
    CalledMf,
    CallingR2,
    CalledR2,
}

const ALL: [Who; 6] =
    [Who::CallingLine, Who::CalledLine, Who::CallingMf, Who::CalledMf, Who::CallingR2, Who::CalledR2];

struct Talk {
    world: World,
    switch: Switch,
    who: Who,
    answered: Instant,
}

impl Talk {
    /// A call that has just been answered.
    async fn new(who: Who, equip: Equip) -> Self {
        let mut world = World::new(equip);
        world.title = format!("{who:?}");
        let (switch, phone) = (world.ready_switch().await, world.phone(1));
        // No stamp falls on a whole second by chance.
        sleep(Duration::from_millis(130)).await;
        match who {
            Who::CallingLine | Who::CalledMf => dial(&phone, "9123").await,
            Who::CalledR2 => dial(&phone, "8123").await,
            Who::CalledLine | Who::CallingMf => world.far("ds/1").call("A5550001E"),
            Who::CallingR2 => world.far("e1/1").call_r2(R2Call::to("5550001").from("4460")),
        }
        phone.until(|it| it.is_ringing() || it.is_reversed()).await.unwrap();
        if phone.is_ringing() {
            sleep(secs(1)).await;
            phone.off_hook();
        }
        Self { world, switch, who, answered: Instant::now() }
    }

    fn side(&self) -> usize {
        usize::from(!matches!(self.who, Who::CallingLine | Who::CalledLine))
    }

    fn sim(&self) -> &SimGateway {
        &self.world.sims[self.side()]
    }

    async fn until(&self, seconds: u64) {
        sleep_until(self.answered + secs(seconds)).await;
    }

    fn hang_up(&self) {
        match self.side() {
            0 => self.world.phone(1).on_hook(),
            _ => {
                let circuits = ["ds/1", "ds/2", "e1/1", "e1/2"].map(|id| self.world.far(id));
                circuits.iter().filter(|far| !far.is_idle()).for_each(|far| far.hang_up());
            }
        }
    }

    /// It hangs up at 2 s, and nothing passes from 1 s to 22 s.
    async fn hang_up_unheard(&self, meanwhile: impl FnOnce(&SimGateway)) -> BridgeRecord {
        self.until(1).await;
        self.world.links[self.side()].cut();
        meanwhile(self.sim());
        self.until(2).await;
        self.hang_up();
        self.until(22).await;
        self.world.links[self.side()].restore();
        finished(&self.switch).await
    }

    fn own<'a>(&self, record: &'a BridgeRecord) -> &'a mgc::CallRecord {
        let is_caller = matches!(self.who, Who::CallingLine | Who::CallingMf | Who::CallingR2);
        if is_caller { &record.incoming } else { &record.outgoing }
    }

    /// Both legs last between these seconds, on this evidence, and may have lasted until `truth`.
    #[track_caller]
    fn assert_ends(&self, record: &BridgeRecord, seconds: [f64; 2], evidence: Evidence, truth: u64) {
        for leg in [&record.incoming, &record.outgoing] {
            let (lasted, answered) = (leg.duration.as_secs_f64(), leg.answered_at.unwrap());
            assert!(seconds[0] - 0.02 <= lasted && lasted <= seconds[1] + 0.02, "{leg:?}");
            assert_eq!((leg.evidence, leg.released_at), (Some(evidence), Some(answered + leg.duration)));
            assert!(leg.latest_end >= Some(answered + secs(truth)), "{leg:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_prompt_hang_up_ends_the_call_at_its_report_and_the_record_has_the_gateways_stamps() {
    for who in ALL {
        let talk = Talk::new(who, |it| it).await;
        talk.until(7).await;
        let clock = talk.sim().clock();
        talk.hang_up();
        let record = finished(&talk.switch).await;
        let (own, stamp) = (talk.own(&record), Some(clock.into()));
        assert_eq!((own.evidence, own.release_detected), (Some(Evidence::Report), stamp), "{who:?}");
        assert_eq!([record.incoming.duration, record.outgoing.duration], [secs(7); 2], "{who:?}");
        assert!(record.outgoing.answer_detected.is_some() && record.incoming.is_charged(), "{who:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_call_on_a_gateway_that_dies_or_reboots_ends_when_that_was_last_heard() {
    for (who, reboots) in ALL.into_iter().flat_map(|who| [(who, false), (who, true)]) {
        let talk = Talk::new(who, |it| it).await;
        talk.until(2).await;
        talk.world.links[talk.side()].cut();
        if reboots {
            talk.until(22).await;
            talk.sim().reboot();
            talk.world.links[talk.side()].restore();
        }
        talk.assert_ends(&finished(&talk.switch).await, [0.0, 2.0], Evidence::LastContact, 2);
    }
}

#[tokio::test(start_paused = true)]
async fn a_long_call_on_a_gateway_that_dies_loses_no_more_than_a_heartbeat() {
    for who in ALL {
        let talk = Talk::new(who, |it| it).await;
        talk.until(200).await;
        talk.world.links[talk.side()].cut();
        talk.assert_ends(&finished(&talk.switch).await, [170.0, 200.0], Evidence::LastContact, 200);
    }
}

#[tokio::test(start_paused = true)]
async fn a_late_hang_up_counts_from_its_stamp_whatever_year_the_gateway_is_in() {
    let clocks: [Equip; 3] = [
        |it| it,
        |it| it.clock(SystemTime::UNIX_EPOCH + secs(3)),
        |it| it.clock(SystemTime::UNIX_EPOCH + secs(120 * YEAR)),
    ];
    for (who, clock) in ALL.into_iter().flat_map(|who| clocks.map(|clock| (who, clock))) {
        let talk = Talk::new(who, clock).await;
        talk.assert_ends(&talk.hang_up_unheard(|_| {}).await, [2.0, 2.0], Evidence::TimeStamp, 2);
    }
}

#[tokio::test(start_paused = true)]
async fn a_late_hang_up_without_a_stamp_that_makes_sense_ends_at_its_report() {
    let faults: [(Equip, ClockFault); 5] = [
        (|it| it.lacks(Lack::Timestamps, Refusing::Silence), |_| {}),
        (|it| it, |sim| sim.set_clock(sim.clock() + secs(3600))),
        (|it| it, |sim| sim.set_clock(sim.clock() - secs(3600))),
        (|it| it, |sim| sim.set_clock(sim.clock() + secs(30 * YEAR))),
        (|it| it, |sim| sim.set_clock(SystemTime::UNIX_EPOCH)),
    ];
    for (who, (equip, step)) in ALL.into_iter().flat_map(|who| faults.map(|fault| (who, fault))) {
        let talk = Talk::new(who, equip).await;
        let record = talk.hang_up_unheard(step).await;
        // Nothing tells this report from a prompt one that ends a quiet time.
        let own = talk.own(&record);
        assert_eq!(own.evidence, Some(Evidence::Report), "{own:?}");
        assert!((secs(22)..secs(27)).contains(&own.duration), "{own:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateways_clock_that_steps_or_stands_still_changes_no_duration() {
    let faults: [ClockFault; 5] = [
        |sim| sim.set_clock(sim.clock() + secs(3600)),
        |sim| sim.set_clock(sim.clock() + secs(10)),
        |sim| sim.set_clock(sim.clock() - secs(3600)),
        |sim| sim.set_clock(SystemTime::UNIX_EPOCH),
        |sim| sim.set_clock_running(false),
    ];
    for (who, (place, fault)) in
        ALL.into_iter().flat_map(|who| faults.into_iter().enumerate().map(move |it| (who, it)))
    {
        let talk = Talk::new(who, |it| it).await;
        talk.until(20).await;
        fault(talk.sim());
        talk.until(100).await;
        talk.hang_up();
        let record = finished(&talk.switch).await;
        assert_eq!([record.incoming.duration, record.outgoing.duration], [secs(100); 2], "{who:?} {place}");
    }
}

/// A clock that is set back a little makes the next report look late.
#[tokio::test(start_paused = true)]
async fn a_small_step_back_of_a_gateways_clock_is_in_the_callers_favour_by_no_more_than_the_step() {
    for who in ALL {
        let talk = Talk::new(who, |it| it).await;
        talk.sim().set_clock(talk.sim().clock() - secs(10));
        talk.until(100).await;
        talk.hang_up();
        talk.assert_ends(&finished(&talk.switch).await, [90.0, 100.0], Evidence::TimeStamp, 100);
    }
}

#[tokio::test(start_paused = true)]
async fn a_clear_back_in_an_outage_is_not_billed_up_to_the_restart() {
    let Talk { mut world, switch, .. } = Talk::new(Who::CalledR2, |it| it).await;
    sleep(secs(5)).await;
    switch.kill().await;
    ["e1/1", "e1/2"].into_iter().for_each(|id| world.far(id).hang_up());
    sleep(secs(100)).await;
    let switch = world.ready_switch().await;
    let record = finished(&switch).await.incoming;
    assert!(record.duration <= secs(5) && record.evidence == Some(Evidence::LastContact), "{record:?}");
}

#[tokio::test(start_paused = true)]
async fn a_caller_who_hangs_up_while_r2_waits_for_a_new_answer_pays_up_to_the_clear_back() {
    let talk = Talk::new(Who::CalledR2, |it| it).await;
    talk.until(7).await;
    talk.hang_up();
    talk.until(8).await;
    talk.world.phone(1).on_hook();
    talk.assert_ends(&finished(&talk.switch).await, [7.0, 7.0], Evidence::Report, 7);
}

#[tokio::test(start_paused = true)]
async fn stamps_in_whole_seconds_shorten_no_prompt_hang_up() {
    let mut world = World::new(|it| it);
    let (switch, sim) = (world.ready_switch().await, world.sims[0].clone());
    let start = (Instant::now(), sim.clock());
    sim.set_clock_running(false);
    let whole =
        SystemTime::UNIX_EPOCH + secs(start.1.duration_since(SystemTime::UNIX_EPOCH).unwrap().as_secs());
    sim.set_clock(whole);
    let clock = tokio::spawn(async move {
        for second in 1.. {
            sleep_until(start.0 + secs(second)).await;
            sim.set_clock(whole + secs(second));
        }
    });
    sleep(secs(200)).await;
    for tenths in 50..60 {
        call_out(&world, 1).await;
        sleep(Duration::from_millis(100 * tenths)).await;
        world.phone(1).on_hook();
        assert_eq!(finished(&switch).await.incoming.duration, Duration::from_millis(100 * tenths));
        sleep(secs(3)).await;
    }
    clock.abort();
}

#[tokio::test(start_paused = true)]
async fn a_call_that_is_ended_from_here_at_its_answer_is_not_charged() {
    for (lasts, is_charged) in [(5, false), (1000, true)] {
        let mut world = World::new(|it| it);
        let switch = world.ready_switch().await;
        let mut call = switch.lines.ring(world.phone(1).id(), mgc::Address::default());
        world.phone(1).until(Phone::is_ringing).await.unwrap();
        world.phone(1).off_hook();
        sleep(Duration::from_millis(lasts)).await;
        call.release(Cause::NORMAL_CLEARING);
        let record = soon(call.finished()).await;
        assert_eq!((record.is_charged(), record.evidence), (is_charged, Some(Evidence::Release)));
    }
}

#[tokio::test(start_paused = true)]
async fn a_restart_with_the_clock_an_hour_off_changes_no_duration() {
    for (who, is_ahead) in ALL.into_iter().flat_map(|who| [(who, false), (who, true)]) {
        let Talk { mut world, switch, answered, .. } = Talk::new(who, |it| it).await;
        sleep(secs(5)).await;
        switch.kill().await;
        world.epoch = if is_ahead { world.epoch + secs(3600) } else { world.epoch - secs(3600) };
        sleep(secs(5)).await;
        let talk = Talk { switch: world.ready_switch().await, world, who, answered };
        talk.until(18).await;
        talk.hang_up();
        let record = finished(&talk.switch).await;
        for leg in [&record.incoming, &record.outgoing] {
            // The block has the time from the Add to the answer in tenths of a second.
            assert!((17_900..=18_000).contains(&leg.duration.as_millis()), "{is_ahead} {leg:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_pulses_after_the_called_partys_late_hang_up_are_in_the_record() {
    for who in [Who::CalledMf, Who::CalledR2] {
        let talk = Talk::new(who, |it| it).await;
        let metered = *talk.hang_up_unheard(|_| {}).await.incoming.detail::<Metered>().unwrap();
        // Three at the answer, and those at 10 and 20 s.
        assert_eq!((metered.counted, metered.implied, metered.after_end), (Some(5), 3, Some(2)));
    }
}
