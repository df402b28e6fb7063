//! Which calls still need a record, and which have had theirs. It does no I/O.

use std::collections::{HashMap, HashSet, VecDeque};
use std::mem;
use std::sync::Arc;

use mgc::recovery::{Decision, Leg};
use mgc::{Direction, Uuid};

use super::clock::{Millis, Moment};
use super::open_call::OpenCall;
use crate::numbers::Numbers;

/// Ids of filed legs that are remembered because a gateway may still have their blocks.
const REMEMBERED: usize = 100_000;
/// How long an inherited call waits for its gateways to be audited.
pub(super) const PATIENCE: Millis = 15 * 60_000;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Standing {
    Carried,
    /// From the journal, and neither adopted nor known to be over.
    Inherited {
        since: Millis,
        is_awaited: bool,
    },
    /// Its record has been made, and is not on the disk yet.
    Closed,
}

#[derive(Debug, Default)]
pub(super) struct Ledger {
    calls: HashMap<Uuid, (Arc<OpenCall>, Standing)>,
    /// The call of each outgoing leg that recovery may find.
    owners: HashMap<Uuid, Uuid>,
    inherited: HashSet<Uuid>,
    filed: Recent,
    changed: HashSet<Uuid>,
}

/// The legs of a decision, sorted into calls: the incoming and the outgoing leg of each.
pub(super) fn pairs(decision: &Decision) -> Vec<[Option<&Leg>; 2]> {
    let (incoming, mut outgoing): (Vec<_>, Vec<_>) =
        decision.legs.iter().partition(|leg| leg.direction == Direction::Incoming);
    let is_alone = decision.legs.len() == 2;
    let mut pairs = Vec::new();
    for caller in incoming {
        let peer = outgoing.iter().position(|leg| is_alone || Numbers::call_id(&leg.data) == Some(caller.id));
        pairs.push([Some(caller), peer.map(|index| outgoing.remove(index))]);
    }
    pairs.extend(outgoing.into_iter().map(|leg| [None, Some(leg)]));
    pairs
}

impl Ledger {
    pub(super) fn open(&mut self, call: OpenCall) {
        self.changed.insert(call.id);
        self.calls.insert(call.id, (call.into(), Standing::Carried));
    }

    pub(super) fn update(&mut self, id: Uuid, change: impl FnOnce(&mut OpenCall)) {
        if let Some((call, _)) = self.calls.get_mut(&id) {
            change(Arc::make_mut(call));
            self.changed.insert(id);
        }
    }

    pub(super) fn get(&self, id: Uuid) -> Option<&OpenCall> {
        self.calls.get(&id).map(|(call, _)| &**call)
    }

    /// Its record has been made.
    pub(super) fn close(&mut self, id: Uuid, now: Millis) {
        self.stand(id, Standing::Closed);
        self.update(id, |call| _ = call.seen.get_or_insert(now));
    }

    /// Its record is safe. `lingering` are the ids under which recovery may come upon it again.
    pub(super) fn forget(&mut self, id: Uuid, lingering: &[Uuid]) {
        if let Some(leg) = self.calls.remove(&id).as_ref().and_then(|(call, _)| call.outgoing.as_ref()) {
            self.owners.remove(&leg.id);
        }
        self.changed.remove(&id);
        self.inherited.remove(&id);
        lingering.iter().for_each(|id| self.filed.insert(*id));
    }

    fn stand(&mut self, id: Uuid, standing: Standing) {
        if let Some((call, own)) = self.calls.get_mut(&id) {
            *own = standing;
            self.owners.extend(call.outgoing.as_ref().map(|leg| (leg.id, id)));
        }
        self.inherited.remove(&id);
    }

    /// The id of the call that these legs belong to.
    pub(super) fn id_of(&self, [incoming, outgoing]: [Option<&Leg>; 2]) -> Option<Uuid> {
        let noted = outgoing.and_then(|leg| self.owners.get(&leg.id).copied());
        let stored = outgoing.and_then(|leg| Numbers::call_id(&leg.data));
        noted.or(stored).or(incoming.or(outgoing).map(|leg| leg.id))
    }

