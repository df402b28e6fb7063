//! What the two directions of Annex B share.

use mgc_core::message::{ObservedEvent, Parameter};

use crate::machine::milliseconds;
use crate::package::icasc::Echo;
use crate::package::icascgen::{self, Direction, property};
use crate::r2::R2;
use crate::r2::register::Fault;

/// The most digits that a number may have.
pub(super) const LONGEST: usize = 64;

/// The country code indicators. These tones are **unconfirmed**.
pub(super) const INDICATORS: [(Echo, u8); 3] =
    [(Echo::OutgoingRequired, 11), (Echo::NotRequired, 12), (Echo::OutgoingInserted, 14)];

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
