//! The meter of one call.
//!
//! Starting `amet/em` clears the gateway's count, and a new burst ends the one before it. So bursts go one
//! after another, and before `em` starts again everything is let come to rest and the count is read.

use std::collections::VecDeque;
use std::time::Duration;

use mgc_core::machine::{CallKey, Core, PortKey, Step, Time, TimerSlot, is_unsupported};
use mgc_core::message::{Audit, Command, Completion, DescriptorKind, ErrorCode, Signal, SignalType};
use mgc_core::{CallEvent, Charging};

use super::implied::Implied;
use super::{Meter, Metered, Phase, PulsesSent, Rate, Tariff};
use crate::machine::{slot, tag};
use crate::package::amet::{self, Positive};

pub(crate) const TIMER: TimerSlot = TimerSlot::Third;

/// The wait before a signal is tried again that the gateway had no resources for.
const RETRY: Duration = Duration::from_secs(2);
/// When a burst is taken to be over although the gateway has not said so: this, and a second for each pulse.
const BURST_MARGIN: Duration = Duration::from_secs(10);

#[derive(Debug, Default)]
struct Burst {
    count: u32,
    /// Set once it has started.
    over_by: Option<Time>,
}

#[derive(Debug)]
pub(crate) struct Running {
    pub(crate) call: CallKey,
    port: PortKey,
    schedule: VecDeque<(Time, Phase)>,
    wanted: Rate,
    /// `em` must be started for `wanted`, and not only changed.
    restarts: bool,
    /// What the gateway has been told.
    rate: Rate,
    burst_due: u32,
    burst: Option<Burst>,
    resumes: Option<Time>,

    /// The call's pulses before the gateway's count was last cleared.
    carried: u64,
    /// What of that count is not this call's, once that is known.
    baseline: Option<u64>,
    /// The count, while nothing has pulsed since it was read.
    reading: Option<u64>,
    is_reading: bool,
    /// `em` is on its way, and will clear a count of this many pulses of the call.
    clearing: Option<u64>,
    has_pulsed: bool,
    is_exact: bool,
    reported: u64,
    implied: Implied,
    pub(crate) is_closing: bool,
}

fn positive(value: u128) -> Positive {
    Positive::clamped(value)
}

