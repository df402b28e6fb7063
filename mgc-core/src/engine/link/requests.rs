//! The sending side of transactions (H.248.1 D.1): retransmission, Pending, segments and acknowledgements.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use crate::Timing;
use crate::engine::Time;
use crate::engine::time::Timers;
use crate::limits::MAX_SEGMENTS;
use crate::message::{AckRange, Action, Reply, Segment};

/// How long an acknowledgement waits for a message to ride on.
const ACK_DELAY: Duration = Duration::from_secs(1);
/// Acknowledgements that are sent without waiting any longer, so that they always fit in a message.
const ACK_BATCH: usize = 100;
/// Ids stay below this, since some gateways keep them in a signed integer.
const ID_LIMIT: u32 = 1 << 31;

/// A request that has ended, with the `T` that it was started with.
#[derive(Debug)]
pub(in crate::engine) struct Finished<T> {
    pub(in crate::engine) token: T,
    pub(in crate::engine) actions: Vec<Action>,
    pub(in crate::engine) first_sent: Time,
    /// `None` if it was given up. It may have been executed all the same.
    pub(in crate::engine) reply: Option<Reply>,
    pub(in crate::engine) is_withdrawn: bool,
}

#[derive(Debug)]
struct Outstanding<T> {
    token: T,
    actions: Vec<Action>,
    first_sent: Time,
    give_up: Time,
    timer: Option<Time>,
    /// The estimate of the delay, doubled at each retransmission (H.248.1 D.1.3).
    backoff: Duration,
    repeated: bool,
    /// A Pending or a segment has shown that the gateway has the request.
    in_progress: bool,
    segments: BTreeMap<u16, Reply>,
    last_segment: Option<u16>,
}

/// The requests that one gateway has not answered yet.
#[derive(Debug)]
pub(in crate::engine) struct Requests<T> {
    timing: Timing,
    next_id: u32,
    outstanding: FxHashMap<u32, Outstanding<T>>,
    timers: Timers<u32>,
    /// The smoothed round trip and its mean deviation.
    round_trip: Option<(Duration, Duration)>,
    /// The wait that is used until a round trip can be measured again (Karn's rule).
    raised_wait: Duration,
    due: Vec<u32>,
    acks: Vec<u32>,
    ack_by: Option<Time>,
    pub(in crate::engine) retransmissions: u64,
}

impl<T> Requests<T> {
    /// Numbering starts at random, or a restarted controller would get a gateway's old replies.
    pub(in crate::engine) fn new(timing: Timing, rng: &mut Rng) -> Self {
        Self {
            timing,
            next_id: rng.u32(1..ID_LIMIT),
            outstanding: FxHashMap::default(),
            timers: Timers::new(),
            round_trip: None,
            raised_wait: Duration::ZERO,
            due: Vec::new(),
            acks: Vec::new(),
            ack_by: None,
            retransmissions: 0,
        }
    }

    pub(in crate::engine) fn len(&self) -> usize {
        self.outstanding.len()
    }

    pub(in crate::engine) fn any(&self, test: impl Fn(&[Action]) -> bool) -> bool {
        self.outstanding.values().any(|request| test(&request.actions))
    }

    fn first_wait(&self) -> Duration {
        let Timing { initial_retransmission, min_retransmission, max_retransmission, .. } = self.timing;
        let measured = self.round_trip.map(|(mean, deviation)| mean + (4 * deviation).max(mean / 4));
        let wait = measured.unwrap_or(initial_retransmission).max(self.raised_wait);
        wait.clamp(min_retransmission, max_retransmission)
    }

    pub(in crate::engine) fn start(&mut self, token: T, actions: Vec<Action>, now: Time) {
        let id = self.next_id;
        self.next_id = id % (ID_LIMIT - 1) + 1;
        let mut request = Outstanding {
            token,
            actions,
            first_sent: now,
            give_up: now + self.timing.give_up,
            timer: None,
            backoff: self.first_wait(),
            repeated: false,
            in_progress: false,
            segments: BTreeMap::new(),
            last_segment: None,
        };
        self.timers.set(id, &mut request.timer, Some(now + request.backoff));
        self.outstanding.insert(id, request);
        self.due.push(id);
    }

    /// The gateway is working on it. A slow resend goes on, because the reply itself can be lost.
    pub(in crate::engine) fn pending(&mut self, id: u32, now: Time) {
        let Some(request) = self.outstanding.get_mut(&id) else { return };
        let Timing { give_up, give_up_pending, max_retransmission, .. } = self.timing;
        request.in_progress = true;
        request.give_up = (now + give_up).min(request.first_sent + give_up_pending.max(give_up));
        self.timers.set(id, &mut request.timer, Some(request.give_up.min(now + 2 * max_retransmission)));
    }

