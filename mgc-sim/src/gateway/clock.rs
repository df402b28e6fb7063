//! The clock behind the gateway's time stamps. No timer goes by it.

use std::time::{Duration, SystemTime};

use mgc_core::message::Timestamp;

use super::Gateway;
use crate::lack::Lack;

impl Gateway {
    pub(crate) fn clock_at(&self, now: Duration) -> SystemTime {
        let running =
            self.clock_runs_since.and_then(|since| self.config.clock.checked_add(now.saturating_sub(since)));
        running.unwrap_or(self.config.clock)
    }

    pub(crate) fn set_clock(&mut self, reading: SystemTime) {
        self.config.clock = reading;
        self.clock_runs_since = self.clock_runs_since.map(|_| self.now);
    }

    pub(crate) fn set_clock_running(&mut self, runs: bool) {
        self.config.clock = self.clock_at(self.now);
        self.clock_runs_since = runs.then_some(self.now);
    }

    pub(super) fn timestamp(&self) -> Option<Timestamp> {
        (!self.lacks(None, &Lack::Timestamps)).then(|| self.clock_at(self.now).into())
    }
}
