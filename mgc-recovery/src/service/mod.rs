//! The task that recovers, and what it shares with the application's handle.

mod follow;
mod sweep;

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use mgc_core::limits::MAX_WAITING_JOBS;
use mgc_core::machine::{AuditRequest, Core, Peer, RecoveryHandle};
use mgc_core::message::TerminationId;
use mgc_core::{Error, Gateway, GatewayStatus};
use tokio::sync::{Semaphore, mpsc};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

pub(crate) use self::follow::Lead;
use self::follow::Trail;
use crate::survey::Surveyor;
use crate::{Audit, Decision, Outcome, Place, Policy, Progress, RecoveryConfig, Verdict, apply};

/// How long after the start a call waits for the first contact with the gateway of its other half.
const FIRST_CONTACT: Duration = Duration::from_secs(2);
/// Calls that are recovered on demand at once.
const MOST_DEMANDS: usize = 256;

pub(crate) struct Site {
    pub(crate) surveyor: Surveyor,
    /// Held by the one sweep that it may have.
    turn: tokio::sync::Mutex<()>,
    /// Where the sweep that is under way has found each termination.
    places: Mutex<HashMap<TerminationId, u32>>,
}

impl Site {
    fn places(&self) -> MutexGuard<'_, HashMap<TerminationId, u32>> {
        self.places.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

#[derive(Default)]
pub(crate) struct State {
    /// By the tag that blocks have for them.
    sites: BTreeMap<u64, Arc<Site>>,
    /// The halves that wait for their peers: since when, and for which gateway.
    waiting: HashMap<Place, (Instant, u64)>,
    pub(crate) progress: Progress,
    /// The terminations whose release is being waited for. A sweep that comes to one first must not adopt its call.
    pub(crate) requests: Vec<(Place, mpsc::Sender<Decision>)>,
    /// `None` once the controller has stopped.
    outcomes: Option<mpsc::UnboundedSender<Outcome>>,
    pub(crate) unread: usize,
}

pub(crate) struct Service {
    pub(crate) engine: RecoveryHandle,
    pub(crate) config: RecoveryConfig,
    started: Instant,
    state: Mutex<State>,
}

impl Service {
    pub(crate) fn new(
        engine: RecoveryHandle,
        config: RecoveryConfig,
        outcomes: mpsc::UnboundedSender<Outcome>,
    ) -> Self {
        Self {
            engine,
            config,
            started: Instant::now(),
            state: Mutex::new(State { outcomes: Some(outcomes), ..State::default() }),
        }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    pub(crate) fn site(&self, gateway: Gateway) -> Arc<Site> {
        let tag = Peer::gateway_tag(gateway.mid());
        let new = || {
            Arc::new(Site {
                surveyor: Surveyor::new(gateway, self.engine.clone()),
                turn: Default::default(),
                places: Mutex::default(),
            })
        };
        self.state().sites.entry(tag).or_insert_with(new).clone()
    }

    pub(crate) async fn sites(&self) -> Result<Vec<Arc<Site>>, Error> {
        let gateways = self.engine.run(|core| core.gateway_handles()).await?;
        Ok(gateways.into_iter().map(|gateway| self.site(gateway)).collect())
    }

    async fn site_tagged(&self, tag: u64) -> Option<Arc<Site>> {
        if !self.state().sites.contains_key(&tag) {
            self.sites().await.ok()?;
        }
        let site = self.state().sites.get(&tag).cloned()?;
        self.first_contact(&site).await;
        Some(site)
    }

    pub(crate) async fn first_contact(&self, site: &Site) {
        while site.surveyor.gateway.status() == GatewayStatus::Contacting
            && self.started.elapsed() < FIRST_CONTACT
        {
            sleep(FIRST_CONTACT / 100).await;
        }
    }

    pub(crate) async fn run(self: Arc<Self>, mut requests: mpsc::UnboundedReceiver<AuditRequest>) {
        let (mut tasks, demands) = (JoinSet::new(), Arc::new(Semaphore::new(MOST_DEMANDS)));
        if !self.config.is_manual {
            tasks.spawn(self.clone().watch_grace());
            tasks.spawn(self.clone().watch_leaks());
        }
        while let Some(request) = requests.recv().await {
            while tasks.try_join_next().is_some() {}
            match request {
                _ if self.config.is_manual => {}
                AuditRequest::Gateway(gateway) => _ = tasks.spawn(self.clone().sweep(self.site(gateway))),
                AuditRequest::Termination(gateway, id) => {
                    let (this, site, demands) = (self.clone(), self.site(gateway), demands.clone());
                    tasks.spawn(async move {
                        let _turn = demands.acquire().await;
                        this.recover_if_gated(site, id).await;
                    });
                }
            }
        }
        self.state().outcomes = None;
    }

    /// Audits the call that a lead belongs to, on every gateway that it touches, and acts on what is found.
    pub(crate) async fn recover(
        self: &Arc<Self>,
        site: Arc<Site>,
        lead: Lead,
        policy: &Policy,
        waited: Duration,
    ) -> Result<Vec<Decision>, Error> {
        let (trail, this, policy) = (self.follow(site, lead, policy).await?, self.clone(), policy.clone());
        // Adopted calls go straight to the queue. In the result, they would be released if this future were dropped.
        self.engine.run(move |core| this.act(core, trail, policy, waited)).await
    }

    fn act(
        &self,
        core: &mut Core,
        Trail { found, missing }: Trail,
        mut policy: Policy,
        waited: Duration,
    ) -> Vec<Decision> {
        let gateways: Vec<Gateway> = found.iter().map(|(site, _)| site.surveyor.gateway.clone()).collect();
        let audit =
            Audit::new(found.into_iter().map(|(site, found)| site.surveyor.report(true, found)).collect());
        let (mut state, mut since, mut idle) = (self.state(), Instant::now(), Vec::new());
        for (gateway, audit) in gateways.iter().zip(&audit.gateways) {
            for found in &audit.terminations {
                let place = Place { gateway: audit.name.clone(), termination: found.id.clone() };
                since = state.waiting.remove(&place).map_or(since, |(before, _)| before.min(since));
                idle.extend(
                    (found.context.is_none() && !self.config.is_manual)
                        .then_some((gateway, place.termination)),
                );
            }
        }
        state.requests.retain(|(_, asker)| !asker.is_closed());
        policy.cleared.extend(state.requests.iter().map(|(place, _)| place.clone()));
        let outcomes = apply::apply(core, &gateways, audit, &policy, waited.max(since.elapsed()));
        idle.into_iter().for_each(|(gateway, id)| core.open_gates(gateway, &[id]));

        let tell = |(is_news, outcome): (bool, Outcome)| {
            let decision = outcome.decision.clone();
            if decision.verdict == Verdict::Wait {
                state.waiting.extend(
                    decision.legs.iter().map(|leg| (leg.place.clone(), (since, missing.unwrap_or(0)))),
                );
            }
            for (_, asker) in state.requests.iter().filter(|(place, _)| decision.terminations.contains(place))
            {
                asker.try_send(decision.clone()).ok();
            }
            if is_news {
                state.publish(outcome);
            }
            decision
        };
        outcomes.into_iter().map(tell).collect()
    }
}

impl State {
    fn publish(&mut self, outcome: Outcome) {
        tracing::info!(decision = %outcome.decision, "recovery");
        self.progress.count(outcome.decision.verdict);
        // A call is never dropped, nor the only record of one that has ended. The gateways bound their number.
        let is_last_word = matches!(outcome.decision.verdict, Verdict::Adopt | Verdict::Release)
            && !outcome.decision.legs.is_empty();
        if is_last_word || self.unread < MAX_WAITING_JOBS {
            self.unread += 1;
            self.outcomes.as_ref().map(|outcomes| outcomes.send(outcome));
        }
    }
}
