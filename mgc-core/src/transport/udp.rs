//! UDP (H.248.1 D.1).

use std::io;
use std::net::{IpAddr, SocketAddr};

use async_trait::async_trait;
use tokio::net::{ToSocketAddrs, UdpSocket};
use tokio::sync::Mutex;

use super::{Packet, Transport, canonical};
use crate::limits::MAX_MESSAGE_SIZE;

const BATCH: usize = 64;

/// Asked of the kernel, which may grant less. It carries the controller over a storm of registrations.
const RECEIVE_BUFFER: usize = 4 << 20;

/// A UDP socket, on IPv4 or IPv6.
#[derive(Debug)]
pub struct Udp {
    socket: UdpSocket,
    local: SocketAddr,
    buffer: Mutex<Box<[u8]>>,
}

impl Udp {
    /// Listens on `address`. The port for text is 2944; port 0 takes any free one.
    pub async fn bind(address: impl ToSocketAddrs) -> io::Result<Self> {
        let socket = UdpSocket::bind(address).await?;
        if let Err(error) = socket2::SockRef::from(&socket).set_recv_buffer_size(RECEIVE_BUFFER) {
            tracing::debug!(%error, "the receive buffer keeps its default size");
        }
        let buffer = Mutex::new(vec![0; MAX_MESSAGE_SIZE + 1].into());
        Ok(Self { local: socket.local_addr()?, socket, buffer })
    }
}

#[async_trait]
impl Transport for Udp {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        let mut buffer = self.buffer.lock().await;
        let mut received = self.socket.recv_from(&mut buffer).await;
        loop {
            match received {
                Ok((length, peer)) => batch.push(Packet::new(canonical(peer), buffer[..length].to_vec())),
                // Windows reports here that an earlier datagram found no listener.
                Err(error) if error.kind() == io::ErrorKind::ConnectionReset => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(()),
                Err(error) => return Err(error),
            }
            if batch.len() >= BATCH {
                return Ok(());
            }
            received = self.socket.try_recv_from(&mut buffer);
        }
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        let mut result = Ok(());
        for Packet { mut peer, data } in batch.drain(..) {
            if let (IpAddr::V4(ip), SocketAddr::V6(_)) = (peer.ip(), self.local) {
                peer.set_ip(ip.to_ipv6_mapped().into());
            }
            result = result.and(self.socket.send_to(&data, peer).await.map(drop));
        }
        result
    }

    fn local_address(&self) -> SocketAddr {
        self.local
    }

    fn name(&self) -> &str {
        "udp"
    }
}
