//! The shell around a gateway: its inputs, its clock, and the one task that serves its transport.
//!
//! Handles give it inputs too, which is what lets a test act and look without awaiting.

use std::sync::Arc;
use std::time::Duration;

use mgc_core::transport::Transport;
use tokio::sync::broadcast;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout_at};

use crate::gateway::{Gateway, Index, Output, Wire};
use crate::neighbourhood::{Neighbourhood, Shared, Spot};
use crate::perception::Observation;
use crate::wait::lock;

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

impl Shared {
    /// Gives the gateway an input, and carries out what it asks for.
    pub(crate) fn act<T>(&self, input: impl FnOnce(&mut Gateway) -> T) -> T {
        let (mut changed, mut rerouted, mut callers) = (Vec::new(), Vec::new(), Vec::new());
        let mut keys = Vec::new();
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
                Output::Key(index, key) => keys.push(((self.block, index), key)),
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
        keys.into_iter().for_each(|(source, key)| self.neighbourhood.carry_key(source, key));
        result
    }

    /// Makes a circuit of `peer` the far end of one of this gateway's.
    pub(crate) fn wire(&self, index: Index, peer: &Arc<Self>, far: Index, delay: Duration) {
        lock(&self.state).peers.insert(index, (Arc::downgrade(peer), far));
        self.act(|gateway| gateway.wire(index, delay));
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

impl Neighbourhood {
    fn carry_key(&self, source: Spot, key: char) {
        for spot @ (block, index) in self.audience(source) {
            if let Some(shared) = self.gateway(block) {
                shared.act(|gateway| {
                    let is_cas = gateway[index].trunk().is_some_and(|trunk| !trunk.kind.is_bearer);
                    gateway.hear_key(index, key, !(is_cas && spot == source));
                });
            }
        }
    }

    /// Carries R2 register signals between a calling exchange and those that it hears.
    fn carry_register_signals(&self, caller: Spot) {
        for (block, index) in self.listen(caller).parties().chain([caller]) {
            let others = self.listen((block, index)).parties();
            let tone = others.filter(|other| *other != (block, index)).find_map(|(block, index)| {
                self.gateway(block)?.read(None, |gateway| gateway.exchange_tone(index))
            });
            if let Some(shared) = self.gateway(block) {
                shared.act(|gateway| gateway.hear_through(index, tone));
            }
        }
    }
}
