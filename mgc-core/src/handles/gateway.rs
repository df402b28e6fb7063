//! The application's hold on a gateway.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use mgc_codec::message::{Action, Command, ContextId, Mid, Reply, Version};
use mgc_codec::text;
use tokio::sync::mpsc;

use super::host::Host;
use super::queue::{Handle, Job};
use crate::dialect::check_lacks;
use crate::engine::GatewayRef;
use crate::limits::{MAX_WAITING_EVENTS, MAX_WAITING_JOBS};
use crate::model::{
    ConfigError, Error, GatewayConfig, GatewayCounters, GatewayEvent, GatewayInfo, GatewayKey,
    GatewaySnapshot, GatewayStatus, Packages, Profile, Waiter,
};

/// The most that a request may take in the pretty form, leaving room for the headers.
const MAX_REQUEST_SIZE: usize = 65_000;

/// A waiter that is dropped with what it waits for would tell its handle that the controller has stopped.
pub(super) fn removed_if<T>(result: Result<T, Error>, is_removed: bool) -> Result<T, Error> {
    result.map_err(|error| if is_removed && error == Error::Stopped { Error::Removed } else { error })
}

/// A gateway's events, from the time of [`Gateway::events`] on.
#[derive(Debug)]
pub struct GatewayEvents(mpsc::Receiver<GatewayEvent>);

impl GatewayEvents {
    /// The next event; `None` once the gateway has been removed or the controller has stopped. It is safe to cancel.
    pub async fn next(&mut self) -> Option<GatewayEvent> {
        self.0.recv().await
    }
}

/// A gateway that was added to a controller. Clones share it, and compare equal.
#[derive(Clone)]
pub struct Gateway {
    handle: Handle,
    info: Arc<GatewayInfo>,
}

/// What becomes of the calls when a controller stops, or a gateway is [removed](Gateway::remove).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shutdown {
    /// Releases every call, and waits up to ten seconds for the gateways to confirm.
    ClearCalls,
    /// Stops at once and sends nothing more, so the calls stay up on their gateways.
    LeaveCalls,
}

impl Gateway {
    pub(super) fn new(handle: Handle, info: Arc<GatewayInfo>) -> Self {
        Self { handle, info }
    }

    pub(super) fn add(handle: &Handle, config: GatewayConfig) -> Result<Self, ConfigError> {
        config.profile.check()?;
        check_lacks(&config.profile)?;
        let address = config.address.ok_or_else(|| ConfigError::NoAddress(config.mid.clone()))?;
        let find = |name: &String| {
            let position = handle.transports().iter().position(|(known, _)| known == name);
            position.ok_or_else(|| ConfigError::UnknownTransport(name.clone()))
        };
        let transport = config.transport.as_ref().map_or(Ok(0), find)?;
        handle.add(|directory| {
            let info = Arc::new(GatewayInfo::new(directory.add_gateway(&config)?, config));
            Ok((
                Self::new(handle.clone(), info.clone()),
                Job::other(move |host| host.core().add_gateway(info, address, transport)),
            ))
        })
    }

    pub(super) fn handle(&self) -> &Handle {
        &self.handle
    }

    pub(super) fn info(&self) -> &Arc<GatewayInfo> {
        &self.info
    }

    /// Submits a job that is run only if the gateway is still there, since its key may be another's by then.
    pub(super) fn ask_within<T, F>(
        &self,
        limit: usize,
        job: F,
    ) -> impl Future<Output = Result<T, Error>> + Send + use<T, F>
    where
        T: Send + 'static,
        F: FnOnce(&mut Host, GatewayKey, Waiter<T>) + Send + 'static,
    {
        let (info, own) = (self.info.clone(), self.info.clone());
        let result = self.handle.ask_within(limit, move |host, waiter| {
            if let Some(key) = info.live_key() {
                job(host, key, waiter);
            }
        });
        async move { removed_if(result.await, own.live_key().is_none()) }
    }

