//! Waiting for a condition without polling.
//!
//! A condition is any closure over the handles. While it runs, each read enrols the waiter with the thing
//! that it read, so a change wakes only the waiters that it could matter to.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use mgc_core::message::TerminationId;
use tokio::sync::Notify;

use crate::error::SimError;

const PATIENCE: Duration = Duration::from_secs(120);

tokio::task_local! {
    /// The waiter whose condition is running.
    static READER: Weak<Notify>;
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) async fn until(subject: &TerminationId, mut holds: impl FnMut() -> bool) -> Result<(), SimError> {
    let changed = Arc::new(Notify::new());
    let wait = async {
        while !READER.sync_scope(Arc::downgrade(&changed), &mut holds) {
            changed.notified().await;
        }
    };
    tokio::time::timeout(PATIENCE, wait).await.map_err(|_| SimError::TimedOut(subject.clone()))
}

/// Who has read what. It is kept under the same lock as the things that were read.
pub(crate) struct Waiters<K>(HashMap<K, Vec<Weak<Notify>>>);

impl<K> Default for Waiters<K> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<K: Eq + Hash> Waiters<K> {
    /// Notes that the running condition, if there is one, depends on `key`.
    pub(crate) fn enrol(&mut self, key: K) {
        let Ok(reader) = READER.try_with(Weak::clone) else { return };
        let waiters = self.0.entry(key).or_default();
        waiters.retain(|other| other.strong_count() > 0 && !other.ptr_eq(&reader));
        waiters.push(reader);
    }

    pub(crate) fn wake(&mut self, key: &K) {
        if !self.0.is_empty() {
            self.0
                .remove(key)
                .iter()
                .flatten()
                .filter_map(Weak::upgrade)
                .for_each(|waiter| waiter.notify_one());
        }
    }
}
