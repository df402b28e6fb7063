//! The fifteen register signals.

use std::fmt;

use mgc_core::package::Bounded;
use serde::{Deserialize, Deserializer, Serialize};

const SYMBOLS: &[u8; 15] = b"1234567890BCDEF";

/// One of the fifteen pairs of frequencies of Q.441. Its meaning depends on its direction, on what went
/// before, and on the [`Variant`](super::Variant). It is displayed as its symbol in a map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Tone(u8);

impl<'de> Deserialize<'de> for Tone {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Bounded::<1, 15>::deserialize(deserializer).map(|number| Self(number.get() as u8))
    }
}

impl Tone {
    /// `None` unless `number` is from 1 to 15.
    pub const fn new(number: u8) -> Option<Self> {
        if matches!(number, 1..=15) { Some(Self(number)) } else { None }
    }

    /// For numbers that are known to be in range.
    pub(super) const fn of(number: u8) -> Self {
        Self(number)
    }

    /// All of them, in order.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (1..=15).map(Self)
    }

    /// Its number, as in A-3 or I-15.
    pub const fn number(self) -> u8 {
        self.0
    }

    /// The tone of a symbol of table B.1 of H.248.29: `1` to `9`, `0` for number 10, and `B` to `F`.
    pub fn from_symbol(symbol: char) -> Option<Self> {
        Self::all().find(|tone| tone.symbol().eq_ignore_ascii_case(&symbol))
    }

    /// That symbol.
    pub fn symbol(self) -> char {
        SYMBOLS[usize::from(self.0) - 1].into()
    }

    /// Whether it stands for a digit in group I.
    pub const fn is_digit(self) -> bool {
        self.0 <= 10
    }
}

impl fmt::Display for Tone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.symbol().fmt(f)
    }
}
