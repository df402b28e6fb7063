//! Learning which packages a gateway has, and saying which of them its groups miss.
//!
//! One termination of each group is audited, since many gateways list for ROOT only ROOT's own (H.248.1 7.1.16).

use mgc_codec::message::{Descriptor, PackageVersion, Reply, TerminationId};
use mgc_codec::package::{Package, Registry};

use crate::dialect::{Class, Knowledge};
use crate::model::{GatewayInfo, MissingPackage, Packages, PortKey, Ports};

/// A package, and what of a group's configuration needs it.
pub type Need = (&'static Package, &'static str);

/// When a group is audited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// Before its idle terminations are set up.
    First,
    /// After that, since the gateway would not say before.
    Last,
    Done,
}

struct Group {
    ports: Ports,
    needs: Vec<Need>,
    stage: Stage,
    /// The names that its audit has listed, with those that they extend.
    listed: Vec<Box<str>>,
}

#[derive(Default)]
pub(super) struct Inventory {
    groups: Vec<Group>,
    /// How many of them are not done.
    due: usize,
    is_auditing: bool,
    found: Packages,
}

impl Inventory {
    pub(super) fn add(&mut self, ports: Ports, needs: Vec<Need>) {
        self.groups.push(Group { ports, needs, stage: Stage::First, listed: Vec::new() });
        self.due += 1;
    }

    /// Whether the group has other needs than these.
    pub(super) fn differs(&self, ports: Ports, needs: &[Need]) -> bool {
        let name = |(package, needed_by): &Need| (package.name, *needed_by);
        self.place_of(ports.key(0))
            .is_some_and(|place| !self.groups[place].needs.iter().map(name).eq(needs.iter().map(name)))
    }

    /// Has the group audited again for these needs. `first` is its first termination.
    pub(super) fn renew(&mut self, ports: Ports, first: &TerminationId, needs: Vec<Need>) {
        let Some(place) = self.place_of(ports.key(0)) else { return };
        let group = &mut self.groups[place];
        self.due += usize::from(group.stage == Stage::Done);
        (group.needs, group.stage) = (needs, Stage::Last);
        self.found.missing.retain(|missing| missing.termination != *first);
    }

    /// No audit may be outstanding, since the places of the groups change.
    pub(super) fn remove(&mut self, ports: Ports, first: &TerminationId) {
        let Some(place) = self.place_of(ports.key(0)) else { return };
        self.due -= usize::from(self.groups.remove(place).stage != Stage::Done);
        self.found.missing.retain(|missing| missing.termination != *first);
    }

    pub(super) fn forget(&mut self) {
        self.groups.iter_mut().for_each(|group| group.stage = Stage::First);
        (self.due, self.found) = (self.groups.len(), Packages::default());
    }

    pub(super) fn found(&self) -> &Packages {
        &self.found
    }

    pub(super) fn is_complete(&self) -> bool {
        self.due == 0
    }

    fn place_of(&self, port: PortKey) -> Option<usize> {
        self.groups.iter().position(|group| group.ports.contains(port))
    }

    /// Whether the group of a termination has a package; `None` if the gateway has not said.
    pub(super) fn lists(&self, port: PortKey, package: &str) -> Option<bool> {
        let listed = &self.groups[self.place_of(port)?].listed;
        (!listed.is_empty()).then(|| listed.iter().any(|name| name.eq_ignore_ascii_case(package)))
    }

    /// The place of its group, if that is to be audited before the termination is set up.
    pub(super) fn precedes(&self, port: PortKey) -> Option<usize> {
        (self.due > 0).then(|| self.place_of(port))?.filter(|place| self.groups[*place].stage == Stage::First)
    }

    /// Any group that is not done.
    pub(super) fn next(&self) -> Option<usize> {
        (self.due > 0).then(|| self.groups.iter().position(|group| group.stage != Stage::Done))?
    }

    pub(super) fn ports(&self, place: usize) -> Ports {
        self.groups[place].ports
    }

    /// False if an audit is outstanding already.
    pub(super) fn begin(&mut self) -> bool {
        !std::mem::replace(&mut self.is_auditing, true)
    }

    /// The audit has to be sent again.
    pub(super) fn interrupted(&mut self) {
        self.is_auditing = false;
    }

    /// The gateway ignores such audits, and is taken to have everything.
    pub(super) fn ignored(&mut self) {
        self.groups.iter_mut().for_each(|group| group.stage = Stage::Done);
        (self.due, self.is_auditing) = (0, false);
    }

    /// An audit is over. If it `may_work_later`, the group is audited once more.
    pub(super) fn end(&mut self, place: usize, may_work_later: bool) {
        let stage = &mut self.groups[place].stage;
        let is_last = *stage == Stage::Last || *stage == Stage::First && !may_work_later;
        *stage = if is_last || *stage == Stage::Done { Stage::Done } else { Stage::Last };
        (self.due, self.is_auditing) = (self.due - usize::from(is_last), false);
    }

    /// Reads the reply to an audit, and gives what the group misses. A gateway that lists nothing is taken to have
    /// everything.
    pub(super) fn read(
        &mut self,
        place: usize,
        (termination, class): (&TerminationId, Class),
        reply: &Reply,
        gateway: &GatewayInfo,
        registry: &Registry,
        dialect: &mut Knowledge,
    ) -> Vec<MissingPackage> {
        let lists = reply.commands().flat_map(|result| &result.descriptors);
        let lists = lists.filter_map(|it| if let Descriptor::Packages(it) = it { Some(it) } else { None });
        let listed: Vec<&PackageVersion> = lists.flatten().collect();
        let group = &mut self.groups[place];
        group.listed.clear();
        for package in &listed {
            // A gateway may publish only the package that extends the others (H.248.1 6.2.3).
            let bases =
                std::iter::successors(registry.package(package.name.as_str()), |package| package.extends);
            group
                .listed
                .extend(bases.skip(1).map(|base| base.name).chain([package.name.as_str()]).map(Box::from));
            if !self.found.present.contains(package) {
                self.found.present.push(PackageVersion::clone(package));
            }
        }
        if listed.is_empty() {
            return Vec::new();
        }
        let has = |name: &str| group.listed.iter().any(|it| it.eq_ignore_ascii_case(name));
        dialect.audited(class, |name| {
            has(name).then(|| listed.iter().any(|it| it.name.as_str().eq_ignore_ascii_case(name)))
        });
        let is_renamed =
            |name: &str| gateway.config.profile.item_names.keys().any(|item| item.package() == name);
        let missing =
            group.needs.iter().filter(|(package, _)| !has(package.name) && !is_renamed(package.name));
        let describe = |&(package, needed_by): &Need| MissingPackage {
            gateway: gateway.name.clone(),
            termination: termination.clone(),
            package: package.name,
            needed_by,
        };
        let missing: Vec<_> = missing.map(describe).collect();
        self.found.missing.extend_from_slice(&missing);
        missing
    }
}
