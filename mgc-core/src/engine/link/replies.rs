//! The receiving side of transactions (H.248.1 D.1.1): each request is executed at most once.

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};

use crate::engine::Time;
use crate::limits::MAX_CACHED_REPLIES;
use crate::message::{AckRange, Action, Command, Descriptor, Reply, Request};

/// What a request asks, apart from the times of its events.
///
/// A gateway that has rebooted numbers from the start again, perhaps without our having noticed. So an id
/// alone does not make a request a repeat; it must also ask the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine) struct Fingerprint(u64);

impl Fingerprint {
    pub(in crate::engine) fn of(request: &Request) -> Self {
        let mut hasher = FxHasher::default();
        for command in request.actions.iter().flat_map(|action| &action.commands) {
            (command.verb, &command.target).hash(&mut hasher);
            for descriptor in &command.descriptors {
                let Descriptor::ObservedEvents(observed) = descriptor else {
                    descriptor.hash(&mut hasher);
                    continue;
                };
                observed.request_id.hash(&mut hasher);
                observed.events.iter().for_each(|event| (&event.name, &event.parameters).hash(&mut hasher));
            }
        }
        Self(hasher.finish())
    }
}

#[derive(Debug)]
enum Kept {
    /// Every command succeeded with nothing to return, so the reply follows from the request.
    Plain,
    Whole(Box<Reply>),
    /// The gateway has the reply, so a repeat is the network's doing and is not answered.
    Acknowledged,
}

#[derive(Debug)]
struct Entry {
    fingerprint: Fingerprint,
    expires: Time,
    kept: Kept,
}

/// What to do with a request.
#[derive(Debug)]
pub(in crate::engine) enum Seen {
    New,
    Repeat(Option<Reply>),
}

/// The recent replies to one gateway.
#[derive(Debug, Default)]
pub(in crate::engine) struct Replies {
    entries: FxHashMap<u32, Entry>,
    by_age: VecDeque<(Time, u32)>,
}

impl Replies {
    pub(in crate::engine) fn look_up(&self, request: &Request, fingerprint: Fingerprint, now: Time) -> Seen {
        match self.entries.get(&request.id).filter(|it| it.fingerprint == fingerprint && now < it.expires) {
            None => Seen::New,
            Some(Entry { kept: Kept::Plain, .. }) => Seen::Repeat(Some(plain_reply(request))),
            Some(Entry { kept: Kept::Whole(reply), .. }) => Seen::Repeat(Some(Reply::clone(reply))),
            Some(Entry { kept: Kept::Acknowledged, .. }) => Seen::Repeat(None),
        }
    }

    pub(in crate::engine) fn keep(&mut self, reply: &Reply, fingerprint: Fingerprint, expires: Time) {
        let is_plain = !reply.ack_required
            && reply.first_error().is_none()
            && reply.commands().all(|result| result.descriptors.is_empty());
        let kept = if is_plain { Kept::Plain } else { Kept::Whole(Box::new(reply.clone())) };
        self.entries.insert(reply.id, Entry { fingerprint, expires, kept });
        self.by_age.push_back((expires, reply.id));
    }

    /// Only plain replies are silenced. A registration must be answered however often it comes, because
    /// it may be that of a gateway which has rebooted.
    pub(in crate::engine) fn acknowledge(&mut self, ranges: &[AckRange]) {
        let mark = |entry: &mut Entry| {
            if matches!(entry.kept, Kept::Plain) {
                entry.kept = Kept::Acknowledged;
            }
        };
        // Acknowledgements only spare us answers, so those past the budget can go unread.
        let ids = ranges.iter().flat_map(|range| range.first..=range.last);
        for id in ids.take(self.entries.len() + 64) {
            self.entries.get_mut(&id).map(mark);
        }
    }

    pub(in crate::engine) fn forget_expired(&mut self, now: Time) {
        while let Some(&(expires, id)) = self.by_age.front() {
            if now < expires && self.by_age.len() < MAX_CACHED_REPLIES {
                return;
            }
            self.by_age.pop_front();
            if self.entries.get(&id).is_some_and(|entry| entry.expires == expires) {
                self.entries.remove(&id);
            }
        }
    }
}

fn plain_reply(request: &Request) -> Reply {
    let answer = |action: &Action| {
        let results =
            action.commands.iter().map(|command| Command::new(command.verb, command.target.clone()));
        Action { commands: results.collect(), ..Action::new(action.context) }
    };
    Reply::new(request.id, request.actions.iter().map(answer).collect())
}
