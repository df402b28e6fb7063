//! The life of a call: what machines report of it, and what the application asks of it.

use std::sync::Arc;
use std::time::Duration;

use super::custody::Stored;
use super::{CallKey, ConnectionKey, Core, GatewayKey, GroupKey, Input, PortKey, Request, RtpKey, Time};
use crate::call::{Mailbox, Postbox};
use crate::message::Timestamp;
use crate::{
    Address, Call, CallEvent, CallRecord, CallState, Cause, Charging, Direction, GatewayStatus, Party,
    Release,
};

pub(super) struct CallEntry {
    postbox: Arc<Postbox>,
    pub(super) gateway: GatewayKey,
    group: GroupKey,
    direction: Direction,
    started: Time,
    /// The far end of an outgoing call has shown that it has the call.
    is_reached: bool,
    pub(super) state: CallState,
    /// Since when it has been answered here, and for how long it had been before.
    pub(super) answered: Option<(Time, Duration)>,
    pub(super) stored: Stored,
    pub(super) port: Option<PortKey>,
    pub(super) connection: Option<ConnectionKey>,
    pub(super) rtp: Option<RtpKey>,
    /// The Subtracts whose statistics the record waits for.
    pub(super) awaited: u8,
}

impl CallEntry {
    fn mailbox(&self) -> &Mailbox {
        &self.postbox.0
    }

    pub(super) fn record<T>(&self, read: impl FnOnce(&CallRecord) -> T) -> T {
        read(&self.mailbox().lock().record)
    }
}

/// What machines call.
impl Core {
    /// Offers an incoming call to the application. `None` means congestion: the application is not keeping
    /// up, or the termination, its gateway or the controller is about to stop.
    pub fn offer(&mut self, port: PortKey, address: Address, seized: Option<Timestamp>) -> Option<CallKey> {
        let call = self.try_offer(port, address, seized);
        if call.is_none() {
            self.groups[self.ports[port].group].meters.refused();
        }
        call
    }

    fn try_offer(&mut self, port: PortKey, address: Address, seized: Option<Timestamp>) -> Option<CallKey> {
        let (gateway, group) = (self.ports[port].gateway, self.ports[port].group);
        if !self.accepts_calls(port) || !self.gateway_accepts_calls(gateway) || self.is_thinned(gateway) {
            return None;
        }
        let offers = self.groups[group].offers.clone();
        let place = offers.try_reserve().ok()?;
        let handle = self.gateway_handle(gateway)?;
        let (call, mailbox) = Call::new(handle, Direction::Incoming, address, self.wall);
        let key = self.take_in(group, Direction::Incoming, Arc::new(Postbox(mailbox)));
        self.groups[group].meters.started(Direction::Incoming);
        self.edit_record(key, |record| record.seizure_detected = seized);
        self.attach(key, port);
        place.send(call);
        Some(key)
    }

    /// Puts a call on a termination. An outgoing call enters a context at once; an incoming one when its
    /// audio is needed, so that it can go straight into the context of the call that it is joined to.
    pub fn attach(&mut self, call: CallKey, port: PortKey) {
        let Some(entry) = self.live_call(call) else { return };
        entry.port = Some(port);
        let needs_context = entry.direction == Direction::Outgoing
            || entry.connection.is_some()
            || self.ports[port].aside.is_some();
        let id = self.ports[port].id.clone();
        self.edit_record(call, |record| record.termination = Some(id));
        self.ports[port].call = Some(call);
        self.rewrite_block_of(port);
        self.tell_peer(call);
        if needs_context {
            self.connection_of(call);
        }
    }

    /// Puts a second call on a termination, whose audio stays with the first.
    pub fn attach_second(&mut self, call: CallKey, port: PortKey) {
        let Some(entry) = self.live_call(call) else { return };
        entry.port = Some(port);
        let id = self.ports[port].id.clone();
        self.edit_record(call, |record| record.termination = Some(id));
        self.ports[port].aside = Some(call);
        self.tell_peer(call);
    }

    /// Exchanges the call whose audio a termination carries for the one that is set aside. Either may be
    /// none; with no call to go to, the termination stays in the context where it is.
    pub fn swap(&mut self, key: PortKey) {
        let port = &mut self.ports[key];
        std::mem::swap(&mut port.call, &mut port.aside);
        port.call.into_iter().for_each(|call| _ = self.connection_of(call));
        self.rewrite_block_of(key);
    }

