//! The application's hold on a trunk group.

use mgc_core::machine::{Group, GroupSettings, GroupSpec, Offers};
use mgc_core::message::TerminationId;
use mgc_core::package::Package;
use mgc_core::{Address, Call, ConfigError, Error, Gateway, Profile};

use crate::basic::Basic;
use crate::config::System;
use crate::machine::TrunkMachine;
use crate::package::{bcasaddr, casblk, icas, icasce, icascgen, osext, rbs};
use crate::pool::Pool;
use crate::protocols::Protocol;
use crate::r2::Circuits;
use crate::{Circuit, LineCheck, TrunkConfig};

static PACKAGES: [&Package; 7] = [
    &bcasaddr::PACKAGE,
    &rbs::PACKAGE,
    &osext::PACKAGE,
    &icas::PACKAGE,
    &casblk::PACKAGE,
    &icasce::PACKAGE,
    &icascgen::PACKAGE,
];

/// Audits of one check that are under way at once.
const CHECKS_AT_ONCE: usize = 32;

fn protocol(
    config: &TrunkConfig,
    profile: &Profile,
    circuits: usize,
) -> Result<Box<dyn Protocol>, ConfigError> {
    let dial_plan = config.dial_plan.as_ref();
    Ok(match &config.system {
        System::Basic(signalling) => Box::new(Basic::new(signalling, dial_plan, profile, circuits)?),
        System::R2(r2) => Box::new(Circuits::new(r2, dial_plan, profile, circuits)?),
    })
}

/// CAS circuits on one gateway that lead to the same exchange. Clones share them.
///
/// Where a method takes `circuits`, that is one id, a [range](TerminationId::expand) such as
/// `ds/1/{1..4}`, or `*` for the whole group.
#[derive(Clone, Debug)]
pub struct TrunkGroup {
    group: Group<TrunkMachine>,
    offers: Offers,
    count: usize,
    is_r2: bool,
}

impl TrunkGroup {
    /// Takes over a [range](TerminationId::expand) of terminations, such as `ds/1/{1..24}`. They are set up
    /// as soon as the gateway is in service, and again whenever it restarts.
    pub fn attach(
        gateway: &Gateway,
        terminations: &str,
        config: impl Into<TrunkConfig>,
    ) -> Result<Self, ConfigError> {
        let (ids, config) = (TerminationId::expand(terminations)?, config.into());
        let (protocol, count) = (protocol(&config, gateway.profile(), ids.len())?, ids.len());
        let is_r2 = matches!(config.system, System::R2(_));
        let takes = config.system.takes();
        let (name, needs) = (config.name.clone(), config.system.needs(gateway.profile()));
        let spec = GroupSpec { name, range: terminations.into(), ids, packages: &PACKAGES, needs, takes };
        let build = move |ports| TrunkMachine::new(Pool::new(ports, config.pool), protocol);
        let (group, offers) = Group::attach(gateway, spec, build)?;
        Ok(Self { group, offers, count, is_r2 })
    }

    /// The gateway that the circuits are on.
    pub fn gateway(&self) -> &Gateway {
        self.group.gateway()
    }

    /// Waits until the circuits can be used; see [`Gateway::ready`]. It fails with [`Error::UnknownRange`] if the
    /// gateway has none of them.
    pub async fn ready(&self) -> Result<(), Error> {
        self.group.ready().await
    }

    /// The next call from the far end, once its address is known; `None` once the group is detached or the controller has
    /// stopped. It is safe to cancel.
    pub async fn incoming(&self) -> Option<Call> {
        self.offers.next().await
    }

    /// Seizes a free circuit and sends the address. After glare, or if a circuit fails, the call moves to
    /// another. It ends with cause 34 if none is left, with 41 once three have failed, and with 28, before
    /// anything is sent, if the signalling cannot carry the address.
    ///
    /// If the address is [not complete](Address::with_complete), what is known is sent at once, and the
    /// rest as [`Call::send_digits`] and [`Call::end_digits`] supply it.
    pub fn dial(&self, address: Address) -> Call {
        self.group.dial(address, TrunkMachine::dial)
    }

    /// What the circuits are doing. Nothing is sent.
    pub async fn circuits(&self, circuits: &str) -> Result<Vec<Circuit>, Error> {
        let range = circuits.to_owned();
        self.group.ask(move |machine, core, waiter| waiter.send(machine.circuits(core, &range))).await
    }

    /// Keeps new calls off the circuits, in both directions. Calls in progress go on. On R2 trunks
    /// the far end gets the blocking signal, as soon as each circuit is idle.
    pub async fn block(&self, circuits: &str) -> Result<(), Error> {
        self.set_blocked(circuits.to_owned(), true).await
    }

    /// Undoes [`block`](Self::block) and [`drain`](Self::drain).
    pub async fn unblock(&self, circuits: &str) -> Result<(), Error> {
        self.set_blocked(circuits.to_owned(), false).await
    }

    async fn set_blocked(&self, range: String, blocked: bool) -> Result<(), Error> {
        self.group
            .ask(move |machine, core, waiter| {
                waiter.send(machine.set_blocked(core, &range, blocked).map(drop))
            })
            .await
    }

    /// Blocks the circuits, and waits until their calls have ended. They stay blocked if it is cancelled.
    pub async fn drain(&self, circuits: &str) -> Result<(), Error> {
        let range = circuits.to_owned();
        self.group.ask(move |machine, core, waiter| machine.drain(core, &range, waiter)).await
    }

    /// Changes the group's settings, its dial plan included. The name, the hunt, the traffic and the group's times apply at
    /// once. A circuit that is in use keeps its old signalling and dial plan until it is next idle, so no call is disturbed.
    ///
    /// A change between R2 and other signalling fails: [detach](Self::detach) the group for that.
    pub async fn configure(&self, config: impl Into<TrunkConfig>) -> Result<(), Error> {
        let (config, profile) = (config.into(), self.gateway().profile());
        let is_same_system = matches!(config.system, System::R2(_)) == self.is_r2;
        ConfigError::unless([(
            is_same_system,
            "signalling",
            "cannot change to or from R2 while the group is attached",
        )])?;
        let (protocol, needs) = (protocol(&config, profile, self.count)?, config.system.needs(profile));
        let settings = GroupSettings { name: config.name.clone(), needs, takes: config.system.takes() };
        self.group
            .ask(move |machine, core, waiter| {
                core.change_group(machine.ports(), settings);
                machine.configure(core, &config, protocol);
                waiter.send(Ok(()));
            })
            .await
    }

    /// Releases the group's calls, and gives its circuits up; [drain](Self::drain) them first to let the calls end. Once it
    /// has returned they can be attached again, and this handle gives [`Error::Removed`]. Dropping the future does not undo it.
    pub async fn detach(&self) -> Result<(), Error> {
        self.group.detach().await
    }

    /// Audits `bcas/nels` and `bcas/fels`, and sets them beside what has been tracked. An idle circuit
    /// whose gateway disagrees is set up anew. Circuits that are out of service are left out.
    pub async fn check(&self, circuits: &str) -> Result<Vec<LineCheck>, Error> {
        let mut checks = Vec::new();
        for batch in self.circuits(circuits).await?.chunks(CHECKS_AT_ONCE) {
            let start = |circuit: &Circuit| {
                let id = circuit.termination.clone();
                self.group.ask(move |machine, core, waiter| machine.check(core, id.as_str(), waiter))
            };
            for check in batch.iter().map(start).collect::<Vec<_>>() {
                match check.await {
                    Err(Error::OutOfService { .. }) => {}
                    result => checks.push(result?),
                }
            }
        }
        Ok(checks)
    }
}