fn enable(rate: Rate) -> Option<Signal> {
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
            resumes: None,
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
        }
    }

    pub(crate) fn change(&mut self, now: Time, change: &Meter) {
        match change {
            _ if self.is_closing => {}
            Meter::Burst(count) => self.add_burst(*count),
            Meter::Tariff(Tariff(phases)) | Meter::Restart(Tariff(phases)) => {
                self.schedule = phases.iter().map(|phase| (now + phase.starts, *phase)).collect();
                self.follow_schedule(now, matches!(change, Meter::Restart(_)));
            }
        }
    }

    fn add_burst(&mut self, count: u16) {
        self.burst_due = self.burst_due.saturating_add(count.into());
        self.implied.count += u64::from(count);
    }

    fn follow_schedule(&mut self, now: Time, restarts: bool) {
        while let Some(&(starts, phase)) = self.schedule.front().filter(|(starts, _)| *starts <= now) {
            self.schedule.pop_front();
            let restarts = restarts || !matches!((self.wanted, phase.rate), (Rate::Every(_), Rate::Every(_)));
            self.implied.set_rate(starts, phase.rate, restarts);
            (self.wanted, self.restarts) = (phase.rate, self.restarts || restarts);
            self.add_burst(phase.burst);
        }
    }

    /// Sends what is due, and sets the timer for what comes next.
    pub(crate) fn drive(&mut self, core: &mut Core) {
        if self.is_closing {
            return;
        }
        let now = core.now();
        self.follow_schedule(now, false);
        self.resumes.take_if(|resumes| *resumes <= now);
        if self.burst.as_ref().and_then(|burst| burst.over_by).is_some_and(|over_by| over_by <= now) {
            self.burst_ended(core);
        }
        if !self.is_reading && self.clearing.is_none() && self.resumes.is_none() {
            self.send(core);
        }
        self.note(core, None);
        let times = [
            self.schedule.front().map(|(starts, _)| *starts),
            self.burst.as_ref().and_then(|it| it.over_by),
            self.resumes,
        ];
        core.set_timer(self.port, TIMER, times.into_iter().flatten().min().map(|next| next - now));
    }

    fn send(&mut self, core: &mut Core) {
        if self.restarts {
            core.stop_signal(self.port, slot::METER);
            self.rate = Rate::None;
        }
        match enable(self.wanted) {
            Some(_) if self.restarts && self.burst.is_some() => return,
            Some(_) if self.restarts && self.has_pulsed && self.reading.is_none() => return self.read(core),
            Some(signal) if self.restarts => {
                self.clearing = Some(self.reading.take().map_or(0, |reading| self.own_share(reading)));
                core.hold(self.port, slot::METER, signal);
            }
            Some(signal) if self.rate != self.wanted => core.amend(self.port, slot::METER, signal),
            _ => {}
        }
        (self.rate, self.restarts) = (self.wanted, false);
        if self.burst_due == 0 || self.burst.is_some() {
        } else if self.baseline.is_none() && self.clearing.is_none() {
            // Only `em` clears the count, so it may still have the pulses of an earlier call.
            self.read(core);
        } else {
            let count = std::mem::take(&mut self.burst_due);
            let signal = amet::signal::Burst::new().count(positive(count.into())).build();
            core.hold(self.port, slot::BURST, signal.notify(Completion::TimeOut));
            (self.burst, self.reading) = (Some(Burst { count, over_by: None }), None);
        }
    }

    fn own_share(&self, count: u64) -> u64 {
        count.saturating_sub(self.baseline.unwrap_or(0))
    }

    fn read(&mut self, core: &mut Core) {
        self.is_reading = true;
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
        (self.is_reading, self.reading) = (false, Some(count.unwrap_or(0)));
    }

    pub(crate) fn started(&mut self, now: Time, slot: u8) {
        if let Some(cleared) = self.clearing.take_if(|_| slot == slot::METER) {
            (self.carried, self.baseline, self.reported, self.has_pulsed) =
                (self.carried + cleared, Some(0), 0, true);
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
        let retries = !is_unsupported(code);
        if slot == slot::METER {
            (self.clearing, self.rate, self.restarts) = (None, Rate::None, true);
            self.wanted = if retries { self.wanted } else { Rate::None };
        } else if let Some(burst) = self.burst.take().filter(|_| retries) {
            self.burst_due = self.burst_due.saturating_add(burst.count);
        }
        tracing::warn!(%code, retries, "the gateway has refused a metering signal");
        self.resumes = retries.then_some(now + RETRY);
    }

    pub(crate) fn burst_ended(&mut self, core: &mut Core) {
        // The report can overtake the reply to the command.
        if !self.is_closing && self.burst.take().is_some() {
            self.has_pulsed = true;
            core.forget_signal(self.port, slot::BURST);
        }
    }

    pub(crate) fn report(&mut self, core: &mut Core, pulses: u16) {
        self.reported += u64::from(pulses);
        core.report(
            self.call,
            CallEvent::Special(PulsesSent(self.carried + self.own_share(self.reported)).into()),
        );
    }

    /// The call has ended. If the meter has been driven, it stops the pulses and reads the count, which must
    /// happen before a Subtract clears it (6.2.1).
    pub(crate) fn close(&mut self, core: &mut Core, is_driven: bool) {
        self.follow_schedule(core.now(), false);
        self.implied.set_rate(core.now(), Rate::None, true);
        self.implied.tolerance +=
            u64::from(self.burst_due) + self.burst.as_ref().map_or(0, |it| it.count.into());
        self.is_closing = true;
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

    fn note(&mut self, core: &mut Core, counted: Option<u64>) {
        self.implied.advance(core.now());
        let at_least =
            counted.unwrap_or(self.carried + self.own_share(self.reported.max(self.reading.unwrap_or(0))));
        let metered =
            Metered { counted, at_least, implied: self.implied.count, tolerance: self.implied.tolerance };
        core.edit_record(self.call, |record| record.set_detail(metered));
    }
}
