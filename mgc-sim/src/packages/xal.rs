//! `xal`: answer supervision and network disconnect (H.248.26 clause 5).

use std::time::Duration;

use mgc_core::message::{self, SignalType};

use super::al::AL;
use crate::gateway::schema::{Package, Play, Signal, Sound, Step};
use crate::gateway::{Gateway, Index};

/// How long the feed is removed.
const DISCONNECT: Duration = Duration::from_millis(500);

pub(super) static XAL: Package = Package {
    extends: Some(&AL),
    signals: &[
        Signal::new("xal/las", SignalType::OnOff, Play::Steady(Sound::Reversal, Duration::MAX)),
        Signal::new("xal/nd", SignalType::Brief, Play::Steps(disconnect)),
    ],
    ..Package::new("xal", 1)
};

/// A phone recognizes the break at its end, and so misses one that is cut short.
fn disconnect(gateway: &mut Gateway, index: Index, _: &message::Signal, step: usize) -> Option<Step> {
    if step == 0 {
        return Some(Step::silent(DISCONNECT));
    }
    gateway.deliver_disconnect(index);
    None
}
