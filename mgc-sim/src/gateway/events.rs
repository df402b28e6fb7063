//! The Events descriptor, and what follows when an event is recognized (H.248.1 7.1.9).

use std::sync::Arc;

use mgc_core::digit_map::DigitMap;
use mgc_core::message::{
    Action, Command, DigitMapDescriptor, ErrorCode, Events, NotifyBehaviour, ObservedEvent, ObservedEvents,
    Parameter, RequestId, RequestedEvent, Verb,
};

use super::change::{Definition, check_stream_id, compile};
use super::r2::{Program, check_together};
use super::signals::{Track, describe_tracks};
use super::{Gateway, Index, Slot};
use crate::error::{Checked, refuse};
use crate::packages::{Event, Package, check_parameters};

/// Events that one input may set off. Only a descriptor that triggers itself comes near it.
const MAX_CHAIN: usize = 16_384;

/// A checked Events descriptor that is not empty.
pub(super) struct Armed {
    pub(super) id: RequestId,
    pub(super) events: Vec<ArmedEvent>,
}

pub(crate) struct ArmedEvent {
    /// The package that the event was named under, and is reported under.
    pub(crate) package: &'static Package,
    pub(crate) item: &'static Event,
    /// Without what it embeds.
    pub(crate) request: RequestedEvent,
    pub(super) map: Option<DigitMap>,
    pub(super) program: Option<Program>,
    then_play: Option<Vec<Arc<Track>>>,
    then_detect: Option<Option<Arc<Armed>>>,
}

impl Armed {
    pub(super) fn describe(armed: Option<&Self>) -> Events {
        let Some(armed) = armed else { return Events::default() };
        armed.events.iter().fold(Events::new(armed.id), |events, event| events.with(event.describe()))
    }
}

