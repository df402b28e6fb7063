//! `root`: properties of the whole gateway (H.248.1 E.2).

use crate::gateway::schema::Place::TerminationState;
use crate::gateway::schema::{Package, Property, Source, Type};
use crate::names::root::{CONTROLLER_PENDING_LIMIT, GATEWAY_PENDING_LIMIT};

const fn settable(name: &'static str, provisioned: Option<&'static str>) -> Property {
    Property::new(name, TerminationState, Type::UNSIGNED, Source::Settable(provisioned))
}

pub(super) static ROOT: Package = Package {
    properties: &[
        Property::new(
            "root/maxNumberOfContexts",
            TerminationState,
            Type::UNSIGNED,
            Source::ReadOnly(|gateway, _| gateway.config.max_contexts.into()),
        ),
        Property::new(
            "root/maxTerminationsPerContext",
            TerminationState,
            Type::UNSIGNED,
            Source::ReadOnly(|gateway, _| gateway.config.max_terminations_per_context.into()),
        ),
        settable("root/normalMGExecutionTime", Some("200")),
        settable("root/normalMGCExecutionTime", Some("200")),
        settable("root/MGProvisionalResponseTimerValue", Some("500")),
        settable("root/MGCProvisionalResponseTimerValue", Some("500")),
        settable(CONTROLLER_PENDING_LIMIT, None),
        settable(GATEWAY_PENDING_LIMIT, None),
    ],
    ..Package::new("root", 2)
};
