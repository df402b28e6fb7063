//! The events that a machine asks for, and their plainer forms.

use std::sync::{Arc, OnceLock};

use mgc_codec::digit_map::DigitMap;
use mgc_codec::message::{
    DigitMapDescriptor, Events, Name, Parameter, RequestId, RequestedEvent, SignalRequest,
};
use mgc_codec::package::al;

use crate::dialect::{Form, Forms};

/// The forms of digit maps, each with the most bytes that a map has without it.
const MAP_SIZES: [(Form, usize); 3] =
    [(Form::ShortDigitMap, 24), (Form::MediumDigitMap, 56), (Form::LongDigitMap, 120)];

/// An Events descriptor without its request ids, which are given out when it is sent. Clones share it.
#[derive(Clone, Debug)]
pub struct Watch(Arc<Parts>);

#[derive(Debug)]
struct Parts {
    events: Vec<RequestedEvent>,
    forms: Forms,
    /// One more than the place of the last event that embeds others.
    embedding: u32,
    map: Option<Box<Map>>,
    is_for_call: bool,
}

#[derive(Debug)]
struct Map {
    whole: DigitMap,
    descriptor: DigitMapDescriptor,
    /// For each of [`MAP_SIZES`].
    shorter: [OnceLock<DigitMapDescriptor>; 3],
}

fn named(map: &DigitMap) -> DigitMapDescriptor {
    DigitMapDescriptor { name: Some(Watch::MAP), value: Some(map.value().clone()) }
}

fn map_forms(map: &DigitMapDescriptor) -> Forms {
    let size = map.value.as_ref().map_or(0, |value| value.body().len());
    MAP_SIZES.into_iter().filter_map(|(form, limit)| (size > limit).then_some(form)).collect()
}

pub(super) fn embedded_events(event: &RequestedEvent) -> Option<&Events> {
    event.embed.as_ref()?.events.as_ref()
}

fn form_of(parameter: &Parameter) -> Option<Form> {
    match (parameter.name.as_str(), parameter.value.single()?.as_str()) {
        ("strict", "state") => Some(Form::StrictState),
        ("strict", "failWrong") => Some(Form::StrictFailWrong),
        ("idlgt", _) => Some(Form::IdleGuard),
        _ => None,
    }
}

/// The forms of the `Embed` itself, and of the signals in it.
pub(super) fn embed_forms(event: &RequestedEvent) -> Forms {
    let Some(embed) = &event.embed else { return Forms::NONE };
    let signals = embed.signals.iter().flat_map(|signals| &signals.requests);
    signals.fold(Form::Embedding.into(), |forms, request| {
        let list = matches!(request, SignalRequest::List(_)).then_some(Form::SignalLists);
        let reports = request.signals().iter().find_map(Form::of_completion);
        list.into_iter().chain(reports).fold(forms | Form::EmbeddedSignals, |forms, form| forms | form)
    })
}

pub(super) fn forms_of(events: &[RequestedEvent]) -> Forms {
    let mut forms = Forms::NONE;
    for event in events {
        let own =
            Form::of_event(&event.name).into_iter().chain(event.keep_active.then_some(Form::EventKeepActive));
        own.chain(event.parameters.iter().filter_map(form_of)).for_each(|form| forms |= form);
        forms |=
            embedded_events(event).map_or(Forms::NONE, |inner| forms_of(&inner.events)) | embed_forms(event);
    }
    forms
}

