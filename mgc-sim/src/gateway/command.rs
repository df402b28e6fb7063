//! Which terminations a command reaches, and what it does to each (H.248.1 7.2).

use mgc_core::message::{
    Audit, Command, ContextId, Descriptor, DescriptorKind, ErrorCode, ServiceState, TerminationId, Verb,
};

use super::execute::Running;
use super::store::{RTP_PREFIX, has_prefix};
use super::stream::Control;
use super::termination::Usage;
use super::{Gateway, Index, MediaBlock, Slot};
use crate::error::{Checked, refuse};
use crate::perception::LineState;

impl Gateway {
    /// For `Add = $` this creates the termination, which [`perform`](Self::perform) destroys if it fails.
    pub(super) fn select(
        &mut self,
        verb: Verb,
        id: &TerminationId,
        context: ContextId,
    ) -> Checked<Vec<Index>> {
        let enters = matches!(verb, Verb::Add | Verb::Move);
        if verb == Verb::Notify {
            return refuse(ErrorCode::UNKNOWN_COMMAND, "only a gateway sends Notify");
        }
        if id.is_root() && (enters || verb == Verb::Subtract || context != ContextId::NULL) {
            return refuse(ErrorCode::INCORRECT_IDENTIFIER, "ROOT is in no context");
        }
        let is_legal = match context {
            ContextId::NULL => !enters && verb != Verb::Subtract,
            ContextId::ALL => !enters,
            ContextId::CHOOSE => enters,
            _ if self.store.context(context).is_none() => return refuse(ErrorCode::UNKNOWN_CONTEXT, context),
            _ => true,
        };
        if !is_legal {
            return refuse(ErrorCode::ILLEGAL_ACTION, format_args!("{verb} in context {context}"));
        }
        if id.as_str().contains('$') {
            if verb != Verb::Add {
                return refuse(ErrorCode::INCORRECT_IDENTIFIER, "only Add can choose a termination");
            }
            return self.choose(id).map(|index| vec![index]);
        }
        if id.is_wildcard() {
            return self.select_all(verb, id, context);
        }
        let Some(index) = self.store.find(id) else { return refuse(ErrorCode::UNKNOWN_TERMINATION, id) };
        if !enters && !self.is_in(index, context) {
            return refuse(ErrorCode::NOT_IN_CONTEXT, id);
        }
        Ok(vec![index])
    }

    fn is_in(&self, index: Index, context: ContextId) -> bool {
        self[index].context == context || (context == ContextId::ALL && self[index].context.is_specific())
    }

    fn select_all(&self, verb: Verb, pattern: &TerminationId, context: ContextId) -> Checked<Vec<Index>> {
        let matches = |index: &Index| pattern.matches(&self[*index].id);
        let everywhere = || self.store.matching(pattern);
        let mut found: Vec<Index> = match (verb, self.store.context(context)) {
            (Verb::Add, _) => everywhere().collect(),
            (Verb::Move, _) => everywhere().filter(|index| self.is_in(*index, ContextId::ALL)).collect(),
            (_, Some(context)) => context.members.iter().copied().filter(matches).collect(),
            _ if context == ContextId::ALL && pattern.as_str().starts_with('*') => {
                self.store.contexts().flat_map(|(_, it)| it.members.iter().copied()).filter(matches).collect()
            }
            _ => everywhere().filter(|index| self.is_in(*index, context)).collect(),
        };
        found.sort_unstable_by_key(|index| (self[*index].context, *index));
        if found.is_empty() { refuse(ErrorCode::NO_WILDCARD_MATCH, pattern) } else { Ok(found) }
    }

    fn choose(&mut self, id: &TerminationId) -> Checked<Index> {
        if *id == TerminationId::CHOOSE
            || (has_prefix(id, RTP_PREFIX) && id.as_str()[RTP_PREFIX.len()..] == *"$")
        {
            if self.store.ephemeral_count() >= self.config.rtp_capacity.min(MediaBlock::CAPACITY) {
                return refuse(ErrorCode::INSUFFICIENT_RESOURCES, "no RTP termination is free");
            }
            return Ok(self.store.create_rtp());
        }
        let is_free = |index: &Index| {
            self.is_in(*index, ContextId::NULL)
                && self.is_in_service(*index)
                && self[*index].trunk().is_none_or(|trunk| trunk.far == LineState::Idle)
                && self[*index].r2().is_none_or(|r2| r2.line.is_idle())
        };
        let pattern = id.as_str().replace('$', "*").parse().ok();
        match pattern.and_then(|pattern| self.store.matching(&pattern).find(is_free)) {
            Some(index) => Ok(index),
            None => refuse(ErrorCode::NO_TERMINATION_AVAILABLE, id),
        }
    }

