//! Learning which packages a gateway has, and saying which of them its groups miss.
//!
//! The first termination of each group is audited, since many gateways list for ROOT only ROOT's own (H.248.1 7.1.16).

use super::gateway::Purpose;
use super::{Core, GatewayKey};
use crate::message::{
    Action, Audit, Command, ContextId, Descriptor, DescriptorKind, PackageVersion, Reply, TerminationId,
};
use crate::package::Package;
use crate::{GatewayEvent, MissingPackage, Packages};

/// A package, and what of a group's configuration needs it.
pub type Need = (&'static Package, &'static str);

#[derive(Default)]
pub(super) struct Inventory {
    groups: Vec<(TerminationId, Vec<Need>)>,
    /// How many of them have been audited since the last registration.
    audited: usize,
    is_auditing: bool,
    pub(super) found: Packages,
}

impl Inventory {
    pub(super) fn add(&mut self, termination: TerminationId, needs: Vec<Need>) {
        self.groups.push((termination, needs));
    }

    pub(super) fn forget(&mut self) {
        (self.audited, self.found) = (0, Packages::default());
    }

    pub(super) fn is_complete(&self) -> bool {
        self.audited == self.groups.len()
    }
}

impl Core {
    /// Starts the next audit, if one is due.
    pub(super) fn take_inventory(&mut self, key: GatewayKey) {
        let gateway = &mut self.gateways[key];
        let (inventory, is_set_up) = (&mut gateway.inventory, gateway.unsettled + gateway.closed_gates == 0);
        if let Some((id, _)) =
            inventory.groups.get(inventory.audited).filter(|_| is_set_up && !inventory.is_auditing)
        {
            inventory.is_auditing = true;
            let place = self.ports[gateway.groups[inventory.audited].key(0)].place;
            let context = place.and_then(|place| self.connections[place].context).unwrap_or(ContextId::NULL);
            let action = Action::new(context)
                .with(Command::audit_value(id.clone(), Audit::of([DescriptorKind::Packages])));
            let purpose = Purpose::Packages(inventory.audited);
            self.start_request(key, purpose, vec![action]);
        }
    }

    /// A gateway that will not say is taken to have everything.
    pub(super) fn inventory_taken(
        &mut self,
        key: GatewayKey,
        group: usize,
        reply: Option<&Reply>,
        is_too_early: bool,
    ) {
        let gateway = &mut self.gateways[key];
        let inventory = &mut gateway.inventory;
        inventory.is_auditing = false;
        let Some(reply) = reply.filter(|_| group == inventory.audited && !is_too_early) else { return };
        inventory.audited += 1;
        let lists = reply.commands().flat_map(|result| &result.descriptors);
        let listed: Vec<&PackageVersion> = lists
            .filter_map(|it| if let Descriptor::Packages(it) = it { Some(it) } else { None })
            .flatten()
            .collect();
        // A gateway may publish only the package that extends the others (H.248.1 6.2.3).
        let has = |name: &str| {
            listed.iter().any(|it| {
                let mut bases =
                    std::iter::successors(self.registry.package(it.name.as_str()), |package| package.extends);
                it.name.as_str().eq_ignore_ascii_case(name) || bases.any(|package| package.name == name)
            })
        };
        let is_renamed =
            |name: &str| gateway.info.config.profile.item_names.keys().any(|item| item.package() == name);
        let (termination, needs) = &inventory.groups[group];
        let lacking = needs
            .iter()
            .filter(|(package, _)| !listed.is_empty() && !has(package.name) && !is_renamed(package.name));
        let missing: Vec<MissingPackage> = lacking
            .map(|&(package, needed_by)| MissingPackage {
                gateway: gateway.info.name.clone(),
                termination: termination.clone(),
                package: package.name,
                needed_by,
            })
            .collect();
        for package in listed {
            if !inventory.found.present.contains(package) {
                inventory.found.present.push(package.clone());
            }
        }
        inventory.found.missing.extend(missing.iter().cloned());
        for missing in missing {
            tracing::warn!(termination = %missing.termination, "{missing}");
            gateway.publish(&GatewayEvent::Lacks(missing));
        }
    }
}
