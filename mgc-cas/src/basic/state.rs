//! All that is kept of a group and of each of its circuits.

use std::time::Duration;

use mgc_core::Address;
use mgc_core::machine::{CallKey, Report, Tag};
use mgc_core::message::{Parameter, Text, Timestamp};

use super::number::Dialled;
use super::watches::Watches;
use crate::machine::FIRST_FREE_TAG;
use crate::mf::Letters;
use crate::package::bcas;
use crate::pool::Attempt;
use crate::seizure::Seizure;
use crate::{Signalling, Stage};

/// The slot of the tone that a caller hears.
pub(super) const TONE: u8 = 0;

/// Fields that are sent after the first.
pub(super) const FIELDS: Tag = FIRST_FREE_TAG;
/// An audit of a far end whose idle has not been reported.
pub(super) const FAR_END_AUDIT: Tag = FIRST_FREE_TAG + 1;
/// An operator signal. Its loss does the call no harm.
pub(super) const OPERATOR: Tag = FIRST_FREE_TAG + 2;
/// An audit of a circuit whose wink has not been reported.
pub(super) const ACK_AUDIT: Tag = FIRST_FREE_TAG + 3;
/// An audit of a far end whose seizure was reported late.
pub(super) const LATE_SEIZURE_AUDIT: Tag = FIRST_FREE_TAG + 4;

#[derive(Debug)]
pub(super) enum State {
    Down,
    /// Our end is idle, and the far end has not been seen to be.
    Clearing {
        stuck: bool,
    },
    Idle,
    Sending(Box<Sending>),
    Collecting(Box<Collecting>),
    /// The address has passed.
    Talk(Talk),
    /// An incoming call was turned down, and the caller hears why.
    Refusing,
}

impl State {
    pub(super) fn call(&self) -> Option<CallKey> {
        match self {
            Self::Sending(sending) => Some(sending.attempt.call),
            Self::Talk(talk) => Some(talk.call),
            _ => None,
        }
    }
}

pub(crate) struct Basic {
    pub(super) signalling: Signalling,
    pub(super) letters: Letters,
    pub(super) gateway_winks: bool,
    pub(super) watches: Watches,
    /// With `bcasaddr/addr`, for a gateway whose audit has no package for the tones.
    pub(super) watches_by_address: Option<Box<Watches>>,
    /// The `rbs` properties. Subtract resets them, so every call sets them.
    pub(super) properties: Vec<Parameter>,
    pub(super) states: Vec<State>,
}

/// What the next move of an outgoing call waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wait {
    /// The application's digits.
    Digits,
    /// The end of outpulsing (`g/sc`).
    Sent,
    /// The signal at this place in the flow.
    Signal(Stage),
    Answer,
}

/// How far a flow has been sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) stage: usize,
    /// Of a called number that goes out piece by piece.
    pub(super) digits: usize,
}

#[derive(Debug)]
pub(super) struct Sending {
    pub(super) attempt: Attempt,
    pub(super) seizure: Seizure,
    /// Where the last batch of fields started, and where it ended.
    pub(super) from: Place,
    pub(super) to: Place,
    pub(super) wait: Wait,
    /// How long that batch takes to send.
    pub(super) takes: Duration,
    pub(super) listed: bool,
    /// The gateway does not report its end, so the timer stands for that.
    pub(super) is_timed: bool,
    /// It ends with the last field.
    pub(super) is_whole: bool,
    pub(super) far_end_off_hook: bool,
    /// Its call has ended, and the circuit is cleared once the whole address has gone.
    pub(super) is_abandoned: bool,
    /// A seizure by the far end that may be long over.
    pub(super) late_seizure: Option<FarSeizure>,
    /// The digits that have followed it meanwhile.
    pub(super) late_digits: Option<super::number::Completion>,
}

impl Sending {
    pub(super) fn has_late_seizure(&self) -> bool {
        self.late_seizure.is_some()
    }

    /// Whether only the ANI stands between the caller and an operator who is on the line.
    pub(super) fn has_reached_operator(&self) -> bool {
        self.far_end_off_hook && self.is_whole && self.wait == Wait::Sent
    }

    /// Whether the far end cannot have the whole address yet, so that sending it again rings nobody twice.
    pub(super) fn can_move(&self) -> bool {
        matches!(self.seizure, Seizure::NotYet | Seizure::Sent) || !self.is_whole
    }
}

#[derive(Debug)]
pub(super) struct Collecting {
    pub(super) seized: Option<Timestamp>,
    pub(super) stage: usize,
    pub(super) address: Address,
    /// The watch has the next field's collection embedded in this one's.
    pub(super) paired: bool,
    /// That next field, if its report came first.
    pub(super) early: Option<Text>,
    /// The digits may come under the request before the present one.
    pub(super) has_crossed: bool,
    pub(super) dialled: Dialled,
}

/// What a report says of the far end's seizure.
#[derive(Clone, Copy, Debug)]
pub(super) struct FarSeizure {
    pub(super) detected: Option<Timestamp>,
    pub(super) is_current: bool,
    /// The gateway has gone on to collect the digits.
    pub(super) collects: bool,
}

impl From<&Report> for FarSeizure {
    fn from(report: &Report) -> Self {
        // An `sz` that was itself embedded has no collection under it.
        let is_bare = report.inner && bcas::observed::Seize::of(&report.event).is_some();
        Self {
            detected: report.event.timestamp,
            is_current: report.current,
            collects: report.embedded && !is_bare,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Talk {
    pub(super) call: CallKey,
    pub(super) incoming: bool,
    /// Our end is off-hook.
    pub(super) off_hook: bool,
    /// The called end controls the release.
    pub(super) held: bool,
    /// An incoming call has not been acknowledged yet, because the application may want to hold it.
    pub(super) wink_is_due: bool,
    /// The parties have been connected, so a tone at the end would tell the caller nothing.
    pub(super) spoken: bool,
    /// It was adopted as cut through, with its other leg, before its far end had answered.
    pub(super) awaits_answer: bool,
}

impl Talk {
    pub(super) fn outgoing(call: CallKey, held: bool) -> Self {
        Self {
            call,
            incoming: false,
            off_hook: true,
            held,
            wink_is_due: false,
            spoken: false,
            awaits_answer: false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_idle_circuit_takes_at_most_40_bytes() {
        // The last is its place in the ring for hunting by longest idle.
        assert!(size_of::<State>() + size_of::<crate::pool::Slot>() + size_of::<[u32; 2]>() <= 40);
    }
}
