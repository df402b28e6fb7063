//! The one owner of every termination and context.
//!
//! H.248 replaces an Events, Signals or LocalControl descriptor whole, so two features that each sent their
//! own would undo each other. Machines and calls therefore only say what they want. At the end of a turn
//! the difference between that and what the gateway has is [planned](Core::plan) as one transaction, and
//! its reply is [concluded](Core::conclude) command by command.
//!
//! One transaction at most is outstanding per termination (H.248.1 9.1) and per context. The second rule
//! is what makes a context id safe to use: a gateway reuses an id as soon as its context is empty.

mod conclude;
mod place;
mod plan;
mod port;
mod wanted;

use std::time::Duration;

pub(super) use plan::{Unit, Work};
pub(super) use port::Port;

#[cfg(doc)]
use super::Core;
use super::{CallKey, ConnectionKey, GatewayKey, PortKey, Remote, RtpKey, Time, Waiter};
use crate::message::{ContextId, TerminationId};
use crate::sdp::Sdp;

/// A context as the calls in it need it, whether or not the gateway has it yet, or still.
pub(super) struct Connection {
    pub(super) gateway: GatewayKey,
    pub(super) context: Option<ContextId>,
    /// Those that are in it, should be, or may be.
    pub(super) ports: Vec<PortKey>,
    pub(super) rtps: Vec<RtpKey>,
    /// The calls that use it.
    pub(super) calls: usize,
    /// Pairs of calls that wait until both are in it.
    pub(super) joins: Vec<([CallKey; 2], Waiter<()>)>,
    /// It may hold terminations whose ids are not known, so it is emptied with a wildcard.
    littered: bool,
    pub(super) busy: bool,
    queued: bool,
    /// Runs after the gateway has refused a Subtract.
    retry: Option<Time>,
    retry_wait: Duration,
}

impl Connection {
    /// For a context that an audit has found.
    pub(super) fn found(gateway: GatewayKey, is_listed: bool) -> Self {
        Self { littered: !is_listed, ..Self::new(gateway) }
    }

    pub(super) fn new(gateway: GatewayKey) -> Self {
        Self {
            gateway,
            context: None,
            ports: Vec::new(),
            rtps: Vec::new(),
            calls: 0,
            joins: Vec::new(),
            littered: false,
            busy: false,
            queued: false,
            retry: None,
            retry_wait: Duration::from_millis(500),
        }
    }
}

/// An RTP termination.
pub(super) struct Rtp {
    pub(super) call: CallKey,
    pub(super) connection: ConnectionKey,
    /// Set once the gateway has created it.
    pub(super) id: Option<TerminationId>,
    pub(super) wanted: bool,
    pub(super) local: Option<Sdp>,
    /// Kept only until the gateway has it.
    pub(super) remote: Option<Box<Remote>>,
    /// The gateway does not have `remote` yet.
    pub(super) dirty: bool,
    /// They get the local description once the gateway has all that is wanted.
    pub(super) waiters: Vec<Waiter<Sdp>>,
}
