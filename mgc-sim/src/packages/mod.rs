//! The gateway's own table of packages.
//!
//! To add a package, declare a [`Package`] in a file of its own, with its behaviour as hooks on its items,
//! and list it in the catalogue for the terminations that realize it.

pub(crate) mod al;
mod alert;
pub(crate) mod amet;
mod andisp;
pub(crate) mod bcas;
pub(crate) mod bcasaddr;
mod catalogue;
pub(crate) mod generic;
pub(crate) mod icas;
pub(crate) mod icasc;
pub(crate) mod icascgen;
pub(crate) mod it;
mod item;
pub(crate) mod mgcinfo;
mod network;
mod operator;
mod parameter;
pub(crate) mod rbs;
pub(crate) mod root;
pub(crate) mod stimal;
pub(crate) mod tonedet;
mod tonegen;
mod xal;
pub(crate) mod xdd;

use mgc_core::message::ErrorCode;

pub(crate) use catalogue::{Catalogue, Class, Realized};
pub(crate) use item::{
    Event, Package, Place, Play, Property, Signal, Sound, Source, Statistic, Step, duration_of, goes, item_of,
};
pub(crate) use parameter::{Param, Type, check_parameters, integer, parameter, word};

use crate::gateway::{Gateway, Index};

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
    fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// This package, then the one that it extends, and so on.
    fn lineage(&'static self) -> impl Iterator<Item = &'static Package> {
        std::iter::successors(Some(self), |package| package.extends)
    }

    /// Its own items, and those that it inherits and does not define anew.
    pub(crate) fn items<T: Item>(&'static self) -> impl Iterator<Item = &'static T> {
        let all = || self.lineage().flat_map(T::defined_by);
        let is_first =
            move |at, item: &T| all().take(at).all(|it| item_of(it.name()) != item_of(item.name()));
        all().enumerate().filter(move |(at, item)| is_first(*at, item)).map(|(_, item)| item)
    }
}

/// Raises the failure events that have this error code. Returns whether there is one.
pub(crate) fn inject_failure(gateway: &mut Gateway, index: Index, code: &str) -> bool {
    let events = [
        (bcas::FAILURES, None),
        (bcasaddr::FAILURES, Some(bcasaddr::FAILURE)),
        (&["PSTO"], Some(rbs::FAILURE)),
        (icasc::FAILURES, Some(icasc::FAILURE)),
        (icascgen::FAILURES, Some(icascgen::FAILURE)),
    ];
    let mut is_known = false;
    for (codes, event) in events {
        let Some(code) = codes.iter().find(|known| known.eq_ignore_ascii_case(code)) else { continue };
        is_known = true;
        match event {
            Some(event) => gateway.detect(index, event, vec![parameter("ec", word(code))]),
            None => bcas::fail(gateway, index, code),
        }
    }
    is_known
}
