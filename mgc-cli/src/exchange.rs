//! The lines, trunks and routes of a configuration, put to work.

use std::cmp::Reverse;

use mgc::digit_map::{DialPlan, DigitMap};
use mgc::limits::MAX_DIGITS;
use mgc::metering::{Meter, Tariff};
use mgc::{
    Call, Cause, Controller, Encoding, Gateway, GatewayConfig, Lines, Number, TrunkConfig, TrunkGroup,
};

use crate::config::{self, Config, ConfigError, Route, Section, System, apply};

pub(crate) struct Exchange {
    pub(crate) gateways: Vec<Gateway>,
    lines: Vec<Lines>,
    trunks: Vec<TrunkGroup>,
    /// Longest prefix first.
    routes: Vec<Route>,
}

impl Exchange {
    pub(crate) fn attach(controller: &Controller, config: &Config) -> Result<Self, ConfigError> {
        let gateways = (0..config.gateways.len()).map(|index| add_gateway(controller, config, index));
        let gateways: Vec<Gateway> = gateways.collect::<Result<_, _>>()?;
        let has_numbers = !config.lines.is_empty() || !config.routes.is_empty();
        let dial_plan = has_numbers.then(|| dial_plan(config)).transpose()?;
        let lines = dial_plan.iter().flat_map(|plan| {
            (0..config.lines.len()).map(|index| attach_lines(&gateways, config, index, plan))
        });
        let lines = lines.collect::<Result<_, _>>()?;
        let trunks =
            (0..config.trunks.len()).map(|index| attach_trunks(&gateways, config, index, dial_plan.as_ref()));
        let trunks = trunks.collect::<Result<_, _>>()?;
        let mut routes = config.routes.clone();
        routes.sort_by_key(|route| Reverse(route.prefix.len()));
        Ok(Self { gateways, lines, trunks, routes })
    }

    /// How many groups of lines and of trunks there are together.
    pub(crate) fn group_count(&self) -> usize {
        self.lines.len() + self.trunks.len()
    }

    pub(crate) async fn incoming(&self, group: usize) -> Option<Call> {
        match self.lines.get(group) {
            Some(lines) => lines.incoming().await,
            None => self.trunks[group - self.lines.len()].incoming().await,
        }
    }

    /// Dials the line that has the number, or else the route with the longest matching prefix.
    pub(crate) fn route(&self, incoming: &Call) -> Result<Call, Cause> {
        let address = incoming.address();
        let called = address.called();
        if let Some(lines) = self.lines.iter().find(|lines| lines.has_number(called)) {
            return Ok(lines.dial(address.clone()));
        }
        let route = self.route_of(called).ok_or(Cause::UNALLOCATED_NUMBER)?;
        if route.length.is_some_and(|length| called.len() != length) {
            return Err(Cause::INVALID_NUMBER_FORMAT);
        }
        if let Some(tariff) = route.tariff.clone() {
            incoming.send_special(Meter::Tariff(tariff)).map_err(|error| error.cause())?;
        }
        Ok(self.trunks[route.trunks].dial(address.clone().with_called(called.strip(route.strip))))
    }

    /// The tariff that [`route`](Self::route) sets for a call to this number.
    pub(crate) fn tariff(&self, called: &Number) -> Option<Tariff> {
        let is_local = self.lines.iter().any(|lines| lines.has_number(called));
        self.route_of(called).filter(|_| !is_local)?.tariff.clone()
    }

    fn route_of(&self, called: &Number) -> Option<&Route> {
        self.routes.iter().find(|route| called.as_str().starts_with(&route.prefix))
    }
}

fn add_gateway(controller: &Controller, config: &Config, index: usize) -> Result<Gateway, ConfigError> {
    let (gateway, section) = (&config.gateways[index], Section::Gateway(index));
    let mut profile = gateway.profile.clone();
    profile.encoding = match gateway.encoding {
        config::Encoding::Compact => Encoding::Compact,
        config::Encoding::Pretty => Encoding::Pretty,
        config::Encoding::Ber => Encoding::Ber,
    };
    let described = GatewayConfig::from(gateway.mid.clone()).name(&gateway.name).address(gateway.address);
    let described = described.transport(&gateway.transport.to_string());
    let described = described.any_port(gateway.transport == config::Transport::Tcp);
    let described = described.passive(config.controller.is_standby).profile(profile);
    controller.add_gateway(described).map_err(|error| config.error(section, "mid", error))
}

/// What can be dialled: every line's number and every route.
fn dial_plan(config: &Config) -> Result<DigitMap, ConfigError> {
    let mut plan = DialPlan::new();
    for (index, lines) in config.lines.iter().enumerate() {
        for number in &lines.numbers {
            plan.number(number)
                .map_err(|error| config.error(Section::Lines(index), "first_number", error))?;
        }
    }
    for (index, route) in config.routes.iter().enumerate() {
        let lengths = route.length.map_or(route.strip + 1..=MAX_DIGITS, |length| length..=length);
        plan.prefix(&route.prefix, lengths)
            .map_err(|error| config.error(Section::Route(index), "prefix", error))?;
    }
    plan.to_map().map_err(|error| config.error(Section::Lines(0), "first_number", error))
}

fn attach_lines(
    gateways: &[Gateway],
    config: &Config,
    index: usize,
    dial_plan: &DigitMap,
) -> Result<Lines, ConfigError> {
    let (lines, section) = (&config.lines[index], Section::Lines(index));
    let attach = || {
        let settings = lines.features.line_config(dial_plan.clone())?.first_number(lines.numbers[0].parse()?);
        Lines::attach(&gateways[lines.gateway], &lines.terminations.pattern, settings)
    };
    attach().map_err(|error| config.error(section, "terminations", error))
}

fn attach_trunks(
    gateways: &[Gateway],
    config: &Config,
    index: usize,
    dial_plan: Option<&DigitMap>,
) -> Result<TrunkGroup, ConfigError> {
    let (trunks, section) = (&config.trunks[index], Section::Trunks(index));
    let signalling = match trunks.system.clone() {
        System::Basic(signalling) => TrunkConfig::new(signalling),
        System::R2(signalling) => TrunkConfig::new(signalling),
    };
    let mut settings = signalling.name(&trunks.name).hunt(trunks.hunt).traffic(trunks.traffic);
    settings = apply(settings, trunks.guard_time, TrunkConfig::guard_time);
    settings = apply(settings, trunks.quarantine_time, TrunkConfig::quarantine_time);
    settings = apply(settings, dial_plan.cloned(), TrunkConfig::dial_plan);
    let attached = TrunkGroup::attach(&gateways[trunks.gateway], &trunks.terminations.pattern, settings);
    attached.map_err(|error| {
        let keys: &[_] = match error {
            mgc::ConfigError::Setting { setting: "a flow", .. } => &["flow", "incoming_flow"],
            mgc::ConfigError::Setting { setting: "the variant", .. } => &["tones"],
            mgc::ConfigError::Setting { setting: "sequence", .. } => &["sequence"],
            _ => &[],
        };
        let key = keys.iter().copied().find(|key| config.is_set(section, key));
        config.error(section, key.unwrap_or("signalling"), error)
    })
}
