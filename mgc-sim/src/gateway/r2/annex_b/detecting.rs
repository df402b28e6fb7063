//! The events `gdi` and `mc1` to `mc15` (B.1.5.3, B.1.5.4.2).

use std::time::Duration;

use mgc_core::message::Text;

use super::event_map::{Matcher, Verdict};
use super::{DIGIT, OFFER};
use crate::gateway::armed::Program;
use crate::gateway::r2::{End, symbol};
use crate::gateway::schema::{parameter, word};
use crate::gateway::{Gateway, Index};
use crate::names::icascgen;

const PROVISIONED_OPEN_LENGTH: usize = 32;

impl Gateway {
    pub(in crate::gateway::r2) fn rearm_event_map(&mut self, index: Index) {
        let is_incoming = self.is_outgoing_register(index) == Some(false);
        let event = self[index].armed(icascgen::DIGITS);
        let is_cancelled = event.is_none();
        let matcher = match event.and_then(|event| event.program.as_ref()) {
            Some(Program::EventMap(Some(map))) if is_incoming => Some(Box::new(Matcher::new(map.clone()))),
            _ => None,
        };
        let Some(r2) = self.r2(index) else { return };
        let was_matching = std::mem::replace(&mut r2.annex_b.matcher, matcher).is_some();
        let has_fresh = r2.port(End::Gateway).fresh.is_some();
        if was_matching && is_cancelled && r2.annex_b.generation.is_none() {
            self.stop_cycle(index);
        }
        self.await_forward(index);
        if has_fresh {
            self.start_timer(index, OFFER, Duration::ZERO, Self::offer);
        }
    }

    fn await_forward(&mut self, index: Index) {
        let Some(wait) = self.annex_b(index).and_then(|register| register.matcher.as_ref()?.wait()) else {
            return self.stop_timers(index, |slot| slot == DIGIT);
        };
        self.start_timer(index, DIGIT, wait, |gateway, index| {
            if let Some(verdict) = gateway.annex_b(index).and_then(|it| Some(it.matcher.as_mut()?.expire())) {
                gateway.carry_out(index, verdict);
            }
        });
    }

    pub(super) fn stop_matching(&mut self, index: Index) -> Option<Box<Matcher>> {
        self.stop_timers(index, |slot| slot == DIGIT);
        self.annex_b(index)?.matcher.take()
    }

    /// Gives the signal that is on the line to the map, or else to an event. If neither takes it, it waits.
    pub(super) fn offer(&mut self, index: Index) {
        let Some(is_outgoing) = self.is_outgoing_register(index) else { return };
        let Some(signal) = self.r2(index).and_then(|r2| r2.port(End::Gateway).fresh) else { return };
        let donl = self[index].setting(icascgen::OPEN_LENGTH).and_then(|it| it.single()?.to_integer());
        let longest =
            Some(donl.unwrap_or(PROVISIONED_OPEN_LENGTH)).filter(|it| *it > 0).unwrap_or(usize::MAX);
        let event = usize::from(signal).checked_sub(1).and_then(|at| self.catalogue.combinations.get(at));
        let single = event.map(|event| event.name).filter(|name| self[index].armed(name).is_some());
        let reports_each = self[index]
            .armed(icascgen::DIGITS)
            .is_some_and(|event| is_outgoing || matches!(event.program, Some(Program::EventMap(None))));
        let Some(r2) = self.r2(index) else { return };
        let verdict = r2.annex_b.matcher.as_mut().map(|matcher| matcher.push(signal, longest));
        match verdict {
            Some(Verdict::Unmatched(_)) => {}
            None if single.is_none() && !reports_each => return,
            _ => r2.port(End::Gateway).fresh = None,
        }
        match (verdict, single) {
            (Some(verdict), _) => self.carry_out(index, verdict),
            (None, Some(name)) => self.detect(index, name, Vec::new()),
            (None, None) => {
                let string = Text::lossy(&symbol(signal).to_string());
                self.detect(index, icascgen::DIGITS, vec![parameter("des", string)]);
            }
        }
    }

    fn carry_out(&mut self, index: Index, verdict: Verdict) {
        let (method, reply) = match verdict {
            Verdict::Continue(reply) => {
                self.reply_with(index, reply);
                return self.await_forward(index);
            }
            Verdict::TooLong => return self.fail_generic(index, "NOL"),
            Verdict::Complete(method, reply) => (method, reply),
            Verdict::Unmatched(method) => {
                self.start_timer(index, OFFER, Duration::ZERO, Self::offer);
                (method, None)
            }
        };
        if let Some(reply) = reply {
            self.reply_with(index, reply);
        }
        if let Some(matcher) = self.stop_matching(index) {
            let string = parameter("des", Text::lossy(&matcher.string));
            self.detect(index, icascgen::DIGITS, vec![string, parameter("meth", word(method))]);
        }
    }
}
