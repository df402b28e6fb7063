//! One line or circuit: its service state, its timers, and what a machine can ask of it.

use std::hash::BuildHasher;
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxBuildHasher;

use super::Unit;
use super::wanted::Wanted;
use crate::Error;
use crate::engine::custody::Gate;
use crate::engine::gateway::{Contact, Service};
use crate::engine::{
    CallKey, ConnectionKey, Core, GatewayKey, GroupKey, Input, PortKey, Ports, Report, Step, Tag, Time,
    TimerKey, TimerSlot, Watch,
};
use crate::limits::MAX_WAITING_SIGNALS;
use crate::message::{Mode, ObservedEvent, RequestId, Signal, TerminationId, Version};

const MACHINE_TIMERS: [TimerSlot; 4] =
    [TimerSlot::State, TimerSlot::Second, TimerSlot::Third, TimerSlot::Fourth];
/// The delay of a ServiceChange.
const SERVICE_TIMER: u8 = 4;
const FAULT_TIMER: u8 = 5;
/// A step that must not be cut short is playing.
const PAUSE_TIMER: u8 = 6;

/// How long a termination whose commands keep failing is left alone.
const FAULT_WAIT: Duration = Duration::from_secs(30);

/// Why it is not certain which context a termination is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Doubt {
    /// It may no longer be where it was.
    Place,
    /// It may have entered this connection's context.
    Entering(ConnectionKey),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Priority {
    Bulk,
    Urgent,
}

pub(in crate::engine) struct Port {
    pub(in crate::engine) id: TerminationId,
    pub(in crate::engine) gateway: GatewayKey,
    pub(in crate::engine) group: GroupKey,
    pub(in crate::engine) wanted: Wanted,
    timers: [Option<Time>; 7],

    pub(in crate::engine) service: Service,
    /// What its machine was last told.
    pub(in crate::engine) up: bool,
    unsettled: bool,
    pub(in crate::engine) gate: Gate,
    pub(in crate::engine) is_summoned: bool,
    /// The tags of the calls in its last block.
    pub(in crate::engine) written: [u32; 2],
    /// Its next command goes without a block, to find out whether that is what the gateway has refused.
    pub(super) omits_block: bool,
    /// Commands that have failed in a row.
    pub(super) failures: u8,

    /// The call whose audio it carries.
    pub(in crate::engine) call: Option<CallKey>,
    /// A second call, which waits or is on hold. While there is one it is never subtracted, since that would
    /// stop the signals that last for a whole call.
    pub(in crate::engine) aside: Option<CallKey>,
    /// Where it is; `None` is the null context.
    pub(in crate::engine) place: Option<ConnectionKey>,
    /// Where it should be.
    pub(in crate::engine) target: Option<ConnectionKey>,
    /// It must be subtracted before it goes anywhere else, because the call that it is there for has ended.
    pub(in crate::engine) must_leave: bool,
    /// The call whose record waits for that Subtract.
    pub(in crate::engine) owes: Option<CallKey>,
    pub(super) doubt: Option<Doubt>,
    pub(in crate::engine) busy: bool,
    /// The command that it is busy with puts it in a context, even if its call has ended since.
    pub(super) is_entering: bool,
    pub(super) queued: Option<Priority>,
}

impl Port {
    pub(in crate::engine) fn is_in_use(&self) -> bool {
        !self.is_unclaimed() || self.gate == Gate::Open && self.call.is_some()
    }

    /// Whether none of our commands has put it in a context, or may have.
    pub(in crate::engine) fn is_unclaimed(&self) -> bool {
        self.place.is_none()
            && self.doubt.is_none()
            && !self.is_entering
            && (self.gate != Gate::Open || self.target.is_none())
    }

    pub(in crate::engine) fn has_only(&self, call: CallKey) -> bool {
        [(Some(call), None), (None, Some(call))].contains(&(self.call, self.aside))
    }

