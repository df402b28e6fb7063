//! Registrations from unknown gateways, while the application decides on them.

use tokio::sync::mpsc;

use super::link::{Envelope, Format};
use super::service::is_registration;
use super::{Core, GatewayKey};
use crate::Applicant;
use crate::ber;
use crate::controller::mid_key;
use crate::limits::MAX_APPLICANTS;
use crate::message::{Body, ErrorCode, Message, Mid, Reply, Request, Transaction, Version};
use crate::text::Style;
use crate::transport::Packet;

/// A registration that is being executed, in the sense of H.248.1 D.1.4.
pub(super) struct Application {
    transport: usize,
    from: Envelope,
    request: Request,
    /// The size of its message. An unknown sender is never sent more than it sent.
    size: usize,
    is_binary: bool,
    pending_sent: bool,
}

impl Core {
    pub(crate) fn take_applicants(&mut self, applicants: mpsc::Sender<Applicant>) {
        self.applicants = Some(applicants);
    }

    pub(super) fn consider_applicant(&mut self, transport: usize, packet: &Packet, message: Message) {
        let (Some(applicants), Body::Transactions(transactions)) = (&self.applicants, message.body) else {
            return;
        };
        let registration = |transaction| match transaction {
            Transaction::Request(request)
                if !request.id_missing
                    && request.actions.first()?.commands.first().is_some_and(is_registration) =>
            {
                Some(request)
            }
            _ => None,
        };
        let (mid, known_version) =
            (mid_key(&message.mid), (Version::V1..=Version::V3).contains(&message.version));
        let Some(request) = transactions.into_iter().find_map(registration) else { return };
        if self.by_mid.contains_key(&mid) || !known_version {
            return;
        }
        let from = Envelope { peer: packet.peer, version: message.version };
        let mut application = Application {
            transport,
            from,
            request,
            size: packet.data.len(),
            is_binary: ber::is_binary(&packet.data),
            pending_sent: false,
        };
        if let Some(waiting) = self.applications.get(&mid) {
            if waiting.from.peer == packet.peer {
                application.pending_sent = true;
                self.answer_applicant(&application, Transaction::Pending(application.request.id));
                self.applications.insert(mid, application);
            }
        } else if self.applications.len() < MAX_APPLICANTS
            && let (Ok(place), Some(handle)) = (applicants.try_reserve(), self.handle.upgrade())
        {
            place.send(Applicant::new(handle, message.mid, packet.peer, transport));
            self.applications.insert(mid, application);
        }
    }

    /// Executes the registration of a gateway that has just been added, if one was waiting.
    pub(super) fn accept_applicant(&mut self, key: GatewayKey, mid: &Mid) {
        if let Some(Application { transport, from, request, pending_sent, is_binary, .. }) =
            self.applications.remove(mid)
            && self.gateways[key].believes(transport, from.peer)
        {
            (self.gateways[key].last_heard, self.gateways[key].is_binary) = (self.now, is_binary);
            self.incoming_request(key, from, request, |reply| reply.ack_required = pending_sent);
            self.stir(key);
        }
    }

    pub(crate) fn refuse_applicant(&mut self, mid: &Mid) {
        if let Some(application) = self.applications.remove(&mid_key(mid)) {
            let mut reply = Reply::error(application.request.id, ErrorCode::UNAUTHORIZED.into());
            reply.ack_required = application.pending_sent;
            self.answer_applicant(&application, Transaction::Reply(reply));
        }
    }

    fn answer_applicant(&mut self, application: &Application, answer: Transaction) {
        let message = Message::new(application.from.version, self.mid.clone(), vec![answer]);
        let names = ber::Names::default();
        let format = if application.is_binary {
            Format::Binary(ber::Codec::new(&self.registry, &names))
        } else {
            Format::Text(Style::COMPACT)
        };
        if let Some(data) = format.encode(&message).filter(|data| data.len() <= application.size) {
            self.outbox.push((application.transport, Packet::new(application.from.peer, data)));
        }
    }
}
