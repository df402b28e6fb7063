//! The signalling of H.248.25 on one circuit. Every flow of its Appendix I runs on this one machine.
//!
//! `bcas/sz`, `ans` and `idle` are reported at once if the far end is already in that state. Each state
//! here asks only for those that would be news, so nothing is lost between two Events descriptors.

mod failure;
mod incoming;
mod number;
mod outgoing;
mod state;
mod supervision;
mod talk;
mod watches;

pub(crate) use self::state::Basic;
pub use self::talk::Operator;
