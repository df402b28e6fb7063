//! When to recover: whole gateways when they come, single calls when they are wanted, and leaks now and then.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use mgc_core::Error;
use mgc_core::machine::Core;
use mgc_core::message::{ContextId, TerminationId};
use tokio::time::{Instant, sleep};

use super::{Lead, Service, Site};
use crate::Place;

const TRIES: u32 = 10;
const RETRY: Duration = Duration::from_secs(2);
/// How long a context must stay unknown to be a leak, and not one whose Add or Subtract is under way.
const LEAK_TIME: Duration = Duration::from_secs(60);

impl Service {
    pub(super) async fn recover_if_gated(self: &Arc<Self>, site: Arc<Site>, id: TerminationId) {
        for _ in 0..TRIES {
            let lead = Lead::Termination(id.clone());
            if !self.is_gated(&site, vec![id.clone()]).await
                || self.recover(site.clone(), lead, &self.config.policy, Duration::ZERO).await.is_ok()
                || !site.surveyor.is_reachable()
            {
                return;
            }
            sleep(RETRY).await;
        }
    }

    /// Whether any of these still waits for recovery, or none is attached.
    async fn is_gated(&self, site: &Site, ids: Vec<TerminationId>) -> bool {
        let gateway = site.surveyor.gateway.clone();
        let look = move |core: &mut Core| {
            let gates: Vec<bool> =
                ids.iter().filter_map(|id| Some(core.port_status(&gateway, id)?.is_gated)).collect();
            gates.is_empty() || gates.contains(&true)
        };
        self.engine.run(look).await.unwrap_or(false)
    }

    /// Goes on until every gate has been seen to. A gateway that is lost is swept again when it returns.
    pub(super) async fn sweep(self: Arc<Self>, site: Arc<Site>) {
        for tries in 1.. {
            let turn = site.turn.lock().await;
            let result = self.sweep_once(&site).await;
            *site.places() = HashMap::new();
            let Err(error) = result else { break };
            drop(turn);
            let gateway = site.surveyor.gateway.clone();
            tracing::warn!(gateway = gateway.name(), %error, "recovery is not complete");
            if !site.surveyor.is_reachable() {
                return;
            } else if tries == TRIES {
                // The gateway counts as ready without them, and they are still tried.
                self.engine
                    .run(move |core| core.unexamined(&gateway).iter().for_each(|id| core.park(&gateway, id)))
                    .await
                    .ok();
            }
            sleep(RETRY * tries.min(30)).await;
        }
        self.decide_again(|(_, awaited)| *awaited == site.surveyor.tag).await;
    }

    async fn sweep_once(self: &Arc<Self>, site: &Arc<Site>) -> Result<(), Error> {
        let gateway = site.surveyor.gateway.clone();
        let gated = self.engine.run(move |core| core.attached(&gateway, true)).await?;
        if gated.is_empty() {
            return Ok(());
        }
        let (listing, gateway) = (site.surveyor.list(gated).await?, site.surveyor.gateway.clone());
        let (idle, mut contexts) = (listing.idle, listing.contexts);
        let contexts = self
            .engine
            .run(move |core| {
                core.open_gates(&gateway, &idle);
                contexts.retain(|id, _| !core.knows_context(&gateway, ContextId(*id)));
                contexts
            })
            .await?;
        self.state().progress.contexts += contexts.len();
        site.places()
            .extend(contexts.iter().flat_map(|(id, members)| members.iter().map(|it| (it.clone(), *id))));
        // Two gateways number the halves of their calls alike. In that order, both sweeps would audit every call.
        let mut contexts = Vec::from_iter(contexts);
        fastrand::Rng::with_seed(site.surveyor.tag).shuffle(&mut contexts);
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
        for id in self.engine.run(move |core| core.unexamined(&gateway)).await? {
            self.recover(site.clone(), Lead::Termination(id), &self.config.policy, Duration::ZERO).await?;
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

    pub(super) async fn watch_grace(self: Arc<Self>) {
        let grace = self.config.policy.grace;
        loop {
            sleep((grace / 20).clamp(RETRY / 2, 5 * RETRY)).await;
            self.decide_again(|(since, _)| since.elapsed() >= grace).await;
        }
    }

    pub(super) async fn watch_leaks(self: Arc<Self>) {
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
        let gated = self.engine.run(move |core| core.attached(&gateway, true)).await?;
        let (mut listing, gateway) = (site.surveyor.list(gated).await?, site.surveyor.gateway.clone());
        self.engine
            .run(move |core| {
                core.open_gates(&gateway, &listing.idle);
                listing.contexts.retain(|id, _| !core.knows_context(&gateway, ContextId(*id)));
                listing.contexts
            })
            .await
    }

    async fn reclaim(
        self: &Arc<Self>,
        site: Arc<Site>,
        id: u32,
        members: Vec<TerminationId>,
    ) -> Result<(), Error> {
        let (gateway, ids) = (site.surveyor.gateway.clone(), members.clone());
        self.engine.run(move |core| ids.iter().for_each(|id| core.close_gate_of(&gateway, id))).await?;
        self.recover(site, Lead::Context(id, members), &self.config.policy, Duration::ZERO).await.map(drop)
    }
}
