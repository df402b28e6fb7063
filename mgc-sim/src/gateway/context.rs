//! Contexts and their attributes (H.248.1 6.1, 7.1.18, 7.2.9).

use mgc_core::message::{
    ContextAudit, ContextId, ContextProperties, ErrorCode, TerminationId, Topology, TopologyDirection,
};

use super::{Gateway, Index, Output};
use crate::error::{Checked, refuse};

#[derive(Default)]
pub(super) struct Context {
    pub(super) members: Vec<Index>,
    /// The pairs in which the second does not receive from the first.
    blocked: Vec<(Index, Index)>,
    priority: u16,
    emergency: bool,
}

impl Context {
    pub(super) fn remove(&mut self, index: Index) {
        self.members.retain(|member| *member != index);
        self.blocked.retain(|(from, to)| *from != index && *to != index);
    }

    pub(super) fn flows(&self, from: Index, to: Index) -> bool {
        from != to && !self.blocked.contains(&(from, to))
    }
}

/// What can be refused before any command of the action has run.
pub(super) fn check_attributes(set: Option<&ContextProperties>, audit: Option<&ContextAudit>) -> Checked<()> {
    if let Some(set) = set {
        if set.priority.is_some_and(|priority| priority > 15) {
            return refuse(ErrorCode::UNSUPPORTED_VALUE, "the priority is from 0 to 15");
        }
        if set.ieps.is_some() || !set.attributes.is_empty() || !set.contexts.is_empty() {
            return refuse(ErrorCode::UNKNOWN_PROPERTY, "a context has a priority, emergency and a topology");
        }
        let is_supported = |topology: &Topology| {
            use TopologyDirection::{Bothway, Isolate, Oneway};
            matches!(topology.direction, Bothway | Isolate | Oneway)
                && topology.refinement.is_none()
                && topology.stream.is_none_or(|stream| stream == 1)
        };
        if !set.topology.iter().all(is_supported) {
            return refuse(ErrorCode::UNSUPPORTED_TOPOLOGY, "only Bothway, Isolate and Oneway, on stream 1");
        }
    }
    if let Some(audit) = audit {
        let mut supported = ContextAudit::default();
        (supported.topology, supported.emergency, supported.priority) =
            (audit.topology, audit.emergency, audit.priority);
        if *audit != supported {
            return refuse(ErrorCode::NOT_IMPLEMENTED, "only Topology, Emergency and Priority are audited");
        }
    }
    Ok(())
}

impl Gateway {
    /// `chosen` is the termination that `$` stands for in the topology.
    pub(super) fn set_attributes(
        &mut self,
        id: ContextId,
        set: &ContextProperties,
        chosen: Option<Index>,
    ) -> Checked<()> {
        let Some(context) = self.store.context(id) else { return refuse(ErrorCode::UNKNOWN_CONTEXT, id) };
        let named = |pattern: &TerminationId| {
            let is_named = |member: &Index| {
                pattern.matches(&self[*member].id)
                    || (*pattern == TerminationId::CHOOSE && chosen == Some(*member))
            };
            let found: Vec<Index> = context.members.iter().copied().filter(is_named).collect();
            if found.is_empty() { refuse(ErrorCode::NOT_IN_CONTEXT, pattern) } else { Ok(found) }
        };
        let mut blocked = context.blocked.clone();
        for Topology { from, to, direction, .. } in &set.topology {
            let (senders, receivers) = (named(from)?, named(to)?);
            if *direction == TopologyDirection::Oneway && senders.iter().any(|it| receivers.contains(it)) {
                return refuse(ErrorCode::ILLEGAL_ACTION, "a termination is at both ends of a Oneway");
            }
            for (&from, &to) in senders.iter().flat_map(|from| receivers.iter().map(move |to| (from, to))) {
                blocked.retain(|pair| *pair != (from, to) && *pair != (to, from));
                blocked.extend((*direction == TopologyDirection::Isolate).then_some((from, to)));
                blocked.extend((*direction != TopologyDirection::Bothway).then_some((to, from)));
            }
        }
        if let Some(context) = self.store.context_mut(id) {
            context.blocked = blocked;
            context.priority = set.priority.unwrap_or(context.priority);
            context.emergency = set.emergency.unwrap_or(context.emergency);
            self.outputs.extend(context.members.iter().copied().map(Output::Changed));
        }
        Ok(())
    }

    /// An action's reply cannot be empty, so the priority is given when nothing else is.
    pub(super) fn attributes(&self, context: &Context, audit: &ContextAudit) -> ContextProperties {
        let mut values = ContextProperties::default();
        values.emergency = (audit.emergency && context.emergency).then_some(true);
        for (position, &one) in context.members.iter().enumerate().filter(|_| audit.topology) {
            for &other in &context.members[position + 1..] {
                let (from, to, direction) = match (context.flows(one, other), context.flows(other, one)) {
                    (true, true) => (one, other, TopologyDirection::Bothway),
                    (true, false) => (one, other, TopologyDirection::Oneway),
                    (false, true) => (other, one, TopologyDirection::Oneway),
                    (false, false) => (one, other, TopologyDirection::Isolate),
                };
                values.topology.push(Topology::new(self[from].id.clone(), self[to].id.clone(), direction));
            }
        }
        if audit.priority || values == ContextProperties::default() {
            values.priority = Some(context.priority);
        }
        values
    }
}
