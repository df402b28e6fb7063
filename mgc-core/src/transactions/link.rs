//! Both sides of the transactions with one gateway, and the order in which they leave.

use std::net::SocketAddr;

use fastrand::Rng;
use mgc_codec::ber;
use mgc_codec::message::{Reply, SegmentAck, Transaction};

use super::acks::Acks;
use super::packer::{Envelope, Packer};
use super::replies::Replies;
use super::requests::{Finished, Patience, Requests};
use crate::model::{Time, Timing};

/// What may share a message.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Packing {
    /// The gateway has shown that it reads every transaction of a message. Until then, what is sent again goes alone.
    pub(crate) is_proven: bool,
    /// Acknowledgements that it has not asked for.
    pub(crate) acks_ride: bool,
    /// An empty Signals descriptor in a raw request has braces.
    pub(crate) braces: bool,
}

struct Answer {
    to: Envelope,
    transaction: Transaction,
    is_repeat: bool,
}

pub(crate) struct Link<T> {
    pub(crate) requests: Requests<T>,
    pub(crate) replies: Replies,
    answers: Vec<Answer>,
    acks: Acks,
}

impl<T> Link<T> {
    pub(crate) fn new(timing: &Timing, rng: &mut Rng) -> Self {
        Self {
            requests: Requests::new(timing, rng),
            replies: Replies::default(),
            answers: Vec::new(),
            acks: Acks::default(),
        }
    }

    /// Has a reply sent at the end of this turn.
    pub(crate) fn answer(&mut self, to: Envelope, reply: Reply, is_repeat: bool) {
        self.answers.push(Answer { to, transaction: Transaction::Reply(reply), is_repeat });
    }

    /// Takes a reply or a segment, and gives the request that it ends. After a Pending, H.248.1 D.1.4 has it
    /// acknowledged at once; `only_if_asked` leaves that to its ImmAckRequired.
    #[inline]
    pub(crate) fn take_reply(
        &mut self,
        from: Envelope,
        reply: Reply,
        only_if_asked: bool,
        now: Time,
    ) -> Option<Finished<T>> {
        let (id, is_asked) = (reply.id, reply.ack_required);
        if let Some(segment) = reply.segment {
            let transaction = Transaction::SegmentAck(SegmentAck { id, segment });
            self.answers.push(Answer { to: from, transaction, is_repeat: false });
        }
        // It is repeated because the acknowledgement was lost.
        if is_asked && !self.requests.is_outstanding(id) {
            self.acks.add_again(id);
        }
        let (finished, was_slow) = self.requests.reply(reply, now)?;
        self.acks.add(id, is_asked || was_slow && !only_if_asked);
        Some(finished)
    }

    pub(crate) fn has_output(&self) -> bool {
        !self.answers.is_empty() || self.requests.has_due() || self.acks.are_due()
    }

    /// Packs all that is to be sent. `envelope` gives that of a request from how often it has been repeated. Gives the
    /// requests that have no binary form.
    pub(crate) fn pack(
        &mut self,
        packer: &mut Packer<'_, impl FnMut(SocketAddr, Vec<u8>)>,
        packing: Packing,
        envelope: impl Fn(u8) -> Envelope,
    ) -> Vec<(u32, ber::Error)> {
        for Answer { to, transaction, is_repeat } in &self.answers {
            let is_alone = *is_repeat && !packing.is_proven;
            if is_alone {
                packer.close();
            }
            if let Err(error) = packer.transaction(*to, transaction, packing.braces) {
                tracing::warn!(%error, "a reply has no binary form");
            }
            // A gateway refuses commands until it has the reply to its registration, and the transactions
            // of one message have no order (H.248.1 8.3, 11.2).
            if is_alone
                || matches!(transaction, Transaction::Reply(reply) if reply.commands().any(|it| !it.descriptors.is_empty() && it.service_change().is_some()))
            {
                packer.close();
            }
        }
        self.answers.clear();
        let (mut unwritten, mut last, mut new) = (Vec::new(), None, 0);
        self.requests.send_due(|request| {
            // A form that the gateway cannot read would take the rest of the message with it.
            let is_alone = request.repeats > 0 && (!packing.is_proven || request.patience == Patience::Short);
            if is_alone {
                packer.close();
            }
            match packer.request(envelope(request.repeats), request.id, &request.body, packing.braces) {
                Ok(is_later) => request.company.is_later = is_later && request.repeats == 0,
                Err(error) => unwritten.push((request.id, error)),
            }
            if request.repeats == 0 {
                request.version = envelope(0).version;
            }
            last = (request.repeats == 0).then_some(request.id);
            new += usize::from(last.is_some());
            if is_alone {
                packer.close();
            }
        });
        let carrier = last.filter(|_| packing.acks_ride && packer.has_room_in(envelope(0)));
        self.acks.take(carrier.is_some(), |ranges| {
            if carrier.is_none() && !packing.is_proven {
                packer.close();
            }
            let has_ridden = packer.transaction(envelope(0), &Transaction::Ack(ranges), false) == Ok(true);
            carrier
                .and_then(|id| self.requests.get_mut(id))
                .into_iter()
                .for_each(|it| it.company.has_ack |= has_ridden);
        });
        packer.close();
        if packer.has_packed() {
            self.requests.mark_shared(new);
        }
        unwritten
    }
}
