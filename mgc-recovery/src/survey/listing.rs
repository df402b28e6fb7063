//! Which contexts a gateway has, which terminations are in each, and which are in none.
//!
//! A termination counts as idle only on evidence: a list of all contexts that lacks it, or its own name in the null
//! context. "Not there" in answer to a wildcard may be a gateway's way of refusing wildcards.

use std::sync::Arc;

use futures_util::future::try_join_all;
use mgc_core::Error;
use mgc_core::machine::Refusal;
use mgc_core::message::{Action, Audit, Command, ContextId, ErrorCode, TerminationId};
use rustc_hash::FxHashSet;

use super::locate::Whereabouts;
use super::replies::{Context, contexts_in, names, refusal};
use super::support::Question;
use super::surveyor::{Surveyor, presence};

/// Terminations that are asked about by name in one transaction.
const BATCH: usize = 32;
/// Those of ours that one wildcard may cover, so that the reply fits a datagram.
const COVERED: usize = 2000;

#[derive(Default)]
pub(crate) struct Listing {
    /// In the order of their ids.
    pub(crate) contexts: Vec<Context>,
    /// It is empty after [`WhenIdle::Use`].
    pub(crate) idle: Vec<TerminationId>,
    /// They are busy, and their contexts could not be found.
    pub(crate) unplaced: Vec<TerminationId>,
}

/// What is done with a termination as soon as it is found idle.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum WhenIdle {
    Use,
    List,
}

/// Wildcards that together cover `ids`, each few enough for one reply. Small remainders are left out.
fn wildcards(ids: &[&str], out: &mut Vec<TerminationId>) {
    let [first, .., last] = ids else { return };
    let shared = first.bytes().zip(last.bytes()).take_while(|(a, b)| a == b).count();
    if ids.len() > COVERED {
        let groups = ids.chunk_by(|a, b| a.as_bytes().get(shared) == b.as_bytes().get(shared));
        groups.for_each(|group| wildcards(group, out));
    } else if ids.len() > BATCH {
        out.extend(format!("{}*", &first[..shared]).parse::<TerminationId>());
    }
}

fn each_of<'a>(context: ContextId, ids: impl Iterator<Item = &'a TerminationId>) -> Action {
    let one = |id: &TerminationId| Command::audit_value(id.clone(), Audit::default()).optional();
    ids.map(one).fold(Action::new(context), Action::with)
}

impl Surveyor {
    /// Finds every context if the gateway will list them, and in any case where each of `ids` is.
    pub(crate) async fn list(
        self: &Arc<Self>,
        mut ids: Vec<TerminationId>,
        when_idle: WhenIdle,
    ) -> Result<Listing, Error> {
        self.follow_dialect().await?;
        let mut listing = Listing::default();
        let all =
            self.try_ask(Question::AllContexts, || presence(ContextId::ALL, &TerminationId::ALL)).await?;
        listing.contexts.extend(all.iter().flat_map(contexts_in).filter(|it| !it.members.is_empty()));
        // A gateway that has no context says "not there", so that is no failure.
        let may_be_empty = all.as_ref().and_then(refusal) == Some(Refusal::NotThere);
        if all.is_some() && !may_be_empty && self.note(Question::AllContexts, !listing.contexts.is_empty()) {
            let placed: FxHashSet<_> = listing.contexts.iter().flat_map(|it| &it.members).collect();
            ids.retain(|id| !placed.contains(id));
            self.found_idle(ids, when_idle, &mut listing).await?;
        } else {
            let busy = self.sift_idle(ids, when_idle, &mut listing).await?;
            if !may_be_empty || !busy.is_empty() {
                self.place(busy, when_idle, &mut listing).await?;
            }
        }
        listing.contexts.sort_by_key(|context| context.id);
        listing.contexts.dedup_by(|later, first| {
            if later.id == first.id {
                later.members.retain(|member| !first.members.contains(member));
                first.members.append(&mut later.members);
            }
            later.id == first.id
        });
        Ok(listing)
    }

    async fn found_idle(
        &self,
        ids: Vec<TerminationId>,
        when_idle: WhenIdle,
        listing: &mut Listing,
    ) -> Result<(), Error> {
        match when_idle {
            WhenIdle::Use if !ids.is_empty() => {
                self.run(move |core, gateway| core.open_gates(gateway, &ids)).await?
            }
            _ => listing.idle.extend(ids),
        }
        Ok(())
    }

