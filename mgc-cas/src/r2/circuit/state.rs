//! All that is kept of a group and of each of its circuits.

use std::sync::Arc;
use std::time::Duration;

use mgc_core::Cause;
use mgc_core::machine::{CallKey, Request, Tag, Time};
use mgc_core::message::{Signal, Timestamp};

use super::items::Items;
use super::lag::Lag;
use crate::machine::FIRST_FREE_TAG;
use crate::package::icasce::Repeat;
use crate::package::icasco::Part;
use crate::pool::Attempt;
use crate::r2::annex_a::Collection;
use crate::r2::register::{Collector, Dialler, Outcome, OutgoingAddress, Settings};
use crate::r2::{DoubleAnswer, Tone};
use crate::seizure::Seizure;

/// The slot of the tone that a caller hears, or of an address signal that is kept active.
pub(super) const HELD: u8 = 0;

pub(super) const BLOCKING: Tag = FIRST_FREE_TAG;
pub(super) const KEEP_ALIVE: Tag = FIRST_FREE_TAG + 1;
/// An audit of a circuit whose acknowledgement has not been reported.
pub(super) const ACK_AUDIT: Tag = FIRST_FREE_TAG + 2;
/// An audit of a far end that has cleared back.
pub(super) const FAR_END_AUDIT: Tag = FIRST_FREE_TAG + 3;
/// The signal that ends a compelled sequence.
pub(super) const CLOSING: Tag = FIRST_FREE_TAG + 4;
/// An audit of a far end whose seizure was reported late.
pub(super) const LATE_SEIZURE_AUDIT: Tag = FIRST_FREE_TAG + 5;
/// An audit of what looks like a double seizure.
pub(super) const DOUBLE_SEIZURE_AUDIT: Tag = FIRST_FREE_TAG + 6;
/// An audit of a circuit that was found seized.
pub(super) const FOUND_SEIZED_AUDIT: Tag = FIRST_FREE_TAG + 7;
/// An audit of a register whose result has not been reported, although the answer has.
pub(super) const RESULT_AUDIT: Tag = FIRST_FREE_TAG + 8;
/// A signal of an outgoing register, after its first.
pub(super) const REGISTER_SIGNAL: Tag = FIRST_FREE_TAG + 9;
/// An audit of a circuit whose far end does not release.
pub(super) const STUCK_AUDIT: Tag = FIRST_FREE_TAG + 10;

pub(super) const FORCED_RELEASE: Tag = FIRST_FREE_TAG + 11;
/// An audit of the kind of compelled signalling.
pub(super) const MODE_AUDIT: Tag = FIRST_FREE_TAG + 12;

/// The wait for the idle of a far end of which nothing is known. It would be reported at once.
pub(super) const RESET_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) enum State {
    Down,
    /// Nothing is known, and `bcas/idle` has been sent.
    Resetting,
    Idle,
    /// The far end has blocked the circuit.
    Blocked,
    Receiving(Box<Receiving>),
    /// An incoming call that has been accepted.
    Called(Called),
    /// An incoming call is over, and the far end has yet to clear forward.
    AwaitingClearForward,
    Sending(Box<Sending>),
    /// An outgoing call that has been accepted.
    Calling(Box<Calling>),
    /// Our seizure has no call any more. It is cleared once it is acknowledged, or the acknowledgement would
    /// look like blocking; or once the far end must have noticed a double seizure.
    Withdrawing,
    /// We have cleared forward, and the release guard has yet to come.
    Releasing,
    /// The same, but the call starts again here, since no other circuit is free.
    Redialling(Box<Attempt>),
}

