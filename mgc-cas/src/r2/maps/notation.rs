//! What the notations of the maps share: their reader, its errors and their limits.

use std::fmt;

use crate::r2::Tone;

/// The reply that is in force until a map names another.
pub(in crate::r2) const FIRST_REPLY: Tone = Tone::of(1);

/// Bytes in a map or a string.
pub(super) const MAX_LENGTH: usize = 16_384;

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
pub(super) struct Reader<'a> {
    pub(super) text: &'a [u8],
    pub(super) at: usize,
}

impl<'a> Reader<'a> {
    pub(super) fn whole<T>(
        text: &'a str,
        read: impl FnOnce(&mut Self) -> Result<T, MapError>,
    ) -> Result<T, MapError> {
        if text.len() > MAX_LENGTH {
            return Err(MapError { offset: MAX_LENGTH, expected: "the end, at 16,384 bytes" });
        }
        let mut reader = Self { text: text.as_bytes(), at: 0 };
        let value = read(&mut reader)?;
        if reader.peek().is_some() { reader.fail("a tone, or the end") } else { Ok(value) }
    }

    pub(super) fn fail<T>(&self, expected: &'static str) -> Result<T, MapError> {
        Err(MapError { offset: self.at, expected })
    }

    pub(super) fn peek(&mut self) -> Option<char> {
        self.at += self.text[self.at..].iter().take_while(|byte| byte.is_ascii_whitespace()).count();
        self.text.get(self.at).map(|byte| byte.to_ascii_uppercase().into())
    }

    pub(super) fn take(&mut self, symbol: char) -> bool {
        let is_there = self.peek() == Some(symbol);
        self.at += usize::from(is_there);
        is_there
    }

    pub(super) fn expect(&mut self, symbol: char, expected: &'static str) -> Result<(), MapError> {
        if self.take(symbol) { Ok(()) } else { self.fail(expected) }
    }

    pub(super) fn tone(&mut self) -> Option<Tone> {
        Tone::from_symbol(self.peek()?).inspect(|_| self.at += 1)
    }

    pub(super) fn required_tone(&mut self) -> Result<Tone, MapError> {
        self.tone().map_or_else(|| self.fail("a tone: 0 to 9, or B to F"), Ok)
    }

    pub(super) fn reply(&mut self) -> Result<Option<Tone>, MapError> {
        if !self.take('<') {
            return Ok(None);
        }
        let tone = self.required_tone()?;
        self.expect('>', "`>`").map(|()| Some(tone))
    }
}

pub(in crate::r2) fn write_separated(
    f: &mut fmt::Formatter<'_>,
    items: impl IntoIterator<Item = impl fmt::Display>,
    separator: &str,
) -> fmt::Result {
    let mut items = items.into_iter().enumerate();
    items.try_for_each(|(index, item)| write!(f, "{}{item}", if index == 0 { "" } else { separator }))
}
