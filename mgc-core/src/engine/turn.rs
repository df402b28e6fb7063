//! One turn of the engine: messages and timers go up to the machines, and what they want goes down as messages.

use std::any::Any;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use mgc_codec::message::{Body, ErrorCode, ErrorDescriptor, Message, Transaction, Version};
use mgc_codec::{ber, text};

use super::core::{Core, GroupInfo, GroupState};
use super::incoming::Fault;
use super::machine::{GroupSpec, Machine};
use super::strangers::Strangers;
use crate::model::metrics::ControllerMetrics;
use crate::model::{
    Activity, GatewayKey, GatewaySnapshot, GroupKey, GroupKind, GroupSnapshot, PortKey, Ports, Table,
    TerminationSnapshot, Time, Timers, Waiter, mid_key,
};
use crate::terminations::{Input, Queued};
use crate::transactions::Envelope;

/// The terminations, from the end of a group, among which one is sought for a trial.
const TRIAL_CANDIDATES: usize = 64;

/// A gateway or a group that is being removed.
pub(crate) struct Removal {
    pub(super) gateway: GatewayKey,
    /// With `None` it is the whole gateway.
    pub(super) group: Option<GroupKey>,
    /// Until when the gateway may confirm that the calls are cleared; `None` once that wait is over.
    pub(super) clears_until: Option<Time>,
    pub(super) waiters: Vec<Waiter<()>>,
}

pub(crate) struct Engine {
    pub(crate) core: Core,
    pub(super) removals: Vec<Removal>,
    pub(super) machines: Table<GroupKey, Box<dyn Machine>>,
    /// Those of transactions, which come and go with every command, are kept apart from the many of associations.
    pub(super) timers: [Timers<GatewayKey>; 2],
    strangers: Strangers,
    metrics: ControllerMetrics,
}

impl Engine {
    pub(crate) fn new(core: Core) -> Self {
        let (timers, metrics) = ([Timers::new(), Timers::new()], ControllerMetrics::new());
        Self {
            core,
            removals: Vec::new(),
            machines: Table::default(),
            timers,
            strangers: Strangers::default(),
            metrics,
        }
    }

    pub(crate) fn attach<M: Machine>(
        &mut self,
        gateway: GatewayKey,
        info: Arc<GroupInfo>,
        spec: GroupSpec,
        waiting: Arc<AtomicUsize>,
        build: impl FnOnce(Ports) -> M,
    ) {
        let (GroupSpec { name, range, ids, packages, needs, takes }, Core { parts, gateways, groups, .. }) =
            (spec, &mut self.core);
        packages.iter().for_each(|package| _ = parts.registry.add(package));
        let (name, ports) = (name.unwrap_or_else(|| range.into()), parts.ports.take_keys(ids.len()));
        if gateways[gateway].profile().audits_packages {
            gateways[gateway].inventory.add(ports, needs);
        }
        let machine = build(ports);
        parts.calls.add_group((gateway, info.key), &name, &ids, ports, takes);
        parts.contexts.add_group(ports);
        parts.ports.add_group(gateway, info.key, machine.kind(), (ports, ids));
        parts.ports.ask_for_audit_of(gateway);
        parts.ports.wake_gateway(gateway);
        self.machines.insert(info.key, Box::new(machine));
        groups.insert(info.key, GroupState { info, is_leaving: false, name, gateway, ports, waiting });
    }

    pub(crate) fn with_machine<M: Machine>(&mut self, group: GroupKey, work: impl FnOnce(&mut M, &mut Core)) {
        if let Some(machine) = (&mut *self.machines[group] as &mut dyn Any).downcast_mut() {
            work(machine, &mut self.core);
        }
    }

    pub(super) fn activity(&self, port: PortKey) -> Activity {
        self.machines[self.core.parts.ports.group(port)].activity(&self.core, port)
    }

    pub(crate) fn snapshot(&self, key: GatewayKey) -> GatewaySnapshot {
        let (core, parts, gateway) = (&self.core, &self.core.parts, &self.core.gateways[key]);
        let termination = |port| TerminationSnapshot {
            termination: parts.ports.id(port).clone(),
            state: match self.activity(port) {
                Activity::Idle if gateway.is_blocked => Activity::Blocked,
                activity => activity,
            },
            call: core.call_on(port),
            context: parts.contexts.id_at(port).map(|id| id.0),
        };
        let group = |ports: &Ports| GroupSnapshot {
            name: core.groups[parts.ports.group(ports.key(0))].name.to_string(),
            kind: if parts.ports.kind(ports.key(0)).is_circuit() {
                GroupKind::Trunks
            } else {
                GroupKind::Lines
            },
            terminations: ports.keys().map(termination).collect(),
        };
        GatewaySnapshot {
            name: gateway.name().into(),
            status: gateway.association.status(),
            blocked: gateway.is_blocked,
            counters: gateway.counters(parts),
            groups: parts.ports.groups_of(key).iter().map(group).collect(),
            profile: gateway.association.service_profile().cloned(),
            dialect: gateway.dialect.snapshot(),
        }
    }

