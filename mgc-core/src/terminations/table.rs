//! All lines and circuits: their service states, their timers, whose turn it is, and what their machines are to be told.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::time::Duration;

use hashbrown::HashTable;
use mgc_codec::message::{ContextId, ErrorDescriptor, ObservedEvent, RequestId, TerminationId};
use rustc_hash::{FxBuildHasher, FxHashMap};
use thin_vec::ThinVec;

use super::added::Added;
use super::gates::{AuditWanted, Gate, Gates, Kept, REQUEST_IDS};
use super::input::{Input, Report, TimerSlot};
use super::port::{Port, Priority, Readiness, Timer, Turn, Use, Wait};
use super::signals::{Slots, each_slot};
use super::wanted::Wanted;
use super::watch::Watch;
use crate::dialect::{Class, Form, Knowledge};
use crate::model::{
    GatewayKey, GroupKey, Kind, PortKey, PortKeys, PortTable, Ports, Service, Table, Time, Timers,
};

/// An input that waits for its machine. A report is judged fresh or stale only when its turn comes.
pub(crate) enum Queued {
    Input(Input),
    /// With whether it is known to have been detected in the null context.
    Observed(RequestId, ObservedEvent, bool),
}

/// A suspected form, to be sent by itself to a termination of the group that is idle.
pub(super) struct Trial {
    pub(super) form: Form,
    pub(super) group: Ports,
    /// The termination that has failed.
    pub(super) origin: Option<PortKey>,
    /// The events and the length of the block that have failed.
    pub(super) sample: (Option<Watch>, u8),
    pub(super) refusals: u8,
    pub(super) not_before: Option<Time>,
}

/// The terminations of one gateway.
#[derive(Default)]
pub(super) struct Site {
    /// What calls need goes ahead of setting up idle terminations.
    urgent: VecDeque<PortKey>,
    bulk: VecDeque<PortKey>,
    /// By the hash of their ids, which are not kept twice.
    by_id: HashTable<PortKey>,
    groups: Vec<Ports>,
    pub(super) trials: Vec<Trial>,
    unsettled: u32,
    closed_gates: u32,
    /// It has been in contact, and is not out of service.
    is_usable: bool,
    is_reachable: bool,
    is_due: bool,
}

pub(crate) struct Terminations {
    pub(super) ports: PortTable<Port>,
    keys: PortKeys,
    pub(super) sites: Table<GatewayKey, Site>,
    /// For those whose calls add anything.
    pub(super) added: FxHashMap<PortKey, Added>,
    pub(super) now: Time,
    /// Request ids count up from here on each termination.
    pub(super) first_request_id: u32,
    timers: Timers<(PortKey, Timer)>,
    inputs: VecDeque<(PortKey, Queued)>,
    /// Gateways that may have something to send.
    due: Vec<GatewayKey>,
    /// There are none before recovery has begun.
    gates: Option<Gates>,
}

/// Gateways and groups.
impl Terminations {
    pub(crate) fn new(rng: &mut fastrand::Rng) -> Self {
        Self {
            ports: PortTable::default(),
            keys: PortKeys::new(),
            sites: Table::default(),
            added: FxHashMap::default(),
            now: Time::START,
            first_request_id: rng.u32(REQUEST_IDS),
            timers: Timers::new(),
            inputs: VecDeque::new(),
            due: Vec::new(),
            gates: None,
        }
    }

    pub(crate) fn now(&self) -> Time {
        self.now
    }

    pub(crate) fn set_clock(&mut self, now: Time) {
        self.now = now;
    }

    pub(crate) fn add_gateway(&mut self, gateway: GatewayKey) {
        self.sites.insert(gateway, Site::default());
    }

    /// It has no group left.
    pub(crate) fn remove_gateway(&mut self, gateway: GatewayKey) {
        self.sites.remove(gateway);
        self.due.retain(|other| *other != gateway);
        self.gates.iter_mut().for_each(|gates| gates.forget(|it| it == AuditWanted::Gateway(gateway)));
    }

