//! Ties the parts together, with no I/O and no clock: messages, requests and the time go in, and messages and
//! [`Output`]s come out.
//!
//! [`Core`] holds the parts. The [`Machine`]s that run lines and trunks sit beside it, so that they can be handed the
//! core while they work. No part calls a machine: it queues an input, which the [`Engine`] delivers.

mod admission;
mod core;
mod extensions;
mod gateway;
mod incoming;
mod inventory;
mod machine;
mod operations;
mod outgoing;
mod packing;
mod parts;
mod raw;
mod recovery;
mod removal;
mod service_change;
mod services;
mod strangers;
mod turn;

pub use self::core::Core;
pub(crate) use self::core::GroupInfo;
pub use inventory::Need;
pub use machine::{GroupSettings, GroupSpec, Machine, tone_for};
pub(crate) use parts::{Outbound, Output};
pub(crate) use recovery::GatewayRef;
pub use recovery::PortStatus;
pub(crate) use removal::Removed;
pub(crate) use turn::Engine;