    /// Takes on a call that recovery has found, with all that is noted of it. `None` if it has its record already, or
    /// will get one from a live call.
    pub(super) fn claim(&mut self, legs: [Option<&Leg>; 2], now: Moment) -> Option<Uuid> {
        let id = self.id_of(legs)?;
        if legs.iter().flatten().map(|leg| leg.id).chain([id]).any(|id| self.filed.contains(id)) {
            return None;
        }
        let mut call = OpenCall::of_blocks(id, legs, now);
        match self.calls.get(&id) {
            None => {}
            Some((earlier, Standing::Inherited { .. })) => {
                // An answer that never reached the caller's gateway is none. The other leg's block cannot tell.
                if legs[0].is_none() && earlier.incoming.is_some() {
                    call.answered = earlier.answered;
                }
                call.inherit(earlier);
                (call.seen, call.end) = (earlier.seen, earlier.end.clone());
                earlier.outgoing.iter().for_each(|leg| _ = self.owners.remove(&leg.id));
            }
            Some(_) => return None,
        }
        self.open(call);
        self.stand(id, Standing::Carried);
        Some(id)
    }

    /// Recovery holds a leg of this call, and will decide on it within its own grace time.
    pub(super) fn await_decision(&mut self, legs: [Option<&Leg>; 2]) {
        let standing = self.id_of(legs).and_then(|id| self.calls.get_mut(&id)).map(|(_, standing)| standing);
        if let Some(Standing::Inherited { is_awaited, .. }) = standing {
            *is_awaited = true;
        }
    }

    /// Takes the open calls of the journal. A standby may have adopted some of them, or even ended them, by now.
    pub(super) fn inherit(&mut self, calls: Vec<OpenCall>, filed: Vec<Uuid>, now: Millis) {
        filed.into_iter().for_each(|id| self.filed.insert(id));
        for earlier in calls {
            let id = earlier.id;
            if self.calls.contains_key(&id) {
                self.update(id, |call| call.inherit(&earlier));
            } else if !self.filed.contains(id) {
                self.owners.extend(earlier.outgoing.as_ref().map(|leg| (leg.id, id)));
                self.calls
                    .insert(id, (earlier.into(), Standing::Inherited { since: now, is_awaited: false }));
                self.inherited.insert(id);
            }
        }
    }

    pub(super) fn inherited(&self) -> impl Iterator<Item = &OpenCall> {
        self.inherited.iter().filter_map(|id| self.get(*id))
    }

    /// Whether an inherited call has waited too long for a gateway.
    pub(super) fn is_overdue(&self, id: Uuid, now: Millis) -> bool {
        matches!(self.calls.get(&id), Some((_, Standing::Inherited { since, is_awaited: false })) if now - since > PATIENCE)
    }

    /// The calls of one gateway, or of all, have gone to another controller.
    pub(super) fn hand_off(&mut self, gateway: Option<&str>) {
        for (id, (call, _)) in self.calls.iter_mut().filter(|(_, it)| it.1 == Standing::Carried) {
            if call.end.is_none() && gateway.is_none_or(|name| call.legs().any(|leg| leg.gateway == name)) {
                Arc::make_mut(call).is_handed_off = true;
                self.changed.insert(*id);
            }
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.calls.is_empty()
    }

    /// The calls that have changed since the last time.
    pub(super) fn take_changes(&mut self) -> Vec<Arc<OpenCall>> {
        let changed = mem::take(&mut self.changed);
        changed.iter().filter_map(|id| Some(self.calls.get(id)?.0.clone())).collect()
    }

    /// Every open call and every remembered id, for a new journal.
    pub(super) fn all(&self) -> (Vec<Arc<OpenCall>>, Vec<Uuid>) {
        (
            self.calls.values().map(|(call, _)| call.clone()).collect(),
            self.filed.order.iter().copied().collect(),
        )
    }
}

/// The last [`REMEMBERED`] ids.
#[derive(Debug, Default)]
struct Recent {
    ids: HashSet<Uuid>,
    order: VecDeque<Uuid>,
}

impl Recent {
    fn insert(&mut self, id: Uuid) {
        if self.ids.insert(id) {
            self.order.push_back(id);
        }
        if self.order.len() > REMEMBERED {
            self.order.pop_front().map(|oldest| self.ids.remove(&oldest));
        }
    }

    fn contains(&self, id: Uuid) -> bool {
        self.ids.contains(&id)
    }
}
