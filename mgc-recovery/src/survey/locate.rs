//! Finding the context of a termination, with a wildcard or without.

use std::sync::Arc;

use futures_util::future::try_join_all;
use mgc_core::Error;
use mgc_core::machine::{Form, Refusal};
use mgc_core::message::{ContextId, ErrorCode, Reply, TerminationId};

use super::replies::{Context, code, contexts_in, refusal};
use super::support::Question;
use super::surveyor::{Surveyor, presence};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Whereabouts {
    /// It is in the null context, or the gateway has no such termination.
    Idle,
    In(u32),
    /// It is busy, and the null context was denied with this code.
    Unknown(ErrorCode),
}

impl Surveyor {
    /// The plain question. Some gateways answer it with the context that the termination is really in.
    pub(super) async fn ask_null(&self, id: &TerminationId) -> Result<Whereabouts, Error> {
        let reply = self.ask(presence(ContextId::NULL, id)).await?;
        let context = reply.actions.iter().map(|action| action.context).find(|it| it.is_specific());
        let denial = code(&reply).filter(|_| !self.refuses_audits(&reply));
        Ok(context
            .map(|it| Whereabouts::In(it.0))
            .or(denial.map(Whereabouts::Unknown))
            .unwrap_or(Whereabouts::Idle))
    }

    /// Whether this reply to the plain question shows that no termination can be audited. All are then taken to be idle,
    /// and one that is not refuses its first command.
    fn refuses_audits(&self, reply: &Reply) -> bool {
        use Question::*;
        let is_refused = refusal(reply).is_some_and(Refusal::is_lasting)
            && ![Presence, AllIdle, SeveralIdle, ContextOf].into_iter().any(|it| self.has_worked(it));
        if is_refused && !self.knowledge().support.has_only_failed(Presence) {
            tracing::warn!(
                gateway = self.gateway.name(),
                "the gateway refuses audits, so its calls cannot be recovered"
            );
        }
        !self.note(Presence, !is_refused)
    }

    /// Asks in every context. `denial` is the code with which the null context was denied, if that was asked first.
    /// `Unknown` is for a termination that the gateway says it does not have, which is believed if a search fails too.
    pub(super) async fn ask_anywhere(
        &self,
        id: &TerminationId,
        denial: Option<ErrorCode>,
    ) -> Result<Option<Whereabouts>, Error> {
        let Some(reply) = self.try_ask(Question::ContextOf, || presence(ContextId::ALL, id)).await? else {
            return Ok(None);
        };
        if let Some(context) = contexts_in(&reply).next() {
            self.note(Question::ContextOf, true);
            return Ok(Some(Whereabouts::In(context.id)));
        }
        if refusal(&reply) == Some(Refusal::NotThere) {
            let Some(denial) = denial else { return Ok(None) };
            if [Some(denial), code(&reply)] == [Some(ErrorCode::UNKNOWN_TERMINATION); 2] {
                let is_believed = self.has_worked(Question::ContextOf);
                return Ok(Some(if is_believed { Whereabouts::Idle } else { Whereabouts::Unknown(denial) }));
            }
            // It may have become idle since the null context was asked.
            if self.ask_null(id).await? == Whereabouts::Idle {
                return Ok(Some(Whereabouts::Idle));
            }
        }
        self.note(Question::ContextOf, false);
        Ok(None)
    }

    /// Where one termination is. `likely` are the contexts of the rest of its call.
    pub(crate) async fn locate(
        self: &Arc<Self>,
        id: &TerminationId,
        likely: &[u32],
    ) -> Result<Whereabouts, Error> {
        self.follow_dialect().await?;
        let reported = self.reported_contexts(vec![id.clone()]).await?;
        let has_worked = self.has_worked(Question::ContextOf);
        if has_worked && let Some(place) = self.ask_anywhere(id, None).await? {
            return Ok(place);
        }
        for context in reported.into_iter().chain(likely.iter().copied()) {
            if self.is_in(context, id).await?.is_ok() {
                return Ok(Whereabouts::In(context));
            }
        }
        let place = self.ask_null(id).await?;
        let Whereabouts::Unknown(code) = place else { return Ok(place) };
        let otherwise = match self.ask_anywhere(id, Some(code)).await? {
            Some(Whereabouts::Unknown(_)) => Whereabouts::Idle,
            Some(place) => return Ok(place),
            None => place,
        };
        self.search(&mut vec![(id.clone(), code)]).await?;
        Ok(self.place_of(id).map_or(otherwise, Whereabouts::In))
    }

