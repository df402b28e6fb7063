//! The form of a package: its items, their parameters, and the hooks that the gateway calls.

mod catalogue;
mod item;
mod parameter;

use mgc_core::message::ErrorCode;

pub(crate) use catalogue::{Catalogue, Class, Realized};
pub(crate) use item::{
    Event, Package, Place, Play, Property, Signal, Sound, Source, Statistic, Step, duration_of, goes, item_of,
};
pub(crate) use parameter::{Param, Type, check_parameters, integer, parameter, word};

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
    pub(crate) fn is(&self, name: &str) -> bool {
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
