//! How long a far register has been waiting for its next tone.

use std::time::SystemTime;

use mgc_core::machine::Time;
use mgc_core::message::Timestamp;

/// Places the reports of one call on our clock, going by the one that came soonest after its event.
#[derive(Debug, Default)]
pub(super) struct Lag {
    promptest: Option<(SystemTime, Time)>,
    /// When the newest event was detected, at the latest.
    pub(super) detected: Option<Time>,
}

impl Lag {
    pub(super) fn note(&mut self, now: Time, detected: Option<Timestamp>) {
        let Some(stamp) = detected.and_then(Timestamp::to_system_time) else { return self.detected = None };
        let (then, arrived) = *self.promptest.get_or_insert((stamp, now));
        let time = arrived + stamp.duration_since(then).unwrap_or_default();
        if time > now {
            self.promptest = Some((stamp, now));
        }
        self.detected = self.detected.max(Some(time.min(now)));
    }
}
