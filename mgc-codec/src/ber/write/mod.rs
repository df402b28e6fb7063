//! From a message to octets: the header, transactions, actions and commands.
//!
//! Most methods write the fields of a type, and leave its own tag to the caller.

mod audit;
mod descriptor;
mod events;
mod put;

use std::net::IpAddr;

pub(super) use put::Writer;
use put::{ITEM, index, refuse};

use super::tables::{LOGICS, REFINEMENTS, TOPOLOGIES, VERBS};
use super::tlv::{self, CONSTRUCTED, CONTEXT};
use super::{Codec, Error, Result};
use crate::limits::{MAX_MESSAGE_SIZE, MAX_TRANSACTIONS_PER_MESSAGE};
use crate::message::{
    Action, Authentication, Body, Command, ContextAudit, ContextProperties, Descriptor, ErrorDescriptor,
    Message, Mid, Reply, Target, TerminationId, Topology, TopologyDirection, Transaction, Verb, Version,
};

const NESTED: u8 = CONTEXT | CONSTRUCTED;
const MISPLACED: &str = "this descriptor in this command";

pub(super) fn message(codec: Codec<'_>, message: &Message) -> Result<Vec<u8>> {
    let mut body = Vec::new();
    let mut w = Writer::new(codec, message.version, &mut body);
    let alternative = match &message.body {
        Body::Error(error) => w.error(error).map(|()| 0)?,
        Body::Transactions(transactions) => {
            refuse(transactions.len() > MAX_TRANSACTIONS_PER_MESSAGE, "so many transactions")?;
            w.each(transactions, Writer::transaction).map(|()| 1)?
        }
    };
    let out = envelope(message.authentication.as_deref(), message.version, &message.mid, alternative, &body);
    refuse(out.len() > MAX_MESSAGE_SIZE, "so large a message")?;
    Ok(out)
}

pub(super) fn envelope(
    authentication: Option<&Authentication>,
    version: Version,
    mid: &Mid,
    alternative: u8,
    body: &[u8],
) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(body.len() + 64);
    let out = &mut bytes;
    let outer = tlv::open(out, tlv::SEQUENCE);
    if let Some(authentication) = authentication {
        let header = tlv::open(out, NESTED);
        tlv::put(out, CONTEXT, &authentication.spi.to_be_bytes());
        tlv::put(out, CONTEXT | 1, &authentication.sequence.to_be_bytes());
        tlv::put(out, CONTEXT | 2, &authentication.data);
        tlv::close(out, header);
    }
    let message = tlv::open(out, NESTED | 1);
    tlv::put_integer(out, CONTEXT, version.0.into());
    address(out, 1, 0, mid);
    let choice = tlv::open(out, NESTED | 2);
    tlv::put(out, NESTED | alternative, body);
    for start in [choice, message, outer] {
        tlv::close(out, start);
    }
    bytes
}

/// A field that holds an MId, or a choice whose alternatives from `first` on are those of an MId.
fn address(out: &mut Vec<u8>, tag: u8, first: u8, mid: &Mid) {
    let field = tlv::open(out, NESTED | tag);
    let mut host = |alternative: u8, host: &[u8], port: Option<u16>| {
        let start = tlv::open(out, NESTED | (first + alternative));
        tlv::put(out, CONTEXT, host);
        if let Some(port) = port {
            tlv::put_integer(out, CONTEXT | 1, port.into());
        }
        tlv::close(out, start);
    };
    match mid {
        Mid::Ip(IpAddr::V4(ip), port) => host(0, &ip.octets(), *port),
        Mid::Ip(IpAddr::V6(ip), port) => host(1, &ip.octets(), *port),
        Mid::Domain(name, port) => host(2, name.as_str().as_bytes(), *port),
        Mid::Device(name) => tlv::put(out, CONTEXT | (first + 3), name.as_str().as_bytes()),
        Mid::Mtp(code) => match tlv::hex(&format!("{code:0>0$}", code.as_str().len().next_multiple_of(2))) {
            Some(octets) => tlv::put(out, CONTEXT | (first + 4), &octets),
            None => tlv::put(out, CONTEXT | (first + 3), code.as_str().as_bytes()),
        },
    }
    tlv::close(out, field);
}