    /// Asks in the null context, and gives those of `ids` that are not there, each with the code that says so.
    async fn sift_idle(
        &self,
        mut ids: Vec<TerminationId>,
        when_idle: WhenIdle,
        listing: &mut Listing,
    ) -> Result<Vec<(TerminationId, ErrorCode)>, Error> {
        let (mut sorted, mut patterns) =
            (ids.iter().map(TerminationId::as_str).collect::<Vec<_>>(), Vec::new());
        sorted.sort_unstable();
        wildcards(&sorted, &mut patterns);
        for pattern in patterns {
            let Some(reply) = self.try_ask(Question::AllIdle, || presence(ContextId::NULL, &pattern)).await?
            else {
                break;
            };
            let named: FxHashSet<_> =
                names(&reply).filter(|_| contexts_in(&reply).next().is_none()).collect();
            self.note(Question::AllIdle, !named.is_empty());
            self.found_idle(ids.extract_if(.., |id| named.contains(id)).collect(), when_idle, listing)
                .await?;
        }
        let mut busy = Vec::new();
        for batch in ids.chunks(BATCH) {
            let mut places = self.ask_several(batch).await?;
            for (ids, places) in batch.chunks(self.pace).zip(places.chunks_mut(self.pace)) {
                let unanswered = ids.iter().zip(places).filter(|(_, place)| place.is_none());
                try_join_all(
                    unanswered.map(async |(id, place)| self.ask_null(id).await.map(|it| *place = Some(it))),
                )
                .await?;
            }
            let mut idle = Vec::new();
            for (id, place) in batch.iter().cloned().zip(places.into_iter().flatten()) {
                match place {
                    Whereabouts::Idle => idle.push(id),
                    Whereabouts::In(context) => {
                        listing.contexts.push(Context { id: context, members: vec![id] })
                    }
                    Whereabouts::Unknown(code) => busy.push((id, code)),
                }
            }
            self.found_idle(idle, when_idle, listing).await?;
        }
        Ok(busy)
    }

    /// What one transaction in the null context shows of each, if anything.
    async fn ask_several(&self, ids: &[TerminationId]) -> Result<Vec<Option<Whereabouts>>, Error> {
        let action = || each_of(ContextId::NULL, ids.iter());
        let reply = if ids.len() > 1 { self.try_ask(Question::SeveralIdle, action).await? } else { None };
        let reply = reply.filter(|it| {
            let is_of_use =
                it.commands().count() == ids.len() && refusal(it).is_none_or(|it| it == Refusal::NotThere);
            self.note(
                Question::SeveralIdle,
                is_of_use && it.actions.iter().all(|it| !it.context.is_specific()),
            )
        });
        let place = |id: &TerminationId| {
            let result = reply.as_ref()?.commands().find(|it| it.target.ids().contains(id))?;
            match result.error().map(|error| error.code) {
                None => Some(Whereabouts::Idle),
                Some(code) => (Refusal::of(code) == Refusal::NotThere).then_some(Whereabouts::Unknown(code)),
            }
        };
        Ok(ids.iter().map(place).collect())
    }

    /// Asks in every context about many at once, and takes those that are found out of `busy`.
    async fn place_several(
        &self,
        busy: &mut Vec<(TerminationId, ErrorCode)>,
        listing: &mut Listing,
    ) -> Result<(), Error> {
        let mut placed = FxHashSet::default();
        for batch in busy.chunks(BATCH).filter(|it| it.len() > 1) {
            let action = || each_of(ContextId::ALL, batch.iter().map(|(id, _)| id));
            let Some(reply) = self.try_ask(Question::SeveralContexts, action).await? else { continue };
            let contexts: Vec<_> = contexts_in(&reply).filter(|it| !it.members.is_empty()).collect();
            self.note(Question::SeveralContexts, !contexts.is_empty());
            placed.extend(contexts.iter().flat_map(|it| it.members.iter().cloned()));
            listing.contexts.extend(contexts);
        }
        busy.retain(|(id, _)| !placed.contains(id));
        Ok(())
    }

    /// Finds the contexts of terminations that are not in the null context, and any others that the gateway names.
    async fn place(
        self: &Arc<Self>,
        mut busy: Vec<(TerminationId, ErrorCode)>,
        when_idle: WhenIdle,
        listing: &mut Listing,
    ) -> Result<(), Error> {
        let is_all_idle = busy.is_empty();
        let (mut missing, mut idle, mut denied) = (Vec::new(), Vec::new(), FxHashSet::default());
        // One goes ahead, so that a gateway which ignores the question is not asked it many times at once.
        let mut turn = 0;
        while !busy.is_empty() {
            if turn == 1 && self.has_worked(Question::ContextOf) {
                self.place_several(&mut busy, listing).await?;
            }
            let some: Vec<_> = busy.drain(..busy.len().min(if turn == 0 { 1 } else { self.pace })).collect();
            turn += 1;
            let places =
                try_join_all(some.iter().map(|(id, code)| self.ask_anywhere(id, Some(*code)))).await?;
            for ((id, code), place) in some.into_iter().zip(places) {
                match place {
                    Some(Whereabouts::In(context)) => {
                        listing.contexts.push(Context { id: context, members: vec![id] })
                    }
                    Some(Whereabouts::Idle) => idle.push(id),
                    Some(Whereabouts::Unknown(_)) | None => {
                        denied.extend(place.map(|_| id.clone()));
                        missing.push((id, code));
                    }
                }
            }
        }
        self.found_idle(idle, when_idle, listing).await?;
        // It shows contexts that have only RTP terminations.
        if self.has_worked(Question::ContextOf) || is_all_idle {
            let roots =
                self.try_ask(Question::ContextIds, || presence(ContextId::ALL, &TerminationId::ROOT)).await?;
            if let Some(roots) = roots.filter(|it| refusal(it) != Some(Refusal::NotThere)) {
                self.note(Question::ContextIds, contexts_in(&roots).next().is_some());
                listing.contexts.extend(contexts_in(&roots));
            }
        }
        listing.contexts.extend(self.search(&mut missing).await?);
        let (absent, unplaced) = missing.into_iter().map(|(id, _)| id).partition(|id| denied.contains(id));
        listing.unplaced = unplaced;
        self.found_idle(absent, when_idle, listing).await
    }
}
