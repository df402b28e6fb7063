//! The signals that a meter sends, and what the gateway makes of them.

use std::time::Duration;

use mgc_core::machine::{Core, Refusal};
use mgc_core::message::{Completion, ErrorCode, Signal, SignalType};

use super::meter::{Burst, Running, Start};
use crate::ids::slot;
use crate::metering::implied::{DELAY, PULSE_MARGIN, Run, just_after};
use crate::metering::tariff::Rate;
use crate::package::amet::{self, Positive};

/// The wait before a signal is tried again that the gateway had no resources for. It grows to a minute.
const RETRY: Duration = Duration::from_secs(2);
/// When a burst is taken to be over although the gateway has not said so: this, and a second for each pulse.
pub(super) const BURST_MARGIN: Duration = Duration::from_secs(10);

pub(super) fn enable(rate: Rate) -> Option<Signal> {
    let signal = |time: Duration| amet::signal::EnableMetering::new(Positive::clamped(time.as_millis()));
    match rate {
        Rate::None => None,
        Rate::Every(interval) => Some(signal(interval).build()),
        Rate::Spread(count, period) => {
            let mut signal = signal(period).count(count.into()).build();
            signal.signal_type = Some(SignalType::Brief);
            Some(signal)
        }
    }
}

/// So many pulses at a time last no longer than `renewal`, unless one alone does.
pub(super) fn per_renewal(renewal: Duration, interval: Duration) -> u16 {
    (renewal.as_nanos() / interval.as_nanos()).clamp(1, u16::MAX.into()) as u16
}

impl Running {
    /// Whether its first pulses are on their way to the gateway.
    pub(super) fn is_starting(&self) -> bool {
        !self.has_pulsed && self.closed.is_none() && (self.starting.is_some() || self.burst.is_some())
    }

    /// Whether it may send a command that bears on the count.
    pub(super) fn is_ready(&self) -> bool {
        self.closed.is_none()
            && self.reading_since.is_none()
            && self.starting.is_none()
            && self.resumes.is_none()
    }

    /// For the meter that has the line. It `is_lent` while a burst of another call is playing.
    pub(super) fn send(&mut self, core: &mut Core, is_lent: bool) {
        let (now, is_bursting) = (self.now(core), is_lent || self.burst.is_some());
        if self.restarts {
            core.stop_signal(self.port, slot::METER);
            self.stopped(now);
            if self.waits_to_rejoin(now, is_bursting) {
            } else if self.wanted == Rate::None {
                self.collect(just_after(now));
                (self.restarts, self.owed_from) = (false, None);
            } else if is_bursting {
                return;
            } else if self.has_pulsed && self.reading.is_none() {
                return self.read(core);
            } else {
                self.start(core, now);
            }
        } else if let Some(signal) = enable(self.wanted).filter(|_| self.rate != self.wanted) {
            core.amend(self.port, slot::METER, signal);
            self.rate = self.wanted;
            self.sent.mark(now, |mark| mark.run = mark.run.and_then(|next| Run::new(next.first, self.rate)));
        }
        if self.burst_due > 0 && !is_bursting && self.has_baseline(core) {
            self.send_burst(core);
        }
    }

    fn stopped(&mut self, now: Duration) {
        if std::mem::replace(&mut self.rate, Rate::None) != Rate::None {
            self.sent.mark(now, |mark| mark.run = None);
        }
        (self.runs_out, self.renews_from) = (None, None);
    }

    /// The pulses that are owed from before `until` will go as a burst.
    pub(super) fn collect(&mut self, until: Duration) {
        let Some(from) = self.owed_from else { return };
        let count = self.implied.between(from, until).try_into().unwrap_or(u32::MAX);
        (self.burst_due, self.owed_from) = (self.burst_due.saturating_add(count), Some(from.max(until)));
        self.leave(self.implied.from(from.max(until)));
    }

    /// Only these are left of a count over a period.
    fn leave(&mut self, rest: Option<Run>) {
        match (self.wanted, rest) {
            (Rate::Spread(..), None) => self.wanted = Rate::None,
            (Rate::Spread(count, _), Some(Run { count: left, interval, .. })) if left < count.into() => {
                self.wanted = Rate::Spread(left as u16, interval * left as u32)
            }
            _ => {}
        }
    }

    /// A start brings a pulse at once, so where pulses are owed it needs one that has only just fallen due.
    fn start(&mut self, core: &mut Core, now: Duration) {
        let latest = self.implied.latest(now);
        if let Some(from) = self.owed_from {
            // The first pulse of all sets the time for the others.
            let late = if self.has_pulsed || self.carried > 0 { PULSE_MARGIN } else { DELAY };
            let is_new = |it: &Run| from <= it.first && now - it.first <= late.min(it.interval / 2);
            let Some(run) = latest.filter(is_new) else { return self.collect(just_after(now)) };
            self.collect(run.first);
        }
        let (due, mut rate) = (latest.map_or(now, |run| run.first), self.wanted);
        if let Some((renewal, run)) = self.renewal.zip(Run::new(due, rate)) {
            let in_phase = self.schedule.front().map_or(run.count, |next| run.before(next.starts));
            let count = in_phase.clamp(1, per_renewal(renewal, run.interval).into());
            rate = Rate::Spread(count as u16, run.interval * count as u32);
            self.renews_from = Some(just_after(Run { count, ..run }.last()));
        }
        let Some(signal) = enable(rate) else { return };
        let reading = self.reading.take().unwrap_or(0);
        self.starting = Some(Start { clears: self.own_share(reading), rate, due });
        (self.unreported, self.reported) = (reading.saturating_sub(self.reported), 0);
        (self.rate, self.restarts, self.owed_from) = (self.wanted, false, None);
        core.hold(self.port, slot::METER, signal);
    }