    /// Gives calls their news and machines their inputs, and all that these cause.
    #[inline]
    pub(crate) fn deliver(&mut self) {
        while self.core.parts.has_undelivered() {
            self.deliver_next();
        }
    }

    #[inline(never)]
    fn deliver_next(&mut self) {
        let parts = &mut self.core.parts;
        if let Some(news) = parts.contexts.next_news() {
            return parts.with_calls(|calls, below| calls.take_news(news, below));
        }
        let (port, input) = match parts.ports.next_input() {
            Some((port, Queued::Input(input))) => (port, input),
            Some((port, Queued::Observed(id, event, is_outside)))
                if !parts.ports.is_left_over(port, id)
                    || parts.calls.takes_old_report(port, id, parts.ports.now())
                    || parts.ports.may_be_lifted(port, &event) =>
            {
                (port, Input::Report(parts.ports.judge(port, id, event, is_outside)))
            }
            _ => return,
        };
        let Some(input) = parts.with_calls(|calls, below| calls.filter(port, input, below)) else { return };
        let gateways = &self.core.gateways;
        let _span = tracing::debug_span!("termination", gateway = gateways[parts.ports.gateway(port)].name(), id = %parts.ports.id(port)).entered();
        let goes_down = matches!(input, Input::Down);
        self.machines[parts.ports.group(port)].handle(&mut self.core, port, input);
        if goes_down {
            self.core.parts.ports.forget_wishes(port);
        } else if self.core.parts.ports.has_additions() {
            self.core.with_calls(|calls, below| calls.follow_machine(port, below));
        }
    }

    fn decode(&self, data: &[u8], is_binary: bool) -> (Option<Message>, Option<Fault>) {
        if !is_binary {
            return text::decode(data).map_or_else(
                |fault| (fault.intact().cloned(), Some(Fault::Text(fault))),
                |it| (Some(it), None),
            );
        }
        let (key, usual) =
            (ber::sender(data).and_then(|mid| self.core.by_mid.get(&mid_key(&mid))), ber::Names::default());
        let names = key.map_or(&usual, |key| &self.core.gateways[*key].profile().binary_names);
        let decoded = ber::Codec::new(&self.core.parts.registry, names).decode(data);
        decoded.map_or_else(|fault| (None, Some(Fault::Binary(fault))), |it| (Some(it), None))
    }

    /// Takes a message. It is believed if its mId and its address are a gateway's; where the mId cannot be read, the address
    /// decides.
    pub(crate) fn receive(&mut self, transport: usize, peer: SocketAddr, data: &[u8]) {
        let is_binary = ber::is_binary(data);
        let (message, fault) = self.decode(data, is_binary);
        let Core { parts, gateways, by_mid, by_address, admission, counters, .. } = &mut self.core;
        counters.malformed += u64::from(fault.is_some());
        let known = message
            .as_ref()
            .map_or_else(|| by_address.get(&peer), |message| by_mid.get(&mid_key(&message.mid)))
            .copied();
        let Some(key) = known.filter(|key| gateways[*key].association.believes(transport, peer)) else {
            counters.strangers += 1;
            let whole = message.as_ref().filter(|_| fault.is_none() && known.is_none());
            if !whole.is_some_and(|message| admission.consider(transport, peer, data, message, parts)) {
                let associations = gateways.values().map(|gateway| &gateway.association);
                self.strangers.warn(message.as_ref().map(|it| &it.mid), peer, associations, parts.now());
            }
            return;
        };
        parts.ports.wake_gateway(key);
        let gateway = &mut gateways[key];
        gateway.counters.messages_received += 1;
        let before = gateway.association.envelope();
        let mut from = Envelope { peer, ..before };
        if let Some(Message { version, body, .. }) = message {
            gateway.is_binary = is_binary;
            match body {
                Body::Error(error) => gateway.message_refused(error, parts),
                Body::Transactions(_) if !(Version::V1..=Version::V3).contains(&version) => {
                    gateway.counters.malformed += 1;
                    return gateway.refuse_message(
                        from,
                        ErrorDescriptor::new(ErrorCode::VERSION_NOT_SUPPORTED, "versions 1 to 3"),
                        parts,
                    );
                }
                Body::Transactions(transactions) => {
                    from.version = version;
                    for transaction in transactions {
                        self.core.counters.malformed +=
                            u64::from(matches!(&transaction, Transaction::Request(it) if it.id_missing));
                        self.core.gateways[key].take_transaction(from, transaction, &mut self.core.parts);
                        self.deliver();
                    }
                }
            }
        }
        if let Some(fault) = fault {
            self.core.gateways[key].take_fault(from, &fault, &mut self.core.parts);
            self.deliver();
        }
        self.follow_address(key, before.peer);
    }

