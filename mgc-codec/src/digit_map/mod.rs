//! Digit maps (H.248.1 7.1.14): reading them, building them from a dial plan, and evaluating them.
//!
//! ```
//! use mgc_codec::digit_map::{DigitMap, Match};
//!
//! let map: DigitMap = "(0|00|[1-7]xxx|9011x.)".parse()?;
//! assert_eq!(map.evaluate("1234"), Match::Unambiguous);
//! assert_eq!(map.evaluate("0"), Match::Full); // "00" could still follow
//! assert_eq!(map.evaluate("12"), Match::Partial);
//! assert_eq!(map.evaluate("8"), Match::None);
//! # Ok::<(), mgc_codec::digit_map::DigitMapError>(())
//! ```

mod collect;
mod parse;
mod plan;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub use collect::{Collector, Completion, Timer};
pub use parse::DigitMapError;
pub use plan::DialPlan;

use crate::message::DigitMapValue;

/// The event symbols, in the order of their bits in a [`Position`]'s set.
const SYMBOLS: &[u8; 21] = b"0123456789ABCDEFGHIJK";
const ANY_DIGIT: u32 = 0x3ff;

/// The bit of an event symbol. `*` and `#` stand for the symbols of those DTMF keys, `E` and `F`.
fn symbol_bit(symbol: char) -> Option<u32> {
    let symbol = match symbol {
        '*' => 'E',
        '#' => 'F',
        other => other.to_ascii_uppercase(),
    };
    SYMBOLS.iter().position(|&known| char::from(known) == symbol).map(|index| 1 << index)
}

/// One place in a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Position {
    /// The symbols that satisfy it; none for the position that ends a pattern.
    symbols: u32,
    /// `.` follows: it is satisfied any number of times, or not at all.
    repeats: bool,
    /// `Z` precedes: only a long event satisfies it.
    long: bool,
    /// The `S` or `L` in force while waiting at this position.
    timer: Option<Timer>,
    /// A timer letter stands directly before it. At the end of a pattern, as in `0S`, that asks for a wait.
    pauses: bool,
}

/// How a string of digits stands against a map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Match {
    /// No pattern starts this way.
    None,
    /// More digits are needed.
    Partial,
    /// A pattern is matched, and more digits could match as well.
    Full,
    /// A pattern is matched, and no further digit could match.
    Unambiguous,
}

/// A checked digit map with its timers. Cloning is cheap.
#[derive(Clone, PartialEq, Eq)]
pub struct DigitMap {
    /// The patterns one after another, each closed by a position with no symbols.
    positions: Arc<[Position]>,
    value: Arc<DigitMapValue>,
}

impl DigitMap {
    /// Sets `T`, `S` and `L` in seconds, up to 99: the wait for the first digit (0 is for ever), the wait
    /// when the digits already match, and the wait when more are needed. Otherwise the gateway's own apply.
    #[must_use]
    pub fn with_timers(mut self, start: u8, short: u8, long: u8) -> Self {
        let value = Arc::make_mut(&mut self.value);
        [value.start_timer, value.short_timer, value.long_timer] =
            [start, short, long].map(|s| Some(s.min(99)));
        self
    }

    /// A map of this one's patterns and the other's, with this one's timers.
    pub fn or(&self, other: &Self) -> Result<Self, DigitMapError> {
        let [own, others] = [self, other].map(|map| map.value.body().trim_matches(['(', ')']));
        let timers = self.to_string();
        format!("{}({own}|{others})", &timers[..timers.len() - self.value.body().len()]).parse()
    }

    /// The map as a message carries it.
    pub fn value(&self) -> &DigitMapValue {
        &self.value
    }

    /// Starts collecting digits, as a gateway does when the map is activated.
    pub fn collector(&self) -> Collector {
        Collector::new(self.clone())
    }

    /// How a whole string of symbols stands. A `Z` in it marks the next symbol as long.
    pub fn evaluate(&self, symbols: &str) -> Match {
        let (mut collector, mut long) = (self.collector(), false);
        for symbol in symbols.chars() {
            let is_mark = symbol.eq_ignore_ascii_case(&'Z');
            if !is_mark && !collector.advance(symbol, long) {
                return Match::None;
            }
            long = is_mark;
        }
        collector.state()
    }

    /// For the strict reader: the grammar of H.248.1 B.2 has no `*` or `#`, needs its parentheses, and
    /// forms ranges of digits only.
    pub(crate) fn is_strictly_valid(body: &str) -> bool {
        let is_letter_range = |part: &[u8]| part[1] == b'-' && !part[2].is_ascii_digit();
        !body.contains(['*', '#'])
            && !body.as_bytes().windows(3).any(is_letter_range)
            && (body.starts_with('(') || !body.contains('|'))
            && parse::patterns(body).is_ok()
    }
}

impl TryFrom<&DigitMapValue> for DigitMap {
    type Error = DigitMapError;

    fn try_from(value: &DigitMapValue) -> Result<Self, DigitMapError> {
        Ok(Self { positions: parse::patterns(value.body())?.into(), value: Arc::new(value.clone()) })
    }
}

impl FromStr for DigitMap {
    type Err = DigitMapError;

    /// Reads patterns, with or without parentheses and leading timers: `T:10,S:2,(0|9xxx)`. `*` and `#`
    /// may stand for `E` and `F`.
    fn from_str(text: &str) -> Result<Self, DigitMapError> {
        parse::map(text)
    }
}

impl TryFrom<&str> for DigitMap {
    type Error = DigitMapError;

    fn try_from(text: &str) -> Result<Self, DigitMapError> {
        text.parse()
    }
}

impl fmt::Display for DigitMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.value();
        let timers = [value.start_timer, value.short_timer, value.long_timer, value.duration_timer];
        for (letter, time) in "TSLZ".chars().zip(timers) {
            time.map_or(Ok(()), |time| write!(f, "{letter}:{time},"))?;
        }
        f.write_str(value.body())
    }
}

impl fmt::Debug for DigitMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "DigitMap({self})")
    }
}
