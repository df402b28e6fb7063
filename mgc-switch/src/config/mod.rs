//! The configuration of a switch and its gateways, checked and typed. `docs/configuration.md` describes the file.
//!
//! Each table of the file is a struct whose fields are its keys.

mod barring;
mod binary;
mod changes;
mod controller;
mod features;
mod file;
mod gateway;
mod hunt;
mod lines;
mod names;
mod node;
mod numbering;
mod r2;
mod ranges;
mod records;
mod route;
mod sheet;
mod subscribers;
mod tariff;
mod trunks;
mod values;

pub(crate) use self::barring::Rights;
pub(crate) use self::changes::Started;
pub use self::controller::{Controller, Recovery};
pub(crate) use self::features::{Features, Service, When};
pub use self::file::{Config, Section};
pub use self::gateway::{Gateway, Transport};
pub(crate) use self::hunt::Order;
pub(crate) use self::lines::Display;
pub use self::lines::Lines;
pub(crate) use self::numbering::Seat;
pub use self::r2::{Country, Provisioning};
pub(crate) use self::ranges::ranges;
pub(crate) use self::records::BACKLOG;
pub use self::records::Records;
pub use self::route::Route;
pub use self::trunks::{Signalling, System, Trunks};

#[cfg(test)]
mod tests;
