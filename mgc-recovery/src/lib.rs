//! Getting calls back from the gateways after a crash, with no database (H.248.45).
//!
//! [`Recovery::start`] has the controller keep a [`Block`] on every termination that is in a call. At the next
//! start, and whenever a gateway comes or returns, it [audits](Audit) the gateways, makes a [`plan`](fn@plan)
//! and carries that out. Calls that are still up come back from [`Recovery::next`] as ordinary handles.

mod apply;
mod audit;
mod config;
mod format;
mod handle;
mod outcome;
mod plan;
mod service;
mod survey;

pub use audit::{Audit, AuditError, GatewayAudit, TerminationAudit, TerminationKind};
pub use config::{Policy, RecoveryConfig};
pub use format::StandardFormat;
pub use handle::Recovery;
pub use mgc_core::machine::{Block, BlockFormat, Entry, Peer, Unreadable};
pub use outcome::{Outcome, Progress};
pub use plan::{Decision, Leg, Place, Plan, Reason, Verdict, plan};
