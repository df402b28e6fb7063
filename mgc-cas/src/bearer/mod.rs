//! Circuits with no line signalling. The application's own ISUP or ISDN stack says what the far end does.

mod check;
mod circuits;
mod config;
mod continuity;
mod group;

pub use config::BearerConfig;
pub use group::BearerGroup;
