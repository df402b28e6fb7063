//! Taking over the calls and contexts that an audit has found.

use std::sync::Arc;

use super::{Gate, Stored};
use crate::call::Postbox;
use crate::call::block::{Entry, Peer};
use crate::engine::termination::{Connection, Rtp};
use crate::engine::{CallKey, ConnectionKey, Core, GatewayKey, Input, PortKey, Queued, Request};
use crate::message::{ContextId, ItemName, RequestId, TerminationId};
use crate::sdp::Sdp;
use crate::{Address, Call, CallState, Charging, Direction, Gateway};

/// A context on a gateway.
#[derive(Clone, Copy, Debug)]
pub struct FoundContext {
    /// Its id.
    pub id: ContextId,
    /// Whether every termination in it is known.
    pub is_listed: bool,
}

/// An RTP termination on a gateway.
#[derive(Clone, Debug)]
pub struct FoundRtp {
    /// Its id.
    pub id: TerminationId,
    /// Its Local descriptor.
    pub local: Option<Sdp>,
}

/// One call to take over.
#[derive(Clone, Debug)]
pub struct Adoptee {
    /// Its gateway.
    pub gateway: Gateway,
    /// Its line or circuit.
    pub termination: TerminationId,
    /// The context that this is in.
    pub place: FoundContext,
    /// The call's own context, which is another for a call on hold. That one may have none.
    pub context: Option<FoundContext>,
    /// What its block says.
    pub entry: Entry,
    /// How far its other leg had come, if that is further.
    pub catches_up_to: Option<CallState>,
    /// Its RTP termination.
    pub rtp: Option<FoundRtp>,
    /// The id of the events that are armed, if the gateway has said.
    pub request_id: Option<RequestId>,
    /// The signals that are playing, if the gateway has said.
    pub signals: Option<Vec<ItemName>>,
    /// Whether this end's line signal is the answer, if the gateway has said.
    pub has_answered: Option<bool>,
    /// Whether the line or the far end is on-hook, if that is known.
    pub is_on_hook: Option<bool>,
    /// The gateway's count of metering pulses.
    pub pulses: Option<u64>,
    /// Those of them since its last periodic report.
    pub pulses_since_report: Option<u64>,
}

/// What a machine is told of a call that it takes over.
#[derive(Debug)]
pub struct Adoption {
    /// The call, which is attached already.
    pub call: CallKey,
    /// All that is known of it.
    pub found: Adoptee,
}

impl Core {
    /// Takes over all of these calls, or none if any of their terminations or contexts has come into use.
    pub fn adopt(&mut self, adoptees: Vec<Adoptee>) -> Option<Vec<Call>> {
        let is_unclaimed = |it: &Adoptee| {
            let port = &self.ports[self.port_of(&it.gateway, &it.termination)?];
            let is_known = |context: FoundContext| self.knows_context(&it.gateway, context.id);
            (port.gate != Gate::Open
                && port.is_unclaimed()
                && !is_known(it.place)
                && !it.context.is_some_and(is_known))
            .then_some(())
        };
        adoptees.iter().try_for_each(is_unclaimed)?;
        let ports: Vec<PortKey> =
            adoptees.iter().filter_map(|it| self.port_of(&it.gateway, &it.termination)).collect();
        // Its machine hears of that before it hears of the adoption, and forgets all that it had in mind.
        ports.iter().for_each(|port| self.seize_from_machine(*port));
        let (calls, mut adoptions): (Vec<Call>, Vec<Adoption>) =
            adoptees.into_iter().zip(&ports).map(|(found, port)| self.take_over(*port, found)).unzip();

        let keys: Vec<(CallKey, u32, uuid::Uuid)> = adoptions
            .iter()
            .map(|it| (it.call, Peer::call_tag(it.found.entry.id), it.found.entry.id))
            .collect();
        for Adoption { call, found } in &adoptions {
            let peer = keys
                .iter()
                .find(|(_, tag, _)| found.entry.peer.as_ref().is_some_and(|peer| peer.call == *tag));
            self.calls[*call].stored.peer = peer.map(|(key, ..)| *key);
            self.edit_record(*call, |record| record.peer = peer.map(|(.., id)| *id));
        }
        let behind: Vec<_> =
            adoptions.iter().filter_map(|it| Some((it.call, it.found.catches_up_to?))).collect();
        for port in ports {
            let own: Vec<_> = adoptions.extract_if(.., |it| self.calls[it.call].port == Some(port)).collect();
            if !own.is_empty() {
                self.hand_to_machine(port, own);
            }
        }
        for (call, state) in behind {
            self.request(
                call,
                if state == CallState::Answered { Request::Answer } else { Request::CutThrough },
            );
        }
        Some(calls)
    }

    /// A call that it has been given since its gate closed has never reached the gateway, and fails.
    fn seize_from_machine(&mut self, key: PortKey) {
        for call in [self.ports[key].call, self.ports[key].aside].into_iter().flatten() {
            self.fail(call, crate::Cause::USER_BUSY);
        }
        self.set_up(key, false);
    }

