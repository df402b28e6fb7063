//! Event maps: the forward signals to collect, and the backward signals to reply with (H.248.29 B.2.2).

use std::sync::Arc;
use std::time::Duration;

use super::signal_map::backward_signal;
use crate::gateway::r2::{signal_of, symbol};

const LONGEST: usize = 1024;
/// `T`, `S` and `L` in seconds, where a map gives none.
const PROVISIONED: [u8; 3] = [16, 4, 16];
const START: usize = 0;
const SHORT: usize = 1;
const LONG: usize = 2;
/// Signals 1 to 10.
const ANY_DIGIT: u16 = 0b111_1111_1110;

#[derive(Clone, Copy)]
enum Element {
    /// Bit n of `set` stands for signal n.
    Signal {
        set: u16,
        repeats: bool,
    },
    Reply(u8),
    Timer(usize),
    /// Ends each alternative.
    End,
}

#[derive(Clone)]
pub(crate) struct EventMap {
    elements: Arc<[Element]>,
    timers: [u8; 3],
}

/// What follows `[`.
fn range(rest: &mut impl Iterator<Item = char>) -> Option<u16> {
    let (mut set, mut low) = (0, None);
    loop {
        match rest.next()? {
            ']' => return (set != 0).then_some(set),
            '-' => {
                let (low, high) = (low.take()?, rest.next().filter(char::is_ascii_digit)?);
                (low <= high).then_some(())?;
                set = (low..=high).filter_map(signal_of).fold(set, |set, signal| set | 1 << signal);
            }
            letter => {
                set |= 1 << signal_of(letter)?;
                low = letter.is_ascii_digit().then_some(letter);
            }
        }
    }
}

impl EventMap {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        (text.len() <= LONGEST).then_some(())?;
        let text = text.split_ascii_whitespace().collect::<String>().to_ascii_uppercase();
        let (mut body, mut timers) = (text.as_str(), PROVISIONED);
        for (timer, prefix) in timers.iter_mut().zip(["T:", "S:", "L:"]) {
            if let Some(rest) = body.strip_prefix(prefix) {
                let (seconds, rest) = rest.split_once(',')?;
                (seconds.len() <= 2 && !seconds.starts_with('+')).then_some(())?;
                (*timer, body) = (seconds.parse().ok()?, rest);
            }
        }
        let list = body.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        (list.is_some() || !body.contains('|')).then_some(())?;
        let mut elements = Vec::new();
        for alternative in list.unwrap_or(body).split('|') {
            let (mut rest, first) = (alternative.chars().peekable(), elements.len());
            while let Some(letter) = rest.next() {
                let mut element = match letter {
                    '<' => Element::Reply(backward_signal(&mut rest)?),
                    'T' => Element::Timer(START),
                    'S' => Element::Timer(SHORT),
                    'L' => Element::Timer(LONG),
                    'X' => Element::Signal { set: ANY_DIGIT, repeats: false },
                    '[' => Element::Signal { set: range(&mut rest)?, repeats: false },
                    _ => Element::Signal { set: 1 << signal_of(letter)?, repeats: false },
                };
                if let Element::Signal { repeats, .. } = &mut element {
                    *repeats = rest.next_if_eq(&'.').is_some();
                }
                elements.push(element);
            }
            (elements.len() > first).then_some(())?;
            elements.push(Element::End);
        }
        Some(Self { elements: elements.into(), timers })
    }
}

/// One place in the map at which collection may stand.
#[derive(Clone, Copy)]
struct Thread {
    at: usize,
    /// The backward signal in force.
    reply: u8,
    timer: Option<usize>,
    /// On the way here since the last signal, the map named a backward signal.
    is_marked: bool,
    /// On that way lay an open part or a timer, which only silence can end.
    needs_silence: bool,
}

