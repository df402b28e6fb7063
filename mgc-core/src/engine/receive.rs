//! Incoming messages: whom to believe, what to answer, and where each transaction goes.

use std::time::Duration;

use super::link::{Envelope, Fingerprint, Seen};
use super::service::is_registration;
use super::{Core, Engine, GatewayKey, Queued};
use crate::GatewayEvent;
use crate::ber::{self, Codec};
use crate::controller::mid_key;
use crate::message::{
    Action, Body, Command, ContextId, Descriptor, ErrorCode, ErrorDescriptor, Message, ObservedEvents, Reply,
    Request, SegmentAck, TerminationId, Transaction, Verb, Version,
};
use crate::package::ocp;
use crate::text::{self, DecodeError};
use crate::transport::Packet;

/// Messages refused in a row before the controller falls silent. Two ends that cannot read each other would
/// otherwise answer error with error for ever.
const MAX_REFUSALS: u32 = 32;
/// The quiet that ends such a row.
const REFUSAL_GAP: Duration = Duration::from_secs(2);

enum Fault {
    Text(DecodeError),
    Binary(ber::Error),
}

impl Engine {
    pub(crate) fn receive(&mut self, transport: usize, packet: &Packet) {
        let is_binary = ber::is_binary(&packet.data);
        let (message, fault) = match is_binary {
            true => self
                .core
                .decode_binary(&packet.data)
                .map_or_else(|fault| (None, Some(Fault::Binary(fault))), |it| (Some(it), None)),
            false => text::decode(&packet.data).map_or_else(
                |fault| (fault.intact().cloned(), Some(Fault::Text(fault))),
                |it| (Some(it), None),
            ),
        };
        self.core.malformed += u64::from(fault.is_some());
        let Some(key) = self.core.sender(transport, packet, message.as_ref()) else {
            self.core.strangers += 1;
            tracing::debug!(peer = %packet.peer, "a message from an unknown sender");
            if let Some(message) = message.filter(|_| fault.is_none()) {
                self.core.consider_applicant(transport, packet, message);
            }
            return;
        };
        self.core.stir(key);
        let gateway = &mut self.core.gateways[key];
        gateway.counters.messages_received += 1;
        let mut from = Envelope { peer: packet.peer, version: gateway.version };
        if let Some(Message { version, body, .. }) = message {
            (gateway.last_heard, gateway.is_binary) = (self.core.now, is_binary);
            if !(Version::V1..=Version::V3).contains(&version) {
                gateway.counters.malformed += 1;
                if matches!(body, Body::Transactions(_)) {
                    self.core.refuse_message(
                        key,
                        from,
                        ErrorDescriptor::new(ErrorCode::VERSION_NOT_SUPPORTED, "versions 1 to 3"),
                    );
                }
                return;
            }
            from.version = version;
            match body {
                Body::Error(error) => self.core.message_refused(key, error),
                Body::Transactions(transactions) => {
                    for transaction in transactions {
                        self.core.transaction(key, from, transaction);
                        self.deliver();
                    }
                }
            }
        }
        if let Some(fault) = fault {
            self.core.malformed_message(key, from, &fault);
            self.deliver();
        }
    }
}

impl Core {
    fn decode_binary(&self, data: &[u8]) -> Result<Message, ber::Error> {
        let (key, usual) =
            (ber::sender(data).and_then(|mid| self.by_mid.get(&mid_key(&mid))), ber::Names::default());
        Codec::new(&self.registry, key.map_or(&usual, |key| &self.gateways[*key].profile().binary_names))
            .decode(data)
    }

    /// The gateway whose mId and address these are. Where the mId could not be read, the address decides.
    fn sender(&self, transport: usize, packet: &Packet, message: Option<&Message>) -> Option<GatewayKey> {
        let key = match message {
            Some(message) => self.by_mid.get(&mid_key(&message.mid)),
            None => self.by_address.get(&packet.peer),
        };
        key.copied().filter(|key| self.gateways[*key].believes(transport, packet.peer))
    }

