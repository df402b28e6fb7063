//! `rbs`: pulses of robbed-bit signalling (H.248.25 clause 8).

use std::time::Duration;

use mgc_core::message::{self, Parameters, RequestedEvent, SignalType, Value};

use crate::gateway::schema::Place::TerminationState;
use crate::gateway::schema::{
    Event, Package, Param, Play, Property, Signal, Source, Step, Type, parameter, word,
};
use crate::gateway::{Gateway, Index, Pulse, Slot, WINK};
use crate::names::rbs::{FAILURE, LONGEST, SHORTEST, pulse_item};

const LENGTH: &str = "rbs/psgen";

const TIMEOUT: &[Param] = &[Param::required("psto", Type::UNSIGNED)];

pub(super) static RBS: Package = Package {
    properties: &[milliseconds(LENGTH, "200"), milliseconds(SHORTEST, "100"), milliseconds(LONGEST, "350")],
    events: &[
        Event { parameters: TIMEOUT, armed: await_pulse::<true>, ..Event::new(pulse_item(true)) },
        Event { parameters: TIMEOUT, armed: await_pulse::<false>, ..Event::new(pulse_item(false)) },
        Event::new(FAILURE),
    ],
    signals: &[
        Signal::new(pulse_item(true), SignalType::Brief, Play::Steps(pulse::<true>)),
        Signal::new(pulse_item(false), SignalType::Brief, Play::Steps(pulse::<false>)),
    ],
    ..Package::new("rbs", 1)
};

const fn milliseconds(name: &'static str, provisioned: &'static str) -> Property {
    Property::new(name, TerminationState, Type::UNSIGNED, Source::Settable(Some(provisioned)))
}

fn await_pulse<const OFF_HOOK: bool>(gateway: &mut Gateway, index: Index, event: &RequestedEvent) {
    if let Some(timeout @ 1..) = event.parameters.value("psto").and_then(Value::to_integer::<u64>) {
        gateway.start_timer(
            index,
            Slot::Event(pulse_item(OFF_HOOK)),
            Duration::from_millis(timeout),
            time_out,
        );
    }
}

fn time_out(gateway: &mut Gateway, index: Index) {
    gateway.detect(index, FAILURE, vec![parameter("ec", word("PSTO"))]);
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
