//! What a call's block keeps of its meter, and how the next controller carries on from that.

use std::time::Duration;

use mgc_core::machine::{Adoption, Core, MeterNotes, PortKey};
use mgc_core::message::Completion;

use super::meter::{BURST_MARGIN, Burst, Running, enable};
use crate::ids::slot;
use crate::metering::implied::DELAY;
use crate::metering::tariff::{Phase, Rate, SHORTEST, Tariff};
use crate::package::amet;

impl Running {
    /// What a block keeps. It is written in the same command as the signal that changes it.
    pub(crate) fn notes(&self) -> MeterNotes {
        let offset = match self.clearing {
            Some(cleared) => (self.carried + cleared) as i64,
            None => self.carried as i64 - self.baseline.unwrap_or(0) as i64,
        };
        let (time, count) = match self.wanted {
            Rate::None => (Duration::ZERO, 0),
            Rate::Every(interval) => (interval, 0),
            Rate::Spread(count, period) => (period, count),
        };
        MeterNotes { offset: offset as i32, time, count }
    }

    /// Whether `em` is wanted, and has not been sent.
    pub(crate) fn is_paused(&self) -> bool {
        self.restarts && self.wanted != Rate::None
    }

    /// Carries on from [`notes`](Self::notes). Where the gateway does not say what is playing, `em` is taken
    /// to be: pulses may be missed, and are never doubled.
    pub(crate) fn adopt(
        core: &mut Core,
        port: PortKey,
        adoption: &Adoption,
        notes: MeterNotes,
        is_paused: bool,
    ) -> Self {
        let (offset, found) = (notes.offset, &adoption.found);
        let rate = match (notes.time, notes.count) {
            (time, count) if time < SHORTEST * count.max(1).into() => Rate::None,
            (interval, 0) => Rate::Every(interval),
            (period, count) => Rate::Spread(count, period),
        };
        let mut meter = Self::new(core, port, adoption.call);
        (meter.carried, meter.baseline) =
            (offset.max(0).unsigned_abs().into(), Some(offset.min(0).unsigned_abs().into()));
        meter.has_pulsed = true;
        meter.implied.count = meter.carried + meter.own_share(found.pulses.unwrap_or(0));
        meter.reported =
            found.pulses.unwrap_or(0) - found.pulses_since_report.unwrap_or(0).min(found.pulses.unwrap_or(0));
        let plays = |name| found.signals.as_ref().map(|signals| signals.contains(&name));
        // Pulses that were not paused have been stopped by a hang-up, whatever the hook is now.
        let has_hung_up = matches!(rate, Rate::Every(_)) && !is_paused;
        match (enable(rate), plays(amet::signal::EnableMetering::NAME)) {
            (Some(signal), is_playing) if is_playing != Some(false) || has_hung_up => {
                core.inherit_signal(port, slot::METER, signal);
                (meter.wanted, meter.rate) = (rate, rate);
            }
            // The crash came between its stop and its start. A count over a period has more likely run out.
            _ if matches!(rate, Rate::Every(_)) => (meter.wanted, meter.restarts) = (rate, true),
            _ => {}
        }
        // Pulses that are playing are taken to have kept time since the answer.
        let lasted = core.time_since_answer(adoption.call).unwrap_or_default();
        let until_next = match meter.rate {
            Rate::Every(interval) => interval.mul_f64(1.0 - lasted.div_duration_f64(interval).fract()),
            Rate::Spread(count, period) => period / count.into(),
            Rate::None => Duration::ZERO,
        };
        meter.implied.set_rate(core.now() + until_next, meter.wanted, true);
        if let Rate::Spread(count, period) = meter.wanted {
            meter.implied.tolerance += u64::from(count);
            let left = u64::from(count).saturating_sub(found.pulses.unwrap_or(0));
            meter.runs_out = Some(core.now() + period / count.into() * left as u32);
        }
        if plays(amet::signal::Burst::NAME) == Some(true) {
            core.inherit_signal(
                port,
                slot::BURST,
                amet::signal::Burst::new().build().notify(Completion::TimeOut),
            );
            meter.burst = Some(Burst { over_by: Some(core.now() + 2 * BURST_MARGIN), ..Burst::default() });
        }
        meter
    }

    /// Follows a tariff that has applied since the answer.
    pub(crate) fn resume(&mut self, core: &Core, Tariff(phases): &Tariff) {
        let (now, lasted) = (core.now(), core.time_since_answer(self.call).unwrap_or_default());
        let (past, future) = phases.split_at(phases.partition_point(|phase| phase.starts <= lasted));
        self.schedule = future.iter().map(|phase| (now + (phase.starts - lasted), *phase)).collect();
        // A change that is about to come may have been sent ahead.
        let is_changing = self.schedule.front().is_some_and(|(starts, _)| *starts <= now + DELAY);
        let rate = past.last().map(|phase| phase.rate).filter(|rate| *rate != self.wanted && !is_changing);
        // A count over a period cannot be joined in the middle.
        let rate = rate.map(|rate| if matches!(rate, Rate::Spread(..)) { Rate::None } else { rate });
        rate.into_iter().for_each(|rate| {
            self.schedule.push_front((now, Phase { starts: lasted, rate, burst: 0, renewal: None }))
        });
    }
}
