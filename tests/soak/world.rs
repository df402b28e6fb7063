//! One epoch: a plant, its calls and its weather, from the start to a quiet point.

use std::cell::{RefCell, RefMut};
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use fastrand::Rng;
use mgc::transport::MemoryNetwork;
use tokio::task::{JoinSet, LocalSet, spawn_local};
use tokio::time::{Instant, sleep, timeout};

use crate::books::{Attempt, Books, Failure};
use crate::dialect::{self, Dialects};
use crate::ladder::{self, Traffic};
use crate::plant::{self, Device, End, GATEWAYS, Group, Site};
use crate::switch::Switch;
use crate::tally::{Count, Tally};
use crate::weather::{self, Weather};
use crate::{audit, parties, quiet, secs};

/// The attempts of one epoch.
pub(crate) const EPOCH: usize = 500;

pub(crate) struct World {
    pub(crate) seed: u64,
    pub(crate) dialects: Dialects,
    pub(crate) network: MemoryNetwork,
    pub(crate) sites: Vec<Site>,
    pub(crate) groups: Vec<Group>,
    pub(crate) ends: Vec<End>,
    pub(crate) traffic: Arc<Mutex<Traffic>>,
    pub(crate) weather: RefCell<Weather>,
    pub(crate) start: Instant,
    books: RefCell<Books>,
    tally: RefCell<Tally>,
}

pub(crate) struct Epoch {
    pub(crate) tally: Tally,
    /// Of every message, with its time.
    pub(crate) digest: u64,
    pub(crate) failure: Option<String>,
}

impl Epoch {
    /// It has a runtime of its own, so nothing but its seed and its dialects bears on it. `forge` may change the books before
    /// they are audited.
    pub(crate) fn run(seed: u64, dialects: Dialects, forge: impl FnOnce(&World)) -> Self {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
        LocalSet::new().block_on(&runtime.unwrap(), async {
            let mut rng = Rng::with_seed(seed);
            let world = Rc::new(World::new(seed, dialects, &mut rng));
            if timeout(secs(7200), live(&world, &mut rng)).await.is_ok() {
                dialect::enter_silences(&world);
                forge(&world);
                audit::all(&world);
            } else {
                world.fail("the epoch does not end", None, &[]);
            }
            let (messages, digest) = world.traffic.lock().unwrap().summary();
            world.add(Count::Messages, messages);
            Self { tally: world.tally.take(), digest, failure: ladder::report(&world) }
        })
    }
}

async fn live(world: &Rc<World>, rng: &mut Rng) {
    let switch = Switch::start(world, rng.u64(..));
    world.add(Count::Lacks, world.dialects.iter().map(|it| it.0.len() as u64).sum());
    sleep(secs(5)).await;
    let mut tasks = JoinSet::new();
    for party in 0..world.ends.len() {
        tasks.spawn_local(parties::live(world.clone(), party, rng.fork()));
    }
    for gateway in 0..GATEWAYS {
        tasks.spawn_local(weather::lose(world.clone(), gateway, rng.fork()));
        tasks.spawn_local(weather::partition(world.clone(), gateway, rng.fork()));
        tasks.spawn_local(weather::reboot(world.clone(), gateway, rng.fork()));
    }
    let switch = spawn_local(weather::crash(world.clone(), switch, rng.fork()));
    tasks.join_all().await;
    quiet::check(world, &switch.await.unwrap()).await;
}

impl World {
    fn new(seed: u64, dialects: Dialects, rng: &mut Rng) -> Self {
        let (network, start) = (MemoryNetwork::new(), Instant::now());
        let (sites, groups, ends) = plant::build(seed, &dialects, rng, &network);
        let books = Books {
            engaged: vec![None; ends.len()],
            lifts: vec![Vec::new(); ends.len()],
            ..Books::default()
        };
        Self {
            seed,
            dialects,
            network,
            sites,
            groups,
            ends,
            traffic: Arc::new(Mutex::new(Traffic::new(start))),
            weather: RefCell::default(),
            start,
            books: books.into(),
            tally: RefCell::default(),
        }
    }

    pub(crate) fn now(&self) -> Duration {
        self.start.elapsed()
    }

    /// What the controllers' clocks show at a time of the epoch.
    pub(crate) fn wall(time: Duration) -> SystemTime {
        SystemTime::UNIX_EPOCH + secs(1_700_000_000) + time
    }

    /// Waits until the condition holds; false if the time `by` comes first.
    pub(crate) async fn wait(&self, party: usize, by: Duration, mut holds: impl FnMut() -> bool) -> bool {
        let wait = async {
            match &self.ends[party].device {
                Device::Phone(phone) => while phone.until(|_| holds()).await.is_err() {},
                Device::Far(far) => while far.until(|_| holds()).await.is_err() {},
            }
        };
        tokio::time::timeout_at(self.start + by, wait).await.is_ok()
    }

    pub(crate) fn has_dialects(&self) -> bool {
        self.dialects.iter().any(|it| !it.0.is_empty())
    }

    /// Whether the gateway has a lack with one of these in its name.
    pub(crate) fn lacks(&self, gateway: usize, parts: &[&str]) -> bool {
        self.dialects[gateway].mentions(parts)
    }

    pub(crate) fn is_closing(&self) -> bool {
        self.books().attempts.len() >= EPOCH
    }

    pub(crate) fn books(&self) -> RefMut<'_, Books> {
        self.books.borrow_mut()
    }

    pub(crate) fn attempt<T>(&self, place: usize, work: impl FnOnce(&mut Attempt) -> T) -> T {
        work(&mut self.books().attempts[place])
    }

    pub(crate) fn count(&self, count: Count) {
        self.add(count, 1);
    }

    pub(crate) fn add(&self, count: Count, more: u64) {
        self.tally.borrow_mut().add(count, more);
    }

    pub(crate) fn fail(&self, what: impl Into<String>, attempt: Option<usize>, parties: &[usize]) {
        let failure = Failure { what: what.into(), attempt, parties: parties.into(), at: self.now() };
        self.books().failures.push(failure);
    }
}
