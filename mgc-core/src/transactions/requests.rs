//! The sending side of transactions (H.248.1 D.1): retransmission, Pending and segments.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use fastrand::Rng;
use mgc_codec::message::{ErrorDescriptor, Reply, Segment, Version};

use super::packer::Body;
use super::round_trip::RoundTrip;
use crate::limits::MAX_SEGMENTS;
use crate::model::{Time, Timing};

/// Ids stay below this, since some gateways keep them in a signed integer.
const ID_LIMIT: u32 = 1 << 31;
/// No request counts as ignored sooner than this.
const LEAST_PATIENCE: Duration = Duration::from_secs(1);

/// How often a request must have been passed over to count as ignored, without and with signs that messages get lost.
const PASSES: [u8; 2] = [2, 6];

/// When a request that gets no reply is given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Patience {
    /// After `Timing::give_up`.
    Full,
    /// Also when message after message with it has been refused.
    UntilRefused,
    /// As soon as a message with it is refused, or the gateway has passed it over while answering others. It is for a
    /// request with a form that the gateway may lack.
    Short,
}

/// How a request has ended. Without a reply it may have been executed all the same.
#[derive(Debug)]
pub(crate) enum Ending {
    Replied(Reply),
    /// The gateway answers others. With the error, if it has refused the message.
    Ignored(Option<ErrorDescriptor>),
    GivenUp,
}

/// What shared a message with a request when that was first sent.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Company {
    /// There may have been another transaction.
    pub(crate) is_shared: bool,
    /// Another transaction came before it.
    pub(crate) is_later: bool,
    /// An acknowledgement came after it.
    pub(crate) has_ack: bool,
}

/// A request that has ended, with the `T` that it was started with.
#[derive(Debug)]
pub(crate) struct Finished<T> {
    pub(crate) token: T,
    pub(crate) body: Body,
    pub(crate) first_sent: Time,
    /// Of the only sending; nothing if it was repeated.
    pub(crate) company: Company,
    /// That of its first sending.
    pub(crate) version: Version,
    pub(crate) ending: Ending,
}

/// What follows when a request's timer runs out.
#[derive(Debug)]
pub(crate) enum Expiry<T> {
    /// It is sent again. If it `needs_witness`, only the reply to another request can show that it is being ignored.
    Repeated {
        company: Company,
        needs_witness: bool,
    },
    Finished(Finished<T>),
}

#[derive(Debug, Default)]
struct Segments {
    parts: BTreeMap<u16, Reply>,
    last: Option<u16>,
}

#[derive(Debug)]
enum Progress {
    /// With how often the gateway has answered another request since a sending of this one.
    Waiting { passed_over: u8 },
    /// With how many messages were refused while it waited, and the last error.
    Refused(u8, Box<ErrorDescriptor>),
    /// A Pending or a segment has shown that the gateway has the request.
    Executing(Box<Segments>),
}

#[derive(Debug)]
pub(super) struct Outstanding<T> {
    pub(super) id: u32,
    pub(super) body: Body,
    pub(super) company: Company,
    pub(super) version: Version,
    pub(super) repeats: u8,
    /// Its first sending may have failed for its company.
    was_shared: bool,
    token: T,
    pub(super) patience: Patience,
    progress: Progress,
    first_sent: Time,
    last_sent: Time,
    give_up: Time,
    timer: Time,
    /// In microseconds. It doubles at each retransmission.
    wait: u32,
}

/// The requests that one gateway has not answered yet, oldest first. Its window keeps them few.
#[derive(Debug)]
pub(crate) struct Requests<T> {
    next_id: u32,
    outstanding: VecDeque<Outstanding<T>>,
    /// Those that are to be sent now.
    due: Vec<u32>,
    /// No timer runs out before this.
    deadline: Option<Time>,
    last_reply: Time,
    /// Requests that were answered only when they had been repeated.
    losses: u8,
    round_trip: RoundTrip,
    give_up: Duration,
    give_up_pending: Duration,
}