    pub(crate) fn add_group(
        &mut self,
        gateway: GatewayKey,
        group: GroupKey,
        kind: Kind,
        (ports, ids): (Ports, Vec<TerminationId>),
    ) {
        let port = |id| Port {
            id,
            gateway,
            group,
            wanted: Wanted::new(self.first_request_id),
            state_timer: None,
            timers: ThinVec::new(),
            trouble: None,
            kind,
            service: Service::In,
            readiness: Readiness::Down,
            gate: Gate::Open,
            turn: Turn::Idle,
            wait: Wait::No,
            usage: Use::Free,
        };
        self.ports.insert(ports, ids.into_iter().map(port));
        self.sites[gateway].groups.push(ports);
        self.sites[gateway]
            .by_id
            .reserve(ports.count(), |port| FxBuildHasher.hash_one(&self.ports[*port].id));
        for key in ports.keys() {
            let hash = |port: &PortKey| FxBuildHasher.hash_one(&self.ports[*port].id);
            self.sites[gateway].by_id.insert_unique(hash(&key), key, hash);
            self.close_gate(key);
            self.update_up(key);
        }
    }

    /// Each of them is parked, and has no transaction outstanding.
    pub(crate) fn remove_group(&mut self, gateway: GatewayKey, ports: Ports) {
        let site = &mut self.sites[gateway];
        site.groups.retain(|group| group.first != ports.first);
        site.trials.retain(|trial| trial.group.first != ports.first);
        site.by_id.retain(|port| !ports.contains(*port));
        site.urgent.retain(|port| !ports.contains(*port));
        site.bulk.retain(|port| !ports.contains(*port));
        self.added.retain(|port, _| !ports.contains(*port));
        self.timers.forget(|(port, _)| ports.contains(port));
        let is_gone = |it| matches!(it, AuditWanted::Port(port) if ports.contains(port));
        self.gates.iter_mut().for_each(|gates| gates.forget(is_gone));
        for key in ports.keys() {
            let port = &mut self.ports[key];
            (port.id, port.wanted) = (TerminationId::ROOT, Wanted::new(self.first_request_id));
            (port.timers, port.trouble) = (ThinVec::new(), None);
        }
        self.keys.give_back(ports);
        self.wake_gateway(gateway);
    }

    /// The keys for a new group.
    pub(crate) fn take_keys(&mut self, count: usize) -> Ports {
        self.keys.take(count)
    }

    pub(crate) fn groups_of(&self, gateway: GatewayKey) -> &[Ports] {
        &self.sites[gateway].groups
    }

    pub(crate) fn all_of(&self, gateway: GatewayKey) -> impl Iterator<Item = PortKey> + use<> {
        self.sites[gateway].groups.clone().into_iter().flat_map(Ports::keys)
    }

    pub(crate) fn find(&self, gateway: GatewayKey, id: &TerminationId) -> Option<PortKey> {
        self.sites[gateway]
            .by_id
            .find(FxBuildHasher.hash_one(id), |port| self.ports[*port].id == *id)
            .copied()
    }

    /// The caller then has each termination [checked](Self::recheck), or takes it [down](Self::take_down).
    pub(crate) fn set_gateway_state(&mut self, gateway: GatewayKey, is_usable: bool, is_reachable: bool) {
        let site = &mut self.sites[gateway];
        (site.is_usable, site.is_reachable) = (is_usable, is_reachable);
    }

    pub(crate) fn is_reachable(&self, gateway: GatewayKey) -> bool {
        self.sites[gateway].is_reachable
    }

    /// Whether each of them has been set up, or found unusable.
    pub(crate) fn are_set_up(&self, gateway: GatewayKey) -> bool {
        self.sites[gateway].unsettled + self.sites[gateway].closed_gates == 0
    }

    /// Has the gateway looked at when this turn ends.
    pub(crate) fn wake_gateway(&mut self, gateway: GatewayKey) {
        if !std::mem::replace(&mut self.sites[gateway].is_due, true) {
            self.due.push(gateway);
        }
    }

    pub(crate) fn next_gateway(&mut self) -> Option<GatewayKey> {
        self.due.pop().inspect(|gateway| self.sites[*gateway].is_due = false)
    }

    pub(crate) fn has_due_gateways(&self) -> bool {
        !self.due.is_empty()
    }

    /// Forms have gone out of use, or come back.
    pub(crate) fn dialect_changed(&mut self, gateway: GatewayKey, dialect: &Knowledge) {
        for key in self.all_of(gateway) {
            let port = &mut self.ports[key];
            port.wanted.restore_events(dialect.lacking(port.kind.into()));
            if port.wanted.stale.events {
                self.enqueue(
                    key,
                    if self.ports[key].usage == Use::Free { Priority::Bulk } else { Priority::Urgent },
                );
            }
        }
    }
}

