//! The flags of `mgc probe`, and what they ask for.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::value_parser;
use mgc::message::{Mid, TerminationId};
use mgc_switch::config::Transport;

use super::peer::Peer;
use crate::diagnostic::load_config;
use crate::failure::{Failure, Status};

const PORT: u16 = 2944;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Gateways to contact, as HOST or HOST:PORT. With none, any gateway may register
    #[arg(value_name = "GATEWAY", value_parser = address)]
    addresses: Vec<SocketAddr>,
    /// The controller's address [default: 0.0.0.0:2944]
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    listen: Option<SocketAddr>,
    /// The controller's mId [default: its address]
    #[arg(long)]
    mid: Option<Mid>,
    /// Take the controller and the gateways from this file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// How long to wait for gateways [default: 60, or 10 for those that are contacted]
    #[arg(long, visible_alias = "wait", value_name = "SECONDS", value_parser = value_parser!(u64).range(1..=86400))]
    timeout: Option<u64>,
    /// Wait until this many gateways have registered, and no longer
    #[arg(long, value_name = "N", conflicts_with_all = ["addresses", "config"], value_parser = value_parser!(u8).range(1..))]
    count: Option<u8>,
    /// Terminations to look for, such as 'aln/{1..48}', on a gateway that does not list its own
    #[arg(long, value_name = "RANGE", value_parser = |range: &str| TerminationId::expand(range).map(Range))]
    terminations: Vec<Range>,
    /// Use only this transport
    #[arg(long, value_parser = PossibleValuesParser::new(["udp", "tcp"]).map(|it| if it == "tcp" { Transport::Tcp } else { Transport::Udp }))]
    transport: Option<Transport>,
    /// Greet a gateway only in this encoding
    #[arg(long = "encoding", value_name = "ENCODING", value_parser = PossibleValuesParser::new(["text", "ber"]).map(|it| it == "ber"))]
    is_binary: Option<bool>,
}

#[derive(Clone)]
struct Range(Vec<TerminationId>);

pub(super) struct Plan {
    pub(super) listen: SocketAddr,
    pub(super) mid: Option<Mid>,
    pub(super) timeout: Duration,
    /// How many gateways are expected, if that is known.
    pub(super) count: Option<usize>,
    /// The gateways to contact. If there are any, no other is answered.
    pub(super) targets: Vec<Peer>,
    /// What is known of a gateway before it is heard.
    pub(super) template: Peer,
}

impl Arguments {
    pub(super) fn plan(&self) -> Result<Plan, Failure> {
        let config = self.config.as_deref().map(load_config).transpose()?;
        let named = self.terminations.iter().flat_map(|range| range.0.clone()).collect();
        let template = Peer::new(self.transport, self.is_binary, named);
        let mut targets: Vec<Peer> = Vec::new();
        for (config, index) in
            config.iter().flat_map(|it| (0..it.gateways.len()).map(move |index| (it, index)))
        {
            if self.addresses.is_empty() || self.addresses.contains(&config.gateways[index].address) {
                targets.push(template.clone().configured(config, index));
            }
        }
        for &address in &self.addresses {
            if address.port() == 0 || address.ip().is_unspecified() {
                return Err(Failure::Other(
                    Status::Misused,
                    format!("no gateway can be reached at {address}"),
                ));
            }
            if targets.iter().all(|it| it.address != address) {
                targets.push(Peer { address, is_given: true, ..template.clone() });
            }
        }
        let has_ipv6 = targets.iter().any(|it| it.address.is_ipv6());
        let any: IpAddr = if has_ipv6 { Ipv6Addr::UNSPECIFIED.into() } else { Ipv4Addr::UNSPECIFIED.into() };
        let (controller, listens) = (config.map(|it| it.controller), targets.is_empty());
        Ok(Plan {
            listen: self.listen.or(controller.as_ref().map(|it| it.listen)).unwrap_or((any, PORT).into()),
            mid: self.mid.clone().or(controller.map(|it| it.mid)),
            timeout: Duration::from_secs(self.timeout.unwrap_or(if listens { 60 } else { 10 })),
            count: if listens { self.count.map(usize::from) } else { Some(targets.len()) },
            targets,
            template,
        })
    }
}

/// Also takes an mId such as `[192.0.2.1]:2944`, and a host's name.
fn address(text: &str) -> Result<SocketAddr, String> {
    let literal = text.parse().ok().or_else(|| text.parse::<IpAddr>().ok().map(|ip| (ip, PORT).into()));
    let named = || {
        let is_name = text.contains(|c: char| c.is_ascii_alphabetic());
        let with_port = if text.contains(':') { text.to_owned() } else { format!("{text}:{PORT}") };
        is_name.then(|| with_port.to_socket_addrs().ok()?.min_by_key(SocketAddr::is_ipv6))?
    };
    let found = literal.or_else(|| text.parse::<Mid>().ok()?.socket_address()).or_else(named);
    found.ok_or_else(|| "expected an address, such as 192.0.2.1:2944".into())
}
