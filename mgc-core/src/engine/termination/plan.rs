//! Turns the difference between what is wanted and what the gateway has into one transaction.

use super::wanted::Sent;
use super::{Connection, Port};
use crate::engine::custody::{BlockSupport, Gate};
use crate::engine::{ConnectionKey, Core, PortKey, RtpKey};
use crate::message::{
    Action, Audit, Command, ContextId, DescriptorKind, LocalControl, Media, Mode, Stream, TerminationId, Verb,
};
use crate::package::tdmc;

/// Something that may need a transaction.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine) enum Unit {
    Port(PortKey),
    Connection(ConnectionKey),
}

/// Why one command is in a transaction.
#[derive(Debug)]
pub(super) enum Op {
    /// Finds the context that a termination is in.
    Locate(PortKey),
    /// An audit that a machine asked for.
    Audit(PortKey, Sent),
    /// A Modify.
    Update(PortKey, Sent),
    /// An Add or a Move.
    Enter(PortKey, Sent),
    Leave(PortKey),
    CreateRtp(RtpKey),
    UpdateRtp(RtpKey),
    RemoveRtp(RtpKey),
    /// Fails, and so stops the transaction, unless this termination is still in the context. A wildcard
    /// Subtract follows, which must never hit a context whose id has passed to another call.
    Guard(PortKey),
    /// That Subtract, and the lines or circuits that it takes out.
    Sweep(Vec<PortKey>),
}

impl Op {
    pub(super) fn ports(&self) -> &[PortKey] {
        match self {
            Self::Locate(port)
            | Self::Audit(port, _)
            | Self::Update(port, _)
            | Self::Enter(port, _)
            | Self::Leave(port)
            | Self::Guard(port) => std::slice::from_ref(port),
            Self::Sweep(ports) => ports,
            Self::CreateRtp(_) | Self::UpdateRtp(_) | Self::RemoveRtp(_) => &[],
        }
    }
}

/// A transaction's commands, and what it has locked.
#[derive(Debug, Default)]
pub(in crate::engine) struct Work {
    pub(super) ops: Vec<Op>,
    pub(super) connection: Option<ConnectionKey>,
    /// The connections that terminations are moved out of.
    pub(super) sources: Vec<ConnectionKey>,
}

#[derive(Default)]
struct Draft {
    work: Work,
    actions: Vec<Action>,
}

impl Draft {
    fn push(&mut self, context: ContextId, command: Command, op: Op) {
        match self.actions.last_mut() {
            Some(action) if action.context == context => action.commands.push(command),
            _ => push_sparingly(&mut self.actions, Action::new(context).with(command)),
        }
        push_sparingly(&mut self.work.ops, op);
    }
}

/// Most transactions have one of each, and a first `push` would take room for four.
pub(super) fn push_sparingly<T>(list: &mut Vec<T>, item: T) {
    list.reserve_exact(usize::from(list.is_empty()));
    list.push(item);
}

impl Core {
    /// The next transaction for a termination or a connection, if it needs one and is free for it.
    pub(in crate::engine) fn plan(&mut self, unit: Unit) -> Option<(Work, Vec<Action>)> {
        let mut draft = Draft::default();
        match unit {
            Unit::Port(port) => self.plan_port(port, &mut draft),
            Unit::Connection(key) => {
                self.connections.get_mut(key)?.queued = false;
                self.plan_connection(key, &mut draft);
            }
        }
        let Draft { work, actions } = Some(draft).filter(|draft| !draft.actions.is_empty())?;
        work.ops.iter().flat_map(Op::ports).for_each(|port| self.ports[*port].busy = true);
        work.connection.iter().chain(&work.sources).for_each(|key| self.connections[*key].busy = true);
        Some((work, actions))
    }

