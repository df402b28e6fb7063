//! Things that are done to a termination once and in order.

use std::sync::Arc;
use std::time::Duration;

use mgc_codec::message::{Audit, Parameter, SignalRequest};

/// A machine's name for a [`Step`], by which it learns the outcome.
pub type Tag = u8;

/// The tags from here on are those of calls, and not of machines. This one tells what has become of a call's additions.
pub(crate) const ADDITIONS: Tag = 250;

/// Something to be done once and in order, in a command of its own. Clones share what it does, so that a step
/// which waits on each of a million terminations is cheap.
#[derive(Clone, Debug, Default)]
pub struct Step {
    action: Option<Arc<Action>>,
    pub(super) tag: Option<Tag>,
    pub(super) lasts_ms: u32,
    pub(super) is_timed: bool,
}

#[derive(Clone, Debug, Default)]
struct Action {
    signal: Option<SignalRequest>,
    properties: Vec<Parameter>,
    audit: Option<Audit>,
}

impl Step {
    /// Plays a signal or a list. Any later Signals descriptor cuts it short.
    pub fn play(signal: impl Into<SignalRequest>) -> Self {
        Self::doing(Action { signal: Some(signal.into()), ..Action::default() })
    }

    /// Reads from the termination, after every change that is already wanted.
    pub fn audit(audit: Audit) -> Self {
        Self::doing(Action { audit: Some(audit), ..Action::default() })
    }

    fn doing(action: Action) -> Self {
        Self { action: Some(Arc::new(action)), ..Self::default() }
    }

    pub(super) fn signal(&self) -> Option<&SignalRequest> {
        self.action.as_ref()?.signal.as_ref()
    }

    pub(super) fn properties(&self) -> &[Parameter] {
        self.action.as_ref().map_or(&[], |action| &action.properties)
    }

    pub(crate) fn audited(&self) -> Option<&Audit> {
        self.action.as_ref()?.audit.as_ref()
    }

    /// Also sets these TerminationState properties.
    #[must_use]
    pub fn setting(mut self, properties: Vec<Parameter>) -> Self {
        if properties != self.properties() {
            Arc::make_mut(self.action.get_or_insert_default()).properties = properties;
        }
        self
    }

    /// Keeps later steps and signals back for this long after the reply, so that none cuts this one short.
    #[must_use]
    pub fn lasting(mut self, time: Duration) -> Self {
        self.lasts_ms = time.as_millis().try_into().unwrap_or(u32::MAX);
        self
    }

    /// Asks to be told when it leaves, since it may have to wait for another transaction.
    #[must_use]
    pub fn timed(mut self) -> Self {
        self.is_timed = true;
        self
    }

    /// Asks to be told of the outcome.
    #[must_use]
    pub fn tagged(mut self, tag: Tag) -> Self {
        self.tag = Some(tag);
        self
    }
}
