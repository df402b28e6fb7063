//! Reads events, signals and digit maps.

use super::descriptor::{parameter_value, timestamp};
use crate::ber::names::Scope;
use crate::ber::tables::{COMPLETIONS, DIRECTIONS, SIGNAL_TYPES};
use crate::ber::tlv::{Fields, Node};
use crate::ber::{Codec, Item, Result};
use crate::limits::MAX_EMBED_DEPTH;
use crate::message::{
    DigitMapDescriptor, DigitMapValue, Embed, EventSpec, Events, Name, NotifyBehaviour, ObservedEvent,
    ObservedEvents, Parameter, RequestId, RequestedEvent, Signal, SignalList, SignalRequest, Signals,
};

pub(super) fn request_id(node: Node<'_>) -> Result<RequestId> {
    node.integer().map(RequestId)
}

fn parameters(scope: Scope<'_>, fields: &Fields<'_>, number: usize) -> Result<Vec<Parameter>> {
    fields.list(number, |node| {
        let fields = node.fields()?;
        let name =
            scope.name(u16::from_be_bytes(fields.need(0, "a parameter")?.array("a name of two octets")?));
        let value = parameter_value(scope.child(name.as_str()), &fields)?;
        Ok(Parameter { name, value })
    })
}

fn digit_map_value(node: Node<'_>) -> Result<DigitMapValue> {
    let fields = node.fields()?;
    let timer = |number| {
        fields.maybe(number, |it| {
            Some(it.integer()?).filter(|&time| time <= 99u8).ok_or(it.error("a time up to 99"))
        })
    };
    let mut value = fields.need(3, "a digit map")?.text("a digit map", |it| DigitMapValue::new(it).ok())?;
    (value.start_timer, value.short_timer) = (timer(0)?, timer(1)?);
    (value.long_timer, value.duration_timer) = (timer(2)?, timer(4)?);
    Ok(value)
}

impl Codec<'_> {
    pub(super) fn map_name(self, node: Node<'_>) -> Result<Name> {
        Ok(self.digit_map_name(node.array("a name of two octets")?))
    }

    pub(super) fn digit_map(self, node: Node<'_>) -> Result<DigitMapDescriptor> {
        let fields = node.fields()?;
        Ok(DigitMapDescriptor {
            name: fields.maybe(0, |it| self.map_name(it))?,
            value: fields.maybe(1, digit_map_value)?,
        })
    }

    pub(super) fn events(self, node: Node<'_>, depth: usize) -> Result<Events> {
        if depth > MAX_EMBED_DEPTH {
            return Err(node.error("fewer levels of embedding"));
        }
        let fields = node.fields()?;
        Ok(Events {
            request_id: fields.maybe(0, request_id)?,
            events: fields.list(1, |it| self.event(it, depth))?,
        })
    }

    fn event(self, node: Node<'_>, depth: usize) -> Result<RequestedEvent> {
        let fields = node.fields()?;
        let mut event = RequestedEvent::new(self.item(Item::Event, &fields, 0)?);
        event.stream = fields.maybe(1, Node::integer)?;
        event.parameters = parameters(self.scope(Item::Event, event.name.as_str()), &fields, 3)?;
        let Some(actions) = fields.maybe(2, Node::fields)? else { return Ok(event) };
        event.keep_active = actions.maybe(0, Node::boolean)?.unwrap_or(false);
        event.digit_map = actions.maybe(1, |node| match node.choice()? {
            name if name.number() == 0 => Ok(Box::new(self.map_name(name)?.into())),
            value => Ok(Box::new(digit_map_value(value)?.into())),
        })?;
        // An embedded event has no field for further events, so its later fields come one place sooner.
        let (events, signals) = if depth == 0 { (Some(2), 3) } else { (None, 2) };
        event.embed = self.embed(&actions, events, signals, depth)?;
        event.notify = match actions.maybe(signals + 1, Node::choice)?.map(|it| (it.number(), it)) {
            Some((0, _)) => Some(NotifyBehaviour::Immediate),
            Some((1, it)) => {
                Some(NotifyBehaviour::Regulated(self.embed(&it.fields()?, Some(0), 1, depth)?))
            }
            Some((2, _)) => Some(NotifyBehaviour::Never),
            _ => None,
        };
        event.reset_events = actions.has(signals + 2);
        Ok(event)
    }

    fn embed(
        self,
        fields: &Fields<'_>,
        events: Option<usize>,
        signals: usize,
        depth: usize,
    ) -> Result<Option<Box<Embed>>> {
        let events =
            events.map_or(Ok(None), |number| fields.maybe(number, |it| self.events(it, depth + 1)))?;
        let signals = fields.maybe(signals, |it| self.signals(it))?;
        Ok((events.is_some() || signals.is_some()).then(|| Box::new(Embed { signals, events })))
    }

    pub(super) fn event_spec(self, node: Node<'_>) -> Result<EventSpec> {
        let fields = node.fields()?;
        let name = self.item(Item::Event, &fields, 0)?;
        let parameters = parameters(self.scope(Item::Event, name.as_str()), &fields, 2)?;
        Ok(EventSpec { name, stream: fields.maybe(1, Node::integer)?, parameters })
    }

    pub(super) fn observed_events(self, node: Node<'_>) -> Result<ObservedEvents> {
        let fields = node.fields()?;
        let events = fields.list(1, |node| {
            let fields = node.fields()?;
            let name = self.item(Item::Event, &fields, 0)?;
            Ok(ObservedEvent {
                stream: fields.maybe(1, Node::integer)?,
                parameters: parameters(self.observed_scope(&name), &fields, 2)?,
                timestamp: fields.maybe(3, timestamp)?,
                name,
            })
        })?;
        Ok(ObservedEvents::new(request_id(fields.need(0, "a request id")?)?, events))
    }

    pub(super) fn signals(self, node: Node<'_>) -> Result<Signals> {
        let requests = node.known(|node| match node.number() {
            0 => Ok(Some(SignalRequest::Signal(self.signal(node)?))),
            1 => {
                let fields = node.fields()?;
                let id = fields.need(0, "the id of a signal list")?.integer()?;
                Ok(Some(SignalRequest::List(SignalList {
                    id,
                    signals: fields.list(1, |it| self.signal(it))?,
                })))
            }
            _ => Ok(None),
        })?;
        Ok(Signals { requests })
    }

    fn signal(self, node: Node<'_>) -> Result<Signal> {
        let fields = node.fields()?;
        let name = self.item(Item::Signal, &fields, 0)?;
        Ok(Signal {
            stream: fields.maybe(1, Node::integer)?,
            signal_type: fields.maybe(2, |it| it.enumerated(SIGNAL_TYPES))?,
            duration: fields.maybe(3, Node::integer)?,
            notify_completion: fields.maybe(4, |it| it.bits(COMPLETIONS))?.unwrap_or_default(),
            keep_active: fields.maybe(5, Node::boolean)?.unwrap_or(false),
            parameters: parameters(self.scope(Item::Signal, name.as_str()), &fields, 6)?,
            direction: fields.maybe(7, |it| it.enumerated(DIRECTIONS))?,
            request_id: fields.maybe(8, request_id)?,
            intersignal_delay: fields.maybe(9, Node::integer)?,
            name,
        })
    }
}
