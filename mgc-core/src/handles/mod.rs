//! The application's side of the controller: its handles, and the task that drives the engine.

mod applicant;
mod audio;
mod bridge;
mod builder;
mod call;
mod controller;
mod data_calls;
mod directory;
mod driver;
mod gateway;
mod group;
mod history;
mod host;
mod leg;
mod queue;
mod recovery;
mod refusals;
mod services;
mod wire;

pub use applicant::{Applicant, Applicants};
pub use audio::{connect, set_media, three_way};
pub use bridge::{Bridge, BridgeRecord, bridge};
pub use builder::ControllerBuilder;
pub use call::Call;
pub use controller::Controller;
pub use gateway::{Gateway, GatewayEvents, Shutdown};
pub use group::{Group, Offers};
pub use recovery::{AuditRequest, RecoveryHandle};
pub use refusals::RefusedCalls;
pub use wire::{Flow, Tapped};
