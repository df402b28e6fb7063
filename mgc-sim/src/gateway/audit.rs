//! AuditValue and AuditCapability (H.248.1 7.2.5, 7.2.6). An item that exists but is not in use gives an
//! empty descriptor.

use mgc_core::message::{
    self, Audit, AuditItem, AuditMedia, BufferControl, Descriptor, DescriptorKind, DigitMapDescriptor,
    ErrorCode, Events, ItemName, LocalControl, Media, Name, ObservedEvent, ObservedEvents, PackageVersion,
    Parameter, ParameterValue, PropertyAudit, RequestId, RequestedEvent, Select, SignalRequest, Signals,
    Stream, TerminationState, Text, Value,
};

use super::armed::Armed;
use super::forms::Sieve;
use super::schema::{Event, Package, Param, Place, Property, Signal, Source, Statistic, parameter, word};
use super::stream::check_stream_id;
use super::{Gateway, Index};
use crate::error::{Checked, refuse};

/// Gives the value to report for a property, if it has one.
type Reader = fn(&Gateway, Index, &Property) -> Option<ParameterValue>;

fn current(gateway: &Gateway, index: Index, property: &Property) -> Option<ParameterValue> {
    match property.source {
        Source::ReadOnly(read) => Some(read(gateway, index).into()),
        Source::Settable(default) => {
            let provisioned =
                |text: &'static str| if text.is_empty() { Value::octets(&[]) } else { word(text) };
            gateway[index].setting(property.name).cloned().or(default.map(|it| provisioned(it).into()))
        }
    }
}

fn possible(_: &Gateway, _: Index, property: &Property) -> Option<ParameterValue> {
    Some(property.kind.capability())
}

impl Gateway {
    fn check_audit(&self, audit: &Audit) -> Checked<()> {
        let is_whole = |item: &AuditItem| matches!(item, AuditItem::Descriptor(_));
        if !self.config.has_individual_audits && !audit.items.iter().all(is_whole) {
            return refuse(ErrorCode::NOT_IMPLEMENTED, "only whole descriptors are audited");
        }
        Ok(())
    }

    pub(super) fn audit_values(&self, index: Index, audit: &Audit) -> Checked<Vec<Descriptor>> {
        self.check_audit(audit)?;
        let (termination, mut returned) = (&self[index], Vec::new());
        let packages = self.packages(index);
        for item in &audit.items {
            match item {
                AuditItem::Descriptor(kind) => self.whole_descriptor(index, *kind, &mut returned),
                AuditItem::Media(media) => add_media(&mut returned, self.media_items(index, media, current)?),
                AuditItem::Event { request_id, name } => {
                    let named = packages.select::<Event>(name.as_str())?;
                    let is_named = |event: &Event| named.iter().any(|(_, other)| other.name == event.name);
                    returned.push(self.events_where(index, *request_id, is_named).into());
                }
                AuditItem::BufferedEvent { name, .. } => {
                    packages.select::<Event>(name.as_str())?;
                    returned.push(Descriptor::EventBuffer(Vec::new()));
                }
                AuditItem::Signal { list, signal } => {
                    let named =
                        signal.as_ref().map(|it| packages.select::<Signal>(it.name.as_str())).transpose()?;
                    let is_named = |signal: &Signal| {
                        named
                            .as_ref()
                            .is_none_or(|named| named.iter().any(|(_, other)| other.name == signal.name))
                    };
                    returned.push(self.signals_where(index, *list, is_named).into());
                }
                AuditItem::DigitMap(name) => {
                    let map = termination.digit_map(name).or(self[Index::ROOT].digit_map(name));
                    let value = map.map(|map| DigitMapDescriptor {
                        name: Some(name.clone()),
                        value: Some(map.value().clone()),
                    });
                    returned.push(
                        value.map_or(Descriptor::Empty(DescriptorKind::DigitMap), Descriptor::DigitMap),
                    );
                }
                AuditItem::Statistic(name) => {
                    returned.push(self.statistics(index, packages.select(name.as_str())?, true));
                }
                AuditItem::Package(PackageVersion { name, .. }) => {
                    let package = packages.package(name.as_str(), ErrorCode::UNKNOWN_PACKAGE)?;
                    self.package_items(index, package, &mut returned);
                }
                _ => return refuse(ErrorCode::NOT_IMPLEMENTED, "this kind of audit"),
            }
        }
        Ok(self.without_lacking(index, returned))
    }

