//! The shell around a gateway: its lock, its clock, and the one task that serves its transport.
//!
//! Handles take the lock too, which is what lets a test act and look without awaiting.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use mgc_core::transport::{Packet, Transport};
use tokio::sync::{Notify, broadcast};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout_at};

use crate::audio::{Neighbourhood, Spot};
use crate::gateway::{Gateway, Index, MediaBlock, Output, Wire};
use crate::perception::{Observation, Perception, Tone};
use crate::wait::{Waiters, lock};

/// Messages that may wait for the transport. More are lost.
const MAX_UNSENT: usize = 1 << 17;
/// The same for signals from other gateways.
const MAX_INBOX: usize = 1 << 20;
const WATCH_CAPACITY: usize = 4096;
pub(crate) const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);
/// A far deadline is approached in steps, so that no instant overflows.
pub(crate) const LONGEST_SLEEP: Duration = Duration::from_secs(86_400);

/// A task that ends with its owner.
#[derive(Debug)]
pub(crate) struct Task(pub(crate) JoinHandle<()>);

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

struct State {
    gateway: Gateway,
    unsent: Vec<Packet>,
    /// When the task will next run the timers by itself.
    alarm: Option<Duration>,
    /// `None` stands for the gateway as a whole.
    waiters: Waiters<Option<Index>>,
    watchers: Option<broadcast::Sender<Observation>>,
    /// What watchers were last told, where that was not silence: ringing, and the tone.
    announced: HashMap<Index, (bool, Option<Tone>)>,
    /// The far ends of the circuits that are wired back to back.
    peers: HashMap<Index, (Weak<Shared>, Index)>,
}

impl State {
    fn announce(&self, index: Index, perception: Perception) {
        if let Some(watchers) = &self.watchers {
            watchers.send(Observation { termination: self.gateway[index].id.clone(), perception }).ok();
        }
    }
}

pub(crate) struct Shared {
    pub(crate) block: MediaBlock,
    pub(crate) neighbourhood: Arc<Neighbourhood>,
    state: Mutex<State>,
    pub(crate) started: Instant,
    has_unsent: Notify,
    alarm_moved: Notify,
    /// What other gateways have sent on circuits. They add to it under their own lock, which keeps the order,
    /// so nothing is locked under this one.
    inbox: Mutex<Vec<(Index, Wire)>>,
    has_inbox: Notify,
}

