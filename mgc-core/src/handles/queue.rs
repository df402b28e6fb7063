//! The one ordered queue through which every handle reaches the engine.

use std::collections::VecDeque;
use std::fmt;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::task::Waker;

use mgc_codec::message::Mid;
use tokio::sync::{oneshot, watch};

use super::directory::Directory;
use super::host::Host;
use crate::calls::{CallIds, Mailbox};
use crate::limits::MAX_WAITING_JOBS;
use crate::model::{Cause, ConfigError, Error, Party, Recipient, Request, Waiter};

/// The jobs for which room is kept between turns.
const USUAL_BATCH: usize = 1024;

/// What the application asks of the engine. What every call needs has no closure of its own.
pub(super) enum Job {
    Request(Arc<Mailbox>, Request),
    Release(Arc<Mailbox>, Cause),
    /// Two calls are the legs of a bridge.
    Bridge([Arc<Mailbox>; 2]),
    Other(Box<dyn FnOnce(&mut Host) + Send>),
}

impl Job {
    pub(super) fn other(work: impl FnOnce(&mut Host) + Send + 'static) -> Self {
        Self::Other(Box::new(work))
    }

    pub(super) fn run(self, host: &mut Host) {
        match self {
            Self::Request(call, request) => {
                host.core().with_calls(|calls, below| calls.request(call.key(), request, below))
            }
            Self::Release(call, cause) => host
                .core()
                .with_calls(|calls, below| calls.release(call.key(), cause, Party::Application, below)),
            Self::Bridge(pair) => {
                let pair = pair.map(|call| call.key());
                host.core().with_calls(|calls, below| calls.bridge(pair, below.ports));
                pair.into_iter().for_each(|call| _ = host.core().report_data_tones(call));
            }
            Self::Other(work) => work(host),
        }
        host.settle();
    }
}

#[derive(Default)]
struct Queue {
    jobs: VecDeque<Job>,
    /// The driver's, while it waits.
    waker: Option<Waker>,
    has_stopped: bool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The driver's end of the queue. Dropping it tells the handles that the controller has stopped.
pub(super) struct Jobs {
    queue: Arc<Mutex<Queue>>,
    _running: watch::Sender<()>,
}

impl Jobs {
    /// Moves the jobs into the empty `batch`, and has `waker` woken when there are more.
    pub(super) fn take(&self, batch: &mut VecDeque<Job>, waker: &Waker) {
        batch.shrink_to(USUAL_BATCH);
        let mut queue = lock(&self.queue);
        std::mem::swap(batch, &mut queue.jobs);
        if !queue.waker.as_ref().is_some_and(|known| known.will_wake(waker)) {
            queue.waker = Some(waker.clone());
        }
    }
}

impl Drop for Jobs {
    fn drop(&mut self) {
        // A job may hold a handle, so it is dropped without the lock.
        let left =
            std::mem::replace(&mut *lock(&self.queue), Queue { has_stopped: true, ..Queue::default() });
        drop(left);
    }
}

struct Shared {
    queue: Arc<Mutex<Queue>>,
    running: watch::Receiver<()>,
    mid: Mid,
    transports: Vec<(String, SocketAddr)>,
    call_ids: Arc<CallIds>,
    directory: Mutex<Directory>,
}

impl Shared {
    fn push(&self, job: Job, limit: usize) -> Result<(), Error> {
        let mut queue = lock(&self.queue);
        let refusal = if queue.has_stopped {
            Some(Error::Stopped)
        } else {
            (queue.jobs.len() >= limit).then_some(Error::Overloaded)
        };
        if let Some(error) = refusal {
            drop(queue);
            return Err(error);
        }
        queue.jobs.push_back(job);
        let waker = queue.waker.take();
        drop(queue);
        waker.into_iter().for_each(Waker::wake);
        Ok(())
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.push(Job::other(|host| host.core().stop(true)), usize::MAX).ok();
    }
}

impl<T: Send> Recipient<T> for oneshot::Sender<Result<T, Error>> {
    fn receive(self: Box<Self>, result: Result<T, Error>) {
        self.send(result).ok();
    }

