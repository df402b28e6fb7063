//! The gateways, lines, trunks and routes of a configuration, put to work.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::iter::zip;
use std::sync::{Arc, Mutex, PoisonError};

use mgc::message::TerminationId;
use mgc::transport::MemoryNetwork;
use mgc::{Controller, Gateway, GatewayConfig, Lines, TcpConfig, TrunkConfig, TrunkGroup};

use crate::banks::Banks;
use crate::config::{self, Config, Rights, Section, Signalling, Transport};
use crate::error::{ConfigError, Error};
use crate::routing::Routing;

/// A controller on each transport that a gateway uses. Over TCP only the gateways' hosts may connect.
pub async fn start_controller(config: &Config) -> Result<Controller, Error> {
    start_tapped(config, |_| {}).await
}

pub(crate) async fn start_tapped(
    config: &Config,
    tap: impl FnMut(mgc::Tapped<'_>) + Send + 'static,
) -> Result<Controller, Error> {
    let mut builder = Controller::builder(&config.controller.mid.to_string()).tap(tap);
    let mut address = config.controller.listen;
    for transport in [Transport::Udp, Transport::Tcp] {
        let gateways = || config.gateways.iter().filter(|it| it.transport == transport);
        let secondaries = gateways().filter_map(|it| Some(it.secondary.as_ref()?.1));
        let hosts = gateways().map(|it| it.address).chain(secondaries).map(|it| it.ip().to_canonical());
        let hosts: HashSet<_> = hosts.collect();
        if !hosts.is_empty() {
            let mut tcp = gateways().map(|it| it.address).fold(TcpConfig::default(), TcpConfig::peer);
            tcp.dscp = config.controller.dscp;
            let socket = transport.listen(address, tcp.filter(move |ip| hosts.contains(&ip))).await?;
            address = socket.local_address();
            builder = builder.transport(socket);
        }
    }
    Ok(builder.start().map_err(|error| config.error(Section::Controller, "mid", error))?)
}

/// One configuration at work. Its lists are in the order of the configuration's, with `None` for what waits until
/// its predecessor has been drained.
#[derive(Debug)]
#[doc(hidden)]
pub struct Exchange {
    pub(crate) routing: Arc<Routing>,
    gateways: Vec<Option<Gateway>>,
    pub(crate) banks: Banks,
    trunks: Vec<Option<Trunk>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Trunk {
    pub(crate) group: TrunkGroup,
    /// Those of its callers. They outlast the group's removal, for the calls that are still dialling.
    pub(crate) rights: Arc<Mutex<Rights>>,
}

/// What is left to do for an exchange to take over from the one before.
#[derive(Debug)]
pub(crate) enum Change {
    AddGateway(Gateway),
    AddLines(Lines),
    AddTrunks(Trunk),
    ConfigureTrunks(TrunkGroup, Box<TrunkConfig>),
    RemoveGateway(Gateway, Box<config::Gateway>),
    RemoveLines(Lines),
    RemoveTrunks(TrunkGroup),
    /// The library has refused something. After a rehearsal, that is because its predecessor is still there.
    Refused(ConfigError),
}

impl Exchange {
    /// Adds the gateways and groups to a controller that has none. Nothing takes their calls.
    pub fn attach(controller: &Controller, config: &Config) -> Result<Self, ConfigError> {
        Ok(Self::first(controller, Routing::new(config.clone())?.into(), None)?.0)
    }

    /// With a `transport`, every gateway is on that.
    pub(crate) fn first(
        controller: &Controller,
        routing: Arc<Routing>,
        transport: Option<&str>,
    ) -> Result<(Self, Vec<Change>), ConfigError> {
        let empty = Self {
            routing: routing.clone(),
            gateways: Vec::new(),
            banks: Banks::default(),
            trunks: Vec::new(),
        };
        let add = |_: &_, settings| {
            Some(controller.add_gateway(transport.into_iter().fold(settings, GatewayConfig::transport)))
        };
        let (exchange, changes) = empty.succeed(routing, add);
        let refuse = |change| if let Change::Refused(error) = change { Err(error) } else { Ok(change) };
        Ok((exchange, changes.into_iter().map(refuse).collect::<Result<_, _>>()?))
    }

    /// Finds the faults that only the library sees, on a controller that has no socket and is never run.
    pub(crate) fn rehearse(config: Config) -> Result<Arc<Routing>, ConfigError> {
        let routing = Arc::new(Routing::new(config)?);
        let controller = &routing.config.controller;
        let failed = |error: &dyn Display| routing.config.error(Section::Controller, "mid", error);
        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_time().build().map_err(|it| failed(&it))?;
        let result = metrics::with_local_recorder(&metrics::NoopRecorder, || {
            let (_context, socket) = (runtime.enter(), MemoryNetwork::new().bind(controller.listen));
            let stage = Controller::builder(&controller.mid.to_string()).transport(socket).start();
            Self::first(&stage.map_err(|it| failed(&it))?, routing.clone(), Some("memory")).map(drop)
        });
        runtime.shutdown_background();
        result.map(|()| routing)
    }

    /// The exchange for another configuration, with all that it can keep of this one. `add` gives `None` for a gateway
    /// that has to wait.
    pub(crate) fn succeed(
        &self,
        routing: Arc<Routing>,
        add: impl Fn(&config::Gateway, GatewayConfig) -> Option<Result<Gateway, mgc::ConfigError>>,
    ) -> (Self, Vec<Change>) {
        let (config, mut changes) = (&routing.config, Vec::new());
        // One that has been handed off is added anew, so that it can be handed back.
        let attached = self.gateways().filter(|(_, gateway)| gateway.status() != mgc::GatewayStatus::Removed);
        let mut old: HashMap<_, _> =
            attached.map(|(table, gateway)| (&table.name, (table, gateway))).collect();
        let keep = |table: &config::Gateway| {
            old.get(&table.name).filter(|(before, _)| before.is_same(table))?;
            old.remove(&table.name).map(|(_, gateway)| gateway.clone())
        };
        let mut gateways: Vec<_> = config.gateways.iter().map(keep).collect();
        for (index, (table, gateway)) in zip(&config.gateways, &mut gateways).enumerate() {
            if gateway.is_none() && !old.values().any(|(leaving, _)| leaving.clashes_with(table)) {
                match add(table, table.settings().passive(config.controller.is_standby)) {
                    Some(Ok(added)) => changes.push(Change::AddGateway(gateway.insert(added).clone())),
                    Some(Err(error)) => {
                        changes.push(Change::Refused(config.refusal(Section::Gateway(index), "mid", &error)))
                    }
                    None => {}
                }
            }
        }
        changes.extend(
            old.into_values().map(|(table, it)| Change::RemoveGateway(it.clone(), table.clone().into())),
        );
        let banks = self.banks.succeed(&routing, &gateways, &mut changes);
        let trunks = self.succeed_trunks(&routing, &gateways, &mut changes);
        (Self { routing, gateways, banks, trunks }, changes)
    }

    fn succeed_trunks(
        &self,
        routing: &Routing,
        gateways: &[Option<Gateway>],
        changes: &mut Vec<Change>,
    ) -> Vec<Option<Trunk>> {
        let identity = |gateway: &Gateway, table: &config::Trunks| {
            let ids = TerminationId::expand(&table.terminations).unwrap_or_default();
            (gateway.name().to_owned(), ids, table.signalling == Signalling::R2)
        };
        // The groups of a gateway that leaves go with it.
        let mut old: HashMap<_, _> = zip(&self.routing.config.trunks, &self.trunks)
            .filter_map(|(table, trunk)| Some((table, trunk.as_ref()?)))
            .filter(|(_, trunk)| gateways.iter().flatten().any(|it| it == trunk.group.gateway()))
            .map(|(table, trunk)| (identity(trunk.group.gateway(), table), (table, trunk)))
            .collect();
        let place = |(index, table): (usize, &config::Trunks)| {
            let (gateway, settings) =
                (gateways[table.gateway].as_ref()?, table.settings(routing.dial_plan.clone()));
            if let Some((before, trunk)) = old.remove(&identity(gateway, table)) {
                table.rights.clone_into(&mut trunk.rights.lock().unwrap_or_else(PoisonError::into_inner));
                if before.written != table.written || self.routing.plan_hash != routing.plan_hash {
                    changes.push(Change::ConfigureTrunks(trunk.group.clone(), settings.into()));
                }
                return Some(trunk.clone());
            }
            let refused =
                |error| Change::Refused(routing.config.refusal(Section::Trunks(index), "signalling", &error));
            let group = TrunkGroup::attach(gateway, &table.terminations, settings)
                .map_err(|it| changes.push(refused(it)))
                .ok()?;
            let trunk = Trunk { group, rights: Arc::new(table.rights.clone().into()) };
            changes.push(Change::AddTrunks(trunk.clone()));
            Some(trunk)
        };
        let trunks = routing.config.trunks.iter().enumerate().map(place).collect();
        changes.extend(old.into_values().map(|(_, trunk)| Change::RemoveTrunks(trunk.group.clone())));
        trunks
    }

    /// Each gateway with its table.
    pub(crate) fn gateways(&self) -> impl Iterator<Item = (&config::Gateway, &Gateway)> {
        zip(&self.routing.config.gateways, &self.gateways)
            .filter_map(|(table, it)| Some((table, it.as_ref()?)))
    }

    /// Each group with its name.
    pub(crate) fn trunks(&self) -> impl Iterator<Item = (&str, &TrunkGroup)> {
        zip(&self.routing.config.trunks, &self.trunks)
            .filter_map(|(table, it)| Some((table.name.as_str(), &it.as_ref()?.group)))
    }

    /// The group with this index in the configuration.
    pub(crate) fn trunk_group(&self, index: usize) -> Option<&TrunkGroup> {
        self.trunks[index].as_ref().map(|it| &it.group)
    }
}
