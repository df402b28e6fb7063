//! The transports of the commands that use the network.

use std::collections::HashSet;
use std::io;
use std::net::SocketAddr;

use mgc::Controller;
use mgc::transport::{Tcp, TcpConfig, Transport, Udp};

use crate::config::{Config, Transport as Kind};
use crate::failure::Failure;

type Bound = Result<Box<dyn Transport>, Failure>;

/// A controller on each transport that a gateway uses. Over TCP only the gateways' hosts may connect.
pub(crate) async fn start_controller(config: &Config) -> Result<Controller, Failure> {
    let mut builder = Controller::builder(&config.controller.mid.to_string());
    let mut address = config.controller.listen;
    for kind in [Kind::Udp, Kind::Tcp] {
        let peers = || config.gateways.iter().filter(|it| it.transport == kind).map(|it| it.address);
        let hosts: HashSet<_> = peers().map(|it| it.ip().to_canonical()).collect();
        if !hosts.is_empty() {
            let tcp =
                peers().fold(TcpConfig::default(), TcpConfig::peer).filter(move |ip| hosts.contains(&ip));
            let socket = for_controller(kind, address, tcp).await?;
            address = socket.local_address();
            builder = builder.transport(socket);
        }
    }
    Ok(builder.start()?)
}

pub(crate) async fn for_controller(kind: Kind, address: SocketAddr, tcp: TcpConfig) -> Bound {
    match kind {
        Kind::Udp => bound(address, Udp::bind(address).await),
        Kind::Tcp => bound(address, Tcp::bind(address, tcp).await),
    }
}

pub(crate) async fn for_gateway(kind: Kind, address: SocketAddr, controller: SocketAddr) -> Bound {
    match kind {
        Kind::Udp => bound(address, Udp::bind(address).await),
        Kind::Tcp => bound(address, Tcp::connect(address, controller).await),
    }
}

fn bound(address: SocketAddr, socket: io::Result<impl Transport>) -> Bound {
    Ok(Box::new(socket.map_err(|source| Failure::Bind { address, source })?))
}
