//! An audit with its blocks read, and with what they name looked up.

use std::collections::{BTreeMap, HashMap};

use mgc_core::machine::{Block, BlockFormat, Entry, MeterNotes, Peer, Unreadable};
use mgc_core::message::TerminationId;
use mgc_core::{CallState, Direction};

use super::{Decision, Leg, Place, Ruling};
use crate::{Audit, TerminationAudit, TerminationKind};

pub(crate) struct Found<'a> {
    /// Its gateway's place in the audit.
    pub(crate) gateway: usize,
    pub(crate) audit: &'a TerminationAudit,
    pub(super) block: Option<Result<Block, Unreadable>>,
    halves: std::ops::Range<usize>,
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
    audit: &'a Audit,
    pub(crate) terminations: Vec<Found<'a>>,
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
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        (0..self.0.len()).for_each(|member| groups.entry(self.root(member)).or_default().push(member));
        groups.into_values().collect()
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
    pub(crate) fn new(audit: &'a Audit, format: &dyn BlockFormat) -> Self {
        let mut picture = Self { audit, terminations: Vec::new(), halves: Vec::new() };
        let (mut by_name, mut media) = (HashMap::<(u64, &TerminationId), usize>::new(), HashMap::new());
        for (gateway, found) in audit.gateways.iter().enumerate() {
            let tag = found.mid.parse().map_or(u64::MAX, |mid| Peer::gateway_tag(&mid));
            for audit in &found.terminations {
                let (termination, first) = (picture.terminations.len(), picture.halves.len());
                let counts = audit.context.is_some() && !audit.is_in_use && !audit.block.is_empty();
                let block =
                    counts.then(|| format.read(&audit.block).and_then(|block| possible(block, audit.kind)));
                match &block {
                    Some(Ok(Block::Media { call, .. })) => _ = media.insert((gateway, *call), termination),
                    Some(Ok(Block::Endpoint(entries))) => {
                        picture.halves.extend(entries.iter().map(|entry| Half {
                            termination,
                            entry: entry.clone(),
                            context: None,
                            rtp: None,
                            other: Other::None,
                        }))
                    }
                    _ => {}
                }
                by_name.insert((tag, &audit.id), termination);
                picture.terminations.push(Found {
                    gateway,
                    audit,
                    block,
                    halves: first..picture.halves.len(),
                });
            }
        }
        for index in 0..picture.halves.len() {
            let Half { termination, ref entry, .. } = picture.halves[index];
            let look_up = |peer: &Peer| match by_name.get(&(peer.gateway, &peer.termination)) {
                Some(termination) => picture.peer_at(*termination, peer.call),
                None => Other::Unknown,
            };
            let other = entry.peer.as_ref().map_or(Other::None, look_up);
            let rtp = media.get(&(picture.terminations[termination].gateway, entry.id)).copied();
            (picture.halves[index].other, picture.halves[index].rtp) = (other, rtp);
            picture.halves[index].context = picture.find_context(&picture.halves[index]);
        }
        picture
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
        let Some(held) = half.entry.on_hold_in.map(|context| context.0) else {
            let is_held_here =
                |other: usize| self.halves[other].entry.on_hold_in.map(|it| it.0) == found.audit.context;
            return found.audit.context.filter(|_| !found.halves.clone().any(is_held_here));
        };
        let peer =
            if let Other::Half(other) = half.other { Some(self.halves[other].termination) } else { None };
        let mut witnesses =
            [Some(half.termination), half.rtp, peer].into_iter().flatten().map(|it| &self.terminations[it]);
        let is_there = witnesses.any(|it| it.gateway == found.gateway && it.audit.context == Some(held));
        // Where contexts cannot be listed, the RTP termination of a call to another gateway is not seen.
        (is_there || found.audit.is_unlisted && peer.is_some()).then_some(held)
    }

    pub(super) fn own_context(&self, half: &Half) -> Option<(usize, u32)> {
        Some((self.terminations[half.termination].gateway, half.context?))
    }

    /// The terminations that are not in use, grouped by the contexts and the calls that they share.
    pub(super) fn clusters(&self) -> Vec<Vec<usize>> {
        let (mut sets, mut contexts) = (Sets::new(self.terminations.len()), HashMap::new());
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
        let places: HashMap<usize, usize> = halves.iter().copied().zip(0..).collect();
        let (mut sets, mut contexts) = (Sets::new(halves.len()), HashMap::new());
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
        Place {
            gateway: self.audit.gateways[found.gateway].name.clone(),
            termination: found.audit.id.clone(),
        }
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
    Some(count.saturating_add_signed(MeterNotes::read(&entry.notes)?.offset.into()))
}
