//! The handle behind a group of lines or trunks.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::SystemTime;

use mgc_codec::message::{Audit, Command, ContextId, ErrorCode};
use tokio::sync::{Mutex, mpsc};

use super::call::Call;
use super::gateway::{Gateway, removed_if};
use super::host::{Host, Outlet};
use super::queue::Job;
use crate::calls::{Mailbox, Postbox};
use crate::engine::{Core, GroupInfo, GroupSpec, Machine};
use crate::limits::MAX_WAITING_CALLS;
use crate::model::{
    Address, CallEvent, CallKey, CallRecord, CallState, ConfigError, Direction, Error, GroupKey, Party,
    Ports, Release, Waiter,
};

/// Terminations that are looked for at once, when none of a group has been set up.
const AUDITS_AT_ONCE: usize = 16;

/// Terminations of one gateway, run by one machine of type `M`.
pub struct Group<M> {
    gateway: Gateway,
    info: Arc<GroupInfo>,
    machine: PhantomData<fn(M)>,
}

/// The incoming calls of a group. Clones share them, and each call goes to one reader.
#[derive(Clone, Debug)]
pub struct Offers(Arc<Inbox>);

#[derive(Debug)]
struct Inbox {
    calls: Mutex<mpsc::UnboundedReceiver<Call>>,
    /// How many there are. The engine offers no more than [`MAX_WAITING_CALLS`].
    waiting: Arc<AtomicUsize>,
}

impl Drop for Inbox {
    fn drop(&mut self) {
        self.waiting.store(MAX_WAITING_CALLS, Ordering::Relaxed);
    }
}

impl Offers {
    /// The next call; `None` once the group is detached or the controller has stopped. It is safe to cancel.
    pub async fn next(&self) -> Option<Call> {
        let call = self.0.calls.lock().await.recv().await?;
        self.0.waiting.fetch_sub(1, Ordering::Relaxed);
        Some(call)
    }
}

/// Ends a call that the engine has never taken in.
fn turn_down(mailbox: &Mailbox, error: &Error) {
    let release = Release { cause: error.cause(), by: Party::Controller };
    mailbox.post(CallEvent::Released(release), |contents, _| {
        (contents.state, contents.record.release) = (CallState::Released, Some(release));
        contents.record.released_at = Some(contents.record.started_at);
    });
}

impl<M: Machine> Group<M> {
    /// Gives terminations to the machine that `build` makes, and makes its packages known.
    pub fn attach(
        gateway: &Gateway,
        spec: GroupSpec,
        build: impl FnOnce(Ports) -> M + Send + 'static,
    ) -> Result<(Self, Offers), ConfigError> {
        let (handle, gateway_key, (sender, receiver)) =
            (gateway.handle().downgrade(), gateway.info().key, mpsc::unbounded_channel());
        let outlet: Outlet<Arc<Mailbox>> = Box::new(move |core, mailbox| {
            let gateway =
                handle.upgrade().map(|handle| Gateway::new(handle, core.gateway_info(gateway_key).clone()));
            gateway.is_some_and(|gateway| sender.send(Call::new(gateway, mailbox)).is_ok())
        });
        let inbox = Inbox { calls: receiver.into(), waiting: Arc::default() };
        let waiting = inbox.waiting.clone();
        let info = gateway.handle().add(|directory| {
            let key = directory.add_group(gateway.info(), &spec.range, &spec.ids)?;
            let info = Arc::new(GroupInfo::new(key, &spec.range, spec.takes));
            let own = info.clone();
            let job = Job::other(move |host| {
                host.offers.insert(key, outlet);
                host.engine.attach(gateway_key, info, spec, waiting, build);
            });
            Ok((own, job))
        })?;
        Ok((Self { gateway: gateway.clone(), info, machine: PhantomData }, Offers(inbox.into())))
    }

    /// The gateway.
    pub fn gateway(&self) -> &Gateway {
        &self.gateway
    }

