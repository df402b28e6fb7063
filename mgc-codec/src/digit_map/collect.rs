//! The procedure of H.248.1 7.1.14.5.

use std::ops::RangeInclusive;

use super::{DigitMap, Match, Position, SYMBOLS, symbol_bit};
use crate::limits::MAX_DIGITS;

/// Which of a map's timers guards the wait for the next digit (H.248.1 7.1.14.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Timer {
    /// `T`: no digit has come yet.
    Start,
    /// `S`
    Short,
    /// `L`
    Long,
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
    map: DigitMap,
    /// The positions at which the next event may be matched.
    candidates: Vec<usize>,
    digits: String,
    /// The symbols in `digits`, without their `Z` marks.
    count: usize,
}

impl Collector {
    pub(super) fn new(map: DigitMap) -> Self {
        let ends = map.positions.iter().enumerate().filter(|(_, position)| position.symbols == 0);
        let mut starts: Vec<usize> = [0].into_iter().chain(ends.map(|(index, _)| index + 1)).collect();
        starts.pop();
        let mut collector = Self { map, candidates: Vec::new(), digits: String::new(), count: 0 };
        collector.wait_at(starts);
        collector
    }

    /// Takes ascending positions, and adds those that are reached by repeating something zero times.
    fn wait_at(&mut self, positions: Vec<usize>) {
        self.candidates.clear();
        for mut index in positions {
            while self.candidates.last().is_none_or(|last| *last < index) {
                self.candidates.push(index);
                index += usize::from(self.map.positions[index].repeats);
            }
        }
    }

    fn positions(&self) -> impl Iterator<Item = &Position> {
        self.candidates.iter().map(|index| &self.map.positions[*index])
    }

    /// Takes a symbol if a candidate does.
    pub(super) fn advance(&mut self, symbol: char, long: bool) -> bool {
        let Some(bit) = symbol_bit(symbol) else { return false };
        let long = long && self.positions().any(|position| position.long && position.symbols & bit != 0);
        let after = |index: &usize| {
            let position = self.map.positions[*index];
            (position.symbols & bit != 0 && position.long == long)
                .then_some(index + usize::from(!position.repeats))
        };
        let next: Vec<usize> = self.candidates.iter().filter_map(after).collect();
        if next.is_empty() || self.count == MAX_DIGITS {
            return false;
        }
        self.wait_at(next);
        self.count += 1;
        self.digits.extend(long.then_some('Z'));
        self.digits.push(char::from(SYMBOLS[bit.trailing_zeros() as usize]));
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
        let (mut fewest, mut most) = (usize::MAX, 0);
        // From the last candidate back, so that those of one pattern share the count of its tail.
        let (mut counted_from, mut fixed, mut is_open) = (self.map.positions.len(), 0, false);
        for &index in self.candidates.iter().rev() {
            let ahead = &self.map.positions[index..counted_from];
            let end = ahead.iter().position(|position| position.symbols == 0);
            if end.is_some() {
                (fixed, is_open) = (0, false);
            }
            for position in &ahead[..end.unwrap_or(ahead.len())] {
                fixed += usize::from(!position.repeats);
                is_open |= position.repeats;
            }
            counted_from = index;
            fewest = fewest.min(fixed);
            most = most.max(if is_open { usize::MAX } else { fixed });
        }
        fewest..=most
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
