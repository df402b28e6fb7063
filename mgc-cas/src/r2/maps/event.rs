//! Event maps (H.248.29 B.2.2).

use std::fmt;
use std::str::FromStr;

use super::EventString;
use super::notation::{FIRST_REPLY, MapError, Reader, write_separated};
use crate::r2::Tone;

/// Some of the fifteen tones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ToneSet(u16);

impl ToneSet {
    /// `x`: the ten digits.
    pub const DIGITS: Self = Self(0x07fe);

    /// Whether the tone is one of them.
    pub fn contains(self, tone: Tone) -> bool {
        self.0 >> tone.number() & 1 == 1
    }

    /// The tones, in order.
    pub fn iter(self) -> impl Iterator<Item = Tone> + Clone {
        Tone::all().filter(move |tone| self.contains(*tone))
    }

    /// The timers within its brackets go to `before`. Brackets with nothing else are no set.
    fn read(reader: &mut Reader<'_>, before: &mut Vec<Position>) -> Result<Option<Self>, MapError> {
        if reader.take('X') {
            return Ok(Some(Self::DIGITS));
        } else if !reader.take('[') {
            return Ok(reader.tone().map(Self::from));
        }
        let (mut tones, known) = (Vec::new(), before.len());
        while !reader.take(']') {
            if let Some(timer) = Position::read_timer(reader) {
                before.push(timer);
                continue;
            }
            let first = reader.required_tone()?;
            let last = if reader.take('-') { reader.required_tone()? } else { first };
            if first.symbol() > last.symbol() {
                return reader.fail("a range that ascends");
            }
            tones.extend((first.symbol()..=last.symbol()).filter_map(Tone::from_symbol));
        }
        Ok((!tones.is_empty() || before.len() == known).then(|| tones.into_iter().collect()))
    }
}

impl From<Tone> for ToneSet {
    fn from(tone: Tone) -> Self {
        Self(1 << tone.number())
    }
}

impl FromIterator<Tone> for ToneSet {
    fn from_iter<I: IntoIterator<Item = Tone>>(tones: I) -> Self {
        Self(tones.into_iter().fold(0, |bits, tone| bits | Self::from(tone).0))
    }
}

impl fmt::Display for ToneSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (open, close) = if self.0.is_power_of_two() { ("", "") } else { ("[", "]") };
        let digits = if self.0 & Self::DIGITS.0 == Self::DIGITS.0 { Self::DIGITS.0 } else { 0 };
        if self.0 == Self::DIGITS.0 {
            return f.write_str("x");
        }
        write!(f, "{open}{}", if digits == 0 { "" } else { "0-9" })?;
        write_separated(f, Self(self.0 & !digits).iter(), "")?;
        f.write_str(close)
    }
}

/// One place in an alternative of an [`EventMap`].
///
/// A timer matches no tone. So a dot after it adds nothing, and within brackets it is read as if it stood before them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Position {
    /// One of these tones.
    One(ToneSet),
    /// Any number of them, or none: `x.`.
    Many(ToneSet),
    /// `<n>`: the reply to the tone before, and to those that follow.
    Reply(Tone),
    /// `S`: the short timer runs from here on.
    Short,
    /// `L`: the long timer runs from here on.
    Long,
}

impl Position {
    fn read_timer(reader: &mut Reader<'_>) -> Option<Self> {
        [('S', Self::Short), ('L', Self::Long)].into_iter().find(|it| reader.take(it.0)).map(|it| it.1)
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::One(tones) => write!(f, "{tones}"),
            Self::Many(tones) => write!(f, "{tones}."),
            Self::Reply(tone) => write!(f, "<{tone}>"),
            Self::Short => f.write_str("S"),
            Self::Long => f.write_str("L"),
        }
    }
}

/// Forward tones for a gateway to collect, and how it replies to them: `dem`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct EventMap {
    timers: [Option<u8>; 3],
    alternatives: Vec<Vec<Position>>,
}

impl EventMap {
    /// A map of these alternatives; `None` if there is none, or one is empty.
    pub fn new(alternatives: Vec<Vec<Position>>) -> Option<Self> {
        let is_whole = !alternatives.is_empty() && !alternatives.iter().any(Vec::is_empty);
        is_whole.then_some(Self { timers: [None; 3], alternatives })
    }

    /// Sets `T`, `S` and `L` in seconds, up to 99, as in a [digit map](mgc_core::digit_map::DigitMap::with_timers).
    pub fn with_timers(mut self, start: u8, short: u8, long: u8) -> Self {
        self.timers = [start, short, long].map(|seconds| Some(seconds.min(99)));
        self
    }

