//! Packages: the properties, events, signals and statistics that gateways implement (H.248.1 clause 12).
//!
//! A package is declared once, with [`package!`](crate::package!). Its module then holds typed builders
//! in `event`, `signal` and `property`, typed readers in `observed`, `property` and `statistic`, and a
//! [`Package`] table that a [`Registry`] checks commands against. Items of packages that nobody declared
//! pass through untouched.
//!
//! ```
//! use mgc_codec::message::{Command, Events, RequestId, Signals};
//! use mgc_codec::package::{al, cg};
//!
//! let command = Command::modify("aln/1".parse()?)
//!     .with(Events::new(RequestId(1)).with(al::event::OnHook::new().strict(al::Strict::State)))
//!     .with(Signals::from(cg::signal::Busy::new()));
//! assert_eq!(command.to_string(), "MF=aln/1{E=1{al/on{strict=state}},SG{cg/bt}}");
//! # Ok::<(), mgc_codec::message::InvalidText>(())
//! ```

mod base;
mod declare;
mod definition;
mod registry;
#[doc(hidden)]
pub mod support;
mod types;

pub use base::{
    al, an, cd, cg, ct, ctyp, dd, dg, g, ipfax, it, mfd, mgcinfo, nt, ocp, root, rtp, srvtn, tdmc, tonedet,
    tonegen, xcg,
};
pub use definition::{
    Access, EnumValue, EventDefinition, Kind, Package, PackageError, ParameterDefinition, Place,
    PropertyDefinition, SignalDefinition, StatisticDefinition,
};
pub use registry::Registry;
pub use types::{Bounded, Octets, ValueType};
