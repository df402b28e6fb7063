//! Channel-associated signalling trunks for the `mgc` H.248 controller (H.248.25).
//!
//! Start at [`TrunkGroup`].

mod config;
mod group;
mod hunt;
mod machine;
mod mf;
pub mod package;

pub use config::{Digits, Hunt, Signalling, TrunkConfig};
pub use group::TrunkGroup;
