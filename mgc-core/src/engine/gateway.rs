//! What is kept for each gateway.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use hashbrown::HashTable;
use rustc_hash::{FxHashMap, FxHashSet};
use tokio::sync::mpsc;

use super::custody::BlockSupport;
use super::inventory::Inventory;
use super::link::{Envelope, Format, Replies, Requests};
use super::meters::GatewayMeters;
use super::termination::{Unit, Work};
use super::throttle::Throttle;
use super::{CallKey, ConnectionKey, Core, GatewayKey, PortKey, Ports, Time, TimerKey, Waiter};
use crate::ber::Codec;
use crate::call::block::Peer;
use crate::controller::{GatewayInfo, mid_key};
use crate::limits::MAX_WAITING_REQUESTS;
use crate::message::{Action, ContextId, Reply, Transaction, Version};
use crate::package::Registry;
use crate::text::Style;
use crate::{EmptySignals, Encoding, Error, GatewayCounters, GatewayEvent, GatewayStatus, Profile};

/// Whether the gateway answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Contact {
    Never,
    Up,
    Lost,
}

/// What a gateway has announced, of itself or of a termination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Service {
    In,
    Draining,
    Out,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum GatewayTimer {
    /// The earliest timer of the transaction layer.
    Transactions,
    Heartbeat,
    /// The gateway has not seen our ServiceChange reply yet, so commands wait.
    Pause,
    /// The delay of a Graceful or Restart on ROOT.
    ServiceDelay,
    /// Answered calls are kept on a lost gateway.
    KeepCalls,
}

/// What a transaction was sent for.
#[derive(Debug)]
pub(super) enum Purpose {
    Probe,
    Raw {
        is_recovery: bool,
        waiter: Waiter<Reply>,
        since: Time,
    },
    Work(Work),
    /// The audit of one group's packages.
    Packages(usize),
}

/// Which spelling of an empty Signals descriptor is in use.
#[derive(Debug)]
pub(super) struct Spelling {
    braces: bool,
    /// It is configured, or the gateway has accepted it.
    pub(super) certain: bool,
    changed: Option<Time>,
}

impl Spelling {
    /// After a syntax error: whether the other spelling is worth a try. Errors that were already on their
    /// way do not change it back.
    pub(super) fn try_other(&mut self, now: Time) -> bool {
        if !self.certain && self.changed.is_none_or(|changed| now - changed > Duration::from_secs(1)) {
            (self.braces, self.changed) = (!self.braces, Some(now));
        }
        !self.certain
    }
}

pub(super) struct GatewayState {
    pub(super) info: Arc<GatewayInfo>,
    pub(super) transport: usize,
    pub(super) configured: SocketAddr,
    /// Where requests go.
    pub(super) address: SocketAddr,
    pub(super) version: Version,
    /// The encoding of its last message, or until then that of its profile.
    pub(super) is_binary: bool,
    pub(super) spelling: Spelling,
    pub(super) transactions_per_message: usize,

    pub(super) contact: Contact,
    pub(super) service: Service,
    /// It has shown that it has our reply to its last registration.
    pub(super) registration_confirmed: bool,
    pub(super) probing: bool,
    pub(super) last_heard: Time,
    pub(super) last_sent: Time,
    /// Messages refused in quick succession, and the time of the last.
    pub(super) refusals: (u32, Time),
    pub(super) timers: [Option<Time>; 5],

    pub(super) requests: Requests<Purpose>,
    pub(super) replies: Replies,
    /// Replies and acknowledgements of segments that go out at the end of this turn.
    pub(super) answers: Vec<(Envelope, Transaction)>,
    /// What calls need goes ahead of setting up idle terminations.
    pub(super) urgent: VecDeque<Unit>,
    pub(super) bulk: VecDeque<Unit>,
    pub(super) raw: VecDeque<(Vec<Action>, Waiter<Reply>, Time, bool)>,
    pub(super) stirred: bool,
    /// A Notify of its has named a context, so one that names none means it.
    pub(super) names_contexts: bool,

