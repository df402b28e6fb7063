//! The packages of analog lines.

mod alerting;
mod line;
mod others;

pub use alerting::{alert, andisp};
pub use line::{amet, xal};
pub use others::{stimal, xdd};
