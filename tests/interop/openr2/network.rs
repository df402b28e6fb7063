//! The gateway and the exchange, run together frame by frame in tokio's paused time.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use mgc::transport::{MemorySocket, Packet, Transport};
use tokio::time::interval;

use super::exchange::{Exchange, Setup};
use super::gateway::Gateway;
use super::wire::{CIRCUITS, FRAME, Wire};

pub(super) struct Network {
    pub(super) gateway: Gateway,
    exchange: Exchange,
    now: u64,
    wires: [[Wire; CIRCUITS]; 2],
    /// OpenR2's callbacks that have not been read, with their circuits.
    pub(super) callbacks: Vec<(usize, String)>,
    pub(super) trace: String,
}

impl Network {
    pub(super) fn new(setup: &Setup) -> Self {
        Self {
            gateway: Gateway::new(),
            exchange: Exchange::start(setup),
            now: 0,
            wires: [[Wire::IDLE; CIRCUITS]; 2],
            callbacks: Vec::new(),
            trace: format!("{setup:?}\n"),
        }
    }

    fn note(&mut self, who: &str, what: &str) {
        self.trace += &format!("{:6} {who:10} {what}\n", self.now);
    }

    /// Notes a message without its header.
    fn note_message(&mut self, who: &str, message: &str) {
        self.note(who, message.splitn(3, [' ', '\n']).last().unwrap());
    }

    pub(super) fn tell(&mut self, command: &str) {
        self.note("test", command);
        self.exchange.tell(self.now, command);
    }

    fn frame(&mut self) {
        self.now += FRAME;
        let near = self.gateway.frame(self.now, self.exchange.sends);
        let callbacks = self.exchange.frame(self.now, near);
        for (end, (who, wires)) in
            [("gateway", near), ("OpenR2", self.exchange.sends)].into_iter().enumerate()
        {
            for (circuit, wire) in wires.into_iter().enumerate() {
                if std::mem::replace(&mut self.wires[end][circuit], wire) != wire {
                    self.note(who, &format!("e1/{circuit} ab={:02b} tone={}", wire.bits, wire.symbol()));
                }
            }
        }
        for (circuit, text) in callbacks {
            self.note("OpenR2", &format!("e1/{circuit} {text}"));
            self.callbacks.push((circuit, text));
        }
    }

    pub(super) async fn run(shared: Arc<Mutex<Self>>, socket: MemorySocket, controller: SocketAddr) {
        let (mut frames, mut packets) = (interval(Duration::from_millis(FRAME)), Vec::new());
        loop {
            tokio::select! {
                biased;
                received = socket.receive(&mut packets) => received.unwrap(),
                _ = frames.tick() => shared.lock().unwrap().frame(),
            }
            {
                let mut network = shared.lock().unwrap();
                for packet in packets.drain(..) {
                    network.note_message("controller", &String::from_utf8_lossy(&packet.data));
                    network.gateway.receive(&packet.data);
                }
                for message in network.gateway.take_messages() {
                    network.note_message("gateway", &message);
                    packets.push(Packet::new(controller, message.into()));
                }
            }
            socket.send(&mut packets).await.unwrap();
        }
    }
}