    fn without_lacking(&self, index: Index, mut returned: Vec<Descriptor>) -> Vec<Descriptor> {
        self.lacks_of(Some(self[index].class())).for_each(|(lack, _)| Sieve::result(lack, &mut returned));
        returned
    }

    fn whole_descriptor(&self, index: Index, kind: DescriptorKind, returned: &mut Vec<Descriptor>) {
        let termination = &self[index];
        match kind {
            DescriptorKind::Media => add_media(returned, self.whole_media(index, current)),
            DescriptorKind::Events => {
                let events = Armed::describe(termination.events.as_deref());
                returned.push(if events.events.is_empty() { Descriptor::Empty(kind) } else { events.into() });
            }
            DescriptorKind::Signals => returned.push(termination.signals().into()),
            DescriptorKind::Statistics => {
                returned.push(self.statistics(index, self.packages(index).all(), true))
            }
            DescriptorKind::Packages => {
                returned.push(Descriptor::Packages(
                    self.packages(index).published.iter().map(|it| version_of(it)).collect(),
                ));
            }
            DescriptorKind::DigitMap if !termination.digit_maps.is_empty() => {
                returned.extend(termination.digit_maps.iter().map(|(name, map)| {
                    DigitMapDescriptor { name: Some(name.clone()), value: Some(map.value().clone()) }.into()
                }));
            }
            DescriptorKind::ObservedEvents => {
                returned.push(self.dial_string(index).unwrap_or(Descriptor::Empty(kind)))
            }
            _ => returned.push(Descriptor::Empty(kind)),
        }
    }

    /// The digits that an active map has collected so far.
    fn dial_string(&self, index: Index) -> Option<Descriptor> {
        let (termination, collection) = (&self[index], self[index].collection.as_ref()?);
        let digits = parameter("ds", Text::lossy(collection.collector.digits()));
        let event =
            ObservedEvent::new(termination.armed(collection.event)?.request.name.clone()).with(digits);
        Some(ObservedEvents::new(termination.events.as_ref()?.id, vec![event]).into())
    }

    fn events_where(&self, index: Index, id: Option<RequestId>, wanted: impl Fn(&Event) -> bool) -> Events {
        let is_meant = |armed: &&Armed| id.is_none_or(|id| id == armed.id || id == RequestId::ALL);
        let mut events = Events::default();
        if let Some(armed) = self[index].events.as_deref().filter(is_meant) {
            events.events.extend(armed.events.iter().filter(|it| wanted(it.item)).map(|it| it.describe()));
            events.request_id = (!events.events.is_empty()).then_some(armed.id);
        }
        events
    }

    fn signals_where(&self, index: Index, list: Option<u16>, wanted: impl Fn(&Signal) -> bool) -> Signals {
        let is_wanted = |signal: &message::Signal| {
            self.packages(index).find(signal.name.as_str()).is_ok_and(|(_, item)| wanted(item))
        };
        let mut signals = self[index].signals();
        signals.requests.retain(|request| {
            list.is_none_or(|id| matches!(request, SignalRequest::List(list) if list.id == id))
                && request.signals().iter().any(is_wanted)
        });
        signals
    }

    fn statistics(
        &self,
        index: Index,
        items: impl IntoIterator<Item = (&'static Package, &'static Statistic)>,
        with_values: bool,
    ) -> Descriptor {
        let statistics = items.into_iter().map(|(package, item)| {
            let value = with_values.then(|| (item.read)(&self[index], self.now).into());
            message::Statistic::new(package.qualify(item.name), value)
        });
        Descriptor::Statistics(statistics.collect())
    }

    fn package_items(&self, index: Index, package: &'static Package, returned: &mut Vec<Descriptor>) {
        let properties = || package.items::<Property>().map(|property| (package, property));
        let (mut state, mut control) = (TerminationState::default(), LocalControl::default());
        state.properties = self.properties(index, properties(), Place::TerminationState, current);
        control.properties = self.properties(index, properties(), Place::LocalControl, current);
        add_media(returned, assemble(state, control));
        let has_event = |event: &Event| package.items::<Event>().any(|it| it.name == event.name);
        let has_signal = |signal: &Signal| package.items::<Signal>().any(|it| it.name == signal.name);
        returned.push(self.events_where(index, None, has_event).into());
        returned.push(self.signals_where(index, None, has_signal).into());
        returned.push(self.statistics(index, package.items().map(|item| (package, item)), true));
        returned.push(Descriptor::Packages(vec![version_of(package)]));
    }

