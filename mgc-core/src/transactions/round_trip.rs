//! How long to wait for a reply before a request is sent again (H.248.1 D.1.3). Times are in microseconds.

use std::time::Duration;

use crate::model::Timing;

#[derive(Debug)]
pub(super) struct RoundTrip {
    shortest: u32,
    longest: u32,
    /// The wait that follows from the measurements, or from the profile until there is one.
    wait: u32,
    /// The smoothed round trip and its mean deviation.
    measured: Option<(u32, u32)>,
    /// The wait that is used until a round trip can be measured again (Karn's rule).
    raised: u32,
}

/// Leaves room for the sums below.
fn bounded(micros: u128) -> u32 {
    micros.min(u128::from(u32::MAX / 8)) as u32
}

impl RoundTrip {
    pub(super) fn new(timing: &Timing) -> Self {
        let micros = |time: Duration| bounded(time.as_micros()).max(1);
        let (shortest, longest) = (micros(timing.min_retransmission), micros(timing.max_retransmission));
        Self { shortest, longest, wait: micros(timing.initial_retransmission), measured: None, raised: 0 }
    }

    pub(super) fn first_wait(&self) -> u32 {
        self.wait.max(self.raised).max(self.shortest).min(self.longest)
    }

    pub(super) fn longest_wait(&self) -> u32 {
        self.longest
    }

    /// A request that was sent once has been answered after this long.
    pub(super) fn measure(&mut self, sample: u64) {
        let sample = bounded(sample.into());
        let (mean, deviation) = match self.measured {
            None => (sample, sample / 2),
            Some((mean, deviation)) => ((7 * mean + sample) / 8, (3 * deviation + mean.abs_diff(sample)) / 4),
        };
        (self.measured, self.raised) = (Some((mean, deviation)), 0);
        self.wait = mean + (4 * deviation).max(mean / 4);
    }

    /// One that was repeated has been answered, when its wait had grown to `wait`.
    pub(super) fn raise(&mut self, wait: u32, took: u64) {
        self.raised = wait.min(bounded(took.into()));
    }
}
