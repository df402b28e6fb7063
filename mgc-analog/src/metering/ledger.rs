//! When a call's pulses were sent, and what its record says of them wherever its end is put. Times are from the answer.

use std::collections::VecDeque;
use std::time::Duration;

use mgc_core::{Detail, Special};

use super::implied::{Implied, Run, just_after};
use super::tariff::{Metered, SHORTEST};

/// Pulses from before the oldest mark count as sent after any end that is as early.
const MOST_MARKS: usize = 1024;

/// A moment at which the gateway's pulses have changed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Mark {
    at: Duration,
    /// The pulses that it has sent by then at least, with all of any burst that has begun.
    pub(super) count: u64,
    /// Those that follow, no earlier than the gateway sends them.
    pub(super) run: Option<Run>,
    /// The pulses of a burst that begins here, and when that is known to be over.
    burst: (u64, Duration),
}

#[derive(Debug, Default)]
pub(super) struct Sent(VecDeque<Mark>);

impl Sent {
    fn at(&self, time: Duration) -> Mark {
        let Some(last) = self.0.iter().rfind(|mark| mark.at <= time) else {
            return Mark { at: time, ..Mark::default() };
        };
        let count = last.count + last.run.map_or(0, |run| run.before(just_after(time)));
        Mark { at: time, count, run: last.run.and_then(|run| run.from(just_after(time))), ..Mark::default() }
    }

    pub(super) fn mark(&mut self, now: Duration, change: impl FnOnce(&mut Mark)) {
        let mut mark = self.at(now);
        change(&mut mark);
        if self.0.len() == MOST_MARKS {
            self.0.pop_front();
        }
        self.0.reserve_exact(1);
        self.0.push_back(mark);
    }

    pub(super) fn burst_began(&mut self, now: Duration, count: u64) {
        self.mark(now, |mark| (mark.count, mark.burst) = (mark.count + count, (count, Duration::MAX)));
    }

    pub(super) fn burst_ended(&mut self, now: Duration) {
        if let Some(Mark { burst: (_, over), .. }) = self.0.iter_mut().rfind(|mark| mark.burst.0 > 0) {
            *over = now.min(*over);
        }
    }

    pub(super) fn has_changed_since(&self, time: Duration) -> bool {
        self.0.back().is_some_and(|mark| mark.at > time)
    }

    /// How many of these pulses, of which the last was sent by `stopped`, may have come after `end`.
    fn after(&self, end: Duration, stopped: Duration, counted: u64) -> u64 {
        let room = |until: Duration, each: Duration| {
            until.min(stopped).saturating_sub(end).as_nanos().div_ceil(each.as_nanos()) as u64
        };
        let (then, bursts) =
            (self.at(end), self.0.iter().filter(|mark| mark.at <= end).map(|mark| mark.burst));
        let of_bursts: u64 = bursts.map(|(count, over)| count.min(room(over, SHORTEST))).sum();
        // A burst that was cut short would hide the periodic pulses beside it.
        let beside = then.run.filter(|_| of_bursts > 0).map_or(0, |run| run.before(stopped));
        let most = counted.min(room(stopped, SHORTEST / 2));
        (counted.saturating_sub(then.count).max(beside) + of_bursts).min(most)
    }
}

/// All that is known of a meter that has finished. It stays in the record, whose end may yet be moved.
#[derive(Debug)]
pub(super) struct Ledger {
    pub(super) metered: Metered,
    pub(super) implied: Implied,
    pub(super) sent: Sent,
    /// When the tariff ceased to apply.
    pub(super) closed: Duration,
    /// By when the gateway had stopped.
    pub(super) stopped: Duration,
}

impl Ledger {
    pub(super) fn ending_at(&self, end: Duration) -> Metered {
        let Self { metered, implied, sent, closed, stopped } = self;
        let due = implied.total(end.min(*closed));
        // A record that ends at its answer has only the pulses that were due then, whatever is known of the others.
        let is_empty = end < SHORTEST;
        let after_end = |counted: u64| {
            sent.after(end, *stopped, counted).max(counted.saturating_sub(due.max(1)) * u64::from(is_empty))
        };
        Metered {
            implied: due,
            tolerance: implied.doubt + implied.near(end.min(*closed), stopped.saturating_sub(*closed)),
            after_end: metered.counted.map(after_end),
            ..*metered
        }
    }
}

impl Detail for Ledger {
    fn is_internal(&self) -> bool {
        true
    }

    fn shortened(&self, duration: Duration) -> Option<Special> {
        Some(self.ending_at(duration).into())
    }
}
