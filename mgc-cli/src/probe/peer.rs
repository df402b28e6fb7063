//! A gateway, and what it has said of itself.

use std::collections::{HashMap, HashSet};
use std::net::{Ipv4Addr, SocketAddr};

use mgc::ber::Names;
use mgc::message::{Command, Method, Mid, ServiceChange, TerminationId, Verb, Version};
use mgc::{Encoding, Profile};
use mgc_switch::Config;
use mgc_switch::config::Transport;

/// Terminations that are remembered from a gateway's own requests.
const MAX_HEARD: usize = 100_000;

#[derive(Clone)]
pub(super) struct Peer {
    pub(super) address: SocketAddr,
    /// Whether the user has given the address.
    pub(super) is_given: bool,
    /// Whether a message of it has come. Until then, the fields of its messages are what the user has said.
    pub(super) is_heard: bool,
    pub(super) mid: Option<Mid>,
    pub(super) transport: Option<Transport>,
    pub(super) is_binary: Option<bool>,
    pub(super) version: Version,
    /// The version of its last message.
    pub(super) replies_in: Version,
    /// The ports that its messages have come from.
    pub(super) ports: HashSet<u16>,
    pub(super) registration: Option<ServiceChange>,
    /// It answers with error 505, since no controller has answered its registration.
    pub(super) awaits_registration: bool,
    pub(super) ignores_own_address: bool,
    pub(super) braces_on_empty_signals: bool,
    /// The terminations of its ServiceChange and Notify commands, with the packages of their events.
    pub(super) heard: HashMap<TerminationId, HashSet<String>>,
    /// The terminations that the user has named.
    pub(super) named: Vec<TerminationId>,
    pub(super) name: Option<String>,
    pub(super) is_passive: bool,
    pub(super) rtp_name: TerminationId,
    pub(super) names: Names,
    /// The same as the configuration has them.
    pub(super) names_as_toml: Option<String>,
}

impl Peer {
    pub(super) fn new(
        transport: Option<Transport>,
        is_binary: Option<bool>,
        named: Vec<TerminationId>,
    ) -> Self {
        Self {
            address: (Ipv4Addr::UNSPECIFIED, 0).into(),
            is_given: false,
            is_heard: false,
            mid: None,
            transport,
            is_binary,
            version: Version::V1,
            replies_in: Version::V1,
            ports: HashSet::new(),
            registration: None,
            awaits_registration: false,
            ignores_own_address: false,
            braces_on_empty_signals: false,
            heard: HashMap::new(),
            named,
            name: None,
            is_passive: false,
            rtp_name: Profile::default().rtp_name,
            names: Names::default(),
            names_as_toml: None,
        }
    }

    pub(super) fn configured(mut self, config: &Config, index: usize) -> Self {
        let gateway = &config.gateways[index];
        let lines = config.lines.iter().map(|it| (it.gateway, &it.terminations));
        let groups = lines.chain(config.trunks.iter().map(|it| (it.gateway, &it.terminations)));
        let ranges = groups.filter(|(owner, _)| *owner == index).map(|(_, range)| range);
        self.named.extend(ranges.flat_map(|range| TerminationId::expand(range).unwrap_or_default()));
        Self {
            address: gateway.address,
            is_given: true,
            mid: Some(gateway.mid.clone()),
            transport: self.transport.or(Some(gateway.transport)),
            is_binary: self.is_binary.or(Some(gateway.profile.encoding == Encoding::Ber)),
            name: Some(gateway.name.clone()),
            is_passive: config.controller.is_standby,
            rtp_name: gateway.profile.rtp_name.clone(),
            names: gateway.profile.binary_names.clone(),
            names_as_toml: config.gateway_value(index, "binary_names"),
            ..self
        }
    }

    pub(super) fn is_ready(&self) -> bool {
        self.is_heard && !self.awaits_registration
    }

    /// Whether it has just started, so that no termination has events of an earlier controller.
    pub(super) fn has_restarted(&self) -> bool {
        self.registration.as_ref().is_some_and(|it| it.method == Some(Method::Restart))
    }

    /// Notes what a command of the gateway tells, and gives the reply that accepts it.
    pub(super) fn accept(&mut self, command: &Command, version: Version) -> Command {
        let mut reply = Command::new(command.verb, command.target.clone());
        for id in command.target.ids().iter().filter(|id| !id.is_root() && !id.is_wildcard()) {
            if self.heard.len() < MAX_HEARD {
                let events = command.observed_events().into_iter().flat_map(|it| &it.events);
                let packages = self.heard.entry(id.clone()).or_default();
                packages.extend(
                    events.take(8_usize.saturating_sub(packages.len())).map(|it| it.name.package().into()),
                );
            }
        }
        let is_of_root =
            command.verb == Verb::ServiceChange && command.termination().is_some_and(|it| it.is_root());
        let registers = |it: &&ServiceChange| !matches!(it.method, Some(Method::Forced | Method::Graceful));
        if let Some(change) = command.service_change().filter(|_| is_of_root).filter(registers) {
            self.version = change.version.unwrap_or(version).clamp(Version::V1, Version::V3);
            (self.registration, self.awaits_registration) = (Some(change.clone()), false);
            if change.version.is_some() {
                let mut result = ServiceChange::default();
                result.version = Some(self.version);
                reply = reply.with(result);
            }
        }
        reply
    }
}
