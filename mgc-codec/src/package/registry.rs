//! A set of packages to resolve names and check commands against.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::{Access, Package, PackageError, ParameterDefinition, Place, base};
use crate::message::{
    Command, Descriptor, ErrorCode, Events, ItemName, Media, Name, Parameter, SignalRequest, Signals,
    Statistic,
};

/// The packages that are known. The default holds those of this crate.
#[derive(Clone, Debug)]
pub struct Registry {
    packages: Vec<&'static Package>,
    /// Worked out when it is first needed.
    inherited: OnceLock<[Renames; 4]>,
}

/// From the name of an inherited item to its name in the package that first defined it.
type Renames = FxHashMap<Name, Name>;

/// The kinds of item, each of which has names of its own.
#[derive(Clone, Copy)]
enum Items {
    Properties,
    Events,
    Signals,
    Statistics,
}

impl Default for Registry {
    fn default() -> Self {
        Self { packages: base::ALL.to_vec(), inherited: OnceLock::new() }
    }
}

/// Picks the item of one name from one of a package's lists.
macro_rules! item {
    ($list:ident) => {
        |package: &'static Package, item: &str| {
            package.$list.iter().find(|it| it.name.eq_ignore_ascii_case(item))
        }
    };
}

impl Registry {
    /// Adds a package and those that it extends. It replaces a known package of the same name.
    pub fn add(&mut self, package: &'static Package) -> &mut Self {
        for package in package.lineage() {
            if !self.packages().any(|known| std::ptr::eq(known, package)) {
                self.inherited.take();
            }
            self.packages.retain(|known| !known.name.eq_ignore_ascii_case(package.name));
            self.packages.push(package);
        }
        self
    }