    pub(super) async fn query<T: Send + 'static>(
        &self,
        read: impl FnOnce(&mut Host, GatewayKey) -> T + Send + 'static,
    ) -> Result<T, Error> {
        self.ask_within(MAX_WAITING_JOBS, |host, key, waiter| waiter.send(Ok(read(host, key)))).await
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
        self.info.state().0
    }

    /// The protocol version in use; 1 until another is agreed.
    pub fn version(&self) -> Version {
        self.info.state().1
    }

    /// Waits until the gateway is in service, and every line and circuit attached so far has been set up or
    /// found unusable. It waits for ever for a gateway that never answers; it is safe to cancel.
    pub async fn ready(&self) -> Result<(), Error> {
        self.ask_within(MAX_WAITING_JOBS, |host, key, waiter| host.core().when_ready(key, waiter)).await
    }

    /// Subscribes to its events. A reader that falls [too far](MAX_WAITING_EVENTS) behind misses some.
    pub fn events(&self) -> GatewayEvents {
        let (info, (sender, receiver)) = (self.info.clone(), mpsc::channel(MAX_WAITING_EVENTS));
        self.handle
            .insist(Job::other(move |host| _ = info.live_key().map(|key| host.subscribe(key, sender))));
        GatewayEvents(receiver)
    }

    /// From now on answers its registrations with `MgcIdToTry`, which sends it on to this other controller (H.248.1 11.2).
    /// With `None` they are accepted again. A gateway that is in service stays so until it next registers.
    pub fn redirect(&self, controller: Option<Mid>) -> Result<(), Error> {
        let info = self.info.live_key().map(|_| self.info.clone()).ok_or(Error::Removed)?;
        self.handle.submit(Job::other(move |host| {
            _ = info.live_key().map(|key| host.core().redirect(key, controller))
        }))
    }

    /// Which packages its lines and circuits have, and lack. That is complete once it is [ready](Self::ready).
    pub async fn packages(&self) -> Result<Packages, Error> {
        self.query(|host, key| host.core().packages(key)).await
    }

    /// Its totals.
    pub async fn counters(&self) -> Result<GatewayCounters, Error> {
        self.query(|host, key| host.core().gateway_counters(key)).await
    }

    /// What each of its lines and circuits is doing, at one instant. Nothing is sent.
    pub async fn snapshot(&self) -> Result<GatewaySnapshot, Error> {
        self.query(|host, key| host.engine.snapshot(key)).await
    }

    /// Keeps new calls off all of its lines and circuits: dialling ends with cause 38, and callers get congestion. Calls in
    /// progress go on. Nothing is sent, and the blocks of single lines and circuits are kept apart from this one.
    pub async fn block(&self) -> Result<(), Error> {
        let gateway = self.clone();
        self.query(move |host, _| _ = host.core().set_blocked(&gateway, true)).await
    }

    /// Undoes [`block`](Self::block) and [`drain`](Self::drain).
    pub async fn unblock(&self) -> Result<(), Error> {
        let gateway = self.clone();
        self.query(move |host, _| _ = host.core().set_blocked(&gateway, false)).await
    }

    /// Blocks it, and waits until its calls have ended. It stays blocked if that is cancelled.
    pub async fn drain(&self) -> Result<(), Error> {
        self.ask_within(MAX_WAITING_JOBS, |host, key, waiter| host.core().drain_gateway(key, waiter)).await
    }

    /// Takes it from the controller, with its lines and trunks. Once that has returned, its mId, name and address are free,
    /// and its handles and those of its groups give [`Error::Removed`]. Dropping the future does not undo it.
    ///
    /// Its calls are cleared or left as in a [shutdown](crate::Controller::shutdown); [drain](Self::drain) it first to
    /// let them end. Either way, a leg on another gateway that is bridged to one of them is released.
    pub async fn remove(&self, calls: Shutdown) -> Result<(), Error> {
        // No group can be attached between this and the job.
        let removal = {
            let _directory = self.handle.directory();
            self.info.is_leaving.store(true, Ordering::Relaxed);
            self.ask_within(usize::MAX, move |host, key, waiter| {
                host.engine.remove(key, None, calls == Shutdown::ClearCalls, waiter)
            })
        };
        removal.await
    }

    /// Sends any transaction, and gives the whole reply, errors included. It is retransmitted as needed and
    /// executed at most once. One that finds no room in the gateway's window within [`give_up`](crate::Timing::give_up) fails with
    /// [`Error::NoReply`]. Dropping the future does not take the request back.
    ///
    /// The controller does not learn what the commands change. On an attached line or circuit, an Events or
    /// Signals descriptor replaces the controller's own; audits are always safe.
    pub fn transact(
        &self,
        actions: Vec<Action>,
    ) -> impl Future<Output = Result<Reply, Error>> + Send + use<> {
        let mut written = Vec::with_capacity(1000);
        text::write_request(0, &actions, Version::V3, text::Style::PRETTY, &mut written);
        let size = written.len();
        self.ask_within(MAX_WAITING_JOBS, move |host, key, waiter| match size {
            ..=MAX_REQUEST_SIZE => host.core().send_raw(key, actions, waiter, false),
            _ => waiter.send(Err(Error::TooLarge)),
        })
    }

    /// Sends one command as [`transact`](Self::transact) does, and turns an error in the reply into
    /// [`Error::Refused`].
    pub fn command(
        &self,
        context: ContextId,
        command: Command,
    ) -> impl Future<Output = Result<Reply, Error>> + Send + use<> {
        let (gateway, termination) = (self.info.name.clone(), command.termination().cloned());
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

#[doc(hidden)]
impl GatewayRef for Gateway {
    fn key(&self) -> Option<GatewayKey> {
        self.info.live_key()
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
