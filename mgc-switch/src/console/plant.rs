//! The gateways and groups of the moment, by the names that an operator gives them.

use std::collections::{HashMap, HashSet};
use std::net::SocketAddr;
use std::time::Duration;

use mgc::message::{Mid, TerminationId};
use mgc::recovery::Policy;
use mgc::{Activity, Error, Gateway, Lines, Number, TerminationSnapshot, TrunkGroup};
use tokio::sync::OnceCell;

use super::refusal::Refusal;
use crate::config::{self, Transport};
use crate::exchange::Exchange;

const DRAIN_POLL: Duration = Duration::from_millis(250);

pub(crate) struct Plant {
    pub(crate) sites: Vec<Site>,
    pub(crate) policy: Policy,
    pub(crate) hand_off_to: Option<Mid>,
}

/// A gateway with its groups.
pub(crate) struct Site {
    pub(crate) gateway: Gateway,
    /// Its own, and its secondary's.
    pub(super) addresses: Vec<(Mid, SocketAddr)>,
    pub(super) transport: Transport,
    pub(super) groups: Vec<Group>,
    /// The place in `groups` of each termination's group.
    pub(super) index: OnceCell<HashMap<TerminationId, usize>>,
}

pub(crate) struct Group {
    pub(super) name: String,
    pub(crate) handle: Handle,
    /// The places of the lines that the configuration no longer has. They must stay blocked.
    vacant: HashSet<usize>,
}

pub(crate) enum Handle {
    Lines(Lines),
    Trunks(TrunkGroup),
}

/// Lines and trunks have these methods alike.
macro_rules! either {
    ($handle:expr, $method:ident($range:expr)) => {
        match $handle {
            Handle::Lines(lines) => lines.$method($range).await,
            Handle::Trunks(trunks) => trunks.$method($range).await,
        }
    };
}

impl Group {
    async fn terminations(&self) -> Result<Vec<TerminationId>, Error> {
        let all: Vec<_> = match &self.handle {
            Handle::Lines(lines) => lines.status("*").await?.into_iter().map(|it| it.termination).collect(),
            Handle::Trunks(trunks) => {
                trunks.circuits("*").await?.into_iter().map(|it| it.termination).collect()
            }
        };
        Ok(all
            .into_iter()
            .zip(0..)
            .filter(|(_, place)| !self.vacant.contains(place))
            .map(|it| it.0)
            .collect())
    }
}

/// A gateway, or some of its terminations.
pub(crate) struct Target<'a> {
    pub(super) site: &'a Site,
    /// It starts with the gateway's name.
    pub(super) name: String,
    /// Empty for the gateway itself.
    members: Vec<(&'a Handle, TerminationId)>,
    /// Set if the members are one whole group.
    group: Option<&'a Handle>,
}

impl Plant {
    pub(super) fn new(exchange: &Exchange) -> Self {
        let config = &exchange.routing.config;
        let site = |(table, gateway): (&config::Gateway, &Gateway)| {
            let addresses =
                [(table.mid.clone(), table.address)].into_iter().chain(table.secondary.clone()).collect();
            let (gateway, transport) = (gateway.clone(), table.transport);
            Site { gateway, addresses, transport, groups: Vec::new(), index: OnceCell::new() }
        };
        let mut sites: Vec<_> = exchange.gateways().map(site).collect();
        let places: HashMap<_, _> = exchange.gateways().map(|(_, it)| it.name()).zip(0..).collect();
        let lines = exchange
            .banks
            .iter()
            .map(|it| (it.lines.gateway(), &*it.name, Handle::Lines(it.lines.clone()), it.vacancies()));
        let trunks = exchange
            .trunks()
            .map(|(name, it)| (it.gateway(), name, Handle::Trunks(it.clone()), HashSet::new()));
        for (gateway, name, handle, vacant) in lines.chain(trunks) {
            if let Some(site) = places.get(gateway.name()).map(|place: &usize| &mut sites[*place]) {
                site.groups.push(Group { name: name.into(), handle, vacant });
            }
        }
        Self {
            sites,
            policy: config.recovery.policy.clone(),
            hand_off_to: config.controller.hand_off_to.clone(),
        }
    }

    pub(crate) fn gateway(&self, name: &str) -> Result<&Site, Refusal> {
        let found = self.sites.iter().find(|site| site.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| Refusal::Unknown(format!("no gateway is named {name:?}")))
    }

