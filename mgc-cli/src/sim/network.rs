//! The simulated gateways of a configuration, and their phones and exchanges by name.

use std::time::SystemTime;

use mgc::Encoding;
use mgc::message::TerminationId;
use mgc::text::Style;
use mgc_sim::{Exchange, Lack, Party, Phone, Refusing, SimGateway, Tone};
use mgc_switch::config::{self, Config, Section};

use super::error::CommandError;
use super::load::Load;
use super::script::{self, Script};
use crate::codecs::CODECS;
use crate::failure::Failure;
use crate::sockets;

#[derive(clap::Args)]
pub(super) struct Lacks {
    /// What every gateway does without, such as move,package=MGCInfo@rtp; docs/simulator.md lists the names
    #[arg(long, value_name = "LACK", value_delimiter = ',')]
    lacks: Vec<Lack>,
    /// What a gateway does with a request that uses one of those, such as transaction:400 or silence
    #[arg(long, value_name = "WAY", default_value = "command:501", requires = "lacks")]
    refusing: Refusing,
}

pub(super) struct Network {
    gateways: Vec<(String, SimGateway)>,
    trunks: Vec<(config::Trunks, Vec<TerminationId>)>,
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
    pub(super) async fn start(config: &Config, lacks: &Lacks) -> Result<Self, Failure> {
        let (mut gateways, controller) = (Vec::new(), sockets::reachable(config.controller.listen));
        for (index, gateway) in config.gateways.iter().enumerate() {
            let section = Section::Gateway(index);
            let style =
                if gateway.profile.encoding == Encoding::Pretty { Style::PRETTY } else { Style::COMPACT };
            let mut builder = SimGateway::builder(gateway.mid.clone(), controller)
                .style(style)
                .version(gateway.profile.version)
                .data_block_limit(gateway.profile.data_block_limit)
                .clock(SystemTime::now());
            if gateway.profile.encoding == Encoding::Ber {
                builder = builder.binary(mgc::package::all(), gateway.profile.binary_names.clone());
            }
            for lines in config.lines.iter().filter(|lines| lines.gateway == index) {
                builder = builder.lines(&lines.terminations);
            }
            for trunks in config.trunks.iter().filter(|trunks| trunks.gateway == index) {
                builder = builder.trunks(&trunks.terminations, script::kind(trunks));
            }
            for (item, name) in &gateway.profile.item_names {
                builder = builder.rename_item(item.as_str(), name.as_str());
            }
            let known =
                |name: &String| CODECS.iter().find(|it| it.0.eq_ignore_ascii_case(name)).map(|it| it.1);
            let formats: Vec<u8> = gateway.profile.codecs.iter().filter_map(known).collect();
            if !formats.is_empty() {
                builder = builder.formats(formats);
            }
            for lack in &lacks.lacks {
                builder = builder.lacks(lack.clone(), lacks.refusing);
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
        let ids = |group: &config::Trunks| TerminationId::expand(&group.terminations).unwrap_or_default();
        let trunks: Vec<_> = config.trunks.iter().map(|group| (group.clone(), ids(group))).collect();
        for (group, ids) in &trunks {
            let behaviour = Script::of(group).behaviour();
            let exchanges = ids.iter().filter_map(|id| gateways[group.gateway].1.exchange(id.as_str()).ok());
            exchanges.for_each(|exchange| exchange.set_behaviour(behaviour.clone()));
        }
        Ok(Self { gateways, trunks, load: Load::default() })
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
        let found = self.trunks.iter().find(|(group, ids)| group.gateway == gateway && ids.contains(id));
        found.map(|(group, _)| group)
    }
}
