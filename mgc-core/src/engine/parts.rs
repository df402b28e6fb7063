//! What all gateways share, and what the engine gives back.

use std::net::SocketAddr;
use std::sync::Arc;

use fastrand::Rng;
use mgc_codec::message::Mid;
use mgc_codec::package::Registry;
use mgc_codec::text::Draft;

use crate::calls::{Below, Calls, Mailbox};
use crate::contexts::Contexts;
use crate::model::{CallRecord, GatewayEvent, GatewayKey, GroupKey, Time};
use crate::terminations::Terminations;
use crate::transactions::Sender;

/// A message to send.
pub(crate) struct Outbound {
    pub(crate) transport: usize,
    pub(crate) peer: SocketAddr,
    pub(crate) data: Vec<u8>,
}

/// Something for the application.
pub(crate) enum Output {
    /// An incoming call.
    Offer(GroupKey, Arc<Mailbox>),
    /// One that has been turned down without an offer.
    Refused(Box<CallRecord>),
    Event(GatewayKey, GatewayEvent),
    /// An unknown gateway asks to register, from this address and on this transport.
    Applicant(Mid, SocketAddr, usize),
}

pub(super) struct Parts {
    pub(super) ports: Terminations,
    pub(super) contexts: Contexts,
    pub(super) calls: Calls,
    pub(super) registry: Registry,
    pub(super) sender: Sender,
    pub(super) draft: Draft,
    pub(super) rng: Rng,
    /// Transactions for lines, circuits and contexts that await a reply, on all gateways.
    pub(super) work_in_flight: usize,
    pub(super) outbox: Vec<Outbound>,
    pub(super) outputs: Vec<Output>,
}

impl Parts {
    pub(super) fn new(mid: Mid, registry: Registry, mut rng: Rng) -> Self {
        Self {
            ports: Terminations::new(&mut rng),
            contexts: Contexts::new(),
            calls: Calls::new(),
            registry,
            sender: Sender::new(mid),
            draft: Draft::default(),
            rng,
            work_in_flight: 0,
            outbox: Vec::new(),
            outputs: Vec::new(),
        }
    }

    pub(super) fn now(&self) -> Time {
        self.ports.now()
    }

    #[inline]
    pub(super) fn with_calls<T>(&mut self, work: impl FnOnce(&mut Calls, &mut Below<'_>) -> T) -> T {
        work(&mut self.calls, &mut Below { contexts: &mut self.contexts, ports: &mut self.ports })
    }

    /// Whether calls or machines have yet to hear of something.
    pub(super) fn has_undelivered(&self) -> bool {
        self.ports.has_inputs() || self.contexts.has_news()
    }
}
