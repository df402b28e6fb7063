//! Tariffs, and what the application sends and gets of a call's meter.

use std::time::Duration;

use mgc_core::{ConfigError, Detail};
use serde::{Deserialize, Serialize};

/// The most milliseconds that `pri` can say.
pub(super) const LONGEST: Duration = Duration::from_millis(0x7fff_ffff);
/// The least time from pulse to pulse.
pub(super) const SHORTEST: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rate {
    None,
    Every(Duration),
    Spread(u16, Duration),
}

impl Rate {
    /// Whether the next one takes over without a new start (6.5).
    pub(super) fn goes_on_as(self, next: Self) -> bool {
        matches!((self, next), (Self::Every(_), Self::Every(_)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Phase {
    /// From the start of the tariff.
    pub(super) starts: Duration,
    pub(super) rate: Rate,
    pub(super) burst: u16,
    /// For how long the gateway is left to pulse by itself.
    pub(super) renewal: Option<Duration>,
}

/// When pulses are sent: a schedule of phases, each with its rate and perhaps a burst at its start.
///
/// A phase that starts pulses sends its first at once. From one [interval](Self::every) to another, the pulse
/// that is due comes first (6.5).
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Tariff(pub(super) Vec<Phase>);

impl Tariff {
    pub(super) fn of(rate: Rate) -> Self {
        Self(vec![Phase { starts: Duration::ZERO, rate, burst: 0, renewal: None }])
    }

    /// No periodic pulses.
    pub fn free() -> Self {
        Self::of(Rate::None)
    }

    /// A pulse at this interval, which is from 200 ms to 24 days.
    pub fn every(interval: Duration) -> Result<Self, ConfigError> {
        ConfigError::unless([(
            (SHORTEST..=LONGEST).contains(&interval),
            "a metering interval",
            "must be from 200 ms to 24 days",
        )])?;
        Ok(Self::of(Rate::Every(interval)))
    }

    /// So many pulses spread evenly over a period, and then none.
    pub fn spread(count: u16, period: Duration) -> Result<Self, ConfigError> {
        let fits = count > 0 && (SHORTEST * count.into()..=LONGEST).contains(&period);
        ConfigError::unless([(
            fits,
            "a metering period",
            "must have a pulse, 200 ms for each, and at most 24 days",
        )])?;
        Ok(Self::of(Rate::Spread(count, period)))
    }

    /// Its first phase starts with a burst of this many further pulses.
    pub fn with_burst(mut self, count: u16) -> Self {
        self.0[0].burst = count;
        self
    }

    /// In all of its phases so far, the gateway is given only the periodic pulses of this much time, and at least
    /// one. The controller renews them while it is in contact with the gateways of both parties, so a call whose
    /// end cannot be seen is not charged for long. Each renewal takes two transactions.
    pub fn renewed_every(mut self, time: Duration) -> Self {
        self.0.iter_mut().for_each(|phase| phase.renewal = Some(time.min(LONGEST)));
        self
    }

    /// `next` takes over this long after the start of the last phase so far.
    pub fn then(mut self, after: Duration, next: Self) -> Self {
        let start = self.0[self.0.len() - 1].starts.saturating_add(after);
        self.0.extend(
            next.0.into_iter().map(|phase| Phase { starts: start.saturating_add(phase.starts), ..phase }),
        );
        self
    }
}

/// A change to the metering of a call that a line has placed. Send it with
/// [`Call::send_special`](mgc_core::Call::send_special). Before the answer it waits for the answer, and on a
/// call that was accepted as free it does nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Meter {
    /// This tariff applies from now on.
    Tariff(Tariff),
    /// The same, and its first pulse comes at once even if pulses are running. The count goes on.
    Restart(Tariff),
    /// For an adopted call: this tariff has applied since the answer. Nothing that is past is sent, and pulses
    /// that are running are not started again. Without this, a call that had its own tariff keeps its last rate.
    Resume(Tariff),
    /// So many further pulses, now.
    Burst(u16),
}

impl Detail for Meter {}

/// The pulses that the gateway has sent so far, as its periodic reports tell. It comes as a
/// [`CallEvent::Special`](mgc_core::CallEvent::Special) if [`report_every`](crate::LineConfig::report_every) is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PulsesSent(pub u64);

impl Detail for PulsesSent {
    mgc_core::stored_as!("pulses_sent");
}

/// The pulses of a call, as a [detail](mgc_core::CallRecord::detail) of its record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Metered {
    /// What the gateway's statistics say that it has sent, which is what the phone has counted. `None` until
    /// the call has ended, and if the gateway was lost or would not say.
    pub counted: Option<u64>,
    /// The most that it is known to have sent, from its reports and from readings during the call.
    pub at_least: u64,
    /// What the tariff comes to by the end in the record. If the gateway was lost, it may be only up to the last
    /// change or report.
    pub implied: u64,
    /// By how much that can differ without a fault: the pulses that were due so near a change or the end that a command
    /// may have missed them, and the bursts that the end may have cut short. For most calls it is 0.
    pub tolerance: u64,
    /// How many of the counted pulses fell after the end in the record, and are to be refunded. A pulse that may
    /// have fallen on either side is among them. `None` if the count is not known.
    pub after_end: Option<u64>,
}

impl Metered {
    /// Whether the count is known, and within the tolerance of what the tariff implies.
    pub fn agrees(&self) -> bool {
        self.counted.is_some_and(|counted| counted.abs_diff(self.implied) <= self.tolerance)
    }
}

impl Detail for Metered {
    mgc_core::stored_as!("metered");
}
