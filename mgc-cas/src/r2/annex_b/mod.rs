//! Registers that the controller runs (H.248.29 Annex B).
//!
//! [`sender`] and [`receiver`] are whole registers that work tone by tone. A map is what one of them would do
//! on the replies that can be foreseen, and the string that the gateway reports is played back through the
//! same register. So the three paces differ only in how far ahead a map looks.

mod collecting;
mod dialling;
mod receiver;
mod sender;

use mgc_core::message::{ObservedEvent, Parameter};

pub(super) use self::collecting::Collecting;
pub(super) use self::dialling::Dialling;
use super::R2;
use super::register::Fault;
use crate::machine::milliseconds;
use crate::package::icasc::Echo;
use crate::package::icascgen::{self, Direction, property};

/// The country code indicators. These tones are **unconfirmed**.
const INDICATORS: [(Echo, u8); 3] =
    [(Echo::OutgoingRequired, 11), (Echo::NotRequired, 12), (Echo::OutgoingInserted, 14)];

fn properties(r2: &R2, direction: Direction) -> Vec<Parameter> {
    let cycle = milliseconds(r2.cycle_timeout);
    let mut properties = vec![property::RegisterDirection::set(direction)];
    if direction == Direction::Outgoing {
        properties.extend([property::OutgoingKeepAlive::set(cycle), property::EndOfCycle::set(cycle)]);
    } else {
        properties.extend([
            property::IncomingKeepAlive::set(cycle),
            property::OpenLength::set(receiver::LONGEST as u32),
        ]);
        properties.extend(r2.non_recognition.map(|time| property::NonRecognition::set(milliseconds(time))));
    }
    properties
}

fn fault(event: &ObservedEvent) -> Option<Fault> {
    Some(match icascgen::observed::CasFailure::of(event)?.code() {
        Ok(icascgen::Failure::Timeout) => Fault::Timeout,
        _ => Fault::Sequence,
    })
}
