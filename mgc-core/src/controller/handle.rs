//! The queue through which every handle reaches the engine.

use std::collections::HashSet;
use std::fmt;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use tokio::sync::{mpsc, oneshot};
use uuid::Uuid;

use super::{Gateway, GatewayConfig, GatewayInfo};
use crate::engine::{Engine, GatewayKey, GroupKey};
use crate::limits::MAX_WAITING_JOBS;
use crate::message::Mid;
use crate::{ConfigError, Error};

pub(super) type Job = Box<dyn FnOnce(&mut Engine) + Send>;

/// One ordered queue carries all jobs. The channel is unbounded so that a release can always be queued,
/// even from `Drop`; the bound is kept here instead.
pub(super) struct Jobs {
    receiver: mpsc::UnboundedReceiver<Job>,
    waiting: Arc<AtomicUsize>,
}

impl Jobs {
    /// Waits for jobs and appends up to `limit`; false once every handle is gone.
    pub(super) async fn receive(&mut self, batch: &mut Vec<Job>, limit: usize) -> bool {
        let count = self.receiver.recv_many(batch, limit).await;
        self.waiting.fetch_sub(count, Ordering::Relaxed);
        count > 0
    }

    pub(super) fn try_receive(&mut self) -> Option<Job> {
        let job = self.receiver.try_recv().ok()?;
        self.waiting.fetch_sub(1, Ordering::Relaxed);
        Some(job)
    }
}

struct Shared {
    jobs: mpsc::UnboundedSender<Job>,
    waiting: Arc<AtomicUsize>,
    mid: Mid,
    transports: Vec<(String, SocketAddr)>,
    /// Set when call ids must repeat from run to run.
    seeded_ids: Option<Mutex<fastrand::Rng>>,
    directory: Mutex<Directory>,
}

/// What has been added, so that a clash is found without waiting for the engine. Keys are given out in
/// the order in which the engine gets the jobs.
#[derive(Default)]
struct Directory {
    mids: HashSet<Mid>,
    groups: u32,
    has_custody: bool,
}

/// The form in which mIds are compared: no port is the default port.
pub(crate) fn mid_key(mid: &Mid) -> Mid {
    match mid {
        Mid::Ip(ip, Some(2944)) => Mid::Ip(*ip, None),
        Mid::Domain(name, Some(2944)) => Mid::Domain(name.clone(), None),
        other => other.clone(),
    }
}

#[derive(Clone)]
pub(crate) struct Handle(Arc<Shared>);

/// The engine's way to make handles, which must not keep itself running.
pub(crate) struct WeakHandle(Weak<Shared>);

impl WeakHandle {
    pub(crate) fn upgrade(&self) -> Option<Handle> {
        self.0.upgrade().map(Handle)
    }
}

impl Handle {
    pub(super) fn new(mid: Mid, transports: Vec<(String, SocketAddr)>, seed: Option<u64>) -> (Self, Jobs) {
        let (jobs, receiver) = mpsc::unbounded_channel();
        let waiting = Arc::<AtomicUsize>::default();
        let seeded_ids = seed.map(|seed| Mutex::new(fastrand::Rng::with_seed(!seed)));
        let shared = Shared {
            jobs,
            waiting: waiting.clone(),
            mid,
            transports,
            seeded_ids,
            directory: Mutex::default(),
        };
        (Self(Arc::new(shared)), Jobs { receiver, waiting })
    }

    pub(super) fn downgrade(&self) -> WeakHandle {
        WeakHandle(Arc::downgrade(&self.0))
    }

    pub(super) fn mid(&self) -> &Mid {
        &self.0.mid
    }

    pub(super) fn local_address(&self) -> SocketAddr {
        self.0.transports[0].1
    }

    pub(super) fn transport_name(&self, index: usize) -> &str {
        &self.0.transports[index].0
    }

    pub(crate) fn new_call_id(&self) -> Uuid {
        let Some(rng) = &self.0.seeded_ids else { return Uuid::new_v4() };
        let bits = rng.lock().unwrap_or_else(PoisonError::into_inner).u128(..);
        uuid::Builder::from_random_bytes(bits.to_be_bytes()).into_uuid()
    }

