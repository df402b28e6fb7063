//! The handle behind a group of lines or trunks.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::SystemTime;

use tokio::sync::{Mutex, mpsc};

use super::call::Call;
use super::gateway::Gateway;
use super::host::Outlet;
use super::queue::Job;
use crate::calls::{Mailbox, Postbox, Takes};
use crate::engine::{Core, GatewayRef, GroupSpec, Machine};
use crate::limits::MAX_WAITING_CALLS;
use crate::model::{
    Address, CallEvent, CallKey, CallRecord, CallState, ConfigError, Direction, Error, GroupKey, Party,
    Ports, Release, Waiter,
};

/// Terminations of one gateway, run by one machine of type `M`.
pub struct Group<M> {
    gateway: Gateway,
    key: GroupKey,
    takes: Takes,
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
    /// The next call; `None` once the controller has stopped. It is safe to cancel.
    pub async fn next(&self) -> Option<Call> {
        let call = self.0.calls.lock().await.recv().await?;
        self.0.waiting.fetch_sub(1, Ordering::Relaxed);
        Some(call)
    }
}

impl<M: Machine> Group<M> {
    /// Gives terminations to the machine that `build` makes, and makes its packages known.
    pub fn attach(
        gateway: &Gateway,
        spec: GroupSpec,
        build: impl FnOnce(Ports) -> M + Send + 'static,
    ) -> Result<(Self, Offers), ConfigError> {
        let (handle, gateway_key, (sender, receiver)) =
            (gateway.handle().downgrade(), gateway.key(), mpsc::unbounded_channel());
        let outlet: Outlet<Arc<Mailbox>> = Box::new(move |core, mailbox| {
            let gateway =
                handle.upgrade().map(|handle| Gateway::new(handle, core.gateway_info(gateway_key).clone()));
            gateway.is_some_and(|gateway| sender.send(Call::new(gateway, mailbox)).is_ok())
        });
        let inbox = Inbox { calls: receiver.into(), waiting: Arc::default() };
        let (waiting, takes) = (inbox.waiting.clone(), spec.takes);
        let key = gateway.handle().add(|directory| {
            let key = directory.add_group(gateway.info(), &spec.range, &spec.ids)?;
            let job = Job::other(move |host| {
                host.offers.push(outlet);
                host.engine.attach(gateway_key, spec, waiting, build);
            });
            Ok((key, job))
        })?;
        Ok((Self { gateway: gateway.clone(), key, takes, machine: PhantomData }, Offers(inbox.into())))
    }

    /// The gateway.
    pub fn gateway(&self) -> &Gateway {
        &self.gateway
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
        let (handle, name, group) = (self.gateway.handle(), self.gateway.info().name.clone(), self.key);
        let mailbox = Mailbox::new(CallRecord::new(
            handle.call_ids().next(),
            direction,
            name,
            address.clone(),
            SystemTime::now(),
        ));
        mailbox.lock().takes = self.takes;
        let (call, postbox) = (Call::new(self.gateway.clone(), mailbox.clone()), Postbox(mailbox));
        let submitted = handle.submit(Job::other(move |host| {
            if let Some(key) = host.core().start_outgoing(group, postbox) {
                host.engine.with_machine(group, |machine, core| place(machine, core, key, address));
            }
        }));
        // Nobody can be waiting yet, so it does no harm that the record is final already.
        if let Err(error) = submitted {
            let release = Release { cause: error.cause(), by: Party::Controller };
            call.mailbox().post(CallEvent::Released(release), |contents, _| {
                (contents.state, contents.record.release) = (CallState::Released, Some(release));
                contents.record.released_at = Some(contents.record.started_at);
            });
        }
        call
    }

    /// Runs `work` on the machine, which answers through the waiter, now or later.
    pub fn ask<T, F>(&self, work: F) -> impl Future<Output = Result<T, Error>> + Send + use<M, T, F>
    where
        T: Send + 'static,
        F: FnOnce(&mut M, &mut Core, Waiter<T>) + Send + 'static,
    {
        let group = self.key;
        self.gateway.handle().ask(move |host, waiter| {
            host.engine.with_machine(group, |machine, core| work(machine, core, waiter));
        })
    }
}

impl<M> Clone for Group<M> {
    fn clone(&self) -> Self {
        Self { gateway: self.gateway.clone(), key: self.key, takes: self.takes, machine: PhantomData }
    }
}

impl<M> fmt::Debug for Group<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Group").field("gateway", &self.gateway.name()).finish()
    }
}
