//! What a ServiceChange means for a gateway's terminations and calls (H.248.1 7.2.8, clause 11).

use std::time::Duration;

use mgc_codec::message::{
    Command, ContextId, Descriptor, ErrorCode, ErrorDescriptor, Method, ServiceChange, TerminationId,
};

use super::gateway::{GatewayState, Purpose};
use super::parts::Parts;
use crate::associations::{Registration, Timer, delay_of};
use crate::model::{Cause, GatewayEvent, Party, PortKey, Service};
use crate::transactions::Envelope;

/// The reasons for which a gateway gives up a context and not its terminations: media capability failure, and state loss.
const CONTEXT_FAILURES: [u16; 2] = [910, 915];
/// When those terminations are tried again, since no Restart follows for them.
const AFTER_CONTEXT_FAILURE: Duration = Duration::from_secs(1);

impl GatewayState {
    /// Acts on a ServiceChange, and gives the descriptor of its result.
    pub(super) fn service_change(
        &mut self,
        from: Envelope,
        transaction: u32,
        context: ContextId,
        command: &Command,
        parts: &mut Parts,
    ) -> Result<Option<Descriptor>, ErrorDescriptor> {
        let Some((change, method)) = command.service_change().and_then(|it| Some((it, it.method.as_ref()?)))
        else {
            return Err(ErrorDescriptor::new(ErrorCode::COMMAND_SYNTAX, "a ServiceChange needs a Method"));
        };
        if matches!(method, Method::Extension(_)) {
            return Err(ErrorDescriptor::new(ErrorCode::NOT_IMPLEMENTED, "unknown ServiceChange method"));
        }
        let mut result = None;
        for termination in command.target.ids() {
            tracing::info!(gateway = self.name(), %termination, ?method, reason = change.reason_code(), "ServiceChange");
            match (termination.is_root(), method) {
                (true, Method::Restart | Method::Failover | Method::Disconnected | Method::HandOff) => {
                    result = Some(self.register(from, transaction, change, parts)?.into());
                }
                // What the twin that is not working says of itself does not touch the calls.
                _ if self.association.is_standby(from.peer) => {}
                (true, Method::Forced) => self.leave_service(parts),
                (true, _) if self.association.service() == Service::Out => {}
                (true, _) => {
                    self.association
                        .announce(Service::Draining, delay_of(change).map(|delay| parts.now() + delay));
                    self.confirm(from, true, parts);
                    self.publish_status(parts);
                }
                (false, _) => {
                    self.confirm(from, true, parts);
                    self.terminations_changed(context, termination, method, change, parts);
                }
            }
            let (termination, change) = (termination.clone(), Box::new(change.clone()));
            self.publish(GatewayEvent::ServiceChange { termination, change }, parts);
        }
        Ok(result)
    }

    fn register(
        &mut self,
        from: Envelope,
        transaction: u32,
        change: &ServiceChange,
        parts: &mut Parts,
    ) -> Result<ServiceChange, ErrorDescriptor> {
        let (now, was_out) = (parts.now(), self.association.service() == Service::Out);
        let (registration, result) =
            self.association.register(from, change, now, parts.calls.wall_clock())?;
        if registration == Registration::Elsewhere {
            return Ok(result);
        }
        self.counters.registrations += 1;
        let has_restarted = matches!(registration, Registration::Restarted | Registration::StateLost);
        if has_restarted || was_out {
            self.link.replies.restart_at(transaction);
        }
        // A command that is given up here may still be on its way, and must not run after those that follow it.
        let has_stragglers = has_restarted && self.has_changes_in_flight();
        self.association
            .set_timer(Timer::Pause, has_stragglers.then(|| now + self.profile().timing.max_retransmission));
        // Requests are not repeated to a gateway that has restarted: the ids in them may now mean other calls.
        self.abandon_requests(|purpose| has_restarted || matches!(purpose, Purpose::Probe), parts);
        self.inventory.forget();
        if registration == Registration::StateLost {
            parts.contexts.wipe(self.key, &mut parts.ports);
        }
        // It may have other software now.
        if registration == Registration::StateLost || registration == Registration::News {
            self.dialect.forget();
            parts.ports.forget_trials(self.key);
        }
        self.publish_status(parts);
        for port in parts.ports.all_of(self.key).filter(|_| registration != Registration::News) {
            // What it announced of single terminations while it was out of touch may have been lost.
            parts.ports.set_service(port, Service::In, None);
            if registration == Registration::StateLost {
                parts.ports.open_gate(port);
            }
        }
        if matches!(registration, Registration::Returned | Registration::Restarted) {
            self.close_gates(parts);
        }
        self.resume(false, parts);
        Ok(result)
    }

    /// The same registration has come again. If the gateway has our reply, this is either a late copy or a reboot that
    /// looks just like the last. An audit is right for both, and new request ids keep its next reports from looking like
    /// copies too.
    pub(super) fn registration_repeated(&mut self, parts: &mut Parts) {
        if self.association.registration_repeated() {
            self.link.replies.forget_acknowledgements();
            self.close_gates(parts);
            self.resume(true, parts);
        }
    }

    pub(super) fn leave_service(&mut self, parts: &mut Parts) {
        self.abandon_requests(|_| true, parts);
        self.association.announce(Service::Out, None);
        // Its next registration may well look like its last.
        self.link.replies.forget_registrations();
        self.publish_status(parts);
        parts.contexts.wipe(self.key, &mut parts.ports);
    }

    /// A wildcard in a specific context means the terminations of that context. In the null context it means all that match,
    /// since that is how gateways report a span or a board that has failed.
    fn terminations_changed(
        &mut self,
        context: ContextId,
        id: &TerminationId,
        method: &Method,
        change: &ServiceChange,
        parts: &mut Parts,
    ) {
        let (named, is_confined) =
            (parts.ports.find(self.key, id), context.is_specific() && id.is_wildcard());
        let within = parts.contexts.find(self.key, context).filter(|_| is_confined);
        let is_hit = |port: &PortKey| id.matches(parts.ports.id(*port));
        let ports: Vec<PortKey> = match within {
            Some(within) => parts.contexts.ports_in(within).filter(is_hit).collect(),
            None if is_confined => return,
            None if id.is_wildcard() => parts.ports.all_of(self.key).filter(is_hit).collect(),
            None => named.into_iter().collect(),
        };
        let is_of_context =
            is_confined && change.reason_code().is_some_and(|reason| CONTEXT_FAILURES.contains(&reason));
        for port in ports {
            let (service, delay) = match (method, delay_of(change)) {
                (Method::Forced, _) => (Service::Out, is_of_context.then_some(AFTER_CONTEXT_FAILURE)),
                (Method::Graceful, _) if parts.ports.service(port) == Service::Out => continue,
                (Method::Graceful, delay) => (Service::Draining, delay),
                (_, Some(delay)) => (Service::Out, Some(delay)),
                (_, None) => (Service::In, None),
            };
            parts.contexts.set_service(port, service, delay, &mut parts.ports);
        }
        if *method == Method::Forced && named.is_none() {
            for call in parts.contexts.calls_with_rtp(self.key, within, id) {
                parts.with_calls(|calls, below| {
                    calls.release(call, Cause::TEMPORARY_FAILURE, Party::Controller, below)
                });
            }
        }
    }
}
