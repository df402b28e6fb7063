//! Replies that are too long for one message: sent in segments from version 3 on, or refused with 533.

use std::time::Duration;

use mgc_core::message::{Action, Reply, Segment, Transaction, Version};

use super::Gateway;
use super::cache::Key;
use super::timers::Timer;

/// What one UDP datagram carries over IPv4.
const MAX_DATAGRAM: usize = 65_507;
const REPEAT_AFTER: Duration = Duration::from_secs(2);

impl Gateway {
    /// The messages that carry a reply, with their segment numbers; `None` if it cannot be carried.
    pub(super) fn encode_reply(&self, version: Version, reply: Reply) -> Option<Vec<(u16, Vec<u8>)>> {
        let Some(size) = self.config.segment_size.filter(|_| version >= Version::V3) else {
            let whole = self.encode(version, Transaction::Reply(reply));
            return (whole.len() <= MAX_DATAGRAM).then(|| vec![(0, whole)]);
        };
        let (size, whole) = (size.min(MAX_DATAGRAM), self.encode(version, Transaction::Reply(reply.clone())));
        if whole.len() <= size || reply.actions.is_empty() {
            return Some(vec![(0, whole)]);
        }
        let parts = self.split(reply.actions, size);
        let count = u16::try_from(parts.len()).ok()?;
        let encode = |(number, actions)| {
            let mut part = Reply::new(reply.id, actions);
            part.segment = Some(Segment { number, last: number == count });
            part.ack_required = reply.ack_required && number == count;
            Some((number, self.encode(version, Transaction::Reply(part))))
                .filter(|(_, it)| it.len() <= MAX_DATAGRAM)
        };
        (1..=count).zip(parts).map(encode).collect()
    }

    /// Cuts between commands. Each is measured as a message of its own, so a part errs on the short side.
    fn split(&self, actions: Vec<Action>, size: usize) -> Vec<Vec<Action>> {
        let (mut parts, mut part, mut used) = (Vec::new(), Vec::<Action>::new(), 0);
        for mut action in actions {
            let commands = std::mem::take(&mut action.commands);
            let mut pieces: Vec<_> =
                commands.into_iter().map(|it| Action::new(action.context).with(it)).collect();
            if action.error.is_some() || action.properties.is_some() {
                pieces.push(action);
            }
            for mut piece in pieces {
                let mut alone = Reply::new(u32::MAX, vec![piece.clone()]);
                (alone.segment, alone.ack_required) = (Some(Segment { number: u16::MAX, last: true }), true);
                let length = self.encode(Version::V3, Transaction::Reply(alone)).len();
                if used + length > size && !part.is_empty() {
                    parts.push(std::mem::take(&mut part));
                    used = 0;
                }
                used += length;
                match part.last_mut() {
                    Some(last) if last.context == piece.context && !piece.commands.is_empty() => {
                        last.commands.append(&mut piece.commands);
                    }
                    _ => part.push(piece),
                }
            }
        }
        parts.push(part);
        parts
    }

    pub(super) fn await_segment_acks(&mut self, key: Key) {
        self.timers.start(self.now, REPEAT_AFTER, Timer::Segments(key));
    }

    pub(super) fn repeat_segments(&mut self, key: Key) {
        self.incoming.cache.expire(self.now);
        if self.repeat_reply(&key, None) {
            self.await_segment_acks(key);
        }
    }
}