    pub(super) lacking: Vec<crate::dialect::Form>,
    pub(super) inventory: Inventory,
    pub(super) throttle: Throttle,
    pub(super) groups: Vec<Ports>,
    /// By the hash of their ids, which are not kept twice; see [`Core::port_named`].
    pub(super) ports: HashTable<PortKey>,
    pub(super) contexts: FxHashMap<ContextId, ConnectionKey>,
    pub(super) calls: FxHashSet<CallKey>,
    /// Terminations that are up and whose state is not known yet.
    pub(super) unsettled: usize,
    pub(super) closed_gates: usize,
    pub(super) is_summoned: bool,
    pub(super) blocks: BlockSupport,
    /// What the blocks of other gateways call it.
    pub(super) tag: u64,
    pub(super) ready_waiters: Vec<Waiter<()>>,
    subscribers: Vec<mpsc::Sender<GatewayEvent>>,
    pub(super) counters: GatewayCounters,
    pub(super) meters: GatewayMeters,
}

impl GatewayState {
    pub(super) fn profile(&self) -> &Profile {
        &self.info.config.profile
    }

    fn style(&self) -> Style {
        let style = if self.profile().encoding == Encoding::Pretty { Style::PRETTY } else { Style::COMPACT };
        style.braces_on_empty_signals(self.spelling.braces)
    }

    pub(super) fn format<'a>(&self, registry: &'a Registry, info: &'a GatewayInfo) -> Format<'a> {
        match self.is_binary {
            true => Format::Binary(Codec::new(registry, &info.config.profile.binary_names)),
            false => Format::Text(self.style()),
        }
    }

    pub(super) fn believes(&self, transport: usize, peer: SocketAddr) -> bool {
        let is = |known: SocketAddr| {
            known.ip() == peer.ip() && (self.info.config.any_port || known.port() == peer.port())
        };
        transport == self.transport && (is(self.configured) || is(self.address))
    }

    pub(super) fn status(&self) -> GatewayStatus {
        match (self.contact, self.service) {
            (Contact::Never, _) => GatewayStatus::Contacting,
            (_, Service::Out) => GatewayStatus::OutOfService,
            (Contact::Lost, _) => GatewayStatus::Lost,
            (Contact::Up, Service::Draining) => GatewayStatus::Draining,
            (Contact::Up, Service::In) => GatewayStatus::InService,
        }
    }

    /// Whether commands can reach it.
    pub(super) fn is_reachable(&self) -> bool {
        self.contact == Contact::Up && self.service != Service::Out
    }

    /// Whether a stop has nothing more to wait for.
    pub(super) fn is_quiet(&self) -> bool {
        !self.is_reachable() || self.contexts.is_empty() && !self.has_commands()
    }

    /// Whether anything but a heartbeat waits to be sent or answered.
    pub(super) fn has_commands(&self) -> bool {
        self.is_reachable() && (!self.urgent.is_empty() || self.requests.len() > usize::from(self.probing))
    }

    pub(super) fn port_keys(&self) -> impl Iterator<Item = PortKey> + use<> {
        self.groups
            .clone()
            .into_iter()
            .flat_map(|ports| (0..ports.count()).map(move |index| ports.key(index)))
    }

    pub(super) fn has_subscribers(&self) -> bool {
        !self.subscribers.is_empty()
    }

    pub(super) fn publish(&mut self, event: &GatewayEvent) {
        self.subscribers.retain(|subscriber| {
            let result = subscriber.try_send(event.clone());
            self.counters.events_dropped +=
                u64::from(matches!(result, Err(mpsc::error::TrySendError::Full(_))));
            !subscriber.is_closed()
        });
    }

    pub(super) fn publish_status(&mut self) {
        let status = self.status();
        if self.info.set_standing(status, self.version) != status {
            match status {
                GatewayStatus::Lost => {
                    tracing::warn!(gateway = &*self.info.name, "the gateway does not answer")
                }
                _ => tracing::info!(gateway = &*self.info.name, ?status, version = self.version.0, "gateway"),
            }
            self.publish(&GatewayEvent::Status(status));
        }
    }

    pub(super) fn no_reply(&self) -> Error {
        Error::NoReply { gateway: self.info.name.clone() }
    }
}