    pub(super) fn is_leaving(&self) -> bool {
        self.must_leave || self.target.is_none()
    }

    /// Whether the gateway has it in a context, or may have by now.
    pub(in crate::engine) fn may_be_placed(&self) -> bool {
        self.place.is_some()
            || self.target.is_some() && self.busy
            || matches!(self.doubt, Some(Doubt::Entering(_)))
    }
}

/// What machines call.
impl Core {
    /// The termination's id.
    pub fn termination(&self, port: PortKey) -> &TerminationId {
        &self.ports[port].id
    }

    /// The id of the call whose audio it carries.
    pub fn call_on(&self, port: PortKey) -> Option<uuid::Uuid> {
        Some(self.calls.get(self.ports[port].call?)?.record(|record| record.id))
    }

    /// The line or circuit of this id, on the gateway of `ports` and among them.
    pub fn find_port(&self, ports: Ports, id: &TerminationId) -> Option<PortKey> {
        self.port_named(self.ports[ports.key(0)].gateway, id).filter(|port| ports.contains(*port))
    }

    /// The same, with an error for the application.
    pub fn require_port(&self, ports: Ports, id: &TerminationId) -> Result<PortKey, Error> {
        let error =
            || Error::NotInGroup { gateway: self.gateway_name(ports.key(0)), termination: id.clone() };
        self.find_port(ports, id).ok_or_else(error)
    }

    /// The same for a [range](TerminationId::expand), or for `*`, which is all of them.
    pub fn find_ports(&self, ports: Ports, range: &str) -> Result<Vec<PortKey>, Error> {
        if range == "*" {
            return Ok((0..ports.count()).map(|index| ports.key(index)).collect());
        }
        TerminationId::expand(range)?.iter().map(|id| self.require_port(ports, id)).collect()
    }

    /// The error for the application after [`Input::Down`], [`Input::Uncertain`] or [`Input::Refused`].
    pub fn error(&self, port: PortKey, input: &Input) -> Error {
        let (gateway, termination) = (self.gateway_name(port), self.termination(port).clone());
        match input {
            Input::Refused(_, error) => {
                Error::Refused { gateway, termination: Some(termination), error: error.clone() }
            }
            Input::Uncertain(_) => Error::NoReply { gateway },
            _ => Error::OutOfService { gateway, termination },
        }
    }

    fn gateway_name(&self, port: PortKey) -> Arc<str> {
        self.gateways[self.ports[port].gateway].info.name.clone()
    }

    /// The protocol version of its gateway.
    pub fn version(&self, port: PortKey) -> Version {
        self.gateways[self.ports[port].gateway].version
    }

    /// Whether it is up, on a gateway that answers.
    pub fn is_reachable(&self, port: PortKey) -> bool {
        self.ports[port].up && self.gateways[self.ports[port].gateway].is_reachable()
    }

    /// Whether a new call may start on it: it is up, and not about to go out of service.
    pub fn accepts_calls(&self, port: PortKey) -> bool {
        self.ports[port].up && self.ports[port].service == Service::In
    }

    /// Whether it is only waiting for recovery to audit it, which is hereby asked to hurry.
    pub fn awaits_audit(&mut self, port: PortKey) -> bool {
        self.summon_to_port(port);
        self.ports[port].gate == Gate::Closed && self.gateways[self.ports[port].gateway].is_reachable()
    }

    /// Its state is now known, after [`Input::Up`].
    pub fn settled(&mut self, port: PortKey) {
        let port = &mut self.ports[port];
        if std::mem::take(&mut port.unsettled) {
            let gateway = port.gateway;
            self.gateways[gateway].unsettled -= 1;
            self.stir(gateway);
        }
    }

    /// Replaces the events to detect. Reports of earlier ones stop being [current](Report::current) at once.
    pub fn watch(&mut self, port: PortKey, watch: &Watch) {
        self.change(port, |wanted| wanted.watch(watch));
    }

