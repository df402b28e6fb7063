//! The last messages on the wire, kept only while somebody looks at them.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use mgc::{Flow, Tapped};

const MAX_BYTES: usize = 8 << 20;
/// How long it runs after the last look.
const LEASE: Duration = Duration::from_secs(60);

#[derive(Debug)]
pub(super) struct Taped {
    /// Counts the messages.
    pub(super) index: u64,
    pub(super) flow: Flow,
    pub(super) time: SystemTime,
    pub(super) local: SocketAddr,
    pub(super) peer: SocketAddr,
    pub(super) data: Box<[u8]>,
}

impl Taped {
    fn size(&self) -> usize {
        size_of::<Self>() + self.data.len()
    }
}

#[derive(Debug, Default)]
pub(crate) struct Tape {
    is_running: AtomicBool,
    reel: Mutex<Reel>,
}

#[derive(Debug, Default)]
struct Reel {
    messages: VecDeque<Arc<Taped>>,
    bytes: usize,
    next: u64,
    looked_at: Option<Instant>,
}

impl Tape {
    fn reel(&self) -> MutexGuard<'_, Reel> {
        self.reel.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn record(&self, Tapped { flow, time, local, peer, data, .. }: Tapped<'_>) {
        if self.is_running.load(Ordering::Relaxed) {
            self.push(Taped { index: 0, flow, time, local, peer, data: data.into() });
        }
    }

    fn push(&self, message: Taped) {
        let reel = &mut *self.reel();
        reel.bytes += message.size();
        reel.messages.push_back(Arc::new(Taped { index: reel.next, ..message }));
        reel.next += 1;
        while reel.bytes > MAX_BYTES {
            reel.bytes -= reel.messages.pop_front().map_or(reel.bytes, |it| it.size());
        }
    }

    pub(crate) fn keep_running(&self) {
        let mut reel = self.reel();
        reel.looked_at = Some(Instant::now());
        self.is_running.store(true, Ordering::Relaxed);
    }

    /// Stops it and frees its memory, if nobody has looked for a while.
    pub(crate) fn expire(&self) {
        let mut reel = self.reel();
        if reel.looked_at.is_some_and(|time| time.elapsed() > LEASE) {
            self.is_running.store(false, Ordering::Relaxed);
            *reel = Reel { next: reel.next, ..Reel::default() };
        }
    }

    /// The index that the next message will have.
    pub(super) fn end(&self) -> u64 {
        self.reel().next
    }

    /// What it still has from this index on.
    pub(super) fn since(&self, index: u64) -> Vec<Arc<Taped>> {
        let reel = self.reel();
        reel.messages.range(reel.messages.partition_point(|it| it.index < index)..).cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_the_newest_messages_within_its_bound_and_nothing_once_nobody_looks() {
        let (tape, address) = (Tape::default(), SocketAddr::from(([127, 0, 0, 1], 2944)));
        for _ in 0..1000 {
            let (time, data) = (SystemTime::now(), vec![0; 1 << 16].into());
            tape.push(Taped { index: 0, flow: Flow::Sent, time, local: address, peer: address, data });
        }
        assert_eq!((tape.since(0).len(), tape.since(999)[0].index), (127, 999));
        tape.keep_running();
        tape.reel().looked_at = Instant::now().checked_sub(LEASE * 2);
        tape.expire();
        assert!(tape.since(0).is_empty() && !tape.is_running.load(Ordering::Relaxed));
    }
}
