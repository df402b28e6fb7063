//! Which terminations a context has, and where terminations were last seen.

use std::sync::Arc;

use mgc_core::Error;
use mgc_core::machine::Form;
use mgc_core::message::{Action, ContextAudit, ContextId, TerminationId};

use super::replies::{Context, names, refusal};
use super::support::Question;
use super::surveyor::{Surveyor, presence};

impl Surveyor {
    /// Every termination of a context, if the gateway will say.
    pub(super) async fn members(self: &Arc<Self>, context: u32) -> Result<Option<Vec<TerminationId>>, Error> {
        let context = ContextId(context);
        if let Some(reply) =
            self.try_ask(Question::Members, || presence(context, &TerminationId::ALL)).await?
            && self.note(Question::Members, refusal(&reply).is_none() && names(&reply).next().is_some())
        {
            return Ok(Some(names(&reply).cloned().collect()));
        }
        let topology = || {
            let (mut action, mut audit) = (Action::new(context), ContextAudit::default());
            audit.topology = true;
            action.audit = Some(audit.into());
            action
        };
        let Some(reply) = self.try_ask(Question::Topology, topology).await? else { return Ok(None) };
        let pairs = reply.actions.iter().flat_map(|action| &action.properties).flat_map(|it| &it.topology);
        let mut members: Vec<_> = pairs.flat_map(|pair| [pair.from.clone(), pair.to.clone()]).collect();
        members.sort();
        members.dedup();
        self.note(Question::Topology, refusal(&reply).is_none());
        if members.is_empty() || members.iter().any(TerminationId::is_wildcard) {
            return Ok(None);
        }
        // Only now, since without a list it takes `Subtract=*` to clear a context.
        self.found_lacking(Form::TerminationWildcard, &[Question::Members, Question::WholeContext]).await?;
        Ok(Some(members))
    }

    /// Keeps where the terminations of these contexts are, for when a block names one.
    pub(crate) fn remember(&self, contexts: &[Context]) {
        let places = contexts.iter().flat_map(|it| it.members.iter().map(|member| (member.clone(), it.id)));
        self.knowledge().places.extend(places);
    }

    /// Where it was last seen. It may have moved since.
    pub(crate) fn place_of(&self, id: &TerminationId) -> Option<u32> {
        self.knowledge().places.get(id).copied()
    }

    pub(crate) fn forget_place(&self, id: &TerminationId) {
        self.knowledge().places.remove(id);
    }

    pub(crate) fn forget_places(&self) {
        self.knowledge().places = Default::default();
        if let Ok(mut scan) = self.scan.try_lock() {
            *scan = Default::default();
        }
    }
}
