//! What a meter keeps, and how it follows its tariff.

use std::collections::VecDeque;
use std::time::Duration;

use mgc_core::Charging;
use mgc_core::machine::{CallKey, Core, PortKey, Time};

use crate::ids::slot;
use crate::metering::implied::{DELAY, Implied, just_after};
use crate::metering::ledger::Sent;
use crate::metering::tariff::{Meter, Phase, Rate, Tariff};

#[derive(Debug, Default)]
pub(super) struct Burst {
    pub(super) count: u32,
    /// Set once it has started.
    pub(super) over_by: Option<Duration>,
    /// The report of an end has been taken for that of an earlier burst, and may have been this one's.
    pub(super) may_be_reported: bool,
}

/// An `em` that is on its way to the gateway.
#[derive(Clone, Copy, Debug)]
pub(super) struct Start {
    /// The pulses of the call in the count that it will clear.
    pub(super) clears: u64,
    pub(super) rate: Rate,
    /// When its first pulse is due.
    pub(super) due: Duration,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Closed {
    pub(super) at: Duration,
    /// If the line has hung up, that has stopped the pulses by itself.
    pub(super) hook_stops: bool,
    pub(super) has_asked_count: bool,
}

#[derive(Debug)]
pub(crate) struct Running {
    pub(crate) call: CallKey,
    pub(super) port: PortKey,
    /// An instant, and how long the call had lasted then.
    origin: (Time, Duration),
    pub(super) schedule: VecDeque<Phase>,
    pub(super) wanted: Rate,
    pub(super) renewal: Option<Duration>,
    /// `em` must be started for `wanted`, and not only changed.
    pub(super) restarts: bool,
    /// The periodic pulses from then on have not been sent.
    pub(super) owed_from: Option<Duration>,
    /// What the gateway has been told.
    pub(super) rate: Rate,
    pub(super) burst_due: u32,
    pub(super) burst: Option<Burst>,
    /// Bursts that were given up, and whose ends may still be reported.
    pub(super) late_completions: u32,
    pub(super) resumes: Option<Duration>,
    /// `em` has been stopped by the way, and is to start again with the pulse that is due then.
    pub(super) rejoins_at: Option<Duration>,
    /// Since a signal last started.
    pub(super) refusals: u8,
    /// When the last pulse of an `em` with a count has begun.
    pub(super) runs_out: Option<Duration>,
    /// The pulses from then on are not in that count, and need a renewal.
    pub(super) renews_from: Option<Duration>,

    /// Another call has the gateway's count.
    pub(super) is_guest: bool,
    /// Pulses that it has sent as a guest, and that the other call has yet to take off its own.
    pub(super) borrowed: i64,
    /// The call's pulses before the gateway's count was last cleared, less those of its guests.
    pub(super) carried: i64,
    /// What of that count is from before this call, once that is known.
    pub(super) baseline: Option<u64>,
    /// The count, while nothing has pulsed since it was read.
    pub(super) reading: Option<u64>,
    pub(super) reading_since: Option<Duration>,
    pub(super) starting: Option<Start>,
    /// The gateway's count may have pulses from this call's time.
    pub(super) has_pulsed: bool,
    pub(super) is_exact: bool,
    pub(super) reported: u64,
    /// Pulses that are carried, and whose reports may still come.
    pub(super) unreported: u64,
    pub(super) has_read_again: bool,
    pub(super) implied: Implied,
    pub(super) sent: Sent,
    pub(super) inherited: Inherited,
    pub(super) closed: Option<Closed>,
    /// Its pulses are not those of one tariff since the answer.
    pub(super) is_irregular: bool,
    pub(crate) has_group_tariff: bool,
}

/// What was found at the adoption.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Inherited {
    pub(super) at: Duration,
    /// The call's pulses, if the gateway has said.
    pub(super) count: Option<u64>,
    /// An `em` that had been started, and no longer played.
    pub(super) stopped: Option<Rate>,
    /// A hang-up has stopped it.
    pub(super) has_hung_up: bool,
}

impl Running {
    /// It sends nothing until it is [driven](super::Meters::drive).
    pub(super) fn new(core: &mut Core, port: PortKey, call: CallKey) -> Self {
        core.keep_record(call);
        core.edit_record(call, |record| _ = record.charging.get_or_insert(Charging::Charged));
        Self {
            call,
            port,
            origin: (core.now(), core.time_since_answer(call).unwrap_or_default()),
            schedule: VecDeque::new(),
            wanted: Rate::None,
            renewal: None,
            restarts: false,
            owed_from: None,
            rate: Rate::None,
            burst_due: 0,
            burst: None,
            late_completions: 0,
            resumes: None,
            rejoins_at: None,
            refusals: 0,
            runs_out: None,
            renews_from: None,
            is_guest: false,
            borrowed: 0,
            carried: 0,
            baseline: None,
            reading: None,
            reading_since: None,
            starting: None,
            has_pulsed: false,
            is_exact: true,
            reported: 0,
            unreported: 0,
            has_read_again: false,
            implied: Implied::default(),
            sent: Sent::default(),
            inherited: Inherited::default(),
            closed: None,
            is_irregular: false,
            has_group_tariff: false,
        }
    }

    pub(super) fn now(&self, core: &Core) -> Duration {
        self.origin.1 + (core.now() - self.origin.0)
    }