/// The events without the forms that are `lacking`, and the forms that they have then. What event number n embeds gets
/// the id plus n + 1, as it would have had.
pub(super) fn plainer(events: &[RequestedEvent], id: u32, lacking: Forms) -> (Vec<RequestedEvent>, Forms) {
    let (mut kept, mut forms) = (Vec::new(), Forms::NONE);
    let lacks = |form: Option<Form>| form.is_some_and(|form| lacking.has(form));
    for (event, inner_id) in events.iter().zip(id + 1..) {
        let mut event = event.clone();
        if let Some(other) =
            Form::of_event(&event.name).filter(|form| lacking.has(*form)).and_then(Form::plainer_event)
        {
            if events.iter().chain(&kept).any(|it| it.name == other) {
                continue;
            }
            event.name = other;
        }
        if lacks(Form::of_event(&event.name)) {
            continue;
        }
        event.keep_active &= !lacking.has(Form::EventKeepActive);
        if !(embed_forms(&event) & lacking).is_empty() {
            event.embed = None;
        }
        if let Some(inner) = event.embed.as_mut().and_then(|embed| embed.events.as_mut()) {
            let (events, inner_forms) = plainer(&inner.events, inner_id, lacking);
            (inner.request_id, inner.events, forms) =
                (Some(RequestId(inner_id)), events, forms | inner_forms);
        }
        let is_strict =
            |event: &RequestedEvent| event.parameters.iter().any(|it| it.name.as_str() == "strict");
        let was_strict = is_strict(&event);
        for parameter in event
            .parameters
            .iter_mut()
            .filter(|it| lacks(form_of(it).filter(|it| *it == Form::StrictFailWrong)))
        {
            parameter.value = Name::from_static("state").into();
        }
        event.parameters.retain(|parameter| !lacks(form_of(parameter)));
        // With no report of the present state, a change between two descriptors is seen only if the first asks for it.
        if was_strict && !is_strict(&event) && !lacking.has(Form::BothHookEvents) {
            let is_on = event.name == al::event::OnHook::NAME;
            let mut other =
                RequestedEvent::new(if is_on { al::event::OffHook::NAME } else { al::event::OnHook::NAME });
            other.keep_active = !lacking.has(Form::EventKeepActive);
            forms |= Form::BothHookEvents;
            kept.push(event);
            kept.push(other);
        } else {
            kept.push(event);
        }
    }
    forms |= forms_of(&kept);
    (kept, forms)
}

impl Watch {
    /// The name by which events refer to the map of [`with_map`](Self::with_map).
    pub const MAP: Name = Name::from_static("dialplan");

    /// These events.
    pub fn new(events: Vec<RequestedEvent>) -> Self {
        Self::of(events, None)
    }

    /// These events, and a digit map that the same command defines under the name [`MAP`](Self::MAP). A gateway that
    /// refuses a long map gets a coarser one, so the machine must judge what is reported.
    pub fn with_map(events: Vec<RequestedEvent>, map: &DigitMap) -> Self {
        Self::of(
            events,
            Some(Map { whole: map.clone(), descriptor: named(map), shorter: Default::default() }.into()),
        )
    }

    /// These events, for a termination whose signalling is over. Its call may add events, and play signals.
    pub fn for_call(events: Vec<RequestedEvent>) -> Self {
        let mut watch = Self::new(events);
        Arc::get_mut(&mut watch.0).into_iter().for_each(|parts| parts.is_for_call = true);
        watch
    }

    pub(super) fn is_for_call(&self) -> bool {
        self.0.is_for_call
    }

    /// Events to embed in one of a watch's own.
    pub fn embedded(events: Vec<RequestedEvent>) -> Events {
        let mut embedded = Events::default();
        embedded.events = events;
        embedded
    }

    fn of(events: Vec<RequestedEvent>, map: Option<Box<Map>>) -> Self {
        let embedding = events
            .iter()
            .rposition(|event| embedded_events(event).is_some())
            .map_or(0, |last| last as u32 + 1);
        Self(Arc::new(Parts { forms: forms_of(&events), embedding, events, map, is_for_call: false }))
    }

    pub(super) fn events(&self) -> &[RequestedEvent] {
        &self.0.events
    }

    /// Those of its events, without those of its map.
    pub(super) fn forms(&self) -> Forms {
        self.0.forms
    }

    /// The request ids that its embedded events need.
    pub(super) fn embedded_ids(&self) -> u32 {
        self.0.embedding
    }

    /// Whether sending it again changes nothing.
    pub(super) fn is_simple(&self) -> bool {
        self.0.embedding == 0 && self.0.map.is_none()
    }

    /// Its map, as long as it may be, and the forms of that.
    pub(super) fn map(&self, lacking: Forms) -> Option<(&DigitMapDescriptor, Forms)> {
        let map = self.0.map.as_ref()?;
        let too_long = map_forms(&map.descriptor) & lacking;
        let descriptor = match MAP_SIZES.iter().zip(&map.shorter).find(|((form, _), _)| too_long.has(*form)) {
            Some(((_, size), shorter)) => shorter.get_or_init(|| named(&map.whole.coarsened(*size))),
            None => &map.descriptor,
        };
        Some((descriptor, map_forms(descriptor)))
    }
}
