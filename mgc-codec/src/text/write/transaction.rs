//! Headers and transactions.

use std::net::IpAddr;

use super::Writer;
use crate::message::{
    Action, Authentication, Body, ErrorDescriptor, Message, Mid, Reply, Segment, Transaction, Value,
};
use crate::text::token::Token;

impl<const PRETTY: bool> Writer<'_, PRETTY> {
    pub(super) fn message(&mut self, message: &Message) {
        if let Some(authentication) = &message.authentication {
            self.authentication(authentication);
        }
        self.header(&message.mid);
        match &message.body {
            Body::Transactions(transactions) => transactions.iter().for_each(|it| self.transaction(it)),
            Body::Error(error) => {
                self.error(error);
                self.end_line();
            }
        }
    }

    fn end_line(&mut self) {
        if PRETTY {
            self.byte(b'\n');
        }
    }

    fn authentication(&mut self, Authentication { spi, sequence, data }: &Authentication) {
        self.assign(Token::Authentication);
        self.text(&format!("0x{spi:08X}:0x{sequence:08X}:0x{}\n", Value::octets(data).as_str()));
    }

    pub(super) fn header(&mut self, mid: &Mid) {
        self.token(Token::Megaco);
        self.byte(b'/');
        self.number(self.version.0);
        self.byte(b' ');
        self.mid(mid);
        self.byte(b'\n');
    }

    pub(super) fn mid(&mut self, mid: &Mid) {
        let port = match mid {
            Mid::Ip(IpAddr::V4(ip), port) => {
                for (before, octet) in b"[...".iter().zip(ip.octets()) {
                    self.byte(*before);
                    self.number(octet);
                }
                self.byte(b']');
                port
            }
            Mid::Domain(name, port) => {
                self.byte(b'<');
                self.text(name.as_str());
                self.byte(b'>');
                port
            }
            Mid::Device(name) => return self.text(name.as_str()),
            Mid::Ip(IpAddr::V6(_), _) | Mid::Mtp(_) => return self.text(&mid.to_string()),
        };
        if let Some(port) = *port {
            self.byte(b':');
            self.number(port);
        }
    }

    /// A segment's acknowledgement has no closing brace to part it from what follows.
    pub(super) fn separate(&mut self) {
        if !matches!(self.out.last(), Some(b'}' | b'\n')) {
            self.byte(b'\n');
        }
    }

    pub(super) fn transaction(&mut self, transaction: &Transaction) {
        self.separate();
        match transaction {
            Transaction::Request(request) => {
                return self.request((!request.id_missing).then_some(request.id), &request.actions);
            }
            Transaction::Reply(reply) => self.reply(reply),
            Transaction::Pending(id) => {
                self.assign(Token::Pending);
                self.number(*id);
                self.line(|_| {});
            }
            Transaction::Ack(ranges) => {
                self.token(Token::ResponseAck);
                self.line(|writer| {
                    writer.each(ranges, |writer, range| {
                        writer.number(range.first);
                        if range.last != range.first {
                            writer.byte(b'-');
                            writer.number(range.last);
                        }
                    });
                });
            }
            Transaction::SegmentAck(ack) => {
                self.assign(Token::Segment);
                self.number(ack.id);
                self.segment(ack.segment);
                // Erlang/OTP refuses a message in which anything, even a line end, follows the last one.
                return;
            }
        }
        self.end_line();
    }

    pub(super) fn request(&mut self, id: Option<u32>, actions: &[Action]) {
        self.separate();
        self.assign(Token::Transaction);
        id.into_iter().for_each(|id| self.number(id));
        self.block(|writer| writer.each(actions, Self::action));
        self.end_line();
    }

    fn reply(&mut self, reply: &Reply) {
        self.assign(Token::Reply);
        self.number(reply.id);
        if let Some(segment) = reply.segment {
            self.segment(segment);
        }
        self.block(|writer| {
            writer.flag(Token::ImmAckRequired, reply.ack_required);
            writer.each(&reply.actions, Self::action);
            writer.each(reply.error.as_slice(), Self::error);
        });
    }

    fn segment(&mut self, segment: Segment) {
        self.byte(b'/');
        self.number(segment.number);
        if segment.last {
            self.byte(b'/');
            self.token(Token::End);
        }
    }

    pub(super) fn error(&mut self, error: &ErrorDescriptor) {
        self.assign(Token::Error);
        self.number(error.code.0);
        self.line(|writer| writer.each(error.text.as_slice(), |writer, text| writer.quoted(text.as_str())));
    }
}
