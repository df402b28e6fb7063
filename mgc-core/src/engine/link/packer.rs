//! Packs transactions into as few messages as a gateway allows.

use std::net::SocketAddr;

use crate::message::{Action, Mid, Transaction, Version};
use crate::text::{self, Style};
use crate::transport::Packet;

/// Where a message goes and which version it claims. Transactions share a message only if this is equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine) struct Envelope {
    pub(in crate::engine) peer: SocketAddr,
    pub(in crate::engine) version: Version,
}

pub(in crate::engine) struct Packer<'a> {
    mid: &'a Mid,
    style: Style,
    max_transactions: usize,
    max_size: usize,
    /// The message being filled, and how many transactions it has.
    open: Option<(Envelope, usize)>,
    pub(in crate::engine) packets: Vec<Packet>,
}

impl<'a> Packer<'a> {
    pub(in crate::engine) fn new(
        mid: &'a Mid,
        style: Style,
        max_transactions: usize,
        max_size: usize,
    ) -> Self {
        Self { mid, style, max_transactions, max_size, open: None, packets: Vec::new() }
    }

    pub(in crate::engine) fn transaction(&mut self, envelope: Envelope, transaction: &Transaction) {
        let style = self.style;
        self.add(envelope, |buffer| text::write_transaction(transaction, envelope.version, style, buffer));
    }

    pub(in crate::engine) fn request(&mut self, envelope: Envelope, id: u32, actions: &[Action]) {
        let style = self.style;
        self.add(envelope, |buffer| text::write_request(id, actions, envelope.version, style, buffer));
    }

    /// Nothing more goes into the present message.
    pub(in crate::engine) fn close(&mut self) {
        self.open = None;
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
        let mut data = Vec::with_capacity(512);
        text::write_header(envelope.version, self.mid, self.style, &mut data);
        write(&mut data);
        self.packets.push(Packet::new(envelope.peer, data));
        self.open = Some((envelope, 1));
    }
}
