//! Plain values that every part shares: events, causes, records, settings and errors.

mod address;
mod adoption;
pub(crate) mod block;
mod cause;
mod config;
mod counters;
mod detail;
mod error;
mod event;
mod gateway;
mod keypad;
mod keys;
mod meter_notes;
#[cfg_attr(not(feature = "metrics"), path = "metrics_off.rs")]
pub(crate) mod metrics;
mod notes;
mod packages;
mod profile;
mod profile_builder;
mod record;
mod refusal;
mod serial;
mod services;
mod snapshot;
mod sound;
mod time;
mod waiter;

pub use address::{Address, Number};
pub use adoption::{Adoptee, Adoption, FoundContext, FoundRtp};
pub use cause::Cause;
pub use config::GatewayConfig;
pub(crate) use config::mid_key;
pub use counters::{Counters, GatewayCounters};
pub use detail::{Detail, Special};
pub use error::{ConfigError, Error};
pub use event::{CallEvent, CallState, Charging, Direction, Party, Release, Request, Supervision};
pub use gateway::{GatewayEvent, GatewayStatus};
pub(crate) use gateway::{GatewayInfo, Service};
pub use keypad::Keypad;
pub use keys::{CallKey, Kind, PortKey, Ports};
pub(crate) use keys::{GatewayKey, GroupKey, PerPort, PortKeys, PortTable, Table};
pub use meter_notes::MeterNotes;
pub(crate) use notes::CallNotes;
pub use packages::{MissingPackage, Packages};
pub use profile::{Dialect, EmptySignals, Encoding, Profile, Timing, TrunkDigits};
pub use record::{CallRecord, Evidence, LiveCall};
pub use refusal::Refusal;
pub use services::{Collected, Key, Media, Quality, Transferred};
pub use snapshot::{
    Activity, DialectSnapshot, GatewaySnapshot, GroupKind, GroupSnapshot, Snapshot, TerminationSnapshot,
};
pub use sound::{Played, Sound, Tone};
pub use time::Time;
pub(crate) use time::Timers;
pub(crate) use waiter::Recipient;
pub use waiter::Waiter;
