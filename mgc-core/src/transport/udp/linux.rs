//! A UDP socket on Linux: many datagrams in one system call, each with the local address that it has used.

use std::cell::RefCell;
use std::io::{self, ErrorKind, IoSlice, IoSliceMut};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::os::fd::{AsFd, AsRawFd};

use nix::libc::{in_addr, in_pktinfo, in6_addr, in6_pktinfo};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::socket::{
    ControlMessage, ControlMessageOwned, MsgFlags, MultiHeaders, SockaddrStorage, recvmmsg, sendmmsg,
    setsockopt, sockopt,
};
use socket2::SockRef;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use crate::limits::MAX_MESSAGE_SIZE;
use crate::transport::interface::Packet;

/// Datagrams in one read, and reads for one batch.
const SLOTS: usize = 16;
const READS: usize = 4;
const SLOT_SIZE: usize = MAX_MESSAGE_SIZE + 1;

thread_local! {
    /// Shared by all sockets. Only the pages that datagrams reach ever take memory.
    static BUFFER: RefCell<Box<[u8]>> = RefCell::new(vec![0; SLOTS * SLOT_SIZE].into());
}

#[derive(Debug)]
pub(super) struct Socket {
    /// It is not watched for room to write, or every datagram that leaves would wake the runtime.
    socket: AsyncFd<UdpSocket>,
    is_wildcard: bool,
}

impl Socket {
    pub(super) fn new(socket: tokio::net::UdpSocket) -> io::Result<Self> {
        let (local, socket) = (socket.local_addr()?, socket.into_std()?);
        let (is_wildcard, is_ipv6) = (local.ip().to_canonical().is_unspecified(), local.is_ipv6());
        match (is_wildcard, is_ipv6) {
            (true, true) => setsockopt(&socket, sockopt::Ipv6RecvPacketInfo, &true)?,
            (true, false) => setsockopt(&socket, sockopt::Ipv4PacketInfo, &true)?,
            (false, _) => {}
        }
        #[allow(
            deprecated,
            reason = "it is sound for a socket that owns its descriptor, and its successor is unsafe"
        )]
        let socket = AsyncFd::with_interest(socket, Interest::READABLE)?;
        Ok(Self { socket, is_wildcard })
    }

    pub(super) fn options(&self) -> SockRef<'_> {
        SockRef::from(self.socket.get_ref())
    }

    /// Room for the local address of a datagram.
    fn control_buffer() -> Vec<u8> {
        nix::cmsg_space!(in6_pktinfo)
    }

    /// Waits for a datagram, and passes it on with those that are ready: its source, its destination if the socket
    /// has several, and its bytes.
    pub(super) async fn receive(
        &self,
        mut take: impl FnMut(SocketAddr, Option<IpAddr>, &[u8]) + Send,
    ) -> io::Result<()> {
        loop {
            let (mut ready, mut total) = (self.socket.readable().await?, 0);
            for _ in 0..READS {
                let count = match BUFFER.with_borrow_mut(|buffer| self.read(buffer, &mut take)) {
                    Err(error) if error.kind() == ErrorKind::WouldBlock => 0,
                    result => result?,
                };
                total += count;
                // A short read has emptied the socket, so no further one need find that out.
                if count < SLOTS {
                    ready.clear_ready();
                    break;
                }
            }
            if total > 0 {
                return Ok(());
            }
        }
    }

    fn read(
        &self,
        buffer: &mut [u8],
        take: &mut impl FnMut(SocketAddr, Option<IpAddr>, &[u8]),
    ) -> io::Result<usize> {
        let mut headers =
            MultiHeaders::<SockaddrStorage>::preallocate(SLOTS, self.is_wildcard.then(Self::control_buffer));
        let mut slots = buffer.chunks_exact_mut(SLOT_SIZE);
        let mut slots: [_; SLOTS] =
            std::array::from_fn(|_| [IoSliceMut::new(slots.next().unwrap_or_default())]);
        let mut count = 0;
        for message in recvmmsg(self.socket.as_raw_fd(), &mut headers, &mut slots, MsgFlags::empty(), None)? {
            count += 1;
            let source = message.address.and_then(|address| match address.as_sockaddr_in() {
                Some(address) => Some(SocketAddr::V4((*address).into())),
                None => Some(SocketAddr::V6((*address.as_sockaddr_in6()?).into())),
            });
            let local = message.cmsgs().into_iter().flatten().find_map(|control| match control {
                ControlMessageOwned::Ipv4PacketInfo(it) => {
                    Some(Ipv4Addr::from(it.ipi_spec_dst.s_addr.to_ne_bytes()).into())
                }
                ControlMessageOwned::Ipv6PacketInfo(it) => Some(Ipv6Addr::from(it.ipi6_addr.s6_addr).into()),
                _ => None,
            });
            source
                .into_iter()
                .for_each(|source| take(source, local, message.iovs().next().unwrap_or_default()));
        }
        Ok(count)
    }

    /// Sends the first of the packets, and as many after it as it can. Gives how many it has sent, and never waits.
    pub(super) fn send(&self, packets: &[Packet], from: Option<IpAddr>) -> io::Result<usize> {
        if let ([Packet { peer, data }], None) = (packets, from) {
            return self.socket.get_ref().send_to(data, peer).map(|_| 1);
        }
        let (ipv4, ipv6);
        let (control, room) = match from {
            Some(IpAddr::V4(from)) => {
                let address = in_addr { s_addr: u32::from_ne_bytes(from.octets()) };
                ipv4 = in_pktinfo { ipi_ifindex: 0, ipi_spec_dst: address, ipi_addr: address };
                (Some(ControlMessage::Ipv4PacketInfo(&ipv4)), Some(nix::cmsg_space!(in_pktinfo)))
            }
            Some(IpAddr::V6(from)) => {
                ipv6 = in6_pktinfo { ipi6_addr: in6_addr { s6_addr: from.octets() }, ipi6_ifindex: 0 };
                (Some(ControlMessage::Ipv6PacketInfo(&ipv6)), Some(nix::cmsg_space!(in6_pktinfo)))
            }
            None => (None, None),
        };
        let mut headers = MultiHeaders::preallocate(packets.len(), room);
        let slices: Vec<_> = packets.iter().map(|packet| [IoSlice::new(&packet.data)]).collect();
        let peers: Vec<_> = packets.iter().map(|packet| Some(SockaddrStorage::from(packet.peer))).collect();
        let socket = self.socket.as_raw_fd();
        Ok(sendmmsg(socket, &mut headers, &slices, peers, control.as_slice(), MsgFlags::empty())?.count())
    }

    /// Whether half of the send buffer is taken, which is when the kernel stops calling a socket writable.
    pub(super) fn is_short_of_room(&self) -> bool {
        poll(&mut [PollFd::new(self.socket.as_fd(), PollFlags::POLLOUT)], PollTimeout::ZERO) == Ok(0)
    }
}