impl State {
    pub(super) fn call(&self) -> Option<CallKey> {
        match self {
            Self::Receiving(receiving) => receiving.call,
            Self::Called(called) => Some(called.call),
            Self::Sending(sending) => Some(sending.attempt.call),
            Self::Redialling(attempt) => Some(attempt.call),
            Self::Calling(calling) => Some(calling.call),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    /// The gateway may have been told to block.
    pub(super) blocks: bool,
    pub(super) stuck: bool,
    /// The gateway has refused this circuit's idle events before.
    pub(super) was_refused: bool,
}

pub(crate) struct Circuits {
    pub(super) settings: Arc<Settings>,
    pub(super) collection: Arc<Collection>,
    pub(super) items: Items,
    pub(super) sets_keep_alive: bool,
    /// `cmode` has yet to be read.
    pub(super) reads_mode: bool,
    /// The gateway's `fels` has not been seen to stay at Answer after a clear back.
    pub(super) trusts_far_state: bool,
    pub(super) states: Vec<(State, Flags)>,
}

pub(super) struct Sending {
    pub(super) attempt: Attempt,
    pub(super) seizure: Seizure,
    /// `None` if the caller's own register signals through.
    pub(super) register: Option<Box<dyn Dialler>>,
    pub(super) to_send: OutgoingAddress,
    /// A first signal that cannot be embedded, since it has to be kept active.
    pub(super) first: Option<Signal>,
    /// What the application has been asked for.
    pub(super) asked: Option<Part>,
    /// The far end has seized before us, and may have given up before us too. It is true once a seizure has
    /// been reported under our own request as well.
    pub(super) late_seizure: Option<bool>,
    /// An answer that came before the result, and when it was detected.
    pub(super) answer: Option<Option<Timestamp>>,
    /// The gateway has been asked whether that result is on its way.
    pub(super) awaits_result: bool,
    /// When its last signal left for the gateway. Until it has, when it was queued.
    pub(super) played: Time,
    /// That was one tone, and nothing has been reported since. The next report then follows it closely.
    pub(super) awaits_reply: bool,
    pub(super) lag: Lag,
    /// When the far register may give up waiting for that signal, until it is known to have gone.
    pub(super) tone_due: Option<Time>,
    /// Signals that the gateway has yet to take.
    pub(super) unconfirmed_tones: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    Collecting,
    /// The caller waits for the decision on end-to-end signalling.
    Held,
    /// The caller waits for the outcome.
    Whole,
    /// The last signal is being sent.
    Closing,
    Pausing,
}

pub(super) struct Receiving {
    pub(super) register: Box<dyn Collector>,
    pub(super) seized: Option<Timestamp>,
    pub(super) call: Option<CallKey>,
    pub(super) stage: Stage,
    /// It is given as soon as the caller waits for it.
    pub(super) outcome: Option<Outcome>,
    pub(super) pass: Option<Repeat>,
    /// What the application has asked for last, to be done once the sequence is over.
    pub(super) request: Option<Request>,
    /// Why the call has ended, if that was after its acceptance.
    pub(super) late_cause: Option<Cause>,
    /// It has been offered, or its refusal has been given a record.
    pub(super) is_recorded: bool,
    /// The application's own choice from group B.
    pub(super) result_tone: Option<Tone>,
    pub(super) double_answer: Option<DoubleAnswer>,
    pub(super) lag: Lag,
    /// When it was seized, or when silence was last taken to end a number.
    pub(super) prompted: Time,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Called {
    pub(super) call: CallKey,
    pub(super) is_answered: bool,
    /// We have cleared back, and may answer again.
    pub(super) is_suspended: bool,
    pub(super) double_answer: Option<DoubleAnswer>,
}

impl Called {
    pub(super) fn new(call: CallKey) -> Self {
        Self { call, is_answered: false, is_suspended: false, double_answer: None }
    }
}

/// A clear back that has not ended the call yet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Break {
    pub(super) since: Time,
    pub(super) detected: Option<Timestamp>,
    /// It has outlasted a metering pulse, and the application has been told.
    pub(super) is_suspension: bool,
    /// It is a forced release, so no answer can follow but that of a metering pulse.
    pub(super) is_forced: bool,
}

#[derive(Debug)]
pub(super) struct Calling {
    pub(super) call: CallKey,
    pub(super) cleared: Option<Break>,
    pub(super) pulses: u32,
    /// Its events include forced release, which the gateway may yet refuse.
    pub(super) awaits_forced_release: bool,
}

impl Calling {
    pub(super) fn new(call: CallKey, awaits_forced_release: bool) -> Self {
        Self { call, cleared: None, pulses: 0, awaits_forced_release }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_idle_circuit_takes_at_most_40_bytes() {
        // The last is its place in the ring for hunting by longest idle.
        assert!(size_of::<(State, Flags)>() + size_of::<crate::pool::Slot>() + size_of::<[u32; 2]>() <= 40);
    }
}
