//! Groups of lines or circuits: attaching one, and showing what its terminations do.

use std::sync::Arc;

use tokio::sync::mpsc;

use super::meters::GroupMeters;
use super::{Engine, GatewayKey, GroupKey, Kind, Machine, Need, Ports};
use crate::message::TerminationId;
use crate::package::Package;
use crate::{Call, GatewaySnapshot, GroupKind, GroupSnapshot, TerminationSnapshot};

/// What a group is attached with.
#[derive(Debug)]
pub struct GroupSpec {
    /// What snapshots and metrics call it; without one, its range.
    pub name: Option<Arc<str>>,
    /// Its terminations, as the application wrote them.
    pub range: String,
    /// What that expands to.
    pub ids: Vec<TerminationId>,
    /// The packages to make known.
    pub packages: &'static [&'static Package],
    /// Those that its gateway must have.
    pub needs: Vec<Need>,
}

pub(super) struct GroupState {
    name: Arc<str>,
    pub(super) gateway: GatewayKey,
    pub(super) kind: Kind,
    /// Where its incoming calls go.
    pub(super) offers: mpsc::Sender<Call>,
    pub(super) meters: GroupMeters,
}

impl Engine {
    pub(crate) fn attach<M: Machine>(
        &mut self,
        gateway: GatewayKey,
        GroupSpec { name, range, ids, packages, needs }: GroupSpec,
        offers: mpsc::Sender<Call>,
        build: impl FnOnce(Ports) -> M,
    ) {
        for package in packages {
            self.core.registry.add(package);
        }
        let (state, name) = (&mut self.core.gateways[gateway], name.unwrap_or_else(|| range.into()));
        if let Some(first) = ids.first().filter(|_| state.profile().audits_packages) {
            state.inventory.add(first.clone(), needs);
        }
        let meters = GroupMeters::new(&state.info.name, &name, ids.len());
        let machine = build(self.core.add_ports(gateway, GroupKey(self.machines.len() as u32), ids));
        self.core.groups.push(GroupState { name, gateway, kind: machine.kind(), offers, meters });
        self.machines.push(Box::new(machine));
        self.core.summon_to_gateway(gateway);
        self.core.stir(gateway);
    }

    pub(crate) fn snapshot(&self, key: GatewayKey) -> GatewaySnapshot {
        let (core, gateway) = (&self.core, &self.core.gateways[key]);
        let group = |ports: &Ports| {
            let group = core.ports[ports.key(0)].group;
            let termination = |index| {
                let (key, port) = (ports.key(index), &core.ports[ports.key(index)]);
                TerminationSnapshot {
                    termination: port.id.clone(),
                    state: self.machines[group.0 as usize].activity(core, key),
                    call: core.call_on(key),
                    context: port.place.and_then(|place| core.connections[place].context).map(|id| id.0),
                }
            };
            GroupSnapshot {
                name: core.groups[group].name.to_string(),
                kind: if core.groups[group].kind == Kind::Trunk {
                    GroupKind::Trunks
                } else {
                    GroupKind::Lines
                },
                terminations: (0..ports.count()).map(termination).collect(),
            }
        };
        GatewaySnapshot {
            name: gateway.info.name.to_string(),
            status: gateway.status(),
            counters: core.gateway_counters(key),
            groups: gateway.groups.iter().map(group).collect(),
        }
    }
}
