//! A network that loses, duplicates, delays and reorders messages.

use std::collections::BTreeMap;
use std::io;
use std::net::SocketAddr;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use async_trait::async_trait;
use mgc_core::transport::{Packet, Transport};
use tokio::sync::Notify;
use tokio::time::{Instant, sleep, timeout_at};

use crate::driver::{LONGEST_SLEEP, PAUSE_AFTER_ERROR, Task};
use crate::wait::lock;

/// Messages in flight in one direction. More are lost.
const MAX_IN_FLIGHT: usize = 1 << 17;

/// What befalls each message. The same seed and the same traffic give the same faults.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Faults {
    seed: u64,
    loss: f64,
    duplication: f64,
    delay: Range<Duration>,
}

impl Faults {
    /// No faults yet.
    pub fn new(seed: u64) -> Self {
        Self { seed, loss: 0.0, duplication: 0.0, delay: Duration::ZERO..Duration::ZERO }
    }

    /// The probability, from 0 to 1, that a message is lost.
    pub fn loss(self, probability: f64) -> Self {
        Self { loss: probability, ..self }
    }

    /// The probability that a message which is not lost arrives twice.
    pub fn duplication(self, probability: f64) -> Self {
        Self { duplication: probability, ..self }
    }

    /// Delays each copy by its own time from this range, which reorders messages. An empty range delays
    /// all by its start. The most is a day.
    pub fn delay(self, range: Range<Duration>) -> Self {
        Self { delay: range.start.min(LONGEST_SLEEP)..range.end.min(LONGEST_SLEEP), ..self }
    }
}

#[derive(Debug)]
struct Lane {
    faults: Faults,
    random: fastrand::Rng,
    is_cut: bool,
    in_flight: BTreeMap<(Instant, u64), Packet>,
    admitted: u64,
}

/// One direction. Each has its own random numbers, so traffic one way does not shift the faults the other way.
#[derive(Debug)]
struct Direction {
    salt: u64,
    lane: Mutex<Lane>,
    changed: Notify,
}

impl Direction {
    fn new(faults: Faults, salt: u64) -> Self {
        let random = fastrand::Rng::with_seed(faults.seed ^ salt);
        let lane = Lane { faults, random, is_cut: false, in_flight: BTreeMap::new(), admitted: 0 };
        Self { salt, lane: Mutex::new(lane), changed: Notify::new() }
    }

    fn admit(&self, batch: &mut Vec<Packet>) {
        let (now, mut lane) = (Instant::now(), lock(&self.lane));
        let Lane { faults, random, is_cut, in_flight, admitted } = &mut *lane;
        for packet in batch.drain(..) {
            if *is_cut || random.f64() < faults.loss || in_flight.len() >= MAX_IN_FLIGHT {
                continue;
            }
            let copy = (random.f64() < faults.duplication).then(|| packet.clone());
            for packet in copy.into_iter().chain([packet]) {
                let spread = faults.delay.end.saturating_sub(faults.delay.start);
                *admitted += 1;
                in_flight
                    .insert((now + faults.delay.start + spread.mul_f64(random.f64()), *admitted), packet);
            }
        }
        self.changed.notify_one();
    }

    /// Appends the messages that are due, and returns when the next one is.
    fn take_due(&self, batch: &mut Vec<Packet>) -> Option<Instant> {
        let (now, mut lane) = (Instant::now(), lock(&self.lane));
        while let Some(entry) = lane.in_flight.first_entry() {
            if entry.key().0 > now {
                return Some(entry.key().0);
            }
            batch.push(entry.remove());
        }
        None
    }

    async fn deliver(&self, batch: &mut Vec<Packet>) {
        let before = batch.len();
        loop {
            match self.take_due(batch) {
                _ if batch.len() > before => return,
                Some(next) => drop(timeout_at(next, self.changed.notified()).await),
                None => self.changed.notified().await,
            }
        }
    }
}

/// Changes the faults of a [`Faulty`] transport while it is in use.
#[derive(Clone, Debug)]
pub struct Link {
    inbound: Arc<Direction>,
    outbound: Arc<Direction>,
}

impl Link {
    fn change(&self, change: impl Fn(&mut Lane, u64)) {
        for direction in [&self.inbound, &self.outbound] {
            change(&mut lock(&direction.lane), direction.salt);
        }
    }

    /// Partitions the network: nothing passes either way, and what is in flight is lost.
    pub fn cut(&self) {
        self.change(|lane, _| {
            lane.is_cut = true;
            lane.in_flight.clear();
        });
    }

    /// Ends the partition.
    pub fn restore(&self) {
        self.change(|lane, _| lane.is_cut = false);
    }

    /// Applies other faults to the messages that follow.
    pub fn set_faults(&self, faults: Faults) {
        self.change(|lane, salt| {
            lane.random.seed(faults.seed ^ salt);
            lane.faults = faults.clone();
        });
    }
}

/// Wraps any transport, and applies [`Faults`] to what it sends and to what it receives.
#[derive(Debug)]
pub struct Faulty<T> {
    inner: Arc<T>,
    link: Link,
    /// Started at the first use, so that `new` needs no runtime.
    carrier: OnceLock<Task>,
}

impl<T: Transport> Faulty<T> {
    /// Puts these faults between `transport` and its user.
    pub fn new(transport: T, faults: Faults) -> Self {
        let inbound = Arc::new(Direction::new(faults.clone(), 0));
        let outbound = Arc::new(Direction::new(faults, 0x9e37_79b9_7f4a_7c15));
        Self { inner: Arc::new(transport), link: Link { inbound, outbound }, carrier: OnceLock::new() }
    }

    /// The handle by which to cut the link or change its faults.
    pub fn link(&self) -> Link {
        self.link.clone()
    }

    fn start(&self) {
        self.carrier.get_or_init(|| Task(tokio::spawn(carry(Arc::clone(&self.inner), self.link()))));
    }
}

/// Takes in what arrives, and sends what was delayed.
async fn carry(transport: Arc<impl Transport>, link: Link) {
    let send = async {
        let mut batch = Vec::new();
        loop {
            link.outbound.deliver(&mut batch).await;
            if let Err(error) = transport.send(&mut batch).await {
                tracing::debug!(%error, "a delayed message could not be sent");
            }
            batch.clear();
        }
    };
    let receive = async {
        let mut batch = Vec::new();
        loop {
            let result = transport.receive(&mut batch).await;
            link.inbound.admit(&mut batch);
            if let Err(error) = result {
                tracing::warn!(%error, "a message could not be received");
                sleep(PAUSE_AFTER_ERROR).await;
            }
        }
    };
    tokio::select! {
        biased;
        () = send => {}
        () = receive => {}
    }
}

#[async_trait]
impl<T: Transport> Transport for Faulty<T> {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        self.start();
        self.link.inbound.deliver(batch).await;
        Ok(())
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        self.start();
        self.link.outbound.admit(batch);
        self.link.outbound.take_due(batch);
        self.inner.send(batch).await
    }

    fn local_address(&self) -> SocketAddr {
        self.inner.local_address()
    }

    fn name(&self) -> &str {
        self.inner.name()
    }
}
