//! From an audit to decisions. Nothing here has a clock or sends anything.

mod decision;
mod judge;
mod picture;

pub use self::decision::{Decision, Leg, Place, Reason, Verdict};
pub(crate) use self::judge::rule;
pub use self::judge::{Plan, plan};
pub(crate) use self::picture::{GatewayName, Picture, Ruling, Termination};
