//! Making contact with a gateway, keeping it, losing it and finding it again.

use std::time::Duration;

use super::gateway::{Contact, GatewayTimer, Purpose, Service};
use super::link::Finished;
use super::{Core, GatewayKey};
use crate::message::{
    Action, Audit, Command, ContextId, ErrorCode, ErrorDescriptor, Events, Reply, RequestId, TerminationId,
    Version,
};
use crate::package::{Bounded, it, ocp};
use crate::{CallState, Cause, GatewayEvent, Party};

const TEMPORARILY_BUSY: ErrorCode = ErrorCode(511);
/// How long commands wait after error 505.
const PAUSE: Duration = Duration::from_millis(250);
/// The wait before probing again a gateway that answered, but was not ready for us.
const PROBE_AGAIN: Duration = Duration::from_secs(1);

/// Whether a reply shows that the gateway does not take commands from us yet.
fn turns_us_away(reply: &Reply) -> bool {
    reply.first_error().is_some_and(|error| matches!(error.code.0, 402 | 406 | 502..=505))
}

pub(super) fn has_empty_signals(actions: &[Action]) -> bool {
    let commands = actions.iter().flat_map(|action| &action.commands);
    commands.filter_map(Command::signals).any(|signals| signals.requests.is_empty())
}

impl Core {
    /// Sends an empty audit of ROOT, which changes nothing and which every version has.
    pub(super) fn probe(&mut self, key: GatewayKey) {
        if !std::mem::replace(&mut self.gateways[key].probing, true) {
            let audit = Command::audit_value(TerminationId::ROOT, Audit::default());
            self.start_request(key, Purpose::Probe, vec![Action::new(ContextId::NULL).with(audit)]);
        }
    }

    /// The gateway has shown, other than by registering, that it takes us for its controller.
    pub(super) fn in_contact(&mut self, key: GatewayKey, version: Version) {
        let gateway = &mut self.gateways[key];
        gateway.registration_confirmed = true;
        match gateway.contact {
            Contact::Up => return,
            Contact::Never => gateway.version = version.min(gateway.profile().version),
            Contact::Lost => {}
        }
        self.resume(key);
    }

    /// Takes the gateway into use. Whatever it was thought to hold is checked, and set up again.
    pub(super) fn resume(&mut self, key: GatewayKey) {
        // Another controller may have had it meanwhile.
        self.gateways[key].port_keys().for_each(|port| self.close_gate(port));
        self.resume_as_it_is(key);
    }

    /// The same, for a gateway that has no calls but ours.
    pub(super) fn resume_as_it_is(&mut self, key: GatewayKey) {
        let gateway = &mut self.gateways[key];
        gateway.contact = Contact::Up;
        gateway.publish_status();
        let (heartbeat, inactivity) = (gateway.profile().heartbeat(), gateway.profile().inactivity_timeout);
        let inactivity = inactivity.map(|timeout| {
            it::event::InactivityTimeout::new()
                .max_inactivity(Bounded::clamped(timeout.as_millis() / 10))
                .build()
        });
        let overload = gateway.profile().overload_reports.then(|| ocp::event::Overload::new().build());
        // Each command has one event more, so a gateway that lacks the later keeps the earlier.
        let (mut events, mut action) = (Events::new(RequestId(1)), Action::new(ContextId::NULL));
        for event in inactivity.into_iter().chain(overload).filter(|_| gateway.is_reachable()) {
            events = events.with(event);
            action = action.with(Command::modify(TerminationId::ROOT).with(events.clone()));
        }
        if !action.commands.is_empty() {
            // Nobody reads the reply: a gateway that lacks them is still kept by the heartbeat.
            self.send_raw(key, vec![action], tokio::sync::oneshot::channel().0);
        }
        self.set_gateway_timer(key, GatewayTimer::KeepCalls, None);
        self.set_gateway_timer(key, GatewayTimer::Heartbeat, Some(heartbeat));
        for port in self.gateways[key].port_keys() {
            self.recheck(port);
        }
        self.summon_to_gateway(key);
        self.stir(key);
    }

    fn lose(&mut self, key: GatewayKey) {
        let gateway = &mut self.gateways[key];
        gateway.contact = Contact::Lost;
        gateway.publish_status();
        let keep_calls = gateway.profile().timing.keep_calls;
        self.set_gateway_timer(key, GatewayTimer::KeepCalls, Some(keep_calls));
        self.release_calls(key, |state| !matches!(state, CallState::CutThrough | CallState::Answered));
        self.probe(key);
    }

    fn release_calls(&mut self, key: GatewayKey, pick: impl Fn(CallState) -> bool) {
        for call in self.gateways[key].calls.iter().copied().collect::<Vec<_>>() {
            if pick(self.call_state(call)) {
                self.release(call, Cause::NETWORK_OUT_OF_ORDER, Party::Controller);
                self.finish_record(call);
            }
        }
    }

