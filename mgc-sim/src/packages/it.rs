//! `it`: the inactivity timer (H.248.14). It follows other implementations, not the Recommendation's text.

use std::time::Duration;

use mgc_core::message::Parameters;

use super::{Event, Package, Param, Type};
use crate::gateway::{Gateway, Index, Slot};

const TIMEOUT: &str = "it/ito";
/// In the unit of `mit`, 10 ms.
const PROVISIONED: u64 = 6000;

pub(super) static IT: Package = Package {
    events: &[Event {
        parameters: &[Param::optional("mit", Type::Integer(0, 65_535))],
        armed: |gateway, _, _| restart(gateway),
        ..Event::new(TIMEOUT)
    }],
    ..Package::new("it", 1)
};

/// Any message from the controller starts the timer again.
pub(crate) fn restart(gateway: &mut Gateway) {
    let Some(event) = gateway[Index::ROOT].armed(TIMEOUT) else { return };
    let mit = event.request.parameters.value("mit").and_then(|mit| mit.to_integer()).unwrap_or(PROVISIONED);
    if mit > 0 {
        gateway.start_timer(
            Index::ROOT,
            Slot::Event(TIMEOUT),
            Duration::from_millis(mit * 10),
            |gateway, root| {
                gateway.detect(root, TIMEOUT, Vec::new());
            },
        );
    }
}
