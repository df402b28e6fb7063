//! Removing a gateway, or detaching a group.
//!
//! Its calls are released, and the gateway is given time to confirm that. Then its terminations are taken down, and last
//! every part forgets its keys, which later gateways and groups get.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::core::{GroupInfo, STOP_WAIT};
use super::gateway::Purpose;
use super::turn::{Engine, Removal};
use crate::model::{
    Activity, CallKey, Cause, GatewayInfo, GatewayKey, GatewayStatus, GroupKey, Party, PortKey, Waiter,
};

/// What the engine has forgotten, and who waits for that.
pub(crate) struct Removed {
    pub(crate) gateway: Arc<GatewayInfo>,
    pub(crate) groups: Vec<Arc<GroupInfo>>,
    pub(crate) waiters: Vec<Waiter<()>>,
}

impl Engine {
    /// Starts to remove a group, or with `None` its whole gateway. Unless that `clears_calls`, nothing more is sent.
    pub(crate) fn remove(
        &mut self,
        gateway: GatewayKey,
        group: Option<GroupKey>,
        clears_calls: bool,
        waiter: Waiter<()>,
    ) {
        for group in self.groups_in(gateway, group) {
            self.core.groups[group].is_leaving = true;
        }
        if clears_calls {
            self.release_calls(gateway, group);
        } else {
            self.calls_in(gateway, group).into_iter().for_each(|call| self.core.parts.calls.disown(call));
        }
        let clears_until = clears_calls.then(|| self.core.now() + STOP_WAIT);
        self.removals.push(Removal { gateway, group, clears_until, waiters: vec![waiter] });
    }

    fn groups_in(&self, gateway: GatewayKey, group: Option<GroupKey>) -> Vec<GroupKey> {
        let ports = &self.core.parts.ports;
        let all = || ports.groups_of(gateway).iter().map(|it| ports.group(it.key(0))).collect();
        group.map_or_else(all, |group| vec![group])
    }

    fn ports_in(
        &self,
        gateway: GatewayKey,
        group: Option<GroupKey>,
    ) -> impl Iterator<Item = PortKey> + use<> {
        let groups = self.groups_in(gateway, group).into_iter().map(|group| self.core.groups[group].ports);
        groups.collect::<Vec<_>>().into_iter().flat_map(|ports| ports.keys())
    }

    fn calls_in(&self, gateway: GatewayKey, group: Option<GroupKey>) -> Vec<CallKey> {
        self.core.parts.calls.of(gateway, group).collect()
    }

    fn release_calls(&mut self, gateway: GatewayKey, group: Option<GroupKey>) {
        for call in self.calls_in(gateway, group) {
            self.core.with_calls(|calls, below| {
                calls.release(call, Cause::NORMAL_UNSPECIFIED, Party::Controller, below)
            });
        }
    }

    fn is_cleared(&self, gateway: GatewayKey, group: Option<GroupKey>) -> bool {
        let parts = &self.core.parts;
        let is_in_use = |port| {
            !parts.contexts.is_unclaimed(port, &parts.ports)
                || parts.ports.is_changing(port)
                || parts.ports.kind(port).is_circuit() && self.activity(port) == Activity::Clearing
        };
        parts.calls.of(gateway, group).next().is_none()
            && (group.is_some() || parts.contexts.count_on(gateway) == 0)
            && !self.ports_in(gateway, group).any(is_in_use)
    }

    /// Takes down what has been cleared or waited for, and gives the first removal that only has to be
    /// [finished](Self::finish_removal). The outputs must be passed on in between.
    pub(crate) fn next_removal(&mut self) -> Option<Removal> {
        let place = (0..self.removals.len()).find(|place| self.take_down(*place))?;
        Some(self.removals.remove(place))
    }

    /// False while it has to wait.
    fn take_down(&mut self, place: usize) -> bool {
        let Removal { gateway, group, clears_until, .. } = self.removals[place];
        let may_wait = clears_until.is_some_and(|time| self.core.now() < time);
        if may_wait && self.core.parts.ports.is_reachable(gateway) && !self.is_cleared(gateway, group) {
            return false;
        }
        self.removals[place].clears_until = None;
        self.release_calls(gateway, group);
        self.deliver();
        // The reply to a command for one group may matter to another, so only a whole gateway's are given up.
        let is_given_up = |purpose: &Purpose| group.is_none() || matches!(purpose, Purpose::Packages(_));
        self.ports_in(gateway, group).for_each(|port| self.core.parts.ports.park(port));
        self.deliver();
        if group.is_some() && self.ports_in(gateway, group).any(|port| self.core.parts.ports.is_busy(port)) {
            return false;
        }
        self.core.gateways[gateway].abandon_requests(is_given_up, &mut self.core.parts);
        self.deliver();
        for group in self.groups_in(gateway, group) {
            self.core.parts.contexts.unseat(self.core.groups[group].ports, &mut self.core.parts.ports);
        }
        for call in self.calls_in(gateway, group) {
            self.core.with_calls(|calls, below| calls.finish_record(call, below));
        }
        true
    }

    pub(crate) fn finish_removal(&mut self, Removal { gateway, group, mut waiters, .. }: Removal) -> Removed {
        let is_done_too =
            |other: &mut Removal| other.gateway == gateway && (group.is_none() || other.group == group);
        waiters.extend(self.removals.extract_if(.., is_done_too).flat_map(|other| other.waiters));
        let groups =
            self.groups_in(gateway, group).into_iter().map(|group| self.forget_group(group)).collect();
        let info = self.core.gateway_info(gateway).clone();
        if group.is_none() {
            self.forget_gateway(gateway);
        }
        Removed { gateway: info, groups, waiters }
    }

    fn forget_group(&mut self, key: GroupKey) -> Arc<GroupInfo> {
        let (group, core) = (self.core.groups.remove(key), &mut self.core);
        group.info.is_detached.store(true, Ordering::Release);
        self.machines.remove(key);
        core.drains.iter_mut().for_each(|(ports, _)| ports.retain(|port| !group.ports.contains(*port)));
        core.gateways[group.gateway].inventory.remove(group.ports, core.parts.ports.id(group.ports.key(0)));
        core.parts.calls.remove_group(key, group.ports);
        core.parts.ports.remove_group(group.gateway, group.ports);
        group.info
    }

    fn forget_gateway(&mut self, key: GatewayKey) {
        let (mut gateway, core) = (self.core.gateways.remove(key), &mut self.core);
        let info = gateway.association.info();
        info.set_state(GatewayStatus::Removed, info.state().1);
        tracing::info!(gateway = gateway.name(), "the gateway has been removed");
        self.timers
            .iter_mut()
            .zip(&mut gateway.deadlines)
            .for_each(|(timers, slot)| timers.set(key, slot, None));
        core.order.retain(|other| *other != key);
        core.by_mid.retain(|_, other| *other != key);
        core.by_address.retain(|_, other| *other != key);
        core.parts.calls.remove_gateway(key);
        core.parts.contexts.remove_gateway(key);
        core.parts.ports.remove_gateway(key);
    }
}
