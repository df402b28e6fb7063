//! The softswitch that `mgc switch` runs, for a program of your own. It routes calls between the lines and trunks
//! of a [`Config`], reports and files each call, and gets its calls back after a crash.
//!
//! ```no_run
//! use mgc_switch::{Config, Switch};
//!
//! # async fn run() -> Result<(), Box<dyn std::error::Error>> {
//! let (_switch, mut reports) = Switch::start(&Config::load("switch.toml")?).await?;
//! while let Some(report) = reports.next().await {
//!     println!("{report}");
//! }
//! # Ok(()) }
//! ```
//!
//! `docs/configuration.md` describes the file, `docs/command.md` the reports and `docs/records.md` the records. This
//! crate uses only the public interface of [`mgc`], so it is also an example of a whole softswitch.

mod banks;
mod calls;
mod displays;
mod error;
mod exchange;
mod monitor;
mod office;
mod queue;
mod routing;
mod search;
mod switch;
#[cfg(test)]
mod tests;

// These are shared with the `mgc` command, and are no part of the stable interface.
#[doc(hidden)]
pub mod check;
#[doc(hidden)]
pub mod clearing;
#[doc(hidden)]
pub mod config;
#[doc(hidden)]
pub mod console;
#[doc(hidden)]
pub mod diagnostic;
#[doc(hidden)]
pub mod numbers;
#[doc(hidden)]
pub mod records;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod source;
#[doc(hidden)]
pub mod summary;

#[doc(inline)]
pub use config::Config;
pub use error::{ConfigError, Error};
#[doc(hidden)]
pub use exchange::{Exchange, start_controller};
pub use queue::Reports;
pub use switch::Switch;