    /// The same, for events that must not be asked for again once one of them may have set off what it embeds.
    pub fn watch_once(&mut self, port: PortKey, watch: &Watch) {
        self.change(port, |wanted| wanted.watch_once(watch));
    }

    /// Whether the events were last sent no later than the start of the newest held signal. A state that was there
    /// when they were asked for is then no reaction to that signal.
    pub fn events_precede_signals(&self, port: PortKey) -> bool {
        self.ports[port].wanted.events_precede_signals()
    }

    /// Whether a step with this tag has yet to be sent.
    pub fn is_unsent(&self, port: PortKey, tag: Tag) -> bool {
        self.ports[port].wanted.is_unsent(tag)
    }

    /// Whether a report of a hook or line state is news. One that was asked for by an old descriptor still
    /// is, unless it has been overtaken by the report of a state that a later descriptor asked for.
    pub fn accept_state(&mut self, port: PortKey, report: &Report) -> bool {
        self.ports[port].wanted.accept_state(report)
    }

    /// Starts a signal in place of the one in `slot` (below 32), and keeps it through other changes.
    pub fn hold(&mut self, port: PortKey, slot: u8, signal: impl Into<Signal>) {
        self.change(port, |wanted| wanted.hold(slot, signal.into()));
    }

    /// Takes a signal for one that is playing in `slot` already.
    pub fn inherit_signal(&mut self, port: PortKey, slot: u8, signal: impl Into<Signal>) {
        self.change(port, |wanted| wanted.inherit(slot, signal.into()));
    }

    /// Sends a Signals descriptor, which stops all that are not held.
    pub fn relist_signals(&mut self, port: PortKey) {
        self.change(port, Wanted::relist_signals);
    }

    /// Gives the signal in `slot` other parameters, without starting it again.
    pub fn amend(&mut self, port: PortKey, slot: u8, signal: impl Into<Signal>) {
        self.change(port, |wanted| wanted.amend(slot, signal.into()));
    }

    /// The signal in `slot` has ended by itself, so no command is needed to stop it.
    pub fn forget_signal(&mut self, port: PortKey, slot: u8) {
        self.ports[port].wanted.forget(slot);
    }

    /// Stops the signal in `slot`, if there is one.
    pub fn stop_signal(&mut self, port: PortKey, slot: u8) {
        self.change(port, |wanted| wanted.stop(|held| held == slot));
    }

    /// Stops every signal, held or not.
    pub fn silence(&mut self, port: PortKey) {
        self.change(port, Wanted::silence);
    }

    /// Queues a step.
    pub fn step(&mut self, port: PortKey, step: Step) {
        self.change(port, |wanted| wanted.push(step));
    }

    /// Queues a step that the application can ask for without end, unless too many are waiting.
    pub fn step_if_room(&mut self, port: PortKey, step: Step) {
        if self.ports[port].wanted.steps_waiting() < MAX_WAITING_SIGNALS {
            self.step(port, step);
        } else {
            tracing::warn!(termination = %self.ports[port].id, "too many signals are waiting; one is dropped");
        }
    }

    /// Drops the steps that have not been sent, other than audits. Of the one that has, no tag comes back.
    pub fn discard_steps(&mut self, port: PortKey) {
        self.change(port, Wanted::discard_steps);
    }

    /// Writes its LocalControl descriptor again, with the mode and the block as they are wanted now.
    pub fn rewrite_control(&mut self, port: PortKey) {
        self.change(port, Wanted::rewrite_control);
    }

    /// Sets which way audio passes while it is in a context.
    pub fn set_mode(&mut self, port: PortKey, mode: Mode) {
        self.change(port, |wanted| wanted.set_mode(mode));
    }

    /// Keeps it in its context after its call has left, since a Subtract resets its events and signals.
    pub fn pin(&mut self, port: PortKey, pinned: bool) {
        if self.ports[port].wanted.pinned != pinned {
            self.change(port, |wanted| wanted.pinned = pinned);
        }
    }

