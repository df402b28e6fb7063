//! The task that recovers, and what it shares with the application's handle.

mod follow;
mod recover;
mod shared;
mod sweep;

pub(crate) use self::follow::Lead;
pub(crate) use self::shared::{Service, Site};
