//! Audio paths across gateways.
//!
//! No RTP is sent. The gateways of one tokio runtime form a neighbourhood, in which each has its own media
//! addresses, and a path is traced backwards from the listener when someone asks. Tests that run side by
//! side have a runtime each, and so cannot hear each other.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};

use tokio::runtime;

use crate::driver::Shared;
use crate::error::SimError;
use crate::gateway::{Gateway, Index, Kind, MediaBlock, Origin};
use crate::perception::Tone;
use crate::wait::{Waiters, lock};

/// A termination of some gateway in the neighbourhood.
pub(crate) type Spot = (MediaBlock, Index);

static NEIGHBOURHOODS: Mutex<Vec<(runtime::Id, Weak<Neighbourhood>)>> = Mutex::new(Vec::new());

#[derive(Default)]
struct Routes {
    gateways: BTreeMap<MediaBlock, Weak<Shared>>,
    senders: HashMap<SocketAddr, BTreeSet<Spot>>,
    waiters: Waiters<SocketAddr>,
}

/// Its lock may be taken under a gateway's, and never the other way round.
#[derive(Default)]
pub(crate) struct Neighbourhood {
    routes: Mutex<Routes>,
    watched: AtomicBool,
}

/// What reaches a listener.
#[derive(Default)]
pub(crate) struct Heard {
    /// The nearest tone.
    pub(crate) tone: Option<Tone>,
    pub(crate) parties: Vec<Spot>,
}

impl Neighbourhood {
    pub(crate) fn of(runtime: runtime::Id) -> Arc<Self> {
        let mut all = lock(&NEIGHBOURHOODS);
        all.retain(|(_, neighbourhood)| neighbourhood.strong_count() > 0);
        all.iter().filter(|(id, _)| *id == runtime).find_map(|(_, found)| found.upgrade()).unwrap_or_else(
            || {
                let new = Arc::default();
                all.push((runtime, Arc::downgrade(&new)));
                new
            },
        )
    }

    /// Builds a gateway on the lowest free block of addresses.
    pub(crate) fn join(
        self: &Arc<Self>,
        build: impl FnOnce(MediaBlock) -> Gateway,
    ) -> Result<Arc<Shared>, SimError> {
        let mut routes = lock(&self.routes);
        let free = (1..=u16::MAX).map(MediaBlock).find(|block| !routes.gateways.contains_key(block));
        let block = free.ok_or(SimError::TooManyGateways)?;
        let shared = Arc::new(Shared::new(build(block), block, Arc::clone(self)));
        routes.gateways.insert(block, Arc::downgrade(&shared));
        Ok(shared)
    }

    pub(crate) fn leave(&self, block: MediaBlock) {
        let mut routes = lock(&self.routes);
        routes.gateways.remove(&block);
        let Routes { senders, waiters, .. } = &mut *routes;
        let mut silenced = BTreeSet::new();
        senders.retain(|address, spots| {
            silenced.extend(spots.iter().any(|(other, _)| *other == block).then_some(*address));
            spots.retain(|(other, _)| *other != block);
            !spots.is_empty()
        });
        silenced.iter().for_each(|address| waiters.wake(address));
    }

    fn gateway(&self, block: MediaBlock) -> Option<Arc<Shared>> {
        lock(&self.routes).gateways.get(&block)?.upgrade()
    }

    pub(crate) fn reroute(&self, sender: Spot, from: Option<SocketAddr>, to: Option<SocketAddr>) {
        let mut routes = lock(&self.routes);
        if let Some(from) = from
            && let Some(senders) = routes.senders.get_mut(&from)
            && senders.remove(&sender)
            && senders.is_empty()
        {
            routes.senders.remove(&from);
        }
        if let Some(to) = to {
            routes.senders.entry(to).or_default().insert(sender);
        }
        from.iter().chain(&to).for_each(|address| routes.waiters.wake(address));
    }

    fn senders(&self, address: SocketAddr) -> Vec<Spot> {
        let mut routes = lock(&self.routes);
        routes.waiters.enrol(address);
        routes.senders.get(&address).map_or(Vec::new(), |senders| senders.iter().copied().collect())
    }