    fn properties(
        &self,
        index: Index,
        items: impl IntoIterator<Item = (&'static Package, &'static Property)>,
        place: Place,
        read: Reader,
    ) -> Vec<Parameter> {
        let here = items.into_iter().filter(|(_, property)| property.place == place);
        here.filter_map(|(package, it)| {
            Some(Parameter::new(package.qualify(it.name), read(self, index, it)?))
        })
        .collect()
    }

    fn whole_media(&self, index: Index, read: Reader) -> Media {
        let termination = &self[index];
        let properties = |place| self.properties(index, self.packages(index).all(), place, read);
        let (mut state, mut control) = (TerminationState::default(), LocalControl::default());
        (state.service_state, state.buffer) = (Some(termination.service), Some(BufferControl::Off));
        state.properties = properties(Place::TerminationState);
        if index != Index::ROOT {
            control.mode = Some(termination.control.mode);
            control.reserve_value = Some(termination.control.reserve_value);
            control.reserve_group = Some(termination.control.reserve_group);
            control.properties = properties(Place::LocalControl);
        }
        let mut media = assemble(state, control);
        if let Some((stream, rtp)) = media.streams.first_mut().zip(termination.rtp()) {
            stream.local = rtp.local.as_ref().map(|session| session.sdp.clone());
            stream.remote = rtp.remote.as_ref().map(|session| session.sdp.clone());
        }
        media
    }

    fn media_items(&self, index: Index, wanted: &AuditMedia, read: Reader) -> Checked<Media> {
        let termination = &self[index];
        let properties = |wanted: &[PropertyAudit], place| {
            let mut found = Vec::new();
            for PropertyAudit { name, select } in wanted {
                asked(select.as_ref().map(|_| Select::Equal(())))?;
                let items = self.packages(index).select::<Property>(name.as_str())?;
                if name.item() != "*" && items.iter().any(|(_, property)| property.place != place) {
                    return refuse(ErrorCode::PROPERTY_IN_WRONG_DESCRIPTOR, name);
                }
                found.extend(self.properties(index, items, place, read));
            }
            Ok(found)
        };
        let (mut state, mut control) = (TerminationState::default(), LocalControl::default());
        state.service_state = asked(wanted.service_state)?.then_some(termination.service);
        state.buffer = wanted.buffer.then_some(BufferControl::Off);
        state.properties = properties(&wanted.state_properties, Place::TerminationState)?;
        for stream in &wanted.streams {
            check_stream_id(stream.id)?;
            if stream.local.is_some() || stream.remote.is_some() || stream.statistic.is_some() {
                return refuse(
                    ErrorCode::NOT_IMPLEMENTED,
                    "of a stream, only LocalControl is audited by item",
                );
            }
            control.mode = asked(stream.mode)?.then_some(termination.control.mode);
            control.reserve_value = stream.reserve_value.then_some(termination.control.reserve_value);
            control.reserve_group = stream.reserve_group.then_some(termination.control.reserve_group);
            control.properties = properties(&stream.properties, Place::LocalControl)?;
        }
        Ok(assemble(state, control))
    }

