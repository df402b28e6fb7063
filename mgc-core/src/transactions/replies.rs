//! The receiving side of transactions (H.248.1 D.1.1): each request is executed at most once.

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};

use crate::limits::MAX_CACHED_REPLIES;
use crate::model::Time;
use mgc_codec::message::{AckRange, Action, Command, Descriptor, Reply, Request};

/// What a request asks, apart from the times of its events.
///
/// A gateway that has rebooted numbers from the start again, perhaps without our having noticed. So an id
/// alone does not make a request a repeat; it must also ask the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fingerprint(u64);

impl Fingerprint {
    pub(crate) fn of(request: &Request) -> Self {
        Self::of_first(request, usize::MAX)
    }

    fn of_first(request: &Request, commands: usize) -> Self {
        let mut hasher = FxHasher::default();
        for command in request.actions.iter().flat_map(|action| &action.commands).take(commands) {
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
struct Entry {
    id: u32,
    fingerprint: Fingerprint,
    expires: Time,
    /// `None` if every command succeeded with nothing to return, so that the reply follows from the request.
    reply: Option<Box<Reply>>,
    /// The gateway has the reply, so a repeat is the network's doing and is not answered.
    acknowledged: bool,
    /// The request could not be read to its end.
    is_broken: bool,
}

impl Entry {
    fn is_registration(&self) -> bool {
        self.reply.as_ref().is_some_and(|reply| reply.commands().any(|it| it.service_change().is_some()))
    }
}

/// What to do with a request.
#[derive(Debug)]
pub(crate) enum Seen {
    /// Execute it, but for this many commands, which have run from a copy that was cut short.
    New(usize),
    Repeat(Option<Reply>),
}

/// The recent replies to one gateway.
#[derive(Debug, Default)]
pub(crate) struct Replies {
    by_age: VecDeque<Entry>,
    /// The serial number of the oldest. It wraps.
    first: u32,
    /// The serial number of each entry that still counts, by its transaction id.
    serials: FxHashMap<u32, u32>,
}

impl Replies {
    fn place_of(&self, id: u32) -> Option<usize> {
        self.serials.get(&id).map(|serial| serial.wrapping_sub(self.first) as usize)
    }

    pub(crate) fn look_up(
        &self,
        request: &Request,
        fingerprint: Fingerprint,
        is_broken: bool,
        now: Time,
    ) -> Seen {
        let entry = self.place_of(request.id).map(|place| &self.by_age[place]);
        let Some(entry) = entry.filter(|it| now < it.expires) else { return Seen::New(0) };
        match entry {
            Entry { is_broken: true, reply: Some(reply), .. }
                if !is_broken || entry.fingerprint != fingerprint =>
            {
                let done = reply.commands().take_while(|result| result.error().is_none()).count();
                Seen::New(if Fingerprint::of_first(request, done) == entry.fingerprint { done } else { 0 })
            }
            Entry { is_broken: false, .. } if is_broken => Seen::Repeat(None),
            _ if entry.fingerprint != fingerprint => Seen::New(0),
            Entry { acknowledged: true, .. } => Seen::Repeat(None),
            Entry { reply: None, .. } => Seen::Repeat(Some(plain_reply(request))),
            Entry { reply: Some(reply), .. } => Seen::Repeat(Some(Reply::clone(reply))),
        }
    }

    pub(crate) fn keep(&mut self, reply: &Reply, fingerprint: Fingerprint, is_broken: bool, expires: Time) {
        let is_plain = |action: &Action| {
            action.error.is_none() && action.commands.iter().all(|it| it.descriptors.is_empty())
        };
        let is_plain = !reply.ack_required && reply.error.is_none() && reply.actions.iter().all(is_plain);
        let (id, reply) = (reply.id, (!is_plain).then(|| Box::new(reply.clone())));
        self.serials.insert(id, self.first.wrapping_add(self.by_age.len() as u32));
        self.by_age.push_back(Entry { id, fingerprint, expires, reply, acknowledged: false, is_broken });
    }

    /// A registration is not silenced, because its repeat may be that of a gateway which has rebooted.
    pub(crate) fn acknowledge(&mut self, ranges: &[AckRange]) {
        // Acknowledgements only spare us answers, so those past the budget can go unread. The ids that
        // are still kept are at the top of a wide range.
        let ids = ranges.iter().rev().flat_map(|range| (range.first..=range.last).rev());
        for id in ids.take(self.serials.len() + 64) {
            if let Some(entry) = self.place_of(id).map(|place| &mut self.by_age[place]) {
                entry.acknowledged = !entry.is_registration();
            }
        }
    }

    /// They do not hold once a gateway resumes operation (H.248.1 D.1.2.2).
    pub(crate) fn forget_acknowledgements(&mut self) {
        self.by_age.iter_mut().for_each(|entry| entry.acknowledged = false);
    }

    pub(crate) fn forget_registrations(&mut self) {
        self.serials
            .retain(|_, serial| !self.by_age[serial.wrapping_sub(self.first) as usize].is_registration());
    }

    /// The gateway has restarted, and numbers upwards from `first`. A lower id can only be a late copy.
    pub(crate) fn restart_at(&mut self, first: u32) {
        self.serials.retain(|id, _| *id < first);
        self.forget_acknowledgements();
    }

    pub(crate) fn forget_expired(&mut self, now: Time) {
        while let Some(&Entry { id, expires, .. }) = self.by_age.front()
            && (expires <= now || self.by_age.len() >= MAX_CACHED_REPLIES)
        {
            if self.place_of(id) == Some(0) {
                self.serials.remove(&id);
            }
            self.by_age.pop_front();
            self.first = self.first.wrapping_add(1);
        }
    }
}

fn plain_reply(request: &Request) -> Reply {
    let answer = |action: &Action| {
        let results =
            action.commands.iter().map(|command| Command::new(command.verb, command.target.clone()));
        results.fold(Action::new(action.context), Action::with)
    };
    Reply::new(request.id, request.actions.iter().map(answer).collect())
}
