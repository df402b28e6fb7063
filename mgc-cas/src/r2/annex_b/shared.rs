//! What the two directions of Annex B share.

use mgc_core::message::{ObservedEvent, Parameter};

use crate::machine::milliseconds;
use crate::package::icasc::{Access, Echo, Language};
use crate::package::icascgen::{self, Direction, property};
use crate::r2::register::Fault;
use crate::r2::{R2, Tone};

/// The most digits that a number may have.
pub(super) const LONGEST: usize = 64;

/// The country code indicators. These tones are **unconfirmed**.
pub(super) const INDICATORS: [(Echo, u8); 3] =
    [(Echo::OutgoingRequired, 11), (Echo::NotRequired, 12), (Echo::OutgoingInserted, 14)];

/// The language and discriminating digits. These tones are **unconfirmed**.
pub(super) const LANGUAGES: [(Language, u8); 11] = {
    use Language::*;
    [
        (French, 1),
        (English, 2),
        (German, 3),
        (Russian, 4),
        (Spanish, 5),
        (I6, 6),
        (I7, 7),
        (I8, 8),
        (I9, 9),
        (Automatic, 10),
        (Test, 13),
    ]
};

pub(super) const ACCESS_CODES: [(Access, u8); 3] =
    [(Access::IncomingOperator, 11), (Access::DelayOperator, 12), (Access::TestEquipment, 13)];

/// The tone that one of these tables has for a value.
pub(super) fn tone_for<T: PartialEq>(table: &[(T, u8)], value: Option<T>) -> Option<Tone> {
    table.iter().find(|(other, _)| Some(other) == value.as_ref()).map(|(_, number)| Tone::of(*number))
}

pub(super) fn value_of<T: Copy>(table: &[(T, u8)], tone: Tone) -> Option<T> {
    table.iter().find(|(_, number)| *number == tone.number()).map(|(value, _)| *value)
}

pub(super) fn properties(r2: &R2, direction: Direction) -> Vec<Parameter> {
    let cycle = milliseconds(r2.cycle_timeout);
    let mut properties = vec![property::RegisterDirection::set(direction)];
    if direction == Direction::Outgoing {
        properties.extend([property::OutgoingKeepAlive::set(cycle), property::EndOfCycle::set(cycle)]);
    } else {
        properties
            .extend([property::IncomingKeepAlive::set(cycle), property::OpenLength::set(LONGEST as u32)]);
        properties.extend(r2.non_recognition.map(|time| property::NonRecognition::set(milliseconds(time))));
    }
    properties
}

pub(super) fn fault(event: &ObservedEvent) -> Option<Fault> {
    Some(match icascgen::observed::CasFailure::of(event)?.code() {
        Ok(icascgen::Failure::Timeout) => Fault::Timeout,
        _ => Fault::Sequence,
    })
}
