//! The meter of one call. Its times are from the answer.
//!
//! Starting `amet/em` clears the gateway's count, and a new burst ends the one before it. So bursts go one
//! after another, and before `em` starts again everything is let come to rest and the count is read. Periodic pulses
//! that fall due while `em` cannot play are *owed*, and go as bursts.

mod adoption;
mod counting;
mod meter;
mod sending;
mod sharing;

pub(crate) use self::meter::Running;
pub(crate) use self::sharing::{Meters, TIMER};
