//! The task that recovers: whole gateways when they come, single calls when they are wanted, and leaks now and then.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use futures_util::{StreamExt, stream};
use mgc_core::limits::MAX_WAITING_JOBS;
use mgc_core::machine::{Block, Custodian, Peer, Summons};
use mgc_core::message::{ContextId, TerminationId};
use mgc_core::{Error, Gateway, GatewayStatus};
use tokio::sync::{Semaphore, mpsc};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use crate::survey::Surveyor;
use crate::{
    Audit, Decision, Outcome, Place, Policy, Progress, RecoveryConfig, TerminationAudit, Verdict, apply,
};

/// How long after the start a call waits for the first contact with the gateway of its other half.
const FIRST_CONTACT: Duration = Duration::from_secs(2);
const RETRY: Duration = Duration::from_secs(2);
/// How long a context must stay unknown to be a leak, and not one whose Add or Subtract is under way.
const LEAK_TIME: Duration = Duration::from_secs(60);
/// Terminations that are followed from one. No call has nearly so many.
const LARGEST_CLUSTER: usize = 256;
/// Calls that are recovered on demand at once.
const MOST_DEMANDS: usize = 256;

/// Where the search for a call starts.
pub(crate) enum Lead {
    Termination(TerminationId),
    /// With the terminations that are known to be in it.
    Context(u32, Vec<TerminationId>),
}

pub(crate) struct Site {
    pub(crate) surveyor: Surveyor,
    /// Held by the one sweep that it may have.
    turn: tokio::sync::Mutex<()>,
}

#[derive(Default)]
pub(crate) struct State {
    /// By the tag that blocks have for them.
    sites: BTreeMap<u64, Arc<Site>>,
    /// The halves that wait for their peers, and since when.
    waiting: HashMap<Place, (Instant, u64)>,
    pub(crate) progress: Progress,
}

pub(crate) struct Service {
    pub(crate) custodian: Custodian,
    pub(crate) config: RecoveryConfig,
    started: Instant,
    state: Mutex<State>,
    /// `None` once the controller has stopped.
    outcomes: Mutex<Option<mpsc::UnboundedSender<Outcome>>>,
    pub(crate) unread: std::sync::atomic::AtomicUsize,
}

