//! What the application has a call detect and set, beside what its machine does, and the reports that come of it.

use mgc_codec::message::{ObservedEvent, Parameter, RequestedEvent};
use mgc_codec::package::{ctyp, g, ipfax, nt};

use super::service_state::{Own, Services};
use super::table::{Below, Calls};
use crate::dialect::Form;
use crate::model::{CallEvent, CallKey, Error, Key, Keypad, PortKey, Quality, Special, Waiter};
use crate::terminations::{ADDITIONS, Additions, Input, Step, Tag};

/// A change to the TerminationState.
const STATE: Tag = ADDITIONS + 1;

/// Requests of one kind that may wait on one call.
const MAX_WAITING: usize = 64;

pub(super) const NOT_CARRIED: Error =
    Error::not_possible("the call is on hold, waits, or has no line or circuit");

fn names(requested: &RequestedEvent, event: &ObservedEvent) -> bool {
    requested.name == event.name
        || requested.name.item() == "*" && requested.name.package() == event.name.package()
}

impl Calls {
    pub(super) fn services(&mut self, call: CallKey) -> &mut Services {
        self.all[call].services.get_or_insert_default()
    }

    /// The termination that carries the call's audio.
    pub(crate) fn carrier(&self, call: CallKey) -> Result<PortKey, Error> {
        let leg = self.all.get(call).filter(|leg| leg.is_live()).ok_or(Error::CALL_ENDED)?;
        leg.port.filter(|port| self.on(*port)[0] == Some(call)).ok_or(NOT_CARRIED)
    }

    /// Gives the call's termination all that the call adds. True if the gateway's answer is to be waited for.
    pub(super) fn add_to_port(&mut self, call: CallKey, needs_proof: bool, below: &mut Below<'_>) -> bool {
        let (Ok(port), Some(services)) =
            (self.carrier(call), self.all.get(call).and_then(|it| it.services.as_ref()))
        else {
            return false;
        };
        let (own, collecting) = (&services.own, services.collecting.as_ref());
        let keys = Keypad::events(collecting.is_some_and(|it| it.has_letters));
        let awaits_end = services.playing.as_ref().is_some_and(|it| it.awaits_report());
        let events = (own.events.iter().cloned())
            .chain(keys.filter(|_| own.reports_keys || collecting.is_some()))
            .chain(awaits_end.then(|| g::event::SignalCompletion::new().build()));
        let additions = Additions {
            events: events.map(RequestedEvent::keep_active).collect(),
            without_keys: collecting.map(|it| it.by_gateway.clone()),
            properties: own.properties.clone(),
            is_muted: own.is_muted,
        };
        below.ports.add(port, additions, needs_proof)
    }

    /// The call's termination now carries it.
    pub(super) fn start_services(&mut self, call: CallKey, below: &mut Below<'_>) {
        let leg = &self.all[call];
        if let Some(port) = leg.port.filter(|_| leg.reports_data_tones) {
            below.ports.report_data_tones(port);
        }
        self.add_to_port(call, false, below);
    }

    /// It no longer does.
    pub(super) fn stop_services(&mut self, call: CallKey, port: PortKey, below: &mut Below<'_>) {
        below.ports.remove_additions(port);
        let error = if self.all[call].is_live() { NOT_CARRIED } else { Error::CALL_ENDED };
        if let Some(services) = &mut self.all[call].services {
            services.fail_sounds(&error);
            services.own = services.accepted.clone();
            services
                .state_changes
                .drain(..)
                .chain(services.changes.drain(..))
                .for_each(|waiter| waiter.send(Err(error.clone())));
        }
    }

    /// Changes what the call adds. If the gateway refuses that, it is as it was.
    pub(crate) fn change_own(
        &mut self,
        call: CallKey,
        waiter: Waiter<()>,
        change: impl FnOnce(&mut Own),
        below: &mut Below<'_>,
    ) {
        let port = match self.carrier(call) {
            Ok(_) if self.services(call).changes.len() >= MAX_WAITING => {
                return waiter.send(Err(Error::Overloaded));
            }
            Ok(port) => port,
            Err(error) => return waiter.send(Err(error)),
        };
        let services = self.services(call);
        let before = services.own.clone();
        change(&mut services.own);
        services.changes.push(waiter);
        if (&services.own.properties, services.own.is_muted) != (&before.properties, before.is_muted) {
            self.context_of(call, below);
            self.rewrite_block_of(port, below.ports);
        }
        if !self.add_to_port(call, true, below) {
            self.own_settled(call, Ok(()), below);
        }
    }