impl Core {
    pub(crate) fn add_gateway(&mut self, info: Arc<GatewayInfo>, address: SocketAddr, transport: usize) {
        let (key, mid, profile) = (info.key, mid_key(&info.config.mid), &info.config.profile);
        let spelling = Spelling {
            braces: profile.empty_signals == EmptySignals::Braces,
            certain: profile.empty_signals != EmptySignals::Adaptive,
            changed: None,
        };
        self.gateways.push(GatewayState {
            transport,
            configured: address,
            address,
            version: Version::V1,
            is_binary: profile.encoding == Encoding::Ber,
            spelling,
            transactions_per_message: profile.transactions_per_message,
            contact: Contact::Never,
            service: Service::In,
            registration_confirmed: false,
            probing: false,
            last_heard: Time::START,
            last_sent: Time::START,
            refusals: (0, Time::START),
            timers: [None; 5],
            requests: Requests::new(profile.timing, &mut self.rng),
            replies: Replies::default(),
            answers: Vec::new(),
            urgent: VecDeque::new(),
            bulk: VecDeque::new(),
            raw: VecDeque::new(),
            stirred: false,
            names_contexts: false,
            lacking: Vec::new(),
            inventory: Inventory::default(),
            throttle: Throttle::OPEN,
            groups: Vec::new(),
            ports: HashTable::new(),
            contexts: FxHashMap::default(),
            calls: FxHashSet::default(),
            unsettled: 0,
            closed_gates: 0,
            is_summoned: false,
            blocks: BlockSupport::Unknown,
            tag: Peer::gateway_tag(&mid),
            ready_waiters: Vec::new(),
            subscribers: Vec::new(),
            counters: GatewayCounters::default(),
            meters: GatewayMeters::new(&info.name),
            info,
        });
        self.by_address.entry(address).or_insert(key);
        self.by_mid.insert(mid.clone(), key);
        self.accept_applicant(key, &mid);
        if self.gateways[key].contact == Contact::Never && !self.gateways[key].info.config.is_passive {
            self.probe(key);
        }
    }

    /// Has the gateway looked at when this turn ends.
    pub(super) fn stir(&mut self, key: GatewayKey) {
        if !std::mem::replace(&mut self.gateways[key].stirred, true) {
            self.stirred.push(key);
        }
    }

    pub(super) fn set_gateway_timer(
        &mut self,
        key: GatewayKey,
        timer: GatewayTimer,
        after: Option<Duration>,
    ) {
        let slot = &mut self.gateways[key].timers[timer as usize];
        self.timers.set(TimerKey::Gateway(key, timer), slot, after.map(|after| self.now + after));
    }

    pub(super) fn start_request(&mut self, key: GatewayKey, purpose: Purpose, actions: Vec<Action>) {
        let gateway = &mut self.gateways[key];
        gateway.counters.requests_sent += 1;
        self.work_in_flight += usize::from(matches!(purpose, Purpose::Work(_)));
        gateway.requests.start(purpose, actions, self.now);
        self.stir(key);
    }

    pub(crate) fn send_raw(&mut self, key: GatewayKey, actions: Vec<Action>, waiter: Waiter<Reply>) {
        let raw = &mut self.gateways[key].raw;
        if raw.len() < MAX_WAITING_REQUESTS {
            raw.push_back((actions, waiter, self.now, false));
            self.stir(key);
        } else {
            waiter.send(Err(Error::Overloaded)).ok();
        }
    }

    /// The same, after withdrawing recovery's requests for which nobody waits any more.
    pub(crate) fn send_for_recovery(&mut self, key: GatewayKey, action: Action, waiter: Waiter<Reply>) {
        let gateway = &mut self.gateways[key];
        gateway.raw.retain(|(_, waiter, _, is_recovery)| !is_recovery || !waiter.is_closed());
        gateway
            .requests
            .abandon(|it| matches!(it, Purpose::Raw { waiter, is_recovery: true, .. } if waiter.is_closed()));
        gateway.raw.push_back((vec![action], waiter, self.now, true));
        self.stir(key);
    }

    pub(crate) fn subscribe(&mut self, key: GatewayKey, subscriber: mpsc::Sender<GatewayEvent>) {
        let subscribers = &mut self.gateways[key].subscribers;
        subscribers.retain(|subscriber| !subscriber.is_closed());
        subscribers.push(subscriber);
    }

    pub(crate) fn when_ready(&mut self, key: GatewayKey, waiter: Waiter<()>) {
        let waiters = &mut self.gateways[key].ready_waiters;
        waiters.retain(|waiter| !waiter.is_closed());
        waiters.push(waiter);
        self.stir(key);
    }

    pub(crate) fn packages(&self, key: GatewayKey) -> crate::Packages {
        self.gateways[key].inventory.found.clone()
    }

    pub(crate) fn gateway_counters(&self, key: GatewayKey) -> GatewayCounters {
        let gateway = &self.gateways[key];
        GatewayCounters {
            retransmissions: gateway.requests.retransmissions,
            calls: gateway.calls.len(),
            contexts: gateway.contexts.len(),
            ..gateway.counters.clone()
        }
    }
}
