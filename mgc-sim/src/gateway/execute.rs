//! The order in which a transaction's actions and commands run, and the shape of its reply (H.248.1 clause 8).

use std::collections::HashSet;
use std::ops::ControlFlow;

use mgc_core::message::{
    Action, Command, ContextAudit, ContextId, Descriptor, ErrorCode, ErrorDescriptor, TerminationId, Verb,
};

use super::context::check_attributes;
use super::screen::Faults;
use super::{Gateway, Index};
use crate::error::{Checked, refuse};

/// One action while it runs.
pub(super) struct Running {
    /// `$` until a termination has been added.
    pub(super) context: ContextId,
    /// The first termination that the gateway chose.
    pub(super) chosen: Option<Index>,
    /// One action, or in context `*` one for each context that a command reached.
    replies: Vec<Action>,
}

impl Running {
    fn reply(&mut self, context: ContextId) -> &mut Action {
        if self.replies.last().is_none_or(|last| ![context, ContextId::CHOOSE].contains(&last.context)) {
            self.replies.push(Action::new(context));
        }
        let last = self.replies.len() - 1;
        self.replies[last].context = context;
        &mut self.replies[last]
    }

    /// Returns whether the command succeeded.
    fn record(
        &mut self,
        context: ContextId,
        verb: Verb,
        id: TerminationId,
        result: Checked<Vec<Descriptor>>,
    ) -> bool {
        let succeeded = result.is_ok();
        let mut command = Command::new(verb, id);
        command.descriptors = result.unwrap_or_else(|error| vec![error.into()]);
        self.reply(context).commands.push(command);
        succeeded
    }
}

impl Gateway {
    pub(super) fn execute(&mut self, actions: &[Action], lacking: &Faults) -> Vec<Action> {
        let mut replies = Vec::with_capacity(actions.len());
        for (position, action) in actions.iter().enumerate() {
            let mut running = Running { context: action.context, chosen: None, replies: Vec::new() };
            let flow = self.run_action(action, &mut running, (position, lacking)).unwrap_or_else(|error| {
                running.reply(running.context).error = Some(error);
                ControlFlow::Break(())
            });
            // No context was created, and a reply cannot say `$` (8.2.2).
            for reply in running.replies.iter_mut().filter(|reply| reply.context == ContextId::CHOOSE) {
                reply.context = ContextId::NULL;
            }
            replies.append(&mut running.replies);
            if flow.is_break() {
                break;
            }
        }
        replies
    }

    fn run_action(
        &mut self,
        action: &Action,
        running: &mut Running,
        (position, lacking): (usize, &Faults),
    ) -> Checked<ControlFlow<()>> {
        lacking.of_action(position, action).map_or(Ok(()), Err)?;
        let (set, audit) = (action.properties.as_deref(), action.audit.as_deref());
        if action.context.is_specific() && self.store.context(action.context).is_none() {
            return refuse(ErrorCode::UNKNOWN_CONTEXT, action.context);
        }
        if (action.context == ContextId::NULL && (set.is_some() || audit.is_some()))
            || (action.context == ContextId::ALL && set.is_some())
        {
            return refuse(ErrorCode::ILLEGAL_ACTION, "attributes belong to one real context");
        }
        check_attributes(set, audit)?;
        // A topology may name terminations that this action brings in.
        let grows = action.commands.iter().any(|command| matches!(command.verb, Verb::Add | Verb::Move));
        if let Some(set) = set.filter(|_| !grows) {
            self.set_attributes(running.context, set, None)?;
        }
        for (number, command) in action.commands.iter().enumerate() {
            let mut succeeded = true;
            for id in command.target.ids() {
                succeeded &= match lacking.of_command((position, number)) {
                    Some(outcome) => running.record(
                        running.context,
                        command.verb,
                        id.clone(),
                        outcome.map(|()| Vec::new()),
                    ),
                    None => self.run_command(command, id, running),
                };
            }
            if !succeeded && !command.optional {
                return Ok(ControlFlow::Break(()));
            }
        }
        if let Some(set) = set.filter(|_| grows) {
            self.set_attributes(running.context, set, running.chosen)?;
        }
        if audit.is_some() || (set.is_some() && action.commands.is_empty()) {
            self.audit_contexts(audit.unwrap_or(&ContextAudit::default()), running)?;
        }
        Ok(ControlFlow::Continue(()))
    }