    /// Sends the same events again, which brings a report of any state that has changed.
    pub fn watch_again(&mut self, port: PortKey) {
        self.change(port, Wanted::resend_events);
    }

    /// Starts a timer anew, or with `None` stops it.
    pub fn set_timer(&mut self, port: PortKey, slot: TimerSlot, after: Option<Duration>) {
        self.set_port_timer(port, slot as u8, after);
    }

    fn change(&mut self, port: PortKey, change: impl FnOnce(&mut Wanted)) {
        change(&mut self.ports[port].wanted);
        self.kick(port);
    }
}

impl Core {
    pub(in crate::engine) fn add_ports(
        &mut self,
        key: GatewayKey,
        group: GroupKey,
        ids: Vec<TerminationId>,
    ) -> Ports {
        let ports = Ports { first: self.ports.len() as u32, count: ids.len() as u32 };
        self.gateways[key].groups.push(ports);
        self.gateways[key].ports.reserve(ids.len(), |port| FxBuildHasher.hash_one(&self.ports[*port].id));
        self.ports.reserve(ids.len());
        for (index, id) in ids.into_iter().enumerate() {
            let rehash = |port: &PortKey| FxBuildHasher.hash_one(&self.ports[*port].id);
            self.gateways[key].ports.insert_unique(FxBuildHasher.hash_one(&id), ports.key(index), rehash);
            self.ports.push(Port {
                id,
                gateway: key,
                group,
                wanted: Wanted::new(self.first_request_id),
                timers: [None; 7],
                service: Service::In,
                up: false,
                unsettled: false,
                gate: Gate::Open,
                is_summoned: false,
                written: [0; 2],
                omits_block: false,
                failures: 0,
                call: None,
                aside: None,
                place: None,
                target: None,
                must_leave: false,
                owes: None,
                doubt: None,
                busy: false,
                is_entering: false,
                queued: None,
            });
            self.close_gate(ports.key(index));
            self.update_up(ports.key(index));
        }
        ports
    }

    pub(in crate::engine) fn port_named(&self, gateway: GatewayKey, id: &TerminationId) -> Option<PortKey> {
        self.gateways[gateway]
            .ports
            .find(FxBuildHasher.hash_one(id), |port| self.ports[*port].id == *id)
            .copied()
    }

    /// Places a report among the descriptors that were sent. It may show that events are due again.
    pub(in crate::engine) fn judge(&mut self, key: PortKey, id: RequestId, event: ObservedEvent) -> Report {
        let report = self.ports[key].wanted.judge(id, event, self.first_request_id);
        if report.embedded {
            self.kick(key);
        }
        report
    }

    /// Has the termination looked at when this turn ends.
    pub(in crate::engine) fn kick(&mut self, key: PortKey) {
        if self.ports[key].call.is_some() {
            self.summon_to_port(key);
        }
        let port = &self.ports[key];
        self.enqueue(
            key,
            if port.unsettled && port.call.is_none() { Priority::Bulk } else { Priority::Urgent },
        );
    }

    fn enqueue(&mut self, key: PortKey, priority: Priority) {
        let port = &mut self.ports[key];
        if port.queued < Some(priority) && !port.busy {
            port.queued = Some(priority);
            let gateway = port.gateway;
            let state = &mut self.gateways[gateway];
            if priority == Priority::Urgent { &mut state.urgent } else { &mut state.bulk }
                .push_back(Unit::Port(key));
            self.stir(gateway);
        }
    }

    fn set_port_timer(&mut self, port: PortKey, slot: u8, after: Option<Duration>) {
        let deadline = after.map(|after| self.now + after);
        self.timers.set(
            TimerKey::Port(port, slot),
            &mut self.ports[port].timers[usize::from(slot)],
            deadline,
        );
    }