impl<T> Requests<T> {
    /// Numbering starts at random, or a restarted controller would get a gateway's old replies.
    pub(super) fn new(timing: &Timing, rng: &mut Rng) -> Self {
        Self {
            next_id: rng.u32(1..ID_LIMIT),
            outstanding: VecDeque::new(),
            due: Vec::new(),
            deadline: None,
            last_reply: Time::START,
            losses: 0,
            round_trip: RoundTrip::new(timing),
            give_up: timing.give_up,
            give_up_pending: timing.give_up_pending.max(timing.give_up),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.outstanding.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&T, &Body)> {
        self.outstanding.iter().map(|request| (&request.token, &request.body))
    }

    /// When the gateway last showed that it hears us.
    pub(crate) fn last_reply(&self) -> Time {
        self.last_reply
    }

    /// How many requests have been answered only after a repeat.
    pub(crate) fn losses(&self) -> u8 {
        self.losses
    }

    pub(crate) fn next_deadline(&self) -> Option<Time> {
        self.deadline
    }

    pub(crate) fn start(&mut self, token: T, body: Body, patience: Patience, now: Time) {
        let (id, wait) = (self.next_id, self.round_trip.first_wait());
        self.next_id = id % (ID_LIMIT - 1) + 1;
        let timer = now.plus_micros(wait.into());
        self.outstanding.push_back(Outstanding {
            id,
            body,
            company: Company::default(),
            version: Version::V1,
            repeats: 0,
            was_shared: false,
            token,
            patience,
            progress: Progress::Waiting { passed_over: 0 },
            first_sent: now,
            last_sent: now,
            give_up: now + self.give_up,
            timer,
            wait,
        });
        self.due.push(id);
        self.deadline = Some(self.deadline.map_or(timer, |earlier| earlier.min(timer)));
    }

    fn place_of(&self, id: u32) -> Option<usize> {
        self.outstanding.iter().position(|request| request.id == id)
    }

    pub(super) fn get_mut(&mut self, id: u32) -> Option<&mut Outstanding<T>> {
        self.outstanding.iter_mut().rfind(|request| request.id == id)
    }

    /// The gateway is working on it. A slow resend goes on, because the reply itself can be lost.
    pub(crate) fn pending(&mut self, id: u32, now: Time) {
        let Some(request) = self.place_of(id).map(|place| &mut self.outstanding[place]) else { return };
        if !matches!(request.progress, Progress::Executing(_)) {
            request.progress = Progress::Executing(Box::default());
        }
        request.give_up = (now + self.give_up).min(request.first_sent + self.give_up_pending);
        request.timer = request.give_up.min(now.plus_micros(2 * u64::from(self.round_trip.longest_wait())));
        (self.last_reply, self.deadline) = (now, self.deadline.min(Some(request.timer)));
    }

    /// The gateway has refused a message, and cannot say which.
    pub(crate) fn message_refused(&mut self, error: &ErrorDescriptor) {
        for request in &mut self.outstanding {
            let before = match request.progress {
                Progress::Waiting { .. } => 0,
                Progress::Refused(count, _) => count,
                Progress::Executing(_) => continue,
            };
            // Each sending is counted once.
            request.progress =
                Progress::Refused(before.min(request.repeats).saturating_add(1), error.clone().into());
        }
    }

    pub(super) fn is_outstanding(&self, id: u32) -> bool {
        self.place_of(id).is_some()
    }

    /// Takes a reply or a segment. A request is finished once, whatever is repeated. Also tells whether a Pending or a
    /// segment came first.
    pub(super) fn reply(&mut self, mut reply: Reply, now: Time) -> Option<(Finished<T>, bool)> {
        let place = self.place_of(reply.id)?;
        self.last_reply = now;
        if let Some(segment) = reply.segment {
            self.pending(reply.id, now);
            let Progress::Executing(segments) = &mut self.outstanding[place].progress else { return None };
            reply = segments.reassemble(segment, reply)?;
        }
        let request = &self.outstanding[place];
        let (took, was_slow) =
            (now.micros_since(request.first_sent), matches!(request.progress, Progress::Executing(_)));
        match request.repeats {
            _ if was_slow => {}
            0 => self.round_trip.measure(took),
            _ => {
                self.round_trip.raise(request.wait, took);
                self.losses =
                    self.losses.saturating_add(u8::from(request.repeats > 1 || !request.was_shared));
            }
        }
        Some((self.finish(place, Ending::Replied(reply))?, was_slow))
    }

    /// Ends a request that was never sent, with a reply of the controller's own making.
    pub(crate) fn withdraw(&mut self, reply: Reply) -> Option<Finished<T>> {
        self.finish(self.place_of(reply.id)?, Ending::Replied(reply))
    }

    #[inline]
    fn finish(&mut self, place: usize, ending: Ending) -> Option<Finished<T>> {
        let request = if place == 0 { self.outstanding.pop_front() } else { self.outstanding.remove(place) };
        self.deadline.take_if(|_| self.outstanding.is_empty());
        let Outstanding { token, body, first_sent, company, version, .. } = request?;
        Some(Finished { token, body, first_sent, company, version, ending })
    }

    /// The next request whose timer has run out. It is sent again under its own id, or ends.
    pub(crate) fn expire(&mut self, now: Time, rng: &mut Rng) -> Option<Expiry<T>> {
        let Some(place) = self.outstanding.iter().position(|request| request.timer <= now) else {
            self.deadline = self.outstanding.iter().map(|request| request.timer).min();
            return None;
        };
        let request = &mut self.outstanding[place];
        if let Progress::Waiting { passed_over } = &mut request.progress {
            *passed_over = passed_over
                .saturating_add((request.repeats > 0 && self.last_reply >= request.last_sent).into());
        }
        let is_alone = !request.company.is_shared;
        let ending = match (&request.progress, request.patience) {
            _ if now >= request.give_up => Some(Ending::GivenUp),
            (Progress::Refused(_, error), Patience::Short) if is_alone => {
                Some(Ending::Ignored(Some(*error.clone())))
            }
            (Progress::Refused(3.., error), Patience::UntilRefused) => {
                Some(Ending::Ignored(Some(*error.clone())))
            }
            (Progress::Waiting { passed_over }, Patience::Short)
                if *passed_over >= PASSES[usize::from(self.losses > 1)]
                    && now - request.first_sent >= LEAST_PATIENCE =>
            {
                Some(Ending::Ignored(None))
            }
            _ => None,
        };
        if let Some(ending) = ending {
            return self.finish(place, ending).map(Expiry::Finished);
        }
        // The refusal may have been of its company.
        if !is_alone && matches!(request.progress, Progress::Refused(..)) {
            request.progress = Progress::Waiting { passed_over: 0 };
        }
        let (longest, is_executing) =
            (self.round_trip.longest_wait(), matches!(request.progress, Progress::Executing(_)));
        request.wait = if is_executing { 2 * longest } else { longest.min(2 * request.wait) };
        (request.repeats, request.last_sent) = (request.repeats.saturating_add(1), now);
        let wait = f64::from(request.wait) * (0.5 + rng.f64() / 2.0);
        request.timer = request.give_up.min(now.plus_micros(wait as u64 + 1));
        self.due.push(request.id);
        let needs_witness = request.patience == Patience::Short && request.repeats > 1 && !is_executing;
        Some(Expiry::Repeated { company: std::mem::take(&mut request.company), needs_witness })
    }

    /// Gives up the oldest request that `pick` picks.
    pub(crate) fn abandon(&mut self, pick: impl Fn(&T) -> bool) -> Option<Finished<T>> {
        self.finish(self.outstanding.iter().position(|request| pick(&request.token))?, Ending::GivenUp)
    }

    /// The newest `count` have been sent among messages with several transactions.
    pub(super) fn mark_shared(&mut self, count: usize) {
        self.outstanding
            .iter_mut()
            .rev()
            .take(count)
            .for_each(|request| (request.company.is_shared, request.was_shared) = (true, true));
    }

    pub(super) fn has_due(&self) -> bool {
        !self.due.is_empty()
    }

    /// Hands over each request that is to be sent now.
    pub(super) fn send_due(&mut self, mut send: impl FnMut(&mut Outstanding<T>)) {
        for id in self.due.drain(..) {
            self.outstanding.iter_mut().rfind(|request| request.id == id).into_iter().for_each(&mut send);
        }
    }
}

impl Segments {
    /// Gives the whole reply once every segment from 1 to the last is there.
    fn reassemble(&mut self, segment: Segment, reply: Reply) -> Option<Reply> {
        if !(1..=MAX_SEGMENTS).contains(&usize::from(segment.number)) {
            return None;
        }
        let mut whole = Reply::new(reply.id, Vec::new());
        self.parts.insert(segment.number, reply);
        self.last = self.last.or(segment.last.then_some(segment.number));
        let last = self.last.filter(|last| self.parts.range(..=last).count() == usize::from(*last))?;
        for part in std::mem::take(&mut self.parts).into_values().take(last.into()) {
            whole.actions.extend(part.actions);
            whole.error = whole.error.or(part.error);
        }
        Some(whole)
    }
}
