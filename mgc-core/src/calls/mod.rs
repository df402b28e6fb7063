//! Call legs: their states and records, their audio, and their data blocks for recovery.

mod adoption;
mod audio;
mod blocks;
mod ids;
mod life;
mod mailbox;
mod table;

pub(crate) use audio::Connection;
pub(crate) use ids::CallIds;
pub(crate) use mailbox::{Mailbox, Postbox};
pub(crate) use table::{Below, Calls};
