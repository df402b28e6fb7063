//! The Events descriptor, and what follows when an event is recognized (H.248.1 7.1.9).

use std::sync::Arc;

use mgc_core::digit_map::DigitMap;
use mgc_core::message::{
    Action, Command, DigitMapDescriptor, ErrorCode, Events, NotifyBehaviour, ObservedEvent, ObservedEvents,
    RequestId, RequestedEvent, Verb,
};

use super::armed::{Armed, ArmedEvent};
use super::detection::{Cause, Detected};
use super::digits::{Definition, compile};
use super::r2::check_together;
use super::schema::{Event, Package, check_parameters};
use super::stream::check_stream_id;
use super::{Gateway, Index, Slot};
use crate::error::{Checked, refuse};

/// Events that one input may set off. Only a descriptor that triggers itself comes near it.
const MAX_CHAIN: usize = 16_384;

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
            (observed.timestamp, observed.stream) = (self.timestamp(), event.request.stream);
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