    /// Every known package.
    pub fn packages(&self) -> impl Iterator<Item = &'static Package> {
        self.packages.iter().copied()
    }

    /// The package of this name, in any case.
    pub fn package(&self, name: &str) -> Option<&'static Package> {
        self.packages().find(|package| package.name.eq_ignore_ascii_case(name))
    }

    /// Renames an event to the package that first defined it: `xal/of` becomes `al/of`.
    pub fn normalize_event(&self, name: &mut ItemName) {
        self.normalize(&mut name.0, Items::Events);
    }

    /// The same for the properties, events, signals and statistics in a descriptor.
    pub fn normalize_descriptor(&self, descriptor: &mut Descriptor) {
        match descriptor {
            Descriptor::Media(Media { state, streams }) => {
                let in_streams =
                    streams.iter_mut().flat_map(|it| &mut it.control).flat_map(|it| &mut it.properties);
                for property in state.iter_mut().flat_map(|it| &mut it.properties).chain(in_streams) {
                    self.normalize(&mut property.name, Items::Properties);
                }
            }
            Descriptor::Events(events) => {
                events.events.iter_mut().for_each(|it| self.normalize_event(&mut it.name))
            }
            Descriptor::ObservedEvents(observed) => {
                observed.events.iter_mut().for_each(|it| self.normalize_event(&mut it.name))
            }
            Descriptor::Signals(signals) => {
                for request in &mut signals.requests {
                    let signals = match request {
                        SignalRequest::Signal(signal) => std::slice::from_mut(signal),
                        SignalRequest::List(list) => &mut list.signals,
                    };
                    signals.iter_mut().for_each(|signal| self.normalize(&mut signal.name.0, Items::Signals));
                }
            }
            Descriptor::Statistics(statistics) => self.normalize_statistics(statistics),
            _ => {}
        }
    }

    /// The same for statistics: `rtp/dur` becomes `nt/dur`.
    pub fn normalize_statistics(&self, statistics: &mut [Statistic]) {
        statistics.iter_mut().for_each(|statistic| self.normalize(&mut statistic.name.0, Items::Statistics));
    }

    fn normalize(&self, name: &mut Name, items: Items) {
        let inherited = self.inherited.get_or_init(|| {
            [
                self.renames(|package| package.properties.iter().map(|it| it.name)),
                self.renames(|package| package.events.iter().map(|it| it.name)),
                self.renames(|package| package.signals.iter().map(|it| it.name)),
                self.renames(|package| package.statistics.iter().map(|it| it.name)),
            ]
        });
        if let Some(first) = inherited[items as usize].get(name) {
            name.clone_from(first);
        }
    }

    fn renames<I: Iterator<Item = &'static str>>(&self, items: impl Fn(&'static Package) -> I) -> Renames {
        let name = |package: &Package, item| Name::from_checked(&[package.name, "/", item].concat());
        let mut renames = Renames::default();
        for package in self.packages() {
            // The oldest package comes last, and so has the last word.
            for base in package.lineage().skip(1) {
                renames.extend(items(base).map(|item| (name(package, item), name(base, item))));
            }
        }
        renames
    }

    /// Checks the items of known packages in a request, as a gateway would. Others pass.
    pub fn check(&self, command: &Command) -> Result<(), PackageError> {
        command.descriptors.iter().try_for_each(|descriptor| match descriptor {
            Descriptor::Media(media) => self.check_media(media),
            Descriptor::Events(events) => self.check_events(events),
            Descriptor::Signals(signals) => self.check_signals(signals),
            Descriptor::ObservedEvents(observed) => observed.events.iter().try_for_each(|event| {
                let found = self.definitions(&event.name.0, item!(events), ErrorCode::NO_SUCH_EVENT)?;
                check_parameters(&event.name, &event.parameters, found.iter().map(|it| it.observed))
            }),
            _ => Ok(()),
        })
    }

    /// The item's definition in its package and in those that it extends; none if the package is unknown.
    fn definitions<T>(
        &self,
        name: &Name,
        find: impl Fn(&'static Package, &str) -> Option<T>,
        if_absent: ErrorCode,
    ) -> Result<Vec<T>, PackageError> {
        let (package, item) = name.as_str().split_once('/').unwrap_or_default();
        let Some(package) = self.package(package).filter(|_| item != "*") else { return Ok(Vec::new()) };
        let found: Vec<T> = package.lineage().filter_map(|package| find(package, item)).collect();
        if found.is_empty() { Err(PackageError::new(name.clone(), if_absent)) } else { Ok(found) }
    }

    fn check_media(&self, media: &Media) -> Result<(), PackageError> {
        let in_state = media.state.iter().flat_map(|state| &state.properties);
        let in_control = media.streams.iter().flat_map(|it| &it.control).flat_map(|it| &it.properties);
        let placed = in_state.map(|it| (it, Place::TerminationState));
        for (property, place) in placed.chain(in_control.map(|it| (it, Place::LocalControl))) {
            let found = self.definitions(&property.name, item!(properties), ErrorCode::NO_SUCH_PROPERTY)?;
            let code = match found.first() {
                Some(known) if known.place != place => ErrorCode::PROPERTY_IN_WRONG_DESCRIPTOR,
                Some(known) if known.access == Access::ReadOnly => ErrorCode::READ_ONLY_PROPERTY,
                Some(known) if !known.kind.accepts(&property.value) => ErrorCode::UNSUPPORTED_VALUE,
                _ => continue,
            };
            return Err(PackageError::new(property.name.clone(), code));
        }
        Ok(())
    }

    fn check_events(&self, events: &Events) -> Result<(), PackageError> {
        events.events.iter().try_for_each(|event| {
            let found = self.definitions(&event.name.0, item!(events), ErrorCode::NO_SUCH_EVENT)?;
            check_parameters(&event.name, &event.parameters, found.iter().map(|it| it.requested))?;
            let Some(embed) = &event.embed else { return Ok(()) };
            embed.signals.iter().try_for_each(|signals| self.check_signals(signals))?;
            embed.events.iter().try_for_each(|events| self.check_events(events))
        })
    }

    fn check_signals(&self, signals: &Signals) -> Result<(), PackageError> {
        signals.iter().try_for_each(|signal| {
            let found = self.definitions(&signal.name.0, item!(signals), ErrorCode::NO_SUCH_SIGNAL)?;
            check_parameters(&signal.name, &signal.parameters, found.iter().map(|it| it.parameters))
        })
    }
}

/// An extension may add parameters and values to an item, so any of the `tables` may allow one.
fn check_parameters(
    item: &ItemName,
    given: &[Parameter],
    tables: impl ExactSizeIterator<Item = &'static [ParameterDefinition]> + Clone,
) -> Result<(), PackageError> {
    if tables.len() == 0 {
        return Ok(());
    }
    for parameter in given {
        let mut known = tables.clone().flatten().filter(|known| known.is_named(parameter)).peekable();
        let code =
            if known.peek().is_none() { ErrorCode::UNKNOWN_PARAMETER } else { ErrorCode::UNSUPPORTED_VALUE };
        if !known.any(|known| known.kind.accepts(&parameter.value)) {
            return Err(PackageError::in_parameter(item, parameter.name.clone(), code));
        }
    }
    match tables.flatten().find(|known| known.required && !given.iter().any(|it| known.is_named(it))) {
        Some(known) => Err(PackageError::in_parameter(
            item,
            Name::from_static(known.names[0]),
            ErrorCode::MISSING_PARAMETER,
        )),
        None => Ok(()),
    }
}
