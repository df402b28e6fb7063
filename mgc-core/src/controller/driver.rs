//! The one task that owns the engine, and the tasks that move its messages.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::builder::Tap;
use super::handle::Jobs;
use super::{Flow, Shutdown, Tapped};
use crate::engine::{Engine, Time};
use crate::transport::{Packet, Transport};

/// Jobs done in one turn, so that neither they nor the network can starve the other.
const JOBS_PER_TURN: usize = 512;
/// Batches that wait for the engine. Beyond that the transport is not read, and its own buffer fills.
const INBOUND_BATCHES: usize = 16;
/// Batches that wait for one transport. Beyond that they are dropped, and retransmission makes up for it.
const OUTBOUND_BATCHES: usize = 1024;

/// Turns in a row that leave messages unread, after which the controller counts as behind.
const PATIENCE: u32 = 4;
/// What one source gets read in a turn of a controller that is behind.
const FAIR_SHARE: u32 = 128;

struct Link {
    local: SocketAddr,
    outbound: mpsc::Sender<Vec<Packet>>,
    batch: Vec<Packet>,
}

pub(super) struct Driver {
    engine: Engine,
    links: Vec<Link>,
    inbound: mpsc::Receiver<(usize, Vec<Packet>)>,
    readers: JoinSet<()>,
    writers: JoinSet<()>,
    taps: Vec<Tap>,
    start: Instant,
    epoch: Option<SystemTime>,
    full_turns: u32,
    /// How many messages each source has had in this turn, while the controller is behind.
    shares: HashMap<SocketAddr, u32>,
}

impl Driver {
    pub(super) fn new(
        engine: Engine,
        transports: Vec<Arc<dyn Transport>>,
        taps: Vec<Tap>,
        epoch: Option<SystemTime>,
    ) -> Self {
        let (received, inbound) = mpsc::channel(INBOUND_BATCHES);
        let (mut links, mut readers, mut writers) = (Vec::new(), JoinSet::new(), JoinSet::new());
        for (index, transport) in transports.into_iter().enumerate() {
            let (outbound, to_send) = mpsc::channel(OUTBOUND_BATCHES);
            links.push(Link { local: transport.local_address(), outbound, batch: Vec::new() });
            readers.spawn(read(transport.clone(), index, received.clone()));
            writers.spawn(write(transport, to_send));
        }
        Self {
            engine,
            links,
            inbound,
            readers,
            writers,
            taps,
            start: Instant::now(),
            epoch,
            full_turns: 0,
            shares: HashMap::new(),
        }
    }

    pub(super) async fn run(mut self, mut jobs: Jobs) {
        let mut alarm = pin!(sleep_until(self.start));
        let (mut batch, mut handles_left) = (Vec::new(), true);
        while !self.engine.core.has_stopped() {
            let mut received = None;
            tokio::select! {
                biased;
                open = jobs.receive(&mut batch, JOBS_PER_TURN), if handles_left => if !open {
                    handles_left = false;
                    batch.push(Box::new(|engine| engine.core.stop(Shutdown::ClearCalls)));
                },
                Some(packets) = self.inbound.recv() => received = Some(packets),
                () = &mut alarm => {}
            }
            let elapsed = self.start.elapsed();
            let wall = self.epoch.map_or_else(SystemTime::now, |epoch| epoch + elapsed);
            self.engine.core.set_clock(Time::at(elapsed), wall);

            batch.drain(..).for_each(|job| self.engine.run(job));
            self.receive_batches(received, wall);
            std::iter::from_fn(|| jobs.try_receive())
                .take(JOBS_PER_TURN)
                .for_each(|job| self.engine.run(job));
            self.engine.expire_timers();
            self.transmit(wall);

            // An alarm that is too early only costs an empty turn, which is cheaper than moving it every time.
            let wait = self.engine.core.next_deadline().map_or(Duration::MAX, Time::elapsed);
            let deadline = self.start + wait.min(elapsed + Duration::from_secs(3600));
            if deadline < alarm.deadline() || alarm.deadline() <= self.start + elapsed {
                alarm.as_mut().reset(deadline);
            }
        }
        self.close().await;
        drop(jobs);
    }

    fn receive_batches(&mut self, mut first: Option<(usize, Vec<Packet>)>, time: SystemTime) {
        self.shares.clear();
        for _ in 0..INBOUND_BATCHES {
            let Some((link, packets)) = first.take().or_else(|| self.inbound.try_recv().ok()) else {
                return self.full_turns = 0;
            };
            packets.iter().for_each(|packet| self.receive(link, packet, time));
        }
        self.full_turns = self.full_turns.saturating_add(1);
    }

    /// Dropping a flood unread empties the socket quickly enough for the other gateways' messages to fit into it.
    fn is_flood(&mut self, source: SocketAddr) -> bool {
        self.full_turns >= PATIENCE
            && *self.shares.entry(source).and_modify(|count| *count += 1).or_insert(1) > FAIR_SHARE
    }

    fn receive(&mut self, link: usize, packet: &Packet, time: SystemTime) {
        if self.is_flood(packet.peer) {
            self.engine.core.shed += 1;
        } else if !self.engine.core.has_stopped() {
            observe(&mut self.taps, Flow::Received, time, self.links[link].local, packet);
            self.engine.receive(link, packet);
        }
    }

    fn transmit(&mut self, time: SystemTime) {
        for (link, packet) in self.engine.flush() {
            let link = &mut self.links[link];
            observe(&mut self.taps, Flow::Sent, time, link.local, &packet);
            link.batch.push(packet);
        }
        for link in self.links.iter_mut().filter(|link| !link.batch.is_empty()) {
            if link.outbound.try_send(std::mem::take(&mut link.batch)).is_err() {
                tracing::warn!(transport = %link.local, "the transport is not sending; messages are dropped");
            }
        }
    }

    /// Lets the last messages leave, and closes the transports.
    async fn close(self) {
        let Self { engine, links, mut readers, mut writers, .. } = self;
        drop((engine, links));
        readers.shutdown().await;
        timeout(Duration::from_secs(1), async { while writers.join_next().await.is_some() {} }).await.ok();
        writers.shutdown().await;
    }
}

fn observe(taps: &mut [Tap], flow: Flow, time: SystemTime, local: SocketAddr, packet: &Packet) {
    tracing::trace!(?flow, peer = %packet.peer, message = %packet.data.escape_ascii());
    taps.iter_mut().for_each(|tap| tap(Tapped { flow, time, local, peer: packet.peer, data: &packet.data }));
}

async fn read(transport: Arc<dyn Transport>, index: usize, received: mpsc::Sender<(usize, Vec<Packet>)>) {
    loop {
        let mut batch = Vec::new();
        let result = transport.receive(&mut batch).await;
        if received.send((index, batch)).await.is_err() {
            return;
        }
        if let Err(error) = result {
            tracing::warn!(transport = %transport.local_address(), %error, "receiving failed");
            sleep(Duration::from_millis(100)).await;
        }
    }
}

async fn write(transport: Arc<dyn Transport>, mut to_send: mpsc::Receiver<Vec<Packet>>) {
    let mut last_warning = None::<Instant>;
    while let Some(mut batch) = to_send.recv().await {
        if let Err(error) = transport.send(&mut batch).await
            && last_warning.is_none_or(|time| time.elapsed() > Duration::from_secs(10))
        {
            last_warning = Some(Instant::now());
            tracing::warn!(transport = %transport.local_address(), %error, "sending failed");
        }
    }
}