    pub(in crate::engine) fn port_timer(&mut self, key: PortKey, slot: u8) {
        let port = &mut self.ports[key];
        port.timers[usize::from(slot)] = None;
        match slot {
            SERVICE_TIMER if port.service == Service::Draining => self.set_service(key, Service::Out, None),
            SERVICE_TIMER => self.set_service(key, Service::In, None),
            FAULT_TIMER => self.update_up(key),
            PAUSE_TIMER => self.change(key, |wanted| wanted.paused = false),
            _ => self.tell(key, Input::Timer(MACHINE_TIMERS[usize::from(slot)])),
        }
    }

    /// Tells the machine if the termination has become usable or unusable.
    pub(in crate::engine) fn update_up(&mut self, key: PortKey) {
        let port = &self.ports[key];
        let gateway = &self.gateways[port.gateway];
        let usable = gateway.contact != Contact::Never
            && gateway.service != Service::Out
            && port.service != Service::Out
            && (port.up || port.gate == Gate::Open)
            && port.timers[usize::from(FAULT_TIMER)].is_none();
        self.set_up(key, usable);
    }

    pub(in crate::engine) fn set_up(&mut self, key: PortKey, up: bool) {
        if std::mem::replace(&mut self.ports[key].up, up) != up {
            self.settled(key);
            let port = &mut self.ports[key];
            (port.unsettled, port.failures) = (up, 0);
            self.gateways[port.gateway].unsettled += usize::from(up);
            self.tell(key, if up { Input::Up } else { Input::Down });
        }
    }

    /// After its machine has dealt with [`Input::Down`].
    pub(in crate::engine) fn forget_wishes(&mut self, port: PortKey) {
        self.change(port, Wanted::clear);
        MACHINE_TIMERS.into_iter().for_each(|slot| self.set_timer(port, slot, None));
    }

    pub(super) fn pause(&mut self, key: PortKey, time: Duration) {
        self.ports[key].wanted.paused = true;
        self.set_port_timer(key, PAUSE_TIMER, Some(time));
    }

    /// Gives up on a termination for a while.
    pub(super) fn fault(&mut self, key: PortKey) {
        self.set_port_timer(key, FAULT_TIMER, Some(FAULT_WAIT));
        self.update_up(key);
    }

    /// The gateway has announced a service state, which `delay` from now turns into the next.
    pub(in crate::engine) fn set_service(&mut self, key: PortKey, service: Service, delay: Option<Duration>) {
        let was = std::mem::replace(&mut self.ports[key].service, service);
        self.set_port_timer(key, SERVICE_TIMER, delay);
        if self.ports[key].up && service != Service::Out && was != service {
            self.tell(key, Input::Availability);
        }
        if service == Service::In {
            self.set_port_timer(key, FAULT_TIMER, None);
            self.recheck(key);
        } else {
            self.update_up(key);
        }
    }

    pub(in crate::engine) fn forget_service_state(&mut self, key: PortKey) {
        if std::mem::replace(&mut self.ports[key].service, Service::In) == Service::Draining
            && self.ports[key].up
        {
            self.tell(key, Input::Availability);
        }
        self.set_port_timer(key, SERVICE_TIMER, None);
        self.set_port_timer(key, FAULT_TIMER, None);
    }

    /// The gateway may have lost the termination's context, its events, or reports of them. Asking for the
    /// events again brings a report of any state that has changed.
    pub(in crate::engine) fn recheck(&mut self, key: PortKey) {
        self.update_up(key);
        let port = &mut self.ports[key];
        // A collection that is at work would be refused or started again. New events follow it in any case.
        if !port.wanted.pinned {
            port.wanted.recheck_events();
        }
        if port.place.is_some() {
            port.doubt.get_or_insert(Doubt::Place);
        }
        let in_use = port.place.is_some() || port.call.is_some();
        self.enqueue(key, if in_use { Priority::Urgent } else { Priority::Bulk });
    }
}
