//! `stimal`: the hook of a stimulus line (H.248.34).
//!
//! Every name is UNCONFIRMED: the text of H.248.34 was not available. Only the events are simulated.

use mgc_core::message::{Parameter, Parameters};

use crate::gateway::ArmedEvent;
use crate::gateway::schema::{Event, Package, Param, Type};
use crate::names::stimal::{FLASH, OFF_HOOK, ON_HOOK, PULSED, STEADY};

pub(super) static STIMAL: Package = Package {
    events: &[
        Event {
            parameters: &[Param::optional("sig", Type::List(&Type::OneOf(&[OFF_HOOK, ON_HOOK])))],
            accepts: is_listed,
            ..Event::new(STEADY)
        },
        Event {
            parameters: &[Param::optional("sig", Type::List(&Type::OneOf(&[FLASH])))],
            ..Event::new(PULSED)
        },
    ],
    ..Package::new("stimal", 1)
};

fn is_listed(event: &ArmedEvent, observed: &[Parameter]) -> bool {
    let wanted = event.request.parameters.named("sig");
    wanted.is_none_or(|wanted| observed.value("sig").is_some_and(|seen| wanted.values().contains(seen)))
}
