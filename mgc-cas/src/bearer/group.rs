//! The application's hold on a group of bearer circuits.

use mgc_core::machine::{Group, GroupSpec, PortKey, Waiter};
use mgc_core::message::TerminationId;
use mgc_core::{Address, Call, CallEvent, Cause, ConfigError, Direction, Error, Gateway};

use super::check::Role;
use super::circuits::Bearers;
use crate::machine::TrunkMachine;
use crate::pool::{Line, Pool};
use crate::{BearerConfig, Circuit};

/// Circuits on one gateway whose signalling is the application's own, such as ISUP or ISDN. They get no line signal.
/// Clones share them.
///
/// The far end's messages name a circuit, and so do the methods that take them, since the [`Call`] is by then in a
/// [bridge](mgc_core::services::Bridge). `circuit` is one id; `circuits` may also be a [range](TerminationId::expand), or `*`.
/// After a restart, a method that names one circuit has recovery audit that first, and waits up to 5 s for it.
#[derive(Clone, Debug)]
pub struct BearerGroup {
    group: Group<TrunkMachine<Bearers>>,
}

impl BearerGroup {
    /// Takes over a [range](TerminationId::expand) of terminations, such as `e1/{1..15,17..31}`.
    pub fn attach(gateway: &Gateway, terminations: &str, config: BearerConfig) -> Result<Self, ConfigError> {
        let (ids, BearerConfig { name, pool }) = (TerminationId::expand(terminations)?, config);
        let bearers = Box::new(Bearers::new());
        let spec = GroupSpec {
            name,
            range: terminations.into(),
            ids,
            packages: &[],
            needs: Vec::new(),
            takes: |_| false,
        };
        let (group, _) =
            Group::attach(gateway, spec, move |ports| TrunkMachine::new(Pool::new(ports, pool), bearers))?;
        Ok(Self { group })
    }

    /// The gateway that the circuits are on.
    pub fn gateway(&self) -> &Gateway {
        self.group.gateway()
    }

    /// Waits until the circuits can be used; see [`TrunkGroup::ready`](crate::TrunkGroup::ready).
    pub async fn ready(&self) -> Result<(), Error> {
        self.group.ready().await
    }

    /// Hunts a circuit for an outgoing call, which keeps that [termination](Call::termination). The address is only
    /// recorded. If none is free, the error has [cause](Error::cause) 34.
    pub async fn dial(&self, address: Address) -> Result<Call, Error> {
        let call = self.group.dial(address, TrunkMachine::dial);
        call.placed().await.map(|_| call)
    }

    /// Starts an outgoing call on this circuit. If that is in use, blocked or out of service, the error has
    /// [cause](Error::cause) 44.
    pub async fn dial_on(&self, circuit: &str, address: Address) -> Result<Call, Error> {
        self.take(circuit, Direction::Outgoing, address).await
    }

    /// The same for a call that the far end has placed (IAM, SETUP).
    pub async fn receive(&self, circuit: &str, address: Address) -> Result<Call, Error> {
        self.take(circuit, Direction::Incoming, address).await
    }

    /// Gives the circuit's call an event of the far end's. An event that does not fit is an error.
    ///
    /// | Call | Events |
    /// |---|---|
    /// | Outgoing, until it is answered | `Accepted`, `Progress`, `Alerting`, `CutThrough`, `Answered` |
    /// | Incoming, until its address is complete | `Digits`, `DigitsEnded` |
    /// | Either | `Supervision` |
    pub async fn report(&self, circuit: &str, event: CallEvent) -> Result<(), Error> {
        self.ask(circuit, |bearers, line, waiter| waiter.send(bearers.report(line, event))).await
    }

    /// The far end has released or reset the circuit (REL, RSC). That ends any call, test or loop on it.
    pub async fn release(&self, circuit: &str, cause: Cause) -> Result<(), Error> {
        self.ask(circuit, move |bearers, line, waiter| waiter.send(bearers.release(line, cause))).await
    }

