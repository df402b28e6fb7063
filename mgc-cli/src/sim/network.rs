//! The simulated gateways of a configuration, and their phones and exchanges by name.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::SystemTime;

use mgc::message::TerminationId;
use mgc::text::Style;
use mgc_sim::{Exchange, Party, Phone, SimGateway, Tone};

use super::command::CommandError;
use super::load::Load;
use super::script::{self, Script};
use crate::config::{self, Config, Section};
use crate::failure::Failure;
use crate::sockets;

pub(super) struct Network {
    gateways: Vec<(String, SimGateway)>,
    trunks: Vec<config::Trunks>,
    pub(super) load: Load,
}

/// Whoever is at the far end of a termination.
pub(super) enum Far {
    Phone(Phone),
    Exchange(Exchange, Script),
}

impl Far {
    pub(super) fn tone(&self) -> Option<Tone> {
        match self {
            Self::Phone(phone) => phone.tone(),
            Self::Exchange(exchange, _) => exchange.tone(),
        }
    }

    pub(super) fn hears(&self, other: &Self) -> bool {
        match self {
            Self::Phone(phone) => phone.hears(other),
            Self::Exchange(exchange, _) => exchange.hears(other),
        }
    }
}

impl AsRef<Party> for Far {
    fn as_ref(&self) -> &Party {
        match self {
            Self::Phone(phone) => phone.as_ref(),
            Self::Exchange(exchange, _) => exchange.as_ref(),
        }
    }
}

impl Network {
    pub(super) async fn start(config: &Config) -> Result<Self, Failure> {
        let (mut gateways, controller) = (Vec::new(), reachable(config.controller.listen));
        for (index, gateway) in config.gateways.iter().enumerate() {
            let section = Section::Gateway(index);
            let style =
                if gateway.encoding == config::Encoding::Pretty { Style::PRETTY } else { Style::COMPACT };
            let mut builder = SimGateway::builder(gateway.mid.clone(), controller)
                .style(style)
                .version(gateway.profile.version)
                .data_block_limit(gateway.profile.data_block_limit)
                .clock(SystemTime::now());
            if gateway.encoding == config::Encoding::Ber {
                builder = builder.binary(mgc::package::all(), gateway.profile.binary_names.clone());
            }
            for lines in config.lines.iter().filter(|lines| lines.gateway == index) {
                builder = builder.lines(&lines.terminations.pattern);
            }
            for trunks in config.trunks.iter().filter(|trunks| trunks.gateway == index) {
                builder = builder.trunks(&trunks.terminations.pattern, script::kind(trunks));
            }
            for (item, name) in &gateway.profile.item_names {
                builder = builder.rename_item(item.as_str(), name.as_str());
            }
            if gateway.profile.stimulus_hook {
                builder = builder.stimulus_hook_reports();
            }
            if gateway.profile.extended_digits {
                builder = builder.extended_digits();
            }
            if gateway.profile.winks_by_itself {
                builder = builder.winks_by_itself();
            }
            let started =
                builder.start(sockets::for_gateway(gateway.transport, gateway.address, controller).await?);
            gateways
                .push((gateway.name.clone(), started.map_err(|error| config.error(section, "name", error))?));
        }
        for group in &config.trunks {
            let behaviour = Script::of(group).behaviour();
            let exchanges = group
                .terminations
                .ids
                .iter()
                .filter_map(|id| gateways[group.gateway].1.exchange(id.as_str()).ok());
            exchanges.for_each(|exchange| exchange.set_behaviour(behaviour.clone()));
        }
        Ok(Self { gateways, trunks: config.trunks.clone(), load: Load::default() })
    }

    pub(super) fn gateways(&self) -> impl Iterator<Item = (&str, &SimGateway)> {
        self.gateways.iter().map(|(name, gateway)| (name.as_str(), gateway))
    }

    pub(super) fn gateway(&self, name: &str) -> Result<&SimGateway, CommandError> {
        let found = self.gateways().find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|(_, gateway)| gateway).ok_or_else(|| CommandError::NoGateway(name.into()))
    }

    /// Finds `aln/1`, or `agw:aln/1` where several gateways have that termination.
    pub(super) fn far(&self, name: &str) -> Result<Far, CommandError> {
        let (only, id) = name.split_once(':').map_or((None, name), |(gateway, id)| (Some(gateway), id));
        only.map(|only| self.gateway(only)).transpose()?;
        let candidates = self.gateways().enumerate();
        let mut found = candidates
            .filter(|(_, (name, _))| only.is_none_or(|only| only.eq_ignore_ascii_case(name)))
            .filter_map(|(index, (_, gateway))| {
                let exchange = || {
                    let exchange = gateway.exchange(id).ok()?;
                    let group = self.group_of(index, exchange.id())?;
                    Some(Far::Exchange(exchange, Script::of(group)))
                };
                gateway.phone(id).ok().map(Far::Phone).or_else(exchange)
            });
        match (found.next(), found.next()) {
            (Some(far), None) => Ok(far),
            (None, _) => Err(CommandError::NoTermination(name.into())),
            (Some(_), Some(_)) => Err(CommandError::Ambiguous(name.into())),
        }
    }

    fn group_of(&self, gateway: usize, id: &TerminationId) -> Option<&config::Trunks> {
        self.trunks.iter().find(|group| group.gateway == gateway && group.terminations.ids.contains(id))
    }
}

/// A controller that listens on every address is reached on loopback.
fn reachable(listen: SocketAddr) -> SocketAddr {
    match listen {
        _ if !listen.ip().is_unspecified() => listen,
        SocketAddr::V4(_) => (Ipv4Addr::LOCALHOST, listen.port()).into(),
        SocketAddr::V6(_) => (Ipv6Addr::LOCALHOST, listen.port()).into(),
    }
}