    pub(crate) fn change(&mut self, core: &Core, change: &Meter) {
        let now = self.now(core);
        self.has_group_tariff &= matches!(change, Meter::Burst(_));
        match change {
            _ if self.closed.is_some() => {}
            Meter::Burst(count) => {
                self.is_irregular = true;
                self.add_burst(now, *count);
            }
            Meter::Resume(tariff) => self.resume(core, tariff),
            Meter::Tariff(Tariff(phases)) | Meter::Restart(Tariff(phases)) => {
                self.is_irregular |= now > DELAY;
                let from_now = |phase: &Phase| Phase { starts: now.saturating_add(phase.starts), ..*phase };
                self.schedule = phases.iter().map(from_now).collect();
                self.follow_schedule(now, matches!(change, Meter::Restart(_)));
            }
        }
    }

    fn add_burst(&mut self, due: Duration, count: u16) {
        self.burst_due = self.burst_due.saturating_add(count.into());
        self.implied.add_burst(due, count.into());
    }

    pub(super) fn follow_schedule(&mut self, now: Duration, restarts: bool) {
        while let Some(&phase) = self.schedule.front().filter(|phase| phase.starts <= now) {
            self.schedule.pop_front();
            let goes_on = !restarts && self.wanted.goes_on_as(phase.rate);
            if !goes_on || phase.rate != self.wanted {
                if !self.restarts {
                    self.implied.race(phase.starts, goes_on.then_some(phase.rate));
                }
                self.implied.set_rate(phase.starts, phase.rate, goes_on);
            }
            let was_playing = !self.restarts && self.rate != Rate::None;
            self.want(phase, goes_on);
            if was_playing && now - phase.starts > DELAY {
                self.forgive(now);
            }
            self.add_burst(phase.starts, phase.burst);
        }
    }

    /// An `em` with a count cannot be given another interval.
    pub(super) fn want(&mut self, Phase { starts, rate, renewal, .. }: Phase, goes_on: bool) {
        let is_same = (rate, renewal) == (self.wanted, self.renewal);
        if !goes_on || !is_same && renewal.or(self.renewal).is_some() {
            let unsent = self.renews_from.take().map_or(starts, |from| from.min(starts));
            self.owed_from.get_or_insert(unsent);
            (self.restarts, self.rejoins_at) = (true, None);
        }
        (self.wanted, self.renewal) = (rate, renewal);
    }

    /// The gateway has been out of reach, so it may have gone on pulsing, or the call may be over. Only the last
    /// pulse that has fallen due stays owed.
    pub(super) fn forgive(&mut self, now: Duration) {
        let last = self.implied.latest(now).map_or(now, |run| run.first);
        self.owed_from = self.owed_from.map(|from| from.max(last));
    }

    /// A phase often starts at the instant of a pulse, which its command would race. So the old interval is
    /// changed or stopped a little ahead.
    fn anticipate(&mut self, now: Duration) {
        let Some(&phase) = self.schedule.front() else { return };
        if matches!(self.wanted, Rate::Every(_))
            && (phase.rate, phase.renewal) != (self.wanted, None)
            && self.renewal.is_none()
            && !self.restarts
            && let Some(early) = self.implied.time_to_send(phase.starts).filter(|early| *early < phase.starts)
        {
            let rate = if matches!(phase.rate, Rate::Every(_)) { phase.rate } else { Rate::None };
            self.schedule.push_front(Phase { starts: early.max(now), rate, burst: 0, ..phase });
            self.follow_schedule(now, false);
        }
    }

    /// Notes all that has fallen due.
    pub(super) fn keep_time(&mut self, core: &mut Core) {
        let now = self.now(core);
        if let Some(burst) = self.burst.as_ref().filter(|it| it.over_by.is_some_and(|time| time <= now)) {
            self.late_completions += u32::from(!burst.may_be_reported);
            self.end_burst(core);
        }
        if self.closed.is_some() {
            return;
        }
        // KeepActive spares the counters only while `em` is pulsing (6.5), so it must not be listed after that.
        if self.runs_out.take_if(|time| *time <= now).is_some() {
            core.forget_signal(self.port, slot::METER);
            if let Some(from) = self.renews_from.take() {
                (self.restarts, self.owed_from) = (true, Some(from));
                if now.saturating_sub(from) > DELAY {
                    self.forgive(now);
                }
            }
        }
        self.follow_schedule(now, false);
        self.anticipate(now);
        self.resumes.take_if(|resumes| *resumes <= now);
        if self.renewal.is_some() && core.has_lost_peer(self.call) {
            self.owed_from = self.owed_from.map(|from| from.max(just_after(now)));
        }
    }

    /// How long it is until something more falls due.
    pub(super) fn next_due(&self, core: &Core) -> Option<Duration> {
        let now = self.now(core);
        let while_open = [
            self.schedule.front().map(|phase| phase.starts),
            self.owed_from.and_then(|from| Some(self.implied.from(from.max(just_after(now)))?.first)),
            self.resumes,
            self.rejoins_at.filter(|time| *time > now),
            self.runs_out,
        ];
        let times = while_open.into_iter().filter(|_| self.closed.is_none());
        let next = times.chain(self.burst.as_ref().map(|it| it.over_by)).flatten().min()?;
        // A timer drops what is less than a microsecond.
        Some(next.saturating_sub(now).saturating_add(Duration::from_nanos(999)))
    }
}
