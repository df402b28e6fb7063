//! The application's hold on recovery.

use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, future, stream};
use mgc_core::machine::{Core, RecoveryHandle};
use mgc_core::message::{Command, ContextId, Method, Mid, ServiceChange, TerminationId, Verb};
use mgc_core::{ConfigError, Controller, Error, Gateway, GatewayStatus, Shutdown};
use tokio::sync::{Mutex, mpsc};
use tokio::time::{Instant, sleep};

use crate::service::{Lead, Service, Site};
use crate::survey::{Context, WhenIdle, Whereabouts, kind_of};
use crate::{
    Audit, Decision, GatewayAudit, Outcome, Place, Plan, Progress, RecoveryConfig, TerminationAudit, Verdict,
    apply,
};

const POLL: Duration = Duration::from_millis(20);
/// How long the commands of an applied plan are waited for.
const SETTLING: Duration = Duration::from_secs(10);
/// H.248.8: MGC directed change.
const DIRECTED_CHANGE: u16 = 903;

/// Keeps a controller's calls recoverable, and recovers those of the controller before it. It works until the
/// controller stops. Clones share one queue of outcomes.
///
/// ```no_run
/// # use mgc_core::{Controller, bridge};
/// # use mgc_recovery::{Recovery, RecoveryConfig};
/// # fn resume_dialog(_: mgc_core::Call) {}
/// # async fn run(controller: Controller) -> Result<(), Box<dyn std::error::Error>> {
/// let recovery = Recovery::start(&controller, RecoveryConfig::default())?;
/// // Now attach the lines and trunks.
/// while let Some(outcome) = recovery.next().await {
///     match outcome.into_pair() {
///         Ok((incoming, outgoing)) => drop(tokio::spawn(bridge(incoming, outgoing))),
///         // A leg whose other half is SIP comes alone. Like any call, it is released if it is dropped.
///         Err(outcome) => outcome.calls.into_iter().for_each(resume_dialog),
///     }
/// }
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Recovery {
    controller: Controller,
    service: Arc<Service>,
    outcomes: Arc<Mutex<mpsc::UnboundedReceiver<Outcome>>>,
}

fn hand_off_to(controller: &Mid) -> Command {
    let mut change = ServiceChange::new(Method::HandOff, DIRECTED_CHANGE);
    change.mgc_id = Some(controller.clone());
    Command::new(Verb::ServiceChange, TerminationId::ROOT).with(change)
}

impl Recovery {
    /// Call it before any line or trunk is attached, since attaching would clear the calls on them. From now on
    /// each is used only once it has been audited, which [`Gateway::ready`] waits for.
    pub fn start(controller: &Controller, config: RecoveryConfig) -> Result<Self, ConfigError> {
        let runtime = tokio::runtime::Handle::try_current().map_err(|_| ConfigError::NoRuntime)?;
        let (engine, requests) = RecoveryHandle::begin(controller, config.policy.format.clone())?;
        let (sender, receiver) = mpsc::unbounded_channel();
        let (service, outcomes) =
            (Arc::new(Service::new(engine, config, sender)), Arc::new(Mutex::new(receiver)));
        let (running, kept) = (service.clone().run(requests), outcomes.clone());
        // Dropping the last handle must not drop, and so release, the calls in the queue.
        runtime.spawn(async move { (running.await, kept) });
        Ok(Self { controller: controller.clone(), service, outcomes })
    }

    /// The next thing that it has done; `None` once the controller has stopped. It is safe to cancel.
    pub async fn next(&self) -> Option<Outcome> {
        let outcome = self.outcomes.lock().await.recv().await?;
        self.service.state().unread -= 1;
        Some(outcome)
    }

    /// How far it has come.
    pub fn progress(&self) -> Progress {
        self.service.state().progress
    }

