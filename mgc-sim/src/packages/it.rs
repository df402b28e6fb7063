//! `it`: the inactivity timer (H.248.14). It follows other implementations, not the Recommendation's text.

use crate::gateway::schema::{Event, Package, Param, Type};
use crate::names::it::TIMEOUT;

pub(super) static IT: Package = Package {
    events: &[Event {
        parameters: &[Param::optional("mit", Type::Integer(0, 65_535))],
        armed: |gateway, _, _| gateway.restart_inactivity_timer(),
        ..Event::new(TIMEOUT)
    }],
    ..Package::new("it", 1)
};
