//! Actions, context attributes and commands.

use super::Writer;
use crate::message::{
    Action, Command, ContextAudit, ContextId, ContextProperties, SelectLogic, Target, TerminationId,
    Topology, Version,
};
use crate::text::token::Token;

impl<const PRETTY: bool> Writer<'_, PRETTY> {
    pub(super) fn action(&mut self, action: &Action) {
        self.assign(Token::Context);
        self.context_id(action.context);
        self.braces_if_any(false, |writer| {
            if let Some(properties) = &action.properties {
                writer.context_properties(properties);
            }
            if let Some(audit) = &action.audit {
                writer.context_audit(audit);
            }
            writer.each(&action.commands, Self::command);
            writer.each(action.error.as_slice(), Self::error);
        });
    }

    #[inline]
    pub(super) fn context_id(&mut self, id: ContextId) {
        match id {
            ContextId::NULL => self.byte(b'-'),
            ContextId::CHOOSE => self.byte(b'$'),
            ContextId::ALL => self.byte(b'*'),
            ContextId(number) => self.number(number),
        }
    }

    fn emergency(&mut self, emergency: bool) {
        self.token(match emergency {
            true => Token::Emergency,
            false if PRETTY && self.version < Version::V3 => Token::EmergencyOffV2,
            false => Token::EmergencyOff,
        });
    }

    fn context_properties(&mut self, properties: &ContextProperties) {
        self.field(Token::Priority, properties.priority, Self::number);
        self.each(properties.emergency.as_slice(), |writer, emergency| writer.emergency(*emergency));
        if !properties.topology.is_empty() {
            self.flag(Token::Topology, true);
            self.block(|writer| writer.each(&properties.topology, Self::topology));
        }
        self.field(Token::Ieps, properties.ieps, Self::keyword);
        if !properties.attributes.is_empty() {
            self.flag(Token::ContextAttr, true);
            self.line(|writer| writer.parameters(&properties.attributes));
        }
        if !properties.contexts.is_empty() {
            self.flag(Token::ContextAttr, true);
            self.line(|writer| {
                writer.field(Token::ContextList, Some(&properties.contexts), |writer, ids| {
                    writer.line(|writer| writer.each(ids, |writer, id| writer.context_id(*id)));
                });
            });
        }
    }

    fn topology(&mut self, topology: &Topology) {
        let comma = if PRETTY { ", " } else { "," };
        self.termination_id(&topology.from);
        self.text(comma);
        self.termination_id(&topology.to);
        self.text(comma);
        self.keyword(topology.direction);
        if let Some(stream) = topology.stream {
            self.text(comma);
            self.assign(Token::Stream);
            self.number(stream);
        }
        if let Some(refinement) = topology.refinement {
            self.text(comma);
            self.keyword(refinement);
        }
    }

    fn context_audit(&mut self, audit: &ContextAudit) {
        self.flag(Token::ContextAudit, true);
        self.line(|writer| {
            writer.flag(Token::Topology, audit.topology);
            writer.flag(Token::Emergency, audit.emergency);
            writer.flag(Token::Priority, audit.priority);
            writer.flag(Token::Ieps, audit.ieps);
            writer.each(&audit.attributes, |writer, name| writer.text(name.as_str()));
            writer.field(Token::Priority, audit.select_priority, Self::number);
            writer.field(Token::EmergencyValue, audit.select_emergency, Self::emergency);
            writer.field(Token::Ieps, audit.select_ieps, Self::keyword);
            if !audit.select_attributes.is_empty() {
                writer.flag(Token::ContextAttr, true);
                writer.line(|writer| writer.parameters(&audit.select_attributes));
            }
            writer.flag(Token::AndLogic, audit.select_logic == Some(SelectLogic::And));
            writer.flag(Token::OrLogic, audit.select_logic == Some(SelectLogic::Or));
        });
    }

    #[inline]
    pub(super) fn termination_id(&mut self, id: &TerminationId) {
        self.text(id.as_str());
    }

    pub(super) fn command(&mut self, command: &Command) {
        if command.optional {
            self.text("O-");
        }
        if command.wildcard_reply {
            self.text("W-");
        }
        self.keyword(command.verb);
        self.relation(b'=');
        match &command.target {
            Target::One(id) => self.termination_id(id),
            Target::List(ids) => self.bracketed(ids, Self::termination_id),
            Target::Context(ids) => {
                self.token(Token::Context);
                return self.line(|writer| {
                    writer.each(ids, Self::termination_id);
                    writer.each(&command.descriptors, Self::descriptor);
                });
            }
        }
        if !command.descriptors.is_empty() {
            self.block(|writer| writer.each(&command.descriptors, Self::descriptor));
        }
    }
}
