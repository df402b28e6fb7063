//! The application's hold on a gateway.

use std::collections::HashSet;
use std::fmt;
use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, PoisonError};

use tokio::sync::mpsc;

use super::{GatewayConfig, GatewayCounters, GatewaySnapshot, Handle, Profile};
use crate::engine::GatewayKey;
use crate::limits::MAX_WAITING_EVENTS;
use crate::message::{
    Action, Command, ContextId, ErrorDescriptor, Mid, ObservedEvents, Reply, ServiceChange, TerminationId,
    Version,
};
use crate::{ConfigError, Error, text};

/// The most that a request may take in the pretty form, leaving room for the headers.
const MAX_REQUEST_SIZE: usize = 65_000;

/// Where a gateway stands with the controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GatewayStatus {
    /// It has neither registered nor answered yet.
    Contacting,
    /// It carries calls.
    InService,
    /// It has announced a graceful shutdown: calls go on, and no new one starts.
    Draining,
    /// It has said that it is out of service.
    OutOfService,
    /// It has stopped answering. Answered calls are kept for a while, and no new one starts.
    Lost,
}

/// Something that a gateway did, other than on a line or trunk that is attached.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GatewayEvent {
    /// Its status has changed.
    Status(GatewayStatus),
    /// It sent a ServiceChange, which has been answered and acted on.
    #[non_exhaustive]
    ServiceChange {
        /// ROOT, one termination, or a wildcard.
        termination: TerminationId,
        /// The parameters.
        change: Box<ServiceChange>,
    },
    /// It sent a Notify for ROOT, or for a termination that is in no group. Events of known packages are
    /// named under the package that defines them.
    #[non_exhaustive]
    Notify {
        /// The context that the termination is in.
        context: ContextId,
        /// The termination.
        termination: TerminationId,
        /// The events.
        observed: ObservedEvents,
    },
    /// It refused one of the controller's messages as a whole.
    Error(ErrorDescriptor),
    /// An audit has shown that it lacks a package which one of its groups needs.
    Lacks(super::MissingPackage),
}

/// A gateway's events, from the time of [`Gateway::events`] on.
#[derive(Debug)]
pub struct GatewayEvents(mpsc::Receiver<GatewayEvent>);

impl GatewayEvents {
    /// The next event; `None` once the controller has stopped. It is safe to cancel.
    pub async fn next(&mut self) -> Option<GatewayEvent> {
        self.0.recv().await
    }
}

/// What a gateway's handles and the engine share.
pub(crate) struct GatewayInfo {
    pub(crate) key: GatewayKey,
    pub(crate) name: Arc<str>,
    pub(crate) config: GatewayConfig,
    standing: Mutex<(GatewayStatus, Version)>,
    attached: Mutex<Attached>,
}

/// The ranges that groups have taken. Hashes stand for their ids, which would take three times the memory.
#[derive(Default)]
struct Attached {
    ranges: Vec<Box<str>>,
    hashes: HashSet<u64>,
}

impl Attached {
    fn hash(&self, id: &TerminationId) -> u64 {
        self.hashes.hasher().hash_one(id)
    }

    fn contains(&self, id: &TerminationId) -> bool {
        let holds = |range: &str| TerminationId::expand(range).is_ok_and(|ids| ids.contains(id));
        self.hashes.contains(&self.hash(id)) && self.ranges.iter().any(|range| holds(range))
    }
}

impl GatewayInfo {
    pub(super) fn new(key: GatewayKey, config: GatewayConfig) -> Self {
        let name = config.name.clone().unwrap_or_else(|| config.mid.to_string()).into();
        let standing = Mutex::new((GatewayStatus::Contacting, Version::V1));
        Self { key, name, config, standing, attached: Mutex::default() }
    }

    fn standing(&self) -> (GatewayStatus, Version) {
        *self.standing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives the status before.
    pub(crate) fn set_standing(&self, status: GatewayStatus, version: Version) -> GatewayStatus {
        let mut standing = self.standing.lock().unwrap_or_else(PoisonError::into_inner);
        std::mem::replace(&mut *standing, (status, version)).0
    }
}

/// A gateway that was added to a controller. Clones share it, and compare equal.
#[derive(Clone)]
pub struct Gateway {
    handle: Handle,
    info: Arc<GatewayInfo>,
}

impl Gateway {
    pub(crate) fn new(handle: Handle, info: Arc<GatewayInfo>) -> Self {
        Self { handle, info }
    }

    pub(crate) fn handle(&self) -> &Handle {
        &self.handle
    }