    fn plan_port(&mut self, key: PortKey, draft: &mut Draft) {
        let port = &mut self.ports[key];
        port.queued = None;
        let through = if port.must_leave { port.place.or(port.target) } else { port.target.or(port.place) };
        if port.busy || port.gate != Gate::Open {
        } else if port.doubt.is_some() {
            let (id, audit) =
                (port.id.clone(), Audit::of(self.checks_block(key).then_some(DescriptorKind::Media)));
            draft.push(ContextId::ALL, Command::audit_value(id, audit), Op::Locate(key));
        } else if let Some(connection) = through {
            self.plan_connection(connection, draft);
        } else {
            self.plan_update(key, ContextId::NULL, draft);
        }
    }

    /// A Modify, or failing that an audit, of a termination that stays where it is.
    fn plan_update(&mut self, key: PortKey, context: ContextId, draft: &mut Draft) {
        let port = &mut self.ports[key];
        if !port.up {
        } else if port.wanted.has_changes(context != ContextId::NULL) {
            let (command, sent) = self.command_for(key, Verb::Modify, context);
            draft.push(context, command, Op::Update(key, sent));
        } else if let Some(sent) = port.wanted.take_audit() {
            let audit = sent.step.as_ref().and_then(|step| step.audited().cloned()).unwrap_or_default();
            draft.push(context, Command::audit_value(port.id.clone(), audit), Op::Audit(key, sent));
        }
    }

    fn command_for(&mut self, key: PortKey, verb: Verb, context: ContextId) -> (Command, Sent) {
        let port = &self.ports[key];
        let (writes, omits) =
            (context != ContextId::NULL && port.wanted.writes_control(verb == Verb::Add), port.omits_block);
        let echo = self.gateways[port.gateway].profile().echo_cancellation;
        let block = (writes && !omits).then(|| self.endpoint_block(key)).flatten();
        let has_block = (block.is_some() || writes && omits).then_some(!omits);
        let control = writes
            .then(|| echo.map(tdmc::property::EchoCancellation::set).into_iter().chain(block).collect());
        let port = &mut self.ports[key];
        let mut command = Command::new(verb, port.id.clone());
        let mut sent = port.wanted.take_changes(&mut command, control);
        sent.block = has_block;
        (command, sent)
    }

    fn is_free(&self, key: ConnectionKey) -> bool {
        let connection = &self.connections[key];
        !connection.busy && connection.ports.iter().all(|port| self.ports[*port].doubt.is_none())
    }

    /// Leaving comes first and alone, since the context may be full, or may end with it.
    fn plan_connection(&mut self, key: ConnectionKey, draft: &mut Draft) {
        if !self.is_free(key) {
            return;
        }
        draft.work.connection = Some(key);
        if let Connection { context: Some(context), retry: None, .. } = self.connections[key] {
            self.plan_leaving(key, context, draft);
        }
        if draft.actions.is_empty() {
            self.plan_staying(key, draft);
        }
    }

    fn plan_leaving(&mut self, key: ConnectionKey, context: ContextId, draft: &mut Draft) {
        let connection = &self.connections[key];
        let inside = || connection.ports.iter().copied().filter(|port| self.ports[*port].place == Some(key));
        let leaves = |port: &PortKey| self.ports[*port].is_leaving() && !self.ports[*port].wanted.stays();
        let leaving: Vec<PortKey> = inside().filter(leaves).collect();
        let rtps = || {
            connection
                .rtps
                .iter()
                .filter_map(|key| Some((*key, &self.rtps[*key], self.rtps[*key].id.clone()?)))
        };
        let all_leave = inside().count() == leaving.len() && rtps().all(|(_, rtp, _)| !rtp.wanted);

        match leaving.first() {
            Some(&guard) if connection.littered && all_leave => {
                draft.push(
                    context,
                    Command::audit_value(self.ports[guard].id.clone(), Audit::default()),
                    Op::Guard(guard),
                );
                draft.push(context, Command::subtract(TerminationId::ALL), Op::Sweep(leaving.clone()));
            }
            _ => {
                // RTP goes first: while a line or circuit is still there, the context can be found again.
                for (key, _, id) in rtps().filter(|(_, rtp, _)| !rtp.wanted) {
                    draft.push(context, Command::subtract(id), Op::RemoveRtp(key));
                }
                for &port in &leaving {
                    draft.push(context, Command::subtract(self.ports[port].id.clone()), Op::Leave(port));
                }
            }
        }
        for port in leaving {
            self.ports[port].wanted.descriptors_reset();
            // The signals of its next call start in that call's context, whose statistics must count them.
            if self.ports[port].target.is_none() || !self.ports[port].wanted.has_starts() {
                self.plan_update(port, ContextId::NULL, draft);
            }
        }
    }

