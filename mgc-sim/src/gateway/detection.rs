//! Events that have been detected, and wait to be recognized.

use mgc_core::message::Parameter;

use super::schema::{parameter, word};
use super::{Gateway, Index};
use crate::names::{bcas, bcasaddr};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cause {
    /// Something happened.
    Occurrence,
    /// A state held when the descriptor took effect. The report is void if another takes effect first.
    State,
    /// A signal was cut short. That came before the signals which play now, so it does not stop them.
    Interruption,
}

/// An event that waits to be held against the descriptor. Queueing it keeps the gateway from re-entering.
pub(super) struct Detected {
    pub(super) index: Index,
    pub(super) name: &'static str,
    pub(super) parameters: Vec<Parameter>,
    pub(super) cause: Cause,
}

impl Gateway {
    /// An event occurred. `name` is its name under the package that defines it.
    pub(crate) fn detect(&mut self, index: Index, name: &'static str, parameters: Vec<Parameter>) {
        self.detected.push_back(Detected { index, name, parameters, cause: Cause::Occurrence });
    }

    /// The state that an event stands for held already when the event was requested.
    pub(crate) fn detect_state(&mut self, index: Index, name: &'static str, parameters: Vec<Parameter>) {
        self.detected.push_back(Detected { index, name, parameters, cause: Cause::State });
    }

    /// Raises `bcas/casf` with this error code, or if that is not requested, its extension in `bcasaddr`.
    pub(crate) fn detect_line_failure(&mut self, index: Index, code: &'static str) {
        let is_extended = self[index].armed(bcas::FAILURE).is_none() && self[index].r2().is_none();
        let name = if is_extended { bcasaddr::FAILURE } else { bcas::FAILURE };
        self.detect(index, name, vec![parameter("ec", word(code))]);
    }
}