    fn is_gone(&self) -> bool {
        self.is_closed()
    }
}

/// Keeps the controller running.
#[derive(Clone)]
pub(super) struct Handle(Arc<Shared>);

/// The driver's way to make handles, which must not keep itself running.
pub(super) struct WeakHandle(Weak<Shared>);

impl WeakHandle {
    pub(super) fn upgrade(&self) -> Option<Handle> {
        self.0.upgrade().map(Handle)
    }
}

impl Handle {
    pub(super) fn new(
        mid: Mid,
        transports: Vec<(String, SocketAddr)>,
        call_ids: Arc<CallIds>,
    ) -> (Self, Jobs) {
        let (queue, (sender, running)) = (Arc::<Mutex<Queue>>::default(), watch::channel(()));
        let shared =
            Shared { queue: queue.clone(), running, mid, transports, call_ids, directory: Mutex::default() };
        (Self(Arc::new(shared)), Jobs { queue, _running: sender })
    }

    pub(super) fn downgrade(&self) -> WeakHandle {
        WeakHandle(Arc::downgrade(&self.0))
    }

    pub(super) fn mid(&self) -> &Mid {
        &self.0.mid
    }

    /// The name and the address of each.
    pub(super) fn transports(&self) -> &[(String, SocketAddr)] {
        &self.0.transports
    }

    pub(super) fn call_ids(&self) -> &CallIds {
        &self.0.call_ids
    }

    pub(super) fn submit(&self, job: Job) -> Result<(), Error> {
        self.0.push(job, MAX_WAITING_JOBS)
    }

    /// For jobs whose number something else bounds, so that a release can always be queued.
    pub(super) fn insist(&self, job: Job) {
        self.0.push(job, usize::MAX).ok();
    }

    pub(super) fn directory(&self) -> MutexGuard<'_, Directory> {
        lock(&self.0.directory)
    }

    /// Enters something in the directory, and queues the job that adds it to the engine, as one step.
    pub(super) fn add<T>(
        &self,
        enter: impl FnOnce(&mut Directory) -> Result<(T, Job), ConfigError>,
    ) -> Result<T, ConfigError> {
        let mut directory = self.directory();
        let (added, job) = enter(&mut directory)?;
        self.0.push(job, usize::MAX).map(|()| added).map_err(|_| ConfigError::Stopped)
    }

    /// Submits a job that answers through a waiter, now or later.
    pub(super) fn ask<T, F>(&self, job: F) -> impl Future<Output = Result<T, Error>> + Send + use<T, F>
    where
        T: Send + 'static,
        F: FnOnce(&mut Host, Waiter<T>) + Send + 'static,
    {
        self.ask_within(MAX_WAITING_JOBS, job)
    }

    /// The same, unless `limit` jobs are waiting.
    pub(super) fn ask_within<T, F>(
        &self,
        limit: usize,
        job: F,
    ) -> impl Future<Output = Result<T, Error>> + Send + use<T, F>
    where
        T: Send + 'static,
        F: FnOnce(&mut Host, Waiter<T>) + Send + 'static,
    {
        let (sender, result) = oneshot::channel();
        let is_overloaded = matches!(
            self.0.push(Job::other(|host| job(host, Waiter::new(sender))), limit),
            Err(Error::Overloaded)
        );
        async move { result.await.unwrap_or(Err(if is_overloaded { Error::Overloaded } else { Error::Stopped })) }
    }

    pub(super) async fn query<T: Send + 'static>(
        &self,
        read: impl FnOnce(&mut Host) -> T + Send + 'static,
    ) -> Result<T, Error> {
        self.ask(|host, waiter| waiter.send(Ok(read(host)))).await
    }

    /// Waits until the driver has dropped its end, which it does last of all.
    pub(super) async fn stopped(&self) {
        self.0.running.clone().changed().await.ok();
    }
}

impl PartialEq for Handle {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.mid.fmt(f)
    }
}
