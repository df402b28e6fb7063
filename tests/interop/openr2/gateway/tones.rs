//! The compelled cycles of H.248.29 B.1.5.4, its pulses (B.1.7), and DTMF.

use mgc::message::{Completion, Parameters, Signal};

use super::circuit::Circuit;
use super::event_map::Progress;
use super::signal_map::SignalMap;

/// The letters of `mc1` to `mc15`.
const LETTERS: &str = "1234567890BCDEF";
/// Times in milliseconds: the silence before a pulse, the pulse, `inrt`, and a DTMF digit or its gap.
const PAUSE: u64 = 100;
const PULSE: u64 = 160;
const NON_RECOGNITION: u64 = 300;
const KEY: u64 = 80;

pub(super) enum Playing {
    Tone { tone: char, has_begun: bool },
    Pulse { tone: char, from: u64 },
    Map { map: SignalMap, awaits_reply: bool },
    Keys { keys: Vec<char>, from: u64 },
}

impl Playing {
    /// `None` for a tone that only a caller hears.
    pub(super) fn of(signal: &Signal, now: u64) -> Option<Self> {
        let parameter = |name| signal.parameters.value(name).map(|value| value.as_str());
        Some(match signal.name.as_str() {
            "icascgen/gdi" => {
                Self::Map { map: SignalMap::new(parameter("gsm").unwrap()), awaits_reply: false }
            }
            "bcasaddr/addr" => {
                assert_eq!(parameter("ac"), Some("DTMF"));
                let delay = parameter("ad").map_or(0, |delay| delay.parse().unwrap());
                Self::Keys { keys: parameter("ds").unwrap().chars().collect(), from: now + delay }
            }
            _ if signal.name.package() == "cg" => return None,
            name => {
                let number = name.strip_prefix("icascgen/mc").unwrap_or_else(|| panic!("the signal {name}"));
                let tone = LETTERS.chars().nth(number.parse::<usize>().unwrap() - 1).unwrap();
                match parameter("er2t") {
                    Some(_) => Self::Pulse { tone, from: now + PAUSE },
                    None => Self::Tone { tone, has_begun: false },
                }
            }
        })
    }

    /// How far a map has got.
    pub(super) fn sent(&self) -> Option<&str> {
        if let Self::Map { map, .. } = self { Some(&map.sent) } else { None }
    }
}

impl Circuit {
    pub(super) fn run_tones(&mut self, hears: Option<char>) {
        let before = (self.sends, self.hears);
        if std::mem::replace(&mut self.hears, hears) != hears {
            self.has_recognised = false;
        }
        if self.line.is_incoming() {
            self.run_incoming();
        } else {
            self.run_outgoing();
        }
        if before != (self.sends, hears) || before == (None, None) {
            self.changed_at = self.now;
        } else if self.now > self.changed_at + self.keep_alive {
            (self.sends, self.changed_at) = (None, self.now);
            self.observe("icascgen/icascgenf", "{ec=TO}");
        }
    }

    fn observe_tone(&mut self, tone: char) -> bool {
        self.observe(&format!("icascgen/mc{}", LETTERS.find(tone).unwrap() + 1), "")
    }

    fn run_incoming(&mut self) {
        match &mut self.playing {
            Some((_, Playing::Pulse { tone, from })) if self.now < *from + PULSE => {
                self.sends = (self.now >= *from).then_some(*tone);
                self.deaf_until = *from + NON_RECOGNITION;
            }
            Some((_, Playing::Tone { tone, .. })) if self.hears.is_some() => self.sends = Some(*tone),
            Some(_) => self.stop(Completion::TimeOut),
            None if self.hears.is_none() => self.sends = None,
            None => {}
        }
        let (is_dtmf, now) = (self.requested("dd/ce").is_some(), self.now);
        let new = self.hears.filter(|_| !self.has_recognised && now >= self.deaf_until);
        let Some(map) = &mut self.map else {
            self.has_recognised |= new.is_some_and(|tone| self.observe_tone(tone));
            return;
        };
        self.has_recognised |= new.is_some();
        let method = match new.map(|tone| map.hear(tone, now)) {
            Some(Progress::Reply(reply)) => return self.sends = (!is_dtmf).then_some(reply),
            Some(Progress::Ended(method)) => method,
            None if !map.has_timed_out(now) => return,
            None if map.is_full() => "FMT",
            None => "PMT",
        };
        let collected = self.map.take().unwrap().collected;
        if is_dtmf {
            self.observe("dd/ce", &format!("{{ds=\"{collected}\",Meth={}}}", &method[..2]));
        } else {
            self.observe("icascgen/gdi", &format!("{{des=\"{collected}\",meth={method}}}"));
        }
    }

    fn run_outgoing(&mut self) {
        match self.hears {
            Some(reply) if !std::mem::replace(&mut self.has_recognised, true) => self.take_reply(reply),
            // The next forward tone waits for the end of the cycle.
            Some(_) => {}
            None => self.send_forward(),
        }
    }

    fn take_reply(&mut self, reply: char) {
        self.sends = None;
        match &mut self.playing {
            Some((_, Playing::Map { map, awaits_reply })) => {
                if std::mem::take(awaits_reply) && map.follow(reply) {
                    return;
                }
                self.stop(Completion::InterruptedByEvent);
            }
            Some((_, Playing::Tone { has_begun: true, .. })) => self.stop(Completion::TimeOut),
            _ => {}
        }
        self.observe_tone(reply);
    }

    fn send_forward(&mut self) {
        match &mut self.playing {
            Some((_, Playing::Tone { tone, has_begun })) if !*has_begun => {
                (self.sends, *has_begun) = (Some(*tone), true);
            }
            Some((_, Playing::Map { map, awaits_reply })) if !*awaits_reply => {
                let tone = map.next_tone();
                *awaits_reply = true;
                // A map is complete as soon as its last tone goes, and that tone is compelled as any other.
                if map.is_over() {
                    self.stop(Completion::TimeOut);
                }
                self.sends = Some(tone);
            }
            Some((_, Playing::Keys { keys, from })) if self.now >= *from => {
                let half = ((self.now - *from) / KEY) as usize;
                match keys.get(half / 2) {
                    Some(key) => self.sends = half.is_multiple_of(2).then_some(*key),
                    None => self.stop(Completion::TimeOut),
                }
            }
            _ => {}
        }
    }
}
