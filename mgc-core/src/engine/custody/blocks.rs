//! Keeping each termination's data block as its calls are (H.248.45 5.6.1).

use std::time::SystemTime;

use crate::call::block::{Block, Entry, Peer};
use crate::engine::{CallKey, Core, GatewayKey, Kind, PortKey, Waiter};
use crate::message::{Command, ContextId, Parameter, RequestId};
use crate::package::{Octets, mgcinfo};
use crate::{CallState, Charging, Error};

/// The most notes that a line has, and that a trunk has.
const LONGEST_NOTES: [usize; 2] = [11, 4];

/// Whether a gateway has the package.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine) enum BlockSupport {
    Unknown,
    Yes,
    No,
}

/// What only a call's block has, and what is kept of its adoption.
#[derive(Debug, Default)]
pub(in crate::engine) struct Stored {
    /// The other leg, while it lasts.
    pub(super) peer: Option<CallKey>,
    pub(super) peer_place: Option<Peer>,
    pub(super) outlasts_hang_up: bool,
    pub(super) notes: Vec<u8>,
    pub(super) data: Vec<u8>,
    /// If it was adopted: the id of the events that were armed then, if the gateway has said.
    pub(super) adopted_under: Option<Option<RequestId>>,
}

impl Core {
    /// Says what a machine needs in order to adopt the call, and whether the call goes on with its line or
    /// its far end on-hook.
    pub fn set_notes(&mut self, call: CallKey, outlasts_hang_up: bool, notes: &[u8]) {
        let Some(stored) =
            self.calls.get_mut(call).map(|entry| &mut entry.stored).filter(|_| self.custody.is_some())
        else {
            return;
        };
        if (stored.outlasts_hang_up, &*stored.notes) != (outlasts_hang_up, notes) {
            (stored.outlasts_hang_up, stored.notes) = (outlasts_hang_up, notes.into());
            self.rewrite_block(call);
        }
    }

    pub(crate) fn set_peer(&mut self, call: CallKey, peer: Option<CallKey>) {
        let id = peer.and_then(|peer| Some(self.calls.get(peer)?.record(|record| record.id)));
        let Some(entry) = self.live_call(call) else { return };
        entry.stored.peer = peer;
        self.edit_record(call, |record| record.peer = id);
        self.follow_peer(call);
    }

    /// A call has been put on a termination, so the block of its peer must name that.
    pub(in crate::engine) fn tell_peer(&mut self, call: CallKey) {
        let peer = self.calls[call].stored.peer;
        if let Some(peer) =
            peer.filter(|peer| self.calls.get(*peer).is_some_and(|it| it.stored.peer == Some(call)))
        {
            self.follow_peer(peer);
        }
    }

    fn follow_peer(&mut self, call: CallKey) {
        if self.custody.is_none() {
            return;
        }
        let peer = self.calls[call].stored.peer.and_then(|peer| self.calls.get(peer));
        let place = peer.and_then(|peer| {
            let (call, termination) =
                peer.record(|record| (Peer::call_tag(record.id), record.termination.clone()));
            Some(Peer { gateway: self.gateways[peer.gateway].tag, termination: termination?, call })
        });
        if std::mem::replace(&mut self.calls[call].stored.peer_place, place.clone()) != place {
            self.rewrite_block(call);
        }
    }

    /// It must still fit when the call has its answer, its peer and its notes.
    pub(crate) fn set_data(&mut self, call: CallKey, data: Vec<u8>, waiter: Waiter<()>) {
        let Some(gateway) = self.live_call(call).map(|entry| entry.gateway) else {
            return drop(waiter.send(Err(Error::CALL_ENDED)));
        };
        let is_trunk =
            self.calls[call].port.is_some_and(|port| self.groups[self.ports[port].group].kind == Kind::Trunk);
        let size = self.custody.as_ref().map_or(0, |custody| {
            let entry = Entry {
                state: CallState::Answered,
                answered_at: Some(SystemTime::UNIX_EPOCH),
                peer: Some(Peer { gateway: 0, termination: custody.longest_id.clone(), call: 0 }),
                notes: vec![0; LONGEST_NOTES[usize::from(is_trunk)]],
                data: data.clone(),
                ..self.entry_of(call)
            };
            custody.format.write(&Block::Endpoint(vec![entry])).len()
        });
        let limit = self.gateways[gateway].profile().data_block_limit;
        if size > limit {
            return drop(waiter.send(Err(Error::BlockTooLarge { size, limit })));
        }
        self.edit_record(call, |record| record.data.clone_from(&data));
        self.calls[call].stored.data = data;
        self.rewrite_block(call);
        waiter.send(Ok(())).ok();
    }

