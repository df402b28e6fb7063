//! What a meter sends and reads, and when.

use std::collections::VecDeque;
use std::time::Duration;

use mgc_core::machine::{CallKey, Core, PortKey, Refusal, Step, Time, TimerSlot};
use mgc_core::message::{
    Audit, Command, Completion, DescriptorKind, ErrorCode, Signal, SignalType, Statistic,
};
use mgc_core::{CallEvent, Charging};

use crate::ids::{slot, tag};
use crate::metering::implied::Implied;
use crate::metering::tariff::{Meter, Metered, Phase, PulsesSent, Rate, Tariff};
use crate::package::amet::{self, Positive};

pub(crate) const TIMER: TimerSlot = TimerSlot::Third;

/// The wait before a signal is tried again that the gateway had no resources for. It grows to a minute.
pub(super) const RETRY: Duration = Duration::from_secs(2);
/// When a burst is taken to be over although the gateway has not said so: this, and a second for each pulse.
pub(super) const BURST_MARGIN: Duration = Duration::from_secs(10);

/// How long a pulse may have to wait for one of a burst.
pub(super) const PULSE_MARGIN: Duration = Duration::from_millis(250);

#[derive(Debug, Default)]
pub(super) struct Burst {
    pub(super) count: u32,
    /// Set once it has started.
    pub(super) over_by: Option<Time>,
    /// The report of an end has been taken for that of an earlier burst, and may have been this one's.
    pub(super) may_be_reported: bool,
}

#[derive(Debug)]
pub(crate) struct Running {
    pub(crate) call: CallKey,
    pub(super) port: PortKey,
    pub(super) schedule: VecDeque<(Time, Phase)>,
    pub(super) wanted: Rate,
    /// `em` must be started for `wanted`, and not only changed.
    pub(super) restarts: bool,
    /// What the gateway has been told.
    pub(super) rate: Rate,
    pub(super) burst_due: u32,
    pub(super) burst: Option<Burst>,
    /// Bursts that were given up, and whose ends may still be reported.
    pub(super) late_completions: u32,
    pub(super) resumes: Option<Time>,
    /// `em` has been stopped by the way, and is to start again with the pulse that is due then.
    pub(super) rejoins_at: Option<Time>,
    /// Since a signal last started.
    pub(super) refusals: u8,
    /// When the last pulse of a count over a period has begun.
    pub(super) runs_out: Option<Time>,

    /// The call's pulses before the gateway's count was last cleared.
    pub(super) carried: u64,
    /// What of that count is not this call's, once that is known.
    pub(super) baseline: Option<u64>,
    /// The count, while nothing has pulsed since it was read.
    pub(super) reading: Option<u64>,
    pub(super) is_reading: bool,
    /// `em` is on its way, and will clear a count of this many pulses of the call.
    pub(super) clearing: Option<u64>,
    pub(super) has_pulsed: bool,
    pub(super) is_exact: bool,
    pub(super) reported: u64,
    /// Pulses that are carried, and whose reports may still come.
    pub(super) unreported: u64,
    pub(super) has_read_again: bool,
    pub(super) implied: Implied,
    pub(crate) is_closing: bool,
    pub(crate) has_group_tariff: bool,
}

pub(super) fn positive(value: u128) -> Positive {
    Positive::clamped(value)
}

