//! What the tasks of recovery and the application's handle share.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use mgc_core::limits::MAX_WAITING_JOBS;
use mgc_core::machine::{Peer, RecoveryHandle};
use mgc_core::{Error, Gateway, GatewayStatus};
use rustc_hash::FxHashMap;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};

use crate::survey::Surveyor;
use crate::{Decision, Outcome, Place, Progress, RecoveryConfig, Verdict};

/// How long after the start a call waits for the first contact with the gateway of its other half.
const FIRST_CONTACT: Duration = Duration::from_secs(2);

/// One gateway.
pub(crate) struct Site {
    pub(crate) surveyor: Arc<Surveyor>,
    /// Held by the one sweep that it may have.
    pub(super) turn: tokio::sync::Mutex<()>,
}

#[derive(Default)]
pub(crate) struct State {
    /// By the tag that blocks have for them.
    sites: FxHashMap<u64, Arc<Site>>,
    /// The halves that wait for their peers: since when, and for which gateway.
    pub(super) waiting: FxHashMap<Place, (Instant, u64)>,
    pub(crate) progress: Progress,
    /// The terminations whose release is being waited for. A sweep that comes to one first must not adopt its call.
    pub(crate) requests: Vec<(Place, mpsc::Sender<Decision>)>,
    /// `None` once the controller has stopped.
    pub(super) outcomes: Option<mpsc::UnboundedSender<Outcome>>,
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
        let mut state = self.state();
        if let Some(site) = state.sites.get(&tag).filter(|site| site.surveyor.gateway == gateway) {
            return site.clone();
        }
        let is_removed = gateway.status() == GatewayStatus::Removed;
        let site = Arc::new(Site {
            surveyor: Arc::new(Surveyor::new(
                gateway,
                self.engine.clone(),
                self.config.policy.format.clone(),
                self.config.pace,
            )),
            turn: Default::default(),
        });
        if !is_removed {
            state.sites.insert(tag, site.clone());
        }
        site
    }

    pub(super) fn forget(&self, gateway: &Gateway) {
        let mut state = self.state();
        state.sites.retain(|_, site| site.surveyor.gateway != *gateway);
        state.waiting.retain(|place, _| place.gateway != gateway.name());
    }

    pub(crate) async fn sites(&self) -> Result<Vec<Arc<Site>>, Error> {
        let gateways = self.engine.gateways().await?;
        Ok(gateways.into_iter().map(|gateway| self.site(gateway)).collect())
    }

    pub(super) async fn site_tagged(&self, tag: u64) -> Option<Arc<Site>> {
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
}

impl State {
    pub(super) fn publish(&mut self, outcome: Outcome) {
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
