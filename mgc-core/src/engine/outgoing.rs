//! The controller's requests to one gateway: which goes next, and where its outcome goes.

use std::time::Duration;

use mgc_codec::ber;
use mgc_codec::message::{
    Action, Audit, Command, ContextId, DescriptorKind, ErrorCode, ErrorDescriptor, Reply, Verb,
};
use mgc_codec::text::Draft;

use super::gateway::{GatewayState, Purpose, Raw, format};
use super::packing::PackingLearner;
use super::parts::{Outbound, Parts};
use crate::associations::Timer;
use crate::contexts::{Contexts, Setting, Work};
use crate::dialect::{Class, Form, Forms};
use crate::model::{Error, GatewayEvent, GatewayStatus, PortKey, Refusal, Time};
use crate::terminations::{Input, Priority};
use crate::transactions::{Body, Ending, Envelope, Expiry, Finished, Packer, Packing, Patience};

/// With this many transactions in flight, each gateway has one at a time for idle terminations. Otherwise the replies
/// of thousands that register at once would crowd the calls' messages out of the socket.
const BUSY: usize = 1024;
/// How long commands wait after error 505.
const PAUSE: Duration = Duration::from_millis(250);
/// The wait before probing again a gateway that is not ready for us.
const PROBE_AGAIN: Duration = Duration::from_secs(1);

fn has_empty_signals(body: &Body) -> bool {
    let Body::Actions(actions) = body else { return false };
    let commands = actions.iter().flat_map(|action| &action.commands);
    commands.filter_map(Command::signals).any(|signals| signals.requests.is_empty())
}

impl Purpose {
    /// Whether the gateway may lack a form of the request.
    fn is_doubtful(&self) -> bool {
        match self {
            Self::Work(work) => work.is_doubtful(),
            other => matches!(other, Self::PackingTrial { .. }),
        }
    }
}

