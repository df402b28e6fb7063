//! What can go wrong in using a controller.

use std::sync::Arc;

use super::cause::Cause;
use super::event::Release;
use mgc_codec::digit_map::DigitMapError;
use mgc_codec::message::{ErrorCode, ErrorDescriptor, InvalidText, Mid, TerminationId};

/// A request that was not carried out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The gateway answered with an error.
    #[error("{gateway}{}: {error}", .termination.as_ref().map_or(String::new(), |id| format!(", {id}")))]
    #[non_exhaustive]
    Refused {
        /// The gateway's name.
        gateway: Arc<str>,
        /// The termination that the command was for.
        termination: Option<TerminationId>,
        /// The gateway's error.
        error: ErrorDescriptor,
    },
    /// The gateway did not reply in time, or restarted first. **The command may have been executed.**
    #[error("{gateway} did not reply; the command may have been executed")]
    #[non_exhaustive]
    NoReply {
        /// The gateway's name.
        gateway: Arc<str>,
    },
    /// The gateway's reply lacks what was asked for.
    #[error("{gateway} replied without {missing}")]
    #[non_exhaustive]
    IncompleteReply {
        /// The gateway's name.
        gateway: Arc<str>,
        /// What it lacks.
        missing: &'static str,
    },
    /// A range of terminations is malformed.
    #[error(transparent)]
    Text(#[from] InvalidText),
    /// A termination is not one of the group's.
    #[error("{termination} on {gateway} is not in this group")]
    #[non_exhaustive]
    NotInGroup {
        /// The gateway's name.
        gateway: Arc<str>,
        /// The termination.
        termination: TerminationId,
    },
    /// The gateway has none of a group's terminations.
    #[error("{gateway} has none of the terminations {range}")]
    #[non_exhaustive]
    UnknownRange {
        /// The gateway's name.
        gateway: Arc<str>,
        /// The range that the group was attached with.
        range: Arc<str>,
    },
    /// A line or circuit cannot be used now.
    #[error("{termination} on {gateway} is out of service")]
    #[non_exhaustive]
    OutOfService {
        /// The gateway's name.
        gateway: Arc<str>,
        /// The termination.
        termination: TerminationId,
    },
    /// The request does not fit in one message.
    #[error("the request does not fit in one message")]
    TooLarge,
    /// The call's data block would not fit its gateway's limit, once the call is answered and has a peer.
    #[error("the data block would have {size} octets, and the gateway takes {limit}")]
    #[non_exhaustive]
    BlockTooLarge {
        /// What it would have.
        size: usize,
        /// What it may have.
        limit: usize,
    },
    /// The call, or the other call, has ended.
    #[error("the call has ended")]
    #[non_exhaustive]
    CallEnded {
        /// How, unless it is only the other call that has.
        release: Option<Release>,
    },
    /// A session description has no stream, or none that is enabled. The call's audio is as it was.
    #[error("the session description has no stream")]
    NoMedia,
    /// An offer has no codec that the gateway may use, or an answer none that was offered. The call's audio is as it
    /// was, unless it is the gateway that has answered so.
    #[error("the two sides have no codec in common")]
    NoCommonCodec,
    /// Two calls on different gateways cannot share a context.
    #[error("the calls are on different gateways")]
    DifferentGateways,
    /// The line, the circuit or the call cannot do that, or not now. It is as it was.
    #[error("{reason}")]
    #[non_exhaustive]
    NotPossible {
        /// Why not.
        reason: &'static str,
    },
    /// The gateway has been removed, or the group detached.
    #[error("the gateway or the group has been removed")]
    Removed,
    /// New settings are wrong. The old ones stay.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// Too much work is waiting. Nothing was sent.
    #[error("the controller is overloaded")]
    Overloaded,
    /// The controller has stopped.
    #[error("the controller has stopped")]
    Stopped,
}

impl Error {
    /// The call's handle adds the release.
    pub(crate) const CALL_ENDED: Self = Self::CallEnded { release: None };

    #[doc(hidden)]
    pub const fn not_possible(reason: &'static str) -> Self {
        Self::NotPossible { reason }
    }

    /// The H.248 error code, if the gateway gave one.
    pub fn code(&self) -> Option<ErrorCode> {
        match self {
            Self::Refused { error, .. } => Some(error.code),
            _ => None,
        }
    }

    /// The cause to release a call with that cannot go on after this error.
    pub fn cause(&self) -> Cause {
        match self {
            Self::Refused { error, .. } => error.code.into(),
            Self::CallEnded { release: Some(release) } => release.cause,
            Self::NoMedia | Self::NoCommonCodec => Cause::BEARER_NOT_IMPLEMENTED,
            Self::NotPossible { .. } => Cause::SERVICE_NOT_IMPLEMENTED,
            Self::Removed => Cause::NETWORK_OUT_OF_ORDER,
            Self::Overloaded => Cause::SWITCH_CONGESTION,
            _ => Cause::TEMPORARY_FAILURE,
        }
    }
}

/// A controller, gateway, or group of lines or trunks that cannot be set up as described.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// An mId, a range of terminations or a number is malformed.
    #[error(transparent)]
    Text(#[from] InvalidText),
    /// A digit map is malformed.
    #[error(transparent)]
    DigitMap(#[from] DigitMapError),
    /// The controller was started with no transport.
    #[error("the controller needs a transport")]
    NoTransport,
    /// The controller was started outside a tokio runtime.
    #[error("the controller must be started within a tokio runtime")]
    NoRuntime,
    /// A gateway names a transport that the controller does not have.
    #[error("the controller has no transport named {0:?}")]
    UnknownTransport(String),
    /// The mId holds no IP address, and none was given, so the gateway could be neither reached nor believed.
    #[error("gateway {0} needs an address, since its mId holds none")]
    NoAddress(Mid),
    /// The controller already has a gateway with this mId.
    #[error("there is already a gateway with the mId {0}")]
    DuplicateGateway(Mid),
    /// A termination is already in another group.
    #[error("{termination} on {gateway} is already attached")]
    #[non_exhaustive]
    AlreadyAttached {
        /// The gateway's name.
        gateway: Arc<str>,
        /// The first termination that is in both groups.
        termination: TerminationId,
    },
    /// The gateway has been removed, or is about to be.
    #[error("the gateway has been removed")]
    Removed,
    /// A setting is out of range, or at odds with another.
    #[error("{setting} {requirement}")]
    #[non_exhaustive]
    Setting {
        /// The setting.
        setting: &'static str,
        /// What it must be.
        requirement: &'static str,
    },
    /// The controller has stopped.
    #[error("the controller has stopped")]
    Stopped,
}

impl ConfigError {
    #[doc(hidden)]
    pub fn setting(setting: &'static str, requirement: &'static str) -> Self {
        Self::Setting { setting, requirement }
    }

    /// The first of these rules that does not hold, each given with its setting and its requirement.
    #[doc(hidden)]
    pub fn unless(rules: impl IntoIterator<Item = (bool, &'static str, &'static str)>) -> Result<(), Self> {
        match rules.into_iter().find(|(holds, ..)| !holds) {
            Some((_, setting, requirement)) => Err(Self::Setting { setting, requirement }),
            None => Ok(()),
        }
    }
}

impl From<std::convert::Infallible> for ConfigError {
    fn from(never: std::convert::Infallible) -> Self {
        match never {}
    }
}
