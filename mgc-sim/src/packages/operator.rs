//! `oses` and `osext`: operator and emergency services (H.248.25 clauses 9 and 10).

use std::time::Duration;

use mgc_core::message::SignalType;

use crate::gateway::schema::{Event, Package, Play, Signal, Step};
use crate::gateway::{Gateway, Index, Wire};
use crate::perception::OperatorSignal;

const PROVISIONED_LENGTH: Duration = Duration::from_millis(500);

macro_rules! package {
    ($name:literal, $extends:expr, $($signal:ident)*) => {
        Package {
            extends: $extends,
            events: &[$(Event::new(OperatorSignal::$signal.item())),*],
            signals: &[$(Signal::new(
                OperatorSignal::$signal.item(),
                SignalType::Brief,
                Play::Steps(|gateway, index, _, step| send(gateway, index, OperatorSignal::$signal, step)),
            )),*],
            ..Package::new($name, 1)
        }
    };
}

pub(super) static OSES: Package = package!("oses", None, Ringback);
pub(super) static OSEXT: Package =
    package!("osext", Some(&OSES), Recall CoinCollect CoinReturn OperatorAttached OperatorReleased);

/// The far end recognizes a signal at its end, and so misses one that is cut short.
fn send(gateway: &mut Gateway, index: Index, signal: OperatorSignal, step: usize) -> Option<Step> {
    if step == 0 {
        return Some(Step::silent(PROVISIONED_LENGTH));
    }
    // A recall is an on-hook pulse, which takes a line that is off-hook (10.3.1).
    if signal != OperatorSignal::Recall || gateway[index].trunk()?.near.is_off_hook() {
        gateway.transmit(index, Wire::Operator(signal));
    }
    None
}
