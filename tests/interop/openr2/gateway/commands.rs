//! Carrying out a transaction, and the text of its reply.

use mgc::message::{Action, AuditItem, Command, ContextId, DescriptorKind, Request, TerminationId, Verb};

use super::Gateway;
use crate::openr2::wire::CIRCUITS;

const PACKAGES: &str = "g-1,tdmc-1,cg-1,dd-1,bcas-2,bcasaddr-1,icas-2,casblk-1,icascgen-1,vendor-1";

pub(super) fn name(circuit: usize) -> TerminationId {
    format!("e1/{circuit}").parse().unwrap()
}

impl Gateway {
    pub(super) fn execute(&mut self, request: &Request) -> String {
        let actions: Vec<_> = request.actions.iter().map(|action| self.act(action)).collect();
        format!("Reply={}{{{}}}", request.id, actions.join(","))
    }

    fn act(&mut self, action: &Action) -> String {
        let context = match action.context {
            ContextId::CHOOSE => ContextId(self.new_id()),
            context => context,
        };
        let mut replies = Vec::new();
        for command in &action.commands {
            let target = command.termination().unwrap();
            let is_found = |circuit: &usize| match self.contexts[*circuit] {
                _ if !target.matches(&name(*circuit)) => false,
                ContextId::NULL => context == ContextId::NULL || command.verb == Verb::Add,
                own => context == own || context == ContextId::ALL,
            };
            let found: Vec<_> = (0..CIRCUITS).filter(is_found).collect();
            if target.is_root() {
                replies.push(format!("{}=ROOT", command.verb));
            } else if found.is_empty() {
                replies.push(format!("{}={target}{{Error=431{{}}}}", command.verb));
            }
            replies.extend(found.into_iter().map(|circuit| self.command(circuit, context, command)));
        }
        format!("Context={context}{{{}}}", replies.join(","))
    }

    fn command(&mut self, index: usize, context: ContextId, command: &Command) -> String {
        match command.verb {
            Verb::Add => self.contexts[index] = context,
            Verb::Subtract => self.contexts[index] = ContextId::NULL,
            _ => {}
        }
        let circuit = &mut self.circuits[index];
        circuit.modify(command);
        let [near, far] = circuit.line.states();
        let audit = |item: &AuditItem| match item {
            AuditItem::Descriptor(DescriptorKind::Packages) => Some(format!("Packages{{{PACKAGES}}}")),
            AuditItem::Descriptor(DescriptorKind::Media) | AuditItem::Media(_) => Some(format!(
                "Media{{TerminationState{{ServiceStates=InService,bcas/nels={near},bcas/fels={far}}}}}"
            )),
            _ => None,
        };
        let mut audited: Vec<_> = command.audit().iter().flat_map(|it| &it.items).filter_map(audit).collect();
        audited.dedup();
        let braces = if audited.is_empty() { String::new() } else { format!("{{{}}}", audited.join(",")) };
        format!("{}={}{braces}", command.verb, name(index))
    }
}
