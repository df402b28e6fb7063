//! Files each call once, through any crash. `docs/records.md` describes the files.
//!
//! Calls note their progress in the `ledger`, in memory, and wait for nothing. The `writer`'s thread copies those
//! notes to the `journal`, and appends finished records to the `files`. A call that the journal has and the files
//! lack is inherited by the next switch, which either adopts it or files it from the notes.

mod clock;
mod files;
mod filing;
mod journal;
mod ledger;
mod open_call;
mod outbox;
mod rebuilt;
mod store;
#[cfg(test)]
mod tests;
mod watch;
mod writer;

pub use self::filing::file_releases;
pub(crate) use self::filing::{Attempt, Ending, Filing};
pub(crate) use self::watch::watch;
