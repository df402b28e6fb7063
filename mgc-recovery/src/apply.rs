//! Carrying decisions out. It all happens in one turn of the controller, from the look at what is in use to the last
//! Subtract being queued, so two recoveries of one call cannot both act.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use mgc_core::machine::{Adoptee, Core, FoundContext, FoundRtp, RecoveryHandle};
use mgc_core::message::{ContextId, RequestId};
use mgc_core::sdp::Sdp;
use mgc_core::{CallState, Direction, Gateway};
use rustc_hash::FxHashSet;

use crate::audit::Found;
use crate::plan::{GatewayName, Picture, Ruling, Termination, rule};
use crate::survey::{Surveyor, kind_of};
use crate::{Outcome, Place, Policy, TerminationAudit, TerminationKind, Verdict};

/// Notes what each termination is attached as, and whether it is the controller's by now. Gives those that were
/// decided on before, and left as they were.
pub(crate) fn mark(core: &mut Core, gateway: &Gateway, mut audits: Vec<&mut TerminationAudit>) -> Vec<Place> {
    let (mut own, mut parked) = (FxHashSet::default(), Vec::new());
    for found in &mut audits {
        if let Some(status) = core.port_status(gateway, &found.id) {
            (found.kind, found.is_in_use) = (kind_of(status.kind), status.is_in_use || !status.is_gated);
            parked.extend(status.is_parked.then(|| Place::new(gateway.name(), found.id.clone())));
        }
        own.extend(found.context.filter(|id| found.is_in_use || core.knows_context(gateway, ContextId(*id))));
    }
    for found in audits {
        found.is_in_use |= found.context.is_some_and(|context| own.contains(&context));
    }
    parked
}

/// What was done, each with whether that is news.
pub(crate) fn apply(
    core: &mut Core,
    trail: &mut [(Arc<Surveyor>, Vec<Found>)],
    policy: &Policy,
    waited: Duration,
) -> Vec<(bool, Outcome)> {
    let (mut parked, mut gateways, mut names, mut terminations) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::with_capacity(4));
    for (index, (surveyor, found)) in trail.iter_mut().enumerate() {
        parked.extend(mark(core, &surveyor.gateway, found.iter_mut().map(|it| &mut it.audit).collect()));
        terminations.extend(found.iter_mut().map(|it| Termination::new(index, &it.audit, it.block.take())));
        names.push(GatewayName { name: surveyor.gateway.name(), tag: surveyor.tag });
        gateways.push(&surveyor.gateway);
    }
    let picture = Picture::new(names, terminations);
    let mut executor = Executor { core, gateways: &gateways, picture: &picture };
    let outcomes: Vec<_> =
        rule(&picture, policy, waited).iter().flat_map(|cluster| executor.cluster(cluster)).collect();
    // One that shares a context with a call of ours, or that could not be adopted, stays out of use.
    let is_busy_port = |found: &&Termination<'_>| {
        found.audit.context.is_some() && found.audit.kind != TerminationKind::Other
    };
    for found in picture.terminations.iter().filter(is_busy_port) {
        let gateway = gateways[found.gateway];
        if core.port_status(gateway, &found.audit.id).is_some_and(|it| it.is_gated) {
            core.park(gateway, &found.audit.id);
        }
    }
    let is_news = |outcome: &Outcome| {
        !matches!(outcome.decision.verdict, Verdict::Wait | Verdict::LeaveAlone)
            || !outcome.decision.terminations.iter().any(|place| parked.contains(place))
    };
    outcomes.into_iter().map(|outcome| (is_news(&outcome), outcome)).collect()
}

struct Executor<'a> {
    core: &'a mut Core,
    gateways: &'a [&'a Gateway],
    picture: &'a Picture<'a>,
}