    /// Waits as [`Gateway::ready`] does, and fails if the gateway has none of the terminations.
    pub async fn ready(&self) -> Result<(), Error> {
        let gateway = self.gateway.info().key;
        self.ask_host(move |host, _, waiter| host.core().when_ready(gateway, waiter)).await?;
        let doubtful =
            self.ask_host(|host, group, waiter| waiter.send(Ok(host.core().ids_unless_any_works(group))));
        let Some(ids) = doubtful.await? else { return Ok(()) };
        for batch in ids.chunks(AUDITS_AT_ONCE) {
            let audits = batch.iter().map(|id| Command::audit_value(id.clone(), Audit::default()));
            for reply in audits.map(|audit| self.gateway.command(ContextId::NULL, audit)).collect::<Vec<_>>()
            {
                if reply.await.err().and_then(|error| error.code()) != Some(ErrorCode::UNKNOWN_TERMINATION) {
                    return Ok(());
                }
            }
        }
        Err(Error::UnknownRange { gateway: self.gateway.info().name.clone(), range: self.info.range.clone() })
    }

    /// Starts an outgoing call. `place` must attach it to a termination or end it; it is not called if the
    /// gateway takes no calls.
    pub fn dial(
        &self,
        address: Address,
        place: impl FnOnce(&mut M, &mut Core, CallKey, Address) + Send + 'static,
    ) -> Call {
        self.start(Direction::Outgoing, address, place)
    }

    /// The same in either direction, for calls that the application hears of before the controller does.
    pub fn start(
        &self,
        direction: Direction,
        address: Address,
        place: impl FnOnce(&mut M, &mut Core, CallKey, Address) + Send + 'static,
    ) -> Call {
        let (handle, name, info) =
            (self.gateway.handle(), self.gateway.info().name.clone(), self.info.clone());
        let mailbox = Mailbox::new(CallRecord::new(
            handle.call_ids().next(),
            direction,
            name,
            address.clone(),
            SystemTime::now(),
        ));
        mailbox.lock().takes = *self.info.takes();
        let (call, postbox) = (Call::new(self.gateway.clone(), mailbox.clone()), Postbox(mailbox));
        let submitted = handle.submit(Job::other(move |host| {
            let Some(group) = info.live_key() else { return turn_down(&postbox.0, &Error::Removed) };
            if let Some(key) = host.core().start_outgoing(group, postbox) {
                host.engine.with_machine(group, |machine, core| place(machine, core, key, address));
            }
        }));
        // Nobody can be waiting yet, so it does no harm that the record is final already.
        if let Err(error) = submitted {
            turn_down(call.mailbox(), &error);
        }
        call
    }

    /// Runs `work` on the machine, which answers through the waiter, now or later.
    pub fn ask<T, F>(&self, work: F) -> impl Future<Output = Result<T, Error>> + Send + use<M, T, F>
    where
        T: Send + 'static,
        F: FnOnce(&mut M, &mut Core, Waiter<T>) + Send + 'static,
    {
        self.ask_host(move |host, group, waiter| {
            host.engine.with_machine(group, |machine, core| work(machine, core, waiter));
        })
    }

    /// Releases its calls, and gives its terminations up. Dropping the future does not undo that.
    pub async fn detach(&self) -> Result<(), Error> {
        let gateway = self.gateway.info().key;
        self.ask_host(move |host, group, waiter| host.engine.remove(gateway, Some(group), true, waiter)).await
    }

    /// Submits a job that is run only if the group is still there, since its key may be another's by then.
    fn ask_host<T, F>(&self, job: F) -> impl Future<Output = Result<T, Error>> + Send + use<M, T, F>
    where
        T: Send + 'static,
        F: FnOnce(&mut Host, GroupKey, Waiter<T>) + Send + 'static,
    {
        let (info, own) = (self.info.clone(), self.info.clone());
        let result = self.gateway.handle().ask(move |host, waiter| {
            if let Some(key) = info.live_key() {
                job(host, key, waiter);
            }
        });
        async move { removed_if(result.await, own.live_key().is_none()) }
    }
}

impl<M> Clone for Group<M> {
    fn clone(&self) -> Self {
        Self { gateway: self.gateway.clone(), info: self.info.clone(), machine: PhantomData }
    }
}

impl<M> fmt::Debug for Group<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Group").field("gateway", &self.gateway.name()).finish()
    }
}