pub(super) enum Verdict {
    /// Send this backward signal, and go on.
    Continue(u8),
    /// Report with this `meth`, after sending the backward signal if there is one.
    Complete(&'static str, Option<u8>),
    /// The signal fits nowhere. Report with this `meth`, and without it.
    Unmatched(&'static str),
    TooLong,
}

/// One activation of an event map. It keeps no clock.
pub(super) struct Matcher {
    map: EventMap,
    threads: Vec<Thread>,
    /// `des`
    pub(super) string: String,
    /// How many signals the present open part has taken.
    open_length: usize,
}

impl Matcher {
    pub(super) fn new(map: EventMap) -> Self {
        let ends = map.elements.iter().enumerate().filter(|(_, element)| matches!(element, Element::End));
        let starts: Vec<usize> = [0].into_iter().chain(ends.map(|(at, _)| at + 1)).collect();
        let mut matcher = Self { map, threads: Vec::new(), string: String::new(), open_length: 0 };
        for &at in &starts[..starts.len() - 1] {
            matcher.spread(Thread { at, reply: 1, timer: None, is_marked: false, needs_silence: false });
        }
        matcher
    }

    fn element(&self, thread: &Thread) -> Element {
        self.map.elements[thread.at]
    }

    /// Adds the places that a thread reaches without a further signal.
    fn spread(&mut self, from: Thread) {
        let mut thread = Thread { is_marked: false, needs_silence: false, ..from };
        loop {
            match self.element(&thread) {
                Element::Reply(reply) if !thread.needs_silence => {
                    (thread.reply, thread.is_marked) = (reply, true)
                }
                Element::Timer(START) => {}
                Element::Timer(timer) => (thread.timer, thread.needs_silence) = (Some(timer), true),
                element => {
                    if self.threads.iter().all(|other| other.at != thread.at) {
                        self.threads.push(thread);
                    }
                    if !matches!(element, Element::Signal { repeats: true, .. }) {
                        return;
                    }
                    thread.needs_silence = true;
                }
            }
            thread.at += 1;
        }
    }

    fn is_at_end(&self, thread: &Thread) -> bool {
        matches!(self.element(thread), Element::End)
    }

    /// The first alternative that silence would complete, or lead on.
    fn after_silence(&self) -> Option<Thread> {
        self.threads.iter().find(|it| !matches!(self.element(it), Element::Signal { .. })).copied()
    }

    /// How long to wait for the next signal. `None` is for ever.
    pub(super) fn wait(&self) -> Option<Duration> {
        let by_default = if self.after_silence().is_some() { SHORT } else { LONG };
        let timer = self.threads.iter().filter_map(|thread| thread.timer).max().unwrap_or(by_default);
        let seconds = self.map.timers[if self.string.is_empty() { START } else { timer }];
        (seconds > 0 || !self.string.is_empty()).then(|| Duration::from_secs(seconds.into()))
    }

    /// `longest` is `donl`.
    pub(super) fn push(&mut self, signal: u8, longest: usize) -> Verdict {
        let is_full = self.threads.iter().any(|thread| self.is_at_end(thread));
        let mut is_open = false;
        for thread in std::mem::take(&mut self.threads) {
            if let Element::Signal { set, repeats } = self.element(&thread)
                && set & 1 << signal != 0
            {
                is_open |= repeats;
                self.spread(Thread { at: thread.at + usize::from(!repeats), ..thread });
            }
        }
        if self.threads.is_empty() {
            return Verdict::Unmatched(if is_full { "FM" } else { "PM" });
        }
        self.open_length = if is_open { self.open_length + 1 } else { 0 };
        if self.open_length > longest || self.string.len() >= LONGEST {
            return Verdict::TooLong;
        }
        self.string.push(symbol(signal));
        self.choose_reply()
    }

    /// One backward signal has to serve all alternatives: the first decides, and those that differ drop out.
    fn choose_reply(&mut self) -> Verdict {
        let elements = Arc::clone(&self.map.elements);
        let is_done = |thread: &Thread| matches!(elements[thread.at], Element::End) && !thread.needs_silence;
        let has_no_reply = |thread: &Thread| is_done(thread) && !thread.is_marked;
        let Some(&lead) = self.threads.iter().find(|thread| !has_no_reply(thread)) else {
            return Verdict::Complete("UM", None);
        };
        self.threads.retain(|thread| thread.reply == lead.reply || has_no_reply(thread));
        if lead.is_marked {
            self.string.extend(['<', symbol(lead.reply), '>']);
        }
        match self.threads.iter().all(is_done) {
            true => Verdict::Complete("UM", Some(lead.reply)),
            false => Verdict::Continue(lead.reply),
        }
    }

    /// Silence ends the map, or else an open part that a backward signal follows (B.1.5.3.1, example 2).
    pub(super) fn expire(&mut self) -> Verdict {
        match self.after_silence() {
            Some(thread) if self.is_at_end(&thread) => Verdict::Complete("FMT", None),
            Some(thread) if !self.string.is_empty() => {
                (self.threads, self.open_length) = (Vec::new(), 0);
                // A string has one backward signal after each forward one (B.2.3), so a pulse replaces it.
                if self.string.ends_with('>') {
                    self.string.truncate(self.string.len() - 3);
                }
                self.spread(thread);
                self.choose_reply()
            }
            _ => Verdict::Complete("PMT", None),
        }
    }
}
