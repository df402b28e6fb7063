//! The transports of simulated gateways.

use std::io;
use std::net::SocketAddr;

use mgc::transport::{Tcp, Transport, Udp};
use mgc_switch::config::Transport as Kind;

use crate::failure::Failure;

type Bound = Result<Box<dyn Transport>, Failure>;

pub(crate) async fn for_gateway(kind: Kind, address: SocketAddr, controller: SocketAddr) -> Bound {
    match kind {
        Kind::Udp => bound(address, Udp::bind(address).await),
        Kind::Tcp => bound(address, Tcp::connect(address, controller).await),
    }
}

fn bound(address: SocketAddr, socket: io::Result<impl Transport>) -> Bound {
    Ok(Box::new(socket.map_err(|source| Failure::Bind { address, source })?))
}

/// What listens on every address is reached on loopback.
pub(crate) fn reachable(listen: SocketAddr) -> SocketAddr {
    match listen {
        _ if !listen.ip().is_unspecified() => listen,
        SocketAddr::V4(_) => (std::net::Ipv4Addr::LOCALHOST, listen.port()).into(),
        SocketAddr::V6(_) => (std::net::Ipv6Addr::LOCALHOST, listen.port()).into(),
    }
}
