//! The procedure of H.248.1 7.1.14.5.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::graph::{Ahead, Candidates, Graphs, Position, Timer, symbol_bit, symbol_of};
use crate::limits::MAX_DIGITS;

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

/// The end of a collection: what a completion event reports.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Completion {
    /// The dial string, with `Z` before each symbol that had to be long.
    pub digits: String,
    /// [`Match::Unambiguous`], [`Match::Full`] or [`Match::Partial`].
    pub method: Match,
    /// The symbol that fitted no pattern and so ended the collection. It is not in `digits`.
    pub extra: Option<char>,
}

/// One activation of a digit map. It keeps no clock: run the [timer](Self::timer) that it names.
#[derive(Clone, Debug)]
pub struct Collector {
    graphs: Arc<Graphs>,
    candidates: Candidates,
    digits: String,
    /// The symbols in `digits`, without their `Z` marks.
    count: usize,
}

impl Collector {
    pub(super) fn new(graphs: Arc<Graphs>) -> Self {
        Self { candidates: Candidates::at_start(&graphs), graphs, digits: String::new(), count: 0 }
    }

    fn positions(&self) -> impl Iterator<Item = &Position> {
        self.candidates.positions(&self.graphs)
    }

    /// Takes a string of symbols, in which `Z` marks the next as long. It is false if one fits no pattern.
    pub(super) fn advance_over(&mut self, symbols: &str) -> bool {
        let mut long = false;
        symbols.chars().all(|symbol| {
            let was_marked = std::mem::replace(&mut long, symbol.eq_ignore_ascii_case(&'Z'));
            long || self.advance(symbol, was_marked)
        })
    }

    /// Takes a symbol if a candidate does.
    fn advance(&mut self, symbol: char, long: bool) -> bool {
        let Some(bit) = symbol_bit(symbol) else { return false };
        let long = long && self.positions().any(|position| position.long && position.symbols & bit != 0);
        let next = self.candidates.after(&self.graphs, |it| it.symbols & bit != 0 && it.long == long);
        if next.count() == 0 || self.count == MAX_DIGITS {
            return false;
        }
        self.candidates = next;
        self.count += 1;
        self.digits.extend(long.then_some('Z'));
        self.digits.push(symbol_of(bit));
        true
    }

    /// How the digits so far stand.
    pub fn state(&self) -> Match {
        let matched = self.positions().any(|position| position.symbols == 0);
        match (matched, self.positions().any(|position| position.symbols != 0 || position.pauses)) {
            (false, _) => Match::Partial,
            (true, true) => Match::Full,
            (true, false) => Match::Unambiguous,
        }
    }

    /// The fewest and the most further symbols with which a pattern is matched. The most is `usize::MAX` if a
    /// pattern is open.
    pub fn remaining(&self) -> RangeInclusive<usize> {
        let Ahead { fewest, most, .. } = Ahead::of(self.positions());
        fewest.into()..=if most == Ahead::OPEN { usize::MAX } else { most.into() }
    }

    /// The dial string so far.
    pub fn digits(&self) -> &str {
        &self.digits
    }

    /// The timer to run now.
    pub fn timer(&self) -> Timer {
        if self.digits.is_empty() {
            return Timer::Start;
        }
        let by_default = if self.state() == Match::Partial { Timer::Long } else { Timer::Short };
        self.positions().filter_map(|position| position.timer).max().unwrap_or(by_default)
    }

    /// An event was detected; `long` if it outlasted the `Z` threshold. A completion ends the collection.
    pub fn push(&mut self, symbol: char, long: bool) -> Option<Completion> {
        if !self.advance(symbol, long) {
            return Some(Completion { extra: Some(symbol), ..self.expire() });
        }
        (self.state() == Match::Unambiguous)
            .then(|| Completion { method: Match::Unambiguous, ..self.expire() })
    }

    /// The timer ran out.
    pub fn expire(&self) -> Completion {
        let method = if self.state() == Match::Partial { Match::Partial } else { Match::Full };
        Completion { digits: self.digits.clone(), method, extra: None }
    }
}