/// Sending.
impl GatewayState {
    #[inline]
    fn with_contexts<T>(
        &mut self,
        parts: &mut Parts,
        work: impl FnOnce(&mut Contexts, &mut Setting<'_>, &mut Draft) -> T,
    ) -> T {
        let mut setting = Setting {
            ports: &mut parts.ports,
            blocks: &mut parts.calls,
            dialect: &mut self.dialect,
            gateway: self.association.info(),
            version: self.association.envelope().version,
            registry: &parts.registry,
        };
        work(&mut parts.contexts, &mut setting, &mut parts.draft)
    }

    fn start_work(&mut self, work: Option<Work>, parts: &mut Parts) {
        let Some(work) = work else { return };
        let body = Body::Compact(self.extensions.rename(parts.draft.finish()), work.has_braced_signals());
        let patience = if work.is_doubtful() { Patience::Short } else { Patience::UntilRefused };
        parts.work_in_flight += 1;
        self.start(Purpose::Work(work), body, patience, parts.now());
    }

    /// Starts the requests that are due, those of calls first. True if it has stopped because machines have something to
    /// hear, which may change what they want.
    pub(super) fn fill_window(&mut self, parts: &mut Parts) -> bool {
        let restored = self.dialect.take_restored();
        if !restored.is_empty() {
            parts.ports.dialect_changed(self.key, &self.dialect);
        }
        if restored.has(Form::DataBlock) || restored.has(Form::LongDataBlock) {
            parts.calls.rewrite_blocks_on(self.key, &mut parts.ports);
        }
        let (window, is_reachable) = (self.profile().window, self.association.is_reachable());
        while !parts.has_undelivered() {
            let in_use = self.link.requests.len() - usize::from(self.is_probing);
            // Other work leaves half the window free for calls.
            let has_spare = in_use == 0 || in_use < window.div_ceil(2) && parts.work_in_flight < BUSY;
            if in_use >= window || self.association.is_paused() {
                return false;
            } else if is_reachable && let Some(work) = self.with_contexts(parts, Contexts::plan_urgent) {
                self.start_work(work, parts);
            } else if let Some((actions, raw)) = self.raw.pop_front() {
                self.start(Purpose::Raw(raw), Body::Actions(actions), Patience::Full, parts.now());
            } else if !(is_reachable && has_spare && self.set_up_idle(parts)) {
                return false;
            }
        }
        true
    }

    /// Takes one step in auditing packages and setting up idle terminations; false if there is none to take now.
    fn set_up_idle(&mut self, parts: &mut Parts) -> bool {
        let Some(port) = parts.ports.peek(self.key, Priority::Bulk) else {
            if let Some(group) = self.inventory.next().filter(|_| parts.ports.are_set_up(self.key)) {
                self.audit_packages(group, self.inventory.ports(group).key(0), parts);
            }
            return false;
        };
        match self.inventory.precedes(port) {
            Some(_) if !parts.ports.is_free(port) => _ = parts.ports.pop(self.key, Priority::Bulk),
            Some(group) => {
                self.audit_packages(group, port, parts);
                return false;
            }
            None if !parts.contexts.has_room_for_bulk(self.key, self.dialect.has_been_tried()) => {
                return false;
            }
            None => {
                let work = self.with_contexts(parts, Contexts::plan_bulk);
                self.start_work(work, parts);
            }
        }
        true
    }

    fn audit_packages(&mut self, group: usize, port: PortKey, parts: &mut Parts) {
        if self.inventory.begin() {
            let (context, audit) = (
                parts.contexts.id_at(port).unwrap_or(ContextId::NULL),
                Audit::of([DescriptorKind::Packages]),
            );
            parts
                .draft
                .command(context, Verb::AuditValue, parts.ports.id(port), |command| command.audit(&audit));
            self.start(
                Purpose::Packages(group),
                Body::Compact(parts.draft.finish(), false),
                Patience::Short,
                parts.now(),
            );
        }
    }

    /// Whether the trial of a form may start.
    pub(super) fn has_room_for_trial(&self) -> bool {
        let is_trying = self
            .link
            .requests
            .iter()
            .any(|(purpose, _)| matches!(purpose, Purpose::Work(work) if work.is_trial()));
        !is_trying
            && self.association.is_reachable()
            && !self.association.is_paused()
            && self.link.requests.len() < self.profile().window
    }

    /// Starts a trial on this idle termination, or else on the one that has failed.
    pub(super) fn start_trial(&mut self, idle: Option<PortKey>, parts: &mut Parts) {
        let work = self.with_contexts(parts, |contexts, setting, draft| match idle {
            Some(port) => contexts.plan_trial(port, setting, draft),
            None => contexts.plan_trial_in_place(setting, draft),
        });
        self.start_work(work, parts);
    }

    /// Packs what is to be sent at the end of a turn, and says so if the gateway has become ready.
    pub(super) fn transmit(&mut self, parts: &mut Parts) {
        let most = if self.dialect.uses(Form::SeveralTransactions) {
            self.profile().transactions_per_message
        } else {
            1
        };
        self.pack(most, parts);
        if self.link.requests.len() == 0 && self.association.is_reachable() && self.packing.take_trial() {
            [false, true]
                .into_iter()
                .for_each(|is_second| self.audit_root(Purpose::PackingTrial { is_second }, parts));
            self.pack(2, parts);
        }
        let is_in_service = self.association.status() == GatewayStatus::InService;
        self.metrics.update(&self.counters(parts), is_in_service);
        if !self.ready_waiters.is_empty()
            && is_in_service
            && parts.ports.are_set_up(self.key)
            && self.inventory.is_complete()
            && parts.ports.peek(self.key, Priority::Bulk).is_none()
        {
            std::mem::take(&mut self.ready_waiters).into_iter().for_each(|waiter| waiter.send(Ok(())));
        }
    }

    fn empty_signals(&self) -> Form {
        self.dialect.empty_signals(self.association.envelope().version, Forms::NONE)
    }

    fn pack(&mut self, most: usize, parts: &mut Parts) {
        if !self.link.has_output() {
            return;
        }
        let packing = Packing {
            is_proven: self.dialect.has_taken(Form::SeveralTransactions),
            acks_ride: self.dialect.uses(Form::Acknowledgements),
            braces: self.empty_signals() == Form::BracedSignals,
        };
        let (association, before, now) = (&self.association, parts.outbox.len(), parts.now());
        let (profile, transport) = (association.profile(), association.transport());
        let send = |peer, data| parts.outbox.push(Outbound { transport, peer, data });
        let mut packer = Packer::new(
            &parts.sender,
            format(self.is_binary, profile, &parts.registry),
            most,
            profile.message_size,
            send,
        );
        let unwritten = self.link.pack(&mut packer, packing, |repeats| association.envelope_after(repeats));
        if packer.has_packed() {
            self.packing.packed(now);
        }
        self.counters.messages_sent += (parts.outbox.len() - before) as u64;
        self.association.sent(now);
        unwritten.into_iter().for_each(|(id, error)| self.fail_unwritten(id, &error, parts));
    }

    /// Ends the request as a gateway that lacked the item would, so that calls fall back in the same way.
    fn fail_unwritten(&mut self, id: u32, error: &ber::Error, parts: &mut Parts) {
        if (self.counters.errors + 1).is_power_of_two() {
            tracing::error!(gateway = self.name(), %error, "a command has no binary form");
        }
        let reply = Reply::error(id, ErrorDescriptor::new(ErrorCode::UNKNOWN_PACKAGE, &error.to_string()));
        if let Some(finished) = self.link.requests.withdraw(reply) {
            self.finished(finished, None, parts);
        }
    }

    /// When a request is next to be repeated or given up, sent or not.
    pub(super) fn requests_deadline(&self) -> Option<Time> {
        let unsent = self.raw.front().map(|(_, raw)| raw.since + self.profile().timing.give_up);
        unsent.into_iter().chain(self.link.requests.next_deadline()).min()
    }
}

/// Outcomes.
impl GatewayState {
    /// A request has ended, with a reply `from` the gateway or otherwise.
    pub(super) fn finished(
        &mut self,
        finished: Finished<Purpose>,
        from: Option<Envelope>,
        parts: &mut Parts,
    ) {
        let (Finished { token, body, first_sent, company, version, ending }, now) = (finished, parts.now());
        let code = if let Ending::Replied(reply) = &ending {
            reply.first_error().map(|error| error.code)
        } else {
            None
        };
        let is_turned_away = code.is_some_and(Refusal::turns_away);
        let mut may_be_of_message = false;
        if from.is_some() {
            self.metrics.replied(now - first_sent);
            // A gateway that has lost its calls still answers, with errors.
            if code.is_none() {
                parts.calls.contact(self.key).heard(now);
            }
            may_be_of_message = !matches!(token, Purpose::PackingTrial { .. })
                && self.packing.replied(company, code, &mut self.dialect, now);
        }
        if let Some(code) = code {
            self.counters.errors += 1;
            match code {
                // Some gateways say that of what they lack.
                ErrorCode::TEMPORARILY_BUSY if may_be_of_message || token.is_doubtful() => {}
                ErrorCode::TEMPORARILY_BUSY => self.association.overloaded(now),
                ErrorCode::BEFORE_SERVICE_CHANGE_REPLY => {
                    self.association.set_timer(Timer::Pause, Some(now + PAUSE))
                }
                // The requests that were on their way together are refused together, and count as one.
                ErrorCode::VERSION_NOT_SUPPORTED => {
                    may_be_of_message |=
                        version != self.association.envelope().version || self.association.try_other_version()
                }
                _ => {}
            }
        }
        let is_too_early = code == Some(ErrorCode::BEFORE_SERVICE_CHANGE_REPLY);
        match token {
            Purpose::Work(work) => {
                parts.work_in_flight -= 1;
                may_be_of_message |= from.is_some() && self.extensions.replied(&body, code);
                // A message that is ignored takes our replies with it, so a few repeated requests show no loss.
                self.dialect.has_losses = self.link.requests.losses() > 0 || self.counters.duplicates > 3;
                self.with_contexts(parts, |contexts, setting, _| {
                    contexts.conclude(work, ending, may_be_of_message, setting)
                });
            }
            Purpose::Probe => {
                self.is_probing = false;
                // It answers, but would refuse every call: it may have turned to another controller.
                if is_turned_away && !is_too_early && !may_be_of_message && self.association.is_reachable() {
                    self.lose(parts);
                }
                if !self.association.is_in_contact() {
                    let wait = if may_be_of_message { Duration::ZERO } else { PROBE_AGAIN };
                    self.association.set_timer(Timer::Heartbeat, Some(now + wait));
                }
            }
            Purpose::PackingTrial { is_second: true } if from.is_some() => {
                PackingLearner::tried(company.is_later && code.is_none(), &mut self.dialect)
            }
            Purpose::PackingTrial { .. } => {}
            Purpose::Packages(group) => {
                self.packages_audited(group, ending, is_too_early || may_be_of_message, parts)
            }
            Purpose::Raw(raw) => self.raw_finished(raw, body, ending, is_too_early || may_be_of_message, now),
        }
        if let Some(from) = from.filter(|_| !is_turned_away) {
            self.confirm(from, false, parts);
        }
        parts.ports.wake_gateway(self.key);
    }

