//! The parts that belong to one gateway, and what follows for all above when contact is made or lost.

use std::collections::VecDeque;
use std::time::Duration;

use mgc_codec::ber::Codec;
use mgc_codec::message::{Action, Audit, Command, ContextId, Events, Reply, RequestId, TerminationId, Verb};
use mgc_codec::package::{Bounded, Registry, it, ocp};

use super::extensions::Extensions;
use super::inventory::Inventory;
use super::packing::PackingLearner;
use super::parts::{Output, Parts};
use crate::associations::{Association, Timer};
use crate::contexts::Work;
use crate::dialect::Knowledge;
use crate::limits::MAX_WAITING_REQUESTS;
use crate::model::metrics::GatewayMetrics;
use crate::model::{
    CallState, Cause, Encoding, Error, GatewayCounters, GatewayEvent, GatewayKey, GatewayStatus, Party,
    Profile, Service, Time, Waiter,
};
use crate::transactions::{Body, Envelope, Format, Link, Patience};

/// What a transaction was sent for.
#[derive(Debug)]
pub(super) enum Purpose {
    /// To see whether the gateway answers.
    Probe,
    /// To see whether it reads the second transaction of a message.
    PackingTrial {
        is_second: bool,
    },
    /// The audit of the packages of the group at this place.
    Packages(usize),
    Raw(Raw),
    Work(Work),
}

/// A request whose commands the engine did not write.
#[derive(Debug)]
pub(super) struct Raw {
    pub(super) waiter: Waiter<Reply>,
    pub(super) since: Time,
    pub(super) is_recovery: bool,
}

pub(super) struct GatewayState {
    pub(super) key: GatewayKey,
    pub(super) association: Association,
    pub(super) link: Link<Purpose>,
    pub(super) dialect: Knowledge,
    pub(super) packing: PackingLearner,
    pub(super) inventory: Inventory,
    pub(super) extensions: Extensions,
    /// Those that wait for room in the window, oldest first.
    pub(super) raw: VecDeque<(Vec<Action>, Raw)>,
    /// The request ids of the events that those have asked for, oldest first.
    pub(super) raw_ids: Vec<RequestId>,
    /// The encoding of its last message, or until then that of its profile.
    pub(super) is_binary: bool,
    pub(super) is_probing: bool,
    /// The application keeps new calls off it.
    pub(super) is_blocked: bool,
    /// A Notify of its has named a context, so one that names none means it.
    pub(super) names_contexts: bool,
    /// Its messages that were refused in quick succession, and the time of the last.
    pub(super) refusals: (u32, Time),
    /// When the timers of its transactions and of its association are to be looked at.
    pub(super) deadlines: [Option<Time>; 2],
    pub(super) ready_waiters: Vec<Waiter<()>>,
    pub(super) counters: GatewayCounters,
    pub(super) metrics: GatewayMetrics,
}

pub(super) fn format<'a>(is_binary: bool, profile: &'a Profile, registry: &'a Registry) -> Format<'a> {
    match profile.encoding {
        _ if is_binary => Format::Binary(Codec::new(registry, &profile.binary_names)),
        Encoding::Pretty => Format::Pretty,
        _ => Format::Compact,
    }
}

impl GatewayState {
    pub(super) fn new(association: Association, parts: &mut Parts) -> Self {
        let (info, profile) = (association.info(), association.profile());
        Self {
            key: info.key,
            link: Link::new(&profile.timing, &mut parts.rng),
            dialect: Knowledge::new(info.name.clone(), profile),
            packing: PackingLearner::default(),
            inventory: Inventory::default(),
            extensions: Extensions::default(),
            raw: VecDeque::new(),
            raw_ids: Vec::new(),
            is_binary: profile.encoding == Encoding::Ber,
            is_probing: false,
            is_blocked: false,
            names_contexts: false,
            refusals: (0, Time::START),
            deadlines: [None; 2],
            ready_waiters: Vec::new(),
            counters: GatewayCounters::default(),
            metrics: GatewayMetrics::new(&info.name),
            association,
        }
    }

    pub(super) fn name(&self) -> &str {
        &self.association.info().name
    }

    pub(super) fn profile(&self) -> &Profile {
        self.association.profile()
    }

    pub(super) fn counters(&self, parts: &Parts) -> GatewayCounters {
        let (calls, blocks_too_large) = parts.calls.counts_on(self.key);
        GatewayCounters {
            calls,
            blocks_too_large,
            contexts: parts.contexts.count_on(self.key),
            ..self.counters.clone()
        }
    }

    /// Whether anything but a heartbeat waits to be sent or answered.
    pub(super) fn has_commands(&self, parts: &Parts) -> bool {
        let has_due = || parts.contexts.has_due(self.key) || parts.ports.has_urgent(self.key);
        self.association.is_reachable()
            && (self.link.requests.len() > usize::from(self.is_probing) || has_due())
    }

    pub(super) fn publish(&self, event: GatewayEvent, parts: &mut Parts) {
        parts.outputs.push(Output::Event(self.key, event));
    }

    /// Tells its terminations and the application where it stands.
    pub(super) fn publish_status(&mut self, parts: &mut Parts) {
        let is_usable =
            !matches!(self.association.status(), GatewayStatus::Contacting | GatewayStatus::OutOfService);
        parts.ports.set_gateway_state(self.key, is_usable, self.association.is_reachable());
        parts.ports.wake_gateway(self.key);
        if let Some(status) = self.association.publish_status() {
            self.publish(GatewayEvent::Status(status), parts);
        }
    }

