//! A call that an audit has found, on its way from recovery to the machine that takes it over.

use std::time::Duration;

use mgc_codec::message::{ContextId, ItemName, RequestId, TerminationId};
use mgc_codec::sdp::Sdp;

use super::block::Entry;
use super::event::{CallState, Direction};
use super::keys::CallKey;

/// A context on a gateway.
#[derive(Clone, Copy, Debug)]
pub struct FoundContext {
    /// Its id.
    pub id: ContextId,
    /// Whether every termination in it is known.
    pub is_listed: bool,
}

/// An RTP termination on a gateway.
#[derive(Clone, Debug)]
pub struct FoundRtp {
    /// Its id.
    pub id: TerminationId,
    /// Its Local descriptor.
    pub local: Option<Sdp>,
}

/// One call to take over.
#[derive(Clone, Debug)]
pub struct Adoptee {
    /// Its line or circuit.
    pub termination: TerminationId,
    /// The context that this is in.
    pub place: FoundContext,
    /// The call's own context, which is another for a call on hold. That one may have none.
    pub context: Option<FoundContext>,
    /// What its block says.
    pub entry: Entry,
    /// The octets of that block; 0 if only its peer's block tells of it.
    pub block_size: u8,
    /// How far its other leg had come, if that is further.
    pub catches_up_to: Option<CallState>,
    /// Its RTP termination.
    pub rtp: Option<FoundRtp>,
    /// The id of the events that are armed, if the gateway has said.
    pub request_id: Option<RequestId>,
    /// Whether `ctyp/dtone` is among them.
    pub reports_data_tones: bool,
    /// Those of them that stop its signals, for want of KeepActive, if the gateway has said.
    pub stopping_events: Option<Vec<ItemName>>,
    /// The signals that are playing, if the gateway has said.
    pub signals: Option<Vec<ItemName>>,
    /// Whether this end's line signal is the answer, if the gateway has said.
    pub has_answered: Option<bool>,
    /// Whether the line or the far end is on-hook, if that is known.
    pub is_on_hook: Option<bool>,
    /// How long the termination has been in its context, if the gateway has said (`nt/dur`).
    pub in_context: Option<Duration>,
    /// The gateway's count of metering pulses.
    pub pulses: Option<u64>,
    /// Those of them since its last periodic report.
    pub pulses_since_report: Option<u64>,
}

/// What a machine is told of a call that it takes over.
#[derive(Debug)]
pub struct Adoption {
    /// The call, which is attached already.
    pub call: CallKey,
    /// All that is known of it.
    pub found: Adoptee,
}

impl Adoption {
    /// Whether the line or the far end has placed the call.
    pub fn is_incoming(&self) -> bool {
        self.found.entry.direction == Direction::Incoming
    }

    /// The first octet of its notes.
    pub fn flags(&self) -> u8 {
        self.found.entry.notes.first().copied().unwrap_or_default()
    }
}
