//! Packs transactions into as few messages as a gateway allows.

use std::net::SocketAddr;

use mgc_codec::ber;
use mgc_codec::message::{Action, Message, Mid, Request, Transaction, Version};
use mgc_codec::text::{self, Draft, Style};

/// Where a message goes and which version it claims. Transactions share a message only if this is equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Envelope {
    pub(crate) peer: SocketAddr,
    pub(crate) version: Version,
}

/// The actions of a request.
#[derive(Debug)]
pub(crate) enum Body {
    /// From a [`Draft`], with whether an empty Signals descriptor in it has braces.
    Compact(Box<[u8]>, bool),
    Actions(Vec<Action>),
}

#[derive(Clone, Copy)]
pub(crate) enum Format<'a> {
    Compact,
    Pretty,
    Binary(ber::Codec<'a>),
}

impl Format<'_> {
    fn style(self) -> Style {
        if matches!(self, Self::Pretty) { Style::PRETTY } else { Style::COMPACT }
    }

    /// `None` if it has no binary form.
    pub(crate) fn encode(self, message: &Message) -> Option<Vec<u8>> {
        match self {
            Self::Binary(codec) => codec.encode(message).ok(),
            _ => Some(text::encode(message, self.style())),
        }
    }
}

/// The controller's mId, with the compact header of each version.
pub(crate) struct Sender {
    mid: Mid,
    headers: [Vec<u8>; 3],
}

impl Sender {
    pub(crate) fn new(mid: Mid) -> Self {
        let header = |version| text::encode(&Message::new(version, mid.clone(), Vec::new()), Style::COMPACT);
        Self { headers: [Version::V1, Version::V2, Version::V3].map(header), mid }
    }

    pub(crate) fn mid(&self) -> &Mid {
        &self.mid
    }
}

pub(crate) struct Packer<'a, F> {
    sender: &'a Sender,
    format: Format<'a>,
    max_transactions: usize,
    max_size: usize,
    /// The message being filled, and how many transactions it has. A binary one gets its header when it is closed.
    open: Option<(Envelope, usize)>,
    data: Vec<u8>,
    has_packed: bool,
    send: F,
}

impl<'a, F: FnMut(SocketAddr, Vec<u8>)> Packer<'a, F> {
    pub(crate) fn new(
        sender: &'a Sender,
        format: Format<'a>,
        max_transactions: usize,
        max_size: usize,
        send: F,
    ) -> Self {
        Self {
            sender,
            format,
            max_transactions,
            max_size,
            open: None,
            data: Vec::new(),
            has_packed: false,
            send,
        }
    }

    /// Whether any message has had several transactions.
    pub(crate) fn has_packed(&self) -> bool {
        self.has_packed
    }

    /// Tells whether it follows another transaction in its message.
    pub(super) fn transaction(
        &mut self,
        envelope: Envelope,
        transaction: &Transaction,
        braces: bool,
    ) -> Result<bool, ber::Error> {
        let style = self.format.style().braces_on_empty_signals(braces);
        let Format::Binary(codec) = self.format else {
            return Ok(self.add(envelope, |buffer| {
                text::write_transaction(transaction, envelope.version, style, buffer)
            }));
        };
        let mut octets = Vec::new();
        codec.encode_transaction(envelope.version, transaction, &mut octets)?;
        Ok(self.add(envelope, |buffer| buffer.extend(&octets)))
    }

    /// The same. `braces` is for a body that does not say how it writes an empty Signals descriptor.
    pub(super) fn request(
        &mut self,
        envelope: Envelope,
        id: u32,
        body: &Body,
        braces: bool,
    ) -> Result<bool, ber::Error> {
        let (actions, braces) = match (body, self.format) {
            (Body::Compact(actions, _), Format::Compact) => {
                return Ok(self.add(envelope, |buffer| Draft::write_transaction(true, id, actions, buffer)));
            }
            (Body::Compact(actions, braces), _) => {
                let mut message = b"!/3 m ".to_vec();
                Draft::write_transaction(true, id, actions, &mut message);
                let read = text::decode(&message)
                    .inspect_err(|error| tracing::error!(%error, "a command cannot be written"));
                let request = read.as_ref().ok().and_then(|message| message.transactions().first());
                return request.map_or(Ok(false), |request| self.transaction(envelope, request, *braces));
            }
            (Body::Actions(actions), _) => (actions.clone(), braces),
        };
        self.transaction(envelope, &Transaction::Request(Request::new(id, actions)), braces)
    }

    /// Nothing more goes into the present message.
    pub(super) fn close(&mut self) {
        if let Some((envelope, _)) = self.open.take() {
            let data = std::mem::take(&mut self.data);
            let is_binary = matches!(self.format, Format::Binary(_));
            (self.send)(
                envelope.peer,
                if is_binary { ber::wrap(envelope.version, &self.sender.mid, &data) } else { data },
            );
        }
    }

    pub(super) fn has_room_in(&self, envelope: Envelope) -> bool {
        self.open.is_some_and(|(open, count)| open == envelope && count < self.max_transactions)
    }

    fn add(&mut self, envelope: Envelope, write: impl Fn(&mut Vec<u8>)) -> bool {
        if self.has_room_in(envelope)
            && let Some((_, count)) = &mut self.open
        {
            let before = self.data.len();
            write(&mut self.data);
            if self.data.len() <= self.max_size {
                (*count, self.has_packed) = (*count + 1, true);
                return true;
            }
            self.data.truncate(before);
        }
        self.close();
        self.data = Vec::with_capacity(640);
        match (self.format, self.sender.headers.get(usize::from(envelope.version.0).wrapping_sub(1))) {
            (Format::Binary(_), _) => {}
            (Format::Compact, Some(header)) => self.data.extend_from_slice(header),
            _ => text::write_header(envelope.version, &self.sender.mid, self.format.style(), &mut self.data),
        }
        write(&mut self.data);
        self.open = Some((envelope, 1));
        false
    }
}
