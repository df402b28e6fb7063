//! Thinning the new calls of a gateway that says it is overloaded. Calls that exist are never touched.

use std::time::Duration;

use crate::model::Time;

/// What is left of the share after one sign of overload.
const CUT: f64 = 0.8;
/// Signs that come faster count as one, since the gateway gives one for each command of a burst.
const REACTION: Duration = Duration::from_millis(100);
/// Some calls always pass, or the gateway could never show that it has recovered.
const LEAST_SHARE: f64 = 0.05;
/// What the share gains each second.
const RECOVERY: f64 = 0.1;

pub(super) struct Throttle {
    /// The share of new calls that passed at the time of the last cut.
    cut: Option<(Time, f64)>,
    /// What is owed to the calls that were turned away. A whole one lets the next call pass.
    credit: f64,
}

impl Throttle {
    pub(super) const OPEN: Self = Self { cut: None, credit: 0.5 };

    fn share(&self, now: Time) -> f64 {
        self.cut.map_or(1.0, |(time, share)| (share + RECOVERY * (now - time).as_secs_f64()).min(1.0))
    }

    pub(super) fn overloaded(&mut self, now: Time) {
        if self.cut.is_none_or(|(time, _)| now - time >= REACTION) {
            self.cut = Some((now, (self.share(now) * CUT).max(LEAST_SHARE)));
        }
    }

    pub(super) fn admits(&mut self, now: Time) -> bool {
        self.credit += self.share(now);
        let admits = self.credit >= 1.0;
        self.credit -= f64::from(u8::from(admits));
        admits
    }
}
