//! An audit with its blocks read, and with what they name looked up.

use mgc_core::machine::{Block, BlockFormat, Entry, MeterNotes, Peer, Unreadable};
use mgc_core::{CallState, Direction};
use rustc_hash::FxHashMap;
use uuid::Uuid;

use super::decision::{Decision, Leg, Place, Reason, Verdict};
use crate::{Audit, GatewayAudit, TerminationAudit, TerminationKind};

/// A decision, in the terms of a [`Picture`].
pub(crate) struct Ruling {
    pub(crate) verdict: Verdict,
    pub(crate) reason: Reason,
    pub(crate) halves: Vec<usize>,
    pub(crate) terminations: Vec<usize>,
}

/// What a gateway is called by the controller, and by blocks.
pub(crate) struct GatewayName<'a> {
    pub(crate) name: &'a str,
    pub(crate) tag: u64,
}

pub(crate) struct Termination<'a> {
    /// Its gateway's place in the audit.
    pub(crate) gateway: usize,
    pub(crate) audit: &'a TerminationAudit,
    /// The entries of a line's or a circuit's block are moved to its halves.
    pub(crate) block: Option<Result<Block, Unreadable>>,
    halves: std::ops::Range<usize>,
}

impl<'a> Termination<'a> {
    pub(crate) fn new(
        gateway: usize,
        audit: &'a TerminationAudit,
        block: Option<Result<Block, Unreadable>>,
    ) -> Self {
        let block = block.filter(|_| audit.context.is_some() && !audit.is_in_use);
        Self { gateway, audit, block: block.map(|block| possible(block?, audit.kind)), halves: 0..0 }
    }

    /// Whether it is in a context, may be recovered, and has no block.
    fn is_blank(&self) -> bool {
        self.block.is_none() && self.audit.context.is_some() && !self.audit.is_in_use
    }
}

/// What has become of a leg's peer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Other {
    None,
    Half(usize),
    /// Its termination is in a context, and has no block that can be read.
    Mute(usize),
    Gone,
    Unknown,
}

/// One leg of a call.
pub(crate) struct Half {
    pub(crate) termination: usize,
    pub(crate) entry: Entry,
    /// The leg's own context. A line that has two calls is in that of one.
    pub(crate) context: Option<u32>,
    pub(crate) rtp: Option<usize>,
    pub(super) other: Other,
}

pub(crate) struct Picture<'a> {
    gateways: Vec<GatewayName<'a>>,
    pub(crate) terminations: Vec<Termination<'a>>,
    pub(crate) halves: Vec<Half>,
}

/// Sets that are merged one by one.
struct Sets(Vec<usize>);

impl Sets {
    fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    fn root(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    fn merge(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b);
    }

    fn into_groups(mut self) -> Vec<Vec<usize>> {
        // A set's root is its least member, so its group is there before any other member comes.
        let (mut groups, mut places) = (Vec::<Vec<usize>>::new(), vec![0; self.0.len()]);
        for member in 0..self.0.len() {
            let root = self.root(member);
            if root == member {
                places[root] = groups.len();
                groups.push(Vec::with_capacity(4));
            }
            groups[places[root]].push(member);
        }
        groups
    }
}

/// A termination talks in one call at most, and only a line has another on hold.
fn possible(block: Block, kind: TerminationKind) -> Result<Block, Unreadable> {
    let Block::Endpoint(entries) = &block else { return Ok(block) };
    let held = entries.iter().filter(|entry| entry.on_hold_in.is_some()).count();
    let is_possible = entries.len() - held <= 1 && held <= usize::from(kind != TerminationKind::Trunk);
    if is_possible && entries.iter().all(|entry| entry.state != CallState::Released) {
        Ok(block)
    } else {
        Err(Unreadable::Corrupt)
    }
}

