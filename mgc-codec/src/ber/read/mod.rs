//! From octets to a message: the header, transactions, actions and commands.
//!
//! The numbers are the automatic tags of H.248.1 A.2: a field's position in its type, from 0.

mod audit;
mod descriptor;
mod events;

use super::layout::Wire;
use super::tables::{LOGICS, REFINEMENTS, TOPOLOGIES, VERBS};
use super::tlv::{self, Fields, Node};
use super::{Codec, Error, Result, value};
use crate::limits::MAX_TRANSACTIONS_PER_MESSAGE;
use crate::message::{
    AckRange, Action, Authentication, Body, Command, ContextAudit, ContextId, ContextProperties, Descriptor,
    ErrorCode, ErrorDescriptor, Message, Mid, Parameter, Reply, Request, Segment, SegmentAck, ServiceChange,
    Target, TerminationId, Topology, Transaction, Value, Verb, Version,
};

pub(super) fn sender(bytes: &[u8]) -> Option<Mid> {
    let at = &mut 0;
    (tlv::header(bytes, at)?.0 == tlv::SEQUENCE).then_some(())?;
    if bytes.get(*at) == Some(&0xa0) {
        Node::read(bytes, at, 0).ok()?;
    }
    (tlv::header(bytes, at)?.0 == 0xa1).then_some(())?;
    let mut field = |number| Node::read(bytes, at, 0).ok().filter(|node| node.number() == number);
    field(0)?;
    mid(field(1)?).ok()
}

fn mid(node: Node<'_>) -> Result<Mid> {
    let inner = node.choice()?;
    address(inner, inner.number())
}

/// One alternative of an MId.
fn address(node: Node<'_>, alternative: u8) -> Result<Mid> {
    const EXPECTED: &str = "an address or a name";
    match alternative {
        0..=2 => {
            let fields = node.fields()?;
            let (host, port) = (fields.need(0, EXPECTED)?, fields.maybe(1, Node::integer)?);
            Ok(match alternative {
                0 => Mid::Ip(host.array::<4>("four octets")?.into(), port),
                1 => Mid::Ip(host.array::<16>("sixteen octets")?.into(), port),
                _ => Mid::Domain(host.text(EXPECTED, |it| it.parse().ok())?, port),
            })
        }
        3 => node.text(EXPECTED, |it| it.parse().ok()).map(Mid::Device),
        4 => {
            let octets = Some(node.octets()?).filter(|it| matches!(it.len(), 2..=4));
            let digits = octets.and_then(|it| Value::octets(&it).as_str().parse().ok());
            digits.map(Mid::Mtp).ok_or(node.error("two to four octets"))
        }
        _ => Err(node.error(EXPECTED)),
    }
}

fn version(node: Node<'_>) -> Result<Version> {
    Some(node.integer()?).filter(|&it| it <= 99).map(Version).ok_or(node.error("a version up to 99"))
}

fn error(node: Node<'_>) -> Result<ErrorDescriptor> {
    let fields = node.fields()?;
    let code = ErrorCode(fields.need(0, "an error code")?.integer()?);
    Ok(ErrorDescriptor { code, text: fields.maybe(1, |it| Ok(value::text(&it.octets()?)))? })
}

fn authentication(node: Node<'_>) -> Result<Box<Authentication>> {
    const EXPECTED: &str = "an authentication header";
    let fields = node.fields()?;
    let word = |number| fields.need(number, EXPECTED)?.array(EXPECTED).map(u32::from_be_bytes);
    let data = fields.need(2, EXPECTED)?.octets()?.into_owned();
    if !matches!(data.len(), 12..=32) {
        return Err(node.error(EXPECTED));
    }
    Ok(Box::new(Authentication { spi: word(0)?, sequence: word(1)?, data }))
}

fn ack(node: Node<'_>) -> Result<AckRange> {
    let fields = node.fields()?;
    let first = fields.need(0, "a transaction id")?.integer()?;
    Ok(AckRange { first, last: fields.maybe(1, Node::integer)?.unwrap_or(first) })
}