    pub(crate) fn key(&self) -> GatewayKey {
        self.info.key
    }

    pub(crate) fn shared_name(&self) -> Arc<str> {
        self.info.name.clone()
    }

    /// Takes terminations for a group: all of them, or none if one is taken.
    pub(super) fn reserve(&self, range: &str, ids: &[TerminationId]) -> Result<(), ConfigError> {
        let mut attached = self.info.attached.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(termination) = ids.iter().find(|id| attached.contains(id)).cloned() {
            return Err(ConfigError::AlreadyAttached { gateway: self.shared_name(), termination });
        }
        let hashes: Vec<u64> = ids.iter().map(|id| attached.hash(id)).collect();
        attached.hashes.extend(hashes);
        attached.ranges.push(range.into());
        Ok(())
    }

    /// What errors, logs and records call it.
    pub fn name(&self) -> &str {
        &self.info.name
    }

    /// Its mId.
    pub fn mid(&self) -> &Mid {
        &self.info.config.mid
    }

    /// The profile that it was added with.
    pub fn profile(&self) -> &Profile {
        &self.info.config.profile
    }

    /// Where it stands now.
    pub fn status(&self) -> GatewayStatus {
        self.info.standing().0
    }

    /// The protocol version in use; 1 until another is agreed.
    pub fn version(&self) -> Version {
        self.info.standing().1
    }

    /// Waits until the gateway is in service, and every line and circuit attached so far has been set up or
    /// found unusable. It waits for ever for a gateway that never answers; it is safe to cancel.
    pub async fn ready(&self) -> Result<(), Error> {
        let key = self.key();
        self.handle.ask(move |engine, waiter| engine.core.when_ready(key, waiter)).await
    }

    /// Subscribes to its events. A reader that falls [too far](MAX_WAITING_EVENTS) behind misses some.
    pub fn events(&self) -> GatewayEvents {
        let (key, (sender, receiver)) = (self.key(), mpsc::channel(MAX_WAITING_EVENTS));
        self.handle.submit_always(move |engine| engine.core.subscribe(key, sender));
        GatewayEvents(receiver)
    }

    /// Which packages its lines and circuits have, and lack. That is complete once it is [ready](Self::ready).
    pub async fn packages(&self) -> Result<super::Packages, Error> {
        let key = self.key();
        self.handle.ask(move |engine, waiter| drop(waiter.send(Ok(engine.core.packages(key))))).await
    }

    /// Its totals.
    pub async fn counters(&self) -> Result<GatewayCounters, Error> {
        let key = self.key();
        self.handle.query(move |engine| engine.core.gateway_counters(key)).await
    }

    /// What each of its lines and circuits is doing, at one instant. Nothing is sent.
    pub async fn snapshot(&self) -> Result<GatewaySnapshot, Error> {
        let key = self.key();
        self.handle.query(move |engine| engine.snapshot(key)).await
    }

    /// Sends any transaction, and gives the whole reply, errors included. It is retransmitted as needed and
    /// executed at most once. Dropping the future does not take the request back.
    ///
    /// The controller does not learn what the commands change. On an attached line or circuit, an Events or
    /// Signals descriptor replaces the controller's own; audits are always safe.
    pub fn transact(
        &self,
        actions: Vec<Action>,
    ) -> impl Future<Output = Result<Reply, Error>> + Send + use<> {
        let mut written = Vec::with_capacity(1000);
        text::write_request(0, &actions, Version::V3, text::Style::PRETTY, &mut written);
        let (key, size) = (self.key(), written.len());
        self.handle.ask(move |engine, waiter| match size {
            ..=MAX_REQUEST_SIZE => engine.core.send_raw(key, actions, waiter),
            _ => drop(waiter.send(Err(Error::TooLarge))),
        })
    }

    /// Sends one command as [`transact`](Self::transact) does, and turns an error in the reply into
    /// [`Error::Refused`].
    pub fn command(
        &self,
        context: ContextId,
        command: Command,
    ) -> impl Future<Output = Result<Reply, Error>> + Send + use<> {
        let (gateway, termination) = (self.shared_name(), command.termination().cloned());
        let reply = self.transact(vec![Action::new(context).with(command)]);
        async move {
            let reply = reply.await?;
            match reply.first_error().cloned() {
                Some(error) => Err(Error::Refused { gateway, termination, error }),
                None => Ok(reply),
            }
        }
    }
}

impl PartialEq for Gateway {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.info, &other.info)
    }
}

impl Eq for Gateway {}

impl fmt::Debug for Gateway {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gateway").field("name", &self.name()).field("status", &self.status()).finish()
    }
}
