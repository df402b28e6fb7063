//! What the party on any line or circuit does during a call, and remembers of it.

use std::collections::VecDeque;
use std::time::Duration;

use super::dialling::MAX_DIGITS;
use super::phone::remember;
use super::schema::{parameter, word};
use super::{Gateway, Index, Slot};
use crate::config::Tones;
use crate::names::ctyp;
use crate::perception::{ModemTone, Moment, Perception};

const MAX_MOMENTS: usize = 1024;

/// It outlasts calls and reboots.
#[derive(Default)]
pub(crate) struct PartyRecord {
    pub(crate) keys: VecDeque<char>,
    pub(crate) moments: VecDeque<(Duration, Moment)>,
    /// The symbols of keys that the party on a circuit has yet to press.
    unpressed: VecDeque<char>,
}

impl Gateway {
    pub(super) fn note(&mut self, index: Index, moment: Moment) {
        let now = self.now;
        remember(&mut self[index].party.moments, (now, moment), MAX_MOMENTS);
        self.touch(index);
    }

    /// `is_news`: the party has not perceived it as a digit already.
    pub(crate) fn hear_key(&mut self, index: Index, key: char, is_news: bool) {
        remember(&mut self[index].party.keys, key, MAX_DIGITS);
        self.touch(index);
        if is_news {
            self.perceive(index, Perception::Key(key));
        }
    }

    /// Sends DTMF, whatever coding a circuit has for addresses.
    pub(crate) fn press(&mut self, index: Index, keys: &str) {
        if self[index].line().is_some() {
            return self.dial(index, keys);
        }
        let unpressed = &mut self[index].party.unpressed;
        let room = MAX_DIGITS - unpressed.len();
        unpressed.extend(Tones::Dtmf.encode(keys).take(room));
        if self[index].timers.iter().all(|(slot, _)| *slot != Slot::Key) {
            self.press_next(index);
        }
    }

    fn press_next(&mut self, index: Index) {
        let Some(&symbol) = self[index].party.unpressed.front() else { return };
        self.start_timer(index, Slot::Key, Tones::Dtmf.time_of(symbol), |gateway, index| {
            if !gateway.has_party(index) {
                gateway[index].party.unpressed.clear();
            }
            if let Some(symbol) = gateway[index].party.unpressed.pop_front() {
                gateway.press_next(index);
                gateway.receive_digit(index, symbol, Tones::Dtmf);
            }
        });
    }

    pub(crate) fn send_modem_tone(&mut self, index: Index, tone: ModemTone) {
        if self.has_party(index) {
            self.detect(index, ctyp::TONE, vec![parameter("dtt", word(tone.name()))]);
        }
    }
}