    /// Keeps a call's record open after the call has ended, until [`let_record_go`](Self::let_record_go), or
    /// until its gateway is lost.
    pub fn keep_record(&mut self, call: CallKey) {
        self.calls.get_mut(call).into_iter().for_each(|entry| entry.awaited += 1);
    }

    /// Undoes [`keep_record`](Self::keep_record).
    pub fn let_record_go(&mut self, call: CallKey) {
        self.settle(call, |_| {});
    }

    /// Whether the application has accepted a call as free.
    pub fn is_free_of_charge(&self, call: CallKey) -> bool {
        self.calls
            .get(call)
            .is_some_and(|entry| entry.mailbox().lock().record.charging == Some(Charging::Free))
    }

    /// Takes a call off its termination, which leaves the call's context. Attach it to another, or end it.
    pub fn detach(&mut self, call: CallKey) {
        let Some(key) = self.calls.get_mut(call).and_then(|entry| entry.port.take()) else { return };
        let port = &mut self.ports[key];
        let was_last = port.has_only(call);
        [&mut port.call, &mut port.aside].into_iter().for_each(|it| _ = it.take_if(|it| *it == call));
        if was_last {
            port.must_leave |= port.may_be_placed();
            self.aim(key, None);
        } else {
            self.rewrite_block_of(key);
        }
    }

    /// Tells the application something about a call that has not ended. [`CallEvent::Answered`] and
    /// [`CallEvent::Released`] have methods of their own.
    pub fn report(&mut self, call: CallKey, event: CallEvent) {
        self.measure(call, &event);
        let Some(entry) = self.live_call(call) else { return };
        match event {
            CallEvent::Alerting => entry.state = entry.state.max(CallState::Alerting),
            CallEvent::CutThrough => entry.state = entry.state.max(CallState::CutThrough),
            _ => {}
        }
        let (state, news, cuts_through) = (entry.state, event.clone(), event == CallEvent::CutThrough);
        entry.mailbox().post(event, |contents| {
            contents.state = state;
            match news {
                CallEvent::Digits(digits) => extend_address(&mut contents.record, Some(&digits)),
                CallEvent::DigitsEnded => extend_address(&mut contents.record, None),
                CallEvent::Accepted(charging) => contents.record.charging = Some(charging),
                _ => {}
            }
        });
        if cuts_through {
            self.rewrite_block(call);
        }
    }

    fn measure(&mut self, call: CallKey, event: &CallEvent) {
        let Some(entry) = self.calls.get_mut(call).filter(|entry| entry.state != CallState::Released) else {
            return;
        };
        let (meters, after) = (&self.groups[entry.group].meters, self.now - entry.started);
        match event {
            CallEvent::Rerouted(_) => return meters.rerouted(),
            CallEvent::Answered => meters.answered(entry.direction, after),
            CallEvent::Accepted(_) | CallEvent::Progress | CallEvent::Alerting | CallEvent::CutThrough => {}
            _ => return,
        }
        if entry.direction == Direction::Outgoing && !std::mem::replace(&mut entry.is_reached, true) {
            meters.reached(after);
        }
    }

    /// The called party of an outgoing call has answered.
    pub fn answered(&mut self, call: CallKey, detected: Option<Timestamp>) {
        let (now, wall) = (self.now, self.wall);
        let Some(entry) = self.live_call(call).filter(|entry| entry.answered.is_none()) else { return };
        (entry.state, entry.answered) = (CallState::Answered, Some((now, Duration::ZERO)));
        entry.mailbox().post(CallEvent::Answered, |contents| {
            contents.state = CallState::Answered;
            (contents.record.answered_at, contents.record.answer_detected) = (Some(wall), detected);
            tracing::debug!(call = %contents.record.id, "answered");
        });
        self.measure(call, &CallEvent::Answered);
        self.rewrite_block(call);
    }

    /// The line or the far end has hung up.
    pub fn hung_up(&mut self, call: CallKey, cause: Cause, detected: Option<Timestamp>) {
        if self.live_call(call).is_some() {
            self.edit_record(call, |record| record.release_detected = detected);
            self.end(call, cause, Party::FarEnd);
        }
    }

