//! The pulses that a gateway with no delay would send (H.248.26 6.5). Times are from the answer.

use std::time::Duration;

use super::tariff::Rate;

/// How late a command or a report is allowed to be.
pub(super) const DELAY: Duration = Duration::from_secs(2);
/// How long a pulse may have to wait for one of a burst.
pub(super) const PULSE_MARGIN: Duration = Duration::from_millis(250);

/// What is before this includes what is at `time`.
pub(super) fn just_after(time: Duration) -> Duration {
    time.saturating_add(Duration::from_nanos(1))
}

/// Pulses at one interval.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub(super) first: Duration,
    pub(super) interval: Duration,
    pub(super) count: u64,
}

impl Run {
    pub(super) fn new(first: Duration, rate: Rate) -> Option<Self> {
        match rate {
            Rate::None => None,
            Rate::Every(interval) => Some(Self { first, interval, count: u64::MAX }),
            Rate::Spread(count, period) => {
                Some(Self { first, interval: period / count.into(), count: count.into() })
            }
        }
    }

    pub(super) fn before(self, time: Duration) -> u64 {
        (time.saturating_sub(self.first).as_nanos().div_ceil(self.interval.as_nanos()) as u64).min(self.count)
    }

    /// When the pulse is due that has so many before it.
    fn time_of(self, place: u64) -> Duration {
        self.first.saturating_add(self.interval.saturating_mul(place.try_into().unwrap_or(u32::MAX)))
    }

    pub(super) fn last(self) -> Duration {
        self.time_of(self.count.saturating_sub(1))
    }

    /// Those of them at or after `time`.
    pub(super) fn from(self, time: Duration) -> Option<Self> {
        let past = self.before(time);
        (past < self.count).then(|| Self { first: self.time_of(past), count: self.count - past, ..self })
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Implied {
    earlier: Vec<Run>,
    run: Option<Run>,
    bursts: Vec<(Duration, u64)>,
    /// The pulses that have raced a command, or that an adoption has left unknown.
    pub(super) doubt: u64,
    /// How far the gateway is behind, once it has said that the pulses have started.
    pub(super) lag: Option<Duration>,
}

impl Implied {
    /// The periodic pulses from one time, and before another.
    pub(super) fn between(&self, from: Duration, to: Duration) -> u64 {
        self.earlier.iter().chain(&self.run).map(|run| run.before(to).saturating_sub(run.before(from))).sum()
    }

    /// The pulses of a call that lasts this long.
    pub(super) fn total(&self, end: Duration) -> u64 {
        let bursts = self.bursts.iter().filter(|(due, _)| *due <= end).map(|(_, count)| count);
        self.between(Duration::ZERO, end) + bursts.sum::<u64>()
    }

    /// The pulses of the present rate, from this time on.
    pub(super) fn from(&self, time: Duration) -> Option<Run> {
        self.run?.from(time)
    }

    /// The same, from the last one that has fallen due.
    pub(super) fn latest(&self, now: Duration) -> Option<Run> {
        let run = self.run?;
        run.from(run.time_of(run.before(just_after(now)).checked_sub(1)?))
    }

    /// How many pulses a command that is sent at `time`, and takes up to `delay`, may gain or lose. The gateway's
    /// clock is allowed a ten-thousandth.
    pub(super) fn near(&self, time: Duration, delay: Duration) -> u64 {
        let slack = delay.max(self.lag.unwrap_or_default()).min(DELAY) + PULSE_MARGIN + time / 10_000;
        self.between(time.saturating_sub(slack), time).max(self.between(time, time + slack))
    }

    /// Pulses that are playing are stopped now, or go on at this rate. A change of interval that misses a pulse
    /// leaves one more of the old interval.
    pub(super) fn race(&mut self, now: Duration, goes_on: Option<Rate>) {
        let intervals = self.run.zip(goes_on.and_then(|rate| Run::new(now, rate)));
        let ratio = intervals.map_or(1, |(old, new)| {
            old.interval.max(new.interval).as_nanos().div_ceil(old.interval.min(new.interval).as_nanos())
        });
        self.doubt += self.near(now, Duration::ZERO) * ratio as u64;
    }

    /// When to send a change that holds from `starts`, so that it arrives before the gateway's first pulse from
    /// then on, and after the one before.
    pub(super) fn time_to_send(&self, starts: Duration) -> Option<Duration> {
        let next = self.from(starts)?;
        Some(next.first.saturating_add(self.lag?).saturating_sub(DELAY.min(next.interval / 2)))
    }

    /// If it `goes_on`, the pulse that is due comes first.
    pub(super) fn set_rate(&mut self, now: Duration, rate: Rate, goes_on: bool) {
        let first = self.from(now).filter(|_| goes_on).map_or(now, |next| next.first);
        let past = self.run.map(|run| Run { count: run.before(now), ..run });
        self.earlier.extend(past.filter(|run| run.count > 0));
        (self.run, self.lag) = (Run::new(first, rate), self.lag.filter(|_| goes_on));
    }

    pub(super) fn add_burst(&mut self, due: Duration, count: u64) {
        self.bursts.extend((count > 0).then_some((due, count)));
    }
}
