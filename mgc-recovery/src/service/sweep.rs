//! When to recover: whole gateways when they come, single calls when they are wanted, and leaks now and then.

use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use mgc_core::machine::{AuditRequest, Core};
use mgc_core::message::{ContextId, TerminationId};
use mgc_core::{Error, Gateway, GatewayStatus};
use tokio::sync::{Semaphore, mpsc};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use super::follow::Lead;
use super::shared::{Service, Site};
use crate::Place;
use crate::survey::{Context, WhenIdle};

/// Calls that are recovered on demand at once.
const MOST_DEMANDS: usize = 256;
/// Failures that are not worth a warning: a restart or a burst of errors has crossed an audit.
const QUIET_TRIES: u32 = 3;
/// Failures after which a gateway counts as ready, although some of its terminations have not been audited.
const TRIES: u32 = 12;
/// How long a context must stay unknown to be a leak, and not one whose Add or Subtract is under way.
const LEAK_TIME: Duration = Duration::from_secs(60);

impl Service {
    pub(crate) async fn run(self: Arc<Self>, mut requests: mpsc::UnboundedReceiver<AuditRequest>) {
        let (mut tasks, demands) = (JoinSet::new(), Arc::new(Semaphore::new(MOST_DEMANDS)));
        if !self.config.is_manual {
            tasks.spawn(self.clone().watch_grace());
            tasks.spawn(self.clone().watch_leaks());
        }
        while let Some(request) = requests.recv().await {
            while tasks.try_join_next().is_some() {}
            match request {
                AuditRequest::Removed(gateway) => self.forget(&gateway),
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

    async fn recover_now(self: &Arc<Self>, site: &Arc<Site>, lead: Lead) -> Result<(), Error> {
        self.recover(site.clone(), lead, &self.config.policy, Duration::ZERO).await.map(drop)
    }

    async fn recover_if_gated(self: &Arc<Self>, site: Arc<Site>, id: TerminationId) {
        for tries in 1..=TRIES {
            if !is_gated(&site, vec![id.clone()]).await
                || self.recover_now(&site, Lead::Termination(id.clone())).await.is_ok()
                || !site.surveyor.is_reachable()
            {
                return;
            }
            sleep(pause_after(tries)).await;
        }
    }

    /// Goes on until every termination has been seen to. A gateway that is lost is swept again when it returns.
    async fn sweep(self: Arc<Self>, site: Arc<Site>) {
        let surveyor = &site.surveyor;
        for tries in 1.. {
            let turn = site.turn.lock().await;
            let result = self.sweep_once(&site).await;
            surveyor.forget_places();
            drop(turn);
            let Err(error) = result else { break };
            if tries > QUIET_TRIES || surveyor.gateway.status() == GatewayStatus::Lost {
                tracing::warn!(gateway = surveyor.gateway.name(), %error, "recovery is not complete");
            }
            if !surveyor.is_reachable() {
                return;
            } else if tries == TRIES {
                // They are still tried.
                surveyor
                    .run(|core, gateway| {
                        core.unexamined(gateway).iter().for_each(|id| core.park(gateway, id))
                    })
                    .await
                    .ok();
            }
            sleep(pause_after(tries)).await;
        }
        self.decide_again(|(_, awaited)| *awaited == surveyor.tag).await;
    }

    async fn sweep_once(self: &Arc<Self>, site: &Arc<Site>) -> Result<(), Error> {
        let surveyor = &site.surveyor;
        let gated = surveyor.run(|core, gateway| core.attached(gateway, true)).await?;
        if gated.is_empty() {
            return Ok(());
        }
        let mut contexts = unknown_contexts(site, gated).await?;
        self.state().progress.contexts += contexts.len();
        surveyor.remember(&contexts);
        // Two gateways number the halves of their calls alike. In that order, both sweeps would audit every call.
        fastrand::Rng::with_seed(surveyor.tag).shuffle(&mut contexts);
        let one = |context: Context| async move {
            let mut result = Ok(());
            if is_gated(site, context.members.clone()).await {
                result = self.recover_now(site, Lead::Context(context)).await;
            }
            self.state().progress.examined += 1;
            result
        };
        let results = stream::iter(contexts).map(one).buffer_unordered(self.config.pace);
        results.fold(Ok(()), |first, next| async { first.and(next) }).await?;
        // What is left has moved since the listing, or is in a context that is ours.
        for id in surveyor.run(|core, gateway| core.unexamined(gateway)).await? {
            self.recover_now(site, Lead::Termination(id)).await?;
        }
        Ok(())
    }

    async fn decide_again(self: &Arc<Self>, is_due: impl Fn(&(Instant, u64)) -> bool) {
        let mut due: Vec<Place> =
            self.state().waiting.iter().filter(|(_, it)| is_due(it)).map(|(it, _)| it.clone()).collect();
        due.sort_by_cached_key(Place::to_string);
        let Ok(sites) = (if due.is_empty() { return } else { self.sites().await }) else { return };
        let one = |place: Place| {
            let site = sites.iter().find(|site| site.surveyor.gateway.name() == place.gateway).cloned();
            async move {
                if let Some(site) = site.filter(|_| self.state().waiting.contains_key(&place)) {
                    self.recover_now(&site, Lead::Termination(place.termination)).await.ok();
                }
            }
        };
        stream::iter(due).for_each_concurrent(self.config.pace, one).await;
    }

    async fn watch_grace(self: Arc<Self>) {
        let grace = self.config.policy.grace;
        loop {
            sleep((grace / 20).clamp(Duration::from_secs(1), Duration::from_secs(10))).await;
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
                let contexts = possible_leaks(&site).await.unwrap_or_default();
                suspects.extend((!contexts.is_empty()).then_some((site, contexts)));
            }
            if !suspects.is_empty() {
                sleep(LEAK_TIME.min(interval)).await;
            }
            for (site, before) in suspects {
                let again = possible_leaks(&site).await.unwrap_or_default();
                for context in again.into_iter().filter(|it| before.contains(it)) {
                    self.reclaim(&site, context).await.ok();
                }
                site.surveyor.forget_places();
            }
        }
    }

    async fn reclaim(self: &Arc<Self>, site: &Arc<Site>, context: Context) -> Result<(), Error> {
        let ids = context.members.clone();
        site.surveyor
            .run(move |core, gateway| ids.iter().for_each(|id| core.close_gate_of(gateway, id)))
            .await?;
        self.recover_now(site, Lead::Context(context)).await
    }
}

/// It doubles from 50 ms up to 2 s, and is a minute once the gateway no longer waits for the result.
fn pause_after(failures: u32) -> Duration {
    if failures > TRIES { Duration::from_secs(60) } else { Duration::from_millis(2000.min(25 << failures)) }
}

/// Whether any of these still waits for recovery, or none is attached.
async fn is_gated(site: &Site, ids: Vec<TerminationId>) -> bool {
    let look = move |core: &mut Core, gateway: &Gateway| {
        let gates = ids.iter().filter_map(|id| Some(core.port_status(gateway, id)?.is_gated));
        gates.reduce(|any, is_gated| any | is_gated).unwrap_or(true)
    };
    site.surveyor.run(look).await.unwrap_or(false)
}

/// The contexts that the controller does not know. On the way, those of `gated` that are idle are taken into use, and
/// those that cannot be found are left until they report.
async fn unknown_contexts(site: &Site, gated: Vec<TerminationId>) -> Result<Vec<Context>, Error> {
    let mut listing = site.surveyor.list(gated, WhenIdle::Use).await?;
    if let [first, ..] = &listing.unplaced[..] {
        let (gateway, count) = (site.surveyor.gateway.name(), listing.unplaced.len());
        tracing::warn!(gateway, count, %first, "the contexts of busy terminations cannot be found; they are left alone");
    }
    let sift = move |core: &mut Core, gateway: &Gateway| {
        for id in &listing.unplaced {
            if core.port_status(gateway, id).is_some_and(|status| status.is_gated) {
                core.park(gateway, id);
            }
        }
        listing.contexts.retain(|context| !core.knows_context(gateway, ContextId(context.id)));
        listing.contexts
    };
    site.surveyor.run(sift).await
}

async fn possible_leaks(site: &Site) -> Result<Vec<Context>, Error> {
    let _turn = site.turn.lock().await;
    site.surveyor.forget_places();
    unknown_contexts(site, site.surveyor.run(|core, gateway| core.attached(gateway, true)).await?).await
}
