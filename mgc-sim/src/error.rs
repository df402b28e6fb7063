//! What goes wrong: for the simulator's user, and for the controller under test.

use std::fmt;

use mgc_core::message::{ErrorCode, ErrorDescriptor, InvalidText, TerminationId, Version};

/// Why the simulator could not do what it was asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SimError {
    /// An id, or a pattern of ids, is malformed.
    #[error(transparent)]
    InvalidId(#[from] InvalidText),
    /// An id is provisioned twice, or starts with `rtp/`, which is kept for ephemeral terminations.
    #[error("the id {0} is already taken")]
    IdTaken(TerminationId),
    /// The gateway has no such termination, or none that matches.
    #[error("the gateway has no termination {0}")]
    UnknownTermination(TerminationId),
    /// A phone was asked for on something other than a line.
    #[error("{0} is not a line")]
    NotALine(TerminationId),
    /// An exchange was asked for on something other than a trunk.
    #[error("{0} is not a trunk")]
    NotATrunk(TerminationId),
    /// The simulator has no package, item, error code, lack or way of refusing of this name.
    #[error("the simulator knows no {0}")]
    UnknownName(String),
    /// A circuit is in use, is wired already, or has no counterpart with its signalling on the same runtime.
    #[error("{0} cannot be wired")]
    CannotWire(TerminationId),
    /// The version is not 1, 2 or 3.
    #[error("H.248 has no version {0}")]
    UnknownVersion(Version),
    /// The gateway was started outside a tokio runtime.
    #[error("a gateway must be started inside a tokio runtime")]
    NoRuntime,
    /// 65,535 gateways are running on this runtime already.
    #[error("too many gateways are running")]
    TooManyGateways,
    /// What was awaited had not happened after 120 seconds of tokio's time.
    #[error("gave up waiting on {0}")]
    TimedOut(TerminationId),
    /// An [`RtpParty`](crate::RtpParty) was given SDP with no stream that it can use, or with several sessions.
    #[error("the session description is not acceptable")]
    NotAcceptable,
}

/// An error that the gateway answered with.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refusal {
    /// The code.
    pub code: ErrorCode,
    /// The text that went with the code.
    pub detail: String,
    /// The request, up to its first 4096 bytes.
    pub request: String,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "error {}: {}, in reply to {}", self.code, self.detail, self.request.escape_debug())
    }
}

/// A result whose error goes to the controller.
pub(crate) type Checked<T> = Result<T, ErrorDescriptor>;

pub(crate) fn refuse<T>(code: ErrorCode, detail: impl fmt::Display) -> Checked<T> {
    let detail: String = detail.to_string().chars().filter(char::is_ascii).take(200).collect();
    Err(ErrorDescriptor::new(code, &detail))
}
