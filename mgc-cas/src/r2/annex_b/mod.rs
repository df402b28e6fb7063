//! Registers that the controller runs (H.248.29 Annex B).
//!
//! [`sender`] and [`receiver`] are whole registers that work tone by tone. A map is what one of them would do
//! on the replies that can be foreseen, and the string that the gateway reports is played back through the
//! same register. So the three paces differ only in how far ahead a map looks.

mod collecting;
mod dialling;
mod receiver;
mod sender;
mod shared;

pub(super) use self::collecting::Collecting;
pub(super) use self::dialling::Dialling;
