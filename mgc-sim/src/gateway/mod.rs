//! The gateway as a plain value: an input and the time go in, and [`Output`]s come out. It does no I/O and
//! reads no clock.

mod armed;
mod audit;
mod cache;
mod change;
mod clock;
mod command;
mod context;
pub(crate) mod data_block;
mod detection;
mod dialling;
mod digits;
mod endpoint;
mod events;
mod execute;
mod failover;
mod forms;
mod incoming;
mod line;
mod media_path;
mod meter;
mod outgoing;
mod party;
mod phone;
mod r2;
mod rtp;
pub(crate) mod schema;
mod screen;
mod segment;
mod service;
mod signals;
mod store;
mod stream;
mod termination;
mod timers;
mod trunk;

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::ops;
use std::time::Duration;

use mgc_core::ber::Codec;
use mgc_core::message::ErrorDescriptor;
use mgc_core::message::{ErrorCode, Message, Transaction, Verb, Version};
use mgc_core::text;
use mgc_core::transport::Packet;

pub(crate) use armed::{ArmedEvent, Program};
pub(crate) use digits::{Definition, TONE_MILLISECONDS};
pub(crate) use line::Line;
pub(crate) use media_path::Origin;
pub(crate) use meter::Rate;
pub(crate) use phone::PhoneRecord;
pub(crate) use r2::{EventMap, LineSignal, SignalMap, values};
pub(crate) use rtp::{MediaBlock, T38, is_t38};
pub(crate) use store::{Index, Store};
pub(crate) use termination::{Kind, Termination};
pub(crate) use timers::Slot;
pub(crate) use trunk::{Pulse, Trunk, WINK, Wire};

use self::schema::{Catalogue, Realized};
use self::timers::{Timer, Timers};
use crate::config::Config;
use crate::error::Refusal;
use crate::lack::{Lack, Refusing};
use crate::perception::{Moment, Perception};

pub(crate) enum Output {
    Send(Packet),
    Perceived(Index, Perception),
    /// Something about this termination may look or sound different now.
    Changed(Index),
    /// For the gateway at the far end of this circuit.
    Wire(Index, Wire),
    /// The register of the exchange on this circuit signals end to end, through the speech path.
    Through(Index),
    /// This termination has played a key outwards.
    Key(Index, char),
    /// An RTP termination sends to another address than before.
    Route {
        sender: Index,
        from: Option<SocketAddr>,
        to: Option<SocketAddr>,
    },
}

pub(crate) struct Gateway {
    pub(crate) config: Config,
    pub(crate) store: Store,
    pub(crate) outputs: Vec<Output>,
    pub(crate) refusals: VecDeque<Refusal>,
    /// Commands that are to fail, oldest first.
    pub(crate) injected: VecDeque<(Verb, ErrorCode)>,
    /// How every request is refused, and until when.
    passing: Option<(Refusing, Duration)>,
    catalogue: Catalogue,
    media: MediaBlock,
    /// Time since the start.
    now: Duration,
    /// When the clock read `config.clock`, unless it is stopped.
    clock_runs_since: Option<Duration>,
    random: fastrand::Rng,
    timers: Timers,
    detected: VecDeque<detection::Detected>,
    incoming: incoming::Incoming,
    outgoing: outgoing::Outgoing,
    association: service::Association,
}

impl Gateway {
    pub(crate) fn new(config: Config, catalogue: Catalogue, store: Store, media: MediaBlock) -> Self {
        let mut gateway = Self {
            store,
            catalogue,
            media,
            outputs: Vec::new(),
            refusals: VecDeque::new(),
            injected: VecDeque::new(),
            passing: None,
            now: Duration::ZERO,
            clock_runs_since: Some(Duration::ZERO),
            random: fastrand::Rng::with_seed(config.seed),
            timers: Timers::default(),
            detected: VecDeque::new(),
            incoming: incoming::Incoming::default(),
            outgoing: outgoing::Outgoing::default(),
            association: service::Association::new(&config),
            config,
        };
        if gateway.config.registers {
            gateway.register_after_boot();
        }
        gateway
    }

    /// The one way in: runs the timers that are due by `now`, then `input`, then all that follows from it.
    pub(crate) fn step<T>(&mut self, now: Duration, input: impl FnOnce(&mut Self) -> T) -> T {
        while let Some((id, timer)) = self.timers.pop_due(now) {
            self.now = self.now.max(id.deadline());
            match timer {
                Timer::Termination(index, slot, action) => {
                    self[index].timers.retain(|(other, _)| *other != slot);
                    action(self, index);
                }
                Timer::Signal(index) => self.continue_signal(index, id),
                Timer::Wire(index, wire) => self.arrive(index, wire),
                Timer::Exchange(index, wire) => self.exchange_hears(index, wire),
                Timer::Retransmit(transaction) => self.retransmit(transaction),
                Timer::Execute(key) => self.finish_slow_request(&key),
                Timer::Segments(key) => self.repeat_segments(key),
            }
            self.settle();
            self.send_requests();
        }
        self.now = self.now.max(now);
        let result = input(self);
        self.settle();
        self.send_requests();
        result
    }

    /// When [`step`](Self::step) has something to do without an input.
    pub(crate) fn deadline(&self) -> Option<Duration> {
        self.timers.deadline()
    }

    fn packages(&self, index: Index) -> Realized<'_> {
        self.catalogue.on(self[index].class())
    }

    fn encode(&self, version: Version, transaction: Transaction) -> Vec<u8> {
        self.encode_message(&Message::new(version, self.config.mid.clone(), vec![transaction]))
    }

    fn codec(&self) -> Option<Codec<'_>> {
        self.config.binary.as_ref().map(|(registry, names)| Codec::new(registry, names))
    }

    /// What has no binary form is sent as an error that says so.
    fn encode_message(&self, message: &Message) -> Vec<u8> {
        let Some(codec) = self.codec() else {
            let mut text = text::encode(message, self.config.style);
            if self.lacks(None, &Lack::ActionComma) {
                forms::drop_action_commas(&mut text);
            }
            return text;
        };
        let failure = |error: mgc_core::ber::Error| {
            let error = ErrorDescriptor::new(error.code(), &error.to_string());
            codec.encode(&Message::error(message.version, message.mid.clone(), error))
        };
        codec.encode(message).or_else(failure).unwrap_or_default()
    }

    fn send(&mut self, peer: SocketAddr, data: Vec<u8>) {
        self.outputs.push(Output::Send(Packet::new(peer, data)));
    }

    fn perceive(&mut self, index: Index, perception: Perception) {
        if perception == Perception::Answered {
            self.note(index, Moment::SawAnswer);
        }
        self.outputs.push(Output::Perceived(index, perception));
    }

    /// Notes a change to a termination, which the others in its context may hear.
    fn touch(&mut self, index: Index) {
        match self.store.context(self[index].context) {
            Some(context) => self.outputs.extend(context.members.iter().copied().map(Output::Changed)),
            None => self.outputs.push(Output::Changed(index)),
        }
    }
}

impl ops::Index<Index> for Gateway {
    type Output = Termination;

    fn index(&self, index: Index) -> &Termination {
        self.store.get(index)
    }
}

impl ops::IndexMut<Index> for Gateway {
    fn index_mut(&mut self, index: Index) -> &mut Termination {
        self.store.get_mut(index)
    }
}
