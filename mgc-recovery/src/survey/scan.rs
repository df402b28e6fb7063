//! Which context ids to try, on a gateway that will not say where a busy termination is.
//!
//! Gateways give ids out from 1, or count them up. So the scan starts at 1 and around every context that is known,
//! and goes on for as long as it keeps finding contexts.

use std::collections::VecDeque;
use std::time::Duration;

use mgc_core::message::ContextId;
use rustc_hash::FxHashSet;
use tokio::time::Instant;

/// How far from the nearest known context an id is still tried.
const REACH: u32 = 1024;
/// The most ids of one scan.
const MOST: usize = 1 << 18;
/// How long an id that was tried is not tried again.
const MEMORY: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(super) struct Scan {
    pending: VecDeque<u32>,
    /// Those that are pending, or have been tried.
    seen: FxHashSet<u32>,
    /// The contexts that have been found, and may have terminations that were not asked about.
    found: Vec<u32>,
    last_used: Option<Instant>,
}

impl Scan {
    /// Prepares for a search, which tries first what the last has found.
    pub(super) fn resume(&mut self) {
        if self.last_used.replace(Instant::now()).is_none_or(|last| last.elapsed() > MEMORY) {
            *self = Self { last_used: self.last_used, ..Self::default() };
            self.surround(0);
        }
        self.found.drain(..).for_each(|id| self.pending.push_front(id));
    }

    /// Has this id tried, and those near it.
    pub(super) fn surround(&mut self, id: u32) {
        let near = (0..=REACH).flat_map(|distance| [id.checked_sub(distance), id.checked_add(distance)]);
        for id in near.flatten().filter(|id| ContextId(*id).is_specific()) {
            if self.seen.len() < MOST && self.seen.insert(id) {
                self.pending.push_back(id);
            }
        }
    }

    /// The next ids. They stay pending until they are [`tried`](Self::tried).
    pub(super) fn next(&self, count: usize) -> Vec<u32> {
        self.pending.iter().take(count).copied().collect()
    }

    /// The first pending id has been tried. `has_more` says that it may have terminations that are not known.
    pub(super) fn tried(&mut self, exists: bool, has_more: bool) {
        self.last_used = Some(Instant::now());
        if let Some(id) = self.pending.pop_front().filter(|_| exists) {
            self.found.extend(has_more.then_some(id));
            self.surround(id);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The contexts among `existing` that a whole scan comes to.
    fn reached(existing: &[u32], hint: Option<u32>) -> Vec<u32> {
        let (mut scan, mut found) = (Scan::default(), Vec::new());
        scan.resume();
        hint.into_iter().for_each(|id| scan.surround(id));
        while let [id] = scan.next(1)[..] {
            assert!(ContextId(id).is_specific());
            found.extend(existing.contains(&id).then_some(id));
            scan.tried(existing.contains(&id), false);
        }
        found
    }

    #[test]
    fn a_scan_goes_on_from_each_context_that_it_finds_or_is_told_of() {
        let existing = [1000, 2000, 3000, 0xffff_ff00, 0xffff_fffd];
        assert_eq!(reached(&existing, None), [1000, 2000, 3000]);
        assert_eq!(reached(&existing, Some(0xffff_fffd)).len(), 5);
    }
}