impl Shared {
    pub(crate) fn new(gateway: Gateway, block: MediaBlock, neighbourhood: Arc<Neighbourhood>) -> Self {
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

    /// Gives the gateway an input, and carries out what it asks for.
    pub(crate) fn act<T>(&self, input: impl FnOnce(&mut Gateway) -> T) -> T {
        let (mut changed, mut rerouted, mut callers) = (Vec::new(), Vec::new(), Vec::new());
        let mut state = lock(&self.state);
        let result = state.gateway.step(self.started.elapsed(), input);
        let watched = self.neighbourhood.is_watched();
        for output in std::mem::take(&mut state.gateway.outputs) {
            match output {
                Output::Send(packet) if state.unsent.len() < MAX_UNSENT => state.unsent.push(packet),
                Output::Send(_) => tracing::warn!("the transport is not keeping up; a message is lost"),
                Output::Perceived(index, perception) => state.announce(index, perception),
                Output::Changed(index) => {
                    state.waiters.wake(&Some(index));
                    changed.extend(watched.then_some((self.block, index)));
                }
                Output::Wire(index, wire) => {
                    if let Some((peer, index)) = state.peers.get(&index)
                        && let Some(peer) = peer.upgrade()
                    {
                        peer.deliver(*index, wire);
                    }
                }
                Output::Through(index) => callers.push((self.block, index)),
                Output::Route { sender, from, to } => {
                    self.neighbourhood.reroute((self.block, sender), from, to);
                    rerouted.extend(from.filter(|_| watched));
                }
            }
        }
        state.waiters.wake(&None);
        if !state.unsent.is_empty() {
            self.has_unsent.notify_one();
        }
        if state.gateway.deadline().is_some_and(|next| state.alarm.is_none_or(|alarm| next < alarm)) {
            self.alarm_moved.notify_one();
        }
        drop(state);
        self.neighbourhood.tell_watchers(changed, rerouted);
        callers.into_iter().for_each(|caller| self.neighbourhood.carry_register_signals(caller));
        result
    }

    /// Makes a circuit of `peer` the far end of one of this gateway's.
    pub(crate) fn wire(&self, index: Index, peer: &Arc<Self>, far: Index, delay: Duration) {
        lock(&self.state).peers.insert(index, (Arc::downgrade(peer), far));
        self.act(|gateway| gateway.wire(index, delay));
    }

    pub(crate) fn peer(&self, index: Index) -> Option<Spot> {
        let (peer, far) = lock(&self.state).peers.get(&index)?.clone();
        Some((peer.upgrade()?.block, far))
    }

    fn deliver(&self, index: Index, wire: Wire) {
        let mut inbox = lock(&self.inbox);
        if inbox.len() >= MAX_INBOX {
            return tracing::warn!("a gateway is not keeping up with its circuits; a signal is lost");
        }
        inbox.push((index, wire));
        self.has_inbox.notify_one();
    }

    pub(crate) fn watch(&self) -> broadcast::Receiver<Observation> {
        self.neighbourhood.set_watched();
        lock(&self.state).watchers.get_or_insert_with(|| broadcast::Sender::new(WATCH_CAPACITY)).subscribe()
    }

    /// Tells watchers how the ringing and the tone on a line or circuit differ from what they last heard.
    pub(crate) fn announce_sounds(&self, spot @ (_, index): Spot) {
        if lock(&self.state).watchers.is_none() {
            return;
        }
        let tone = self.neighbourhood.listen(spot).tone;
        let mut state = lock(&self.state);
        let ringing = state.gateway.is_ringing(index);
        let before = match (ringing, tone) {
            (false, None) => state.announced.remove(&index),
            sounds => state.announced.insert(index, sounds),
        };
        let (was_ringing, old_tone) = before.unwrap_or_default();
        if ringing != was_ringing {
            state.announce(index, Perception::Ringing(ringing));
        }
        if tone != old_tone {
            state.announce(index, Perception::Tone(tone));
        }
    }

    /// A transport's futures need not be safe to cancel, so each is awaited in a loop of its own.
    pub(crate) async fn serve(self: Arc<Self>, transport: impl Transport) {
        tokio::select! {
            biased;
            () = self.keep_sending(&transport) => {}
            () = self.keep_time() => {}
            () = self.keep_circuits() => {}
            () = self.keep_receiving(&transport) => {}
        }
    }

    async fn keep_sending(&self, transport: &impl Transport) {
        let mut batch = Vec::new();
        loop {
            self.has_unsent.notified().await;
            std::mem::swap(&mut batch, &mut lock(&self.state).unsent);
            if let Err(error) = transport.send(&mut batch).await {
                tracing::debug!(%error, "a message could not be sent");
            }
            batch.clear();
        }
    }

    async fn keep_time(&self) {
        loop {
            let alarm = {
                let mut state = lock(&self.state);
                state.alarm =
                    state.gateway.deadline().map(|next| next.min(self.started.elapsed() + LONGEST_SLEEP));
                state.alarm
            };
            let Some(alarm) = alarm else {
                self.alarm_moved.notified().await;
                continue;
            };
            if timeout_at(self.started + alarm, self.alarm_moved.notified()).await.is_err() {
                self.act(|_| {});
            }
        }
    }

    async fn keep_circuits(&self) {
        loop {
            self.has_inbox.notified().await;
            let batch = std::mem::take(&mut *lock(&self.inbox));
            self.act(|gateway| batch.into_iter().for_each(|(index, wire)| gateway.propagate(index, wire)));
        }
    }

    async fn keep_receiving(&self, transport: &impl Transport) {
        let mut batch = Vec::new();
        loop {
            let result = transport.receive(&mut batch).await;
            for packet in batch.drain(..) {
                self.act(|gateway| gateway.receive(packet));
            }
            match result {
                // The replies leave before the next batch is read.
                Ok(()) => tokio::task::yield_now().await,
                Err(error) => {
                    tracing::warn!(%error, "a message could not be received");
                    sleep(PAUSE_AFTER_ERROR).await;
                }
            }
        }
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.neighbourhood.leave(self.block);
    }
}