    fn plan_staying(&mut self, key: ConnectionKey, draft: &mut Draft) {
        let context = self.connections[key].context.unwrap_or(ContextId::CHOOSE);
        let mut awaits_port = false;
        // The context may have no room for another until that one has gone.
        let lingers = |port: &Port| port.place == Some(key) && port.is_leaving() && port.wanted.stays();
        let is_full = self.connections[key].ports.iter().any(|port| lingers(&self.ports[*port]));
        for index in 0..self.connections[key].ports.len() {
            let port_key = self.connections[key].ports[index];
            let port = &self.ports[port_key];
            let comes = port.target == Some(key) && port.up;
            let can_come = comes && !port.busy && port.gate == Gate::Open && !port.must_leave && !is_full;
            let verb = match port.place {
                Some(place) if place == key => {
                    // What is meant for the context that it is moving to goes with the Move.
                    if port.target == Some(key) || port.is_leaving() {
                        self.plan_update(port_key, context, draft);
                    }
                    continue;
                }
                None if can_come => Verb::Add,
                Some(source) if can_come && self.is_free(source) => {
                    draft.work.sources.push(source);
                    Verb::Move
                }
                _ => {
                    awaits_port |= comes;
                    continue;
                }
            };
            let (command, sent) = self.command_for(port_key, verb, context);
            self.ports[port_key].is_entering = true;
            draft.push(context, command, Op::Enter(port_key, sent));
        }
        // A context that held only RTP could not be found again if the reply were lost.
        if context == ContextId::CHOOSE && awaits_port && draft.actions.is_empty() {
            return;
        }
        for index in 0..self.connections[key].rtps.len() {
            let rtp_key = self.connections[key].rtps[index];
            let rtp = &self.rtps[rtp_key];
            if !rtp.wanted || rtp.id.is_some() && !rtp.dirty {
                continue;
            }
            // Only a line or circuit is tried again without, so a block goes here only once one has been taken.
            let is_tried = |op: &Op| matches!(op, Op::Enter(_, sent) if sent.block == Some(true));
            let is_safe = self.gateways[self.connections[key].gateway].blocks == BlockSupport::Yes
                || draft.work.ops.iter().any(is_tried);
            let block = is_safe.then_some(rtp.call).and_then(|call| self.media_block(call));
            let rtp = &mut self.rtps[rtp_key];
            rtp.dirty = false;
            let mode = rtp.remote.as_ref().map_or(Mode::ReceiveOnly, |remote| remote.mode);
            let offered = rtp.remote.as_ref().filter(|remote| remote.is_offer || rtp.id.is_none());
            let (mut stream, mut control) = (Stream::new(1), LocalControl::from(mode));
            control.properties.extend(block);
            stream.control = Some(control);
            stream.local = offered.and_then(|offer| offer.sdp.to_local_request());
            stream.remote = rtp.remote.as_ref().map(|remote| remote.sdp.clone());
            if let Some(id) = rtp.id.clone() {
                draft.push(context, Command::modify(id).with(Media::from(stream)), Op::UpdateRtp(rtp_key));
            } else {
                let offer = || self.gateways[self.connections[key].gateway].profile().local_sdp.clone();
                stream.local.get_or_insert_with(offer);
                draft.push(
                    context,
                    Command::add(TerminationId::CHOOSE).with(Media::from(stream)),
                    Op::CreateRtp(rtp_key),
                );
            }
        }
    }
}