    fn audit_contexts(&self, audit: &ContextAudit, running: &mut Running) -> Checked<()> {
        let contexts: Vec<_> = match running.context {
            ContextId::ALL => self.store.contexts().collect(),
            id => self.store.context(id).map(|context| (id, context)).into_iter().collect(),
        };
        if contexts.is_empty() {
            return refuse(ErrorCode::UNKNOWN_CONTEXT, running.context);
        }
        for (id, context) in contexts {
            running.reply(id).properties = Some(Box::new(self.attributes(context, audit)));
        }
        Ok(())
    }

    /// Tries the command on every termination that `id` names, and returns whether it succeeded on all.
    fn run_command(&mut self, command: &Command, id: &TerminationId, running: &mut Running) -> bool {
        let verb = command.verb;
        let is_audit = matches!(verb, Verb::AuditValue | Verb::AuditCapability);
        if let Some(error) = self.injected_failure(verb) {
            return running.record(running.context, verb, id.clone(), Err(error));
        }
        let lists_contexts = is_audit && id.is_root() && running.context == ContextId::ALL;
        if !self.config.has_wildcard_audits && (lists_contexts || (is_audit && id.as_str().contains('*'))) {
            let error = refuse(ErrorCode::NOT_IMPLEMENTED, "an audit names one termination");
            return running.record(running.context, verb, id.clone(), error);
        }
        if lists_contexts {
            return self.list_contexts(verb, running);
        }
        let targets = match self.select(verb, id, running.context) {
            Ok(targets) => targets,
            Err(error) => return running.record(running.context, verb, id.clone(), Err(error)),
        };
        let mut union = (command.wildcard_reply && id.as_str().contains('*')).then(Union::default);
        let mut succeeded = true;
        for index in targets {
            let (name, before) = (self[index].id.clone(), self[index].context);
            let result = self.perform(command, index, running);
            let chooses = id.as_str().contains('$');
            if chooses && result.is_ok() {
                running.chosen.get_or_insert(index);
            }
            self.settle();
            let context = if running.context == ContextId::ALL { before } else { running.context };
            match (&mut union, result) {
                (Some(union), Ok(descriptors)) => union.add(descriptors),
                (_, result) => {
                    let name = if chooses && result.is_err() { id.clone() } else { name };
                    succeeded &= running.record(context, verb, name, result);
                }
            }
        }
        if let Some(union) = union.filter(|union| union.any) {
            running.record(running.context, verb, id.clone(), Ok(union.descriptors));
        }
        succeeded
    }

    fn injected_failure(&mut self, verb: Verb) -> Option<ErrorDescriptor> {
        let position = self.injected.iter().position(|(doomed, _)| *doomed == verb)?;
        self.injected.remove(position).map(|(_, code)| ErrorDescriptor::new(code, "injected fault"))
    }

    /// ROOT in context `*` (7.2.5).
    fn list_contexts(&self, verb: Verb, running: &mut Running) -> bool {
        for (id, _) in self.store.contexts() {
            running.record(id, verb, TerminationId::ROOT, Ok(Vec::new()));
        }
        self.store.context_count() > 0 || {
            let error = refuse(ErrorCode::UNKNOWN_CONTEXT, "there is no context");
            running.record(ContextId::ALL, verb, TerminationId::ROOT, error)
        }
    }
}

/// The one result of a command with `W-` (6.2.2). Descriptors that differ are repeated, as alternatives.
#[derive(Default)]
struct Union {
    any: bool,
    descriptors: Vec<Descriptor>,
    seen: HashSet<Descriptor>,
}

impl Union {
    fn add(&mut self, descriptors: Vec<Descriptor>) {
        self.any = true;
        for descriptor in descriptors.into_iter().filter(|descriptor| self.seen.insert(descriptor.clone())) {
            let packages = self.descriptors.iter_mut().find(|it| matches!(it, Descriptor::Packages(_)));
            match (packages, descriptor) {
                (Some(Descriptor::Packages(known)), Descriptor::Packages(mut more)) => {
                    more.retain(|package| !known.contains(package));
                    known.append(&mut more);
                }
                (_, descriptor) => self.descriptors.push(descriptor),
            }
        }
    }
}
