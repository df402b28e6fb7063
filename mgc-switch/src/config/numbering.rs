//! The numbers of a group of lines, and the group that has each number.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use mgc::Number;

use super::names::used_twice;
use super::node::{Checked, Node};

pub(super) const MAX_NUMBER_LENGTH: usize = 32;

/// Consecutive numbers with the same count of digits.
#[derive(Clone, Debug)]
pub(crate) struct Numbers {
    width: usize,
    values: Range<u128>,
}

impl Numbers {
    pub(super) fn new(first: &str, count: usize) -> Result<Self, String> {
        let start = value(first).ok_or_else(|| format!("expected 1 to {MAX_NUMBER_LENGTH} digits"))?;
        let (width, end) = (first.len(), start + count as u128);
        if end > 10u128.pow(width as u32) {
            return Err(format!("{count} lines from {first} end at {}, which has more digits", end - 1));
        }
        Ok(Self { width, values: start..end })
    }

    pub(super) fn count(&self) -> usize {
        (self.values.end - self.values.start) as usize
    }

    pub(super) fn get(&self, place: usize) -> Number {
        text(self.width, self.values.start + place as u128).parse().unwrap_or_default()
    }
}

fn text(width: usize, value: u128) -> String {
    format!("{value:0width$}")
}

fn value(number: &str) -> Option<u128> {
    let is_number = number.len() <= MAX_NUMBER_LENGTH && number.bytes().all(|byte| byte.is_ascii_digit());
    number.parse().ok().filter(|_| is_number)
}

/// A line: its index among the configuration's lines, and its place in their range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Seat {
    pub(crate) group: usize,
    pub(crate) place: usize,
}

/// The line that has each number.
#[derive(Debug, Default)]
pub(crate) struct NumberIndex {
    /// Every run of numbers, by the width and the value of its last.
    runs: BTreeMap<(usize, u128), Run>,
    /// Subscribers again, of whom there may be millions.
    listed: HashMap<(usize, u128), Seat>,
}

#[derive(Debug)]
struct Run {
    first: u128,
    /// That of the first.
    seat: Seat,
    /// In the file.
    line: usize,
}

impl NumberIndex {
    pub(super) fn add(&mut self, numbers: &Numbers, group: usize, table: &Node) -> Checked<()> {
        const KEY: &str = "first_number";
        let run = Run { first: numbers.values.start, seat: Seat { group, place: 0 }, line: table.line(KEY) };
        self.insert(numbers.width, numbers.values.end - 1, run, table, KEY)
    }

    pub(super) fn add_listed<'a>(
        &mut self,
        numbers: impl Iterator<Item = &'a Number>,
        group: usize,
        table: &Node,
    ) -> Checked<()> {
        const KEY: &str = "subscribers";
        let line = table.line(KEY);
        for (place, number) in numbers.enumerate() {
            let (first, seat) = (value(number.as_str()).unwrap_or_default(), Seat { group, place });
            self.insert(number.len(), first, Run { first, seat, line }, table, KEY)?;
            self.listed.insert((number.len(), first), seat);
        }
        Ok(())
    }

    fn insert(&mut self, width: usize, last: u128, run: Run, table: &Node, key: &str) -> Checked<()> {
        if let Some(other) = self.overlapping(width, run.first, last) {
            let shown = format!("the number {}", text(width, run.first.max(other.first)));
            return Err(used_twice(shown, other.line, table, key));
        }
        self.runs.insert((width, last), run);
        Ok(())
    }

    fn overlapping(&self, width: usize, first: u128, last: u128) -> Option<&Run> {
        let (_, next) = self.runs.range((width, first)..(width + 1, 0)).next()?;
        (next.first <= last).then_some(next)
    }

    /// Whether a longer number than this starts with it.
    pub(crate) fn has_longer(&self, start: &str) -> bool {
        let Some(value) = value(start) else { return false };
        (start.len() + 1..=MAX_NUMBER_LENGTH).any(|width| {
            let count = 10u128.pow((width - start.len()) as u32);
            self.overlapping(width, value * count, (value + 1) * count - 1).is_some()
        })
    }

    pub(crate) fn find(&self, number: &str) -> Option<Seat> {
        let value = value(number)?;
        self.listed.get(&(number.len(), value)).copied().or_else(|| {
            let run = self.overlapping(number.len(), value, value)?;
            Some(Seat { place: run.seat.place + (value - run.first) as usize, ..run.seat })
        })
    }
}
