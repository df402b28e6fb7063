//! The entries of an Audit descriptor.

use super::Writer;
use crate::message::{AuditItem, AuditMedia, AuditStream, ItemName, PropertyAudit, Select};
use crate::text::token::{Keyword, Token};

impl<const PRETTY: bool> Writer<'_, PRETTY> {
    pub(super) fn audit_item(&mut self, item: &AuditItem) {
        match item {
            AuditItem::Descriptor(kind) => self.keyword(*kind),
            AuditItem::Media(media) => self.audit_media(media),
            AuditItem::Event { request_id, name } => {
                self.events_token(*request_id);
                self.line(|writer| writer.text(name.as_str()));
            }
            AuditItem::BufferedEvent { name, stream, parameter } => {
                self.token(Token::EventBuffer);
                self.line(|writer| {
                    writer.text(name.as_str());
                    writer.braces_if_any(true, |writer| {
                        writer.field(Token::Stream, *stream, Self::number);
                        writer.each(parameter.as_slice(), |writer, name| writer.text(name.as_str()));
                    });
                });
            }
            AuditItem::Signal { list, signal } => {
                let signal =
                    |writer: &mut Self| writer.each(signal.as_slice(), |writer, it| writer.signal(it));
                self.token(Token::Signals);
                self.line(|writer| {
                    writer.field(Token::SignalList, *list, Self::number);
                    if list.is_some() { writer.braces_if_any(true, signal) } else { signal(writer) }
                });
            }
            AuditItem::DigitMap(name) => {
                self.assign(Token::DigitMap);
                self.text(name.as_str());
            }
            AuditItem::Statistic(name) => self.audit_statistic(name),
            AuditItem::Package(package) => {
                self.token(Token::Packages);
                self.line(|writer| writer.package_version(package));
            }
        }
    }

    fn audit_statistic(&mut self, name: &ItemName) {
        self.token(Token::Statistics);
        self.line(|writer| writer.text(name.as_str()));
    }

    fn audit_media(&mut self, media: &AuditMedia) {
        self.token(Token::Media);
        self.line(|writer| {
            if media.service_state.is_some() || media.buffer || !media.state_properties.is_empty() {
                writer.flag(Token::TerminationState, true);
                writer.line(|writer| {
                    writer.each(&media.state_properties, Self::audit_property);
                    writer.flag(Token::Buffer, media.buffer);
                    writer.selection(Token::ServiceStates, media.service_state);
                });
            }
            for stream in &media.streams {
                writer.in_stream(stream.id, |writer| writer.audit_stream_parts(stream));
            }
        });
    }

    fn audit_stream_parts(&mut self, stream: &AuditStream) {
        if stream.mode.is_some()
            || stream.reserve_value
            || stream.reserve_group
            || !stream.properties.is_empty()
        {
            self.flag(Token::LocalControl, true);
            self.line(|writer| {
                writer.selection(Token::Mode, stream.mode);
                writer.flag(Token::ReservedValue, stream.reserve_value);
                writer.flag(Token::ReservedGroup, stream.reserve_group);
                writer.each(&stream.properties, Self::audit_property);
            });
        }
        self.sdp(Token::Local, stream.local.as_ref());
        self.sdp(Token::Remote, stream.remote.as_ref());
        self.each(stream.statistic.as_slice(), Self::audit_statistic);
    }

    fn audit_property(&mut self, property: &PropertyAudit) {
        self.text(property.name.as_str());
        property.select.iter().for_each(|value| self.parameter_value(value));
    }

    fn selection(&mut self, token: Token, select: Option<Select<impl Keyword>>) {
        self.flag(token, select.is_some());
        let (sign, value) = match select {
            Some(Select::Equal(value)) => (b'=', value),
            Some(Select::NotEqual(value)) => (b'#', value),
            Some(Select::Any) | None => return,
        };
        self.relation(sign);
        self.keyword(value);
    }
}
