//! The transactions that one gateway sends: what to answer, and where each goes.

use std::time::Duration;

use mgc_codec::message::{
    Action, Command, ContextId, Descriptor, ErrorCode, ErrorDescriptor, Message, ObservedEvents, Reply,
    Request, TerminationId, Transaction, Verb,
};
use mgc_codec::package::ocp;
use mgc_codec::text::DecodeError;

use super::gateway::{GatewayState, format};
use super::parts::{Outbound, Parts};
use crate::associations::is_registration;
use crate::dialect::Form;
use crate::model::GatewayEvent;
use crate::transactions::{Envelope, Fingerprint, Seen};

/// Messages refused in a row before the controller falls silent. Two ends that cannot read each other would
/// otherwise answer error with error for ever.
const MAX_REFUSALS: u32 = 32;
/// The quiet that ends such a row.
const REFUSAL_GAP: Duration = Duration::from_secs(2);

/// Why a message could not be read whole.
pub(super) enum Fault {
    Text(DecodeError),
    Binary(mgc_codec::ber::Error),
}

/// What is special about a request.
#[derive(Clone, Copy)]
pub(super) enum Arrival<'a> {
    Whole,
    /// It has waited for the application, and was perhaps answered with Pending.
    Admitted {
        was_pending: bool,
    },
    /// It could be read only up to this fault.
    Broken(&'a DecodeError),
}

impl GatewayState {
    #[inline]
    pub(super) fn take_transaction(&mut self, from: Envelope, transaction: Transaction, parts: &mut Parts) {
        let now = parts.now();
        match transaction {
            Transaction::Request(request) if request.id_missing => {
                self.counters.malformed += 1;
                self.refuse_unnumbered(from);
            }
            Transaction::Request(request) => self.take_request(from, request, Arrival::Whole, parts),
            // The gateway could not read the id of one of our requests (H.248.1 8.2.2).
            Transaction::Reply(Reply { id: 0, error: Some(error), .. }) => self.message_refused(error, parts),
            Transaction::Reply(reply) => {
                self.association.heard(now);
                if let Some(finished) =
                    self.link.take_reply(from, reply, !self.dialect.uses(Form::Acknowledgements), now)
                {
                    self.finished(finished, Some(from), parts);
                }
            }
            Transaction::Pending(id) => self.link.requests.pending(id, now),
            Transaction::Ack(ranges) => self.link.replies.acknowledge(&ranges),
            // The controller's replies are never long enough to be sent in segments.
            _ => {}
        }
    }

    pub(super) fn take_fault(&mut self, from: Envelope, fault: &Fault, parts: &mut Parts) {
        let error = match fault {
            Fault::Text(fault) => fault.to_descriptor(),
            Fault::Binary(fault) => ErrorDescriptor::new(fault.code(), &fault.to_string()),
        };
        self.counters.malformed += 1;
        // What was found there may be a telephone number, and a flood must not fill the log.
        if self.counters.malformed.is_power_of_two() {
            tracing::warn!(gateway = self.name(), %error, count = self.counters.malformed, "a malformed message");
        }
        let Fault::Text(fault) = fault else { return self.refuse_message(from, error, parts) };
        match fault.broken_request() {
            Some(request) if request.id_missing => self.refuse_unnumbered(from),
            Some(request) => self.take_request(from, request.clone(), Arrival::Broken(fault), parts),
            None if matches!(fault.code(), ErrorCode::MESSAGE_SYNTAX | ErrorCode::TOO_MANY_TRANSACTIONS) => {
                self.refuse_message(from, error, parts);
            }
            // A broken reply gets no answer. Its request is repeated, and in the end given up.
            None => {}
        }
    }

    pub(super) fn refuse_message(&mut self, to: Envelope, error: ErrorDescriptor, parts: &mut Parts) {
        let ((count, last), now) = (self.refusals, parts.now());
        self.refusals = (if now - last < REFUSAL_GAP { count.saturating_add(1) } else { 1 }, now);
        let message = Message::error(to.version, parts.sender.mid().clone(), error);
        if self.refusals.0 <= MAX_REFUSALS
            && let Some(data) = format(self.is_binary, self.profile(), &parts.registry).encode(&message)
        {
            self.counters.messages_sent += 1;
            parts.outbox.push(Outbound { transport: self.association.transport(), peer: to.peer, data });
        }
    }

    /// A request with no id cannot be told from its repeats, so none of it is executed.
    fn refuse_unnumbered(&mut self, to: Envelope) {
        let error = ErrorDescriptor::new(ErrorCode::TRANSACTION_SYNTAX, "the transaction id is missing");
        self.link.answer(to, Reply::error(0, error), false);
    }

