//! A detection event map (H.248.29 B.2.2) as it collects. A digit map is one without replies.

#[derive(Clone)]
struct Position {
    tones: String,
    repeats: bool,
    reply: char,
}

pub(super) enum Progress {
    /// The map goes on, and the tone gets this reply.
    Reply(char),
    /// The map has ended, by this method.
    Ended(&'static str),
}

pub(super) struct EventMap {
    /// What is left of each alternative that still fits.
    rests: Vec<Vec<Position>>,
    /// The timers T, S and L, in seconds.
    timers: [u64; 3],
    in_force: char,
    /// When the last tone came, or the map began.
    since: u64,
    /// The event string of B.2.3.
    pub(super) collected: String,
}

fn range(text: &str) -> String {
    let letters: Vec<char> = text.chars().collect();
    let expand = |(at, &letter): (usize, &char)| match letter {
        '-' => letters[at - 1]..=letters[at + 1],
        _ => letter..=letter,
    };
    letters.iter().enumerate().flat_map(expand).collect()
}

fn alternative(text: &str) -> Vec<Position> {
    let (mut positions, mut reply, mut letters) = (Vec::<Position>::new(), '1', text.chars());
    while let Some(letter) = letters.next() {
        let mut until = |end| letters.by_ref().take_while(|letter| *letter != end).collect::<String>();
        let tones = match letter {
            '<' => {
                reply = until('>').parse().unwrap();
                if let Some(last) = positions.last_mut() {
                    last.reply = reply;
                }
                continue;
            }
            '.' => {
                positions.last_mut().unwrap().repeats = true;
                continue;
            }
            'S' | 'L' => continue,
            '[' => range(&until(']')),
            'X' => range("0-9"),
            '0'..='9' | 'A'..='F' => letter.into(),
            _ => panic!("{letter:?} in the map {text}"),
        };
        positions.push(Position { tones, repeats: false, reply });
    }
    positions
}

impl EventMap {
    pub(super) fn new(text: &str, now: u64) -> Self {
        let text = text.to_uppercase().replace(' ', "");
        let (mut timers, mut body) = ([16, 4, 16], &text[..]);
        while let Some((timer, rest)) = body.split_once(',') {
            timers["TSL".find(&timer[..1]).unwrap()] = timer[2..].parse().unwrap();
            body = rest;
        }
        let rests = body.trim_matches(['(', ')']).split('|').map(alternative).collect();
        Self { rests, timers, in_force: '1', since: now, collected: String::new() }
    }

    pub(super) fn is_full(&self) -> bool {
        self.rests.iter().any(|rest| rest.iter().all(|position| position.repeats))
    }

    pub(super) fn has_timed_out(&self, now: u64) -> bool {
        let [start, short, long] = self.timers;
        let seconds = match self.is_full() {
            _ if self.collected.is_empty() => start,
            true => short,
            false => long,
        };
        seconds > 0 && now >= self.since + seconds * 1000
    }

    pub(super) fn hear(&mut self, tone: char, now: u64) -> Progress {
        let (mut rests, mut replies) = (Vec::new(), Vec::new());
        for rest in &self.rests {
            for (at, position) in rest.iter().enumerate() {
                if position.tones.contains(tone) {
                    let after = &rest[at + usize::from(!position.repeats)..];
                    replies.extend((!after.is_empty()).then_some(position.reply));
                    rests.push(after.to_vec());
                }
                if !position.repeats {
                    break;
                }
            }
        }
        self.collected.push(tone);
        if rests.is_empty() {
            return Progress::Ended(if self.is_full() { "FM" } else { "PM" });
        }
        (self.rests, self.since) = (rests, now);
        let Some(&reply) = replies.first() else { return Progress::Ended("UM") };
        assert!(replies.iter().all(|other| *other == reply), "two replies after {}", self.collected);
        if std::mem::replace(&mut self.in_force, reply) != reply {
            self.collected.extend(['<', reply, '>']);
        }
        Progress::Reply(reply)
    }
}
