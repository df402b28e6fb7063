//! What the gateways hold. Its JSON is stored data: a field may be added, and none may change.

use mgc_core::machine::{Block, Unreadable};
use mgc_core::message::TerminationId;
use serde::{Deserialize, Serialize};

const FORMAT: u32 = 1;

/// The values of `nels` and `fels`, in the order of their numbers (H.248.25 6.1).
pub(crate) const LINE_STATES: [&str; 4] = ["Idle", "Seize", "SeizeAck", "Answer"];

/// What the gateways held at one time.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Audit {
    format: u32,
    /// For how many seconds those that have not answered have been waited for.
    #[serde(default)]
    pub waited_s: u64,
    /// The gateways.
    pub gateways: Vec<GatewayAudit>,
}

/// What one gateway held.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GatewayAudit {
    /// What the controller calls it.
    pub name: String,
    /// Its mId.
    pub mid: String,
    /// Whether every audit of it was answered.
    pub has_answered: bool,
    /// One that is not listed is unknown, not idle.
    pub terminations: Vec<TerminationAudit>,
}

/// What a termination is attached as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TerminationKind {
    /// An analog line.
    Line,
    /// A CAS or R2 circuit.
    Trunk,
    /// Nothing: it is for RTP, or in no group.
    Other,
}

/// What one termination held. `None` is what the gateway did not say.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TerminationAudit {
    /// Its id.
    pub id: TerminationId,
    /// What it is attached as.
    pub kind: TerminationKind,
    /// Its context; `None` is the null context.
    pub context: Option<u32>,
    /// Its context may have terminations that the audit lacks, since the gateway would not list them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_unlisted: bool,
    /// The controller that made the audit was using it, so there is nothing to recover.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_in_use: bool,
    /// `MGCInfo/db`, in hexadecimal in JSON.
    #[serde(default, with = "hex::serde", skip_serializing_if = "Vec::is_empty")]
    pub block: Vec<u8>,
    /// `bcas/nels`: `Idle`, `Seize`, `SeizeAck`, `Answer`, or whatever else the gateway said.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nels: Option<String>,
    /// `bcas/fels`, in the same words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fels: Option<String>,
    /// The hook of a line, or of a far end that has no `fels`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub is_on_hook: Option<bool>,
    /// The events that are armed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub events: Option<Vec<String>>,
    /// Those of them that stop its signals, for want of KeepActive.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stopping_events: Option<Vec<String>>,
    /// Their request id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request_id: Option<u32>,
    /// The signals that are playing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signals: Option<Vec<String>>,
    /// The SDP of its Local descriptor.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub local: Option<String>,
    /// The SDP of its Remote descriptor.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub remote: Option<String>,
    /// `amet/cpc`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pulses: Option<u64>,
    /// `amet/pcslr`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pulses_since_report: Option<u64>,
    /// `nt/dur`, in milliseconds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub in_context_ms: Option<u64>,
}

/// A termination's audit, with its block read.
pub(crate) struct Found {
    pub(crate) audit: TerminationAudit,
    pub(crate) block: Option<Result<Block, Unreadable>>,
}

/// Why a saved audit cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AuditError {
    /// It is of a later format.
    #[error("the audit is of format {0}, and this version reads up to {FORMAT}")]
    Format(u32),
    /// It is not the JSON of an audit. The error has the line and the column.
    #[error("not an audit: {0}")]
    Json(Box<dyn std::error::Error + Send + Sync>),
}

impl Audit {
    pub(crate) fn new(gateways: Vec<GatewayAudit>) -> Self {
        Self { format: FORMAT, waited_s: 0, gateways }
    }

    /// Reads one that was saved as JSON. Fields that it does not know are passed over.
    pub fn from_json(text: &str) -> Result<Self, AuditError> {
        #[derive(Deserialize)]
        struct Header {
            format: u32,
        }
        let (text, wrong) = (text.trim_start_matches('\u{feff}'), |error| AuditError::Json(Box::new(error)));
        match serde_json::from_str::<Header>(text).map_err(wrong)?.format {
            FORMAT => serde_json::from_str(text).map_err(wrong),
            other => Err(AuditError::Format(other)),
        }
    }
}

impl TerminationAudit {
    /// `fels`, unless the gateway has a word of its own for it.
    pub(crate) fn far_state(&self) -> Option<&str> {
        self.fels.as_deref().filter(|state| LINE_STATES.contains(state))
    }

    pub(crate) fn new(id: TerminationId, context: Option<u32>) -> Self {
        Self {
            id,
            kind: TerminationKind::Other,
            context,
            is_unlisted: false,
            is_in_use: false,
            block: Vec::new(),
            nels: None,
            fels: None,
            is_on_hook: None,
            events: None,
            stopping_events: None,
            request_id: None,
            signals: None,
            local: None,
            remote: None,
            pulses: None,
            pulses_since_report: None,
            in_context_ms: None,
        }
    }
}
