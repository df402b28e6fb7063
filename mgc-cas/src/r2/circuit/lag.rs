//! When a gateway has detected what it reports, on our clock.
//!
//! A tone is detected after the command that has led to it, and before its report arrives. Each report of a call
//! narrows down how the two clocks stand.

use std::time::{Duration, SystemTime};

use mgc_core::machine::Time;
use mgc_core::message::Timestamp;

/// In microseconds, as all the numbers here.
const SECOND: i64 = 1_000_000;

#[derive(Debug, Default)]
pub(super) struct Lag {
    /// The least and the most that our clock can be ahead of the gateway's, and the last time stamp.
    bounds: Option<[i64; 3]>,
    /// The gateway has shown that it counts hundredths of a second.
    is_fine: bool,
}

/// What the time stamp of a report shows.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Detected {
    /// It was not before this. `None` if the stamps are too coarse to tell.
    pub(super) earliest: Option<Time>,
    /// It was before the last command was given, so it is no reply to that.
    pub(super) is_stale: bool,
}

impl Lag {
    /// `prompted` is when the last command was given.
    pub(super) fn note(&mut self, prompted: Time, now: Time, stamp: Option<Timestamp>) -> Detected {
        let stamp = stamp.and_then(|it| it.to_system_time()?.duration_since(SystemTime::UNIX_EPOCH).ok());
        let Some(stamp) = stamp.map(|it| it.as_micros() as i64) else { return Detected::default() };
        let [asked, arrived] = [prompted, now].map(|time| (time - Time::START).as_micros() as i64);
        self.is_fine |= stamp % SECOND != 0;
        let grain = if self.is_fine { SECOND / 100 } else { SECOND };

        let own = [asked - stamp, arrived - stamp, stamp];
        let [least, most, last] = self.bounds.unwrap_or(own);
        let is_stale = stamp > last && stamp + grain + most < asked;
        let bounds = [least.max(own[0]), most.min(own[1]), stamp];
        // Otherwise its clock has been set, or stands still.
        let [least, ..] = *self.bounds.insert(if bounds[0] - grain <= bounds[1] { bounds } else { own });
        let earliest = Duration::from_micros((stamp + least - grain).clamp(asked, arrived.max(asked)) as u64);
        Detected { earliest: self.is_fine.then_some(Time::START + earliest), is_stale }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(milliseconds: u64) -> Time {
        Time::START + Duration::from_millis(milliseconds)
    }

    fn stamp(hundredths: u32) -> Option<Timestamp> {
        Some((SystemTime::UNIX_EPOCH + Duration::from_millis(10 * u64::from(hundredths))).into())
    }

    #[test]
    fn reports_that_are_all_late_by_the_same_time_are_still_found_late() {
        let mut lag = Lag::default();
        lag.note(at(0), at(2550), stamp(5));
        assert_eq!(lag.note(at(0), at(2650), stamp(15)).earliest, Some(at(90)));
    }

    #[test]
    fn a_tone_from_before_the_command_is_stale_and_a_clock_that_stands_still_shows_nothing() {
        let mut lag = Lag::default();
        lag.note(at(0), at(60), stamp(5));
        assert!(lag.note(at(2100), at(2110), stamp(205)).is_stale);
        assert!(!lag.note(at(5000), at(5100), stamp(205)).is_stale);
    }
}
