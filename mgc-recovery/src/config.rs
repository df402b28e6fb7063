//! What an application can choose.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use mgc_core::machine::BlockFormat;

use crate::{Place, StandardFormat};

/// How a [`plan`](fn@crate::plan) decides.
#[derive(Clone)]
pub struct Policy {
    pub(crate) format: Arc<dyn BlockFormat>,
    pub(crate) grace: Duration,
    pub(crate) clears_foreign: bool,
    pub(crate) cleared: Vec<Place>,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            format: Arc::new(StandardFormat),
            grace: Duration::from_secs(600),
            clears_foreign: false,
            cleared: Vec::new(),
        }
    }
}

impl Policy {
    /// How long half of a call is kept while nothing is known of the other half. The default is ten minutes.
    #[must_use]
    pub fn grace(self, grace: Duration) -> Self {
        Self { grace, ..self }
    }

    /// Releases the calls whose blocks are foreign, corrupt or missing, which are otherwise left alone.
    #[must_use]
    pub fn clears_foreign(self, clears_foreign: bool) -> Self {
        Self { clears_foreign, ..self }
    }

    /// Reads and writes blocks in a format of your own.
    #[must_use]
    pub fn format(self, format: impl BlockFormat) -> Self {
        Self { format: Arc::new(format), ..self }
    }

    /// Releases whatever is on this termination, with its other half.
    #[must_use]
    pub fn clear(mut self, place: Place) -> Self {
        self.cleared.push(place);
        self
    }
}

impl fmt::Debug for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { grace, clears_foreign, cleared, .. } = self;
        f.debug_struct("Policy")
            .field("grace", grace)
            .field("clears_foreign", clears_foreign)
            .field("cleared", cleared)
            .finish_non_exhaustive()
    }
}

/// How [`Recovery`](crate::Recovery) works.
#[derive(Clone, Debug)]
pub struct RecoveryConfig {
    pub(crate) policy: Policy,
    pub(crate) pace: usize,
    pub(crate) sweep: Option<Duration>,
    pub(crate) is_manual: bool,
}

impl Default for RecoveryConfig {
    fn default() -> Self {
        Self { policy: Policy::default(), pace: 8, sweep: Some(Duration::from_secs(900)), is_manual: false }
    }
}

impl RecoveryConfig {
    /// How it decides. A termination that the policy [clears](Policy::clear) is cleared at every recovery.
    #[must_use]
    pub fn policy(self, policy: Policy) -> Self {
        Self { policy, ..self }
    }

    /// How many calls of one gateway are audited at once, from 1 to 1024. The default is 8. New calls have the
    /// rest of the gateway's window.
    #[must_use]
    pub fn pace(self, calls: usize) -> Self {
        Self { pace: calls.clamp(1, 1024), ..self }
    }

    /// How often each gateway is searched for leaked contexts, if at all. The default is 15 minutes, and the
    /// least is one second.
    #[must_use]
    pub fn sweep(self, interval: Option<Duration>) -> Self {
        Self { sweep: interval.map(|interval| interval.max(Duration::from_secs(1))), ..self }
    }

    /// Does nothing unasked, as an operator's tool needs. A line or circuit is then used only once a plan that
    /// names it has been [applied](crate::Recovery::apply).
    #[must_use]
    pub fn manual(self, is_manual: bool) -> Self {
        Self { is_manual, ..self }
    }
}
