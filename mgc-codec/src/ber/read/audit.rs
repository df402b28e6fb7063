//! Reads the Audit descriptor.

use super::descriptor::{sdp_lines, streams};
use super::events::request_id;
use crate::ber::tables::{KINDS, MODES, STATES};
use crate::ber::tlv::{Fields, Node};
use crate::ber::{Codec, Item, Result, sdp};
use crate::message::{
    Audit, AuditItem, AuditMedia, AuditStream, DescriptorKind, PropertyAudit, Select, Signal,
};
use crate::sdp::Sdp;

fn select<T: Clone>(fields: &Fields<'_>, any: usize, equal: usize, table: &[T]) -> Result<Option<Select<T>>> {
    let value = fields.maybe(equal, |it| it.enumerated(table))?;
    Ok(value.map(Select::Equal).or(fields.has(any).then_some(Select::Any)))
}

fn session_description(node: Node<'_>) -> Result<Sdp> {
    let mut text = Vec::new();
    node.fields()?.need(1, "a property group")?.each(|node| {
        let fields = node.fields()?;
        if fields.maybe(1, |it| sdp_lines(&mut text, it))?.is_none() {
            let id = fields.need(0, "a property")?.array("a name of four octets")?;
            sdp::append(&mut text, id, &[Vec::new()]);
        }
        Ok(())
    })?;
    Ok(Sdp::from_wire(&text))
}

impl Codec<'_> {
    pub(super) fn audit(self, node: Node<'_>) -> Result<Audit> {
        let fields = node.fields()?;
        let mut audit = Audit::of(fields.maybe(0, |it| it.bits(KINDS))?.unwrap_or_default());
        audit.items.extend(fields.maybe(1, |list| list.known(|it| self.audit_item(it)))?.unwrap_or_default());
        Ok(audit)
    }

    fn audit_item(self, node: Node<'_>) -> Result<Option<AuditItem>> {
        Ok(Some(match node.number() {
            0 => AuditItem::Media(Box::new(self.audit_media(&node.fields()?)?)),
            1 => {
                let fields = node.fields()?;
                AuditItem::Event {
                    request_id: fields.maybe(0, request_id)?,
                    name: self.item(Item::Event, &fields, 1)?,
                }
            }
            2 => {
                let fields = node.fields()?;
                let name = self.item(Item::Event, &fields, 0)?;
                AuditItem::BufferedEvent { name, stream: fields.maybe(1, Node::integer)?, parameter: None }
            }
            3 => match node.choice()? {
                one if one.number() == 0 => {
                    AuditItem::Signal { list: None, signal: Some(self.audit_signal(one)?) }
                }
                list if list.number() == 1 => {
                    let fields = list.fields()?;
                    let list = Some(fields.need(0, "the id of a signal list")?.integer()?);
                    AuditItem::Signal { list, signal: fields.maybe(1, |it| self.audit_signal(it))? }
                }
                _ => return Ok(None),
            },
            4 => (node.fields()?.maybe(0, |it| self.map_name(it))?)
                .map_or(AuditItem::Descriptor(DescriptorKind::DigitMap), AuditItem::DigitMap),
            5 => AuditItem::Statistic(self.item(Item::Statistic, &node.fields()?, 0)?),
            6 => AuditItem::Package(self.package(node)?),
            _ => return Ok(None),
        }))
    }

    fn audit_signal(self, node: Node<'_>) -> Result<Box<Signal>> {
        let fields = node.fields()?;
        let (stream, request_id) = (fields.maybe(1, Node::integer)?, fields.maybe(2, request_id)?);
        Ok(Box::new(Signal { stream, request_id, ..Signal::new(self.item(Item::Signal, &fields, 0)?) }))
    }

    pub(super) fn property_audit(self, node: Node<'_>) -> Result<PropertyAudit> {
        let fields = node.fields()?;
        let select = fields.maybe(1, |it| self.property(it))?.map(|it| it.value);
        Ok(PropertyAudit { name: self.item(Item::Property, &fields, 0)?, select })
    }

    fn audit_media(self, fields: &Fields<'_>) -> Result<AuditMedia> {
        let streams = streams(fields, |id, it| self.audit_stream(id, it))?;
        let mut media = AuditMedia { streams, ..AuditMedia::default() };
        if let Some(state) = fields.maybe(0, Node::fields)? {
            media.state_properties = state.list(0, |it| self.property_audit(it))?;
            media.buffer = state.has(1);
            media.service_state = select(&state, 2, 3, STATES)?;
        }
        Ok(media)
    }

    fn audit_stream(self, id: Option<u16>, node: Node<'_>) -> Result<AuditStream> {
        let fields = node.fields()?;
        let mut stream = AuditStream {
            id,
            local: fields.maybe(1, session_description)?,
            remote: fields.maybe(2, session_description)?,
            statistic: fields.maybe(3, |it| self.item(Item::Statistic, &it.fields()?, 0))?,
            ..AuditStream::default()
        };
        if let Some(control) = fields.maybe(0, Node::fields)? {
            stream.mode = select(&control, 0, 4, MODES)?;
            (stream.reserve_value, stream.reserve_group) = (control.has(1), control.has(2));
            stream.properties = control.list(3, |it| self.property_audit(it))?;
        }
        Ok(stream)
    }
}