    pub(in crate::engine) fn rewrite_block(&mut self, call: CallKey) {
        self.calls
            .get(call)
            .and_then(|entry| entry.port)
            .into_iter()
            .for_each(|port| self.rewrite_block_of(port));
    }

    pub(in crate::engine) fn rewrite_block_of(&mut self, port: PortKey) {
        if self.custody.is_some() && self.gateways[self.ports[port].gateway].blocks != BlockSupport::No {
            self.rewrite_control(port);
        }
    }

    fn entry_of(&self, call: CallKey) -> Entry {
        let entry = &self.calls[call];
        let Stored { peer_place, outlasts_hang_up, notes, data, .. } = &entry.stored;
        entry.record(|record| Entry {
            state: entry.state,
            answered_at: record.answered_at,
            is_free: record.charging == Some(Charging::Free),
            outlasts_hang_up: *outlasts_hang_up,
            peer: peer_place.clone(),
            notes: notes.clone(),
            data: data.clone(),
            ..Entry::new(record.id, record.direction)
        })
    }

    /// The block of a line or circuit. Where two calls do not fit, it has the one that is being talked to.
    pub(in crate::engine) fn endpoint_block(&mut self, key: PortKey) -> Option<Parameter> {
        let port = &self.ports[key];
        self.custody.as_ref().filter(|_| !port.must_leave)?;
        let on_hold =
            port.aside.filter(|call| self.calls[*call].state >= CallState::CutThrough).map(|call| {
                let context =
                    self.calls[call].connection.and_then(|connection| self.connections[connection].context);
                Entry { on_hold_in: Some(context.unwrap_or(ContextId::NULL)), ..self.entry_of(call) }
            });
        let (gateway, entries) =
            (port.gateway, port.call.map(|call| self.entry_of(call)).into_iter().chain(on_hold));
        let entries: Vec<Entry> = entries.collect();
        entries.iter().for_each(|entry| self.note_written(key, entry));
        (1..=entries.len())
            .rev()
            .find_map(|count| self.write_block(gateway, &Block::Endpoint(entries[..count].into())))
    }

    pub(super) fn note_written(&mut self, key: PortKey, entry: &Entry) {
        let (written, tag) = (&mut self.ports[key].written, Peer::call_tag(entry.id));
        if written[0] != tag {
            *written = [tag, written[0]];
        }
    }

    /// Whether a search for this termination must also show whose call it has.
    pub(in crate::engine) fn checks_block(&self, key: PortKey) -> bool {
        let port = &self.ports[key];
        self.custody.is_some()
            && port.place.is_some()
            && port.written != [0; 2]
            && self.gateways[port.gateway].blocks != BlockSupport::No
    }

    /// Whether an audit shows a block with calls that this controller has not put there.
    pub(in crate::engine) fn has_other_call(&self, key: PortKey, results: &[Command]) -> bool {
        let streams = results.iter().filter_map(Command::media).flat_map(|media| &media.streams);
        let octets = streams
            .filter_map(|it| mgcinfo::property::DataBlock::read(&it.control.as_ref()?.properties).ok()?)
            .find(|it| !it.0.is_empty());
        let is_ours = |entry: &Entry| self.ports[key].written.contains(&Peer::call_tag(entry.id));
        let block = self.custody.as_ref().zip(octets).map(|(custody, octets)| custody.format.read(&octets.0));
        matches!(block, Some(Ok(Block::Endpoint(entries))) if !entries.iter().any(is_ours))
    }

    pub(in crate::engine) fn media_block(&mut self, call: CallKey) -> Option<Parameter> {
        let entry = self.calls.get(call).filter(|_| self.custody.is_some())?;
        let block = entry.record(|record| Block::Media { call: record.id, home: record.termination.clone() });
        self.write_block(entry.gateway, &block)
    }

    fn write_block(&mut self, gateway: GatewayKey, block: &Block) -> Option<Parameter> {
        let gateway = &mut self.gateways[gateway];
        let octets =
            self.custody.as_ref().filter(|_| gateway.blocks != BlockSupport::No)?.format.write(block);
        let (size, limit) = (octets.len(), gateway.profile().data_block_limit);
        if size > limit {
            gateway.counters.blocks_too_large += 1;
            tracing::error!(
                gateway = &*gateway.info.name,
                size,
                limit,
                "a data block does not fit; a call cannot be recovered"
            );
        }
        (size <= limit).then(|| mgcinfo::property::DataBlock::set(Octets(octets)))
    }
}
