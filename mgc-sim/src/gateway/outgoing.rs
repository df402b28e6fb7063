//! The gateway's own requests: their order, and their repetition until a reply comes (H.248.1 9.1, D.1.3).

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::time::Duration;

use mgc_core::message::{AckRange, Action, Reply, Request, SegmentAck, Transaction, Version};

use super::timers::{Timer, TimerId};
use super::{Gateway, Index};
use crate::names::root;

const FIRST_WAIT: Duration = Duration::from_millis(500);
const LONGEST_WAIT: Duration = Duration::from_secs(4);
/// T-MAX
const GIVE_UP_AFTER: Duration = Duration::from_secs(30);
const MAX_NOTIFIES_PER_TERMINATION: usize = 64;
const MAX_HELD_SERVICE_CHANGES: usize = 65_536;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Registration,
    ServiceChange,
    Notify(Index),
}

struct Outstanding {
    purpose: Purpose,
    data: Vec<u8>,
    wait: Duration,
    deadline: Duration,
    pendings: u32,
    timer: TimerId,
}

#[derive(Default)]
struct Notifies {
    waiting: VecDeque<Action>,
    outstanding: usize,
}

#[derive(Default)]
pub(super) struct Outgoing {
    pub(super) last_id: u32,
    outstanding: BTreeMap<u32, Outstanding>,
    notifies: BTreeMap<Index, Notifies>,
    /// Terminations that may have a Notify to send.
    ready: Vec<Index>,
    service_changes: VecDeque<Action>,
}

impl Gateway {
    pub(super) fn queue_notify(&mut self, index: Index, action: Action) {
        let notifies = self.outgoing.notifies.entry(index).or_default();
        if notifies.waiting.len() >= MAX_NOTIFIES_PER_TERMINATION {
            return tracing::debug!(termination = %self[index].id, "too many events wait; one is lost");
        }
        notifies.waiting.push_back(action);
        self.outgoing.ready.push(index);
    }

    pub(super) fn queue_service_change(&mut self, action: Action) {
        if self.outgoing.service_changes.len() < MAX_HELD_SERVICE_CHANGES {
            self.outgoing.service_changes.push_back(action);
        }
    }

    /// The gateway has registered: what was held back may go, and what is outstanding has T-MAX anew, so that
    /// the silence of one controller is not held against the next.
    pub(super) fn resume_requests(&mut self) {
        for request in self.outgoing.outstanding.values_mut() {
            request.deadline = self.now + GIVE_UP_AFTER;
        }
        self.outgoing.ready.extend(self.outgoing.notifies.keys());
    }

    /// Sends what may be sent. It runs last in a step, so a reply leaves before the Notify that it caused.
    pub(super) fn send_requests(&mut self) {
        if let Some(action) = self.due_registration() {
            // Whatever version it offers, a registration is a message of version 1 (11.3).
            self.send_request(Version::V1, action, Purpose::Registration);
        }
        let ready = std::mem::take(&mut self.outgoing.ready);
        if !self.is_registered() {
            return;
        }
        while let Some(action) = self.outgoing.service_changes.pop_front() {
            self.send_request(self.association.version, action, Purpose::ServiceChange);
        }
        for index in ready {
            while let Some(notifies) = self.outgoing.notifies.get_mut(&index)
                && (notifies.outstanding == 0 || !self.config.orders_notifies)
                && let Some(action) = notifies.waiting.pop_front()
            {
                notifies.outstanding += 1;
                self.send_request(self.association.version, action, Purpose::Notify(index));
            }
        }
    }

    fn send_request(&mut self, version: Version, action: Action, purpose: Purpose) {
        let id = self.outgoing.last_id.checked_add(1).unwrap_or(1);
        self.outgoing.last_id = id;
        let data = self.encode(version, Transaction::Request(Request::new(id, vec![action])));
        self.send(self.association.controller, data.clone());
        let timer = self.timers.start(self.now, FIRST_WAIT, Timer::Retransmit(id));
        let deadline = self.now + GIVE_UP_AFTER;
        let request = Outstanding { purpose, data, wait: FIRST_WAIT, deadline, pendings: 0, timer };
        self.outgoing.outstanding.insert(id, request);
    }

    pub(super) fn retransmit(&mut self, id: u32) {
        let Some(request) = self.outgoing.outstanding.get_mut(&id) else { return };
        if self.now >= request.deadline {
            let purpose = request.purpose;
            self.finish(id);
            return self.lose_contact(purpose);
        }
        request.wait = (request.wait * 2).min(LONGEST_WAIT);
        let most = request.wait.as_millis() as u64;
        let wait = Duration::from_millis(self.random.u64(most / 2..=most)).min(request.deadline - self.now);
        request.timer = self.timers.start(self.now, wait, Timer::Retransmit(id));
        let data = request.data.clone();
        self.send(self.association.controller, data);
    }

    pub(super) fn receive_pending(&mut self, id: u32) {
        let limit = self.root_limit(root::CONTROLLER_PENDING_LIMIT).unwrap_or(u32::MAX);
        let Some(request) = self.outgoing.outstanding.get_mut(&id).filter(|it| it.pendings < limit) else {
            return;
        };
        request.pendings += 1;
        (request.wait, request.deadline) = (LONGEST_WAIT, self.now + GIVE_UP_AFTER);
        self.timers.stop(request.timer);
        request.timer = self.timers.start(self.now, LONGEST_WAIT, Timer::Retransmit(id));
    }

    pub(super) fn receive_reply(&mut self, peer: SocketAddr, reply: &Reply) {
        let id = reply.id;
        if let Some(segment) = reply.segment {
            self.send(peer, self.encode(Version::V3, Transaction::SegmentAck(SegmentAck { id, segment })));
            if !segment.last {
                return;
            }
        }
        let request = self.finish(id);
        if request.as_ref().is_some_and(|request| request.purpose == Purpose::Registration) {
            self.receive_registration_reply(reply);
        }
        if reply.ack_required || request.is_some_and(|request| request.pendings > 0) {
            let ack = Transaction::Ack(vec![AckRange { first: id, last: id }]);
            self.send(peer, self.encode(self.association.version, ack));
        }
    }

    fn finish(&mut self, id: u32) -> Option<Outstanding> {
        let request = self.outgoing.outstanding.remove(&id)?;
        self.timers.stop(request.timer);
        if let Purpose::Notify(index) = request.purpose
            && let Some(notifies) = self.outgoing.notifies.get_mut(&index)
        {
            notifies.outstanding -= 1;
            if !notifies.waiting.is_empty() {
                self.outgoing.ready.push(index);
            } else if notifies.outstanding == 0 {
                self.outgoing.notifies.remove(&index);
            }
        }
        Some(request)
    }

    /// Stops repeating the requests of some purposes.
    pub(super) fn abandon_requests(&mut self, which: impl Fn(Purpose) -> bool) {
        let doomed = self.outgoing.outstanding.iter().filter(|(_, request)| which(request.purpose));
        for id in doomed.map(|(id, _)| *id).collect::<Vec<_>>() {
            self.finish(id);
        }
    }

    /// Drops every request, sent or not. Transaction ids go on from where they were.
    pub(super) fn forget_requests(&mut self) {
        self.abandon_requests(|_| true);
        self.outgoing = Outgoing { last_id: self.outgoing.last_id, ..Outgoing::default() };
    }
}
