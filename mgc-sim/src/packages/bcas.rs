//! `bcas`: basic CAS line signalling (H.248.25 clause 6).

use std::time::Duration;

use mgc_core::message::{Parameters, RequestedEvent, SignalType, Value};

use crate::gateway::schema::Place::TerminationState;
use crate::gateway::schema::{Event, Package, Param, Play, Property, Signal, Source, Type, word};
use crate::gateway::{Gateway, Index, Slot, Trunk};
use crate::names::bcas::{ANSWER, FAILURE, IDLE, SEIZE, SEIZE_ACK};
use crate::perception::LineState;

pub(super) const FAILURES: &[&str] = &["ULS", "LTO", "SME", "IDLTO"];

const IDLE_GUARD: Duration = Duration::from_secs(10);

/// In the order of [`LineState`]. The spelling is unconfirmed: the edition at hand translates the values.
const STATES: &[&str] = &["Idle", "Seize", "SeizeAck", "Answer"];

/// A line signal is a change of state, and completes at once (6.5.3).
macro_rules! line_signal {
    ($name:expr, $signal:ident) => {
        Signal::new(
            $name,
            SignalType::Brief,
            Play::Steps(|gateway, index, _, _| {
                gateway.send_line_signal(index, LineState::$signal);
                None
            }),
        )
    };
}

pub(super) static BCAS: Package = Package {
    properties: &[
        Property::new(
            "bcas/nels",
            TerminationState,
            Type::OneOf(STATES),
            Source::ReadOnly(|gateway, index| state(gateway[index].trunk().map(|trunk| trunk.near))),
        ),
        Property::new(
            "bcas/fels",
            TerminationState,
            Type::OneOf(STATES),
            Source::ReadOnly(|gateway, index| state(gateway[index].trunk().map(|trunk| trunk.far))),
        ),
    ],
    events: VERSION_1.events,
    signals: VERSION_1.signals,
    ..Package::new("bcas", 2)
};

pub(super) static VERSION_1: Package = Package {
    events: &[
        Event {
            armed: |gateway, index, _| {
                report_if(gateway, index, SEIZE, Trunk::is_calling);
            },
            ..Event::new(SEIZE)
        },
        Event { armed: |gateway, index, _| gateway.start_immediately(index), ..Event::new(SEIZE_ACK) },
        Event {
            armed: |gateway, index, _| {
                report_if(gateway, index, ANSWER, Trunk::is_answering);
            },
            ..Event::new(ANSWER)
        },
        Event {
            parameters: &[Param::optional("idlgt", Type::Boolean)],
            armed: await_idle,
            ..Event::new(IDLE)
        },
        Event::new(FAILURE),
    ],
    signals: &[
        line_signal!(SEIZE, Seize),
        line_signal!(SEIZE_ACK, SeizeAck),
        line_signal!(ANSWER, Answer),
        line_signal!(IDLE, Idle),
    ],
    ..Package::new("bcas", 1)
};

fn state(signal: Option<LineState>) -> Value {
    word(STATES[signal.unwrap_or_default() as usize])
}

fn report_if(gateway: &mut Gateway, index: Index, event: &'static str, holds: fn(&Trunk) -> bool) -> bool {
    let holds = gateway[index].trunk().is_some_and(holds);
    if holds {
        gateway.detect_state(index, event, Vec::new());
    }
    holds
}

fn await_idle(gateway: &mut Gateway, index: Index, event: &RequestedEvent) {
    let guarded = event.parameters.value("idlgt").and_then(Value::to_bool) == Some(true);
    if !report_if(gateway, index, IDLE, Trunk::is_far_idle) && guarded {
        gateway.start_timer(index, Slot::Event(IDLE), IDLE_GUARD, |gateway, index| {
            gateway.detect_line_failure(index, "IDLTO")
        });
    }
}
