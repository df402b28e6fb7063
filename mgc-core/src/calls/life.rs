//! The life of a call: what machines report of it, and what the application asks of it.

use std::time::Duration;

use mgc_codec::message::Timestamp;

use super::mailbox::Postbox;
use super::table::{Below, Calls};
use crate::contexts::News;
use crate::model::{
    CallEvent, CallKey, CallRecord, CallState, Cause, Charging, Dialect, Direction, Error, GatewayKey,
    GroupKey, Number, Party, PortKey, Request, Time,
};
use crate::terminations::Input;

/// How long the line or circuit of an outgoing call waits to be connected, on a gateway that must get it in one action with
/// its RTP termination.
const CONNECTION_GRACE: Duration = Duration::from_millis(100);

/// Appends digits to the called number, or with `None` marks it complete.
fn extend_address(record: &mut CallRecord, digits: Option<&Number>) {
    let address = std::mem::take(&mut record.address);
    record.address = match digits.map(|digits| address.called().followed_by(digits)) {
        Some(Ok(called)) => address.with_called(called),
        Some(Err(_)) => address,
        None => address.with_complete(true),
    };
}

impl Calls {
    /// Takes in a call that has just been offered or dialled.
    pub(crate) fn start(
        &mut self,
        gateway: GatewayKey,
        group: GroupKey,
        postbox: Postbox,
        now: Time,
    ) -> CallKey {
        let call = self.insert(gateway, group, postbox, now);
        self.metrics[group].started(self.all[call].direction);
        call
    }

    /// Puts a call on a termination. An outgoing call enters a context at once; an incoming one when its
    /// audio is needed, so that it can go straight into the context of the call that it is joined to.
    pub(crate) fn attach(&mut self, call: CallKey, port: PortKey, is_second: bool, below: &mut Below<'_>) {
        let Some(leg) = self.live(call) else { return };
        leg.port = Some(port);
        leg.mailbox().lock().record.termination = Some(below.ports.id(port).clone());
        let (gateway, is_outgoing, has_context) =
            (leg.gateway, leg.direction == Direction::Outgoing, leg.context.is_some());
        let occupants = &mut self.occupants[port];
        let has_other = occupants.second_call.is_some();
        *if is_second { &mut occupants.second_call } else { &mut occupants.call } = Some(call);
        self.update_use(port, below.ports);
        self.tell_peer(call, below.ports);
        if is_second {
            return;
        }
        self.rewrite_block_of(port, below.ports);
        self.start_services(call, below);
        if is_outgoing || has_context || has_other {
            let context = self.context_of(call, below);
            if !has_context && self.sites[gateway].info.config.profile.dialect == Dialect::Plain {
                below.contexts.wait_for_rtp(context, Some(CONNECTION_GRACE), below.ports);
            }
        }
    }

    /// Exchanges the call whose audio a termination carries for its second call. Either may be none; with no call to go to,
    /// the termination stays in the context where it is.
    pub(crate) fn swap(&mut self, port: PortKey, below: &mut Below<'_>) {
        self.on(port)[0].into_iter().for_each(|call| self.stop_services(call, port, below));
        let occupants = &mut self.occupants[port];
        std::mem::swap(&mut occupants.call, &mut occupants.second_call);
        if let Some(call) = occupants.call {
            self.context_of(call, below);
            self.start_services(call, below);
        }
        self.rewrite_block_of(port, below.ports);
    }

    /// Takes a call off its termination, which leaves the call's context.
    pub(crate) fn detach(&mut self, call: CallKey, below: &mut Below<'_>) {
        let Some(leg) = self.all.get_mut(call) else { return };
        let (Some(port), ended) = (leg.port.take(), (!leg.is_live()).then_some(call)) else { return };
        if self.on(port)[0] == Some(call) {
            self.stop_services(call, port, below);
        }
        let occupants = &mut self.occupants[port];
        let was_there = [&mut occupants.call, &mut occupants.second_call]
            .into_iter()
            .any(|it| it.take_if(|it| *it == call).is_some());
        self.update_use(port, below.ports);
        if was_there && self.on(port) == [None; 2] {
            self.all[call].awaited += u8::from(below.contexts.vacate(port, ended, below.ports));
        } else {
            self.rewrite_block_of(port, below.ports);
        }
    }

    /// Tells the application something about a call that has not ended.
    pub(crate) fn report(&mut self, call: CallKey, event: CallEvent, below: &mut Below<'_>) {
        self.measure(call, &event, below.ports.now());
        let Some(leg) = self.live(call) else { return };
        let cuts_through = matches!(event, CallEvent::CutThrough);
        match event {
            CallEvent::Alerting => leg.state = leg.state.max(CallState::Alerting),
            CallEvent::CutThrough => leg.state = leg.state.max(CallState::CutThrough),
            _ => {}
        }
        leg.mailbox().post(event, |contents, event| {
            contents.state = leg.state;
            match event {
                CallEvent::Digits(digits) => extend_address(&mut contents.record, Some(digits)),
                CallEvent::DigitsEnded => extend_address(&mut contents.record, None),
                CallEvent::Accepted(charging) => contents.record.charging = Some(*charging),
                _ => {}
            }
        });
        if cuts_through {
            self.established(call, below);
        }
    }

