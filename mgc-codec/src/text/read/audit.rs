//! The Audit descriptor, with individual audits.

use super::events::EVENT;
use super::list::append;
use super::parser::{Parsed, Parser};
use super::scan::decimal;
use super::signals::LIST_ID;
use crate::message::{
    Audit, AuditItem, AuditMedia, AuditStream, DescriptorKind, ItemName, PropertyAudit, Select, Version,
};
use crate::text::token::{Keyword, Token};

impl<const STRICT: bool> Parser<'_, STRICT> {
    pub(super) fn audit(&mut self) -> Parsed<Audit> {
        let mut audit = Audit::default();
        if STRICT || self.peek() == b'{' {
            self.braced_unless_empty(true, |parser| {
                let kind = parser.keyword()?;
                parser.audit_items(kind, &mut audit.items)
            })?;
        }
        Ok(audit)
    }

    /// After the name of a descriptor: appends the whole of it, or the items that are asked for.
    pub(super) fn audit_items(&mut self, kind: DescriptorKind, items: &mut Vec<AuditItem>) -> Parsed<()> {
        if !matches!(self.peek(), b'{' | b'=') {
            return self.audit_whole(kind, items);
        }
        self.since(Version::V2)?;
        let mut request_id = None;
        match kind {
            DescriptorKind::Media => {
                let mut media = Box::default();
                self.braced(|parser| parser.audit_media_item(&mut media))?;
                append(items, AuditItem::Media(media));
                return Ok(());
            }
            DescriptorKind::DigitMap => {
                self.expect(b'=')?;
                append(items, AuditItem::DigitMap(self.name("the name of a digit map")?));
                return Ok(());
            }
            DescriptorKind::Events if self.eat(b'=') => request_id = Some(self.request_id()?),
            DescriptorKind::Events => self.since(Version::V3)?,
            _ => {}
        }
        let before = items.len();
        self.braced_unless_empty(!STRICT || kind == DescriptorKind::Signals, |parser| {
            let first = items.len() == before;
            append(
                items,
                match kind {
                    DescriptorKind::Events => AuditItem::Event { request_id, name: parser.item_name(EVENT)? },
                    DescriptorKind::EventBuffer => parser.audit_buffered_event()?,
                    DescriptorKind::Signals => parser.audit_signal()?,
                    DescriptorKind::Statistics => AuditItem::Statistic(parser.audit_statistic()?),
                    DescriptorKind::Packages => AuditItem::Package(parser.package_version()?),
                    _ => return parser.fail("a descriptor whose items can be audited one by one"),
                },
            );
            parser.require(|| first, "one item in an individual audit")
        })?;
        if items.len() == before { self.audit_whole(kind, items) } else { Ok(()) }
    }

    fn audit_whole(&mut self, kind: DescriptorKind, items: &mut Vec<AuditItem>) -> Parsed<()> {
        let item = AuditItem::Descriptor(kind);
        self.require(|| !items.contains(&item), "each item at most once")?;
        append(items, item);
        Ok(())
    }

    fn audit_statistic(&mut self) -> Parsed<ItemName> {
        self.item_name("a statistic, as package/name")
    }

    fn audit_buffered_event(&mut self) -> Parsed<AuditItem> {
        let (name, mut stream, mut parameter) = (self.item_name(EVENT)?, None, None);
        self.maybe_braced(|parser| {
            if parser.token() == Some(Token::Stream)
                && let Some(id) = parser.try_assigned(decimal)
            {
                stream = Some(id);
            } else {
                parser.unread();
                parameter = Some(parser.name("Stream, or the name of a parameter")?);
            }
            Ok(())
        })?;
        Ok(AuditItem::BufferedEvent { name, stream, parameter })
    }

    fn audit_signal(&mut self) -> Parsed<AuditItem> {
        if !self.eat_token(Token::SignalList) {
            return Ok(AuditItem::Signal { list: None, signal: Some(Box::new(self.signal()?)) });
        }
        let (list, mut signal) = (Some(self.assigned_number(LIST_ID)?), None);
        if self.eat(b'{') {
            signal = Some(Box::new(self.signal()?));
            self.expect(b'}')?;
        }
        Ok(AuditItem::Signal { list, signal })
    }

    fn audit_media_item(&mut self, media: &mut AuditMedia) -> Parsed<()> {
        match self.token() {
            Some(Token::TerminationState) => self.braced(|parser| {
                let token = parser.token();
                let first =
                    media.service_state.is_none() && !media.buffer && media.state_properties.is_empty();
                parser.require(|| first, "one item in an audit of TerminationState")?;
                match token {
                    Some(Token::ServiceStates) => media.service_state = Some(parser.selection()?),
                    Some(Token::Buffer) => media.buffer = true,
                    _ => media.state_properties.push(parser.audit_property()?),
                }
                Ok(())
            }),
            Some(Token::Stream) => {
                let mut stream = AuditStream { id: Some(self.stream_id()?), ..AuditStream::default() };
                self.braced(|parser| parser.audit_stream_item(&mut stream))?;
                media.streams.push(stream);
                Ok(())
            }
            _ => {
                self.unread();
                let index =
                    media.streams.iter().position(|stream| stream.id.is_none()).unwrap_or_else(|| {
                        media.streams.push(AuditStream::default());
                        media.streams.len() - 1
                    });
                self.audit_stream_item(&mut media.streams[index])
            }
        }
    }

    fn audit_stream_item(&mut self, stream: &mut AuditStream) -> Parsed<()> {
        let token = self.token();
        self.since(if token == Some(Token::LocalControl) { Version::V2 } else { Version::V3 })?;
        match token {
            Some(Token::LocalControl) => self.braced_unless_empty(false, |parser| {
                match parser.token() {
                    Some(Token::Mode) => stream.mode = Some(parser.selection()?),
                    Some(Token::ReservedValue) => stream.reserve_value = true,
                    Some(Token::ReservedGroup) => stream.reserve_group = true,
                    _ => stream.properties.push(parser.audit_property()?),
                }
                Ok(())
            })?,
            Some(Token::Local) => stream.local = Some(self.sdp()?),
            Some(Token::Remote) => stream.remote = Some(self.sdp()?),
            Some(Token::Statistics) => {
                self.expect(b'{')?;
                stream.statistic = Some(self.audit_statistic()?);
                self.expect(b'}')?;
            }
            _ => return self.reject("Stream, LocalControl or TerminationState"),
        }
        Ok(())
    }

    /// Reads the word just read again, as a property.
    fn audit_property(&mut self) -> Parsed<PropertyAudit> {
        self.unread();
        let name = self.item_name("a property, as package/name")?;
        let select = self.maybe_parameter_value()?;
        self.since(if select.is_some() { Version::V3 } else { Version::V2 })?;
        Ok(PropertyAudit { name, select })
    }

    fn selection<K: Keyword>(&mut self) -> Parsed<Select<K>> {
        let select = match self.peek() {
            b'=' => Select::Equal,
            b'#' => Select::NotEqual,
            _ => return Ok(Select::Any),
        };
        self.since(Version::V3)?;
        self.position += 1;
        self.keyword().map(select)
    }
}