    /// Runs a command on one termination. Every check comes before the first change.
    pub(super) fn perform(
        &mut self,
        command: &Command,
        index: Index,
        action: &mut Running,
    ) -> Checked<Vec<Descriptor>> {
        let nothing = Audit::default();
        match command.verb {
            Verb::Add | Verb::Move | Verb::Modify => {
                let result = self.amend(command, index, action);
                if self[index].rtp().is_some() && self[index].context == ContextId::NULL {
                    self.store.destroy_rtp(index);
                }
                result
            }
            Verb::Subtract => {
                let statistics = Audit::of([DescriptorKind::Statistics]);
                let returned = self.audit_values(index, command.audit().unwrap_or(&statistics))?;
                self.subtract(index);
                Ok(returned)
            }
            Verb::AuditValue => self.audit_values(index, command.audit().unwrap_or(&nothing)),
            Verb::AuditCapability => self.audit_capabilities(index, command.audit().unwrap_or(&nothing)),
            Verb::ServiceChange => self.obey_service_change(index, command).map(|()| Vec::new()),
            verb => refuse(ErrorCode::UNKNOWN_COMMAND, verb),
        }
    }

    /// Add, Move and Modify.
    fn amend(&mut self, command: &Command, index: Index, action: &mut Running) -> Checked<Vec<Descriptor>> {
        let enters = command.verb != Verb::Modify;
        if enters {
            self.check_entry(command.verb, index, action.context)?;
        }
        let change = self.check_change(index, command)?;
        // An audit fails only for what it names, never for the state that it finds.
        command.audit().map(|audit| self.audit_values(index, audit)).transpose()?;

        self[index].usage = self[index].usage(self.now);
        if enters {
            self.touch(index);
            action.context = self.store.join(index, action.context);
        }
        let chosen = self.apply_change(index, change);
        let mut returned = command.audit().map_or(Ok(Vec::new()), |audit| self.audit_values(index, audit))?;
        if !returned.iter().any(|descriptor| matches!(descriptor, Descriptor::Media(_))) {
            returned.splice(..0, chosen.map(Descriptor::Media));
        }
        Ok(returned)
    }

    fn check_entry(&self, verb: Verb, index: Index, context: ContextId) -> Checked<()> {
        let (id, from) = (&self[index].id, self[index].context);
        if (verb == Verb::Add && from != ContextId::NULL) || from == context {
            return refuse(ErrorCode::ALREADY_IN_CONTEXT, id);
        }
        if verb == Verb::Move && from == ContextId::NULL {
            return refuse(ErrorCode::ILLEGAL_ACTION, "Move cannot take from the null context");
        }
        if !self.is_in_service(index) {
            return refuse(ErrorCode::SERVICE_UNAVAILABLE, format_args!("{id} is out of service"));
        }
        match self.store.context(context) {
            Some(it) if it.members.len() >= self.config.max_terminations_per_context.into() => {
                refuse(ErrorCode::CONTEXT_FULL, context)
            }
            None if self.store.context_count() >= self.config.max_contexts as usize => {
                refuse(ErrorCode::NO_CONTEXT_AVAILABLE, "every context is in use")
            }
            _ => Ok(()),
        }
    }

    /// Returns a termination to the null context and to its defaults (7.2.3), or destroys it if it is
    /// ephemeral. The line signal of a trunk stays (H.248.25 6.5.4).
    pub(super) fn subtract(&mut self, index: Index) {
        self.replace_events(index, None);
        self.silence(index);
        self.reset_meter(index);
        self.touch(index);
        self.store.leave(index);
        let termination = &mut self[index];
        (termination.control, termination.usage) = (Control::default(), Usage::default());
        (termination.settings, termination.digit_maps) = (Vec::new(), Vec::new());
        if termination.rtp().is_some() {
            self.set_sessions(index, Some(None), Some(None));
            self.stop_timers(index, |_| true);
            self.store.destroy_rtp(index);
        }
        for drained in [index].into_iter().chain((self.store.context_count() == 0).then_some(Index::ROOT)) {
            if std::mem::take(&mut self[drained].draining) {
                self.stop_timers(drained, |slot| slot == Slot::Service);
                self[drained].service = ServiceState::OutOfService;
            }
        }
    }
}
