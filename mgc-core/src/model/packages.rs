//! What a gateway has said of its packages.

use std::fmt;
use std::sync::Arc;

use mgc_codec::message::{PackageVersion, TerminationId};
use serde::{Deserialize, Serialize};

use super::serial;

/// What the audits of a gateway's groups have shown since it last registered.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Packages {
    /// Those that any of its lines or circuits has. It is empty if the gateway would not say.
    pub present: Vec<PackageVersion>,
    /// Those that a group needs and does not have. The group is used all the same.
    pub missing: Vec<MissingPackage>,
}

/// Displays as `tgw lacks rbs, which a flow with winks needs`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MissingPackage {
    /// The gateway's name.
    pub gateway: Arc<str>,
    /// The first termination of the group.
    pub termination: TerminationId,
    // With a plain `&str`, serde would borrow from input that must then live for ever.
    /// The package's name.
    #[serde(deserialize_with = "serial::name")]
    pub package: &'static std::primitive::str,
    /// What of the group's configuration needs it.
    #[serde(deserialize_with = "serial::name")]
    pub needed_by: &'static std::primitive::str,
}

impl fmt::Display for MissingPackage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} lacks {}, which {} needs", self.gateway, self.package, self.needed_by)
    }
}