    /// `T`, `S` and `L`, where the map has them.
    pub fn timers(&self) -> [Option<u8>; 3] {
        self.timers
    }

    /// The alternatives.
    pub fn alternatives(&self) -> &[Vec<Position>] {
        &self.alternatives
    }

    /// What a gateway reports once these forward tones have matched an alternative in full: `des`.
    pub fn collect(&self, tones: &[Tone]) -> Option<EventString> {
        self.alternatives.iter().find_map(|positions| matched(positions, tones))
    }

    fn read_timer(reader: &mut Reader<'_>, letter: char) -> Result<Option<u8>, MapError> {
        let start = reader.at;
        if !(reader.take(letter) && reader.take(':')) {
            reader.at = start;
            return Ok(None);
        }
        let mut digit = || reader.peek()?.to_digit(10).inspect(|_| reader.at += 1);
        let seconds = match (digit(), digit()) {
            (Some(tens), Some(units)) => tens * 10 + units,
            (Some(units), None) => units,
            _ => return reader.fail("a time of one or two digits"),
        };
        reader.expect(',', "`,`").map(|()| Some(seconds as u8))
    }

    fn read_alternative(reader: &mut Reader<'_>) -> Result<Vec<Position>, MapError> {
        let mut positions = Vec::new();
        loop {
            let known = positions.len();
            if let Some(timer) = Position::read_timer(reader) {
                positions.push(timer);
                reader.take('.');
            } else if let Some(tones) = ToneSet::read(reader, &mut positions)? {
                positions.push(if reader.take('.') { Position::Many(tones) } else { Position::One(tones) });
            } else if positions.len() > known {
                reader.take('.');
            } else if let Some(reply) = reader.reply()? {
                positions.push(Position::Reply(reply));
            } else if positions.is_empty() {
                return reader.fail("a tone, `x`, `[` or `<`");
            } else {
                return Ok(positions);
            }
        }
    }
}

fn matched(positions: &[Position], tones: &[Tone]) -> Option<EventString> {
    // Whether the positions from p on match the tones from t on.
    let mut fits = vec![vec![false; tones.len() + 1]; positions.len() + 1];
    fits[positions.len()][tones.len()] = true;
    let takes = |set: &ToneSet, at: usize| tones.get(at).is_some_and(|tone| set.contains(*tone));
    for (p, position) in positions.iter().enumerate().rev() {
        for t in (0..=tones.len()).rev() {
            fits[p][t] = match position {
                Position::One(set) => takes(set, t) && fits[p + 1][t + 1],
                Position::Many(set) => takes(set, t) && fits[p][t + 1] || fits[p + 1][t],
                _ => fits[p + 1][t],
            };
        }
    }
    fits[0][0].then_some(())?;
    let (mut string, mut t) = (EventString::default(), 0);
    // A reply at the start of a map is shown after the first tone.
    let mut opening = FIRST_REPLY;
    for (p, position) in positions.iter().enumerate() {
        let count = match position {
            Position::One(_) => 1,
            Position::Many(set) => (t..).take_while(|at| takes(set, *at) && fits[p][at + 1]).count(),
            Position::Reply(reply) => {
                opening = if t == 0 { *reply } else { FIRST_REPLY };
                string.reply(*reply);
                0
            }
            Position::Short | Position::Long => 0,
        };
        for tone in &tones[t..t + count] {
            string.push(*tone);
            if opening != FIRST_REPLY {
                string.reply(std::mem::replace(&mut opening, FIRST_REPLY));
            }
        }
        t += count;
    }
    Some(string)
}

impl FromStr for EventMap {
    type Err = MapError;

    fn from_str(text: &str) -> Result<Self, MapError> {
        Reader::whole(text, |reader| {
            let mut timer = |letter| Self::read_timer(reader, letter);
            let timers = [timer('T')?, timer('S')?, timer('L')?];
            let is_list = reader.take('(');
            let mut alternatives = vec![Self::read_alternative(reader)?];
            while is_list && reader.take('|') {
                alternatives.push(Self::read_alternative(reader)?);
            }
            if is_list {
                reader.expect(')', "`|` or `)`")?;
            }
            Ok(Self { timers, alternatives })
        })
    }
}

impl fmt::Display for EventMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (letter, seconds) in "TSL".chars().zip(self.timers) {
            seconds.map_or(Ok(()), |seconds| write!(f, "{letter}:{seconds},"))?;
        }
        let (open, close) = if self.alternatives.len() > 1 { ("(", ")") } else { ("", "") };
        let written =
            |positions: &Vec<Position>| positions.iter().map(Position::to_string).collect::<String>();
        f.write_str(open)?;
        write_separated(f, self.alternatives.iter().map(written), "|")?;
        f.write_str(close)
    }
}
