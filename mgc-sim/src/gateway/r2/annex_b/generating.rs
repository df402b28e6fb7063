//! The signals `gdi` and `mc1` to `mc15`, and their completion (B.1.5.4, B.1.7).

use std::time::Duration;

use mgc_core::message::{Completion, Parameters, Signal, Text};

use super::{CYCLE, KEEP_ALIVE, SignalMap};
use crate::gateway::detection::{Cause, Detected};
use crate::gateway::r2::{End, symbol};
use crate::gateway::schema::{parameter, word};
use crate::gateway::{Gateway, Index};
use crate::names::icascgen;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// The forward signal waits for the last cycle to end.
    Queued,
    Forward,
    Backward,
    /// It cannot be sent.
    Refused,
    /// The backward signal was not the expected one.
    Mismatched,
}

pub(super) struct Generation {
    map: SignalMap,
    node: usize,
    expected: u8,
    phase: Phase,
    /// `gss`
    sent: String,
    /// The backward signal that the map names before the queued forward one.
    named: Option<u8>,
}

impl Gateway {
    fn generation(&mut self, index: Index) -> Option<&mut Generation> {
        self.annex_b(index)?.generation.as_deref_mut()
    }

    /// Starts a signal map, or with its number a single combination. Returns whether it goes on.
    pub(crate) fn start_generating(&mut self, index: Index, signal: &Signal, single: Option<u8>) -> bool {
        let given = || SignalMap::parse(signal.parameters.value("gsm")?.as_str());
        let Some(map) = single.map(SignalMap::single).or_else(given) else { return false };
        let direction = self.is_outgoing_register(index);
        let Some(r2) = self.r2(index) else { return false };
        let can_reply = r2.port(End::Gateway).owes_reply || signal.parameters.value("er2t").is_some();
        let phase = match direction {
            _ if r2.annex_b.generation.is_some() => Phase::Refused,
            Some(true) => Phase::Queued,
            Some(false) if single.is_some() && can_reply => Phase::Backward,
            _ => Phase::Refused,
        };
        let (first, is_single) = (map.signal(0), map.is_last(0));
        let generation = Generation { map, node: 0, expected: 1, phase, sent: String::new(), named: None };
        r2.annex_b.generation = Some(Box::new(generation));
        match phase {
            Phase::Backward => self.reply_with(index, first),
            Phase::Queued if self.send_forward(index, End::Gateway, first) => {
                self.note_forward(index);
                return !is_single;
            }
            Phase::Queued => {}
            // The signal has to be playing before it can fail.
            _ => self.start_timer(index, CYCLE, Duration::ZERO, |it, index| it.fail_generic(index, "ERR")),
        }
        true
    }

    /// Returns whether the signal that has started is the last.
    fn note_forward(&mut self, index: Index) -> bool {
        let Some(register) = self.annex_b(index) else { return false };
        let Some(generation) = register.generation.as_mut().filter(|it| it.phase == Phase::Queued) else {
            return false;
        };
        generation.phase = Phase::Forward;
        generation.sent.extend(generation.named.take().into_iter().flat_map(|it| ['<', symbol(it), '>']));
        generation.sent.push(symbol(generation.map.signal(generation.node)));
        let is_last = generation.map.is_last(generation.node);
        register.awaits_reply = true;
        self.time_cycle(index, icascgen::OUTGOING_KEEP_ALIVE, KEEP_ALIVE);
        is_last
    }

    /// A map is complete as soon as its last signal starts (B.1.5.4.3).
    pub(super) fn forward_has_started(&mut self, index: Index) {
        if self.note_forward(index) {
            self.end_signal(index, icascgen::owns, Completion::TimeOut);
        }
    }

    pub(super) fn finish_backward(&mut self, index: Index) {
        if self.generation(index).is_some_and(|generation| generation.phase == Phase::Backward) {
            self.end_signal(index, icascgen::owns, Completion::TimeOut);
        }
    }

    pub(super) fn follow_signal_map(&mut self, index: Index, received: u8) {
        let Some(generation) = self.generation(index).filter(|it| it.phase == Phase::Forward) else { return };
        let Some((node, is_named)) = generation.map.follow(generation.node, generation.expected, received)
        else {
            generation.phase = Phase::Mismatched;
            if self[index].armed(icascgen::COMPLETION).is_none() {
                self.detect(index, icascgen::FAILURE, vec![parameter("ec", word("ERR"))]);
            }
            self.end_signal(index, icascgen::owns, Completion::InterruptedByEvent);
            return;
        };
        (generation.node, generation.expected, generation.phase) = (node, received, Phase::Queued);
        generation.named = is_named.then_some(received);
        let next = generation.map.signal(node);
        self.send_forward(index, End::Gateway, next);
    }

    /// A signal of this package has ended. `icascgen/sc` takes NotifyCompletion (B.1.2.3), except after an
    /// unexpected backward signal (B.1.5.4.3).
    pub(crate) fn end_generating(&mut self, index: Index, signal: &Signal, reason: Option<Completion>) {
        let Some(generation) = self.annex_b(index).and_then(|register| register.generation.take()) else {
            return;
        };
        let is_mismatch = generation.phase == Phase::Mismatched;
        if reason != Some(Completion::TimeOut) && !is_mismatch {
            self.stop_cycle(index);
        }
        let Some(reason) = reason.filter(|it| is_mismatch || signal.notify_completion.contains(it)) else {
            return;
        };
        let (method, cause) = match reason {
            Completion::TimeOut => ("NT", Cause::Occurrence),
            Completion::InterruptedByEvent => ("EV", Cause::Interruption),
            Completion::InterruptedBySignals => ("SD", Cause::Interruption),
            _ => ("NC", Cause::Interruption),
        };
        let (sent, reference) = match signal.parameters.value("gsm") {
            Some(map) => (generation.sent.as_str(), map.as_str()),
            None => (signal.name.as_str(), signal.name.as_str()),
        };
        let parameters = vec![
            parameter("gss", Text::lossy(sent)),
            parameter("Meth", word(method)),
            parameter("scref", Text::lossy(reference)),
        ];
        self.detected.push_back(Detected { index, name: icascgen::COMPLETION, parameters, cause });
    }
}
