//! The pulses that a gateway with no delay would send (H.248.26 6.5).

use std::time::Duration;

use mgc_core::machine::Time;

use super::tariff::Rate;

/// How late a command or a report is allowed to be.
pub(super) const DELAY: Duration = Duration::from_secs(2);

#[derive(Debug, Default)]
pub(super) struct Implied {
    pub(super) count: u64,
    pub(super) tolerance: u64,
    /// The next periodic pulse, the interval after it, and how many are left.
    next: Option<(Time, Duration, u64)>,
    /// When the pulses were last to start anew.
    origin: Option<Time>,
    /// How far the gateway is behind, once it has said that they have.
    lag: Option<Duration>,
}

impl Implied {
    /// Counts the pulses before `now`.
    pub(super) fn advance(&mut self, now: Time) {
        if let Some((next, interval, left)) = self.next.filter(|(next, ..)| *next < now) {
            let count = ((now - next).as_micros().div_ceil(interval.as_micros()) as u64).min(left);
            self.count += count;
            self.next =
                (count < left).then(|| (next + interval.mul_f64(count as f64), interval, left - count));
        }
    }

    pub(super) fn next_pulse(&self) -> Option<Time> {
        self.next.map(|(next, ..)| next)
    }

    pub(super) fn pulses_left(&self) -> u64 {
        self.next.map_or(0, |(.., left)| left)
    }

    pub(super) fn started(&mut self, now: Time) {
        self.lag = self.origin.map(|origin| now - origin);
    }

    /// When to send a change that holds from `starts`, so that it arrives before the gateway's first pulse from
    /// then on, and after the one before.
    pub(super) fn time_to_send(&self, now: Time, starts: Time) -> Option<Time> {
        let (next, interval, _) = self.next?;
        let pulses = (starts - next).as_micros().div_ceil(interval.as_micros());
        let due = next + interval.mul_f64(pulses as f64) + self.lag?;
        Some(now + (due - now).saturating_sub(DELAY.min(interval / 2)))
    }

    pub(super) fn set_rate(&mut self, now: Time, rate: Rate, restarts: bool) {
        self.advance(now);
        if restarts {
            (self.origin, self.lag) = (Some(now), None);
        }
        let due = self.next.filter(|_| !restarts).map_or(now, |(next, ..)| next);
        let next = match rate {
            Rate::None => None,
            Rate::Every(interval) => Some((due, interval, u64::MAX)),
            Rate::Spread(count, period) => Some((now, period / count.into(), count.into())),
        };
        let shortest = [self.next, next].into_iter().flatten().map(|(_, interval, _)| interval).min();
        self.tolerance +=
            shortest.map_or(0, |interval| 1 + (DELAY.as_micros() / interval.as_micros()) as u64);
        self.next = next;
    }
}
