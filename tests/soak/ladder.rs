//! The recent traffic, and the report of a failure that is drawn from it.

use std::collections::{HashMap, HashSet, VecDeque};
use std::fmt::Write;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use mgc::Flow;
use mgc::message::{Action, ContextId, Transaction, Verb};
use mgc::transport::Packet;
use tokio::time::Instant;

use crate::plant::gateway_address;
use crate::secs;
use crate::world::{EPOCH, World};

/// Messages that are kept, which is more than an epoch usually has.
const KEPT: usize = 1 << 16;
/// Messages at one instant that show a loop, which would stop virtual time.
const LOOP: usize = 20_000;
/// What the ladder shows before the start of a call, and before a failure that is of no call.
const LEAD: [Duration; 2] = [secs(60), secs(120)];

struct Entry {
    time: Duration,
    flow: Flow,
    gateway: usize,
    data: Vec<u8>,
}

/// What the controllers have sent and received. A message that was lost on its way to them is not here.
pub(crate) struct Traffic {
    start: Instant,
    ring: VecDeque<Entry>,
    count: u64,
    digest: DefaultHasher,
}

impl Traffic {
    pub(crate) fn new(start: Instant) -> Self {
        Self { start, ring: VecDeque::new(), count: 0, digest: DefaultHasher::new() }
    }

    /// False if messages go round in a loop.
    pub(crate) fn record(&mut self, flow: Flow, batch: &[Packet]) -> bool {
        let time = self.start.elapsed();
        for Packet { peer, data, .. } in batch {
            if self.ring.len() == KEPT {
                self.ring.pop_front();
            }
            (time, peer.port(), data).hash(&mut self.digest);
            self.count += 1;
            let gateway = usize::from(peer.port() - gateway_address(0).port());
            self.ring.push_back(Entry { time, flow, gateway, data: data.clone() });
        }
        self.ring.len().checked_sub(LOOP).is_none_or(|index| self.ring[index].time < time)
    }

    /// When each request to a gateway was first sent that has never had a reply.
    pub(crate) fn unanswered(&self, gateway: usize) -> Vec<Duration> {
        let (mut requests, mut answered) = (Vec::new(), HashSet::new());
        for entry in self.ring.iter().filter(|entry| entry.gateway == gateway) {
            for transaction in mgc::text::decode(&entry.data).iter().flat_map(|it| it.transactions()) {
                match (transaction, entry.flow) {
                    (Transaction::Request(it), Flow::Sent) => requests.push((it.id, entry.time)),
                    (Transaction::Reply(it), Flow::Received) => _ = answered.insert(it.id),
                    _ => {}
                }
            }
        }
        requests.into_iter().filter(|(id, _)| answered.insert(*id)).map(|(_, time)| time).collect()
    }

    /// How many messages there have been, and their digest.
    pub(crate) fn summary(&self) -> (u64, u64) {
        (self.count, self.digest.finish())
    }
}

/// Picks the transactions that touch some lines and circuits, or the contexts that those are in.
struct Sieve<'a> {
    world: &'a World,
    parties: &'a [usize],
    contexts: HashMap<usize, ContextId>,
    /// Requests whose replies are wanted, by gateway, whether the controller has sent them, and id.
    requests: HashSet<(usize, bool, u32)>,
}

impl Sieve<'_> {
    fn touches(&mut self, gateway: usize, action: &Action, is_reply: bool) -> bool {
        let mut touches = false;
        for &party in self.parties.iter().filter(|party| self.world.ends[**party].gateway == gateway) {
            touches |= self.contexts.get(&party) == Some(&action.context);
            for command in &action.commands {
                touches |= command.verb == Verb::ServiceChange;
                if command.termination() == Some(self.world.ends[party].id()) {
                    touches = true;
                    if is_reply && command.verb == Verb::Subtract || action.context == ContextId::NULL {
                        self.contexts.remove(&party);
                    } else if action.context.is_specific() {
                        self.contexts.insert(party, action.context);
                    }
                }
            }
        }
        touches
    }

    fn pick(&mut self, entry: &Entry, transaction: &Transaction) -> Option<String> {
        let (word, id, actions, error) = match transaction {
            Transaction::Request(it) => ("T", it.id, &it.actions, None),
            Transaction::Reply(it) => ("P", it.id, &it.actions, it.error.as_ref()),
            _ => return None,
        };
        let is_reply = word == "P";
        let key = (entry.gateway, (entry.flow == Flow::Sent) != is_reply, id);
        let touches = actions.iter().filter(|it| self.touches(entry.gateway, it, is_reply)).count() > 0;
        if touches && !is_reply {
            self.requests.insert(key);
        }
        (touches || is_reply && self.requests.remove(&key)).then(|| {
            let parts = actions.iter().map(ToString::to_string).chain(error.map(ToString::to_string));
            let way = if entry.flow == Flow::Sent { "->" } else { "<-" };
            let text = parts.collect::<Vec<_>>().join(",").replace(['\r', '\n'], " ");
            format!("{way} gw{} {word}={id}{{{text}}}", entry.gateway)
        })
    }
}