    fn raw_finished(&mut self, raw: Raw, body: Body, ending: Ending, may_work_again: bool, now: Time) {
        let Ending::Replied(reply) = ending else { return raw.waiter.send(Err(self.no_reply())) };
        if !self.dialect.has_taken(self.empty_signals())
            && has_empty_signals(&body)
            && reply.first_error().is_none()
        {
            self.dialect.accepted(Class::Line, self.empty_signals().into(), 0);
        }
        // If nothing was executed, it is safe to send again under a new id.
        let has_run = || reply.commands().any(|result| result.error().is_none());
        match body {
            Body::Actions(actions)
                if may_work_again && !has_run() && now - raw.since < self.profile().timing.give_up =>
            {
                self.raw.push_front((actions, raw));
            }
            _ => raw.waiter.send(Ok(reply)),
        }
    }

    fn no_reply(&self) -> Error {
        Error::NoReply { gateway: self.association.info().name.clone() }
    }

    fn packages_audited(&mut self, group: usize, ending: Ending, may_work_again: bool, parts: &mut Parts) {
        let reply = match ending {
            Ending::Replied(reply) if !may_work_again => reply,
            Ending::Ignored(_) => return self.inventory.ignored(),
            _ => return self.inventory.interrupted(),
        };
        self.inventory
            .end(group, reply.first_error().is_some_and(|error| Refusal::of(error.code) == Refusal::Passing));
        let (ports, info) = (self.inventory.ports(group), self.association.info());
        let first = (parts.ports.id(ports.key(0)), parts.ports.class(ports.key(0)));
        let missing = self.inventory.read(group, first, &reply, info, &parts.registry, &mut self.dialect);
        let found = &self.inventory.found().present;
        self.extensions.audited(|name| found.iter().any(|it| it.name.as_str().eq_ignore_ascii_case(name)));
        for port in ports.keys().filter(|_| !missing.is_empty()) {
            if parts.ports.is_up(port) {
                parts.ports.tell(port, Input::Audited);
            }
        }
        for missing in missing {
            tracing::warn!(termination = %missing.termination, "{missing}");
            self.publish(GatewayEvent::Lacks(missing), parts);
        }
    }

