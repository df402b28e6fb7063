//! The meter of one call.
//!
//! Starting `amet/em` clears the gateway's count, and a new burst ends the one before it. So bursts go one
//! after another, and before `em` starts again everything is let come to rest and the count is read.

mod adoption;
mod meter;

pub(crate) use self::meter::{Running, TIMER};
