//! `ctyp` and `ipfax`: the tones of faxes and modems, and fax over IP (H.248.2). No property has an effect.

use crate::gateway::schema::Place::TerminationState;
use crate::gateway::schema::{Event, Package, Property, Source, Type};
use crate::names::{ctyp, ipfax};

const CALL_TYPES: Type = Type::List(&Type::OneOf(&["FAX", "TEXT", "DATA"]));
const STATES: Type = Type::OneOf(&[
    "Idle",
    "Prepare",
    "Negotiating",
    "TrainR",
    "TrainT",
    "Connected",
    "EOP",
    "ProcInterrupt",
    "Disconnect",
]);

pub(super) static CTYP: Package = Package {
    properties: &[Property::new("ctyp/calltyp", TerminationState, CALL_TYPES, Source::Settable(None))],
    events: &[Event::new(ctyp::TONE)],
    ..Package::new("ctyp", 1)
};

pub(super) static IPFAX: Package = Package {
    properties: &[Property::new("ipfax/faxstate", TerminationState, STATES, Source::Settable(None))],
    events: &[Event::new(ipfax::CHANGE)],
    ..Package::new("ipfax", 1)
};