    /// Only `em` clears the count, so it may still have the pulses of an earlier call. It is read if so.
    pub(super) fn has_baseline(&mut self, core: &mut Core) -> bool {
        let is_known = self.baseline.is_some() || self.starting.is_some();
        if !is_known {
            self.read(core);
        }
        is_known
    }

    pub(super) fn send_burst(&mut self, core: &mut Core) {
        let count = std::mem::take(&mut self.burst_due);
        let signal = amet::signal::Burst::new().count(Positive::clamped(count.into())).build();
        core.hold(self.port, slot::BURST, signal.notify(Completion::TimeOut));
        (self.burst, self.reading) = (Some(Burst { count, ..Burst::default() }), None);
        self.borrow(count.into());
    }

    fn borrow(&mut self, count: i64) {
        if self.is_guest {
            (self.carried, self.borrowed) = (self.carried + count, self.borrowed + count);
        }
    }

    /// The gateway has stopped `em` for a command or an event that had nothing to do with it.
    pub(crate) fn interrupted(&mut self, core: &mut Core) {
        let now = self.now(core);
        self.started(core, slot::METER);
        self.stopped(now);
        match self.implied.from(now) {
            _ if self.restarts => {}
            None => self.wanted = Rate::None,
            Some(next) => (self.rejoins_at, self.restarts) = (Some(next.first), true),
        }
    }

    /// A start brings a pulse at once. So it waits until one is due, and until the count shows that this one has not been sent.
    fn waits_to_rejoin(&mut self, now: Duration, is_bursting: bool) -> bool {
        let Some(time) = self.rejoins_at else { return false };
        let Some(reading) = self.reading.filter(|_| time <= now && !is_bursting) else {
            return now < time;
        };
        let is_ahead =
            self.so_far(reading) + u64::from(self.burst_due) >= self.implied.total(just_after(now));
        self.rejoins_at = self.implied.from(just_after(now)).filter(|_| is_ahead).map(|next| next.first);
        match self.rejoins_at {
            Some(_) => return true,
            None if is_ahead => self.wanted = Rate::None,
            None => self.leave(self.implied.latest(now)),
        }
        false
    }

    pub(crate) fn started(&mut self, core: &Core, slot: u8) {
        let now = self.now(core);
        self.refusals = 0;
        if let Some(Start { clears, rate, due }) = self.starting.take_if(|_| slot == slot::METER) {
            let run = Run::new(now, rate);
            self.implied.lag = Some(now - due);
            self.sent.mark(now, |mark| mark.run = run);
            (self.carried, self.baseline, self.has_pulsed) = (self.carried + clears as i64, Some(0), true);
            self.runs_out =
                run.filter(|_| matches!(rate, Rate::Spread(..))).map(|run| run.last() + PULSE_MARGIN);
        } else if let Some(burst) =
            self.burst.as_mut().filter(|it| slot == slot::BURST && it.over_by.is_none())
        {
            burst.over_by = Some(now + BURST_MARGIN + Duration::from_secs(burst.count.into()));
            self.sent.burst_began(now, burst.count.into());
            self.has_pulsed |= !self.is_guest;
        }
    }

    pub(crate) fn unplayed(&mut self, core: &Core, slot: u8, code: ErrorCode) {
        let now = self.now(core);
        let (retries, mut resumes) =
            (!Refusal::of(code).is_lasting(), now + RETRY * (1 << (self.refusals / 2)));
        self.refusals = (self.refusals + 1).min(10);
        if slot == slot::METER {
            // A change of interval stops the pulses if it is refused, and a new start brings one at once.
            if self.starting.take().is_none() {
                resumes = self.implied.from(now).map_or(resumes, |next| next.first);
            }
            self.stopped(now);
            (self.wanted, self.restarts) = (if retries { self.wanted } else { Rate::None }, true);
        } else if let Some(Burst { count, .. }) = self.burst.take() {
            self.borrow(-i64::from(count));
            self.burst_due = self.burst_due.saturating_add(if retries { count } else { 0 });
        }
        tracing::warn!(%code, retries, "the gateway has refused a metering signal");
        self.resumes = retries.then_some(resumes);
    }

    pub(crate) fn end_burst(&mut self, core: &mut Core) {
        if self.burst.is_some() {
            // The report can overtake the reply to the command.
            self.started(core, slot::BURST);
            self.sent.burst_ended(self.now(core));
            self.burst = None;
            core.forget_signal(self.port, slot::BURST);
        }
    }
}
