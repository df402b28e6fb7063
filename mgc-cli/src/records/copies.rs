//! Calls that have a record in two places.
//!
//! A switch that comes back cannot know that a standby with another directory has finished its calls, so it files
//! them from its journal. Such records are few, so they alone are held in memory.

use std::collections::HashMap;

use super::read::Sources;
use super::record::Record;
use crate::failure::Failure;

#[derive(Default)]
pub(super) struct Copies {
    /// For each call that has a rebuilt record: the duration of the one to keep, or `None` if none is to be kept.
    wanted: HashMap<String, Option<u64>>,
    pub(super) skipped: u64,
}

impl Copies {
    pub(super) fn find(sources: &Sources) -> Result<Self, Failure> {
        let mut wanted = HashMap::<String, Option<u64>>::new();
        if sources.may_overlap {
            let note_rebuilt = |record: &Record<'_>, _: &str| {
                if record.rebuilt {
                    let longest = wanted.entry(record.id.to_string()).or_default();
                    *longest = Some(record.duration_ms).max(*longest);
                }
                Ok(())
            };
            sources.read(note_rebuilt, drop)?;
        }
        if !wanted.is_empty() {
            let note_better = |record: &Record<'_>, _: &str| {
                if let Some(rebuilt) = wanted.get_mut(&*record.id).filter(|_| !record.rebuilt) {
                    *rebuilt = None;
                }
                Ok(())
            };
            sources.read(note_better, drop)?;
        }
        Ok(Self { wanted, skipped: 0 })
    }

    /// Whether another record of the call is the one to bill.
    pub(super) fn is_spare(&mut self, record: &Record<'_>) -> bool {
        let wanted = if record.rebuilt { self.wanted.get_mut(&*record.id) } else { None };
        let is_spare =
            wanted.is_some_and(|it| it.take_if(|longest| *longest == record.duration_ms).is_none());
        self.skipped += u64::from(is_spare);
        is_spare
    }
}
