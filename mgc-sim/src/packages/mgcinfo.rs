//! `MGCInfo`: a block of data that the controller leaves on a termination (H.248.45).

use crate::gateway::schema::Place::LocalControl;
use crate::gateway::schema::{Package, Property, Source, Type};
use crate::names::mgcinfo::DATA_BLOCK;

pub(super) static MGCINFO: Package = Package {
    properties: &[Property::new(DATA_BLOCK, LocalControl, Type::Octets, Source::Settable(Some("")))],
    ..Package::new("MGCInfo", 1)
};
