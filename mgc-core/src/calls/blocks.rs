//! Keeping each termination's data block as its calls are (H.248.45 5.6.1).

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use mgc_codec::message::{Command, ContextId, TerminationId};
use mgc_codec::package::mgcinfo;
use uuid::Uuid;

use super::service_state::Own;
use super::table::{Calls, PeerPlace, Recovery};
use crate::contexts::{Blocks, Contexts};
use crate::model::block::{Block, BlockFormat, Entry, Peer};
use crate::model::{CallKey, CallNotes, CallState, Charging, Error, GatewayKey, PortKey, PortTable};
use crate::terminations::{self, Terminations};

/// The most notes that a line has, and that a trunk has.
const LONGEST_NOTES: [usize; 2] = [11, 4];

/// A termination that is added within this of the answer counts as added with it.
const WITH_THE_ANSWER: Duration = Duration::from_secs(1);

impl Calls {
    /// From now on calls have blocks. There are no lines or circuits yet.
    pub(crate) fn begin_recovery(&mut self, format: Arc<dyn BlockFormat>) {
        self.recovery =
            Some(Recovery { format, longest_id: TerminationId::ROOT, written: PortTable::default() });
    }

    /// Says what a machine needs in order to adopt the call, and whether the call goes on with its line or
    /// its far end on-hook.
    pub(crate) fn set_notes(
        &mut self,
        call: CallKey,
        outlasts_hang_up: bool,
        notes: &[u8],
        ports: &mut Terminations,
    ) {
        let Some(leg) = self.all.get_mut(call).filter(|_| self.recovery.is_some()) else { return };
        if (leg.outlasts_hang_up, &*leg.notes) != (outlasts_hang_up, notes) {
            (leg.outlasts_hang_up, leg.notes) = (outlasts_hang_up, notes.into());
            self.rewrite_block(call, ports);
        }
    }

    pub(crate) fn set_peer(&mut self, call: CallKey, peer: Option<CallKey>, ports: &mut Terminations) {
        let id = peer.and_then(|peer| self.id(peer));
        let Some(leg) = self.live(call) else { return };
        leg.peer = peer;
        leg.mailbox().lock().record.peer = id;
        self.follow_peer(call, ports);
    }

    /// Neither it nor its peer names the other any longer. Their records still do.
    pub(crate) fn unpair(&mut self, call: CallKey, ports: &mut Terminations) {
        let peer = self.peer(call).filter(|peer| self.peer(*peer) == Some(call));
        for call in [Some(call), peer].into_iter().flatten() {
            if let Some(leg) = self.live(call).filter(|leg| leg.peer.is_some()) {
                leg.peer = None;
                self.follow_peer(call, ports);
            }
        }
    }

    /// Makes each of two calls the other's peer.
    pub(crate) fn pair(&mut self, [call, other]: [CallKey; 2], ports: &mut Terminations) {
        if (self.peer(call), self.peer(other)) != (Some(other), Some(call)) {
            [call, other].into_iter().for_each(|call| self.unpair(call, ports));
            self.set_peer(call, Some(other), ports);
            self.set_peer(other, Some(call), ports);
        }
    }

    /// A call has been put on a termination, so the block of its peer must name that.
    pub(super) fn tell_peer(&mut self, call: CallKey, ports: &mut Terminations) {
        if let Some(peer) = self.all[call].peer.filter(|peer| self.peer(*peer) == Some(call)) {
            self.follow_peer(peer, ports);
        }
    }

    fn follow_peer(&mut self, call: CallKey, ports: &mut Terminations) {
        let peer = self.all[call].peer.and_then(|peer| self.all.get(peer));
        let place = peer.and_then(|peer| Some(PeerPlace { port: peer.port?, call: Peer::call_tag(peer.id) }));
        let leg = &mut self.all[call];
        leg.inherited.iter_mut().for_each(|it| it.adopted_with = None);
        let was_inherited = leg.inherited.as_mut().and_then(|it| it.peer.take()).is_some();
        if std::mem::replace(&mut leg.peer_place, place) != place || was_inherited {
            self.rewrite_block(call, ports);
        }
    }