    fn follow_address(&mut self, key: GatewayKey, before: SocketAddr) {
        let (association, by_address) = (&self.core.gateways[key].association, &mut self.core.by_address);
        if association.envelope().peer != before {
            if !association.believes(association.transport(), before) || association.info().config.any_port {
                by_address.retain(|address, owner| (*address, *owner) != (before, key));
            }
            by_address.entry(association.envelope().peer).or_insert(key);
        }
    }

    pub(crate) fn next_deadline(&self) -> Option<Time> {
        let (parts, [requests, associations]) = (&self.core.parts, &self.timers);
        let deadlines = [
            parts.ports.next_deadline(),
            parts.contexts.next_deadline(),
            requests.next_deadline(),
            associations.next_deadline(),
            self.core.stop_by,
            self.removals.iter().filter_map(|removal| removal.clears_until).min(),
        ];
        deadlines.into_iter().flatten().min()
    }

    pub(crate) fn expire_timers(&mut self) {
        for index in 0..self.timers.len() {
            while let Some(key) = self.timers[index].pop_expired(self.core.parts.now()) {
                let (gateway, parts) = (&mut self.core.gateways[key], &mut self.core.parts);
                gateway.deadlines[index] = None;
                if index == 0 {
                    gateway.expire_requests(parts)
                } else {
                    gateway.expire_association(parts)
                }
                parts.ports.wake_gateway(key);
                self.deliver();
            }
        }
        while let Some((port, has_returned)) = self.core.parts.ports.expire() {
            if has_returned {
                self.core.parts.contexts.recheck(port, false, &mut self.core.parts.ports);
            }
            self.deliver();
        }
        self.core.parts.contexts.expire(&mut self.core.parts.ports);
    }

    /// Turns what is wanted into commands, and puts the messages in the outbox. True if that has given outputs too.
    pub(crate) fn flush(&mut self) -> bool {
        let is_running = self.core.stop_by.is_none_or(|deadline| self.core.parts.now() < deadline);
        while let Some(key) = self.core.parts.ports.next_gateway().filter(|_| is_running) {
            while self.core.gateways[key].fill_window(&mut self.core.parts) {
                self.deliver();
            }
            if let Some(group) =
                self.core.parts.ports.trial_due(key).filter(|_| self.core.gateways[key].has_room_for_trial())
            {
                let idle = self.idle_port_in(group);
                self.core.gateways[key].start_trial(idle, &mut self.core.parts);
            }
            let gateway = &mut self.core.gateways[key];
            gateway.transmit(&mut self.core.parts);
            let deadlines = [gateway.requests_deadline(), gateway.association.next_deadline()];
            for ((timers, slot), deadline) in
                self.timers.iter_mut().zip(&mut gateway.deadlines).zip(deadlines)
            {
                // A timer that is too early costs less than one that is moved for every message.
                if deadline.is_some_and(|deadline| slot.is_none_or(|set| deadline < set)) {
                    timers.set(key, slot, deadline);
                }
            }
            self.deliver();
        }
        self.core.answer_drains();
        self.metrics.update(&self.core.counters());
        !self.core.parts.outputs.is_empty()
    }

    fn idle_port_in(&self, group: Ports) -> Option<PortKey> {
        let parts = &self.core.parts;
        let is_idle = |port: &PortKey| {
            parts.ports.is_at_rest(*port)
                && parts.contexts.is_unclaimed(*port, &parts.ports)
                && self.activity(*port) == Activity::Idle
        };
        group.keys().rev().take(TRIAL_CANDIDATES).find(is_idle)
    }
}
