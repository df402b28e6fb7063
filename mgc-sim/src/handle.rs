//! The handle of a running gateway.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use mgc_core::message::{ErrorCode, Method, Mid, ServiceChange, TerminationId, Verb};
use mgc_core::transport::Transport;
use tokio::sync::broadcast;

use crate::config::Config;
use crate::driver::Task;
use crate::error::{Refusal, SimError};
use crate::gateway::{Gateway, Store, data_block};
use crate::lack::Refusing;
use crate::neighbourhood::{Neighbourhood, Shared};
use crate::packages::catalogue;
use crate::perception::Observation;
use crate::wait;

/// A simulated media gateway. It stops when its last handle is dropped; each [`Phone`](crate::Phone) and
/// [`Exchange`](crate::Exchange) counts as one.
#[derive(Clone)]
pub struct SimGateway {
    pub(crate) shared: Arc<Shared>,
    address: SocketAddr,
    _task: Arc<Task>,
}

impl SimGateway {
    pub(crate) fn start(config: Config, store: Store, transport: impl Transport) -> Result<Self, SimError> {
        let runtime = tokio::runtime::Handle::try_current().map_err(|_| SimError::NoRuntime)?;
        let catalogue = catalogue::provision(&config)?;
        let shared =
            Neighbourhood::of(runtime.id()).join(|block| Gateway::new(config, catalogue, store, block))?;
        shared.act(|_| {});
        let address = transport.local_address();
        let task = Task(runtime.spawn(Arc::clone(&shared).serve(transport)));
        Ok(Self { shared, address, _task: Arc::new(task) })
    }

    /// What the gateway calls itself.
    pub fn mid(&self) -> Mid {
        self.shared.read(None, |gateway| gateway.config.mid.clone())
    }

    /// Where its transport is reached.
    pub fn local_address(&self) -> SocketAddr {
        self.address
    }

    /// Whether the controller has accepted the gateway's latest registration.
    pub fn is_registered(&self) -> bool {
        self.shared.read(None, Gateway::is_registered)
    }

    /// Waits until it has, for at most 120 seconds of tokio's time.
    pub async fn registered(&self) -> Result<(), SimError> {
        self.until(Self::is_registered).await
    }

    /// Waits until `condition` holds, as [`Phone::until`](crate::Phone::until) does.
    pub async fn until(&self, mut condition: impl FnMut(&Self) -> bool) -> Result<(), SimError> {
        wait::until(&TerminationId::ROOT, || condition(self)).await
    }

    /// How many contexts exist.
    pub fn contexts(&self) -> usize {
        self.shared.read(None, |gateway| gateway.store.context_count())
    }

    /// How many RTP terminations exist.
    pub fn ephemerals(&self) -> usize {
        self.shared.read(None, |gateway| gateway.store.ephemeral_count())
    }

    /// The `MGCInfo/db` of a termination; `None` if it is empty or there is no such termination.
    pub fn data_block(&self, termination: &str) -> Option<Vec<u8>> {
        let id: TerminationId = termination.parse().ok()?;
        self.shared.read(None, |gateway| data_block::of(&gateway[gateway.store.find(&id)?]))
    }

    /// The last 1024 errors that the gateway answered with, oldest first. They outlast a reboot.
    pub fn refusals(&self) -> Vec<Refusal> {
        self.shared.read(None, |gateway| gateway.refusals.iter().cloned().collect())
    }

    /// Loses every context, descriptor and cached reply, drops every trunk to idle, numbers transactions
    /// from 1 and registers again. Handsets stay as they are.
    pub fn reboot(&self) {
        self.shared.act(Gateway::reboot);
    }

    /// Changes the service state of a termination, of a wildcard or of `"ROOT"`, and tells the controller.
    /// The delay is rounded up to seconds.
    ///
    /// On ROOT, Forced and Restart lose every call, and all methods but Forced and Graceful register.
    pub fn service_change(
        &self,
        id: &str,
        method: Method,
        reason: u16,
        delay: Option<Duration>,
    ) -> Result<(), SimError> {
        let (id, mut request) = (id.parse()?, ServiceChange::new(method, reason));
        request.delay = delay.map(|delay| delay.as_millis().div_ceil(1000).try_into().unwrap_or(u32::MAX));
        self.shared.act(|gateway| gateway.announce(id, request))
    }

    /// Fails the next command of this kind with `code`. Each call fails one more.
    pub fn refuse_next(&self, verb: Verb, code: ErrorCode) {
        self.shared.act(|gateway| gateway.injected.push_back((verb, code)));
    }

    /// Refuses every request that arrives within `time`, at its first command: 511 for 100 ms, say.
    pub fn refuse_for(&self, way: Refusing, time: Duration) {
        self.shared.act(|gateway| gateway.refuse_for(way, time));
    }

    /// From now on a request gets Pending at once, runs after `time`, and has ImmAckRequired in its reply.
    /// Zero, the default, turns that off.
    pub fn set_execution_time(&self, time: Duration) {
        self.shared.act(|gateway| gateway.config.execution_time = time);
    }

    /// From now on `Add = $` gets 510 while this many RTP terminations exist.
    pub fn set_rtp_capacity(&self, terminations: usize) {
        self.shared.act(|gateway| gateway.config.rtp_capacity = terminations);
    }

    /// What the clock behind its time stamps reads.
    pub fn clock(&self) -> SystemTime {
        self.shared.read(None, |gateway| gateway.clock_at(self.shared.started.elapsed()))
    }

    /// Steps that clock, forwards or back. Timers and statistics do not go by it, and a reboot leaves it.
    pub fn set_clock(&self, reading: SystemTime) {
        self.shared.act(|gateway| gateway.set_clock(reading));
    }

    /// Stops that clock, or lets it run on from what it reads.
    pub fn set_clock_running(&self, runs: bool) {
        self.shared.act(|gateway| gateway.set_clock_running(runs));
    }

    /// What the phones and exchanges notice from now on. A receiver that falls 4096 behind loses the oldest.
    pub fn watch(&self) -> broadcast::Receiver<Observation> {
        self.shared.watch()
    }
}

impl fmt::Debug for SimGateway {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SimGateway").field("address", &self.address).finish_non_exhaustive()
    }
}
