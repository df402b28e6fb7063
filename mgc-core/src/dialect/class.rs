//! The kinds of termination, each of which may take other forms on one gateway.

use super::form::Form::*;
use super::form::Forms;
use crate::model::Kind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Line,
    Circuit,
    Rtp,
}

/// The forms of messages and transactions, which are the same for every kind.
pub(super) const WHOLE_GATEWAY: Forms = Forms::rows(SeveralTerminations, ContextWildcard)
    .union(Forms::of(&[BareSignals, BracedSignals, SeveralActions]));

impl Class {
    pub(super) const ALL: [Self; 3] = [Self::Line, Self::Circuit, Self::Rtp];

    /// The forms that its commands can have.
    pub(super) fn forms(self) -> Forms {
        let (rtp, circuit) =
            (Forms::of(&[TelephoneEvent, ReserveValue]), Forms::rows(AddressFailure, OperatorSignals));
        let line = Forms::rows(StrictState, BothHookEvents) | Forms::rows(Flash, PulseReports);
        let (all, line) = (Forms::rows(Move, Bursts) - rtp, line | Forms::rows(WaitingTone, Bursts));
        match self {
            Self::Line => all - circuit - IdleGuard - SignalLists - EmbeddedSignals,
            Self::Circuit => all - line,
            Self::Rtp => rtp | DataBlock,
        }
    }
}

impl From<Kind> for Class {
    fn from(kind: Kind) -> Self {
        if kind.is_circuit() { Self::Circuit } else { Self::Line }
    }
}
