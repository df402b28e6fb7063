//! The one owner of every line and circuit.
//!
//! H.248 replaces an Events, Signals or LocalControl descriptor whole, so two features that each sent their own would
//! undo each other. Machines and calls therefore only say what they want. This part writes the command for the difference
//! between that and what the gateway has, in the gateway's dialect, and draws the consequences of its outcome.

mod added;
mod additions;
mod commands;
mod gates;
mod input;
mod outcomes;
mod port;
mod signals;
mod step;
mod table;
mod trials;
mod wanted;
mod watch;

pub(crate) use added::Additions;
pub(crate) use commands::{Block, Change};
pub(crate) use gates::{AuditWanted, Gate};
pub use input::{Input, Report, TimerSlot};
pub(crate) use outcomes::{Outcome, Verdict, wait_after};
pub(crate) use port::{Priority, Use};
pub(crate) use signals::CALL_SLOT;
pub(crate) use step::ADDITIONS;
pub use step::{Step, Tag};
pub(crate) use table::{Queued, Terminations};
pub(crate) use wanted::Sent;
pub use watch::Watch;