    /// It must still fit when the call has its answer, its peer and its notes.
    pub(crate) fn set_data(
        &mut self,
        call: CallKey,
        data: Vec<u8>,
        ports: &mut Terminations,
    ) -> Result<(), Error> {
        let (gateway, port) = self.live(call).map(|leg| (leg.gateway, leg.port)).ok_or(Error::CALL_ENDED)?;
        let is_trunk = port.is_some_and(|port| ports.kind(port).is_circuit());
        let size = self.recovery.as_ref().map_or(0, |recovery| {
            let entry = Entry {
                state: CallState::Answered,
                answered_at: Some(SystemTime::UNIX_EPOCH),
                peer: Some(Peer { gateway: 0, termination: recovery.longest_id.clone(), call: 0 }),
                notes: vec![0; LONGEST_NOTES[usize::from(is_trunk)]],
                data: data.clone(),
                ..self.entry_of(call, ports)
            };
            recovery.format.write(&Block::Endpoint(vec![entry])).len()
        });
        let limit = self.sites[gateway].info.config.profile.data_block_limit;
        if size > limit {
            return Err(Error::BlockTooLarge { size, limit });
        }
        self.with_record(call, |record| record.data = data);
        self.rewrite_block(call, ports);
        Ok(())
    }

    pub(crate) fn rewrite_block(&self, call: CallKey, ports: &mut Terminations) {
        self.port(call).into_iter().for_each(|port| self.rewrite_block_of(port, ports));
    }

    /// The gateway takes forms that it was thought to lack, so its calls may have had no block, or a short one.
    pub(crate) fn rewrite_blocks_on(&self, gateway: GatewayKey, ports: &mut Terminations) {
        self.sites[gateway].calls.iter().for_each(|call| self.rewrite_block(*call, ports));
    }

    pub(super) fn rewrite_block_of(&self, port: PortKey, ports: &mut Terminations) {
        if self.recovery.is_some() {
            ports.note(port).rewrite_block();
            ports.wake(port);
        }
    }

    fn entry_of(&self, call: CallKey, ports: &Terminations) -> Entry {
        let leg = &self.all[call];
        let peer = leg.peer_place.map(|PeerPlace { port, call }| {
            Peer::new(self.sites[ports.gateway(port)].tag, ports.id(port).clone(), call)
        });
        let record = &leg.mailbox().lock().record;
        Entry {
            state: leg.state,
            answered_at: record.answered_at,
            is_free: record.charging == Some(Charging::Free),
            outlasts_hang_up: leg.outlasts_hang_up,
            peer: peer.or_else(|| leg.inherited.as_ref()?.peer.clone()),
            notes: leg.notes.to_vec(),
            data: record.data.clone(),
            ..Entry::new(leg.id, leg.direction)
        }
    }

    /// What the engine itself notes of the call that a termination carries.
    fn notes_of(&self, call: CallKey, port: PortKey, contexts: &Contexts, ports: &Terminations) -> CallNotes {
        let (leg, since) = (&self.all[call], contexts.counted_since(port, ports.now()));
        let own = leg.services.as_ref().map(|it| &it.own);
        let lead = leg.answered.zip(since).filter(|(answered, since)| *since - *answered < WITH_THE_ANSWER);
        CallNotes {
            is_muted: own.is_some_and(|own| own.is_muted),
            has_echo_off: own.is_some_and(Own::has_echo_off),
            lead: leg
                .inherited
                .as_ref()
                .filter(|it| !it.lasted.is_zero())
                .map_or(lead.map(|(answered, since)| answered - since), |it| it.lead),
        }
    }

    pub(super) fn note_written(&mut self, port: PortKey, entry: &Entry) {
        let tag = Peer::call_tag(entry.id);
        if let Some(written) =
            self.recovery.as_mut().map(|it| &mut it.written[port]).filter(|written| written[0] != tag)
        {
            *written = [tag, written[0]];
        }
    }