    /// The same, for a hang-up that could not be told from a pulse until now. The time since is not counted.
    pub fn hung_up_since(&mut self, call: CallKey, since: Time, detected: Option<Timestamp>) {
        let ago = self.now - since;
        if let Some(entry) = self.live_call(call) {
            entry.answered = entry.answered.map(|(answered, before)| (answered + ago, before));
            self.hung_up(call, Cause::NORMAL_CLEARING, detected);
        }
    }

    /// The call cannot go on.
    pub fn fail(&mut self, call: CallKey, cause: Cause) {
        self.end(call, cause, Party::Controller);
    }

    /// How far a call has come.
    pub fn call_state(&self, call: CallKey) -> CallState {
        self.calls.get(call).map_or(CallState::Released, |entry| entry.state)
    }

    /// A call's address, with every digit so far.
    pub fn address(&self, call: CallKey) -> Address {
        self.calls.get(call).map(|entry| entry.mailbox().lock().record.address.clone()).unwrap_or_default()
    }

    /// Changes a call's record, until it is final.
    pub fn edit_record(&mut self, call: CallKey, edit: impl FnOnce(&mut CallRecord)) {
        if let Some(entry) = self.calls.get(call) {
            edit(&mut entry.mailbox().lock().record);
        }
    }
}

impl Core {
    fn gateway_accepts_calls(&self, gateway: GatewayKey) -> bool {
        self.stop_by.is_none()
            && !self.refuses_calls
            && self.gateways[gateway].status() == GatewayStatus::InService
    }

    /// Whether a new call is one of those that an overloaded gateway is spared.
    fn is_thinned(&mut self, gateway: GatewayKey) -> bool {
        let gateway = &mut self.gateways[gateway];
        let is_thinned = !gateway.throttle.admits(self.now);
        gateway.counters.calls_thinned += u64::from(is_thinned);
        is_thinned
    }

    pub(super) fn live_call(&mut self, call: CallKey) -> Option<&mut CallEntry> {
        self.calls.get_mut(call).filter(|entry| entry.state != CallState::Released)
    }

    pub(super) fn take_in(
        &mut self,
        group: GroupKey,
        direction: Direction,
        postbox: Arc<Postbox>,
    ) -> CallKey {
        let (gateway, state) = (self.groups[group].gateway, CallState::SettingUp);
        let entry = CallEntry {
            postbox,
            gateway,
            group,
            direction,
            started: self.now,
            is_reached: false,
            state,
            answered: None,
            stored: Stored::default(),
            port: None,
            connection: None,
            rtp: None,
            awaited: 0,
        };
        let key = self.calls.insert(entry);
        let mut contents = self.calls[key].mailbox().lock();
        (contents.key, contents.record.started_at) = (key, self.wall);
        tracing::debug!(call = %contents.record.id, gateway = &*contents.record.gateway, ?direction, "new call");
        self.gateways[gateway].calls.insert(key);
        key
    }

    /// `None` if the gateway takes no calls; the call has then been released.
    pub(crate) fn take_in_outgoing(&mut self, group: GroupKey, postbox: Arc<Postbox>) -> Option<CallKey> {
        let (call, gateway) = (self.take_in(group, Direction::Outgoing, postbox), self.groups[group].gateway);
        self.groups[group].meters.started(Direction::Outgoing);
        if !self.gateway_accepts_calls(gateway) {
            self.fail(call, Cause::NETWORK_OUT_OF_ORDER);
            return None;
        }
        if self.is_thinned(gateway) {
            self.fail(call, Cause::SWITCH_CONGESTION);
            return None;
        }
        Some(call)
    }

