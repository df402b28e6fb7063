//! Which contexts a gateway has, and which terminations are in none.

use std::collections::{BTreeMap, HashSet};

use mgc_core::Error;
use mgc_core::message::{Audit, Command, ContextId, ErrorCode, Reply, TerminationId};

use super::{Surveyor, is_not_there, refusal};

/// Terminations that are asked about in one transaction.
const BATCH: usize = 32;

#[derive(Default)]
pub(crate) struct Listing {
    /// Each with those of its terminations that are known.
    pub(crate) contexts: BTreeMap<u32, Vec<TerminationId>>,
    pub(crate) idle: Vec<TerminationId>,
}

/// The terminations that a reply names.
pub(super) fn names(reply: &Reply) -> impl Iterator<Item = &TerminationId> {
    reply.commands().flat_map(names_in)
}

fn names_in(result: &Command) -> impl Iterator<Item = &TerminationId> {
    result.target.ids().iter().filter(|id| result.error().is_none() && !id.is_wildcard() && !id.is_root())
}

pub(super) fn contexts_in(reply: &Reply) -> BTreeMap<u32, Vec<TerminationId>> {
    let mut contexts = BTreeMap::<_, Vec<_>>::new();
    for action in reply.actions.iter().filter(|action| action.context.is_specific()) {
        contexts
            .entry(action.context.0)
            .or_default()
            .extend(action.commands.iter().flat_map(names_in).cloned());
    }
    contexts
}

impl Surveyor {
    /// Finds every context if the gateway takes wildcards, and in any case where each of `ids` is.
    pub(crate) async fn list(&self, mut ids: Vec<TerminationId>) -> Result<Listing, Error> {
        let all = self.audit(ContextId::ALL, &TerminationId::ALL, Audit::default()).await?;
        if refusal(&all).is_none() && names(&all).next().is_some() {
            let placed: HashSet<_> = names(&all).collect();
            ids.retain(|id| !placed.contains(id));
            return Ok(Listing { contexts: contexts_in(&all), idle: ids });
        }
        let roots = self.audit(ContextId::ALL, &TerminationId::ROOT, Audit::default()).await?;
        // Either error alone may be a gateway's way of refusing the form.
        if refusal(&all).is_some_and(is_not_there) && refusal(&roots) == Some(ErrorCode::UNKNOWN_CONTEXT) {
            return Ok(Listing { idle: ids, ..Listing::default() });
        }
        let mut listing = Listing { contexts: contexts_in(&roots), idle: Vec::new() };
        for batch in ids.chunks(BATCH) {
            let commands: Vec<_> = batch
                .iter()
                .map(|id| Command::audit_value(id.clone(), Audit::default()).optional())
                .collect();
            let reply = self.ask(ContextId::NULL, commands).await?;
            let (idle, rest): (Vec<_>, Vec<_>) =
                batch.iter().partition(|id| names(&reply).any(|name| name == *id));
            listing.idle.extend(idle.into_iter().cloned());
            let places = futures_util::future::try_join_all(rest.iter().map(|id| self.locate(id))).await?;
            for (id, place) in rest.into_iter().zip(places) {
                place
                    .map_or(&mut listing.idle, |context| listing.contexts.entry(context).or_default())
                    .push(id.clone());
            }
        }
        Ok(listing)
    }
}