    /// Executes a request unless it is a repeat, and answers it.
    pub(super) fn take_request(
        &mut self,
        from: Envelope,
        request: Request,
        arrival: Arrival<'_>,
        parts: &mut Parts,
    ) {
        let (now, fingerprint, is_broken) =
            (parts.now(), Fingerprint::of(&request), matches!(arrival, Arrival::Broken(_)));
        let done = match self.link.replies.look_up(&request, fingerprint, is_broken, now) {
            Seen::New(done) => done,
            Seen::Repeat(reply) => {
                self.counters.duplicates += 1;
                reply.into_iter().for_each(|reply| self.link.answer(from, reply, true));
                if request.actions.iter().flat_map(|action| &action.commands).any(is_registration) {
                    self.registration_repeated(parts);
                }
                return;
            }
        };
        self.counters.requests_received += 1;
        self.association.heard(now);
        let mut reply = self.execute(from, request, done, parts);
        let has_run = !reply.actions.is_empty();
        match arrival {
            Arrival::Whole => {}
            Arrival::Admitted { was_pending } => reply.ack_required = was_pending,
            Arrival::Broken(fault) => fault.complete_reply(&mut reply),
        }
        if has_run {
            self.link.replies.forget_expired(now);
            self.link.replies.keep(&reply, fingerprint, is_broken, now + self.profile().timing.keep_replies);
        }
        self.link.answer(from, reply, false);
    }

    /// Turns the request into its reply, command by command, up to the first failure. The first few are `done` already.
    fn execute(
        &mut self,
        from: Envelope,
        Request { id, mut actions, .. }: Request,
        mut done: usize,
        parts: &mut Parts,
    ) -> Reply {
        for index in 0..actions.len() {
            let Action { context, commands, properties, audit, error, .. } = &mut actions[index];
            (*properties, *audit) = (None, None);
            if commands.is_empty() {
                *error =
                    Some(ErrorDescriptor::new(ErrorCode::NOT_IMPLEMENTED, "a controller has no contexts"));
            }
            let failed = commands.iter_mut().position(|command| {
                let result = match command.verb {
                    _ if done > 0 => Ok(None),
                    Verb::Notify => {
                        self.notify(from, *context, command, parts);
                        Ok(None)
                    }
                    Verb::ServiceChange => self.service_change(from, id, *context, command, parts),
                    _ => Err(ErrorDescriptor::new(
                        ErrorCode::UNKNOWN_COMMAND,
                        "a gateway sends only Notify and ServiceChange",
                    )),
                };
                let stops = result.is_err() && !command.optional;
                (command.optional, command.wildcard_reply, done) = (false, false, done.saturating_sub(1));
                command.descriptors.clear();
                command.descriptors.extend(result.unwrap_or_else(|error| Some(error.into())));
                stops
            });
            failed.into_iter().for_each(|failed| commands.truncate(failed + 1));
            if failed.is_some() || error.is_some() {
                actions.truncate(index + 1);
                break;
            }
        }
        Reply::new(id, actions)
    }

    /// Every Notify is accepted, even for a termination that nobody attached: an error would help no one,
    /// and some gateways block a port whose notification fails.
    fn notify(&mut self, from: Envelope, context: ContextId, command: &mut Command, parts: &mut Parts) {
        let now = parts.now();
        parts.calls.contact(self.key).heard(now);
        self.confirm(from, true, parts);
        let Some((termination, others)) = command.target.ids().split_last() else { return };
        for descriptor in command.descriptors.drain(..) {
            match descriptor {
                Descriptor::ObservedEvents(mut observed) => {
                    observed
                        .events
                        .iter_mut()
                        .for_each(|event| parts.registry.normalize_event(&mut event.name));
                    if let Some(stamp) = observed.events.last().and_then(|event| event.timestamp) {
                        parts.calls.contact(self.key).read_clock(stamp, now);
                    }
                    others
                        .iter()
                        .for_each(|other| self.route_events(context, other, observed.clone(), parts));
                    self.route_events(context, termination, observed, parts);
                }
                Descriptor::Error(error) => {
                    tracing::warn!(gateway = self.name(), %termination, %error, "an error in a Notify")
                }
                _ => {}
            }
        }
    }

    /// Hands events to the termination's machine or call, and to the application if it has no machine or a raw command has
    /// asked for them.
    fn route_events(
        &mut self,
        context: ContextId,
        id: &TerminationId,
        observed: ObservedEvents,
        parts: &mut Parts,
    ) {
        self.names_contexts |= context.is_specific();
        if let Some(port) = parts.ports.find(self.key, id) {
            if self.raw_ids.contains(&observed.request_id) {
                self.publish(
                    GatewayEvent::Notify { context, termination: id.clone(), observed: observed.clone() },
                    parts,
                );
            }
            let is_outside = context == ContextId::NULL && self.names_contexts;
            return observed.events.into_iter().for_each(|event| {
                parts.ports.observed(port, context, observed.request_id, event, is_outside)
            });
        }
        let within = parts.contexts.find(self.key, context);
        for call in within.map(|_| parts.contexts.calls_with_rtp(self.key, within, id)).unwrap_or_default() {
            observed
                .events
                .iter()
                .for_each(|event| parts.with_calls(|calls, below| calls.rtp_reported(call, event, below)));
        }
        if id.is_root() && observed.events.iter().any(|event| event.name == ocp::event::Overload::NAME) {
            self.association.overloaded(parts.now());
        }
        self.publish(GatewayEvent::Notify { context, termination: id.clone(), observed }, parts);
    }
}