    /// Takes a reply or a segment. A request is finished once, whatever is repeated.
    pub(in crate::engine) fn reply(&mut self, mut reply: Reply, now: Time) -> Option<Finished<T>> {
        let id = reply.id;
        if let Some(segment) = reply.segment.filter(|_| self.outstanding.contains_key(&id)) {
            self.pending(id, now);
            reply = self.outstanding.get_mut(&id)?.reassemble(segment, reply)?;
        }
        let Some(request) = self.outstanding.get(&id) else {
            // It is repeated because the acknowledgement was lost.
            if reply.ack_required && self.acks.len() < ACK_BATCH {
                self.acknowledge(id, now);
            }
            return None;
        };
        let (repeated, in_progress, took) = (request.repeated, request.in_progress, now - request.first_sent);
        match (in_progress, repeated) {
            (true, _) => {}
            (false, true) => self.raised_wait = request.backoff.min(took),
            (false, false) => self.measure(took),
        }
        self.acknowledge(id, if reply.ack_required || in_progress { now } else { now + ACK_DELAY });
        self.finish(id, Some(reply))
    }

    /// Ends a request that was never sent, with a reply of the controller's own making.
    pub(in crate::engine) fn withdraw(&mut self, reply: Reply) -> Option<Finished<T>> {
        self.finish(reply.id, Some(reply)).map(|finished| Finished { is_withdrawn: true, ..finished })
    }

    fn measure(&mut self, sample: Duration) {
        self.raised_wait = Duration::ZERO;
        self.round_trip = Some(match self.round_trip {
            None => (sample, sample / 2),
            Some((mean, deviation)) => ((7 * mean + sample) / 8, (3 * deviation + mean.abs_diff(sample)) / 4),
        });
    }

    fn acknowledge(&mut self, id: u32, by: Time) {
        self.acks.push(id);
        let by = if self.acks.len() >= ACK_BATCH { Time::START } else { by };
        self.ack_by = Some(self.ack_by.map_or(by, |earlier| earlier.min(by)));
    }

    fn finish(&mut self, id: u32, reply: Option<Reply>) -> Option<Finished<T>> {
        let Outstanding { token, actions, first_sent, mut timer, .. } = self.outstanding.remove(&id)?;
        self.timers.set(id, &mut timer, None);
        Some(Finished { token, actions, first_sent, reply, is_withdrawn: false })
    }

    /// Marks requests for retransmission, always under their own id, and gives the next that is given up.
    pub(in crate::engine) fn expire(&mut self, now: Time, rng: &mut Rng) -> Option<Finished<T>> {
        loop {
            let id = self.timers.pop_expired(now)?;
            let request = self.outstanding.get_mut(&id)?;
            request.timer = None;
            if now >= request.give_up {
                return self.finish(id, None);
            }
            let longest = self.timing.max_retransmission * if request.in_progress { 2 } else { 1 };
            request.backoff = if request.in_progress { longest } else { longest.min(2 * request.backoff) };
            request.repeated = true;
            let wait = request.backoff.mul_f64(0.5 + rng.f64() / 2.0);
            self.timers.set(id, &mut request.timer, Some(request.give_up.min(now + wait)));
            self.due.push(id);
            self.retransmissions += 1;
        }
    }

    /// Gives up the requests that `abandon` picks, oldest first.
    pub(in crate::engine) fn abandon(&mut self, abandon: impl Fn(&T) -> bool) -> Vec<Finished<T>> {
        let mut ids: Vec<u32> =
            self.outstanding.iter().filter(|(_, it)| abandon(&it.token)).map(|(id, _)| *id).collect();
        ids.sort_unstable();
        ids.into_iter().filter_map(|id| self.finish(id, None)).collect()
    }

    pub(in crate::engine) fn next_deadline(&self) -> Option<Time> {
        self.timers.next_deadline().into_iter().chain(self.ack_by).min()
    }

    /// Hands over each request that is to be sent now.
    pub(in crate::engine) fn send_due(&mut self, mut send: impl FnMut(u32, &[Action])) {
        for id in self.due.drain(..) {
            if let Some(request) = self.outstanding.get(&id) {
                send(id, &request.actions);
            }
        }
    }

    /// The acknowledgements to send, if a message is leaving anyway or they can wait no longer.
    pub(in crate::engine) fn take_acks(&mut self, riding: bool, now: Time) -> Vec<AckRange> {
        let mut ranges: Vec<AckRange> = Vec::new();
        if self.ack_by.take_if(|by| riding || *by <= now).is_some() {
            self.acks.sort_unstable();
            for id in self.acks.drain(..) {
                match ranges.last_mut() {
                    Some(range) if id - range.last <= 1 => range.last = id,
                    _ => ranges.push(AckRange { first: id, last: id }),
                }
            }
        }
        ranges
    }
}

impl<T> Outstanding<T> {
    /// Gives the whole reply once every segment from 1 to the last is there.
    fn reassemble(&mut self, segment: Segment, reply: Reply) -> Option<Reply> {
        if !(1..=MAX_SEGMENTS).contains(&usize::from(segment.number)) {
            return None;
        }
        let mut whole = Reply::new(reply.id, Vec::new());
        self.segments.insert(segment.number, reply);
        self.last_segment = self.last_segment.or(segment.last.then_some(segment.number));
        let last =
            self.last_segment.filter(|last| self.segments.range(..=last).count() == usize::from(*last))?;
        for part in std::mem::take(&mut self.segments).into_values().take(last.into()) {
            whole.actions.extend(part.actions);
            whole.error = whole.error.or(part.error);
        }
        Some(whole)
    }
}
