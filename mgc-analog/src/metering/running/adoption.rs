//! What a call's block keeps of its meter, and how the next controller carries on from that.

use std::time::Duration;

use mgc_core::machine::{Adoption, Core, MeterNotes, PortKey};
use mgc_core::message::Completion;

use super::meter::{Burst, Inherited, Running};
use super::sending::{BURST_MARGIN, enable, per_renewal};
use crate::ids::slot;
use crate::metering::implied::{DELAY, Implied, PULSE_MARGIN, Run, just_after};
use crate::metering::tariff::{LONGEST, Phase, Rate, SHORTEST, Tariff};
use crate::package::amet;

impl Running {
    /// What a block keeps. It is written in the same command as the signal that changes it.
    pub(crate) fn notes(&self) -> MeterNotes {
        let cleared = self.starting.map_or(-(self.baseline.unwrap_or(0) as i64), |start| start.clears as i64);
        let (time, count, is_renewed) = match (self.wanted, self.renewal) {
            (Rate::None, _) => (Duration::ZERO, 0, false),
            (Rate::Every(interval), None) => (interval, 0, false),
            (Rate::Every(interval), Some(renewal)) => (interval, per_renewal(renewal, interval), true),
            (Rate::Spread(count, period), _) => (period, count, false),
        };
        // What is left of a renewed count is known only from its tariff.
        let is_in_parts = self.renewal.is_some() && !is_renewed;
        MeterNotes {
            offset: (self.carried + cleared) as i32,
            time,
            count,
            is_paused: (self.restarts && !is_renewed || is_in_parts) && self.wanted != Rate::None,
            is_renewed,
            is_apart: self.baseline.is_none() && self.starting.is_none(),
            is_irregular: self.is_irregular,
        }
    }

    /// Carries on from [`notes`](Self::notes). Where the gateway does not say what is playing, `em` is taken
    /// to be: pulses may be missed, and are never doubled.
    pub(crate) fn adopt(core: &mut Core, port: PortKey, adoption: &Adoption, notes: MeterNotes) -> Self {
        let (mut meter, found) = (Self::new(core, port, adoption.call), &adoption.found);
        let (now, in_count) = (meter.now(core), found.pulses.filter(|_| !notes.is_apart).unwrap_or(0));
        let rate = match (notes.time, if notes.is_renewed { 0 } else { notes.count }) {
            (time, count) if time < SHORTEST * count.max(1).into() => Rate::None,
            (interval, 0) => Rate::Every(interval),
            (period, count) => Rate::Spread(count, period),
        };
        meter.renewal = notes.is_renewed.then(|| (notes.time * notes.count.into()).min(LONGEST));
        (meter.carried, meter.is_irregular) = (notes.offset.into(), notes.is_irregular);
        (meter.baseline, meter.has_pulsed) = ((!notes.is_apart).then_some(0), !notes.is_apart);
        meter.reported = in_count.saturating_sub(found.pulses_since_report.unwrap_or(0));
        let plays = |name| found.signals.as_ref().map(|signals| signals.contains(&name) && !notes.is_apart);
        let may_play = plays(amet::signal::EnableMetering::NAME) != Some(false);
        let was_started = !notes.is_paused && !notes.is_renewed;
        let count = meter.so_far(in_count);
        let stopped = (was_started && !may_play && found.pulses != Some(0)).then_some(rate);
        meter.inherited =
            Inherited { at: now, count: found.pulses.map(|_| count), stopped, has_hung_up: false };
        meter.implied.add_burst(Duration::ZERO, count);
        match (rate, enable(rate).filter(|_| was_started && may_play)) {
            (Rate::Every(_), signal) => {
                // Its pulses are taken to have kept time since the answer.
                let next = Run::new(Duration::ZERO, rate).and_then(|run| run.from(just_after(now)));
                let is_new = count == 0 && !may_play;
                meter.implied.set_rate(next.filter(|_| !is_new).map_or(now, |next| next.first), rate, false);
                (meter.wanted, meter.implied.doubt) = (rate, 1);
                match signal {
                    Some(signal) => core.inherit_signal(port, slot::METER, signal),
                    None => {
                        (meter.restarts, meter.owed_from) =
                            (true, Some(now + PULSE_MARGIN * u32::from(may_play)))
                    }
                }
            }
            // The count may have bursts in it, so all that is certain is that it ends within its period.
            (Rate::Spread(total, period), Some(signal)) => {
                core.inherit_signal(port, slot::METER, signal);
                let left = u64::from(total).saturating_sub(in_count);
                let rest = (left > 0).then(|| Rate::Spread(left as u16, period / total.into() * left as u32));
                meter.implied.set_rate(just_after(now), rest.unwrap_or(Rate::None), false);
                (meter.wanted, meter.runs_out) = (rate, Some(now + period));
                meter.implied.doubt = u64::from(total) - left;
            }
            _ => {}
        }
        meter.rate = if meter.restarts { Rate::None } else { meter.wanted };
        meter.mark_inherited(now, count);
        if plays(amet::signal::Burst::NAME) == Some(true) {
            core.inherit_signal(
                port,
                slot::BURST,
                amet::signal::Burst::new().build().notify(Completion::TimeOut),
            );
            meter.burst = Some(Burst { over_by: Some(now + 2 * BURST_MARGIN), ..Burst::default() });
        }
        meter
    }

