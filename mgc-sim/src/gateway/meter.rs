//! When metering pulses are sent, and how they are counted (H.248.26 6.5).

use std::time::Duration;

use super::schema::Step;
use super::{Gateway, Index};
use crate::names::amet;

/// A pulse and the least pause after it.
const SLOT: Duration = Duration::from_millis(100);
/// From one pulse of a burst to the next.
const BURST_INTERVAL: Duration = Duration::from_millis(200);

/// The parameters of `amet/em`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Rate {
    /// `pc`, where 0 is without end.
    pub(crate) count: u32,
    /// `pri`
    pub(crate) milliseconds: u32,
}

impl Rate {
    /// How long this many intervals take. Rounding the sum keeps errors from adding up.
    fn time_of(self, intervals: u64) -> Duration {
        Duration::from_millis(
            intervals.saturating_mul(self.milliseconds.into()) / u64::from(self.count.max(1)),
        )
    }

    /// Whether a pulse of a burst has room between any two.
    pub(crate) fn fits_the_line(self) -> bool {
        self.time_of(1) >= SLOT * 2
    }
}

/// An `amet/em` that is playing.
#[derive(Clone, Copy)]
struct Schedule {
    started: Duration,
    rate: Rate,
    /// The time of the first pulse at this rate, and how many were sent before it.
    origin: (Duration, u64),
    next: Duration,
}

#[derive(Default)]
pub(crate) struct Meter {
    /// `cpc`
    pub(crate) total: u64,
    /// `pcslr`
    pub(crate) unreported: u64,
    /// When the slot of the latest pulse ends. No descriptor or event brings that forward.
    busy_until: Duration,
    schedule: Option<Schedule>,
}

impl Gateway {
    fn meter(&mut self, index: Index) -> Option<&mut Meter> {
        self[index].line_mut().map(|line| &mut line.meter)
    }

    pub(super) fn reset_meter(&mut self, index: Index) {
        if let Some(meter) = self.meter(index) {
            (meter.total, meter.unreported) = (0, 0);
        }
    }

    /// Starts the next report if `pcslr` is exactly `period`, and returns whether it was.
    pub(crate) fn close_report(&mut self, index: Index, period: u32) -> bool {
        let meter = self.meter(index).filter(|meter| meter.unreported == u64::from(period));
        meter.map(|meter| meter.unreported = 0).is_some()
    }

    fn pulse(&mut self, index: Index) {
        let now = self.now;
        let Some(meter) = self.meter(index) else { return };
        (meter.total, meter.unreported, meter.busy_until) =
            (meter.total + 1, meter.unreported + 1, now + SLOT);
        self.deliver_pulse(index);
        self.detect(index, amet::REPORT, Vec::new());
    }

    /// One step of `amet/em`. The rate is read at each pulse, so a new one holds from the next pulse on.
    pub(crate) fn pulse_periodically(
        &mut self,
        index: Index,
        rate: Rate,
        time_limit: Option<Duration>,
        sent: &mut u64,
    ) -> Option<Step> {
        let now = self.now;
        let meter = self.meter(index)?;
        let first = now.max(meter.busy_until);
        let mut schedule =
            meter.schedule.unwrap_or(Schedule { started: now, rate, origin: (first, 0), next: first });
        let is_complete = |sent: u64| rate.count > 0 && sent >= u64::from(rate.count);
        let end = time_limit.map_or(Duration::MAX, |limit| schedule.started + limit);
        if is_complete(*sent) || now >= end {
            return None;
        }
        let is_due = now >= schedule.next;
        if is_due {
            if schedule.rate != rate {
                (schedule.rate, schedule.origin) = (rate, (now, *sent));
            }
            *sent += 1;
            schedule.next = schedule.origin.0 + rate.time_of(*sent - schedule.origin.1);
        }
        meter.schedule = Some(schedule);
        if is_due {
            self.pulse(index);
        }
        Some(Step::silent(if is_complete(*sent) { SLOT } else { schedule.next.min(end).saturating_sub(now) }))
    }

    pub(crate) fn stop_periodic_pulses(&mut self, index: Index) {
        if let Some(meter) = self.meter(index) {
            meter.schedule = None;
        }
    }

    /// One step of `amet/mpb`. Its pulses give way to the periodic ones.
    pub(crate) fn pulse_in_burst(&mut self, index: Index, count: u32, sent: &mut u64) -> Option<Step> {
        let now = self.now;
        let meter = self.meter(index).filter(|_| *sent < u64::from(count))?;
        let earliest = now.max(meter.busy_until);
        let free = match meter.schedule {
            Some(Schedule { next, .. }) if next < earliest + SLOT => earliest.max(next + SLOT),
            _ => earliest,
        };
        if free > now {
            return Some(Step::silent(free - now));
        }
        *sent += 1;
        self.pulse(index);
        Some(Step::silent(if *sent < u64::from(count) { BURST_INTERVAL } else { SLOT }))
    }
}