    /// Releases the call on a termination, on every gateway that it touches, whether or not it has been audited
    /// yet (H.248.45 5.6.4). Its block may be foreign. An idle termination is set up anew.
    ///
    /// A call that the application has is released like any other, with its peer, and gives no decision.
    pub async fn release(
        &self,
        gateway: &Gateway,
        termination: &TerminationId,
    ) -> Result<Vec<Decision>, Error> {
        self.check(gateway)?;
        let place = Place { gateway: gateway.name().into(), termination: termination.clone() };
        let (service, (asker, mut told)) = (&self.service, mpsc::channel(4));
        service.state().requests.push((place, asker));
        let (site, gateway, id) = (service.site(gateway.clone()), gateway.clone(), termination.clone());
        service.first_contact(&site).await;
        let release_own = move |core: &mut Core| {
            core.close_gate_of(&gateway, &id);
            core.release_at(&gateway, &id)
        };
        if told.is_empty() && !service.engine.run(release_own).await? {
            service
                .recover(site, Lead::Termination(termination.clone()), &service.config.policy, Duration::ZERO)
                .await?;
        }
        Ok(std::iter::from_fn(|| told.try_recv().ok()).collect())
    }

    /// Audits every gateway, and changes nothing. One that is not in contact within `patience` has not answered.
    pub async fn audit(&self, patience: Duration) -> Result<Audit, Error> {
        let (sites, start) = (self.service.sites().await?, Instant::now());
        while sites.iter().any(|site| !site.surveyor.is_reachable()) && start.elapsed() < patience {
            sleep(POLL).await;
        }
        let mut audit =
            Audit::new(future::try_join_all(sites.iter().map(|site| self.audit_gateway(site))).await?);
        audit.waited_s = start.elapsed().as_secs();
        Ok(audit)
    }

    async fn audit_gateway(&self, site: &Site) -> Result<GatewayAudit, Error> {
        let (found, surveyor) = (self.survey(site).await, &site.surveyor);
        let (name, mid) = (surveyor.gateway.name().into(), surveyor.gateway.mid().to_string());
        let mut audit =
            GatewayAudit { name, mid, has_answered: found.is_ok(), terminations: found.unwrap_or_default() };
        surveyor
            .run(move |core, gateway| {
                (apply::mark(core, gateway, audit.terminations.iter_mut().collect()), audit).1
            })
            .await
    }

    async fn survey(&self, site: &Site) -> Result<Vec<TerminationAudit>, Error> {
        let (service, surveyor) = (&self.service, &site.surveyor);
        surveyor.read_statistics();
        let attached = surveyor.run(|core, gateway| core.attached(gateway, false)).await?;
        let listing = surveyor.list(attached, WhenIdle::List).await?;
        service.state().progress.contexts += listing.contexts.len();
        let context = |Context { id, members }| async move {
            let found = surveyor.context(id, &members).await;
            service.state().progress.examined += 1;
            found
        };
        let placed = stream::iter(listing.contexts).map(context).buffered(service.config.pace);
        let mut found: Vec<_> = placed.try_concat().await?.into_iter().map(|it| it.audit).collect();
        let kinds = move |core: &mut Core, gateway: &Gateway| -> Vec<_> {
            listing
                .idle
                .into_iter()
                .filter_map(|id| Some((kind_of(core.port_status(gateway, &id)?.kind), id)))
                .collect()
        };
        let idle = stream::iter(surveyor.run(kinds).await?).map(|(kind, id)| surveyor.idle(id, kind));
        found.extend(idle.buffered(service.config.pace).try_collect::<Vec<_>>().await?);
        Ok(found)
    }

    /// Carries a plan out, and gives what was done. Each call is audited and decided again under the plan's policy,
    /// so one that has ended since is released, and what was done before is not done twice. Adopted calls come from
    /// [`next`](Self::next). It is safe to cancel.
    pub async fn apply(&self, plan: &Plan) -> Result<Vec<Decision>, Error> {
        let sites = self.service.sites().await?;
        let one = |decision: Decision| {
            let place = decision.terminations.first().cloned();
            let site = sites
                .iter()
                .find(|site| place.as_ref().is_some_and(|it| it.gateway == site.surveyor.gateway.name()));
            async move {
                let Some((site, place)) = site.cloned().zip(place) else { return Ok(Vec::new()) };
                let is_idle = decision.verdict == Verdict::Realign
                    && site.surveyor.locate(&place.termination, &[]).await? == Whereabouts::Idle;
                let policy =
                    if is_idle { plan.policy.clone().clear(place.clone()) } else { plan.policy.clone() };
                let done = self
                    .service
                    .recover(site, Lead::Termination(place.termination), &policy, plan.waited)
                    .await?;
                Ok::<_, Error>(if is_idle && !done.is_empty() { vec![decision] } else { done })
            }
        };
        let done = stream::iter(plan.decisions.clone())
            .map(one)
            .buffered(self.service.config.pace)
            .try_concat()
            .await?;
        self.until(SETTLING, Core::is_quiet).await?;
        Ok(done)
    }

