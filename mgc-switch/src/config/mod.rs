//! The configuration of a switch and its gateways, checked and typed. `docs/configuration.md` describes the file.
//!
//! Each table of the file is a struct whose fields are its keys.

mod binary;
mod controller;
mod file;
mod gateway;
mod lines;
mod names;
mod node;
mod numbering;
mod r2;
mod records;
mod route;
mod tariff;
mod trunks;
mod values;

pub use self::controller::{Controller, Recovery};
pub use self::file::{Config, Section};
pub use self::gateway::{Gateway, Transport};
pub use self::lines::Lines;
pub(crate) use self::lines::{Displays, Service};
pub(crate) use self::numbering::NumberIndex;
pub use self::r2::{Country, Provisioning};
pub(crate) use self::records::BACKLOG;
pub use self::records::Records;
pub use self::route::Route;
pub use self::trunks::{Signalling, System, Trunks};

#[cfg(test)]
mod tests;
