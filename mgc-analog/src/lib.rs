//! Analog lines for the `mgc` H.248 controller: hook, dial tone, digit collection, ringing and tones.
//!
//! Start at [`Lines`].

mod config;
mod lines;
mod machine;
mod numbering;

pub use config::LineConfig;
pub use lines::Lines;
