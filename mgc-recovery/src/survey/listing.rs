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

impl Listing {
    fn put(&mut self, id: TerminationId, context: Option<u32>) {
        context.map_or(&mut self.idle, |context| self.contexts.entry(context).or_default()).push(id);
    }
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
        // Whichever has held the most of one batch is asked first about the next.
        let mut order = [ContextId::NULL, ContextId::ALL];
        for batch in ids.chunks(BATCH) {
            let mut rest = batch.to_vec();
            self.sift(order[0], &mut rest, &mut listing).await?;
            let was_wrong = 2 * rest.len() > batch.len();
            self.sift(order[1], &mut rest, &mut listing).await?;
            if was_wrong {
                order.reverse();
            }
            let places = futures_util::future::try_join_all(rest.iter().map(|id| self.locate(id))).await?;
            rest.into_iter().zip(places).for_each(|(id, place)| listing.put(id, place));
        }
        Ok(listing)
    }

    /// Moves those of `ids` into the listing that are in `context`, which is the null one or any other.
    async fn sift(
        &self,
        context: ContextId,
        ids: &mut Vec<TerminationId>,
        listing: &mut Listing,
    ) -> Result<(), Error> {
        if ids.is_empty() {
            return Ok(());
        }
        let audit = |id: &TerminationId| Command::audit_value(id.clone(), Audit::default()).optional();
        let reply = self.ask(context, ids.iter().map(audit).collect::<Vec<_>>()).await?;
        for action in reply.actions.iter().filter(|it| context == ContextId::NULL || it.context.is_specific())
        {
            let place = (context != ContextId::NULL).then_some(action.context.0);
            for name in action.commands.iter().flat_map(names_in) {
                if let Some(index) = ids.iter().position(|id| id == name) {
                    listing.put(ids.remove(index), place);
                }
            }
        }
        Ok(())
    }
}