    /// A request has ended. `version` is that of the message which held the reply.
    pub(super) fn finished(&mut self, key: GatewayKey, finished: Finished<Purpose>, version: Version) {
        let Finished { token, actions, reply, is_withdrawn, first_sent } = finished;
        let gateway = &mut self.gateways[key];
        if reply.is_some() && !is_withdrawn {
            gateway.meters.replied(self.now - first_sent);
        }
        let code = reply.as_ref().and_then(Reply::first_error).map(|error| error.code);
        gateway.counters.errors += u64::from(code.is_some());
        if code.is_none() && reply.is_some() && !gateway.spelling.certain && has_empty_signals(&actions) {
            gateway.spelling.certain = true;
        }
        let too_early = code == Some(ErrorCode::BEFORE_SERVICE_CHANGE_REPLY);
        let accepted = reply.as_ref().is_some_and(|reply| !turns_us_away(reply));
        if code == Some(TEMPORARILY_BUSY) {
            gateway.throttle.overloaded(self.now);
        }
        if code == Some(ErrorCode::TOO_MANY_TRANSACTIONS) {
            gateway.transactions_per_message = 1;
        }
        match token {
            Purpose::Probe => {
                gateway.probing = false;
                // It answers, but would refuse every call: it may have turned to another controller.
                if reply.is_some() && !accepted && !too_early && gateway.is_reachable() {
                    self.lose(key);
                }
                if code == Some(ErrorCode::VERSION_NOT_SUPPORTED) {
                    self.try_next_version(key);
                }
                if self.gateways[key].contact != Contact::Up {
                    self.set_gateway_timer(key, GatewayTimer::Heartbeat, Some(PROBE_AGAIN));
                }
            }
            Purpose::Raw { waiter, since, is_recovery } => match reply {
                // Nothing was executed, so it is safe to send again under a new id.
                Some(reply)
                    if too_early
                        && is_first_result(&reply)
                        && self.now - since < gateway.profile().timing.give_up =>
                {
                    gateway.raw.push_front((actions, waiter, since, is_recovery));
                }
                reply => drop(waiter.send(reply.ok_or_else(|| gateway.no_reply()))),
            },
            Purpose::Work(work) => {
                self.work_in_flight -= 1;
                self.conclude(key, work, &actions, reply);
            }
            Purpose::Packages(group) => self.inventory_taken(key, group, reply.as_ref(), too_early),
        }
        if too_early {
            self.set_gateway_timer(key, GatewayTimer::Pause, Some(PAUSE));
        } else if accepted && !is_withdrawn {
            self.in_contact(key, version);
        }
        self.stir(key);
    }

    /// A gateway that has not registered with this run may have agreed on any version with the last.
    fn try_next_version(&mut self, key: GatewayKey) {
        let gateway = &mut self.gateways[key];
        if gateway.contact != Contact::Up {
            gateway.version = Version(gateway.version.0 % gateway.profile().version.0 + 1);
        }
    }

    /// The gateway could not use one of our messages. Its transactions are retransmitted in due course,
    /// written as the gateway now seems to need.
    pub(super) fn message_refused(&mut self, key: GatewayKey, error: ErrorDescriptor) {
        let gateway = &mut self.gateways[key];
        gateway.counters.errors += 1;
        if gateway.counters.errors.is_power_of_two() {
            tracing::warn!(gateway = &*gateway.info.name, %error, "the gateway refused a message");
        }
        let code = error.code;
        gateway.publish(&GatewayEvent::Error(error));
        match code {
            ErrorCode::VERSION_NOT_SUPPORTED => self.try_next_version(key),
            ErrorCode::TOO_MANY_TRANSACTIONS => gateway.transactions_per_message = 1,
            ErrorCode::MESSAGE_SYNTAX | ErrorCode::TRANSACTION_SYNTAX
                if gateway.requests.any(has_empty_signals) =>
            {
                gateway.spelling.try_other(self.now);
            }
            _ => {}
        }
    }

    pub(super) fn gateway_timer(&mut self, key: GatewayKey, timer: GatewayTimer) {
        self.gateways[key].timers[timer as usize] = None;
        self.stir(key);
        match timer {
            GatewayTimer::Transactions => self.expire_requests(key),
            GatewayTimer::Heartbeat => self.heartbeat(key),
            GatewayTimer::Pause => {}
            GatewayTimer::ServiceDelay => self.root_delay_over(key),
            GatewayTimer::KeepCalls => self.release_calls(key, |_| true),
        }
    }

    fn expire_requests(&mut self, key: GatewayKey) {
        while let Some(finished) = self.gateways[key].requests.expire(self.now, &mut self.rng) {
            let gateway = &mut self.gateways[key];
            gateway.counters.timeouts += 1;
            let (version, silent) = (gateway.version, gateway.last_heard <= finished.first_sent);
            let lost = silent && gateway.is_reachable();
            self.finished(key, finished, version);
            if lost {
                self.lose(key);
            } else if self.gateways[key].is_reachable() {
                // It was heard while this request waited, but may have fallen silent since.
                self.probe(key);
            }
        }
    }

    fn heartbeat(&mut self, key: GatewayKey) {
        let gateway = &mut self.gateways[key];
        gateway.replies.forget_expired(self.now);
        let interval = gateway.profile().heartbeat();
        let silence = self.now - gateway.last_heard.min(gateway.last_sent);
        let due = silence >= interval || gateway.contact != Contact::Up;
        if due && gateway.service != Service::Out {
            self.probe(key);
        }
        self.set_gateway_timer(
            key,
            GatewayTimer::Heartbeat,
            Some(if due { interval } else { interval - silence }),
        );
    }
}

/// Whether the reply's error came before any command had succeeded.
fn is_first_result(reply: &Reply) -> bool {
    reply.commands().all(|result| result.error().is_some())
}
