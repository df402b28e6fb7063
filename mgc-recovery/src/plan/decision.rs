//! Decisions as the application and the operator see them.

use std::fmt;
use std::time::SystemTime;

use mgc_core::message::TerminationId;
use mgc_core::{CallState, Direction};
use serde::{Serialize, Serializer};
use uuid::Uuid;

/// What becomes of one call, or of terminations that are in none.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Decision {
    /// What is done.
    pub verdict: Verdict,
    /// Why.
    pub reason: Reason,
    /// The legs that the blocks describe, incoming ones first.
    pub legs: Vec<Leg>,
    /// Every termination that it is about.
    pub terminations: Vec<Place>,
}

/// What is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The call goes to the application.
    Adopt,
    /// The terminations are subtracted and made idle.
    Release,
    /// An idle termination is set up anew, which makes its line signal idle.
    Realign,
    /// Nothing yet: it is decided when more is known, or when the grace time is over.
    Wait,
    /// Nothing, and its lines and circuits are not used while it lasts.
    LeaveAlone,
}

/// Why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each has its text")]
pub enum Reason {
    #[error("the call is in progress")]
    InProgress,
    #[error("a party has hung up")]
    HungUp,
    #[error("it was still being set up")]
    SettingUp,
    #[error("its other half has been released")]
    PeerGone,
    #[error("the gateway of its other half has not answered")]
    PeerUnknown,
    #[error("its line or circuit is in no group")]
    NotAttached,
    #[error("it belongs to no call")]
    Orphan,
    #[error("it has no call, and its line signal is not idle")]
    LineStatesDisagree,
    #[error("its block is another controller's")]
    ForeignBlock,
    #[error("its block is of a later version")]
    LaterBlock,
    #[error("its block is corrupt")]
    CorruptBlock,
    #[error("it has no block, and may be a call")]
    NoBlock,
    #[error("its release was asked for")]
    Requested,
}

/// A termination on a gateway.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// The gateway's name.
    pub gateway: String,
    /// The termination.
    pub termination: TerminationId,
}

impl Place {
    /// A termination on the gateway of this name.
    pub fn new(gateway: &str, termination: TerminationId) -> Self {
        Self { gateway: gateway.into(), termination }
    }
}

/// One leg of a call, as its block has it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Leg {
    /// The id that the call had.
    pub id: Uuid,
    /// Its line or circuit.
    #[serde(flatten)]
    pub place: Place,
    /// Who placed it.
    pub direction: Direction,
    /// How far it had come.
    pub state: CallState,
    /// When it was answered. JSON has `answered_at_ms`, in milliseconds from 1970. No gateway says when a call
    /// ended during an outage.
    #[serde(rename = "answered_at_ms", serialize_with = "milliseconds")]
    pub answered_at: Option<SystemTime>,
    /// It was accepted as free of charge.
    pub is_free: bool,
    /// The metering pulses that its line has had in the whole call.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pulses: Option<u64>,
    /// The application's own octets, in hexadecimal in JSON.
    #[serde(with = "hex::serde")]
    pub data: Vec<u8>,
}

fn milliseconds<S: Serializer>(time: &Option<SystemTime>, serializer: S) -> Result<S::Ok, S::Error> {
    let since = time.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
    since.map(|since| since.as_millis() as u64).serialize(serializer)
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.gateway, self.termination)
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Adopt => "adopt",
            Self::Release => "release",
            Self::Realign => "realign",
            Self::Wait => "wait",
            Self::LeaveAlone => "leave alone",
        })
    }
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.verdict.fmt(f)?;
        self.terminations.iter().try_for_each(|place| write!(f, " {place}"))?;
        write!(f, ": {}", self.reason)
    }
}