/// The earliest failure of the epoch with its ladder, and a line for each of the others.
pub(crate) fn report(world: &World) -> Option<String> {
    let (books, seed) = (world.books(), world.seed);
    let first = books.failures.iter().min_by_key(|failure| failure.at)?;
    let mut text = format!("seed {seed}: {}\n", first.what);
    writeln!(text, "rerun: MGC_SEED={seed} MGC_SOAK_CALLS={EPOCH} cargo test --test soak every_invariant")
        .ok();
    for (gateway, dialect) in world.dialects.iter().enumerate().filter(|(_, it)| !it.0.is_empty()) {
        writeln!(text, "gw{gateway} lacks{dialect}").ok();
    }
    let last_deed = |party| books.deeds.iter().rfind(|it| it.1 == party && it.0 <= first.at).map(|it| it.0);
    let last_deed = first.parties.iter().filter_map(|party| last_deed(*party)).min();
    let (mut parties, mut from, mut to) =
        (first.parties.clone(), last_deed.unwrap_or(first.at).saturating_sub(LEAD[1]), first.at);
    if let Some(it) = first.attempt.map(|place| &books.attempts[place]) {
        writeln!(text, "the call: {} from {}, {:?}, {:?}", it.called, it.calling, it.caller, it.callee).ok();
        writeln!(text, "adopted at {:?}, released by recovery {:?}", it.adoptions, it.dropped).ok();
        let used = it.record.as_ref().and_then(|record| record.outgoing.termination.as_ref());
        let mut group = world.groups[it.group].ends.clone();
        let used = group.find(|party| Some(world.ends[*party].id()) == used);
        parties.extend([Some(it.caller.party), it.other_end(), used].into_iter().flatten());
        parties.extend(it.earlier.iter().map(|stay| stay.party));
        let left = [Some(it.caller), it.callee].into_iter().flatten().map(|stay| stay.left.min(world.now()));
        let left = left.max().unwrap();
        let gateways = [world.ends[it.caller.party].gateway, world.groups[it.group].gateway];
        (from, to) =
            (it.caller.from.saturating_sub(LEAD[0]), world.weather.borrow().deadline(gateways, left));
    }
    parties.sort();
    parties.dedup();
    for end in parties.iter().map(|party| &world.ends[*party]) {
        writeln!(text, "{end}: {:?}", end.kind).ok();
    }
    let mut rungs = Vec::new();
    for spell in world.weather.borrow().0.iter().filter(|spell| spell.to + LEAD[0] >= from) {
        if spell.gateway.is_none_or(|gateway| parties.iter().any(|it| world.ends[*it].gateway == gateway)) {
            let place = spell.gateway.map_or("the controller".into(), |gateway| format!("gw{gateway}"));
            let (trouble, start, end) = (spell.trouble, spell.from, spell.to);
            rungs.push((start.max(from), format!("!! {trouble:?} of {place} from {start:?} to {end:?}")));
        }
    }
    let deeds = books.deeds.iter().filter(|(_, party, _)| parties.contains(party));
    rungs.extend(deeds.map(|(time, party, deed)| (*time, format!("** {} {deed}", world.ends[*party]))));
    let mut sieve = Sieve { world, parties: &parties, contexts: HashMap::new(), requests: HashSet::new() };
    for entry in &world.traffic.lock().unwrap().ring {
        let Ok(message) = mgc::text::decode(&entry.data) else { continue };
        let picked = message.transactions().iter().filter_map(|it| sieve.pick(entry, it));
        rungs.extend(picked.map(|rung| (entry.time, rung)));
    }
    rungs.retain(|(time, _)| (from..=to).contains(time));
    rungs.sort_by_key(|(time, _)| *time);
    rungs.iter().for_each(|(time, rung)| _ = writeln!(text, "{:9.3} {rung}", time.as_secs_f64()));
    for other in books.failures.iter().filter(|other| !std::ptr::eq(*other, first)).take(10) {
        writeln!(text, "also, at {:?}: {}", other.at, other.what).ok();
    }
    Some(text)
}
