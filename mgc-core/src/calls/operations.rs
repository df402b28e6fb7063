//! What an operator does to calls: listing them, and changing or removing what they run on.

use std::sync::Arc;

use uuid::Uuid;

use super::mailbox::{Mailbox, Postbox, Takes};
use super::table::{Calls, Leg};
use crate::model::{CallKey, GatewayKey, GroupKey, LiveCall, Ports};

impl Calls {
    fn legs_on(&self, gateway: GatewayKey) -> impl Iterator<Item = (CallKey, &Leg)> {
        self.sites[gateway].calls.iter().map(|call| (*call, &self.all[*call]))
    }

    pub(crate) fn list(&self, gateway: GatewayKey) -> Vec<LiveCall> {
        let legs = self.legs_on(gateway).map(|(_, leg)| leg).filter(|leg| leg.is_live() && !leg.is_mixer);
        legs.map(|leg| LiveCall { state: leg.state, record: leg.mailbox().lock().record.clone() }).collect()
    }

    pub(crate) fn find(&self, id: Uuid) -> Option<CallKey> {
        self.all.iter().find(|(_, leg)| leg.id == id && leg.is_live() && !leg.is_mixer).map(|(call, _)| call)
    }

    /// The calls of a gateway, or of one group on it. Ended ones are included until their record is final.
    pub(crate) fn of(&self, gateway: GatewayKey, group: Option<GroupKey>) -> impl Iterator<Item = CallKey> {
        let is_of_group = move |(_, leg): &(_, &Leg)| group.is_none_or(|group| leg.group == group);
        self.legs_on(gateway).filter(is_of_group).map(|(call, _)| call)
    }

    /// Whether each call of a gateway is answered, and has no other leg on another gateway.
    pub(crate) fn are_self_contained(&self, gateway: GatewayKey) -> bool {
        let is_here = |call| self.gateway(call).is_none_or(|other| other == gateway);
        self.legs_on(gateway)
            .all(|(_, leg)| leg.is_established() && leg.peer.into_iter().chain(leg.connected).all(is_here))
    }

    /// Makes a call's record final as it stands, so that the application does not hear of its end.
    pub(crate) fn disown(&mut self, call: CallKey) {
        if let Some(leg) = self.live(call) {
            let record = leg.mailbox().lock().record.clone();
            leg.postbox = Postbox(Mailbox::new(record));
        }
    }

    pub(crate) fn change_group(
        &mut self,
        gateway: GatewayKey,
        group: GroupKey,
        name: &Arc<str>,
        takes: Takes,
    ) {
        if std::mem::replace(&mut self.groups[group], (name.clone(), takes)).0 != *name {
            self.metrics[group].rename(&self.sites[gateway].info.name, name);
        }
    }

    /// It has no call left.
    pub(crate) fn remove_group(&mut self, group: GroupKey, ports: Ports) {
        self.groups.remove(group);
        self.metrics.remove(group);
        ports.keys().for_each(|port| self.occupants.reset(port));
        self.all.values_mut().for_each(|leg| _ = leg.peer_place.take_if(|it| ports.contains(it.port)));
    }

    /// It has no group left.
    pub(crate) fn remove_gateway(&mut self, gateway: GatewayKey) {
        self.sites.remove(gateway);
    }
}
