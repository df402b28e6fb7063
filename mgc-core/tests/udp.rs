//! What UDP does on Linux, against plain sockets on loopback.
#![cfg(target_os = "linux")]

use std::io::{ErrorKind, IoSliceMut};
use std::net::{SocketAddr, UdpSocket};
use std::os::fd::AsRawFd;
use std::time::Duration;

use mgc_core::transport::{Packet, Tcp, TcpConfig, Transport, Udp};
use nix::sys::socket::{ControlMessageOwned, MsgFlags, recvmsg, setsockopt, sockopt};
use tokio::time::timeout;

const PATIENCE: Duration = Duration::from_secs(8);

fn plain() -> (UdpSocket, SocketAddr) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let address = socket.local_addr().unwrap();
    (socket, address)
}

async fn receive(udp: &Udp, count: usize) -> Vec<Packet> {
    let mut batch = Vec::new();
    while batch.len() < count {
        timeout(PATIENCE, udp.receive(&mut batch)).await.unwrap().unwrap();
    }
    batch
}

#[tokio::test]
async fn a_wildcard_socket_replies_from_the_address_that_each_peer_sent_to() {
    for wildcard in ["0.0.0.0:0", "[::]:0"] {
        let udp = Udp::bind(wildcard).await.unwrap();
        let ours = |host| SocketAddr::from(([127, 0, 0, host], udp.local_address().port()));
        let gateways = [2, 2, 3].map(|host| (plain().0, ours(host)));
        gateways.iter().for_each(|(socket, to)| _ = socket.send_to(b"one", to).unwrap());
        let (mut batch, (other_port, address)) = (receive(&udp, 3).await, plain());
        batch.push(Packet::new(address, b"one".into()));
        udp.send(&mut batch).await.unwrap();
        for (socket, to) in gateways.iter().chain([&(other_port, ours(3))]) {
            assert_eq!(socket.recv_from(&mut [0; 8]).unwrap(), (3, *to), "{wildcard}");
        }
    }
}

#[tokio::test]
async fn batches_of_any_size_arrive_whole_and_in_order() {
    let (near, far) = (Udp::bind("127.0.0.1:0").await.unwrap(), Udp::bind("127.0.0.1:0").await.unwrap());
    for count in [1, 15, 16, 17, 64, 65, 100] {
        let sizes = || (0..count).map(|index| if index == 5 { 65_000 } else { index });
        let packets =
            |peer| sizes().map(|size| Packet::new(peer, vec![size as u8; size])).collect::<Vec<_>>();
        near.send(&mut packets(far.local_address())).await.unwrap();
        assert!(receive(&far, count).await == packets(near.local_address()), "{count}");
    }
}

#[tokio::test]
async fn a_datagram_that_cannot_be_sent_holds_back_no_other() {
    let (udp, (socket, address)) = (Udp::bind("0.0.0.0:0").await.unwrap(), plain());
    socket.send_to(b"one", ("127.0.0.2", udp.local_address().port())).unwrap();
    receive(&udp, 1).await;
    assert!(
        udp.send(&mut [1, 70_000, 2].map(|size| Packet::new(address, vec![0; size])).into()).await.is_err()
    );
    for size in [1, 2] {
        let (length, source) = socket.recv_from(&mut [0; 8]).unwrap();
        assert_eq!((length, source.ip()), (size, [127, 0, 0, 2].into()));
    }
}

/// RFC 2474 section 3: the DSCP is the upper six bits of the octet.
#[tokio::test]
async fn datagrams_carry_the_dscp() {
    let (socket, address) = plain();
    setsockopt(&socket, sockopt::IpRecvTos, &true).unwrap();
    for local in ["127.0.0.1:0", "[::]:0"] {
        let udp = Udp::bind(local).await.unwrap().dscp(24).unwrap();
        udp.send(&mut vec![Packet::new(address, b"one".into())]).await.unwrap();
        let (mut data, mut control) = ([0; 8], nix::cmsg_space!(u32));
        let slices = &mut [IoSliceMut::new(&mut data)];
        let message =
            recvmsg::<()>(socket.as_raw_fd(), slices, Some(&mut control), MsgFlags::empty()).unwrap();
        assert_eq!(message.cmsgs().unwrap().next(), Some(ControlMessageOwned::Ipv4Tos(0b0110_0000)));
    }
}

#[tokio::test]
async fn a_dscp_has_six_bits() {
    let mut config = TcpConfig::default();
    config.dscp = Some(64);
    assert_eq!(Tcp::bind("127.0.0.1:0", config).await.unwrap_err().kind(), ErrorKind::InvalidInput);
    assert_eq!(Udp::bind("127.0.0.1:0").await.unwrap().dscp(64).unwrap_err().kind(), ErrorKind::InvalidInput);
}
