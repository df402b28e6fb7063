//! The packages of one gateway, and the look-up of items in them.

use mgc_core::message::{ErrorCode, ItemName};

use super::{Event, Item, Package, Property, Source, item_of};
use crate::error::{Checked, refuse};
use crate::names::icasc;

/// The kinds of termination that differ in their packages.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Class {
    Root,
    Line,
    Trunk,
    R2,
    Bearer,
    Rtp,
}

pub(crate) struct Catalogue {
    pub(crate) realized: Vec<Vec<&'static Package>>,
    pub(crate) omitted: Vec<String>,
    /// The names of items in the table, and on the wire.
    pub(crate) renamed: Vec<(&'static str, ItemName)>,
    pub(crate) is_cskt_read_only: bool,
    /// The events that lines cannot detect, because they report the same in another package.
    pub(crate) superseded: Vec<&'static str>,
    /// The events of `dd`, `mfd` and `icascgen`, which start with one for each tone.
    pub(crate) dtmf: &'static [Event],
    pub(crate) mf: &'static [Event],
    pub(crate) combinations: &'static [Event],
}

impl Catalogue {
    pub(crate) fn on(&self, class: Class) -> Realized<'_> {
        let superseded = if matches!(class, Class::Line) { &self.superseded[..] } else { &[] };
        Realized { published: &self.realized[class as usize], superseded, catalogue: self }
    }

    fn has(&self, name: &str) -> bool {
        self.omitted.iter().all(|other| !other.eq_ignore_ascii_case(name))
            && self.realized.iter().flatten().flat_map(|package| package.lineage()).any(|it| it.is(name))
    }
}

/// The packages that one kind of termination publishes (H.248.1 6.2.3).
#[derive(Clone, Copy)]
pub(crate) struct Realized<'a> {
    pub(crate) published: &'a [&'static Package],
    superseded: &'a [&'static str],
    catalogue: &'a Catalogue,
}

impl Realized<'_> {
    /// `unequipped` is the error for a package that the gateway has, but not on this termination.
    pub(crate) fn package(self, name: &str, unequipped: ErrorCode) -> Checked<&'static Package> {
        match self.published.iter().find(|package| package.is(name)) {
            Some(package) => Ok(package),
            None if self.catalogue.has(name) => {
                refuse(unequipped, format_args!("this termination does not realize {name}"))
            }
            None => refuse(ErrorCode::UNKNOWN_PACKAGE, name),
        }
    }

    /// The item that `package/item` names, with the package that it was named under.
    pub(crate) fn find<T: Item>(self, name: &str) -> Checked<(&'static Package, &'static T)> {
        let renamed = self.catalogue.renamed.iter().find(|(_, new)| new.as_str().eq_ignore_ascii_case(name));
        let (package, item) = renamed.map_or(name, |(old, _)| old).split_once('/').unwrap_or((name, ""));
        let package = self.package(package, T::UNEQUIPPED)?;
        let mut items = package.lineage().flat_map(T::defined_by);
        match items.find(|found| item_of(found.name()).eq_ignore_ascii_case(item)) {
            Some(found) if !self.is_equipped(found) => refuse(T::UNEQUIPPED, name),
            Some(found) if renamed.is_some() || self.new_name(found.name()).is_none() => Ok((package, found)),
            _ => refuse(T::MISSING, name),
        }
    }

    fn is_equipped(self, item: &impl Item) -> bool {
        !self.superseded.contains(&item.name())
    }

    fn new_name(self, item: &str) -> Option<ItemName> {
        self.catalogue.renamed.iter().find(|(old, _)| *old == item).map(|(_, new)| new.clone())
    }

    /// The name of an event or signal on the wire, under this package.
    pub(crate) fn qualify(self, package: &Package, item: &'static str) -> ItemName {
        self.new_name(item).unwrap_or_else(|| package.qualify(item))
    }

    pub(crate) fn is_read_only(self, property: &Property) -> bool {
        matches!(property.source, Source::ReadOnly(_))
            || (self.catalogue.is_cskt_read_only && property.name == icasc::KEEP_ALIVE)
    }

    /// The items that `package/item`, `package/*` or `*/*` names.
    pub(crate) fn select<T: Item>(self, name: &str) -> Checked<Vec<(&'static Package, &'static T)>> {
        match name.split_once('/') {
            Some(("*", "*")) => Ok(self.all().collect()),
            Some((package, "*")) => {
                let package = self.package(package, T::UNEQUIPPED)?;
                let (items, lacking): (Vec<&T>, Vec<&T>) =
                    package.items::<T>().partition(|it| self.is_equipped(*it));
                if items.is_empty() && !lacking.is_empty() {
                    return refuse(T::UNEQUIPPED, name);
                }
                Ok(items.into_iter().map(|item| (package, item)).collect())
            }
            _ => Ok(vec![self.find(name)?]),
        }
    }

    /// Every item. An inherited one is listed under its base package if that is published too.
    pub(crate) fn all<T: Item>(self) -> impl Iterator<Item = (&'static Package, &'static T)> {
        self.published.iter().flat_map(move |&package| {
            let unpublished = move |base: &&Package| self.published.iter().all(|it| it.name != base.name);
            let owners = [package].into_iter().chain(package.lineage().skip(1).take_while(unpublished));
            owners
                .flat_map(T::defined_by)
                .filter(move |it| self.is_equipped(*it))
                .map(move |item| (package, item))
        })
    }
}
