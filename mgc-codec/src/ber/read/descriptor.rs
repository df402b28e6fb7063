//! Reads media, statistics, ServiceChange and the values in them.

use super::{address, error, mid, version};
use crate::ber::names::Scope;
use crate::ber::tables::{BUFFERS, KINDS, METHODS, MODEMS, MODES, MUXES, STATES};
use crate::ber::tlv::{Fields, Node};
use crate::ber::{Codec, Item, Result, sdp, value};
use crate::message::{
    Descriptor, ItemName, LocalControl, Media, Modem, Mux, PackageVersion, Parameter, ParameterValue,
    ProfileName, ServiceAddress, ServiceChange, Statistic, Stream, TerminationState, Timestamp, Value,
};
use crate::sdp::Sdp;

pub(super) fn timestamp(node: Node<'_>) -> Result<Timestamp> {
    const EXPECTED: &str = "a date and a time of eight digits each";
    let fields = node.fields()?;
    let digits = |number| fields.need(number, EXPECTED)?.text(EXPECTED, |it| it.parse().ok());
    Timestamp::from_digits(digits(0)?, digits(1)?).ok_or(node.error(EXPECTED))
}

fn profile(node: Node<'_>) -> Result<ProfileName> {
    const EXPECTED: &str = "a profile and its version, as name/1";
    node.fields()?.need(0, EXPECTED)?.text(EXPECTED, |text| {
        let (name, version) = text.rsplit_once('/')?;
        Some(ProfileName { name: name.parse().ok()?, version: version.parse().ok()? })
    })
}

/// The address, version and profile, which have the same tags in a request and a reply.
fn service_common(fields: &Fields<'_>) -> Result<ServiceChange> {
    let address = fields.maybe(1, |node| match node.choice()? {
        port if port.number() == 0 => port.integer().map(ServiceAddress::Port),
        other => address(other, other.number() - 1).map(ServiceAddress::Mid),
    })?;
    let (version, profile) = (fields.maybe(2, version)?, fields.maybe(3, profile)?);
    Ok(ServiceChange { address, version, profile, ..ServiceChange::default() })
}

pub(super) fn service_reply(node: Node<'_>) -> Result<ServiceChange> {
    let fields = node.fields()?;
    let (mgc_id, timestamp) = (fields.maybe(0, mid)?, fields.maybe(4, timestamp)?);
    Ok(ServiceChange { mgc_id, timestamp, ..service_common(&fields)? })
}

/// The value in field 1, as qualified by `extraInfo` in field 2. No value at all means CHOOSE.
pub(super) fn parameter_value(scope: Scope<'_>, fields: &Fields<'_>) -> Result<ParameterValue> {
    let mut values = fields.list(1, |it| Ok(scope.decode_value(&it.octets()?)))?;
    if let Some(extra) = fields.maybe(2, Node::choice)? {
        match extra.number() {
            0 => {
                let relations = [ParameterValue::Greater, ParameterValue::Less, ParameterValue::NotEqual];
                let [value] = values.try_into().map_err(|_| extra.error("one value for a relation"))?;
                return Ok(extra.enumerated(&relations)?(value));
            }
            1 if extra.boolean()? => {
                return values
                    .try_into()
                    .map(ParameterValue::Range)
                    .map_err(|_| extra.error("two values for a range"));
            }
            2 if extra.boolean()? => return Ok(ParameterValue::List(values)),
            2 if !values.is_empty() => return Ok(ParameterValue::Alternatives(values)),
            _ => {}
        }
    }
    Ok(match values.len() {
        0 | 1 => values.pop().unwrap_or_else(|| Value::from_checked("$")).into(),
        _ => ParameterValue::Alternatives(values),
    })
}

/// Appends the SDP for a PropertyParm.
pub(super) fn sdp_lines(text: &mut Vec<u8>, node: Node<'_>) -> Result<()> {
    let fields = node.fields()?;
    let id = fields.need(0, "a property")?.array("a name of four octets")?;
    let values = fields.list(1, |it| Ok(it.octets()?.into_owned()))?;
    sdp::append(text, id, &values).ok_or(node.error("one line of SDP"))
}

fn session_description(node: Node<'_>) -> Result<Sdp> {
    let mut text = Vec::new();
    node.fields()?.need(0, "property groups")?.each(|group| {
        let start = text.len();
        group.each(|property| sdp_lines(&mut text, property))?;
        // Only `v=` keeps alternatives apart in SDP.
        if start > 0 && start < text.len() && !text[start..].starts_with(b"v=") {
            text.splice(start..start, *b"v=0\n");
        }
        Ok(())
    })?;
    Ok(Sdp::from_wire(&text))
}