impl<'a> Picture<'a> {
    pub(super) fn of_audit(audit: &'a Audit, format: &dyn BlockFormat) -> Self {
        let name = |it: &'a GatewayAudit| GatewayName {
            name: &it.name,
            tag: it.mid.parse().map_or(u64::MAX, |mid| Peer::gateway_tag(&mid)),
        };
        let all = audit
            .gateways
            .iter()
            .enumerate()
            .flat_map(|(gateway, it)| it.terminations.iter().map(move |it| (gateway, it)));
        let read = |(gateway, it): (usize, &'a TerminationAudit)| {
            Termination::new(gateway, it, (!it.block.is_empty()).then(|| format.read(&it.block)))
        };
        Self::new(audit.gateways.iter().map(name).collect(), all.map(read).collect())
    }

    pub(crate) fn new(gateways: Vec<GatewayName<'a>>, terminations: Vec<Termination<'a>>) -> Self {
        let mut picture = Self { gateways, terminations, halves: Vec::new() };
        let mut media = FxHashMap::default();
        for index in 0..picture.terminations.len() {
            match &mut picture.terminations[index] {
                Termination { gateway, block: Some(Ok(Block::Media { call, .. })), .. } => {
                    _ = media.insert((*gateway, *call), index)
                }
                Termination { block: Some(Ok(Block::Endpoint(entries))), .. } => {
                    let entries = std::mem::take(entries);
                    picture.add_halves(index, entries);
                }
                _ => {}
            }
        }
        let attached = picture.terminations.iter().zip(0..);
        let by_name: FxHashMap<_, usize> =
            attached.map(|(it, index)| ((picture.gateways[it.gateway].tag, &it.audit.id), index)).collect();
        // The halves that are inferred on the way get their turn too.
        let (mut index, mut carried) = (0, None);
        while let Some(half) = picture.halves.get(index) {
            let peer = half
                .entry
                .peer
                .as_ref()
                .map(|peer| (by_name.get(&(peer.gateway, &peer.termination)), peer.call));
            let rtp = media.get(&(picture.terminations[half.termination].gateway, half.entry.id)).copied();
            let other = match peer {
                None => Other::None,
                Some((None, _)) => Other::Unknown,
                Some((Some(&termination), call)) => {
                    let found = &picture.terminations[termination];
                    if found.is_blank() {
                        let ids = carried.get_or_insert_with(|| picture.ids_in_media_blocks());
                        let id = ids.get(&(found.gateway, found.audit.context, call)).copied();
                        picture.infer_peer(index, termination, call, id);
                    }
                    picture.peer_at(termination, call)
                }
            };
            (picture.halves[index].other, picture.halves[index].rtp) = (other, rtp);
            index += 1;
        }
        picture.infer_rtp();
        for index in 0..picture.halves.len() {
            picture.halves[index].context = picture.find_context(&picture.halves[index]);
        }
        picture
    }

    fn add_halves(&mut self, termination: usize, entries: Vec<Entry>) {
        let first = self.halves.len();
        let half = |entry| Half { termination, entry, context: None, rtp: None, other: Other::None };
        self.halves.extend(entries.into_iter().map(half));
        self.terminations[termination].halves = first..self.halves.len();
    }

    /// The calls that RTP terminations name, by their gateway, their context and their tag.
    fn ids_in_media_blocks(&self) -> FxHashMap<(usize, Option<u32>, u32), Uuid> {
        let id = |it: &Termination<'_>| match it.block {
            Some(Ok(Block::Media { call, .. })) => {
                Some(((it.gateway, it.audit.context, Peer::call_tag(call)), call))
            }
            _ => None,
        };
        self.terminations.iter().filter_map(id).collect()
    }

    /// A gateway may have blocks on its lines and none on its trunks, or the reverse. A leg that is in conversation
    /// then speaks for its peer too. Unless an RTP termination has the peer's `id`, only its first four octets are known.
    fn infer_peer(&mut self, half: usize, termination: usize, call: u32, id: Option<Uuid>) {
        let (Half { termination: own, entry: known, .. }, found) =
            (&self.halves[half], &self.terminations[termination]);
        if found.audit.kind == TerminationKind::Other || known.state < CallState::CutThrough {
            return;
        }
        let nels = found.audit.nels.as_deref();
        let direction = match (nels, known.direction) {
            (Some("Answer" | "SeizeAck"), _) => Direction::Incoming,
            (Some("Seize"), _) | (_, Direction::Incoming) => Direction::Outgoing,
            _ => Direction::Incoming,
        };
        let (_, second, third, rest) = known.id.as_fields();
        let (mut entry, own) = (
            Entry::new(id.unwrap_or(Uuid::from_fields(call, second, third, rest)), direction),
            &self.terminations[*own],
        );
        (entry.state, entry.answered_at, entry.is_free) = (known.state, known.answered_at, known.is_free);
        // The answer has yet to be passed on.
        if nels == Some("SeizeAck") && known.state == CallState::Answered {
            (entry.state, entry.answered_at) = (CallState::Alerting, None);
        }
        entry.peer =
            Some(Peer::new(self.gateways[own.gateway].tag, own.audit.id.clone(), Peer::call_tag(known.id)));
        self.add_halves(termination, vec![entry]);
        self.terminations[termination].block = Some(Ok(Block::Endpoint(Vec::new())));
    }

    /// Gives a leg the RTP termination of its context, if there is only one and that has no block.
    fn infer_rtp(&mut self) {
        let is_blank_rtp = |it: &Termination<'_>| {
            it.is_blank() && it.audit.kind == TerminationKind::Other && it.audit.local.is_some()
        };
        if !self.terminations.iter().any(is_blank_rtp) {
            return;
        }
        let mut contexts = FxHashMap::<_, Vec<usize>>::default();
        for (index, found) in self.terminations.iter().enumerate() {
            contexts.entry((found.gateway, found.audit.context)).or_default().push(index);
        }
        for half in self.halves.iter_mut().filter(|half| half.rtp.is_none()) {
            let found = &self.terminations[half.termination];
            let context = half.entry.on_hold_in.map(|it| it.0).or(found.audit.context);
            let Some(members) = contexts.get_mut(&(found.gateway, context)) else { continue };
            members.retain(|member| *member != half.termination);
            if let [rtp] = members[..]
                && is_blank_rtp(&self.terminations[rtp])
            {
                half.rtp = members.pop();
            }
        }
    }

    fn peer_at(&self, termination: usize, call: u32) -> Other {
        let found = &self.terminations[termination];
        match found.block {
            _ if found.audit.context.is_none() || found.audit.is_in_use => Other::Gone,
            None | Some(Err(_)) => Other::Mute(termination),
            Some(Ok(_)) => {
                let is_meant = |half: &usize| Peer::call_tag(self.halves[*half].entry.id) == call;
                found.halves.clone().find(is_meant).map_or(Other::Gone, Other::Half)
            }
        }
    }

    /// A context that the line has left ends if it is empty, and its id may have gone to another call. So the id
    /// in a block counts only if something of that call is found there.
    fn find_context(&self, half: &Half) -> Option<u32> {
        let found = &self.terminations[half.termination];
        let peer =
            if let Other::Half(other) = half.other { Some(self.halves[other].termination) } else { None };
        let is_in = |context: Option<u32>| {
            let mut others = [half.rtp, peer].into_iter().flatten().map(|it| &self.terminations[it]);
            others.any(|it| it.gateway == found.gateway && it.audit.context == context)
        };
        let Some(held) = half.entry.on_hold_in.map(|context| context.0) else {
            let is_held_here =
                |other: usize| self.halves[other].entry.on_hold_in.map(|it| it.0) == found.audit.context;
            // In a three-way call both are here.
            return found
                .audit
                .context
                .filter(|_| !found.halves.clone().any(is_held_here) || is_in(found.audit.context));
        };
        let is_there = found.audit.context == Some(held) || is_in(Some(held));
        // Where contexts cannot be listed, the RTP termination of a call to another gateway is not seen.
        (is_there || found.audit.is_unlisted && peer.is_some()).then_some(held)
    }

    pub(super) fn own_context(&self, half: &Half) -> Option<(usize, u32)> {
        Some((self.terminations[half.termination].gateway, half.context?))
    }

    /// The terminations that are not in use, grouped by the contexts and the calls that they share.
    pub(super) fn clusters(&self) -> Vec<Vec<usize>> {
        let (mut sets, mut contexts) = (Sets::new(self.terminations.len()), FxHashMap::default());
        for (index, found) in self.terminations.iter().enumerate().filter(|(_, it)| !it.audit.is_in_use) {
            if let Some(context) = found.audit.context {
                sets.merge(index, *contexts.entry((found.gateway, context)).or_insert(index));
            }
        }
        for half in &self.halves {
            let other = match half.other {
                Other::Half(other) => Some(self.halves[other].termination),
                Other::Mute(termination) => Some(termination),
                _ => None,
            };
            other.into_iter().chain(half.rtp).for_each(|other| sets.merge(half.termination, other));
        }
        let mut clusters = sets.into_groups();
        clusters.retain(|cluster| !self.terminations[cluster[0]].audit.is_in_use);
        clusters
    }

    /// The legs of a cluster, grouped into calls, incoming ones first.
    pub(super) fn calls(&self, cluster: &[usize]) -> Vec<Vec<usize>> {
        let mut halves: Vec<usize> =
            cluster.iter().flat_map(|it| self.terminations[*it].halves.clone()).collect();
        halves.sort_by_key(|half| self.halves[*half].entry.direction == Direction::Outgoing);
        let places: FxHashMap<usize, usize> = halves.iter().copied().zip(0..).collect();
        let (mut sets, mut contexts) = (Sets::new(halves.len()), FxHashMap::default());
        for (place, half) in halves.iter().map(|half| &self.halves[*half]).enumerate() {
            if let Other::Half(other) = half.other {
                sets.merge(place, places[&other]);
            }
            if let Some(context) = self.own_context(half) {
                sets.merge(place, *contexts.entry(context).or_insert(place));
            }
        }
        sets.into_groups()
            .into_iter()
            .map(|call| call.into_iter().map(|place| halves[place]).collect())
            .collect()
    }

    pub(crate) fn place(&self, termination: usize) -> Place {
        let found = &self.terminations[termination];
        Place { gateway: self.gateways[found.gateway].name.into(), termination: found.audit.id.clone() }
    }

    pub(crate) fn describe(&self, ruling: &Ruling) -> Decision {
        let leg = |Half { termination, entry, .. }: &Half| Leg {
            id: entry.id,
            place: self.place(*termination),
            direction: entry.direction,
            state: entry.state,
            answered_at: entry.answered_at,
            is_free: entry.is_free,
            pulses: self.terminations[*termination].audit.pulses.and_then(|count| whole_count(entry, count)),
            data: entry.data.clone(),
        };
        Decision {
            verdict: ruling.verdict,
            reason: ruling.reason,
            legs: ruling.halves.iter().map(|half| leg(&self.halves[*half])).collect(),
            terminations: ruling.terminations.iter().map(|termination| self.place(*termination)).collect(),
        }
    }
}

/// The pulses of a whole call, from the gateway's count.
fn whole_count(entry: &Entry, count: u64) -> Option<u64> {
    Some(MeterNotes::read(&entry.notes)?.pulses(count))
}
