//! `icascgen`: register signalling that the controller programs (H.248.29 Annex B).

use mgc_core::message::{self, ErrorCode, Parameter, Parameters, RequestedEvent, SignalType};

use crate::error::{Checked, refuse};
use crate::gateway::schema::Place::TerminationState;
use crate::gateway::schema::{Event, Package, Param, Play, Property, Signal, Source, Step, Type, word};
use crate::gateway::{ArmedEvent, EventMap, Gateway, Index, Program, SignalMap, Termination};
use crate::names::icascgen::{
    COMPLETION, DIGITS, DIRECTION, END_OF_CYCLE, FAILURE, INCOMING_KEEP_ALIVE, NON_RECOGNITION, OPEN_LENGTH,
    OUTGOING_KEEP_ALIVE,
};

pub(super) const FAILURES: &[&str] = &["ERR", "NOL", "TO"];

const PULSED: &[Param] = &[Param::optional("er2t", Type::OneOf(&["PwP"]))];

macro_rules! package {
    ($($number:literal)*) => {
        Package {
            properties: PROPERTIES,
            events: &[
                $(Event::new(concat!("icascgen/mc", $number)),)*
                Event {
                    parameters: &[Param::optional("dem", Type::Text)],
                    compile: Some(|_, _, event, _| compile(event)),
                    ..Event::new(DIGITS)
                },
                Event {
                    parameters: &[Param::optional("scref", Type::Text)],
                    observe: copy_reference,
                    ..Event::new(COMPLETION)
                },
                Event::new(FAILURE),
            ],
            signals: &[
                $(Signal { parameters: PULSED, ..signal::<$number>(concat!("icascgen/mc", $number)) },)*
                Signal { parameters: &[Param::required("gsm", Type::Text)], check, ..signal::<0>(DIGITS) },
            ],
            ..Package::new("icascgen", 1)
        }
    };
}

pub(super) static ICASCGEN: Package = package!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);

const PROPERTIES: &[Property] = &[
    Property::new(OPEN_LENGTH, TerminationState, Type::UNSIGNED, Source::Settable(Some("32"))),
    Property::new(
        "icascgen/cmode",
        TerminationState,
        Type::OneOf(&["CO", "SC", "NC"]),
        Source::ReadOnly(|_, _| word("CO")),
    ),
    Property::new(DIRECTION, TerminationState, Type::OneOf(&["IC", "OG"]), Source::Settable(None)),
    milliseconds(NON_RECOGNITION, "300"),
    milliseconds(INCOMING_KEEP_ALIVE, "300"),
    milliseconds(OUTGOING_KEEP_ALIVE, "300"),
    milliseconds(END_OF_CYCLE, "80"),
];

const fn milliseconds(name: &'static str, default: &'static str) -> Property {
    Property::new(name, TerminationState, Type::Integer(1, u32::MAX as i64), Source::Settable(Some(default)))
}

/// Number 0 is the signal map.
const fn signal<const NUMBER: u8>(name: &'static str) -> Signal {
    let play = Play::Steps(|gateway: &mut Gateway, index: Index, signal, step| {
        let single = (NUMBER > 0).then_some(NUMBER);
        (step == 0 && gateway.start_generating(index, signal, single)).then_some(Step::OPEN)
    });
    Signal { ended: Gateway::end_generating, ..Signal::new(name, SignalType::Brief, play) }
}

fn compile(event: &RequestedEvent) -> Checked<Program> {
    match event.parameters.value("dem").map(|map| EventMap::parse(map.as_str())) {
        _ if event.digit_map.is_some() => refuse(ErrorCode::UNKNOWN_PARAMETER, "DigitMap"),
        Some(None) => refuse(ErrorCode::UNSUPPORTED_VALUE, "dem is not an event map of H.248.29 B.2.2"),
        map => Ok(Program::EventMap(map.flatten())),
    }
}

fn check(_: &Termination, signal: &message::Signal) -> Checked<()> {
    match signal.parameters.value("gsm").and_then(|map| SignalMap::parse(map.as_str())) {
        Some(_) => Ok(()),
        None => refuse(ErrorCode::UNSUPPORTED_VALUE, "gsm is not a signal map of H.248.29 B.2.1"),
    }
}

fn copy_reference(event: &ArmedEvent, observed: &mut [Parameter]) {
    let reference = observed.iter_mut().find(|parameter| parameter.name == "scref");
    if let Some((reference, given)) = reference.zip(event.request.parameters.named("scref")) {
        reference.value = given.clone();
    }
}