/// The `streams` of a Media descriptor or of its audit.
pub(super) fn streams<T>(
    fields: &Fields<'_>,
    read: impl Fn(Option<u16>, Node<'_>) -> Result<T>,
) -> Result<Vec<T>> {
    match fields.maybe(1, Node::choice)? {
        None => Ok(Vec::new()),
        Some(one) if one.number() == 0 => Ok(vec![read(None, one)?]),
        Some(many) => many.list(|node| {
            let fields = node.fields()?;
            read(Some(fields.need(0, "a stream id")?.integer()?), fields.need(1, "a stream")?)
        }),
    }
}

impl Codec<'_> {
    /// The PkgdName in one field.
    pub(super) fn item(self, sort: Item, fields: &Fields<'_>, number: usize) -> Result<ItemName> {
        const EXPECTED: &str = "a name of four octets";
        Ok(self.item_name(sort, fields.need(number, EXPECTED)?.array(EXPECTED)?))
    }

    pub(super) fn property(self, node: Node<'_>) -> Result<Parameter> {
        let fields = node.fields()?;
        let name = self.item(Item::Property, &fields, 0)?;
        let value = parameter_value(self.scope(Item::Property, name.as_str()), &fields)?;
        Ok(Parameter::new(name, value))
    }

    /// A TerminationAudit.
    pub(super) fn returned(self, node: Node<'_>) -> Result<Vec<Descriptor>> {
        let mut descriptors = Vec::new();
        node.each(|it| {
            if it.number() == 11 {
                let kinds = it.fields()?.maybe(0, |bits| bits.bits(KINDS))?;
                descriptors.extend(kinds.into_iter().flatten().map(Descriptor::Empty));
            } else {
                descriptors.extend(self.descriptor(it, it.number())?);
            }
            if descriptors.len() > crate::limits::MAX_LIST_LENGTH {
                Err(it.error("a shorter list"))
            } else {
                Ok(())
            }
        })?;
        Ok(descriptors)
    }

    /// A descriptor, by its number in AuditReturnParameter.
    pub(super) fn descriptor(self, node: Node<'_>, number: u8) -> Result<Option<Descriptor>> {
        Ok(Some(match number {
            0 => error(node)?.into(),
            1 => self.media(node)?.into(),
            2 => {
                let fields = node.fields()?;
                let types = fields.list(0, |it| it.enumerated(&MODEMS))?;
                Modem { types, properties: fields.list(1, |it| self.property(it))? }.into()
            }
            3 => {
                let fields = node.fields()?;
                let kind = fields.need(0, "a type of multiplex")?.enumerated(&MUXES)?;
                Mux { kind, terminations: fields.list(1, |it| self.termination(it))? }.into()
            }
            4 => self.events(node, 0)?.into(),
            5 => Descriptor::EventBuffer(node.list(|it| self.event_spec(it))?),
            6 => self.signals(node)?.into(),
            7 => self.digit_map(node)?.into(),
            8 => self.observed_events(node)?.into(),
            9 => Descriptor::Statistics(node.list(|it| self.statistic(it))?),
            10 => Descriptor::Packages(node.list(|it| self.package(it))?),
            _ => return Ok(None),
        }))
    }

    pub(super) fn package(self, node: Node<'_>) -> Result<PackageVersion> {
        let fields = node.fields()?;
        let id = u16::from_be_bytes(fields.need(0, "a package")?.array("a name of two octets")?);
        Ok(PackageVersion {
            name: self.root(Item::Package).name(id),
            version: fields.need(1, "a version")?.integer()?,
        })
    }

    fn statistic(self, node: Node<'_>) -> Result<Statistic> {
        let fields = node.fields()?;
        let name = self.item(Item::Statistic, &fields, 0)?;
        let scope = self.scope(Item::Statistic, name.as_str());
        let mut values = fields.list(1, |it| Ok(scope.decode_value(&it.octets()?)))?;
        let value =
            if values.len() > 1 { Some(ParameterValue::List(values)) } else { values.pop().map(Into::into) };
        Ok(Statistic { name, value })
    }

    fn media(self, node: Node<'_>) -> Result<Media> {
        let fields = node.fields()?;
        let state = fields.maybe(0, |node| {
            let fields = node.fields()?;
            Ok(TerminationState {
                properties: fields.list(0, |it| self.property(it))?,
                buffer: fields.maybe(1, |it| it.enumerated(BUFFERS))?,
                service_state: fields.maybe(2, |it| it.enumerated(STATES))?,
            })
        })?;
        Ok(Media { state, streams: streams(&fields, |id, it| self.stream(id, it))? })
    }

    fn stream(self, id: Option<u16>, node: Node<'_>) -> Result<Stream> {
        let fields = node.fields()?;
        let control = fields.maybe(0, |node| {
            let fields = node.fields()?;
            Ok(LocalControl {
                mode: fields.maybe(0, |it| it.enumerated(MODES))?,
                reserve_value: fields.maybe(1, Node::boolean)?,
                reserve_group: fields.maybe(2, Node::boolean)?,
                properties: fields.list(3, |it| self.property(it))?,
            })
        })?;
        Ok(Stream {
            id,
            control,
            local: fields.maybe(1, session_description)?,
            remote: fields.maybe(2, session_description)?,
            statistics: fields.maybe(3, |list| list.list(|it| self.statistic(it)))?,
        })
    }

    pub(super) fn service_request(self, node: Node<'_>) -> Result<ServiceChange> {
        let fields = node.fields()?;
        let reasons = fields.list(4, |it| Ok(value::text(&value::unwrap_string(&it.octets()?))))?;
        Ok(ServiceChange {
            method: Some(fields.need(0, "a method")?.enumerated(&METHODS)?),
            reason: reasons.into_iter().next().map(Value::from),
            delay: fields.maybe(5, Node::integer)?,
            mgc_id: fields.maybe(6, mid)?,
            timestamp: fields.maybe(7, timestamp)?,
            info: fields.maybe(9, |it| self.audit(it))?.unwrap_or_default().items,
            incomplete: fields.has(10),
            ..service_common(&fields)?
        })
    }
}