    fn own_settled(&mut self, call: CallKey, result: Result<(), Error>, below: &mut Below<'_>) {
        let (port, services) = (self.all[call].port, self.services(call));
        let keys = Keypad::events(false).filter(|_| services.own.reports_keys);
        let is_lacking = port.is_some_and(|port| {
            below.ports.wanted(port).went_without_any(keys.chain(services.own.events.clone()))
        });
        let result = result.and(if is_lacking {
            Err(Error::not_possible("the gateway lacks an event that was asked for"))
        } else {
            Ok(())
        });
        match result {
            Ok(()) => services.accepted = services.own.clone(),
            Err(_) => services.own = services.accepted.clone(),
        }
        services.changes.drain(..).for_each(|waiter| waiter.send(result.clone()));
        self.add_to_port(call, false, below);
    }

    /// Its properties other than these.
    pub(crate) fn count_properties(&self, call: CallKey, new: &[Parameter]) -> usize {
        let own =
            self.all.get(call).into_iter().flat_map(|leg| &leg.services).flat_map(|it| &it.own.properties);
        own.filter(|old| new.iter().all(|new| new.name != old.name)).count()
    }

    /// Sets properties of its termination's TerminationState, once.
    pub(crate) fn set_state(
        &mut self,
        call: CallKey,
        properties: Vec<Parameter>,
        waiter: Waiter<()>,
        below: &mut Below<'_>,
    ) {
        match self.carrier(call) {
            Ok(_) if self.services(call).state_changes.len() >= MAX_WAITING => {
                waiter.send(Err(Error::Overloaded))
            }
            Ok(port) if !below.ports.is_open_to_call(port) => {
                waiter.send(Err(super::sounds::STILL_SIGNALLING))
            }
            Ok(port) => {
                self.services(call).state_changes.push_back(waiter);
                self.add_to_port(call, false, below);
                below.ports.change(port).push(Step::default().setting(properties).tagged(STATE));
            }
            Err(error) => waiter.send(Err(error)),
        }
    }

    /// Its termination reports the tones of fax machines and modems.
    pub(crate) fn report_data_tones(&mut self, call: CallKey, below: &mut Below<'_>) {
        if let Some(leg) = self.live(call) {
            leg.reports_data_tones = true;
            if self.carrier(call).is_ok() {
                self.start_services(call, below);
            }
        }
    }

    /// Adds events to those of its RTP termination, and of any that it has later.
    pub(crate) fn watch_rtp(
        &mut self,
        call: CallKey,
        events: Vec<RequestedEvent>,
        waiter: Waiter<()>,
        below: &mut Below<'_>,
    ) {
        match self.live(call).map(|leg| leg.rtp.filter(|rtp| below.contexts.has_rtp(*rtp))) {
            None => waiter.send(Err(Error::CALL_ENDED)),
            Some(None) => waiter.send(Err(Error::not_possible("the call has no RTP"))),
            Some(_) if self.services(call).rtp.changes.len() >= MAX_WAITING => {
                waiter.send(Err(Error::Overloaded))
            }
            Some(_) => {
                let rtp = &mut self.services(call).rtp;
                rtp.events.retain(|old| events.iter().all(|new| new.name != old.name));
                rtp.events.extend(events);
                rtp.changes.push(waiter);
                rtp.watched = None;
                self.send_rtp_events(call, below);
            }
        }
    }

    /// They go in a command of their own, so that their refusal costs the call nothing.
    pub(super) fn send_rtp_events(&mut self, call: CallKey, below: &mut Below<'_>) {
        let Some((leg, services)) = self.all.get(call).and_then(|leg| Some((leg, leg.services.as_ref()?)))
        else {
            return;
        };
        if let Some(rtp) =
            leg.rtp.filter(|_| !services.rtp.events.is_empty() && services.rtp.watched != leg.rtp)
        {
            below.contexts.want_events(rtp, services.rtp.events.clone(), below.ports);
        }
    }