    async fn until(&self, patience: Duration, holds: fn(&Core) -> bool) -> Result<(), Error> {
        let start = Instant::now();
        while !self.service.engine.run(move |core| holds(core)).await? && start.elapsed() < patience {
            sleep(POLL).await;
        }
        Ok(())
    }

    /// Sends every gateway that is in contact to another controller, which adopts the calls (H.248.1 11.5), and
    /// stops this one. First new calls are refused, and those that are being set up get `patience` to be answered
    /// or to end.
    ///
    /// If a gateway refuses, this controller goes on, and the error names it. Those that have gone stay gone, so calls
    /// between them and that one are released after ten minutes, unless a second try succeeds. Dropping the future
    /// does not stop it.
    pub async fn hand_off(&self, to: &Mid, patience: Duration) -> Result<(), Error> {
        let (this, to) = (self.clone(), to.clone());
        tokio::spawn(async move { this.send_gateways(&to, patience).await })
            .await
            .unwrap_or(Err(Error::Stopped))
    }

    async fn send_gateways(&self, to: &Mid, patience: Duration) -> Result<(), Error> {
        let engine = &self.service.engine;
        engine.run(|core| core.refuse_calls(true)).await?;
        self.until(patience, Core::is_stable).await?;
        let (sites, command) = (self.service.sites().await?, hand_off_to(to));
        let reachable = sites.iter().map(|site| &site.surveyor).filter(|it| it.is_reachable());
        let replies =
            future::join_all(reachable.map(|it| it.gateway.command(ContextId::NULL, command.clone()))).await;
        if let Some(error) = replies.into_iter().find_map(Result::err) {
            engine.run(|core| core.refuse_calls(false)).await?;
            return Err(error);
        }
        self.controller.shutdown(Shutdown::LeaveCalls).await;
        Ok(())
    }

    /// Sends one gateway to another controller, which adopts its calls, and [removes](Gateway::remove) it from this one.
    ///
    /// First it is blocked. Its calls that are being set up, and those with a leg on another of this controller's
    /// gateways, get `patience` to be answered or to end. If any is left, or if the gateway refuses, that is an error and
    /// all is as it was. Dropping the future does not stop it.
    pub async fn hand_off_gateway(
        &self,
        gateway: &Gateway,
        to: &Mid,
        patience: Duration,
    ) -> Result<(), Error> {
        self.check(gateway)?;
        let (this, gateway, command) = (self.clone(), gateway.clone(), hand_off_to(to));
        let task = async move {
            let surveyor = &this.service.site(gateway.clone()).surveyor;
            let was_blocked = surveyor.run(|core, gateway| core.set_blocked(gateway, true)).await?;
            let start = Instant::now();
            let sent = loop {
                if surveyor.run(|core, gateway| core.can_hand_off(gateway)).await? {
                    break gateway.command(ContextId::NULL, command).await;
                } else if start.elapsed() >= patience {
                    break Err(Error::not_possible(
                        "the gateway has calls that another controller could not take over",
                    ));
                }
                sleep(POLL).await;
            };
            if let Err(error) = sent {
                surveyor.run(move |core, gateway| core.set_blocked(gateway, was_blocked)).await?;
                return Err(error);
            }
            gateway.remove(Shutdown::LeaveCalls).await
        };
        tokio::spawn(task).await.unwrap_or(Err(Error::Stopped))
    }

    fn check(&self, gateway: &Gateway) -> Result<(), Error> {
        match gateway.status() {
            GatewayStatus::Removed => Err(Error::Removed),
            _ if !self.service.engine.owns(gateway) => {
                Err(Error::not_possible("the gateway is another controller's"))
            }
            _ => Ok(()),
        }
    }
}

impl std::fmt::Debug for Recovery {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Recovery").field("progress", &self.progress()).finish_non_exhaustive()
    }
}
