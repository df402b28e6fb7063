//! The application's side of the controller: its handles, and the task that drives the engine.

mod applicant;
mod bridge;
mod builder;
mod call;
mod controller;
mod directory;
mod driver;
mod gateway;
mod group;
mod history;
mod host;
mod queue;
mod recovery;
mod refusals;
mod wire;

pub use applicant::{Applicant, Applicants};
pub use bridge::{BridgeRecord, bridge, connect};
pub use builder::ControllerBuilder;
pub use call::Call;
pub use controller::{Controller, Shutdown};
pub use gateway::{Gateway, GatewayEvents};
pub use group::{Group, Offers};
pub use recovery::{AuditRequest, RecoveryHandle};
pub use refusals::RefusedCalls;
pub use wire::{Flow, Tapped};
