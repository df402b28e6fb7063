//! Writes media, statistics, ServiceChange and the values in them.

use super::{MISPLACED, Writer, address, index, refuse};
use crate::ber::names::Scope;
use crate::ber::tables::{BUFFERS, KINDS, METHODS, MODEMS, MODES, MUXES, STATES};
use crate::ber::{Item, Result, sdp, tlv, value};
use crate::message::{
    Descriptor, Media, Name, PackageVersion, Parameter, ParameterValue, ServiceAddress, ServiceChange,
    Statistic, Stream, Timestamp,
};
use crate::sdp::Sdp;

/// The number of a modem or multiplex type, which text spells in a long and a short form.
fn type_number(table: &[Name], name: &Name) -> Result<u8> {
    let long = [("SN", "SynchISDN"), ("N64", "Nx64Kservice")].into_iter().find(|(short, _)| name == short);
    index(table, &long.map_or_else(|| name.clone(), |(_, long)| Name::from_static(long)))
}

impl Writer<'_> {
    pub(super) fn item(&mut self, tag: u8, sort: Item, name: &str) -> Result<()> {
        self.octets(tag, self.codec.item_id(sort, name)?)
    }

    fn values(&mut self, scope: Scope<'_>, value: &ParameterValue) -> Result<()> {
        let values: Result<Vec<_>> = value.values().iter().map(|it| scope.encode_value(it)).collect();
        self.strings(1, &values?)
    }

    /// The value and its `extraInfo`.
    pub(super) fn parameter_value(&mut self, scope: Scope<'_>, value: &ParameterValue) -> Result<()> {
        if matches!(value, ParameterValue::Value(it) if !it.is_quoted() && it.as_str() == "$") {
            return self.nest(1, |_| Ok(()));
        }
        self.values(scope, value)?;
        let (alternative, octet) = match value {
            ParameterValue::Value(_) => return Ok(()),
            ParameterValue::Greater(_) => (0, 0),
            ParameterValue::Less(_) => (0, 1),
            ParameterValue::NotEqual(_) => (0, 2),
            ParameterValue::Range(_) => (1, 0xff),
            ParameterValue::List(_) => (2, 0xff),
            ParameterValue::Alternatives(_) => (2, 0),
        };
        self.nest(2, |w| w.octets(alternative, [octet]))
    }

    pub(super) fn named_property(&mut self, name: &str, value: &ParameterValue) -> Result<()> {
        self.item(0, Item::Property, name)?;
        self.parameter_value(self.codec.scope(Item::Property, name), value)
    }

    pub(super) fn property(&mut self, property: &Parameter) -> Result<()> {
        self.named_property(property.name.as_str(), &property.value)
    }

    /// An AmmDescriptor or an AuditReturnParameter, with its tag.
    pub(super) fn descriptor(&mut self, descriptor: &Descriptor, is_reply: bool) -> Result<()> {
        // A reply's alternatives start with Error, and then follow a request's.
        let shift = u8::from(is_reply);
        match descriptor {
            Descriptor::Media(media) => self.nest(shift, |w| w.media(media)),
            Descriptor::Modem(modem) => self.nest(1 + shift, |w| {
                w.numbers(0, tlv::ENUMERATED, &modem.types, |it| type_number(&MODEMS, it).map(i128::from))?;
                w.list(1, &modem.properties, Self::property)
            }),
            Descriptor::Mux(mux) => self.nest(2 + shift, |w| {
                w.integer(0, Some(type_number(&MUXES, &mux.kind)?))?;
                w.list(1, &mux.terminations, Self::termination)
            }),
            Descriptor::Events(events) => self.nest(3 + shift, |w| w.events(events, 0)),
            Descriptor::EventBuffer(events) => self.list(4 + shift, events, Self::event_spec),
            Descriptor::Signals(signals) => self.nest(5 + shift, |w| w.signals(signals)),
            Descriptor::DigitMap(map) => self.nest(6 + shift, |w| w.digit_map(map)),
            Descriptor::Statistics(statistics) => {
                self.since(3, !is_reply, "statistics in a request before version 3")?;
                self.list(8 + shift, statistics, Self::statistic)
            }
            Descriptor::Audit(audit) if !is_reply => self.nest(7, |w| w.audit(&audit.items)),
            Descriptor::Error(error) if is_reply => self.nest(0, |w| w.error(error)),
            Descriptor::ObservedEvents(events) if is_reply => self.nest(8, |w| w.observed_events(events)),
            Descriptor::Packages(packages) if is_reply => self.list(10, packages, Self::package),
            Descriptor::Empty(kind) if is_reply => self.nest(11, |w| w.bits(0, KINDS, &[*kind])),
            _ => refuse(true, MISPLACED),
        }
    }

    pub(super) fn package(&mut self, package: &PackageVersion) -> Result<()> {
        self.octets(0, self.codec.root(Item::Package).id(package.name.as_str())?.to_be_bytes())?;
        self.integer(1, Some(package.version))
    }

    fn statistic(&mut self, statistic: &Statistic) -> Result<()> {
        self.item(0, Item::Statistic, statistic.name.as_str())?;
        let scope = self.codec.scope(Item::Statistic, statistic.name.as_str());
        statistic.value.as_ref().map_or(Ok(()), |value| self.values(scope, value))
    }

    /// The `streams` of a Media descriptor or of its audit.
    pub(super) fn streams<T>(
        &mut self,
        streams: &[T],
        id: fn(&T) -> Option<u16>,
        write: fn(&mut Self, &T) -> Result<()>,
    ) -> Result<()> {
        match streams {
            [] => Ok(()),
            [only] if id(only).is_none() => self.nest(1, |w| w.nest(0, |w| write(w, only))),
            _ => self.nest(1, |w| {
                w.list(1, streams, |w, stream| {
                    w.integer(0, id(stream).or(Some(1)))?;
                    w.nest(1, |w| write(w, stream))
                })
            }),
        }
    }

    fn media(&mut self, media: &Media) -> Result<()> {
        self.maybe(0, media.state.as_ref(), |w, state| {
            w.list(0, &state.properties, Self::property)?;
            w.enumerated(1, BUFFERS, state.buffer.as_ref())?;
            w.enumerated(2, STATES, state.service_state.as_ref())
        })?;
        self.streams(&media.streams, |it| it.id, Self::stream)
    }

    fn stream(&mut self, stream: &Stream) -> Result<()> {
        self.since(3, stream.statistics.is_some(), "a stream's statistics before version 3")?;
        self.maybe(0, stream.control.as_ref(), |w, control| {
            w.enumerated(0, MODES, control.mode.as_ref())?;
            w.boolean(1, control.reserve_value)?;
            w.boolean(2, control.reserve_group)?;
            w.list(3, &control.properties, Self::property)
        })?;
        self.maybe(1, stream.local.as_ref(), Self::session_description)?;
        self.maybe(2, stream.remote.as_ref(), Self::session_description)?;
        stream.statistics.as_ref().map_or(Ok(()), |it| self.list(3, it, Self::statistic))
    }

    fn session_description(&mut self, description: &Sdp) -> Result<()> {
        self.list(0, &description.sessions(), |w, session| {
            sdp::lines(session).try_for_each(|line| w.nest(super::ITEM, |w| w.sdp_line(line)))
        })
    }

    pub(super) fn sdp_line(&mut self, line: &[u8]) -> Result<()> {
        let (id, values) = sdp::property(line)?;
        self.octets(0, id)?;
        self.strings(1, &values)
    }

    pub(super) fn timestamp(&mut self, timestamp: Timestamp) -> Result<()> {
        let (date, time) = timestamp.digits();
        self.octets(0, format!("{date:08}"))?;
        self.octets(1, format!("{time:08}"))
    }

    /// The address, version and profile, which have the same tags in a request and a reply.
    fn service_common(&mut self, change: &ServiceChange) -> Result<()> {
        refuse(!change.extensions.is_empty(), "an extension parameter of a ServiceChange")?;
        match &change.address {
            Some(ServiceAddress::Port(port)) => self.nest(1, |w| w.integer(0, Some(*port)))?,
            Some(ServiceAddress::Mid(mid)) => address(self.out, 1, 1, mid),
            None => {}
        }
        self.integer(2, change.version.map(|it| it.0))?;
        self.maybe(3, change.profile.as_ref(), |w, it| w.octets(0, format!("{}/{}", it.name, it.version)))
    }

    pub(super) fn service_request(&mut self, change: &ServiceChange) -> Result<()> {
        refuse(change.method.is_none(), "a ServiceChange without a method")?;
        self.since(2, !change.info.is_empty(), "ServiceChangeInfo in version 1")?;
        self.since(3, change.incomplete, "ServiceChangeInc before version 3")?;
        self.enumerated(0, &METHODS, change.method.as_ref())?;
        self.service_common(change)?;
        self.strings(
            4,
            change.reason.as_ref().map(|it| value::wrap_string(it.as_str().as_bytes())).as_slice(),
        )?;
        self.integer(5, change.delay)?;
        if let Some(mid) = &change.mgc_id {
            address(self.out, 6, 0, mid);
        }
        self.maybe(7, change.timestamp, Self::timestamp)?;
        self.maybe(9, Some(&change.info[..]).filter(|it| !it.is_empty()), Self::audit)?;
        self.flag(10, change.incomplete)
    }

    pub(super) fn service_reply(&mut self, change: &ServiceChange) -> Result<()> {
        if let Some(mid) = &change.mgc_id {
            address(self.out, 0, 0, mid);
        }
        self.service_common(change)?;
        self.maybe(4, change.timestamp, Self::timestamp)
    }
}