/// One termination.
impl Terminations {
    pub(crate) fn id(&self, port: PortKey) -> &TerminationId {
        &self.ports[port].id
    }

    pub(crate) fn gateway(&self, port: PortKey) -> GatewayKey {
        self.ports[port].gateway
    }

    pub(crate) fn group(&self, port: PortKey) -> GroupKey {
        self.ports[port].group
    }

    pub(crate) fn kind(&self, port: PortKey) -> Kind {
        self.ports[port].kind
    }

    pub(crate) fn class(&self, port: PortKey) -> Class {
        self.ports[port].class()
    }

    pub(crate) fn service(&self, port: PortKey) -> Service {
        self.ports[port].service
    }

    pub(crate) fn is_up(&self, port: PortKey) -> bool {
        self.ports[port].readiness != Readiness::Down
    }

    pub(crate) fn is_busy(&self, port: PortKey) -> bool {
        self.ports[port].turn == Turn::Busy
    }

    /// Whether it has been set up, and a command for it is due or outstanding.
    pub(crate) fn is_changing(&self, port: PortKey) -> bool {
        self.ports[port].readiness == Readiness::Up && (self.is_busy(port) || self.has_work(port, false))
    }

    /// Why its last command was refused, unless one has succeeded since.
    pub(crate) fn last_error(&self, port: PortKey) -> Option<&ErrorDescriptor> {
        self.ports[port].trouble.as_ref()?.last_error.as_ref()
    }

    pub(crate) fn usage(&self, port: PortKey) -> Use {
        self.ports[port].usage
    }

    pub(crate) fn set_use(&mut self, port: PortKey, usage: Use) {
        self.ports[port].usage = usage;
    }

    pub(crate) fn wanted(&self, port: PortKey) -> &Wanted {
        &self.ports[port].wanted
    }

    /// For what needs no command.
    pub(crate) fn note(&mut self, port: PortKey) -> &mut Wanted {
        &mut self.ports[port].wanted
    }

    /// For what may need one.
    pub(crate) fn change(&mut self, key: PortKey) -> &mut Wanted {
        if self.ports[key].wait == Wait::Deferred {
            self.end_wait(key);
        }
        self.wake(key);
        &mut self.ports[key].wanted
    }

    /// Lets the changes of this turn wait a moment for an Add to take them along.
    pub(crate) fn defer(&mut self, key: PortKey) {
        if self.ports[key].wait == Wait::No {
            self.ports[key].wait = Wait::AboutToDefer;
        }
    }

    pub(super) fn end_wait(&mut self, key: PortKey) {
        self.ports[key].wait = Wait::No;
        self.set_timer(key, Timer::Wait, None);
    }

    /// Has the termination looked at when this turn ends.
    pub(crate) fn wake(&mut self, key: PortKey) {
        let port = &self.ports[key];
        let priority = if port.readiness == Readiness::Unsettled && port.usage == Use::Free {
            Priority::Bulk
        } else {
            Priority::Urgent
        };
        if port.gate != Gate::Open && port.usage != Use::Free {
            self.ask_for_audit(key);
        }
        self.enqueue(key, priority);
    }

    #[inline]
    pub(crate) fn enqueue(&mut self, key: PortKey, priority: Priority) {
        let port = &mut self.ports[key];
        if port.turn < Turn::Queued(priority) {
            port.turn = Turn::Queued(priority);
            let (gateway, site) = (port.gateway, &mut self.sites[port.gateway]);
            match priority {
                Priority::Urgent => site.urgent.push_back(key),
                // It finds out for the others what the gateway lacks.
                Priority::Bulk if port.trouble.is_some() => site.bulk.push_front(key),
                Priority::Bulk => site.bulk.push_back(key),
            }
            self.wake_gateway(gateway);
        }
    }

    /// The termination whose turn it is.
    pub(crate) fn peek(&mut self, gateway: GatewayKey, priority: Priority) -> Option<PortKey> {
        let site = &mut self.sites[gateway];
        let queue = if priority == Priority::Urgent { &mut site.urgent } else { &mut site.bulk };
        while queue.front().is_some_and(|key| self.ports[*key].turn != Turn::Queued(priority)) {
            queue.pop_front();
        }
        if queue.is_empty() && queue.capacity() > 256 {
            *queue = VecDeque::new();
        }
        queue.front().copied()
    }

