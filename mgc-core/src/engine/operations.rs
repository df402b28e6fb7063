//! What an operator asks of a running controller, short of removing anything.

use uuid::Uuid;

use super::core::Core;
use super::machine::GroupSettings;
use super::recovery::GatewayRef;
use crate::model::{Cause, Error, GatewayKey, LiveCall, Party, PortKey, Ports, Waiter};

impl Core {
    pub(crate) fn live_calls(&self, gateway: GatewayKey) -> Vec<LiveCall> {
        self.parts.calls.list(gateway)
    }

    pub(crate) fn release_by_id(&mut self, id: Uuid, cause: Cause) -> Result<(), Error> {
        let call = self.parts.calls.find(id).ok_or(Error::CALL_ENDED)?;
        self.with_calls(|calls, below| calls.release(call, cause, Party::Application, below));
        Ok(())
    }

    /// Whether new calls are kept off a gateway. Gives whether they were.
    pub fn set_blocked(&mut self, gateway: &impl GatewayRef, is_blocked: bool) -> bool {
        gateway.key().is_some_and(|key| std::mem::replace(&mut self.gateways[key].is_blocked, is_blocked))
    }

    pub(crate) fn drain_gateway(&mut self, gateway: GatewayKey, waiter: Waiter<()>) {
        self.gateways[gateway].is_blocked = true;
        self.drain(self.parts.ports.all_of(gateway).collect(), waiter);
    }

    /// Answers once each of these has been without a call. They are all of one gateway, and take no new calls.
    pub fn drain(&mut self, ports: Vec<PortKey>, waiter: Waiter<()>) {
        self.drains.push((ports, waiter));
    }

    pub(super) fn answer_drains(&mut self) {
        let is_over = |(ports, waiter): &mut (Vec<PortKey>, Waiter<()>)| {
            while ports.pop_if(|port| self.parts.calls.on(*port) == [None; 2]).is_some() {}
            ports.is_empty() || waiter.is_closed()
        };
        self.drains.extract_if(.., is_over).for_each(|(_, waiter)| waiter.send(Ok(())));
    }

    /// Whether another controller could take a gateway over as it stands, and no call here would lose a leg.
    pub fn can_hand_off(&self, gateway: &impl GatewayRef) -> bool {
        gateway.key().is_none_or(|key| {
            self.parts.calls.are_self_contained(key) && !self.gateways[key].has_commands(&self.parts)
        })
    }

    /// Gives the group of these terminations other settings.
    pub fn change_group(&mut self, ports: Ports, GroupSettings { name, needs, takes }: GroupSettings) {
        let (parts, first) = (&mut self.parts, ports.key(0));
        let group = &mut self.groups[parts.ports.group(first)];
        (group.name, *group.info.takes()) = (name.unwrap_or_else(|| group.info.range.clone()), takes);
        parts.calls.change_group(group.gateway, group.info.key, &group.name, takes);
        let inventory = &mut self.gateways[group.gateway].inventory;
        if inventory.differs(ports, &needs) {
            inventory.renew(ports, parts.ports.id(first), needs);
            parts.ports.wake_gateway(group.gateway);
        }
    }
}