    fn found_connection(&mut self, gateway: GatewayKey, context: FoundContext) -> ConnectionKey {
        self.gateways[gateway].contexts.get(&context.id).copied().unwrap_or_else(|| {
            let key = self.connections.insert(Connection::found(gateway, context.is_listed));
            self.claim(key, context.id);
            key
        })
    }

    fn take_over(&mut self, key: PortKey, found: Adoptee) -> (Call, Adoption) {
        let (gateway, entry) = (found.gateway.key(), &found.entry);
        let (handle, mailbox) =
            Call::with_id(entry.id, found.gateway.clone(), entry.direction, Address::default(), self.wall);
        let group = self.ports[key].group;
        let call = self.take_in(group, entry.direction, Arc::new(Postbox(mailbox.clone())));
        self.groups[group].meters.adopted();
        let mut contents = mailbox.lock();
        let record = &mut contents.record;
        (record.termination, record.answered_at) = (Some(found.termination.clone()), entry.answered_at);
        (record.started_at, record.adopted_at) = (entry.answered_at.unwrap_or(self.wall), Some(self.wall));
        (record.charging, record.data) = (entry.is_free.then_some(Charging::Free), entry.data.clone());
        contents.state = entry.state;
        drop(contents);

        let place = self.found_connection(gateway, found.place);
        let connection = match found.context {
            Some(context) => self.found_connection(gateway, context),
            None => self.connections.insert(Connection::found(gateway, true)),
        };
        self.connections[connection].calls += 1;
        let rtp = found.rtp.clone().map(|rtp| self.found_rtp(connection, call, rtp));
        let taken = &mut self.calls[call];
        (taken.state, taken.port, taken.connection, taken.rtp) =
            (entry.state, Some(key), Some(connection), rtp);
        taken.answered =
            entry.answered_at.map(|at| (self.now, self.wall.duration_since(at).unwrap_or_default()));
        let (outlasts_hang_up, notes, data) =
            (entry.outlasts_hang_up, entry.notes.clone(), entry.data.clone());
        let (peer_place, adopted_under) = (entry.peer.clone(), Some(found.request_id));
        taken.stored = Stored { peer: None, peer_place, outlasts_hang_up, notes, data, adopted_under };
        self.note_written(key, entry);
        let port = &mut self.ports[key];
        *if entry.on_hold_in.is_some() { &mut port.aside } else { &mut port.call } = Some(call);
        port.target = Some(place);
        self.entered(key, place);
        (handle.adopted_in(entry.state, entry.is_free.then_some(Charging::Free)), Adoption { call, found })
    }

    fn found_rtp(
        &mut self,
        connection: ConnectionKey,
        call: CallKey,
        found: FoundRtp,
    ) -> crate::engine::RtpKey {
        let (wanted, FoundRtp { id, local }) = (self.calls.contains_key(call), found);
        let key = self.rtps.insert(Rtp {
            call,
            connection,
            id: Some(id),
            wanted,
            local,
            remote: None,
            dirty: false,
            waiters: Vec::new(),
        });
        self.connections[connection].rtps.push(key);
        key
    }

    fn hand_to_machine(&mut self, key: PortKey, adoptions: Vec<Adoption>) {
        self.set_gate(key, Gate::Open);
        self.ports[key].up = true;
        self.tell(key, Input::Adopt(adoptions));
        // A hang-up since the audit is among these, if it is not reported again.
        let reports =
            self.custody.as_mut().and_then(|custody| custody.reports.remove(&key)).unwrap_or_default();
        self.inputs.extend(reports.into_iter().map(|(id, event)| (key, Queued::Observed(id, event, false))));
    }

    /// Subtracts terminations from a context, and sets the lines and circuits among them up anew. Those that
    /// have come into use are left. So is everything in a context of the controller's own, unless it
    /// `is_shared` with a call that has just been adopted.
    pub fn evict(
        &mut self,
        gateway: &Gateway,
        context: FoundContext,
        ids: &[TerminationId],
        is_shared: bool,
    ) {
        let was_known = self.knows_context(gateway, context.id);
        let ports: Vec<_> = ids.iter().map(|id| self.port_of(gateway, id)).collect();
        if was_known && !is_shared || ports.iter().flatten().any(|port| !self.ports[*port].is_unclaimed()) {
            return;
        }
        let connection = self.found_connection(gateway.key(), context);
        for (id, port) in ids.iter().zip(ports) {
            let Some(key) = port else {
                self.found_rtp(connection, CallKey::default(), FoundRtp { id: id.clone(), local: None });
                continue;
            };
            self.seize_from_machine(key);
            self.entered(key, connection);
            self.ports[key].must_leave = true;
            self.open_gate(key);
        }
        self.tidy(connection);
    }

    /// How long an answered call has lasted.
    pub fn time_since_answer(&self, call: CallKey) -> Option<std::time::Duration> {
        self.calls.get(call)?.answered.map(|(since, before)| before + (self.now - since))
    }
}

impl Adoption {
    /// Whether the line or the far end has placed the call.
    pub fn is_incoming(&self) -> bool {
        self.found.entry.direction == Direction::Incoming
    }

    /// The first octet of its notes.
    pub fn flags(&self) -> u8 {
        self.found.entry.notes.first().copied().unwrap_or_default()
    }
}
