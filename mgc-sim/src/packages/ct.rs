//! `ct`: the continuity test, by loopback (H.248.1 E.10).

use std::time::Duration;

use mgc_core::message::{self, SignalType};

use crate::gateway::schema::{Event, Package, Play, Signal, Sound, Step, duration_of, parameter, word};
use crate::gateway::{Gateway, Index, Wire};
use crate::perception::Tone;

const COMPLETION: &str = "ct/cmp";
const TIMEOUT: Duration = Duration::from_secs(2);
/// How often the gateway listens for its tone.
const RECOGNITION: Duration = Duration::from_millis(50);

pub(super) static CT: Package = Package {
    events: &[Event::new(COMPLETION)],
    signals: &[
        Signal::new("ct/ct", SignalType::TimeOut, Play::Steps(test)),
        Signal {
            ended: |gateway, index, _, _| gateway.transmit(index, Wire::Loop(false)),
            ..Signal::new("ct/rsp", SignalType::OnOff, Play::Steps(respond))
        },
    ],
    ..Package::new("ct", 1)
};

fn test(gateway: &mut Gateway, index: Index, signal: &message::Signal, step: usize) -> Option<Step> {
    let has_returned = step > 0 && gateway[index].trunk().is_some_and(|trunk| trunk.far_end_loops);
    let left = duration_of(signal).unwrap_or(TIMEOUT).saturating_sub(RECOGNITION * step as u32);
    if !has_returned && !left.is_zero() {
        return Some(Step { lasts: Some(left.min(RECOGNITION)), sound: Some(Sound::Tone(Tone::Continuity)) });
    }
    let result = if has_returned { "success" } else { "failure" };
    gateway.detect(index, COMPLETION, vec![parameter("res", word(result))]);
    None
}

fn respond(gateway: &mut Gateway, index: Index, signal: &message::Signal, step: usize) -> Option<Step> {
    (step == 0).then(|| {
        gateway.transmit(index, Wire::Loop(true));
        Step::steady(Sound::Loop, Duration::MAX, SignalType::OnOff, signal)
    })
}
