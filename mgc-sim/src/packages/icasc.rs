//! `icasc`, `icasco` and `icasce`: register signalling that the gateway runs by itself (H.248.29 Annex A).

use mgc_core::message::{self, ErrorCode, Parameters, SignalType};

use crate::error::{Checked, refuse};
use crate::gateway::schema::Place::TerminationState;
use crate::gateway::schema::{Event, Package, Param, Play, Property, Signal, Source, Step, Type};
use crate::gateway::{Program, Termination, values};
use crate::names::icasc::{
    ADDRESSES, BACK, BACKWARD_REQUEST, CALLING_LENGTH, CONGESTION, FAILURE, KEEP_ALIVE, STATUS,
};

pub(super) const FAILURES: &[&str] = &["RTO", "ADR", "ERR", "INC", "CSKT", "SME"];

const DIGITS: &str = "0123456789";
const LOCATION: Type = Type::OneOf(values::LOCATION.words);

/// `di` is checked apart: a delta, and an address that is only kept active, can do without it.
const fn address_parameters(called: &'static str) -> [Param; 9] {
    [
        Param::optional("di", Type::Symbols(called)),
        Param::optional("si", Type::Symbols(DIGITS)),
        Param::optional("sc1", Type::OneOf(values::CATEGORY.words)),
        Param::optional("es", Type::OneOf(values::ECHO.words)),
        Param::optional("cc", Type::Symbols(DIGITS)),
        Param::optional("disc", Type::OneOf(values::LANGUAGE.words)),
        Param::optional("noc", Type::OneOf(values::SATELLITE.words)),
        Param::optional("ai", Type::OneOf(values::ACCESS.words)),
        Param::optional("sc2", Type::OneOf(values::CATEGORY.words)),
    ]
}

const EN_BLOC: &[Param] = &address_parameters(DIGITS);
const OVERLAP: &[Param] = &address_parameters("0123456789F");

pub(super) static ICASC: Package = Package {
    properties: &[
        Property::new(CALLING_LENGTH, TerminationState, Type::UNSIGNED, Source::Settable(Some("0"))),
        // A.1.1.2 has it read-only, and A.3.5.2 sets it.
        Property::new(KEEP_ALIVE, TerminationState, Type::UNSIGNED, Source::Settable(Some("10000"))),
    ],
    events: &[address_event(ADDRESSES[0]), Event::new(FAILURE), Event::new(STATUS), Event::new(CONGESTION)],
    signals: &[
        address_signal::<false>(),
        Signal {
            parameters: &[Param::required("lsts", Type::OneOf(values::STATUS.words))],
            ..outcome(STATUS)
        },
        // A.1.3.3.1.1 misprints `loc` as `oc`.
        Signal {
            parameters: &[Param::optional("loc", LOCATION), Param::optional("oc", LOCATION)],
            ..outcome(CONGESTION)
        },
    ],
    ..Package::new("icasc", 1)
};

pub(super) static ICASCO: Package = Package {
    extends: Some(&ICASC),
    events: &[
        Event { parameters: &[Param::optional("seq", Type::Text)], ..address_event(ADDRESSES[1]) },
        Event::new(BACKWARD_REQUEST),
    ],
    signals: &[
        address_signal::<true>(),
        Signal {
            parameters: OVERLAP,
            check: |_, signal| check_end(signal),
            ..Signal::new(
                "icasco/delta",
                SignalType::Brief,
                Play::Steps(|gateway, index, signal, _| {
                    gateway.add_to_address(index, signal);
                    None
                }),
            )
        },
    ],
    ..Package::new("icasco", 1)
};

pub(super) static ICASCE: Package = Package {
    extends: Some(&ICASCO),
    signals: &[Signal {
        parameters: &[Param::required("sig", Type::OneOf(values::BACK.words))],
        ..compelled(
            BACK,
            Play::Steps(|gateway, index, signal, step| {
                (step == 0 && gateway.start_back(index, signal)).then_some(Step::OPEN)
            }),
        )
    }],
    ..Package::new("icasce", 1)
};

const fn address_event(name: &'static str) -> Event {
    Event {
        compile: Some(|gateway, index, event, defined| {
            gateway.compile_sequence(index, event, defined).map(Program::Sequence)
        }),
        ..Event::new(name)
    }
}

/// A signal that lasts as long as the far end takes.
const fn compelled(name: &'static str, play: Play) -> Signal {
    Signal {
        ended: |gateway, index, _, reason| gateway.end_register_signal(index, reason),
        ..Signal::new(name, SignalType::TimeOut, play)
    }
}

const fn outcome(name: &'static str) -> Signal {
    compelled(
        name,
        Play::Steps(|gateway, index, signal, step| {
            (step == 0 && gateway.start_outcome(index, signal)).then_some(Step::OPEN)
        }),
    )
}

const fn address_signal<const IS_OVERLAP: bool>() -> Signal {
    let play = Play::Steps(|gateway, index, signal, step| {
        (step == 0).then(|| {
            gateway.start_address(index, signal, IS_OVERLAP);
            Step::OPEN
        })
    });
    Signal {
        parameters: if IS_OVERLAP { OVERLAP } else { EN_BLOC },
        check: check_address,
        ..compelled(ADDRESSES[IS_OVERLAP as usize], play)
    }
}

fn check_address(_: &Termination, signal: &message::Signal) -> Checked<()> {
    if signal.parameters.value("di").is_none() && !signal.keep_active {
        return refuse(ErrorCode::MISSING_PARAMETER, "di");
    }
    check_end(signal)
}

fn check_end(signal: &message::Signal) -> Checked<()> {
    let digits = signal.parameters.value("di").map_or("", |digits| digits.as_str());
    if digits.find(['F', 'f']).is_some_and(|end| end + 1 < digits.len()) {
        return refuse(ErrorCode::UNSUPPORTED_VALUE, "nothing can follow F in di");
    }
    Ok(())
}