    pub(super) fn rtp_watched(
        &mut self,
        call: CallKey,
        sent: Vec<RequestedEvent>,
        result: Result<(), Error>,
    ) {
        let Some(key) = self.live(call).map(|leg| leg.rtp) else { return };
        let rtp = &mut self.services(call).rtp;
        if sent == rtp.events {
            if result.is_ok() {
                rtp.accepted = sent
            } else {
                rtp.events = rtp.accepted.clone()
            }
            rtp.watched = key;
            rtp.changes.drain(..).for_each(|waiter| waiter.send(result.clone()));
        }
    }

    /// Its RTP termination has reported an event.
    pub(crate) fn rtp_reported(&mut self, call: CallKey, event: &ObservedEvent, below: &mut Below<'_>) {
        let loss =
            nt::observed::QualityAlert::of(event).map(|it| it.loss().ok().flatten().map(|it| it.get() as u8));
        let quality =
            loss.map(Quality::Poor).or(nt::observed::NetworkFailure::of(event).map(|_| Quality::Failed));
        let stage = || ipfax::observed::Change::of(event)?.stage().ok().map(Special::from);
        if let Some(special) = quality.map(Special::from).or_else(stage) {
            self.report(call, CallEvent::Special(special), below);
        }
    }

    /// Takes what is meant for the call of a termination, and gives back what is meant for its machine.
    #[inline]
    pub(crate) fn filter(&mut self, port: PortKey, input: Input, below: &mut Below<'_>) -> Option<Input> {
        match &input {
            Input::Report(report) if report.event.name == ctyp::event::Detected::NAME => {
                let tone = ctyp::observed::Detected::of(&report.event)?.tone().ok()?;
                self.report(self.on(port)[0]?, CallEvent::Special(tone.into()), below);
                None
            }
            Input::Report(report) if below.ports.has_additions() => {
                let call = self.on(port)[0].filter(|call| self.all[*call].services.is_some());
                (!call.is_some_and(|call| self.take_report(call, &report.event, below))).then_some(input)
            }
            _ if input.is_for_call() => {
                let call = self.on(port)[0].filter(|call| self.all[*call].services.is_some())?;
                self.take_input(call, port, input, below);
                None
            }
            _ => Some(input),
        }
    }

    /// True if the machine must not have it too.
    fn take_report(&mut self, call: CallKey, event: &ObservedEvent, below: &mut Below<'_>) -> bool {
        if self.sound_reported(call, event, below) {
            return true;
        }
        let own = &self.services(call).own;
        let key = Keypad::read(event).filter(|_| own.reports_keys).map(Key);
        if own.events.iter().any(|requested| names(requested, event)) {
            self.report(call, CallEvent::Special(event.clone().into()), below);
        }
        key.inspect(|key| self.report(call, CallEvent::Special((*key).into()), below)).is_some()
    }

    fn take_input(&mut self, call: CallKey, port: PortKey, input: Input, below: &mut Below<'_>) {
        let gateway = self.sites[self.all[call].gateway].info.name.clone();
        let (tag, result) = match &input {
            Input::Done(tag, _) => (*tag, Ok(())),
            Input::Refused(Some(tag), error) => (
                *tag,
                Err(Error::Refused {
                    gateway,
                    termination: Some(below.ports.id(port).clone()),
                    error: error.clone(),
                }),
            ),
            Input::Uncertain(Some(tag)) => (*tag, Err(Error::NoReply { gateway })),
            _ => (0, Ok(())),
        };
        match tag {
            ADDITIONS => {
                if let (Err(error), true) = (&result, below.ports.wanted(port).went_without(Form::Keys)) {
                    self.end_collection(call, port, Err(error.clone()), below);
                }
                self.own_settled(call, result, below)
            }
            STATE => self
                .services(call)
                .state_changes
                .pop_front()
                .into_iter()
                .for_each(|it| it.send(result.clone())),
            _ => self.take_sound_input(call, port, input, below),
        }
    }
}