    pub(crate) fn pop(&mut self, gateway: GatewayKey, priority: Priority) -> Option<PortKey> {
        self.peek(gateway, priority).inspect(|key| self.ports[*key].turn = Turn::Idle)
    }

    pub(crate) fn has_urgent(&self, gateway: GatewayKey) -> bool {
        self.sites[gateway].urgent.iter().any(|key| self.ports[*key].turn == Turn::Queued(Priority::Urgent))
    }

    /// A transaction with a command for it is outstanding.
    pub(crate) fn lock(&mut self, key: PortKey) {
        self.ports[key].turn = Turn::Busy;
    }

    pub(crate) fn unlock(&mut self, key: PortKey) {
        self.ports[key].turn = Turn::Idle;
    }

    /// Its state is now known, after [`Input::Up`].
    pub(crate) fn settle(&mut self, key: PortKey) {
        if self.ports[key].readiness == Readiness::Unsettled {
            self.set_readiness(key, Readiness::Up);
        }
    }

    fn set_readiness(&mut self, key: PortKey, readiness: Readiness) {
        let (gateway, was) =
            (self.ports[key].gateway, std::mem::replace(&mut self.ports[key].readiness, readiness));
        let unsettled = &mut self.sites[gateway].unsettled;
        *unsettled = *unsettled + u32::from(readiness == Readiness::Unsettled)
            - u32::from(was == Readiness::Unsettled);
        self.wake_gateway(gateway);
    }

    /// Tells the machine if the termination has become usable or unusable.
    pub(super) fn update_up(&mut self, key: PortKey) {
        let port = &self.ports[key];
        let is_usable = self.sites[port.gateway].is_usable
            && port.service != Service::Out
            && (self.is_up(key) || port.gate == Gate::Open)
            && port.timers.iter().all(|(timer, _)| *timer != Timer::Fault);
        if !is_usable {
            self.take_down(key);
        } else if !self.is_up(key) {
            self.set_readiness(key, Readiness::Unsettled);
            self.tell(key, Input::Up);
        }
    }

    pub(crate) fn take_down(&mut self, key: PortKey) {
        if self.is_up(key) {
            self.set_readiness(key, Readiness::Down);
            self.tell(key, Input::Down);
        }
    }

    /// After its machine has dealt with [`Input::Down`].
    pub(crate) fn forget_wishes(&mut self, key: PortKey) {
        self.change(key).clear();
        self.ports[key].trouble = None;
        self.end_wait(key);
        for slot in [TimerSlot::State, TimerSlot::Second, TimerSlot::Third, TimerSlot::Fourth] {
            self.set_machine_timer(key, slot, None);
        }
    }

    /// The gateway has announced a service state, which `delay` from now turns into the next.
    pub(crate) fn set_service(&mut self, key: PortKey, service: Service, delay: Option<Duration>) {
        let was = std::mem::replace(&mut self.ports[key].service, service);
        self.set_timer(key, Timer::Service, delay);
        if self.is_up(key) && service != Service::Out && was != service {
            self.tell(key, Input::Availability);
        }
        if service == Service::In {
            self.set_timer(key, Timer::Fault, None);
        } else {
            self.update_up(key);
        }
    }

    /// The gateway may have lost its events, or reports of them. Asking for the events again brings a report of any state
    /// that has changed.
    pub(crate) fn recheck(&mut self, key: PortKey, is_in_context: bool, renumbers: bool) {
        self.update_up(key);
        let is_in_use = is_in_context || self.ports[key].usage != Use::Free;
        self.ports[key].wanted.recheck_events(renumbers && !is_in_use);
        self.enqueue(key, if is_in_use { Priority::Urgent } else { Priority::Bulk });
    }

    /// Leaving a context resets every descriptor (H.248.1 6.2.4).
    pub(crate) fn descriptors_reset(&mut self, key: PortKey) {
        self.ports[key].wanted.resend_events();
        self.interrupt(key);
    }

    pub(super) fn interrupt(&mut self, key: PortKey) -> Slots {
        let dropped = self.ports[key].wanted.interrupt();
        each_slot(dropped).for_each(|slot| self.tell(key, Input::Interrupted(slot)));
        dropped
    }
}

