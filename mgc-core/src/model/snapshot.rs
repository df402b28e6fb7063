//! What every line and circuit is doing.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::counters::{Counters, GatewayCounters};
use super::gateway::GatewayStatus;
use super::serial;
use mgc_codec::message::{ProfileName, TerminationId};

/// The whole controller, from [`Controller::snapshot`](crate::Controller::snapshot). It holds no telephone number.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Snapshot {
    /// Its totals.
    pub counters: Counters,
    /// In the order in which they were added.
    pub gateways: Vec<GatewaySnapshot>,
}

/// One gateway at one instant.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GatewaySnapshot {
    /// Its [name](crate::Gateway::name).
    pub name: String,
    /// Where it stands.
    pub status: GatewayStatus,
    /// Whether the application has [blocked](crate::Gateway::block) it. It is serialised only if true.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub blocked: bool,
    /// Its totals.
    pub counters: GatewayCounters,
    /// In the order in which they were attached.
    pub groups: Vec<GroupSnapshot>,
    /// The ServiceChange profile that it last registered with.
    pub profile: Option<ProfileName>,
    /// What it lacks.
    pub dialect: DialectSnapshot,
}

/// The optional forms and items that are not sent to a gateway, by their names in `docs/gateways.md`. They come from
/// its [`Profile`](crate::Profile), its package audit, its refusals and its silence.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DialectSnapshot {
    /// What its lines lack.
    #[serde(deserialize_with = "serial::names")]
    pub lines: Vec<&'static str>,
    /// What its circuits lack.
    #[serde(deserialize_with = "serial::names")]
    pub circuits: Vec<&'static str>,
    /// What its RTP terminations lack.
    #[serde(deserialize_with = "serial::names")]
    pub rtp: Vec<&'static str>,
}

/// One group of lines, or one trunk group.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GroupSnapshot {
    /// The name in its configuration, or else its range of terminations.
    pub name: String,
    /// What its terminations are.
    pub kind: GroupKind,
    /// In the order of its range.
    pub terminations: Vec<TerminationSnapshot>,
}

/// What the terminations of a group are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GroupKind {
    /// Analog lines.
    Lines,
    /// Circuits, of CAS or R2.
    Trunks,
}

/// One line or circuit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TerminationSnapshot {
    /// Its id.
    pub termination: TerminationId,
    /// What it is doing.
    pub state: Activity,
    /// The [id](crate::Call::id) of the call whose audio it carries. A caller who is still dialling has none.
    pub call: Option<Uuid>,
    /// The number of its context on the gateway, if it is in one.
    pub context: Option<u32>,
}

/// What a line or a circuit is doing, in terms that fit both. Its group tells more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Activity {
    /// It or its gateway cannot be used, or recovery has yet to audit it.
    OutOfService,
    /// It is free for a call.
    Idle,
    /// It is seized, dialling, ringing or in a call.
    Busy,
    /// Its call is over, and it is not free yet.
    Clearing,
    /// The application has blocked it or its gateway, and it has no call.
    Blocked,
    /// The far end has blocked it.
    BlockedByFarEnd,
    /// It is left out until it behaves: a circuit that has failed, or a line that was left off-hook.
    Quarantined,
}
