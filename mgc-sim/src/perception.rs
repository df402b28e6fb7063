//! What phones and exchanges notice.

use std::fmt;

use mgc_core::message::TerminationId;

/// A call progress tone (H.248.1 E.7).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tone {
    /// `cg/dt`
    Dial,
    /// `cg/rt`
    Ringback,
    /// `cg/bt`
    Busy,
    /// `cg/ct`
    Congestion,
    /// `cg/sit`
    SpecialInformation,
    /// `cg/wt`
    Warning,
    /// `cg/prt`
    PayphoneRecognition,
    /// `cg/cw`
    CallWaiting,
    /// `cg/cr`
    CallerWaiting,
}

impl fmt::Display for Tone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Dial => "dial tone",
            Self::Ringback => "ringback tone",
            Self::Busy => "busy tone",
            Self::Congestion => "congestion tone",
            Self::SpecialInformation => "special information tone",
            Self::Warning => "warning tone",
            Self::PayphoneRecognition => "payphone recognition tone",
            Self::CallWaiting => "call waiting tone",
            Self::CallerWaiting => "caller waiting tone",
        })
    }
}

/// One thing that a phone or an exchange notices.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Perception {
    /// The phone starts or stops ringing.
    Ringing(bool),
    /// A tone starts, or with `None` stops.
    Tone(Option<Tone>),
    /// The gateway seizes the circuit (`bcas/sz`).
    Seized,
    /// The gateway acknowledges a seizure (`bcas/sza`).
    Wink,
    /// The exchange receives this digit map symbol.
    Digit(char),
    /// The gateway answers (`bcas/ans`).
    Answered,
    /// The gateway clears (`bcas/idle`).
    Idle,
}

impl fmt::Display for Perception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ringing(true) => f.write_str("ringing"),
            Self::Ringing(false) => f.write_str("ringing stops"),
            Self::Tone(Some(tone)) => tone.fmt(f),
            Self::Tone(None) => f.write_str("tone stops"),
            Self::Seized => f.write_str("seized"),
            Self::Wink => f.write_str("wink"),
            Self::Digit(symbol) => write!(f, "digit {symbol}"),
            Self::Answered => f.write_str("answered"),
            Self::Idle => f.write_str("idle"),
        }
    }
}

/// An item of [`SimGateway::watch`](crate::SimGateway::watch).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Observation {
    /// The line or circuit.
    pub termination: TerminationId,
    /// What its phone or exchange noticed.
    pub perception: Perception,
}

impl fmt::Display for Observation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.termination, self.perception)
    }
}