    /// Sends the continuity tone (`ct/ct`), and tells whether it has come back. The circuit may be idle or blocked, or have a
    /// call that is not answered. That call goes on whatever the result, and after an error too.
    pub async fn test_continuity(&self, circuit: &str) -> Result<bool, Error> {
        self.ask(circuit, |bearers, line, waiter| bearers.start_check(line, Role::Test, waiter)).await
    }

    /// Returns the far end's continuity tone (`ct/rsp`) on such a circuit, and waits until the gateway does. With `false` it
    /// removes the loop, as an answer or a release does.
    pub async fn loop_back(&self, circuit: &str, loops: bool) -> Result<(), Error> {
        let change = self.ask(circuit, move |bearers, line, waiter| {
            if loops {
                return bearers.start_check(line, Role::Loop, waiter);
            }
            bearers.remove_loop(line);
            waiter.send(Ok(false));
        });
        change.await.map(drop)
    }

    /// What the circuits are doing. Nothing is sent.
    pub async fn circuits(&self, circuits: &str) -> Result<Vec<Circuit>, Error> {
        let range = circuits.to_owned();
        self.group.ask(move |machine, core, waiter| waiter.send(machine.circuits(core, &range))).await
    }

    /// Keeps new calls off the circuits, in both directions. Calls in progress go on.
    pub async fn block(&self, circuits: &str) -> Result<(), Error> {
        self.set_blocked(circuits.to_owned(), true).await
    }

    /// Undoes [`block`](Self::block) and [`drain`](Self::drain).
    pub async fn unblock(&self, circuits: &str) -> Result<(), Error> {
        self.set_blocked(circuits.to_owned(), false).await
    }

    /// Blocks the circuits, and waits until their calls have ended. They stay blocked if it is cancelled.
    pub async fn drain(&self, circuits: &str) -> Result<(), Error> {
        let range = circuits.to_owned();
        self.group.ask(move |machine, core, waiter| machine.drain(core, &range, waiter)).await
    }

    /// Ends the group's calls, tests and loops, and gives its circuits up; see [`TrunkGroup::detach`](crate::TrunkGroup::detach).
    pub async fn detach(&self) -> Result<(), Error> {
        let ending = self.group.ask(|machine, core, waiter| {
            let end = |bearers: &mut Bearers, line: &mut Line<'_>| {
                bearers.end_check(line, Err(Error::not_possible("the group is detached")))
            };
            machine.ports().keys().for_each(|port| machine.on_line(core, port, end));
            waiter.send(Ok(()));
        });
        ending.await.ok();
        self.group.detach().await
    }

    async fn set_blocked(&self, range: String, blocked: bool) -> Result<(), Error> {
        self.group
            .ask(move |machine, core, waiter| {
                waiter.send(machine.set_blocked(core, &range, blocked).map(drop))
            })
            .await
    }

    async fn audited(&self, circuit: &str) -> Result<PortKey, Error> {
        let id: TerminationId = circuit.parse()?;
        let port =
            self.group.ask(move |machine, core, waiter| match core.require_port(machine.ports(), &id) {
                Ok(port) => machine.on_line(core, port, |bearers, line| bearers.await_audit(line, waiter)),
                Err(error) => waiter.send(Err(error)),
            });
        port.await
    }

    async fn ask<T: Send + 'static>(
        &self,
        circuit: &str,
        work: impl FnOnce(&mut Bearers, &mut Line<'_>, Waiter<T>) + Send + 'static,
    ) -> Result<T, Error> {
        let port = self.audited(circuit).await?;
        self.group
            .ask(move |machine, core, waiter| {
                machine.on_line(core, port, |bearers, line| work(bearers, line, waiter))
            })
            .await
    }

    async fn take(&self, circuit: &str, direction: Direction, address: Address) -> Result<Call, Error> {
        let port = self.audited(circuit).await?;
        let call = self.group.start(direction, address, move |machine, core, call, _| {
            machine.on_line(core, port, |bearers, line| bearers.take(line, call, direction))
        });
        call.placed().await.map(|_| call)
    }
}