/// Timers and inputs.
impl Terminations {
    pub(crate) fn set_machine_timer(&mut self, key: PortKey, slot: TimerSlot, after: Option<Duration>) {
        self.set_timer(key, Timer::Machine(slot), after);
    }

    pub(super) fn set_timer(&mut self, key: PortKey, timer: Timer, after: Option<Duration>) {
        let (port, deadline) = (&mut self.ports[key], after.map(|after| self.now + after));
        if timer == Timer::Machine(TimerSlot::State) {
            return self.timers.set((key, timer), &mut port.state_timer, deadline);
        }
        let place = port.timers.iter().position(|(running, _)| *running == timer);
        self.timers.set((key, timer), &mut place.map(|place| port.timers.swap_remove(place).1), deadline);
        match deadline {
            Some(deadline) => port.timers.push((timer, deadline)),
            None if place.is_some() => port.timers.shrink_to_fit(),
            None => {}
        }
    }

    pub(crate) fn next_deadline(&self) -> Option<Time> {
        self.timers.next_deadline()
    }

    /// Deals with the next timer that has run out. Gives its termination, and whether that has returned to service.
    pub(crate) fn expire(&mut self) -> Option<(PortKey, bool)> {
        let (key, timer) = self.timers.pop_expired(self.now)?;
        self.set_timer(key, timer, None);
        match timer {
            Timer::Machine(slot) => self.tell(key, Input::Timer(slot)),
            Timer::Service if self.ports[key].service == Service::Draining => {
                self.set_service(key, Service::Out, None)
            }
            Timer::Service => self.set_service(key, Service::In, None),
            Timer::Fault => self.update_up(key),
            Timer::Pause => self.change(key).is_paused = false,
            Timer::Wait => {
                self.ports[key].wait = Wait::No;
                self.wake(key);
            }
            Timer::Signal(slot) if self.ports[key].wanted.held.shortest(1 << slot).is_some() => {
                self.change(key).stop(slot)
            }
            Timer::Signal(_) => {}
        }
        Some((key, timer == Timer::Service && self.ports[key].service == Service::In))
    }

    pub(crate) fn tell(&mut self, port: PortKey, input: Input) {
        self.inputs.push_back((port, Queued::Input(input)));
    }

    /// The gateway has reported an event, in this context.
    pub(crate) fn observed(
        &mut self,
        key: PortKey,
        context: ContextId,
        id: RequestId,
        event: ObservedEvent,
        is_outside: bool,
    ) {
        if let Some(gates) = self.gates.as_mut().filter(|_| self.ports[key].gate != Gate::Open) {
            gates.keep(key, context, id, &event, self.now);
        }
        if self.is_up(key) {
            self.inputs.push_back((key, Queued::Observed(id, event, is_outside)));
        }
    }

    pub(crate) fn has_inputs(&self) -> bool {
        !self.inputs.is_empty()
    }

    pub(crate) fn next_input(&mut self) -> Option<(PortKey, Queued)> {
        let next = self.inputs.pop_front();
        if next.is_none() && self.inputs.capacity() > 4096 {
            self.inputs = VecDeque::new();
        }
        next
    }

    /// Whether an earlier controller has asked for this report. A gateway repeats one for half a minute, by
    /// when the termination may be in another call, and any state that still holds has been asked for anew.
    pub(crate) fn is_left_over(&self, key: PortKey, id: RequestId) -> bool {
        let port = &self.ports[key];
        id.0 >= REQUEST_IDS.start
            && id != RequestId::ALL
            && !port.wanted.has_issued(id, self.first_request_id)
            && port.kind != Kind::StimulusLine
    }

    /// Whether such a report says that a free line is off-hook. A gateway that ignores `strict=state` does not say so again,
    /// and any other answers the dial tone with the true state.
    pub(crate) fn may_be_lifted(&self, key: PortKey, event: &ObservedEvent) -> bool {
        self.ports[key].usage == Use::Free && event.name.as_str() == "al/of"
    }

