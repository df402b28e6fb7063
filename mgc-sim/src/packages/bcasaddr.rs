//! `bcasaddr`: addresses on CAS trunks (H.248.25 clause 7).

use std::time::Duration;

use mgc_core::message::{self, ErrorCode, Parameters, RequestedEvent, SignalType, Value};

use super::bcas;
use crate::config::Tones;
use crate::error::{Checked, refuse};
use crate::gateway::schema::{Event, Package, Param, Play, Signal, Step, Type, word};
use crate::gateway::{Gateway, Index, Termination, Wire};
use crate::names::bcasaddr::{ADDRESS, FAILURE};

/// The error codes that it adds to those of `bcas`.
pub(super) const FAILURES: &[&str] = &["RTO", "ADR"];

const CODING: Type = Type::OneOf(&["MF", "DTMF", "DP"]);
const PROVISIONED_DELAY_MILLISECONDS: u64 = 70;

pub(super) static BCASADDR: Package = Package {
    extends: Some(&bcas::VERSION_1),
    events: &[
        Event {
            parameters: &[Param::optional("ac", Type::List(&CODING))],
            collects: Some(collects),
            ..Event::new(ADDRESS)
        },
        Event::new(FAILURE),
    ],
    signals: &[Signal {
        parameters: &[
            Param::required("ds", Type::Symbols(Tones::Mf.symbols())),
            Param::optional("ad", Type::UNSIGNED),
            Param::optional("ac", CODING),
        ],
        check,
        ..Signal::new(ADDRESS, SignalType::Brief, Play::Steps(outpulse))
    }],
    ..Package::new("bcasaddr", 1)
};

fn coding(value: &Value) -> Option<Tones> {
    let codings = [("MF", Tones::Mf), ("DTMF", Tones::Dtmf), ("DP", Tones::Pulse)];
    codings.into_iter().find(|(name, _)| *value == word(name)).map(|(_, tones)| tones)
}

fn provisioned(termination: &Termination) -> Option<Tones> {
    termination.trunk().map(|trunk| trunk.kind.tones)
}

fn collects(termination: &Termination, event: &RequestedEvent, tones: Tones) -> bool {
    match event.parameters.named("ac") {
        Some(codings) => codings.values().iter().any(|value| coding(value) == Some(tones)),
        None => provisioned(termination) == Some(tones),
    }
}

fn address<'a>(termination: &Termination, signal: &'a message::Signal) -> Option<(&'a str, Tones)> {
    let tones = signal.parameters.value("ac").and_then(coding).or(provisioned(termination))?;
    Some((signal.parameters.value("ds")?.as_str(), tones))
}

fn check(termination: &Termination, signal: &message::Signal) -> Checked<()> {
    match address(termination, signal) {
        Some((digits, tones)) if !digits.is_empty() && digits.chars().all(|digit| tones.has(digit)) => Ok(()),
        _ => refuse(ErrorCode::UNSUPPORTED_VALUE, "ds is empty, or has a symbol that its coding lacks"),
    }
}

/// Step 0 is the address delay. Each later step is one symbol, which arrives when the step ends.
fn outpulse(gateway: &mut Gateway, index: Index, signal: &message::Signal, step: usize) -> Option<Step> {
    let (digits, tones) = address(&gateway[index], signal)?;
    let Some(next) = step.checked_sub(1) else {
        let delay = signal.parameters.value("ad").and_then(Value::to_integer);
        return Some(Step::silent(Duration::from_millis(delay.unwrap_or(PROVISIONED_DELAY_MILLISECONDS))));
    };
    let symbol = |at: usize| digits.as_bytes().get(at).map(|byte| char::from(byte.to_ascii_uppercase()));
    if let Some(sent) = next.checked_sub(1).and_then(symbol) {
        gateway.transmit(index, Wire::Digit { symbol: sent, tones, last: next == digits.len() });
    }
    symbol(next).map(|symbol| Step::silent(tones.time_of(symbol)))
}
