//! `g`: the generic package (H.248.1 E.1).

use super::{Event, Package};

pub(crate) const SIGNAL_COMPLETION: &str = "g/sc";

pub(super) static G: Package =
    Package { events: &[Event::new("g/cause"), Event::new(SIGNAL_COMPLETION)], ..Package::new("g", 1) };
