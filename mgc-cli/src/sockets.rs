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