    pub(crate) async fn target(&self, name: &str) -> Result<Target<'_>, Refusal> {
        let name = name.trim();
        if let Ok(site) = self.gateway(name) {
            return Ok(Target { site, name: site.name().into(), members: Vec::new(), group: None });
        }
        let mut splits = name.match_indices(':').map(|(at, _)| (&name[..at], &name[at + 1..]));
        if let Some((site, rest)) =
            splits.find_map(|(gateway, rest)| Some((self.gateway(gateway).ok()?, rest)))
        {
            return site.target(rest).await;
        }
        let mut owners = self.sites.iter().filter(|site| site.group(name).is_some());
        match (owners.next(), owners.next()) {
            (Some(site), None) => site.target(name).await,
            (Some(site), Some(_)) => {
                Err(Refusal::Wrong(format!("several gateways have that group; write {}:{name}", site.name())))
            }
            (None, _) => {
                Err(Refusal::Unknown(format!("{name:?} is no gateway, group or GATEWAY:TERMINATION")))
            }
        }
    }

    pub(crate) async fn line_of(&self, number: &Number) -> Result<(Lines, TerminationId), Refusal> {
        for group in self.sites.iter().flat_map(|site| &site.groups) {
            if let Handle::Lines(lines) = &group.handle
                && let Some(line) = lines.find(number).await?
            {
                return Ok((lines.clone(), line));
            }
        }
        Err(Refusal::Unknown("no line has that number".into()))
    }
}

impl Site {
    pub(crate) fn name(&self) -> &str {
        self.gateway.name()
    }

    pub(crate) fn group(&self, name: &str) -> Option<&Group> {
        self.groups.iter().find(|group| group.name.eq_ignore_ascii_case(name))
    }

    async fn target(&self, rest: &str) -> Result<Target<'_>, Refusal> {
        let name = format!("{}:{rest}", self.name());
        if let Some(group @ Group { handle, vacant, .. }) = self.group(rest) {
            let members = group.terminations().await?.into_iter().map(|id| (handle, id)).collect();
            return Ok(Target { site: self, name, members, group: vacant.is_empty().then_some(handle) });
        }
        let index = self.index.get_or_try_init(|| self.make_index()).await?;
        let member = |id: TerminationId| match index.get(&id) {
            Some(place) => Ok((&self.groups[*place].handle, id)),
            None => Err(Refusal::Unknown(format!("{} has no group or termination {id}", self.name()))),
        };
        let members = TerminationId::expand(rest).map_err(Refusal::wrong)?.into_iter().map(member);
        Ok(Target { site: self, name, members: members.collect::<Result<_, _>>()?, group: None })
    }

    async fn make_index(&self) -> Result<HashMap<TerminationId, usize>, Error> {
        let mut index = HashMap::new();
        for (place, group) in self.groups.iter().enumerate() {
            index.extend(group.terminations().await?.into_iter().map(|id| (id, place)));
        }
        Ok(index)
    }
}

impl Target<'_> {
    pub(super) fn is_gateway(&self) -> bool {
        self.members.is_empty()
    }

    pub(super) fn terminations(&self) -> impl Iterator<Item = &TerminationId> {
        self.members.iter().map(|(_, id)| id)
    }

    pub(crate) fn line(&self) -> Result<(Lines, TerminationId), Refusal> {
        match &self.members[..] {
            [(Handle::Lines(lines), line)] => Ok((lines.clone(), line.clone())),
            _ => Err(Refusal::Wrong(format!("{} is not one line", self.name))),
        }
    }

    fn ranges(&self) -> Vec<(&Handle, &str)> {
        match self.group {
            Some(handle) => vec![(handle, "*")],
            None => self.members.iter().map(|(handle, id)| (*handle, id.as_str())).collect(),
        }
    }

    pub(super) async fn set_blocked(&self, blocks: bool) -> Result<(), Error> {
        if self.is_gateway() {
            return if blocks { self.site.gateway.block().await } else { self.site.gateway.unblock().await };
        }
        for (handle, range) in self.ranges() {
            if blocks { either!(handle, block(range)) } else { either!(handle, unblock(range)) }?;
        }
        Ok(())
    }

    /// Waits for the calls of a blocked target to end. It only looks, so that it undoes no unblocking in the meantime.
    pub(crate) async fn drained(&self) -> Result<(), Error> {
        let members: HashSet<_> = self.terminations().collect();
        loop {
            let snapshot = self.site.gateway.snapshot().await?;
            let mut all = snapshot.groups.iter().flat_map(|group| &group.terminations);
            // A caller who is still dialling can yet make a call, unless the whole gateway is blocked.
            let is_in_use = |it: &TerminationSnapshot| match self.is_gateway() {
                true => it.call.is_some(),
                false => {
                    members.contains(&it.termination) && (it.call.is_some() || it.state == Activity::Busy)
                }
            };
            if !all.any(is_in_use) {
                return Ok(());
            }
            tokio::time::sleep(DRAIN_POLL).await;
        }
    }
}
