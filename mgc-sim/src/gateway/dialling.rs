//! Digits on their way from a phone or an exchange to the gateway, one at a time.

use std::collections::VecDeque;

use super::{Gateway, Index, Kind, Slot};
use crate::behaviour::Step;
use crate::config::Tones;

/// Digits that may wait to be sent, or be remembered as received. More are dropped.
pub(super) const MAX_DIGITS: usize = 1024;

impl Gateway {
    /// The digits that the phone or exchange has yet to send, and their coding.
    fn unsent(&mut self, index: Index) -> Option<(&mut VecDeque<u8>, Tones)> {
        match &mut self[index].kind {
            Kind::Line(line) if line.off_hook => Some((&mut line.keys, Tones::Dtmf)),
            Kind::Trunk(trunk) if trunk.wired.is_none() => {
                Some((&mut trunk.exchange.unsent, trunk.kind.tones))
            }
            _ => None,
        }
    }

    /// Queues digits without starting to send them.
    pub(super) fn queue_digits(&mut self, index: Index, digits: &str) {
        let Some((unsent, tones)) = self.unsent(index) else { return };
        let room = MAX_DIGITS - unsent.len();
        unsent.extend(tones.encode(digits).map(|symbol| symbol as u8).take(room));
    }

    /// Sends digits after any that are still waiting.
    pub(crate) fn dial(&mut self, index: Index, digits: &str) {
        self.queue_digits(index, digits);
        let awaits_wink = self[index].trunk().is_some_and(|trunk| trunk.exchange.awaits_wink);
        if !awaits_wink && self[index].timers.iter().all(|(slot, _)| *slot != Slot::Dial) {
            self.dial_next(index);
        }
    }

    pub(super) fn dial_next(&mut self, index: Index) {
        let Some((unsent, tones)) = self.unsent(index) else { return };
        let Some(&symbol) = unsent.front() else { return };
        self.start_timer(index, Slot::Dial, tones.time_of(symbol.into()), |gateway, index| {
            if let Some((Some(symbol), tones)) =
                gateway.unsent(index).map(|(it, tones)| (it.pop_front(), tones))
            {
                gateway.dial_next(index);
                gateway.receive_digit(index, symbol.into(), tones);
                if gateway[index].trunk().is_some_and(|trunk| trunk.exchange.unsent.is_empty()) {
                    gateway.resume_script(index, |step| matches!(step, Step::Send(_)));
                }
            }
        });
    }

    pub(super) fn stop_dialling(&mut self, index: Index) {
        self.stop_timers(index, |slot| slot == Slot::Dial);
        if let Some((unsent, _)) = self.unsent(index) {
            unsent.clear();
        }
    }
}
