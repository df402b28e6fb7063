//! Registers that the gateway runs (H.248.29 Annex A).
//!
//! A.1.5.1 has the gateway refuse an address event or signal that is changed, or joined by another, while it
//! is at work. So each is sent once: whatever has to be detected later is asked for beside it from the start.

mod collecting;
mod collection;
mod dialling;
mod names;

pub(super) use self::collecting::Collecting;
pub(super) use self::collection::Collection;
pub(super) use self::dialling::Dialling;