impl Service {
    pub(crate) fn new(
        custodian: Custodian,
        config: RecoveryConfig,
        outcomes: mpsc::UnboundedSender<Outcome>,
    ) -> Self {
        Self {
            custodian,
            config,
            started: Instant::now(),
            state: Mutex::default(),
            outcomes: Mutex::new(Some(outcomes)),
            unread: 0.into(),
        }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    pub(crate) fn site(&self, gateway: Gateway) -> Arc<Site> {
        let tag = Peer::gateway_tag(gateway.mid());
        let new = || {
            Arc::new(Site {
                surveyor: Surveyor::new(gateway, self.custodian.clone()),
                turn: Default::default(),
            })
        };
        self.state().sites.entry(tag).or_insert_with(new).clone()
    }

    pub(crate) async fn sites(&self) -> Result<Vec<Arc<Site>>, Error> {
        let gateways = self.custodian.run(|core| core.gateway_handles()).await?;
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

    pub(crate) async fn run(self: Arc<Self>, mut summons: mpsc::UnboundedReceiver<Summons>) {
        let (mut tasks, demands) = (JoinSet::new(), Arc::new(Semaphore::new(MOST_DEMANDS)));
        if !self.config.is_manual {
            tasks.spawn(self.clone().watch_grace());
            tasks.spawn(self.clone().watch_leaks());
        }
        while let Some(summons) = summons.recv().await {
            while tasks.try_join_next().is_some() {}
            match summons {
                _ if self.config.is_manual => {}
                Summons::Gateway(gateway) => _ = tasks.spawn(self.clone().sweep(self.site(gateway))),
                Summons::Termination(gateway, id) => {
                    let (this, site, demands) = (self.clone(), self.site(gateway), demands.clone());
                    tasks.spawn(async move {
                        let _turn = demands.acquire().await;
                        this.recover_if_gated(site, id).await;
                    });
                }
            }
        }
        self.outcomes.lock().unwrap_or_else(|poisoned| poisoned.into_inner()).take();
    }

    async fn recover_if_gated(&self, site: Arc<Site>, id: TerminationId) {
        while site.surveyor.is_reachable()
            && self.is_gated(&site, vec![id.clone()]).await
            && self
                .recover(site.clone(), Lead::Termination(id.clone()), &self.config.policy, Duration::ZERO)
                .await
                .is_err()
        {
            sleep(RETRY).await;
        }
    }

    /// Whether any of these still waits for recovery, or none is attached.
    async fn is_gated(&self, site: &Site, ids: Vec<TerminationId>) -> bool {
        let gateway = site.surveyor.gateway.clone();
        let look = move |core: &mut mgc_core::machine::Core| {
            let gates: Vec<bool> =
                ids.iter().filter_map(|id| Some(core.standing(&gateway, id)?.is_gated)).collect();
            gates.is_empty() || gates.contains(&true)
        };
        self.custodian.run(look).await.unwrap_or(false)
    }

    /// Goes on until every gate has been seen to. A gateway that is lost is summoned again when it returns.
    async fn sweep(self: Arc<Self>, site: Arc<Site>) {
        let _turn = site.turn.lock().await;
        while let Err(error) = self.sweep_once(&site).await {
            tracing::warn!(gateway = site.surveyor.gateway.name(), %error, "recovery is not complete");
            sleep(RETRY).await;
            if !site.surveyor.is_reachable() {
                return;
            }
        }
        let tag = Peer::gateway_tag(site.surveyor.gateway.mid());
        self.decide_again(|(_, awaited)| *awaited == tag).await;
    }

    async fn sweep_once(&self, site: &Arc<Site>) -> Result<(), Error> {
        let gateway = site.surveyor.gateway.clone();
        let gated = self.custodian.run(move |core| core.attached(&gateway, true)).await?;
        if gated.is_empty() {
            return Ok(());
        }
        let (listing, gateway) = (site.surveyor.list(gated).await?, site.surveyor.gateway.clone());
        let (idle, mut contexts) = (listing.idle, listing.contexts);
        let contexts = self
            .custodian
            .run(move |core| {
                core.open_gates(&gateway, &idle);
                contexts.retain(|id, _| !core.knows_context(&gateway, ContextId(*id)));
                contexts
            })
            .await?;
        self.state().progress.contexts += contexts.len();
        let one = |(id, members): (u32, Vec<TerminationId>)| async move {
            let mut result = Ok(Vec::new());
            if self.is_gated(site, members.clone()).await {
                result = self
                    .recover(site.clone(), Lead::Context(id, members), &self.config.policy, Duration::ZERO)
                    .await;
            }
            self.state().progress.examined += 1;
            result.map(drop)
        };
        let results = stream::iter(contexts).map(one).buffer_unordered(self.config.pace);
        results.fold(Ok(()), |first, next| async { first.and(next) }).await?;
        // What is left has moved since the listing, or is in a context that is ours.
        let gateway = site.surveyor.gateway.clone();
        for id in self.custodian.run(move |core| core.unexamined(&gateway)).await? {
            self.recover(site.clone(), Lead::Termination(id), &self.config.policy, Duration::ZERO).await?;
        }
        Ok(())
    }

    /// Audits the call that a lead belongs to, on every gateway that it touches, and acts on what is found.
    pub(crate) async fn recover(
        &self,
        site: Arc<Site>,
        lead: Lead,
        policy: &Policy,
        waited: Duration,
    ) -> Result<Vec<Decision>, Error> {
        let (found, missing) = self.follow(site, lead, policy).await?;
        let gateways: Vec<Gateway> = found.iter().map(|(site, _)| site.surveyor.gateway.clone()).collect();
        let audit =
            Audit::new(found.into_iter().map(|(site, found)| site.surveyor.report(true, found)).collect());
        let places = audit.gateways.iter().flat_map(|gateway| {
            gateway
                .terminations
                .iter()
                .map(|it| Place { gateway: gateway.name.clone(), termination: it.id.clone() })
        });
        let since = {
            let mut state = self.state();
            let places = places.take(if state.waiting.is_empty() { 0 } else { usize::MAX });
            places
                .filter_map(|place| Some(state.waiting.remove(&place)?.0))
                .min()
                .unwrap_or_else(Instant::now)
        };
        let (policy, waited, opens) = (policy.clone(), waited.max(since.elapsed()), !self.config.is_manual);
        let outcomes = self
            .custodian
            .run(move |core| {
                let idle = |it: &crate::GatewayAudit| {
                    it.terminations
                        .iter()
                        .filter(|it| opens && it.context.is_none())
                        .map(|it| it.id.clone())
                        .collect()
                };
                let idle: Vec<Vec<_>> = audit.gateways.iter().map(idle).collect();
                let outcomes = apply::apply(core, &gateways, audit, &policy, waited);
                gateways.iter().zip(idle).for_each(|(gateway, ids)| core.open_gates(gateway, &ids));
                outcomes
            })
            .await?;
        let tell = |(outcome, is_news): (Outcome, bool)| {
            let decision = outcome.decision.clone();
            if decision.verdict == Verdict::Wait {
                let awaited = |leg: &crate::Leg| (leg.place.clone(), (since, missing.unwrap_or(0)));
                self.state().waiting.extend(decision.legs.iter().map(awaited));
            }
            if is_news {
                self.publish(outcome);
            }
            decision
        };
        Ok(outcomes.into_iter().map(tell).collect())
    }

    fn publish(&self, outcome: Outcome) {
        use std::sync::atomic::Ordering::Relaxed;
        tracing::info!(decision = %outcome.decision, "recovery");
        self.state().progress.count(outcome.decision.verdict);
        // Calls are never dropped, and the gateways bound their number.
        if !outcome.calls.is_empty() || self.unread.load(Relaxed) < MAX_WAITING_JOBS {
            self.unread.fetch_add(1, Relaxed);
            self.outcomes
                .lock()
                .unwrap_or_else(|poisoned| poisoned.into_inner())
                .as_ref()
                .map(|it| it.send(outcome));
        }
    }

    /// Audits the lead's context, and whatever the blocks in it name. Also gives a gateway that could not be asked.
    async fn follow(
        &self,
        site: Arc<Site>,
        lead: Lead,
        policy: &Policy,
    ) -> Result<(Vec<(Arc<Site>, Vec<TerminationAudit>)>, Option<u64>), Error> {
        let (mut found, mut missing) = (Vec::<(Arc<Site>, Vec<TerminationAudit>)>::new(), None);
        let mut leads = vec![(site, lead)];
        for step in 0..LARGEST_CLUSTER {
            let Some((site, lead)) = leads.pop() else { break };
            let place = found.iter().position(|(known, _)| Arc::ptr_eq(known, &site)).unwrap_or_else(|| {
                found.push((site.clone(), Vec::new()));
                found.len() - 1
            });
            let known = &mut found[place].1;
            let mut more = match examine(&site.surveyor, lead, known).await {
                Ok(more) => more,
                Err(error) if step == 0 || site.surveyor.is_reachable() => return Err(error),
                Err(_) => {
                    missing = Some(Peer::gateway_tag(site.surveyor.gateway.mid()));
                    continue;
                }
            };
            more.retain(|new| known.iter().all(|old| old.id != new.id));
            let blocks = more
                .iter()
                .filter(|it| !it.block.is_empty())
                .filter_map(|it| policy.format.read(&it.block).ok());
            for block in blocks.collect::<Vec<_>>() {
                match block {
                    Block::Media { home, .. } => {
                        leads.extend(home.map(|id| (site.clone(), Lead::Termination(id))))
                    }
                    Block::Endpoint(entries) => {
                        for entry in entries {
                            let held = entry.on_hold_in.filter(|context| context.is_specific());
                            leads.extend(
                                held.map(|context| (site.clone(), Lead::Context(context.0, Vec::new()))),
                            );
                            let Some(peer) = entry.peer else { continue };
                            match self.site_tagged(peer.gateway).await {
                                Some(site) => leads.push((site, Lead::Termination(peer.termination))),
                                None => missing = Some(peer.gateway),
                            }
                        }
                    }
                }
            }
            known.extend(more);
        }
        Ok((found, missing))
    }

    async fn decide_again(&self, is_due: impl Fn(&(Instant, u64)) -> bool) {
        let mut due: Vec<Place> =
            self.state().waiting.iter().filter(|(_, it)| is_due(it)).map(|(it, _)| it.clone()).collect();
        due.sort_by_cached_key(Place::to_string);
        let Ok(sites) = (if due.is_empty() { return } else { self.sites().await }) else { return };
        let one = |place: Place| {
            let site = sites.iter().find(|site| site.surveyor.gateway.name() == place.gateway).cloned();
            async move {
                if let Some(site) = site.filter(|_| self.state().waiting.contains_key(&place)) {
                    self.recover(
                        site,
                        Lead::Termination(place.termination),
                        &self.config.policy,
                        Duration::ZERO,
                    )
                    .await
                    .ok();
                }
            }
        };
        stream::iter(due).for_each_concurrent(self.config.pace, one).await;
    }

    async fn watch_grace(self: Arc<Self>) {
        let grace = self.config.policy.grace;
        loop {
            sleep((grace / 20).clamp(RETRY / 2, 5 * RETRY)).await;
            self.decide_again(|(since, _)| since.elapsed() >= grace).await;
        }
    }

    async fn watch_leaks(self: Arc<Self>) {
        let Some(interval) = self.config.sweep else { return };
        loop {
            sleep(interval).await;
            let Ok(sites) = self.sites().await else { return };
            let mut suspects = Vec::new();
            for site in sites {
                let contexts = self.strangers(&site).await.unwrap_or_default();
                suspects.extend((!contexts.is_empty()).then_some((site, contexts)));
            }
            if !suspects.is_empty() {
                sleep(LEAK_TIME.min(interval)).await;
            }
            for (site, before) in suspects {
                let again = self.strangers(&site).await.unwrap_or_default();
                for (id, members) in again.into_iter().filter(|(id, members)| before.get(id) == Some(members))
                {
                    self.reclaim(site.clone(), id, members).await.ok();
                }
            }
        }
    }

    /// The contexts that the controller does not know. A termination that was left alone, and has become idle, is
    /// taken into use on the way.
    async fn strangers(&self, site: &Site) -> Result<BTreeMap<u32, Vec<TerminationId>>, Error> {
        let (_turn, gateway) = (site.turn.lock().await, site.surveyor.gateway.clone());
        let gated = self.custodian.run(move |core| core.attached(&gateway, true)).await?;
        let (mut listing, gateway) = (site.surveyor.list(gated).await?, site.surveyor.gateway.clone());
        self.custodian
            .run(move |core| {
                core.open_gates(&gateway, &listing.idle);
                listing.contexts.retain(|id, _| !core.knows_context(&gateway, ContextId(*id)));
                listing.contexts
            })
            .await
    }

    async fn reclaim(&self, site: Arc<Site>, id: u32, members: Vec<TerminationId>) -> Result<(), Error> {
        let (gateway, ids) = (site.surveyor.gateway.clone(), members.clone());
        self.custodian.run(move |core| ids.iter().for_each(|id| core.close_gate_of(&gateway, id))).await?;
        self.recover(site, Lead::Context(id, members), &self.config.policy, Duration::ZERO).await.map(drop)
    }
}

/// What a lead adds to the terminations that are `known` on its gateway.
async fn examine(
    surveyor: &Surveyor,
    lead: Lead,
    known: &[TerminationAudit],
) -> Result<Vec<TerminationAudit>, Error> {
    match lead {
        Lead::Context(id, _) if known.iter().any(|it| it.context == Some(id)) => Ok(Vec::new()),
        Lead::Context(id, members) => surveyor.context(id, &members).await,
        Lead::Termination(id) if known.iter().any(|it| it.id == id) => Ok(Vec::new()),
        Lead::Termination(id) => {
            let mut found = match surveyor.locate(&id).await? {
                Some(context) => surveyor.context(context, std::slice::from_ref(&id)).await?,
                None => Vec::new(),
            };
            // If it has moved meanwhile, then it is this controller that has moved it.
            if found.iter().all(|it| it.id != id) {
                found = vec![TerminationAudit::new(id, None)];
            }
            Ok(found)
        }
    }
}