    /// The contexts from which these have reported.
    async fn reported_contexts(&self, ids: Vec<TerminationId>) -> Result<Vec<u32>, Error> {
        self.run(move |core, gateway| {
            let contexts = ids.iter().filter_map(|id| core.port_status(gateway, id)?.context);
            contexts.filter(|context| context.is_specific()).map(|context| context.0).collect()
        })
        .await
    }

    /// The inner error is the code that says no.
    async fn is_in(&self, context: u32, id: &TerminationId) -> Result<Result<(), ErrorCode>, Error> {
        Ok(code(&self.ask(presence(ContextId(context), id)).await?).map_or(Ok(()), Err))
    }

    /// Tries one context id after another, until each of `missing` is found and taken out, or the scan ends.
    pub(super) async fn search(
        self: &Arc<Self>,
        missing: &mut Vec<(TerminationId, ErrorCode)>,
    ) -> Result<Vec<Context>, Error> {
        let mut contexts = Vec::new();
        if missing.is_empty() {
            return Ok(contexts);
        }
        let mut scan = self.scan.lock().await;
        scan.resume();
        let reported = self.reported_contexts(missing.iter().map(|(id, _)| id.clone()).collect()).await?;
        reported.into_iter().for_each(|id| scan.surround(id));
        // Another search may have come across them.
        missing.retain(|(id, _)| {
            let known = self.place_of(id).map(|context| Context { id: context, members: vec![id.clone()] });
            known.map(|context| contexts.push(context)).is_none()
        });
        while !missing.is_empty()
            && let ids @ [_, ..] = &scan.next(self.pace)[..]
        {
            for (id, found) in
                ids.iter().zip(try_join_all(ids.iter().map(|id| self.look_into(*id, missing))).await?)
            {
                scan.tried(found.is_some(), found.as_ref().is_some_and(|(_, is_listed)| !is_listed));
                contexts.extend(found.map(|(members, _)| Context { id: *id, members }));
            }
            self.remember(&contexts[contexts.len().saturating_sub(ids.len())..]);
            missing.retain(|(id, _)| self.place_of(id).is_none());
        }
        contexts.retain(|context| !context.members.is_empty());
        if !contexts.is_empty() && !self.has_worked(Question::AllContexts) {
            self.found_lacking(Form::ContextWildcard, &[Question::ContextOf]).await?;
        }
        Ok(contexts)
    }

    /// `None` if there is no such context. Otherwise its terminations and true, or those of `missing` that it has.
    async fn look_into(
        self: &Arc<Self>,
        context: u32,
        missing: &[(TerminationId, ErrorCode)],
    ) -> Result<Option<(Vec<TerminationId>, bool)>, Error> {
        let mut members = Vec::new();
        // The null context always exists, so a gateway that calls it unknown means only "not there" by that.
        let is_vague = missing[0].1 == ErrorCode::UNKNOWN_CONTEXT;
        let mut is_first = true;
        for (id, _) in missing {
            match self.is_in(context, id).await? {
                Ok(()) => members.push(id.clone()),
                Err(ErrorCode::UNKNOWN_CONTEXT) if !is_vague => return Ok(None),
                Err(_) if is_vague => continue,
                Err(_) => {}
            }
            if std::mem::take(&mut is_first)
                && let Some(all) = self.members(context).await?
            {
                return Ok(Some((all, true)));
            }
        }
        Ok((!is_first).then_some((members, false)))
    }
}
