//! The one task that owns the engine. It polls the transports itself, so a message wakes nothing else.

use std::collections::{HashMap, VecDeque};
use std::future::poll_fn;
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::{Duration, SystemTime};

use tokio::time::{Instant, Sleep, sleep_until, timeout};

use super::host::Host;
use super::queue::{Job, Jobs};
use super::wire::{Flow, Tap, Wire};
use crate::engine::Outbound;
use crate::model::Time;
use crate::transport::{Packet, Transport};

/// Batches of messages in one turn, so that they cannot starve the application.
const BATCHES_PER_TURN: usize = 16;
/// Turns that leave messages unread, after which the controller counts as behind, and the time without one that ends that.
const PATIENCE: u32 = 4;
const CATCHING_UP: Duration = Duration::from_millis(10);
/// What one source gets read in a turn of a controller that is behind.
const FAIR_SHARE: u32 = 128;
/// How long the last messages have to leave.
const CLOSING_TIME: Duration = Duration::from_secs(1);

pub(super) struct Driver {
    host: Host,
    wires: Vec<Wire>,
    taps: Vec<Tap>,
    jobs: VecDeque<Job>,
    packets: Vec<Packet>,
    start: Instant,
    epoch: Option<SystemTime>,
    /// The deadline for which the alarm is set.
    alarm_at: Option<Time>,
    full_turns: u32,
    last_full_turn: Time,
    /// How many messages each source has had in this turn, while the controller is behind.
    shares: HashMap<SocketAddr, u32>,
}

impl Driver {
    pub(super) fn new(
        host: Host,
        transports: Vec<Arc<dyn Transport>>,
        taps: Vec<Tap>,
        epoch: Option<SystemTime>,
    ) -> Self {
        Self {
            host,
            wires: transports.into_iter().map(Wire::new).collect(),
            taps,
            jobs: VecDeque::new(),
            packets: Vec::new(),
            start: Instant::now(),
            epoch,
            alarm_at: None,
            full_turns: 0,
            last_full_turn: Time::START,
            shares: HashMap::new(),
        }
    }

    pub(super) async fn run(mut self, jobs: Jobs) {
        let mut alarm = pin!(sleep_until(self.start));
        poll_fn(|context| self.turn(context, &jobs, alarm.as_mut())).await;
        let Self { host, wires, .. } = self;
        drop(host);
        for mut wire in wires {
            timeout(CLOSING_TIME, poll_fn(|context| wire.poll_send(context))).await.ok();
        }
        drop(jobs);
    }

    /// Ready once the controller has stopped.
    fn turn(&mut self, context: &mut Context<'_>, jobs: &Jobs, mut alarm: Pin<&mut Sleep>) -> Poll<()> {
        let elapsed = self.start.elapsed();
        let (now, wall) =
            (Time::at(elapsed), self.epoch.map_or_else(SystemTime::now, |epoch| epoch + elapsed));
        self.host.core().set_clock(now, wall);
        jobs.take(&mut self.jobs, context.waker());
        while let Some(job) = self.jobs.pop_front() {
            job.run(&mut self.host);
        }
        self.receive(context, now, wall);
        self.host.engine.expire_timers();
        self.host.settle();
        self.transmit(context, wall);
        if self.host.core().has_stopped() {
            return Poll::Ready(());
        }
        // An alarm that is too early only costs an empty turn, which is cheaper than moving it every time.
        self.alarm_at.take_if(|time| *time <= now);
        if let Some(deadline) = self
            .host
            .engine
            .next_deadline()
            .filter(|deadline| self.alarm_at.is_none_or(|set| *deadline < set))
        {
            let deadline = *self.alarm_at.insert(deadline.min(now + Duration::from_secs(3600)));
            alarm.as_mut().reset(self.start + deadline.elapsed());
            if alarm.poll(context).is_ready() {
                self.alarm_at = None;
                context.waker().wake_by_ref();
            }
        }
        Poll::Pending
    }

    fn receive(&mut self, context: &mut Context<'_>, now: Time, time: SystemTime) {
        if self.full_turns > 0 && now - self.last_full_turn > CATCHING_UP {
            self.full_turns = 0;
        }
        let (mut packets, mut is_full) = (std::mem::take(&mut self.packets), false);
        for index in 0..self.wires.len() {
            let mut batches = 0;
            while batches < BATCHES_PER_TURN
                && self.wires[index].poll_receive(context, &mut packets).is_ready()
            {
                packets.drain(..).for_each(|packet| self.take(index, &packet, time));
                batches += 1;
            }
            is_full |= batches == BATCHES_PER_TURN;
        }
        self.packets = packets;
        self.shares.clear();
        if is_full {
            (self.full_turns, self.last_full_turn) = (self.full_turns.saturating_add(1), now);
            context.waker().wake_by_ref();
        }
    }

    /// Dropping a flood unread empties the socket quickly enough for the other gateways' messages to fit into it.
    fn is_flood(&mut self, source: SocketAddr) -> bool {
        self.full_turns >= PATIENCE
            && *self.shares.entry(source).and_modify(|count| *count += 1).or_insert(1) > FAIR_SHARE
    }

    fn take(&mut self, transport: usize, packet: &Packet, time: SystemTime) {
        if self.is_flood(packet.peer) {
            self.host.core().count_shed();
        } else if !self.host.core().has_stopped() {
            self.wires[transport].show(&mut self.taps, Flow::Received, time, packet);
            self.host.engine.receive(transport, packet.peer, &packet.data);
            self.host.settle();
        }
    }

    fn transmit(&mut self, context: &mut Context<'_>, time: SystemTime) {
        self.host.finish_removals();
        while self.host.engine.flush() || self.host.finish_removals() {
            self.host.settle();
        }
        self.host.ask_for_audits();
        for Outbound { transport, peer, data } in self.host.engine.core.outbox().drain(..) {
            let (wire, packet) = (&mut self.wires[transport], Packet::new(peer, data));
            wire.show(&mut self.taps, Flow::Sent, time, &packet);
            wire.push(packet);
        }
        self.wires.iter_mut().for_each(|wire| _ = wire.poll_send(context));
    }
}
