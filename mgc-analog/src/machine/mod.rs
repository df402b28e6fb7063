//! The state machine of an analog line.
//!
//! A line has a state, which may hold the call that it is in, and beside that perhaps a second call, a meter
//! and notices for its display. Handlers change those; [`LineRef::settle`] then asks for the events that follow
//! from them.

mod adoption;
mod alerting;
mod charging;
mod dialling;
mod enquiry;
mod exceptions;
mod group;
mod inputs;
mod notices;
mod results;
mod settings;
mod state;
mod talking;
mod tones;
mod watches;

pub(crate) use self::group::LineMachine;
pub(crate) use self::state::Notice;
pub(crate) use self::watches::Watches;
