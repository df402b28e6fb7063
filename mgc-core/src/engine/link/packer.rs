//! Packs transactions into as few messages as a gateway allows.

use std::net::SocketAddr;

use crate::ber;
use crate::message::{Action, Message, Mid, Request, Transaction, Version};
use crate::text::{self, Style};
use crate::transport::Packet;

/// Where a message goes and which version it claims. Transactions share a message only if this is equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine) struct Envelope {
    pub(in crate::engine) peer: SocketAddr,
    pub(in crate::engine) version: Version,
}

#[derive(Clone, Copy)]
pub(in crate::engine) enum Format<'a> {
    Text(Style),
    Binary(ber::Codec<'a>),
}

impl Format<'_> {
    /// `None` if it has no binary form.
    pub(in crate::engine) fn encode(self, message: &Message) -> Option<Vec<u8>> {
        match self {
            Self::Text(style) => Some(text::encode(message, style)),
            Self::Binary(codec) => codec.encode(message).ok(),
        }
    }
}

pub(in crate::engine) struct Packer<'a> {
    mid: &'a Mid,
    format: Format<'a>,
    max_transactions: usize,
    max_size: usize,
    /// The message being filled, and how many transactions it has. A binary one gets its header when it is closed.
    open: Option<(Envelope, usize)>,
    packets: Vec<Packet>,
    /// The requests that have no binary form.
    pub(in crate::engine) unwritten: Vec<(u32, ber::Error)>,
}

impl<'a> Packer<'a> {
    pub(in crate::engine) fn new(
        mid: &'a Mid,
        format: Format<'a>,
        max_transactions: usize,
        max_size: usize,
    ) -> Self {
        Self {
            mid,
            format,
            max_transactions,
            max_size,
            open: None,
            packets: Vec::new(),
            unwritten: Vec::new(),
        }
    }

    pub(in crate::engine) fn transaction(&mut self, envelope: Envelope, transaction: &Transaction) {
        match self.format {
            Format::Text(style) => self.add(envelope, |buffer| {
                text::write_transaction(transaction, envelope.version, style, buffer)
            }),
            Format::Binary(codec) => {
                let mut octets = Vec::new();
                match (codec.encode_transaction(envelope.version, transaction, &mut octets), transaction) {
                    (Ok(()), _) => self.add(envelope, |buffer| buffer.extend(&octets)),
                    (Err(error), Transaction::Request(request)) => self.unwritten.push((request.id, error)),
                    (Err(error), _) => tracing::warn!(%error, "a reply has no binary form"),
                }
            }
        }
    }

    pub(in crate::engine) fn request(&mut self, envelope: Envelope, id: u32, actions: &[Action]) {
        match self.format {
            Format::Text(style) => {
                self.add(envelope, |buffer| text::write_request(id, actions, envelope.version, style, buffer))
            }
            Format::Binary(_) => {
                self.transaction(envelope, &Transaction::Request(Request::new(id, actions.into())))
            }
        }
    }

    /// Nothing more goes into the present message.
    pub(in crate::engine) fn close(&mut self) {
        if let (Some((envelope, _)), Format::Binary(_), Some(packet)) =
            (self.open.take(), self.format, self.packets.last_mut())
        {
            packet.data = ber::wrap(envelope.version, self.mid, &packet.data);
        }
    }

    pub(in crate::engine) fn finish(&mut self) -> Vec<Packet> {
        self.close();
        std::mem::take(&mut self.packets)
    }

    pub(in crate::engine) fn has_room_in(&self, envelope: Envelope) -> bool {
        self.open.is_some_and(|(open, count)| open == envelope && count < self.max_transactions)
    }

    fn add(&mut self, envelope: Envelope, write: impl Fn(&mut Vec<u8>)) {
        if self.has_room_in(envelope)
            && let (Some(packet), Some((_, count))) = (self.packets.last_mut(), &mut self.open)
        {
            let before = packet.data.len();
            write(&mut packet.data);
            if packet.data.len() <= self.max_size {
                *count += 1;
                return;
            }
            packet.data.truncate(before);
        }
        self.close();
        let mut data = Vec::with_capacity(512);
        if let Format::Text(style) = self.format {
            text::write_header(envelope.version, self.mid, style, &mut data);
        }
        write(&mut data);
        self.packets.push(Packet::new(envelope.peer, data));
        self.open = Some((envelope, 1));
    }
}
