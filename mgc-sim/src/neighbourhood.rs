//! The running gateways of one tokio runtime: the state of each under its lock, and the routes between them.
//!
//! Each has its own media addresses. Tests that run side by side have a runtime each, and so cannot hear
//! each other.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use mgc_core::transport::Packet;
use tokio::runtime;
use tokio::sync::{Notify, broadcast};
use tokio::time::Instant;

use crate::error::SimError;
use crate::gateway::{Gateway, Index, MediaBlock, Wire};
use crate::perception::{Observation, Perception, Tone};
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

    fn leave(&self, block: MediaBlock) {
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

    pub(crate) fn gateway(&self, block: MediaBlock) -> Option<Arc<Shared>> {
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

    pub(crate) fn senders(&self, address: SocketAddr) -> Vec<Spot> {
        let mut routes = lock(&self.routes);
        routes.waiters.enrol(address);
        routes.senders.get(&address).map_or(Vec::new(), |senders| senders.iter().copied().collect())
    }

    pub(crate) fn set_watched(&self) {
        self.watched.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_watched(&self) -> bool {
        self.watched.load(Ordering::Relaxed)
    }
}

pub(crate) struct State {
    pub(crate) gateway: Gateway,
    pub(crate) unsent: Vec<Packet>,
    /// When the task will next run the timers by itself.
    pub(crate) alarm: Option<Duration>,
    /// `None` stands for the gateway as a whole.
    pub(crate) waiters: Waiters<Option<Index>>,
    pub(crate) watchers: Option<broadcast::Sender<Observation>>,
    /// What watchers were last told, where that was not silence: ringing, the tone and the announcement.
    pub(crate) announced: HashMap<Index, (bool, Option<Tone>, Option<String>)>,
    /// The far ends of the circuits that are wired back to back.
    pub(crate) peers: HashMap<Index, (Weak<Shared>, Index)>,
}

impl State {
    pub(crate) fn announce(&self, index: Index, perception: Perception) {
        if let Some(watchers) = &self.watchers {
            watchers.send(Observation { termination: self.gateway[index].id.clone(), perception }).ok();
        }
    }
}

pub(crate) struct Shared {
    pub(crate) block: MediaBlock,
    pub(crate) neighbourhood: Arc<Neighbourhood>,
    pub(crate) state: Mutex<State>,
    pub(crate) started: Instant,
    pub(crate) has_unsent: Notify,
    pub(crate) alarm_moved: Notify,
    /// What other gateways have sent on circuits. They add to it under their own lock, which keeps the order,
    /// so nothing is locked under this one.
    pub(crate) inbox: Mutex<Vec<(Index, Wire)>>,
    pub(crate) has_inbox: Notify,
}

impl Shared {
    fn new(gateway: Gateway, block: MediaBlock, neighbourhood: Arc<Neighbourhood>) -> Self {
        let state = State {
            gateway,
            unsent: Vec::new(),
            alarm: None,
            waiters: Waiters::default(),
            watchers: None,
            announced: HashMap::new(),
            peers: HashMap::new(),
        };
        let (state, started) = (Mutex::new(state), Instant::now());
        Self {
            block,
            neighbourhood,
            state,
            started,
            has_unsent: Notify::new(),
            alarm_moved: Notify::new(),
            inbox: Mutex::default(),
            has_inbox: Notify::new(),
        }
    }

    /// Looks at one termination, or with `None` at the gateway as a whole.
    pub(crate) fn read<T>(&self, subject: Option<Index>, look: impl FnOnce(&Gateway) -> T) -> T {
        let mut state = lock(&self.state);
        state.waiters.enrol(subject);
        look(&state.gateway)
    }

    pub(crate) fn peer(&self, index: Index) -> Option<Spot> {
        let (peer, far) = lock(&self.state).peers.get(&index)?.clone();
        Some((peer.upgrade()?.block, far))
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.neighbourhood.leave(self.block);
    }
}