    fn too_large(&mut self, gateway: GatewayKey, size: usize, limit: usize) {
        let site = &mut self.sites[gateway];
        site.blocks_too_large += 1;
        if site.blocks_too_large.is_power_of_two() {
            tracing::error!(
                gateway = &*site.info.name,
                size,
                limit,
                "a data block does not fit; a call cannot be recovered whole"
            );
        }
    }
}

impl Blocks for Calls {
    /// The engine's own notes are left out first. Where two calls do not fit, it has the one that is being talked to. Where a gateway takes less than its profile says,
    /// the application's data is left out next.
    fn of_port(
        &mut self,
        port: PortKey,
        size: terminations::Block,
        contexts: &Contexts,
        ports: &Terminations,
    ) -> Option<Vec<u8>> {
        self.recovery.as_ref().filter(|_| !contexts.must_leave(port))?;
        let [call, second_call] = self.on(port);
        let on_hold = second_call.filter(|call| self.all[*call].state >= CallState::CutThrough).map(|call| {
            let context = self.all[call].context.and_then(|context| contexts.id(context));
            Entry { on_hold_in: Some(context.unwrap_or(ContextId::NULL)), ..self.entry_of(call, ports) }
        });
        let mut entries = Vec::with_capacity(1 + usize::from(on_hold.is_some()));
        entries.extend(call.map(|call| self.entry_of(call, ports)));
        if let Some(call) = call {
            self.notes_of(call, port, contexts, ports).append_to(&mut entries[0].notes);
        }
        entries.extend(on_hold);
        entries.iter().for_each(|entry| self.note_written(port, entry));
        let gateway = ports.gateway(port);
        let configured = self.sites[gateway].info.config.profile.data_block_limit;
        let limit =
            if let terminations::Block::Within(limit) = size { limit.min(configured) } else { configured };
        let mut block = Some(entries).filter(|entries| !entries.is_empty()).map(Block::Endpoint)?;
        loop {
            let octets = self.recovery.as_ref()?.format.write(&block);
            if octets.len() <= limit {
                return Some(octets);
            }
            if let Block::Endpoint(entries) = &mut block
                && CallNotes::take_from(&mut entries[0].notes) != CallNotes::default()
            {
                continue;
            }
            self.too_large(gateway, octets.len(), limit);
            match &mut block {
                Block::Endpoint(entries) if entries.len() > 1 => drop(entries.pop()),
                Block::Endpoint(entries) if limit < configured && !entries[0].data.is_empty() => {
                    entries[0].data.clear()
                }
                // One that is left from before the answer would have the call released.
                _ => return Some(Vec::new()),
            }
        }
    }

    fn of_rtp(&mut self, call: CallKey, ports: &Terminations) -> Option<Vec<u8>> {
        let format = &self.recovery.as_ref()?.format;
        let Some(leg) = self.all.get(call) else {
            return Some(format.write(&Block::media(Uuid::nil(), None)));
        };
        let octets = format.write(&Block::media(leg.id, leg.port.map(|port| ports.id(port).clone())));
        Some(octets)
            .filter(|octets| octets.len() <= self.sites[leg.gateway].info.config.profile.data_block_limit)
    }

    fn has_written(&self, port: PortKey) -> bool {
        self.recovery.as_ref().is_some_and(|recovery| recovery.written[port] != [0; 2])
    }

    fn is_foreign(&self, port: PortKey, audited: &Command) -> bool {
        let Some(recovery) = &self.recovery else { return false };
        let streams = audited.media().into_iter().flat_map(|media| &media.streams);
        let mut blocks = streams
            .filter_map(|it| mgcinfo::property::DataBlock::read(&it.control.as_ref()?.properties).ok()?);
        let is_ours = |entry: &Entry| recovery.written[port].contains(&Peer::call_tag(entry.id));
        let block = blocks.find(|it| !it.0.is_empty()).map(|octets| recovery.format.read(&octets.0));
        matches!(block, Some(Ok(Block::Endpoint(entries))) if !entries.iter().any(is_ours))
    }
}
