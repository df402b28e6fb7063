//! The last few records and warnings.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use serde_json::{Value, json};

use crate::report;

const KEPT: usize = 200;
/// Characters of a warning.
const MAX_LENGTH: usize = 1000;

/// A process has one log, which its switches share.
pub(crate) static WARNINGS: Recent =
    Recent { values: Mutex::new(VecDeque::new()), is_wanted: AtomicBool::new(true) };

/// Shows a line of the log among the API's warnings.
pub fn note_warning(level: &str, message: &str) {
    let message: String = message.chars().take(MAX_LENGTH).collect();
    WARNINGS.push(json!({ "time": report::time(SystemTime::now()), "level": level, "message": message }));
}

#[derive(Debug, Default)]
pub(crate) struct Recent {
    values: Mutex<VecDeque<Value>>,
    /// Whether anybody could ask for them.
    is_wanted: AtomicBool,
}

impl Recent {
    fn lock(&self) -> MutexGuard<'_, VecDeque<Value>> {
        self.values.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn is_wanted(&self) -> bool {
        self.is_wanted.load(Ordering::Relaxed)
    }

    pub(super) fn set_wanted(&self, is_wanted: bool) {
        self.is_wanted.store(is_wanted, Ordering::Relaxed);
    }

    pub(crate) fn push(&self, value: Value) {
        let mut values = self.lock();
        values.truncate(KEPT - 1);
        values.push_front(value);
    }

    pub(crate) fn newest(&self, count: usize) -> Vec<Value> {
        self.lock().iter().take(count).cloned().collect()
    }

    pub(crate) fn matching(&self, is_wanted: impl Fn(&Value) -> bool) -> Vec<Value> {
        self.lock().iter().filter(|it| is_wanted(it)).cloned().collect()
    }
}