impl Writer<'_> {
    pub(super) fn transaction(&mut self, transaction: &Transaction) -> Result<()> {
        match transaction {
            Transaction::Request(request) => self.nest(0, |w| {
                w.integer(0, Some(request.id))?;
                w.list(1, &request.actions, Self::action_request)
            }),
            Transaction::Pending(id) => self.nest(1, |w| w.integer(0, Some(*id))),
            Transaction::Reply(reply) => self.nest(2, |w| w.reply(reply)),
            Transaction::Ack(ranges) => self.list(3, ranges, |w, range| {
                w.integer(0, Some(range.first))?;
                w.integer(1, (range.last != range.first).then_some(range.last))
            }),
            Transaction::SegmentAck(ack) => self.nest(4, |w| {
                w.since(3, true, "segments before version 3")?;
                w.integer(0, Some(ack.id))?;
                w.integer(1, Some(ack.segment.number))?;
                w.flag(2, ack.segment.last)
            }),
        }
    }

    fn reply(&mut self, reply: &Reply) -> Result<()> {
        refuse(
            reply.error.is_some() && !reply.actions.is_empty(),
            "a transaction's error beside its actions",
        )?;
        self.since(3, reply.segment.is_some(), "segments before version 3")?;
        self.integer(0, Some(reply.id))?;
        self.flag(1, reply.ack_required)?;
        self.nest(2, |w| match &reply.error {
            Some(error) => w.nest(0, |w| w.error(error)),
            None => w.list(1, &reply.actions, |w, action| {
                w.integer(0, Some(action.context.0))?;
                w.maybe(1, action.error.as_ref(), Self::error)?;
                w.maybe(2, action.properties.as_deref(), Self::context_properties)?;
                w.nest(3, |w| w.each(&action.commands, Self::command_reply))
            }),
        })?;
        self.integer(3, reply.segment.map(|it| it.number))?;
        self.flag(4, reply.segment.is_some_and(|it| it.last))
    }

    fn error(&mut self, error: &ErrorDescriptor) -> Result<()> {
        self.integer(0, Some(error.code.0))?;
        let ascii = |text: &str| text.replace(|c: char| !c.is_ascii(), "?");
        error.text.as_ref().map_or(Ok(()), |text| self.octets(1, ascii(text.as_str())))
    }

    fn action_request(&mut self, action: &Action) -> Result<()> {
        self.integer(0, Some(action.context.0))?;
        self.maybe(1, action.properties.as_deref(), Self::context_properties)?;
        self.maybe(2, action.audit.as_deref(), Self::context_audit)?;
        self.list(3, &action.commands, |w, command| {
            w.nest(0, |w| w.nest(index(VERBS, &command.verb)?, |w| w.command_request(command)))?;
            w.flag(1, command.optional)?;
            w.flag(2, command.wildcard_reply)
        })
    }

    fn context_properties(&mut self, it: &ContextProperties) -> Result<()> {
        let is_new = it.ieps.is_some() || !it.attributes.is_empty() || !it.contexts.is_empty();
        self.since(3, is_new, "these context properties before version 3")?;
        self.integer(0, it.priority)?;
        self.boolean(1, it.emergency)?;
        self.optional_list(2, &it.topology, Self::topology)?;
        self.boolean(3, it.ieps)?;
        self.optional_list(4, &it.attributes, Self::property)?;
        if it.contexts.is_empty() {
            Ok(())
        } else {
            self.numbers(5, tlv::INTEGER, &it.contexts, |id| Ok(id.0.into()))
        }
    }

    fn topology(&mut self, it: &Topology) -> Result<()> {
        let (direction, refinement) = match it.direction {
            refined if REFINEMENTS.contains(&refined) => (TopologyDirection::Oneway, Some(refined)),
            plain => (plain, it.refinement),
        };
        self.since(2, it.stream.is_some(), "a stream's topology in version 1")?;
        self.since(3, refinement.is_some(), "this topology before version 3")?;
        self.nest(0, |w| w.termination(&it.from))?;
        self.nest(1, |w| w.termination(&it.to))?;
        self.enumerated(2, TOPOLOGIES, Some(&direction))?;
        self.integer(3, it.stream)?;
        self.enumerated(4, REFINEMENTS, refinement.as_ref())
    }

    fn context_audit(&mut self, it: &ContextAudit) -> Result<()> {
        self.flag(0, it.topology)?;
        self.flag(1, it.emergency)?;
        self.flag(2, it.priority)?;
        let before = self.out.len();
        self.flag(3, it.ieps)?;
        let plain = it.attributes.iter().map(|name| (name.as_str(), None));
        let selected = it.select_attributes.iter().map(|it| (it.name.as_str(), Some(&it.value)));
        let attributes: Vec<_> = plain.chain(selected).collect();
        self.optional_list(4, &attributes, |w, (name, value)| w.property_audit(name, *value))?;
        self.integer(5, it.select_priority)?;
        self.boolean(6, it.select_emergency)?;
        self.boolean(7, it.select_ieps)?;
        self.maybe(8, it.select_logic, |w, logic| w.flag(index(LOGICS, &logic)?, true))?;
        self.since(3, self.out.len() > before, "this context audit before version 3")
    }

    fn termination(&mut self, id: &TerminationId) -> Result<()> {
        let wire = self.codec.names.layout.encode(id).ok_or_else(|| Error::Termination(id.clone()))?;
        self.strings(0, &wire.wildcards.chunks(1).collect::<Vec<_>>())?;
        self.octets(1, wire.id)
    }

    fn target(&mut self, tag: u8, target: &Target) -> Result<()> {
        refuse(target.ids().is_empty(), "a command without a termination")?;
        self.since(3, target.ids().len() > 1, "a list of terminations before version 3")?;
        self.list(tag, target.ids(), Self::termination)
    }

    fn command_request(&mut self, command: &Command) -> Result<()> {
        if let Verb::AuditValue | Verb::AuditCapability = command.verb {
            let first = command.termination().ok_or(Error::Unsupported("a command without a termination"))?;
            self.nest(0, |w| w.termination(first))?;
            match &command.descriptors[..] {
                [] => self.nest(1, |_| Ok(()))?,
                [Descriptor::Audit(audit)] => self.nest(1, |w| w.audit(&audit.items))?,
                _ => refuse(true, MISPLACED)?,
            }
            return if command.target.ids().len() > 1 { self.target(2, &command.target) } else { Ok(()) };
        }
        self.target(0, &command.target)?;
        match (command.verb, &command.descriptors[..]) {
            (Verb::Add | Verb::Move | Verb::Modify, all) => {
                self.nest(1, |w| w.each(all, |w, it| w.descriptor(it, false)))
            }
            (Verb::Subtract, []) => Ok(()),
            (Verb::Subtract, [Descriptor::Audit(audit)]) => self.nest(1, |w| w.audit(&audit.items)),
            (
                Verb::Notify,
                [Descriptor::ObservedEvents(events)]
                | [Descriptor::ObservedEvents(events), Descriptor::Error(_)],
            ) => {
                self.nest(1, |w| w.observed_events(events))?;
                self.maybe(2, command.error(), Self::error)
            }
            (Verb::ServiceChange, [Descriptor::ServiceChange(change)]) => {
                self.nest(1, |w| w.service_request(change))
            }
            _ => refuse(true, MISPLACED),
        }
    }

    fn command_reply(&mut self, command: &Command) -> Result<()> {
        let returned =
            |w: &mut Self| w.nest(1, |w| w.each(&command.descriptors, |w, it| w.descriptor(it, true)));
        self.nest(index(VERBS, &command.verb)?, |w| {
            if let Verb::AuditValue | Verb::AuditCapability = command.verb {
                return match (&command.target, command.error()) {
                    (Target::Context(_), Some(error)) => w.nest(1, |w| w.error(error)),
                    (Target::Context(ids), None) => w.list(0, ids, Self::termination),
                    (target, _) => match target.ids() {
                        [id] => w.nest(2, |w| w.nest(0, |w| w.termination(id)).and_then(|()| returned(w))),
                        _ => w.nest(3, |w| w.target(0, target).and_then(|()| returned(w))),
                    },
                };
            }
            w.target(0, &command.target)?;
            match (command.verb, &command.descriptors[..]) {
                (Verb::ServiceChange, []) => w.nest(1, |w| w.nest(1, |_| Ok(()))),
                (Verb::ServiceChange, [Descriptor::Error(error)]) => {
                    w.nest(1, |w| w.nest(0, |w| w.error(error)))
                }
                (Verb::ServiceChange, [Descriptor::ServiceChange(it)]) => {
                    w.nest(1, |w| w.nest(1, |w| w.service_reply(it)))
                }
                (_, []) => Ok(()),
                (Verb::Notify, [Descriptor::Error(error)]) => w.nest(1, |w| w.error(error)),
                (Verb::Notify | Verb::ServiceChange, _) => refuse(true, MISPLACED),
                _ => returned(w),
            }
        })
    }
}