pub(super) fn enable(rate: Rate) -> Option<Signal> {
    let signal = |time: Duration| amet::signal::EnableMetering::new(positive(time.as_millis()));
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

impl Running {
    /// It sends nothing until it is [driven](Self::drive).
    pub(crate) fn new(core: &mut Core, port: PortKey, call: CallKey) -> Self {
        core.keep_record(call);
        core.edit_record(call, |record| _ = record.charging.get_or_insert(Charging::Charged));
        Self {
            call,
            port,
            schedule: VecDeque::new(),
            wanted: Rate::None,
            restarts: false,
            rate: Rate::None,
            burst_due: 0,
            burst: None,
            late_completions: 0,
            resumes: None,
            rejoins_at: None,
            refusals: 0,
            runs_out: None,
            unreported: 0,
            has_read_again: false,
            carried: 0,
            baseline: None,
            reading: None,
            is_reading: false,
            clearing: None,
            has_pulsed: false,
            is_exact: true,
            reported: 0,
            implied: Implied::default(),
            is_closing: false,
            has_group_tariff: false,
        }
    }

    /// Whether its first pulses are on their way to the gateway.
    pub(crate) fn is_starting(&self) -> bool {
        !self.has_pulsed && !self.is_closing && (self.clearing.is_some() || self.burst.is_some())
    }

    pub(crate) fn change(&mut self, core: &Core, change: &Meter) {
        let now = core.now();
        self.has_group_tariff &= matches!(change, Meter::Burst(_));
        match change {
            _ if self.is_closing => {}
            Meter::Burst(count) => self.add_burst(*count),
            Meter::Resume(tariff) => self.resume(core, tariff),
            Meter::Tariff(Tariff(phases)) | Meter::Restart(Tariff(phases)) => {
                self.schedule = phases.iter().map(|phase| (now + phase.starts, *phase)).collect();
                self.follow_schedule(now, matches!(change, Meter::Restart(_)));
            }
        }
    }

    pub(super) fn add_burst(&mut self, count: u16) {
        self.burst_due = self.burst_due.saturating_add(count.into());
        self.implied.count += u64::from(count);
    }

    pub(super) fn follow_schedule(&mut self, now: Time, restarts: bool) {
        while let Some(&(starts, phase)) = self.schedule.front().filter(|(starts, _)| *starts <= now) {
            self.schedule.pop_front();
            let restarts = restarts || !matches!((self.wanted, phase.rate), (Rate::Every(_), Rate::Every(_)));
            if restarts || phase.rate != self.wanted {
                self.implied.set_rate(starts, phase.rate, restarts);
            }
            self.rejoins_at.take_if(|_| restarts);
            (self.wanted, self.restarts) = (phase.rate, self.restarts || restarts);
            self.add_burst(phase.burst);
        }
    }

    /// A phase often starts at the instant of a pulse, which its command would race. So the old interval is
    /// changed or stopped a little ahead.
    pub(super) fn anticipate(&mut self, now: Time) {
        let Some(&(starts, phase)) = self.schedule.front() else { return };
        if matches!(self.wanted, Rate::Every(_))
            && phase.rate != self.wanted
            && let Some(early) = self.implied.time_to_send(now, starts).filter(|early| *early < starts)
        {
            let rate = if matches!(phase.rate, Rate::Every(_)) { phase.rate } else { Rate::None };
            self.schedule.push_front((early, Phase { rate, burst: 0, ..phase }));
            self.follow_schedule(now, false);
        }
    }

    /// Sends what is due, and sets the timer for what comes next.
    pub(crate) fn drive(&mut self, core: &mut Core) {
        if self.is_closing {
            return;
        }
        let now = core.now();
        self.follow_schedule(now, false);
        self.anticipate(now);
        self.resumes.take_if(|resumes| *resumes <= now);
        // KeepActive spares the counters only while `em` is pulsing (6.5), so it must not be listed after that.
        if self.runs_out.take_if(|time| *time <= now).is_some() {
            core.forget_signal(self.port, slot::METER);
        }
        if let Some(burst) = self.burst.as_ref().filter(|it| it.over_by.is_some_and(|time| time <= now)) {
            self.late_completions += u32::from(!burst.may_be_reported);
            self.end_burst(core);
        }
        if !self.is_reading && self.clearing.is_none() && self.resumes.is_none() {
            self.send(core);
        }
        self.note(core, None);
        let times = [
            self.schedule.front().map(|(starts, _)| *starts),
            self.burst.as_ref().and_then(|it| it.over_by),
            self.resumes,
            self.rejoins_at.filter(|time| *time > now),
            self.runs_out,
        ];
        core.set_timer(self.port, TIMER, times.into_iter().flatten().min().map(|next| next - now));
    }

    pub(super) fn send(&mut self, core: &mut Core) {
        if self.restarts {
            core.stop_signal(self.port, slot::METER);
            (self.rate, self.runs_out) = (Rate::None, None);
        }
        let is_waiting = self.waits_to_rejoin(core.now());
        match enable(self.wanted).filter(|_| !is_waiting) {
            Some(_) if self.restarts && self.burst.is_some() => return,
            Some(_) if self.restarts && self.has_pulsed && self.reading.is_none() => return self.read(core),
            Some(signal) if self.restarts => {
                let reading = self.reading.take().unwrap_or(0);
                self.clearing = Some(self.own_share(reading));
                (self.unreported, self.reported) = (reading.saturating_sub(self.reported), 0);
                core.hold(self.port, slot::METER, signal);
            }
            Some(signal) if self.rate != self.wanted => core.amend(self.port, slot::METER, signal),
            _ => {}
        }
        if !is_waiting {
            (self.rate, self.restarts) = (self.wanted, false);
        }
        if self.burst_due == 0 || self.burst.is_some() {
        } else if self.baseline.is_none() && self.clearing.is_none() {
            // Only `em` clears the count, so it may still have the pulses of an earlier call.
            self.read(core);
        } else {
            let count = std::mem::take(&mut self.burst_due);
            let signal = amet::signal::Burst::new().count(positive(count.into())).build();
            core.hold(self.port, slot::BURST, signal.notify(Completion::TimeOut));
            (self.burst, self.reading) = (Some(Burst { count, ..Burst::default() }), None);
        }
    }

    /// The gateway has stopped `em` for a command or an event that had nothing to do with it.
    pub(crate) fn interrupted(&mut self, now: Time) {
        self.started(now, slot::METER);
        self.implied.advance(now);
        match self.implied.next_pulse() {
            _ if self.restarts => {}
            None => self.wanted = Rate::None,
            next => (self.rejoins_at, self.restarts) = (next, true),
        }
    }

    /// A start brings a pulse at once. So it waits until one is due, and until the count shows that this one has not been sent.
    fn waits_to_rejoin(&mut self, now: Time) -> bool {
        let Some(time) = self.rejoins_at else { return false };
        let Some(reading) = self.reading.filter(|_| time <= now && self.burst.is_none()) else {
            return now < time;
        };
        self.implied.advance(now + Duration::from_micros(1));
        let is_ahead = self.so_far(reading) + u64::from(self.burst_due) >= self.implied.count;
        self.rejoins_at = self.implied.next_pulse().filter(|_| is_ahead);
        match self.wanted {
            _ if self.rejoins_at.is_some() => return true,
            _ if is_ahead => self.wanted = Rate::None,
            Rate::Spread(count, period) => {
                let left = (self.implied.pulses_left() + 1).min(count.into()) as u16;
                self.wanted = Rate::Spread(left, period / count.into() * left.into());
            }
            _ => {}
        }
        false
    }

    pub(super) fn own_share(&self, count: u64) -> u64 {
        count.saturating_sub(self.baseline.unwrap_or(0))
    }

    pub(super) fn read(&mut self, core: &mut Core) {
        self.is_reading = true;
        // A signal that is wrongly thought to be over must not pulse after the reading.
        if self.has_pulsed {
            core.relist_signals(self.port);
        }
        let tag = if self.is_closing { tag::FINAL_COUNT } else { tag::COUNT };
        core.step(self.port, Step::audit(Audit::of([DescriptorKind::Statistics])).tagged(tag));
    }

    /// The gateway's count, from the result of an audit.
    pub(crate) fn count_in(audited: Option<&Command>) -> Option<u64> {
        amet::statistic::Count::read(audited?.statistics()?).ok()?.map(u64::from)
    }

    pub(crate) fn was_read(&mut self, count: Option<u64>) {
        self.is_exact &= count.is_some();
        self.baseline.get_or_insert(if self.has_pulsed { 0 } else { count.unwrap_or(0) });
        (self.is_reading, self.reading) = (false, Some(count.unwrap_or(self.reported)));
        self.has_read_again &= self.is_closing;
    }

    /// A Subtract has cleared the gateway's count, and has given these statistics.
    pub(crate) fn subtracted(&mut self, statistics: &[Statistic]) {
        let count = amet::statistic::Count::read(statistics).ok().flatten().map(u64::from);
        if self.has_pulsed {
            self.is_exact &= count.is_some();
            let count = count.unwrap_or(self.reported.max(self.reading.unwrap_or(0)));
            self.carried += self.own_share(count);
            (self.unreported, self.reported) = (count.saturating_sub(self.reported), 0);
        }
        self.baseline = Some(0);
        [&mut self.reading, &mut self.clearing].into_iter().flatten().for_each(|count| *count = 0);
    }

    pub(crate) fn started(&mut self, now: Time, slot: u8) {
        self.refusals = 0;
        if let Some(cleared) = self.clearing.take_if(|_| slot == slot::METER) {
            self.implied.started(now);
            (self.carried, self.baseline, self.has_pulsed) = (self.carried + cleared, Some(0), true);
            if let Rate::Spread(count, period) = self.rate {
                self.runs_out = Some(now + (period - period / count.into()) + PULSE_MARGIN);
            }
        } else if let Some(burst) = self.burst.as_mut().filter(|_| slot == slot::BURST) {
            burst.over_by.get_or_insert(now + BURST_MARGIN + Duration::from_secs(burst.count.into()));
            self.has_pulsed = true;
        }
    }

    /// A command got no reply. A signal in it is never sent again, since it might be charged twice.
    pub(crate) fn uncertain(&mut self, now: Time) {
        self.is_exact &= self.clearing.is_none_or(|cleared| cleared == 0);
        [slot::METER, slot::BURST].into_iter().for_each(|slot| self.started(now, slot));
    }

    pub(crate) fn unplayed(&mut self, now: Time, slot: u8, code: ErrorCode) {
        let (retries, mut resumes) =
            (!Refusal::of(code).is_lasting(), now + RETRY * (1 << (self.refusals / 2)));
        self.refusals = (self.refusals + 1).min(10);
        if slot == slot::METER {
            // A change of interval stops the pulses if it is refused, and a new start brings one at once.
            if self.clearing.is_none() {
                self.implied.advance(now);
                resumes = self.implied.next_pulse().unwrap_or(resumes);
            }
            (self.clearing, self.rate, self.restarts) = (None, Rate::None, true);
            self.wanted = if retries { self.wanted } else { Rate::None };
        } else if let Some(burst) = self.burst.take().filter(|_| retries) {
            self.burst_due = self.burst_due.saturating_add(burst.count);
        }
        tracing::warn!(%code, retries, "the gateway has refused a metering signal");
        self.resumes = retries.then_some(resumes);
    }

    pub(crate) fn burst_ended(&mut self, core: &mut Core) {
        match self.late_completions.checked_sub(1) {
            Some(rest) => {
                self.late_completions = rest;
                self.burst.iter_mut().for_each(|burst| burst.may_be_reported = true);
            }
            None => self.end_burst(core),
        }
    }

    pub(crate) fn end_burst(&mut self, core: &mut Core) {
        // The report can overtake the reply to the command.
        if !self.is_closing && self.burst.take().is_some() {
            self.has_pulsed = true;
            core.forget_signal(self.port, slot::BURST);
        }
    }

    pub(crate) fn report(&mut self, core: &mut Core, pulses: u16) {
        if let Some(rest) = self.unreported.checked_sub(pulses.into()) {
            return self.unreported = rest;
        }
        self.reported += u64::from(pulses);
        core.report(self.call, CallEvent::Special(PulsesSent(self.so_far(self.reported)).into()));
    }

    /// The call's pulses at this count. A report can overtake the reply to the command that clears the count.
    pub(super) fn so_far(&self, count: u64) -> u64 {
        self.carried + self.clearing.map_or(self.own_share(count), |cleared| cleared + count)
    }

    /// Asks once more for a count; false if it has done so already, or the final one has taken its place.
    pub(crate) fn read_again(&mut self, core: &mut Core, is_final: bool) -> bool {
        let is_first = is_final == self.is_closing && !std::mem::replace(&mut self.has_read_again, true);
        if is_first {
            self.read(core);
        }
        is_first
    }

    /// The call has ended. If the meter has been driven, it stops the pulses and reads the count, which must
    /// happen before a Subtract clears it (6.2.1).
    pub(crate) fn close(&mut self, core: &mut Core, is_driven: bool) {
        self.follow_schedule(core.now(), false);
        self.implied.set_rate(core.now(), Rate::None, true);
        self.implied.tolerance +=
            u64::from(self.burst_due) + self.burst.as_ref().map_or(0, |it| it.count.into());
        (self.is_closing, self.has_read_again) = (true, false);
        self.note(core, None);
        if is_driven {
            [slot::METER, slot::BURST].into_iter().for_each(|slot| core.stop_signal(self.port, slot));
            core.set_timer(self.port, TIMER, None);
            core.pin(self.port, true);
            self.read(core);
        }
    }

    /// Makes the record final, with the gateway's last count if there is one.
    pub(crate) fn finish(mut self, core: &mut Core, count: Option<u64>) {
        let may_have_pulsed =
            self.has_pulsed || count.is_none() && (self.clearing.is_some() || self.burst.is_some());
        let counted =
            if may_have_pulsed { count.map(|count| self.carried + self.own_share(count)) } else { Some(0) };
        self.note(core, counted.filter(|_| self.is_exact));
        if let Some(counted) =
            counted.filter(|counted| counted.abs_diff(self.implied.count) > self.implied.tolerance)
        {
            tracing::warn!(
                counted,
                implied = self.implied.count,
                "the pulses of a call do not fit its tariff"
            );
        }
        core.let_record_go(self.call);
    }

    pub(super) fn note(&mut self, core: &mut Core, counted: Option<u64>) {
        self.implied.advance(core.now());
        let at_least = counted.unwrap_or(self.so_far(self.reported.max(self.reading.unwrap_or(0))));
        let (implied, tolerance) = (self.implied.count, self.implied.tolerance);
        let metered = Metered { counted, at_least, implied, tolerance, after_end: None };
        core.edit_record(self.call, |record| record.set_detail(metered));
    }
}
