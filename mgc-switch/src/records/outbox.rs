//! What the calls and the writer's thread share. Nobody does I/O while holding it.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mgc::Uuid;
use serde_json::Value;

use super::clock::Clock;
use super::journal::Heartbeat;
use super::ledger::Ledger;

/// Whose record it is.
#[derive(Debug)]
pub(super) struct Ids {
    pub(super) call: Uuid,
    /// Those that a gateway may still have in a block.
    pub(super) lingering: Vec<Uuid>,
}

/// How soon the writer is wanted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    #[default]
    Nothing,
    /// With the next batch.
    Soon,
    /// For what neither the journal nor a gateway knows of.
    Now,
}

#[derive(Debug, Default)]
pub(super) struct Contents {
    pub(super) ledger: Ledger,
    /// With the gateways that have been heard since the writer last took it.
    pub(super) heartbeat: Heartbeat,
    /// Records that the writer has yet to see.
    pub(super) fresh: Vec<(Value, Ids)>,
    /// Those that it has turned into lines, oldest first.
    pub(super) unwritten: VecDeque<(Arc<str>, Ids)>,
    /// Both, and those on their way from one to the other.
    pub(super) waiting: usize,
    /// Why the disk last took no record.
    pub(super) fault: Option<String>,
    /// Why a sync has failed. The system may then have thrown away what was written.
    pub(super) lost_sync: Option<String>,
    /// A standby leaves the directory to the active switch until it has work of its own.
    pub(super) is_active: bool,
    pub(super) is_closing: bool,
    pub(super) need: Need,
    /// The least need that wakes the writer.
    awaited: Need,
}

#[derive(Debug)]
pub(super) struct Outbox {
    pub(super) clock: Clock,
    contents: Mutex<Contents>,
    bell: Condvar,
}

impl Outbox {
    pub(super) fn new() -> Self {
        Self { clock: Clock::new(), contents: Mutex::default(), bell: Condvar::new() }
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn ring(&self, mut contents: MutexGuard<'_, Contents>, need: Need) {
        let wakes = contents.need < contents.awaited && need >= contents.awaited;
        contents.need = contents.need.max(need);
        drop(contents);
        if wakes {
            self.bell.notify_one();
        }
    }

    pub(super) fn wait_for(&self, need: Need, patience: Duration) {
        let mut contents = self.lock();
        contents.awaited = need;
        let woken = self.bell.wait_timeout_while(contents, patience, |it| it.need < need);
        woken.unwrap_or_else(PoisonError::into_inner).0.awaited = Need::Nothing;
    }
}
