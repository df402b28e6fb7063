//! Opening sockets, and their options.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, TcpSocket, TcpStream};

use crate::transport::common::mark;

/// Asked of the kernel, which may grant less. It carries the controller over a storm of registrations.
const BACKLOG: u32 = 4096;
/// The silence after which the kernel checks that a peer is still there, and the time between its checks.
const KEEPALIVE: Duration = Duration::from_secs(20);
const KEEPALIVE_INTERVAL: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// Connects from any port.
    Controller,
    /// Connects from the port on which it listens, by which a controller knows it.
    Gateway,
}

pub(super) fn listen(address: SocketAddr, role: Role, dscp: Option<u8>) -> io::Result<TcpListener> {
    // Accepted connections inherit the mark.
    let socket = open(address, dscp)?;
    socket.bind(address)?;
    // Only after binding, so that a second listener on this address is still refused.
    if role == Role::Gateway {
        share_port(&socket);
    }
    socket.listen(BACKLOG)
}

pub(super) async fn connect(
    local: SocketAddr,
    role: Role,
    dscp: Option<u8>,
    peer: SocketAddr,
) -> io::Result<TcpStream> {
    let mut from = local;
    from.set_ip(match (local.ip().to_canonical(), peer) {
        (ip, _) if ip.is_ipv4() == peer.is_ipv4() => ip,
        (_, SocketAddr::V4(_)) => IpAddr::from(Ipv4Addr::UNSPECIFIED),
        (_, SocketAddr::V6(_)) => IpAddr::from(Ipv6Addr::UNSPECIFIED),
    });
    if role == Role::Gateway {
        match connect_from(from, dscp, peer).await {
            // The last connection between these two ports lingers, or the system cannot share a port.
            Err(error) if matches!(error.kind(), ErrorKind::AddrInUse | ErrorKind::AddrNotAvailable) => {}
            result => return result,
        }
    }
    from.set_port(0);
    connect_from(from, dscp, peer).await
}

async fn connect_from(from: SocketAddr, dscp: Option<u8>, peer: SocketAddr) -> io::Result<TcpStream> {
    let socket = open(from, dscp)?;
    if from.port() != 0 {
        share_port(&socket);
    }
    socket.bind(from)?;
    let stream = socket.connect(peer).await?;
    // A socket that is given the very port that it calls connects to itself.
    if stream.local_addr()? == peer { Err(ErrorKind::ConnectionRefused.into()) } else { Ok(stream) }
}

pub(super) fn tune(stream: &TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let (socket, keepalive) = (SockRef::from(stream), TcpKeepalive::new().with_time(KEEPALIVE));
    // It bounds the wait for an acknowledgement, whether of data or of those checks.
    #[cfg(target_os = "linux")]
    socket.set_tcp_user_timeout(Some(2 * KEEPALIVE))?;
    #[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd", windows))]
    let keepalive = keepalive.with_interval(KEEPALIVE_INTERVAL);
    socket.set_tcp_keepalive(&keepalive)
}

fn open(address: SocketAddr, dscp: Option<u8>) -> io::Result<TcpSocket> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // A restart need not wait for old connections to lapse. On Windows this would let others take the port.
    socket.set_reuseaddr(cfg!(unix))?;
    dscp.map_or(Ok(()), |dscp| mark(&SockRef::from(&socket), address, dscp))?;
    Ok(socket)
}

fn share_port(_socket: &TcpSocket) {
    #[cfg(all(unix, not(any(target_os = "solaris", target_os = "illumos", target_os = "cygwin"))))]
    _socket.set_reuseport(true).ok();
}

#[cfg(all(test, target_os = "linux"))]
#[tokio::test]
async fn both_ends_of_a_connection_are_marked_and_give_up_on_silence_within_a_minute() {
    let listener = listen((Ipv4Addr::LOCALHOST, 0).into(), Role::Controller, Some(24)).unwrap();
    let address = listener.local_addr().unwrap();
    let opened = connect(address, Role::Controller, Some(24), address).await.unwrap();
    for stream in [opened, listener.accept().await.unwrap().0] {
        tune(&stream).unwrap();
        let socket = SockRef::from(&stream);
        assert_eq!(socket.tos_v4().unwrap(), 0b0110_0000);
        assert!(socket.keepalive().unwrap() && socket.tcp_user_timeout().unwrap().unwrap().as_secs() < 60);
    }
}
