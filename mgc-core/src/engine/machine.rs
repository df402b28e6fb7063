//! What the machines that run lines and trunks can ask of the core.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, SystemTime};

use mgc_codec::message::{Mode, Signal, TerminationId, Timestamp, Version};
use mgc_codec::package::{Package, cg};
use uuid::Uuid;

use super::core::Core;
use super::gateway::GatewayState;
use super::inventory::Need;
use super::parts::Output;
use crate::calls::{Mailbox, Postbox, Takes};
use crate::dialect::Form;
use crate::limits::{MAX_WAITING_CALLS, MAX_WAITING_SIGNALS};
use crate::model::{
    Activity, Address, CallEvent, CallKey, CallRecord, CallState, Cause, Charging, Direction, Error,
    Evidence, Kind, Party, PortKey, Ports, Release, Service, Time,
};
use crate::terminations::{Gate, Input, Report, Step, Tag, TimerSlot, Use, Watch};

/// Runs a group of terminations. It says what it wants through [`Core`], which alone sends commands.
pub trait Machine: Any + Send {
    /// Something has happened on one of its terminations.
    fn handle(&mut self, core: &mut Core, port: PortKey, input: Input);

    /// What its terminations are.
    fn kind(&self) -> Kind;

    /// What one of them is doing.
    fn activity(&self, core: &Core, port: PortKey) -> Activity;
}

/// What a group is attached with.
#[derive(Debug)]
pub struct GroupSpec {
    /// What snapshots and metrics call it; without one, its range.
    pub name: Option<Arc<str>>,
    /// Its terminations, as the application wrote them.
    pub range: String,
    /// What that expands to.
    pub ids: Vec<TerminationId>,
    /// The packages to make known.
    pub packages: &'static [&'static Package],
    /// Those that its gateway must have.
    pub needs: Vec<Need>,
    /// What its calls can send.
    pub takes: Takes,
}

/// The fields of a [`GroupSpec`] that can change while the group is attached.
#[derive(Debug)]
pub struct GroupSettings {
    /// See [`GroupSpec::name`].
    pub name: Option<Arc<str>>,
    /// See [`GroupSpec::needs`].
    pub needs: Vec<Need>,
    /// See [`GroupSpec::takes`].
    pub takes: Takes,
}

/// The tone that tells a listener why a call has ended.
pub fn tone_for(cause: Cause) -> Signal {
    match cause.0 {
        1..=5 | 22 | 27 | 28 => cg::signal::SpecialInformation::new().into(),
        6..=31 => cg::signal::Busy::new().into(),
        _ => cg::signal::Congestion::new().into(),
    }
}

/// What is known of a termination.
impl Core {
    /// The present instant.
    pub fn now(&self) -> Time {
        self.parts.now()
    }

    /// The present time of day.
    pub fn wall_clock(&self) -> SystemTime {
        self.parts.calls.wall_clock()
    }

    fn gateway_of(&self, port: PortKey) -> &GatewayState {
        &self.gateways[self.parts.ports.gateway(port)]
    }

    fn gateway_name(&self, port: PortKey) -> Arc<str> {
        self.gateway_of(port).association.info().name.clone()
    }

    /// The termination's id.
    pub fn termination(&self, port: PortKey) -> &TerminationId {
        self.parts.ports.id(port)
    }

    /// The id of the call whose audio it carries.
    pub fn call_on(&self, port: PortKey) -> Option<Uuid> {
        self.parts.calls.id(self.parts.calls.on(port)[0]?)
    }

    /// That call itself.
    pub fn carried_call(&self, port: PortKey) -> Option<CallKey> {
        self.parts.calls.on(port)[0]
    }

    /// Whether it has a call that is answered or cut through.
    pub fn is_established(&self, port: PortKey) -> bool {
        self.parts.ports.usage(port) == Use::Established
    }

    /// The line or circuit of this id, on the gateway of `ports` and among them.
    pub fn find_port(&self, ports: Ports, id: &TerminationId) -> Option<PortKey> {
        self.parts.ports.find(self.parts.ports.gateway(ports.key(0)), id).filter(|port| ports.contains(*port))
    }

    /// The same, with an error for the application.
    pub fn require_port(&self, ports: Ports, id: &TerminationId) -> Result<PortKey, Error> {
        self.find_port(ports, id).ok_or_else(|| Error::NotInGroup {
            gateway: self.gateway_name(ports.key(0)),
            termination: id.clone(),
        })
    }

