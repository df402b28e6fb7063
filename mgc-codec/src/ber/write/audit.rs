//! Writes the Audit descriptor.

use super::{Writer, refuse};
use crate::ber::tables::{KINDS, MODES, STATES};
use crate::ber::{Item, Result, sdp};
use crate::message::{
    AuditItem, AuditMedia, AuditStream, DescriptorKind, ParameterValue, PropertyAudit, Select, Signal,
};
use crate::sdp::Sdp;

const SELECTION: &str = "an audit's selection before version 3";

/// The descriptor, if the item asks for all of it.
fn whole(item: &AuditItem) -> Option<DescriptorKind> {
    match item {
        AuditItem::Descriptor(kind) => Some(*kind),
        AuditItem::Signal { list: None, signal: None } => Some(DescriptorKind::Signals),
        _ => None,
    }
}

impl Writer<'_> {
    pub(super) fn audit(&mut self, items: &[AuditItem]) -> Result<()> {
        self.bits(0, KINDS, &items.iter().filter_map(whole).collect::<Vec<_>>())?;
        if items.iter().all(|it| whole(it).is_some()) {
            return Ok(());
        }
        self.since(2, true, "an audit of single items in version 1")?;
        self.nest(1, |w| w.each(items, Self::audit_item))
    }

    fn audit_item(&mut self, item: &AuditItem) -> Result<()> {
        match item {
            AuditItem::Descriptor(_) | AuditItem::Signal { list: None, signal: None } => Ok(()),
            AuditItem::Media(media) => self.nest(0, |w| w.audit_media(media)),
            AuditItem::Event { request_id, name } => self.nest(1, |w| {
                w.integer(0, request_id.map(|it| it.0))?;
                w.item(1, Item::Event, name.as_str())
            }),
            AuditItem::BufferedEvent { name, stream, parameter } => self.nest(2, |w| {
                refuse(parameter.is_some(), "an audit of a buffered event's parameter")?;
                w.item(0, Item::Event, name.as_str())?;
                w.integer(1, *stream)
            }),
            AuditItem::Signal { list: None, signal } => {
                self.nest(3, |w| w.maybe(0, signal.as_deref(), Self::audit_signal))
            }
            AuditItem::Signal { list, signal } => self.nest(3, |w| {
                w.nest(1, |w| {
                    w.integer(0, *list)?;
                    w.maybe(1, signal.as_deref(), Self::audit_signal)
                })
            }),
            AuditItem::DigitMap(name) => self.nest(4, |w| w.octets(0, w.codec.digit_map_id(name))),
            AuditItem::Statistic(name) => self.nest(5, |w| w.item(0, Item::Statistic, name.as_str())),
            AuditItem::Package(package) => self.nest(6, |w| w.package(package)),
        }
    }

    fn audit_signal(&mut self, signal: &Signal) -> Result<()> {
        self.since(3, signal.request_id.is_some(), SELECTION)?;
        self.item(0, Item::Signal, signal.name.as_str())?;
        self.integer(1, signal.stream)?;
        self.integer(2, signal.request_id.map(|it| it.0))
    }

    pub(super) fn property_audit(&mut self, name: &str, select: Option<&ParameterValue>) -> Result<()> {
        self.since(3, select.is_some(), SELECTION)?;
        self.item(0, Item::Property, name)?;
        self.maybe(1, select, |w, value| w.named_property(name, value))
    }

    fn audited(&mut self, property: &PropertyAudit) -> Result<()> {
        self.property_audit(property.name.as_str(), property.select.as_ref())
    }

    fn selection<T: PartialEq>(&mut self, tag: u8, table: &[T], select: Option<Select<T>>) -> Result<()> {
        refuse(matches!(select, Some(Select::NotEqual(_))), "a selection by inequality of mode or state")?;
        let Some(Select::Equal(value)) = select else { return Ok(()) };
        self.since(3, true, SELECTION)?;
        self.enumerated(tag, table, Some(&value))
    }

    fn audit_media(&mut self, media: &AuditMedia) -> Result<()> {
        if media.service_state.is_some() || media.buffer || !media.state_properties.is_empty() {
            self.nest(0, |w| {
                w.list(0, &media.state_properties, Self::audited)?;
                w.flag(1, media.buffer)?;
                w.flag(2, media.service_state == Some(Select::Any))?;
                w.selection(3, STATES, media.service_state)
            })?;
        }
        self.streams(&media.streams, |it| it.id, Self::audit_stream)
    }

    fn audit_stream(&mut self, stream: &AuditStream) -> Result<()> {
        if stream.mode.is_some()
            || stream.reserve_value
            || stream.reserve_group
            || !stream.properties.is_empty()
        {
            self.nest(0, |w| {
                w.flag(0, stream.mode == Some(Select::Any))?;
                w.flag(1, stream.reserve_value)?;
                w.flag(2, stream.reserve_group)?;
                w.optional_list(3, &stream.properties, Self::audited)?;
                w.selection(4, MODES, stream.mode)
            })?;
        }
        self.maybe(1, stream.local.as_ref(), Self::audit_sdp)?;
        self.maybe(2, stream.remote.as_ref(), Self::audit_sdp)?;
        self.since(3, stream.statistic.is_some(), "a stream's statistics before version 3")?;
        self.maybe(3, stream.statistic.as_ref(), |w, name| w.item(0, Item::Statistic, name.as_str()))
    }

    /// Before version 3 only the types of the lines can be named.
    fn audit_sdp(&mut self, description: &Sdp) -> Result<()> {
        self.list(1, &sdp::lines(description).collect::<Vec<_>>(), |w, line| {
            w.octets(0, sdp::property(line)?.0)?;
            w.maybe(1, (w.version.0 >= 3 && line.len() > 2).then_some(*line), Self::sdp_line)
        })
    }
}