impl<'a> Executor<'a> {
    fn cluster(&mut self, rulings: &[Ruling]) -> Vec<Outcome> {
        let picture = self.picture;
        let with = |verdict| rulings.iter().filter(move |ruling| ruling.verdict == verdict);
        let adoptees = with(Verdict::Adopt)
            .flat_map(|ruling| ruling.halves.iter().map(|half| self.adoptee(*half, ruling)));
        let adoptees: Vec<_> = adoptees.collect();
        let is_shared = !adoptees.is_empty();
        let Some(calls) = RecoveryHandle::adopt(self.core, adoptees) else { return Vec::new() };

        let is_adopted = |termination: &usize| {
            with(Verdict::Adopt).any(|ruling| ruling.terminations.contains(termination))
        };
        let mut evicted = BTreeMap::<_, Vec<_>>::new();
        for found in with(Verdict::Release).flat_map(|it| &it.terminations).filter(|it| !is_adopted(it)) {
            let found = &picture.terminations[*found];
            let ids = evicted
                .entry((found.gateway, found.audit.context.unwrap_or(0), found.audit.is_unlisted))
                .or_default();
            ids.extend((!ids.contains(&found.audit.id)).then(|| found.audit.id.clone()));
        }
        for ((gateway, context, is_unlisted), ids) in evicted {
            let context = FoundContext { id: ContextId(context), is_listed: !is_unlisted };
            self.core.evict(self.gateways[gateway], context, &ids, is_shared);
        }
        for found in
            with(Verdict::Realign).flat_map(|it| &it.terminations).map(|it| &picture.terminations[*it])
        {
            self.core.realign(self.gateways[found.gateway], &found.audit.id);
        }
        let mut calls = calls.into_iter();
        let outcome = |ruling: &Ruling| {
            let count = if ruling.verdict == Verdict::Adopt { ruling.halves.len() } else { 0 };
            Outcome { decision: picture.describe(ruling), calls: calls.by_ref().take(count).collect() }
        };
        rulings.iter().map(outcome).collect()
    }

    fn adoptee(&self, half: usize, call: &Ruling) -> (&'a Gateway, Adoptee) {
        let (picture, half) = (self.picture, &self.picture.halves[half]);
        let found = &picture.terminations[half.termination];
        let (audit, mut entry) = (found.audit, half.entry.clone());
        let has_stranger = |id| {
            picture.terminations.iter().zip(0..).any(|(it, index)| {
                (it.gateway, it.audit.context) == (found.gateway, Some(id))
                    && it.block.is_none()
                    && half.rtp != Some(index)
            })
        };
        let context =
            |id| FoundContext { id: ContextId(id), is_listed: !audit.is_unlisted && !has_stranger(id) };
        let furthest =
            call.halves.iter().map(|other| &picture.halves[*other].entry).max_by_key(|it| it.state);
        let mut ahead = furthest.filter(|_| entry.state < CallState::CutThrough);
        // The called end may have said that the call is free just before the answer.
        entry.is_free |= ahead.is_some_and(|ahead| ahead.is_free);
        // Its party has answered, and only its block does not say so.
        if let Some(ahead) = ahead.take_if(|_| entry.direction == Direction::Outgoing) {
            (entry.state, entry.answered_at) = (ahead.state, ahead.answered_at);
        }
        let rtp = half.rtp.map(|rtp| picture.terminations[rtp].audit).map(|rtp| FoundRtp {
            id: rtp.id.clone(),
            local: rtp.local.as_ref().map(|text| Sdp::from_wire(text.as_bytes())),
        });
        let adoptee = Adoptee {
            termination: audit.id.clone(),
            place: context(audit.context.unwrap_or(0)),
            context: half.context.map(context),
            entry,
            block_size: audit.block.len().try_into().unwrap_or(u8::MAX),
            catches_up_to: ahead.map(|ahead| ahead.state),
            rtp,
            request_id: audit.request_id.map(RequestId),
            reports_data_tones: audit
                .events
                .iter()
                .flatten()
                .any(|name| name.eq_ignore_ascii_case("ctyp/dtone")),
            stopping_events: audit.stopping_events.as_deref().map(item_names),
            signals: audit.signals.as_deref().map(item_names),
            has_answered: audit.nels.as_ref().map(|state| state == "Answer"),
            is_on_hook: audit
                .is_on_hook
                .or(audit.far_state().map(|state| matches!(state, "Idle" | "SeizeAck"))),
            in_context: audit.in_context_ms.map(Duration::from_millis),
            pulses: audit.pulses,
            pulses_since_report: audit.pulses_since_report,
        };
        (self.gateways[found.gateway], adoptee)
    }
}

fn item_names(names: &[String]) -> Vec<mgc_core::message::ItemName> {
    names.iter().filter_map(|name| name.parse().ok()).collect()
}
