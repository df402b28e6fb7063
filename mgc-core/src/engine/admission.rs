//! Registrations from unknown gateways, while the application decides on them.

use std::collections::HashMap;
use std::net::SocketAddr;

use mgc_codec::ber;
use mgc_codec::message::{
    Action, Body, Command, ContextId, ErrorCode, Message, Mid, Reply, Request, ServiceChange, TerminationId,
    Transaction, Verb, Version,
};

use super::parts::{Outbound, Output, Parts};
use crate::associations::is_registration;
use crate::limits::MAX_APPLICANTS;
use crate::model::mid_key;
use crate::transactions::{Envelope, Format};

/// How many times the size of its registration a redirected gateway may be sent.
const REDIRECT_GAIN: usize = 3;

/// A registration that is being executed, in the sense of H.248.1 D.1.4.
pub(super) struct Application {
    pub(super) transport: usize,
    pub(super) from: Envelope,
    pub(super) request: Request,
    pub(super) is_binary: bool,
    pub(super) was_pending: bool,
    /// The size of its message. An unknown sender is not sent more than it sent, so that forging its address gains nothing.
    size: usize,
}

#[derive(Default)]
pub(super) struct Admission {
    is_open: bool,
    waiting: HashMap<Mid, Application>,
}

impl Admission {
    pub(super) fn open(&mut self) {
        self.is_open = true;
    }

    /// Takes a message with an unknown mId; false unless it is a registration that the application is asked about.
    pub(super) fn consider(
        &mut self,
        transport: usize,
        peer: SocketAddr,
        data: &[u8],
        message: &Message,
        parts: &mut Parts,
    ) -> bool {
        let Body::Transactions(transactions) = &message.body else { return false };
        let registers = |request: &&Request| {
            !request.id_missing
                && request.actions.first().and_then(|it| it.commands.first()).is_some_and(is_registration)
        };
        let mut requests = transactions
            .iter()
            .filter_map(|it| if let Transaction::Request(request) = it { Some(request) } else { None });
        let Some(request) = requests
            .find(registers)
            .filter(|_| self.is_open && (Version::V1..=Version::V3).contains(&message.version))
        else {
            return false;
        };
        let (mid, from) = (mid_key(&message.mid), Envelope { peer, version: message.version });
        let earlier = self.waiting.get(&mid).map(|waiting| waiting.from.peer);
        let application = Application {
            transport,
            from,
            request: request.clone(),
            is_binary: ber::is_binary(data),
            was_pending: earlier.is_some(),
            size: data.len(),
        };
        match earlier {
            Some(earlier) if earlier == peer => application.answer(Transaction::Pending(request.id), parts),
            None if self.waiting.len() < MAX_APPLICANTS => {
                parts.outputs.push(Output::Applicant(message.mid.clone(), peer, transport))
            }
            _ => return true,
        }
        self.waiting.insert(mid, application);
        true
    }

    pub(super) fn take(&mut self, mid: &Mid) -> Option<Application> {
        self.waiting.remove(&mid_key(mid))
    }
}

impl Application {
    /// Refuses it, or sends it on to another controller (H.248.1 11.2).
    pub(super) fn turn_away(mut self, to: Option<Mid>, parts: &mut Parts) {
        let mut reply = Reply::error(self.request.id, ErrorCode::UNAUTHORIZED.into());
        if to.is_some() {
            let mut change = ServiceChange::default();
            (change.mgc_id, self.size) = (to, REDIRECT_GAIN * self.size);
            let result = Command::new(Verb::ServiceChange, TerminationId::ROOT).with(change);
            reply = Reply::new(self.request.id, vec![Action::new(ContextId::NULL).with(result)]);
        }
        reply.ack_required = self.was_pending;
        self.answer(Transaction::Reply(reply), parts);
    }

    fn answer(&self, answer: Transaction, parts: &mut Parts) {
        let (message, names) = (
            Message::new(self.from.version, parts.sender.mid().clone(), vec![answer]),
            ber::Names::default(),
        );
        let format = if self.is_binary {
            Format::Binary(ber::Codec::new(&parts.registry, &names))
        } else {
            Format::Compact
        };
        let data = format.encode(&message).filter(|data| data.len() <= self.size);
        parts.outbox.extend(data.map(|data| Outbound {
            transport: self.transport,
            peer: self.from.peer,
            data,
        }));
    }
}
