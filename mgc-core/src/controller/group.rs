//! The handle behind a group of lines or trunks.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::SystemTime;

use tokio::sync::{Mutex, mpsc};

use super::Gateway;
use crate::call::Postbox;
use crate::engine::{CallKey, Core, GroupKey, GroupSpec, Machine, Ports, Waiter};
use crate::limits::MAX_WAITING_CALLS;
use crate::{Address, Call, CallEvent, CallState, ConfigError, Direction, Error, Party, Release};

/// Terminations of one gateway, run by one machine of type `M`.
pub struct Group<M> {
    gateway: Gateway,
    key: GroupKey,
    machine: PhantomData<fn(M)>,
}

/// The incoming calls of a group. Clones share them, and each call goes to one reader.
#[derive(Clone, Debug)]
pub struct Offers(Arc<Mutex<mpsc::Receiver<Call>>>);

impl Offers {
    /// The next call; `None` once the controller has stopped. It is safe to cancel.
    pub async fn next(&self) -> Option<Call> {
        self.0.lock().await.recv().await
    }
}

impl<M: Machine> Group<M> {
    /// Gives terminations to the machine that `build` makes, and makes its packages known.
    pub fn attach(
        gateway: &Gateway,
        spec: GroupSpec,
        build: impl FnOnce(Ports) -> M + Send + 'static,
    ) -> Result<(Self, Offers), ConfigError> {
        gateway.reserve(&spec.range, &spec.ids)?;
        let (gateway_key, (sender, receiver)) = (gateway.key(), mpsc::channel(MAX_WAITING_CALLS));
        let key =
            gateway.handle().add_group(move |engine| engine.attach(gateway_key, spec, sender, build))?;
        Ok((Self { gateway: gateway.clone(), key, machine: PhantomData }, Offers(Arc::new(receiver.into()))))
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
        let (call, mailbox) =
            Call::new(self.gateway.clone(), Direction::Outgoing, address.clone(), SystemTime::now());
        let (group, postbox) = (self.key, Postbox(mailbox.clone()));
        // The postbox outlives the job until any refusal has been posted, since dropping it closes the call.
        let postbox = Arc::new(postbox);
        let taken_in = postbox.clone();
        let submitted = self.gateway.handle().submit(move |engine| {
            if let Some(key) = engine.core.take_in_outgoing(group, taken_in) {
                engine.with_machine(group, |machine, core| place(machine, core, key, address));
            }
        });
        if let Err(error) = submitted {
            let release = Release { cause: error.cause(), by: Party::Controller };
            mailbox.post(CallEvent::Released(release), |contents| {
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
        self.gateway.handle().ask(move |engine, waiter| {
            engine.with_machine(group, |machine, core| work(machine, core, waiter));
        })
    }
}

impl<M> Clone for Group<M> {
    fn clone(&self) -> Self {
        Self { gateway: self.gateway.clone(), key: self.key, machine: PhantomData }
    }
}

impl<M> fmt::Debug for Group<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Group").field("gateway", &self.gateway.name()).finish()
    }
}
