//! Writes events, signals and digit maps.

use super::{Writer, refuse};
use crate::ber::names::Scope;
use crate::ber::tables::{COMPLETIONS, DIRECTIONS, SIGNAL_TYPES};
use crate::ber::{Item, Result};
use crate::limits::MAX_EMBED_DEPTH;
use crate::message::{
    DigitMapDescriptor, DigitMapValue, EventSpec, Events, NotifyBehaviour, ObservedEvents, Parameter,
    RequestedEvent, Signal, SignalRequest, Signals,
};

impl Writer<'_> {
    fn parameters(&mut self, tag: u8, scope: Scope<'_>, parameters: &[Parameter]) -> Result<()> {
        self.list(tag, parameters, |w, it| {
            w.octets(0, scope.id(it.name.as_str())?.to_be_bytes())?;
            w.parameter_value(scope.child(it.name.as_str()), &it.value)
        })
    }

    pub(super) fn digit_map(&mut self, map: &DigitMapDescriptor) -> Result<()> {
        if let Some(name) = &map.name {
            self.octets(0, self.codec.digit_map_id(name))?;
        }
        self.maybe(1, map.value.as_ref(), Self::digit_map_value)
    }

    fn digit_map_value(&mut self, value: &DigitMapValue) -> Result<()> {
        self.since(2, value.duration_timer.is_some(), "a digit map's Z timer in version 1")?;
        self.integer(0, value.start_timer)?;
        self.integer(1, value.short_timer)?;
        self.integer(2, value.long_timer)?;
        self.octets(3, value.body())?;
        self.integer(4, value.duration_timer)
    }

    pub(super) fn events(&mut self, events: &Events, depth: usize) -> Result<()> {
        refuse(depth > MAX_EMBED_DEPTH, "so many levels of embedding")?;
        self.integer(0, events.request_id.map(|it| it.0))?;
        self.list(1, &events.events, |w, event| {
            w.item(0, Item::Event, event.name.as_str())?;
            w.integer(1, event.stream)?;
            let is_new = event.notify.is_some() || event.reset_events;
            w.since(3, is_new, "a notify behaviour or ResetEventsDescriptor before version 3")?;
            if is_new || event.keep_active || event.digit_map.is_some() || event.embed.is_some() {
                w.nest(2, |w| w.event_actions(event, depth))?;
            }
            w.parameters(3, w.codec.scope(Item::Event, event.name.as_str()), &event.parameters)
        })
    }

    fn event_actions(&mut self, event: &RequestedEvent, depth: usize) -> Result<()> {
        let deeper = |w: &mut Self, events: &Events| w.events(events, depth + 1);
        self.boolean(0, event.keep_active.then_some(true))?;
        self.maybe(1, event.digit_map.as_deref(), |w, map| {
            refuse(
                map.name.is_some() == map.value.is_some(),
                "an event's digit map unless by name or by value",
            )?;
            w.digit_map(map)
        })?;
        let events = event.embed.as_ref().and_then(|it| it.events.as_ref());
        refuse(depth > 0 && events.is_some(), "events embedded in an embedded event")?;
        self.maybe(2, events, deeper)?;
        // An embedded event has no field for further events, so its later fields come one place sooner.
        let signals = if depth == 0 { 3 } else { 2 };
        self.maybe(signals, event.embed.as_ref().and_then(|it| it.signals.as_ref()), Self::signals)?;
        self.maybe(signals + 1, event.notify.as_ref(), |w, notify| match notify {
            NotifyBehaviour::Immediate => w.flag(0, true),
            NotifyBehaviour::Regulated(embed) => w.nest(1, |w| {
                w.maybe(0, embed.as_ref().and_then(|it| it.events.as_ref()), deeper)?;
                w.maybe(1, embed.as_ref().and_then(|it| it.signals.as_ref()), Self::signals)
            }),
            NotifyBehaviour::Never => w.flag(2, true),
        })?;
        self.flag(signals + 2, event.reset_events)
    }

    pub(super) fn event_spec(&mut self, event: &EventSpec) -> Result<()> {
        self.item(0, Item::Event, event.name.as_str())?;
        self.integer(1, event.stream)?;
        self.parameters(2, self.codec.scope(Item::Event, event.name.as_str()), &event.parameters)
    }

    pub(super) fn observed_events(&mut self, observed: &ObservedEvents) -> Result<()> {
        self.integer(0, Some(observed.request_id.0))?;
        self.list(1, &observed.events, |w, event| {
            w.item(0, Item::Event, event.name.as_str())?;
            w.integer(1, event.stream)?;
            w.parameters(2, w.codec.observed_scope(&event.name), &event.parameters)?;
            w.maybe(3, event.timestamp, Self::timestamp)
        })
    }

    pub(super) fn signals(&mut self, signals: &Signals) -> Result<()> {
        self.each(&signals.requests, |w, request| match request {
            SignalRequest::Signal(signal) => w.nest(0, |w| w.signal(signal)),
            SignalRequest::List(list) => w.nest(1, |w| {
                w.integer(0, Some(list.id))?;
                w.list(1, &list.signals, Self::signal)
            }),
        })
    }

    fn signal(&mut self, signal: &Signal) -> Result<()> {
        let is_new =
            signal.direction.is_some() || signal.request_id.is_some() || signal.intersignal_delay.is_some();
        self.since(3, is_new, "a signal's direction, request id or delay before version 3")?;
        self.item(0, Item::Signal, signal.name.as_str())?;
        self.integer(1, signal.stream)?;
        self.enumerated(2, SIGNAL_TYPES, signal.signal_type.as_ref())?;
        self.integer(3, signal.duration)?;
        self.bits(4, COMPLETIONS, &signal.notify_completion)?;
        self.boolean(5, signal.keep_active.then_some(true))?;
        self.parameters(6, self.codec.scope(Item::Signal, signal.name.as_str()), &signal.parameters)?;
        self.enumerated(7, DIRECTIONS, signal.direction.as_ref())?;
        self.integer(8, signal.request_id.map(|it| it.0))?;
        self.integer(9, signal.intersignal_delay)
    }
}
