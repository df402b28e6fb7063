//! What is known of one gateway's clock, and of when it was last heard. The ends of its calls rest on that.

use std::time::{Duration, SystemTime};

use mgc_codec::message::Timestamp;

use crate::model::Time;

/// How long a gateway goes on repeating a report.
pub(super) const REPEATS: Duration = Duration::from_secs(35);
/// A silence that may have been an outage, or a pause of our own process.
const GAP: Duration = Duration::from_secs(5);
/// For how long after a gateway has returned, what it tells may have happened while it was away.
pub(super) const CATCHING_UP: Duration = Duration::from_secs(3);
/// How long a reading of its clock counts. It may be set at any time.
const PERIOD: Duration = Duration::from_secs(60);
/// A delay below this is not told from none.
const LEAST_DELAY: Duration = Duration::from_millis(100);

/// A time stamp, and when its report has arrived.
#[derive(Clone, Copy, Debug)]
struct Reading {
    stamp: SystemTime,
    arrived: Time,
}

impl Reading {
    /// How much later after its event this one has arrived than the `earlier`. `None` if it has come sooner.
    fn delay(self, earlier: Self) -> Option<Duration> {
        let passed = self.arrived - earlier.arrived;
        match self.stamp.duration_since(earlier.stamp) {
            Ok(counted) => passed.checked_sub(counted),
            Err(back) => Some(passed + back.duration()),
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Contact {
    heard: Option<Time>,
    /// The start and the end of the last silence.
    gap: Option<(Time, Time)>,
    /// When it was last heard before it returned or restarted, and when that was.
    absence: Option<(Time, Time)>,
    /// The promptest reports of the period before the present one and of that, and when the present one began.
    promptest: [Option<Reading>; 2],
    period_began: Option<Time>,
    /// It has shown that it counts hundredths of a second.
    is_fine: bool,
}

impl Contact {
    /// It has reported an event, or carried out a command.
    pub(crate) fn heard(&mut self, now: Time) {
        if let Some(before) = self.heard.replace(now).filter(|before| now - *before > GAP) {
            self.gap = Some((before, now));
        }
    }

    pub(crate) fn returned(&mut self, now: Time) {
        let silent_since =
            self.gap.filter(|(_, end)| now - *end <= CATCHING_UP).map(|(start, _)| start).or(self.heard);
        self.absence = silent_since.filter(|since| *since < now).map(|since| (since, now));
    }

    pub(super) fn last_heard(&self) -> Time {
        self.heard.unwrap_or(Time::START)
    }

    /// When it was last heard before an absence from which it has only just returned.
    pub(super) fn away_since(&self, now: Time) -> Option<Time> {
        self.absence
            .filter(|(_, back)| *back <= now + LEAST_DELAY && now - *back <= CATCHING_UP)
            .map(|(since, _)| since)
    }

    pub(crate) fn read_clock(&mut self, stamp: Timestamp, now: Time) {
        let Some(reading) = stamp.to_system_time().map(|stamp| Reading { stamp, arrived: now }) else {
            return;
        };
        self.is_fine |= !stamp.digits().1.is_multiple_of(100);
        if self.period_began.is_none_or(|began| now - began > PERIOD) {
            (self.promptest, self.period_began) = ([self.promptest[1], None], Some(now));
        }
        if self.promptest[1].is_none_or(|best| reading.delay(best).is_none()) {
            self.promptest[1] = Some(reading);
        }
    }

    /// How long ago an event has happened that is known to be old, if its stamp makes sense. The clock may not have been
    /// read until after it.
    pub(super) fn age(&self, stamp: Timestamp, now: Time) -> Option<Duration> {
        let reading = Reading { stamp: stamp.to_system_time()?, arrived: now };
        let later = self.promptest.into_iter().flatten().filter(|it| it.stamp > reading.stamp);
        later.filter_map(|it| reading.delay(it)).max().filter(|delay| *delay <= REPEATS)
    }

    /// When an event has happened whose report arrives now, if its stamp makes sense and shows that the report is late.
    pub(super) fn place(&self, stamp: Timestamp, now: Time) -> Option<Time> {
        let reading = Reading { stamp: stamp.to_system_time()?, arrived: now };
        // A clock that stands still or has gone back shows nothing.
        let earlier = self.promptest.into_iter().flatten().filter(|it| it.stamp < reading.stamp);
        let delay = earlier.filter_map(|it| reading.delay(it)).max()?;
        let silence = self
            .gap
            .filter(|(_, end)| now - *end <= REPEATS)
            .map_or(Duration::ZERO, |(start, _)| now - start);
        let least = if self.is_fine { LEAST_DELAY } else { LEAST_DELAY + Duration::from_secs(1) };
        (least..=silence + REPEATS).contains(&delay).then(|| now.minus(delay))
    }
}