    fn established(&mut self, call: CallKey, below: &mut Below<'_>) {
        if let Some(port) = self.all[call].port {
            self.update_use(port, below.ports);
            self.rewrite_block_of(port, below.ports);
        }
    }

    fn measure(&mut self, call: CallKey, event: &CallEvent, now: Time) {
        let Some(leg) = self.all.get_mut(call).filter(|leg| leg.is_live()) else { return };
        let (metrics, after) = (&self.metrics[leg.group], now - leg.started);
        match event {
            CallEvent::Rerouted(_) => return metrics.rerouted(),
            CallEvent::Answered => metrics.answered(leg.direction, after),
            CallEvent::Accepted(_) | CallEvent::Progress | CallEvent::Alerting | CallEvent::CutThrough => {}
            _ => return,
        }
        if leg.direction == Direction::Outgoing && !std::mem::replace(&mut leg.is_reached, true) {
            metrics.reached(after);
        }
    }

    /// The called party of an outgoing call has answered.
    pub(crate) fn answered(&mut self, call: CallKey, detected: Option<Timestamp>, below: &mut Below<'_>) {
        let (now, wall) = (below.ports.now(), self.wall);
        let Some(leg) = self.live(call).filter(|leg| leg.answered.is_none()) else { return };
        (leg.state, leg.answered) = (CallState::Answered, Some(now));
        leg.mailbox().post(CallEvent::Answered, |contents, _| {
            contents.state = CallState::Answered;
            (contents.record.answered_at, contents.record.answer_detected) = (Some(wall), detected);
        });
        tracing::debug!(call = %leg.id, "answered");
        self.measure(call, &CallEvent::Answered, now);
        self.established(call, below);
    }

    /// Passes a request from the application to the call's machine, if it makes sense now.
    pub(crate) fn request(&mut self, call: CallKey, request: Request, below: &mut Below<'_>) {
        let (now, wall) = (below.ports.now(), self.wall);
        let Some(leg) = self.live(call) else { return };
        let (is_incoming, is_early) = (leg.direction == Direction::Incoming, leg.answered.is_none());
        let mut contents = leg.postbox.0.lock();
        let is_open = !is_incoming && !contents.record.address.is_complete();
        match &request {
            Request::Accept(charging) if is_incoming && is_early && contents.record.charging.is_none() => {
                contents.record.charging = Some(*charging);
            }
            Request::Alert if is_incoming && leg.state <= CallState::Alerting => {
                leg.state = CallState::Alerting
            }
            Request::CutThrough if is_incoming && is_early => leg.state = CallState::CutThrough,
            Request::Answer if is_incoming && is_early => {
                (leg.state, leg.answered) = (CallState::Answered, Some(now));
                contents.record.answered_at = Some(wall);
                contents.record.charging.get_or_insert(Charging::Charged);
                tracing::debug!(call = %leg.id, "answered");
            }
            Request::Digits(digits) if is_open => extend_address(&mut contents.record, Some(digits)),
            Request::DigitsEnded if is_open => extend_address(&mut contents.record, None),
            Request::Progress if is_incoming && is_early => {}
            Request::Special(_) | Request::Supervision(_) => {}
            _ => return,
        }
        contents.state = leg.state;
        drop(contents);
        let port = leg.port;
        if matches!(request, Request::Answer) {
            self.measure(call, &CallEvent::Answered, now);
        }
        if matches!(request, Request::Answer | Request::CutThrough) {
            self.context_of(call, below);
            self.established(call, below);
        }
        match port {
            Some(port) => below.ports.tell(port, Input::Request(call, request)),
            None => self.pass_to_transferred(call, &request, below),
        }
    }

    /// Draws the consequences of what has happened to the audio of a call.
    pub(crate) fn take_news(&mut self, news: News, below: &mut Below<'_>) {
        match news {
            News::RtpReady(call) => self.rtp_settled(call, Ok(()), below),
            News::RtpFailed(call, error) => self.rtp_settled(call, Err(error), below),
            News::RtpWatched(call, events, result) => self.rtp_watched(call, events, result),
            News::Unconnected(call, cause) => self.connection_failed(call, cause, below),
            News::RtpLost(call) => self.release(call, Cause::TEMPORARY_FAILURE, Party::Controller, below),
            News::Displaced(port) => {
                self.on(port)[0]
                    .into_iter()
                    .for_each(|call| self.release(call, Cause::TEMPORARY_FAILURE, Party::Controller, below));
            }
            News::CannotShare(port, error) => self.cannot_share(port, error, below),
            News::Statistics(call, statistics) => {
                self.with_record(call, |record| record.statistics = statistics);
                self.stop_awaiting(call, below);
            }
            News::RtpStatistics(call, statistics) => {
                self.with_record(call, |record| record.rtp_statistics = statistics);
                self.rtp_removed(call, &Ok(()));
                self.stop_awaiting(call, below);
            }
            News::Subtracted(port, statistics) => below.ports.tell(port, Input::Subtracted(statistics)),
            News::NoStatistics(call) => {
                self.rtp_removed(
                    call,
                    &Err(Error::not_possible("the gateway keeps the RTP termination for now")),
                );
                self.finish_record(call, below)
            }
            News::Changed(context) => self.answer_joins(context, below),
        }
    }
}
