//! Actions and context attributes.

use std::mem::replace;

use super::list::{FEW, append, push};
use super::parser::{Parsed, Parser, Side};
use super::scan::decimal;
use crate::message::{
    Action, ContextAudit, ContextId, ContextProperties, ErrorCode, SelectLogic, TerminationId, Topology,
    TopologyDirection, Verb, Version,
};
use crate::text::token::{Keyword, Token};

const PRIORITY: &str = "a priority";

fn is_empty(properties: &ContextProperties) -> bool {
    let ContextProperties { priority, emergency, topology, ieps, attributes, contexts } = properties;
    priority.is_none()
        && emergency.or(*ieps).is_none()
        && topology.is_empty()
        && attributes.is_empty()
        && contexts.is_empty()
}

impl<const STRICT: bool> Parser<'_, STRICT> {
    /// Appends an action. After a fault it is there with the commands that were whole, if any was.
    #[inline(always)]
    pub(super) fn action(&mut self, actions: &mut Vec<Action>) -> Parsed<()> {
        let token = self.token();
        self.action_after(token, actions)
    }

    /// The same, after its first word.
    pub(super) fn action_after(&mut self, token: Option<Token>, actions: &mut Vec<Action>) -> Parsed<()> {
        if token != Some(Token::Context) {
            if self.input.byte(self.word_start) != 0 {
                self.code = ErrorCode::ACTION_SYNTAX;
            }
            return self.reject("Context");
        }
        self.code = ErrorCode::ACTION_SYNTAX;
        self.expect(b'=')?;
        let (context, commands) = (self.context_id()?, Vec::with_capacity(FEW));
        let action =
            push(actions, || Action { context, commands, properties: None, audit: None, error: None });
        let side = self.side;
        let mut result = match side {
            Side::Reply if self.peek() != b'{' => self.since(Version::V3),
            side => {
                let may_be_empty = side == Side::Reply && !STRICT;
                self.braced_unless_empty(may_be_empty, |parser| parser.action_item(action))
            }
        };
        // Empty braces, as in `Topology {}`, can leave a request that asks for nothing.
        let is_empty = action.commands.is_empty() && action.properties.is_none() && action.audit.is_none();
        if is_empty && side == Side::Request && result.is_ok() {
            self.position -= 1;
            result = self.fail("a command");
        }
        if result.is_err() && action.commands.is_empty() {
            actions.pop();
        }
        result.map(|()| self.code = ErrorCode::TRANSACTION_SYNTAX)
    }

    #[inline(always)]
    fn context_id(&mut self) -> Parsed<ContextId> {
        let (length, id) = match self.input.byte(self.position) {
            b'-' => (1, ContextId::NULL.0),
            _ => self.input.digits(self.position),
        };
        if STRICT || length == 0 || self.input.byte(self.position + length) != b'{' {
            return self.any_context_id();
        }
        (self.word_start, self.position) = (self.position, self.position + length);
        Ok(ContextId(id))
    }

    #[inline(never)]
    fn any_context_id(&mut self) -> Parsed<ContextId> {
        const EXPECTED: &str = "a context id, `-`, `$` or `*`";
        match self.word() {
            b"-" => Ok(ContextId::NULL),
            b"$" => Ok(ContextId::CHOOSE),
            b"*" => Ok(ContextId::ALL),
            digits => {
                let Some(id) = decimal(digits).map(ContextId) else { return self.reject(EXPECTED) };
                self.require(|| id.is_specific(), "a context id that is not reserved")?;
                Ok(id)
            }
        }
    }

    #[inline(always)]
    fn action_item(&mut self, action: &mut Action) -> Parsed<()> {
        let token = self.token();
        self.require(|| action.error.is_none(), "nothing after the Error")?;
        let (token, optional, wildcard_reply) =
            if token.is_some() { (token, false, false) } else { self.prefixes()? };
        if let Some(verb) = token.and_then(Verb::from_token) {
            self.code = ErrorCode::COMMAND_SYNTAX;
            self.command(verb, &mut action.commands)?;
            if let Some(command) = action.commands.last_mut().filter(|_| optional || wildcard_reply) {
                (command.optional, command.wildcard_reply) = (optional, wildcard_reply);
            }
            self.code = ErrorCode::ACTION_SYNTAX;
            return Ok(());
        }
        if optional || wildcard_reply { self.reject("a command") } else { self.context_item(token, action) }
    }

    /// What an action holds besides commands.
    #[inline(never)]
    fn context_item(&mut self, token: Option<Token>, action: &mut Action) -> Parsed<()> {
        match token {
            None => self.reject("a command"),
            Some(Token::Error) if self.side == Side::Reply => {
                action.error = Some(self.error_descriptor()?);
                Ok(())
            }
            Some(token) => {
                self.require(|| action.commands.is_empty() && action.audit.is_none(), "a command")?;
                if token == Token::ContextAudit && self.side == Side::Request {
                    let audit = action.audit.get_or_insert_default();
                    return self.braced(|parser| parser.context_audit_item(audit));
                }
                let properties = action.properties.get_or_insert_default();
                let result = self.context_property(token, properties);
                // Only a list in braces can be empty.
                let may_be_empty = matches!(token, Token::Topology | Token::ContextAttr);
                action
                    .properties
                    .take_if(|properties| result.is_err() || may_be_empty && is_empty(properties));
                result
            }
        }
    }

    /// Takes `O-` and `W-` off the word just read. Gives the keyword that is left, and which of them there were.
    #[cold]
    fn prefixes(&mut self) -> Parsed<(Option<Token>, bool, bool)> {
        let mut word = &self.bytes[self.word_start..self.position];
        let (mut optional, mut wildcard_reply) = (false, false);
        while let [flag @ (b'O' | b'o' | b'W' | b'w'), b'-', rest @ ..] = word {
            let is_optional = flag.eq_ignore_ascii_case(&b'o');
            let (in_order, side) = (!(wildcard_reply || is_optional && optional), self.side);
            self.require(|| in_order && side == Side::Request, "a command")?;
            *(if is_optional { &mut optional } else { &mut wildcard_reply }) = true;
            word = rest;
        }
        Ok((Token::find(word), optional, wildcard_reply))
    }

    fn context_property(&mut self, token: Token, properties: &mut ContextProperties) -> Parsed<()> {
        match token {
            Token::Priority => {
                self.once(properties.priority.is_some())?;
                properties.priority = Some(self.assigned_number(PRIORITY)?);
            }
            Token::Emergency | Token::EmergencyOff | Token::EmergencyOffV2 => {
                self.once(properties.emergency.is_some())?;
                self.since(if token == Token::Emergency { Version::V1 } else { Version::V2 })?;
                properties.emergency = Some(token == Token::Emergency);
            }
            Token::Topology => {
                self.once(!properties.topology.is_empty())?;
                self.braced(|parser| parser.topology_item(&mut properties.topology))?;
            }
            Token::Ieps => {
                self.since(Version::V3)?;
                self.once(properties.ieps.is_some())?;
                properties.ieps = Some(self.assigned_keyword()?);
            }
            Token::ContextAttr => {
                self.since(Version::V3)?;
                self.braced(|parser| {
                    if parser.token() == Some(Token::ContextList) {
                        parser.expect(b'=')?;
                        properties.contexts = parser.braced_list(Self::context_id)?;
                    } else {
                        parser.property_just_read(&mut properties.attributes)?;
                    }
                    Ok(())
                })?;
            }
            _ => return self.reject("a command"),
        }
        Ok(())
    }

    /// A triple, or what may follow one: its stream, or a direction that refines it.
    fn topology_item(&mut self, topology: &mut Vec<Topology>) -> Parsed<()> {
        let (token, word_end) = (self.token(), self.position);
        if let Some(last) = topology.last_mut() {
            match token {
                Some(Token::Stream) if self.peek() == b'=' => {
                    self.since(Version::V2)?;
                    last.stream = Some(self.stream_id()?);
                    return Ok(());
                }
                Some(token @ (Token::OnewayBoth | Token::OnewayExternal))
                    if !STRICT && !self.rest_of_triple_follows() =>
                {
                    last.refinement = TopologyDirection::from_token(token);
                    return Ok(());
                }
                _ => self.position = word_end,
            }
        }
        self.check_termination_id()?;
        let from = TerminationId(self.checked_name());
        self.expect(b',')?;
        let to = self.termination_id()?;
        self.expect(b',')?;
        let direction = self.keyword()?;
        if matches!(direction, TopologyDirection::OnewayBoth | TopologyDirection::OnewayExternal) {
            self.since(Version::V3)?;
        }
        append(topology, Topology::new(from, to, direction));
        Ok(())
    }

    /// Whether the word just read starts a triple, whatever it spells. Nothing is consumed.
    fn rest_of_triple_follows(&mut self) -> bool {
        let saved = (self.position, self.word_start);
        let follows = self.eat(b',')
            && !self.word().is_empty()
            && self.eat(b',')
            && self.token().and_then(TopologyDirection::from_token).is_some();
        (self.position, self.word_start) = saved;
        follows
    }

    fn context_audit_item(&mut self, audit: &mut ContextAudit) -> Parsed<()> {
        let token = self.token();
        if token != Some(Token::ContextAttr) {
            return self.context_audit_attribute(token, audit);
        }
        self.since(Version::V3)?;
        self.braced(|parser| {
            let token = parser.token();
            parser.context_audit_attribute(token, audit)
        })
    }

    fn context_audit_attribute(&mut self, token: Option<Token>, audit: &mut ContextAudit) -> Parsed<()> {
        let word_end = self.position;
        let selects = self.peek() == b'=';
        if selects || !matches!(token, Some(Token::Topology | Token::Emergency | Token::Priority)) {
            self.since(Version::V3)?;
        }
        match token {
            Some(Token::Topology) => self.once(replace(&mut audit.topology, true))?,
            Some(Token::Emergency) => self.once(replace(&mut audit.emergency, true))?,
            Some(Token::Priority) if selects => audit.select_priority = Some(self.assigned_number(PRIORITY)?),
            Some(Token::Priority) => self.once(replace(&mut audit.priority, true))?,
            Some(Token::Ieps) if selects => audit.select_ieps = Some(self.assigned_keyword()?),
            Some(Token::Ieps) => self.once(replace(&mut audit.ieps, true))?,
            Some(Token::EmergencyValue) => {
                self.expect(b'=')?;
                audit.select_emergency = Some(match self.token() {
                    Some(Token::Emergency) => true,
                    Some(Token::EmergencyOff | Token::EmergencyOffV2) => false,
                    _ => return self.reject("Emergency or EmergencyOff"),
                });
            }
            Some(Token::AndLogic) => audit.select_logic = Some(SelectLogic::And),
            Some(Token::AndLogicOtp) if !STRICT => audit.select_logic = Some(SelectLogic::And),
            Some(Token::ContextAttr) => audit.select_attributes.extend(self.braced_list(Self::property)?),
            Some(Token::OrLogic) => audit.select_logic = Some(SelectLogic::Or),
            _ => {
                self.position = word_end;
                let name = self.item_name_just_read("a context attribute")?;
                match self.maybe_parameter_value()? {
                    Some(value) => audit.select_attributes.push(crate::message::Parameter::new(name, value)),
                    None => append(&mut audit.attributes, name),
                }
            }
        }
        Ok(())
    }
}
