//! The core of the `mgc` H.248 controller: messages and their encodings, digit maps, packages,
//! transactions, gateway associations, contexts, and the call interface that every line and trunk shares.
//!
//! Most programs depend on `mgc`, which re-exports this crate together with lines and trunks, and whose
//! documentation is the guide. This crate alone is enough to read and write messages, and to send any
//! command to a gateway.

mod call;
mod controller;
mod dialect;
mod engine;
mod error;
pub mod limits;
mod meter_notes;
mod refusal;
pub mod transport;

pub use call::{
    Address, BridgeRecord, Call, CallEvent, CallRecord, CallState, Cause, Charging, Detail, Direction,
    Number, Party, Release, Special, Supervision, bridge, connect,
};
pub use controller::{
    Activity, Applicant, Applicants, Controller, ControllerBuilder, Counters, Dialect, EmptySignals,
    Encoding, Flow, Gateway, GatewayConfig, GatewayCounters, GatewayEvent, GatewayEvents, GatewaySnapshot,
    GatewayStatus, GroupKind, GroupSnapshot, MissingPackage, Packages, Profile, Shutdown, Snapshot, Tapped,
    TerminationSnapshot, Timing, TrunkDigits,
};
pub use error::{ConfigError, Error};
#[doc(inline)]
pub use mgc_codec::{ber, digit_map, message, package, sdp, text};
/// The type of a call's id, from version 1 of the `uuid` crate.
pub use uuid::Uuid;

/// How the line and trunk crates plug into the controller. It is no part of the stable interface: those
/// crates depend on this exact version.
#[doc(hidden)]
pub mod machine {
    pub use crate::call::block::{Block, BlockFormat, Entry, Peer, Unreadable};
    pub use crate::controller::{Group, Offers, RecoveryHandle};
    pub use crate::dialect::Form;
    pub use crate::engine::{
        Adoptee, Adoption, AuditRequest, CallKey, Core, FoundContext, FoundRtp, GroupSpec, Input, Kind,
        Machine, Need, PortKey, PortStatus, Ports, Report, Request, Step, Tag, Time, TimerSlot, Waiter,
        Watch, is_not_there, is_unsupported, tone_for,
    };
    pub use crate::meter_notes::MeterNotes;
    pub use crate::refusal::Refusal;
}