    /// Traces what leaves a termination back to where it starts.
    pub(crate) fn listen(&self, listener: Spot) -> Heard {
        let mut heard = Heard::default();
        // Each entry has the formats that the next hop accepts from it; the listener itself has none.
        let mut trail: Vec<(Spot, Option<Vec<u8>>)> = vec![(listener, None)];
        let mut next = 0;
        while let Some(((block, index), accepted)) = trail.get(next).cloned() {
            next += 1;
            let Some(shared) = self.gateway(block) else { continue };
            let origins = shared.read(Some(index), |gateway| {
                let format = gateway.sending(index).map(|(_, format)| format);
                let is_understood =
                    accepted.is_none_or(|accepted| format.is_some_and(|it| accepted.contains(&it)));
                if is_understood { gateway.leaving(index) } else { Vec::new() }
            });
            for origin in origins {
                match origin {
                    Origin::Tone(tone) => heard.tone = heard.tone.or(Some(tone)),
                    Origin::Party(party) => heard.parties.push((block, party)),
                    Origin::Circuit(circuit) => {
                        let sender =
                            shared.peer(circuit).filter(|it| trail.iter().all(|(seen, _)| seen != it));
                        trail.extend(sender.map(|sender| (sender, None)));
                    }
                    Origin::Network(address, formats) => {
                        for sender in self.senders(address) {
                            if trail.iter().all(|(seen, _)| *seen != sender) {
                                trail.push((sender, Some(formats.clone())));
                            }
                        }
                    }
                }
            }
        }
        heard
    }

    /// Carries R2 register signals between a calling exchange and those that it hears.
    pub(crate) fn carry_register_signals(&self, caller: Spot) {
        for (block, index) in self.listen(caller).parties.into_iter().chain([caller]) {
            let others = self.listen((block, index)).parties.into_iter();
            let tone = others.filter(|other| *other != (block, index)).find_map(|(block, index)| {
                self.gateway(block)?.read(None, |gateway| gateway.exchange_tone(index))
            });
            if let Some(shared) = self.gateway(block) {
                shared.act(|gateway| gateway.hear_through(index, tone));
            }
        }
    }

    pub(crate) fn set_watched(&self) {
        self.watched.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_watched(&self) -> bool {
        self.watched.load(Ordering::Relaxed)
    }

    /// Follows changes forwards, to each phone and exchange that may hear something else now. `abandoned`
    /// holds addresses that have lost a sender.
    pub(crate) fn tell_watchers(&self, mut spots: Vec<Spot>, abandoned: Vec<SocketAddr>) {
        spots.extend(abandoned.into_iter().flat_map(|address| self.behind(address)));
        let (mut seen, mut next) = (HashSet::new(), 0);
        while let Some(&spot @ (block, index)) = spots.get(next) {
            next += 1;
            let Some(shared) = self.gateway(block).filter(|_| seen.insert(spot)) else { continue };
            let (is_rtp, sending) = shared.read(Some(index), |gateway| {
                (matches!(gateway[index].kind, Kind::Rtp(_)), gateway.sending(index))
            });
            if !is_rtp {
                shared.announce_sounds(spot);
            }
            if let Some((block, index)) = shared.peer(index)
                && let Some(peer) = self.gateway(block)
            {
                let members = peer.read(None, |gateway| gateway.around(index));
                spots.extend(members.into_iter().map(|index| (block, index)));
            }
            spots.extend(sending.into_iter().flat_map(|(address, _)| self.behind(address)));
        }
    }

    /// The terminations of the context that receives at an address.
    fn behind(&self, address: SocketAddr) -> Vec<Spot> {
        let Some((block, number)) = MediaBlock::locate(address) else { return Vec::new() };
        let members =
            self.gateway(block).map(|shared| shared.read(None, |gateway| gateway.around_rtp(number)));
        members.into_iter().flatten().map(|index| (block, index)).collect()
    }
}
