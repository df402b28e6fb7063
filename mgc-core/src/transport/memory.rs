//! A network inside the process.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard};

use async_trait::async_trait;
use tokio::sync::mpsc;

use super::common::lock;
use super::interface::{Packet, Transport};

/// Messages that wait at one socket. More are lost, as they would be in a kernel.
const QUEUE: usize = 16_384;
const BATCH: usize = 256;

/// Datagram sockets that touch no real network, and so work under tokio's paused clock.
#[derive(Clone, Debug, Default)]
pub struct MemoryNetwork {
    sockets: Arc<Mutex<HashMap<SocketAddr, mpsc::Sender<Packet>>>>,
}

impl MemoryNetwork {
    /// A network with no sockets.
    pub fn new() -> Self {
        Self::default()
    }

    /// Opens a socket at any address. An older socket at that address receives nothing more.
    pub fn bind(&self, address: SocketAddr) -> MemorySocket {
        let (sender, receiver) = mpsc::channel(QUEUE);
        self.sockets().insert(address, sender);
        MemorySocket { network: self.clone(), address, receiver: receiver.into() }
    }

    fn sockets(&self) -> MutexGuard<'_, HashMap<SocketAddr, mpsc::Sender<Packet>>> {
        lock(&self.sockets)
    }
}

/// One end on a [`MemoryNetwork`]. What it sends to an address with no socket is lost.
#[derive(Debug)]
pub struct MemorySocket {
    network: MemoryNetwork,
    address: SocketAddr,
    receiver: tokio::sync::Mutex<mpsc::Receiver<Packet>>,
}

#[async_trait]
impl Transport for MemorySocket {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        if self.receiver.lock().await.recv_many(batch, BATCH).await == 0 {
            std::future::pending::<()>().await;
        }
        Ok(())
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        let sockets = self.network.sockets();
        for Packet { peer, data } in batch.drain(..) {
            if let Some(socket) = sockets.get(&peer) {
                socket.try_send(Packet::new(self.address, data)).ok();
            }
        }
        Ok(())
    }

    fn local_address(&self) -> SocketAddr {
        self.address
    }

    fn name(&self) -> &str {
        "memory"
    }
}