    fn malformed_message(&mut self, key: GatewayKey, from: Envelope, fault: &Fault) {
        let gateway = &mut self.gateways[key];
        let error = match fault {
            Fault::Text(fault) => fault.to_descriptor(),
            Fault::Binary(fault) => ErrorDescriptor::new(fault.code(), &fault.to_string()),
        };
        gateway.counters.malformed += 1;
        // What was found there may be a telephone number, and a flood must not fill the log.
        if gateway.counters.malformed.is_power_of_two() {
            let count = gateway.counters.malformed;
            tracing::warn!(gateway = &*gateway.info.name, %error, count, "a malformed message");
        }
        let Fault::Text(fault) = fault else { return self.refuse_message(key, from, error) };
        match fault.broken_request() {
            Some(request) if request.id_missing => self.refuse_unnumbered(key, from),
            Some(request) => {
                self.incoming_request(key, from, request.clone(), |reply| fault.complete_reply(reply))
            }
            None if matches!(fault.code(), ErrorCode::MESSAGE_SYNTAX | ErrorCode::TOO_MANY_TRANSACTIONS) => {
                self.refuse_message(key, from, error);
            }
            // A broken reply gets no answer. Its request is repeated, and in the end given up.
            None => {}
        }
    }

    fn refuse_message(&mut self, key: GatewayKey, to: Envelope, error: ErrorDescriptor) {
        let gateway = &mut self.gateways[key];
        let (count, last) = gateway.refusals;
        let count = if self.now - last < REFUSAL_GAP { count.saturating_add(1) } else { 1 };
        gateway.refusals = (count, self.now);
        if count > MAX_REFUSALS {
            return;
        }
        let Some(data) = gateway.format(&self.registry, &gateway.info).encode(&Message::error(
            to.version,
            self.mid.clone(),
            error,
        )) else {
            return;
        };
        gateway.counters.messages_sent += 1;
        self.outbox.push((gateway.transport, Packet::new(to.peer, data)));
    }

    /// A request with no id cannot be told from its repeats, so none of it is executed.
    fn refuse_unnumbered(&mut self, key: GatewayKey, to: Envelope) {
        let error = ErrorDescriptor::new(ErrorCode::TRANSACTION_SYNTAX, "the transaction id is missing");
        self.gateways[key].answers.push((to, Transaction::Reply(Reply::error(0, error))));
    }

    fn transaction(&mut self, key: GatewayKey, from: Envelope, transaction: Transaction) {
        let gateway = &mut self.gateways[key];
        match transaction {
            Transaction::Request(request) if request.id_missing => {
                gateway.counters.malformed += 1;
                self.malformed += 1;
                self.refuse_unnumbered(key, from);
            }
            Transaction::Request(request) => self.incoming_request(key, from, request, |_| {}),
            // The gateway could not read the id of one of our requests (H.248.1 8.2.2).
            Transaction::Reply(Reply { id: 0, error: Some(error), .. }) => self.message_refused(key, error),
            Transaction::Reply(reply) => {
                if let Some(segment) = reply.segment {
                    gateway
                        .answers
                        .push((from, Transaction::SegmentAck(SegmentAck { id: reply.id, segment })));
                }
                if let Some(finished) = gateway.requests.reply(reply, self.now) {
                    self.finished(key, finished, from.version);
                }
            }
            Transaction::Pending(id) => gateway.requests.pending(id, self.now),
            Transaction::Ack(ranges) => gateway.replies.acknowledge(&ranges),
            // The controller's replies are never long enough to be sent in segments.
            _ => {}
        }
    }

    /// Executes a request unless it is a repeat, and answers it. `amend` has the last word on a new reply.
    pub(super) fn incoming_request(
        &mut self,
        key: GatewayKey,
        from: Envelope,
        request: Request,
        amend: impl FnOnce(&mut Reply),
    ) {
        let (gateway, fingerprint) = (&mut self.gateways[key], Fingerprint::of(&request));
        if let Seen::Repeat(reply) = gateway.replies.look_up(&request, fingerprint, self.now) {
            gateway.counters.duplicates += 1;
            gateway.answers.extend(reply.map(|reply| (from, Transaction::Reply(reply))));
            if request.actions.iter().flat_map(|action| &action.commands).any(is_registration) {
                self.registration_repeated(key);
            }
            return;
        }
        gateway.counters.requests_received += 1;
        let mut reply = self.execute(key, from, request);
        let executed = !reply.actions.is_empty();
        amend(&mut reply);
        let gateway = &mut self.gateways[key];
        if executed {
            let expires = self.now + gateway.profile().timing.keep_replies;
            gateway.replies.forget_expired(self.now);
            gateway.replies.keep(&reply, fingerprint, expires);
        }
        gateway.answers.push((from, Transaction::Reply(reply)));
    }

