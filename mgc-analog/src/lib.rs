//! Analog lines for the `mgc` H.248 controller: dialling, ringing, caller ID, call waiting, answer supervision
//! and metering (H.248.23 and H.248.26).
//!
//! Start at [`Lines`].

mod config;
pub mod display;
mod features;
mod ids;
mod lines;
mod machine;
pub mod metering;
mod needs;
mod numbering;
pub mod package;

pub use config::{Flash, LineConfig};
pub use features::{LineState, LineStatus, OnHold, RingPattern};
pub use lines::Lines;
pub use mgc_core::services::Key;
