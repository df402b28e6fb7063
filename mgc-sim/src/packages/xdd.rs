//! `xdd`: extended DTMF detection (H.248.16).
//!
//! The parameters are UNCONFIRMED: the text of H.248.16 was not available. `bc` and `xdd` have no effect.

use super::tonedet::DD;
use crate::config::Tones;
use crate::gateway::schema::{Event, Package, Param, Type};
use crate::names::xdd::COMPLETION;

pub(super) static XDD: Package = Package {
    extends: Some(&DD),
    events: &[Event {
        parameters: &[
            Param::optional("bc", Type::UNSIGNED),
            Param::optional("mp", Type::OneOf(&["base", "enhanced"])),
            Param::optional("xdd", Type::Boolean),
        ],
        collects: Some(|_, _, tones| tones == Tones::Dtmf),
        ..Event::new(COMPLETION)
    }],
    ..Package::new("xdd", 1)
};