    /// Turns the request into its reply, command by command, up to the first failure.
    fn execute(
        &mut self,
        key: GatewayKey,
        from: Envelope,
        Request { id, mut actions, .. }: Request,
    ) -> Reply {
        for index in 0..actions.len() {
            let Action { context, commands, properties, audit, error, .. } = &mut actions[index];
            (*properties, *audit) = (None, None);
            if commands.is_empty() {
                *error =
                    Some(ErrorDescriptor::new(ErrorCode::NOT_IMPLEMENTED, "a controller has no contexts"));
            }
            let failed = commands
                .iter_mut()
                .position(|command| !self.execute_command(key, from, id, *context, command));
            if let Some(failed) = failed {
                commands.truncate(failed + 1);
            }
            if failed.is_some() || error.is_some() {
                actions.truncate(index + 1);
                break;
            }
        }
        Reply::new(id, actions)
    }

    /// Turns a command into its result, and tells whether the transaction goes on.
    fn execute_command(
        &mut self,
        key: GatewayKey,
        from: Envelope,
        transaction: u32,
        context: ContextId,
        command: &mut Command,
    ) -> bool {
        let result = match command.verb {
            Verb::Notify => {
                self.notify(key, from, context, command);
                Ok(None)
            }
            Verb::ServiceChange => self.service_change(key, from, transaction, command),
            _ => Err(ErrorDescriptor::new(
                ErrorCode::UNKNOWN_COMMAND,
                "a gateway sends only Notify and ServiceChange",
            )),
        };
        let goes_on = result.is_ok() || command.optional;
        (command.optional, command.wildcard_reply) = (false, false);
        command.descriptors.clear();
        command.descriptors.extend(result.unwrap_or_else(|error| Some(error.into())));
        goes_on
    }

    /// Every Notify is accepted, even for a termination that nobody attached: an error would help no one,
    /// and some gateways block a port whose notification fails.
    fn notify(&mut self, key: GatewayKey, from: Envelope, context: ContextId, command: &mut Command) {
        self.in_contact(key, from.version);
        let Some((termination, others)) = command.target.ids().split_last() else { return };
        for descriptor in command.descriptors.drain(..) {
            match descriptor {
                Descriptor::ObservedEvents(mut observed) => {
                    observed
                        .events
                        .iter_mut()
                        .for_each(|event| self.registry.normalize_event(&mut event.name));
                    others.iter().for_each(|other| self.route_events(key, context, other, observed.clone()));
                    self.route_events(key, context, termination, observed);
                }
                Descriptor::Error(error) => {
                    let gateway = &*self.gateways[key].info.name;
                    tracing::warn!(gateway, %termination, %error, "an error in a Notify");
                }
                _ => {}
            }
        }
    }

    /// Hands events to the termination's machine, or to the application if it has none.
    fn route_events(
        &mut self,
        key: GatewayKey,
        context: ContextId,
        id: &TerminationId,
        observed: ObservedEvents,
    ) {
        let (port, gateway) = (self.port_named(key, id), &mut self.gateways[key]);
        if id.is_root() && observed.events.iter().any(|event| event.name == ocp::event::Overload::NAME) {
            gateway.throttle.overloaded(self.now);
        }
        gateway.names_contexts |= context.is_specific();
        if let Some(port) = port {
            let outside = context == ContextId::NULL && gateway.names_contexts;
            observed
                .events
                .iter()
                .for_each(|event| self.keep_report(port, context, observed.request_id, event));
            let reports = observed
                .events
                .into_iter()
                .map(|event| (port, Queued::Observed(observed.request_id, event, outside)));
            self.inputs.extend(reports.filter(|_| self.ports[port].up));
        } else if gateway.has_subscribers() {
            gateway.publish(&GatewayEvent::Notify { context, termination: id.clone(), observed });
        }
    }
}
