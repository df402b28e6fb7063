//! Channel-associated signalling trunks for the `mgc` H.248 controller (H.248.25 and H.248.29).
//!
//! Start at [`TrunkGroup`], or at [`BearerGroup`] for circuits whose signalling is the application's own.

mod basic;
mod bearer;
mod config;
mod group;
mod hunt;
mod machine;
pub mod mf;
mod needs;
pub mod package;
mod pool;
mod protocols;
pub mod r2;
mod seizure;
mod signalling;
mod status;

pub use basic::Operator;
pub use bearer::{BearerConfig, BearerGroup};
pub use config::{Hunt, Traffic, TrunkConfig};
pub use group::TrunkGroup;
pub use signalling::{Digits, Services, Signalling, Stage};
pub use status::{Circuit, CircuitState, LineCheck, LineSignal, LineStates};
