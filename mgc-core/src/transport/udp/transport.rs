//! The UDP transport, on any system.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr};
use std::sync::Mutex;

use async_trait::async_trait;
use tokio::net::{ToSocketAddrs, UdpSocket};
use tokio::time::Instant;

#[cfg(target_os = "linux")]
use super::linux::Socket;
use super::peers::Peers;
#[cfg(not(target_os = "linux"))]
use super::portable::Socket;
use crate::transport::common::{canonical, lock, mark};
use crate::transport::interface::{Packet, Transport};

/// Asked of the kernel for each direction, which may grant less. It carries the controller over a storm of
/// registrations.
const BUFFER: usize = 4 << 20;
/// Datagrams between two looks at the send buffer.
const RUN: usize = 32;

/// A UDP socket, on IPv4 or IPv6.
///
/// Sending never waits: a message that the kernel has no room for is lost, and retransmission makes up for it.
#[derive(Debug)]
pub struct Udp {
    socket: Socket,
    local: SocketAddr,
    peers: Mutex<Peers>,
}

// A panic leaves the socket's registration with the runtime as it was.
impl std::panic::UnwindSafe for Udp {}

impl Udp {
    /// Listens on `address`. The port for text is 2944; port 0 takes any free one.
    ///
    /// On Linux, a socket on a wildcard address sends to each peer from the address that the peer has last sent to.
    pub async fn bind(address: impl ToSocketAddrs) -> io::Result<Self> {
        let socket = UdpSocket::bind(address).await?;
        let (local, socket) = (socket.local_addr()?, Socket::new(socket)?);
        if let Err(error) =
            socket.options().set_recv_buffer_size(BUFFER).and(socket.options().set_send_buffer_size(BUFFER))
        {
            tracing::debug!(%error, "a socket buffer keeps its default size");
        }
        Ok(Self { socket, local, peers: Mutex::default() })
    }

    /// Marks what it sends with this DSCP, from 0 to 63. Signalling commonly has 24 (CS3) or 40 (CS5).
    pub fn dscp(self, dscp: u8) -> io::Result<Self> {
        mark(&self.socket.options(), self.local, dscp)?;
        Ok(self)
    }

    /// Sends the packets in order, skipping those that fail.
    fn send_from(
        &self,
        mut packets: &[Packet],
        mut from: Option<IpAddr>,
        peers: &mut Peers,
    ) -> io::Result<()> {
        let (mut result, usual) = (Ok(()), from);
        while let Some(first) = packets.first() {
            match self.socket.send(if from == usual { packets } else { &packets[..1] }, from) {
                Ok(count) => {
                    if from != usual {
                        peers.forget_local(canonical(first.peer));
                    }
                    packets = &packets[count.max(1)..];
                }
                // The address may have been taken off this host, so the kernel gets to choose another.
                Err(error) if from.is_some() && error.kind() != ErrorKind::WouldBlock => {
                    from = None;
                    continue;
                }
                Err(error) => (result, packets) = (result.and(Err(error)), &packets[1..]),
            }
            from = usual;
        }
        result
    }

    /// The kernel keeps the datagrams for an unreachable neighbour in the send buffer. So once that is half full,
    /// peers that have been sent much and have said nothing must leave the other half to those that answer.
    fn send_run(&self, packets: &mut [Packet], peers: &mut Peers) -> io::Result<()> {
        let (now, is_wildcard) = (Instant::now(), self.local.ip().to_canonical().is_unspecified());
        let (mut result, mut is_short_of_room) = (Ok(()), None);
        let (mut start, mut source) = (0, None);
        for index in 0..packets.len() {
            let peer = canonical(packets[index].peer);
            let (from, is_silent) = peers.sending(peer, packets[index].data.len(), now);
            let from = from.or_else(|| is_wildcard.then(|| peers.local_for_host(peer))?);
            if let (IpAddr::V4(ip), SocketAddr::V6(_)) = (packets[index].peer.ip(), self.local) {
                packets[index].peer.set_ip(ip.to_ipv6_mapped().into());
            }
            let is_dropped =
                is_silent && *is_short_of_room.get_or_insert_with(|| self.socket.is_short_of_room());
            if is_dropped || from != source {
                result = result.and(self.send_from(&packets[start..index], source, peers));
                (start, source) = (index + usize::from(is_dropped), from);
            }
            if is_dropped && result.is_ok() {
                result = Err(io::Error::other(format!(
                    "{peer} does not answer, and the send buffer is filling up"
                )));
            }
        }
        result.and(self.send_from(&packets[start..], source, peers))
    }
}

#[async_trait]
impl Transport for Udp {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        // A flood must not keep the thread.
        tokio::task::coop::consume_budget().await;
        let take = |peer, local, data: &[u8]| {
            let peer = canonical(peer);
            lock(&self.peers).heard(peer, local);
            batch.push(Packet::new(peer, data.to_vec()));
        };
        self.socket.receive(take).await
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        let mut peers = lock(&self.peers);
        let results = batch.chunks_mut(RUN).map(|packets| self.send_run(packets, &mut peers));
        let result = results.fold(Ok(()), Result::and);
        batch.clear();
        result
    }

    fn local_address(&self) -> SocketAddr {
        self.local
    }

    fn name(&self) -> &str {
        "udp"
    }
}
