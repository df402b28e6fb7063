//! `rbs`: pulses of robbed-bit signalling (H.248.25 clause 8).

use std::time::Duration;

use mgc_core::message::{self, Parameters, RequestedEvent, SignalType, Value};

use super::Place::TerminationState;
use super::{Event, Package, Param, Play, Property, Signal, Source, Step, Type, parameter, word};
use crate::gateway::{Gateway, Index, Pulse, Slot, WINK};

const LENGTH: &str = "rbs/psgen";
pub(crate) const SHORTEST: &str = "rbs/minpsdet";
pub(crate) const LONGEST: &str = "rbs/maxpsdet";
pub(super) const FAILURE: &str = "rbs/rbsfail";

const TIMEOUT: &[Param] = &[Param::required("psto", Type::UNSIGNED)];

pub(super) static RBS: Package = Package {
    properties: &[milliseconds(LENGTH, "200"), milliseconds(SHORTEST, "100"), milliseconds(LONGEST, "350")],
    events: &[
        Event { parameters: TIMEOUT, armed: await_pulse::<true>, ..Event::new(name(true)) },
        Event { parameters: TIMEOUT, armed: await_pulse::<false>, ..Event::new(name(false)) },
        Event::new(FAILURE),
    ],
    signals: &[
        Signal::new(name(true), SignalType::Brief, Play::Steps(pulse::<true>)),
        Signal::new(name(false), SignalType::Brief, Play::Steps(pulse::<false>)),
    ],
    ..Package::new("rbs", 1)
};

const fn milliseconds(name: &'static str, provisioned: &'static str) -> Property {
    Property::new(name, TerminationState, Type::UNSIGNED, Source::Settable(Some(provisioned)))
}

const fn name(off_hook: bool) -> &'static str {
    if off_hook { "rbs/psoff" } else { "rbs/pson" }
}

fn await_pulse<const OFF_HOOK: bool>(gateway: &mut Gateway, index: Index, event: &RequestedEvent) {
    if let Some(timeout @ 1..) = event.parameters.value("psto").and_then(Value::to_integer::<u64>) {
        gateway.start_timer(index, Slot::Event(name(OFF_HOOK)), Duration::from_millis(timeout), time_out);
    }
}

fn time_out(gateway: &mut Gateway, index: Index) {
    gateway.detect(index, FAILURE, vec![parameter("ec", word("PSTO"))]);
}

/// A pulse of a valid length has ended.
pub(crate) fn detect(gateway: &mut Gateway, index: Index, off_hook: bool) {
    gateway.stop_timers(index, |slot| slot == Slot::Event(name(off_hook)));
    gateway.detect(index, name(off_hook), Vec::new());
}

fn pulse<const OFF_HOOK: bool>(
    gateway: &mut Gateway,
    index: Index,
    _: &message::Signal,
    step: usize,
) -> Option<Step> {
    (step == 0).then(|| {
        let length = gateway[index].milliseconds(LENGTH).unwrap_or(WINK);
        gateway.send_pulse(index, Pulse { off_hook: OFF_HOOK, length });
        Step::silent(length)
    })
}
