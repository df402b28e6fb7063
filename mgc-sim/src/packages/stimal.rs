//! `stimal`: the hook of a stimulus line (H.248.34).
//!
//! Every name is UNCONFIRMED: the text of H.248.34 was not available. Only the events are simulated.

use mgc_core::message::{Parameter, Parameters};

use super::{Event, Package, Param, Type, parameter, word};
use crate::gateway::{ArmedEvent, Gateway, Index};

const STEADY: &str = "stimal/stedsig";
const PULSED: &str = "stimal/pulsedsig";
const OFF_HOOK: &str = "offHook";
const ON_HOOK: &str = "onHook";
const FLASH: &str = "registerRecall";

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

pub(crate) fn detect_hook(gateway: &mut Gateway, index: Index, off_hook: bool) {
    gateway.detect(index, STEADY, vec![parameter("sig", word(if off_hook { OFF_HOOK } else { ON_HOOK }))]);
}

pub(crate) fn detect_flash(gateway: &mut Gateway, index: Index) {
    gateway.detect(index, PULSED, vec![parameter("sig", word(FLASH))]);
}
