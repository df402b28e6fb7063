//! The replies of the last 30 seconds, by sender and transaction id (H.248.1 D.1.1).

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::net::SocketAddr;
use std::time::Duration;

use mgc_core::message::{AckRange, Mid};

/// LONG-TIMER
const KEPT_FOR: Duration = Duration::from_secs(30);
/// Beyond either bound, the oldest replies go early.
const MAX_REPLIES: usize = 1 << 20;
const MAX_BYTES: usize = 256 << 20;

pub(super) type Key = (Mid, u32);

pub(super) struct Sent {
    pub(super) peer: SocketAddr,
    /// The reply as number 0, or its segments that are not yet acknowledged.
    pub(super) messages: Vec<(u16, Vec<u8>)>,
}

#[derive(Default)]
struct Sender {
    answered: HashSet<u32>,
    unacknowledged: BTreeMap<u32, Sent>,
}

#[derive(Default)]
pub(super) struct Cache {
    senders: HashMap<Mid, Sender>,
    /// When each reply expires, and its size.
    by_age: VecDeque<(Duration, Key, usize)>,
    bytes: usize,
}

impl Cache {
    pub(super) fn insert(&mut self, now: Duration, key: Key, sent: Sent) {
        let size = sent.messages.iter().map(|(_, data)| data.len()).sum();
        let sender = self.senders.entry(key.0.clone()).or_default();
        sender.answered.insert(key.1);
        sender.unacknowledged.insert(key.1, sent);
        self.bytes += size;
        self.by_age.push_back((now + KEPT_FOR, key, size));
    }

    pub(super) fn expire(&mut self, now: Duration) {
        while let Some((expiry, (mid, id), size)) = self.by_age.front() {
            if *expiry > now && self.by_age.len() < MAX_REPLIES && self.bytes < MAX_BYTES {
                return;
            }
            self.bytes -= size;
            if let Some(sender) = self.senders.get_mut(mid) {
                sender.answered.remove(id);
                sender.unacknowledged.remove(id);
                if sender.answered.is_empty() {
                    self.senders.remove(mid);
                }
            }
            self.by_age.pop_front();
        }
    }

    pub(super) fn is_answered(&self, (mid, id): &Key) -> bool {
        self.senders.get(mid).is_some_and(|sender| sender.answered.contains(id))
    }

    pub(super) fn unacknowledged(&mut self, (mid, id): &Key) -> Option<&mut Sent> {
        self.senders.get_mut(mid)?.unacknowledged.get_mut(id)
    }

    /// The replies go; their ids stay, so that a late copy of a request is ignored.
    pub(super) fn acknowledge(&mut self, mid: &Mid, AckRange { first, last }: AckRange) {
        let Some(sender) = self.senders.get_mut(mid).filter(|_| first <= last) else { return };
        while let Some((&id, _)) = sender.unacknowledged.range(first..=last).next() {
            sender.unacknowledged.remove(&id);
        }
    }
}