    pub(super) fn start(&mut self, purpose: Purpose, body: Body, patience: Patience, now: Time) {
        self.counters.requests_sent += 1;
        self.link.requests.start(purpose, body, patience, now);
    }

    /// Sends an empty audit of ROOT, which changes nothing and which every version has.
    pub(super) fn audit_root(&mut self, purpose: Purpose, parts: &mut Parts) {
        parts.draft.command(ContextId::NULL, Verb::AuditValue, &TerminationId::ROOT, |command| {
            command.audit(&Audit::default())
        });
        self.start(purpose, Body::Compact(parts.draft.finish(), false), Patience::Full, parts.now());
    }

    pub(super) fn probe(&mut self, parts: &mut Parts) {
        if !std::mem::replace(&mut self.is_probing, true) {
            self.audit_root(Purpose::Probe, parts);
            parts.ports.wake_gateway(self.key);
        }
    }

    pub(super) fn send_raw(
        &mut self,
        actions: Vec<Action>,
        waiter: Waiter<Reply>,
        is_recovery: bool,
        parts: &mut Parts,
    ) {
        if is_recovery {
            let is_withdrawn = |raw: &Raw| raw.is_recovery && raw.waiter.is_closed();
            self.raw.retain(|(_, raw)| !is_withdrawn(raw));
            while self
                .link
                .requests
                .abandon(|it| matches!(it, Purpose::Raw(raw) if is_withdrawn(raw)))
                .is_some()
            {}
        } else if self.raw.len() >= MAX_WAITING_REQUESTS {
            return waiter.send(Err(Error::Overloaded));
        }
        self.raw.push_back((actions, Raw { waiter, since: parts.now(), is_recovery }));
        parts.ports.wake_gateway(self.key);
    }

    /// The gateway has shown, other than by registering, that it takes us for its controller.
    #[inline]
    pub(super) fn confirm(&mut self, from: Envelope, is_request: bool, parts: &mut Parts) {
        if self.association.confirm(from, is_request) {
            self.close_gates(parts);
            self.resume(false, parts);
        } else if is_request && !self.association.is_in_contact() {
            self.probe(parts);
        }
    }

    /// Another controller may have had it meanwhile.
    pub(super) fn close_gates(&self, parts: &mut Parts) {
        for port in parts.ports.all_of(self.key) {
            if !parts.contexts.is_in_use(port, &parts.ports) {
                parts.ports.close_gate(port);
            }
        }
    }

    /// Takes the gateway into use. Whatever it was thought to hold is checked, and set up again; if that `renumbers`, under
    /// new request ids.
    pub(super) fn resume(&mut self, renumbers: bool, parts: &mut Parts) {
        let now = parts.now();
        self.association.resume(now);
        parts.calls.contact(self.key).returned(now);
        self.publish_status(parts);
        if self.association.is_reachable() {
            self.watch_root(parts);
        }
        for port in parts.ports.all_of(self.key) {
            parts.contexts.recheck(port, renumbers, &mut parts.ports);
        }
        parts.ports.ask_for_audit_of(self.key);
    }

    fn watch_root(&mut self, parts: &mut Parts) {
        let ticks = |timeout: Duration| Bounded::clamped(timeout.as_millis() / 10);
        let inactivity = self
            .profile()
            .inactivity_timeout
            .map(|it| it::event::InactivityTimeout::new().max_inactivity(ticks(it)).build());
        let overload = self.profile().overload_reports.then(|| ocp::event::Overload::new().build());
        // Each command has one event more, so a gateway that lacks the later keeps the earlier.
        let (mut events, mut action) = (Events::new(RequestId(1)), Action::new(ContextId::NULL));
        for event in inactivity.into_iter().chain(overload) {
            events = events.with(event);
            action = action.with(Command::modify(TerminationId::ROOT).with(events.clone()));
        }
        if !action.commands.is_empty() {
            // A gateway that lacks them is still kept by the heartbeat.
            self.send_raw(vec![action], Waiter::nobody(), false, parts);
        }
    }

    pub(super) fn lose(&mut self, parts: &mut Parts) {
        self.association.lose(parts.now());
        self.publish_status(parts);
        self.release_calls(|state| !matches!(state, CallState::CutThrough | CallState::Answered), parts);
        self.probe(parts);
    }

    fn release_calls(&self, pick: impl Fn(CallState) -> bool, parts: &mut Parts) {
        parts.with_calls(|calls, below| {
            for call in calls.keys_on(self.key) {
                if pick(calls.state(call)) {
                    calls.release(call, Cause::NETWORK_OUT_OF_ORDER, Party::Controller, below);
                    calls.finish_record(call, below);
                }
            }
        });
    }

    /// Deals with the timers of its association that have run out.
    pub(super) fn expire_association(&mut self, parts: &mut Parts) {
        let now = parts.now();
        while let Some(timer) = self.association.pop_expired(now) {
            match timer {
                Timer::Heartbeat => {
                    self.link.replies.forget_expired(now);
                    self.dialect.reconsider(now);
                    if self.association.heartbeat(now) {
                        self.probe(parts);
                    }
                }
                Timer::Pause => {}
                Timer::ServiceDelay if self.association.service() == Service::Draining => {
                    self.leave_service(parts)
                }
                Timer::ServiceDelay => {
                    self.association.announce(Service::In, None);
                    self.close_gates(parts);
                    self.resume(false, parts);
                }
                Timer::KeepCalls => self.release_calls(|_| true, parts),
            }
        }
    }
}
