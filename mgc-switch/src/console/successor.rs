//! Whether there is a controller to hand off to. A gateway agrees to a hand-off before it has tried that controller, and
//! a controller does not answer a stranger, so all that can be seen is whether its host refuses the port.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use mgc::message::Mid;
use tokio::io::Interest;
use tokio::net::{TcpStream, UdpSocket, lookup_host};
use tokio::time::timeout;

use crate::config::Transport;

const DEFAULT_PORT: u16 = 2944;
/// Long enough for a neighbour that does not answer ARP to be given up.
const PATIENCE: Duration = Duration::from_secs(4);
/// How long a host that is up has to refuse a datagram.
const REFUSAL: Duration = Duration::from_millis(300);

/// Whether it is known that nothing listens there on one of these transports.
pub(super) async fn is_absent(mid: &Mid, transports: &[Transport]) -> bool {
    let probe = async {
        let address = match mid {
            Mid::Domain(name, port) => {
                lookup_host((name.as_str(), port.unwrap_or(DEFAULT_PORT))).await.ok()?.next()
            }
            _ => mid.socket_address(),
        }?;
        if transports.contains(&Transport::Udp) && refuses_datagram(address).await.unwrap_or(true) {
            return Some(true);
        }
        // Where only UDP is used, this tells a host that is up from one that is not.
        Some(TcpStream::connect(address).await.is_err_and(|error| {
            error.kind() != ErrorKind::ConnectionRefused || transports.contains(&Transport::Tcp)
        }))
    };
    timeout(PATIENCE, probe).await.ok().flatten().unwrap_or_else(|| {
        tracing::warn!(controller = %mid, "there is no telling whether the other controller is running");
        false
    })
}

async fn refuses_datagram(address: SocketAddr) -> io::Result<bool> {
    let any: IpAddr =
        if address.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    let socket = UdpSocket::bind((any, 0)).await?;
    socket.connect(address).await?;
    socket.send(&[]).await?;
    timeout(REFUSAL, socket.ready(Interest::ERROR)).await.ok();
    Ok(socket.take_error()?.is_some())
}