    /// The same for a [range](TerminationId::expand), or for `*`, which is all of them.
    pub fn find_ports(&self, ports: Ports, range: &str) -> Result<Vec<PortKey>, Error> {
        if range == "*" {
            return Ok(ports.keys().collect());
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

    /// The protocol version of its gateway.
    pub fn version(&self, port: PortKey) -> Version {
        self.gateway_of(port).association.envelope().version
    }

    /// Whether its next command may have this form, as far as is known.
    pub fn takes(&self, port: PortKey, form: Form) -> bool {
        !self.parts.ports.lacking(port, &self.gateway_of(port).dialect).has(form)
    }

    /// Whether its events were last sent without this form.
    pub fn went_without(&self, port: PortKey, form: Form) -> bool {
        self.parts.ports.wanted(port).went_without(form)
    }

    /// Whether the audit of its group lists a package; `None` if the gateway has not said.
    pub fn has_package(&self, port: PortKey, package: &Package) -> Option<bool> {
        self.gateway_of(port).inventory.lists(port, package.name)
    }

    /// Whether it is up, on a gateway that answers.
    pub fn is_reachable(&self, port: PortKey) -> bool {
        self.parts.ports.is_up(port) && self.parts.ports.is_reachable(self.parts.ports.gateway(port))
    }

    /// Whether a new call may start on it: it is up, and not about to go out of service.
    pub fn accepts_calls(&self, port: PortKey) -> bool {
        self.parts.ports.is_up(port) && self.parts.ports.service(port) == Service::In
    }

    /// Whether it is only waiting for recovery to audit it, which is hereby asked to hurry.
    pub fn awaits_audit(&mut self, port: PortKey) -> bool {
        let ports = &mut self.parts.ports;
        ports.ask_for_audit(port);
        ports.gate(port) == Gate::Closed && ports.is_reachable(ports.gateway(port))
    }

    /// Whether the events were last sent no later than the start of the newest held signal. A state that was there
    /// when they were asked for is then no reaction to that signal.
    pub fn events_precede_signals(&self, port: PortKey) -> bool {
        self.parts.ports.wanted(port).events_precede_signals()
    }

    /// Whether a held signal has yet to be sent.
    pub fn has_unsent_signal(&self, port: PortKey) -> bool {
        self.parts.ports.wanted(port).has_starts()
    }

    /// Whether a step with this tag has yet to be sent.
    pub fn is_unsent(&self, port: PortKey, tag: Tag) -> bool {
        self.parts.ports.wanted(port).is_unsent(tag)
    }

    /// Whether a report of a hook or line state is news. One that was asked for by an old descriptor still
    /// is, unless it has been overtaken by the report of a state that a later descriptor asked for.
    pub fn accept_state(&mut self, port: PortKey, report: &Report) -> bool {
        self.parts.ports.note(port).accept_state(report)
    }

    /// Its state is now known, after [`Input::Up`].
    pub fn settled(&mut self, port: PortKey) {
        self.parts.ports.settle(port);
    }
}

/// What is wanted of a termination.
impl Core {
    /// Replaces the events to detect. Reports of earlier ones stop being [current](Report::current) at once.
    pub fn watch(&mut self, port: PortKey, watch: &Watch) {
        self.parts.ports.change(port).watch(watch);
    }

    /// The same, for events that must not be asked for again once one of them may have set off what it embeds.
    pub fn watch_once(&mut self, port: PortKey, watch: &Watch) {
        self.parts.ports.change(port).watch_once(watch);
    }

    /// Sends the same events again, which brings a report of any state that has changed.
    pub fn watch_again(&mut self, port: PortKey) {
        self.parts.ports.change(port).resend_events();
    }

    /// Starts a signal in place of the one in `slot` (below 7), and keeps it through other changes.
    pub fn hold(&mut self, port: PortKey, slot: u8, signal: impl Into<Signal>) {
        self.parts.ports.change(port).hold(slot, signal.into());
    }

    /// Starts the signal in `slot` anew.
    pub fn replay(&mut self, port: PortKey, slot: u8) {
        self.parts.ports.change(port).start_again(1 << slot);
    }

    /// Takes a signal for one that is playing in `slot` already.
    pub fn inherit_signal(&mut self, port: PortKey, slot: u8, signal: impl Into<Signal>) {
        self.parts.ports.note(port).inherit(slot, signal.into());
    }

    /// Sends a Signals descriptor, which stops all that are not held.
    pub fn relist_signals(&mut self, port: PortKey) {
        self.parts.ports.change(port).relist_signals();
    }

    /// Gives the signal in `slot` other parameters, without starting it again.
    pub fn amend(&mut self, port: PortKey, slot: u8, signal: impl Into<Signal>) {
        self.parts.ports.change(port).amend(slot, signal.into());
    }

    /// The signal in `slot` has ended by itself, so no command is needed to stop it.
    pub fn forget_signal(&mut self, port: PortKey, slot: u8) {
        self.parts.ports.note(port).forget(slot);
    }

    /// Stops the signal in `slot`, if there is one.
    pub fn stop_signal(&mut self, port: PortKey, slot: u8) {
        self.parts.ports.change(port).stop(slot);
    }

    /// Stops every signal, held or not.
    pub fn silence(&mut self, port: PortKey) {
        self.parts.ports.change(port).silence();
    }

    /// Queues a step.
    pub fn step(&mut self, port: PortKey, step: Step) {
        self.parts.ports.change(port).push(step);
    }

    /// Queues a step that the application can ask for without end, unless too many are waiting.
    pub fn step_if_room(&mut self, port: PortKey, step: Step) {
        if self.parts.ports.wanted(port).steps_waiting() < MAX_WAITING_SIGNALS {
            self.step(port, step);
        } else {
            tracing::warn!(termination = %self.termination(port), "too many signals are waiting; one is dropped");
        }
    }

    /// Drops the steps that have not been sent, other than audits. Of the one that has, no tag comes back.
    pub fn discard_steps(&mut self, port: PortKey) {
        self.parts.ports.change(port).discard_steps();
    }

    /// Writes its LocalControl descriptor again, with the mode and the block as they are wanted now.
    pub fn rewrite_control(&mut self, port: PortKey) {
        self.parts.ports.change(port).rewrite_control();
    }

    /// Sets which way audio passes while it is in a context.
    pub fn set_mode(&mut self, port: PortKey, mode: Mode) {
        self.parts.ports.change(port).set_mode(mode);
    }

    /// Keeps it in its context after its call has left, since a Subtract resets its events and signals.
    pub fn pin(&mut self, port: PortKey, is_pinned: bool) {
        if self.parts.ports.wanted(port).is_pinned() != is_pinned {
            self.parts.ports.change(port).pin(is_pinned);
        }
    }

    /// Lets what has just been asked for wait a moment, so that the Add of its call can take it along.
    pub fn defer(&mut self, port: PortKey) {
        self.parts.ports.defer(port);
    }

    /// Starts a timer anew, or with `None` stops it.
    pub fn set_timer(&mut self, port: PortKey, slot: TimerSlot, after: Option<Duration>) {
        self.parts.ports.set_machine_timer(port, slot, after);
    }
}

/// Calls.
impl Core {
    /// Offers an incoming call to the application. `None` means congestion: the application is not keeping
    /// up, or the termination, its gateway or the controller is about to stop.
    pub fn offer(&mut self, port: PortKey, address: Address, seized: Option<Timestamp>) -> Option<CallKey> {
        let (gateway, group, now) =
            (self.parts.ports.gateway(port), self.parts.ports.group(port), self.now());
        if !self.accepts_calls(port)
            || self.admit_call(group).is_err()
            || self.groups[group].waiting.load(Ordering::Relaxed) >= MAX_WAITING_CALLS
        {
            self.parts.calls.count_refusal(group);
            self.refuse(port, address, Cause::SWITCH_CONGESTION, seized);
            return None;
        }
        self.groups[group].waiting.fetch_add(1, Ordering::Relaxed);
        let record = CallRecord::new(
            self.call_ids.next(),
            Direction::Incoming,
            self.gateway_name(port),
            address,
            self.wall_clock(),
        );
        let mailbox = Mailbox::new(CallRecord { seizure_detected: seized, ..record });
        let call = self.parts.calls.start(gateway, group, Postbox(mailbox.clone()), now);
        self.attach(call, port);
        self.parts.outputs.push(Output::Offer(group, mailbox));
        Some(call)
    }

    /// Gives a record to an incoming call that is turned down without an offer, unless it has dialled nothing.
    pub fn refuse(&mut self, port: PortKey, address: Address, cause: Cause, seized: Option<Timestamp>) {
        if address.called().is_empty() && matches!(cause, Cause::INVALID_NUMBER_FORMAT | Cause::TIMER_EXPIRED)
        {
            return;
        }
        let (id, now, termination) =
            (self.call_ids.next(), self.wall_clock(), self.termination(port).clone());
        tracing::debug!(call = %id, %termination, %cause, "refused");
        let record = CallRecord {
            termination: Some(termination),
            release: Some(Release { cause, by: Party::Controller }),
            group: Some(self.groups[self.parts.ports.group(port)].name.clone()),
            released_at: Some(now),
            latest_end: Some(now),
            evidence: Some(Evidence::Release),
            seizure_detected: seized,
            ..CallRecord::new(id, Direction::Incoming, self.gateway_name(port), address, now)
        };
        self.parts.outputs.push(Output::Refused(record.into()));
    }

    /// Puts a call on a termination.
    pub fn attach(&mut self, call: CallKey, port: PortKey) {
        self.with_calls(|calls, below| calls.attach(call, port, false, below));
    }

    /// Puts a second call on a termination, whose audio stays with the first.
    pub fn attach_second(&mut self, call: CallKey, port: PortKey) {
        self.with_calls(|calls, below| calls.attach(call, port, true, below));
    }

    /// Exchanges the call whose audio a termination carries for its second call. Either may be none.
    pub fn swap(&mut self, port: PortKey) {
        self.with_calls(|calls, below| calls.swap(port, below));
    }

    /// Takes a call off its termination, which leaves the call's context. Attach it to another, or end it.
    pub fn detach(&mut self, call: CallKey) {
        self.with_calls(|calls, below| calls.detach(call, below));
    }

    /// Tells the application something about a call that has not ended. [`CallEvent::Answered`] and
    /// [`CallEvent::Released`] have methods of their own.
    pub fn report(&mut self, call: CallKey, event: CallEvent) {
        self.with_calls(|calls, below| calls.report(call, event, below));
    }

    /// The called party of an outgoing call has answered.
    pub fn answered(&mut self, call: CallKey, detected: Option<Timestamp>) {
        self.with_calls(|calls, below| calls.answered(call, detected, below));
    }

    /// The line or the far end has hung up.
    pub fn hung_up(&mut self, call: CallKey, cause: Cause, detected: Option<Timestamp>) {
        self.with_calls(|calls, below| calls.hung_up(call, cause, below.ports.now(), detected, below));
    }

    /// The same, for a hang-up that could not be told from a pulse until now. The time since is not counted.
    pub fn hung_up_since(&mut self, call: CallKey, since: Time, detected: Option<Timestamp>) {
        self.with_calls(|calls, below| calls.hung_up(call, Cause::NORMAL_CLEARING, since, detected, below));
    }

    /// The far end of a call that has just been ended had hung up before, as was known at `since`.
    pub fn had_hung_up(&mut self, call: CallKey, since: Time, detected: Option<Timestamp>) {
        self.parts.calls.had_hung_up(call, since, detected);
    }

    /// A call that has just ended turns out to have ended unseen, and is only known to have lasted this long.
    pub fn ended_unseen(&mut self, call: CallKey, lasted: Duration) {
        self.parts.calls.shorten(call, lasted, crate::Evidence::LastContact);
    }

    /// Whether the gateway of a call's other leg is out of contact.
    pub fn has_lost_peer(&self, call: CallKey) -> bool {
        self.parts.calls.has_lost_peer(call, &self.parts.ports)
    }

    /// The call cannot go on.
    pub fn fail(&mut self, call: CallKey, cause: Cause) {
        self.with_calls(|calls, below| calls.end(call, cause, Party::Controller, below));
    }

    /// Keeps a call's record open after the call has ended, until [`let_record_go`](Self::let_record_go), or
    /// until its gateway is lost.
    pub fn keep_record(&mut self, call: CallKey) {
        self.parts.calls.keep_record(call);
    }

    /// Undoes [`keep_record`](Self::keep_record).
    pub fn let_record_go(&mut self, call: CallKey) {
        self.with_calls(|calls, below| calls.stop_awaiting(call, below));
    }

    /// Changes a call's record, until it is final.
    pub fn edit_record(&mut self, call: CallKey, edit: impl FnOnce(&mut CallRecord)) {
        self.parts.calls.with_record(call, edit);
    }

    /// Says what a machine needs in order to adopt the call, and whether the call goes on with its line or
    /// its far end on-hook.
    pub fn set_notes(&mut self, call: CallKey, outlasts_hang_up: bool, notes: &[u8]) {
        self.parts.calls.set_notes(call, outlasts_hang_up, notes, &mut self.parts.ports);
    }

    /// Whether the application has accepted a call as free.
    pub fn is_free_of_charge(&self, call: CallKey) -> bool {
        self.parts.calls.with_record(call, |record| record.charging).flatten() == Some(Charging::Free)
    }

    /// How far a call has come.
    pub fn call_state(&self, call: CallKey) -> CallState {
        self.parts.calls.state(call)
    }

    /// A call's address, with every digit so far.
    pub fn address(&self, call: CallKey) -> Address {
        self.parts.calls.address(call)
    }

    /// How long an answered call has lasted.
    pub fn time_since_answer(&self, call: CallKey) -> Option<Duration> {
        self.parts.calls.time_since_answer(call, self.now())
    }
}