    pub(crate) fn submit(&self, job: impl FnOnce(&mut Engine) + Send + 'static) -> Result<(), Error> {
        if self.0.waiting.load(Ordering::Relaxed) >= MAX_WAITING_JOBS {
            return Err(Error::Overloaded);
        }
        if self.submit_always(job) { Ok(()) } else { Err(Error::Stopped) }
    }

    /// For jobs whose number something else bounds. False if the controller has stopped.
    pub(crate) fn submit_always(&self, job: impl FnOnce(&mut Engine) + Send + 'static) -> bool {
        self.0.waiting.fetch_add(1, Ordering::Relaxed);
        let sent = self.0.jobs.send(Box::new(job)).is_ok();
        if !sent {
            self.0.waiting.fetch_sub(1, Ordering::Relaxed);
        }
        sent
    }

    /// Submits a job that answers through a channel, now or later.
    pub(crate) fn ask<T, F>(&self, job: F) -> impl Future<Output = Result<T, Error>> + Send + use<T, F>
    where
        T: Send + 'static,
        F: FnOnce(&mut Engine, oneshot::Sender<Result<T, Error>>) + Send + 'static,
    {
        let (waiter, result) = oneshot::channel();
        let submitted = self.submit(|engine| job(engine, waiter));
        async move {
            submitted?;
            result.await.unwrap_or(Err(Error::Stopped))
        }
    }

    pub(crate) async fn query<T: Send + 'static>(
        &self,
        read: impl FnOnce(&mut Engine) -> T + Send + 'static,
    ) -> Result<T, Error> {
        self.ask(|engine, waiter| drop(waiter.send(Ok(read(engine))))).await
    }

    /// Waits until the driver has dropped the queue, which it does last of all.
    pub(super) async fn stopped(&self) {
        self.0.jobs.closed().await;
    }

    pub(super) fn add_gateway(&self, config: GatewayConfig) -> Result<Gateway, ConfigError> {
        config.profile.check()?;
        let address = config.address.ok_or_else(|| ConfigError::NoAddress(config.mid.clone()))?;
        let find = |name: &String| {
            let position = self.0.transports.iter().position(|(known, _)| known == name);
            position.ok_or_else(|| ConfigError::UnknownTransport(name.clone()))
        };
        let transport = config.transport.as_ref().map_or(Ok(0), find)?;
        let mut directory = self.0.directory.lock().unwrap_or_else(PoisonError::into_inner);
        let key = GatewayKey(directory.mids.len() as u32);
        if !directory.mids.insert(mid_key(&config.mid)) {
            return Err(ConfigError::DuplicateGateway(config.mid));
        }
        let info = Arc::new(GatewayInfo::new(key, config));
        let gateway = Gateway::new(self.clone(), info.clone());
        let added = self.submit_always(move |engine| engine.core.add_gateway(info, address, transport));
        if added { Ok(gateway) } else { Err(ConfigError::Stopped) }
    }

    pub(super) fn begin_custody(
        &self,
        begin: impl FnOnce(&mut Engine) + Send + 'static,
    ) -> Result<(), ConfigError> {
        let mut directory = self.0.directory.lock().unwrap_or_else(PoisonError::into_inner);
        let is_first = directory.groups == 0 && !std::mem::replace(&mut directory.has_custody, true);
        ConfigError::unless([(
            is_first,
            "recovery",
            "must be started once, and before any lines or trunks are attached",
        )])?;
        if self.submit_always(begin) { Ok(()) } else { Err(ConfigError::Stopped) }
    }

    pub(super) fn add_group(
        &self,
        add: impl FnOnce(&mut Engine) + Send + 'static,
    ) -> Result<GroupKey, ConfigError> {
        let mut directory = self.0.directory.lock().unwrap_or_else(PoisonError::into_inner);
        let key = GroupKey(directory.groups);
        directory.groups += 1;
        if self.submit_always(add) { Ok(key) } else { Err(ConfigError::Stopped) }
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.mid.fmt(f)
    }
}
