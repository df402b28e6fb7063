//! The core of the `mgc` H.248 controller: messages and their encodings, digit maps, packages,
//! transactions, gateway associations, contexts, and the call interface that every line and trunk shares.
//!
//! Most programs depend on `mgc`, which re-exports this crate together with lines and trunks, and whose
//! documentation is the guide. This crate alone is enough to read and write messages, and to send any
//! command to a gateway.

mod associations;
mod calls;
mod contexts;
mod dialect;
mod engine;
mod handles;
pub mod limits;
mod model;
mod terminations;
mod transactions;
pub mod transport;

pub use handles::{
    Applicant, Applicants, BridgeRecord, Call, Controller, ControllerBuilder, Flow, Gateway, GatewayEvents,
    RefusedCalls, Shutdown, Tapped, bridge, connect,
};
#[doc(inline)]
pub use mgc_codec::{ber, digit_map, message, package, sdp, text};
pub use model::{
    Activity, Address, CallEvent, CallRecord, CallState, Cause, Charging, ConfigError, Counters, Detail,
    Dialect, DialectSnapshot, Direction, EmptySignals, Encoding, Error, Evidence, GatewayConfig,
    GatewayCounters, GatewayEvent, GatewaySnapshot, GatewayStatus, GroupKind, GroupSnapshot, LiveCall,
    MissingPackage, Number, Packages, Party, Profile, Release, Snapshot, Special, Supervision,
    TerminationSnapshot, Timing, TrunkDigits,
};
/// The type of a call's id, from version 1 of the `uuid` crate.
pub use uuid::Uuid;

/// What a call can do while it lasts: play, collect, transfer, talk with two, and carry a fax. Most of it is methods of
/// [`Call`], which take and give these types.
pub mod services {
    pub use mgc_codec::package::ctyp::DataTone;

    pub use crate::handles::{Bridge, set_media, three_way};
    pub use crate::model::{Collected, Key, Media, Played, Quality, Sound, Tone, Transferred};
}

/// How the line, trunk and recovery crates plug into the controller. It is no part of the stable interface: those
/// crates depend on this exact version.
#[doc(hidden)]
pub mod machine {
    pub use mgc_codec::serde_as_value;
    pub use serde_json;

    pub use crate::dialect::Form;
    pub use crate::engine::{Core, GroupSettings, GroupSpec, Machine, Need, PortStatus, tone_for};
    pub use crate::handles::{AuditRequest, Group, Offers, RecoveryHandle};
    pub use crate::model::block::{Block, BlockFormat, Entry, Peer, Unreadable};
    pub use crate::model::{
        Adoptee, Adoption, CallKey, FoundContext, FoundRtp, Keypad, Kind, MeterNotes, PortKey, Ports,
        Refusal, Request, Time, Waiter,
    };
    pub use crate::terminations::{Input, Report, Step, Tag, TimerSlot, Watch};
}
