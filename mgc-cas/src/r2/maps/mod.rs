//! The maps and strings of H.248.29 B.2, in which the controller tells a gateway how to run compelled cycles.
//!
//! In all three, `<n>` is the backward tone that replies to the forward tone before it, and it stays in force
//! for those that follow. Until the first, the reply is 1. A trunk group compiles its own maps; these types
//! are for [raw commands](mgc_core::Gateway::transact) and for reading traces.
//!
//! ```
//! use mgc_cas::r2::maps::{EventMap, EventString};
//!
//! let map: EventMap = "xx<6>[1-2]<1>x.F".parse()?;
//! let sent: EventString = "771555F".parse()?;
//! assert_eq!(map.collect(&sent.tones()), Some("77<6>1<1>555F".parse()?));
//! # Ok::<(), mgc_cas::r2::maps::MapError>(())
//! ```

mod event;
mod signal;
mod string;

use std::fmt;

pub use event::{EventMap, Position, ToneSet};
pub use signal::SignalMap;
pub use string::EventString;

use super::Tone;

/// The reply that is in force until a map names another.
pub(super) const FIRST_REPLY: Tone = Tone::of(1);

/// Bytes in a map or a string.
const MAX_LENGTH: usize = 16_384;

/// A map or string that breaks the grammar.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("at offset {offset}: expected {expected}")]
#[non_exhaustive]
pub struct MapError {
    /// Bytes from the start.
    pub offset: usize,
    /// What could have stood there.
    pub expected: &'static str,
}

/// Reads symbols in any case, and skips white space.
struct Reader<'a> {
    text: &'a [u8],
    at: usize,
}

impl<'a> Reader<'a> {
    fn whole<T>(text: &'a str, read: impl FnOnce(&mut Self) -> Result<T, MapError>) -> Result<T, MapError> {
        if text.len() > MAX_LENGTH {
            return Err(MapError { offset: MAX_LENGTH, expected: "the end, at 16,384 bytes" });
        }
        let mut reader = Self { text: text.as_bytes(), at: 0 };
        let value = read(&mut reader)?;
        if reader.peek().is_some() { reader.fail("a tone, or the end") } else { Ok(value) }
    }

    fn fail<T>(&self, expected: &'static str) -> Result<T, MapError> {
        Err(MapError { offset: self.at, expected })
    }

    fn peek(&mut self) -> Option<char> {
        self.at += self.text[self.at..].iter().take_while(|byte| byte.is_ascii_whitespace()).count();
        self.text.get(self.at).map(|byte| byte.to_ascii_uppercase().into())
    }

    fn take(&mut self, symbol: char) -> bool {
        let is_there = self.peek() == Some(symbol);
        self.at += usize::from(is_there);
        is_there
    }

    fn expect(&mut self, symbol: char, expected: &'static str) -> Result<(), MapError> {
        if self.take(symbol) { Ok(()) } else { self.fail(expected) }
    }

    fn tone(&mut self) -> Option<Tone> {
        Tone::from_symbol(self.peek()?).inspect(|_| self.at += 1)
    }

    fn required_tone(&mut self) -> Result<Tone, MapError> {
        self.tone().map_or_else(|| self.fail("a tone: 0 to 9, or B to F"), Ok)
    }

    fn reply(&mut self) -> Result<Option<Tone>, MapError> {
        if !self.take('<') {
            return Ok(None);
        }
        let tone = self.required_tone()?;
        self.expect('>', "`>`").map(|()| Some(tone))
    }
}

pub(super) fn write_separated(
    f: &mut fmt::Formatter<'_>,
    items: impl IntoIterator<Item = impl fmt::Display>,
    separator: &str,
) -> fmt::Result {
    let mut items = items.into_iter().enumerate();
    items.try_for_each(|(index, item)| write!(f, "{}{item}", if index == 0 { "" } else { separator }))
}
