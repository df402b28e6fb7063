//! The line signalling of R2 circuits (Q.421), around whichever register they use.
//!
//! Only a clear forward frees a circuit, and only once the release guard has answered it. It is not known
//! whether the events of `icas` are reported for a state that already holds, so each is asked for before it
//! can happen, and is ignored if it comes again.

mod crossing;
mod incoming;
mod items;
mod lag;
mod outgoing;
mod refusals;
mod state;
mod supervision;
mod talk;

pub(crate) use self::state::Circuits;
