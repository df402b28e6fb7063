//! The numbers of a group of lines, and the group that has each number.

use std::collections::BTreeMap;
use std::ops::Range;

use super::names::used_twice;
use super::node::{Checked, Node};

const MAX_NUMBER_LENGTH: usize = 32;

/// Consecutive numbers with the same count of digits.
#[derive(Debug)]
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

    pub(super) fn place(&self, number: &str) -> Option<usize> {
        let value =
            value(number).filter(|value| number.len() == self.width && self.values.contains(value))?;
        Some((value - self.values.start) as usize)
    }

    pub(super) fn first(&self) -> String {
        self.text(self.values.start)
    }

    fn text(&self, value: u128) -> String {
        format!("{value:0width$}", width = self.width)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = String> {
        self.values.clone().map(|value| self.text(value))
    }
}

fn value(number: &str) -> Option<u128> {
    let is_number = number.len() <= MAX_NUMBER_LENGTH && number.bytes().all(|byte| byte.is_ascii_digit());
    number.parse().ok().filter(|_| is_number)
}

/// The group of lines that has each number. Groups are kept by the width and the value of their last number.
#[derive(Clone, Debug, Default)]
pub(crate) struct NumberIndex(BTreeMap<(usize, u128), Group>);

#[derive(Clone, Debug)]
struct Group {
    first: u128,
    /// Among the configuration's lines.
    index: usize,
    /// In the file.
    line: usize,
}

impl NumberIndex {
    pub(super) fn add(&mut self, numbers: &Numbers, table: &Node) -> Checked<()> {
        const KEY: &str = "first_number";
        let (width, first, last) = (numbers.width, numbers.values.start, numbers.values.end - 1);
        if let Some(other) = self.overlapping(width, first, last) {
            let shown = format!("the number {}", numbers.text(first.max(other.first)));
            return Err(used_twice(shown, other.line, table, KEY));
        }
        self.0.insert((width, last), Group { first, index: self.0.len(), line: table.line(KEY) });
        Ok(())
    }

    fn overlapping(&self, width: usize, first: u128, last: u128) -> Option<&Group> {
        let (_, next) = self.0.range((width, first)..(width + 1, 0)).next()?;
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

    pub(crate) fn find(&self, number: &str) -> Option<usize> {
        let value = value(number)?;
        self.overlapping(number.len(), value, value).map(|group| group.index)
    }
}