impl ArmedEvent {
    pub(super) fn describe(&self) -> RequestedEvent {
        let mut event = self.request.clone();
        if let Some(tracks) = &self.then_play {
            event = event.then_play(describe_tracks(tracks.iter().map(|track| (&**track, 0))));
        }
        if let Some(armed) = &self.then_detect {
            event = event.then_detect(Armed::describe(armed.as_deref()));
        }
        event
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cause {
    /// Something happened.
    Occurrence,
    /// A state held when the descriptor took effect. The report is void if another takes effect first.
    State,
    /// A signal was cut short. That came before the signals which play now, so it does not stop them.
    Interruption,
}

/// An event that waits to be held against the descriptor. Queueing it keeps the gateway from re-entering.
pub(super) struct Detected {
    pub(super) index: Index,
    pub(super) name: &'static str,
    pub(super) parameters: Vec<Parameter>,
    pub(super) cause: Cause,
}

impl Gateway {
    pub(super) fn check_events(
        &self,
        index: Index,
        events: &Events,
        defined: Option<&Definition>,
        embedded: bool,
    ) -> Checked<Option<Arc<Armed>>> {
        let id = match events.request_id {
            _ if events.events.is_empty() => return Ok(None),
            Some(id) if id != RequestId::ALL => id,
            _ => return refuse(ErrorCode::UNEXPECTED_EVENT, "an Events descriptor needs a request id"),
        };
        let mut armed = Vec::with_capacity(events.events.len());
        for request in &events.events {
            let is_wildcard = request.name.item() == "*";
            for (package, item) in self.packages(index).select::<Event>(request.name.as_str())? {
                let needs_more = item.parameters.iter().any(|parameter| parameter.required)
                    || ((item.collects.is_some() || item.compile.is_some()) && request.name.package() == "*");
                if !(is_wildcard && needs_more) {
                    armed.push(self.check_event(index, (package, item), request, defined, embedded)?);
                }
            }
        }
        if armed.iter().filter(|event| event.map.is_some()).count() > 1 {
            return refuse(ErrorCode::CANNOT_DETECT_EVENT, "one digit map is active at a time");
        }
        Ok(Some(Arc::new(Armed { id, events: armed })))
    }

    fn check_event(
        &self,
        index: Index,
        (package, item): (&'static Package, &'static Event),
        given: &RequestedEvent,
        defined: Option<&Definition>,
        embedded: bool,
    ) -> Checked<ArmedEvent> {
        let mut request = given.clone();
        let embed = request.embed.take().unwrap_or_default();
        if given.name.item() == "*" {
            request.name = self.packages(index).qualify(package, item.name);
            request.digit_map.take_if(|_| item.collects.is_none() && item.compile.is_none());
        }
        check_stream_id(request.stream)?;
        check_parameters(package, item.parameters, &request.parameters)?;
        if request.reset_events || matches!(request.notify, Some(NotifyBehaviour::Regulated(Some(_)))) {
            return refuse(
                ErrorCode::UNKNOWN_PARAMETER,
                "ResetEventsDescriptor, or Embed in RegulatedNotify",
            );
        }
        if (embedded && embed.events.is_some()) || (request.keep_active && embed.signals.is_some()) {
            return refuse(ErrorCode::COMMAND_SYNTAX, format_args!("{} cannot embed that", request.name));
        }
        if !embedded {
            (item.check)(&self[index], &request)?;
        }
        let program = item.compile.map(|compile| compile(self, index, &request, defined)).transpose()?;
        let map = match (item.collects, &request.digit_map) {
            _ if program.is_some() => None,
            (Some(_), Some(map)) => Some(self.resolve_map(index, map, defined)?),
            (Some(_), None) => return refuse(ErrorCode::MISSING_PARAMETER, "DigitMap"),
            (None, Some(_)) => return refuse(ErrorCode::UNKNOWN_PARAMETER, "DigitMap"),
            (None, None) => None,
        };
        let then_play = embed.signals.map(|signals| self.check_signals(index, &signals)).transpose()?;
        let then_detect =
            embed.events.map(|events| self.check_events(index, &events, defined, true)).transpose()?;
        check_together(
            then_detect.as_ref().and_then(Option::as_deref),
            then_play.as_deref().unwrap_or_default(),
        )?;
        Ok(ArmedEvent { package, item, request, map, program, then_play, then_detect })
    }

    /// A name is looked for in the same command, then on the termination, then on ROOT (7.1.14.1).
    pub(super) fn resolve_map(
        &self,
        index: Index,
        map: &DigitMapDescriptor,
        defined: Option<&Definition>,
    ) -> Checked<DigitMap> {
        let name = match (&map.value, &map.name) {
            (Some(value), _) => return compile(value),
            (None, Some(name)) => name,
            (None, None) => return refuse(ErrorCode::MISSING_PARAMETER, "DigitMap"),
        };
        let own = match defined {
            Some((other, map)) if other == name => map.as_ref(),
            _ => self[index].digit_map(name),
        };
        match own.or(self[Index::ROOT].digit_map(name)) {
            Some(map) => Ok(map.clone()),
            None => refuse(ErrorCode::DIGIT_MAP_UNDEFINED, name),
        }
    }

    pub(super) fn replace_events(&mut self, index: Index, armed: Option<Arc<Armed>>) {
        self.stop_timers(index, |slot| matches!(slot, Slot::Event(_)));
        self.detected.retain(|detected| detected.index != index || detected.cause != Cause::State);
        self[index].collection = None;
        self[index].events.clone_from(&armed);
        for event in armed.iter().flat_map(|armed| &armed.events) {
            self.start_collecting(index, event);
            (event.item.armed)(self, index, &event.request);
        }
        self.rearm_registers(index);
    }

    /// An event occurred. `name` is its name under the package that defines it.
    pub(crate) fn detect(&mut self, index: Index, name: &'static str, parameters: Vec<Parameter>) {
        self.detected.push_back(Detected { index, name, parameters, cause: Cause::Occurrence });
    }

    /// The state that an event stands for held already when the event was requested.
    pub(crate) fn detect_state(&mut self, index: Index, name: &'static str, parameters: Vec<Parameter>) {
        self.detected.push_back(Detected { index, name, parameters, cause: Cause::State });
    }

    /// Processes the events that were detected, and those that they cause.
    pub(super) fn settle(&mut self) {
        for _ in 0..MAX_CHAIN {
            let Some(detected) = self.detected.pop_front() else { return };
            self.recognize(detected);
            self.detected.truncate(MAX_CHAIN);
        }
        tracing::warn!("an Events descriptor keeps triggering itself; its events are dropped");
        self.detected.clear();
    }

    fn recognize(&mut self, Detected { index, name, parameters, cause }: Detected) {
        let Some(armed) = self[index].events.clone().filter(|_| self.is_in_service(index)) else { return };
        let is_wanted =
            |event: &&ArmedEvent| event.item.name == name && (event.item.accepts)(event, &parameters);
        let mut wanted = armed.events.iter().filter(is_wanted);
        let Some(event) = wanted.find(|it| (it.item.confirm)(self, index, &it.request)) else { return };
        if event.request.notify != Some(NotifyBehaviour::Never) {
            let mut observed = ObservedEvent::new(event.request.name.clone());
            (observed.timestamp, observed.stream) = (Some(self.timestamp()), event.request.stream);
            observed.parameters = parameters;
            (event.item.observe)(event, &mut observed.parameters);
            let observed = ObservedEvents::new(armed.id, vec![observed]);
            let notify = Command::new(Verb::Notify, self[index].id.clone()).with(observed);
            self.queue_notify(index, Action::new(self[index].context).with(notify));
        }
        if !event.request.keep_active && cause != Cause::Interruption {
            self.interrupt_signals(index, event.item.spares);
        }
        if let Some(tracks) = &event.then_play {
            self.replace_signals(index, tracks);
        }
        if let Some(next) = &event.then_detect {
            self.replace_events(index, next.clone());
        }
    }
}