    fn mark_inherited(&mut self, at: Duration, count: u64) {
        let run = self.implied.from(just_after(at)).filter(|_| self.rate != Rate::None);
        let run = run.map(|run| Run { first: run.first + PULSE_MARGIN, ..run });
        self.sent.mark(at, |mark| (mark.count, mark.run) = (count, run));
    }

    /// Follows a tariff that has applied since the answer.
    pub(crate) fn resume(&mut self, core: &Core, Tariff(phases): &Tariff) {
        let (now, Inherited { at, count, stopped, .. }) = (self.now(core), self.inherited);
        let (past, future) = phases.split_at(phases.partition_point(|phase| phase.starts <= now));
        let mut present = Phase { starts: now, rate: Rate::None, burst: 0, renewal: None };
        (self.implied, self.schedule) = (Implied::default(), future.iter().copied().collect());
        for phase in past {
            self.implied.set_rate(phase.starts, phase.rate, present.rate.goes_on_as(phase.rate));
            self.implied.add_burst(phase.starts, phase.burst.into());
            (present.rate, present.renewal) = (phase.rate, phase.renewal);
        }
        let due = self.implied.total(just_after(at));
        let mut surplus = count.unwrap_or(0).saturating_sub(due);
        // The count shows that the call is older than the time of day says, and has had these bursts.
        for phase in self.schedule.iter_mut().filter(|_| !self.is_irregular) {
            let had = surplus.min(phase.burst.into());
            (phase.burst, surplus) = (phase.burst - had as u16, surplus - had);
        }
        self.implied.add_burst(Duration::ZERO, count.unwrap_or(0).saturating_sub(due));
        if let Some(count) = count.filter(|_| !self.sent.has_changed_since(at)) {
            self.mark_inherited(at, count);
            if let Some(burst) = self.burst.as_mut().filter(|burst| burst.count == 0) {
                burst.count = due.saturating_sub(count).min(u16::MAX.into()) as u32;
                burst.over_by = Some(now + BURST_MARGIN + Duration::from_secs(burst.count.into()));
                self.sent.burst_began(at, burst.count.into());
            }
        }
        let rest = self.implied.from(just_after(now));
        if matches!(present.rate, Rate::Spread(..)) {
            let whole = rest.map(|rest| self.implied.total(just_after(rest.last())));
            if present.rate == self.rate && present.renewal.is_none() {
                return self.runs_out = Some(rest.map_or(now, Run::last) + DELAY);
            } else if stopped == Some(present.rate) && count.is_none_or(|count| Some(count) >= whole) {
                return;
            }
        }
        // A change that is about to come may have been sent ahead.
        if self.schedule.front().is_none_or(|next| next.starts > now + DELAY) || self.wanted == present.rate {
            let starts = now + PULSE_MARGIN * u32::from(self.rate != Rate::None);
            self.want(Phase { starts, ..present }, self.wanted.goes_on_as(present.rate));
        }
        if let Some(latest) =
            self.implied.latest(now).filter(|_| count == Some(0) && self.owed_from == Some(at))
        {
            self.owed_from = Some(latest.first);
        }
    }

    /// If only a hang-up can have stopped its `em`: how long the call is known to have lasted.
    pub(crate) fn lasted_before_hang_up(&self) -> Option<Duration> {
        let Inherited { at, count, stopped, .. } = self.inherited;
        stopped.filter(|rate| self.restarts && *rate != Rate::None && *rate == self.wanted)?;
        let Some(count) = count.filter(|_| self.has_group_tariff && !self.is_irregular) else {
            return Some(Duration::ZERO);
        };
        // The first instant by which its tariff has come to that count.
        let (mut early, mut late) = (Duration::ZERO, at);
        while late - early > Duration::from_nanos(1) {
            let middle = (early + late) / 2;
            *if self.implied.total(middle) < count { &mut early } else { &mut late } = middle;
        }
        Some(early)
    }

    /// That hang-up has ended the call.
    pub(crate) fn has_hung_up(&mut self) {
        self.inherited.has_hung_up = true;
    }
}
