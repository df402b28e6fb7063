//! `g`: the generic package (H.248.1 E.1).

use crate::gateway::schema::{Event, Package};
use crate::names::generic::SIGNAL_COMPLETION;

pub(super) static G: Package =
    Package { events: &[Event::new("g/cause"), Event::new(SIGNAL_COMPLETION)], ..Package::new("g", 1) };
