//! Calls: the same operations and events on every kind of line and trunk.

mod address;
pub(crate) mod block;
mod bridge;
mod cause;
mod detail;
mod event;
mod handle;
mod history;
mod mailbox;
mod record;

pub use address::{Address, Number};
pub use bridge::{BridgeRecord, bridge, connect};
pub use cause::Cause;
pub use detail::{Detail, Special};
pub use event::{CallEvent, CallState, Charging, Direction, Party, Release, Supervision};
pub use handle::Call;
pub(crate) use mailbox::{Mailbox, Postbox};
pub use record::CallRecord;
