//! Recovering one call.

use std::sync::Arc;
use std::time::Duration;

use mgc_core::Error;
use mgc_core::machine::Core;
use tokio::time::Instant;

use super::follow::{Lead, Trail};
use super::shared::{Service, Site};
use crate::{Decision, Outcome, Place, Policy, Verdict, apply};

impl Service {
    /// Audits the call that a lead belongs to, on every gateway that it touches, and acts on what is found.
    pub(crate) async fn recover(
        self: &Arc<Self>,
        site: Arc<Site>,
        lead: Lead,
        policy: &Policy,
        waited: Duration,
    ) -> Result<Vec<Decision>, Error> {
        let (trail, this, policy) = (self.follow(&site, lead, policy).await?, self.clone(), policy.clone());
        // Adopted calls go straight to the queue. In the result, they would be released if this future were dropped.
        self.engine.run(move |core| this.act(core, trail, policy, waited)).await
    }

    fn act(&self, core: &mut Core, mut trail: Trail, mut policy: Policy, waited: Duration) -> Vec<Decision> {
        let (mut state, now) = (self.state(), Instant::now());
        let mut since = now;
        for (surveyor, found) in trail.found.iter().filter(|_| !state.waiting.is_empty()).collect::<Vec<_>>()
        {
            let before = found.iter().filter_map(|it| {
                state.waiting.remove(&Place::new(surveyor.gateway.name(), it.audit.id.clone()))
            });
            since = before.fold(since, |since, (before, _)| since.min(before));
        }
        // A peer that is known to be busy has not been released, however long its context cannot be found.
        let (since, waited) =
            if trail.has_unplaced_peer { (now, Duration::ZERO) } else { (since, waited.max(now - since)) };
        state.requests.retain(|(_, asker)| !asker.is_closed());
        policy.cleared.extend(state.requests.iter().map(|(place, _)| place.clone()));
        let outcomes = apply::apply(core, &mut trail.found, &policy, waited);
        for (surveyor, found) in trail.found.iter().filter(|_| !self.config.is_manual) {
            for idle in found.iter().filter(|it| it.audit.context.is_none()) {
                core.open_gates(&surveyor.gateway, std::slice::from_ref(&idle.audit.id));
            }
        }

        let tell = |(is_news, outcome): (bool, Outcome)| {
            let decision = outcome.decision.clone();
            if decision.verdict == Verdict::Wait {
                let awaited = (since, trail.silent_gateway.unwrap_or(0));
                state.waiting.extend(decision.legs.iter().map(|leg| (leg.place.clone(), awaited)));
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
