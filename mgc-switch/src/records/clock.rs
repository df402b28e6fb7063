//! A clock that is never set, and that runs on from one process to the next where the system allows.

use std::fs;
use std::time::{Duration, Instant, SystemTime};

use serde::{Deserialize, Serialize};

/// Milliseconds.
pub(super) type Millis = i64;

/// One moment on both clocks. Durations come from the steady one alone.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Moment {
    /// From 1970.
    pub(super) wall: Millis,
    pub(super) steady: Millis,
}

impl Moment {
    /// What the wall clock would have shown at `steady`, had nobody set it since this moment.
    pub(super) fn wall_at(self, steady: Millis) -> Millis {
        self.wall.saturating_add(steady.saturating_sub(self.steady).max(0))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Clock {
    /// Steady times of two processes can be compared if both have the same.
    pub(super) boot: Option<String>,
    start: Instant,
    uptime: Millis,
}

impl Clock {
    pub(super) fn new() -> Self {
        let linux = || {
            let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
            let seconds: f64 = fs::read_to_string("/proc/uptime").ok()?.split(' ').next()?.parse().ok()?;
            Some((boot.trim().to_owned(), (seconds * 1000.0) as Millis))
        };
        let (boot, uptime) = linux().unzip();
        Self { boot, start: Instant::now(), uptime: uptime.unwrap_or(0) }
    }

    pub(super) fn now(&self) -> Moment {
        Moment { wall: from_1970(SystemTime::now()), steady: self.uptime + millis(self.start.elapsed()) }
    }
}

pub(super) fn millis(duration: Duration) -> Millis {
    duration.as_millis().try_into().unwrap_or(Millis::MAX)
}

pub(super) fn from_1970(time: SystemTime) -> Millis {
    time.duration_since(SystemTime::UNIX_EPOCH).map_or(0, millis)
}

/// As records have it.
pub(super) fn text(wall: Millis) -> Option<String> {
    jiff::Timestamp::from_millisecond(wall).ok().map(|time| format!("{time:.3}"))
}
