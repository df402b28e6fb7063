//! Call legs: their states and records, their audio, and their data blocks for recovery.

mod adoption;
mod audio;
mod blocks;
mod contact;
mod ending;
mod ids;
mod life;
mod mailbox;
mod operations;
mod parties;
mod service_state;
mod services;
mod sounds;
mod table;

pub(crate) use audio::Connection;
pub(crate) use ids::CallIds;
pub(crate) use mailbox::{Mailbox, Postbox, Takes};
pub(crate) use service_state::{Foreign, Own};
pub(crate) use table::{Below, Calls};
