//! `icas` and `casblk`: R2 line signals and blocking (H.248.28).
//!
//! The names of their items are UNCONFIRMED: the text of H.248.28 was not available.

use mgc_core::message::SignalType;

use super::bcas;
use crate::gateway::schema::{Event, Package, Play, Signal};
use crate::gateway::{Gateway, Index, LineSignal};

macro_rules! package {
    ($name:literal, $version:literal, $extends:expr, $($signal:ident)*) => {
        Package {
            extends: $extends,
            events: &[$(Event {
                armed: |gateway, index, _| report_state(gateway, index, LineSignal::$signal),
                ..Event::new(LineSignal::$signal.item())
            }),*],
            signals: &[$(Signal::new(
                LineSignal::$signal.item(),
                SignalType::Brief,
                Play::Steps(|gateway, index, _, _| {
                    gateway.send_r2_signal(index, LineSignal::$signal);
                    None
                }),
            )),*],
            ..Package::new($name, $version)
        }
    };
}

pub(super) static ICAS: Package = package!("icas", 2, Some(&bcas::BCAS), ClearForward ClearBack ReleaseGuard);
pub(super) static CASBLK: Package = package!("casblk", 1, None, Block Unblock);
/// Stands for a vendor's package, since no standard item is known.
pub(super) static SIMR2: Package = package!("simr2", 1, None, ForcedRelease);

fn report_state(gateway: &mut Gateway, index: Index, signal: LineSignal) {
    if gateway[index].r2().is_some_and(|r2| r2.line.holds(signal)) {
        gateway.detect_state(index, signal.item(), Vec::new());
    }
}
