//! The register that the controller programs, behind `icascgen` (H.248.29 Annex B).

mod detecting;
pub(in crate::gateway) mod event_map;
mod generating;
mod signal_map;

use std::time::Duration;

pub(crate) use event_map::EventMap;
pub(crate) use signal_map::SignalMap;

use super::End;
use super::line::State;
use super::port::Cycle;
use crate::gateway::schema::{parameter, word};
use crate::gateway::{Gateway, Index, Slot};
use crate::names::icascgen;

/// `ikat`, `okat` or `oect`.
const CYCLE: Slot = Slot::Generic(0);
/// `T`, `S` or `L`.
const DIGIT: Slot = Slot::Generic(1);
/// A signal that is on the line is held against the events again, once the descriptors have settled.
const OFFER: Slot = Slot::Generic(2);

const KEEP_ALIVE: Duration = Duration::from_millis(300);
const END_OF_CYCLE: Duration = Duration::from_millis(80);

#[derive(Default)]
pub(super) struct Register {
    matcher: Option<Box<event_map::Matcher>>,
    generation: Option<Box<generating::Generation>>,
    /// A forward signal of this package waits for its reply.
    awaits_reply: bool,
}

impl Gateway {
    fn annex_b(&mut self, index: Index) -> Option<&mut Register> {
        self.r2(index).map(|r2| &mut r2.annex_b)
    }

    /// Whether the gateway is the outgoing end. `None` if there is no call, or `rsdir` contradicts the line.
    fn is_outgoing_register(&self, index: Index) -> Option<bool> {
        let line = &self[index].r2()?.line;
        let has_call = line.is_outgoing() || (line.is_incoming() && line.state != State::Seized);
        let direction = self[index].setting(icascgen::DIRECTION).and_then(|it| it.single());
        let agrees = direction.is_none_or(|it| it.as_str().eq_ignore_ascii_case("OG") == line.is_outgoing());
        (has_call && agrees).then(|| line.is_outgoing())
    }

    fn time_cycle(&mut self, index: Index, property: &str, provisioned: Duration) {
        let wait = self[index].milliseconds(property).unwrap_or(provisioned);
        self.start_timer(index, CYCLE, wait, |gateway, index| gateway.fail_generic(index, "TO"));
    }

    /// Sends a backward signal. A compelled one may last for `ikat`.
    fn reply_with(&mut self, index: Index, signal: u8) {
        if self.r2(index).is_some_and(|r2| r2.port(End::Gateway).owes_reply) {
            self.time_cycle(index, icascgen::INCOMING_KEEP_ALIVE, KEEP_ALIVE);
        }
        self.send_backward(index, End::Gateway, signal);
    }

    fn stop_cycle(&mut self, index: Index) {
        self.stop_timers(index, |slot| slot == CYCLE);
        self.stop_tone(index, End::Gateway);
        if let Some(register) = self.annex_b(index) {
            register.awaits_reply = false;
        }
    }

    /// Reports `icascgenf`, and gives up.
    fn fail_generic(&mut self, index: Index, code: &'static str) {
        self.detect(index, icascgen::FAILURE, vec![parameter("ec", word(code))]);
        self.fail_register_signals(index);
        self.stop_cycle(index);
        self.stop_matching(index);
    }

    pub(super) fn generic_cycle(&mut self, index: Index, cycle: Cycle) {
        match cycle {
            Cycle::Forward(_) => self.offer(index),
            Cycle::Backward(signal) => {
                if self.annex_b(index).is_some_and(|register| std::mem::take(&mut register.awaits_reply)) {
                    self.time_cycle(index, icascgen::END_OF_CYCLE, END_OF_CYCLE);
                }
                self.follow_signal_map(index, signal);
                self.offer(index);
            }
            Cycle::Finished => {
                self.stop_timers(index, |slot| slot == CYCLE);
                self.finish_backward(index);
            }
            Cycle::Started => self.forward_has_started(index),
        }
    }
}
