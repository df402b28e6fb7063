//! `xdd`: extended DTMF detection (H.248.16).
//!
//! The parameters are UNCONFIRMED: the text of H.248.16 was not available. `bc` and `xdd` have no effect.

use mgc_core::message::Parameters;

use super::tonedet::DD;
use super::{Event, Package, Param, Type, word};
use crate::config::Tones;
use crate::gateway::Termination;

pub(crate) const COMPLETION: &str = "xdd/xce";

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

/// Whether the first full match completes the digit map, although a longer one could follow.
pub(crate) fn takes_shortest_match(termination: &Termination) -> bool {
    termination
        .armed(COMPLETION)
        .is_some_and(|it| it.request.parameters.value("mp") == Some(&word("enhanced")))
}