    /// The gateway could not use one of our messages. Its transactions are sent again in due course, written as the gateway
    /// now seems to need.
    pub(super) fn message_refused(&mut self, error: ErrorDescriptor, parts: &mut Parts) {
        let (now, requests) = (parts.now(), &mut self.link.requests);
        self.counters.errors += 1;
        if error.code == ErrorCode::VERSION_NOT_SUPPORTED || !self.association.is_in_contact() {
            self.association.try_other_version();
        } else if !self.packing.message_refused(error.code, requests.len() > 0, &mut self.dialect, now) {
            requests.message_refused(&error);
            let is_untried = self.dialect.uses(Form::BareSignals) && self.dialect.uses(Form::BracedSignals);
            if is_untried
                && requests.iter().any(|(_, body)| has_empty_signals(body))
                && !self.dialect.has_taken(self.empty_signals())
            {
                self.dialect.blame(Class::Line, self.empty_signals(), false, now);
            }
        }
        if self.counters.errors.is_power_of_two() && self.association.is_in_contact() {
            tracing::warn!(gateway = self.name(), %error, "the gateway refused a message");
        }
        self.publish(GatewayEvent::Error(error), parts);
    }

    /// Repeats or gives up the requests whose timers have run out.
    pub(super) fn expire_requests(&mut self, parts: &mut Parts) {
        let (now, give_up) = (parts.now(), self.profile().timing.give_up);
        while self.raw.front().is_some_and(|(_, raw)| raw.since + give_up <= now) {
            self.raw.pop_front().into_iter().for_each(|(_, raw)| raw.waiter.send(Err(self.no_reply())));
        }
        while let Some(expiry) = self.link.requests.expire(now, &mut parts.rng) {
            match expiry {
                Expiry::Repeated { company, needs_witness } => {
                    self.counters.retransmissions += 1;
                    self.packing.repeated(company, &mut self.dialect, now);
                    if needs_witness {
                        self.probe(parts);
                    }
                }
                Expiry::Finished(finished) if matches!(finished.ending, Ending::GivenUp) => {
                    self.timed_out(finished, parts)
                }
                Expiry::Finished(finished) => self.finished(finished, None, parts),
            }
        }
    }

    fn timed_out(&mut self, finished: Finished<Purpose>, parts: &mut Parts) {
        self.counters.timeouts += 1;
        if self.counters.timeouts == 1 && self.association.status() == GatewayStatus::Contacting {
            tracing::warn!(gateway = self.name(), address = %self.association.envelope().peer, "the gateway has neither answered nor registered");
        }
        // Its own requests do not show that it hears us.
        let is_deaf = self.link.requests.last_reply() <= finished.first_sent;
        self.finished(finished, None, parts);
        match self.association.is_reachable() {
            true if is_deaf => self.lose(parts),
            // It has answered while this request waited, but may have fallen silent since.
            true => self.probe(parts),
            false => {}
        }
    }

    /// Gives up the requests that `pick` picks, without waiting any longer.
    pub(super) fn abandon_requests(&mut self, pick: impl Fn(&Purpose) -> bool, parts: &mut Parts) {
        while let Some(finished) = self.link.requests.abandon(&pick) {
            self.finished(finished, None, parts);
        }
    }

    /// Whether a request that awaits its reply would change anything.
    pub(super) fn has_changes_in_flight(&self) -> bool {
        let changes = |action: &Action| {
            action.commands.iter().any(|it| !matches!(it.verb, Verb::AuditValue | Verb::AuditCapability))
        };
        self.link.requests.iter().any(|request| match request {
            (Purpose::Work(work), _) => work.is_unsafe_late(),
            (_, Body::Actions(actions)) => actions.iter().any(changes),
            _ => false,
        })
    }
}
