//! The gateways, lines, trunks and routes of a configuration, put to work.

use std::collections::HashSet;
use std::sync::Arc;

use mgc::metering::{Meter, Tariff};
use mgc::r2::R2Address;
use mgc::{Address, Call, Cause, Controller, Gateway, Lines, Number, TcpConfig, TrunkGroup};

use crate::config::{Config, Route, Section, Service, Transport};
use crate::error::{ConfigError, Error};
use crate::routing::{Destination, Routing, dial_plan};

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

/// The lists are in the order of the configuration's.
#[derive(Debug)]
#[doc(hidden)]
pub struct Exchange {
    pub(crate) gateways: Vec<Gateway>,
    pub(crate) lines: Vec<Lines>,
    services: Vec<Service>,
    pub(crate) trunks: Vec<TrunkGroup>,
    routing: Routing,
}

impl Exchange {
    pub fn attach(controller: &Controller, config: &Config) -> Result<Self, ConfigError> {
        let (mut gateways, mut lines, mut trunks) = (Vec::new(), Vec::new(), Vec::new());
        for (index, gateway) in config.gateways.iter().enumerate() {
            let added = controller.add_gateway(gateway.settings().passive(config.controller.is_standby));
            gateways.push(added.map_err(|error| config.refusal(Section::Gateway(index), "mid", &error))?);
        }
        let plan = dial_plan(config)?;
        for ((index, group), plan) in config.lines.iter().enumerate().zip(plan.iter().cycle()) {
            let attach = |settings| Lines::attach(&gateways[group.gateway], &group.terminations, settings);
            let attached = group.settings(plan.clone()).and_then(attach);
            lines.push(
                attached.map_err(|error| config.refusal(Section::Lines(index), "terminations", &error))?,
            );
        }
        for (index, group) in config.trunks.iter().enumerate() {
            let attached = TrunkGroup::attach(
                &gateways[group.gateway],
                &group.terminations,
                group.settings(plan.clone()),
            );
            trunks.push(
                attached.map_err(|error| config.refusal(Section::Trunks(index), "signalling", &error))?,
            );
        }
        let services = config.lines.iter().map(|group| group.service.clone()).collect();
        Ok(Self { gateways, lines, services, trunks, routing: Routing::new(config) })
    }

    /// How many groups of lines and of trunks there are together.
    pub(crate) fn group_count(&self) -> usize {
        self.lines.len() + self.trunks.len()
    }

    pub(crate) async fn warn_if_missing(self: Arc<Self>, group: usize) {
        let ready = match self.lines.get(group) {
            Some(lines) => lines.ready().await,
            None => self.trunks[group - self.lines.len()].ready().await,
        };
        if let Err(error @ mgc::Error::UnknownRange { .. }) = ready {
            tracing::warn!("{error}");
        }
    }

    pub(crate) async fn incoming(&self, group: usize) -> Option<Call> {
        match self.lines.get(group) {
            Some(lines) => lines.incoming().await,
            None => self.trunks[group - self.lines.len()].incoming().await,
        }
    }

    /// Whether a line's call can go out before its number is complete.
    pub(crate) fn routes_early(&self, group: usize, called: &Number) -> bool {
        group < self.lines.len() && self.routing.find_early(called.as_str()).is_some()
    }

    /// Dials the number that a caller of this group wants.
    pub(crate) fn route(&self, group: usize, incoming: &Call) -> Result<Call, Cause> {
        let mut address = incoming.address().clone();
        if let Some(caller) = self.services.get(group) {
            address = caller.caller_name.iter().fold(address, |it, name| it.with_calling_name(name));
            address = address.with_withheld(caller.is_withheld);
        }
        match self.routing.find(address.called().as_str()).ok_or(Cause::UNALLOCATED_NUMBER)? {
            Destination::Lines(called) => {
                let (service, is_trunk) = (&self.services[called], group >= self.lines.len());
                if let Some(double_answer) =
                    service.double_answer.filter(|_| address.detail::<R2Address>().is_some())
                {
                    incoming.send_special(double_answer).map_err(|error| error.cause())?;
                }
                let pattern = service.ring_patterns[usize::from(is_trunk)];
                Ok(self.lines[called].dial(pattern.into_iter().fold(address, Address::with_detail)))
            }
            Destination::Route(route) => self.dial_out(route, incoming, address, group < self.lines.len()),
        }
    }

    fn dial_out(
        &self,
        route: &Route,
        incoming: &Call,
        address: Address,
        is_line: bool,
    ) -> Result<Call, Cause> {
        let called = address.called().clone();
        if address.is_complete() && route.length.is_some_and(|length| called.len() != length) {
            return Err(Cause::INVALID_NUMBER_FORMAT);
        }
        if let Some(tariff) = route.tariff.clone().filter(|_| is_line) {
            incoming.send_special(Meter::Tariff(tariff)).map_err(|error| error.cause())?;
        }
        Ok(self.trunks[route.trunks].dial(address.with_called(called.strip(route.strip))))
    }

    /// The tariff that [`route`](Self::route) sets for a call to this number.
    pub(crate) fn tariff(&self, called: &Number) -> Option<Tariff> {
        match self.routing.find(called.as_str())? {
            Destination::Lines(_) => None,
            Destination::Route(route) => route.tariff.clone(),
        }
    }
}