    /// Places a report among the descriptors that were sent. It may show that events or signals are due again.
    pub(crate) fn judge(
        &mut self,
        key: PortKey,
        id: RequestId,
        event: ObservedEvent,
        outside: bool,
    ) -> Report {
        let report = Report { outside, ..self.ports[key].wanted.judge(id, event, self.first_request_id) };
        let has_stopped_signals =
            self.ports[key].wanted.stops_signals(&report.event.name, self.added.contains_key(&key));
        if has_stopped_signals {
            self.interrupt(key);
        }
        // Someone who lifts a handset does not wait for the lines that are still being set up.
        let is_lifted =
            self.ports[key].readiness == Readiness::Unsettled && !self.ports[key].kind.is_circuit();
        if report.embedded || has_stopped_signals || is_lifted {
            self.enqueue(key, Priority::Urgent);
        }
        report
    }
}

/// Gates.
impl Terminations {
    pub(crate) fn begin_recovery(&mut self) {
        self.gates = Some(Gates::default());
    }

    pub(crate) fn gate(&self, port: PortKey) -> Gate {
        self.ports[port].gate
    }

    pub(crate) fn set_gate(&mut self, key: PortKey, gate: Gate) {
        let (gateway, was) = (self.ports[key].gateway, std::mem::replace(&mut self.ports[key].gate, gate));
        let closed = &mut self.sites[gateway].closed_gates;
        *closed = *closed + u32::from(gate == Gate::Closed) - u32::from(was == Gate::Closed);
        self.wake_gateway(gateway);
    }

    /// Closes the gate of a termination that is in no context, if it has no call and recovery has begun.
    pub(crate) fn close_gate(&mut self, key: PortKey) {
        if self.gates.is_some() && self.ports[key].gate == Gate::Open && self.ports[key].usage == Use::Free {
            self.set_gate(key, Gate::Closed);
        }
    }

    /// Keeps it out of use, and every command from it.
    pub(crate) fn park(&mut self, key: PortKey) {
        if self.ports[key].gate != Gate::Parked {
            self.set_gate(key, Gate::Parked);
        }
        self.take_down(key);
    }

    pub(crate) fn open_gate(&mut self, key: PortKey) {
        let mut reports = self.gates.as_mut().map(|gates| gates.take_reports(key)).unwrap_or_default();
        let was_up = self.is_up(key);
        self.set_gate(key, Gate::Open);
        self.update_up(key);
        // One that is not up yet would be taken for urgent.
        if self.is_up(key) {
            self.wake(key);
        }
        if !reports.is_empty() && self.is_up(key) && !self.ports[key].kind.is_circuit() {
            self.enqueue(key, Priority::Urgent);
        }
        // A line whose hook cannot be asked for has only this to show that it is off-hook.
        if !was_up && self.ports[key].kind == Kind::StimulusLine {
            self.inputs
                .extend(reports.pop_back().map(|(id, event)| (key, Queued::Observed(id, event, false))));
        }
    }

    /// Opens its gate for calls that are taken over, of which `input` tells.
    pub(crate) fn adopt(&mut self, key: PortKey, input: Input) {
        self.set_gate(key, Gate::Open);
        self.set_readiness(key, Readiness::Up);
        self.tell(key, input);
        // A hang-up since the audit is among these, if it is not reported again.
        let reports = self.gates.as_mut().map(|gates| gates.take_reports(key)).unwrap_or_default();
        self.inputs.extend(reports.into_iter().map(|(id, event)| (key, Queued::Observed(id, event, false))));
    }

    pub(crate) fn ask_for_audit(&mut self, key: PortKey) {
        if let Some(gates) = self.gates.as_mut().filter(|_| self.ports[key].gate != Gate::Open) {
            gates.ask(AuditWanted::Port(key));
        }
    }

    pub(crate) fn ask_for_audit_of(&mut self, gateway: GatewayKey) {
        if let Some(gates) = self.gates.as_mut().filter(|_| self.sites[gateway].is_reachable) {
            gates.ask(AuditWanted::Gateway(gateway));
        }
    }

    pub(crate) fn take_audits_wanted(&mut self) -> Vec<AuditWanted> {
        self.gates.as_mut().map(Gates::take_asked).unwrap_or_default()
    }

    /// It can be asked for again.
    pub(crate) fn looked_at(&mut self, wanted: AuditWanted) {
        self.gates.iter_mut().for_each(|gates| gates.looked_at(wanted));
    }

    pub(crate) fn kept_reports(&self, port: PortKey) -> Option<&Kept> {
        self.gates.as_ref()?.kept(port)
    }
}
