//! Metering pulses on a caller's line (H.248.26 clause 6).
//!
//! A call is metered from its answer, by the group's [tariff](crate::LineConfig::tariff) or by its own.
//! Its record then has a [`Metered`].
//!
//! ```
//! use std::time::Duration;
//! use mgc_analog::metering::Tariff;
//!
//! let seconds = Duration::from_secs;
//! // Three pulses buy the first minute, and from then on there is one every 20 s.
//! let tariff = Tariff::free().with_burst(3).then(seconds(60), Tariff::every(seconds(20))?);
//! # Ok::<(), mgc_core::ConfigError>(())
//! ```

mod implied;
mod ledger;
mod running;
mod tariff;

pub use self::tariff::{Meter, Metered, PulsesSent, Tariff};
pub(crate) use running::{Meters, Running, TIMER};