impl Codec<'_> {
    pub(super) fn message(self, bytes: &[u8]) -> Result<Message> {
        if !super::is_binary(bytes) {
            return Err(Error::malformed(0, "a binary message"));
        }
        let mut end = 0;
        let outer = Node::read(bytes, &mut end, 0)?.fields()?;
        if bytes[end..].iter().any(|&octet| octet != 0) {
            return Err(Error::malformed(end, "the end of the message"));
        }
        let fields = outer.need(1, "a message")?.fields()?;
        let version = version(fields.need(0, "a version")?)?;
        let mid = mid(fields.need(1, "an mId")?)?;
        let body = fields.need(2, "a message body")?.choice()?;
        let mut count = 0;
        let body = match body.number() {
            0 => Body::Error(error(body)?),
            1 => Body::Transactions(body.known(|node| {
                count += 1;
                if count > MAX_TRANSACTIONS_PER_MESSAGE {
                    return Err(node.error("fewer transactions").narrowed(ErrorCode::TOO_MANY_TRANSACTIONS));
                }
                self.transaction(node).map_err(|it| it.narrowed(ErrorCode::TRANSACTION_SYNTAX))
            })?),
            _ => return Err(body.error("transactions or an error")),
        };
        Ok(Message { authentication: outer.maybe(0, authentication)?, version, mid, body })
    }

    fn transaction(self, node: Node<'_>) -> Result<Option<Transaction>> {
        match node.number() {
            3 => return Ok(Some(Transaction::Ack(node.list(ack)?))),
            5.. => return Ok(None),
            _ => {}
        }
        let fields = node.fields()?;
        let id = fields.need(0, "a transaction id")?.integer()?;
        let actions = |list: Node<'_>, is_reply| {
            list.list(|it| self.action(it, is_reply).map_err(|it| it.narrowed(ErrorCode::ACTION_SYNTAX)))
        };
        Ok(Some(match node.number() {
            0 => Transaction::Request(Request::new(id, actions(fields.need(1, "actions")?, false)?)),
            1 => Transaction::Pending(id),
            2 => {
                let result = fields.need(2, "a result")?.choice()?;
                let mut reply = match result.number() {
                    0 => Reply::error(id, error(result)?),
                    1 => Reply::new(id, actions(result, true)?),
                    _ => return Err(result.error("actions or an error")),
                };
                reply.ack_required = fields.has(1);
                reply.segment =
                    fields.maybe(3, |it| Ok(Segment { number: it.integer()?, last: fields.has(4) }))?;
                Transaction::Reply(reply)
            }
            _ => {
                let number = fields.need(1, "a segment number")?.integer()?;
                Transaction::SegmentAck(SegmentAck { id, segment: Segment { number, last: fields.has(2) } })
            }
        }))
    }

    fn action(self, node: Node<'_>, is_reply: bool) -> Result<Action> {
        let fields = node.fields()?;
        let mut action = Action::new(ContextId(fields.need(0, "a context id")?.integer()?));
        action.properties = fields.maybe(if is_reply { 2 } else { 1 }, |it| self.context_properties(it))?;
        if is_reply {
            action.error = fields.maybe(1, error)?;
        } else {
            action.audit = fields.maybe(2, |it| self.context_audit(it))?;
        }
        action.commands = fields.need(3, "commands")?.list(|it| {
            let command = if is_reply { self.command_reply(it) } else { self.command_request(it) };
            command.map_err(|it| it.narrowed(ErrorCode::COMMAND_SYNTAX))
        })?;
        Ok(action)
    }

    fn context_properties(self, node: Node<'_>) -> Result<Box<ContextProperties>> {
        let fields = node.fields()?;
        let topology = |node: Node<'_>| {
            let fields = node.fields()?;
            Ok(Topology {
                from: self.termination(fields.need(0, "a termination id")?)?,
                to: self.termination(fields.need(1, "a termination id")?)?,
                direction: fields.need(2, "a direction")?.enumerated(TOPOLOGIES)?,
                stream: fields.maybe(3, Node::integer)?,
                refinement: fields.maybe(4, |it| it.enumerated(REFINEMENTS))?,
            })
        };
        Ok(Box::new(ContextProperties {
            priority: fields.maybe(0, Node::integer)?,
            emergency: fields.maybe(1, Node::boolean)?,
            topology: fields.list(2, topology)?,
            ieps: fields.maybe(3, Node::boolean)?,
            attributes: fields.list(4, |it| self.property(it))?,
            contexts: fields.list(5, |it| it.integer().map(ContextId))?,
        }))
    }

    fn context_audit(self, node: Node<'_>) -> Result<Box<ContextAudit>> {
        let fields = node.fields()?;
        let mut audit = ContextAudit {
            topology: fields.has(0),
            emergency: fields.has(1),
            priority: fields.has(2),
            ieps: fields.has(3),
            select_priority: fields.maybe(5, Node::integer)?,
            select_emergency: fields.maybe(6, Node::boolean)?,
            select_ieps: fields.maybe(7, Node::boolean)?,
            select_logic: fields
                .maybe(8, Node::choice)?
                .and_then(|it| LOGICS.get(usize::from(it.number())).copied()),
            ..ContextAudit::default()
        };
        for property in fields.list(4, |it| self.property_audit(it))? {
            match property.select {
                Some(value) => audit.select_attributes.push(Parameter::new(property.name, value)),
                None => audit.attributes.push(property.name),
            }
        }
        Ok(Box::new(audit))
    }

    fn termination(self, node: Node<'_>) -> Result<TerminationId> {
        const EXPECTED: &str = "a termination id of one to eight octets";
        let fields = node.fields()?;
        let wildcards = fields.list(0, |it| it.array("a wildcard of one octet").map(|[field]| field))?;
        let wire = Wire { wildcards, id: fields.need(1, EXPECTED)?.octets()?.into_owned() };
        let id = matches!(wire.id.len(), 1..=8).then(|| self.names.layout.decode(&wire));
        id.flatten().ok_or(node.error(EXPECTED))
    }

    fn target(self, fields: &Fields<'_>, number: usize) -> Result<Target> {
        let node = fields.need(number, "a termination id")?;
        let mut ids = node.list(|it| self.termination(it))?;
        match ids.len() {
            0 => Err(node.error("a termination id")),
            1 => Ok(Target::One(ids.remove(0))),
            _ => Ok(Target::List(ids)),
        }
    }

    fn command_request(self, node: Node<'_>) -> Result<Command> {
        let outer = node.fields()?;
        let node = outer.need(0, "a command")?.choice()?;
        let (verb, fields) = (verb(node)?, node.fields()?);
        let target = match verb {
            Verb::AuditValue | Verb::AuditCapability if fields.has(2) => self.target(&fields, 2)?,
            Verb::AuditValue | Verb::AuditCapability => {
                self.termination(fields.need(0, "a termination id")?)?.into()
            }
            _ => self.target(&fields, 0)?,
        };
        let descriptors = match verb {
            Verb::Add | Verb::Move | Verb::Modify => {
                fields.need(1, "descriptors")?.known(|it| match it.number() {
                    7 => Ok(Some(self.audit(it)?.into())),
                    8 => self.descriptor(it, 9),
                    number @ ..7 => self.descriptor(it, number + 1),
                    _ => Ok(None),
                })?
            }
            Verb::Notify => {
                let observed = self.observed_events(fields.need(1, "observed events")?)?.into();
                [observed].into_iter().chain(fields.maybe(2, error)?.map(Descriptor::Error)).collect()
            }
            Verb::ServiceChange => {
                vec![self.service_request(fields.need(1, "ServiceChange parameters")?)?.into()]
            }
            _ => fields.maybe(1, |it| self.audit(it))?.map(Descriptor::Audit).into_iter().collect(),
        };
        Ok(Command { verb, optional: outer.has(1), wildcard_reply: outer.has(2), target, descriptors })
    }

    fn command_reply(self, node: Node<'_>) -> Result<Command> {
        let verb = verb(node)?;
        if matches!(verb, Verb::AuditValue | Verb::AuditCapability) {
            return self.audit_reply(verb, node.choice()?);
        }
        let fields = node.fields()?;
        let descriptors = fields.maybe(1, |node| match verb {
            Verb::Notify => Ok(vec![error(node)?.into()]),
            Verb::ServiceChange => match node.choice()? {
                result if result.number() == 0 => Ok(vec![error(result)?.into()]),
                result => {
                    let change = descriptor::service_reply(result)?;
                    Ok(if change == ServiceChange::default() { Vec::new() } else { vec![change.into()] })
                }
            },
            _ => self.returned(node),
        })?;
        Ok(Command {
            descriptors: descriptors.unwrap_or_default(),
            ..Command::new(verb, self.target(&fields, 0)?)
        })
    }

    fn audit_reply(self, verb: Verb, node: Node<'_>) -> Result<Command> {
        match node.number() {
            0 => Ok(Command::new(verb, Target::Context(node.list(|it| self.termination(it))?))),
            1 => Ok(Command::new(verb, Target::Context(Vec::new())).with(error(node)?)),
            number @ (2 | 3) => {
                let fields = node.fields()?;
                let target = match number {
                    2 => self.termination(fields.need(0, "a termination id")?)?.into(),
                    _ => self.target(&fields, 0)?,
                };
                let descriptors = self.returned(fields.need(1, "the result of the audit")?)?;
                Ok(Command { descriptors, ..Command::new(verb, target) })
            }
            _ => Err(node.error("the result of an audit")),
        }
    }
}

/// A command that is unknown is not skipped, since those after it depend on its result.
fn verb(node: Node<'_>) -> Result<Verb> {
    let unknown = || node.error("a known command").narrowed(ErrorCode::UNKNOWN_COMMAND);
    VERBS.get(usize::from(node.number())).copied().ok_or_else(unknown)
}
