//! The engine's clock and its timers.

use std::collections::BTreeSet;
use std::num::NonZeroU64;
use std::ops::{Add, Sub};
use std::time::Duration;

/// An instant on a monotonic clock that starts with the controller, to a microsecond.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(NonZeroU64);

impl Time {
    /// When the controller started.
    pub const START: Self = Self(NonZeroU64::MIN);

    pub(crate) fn at(elapsed: Duration) -> Self {
        Self::START + elapsed
    }

    pub(crate) fn plus_micros(self, micros: u64) -> Self {
        Self(self.0.saturating_add(micros))
    }

    pub(crate) fn minus(self, duration: Duration) -> Self {
        Self::at(self.elapsed().saturating_sub(duration))
    }

    pub(crate) fn micros_since(self, earlier: Self) -> u64 {
        self.0.get().saturating_sub(earlier.0.get())
    }

    pub(crate) fn elapsed(self) -> Duration {
        self - Self::START
    }
}

impl Add<Duration> for Time {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        let micros = duration.as_secs().saturating_mul(1_000_000);
        Self(self.0.saturating_add(micros).saturating_add(duration.subsec_micros().into()))
    }
}

impl Sub for Time {
    type Output = Duration;

    /// Zero if `earlier` is not.
    fn sub(self, earlier: Self) -> Duration {
        Duration::from_micros(self.0.get().saturating_sub(earlier.0.get()))
    }
}

/// Running timers in order of expiry. The owner of each keeps its deadline in a slot, so setting a timer
/// again really removes the old one and a stale timer cannot fire.
#[derive(Debug)]
pub(crate) struct Timers<K>(BTreeSet<(Time, K)>);

impl<K: Ord + Copy> Timers<K> {
    pub(crate) fn new() -> Self {
        Self(BTreeSet::new())
    }

    #[inline]
    pub(crate) fn set(&mut self, key: K, slot: &mut Option<Time>, deadline: Option<Time>) {
        if *slot != deadline {
            if let Some(old) = std::mem::replace(slot, deadline) {
                self.0.remove(&(old, key));
            }
            self.0.extend(deadline.map(|deadline| (deadline, key)));
        }
    }

    /// For keys that are gone, together with their slots.
    pub(crate) fn forget(&mut self, is_gone: impl Fn(K) -> bool) {
        self.0.retain(|(_, key)| !is_gone(*key));
    }

    pub(crate) fn next_deadline(&self) -> Option<Time> {
        self.0.first().map(|(deadline, _)| *deadline)
    }

    /// The caller clears the slot.
    pub(crate) fn pop_expired(&mut self, now: Time) -> Option<K> {
        self.next_deadline().filter(|deadline| *deadline <= now)?;
        self.0.pop_first().map(|(_, key)| key)
    }
}