    pub(super) fn audit_capabilities(&self, index: Index, audit: &Audit) -> Checked<Vec<Descriptor>> {
        self.check_audit(audit)?;
        let (packages, mut returned) = (self.packages(index), Vec::new());
        let events = |name: &str| {
            let mut events = Events::new(RequestId::ALL);
            for (package, item) in packages.select::<Event>(name)? {
                let mut event = RequestedEvent::new(packages.qualify(package, item.name));
                event.parameters = possible_parameters(item.parameters);
                events.events.push(event);
            }
            Checked::Ok(Descriptor::Events(if events.events.is_empty() { Events::default() } else { events }))
        };
        let signals = |name: &str| {
            let mut signals = Signals::default();
            for (package, item) in packages.select::<Signal>(name)? {
                let mut signal = message::Signal::new(packages.qualify(package, item.name));
                signal.parameters = possible_parameters(item.parameters);
                signals.requests.push(signal.into());
            }
            Checked::Ok(Descriptor::Signals(signals))
        };
        let statistics =
            |name: &ItemName| Checked::Ok(self.statistics(index, packages.select(name.as_str())?, false));
        for item in &audit.items {
            match item {
                AuditItem::Descriptor(DescriptorKind::Media) => {
                    add_media(&mut returned, self.whole_media(index, possible))
                }
                AuditItem::Media(media) => {
                    add_media(&mut returned, self.media_items(index, media, possible)?)
                }
                AuditItem::Descriptor(DescriptorKind::Events) => returned.push(events("*/*")?),
                AuditItem::Event { name, .. } => returned.push(events(name.as_str())?),
                AuditItem::Signal { signal: Some(signal), .. } => {
                    returned.push(signals(signal.name.as_str())?)
                }
                AuditItem::Descriptor(DescriptorKind::Signals) | AuditItem::Signal { .. } => {
                    returned.push(signals("*/*")?)
                }
                AuditItem::Descriptor(DescriptorKind::Statistics) => {
                    returned.push(statistics(&ItemName::from_static("*/*"))?)
                }
                AuditItem::Statistic(name) => returned.push(statistics(name)?),
                AuditItem::BufferedEvent { .. } => returned.push(Descriptor::EventBuffer(Vec::new())),
                AuditItem::Descriptor(kind)
                    if !matches!(kind, DescriptorKind::DigitMap | DescriptorKind::Packages) =>
                {
                    returned.push(Descriptor::Empty(*kind));
                }
                _ => {
                    return refuse(
                        ErrorCode::ILLEGAL_DESCRIPTOR,
                        "DigitMap and Packages have no capabilities",
                    );
                }
            }
        }
        Ok(self.without_lacking(index, returned))
    }
}

fn asked<T>(select: Option<Select<T>>) -> Checked<bool> {
    match select {
        None => Ok(false),
        Some(Select::Any) => Ok(true),
        Some(_) => refuse(ErrorCode::NOT_IMPLEMENTED, "an audit cannot select by value"),
    }
}

fn version_of(package: &Package) -> PackageVersion {
    PackageVersion { name: Name::from_static(package.name), version: package.version }
}

fn possible_parameters(known: &[Param]) -> Vec<Parameter> {
    known.iter().map(|param| parameter(param.name, param.kind.capability())).collect()
}

/// The grammar has no empty TerminationState or LocalControl, so those are left out.
fn assemble(state: TerminationState, control: LocalControl) -> Media {
    let mut media = Media::default();
    media.state = (state != TerminationState::default()).then_some(state);
    if control != LocalControl::default() {
        let mut stream = Stream::new(1);
        stream.control = Some(control);
        media.streams.push(stream);
    }
    media
}

/// Several audits of parts of Media are answered in one descriptor.
fn add_media(returned: &mut Vec<Descriptor>, media: Media) {
    let is_media =
        |it: &Descriptor| matches!(it, Descriptor::Media(_) | Descriptor::Empty(DescriptorKind::Media));
    let position = returned.iter().position(is_media).unwrap_or_else(|| {
        returned.push(Descriptor::Empty(DescriptorKind::Media));
        returned.len() - 1
    });
    let Descriptor::Media(merged) = &mut returned[position] else {
        if media != Media::default() {
            returned[position] = media.into();
        }
        return;
    };
    if let Some(more) = media.state {
        let state = merged.state.get_or_insert_default();
        state.service_state = state.service_state.or(more.service_state);
        state.buffer = state.buffer.or(more.buffer);
        add_properties(&mut state.properties, more.properties);
    }
    for mut more in media.streams {
        if let Some(stream) = merged.streams.pop() {
            let (known, control) = (stream.control.unwrap_or_default(), more.control.get_or_insert_default());
            control.mode = control.mode.or(known.mode);
            control.reserve_value = control.reserve_value.or(known.reserve_value);
            control.reserve_group = control.reserve_group.or(known.reserve_group);
            add_properties(&mut control.properties, known.properties);
            (more.local, more.remote) = (more.local.or(stream.local), more.remote.or(stream.remote));
        }
        merged.streams.push(more);
    }
}

fn add_properties(known: &mut Vec<Parameter>, mut more: Vec<Parameter>) {
    more.retain(|property| !known.contains(property));
    known.append(&mut more);
}