    /// Passes a request from the application to the call's machine, if it makes sense now.
    pub(crate) fn request(&mut self, call: CallKey, request: Request) {
        let (now, wall) = (self.now, self.wall);
        let Some(entry) = self.live_call(call) else { return };
        let (incoming, early) = (entry.direction == Direction::Incoming, entry.answered.is_none());
        let postbox = entry.postbox.clone();
        let mut contents = postbox.0.lock();
        let open = !incoming && !contents.record.address.is_complete();
        match &request {
            Request::Accept(charging) if incoming && early && contents.record.charging.is_none() => {
                contents.record.charging = Some(*charging);
            }
            Request::Alert if incoming && entry.state <= CallState::Alerting => {
                entry.state = CallState::Alerting
            }
            Request::CutThrough if incoming && early => entry.state = CallState::CutThrough,
            Request::Answer if incoming && early => {
                (entry.state, entry.answered) = (CallState::Answered, Some((now, Duration::ZERO)));
                contents.record.answered_at = Some(wall);
                contents.record.charging.get_or_insert(Charging::Charged);
                tracing::debug!(call = %contents.record.id, "answered");
            }
            Request::Digits(digits) if open => extend_address(&mut contents.record, Some(digits)),
            Request::DigitsEnded if open => extend_address(&mut contents.record, None),
            Request::Progress if incoming && early => {}
            Request::Special(_) | Request::Supervision(_) => {}
            _ => return,
        }
        contents.state = entry.state;
        drop(contents);
        let port = entry.port;
        if matches!(request, Request::Answer) {
            self.measure(call, &CallEvent::Answered);
        }
        if matches!(request, Request::Answer | Request::CutThrough) {
            self.connection_of(call);
            self.rewrite_block(call);
        }
        port.into_iter().for_each(|port| self.tell(port, Input::Request(call, request.clone())));
    }

    /// Ends a call from outside its machine, which is told.
    pub(crate) fn release(&mut self, call: CallKey, cause: Cause, by: Party) {
        if let Some(port) = self.live_call(call).and_then(|entry| entry.port) {
            self.tell(port, Input::Ended(call, cause));
        }
        self.end(call, cause, by);
    }

    fn end(&mut self, call: CallKey, cause: Cause, by: Party) {
        let (now, wall, release) = (self.now, self.wall, Release { cause, by });
        let Some(entry) = self.live_call(call) else { return };
        entry.state = CallState::Released;
        // This one stands for the rest of this function, so that the record cannot be finished within it.
        entry.awaited += 1;
        let lasted = entry.answered.map(|(answered, before)| before + (now - answered));
        entry.mailbox().post(CallEvent::Released(release), |contents| {
            contents.state = CallState::Released;
            let record = &mut contents.record;
            (record.release, record.released_at) = (Some(release), Some(wall));
            record.duration = lasted.unwrap_or_default();
            tracing::debug!(call = %record.id, %cause, ?by, "released");
        });
        let &mut CallEntry { gateway, group, direction, port, .. } = entry;
        self.groups[group].meters.ended(direction, cause, lasted);
        if let Some(port) = port.map(|port| &mut self.ports[port])
            && port.has_only(call)
            && port.may_be_placed()
            && !port.must_leave
        {
            port.owes = Some(call);
            self.calls[call].awaited += 1;
        }
        self.detach(call);
        self.leave_connection(call);
        if self.gateways[gateway].is_reachable() {
            self.settle(call, |_| {})
        } else {
            self.finish_record(call)
        }
    }

    /// One of the Subtracts that a record waits for is over.
    pub(super) fn settle(&mut self, call: CallKey, edit: impl FnOnce(&mut CallRecord)) {
        self.edit_record(call, edit);
        if let Some(entry) = self.calls.get_mut(call) {
            entry.awaited -= 1;
            if entry.awaited == 0 {
                self.finish_record(call);
            }
        }
    }

    /// Makes the record of a call that has ended final, with whatever statistics it has.
    pub(super) fn finish_record(&mut self, call: CallKey) {
        if self.call_state(call) == CallState::Released
            && let Some(entry) = self.calls.remove(call)
        {
            self.gateways[entry.gateway].calls.remove(&call);
            entry.mailbox().close();
            self.stir(entry.gateway);
        }
    }
}

/// Appends digits to the called number, or with `None` marks it complete.
fn extend_address(record: &mut CallRecord, digits: Option<&crate::Number>) {
    let address = std::mem::take(&mut record.address);
    record.address = match digits.map(|digits| address.called().followed_by(digits)) {
        Some(Ok(called)) => address.with_called(called),
        Some(Err(_)) => address,
        None => address.with_complete(true),
    };
}
