//! The gateway's own table of packages, and the look-up of items in it.
//!
//! To add a package, declare a [`Package`] in a file of its own, with its behaviour as hooks on its items,
//! and list it below for the terminations that realize it.

pub(crate) mod al;
pub(crate) mod bcas;
mod bcasaddr;
pub(crate) mod generic;
pub(crate) mod it;
mod item;
mod network;
mod parameter;
pub(crate) mod root;
pub(crate) mod tonedet;
mod tonegen;

use mgc_core::message::ErrorCode;

pub(crate) use item::{
    Event, Package, Place, Play, Property, Signal, Sound, Source, Statistic, Step, item_of,
};
pub(crate) use parameter::{Param, Type, check_parameters, parameter, word};

use crate::error::{Checked, refuse};

/// The packages that one kind of termination publishes (H.248.1 6.2.3).
#[derive(Clone, Copy)]
pub(crate) struct Realized(pub(crate) &'static [&'static Package]);

pub(crate) static ON_ROOT: Realized = Realized(&[&generic::G, &root::ROOT, &it::IT]);
pub(crate) static ON_LINE: Realized =
    Realized(&[&generic::G, &al::AL, &tonegen::CG, &tonegen::DG, &tonedet::DD, &network::NT, &network::TDMC]);
pub(crate) static ON_TRUNK: Realized = Realized(&[
    &generic::G,
    &bcas::BCAS,
    &bcasaddr::BCASADDR,
    &tonegen::CG,
    &tonegen::DG,
    &tonedet::DD,
    &tonedet::MFD,
    &network::NT,
    &network::TDMC,
]);
pub(crate) static ON_RTP: Realized =
    Realized(&[&generic::G, &tonegen::CG, &tonegen::DG, &network::NT, &network::RTP]);

/// An event, signal, property or statistic.
pub(crate) trait Item: Sized + 'static {
    /// The error when the gateway knows the package, but not on this termination.
    const UNEQUIPPED: ErrorCode;
    /// The error when the package has no such item.
    const MISSING: ErrorCode;

    /// `package/item`, under the package that defines it.
    fn name(&self) -> &'static str;
    fn defined_by(package: &Package) -> &'static [Self];
}

macro_rules! items {
    ($($type:ty: $field:ident, $unequipped:ident, $missing:ident;)*) => {$(
        impl Item for $type {
            const UNEQUIPPED: ErrorCode = ErrorCode::$unequipped;
            const MISSING: ErrorCode = ErrorCode::$missing;

            fn name(&self) -> &'static str {
                self.name
            }

            fn defined_by(package: &Package) -> &'static [Self] {
                package.$field
            }
        }
    )*};
}

items! {
    Event: events, CANNOT_DETECT_EVENT, NO_SUCH_EVENT;
    Signal: signals, CANNOT_GENERATE_SIGNAL, NO_SUCH_SIGNAL;
    Property: properties, UNKNOWN_PROPERTY, NO_SUCH_PROPERTY;
    Statistic: statistics, UNKNOWN_PACKAGE, NO_SUCH_STATISTIC;
}

impl Package {
    /// This package, then the one that it extends, and so on.
    fn lineage(&'static self) -> impl Iterator<Item = &'static Package> {
        std::iter::successors(Some(self), |package| package.extends)
    }

    /// Its own items and those that it inherits.
    pub(crate) fn items<T: Item>(&'static self) -> impl Iterator<Item = &'static T> {
        self.lineage().flat_map(T::defined_by)
    }
}

impl Realized {
    /// `unequipped` is the error for a package that the gateway has, but not on this termination.
    pub(crate) fn package(self, name: &str, unequipped: ErrorCode) -> Checked<&'static Package> {
        let is_named = |package: &&Package| package.name.eq_ignore_ascii_case(name);
        if let Some(package) = self.0.iter().copied().find(is_named) {
            return Ok(package);
        }
        let everywhere = [ON_ROOT, ON_LINE, ON_TRUNK, ON_RTP].into_iter().flat_map(|realized| realized.0);
        match everywhere.flat_map(|package| package.lineage()).find(is_named) {
            Some(_) => refuse(unequipped, format_args!("this termination does not realize {name}")),
            None => refuse(ErrorCode::UNKNOWN_PACKAGE, name),
        }
    }

    /// The item that `package/item` names, with the package that it was named under.
    pub(crate) fn find<T: Item>(self, name: &str) -> Checked<(&'static Package, &'static T)> {
        let (package, item) = name.split_once('/').unwrap_or((name, ""));
        let package = self.package(package, T::UNEQUIPPED)?;
        match package.items::<T>().find(|found| item_of(found.name()).eq_ignore_ascii_case(item)) {
            Some(found) => Ok((package, found)),
            None => refuse(T::MISSING, name),
        }
    }

    /// The items that `package/item`, `package/*` or `*/*` names.
    pub(crate) fn select<T: Item>(self, name: &str) -> Checked<Vec<(&'static Package, &'static T)>> {
        match name.split_once('/') {
            Some(("*", "*")) => Ok(self.all().collect()),
            Some((package, "*")) => {
                let package = self.package(package, T::UNEQUIPPED)?;
                Ok(package.items().map(|item| (package, item)).collect())
            }
            _ => Ok(vec![self.find(name)?]),
        }
    }

    /// Every item. An inherited one is listed under its base package if that is published too.
    pub(crate) fn all<T: Item>(self) -> impl Iterator<Item = (&'static Package, &'static T)> {
        self.0.iter().flat_map(move |&package| {
            let unpublished = move |base: &&Package| self.0.iter().all(|other| other.name != base.name);
            let owners = [package].into_iter().chain(package.lineage().skip(1).take_while(unpublished));
            owners.flat_map(T::defined_by).map(move |item| (package, item))
        })
    }
}
