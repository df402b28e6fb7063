//! Digit maps from numbers and prefixes.

use std::ops::RangeInclusive;

use super::compile::{Entry, compile, spell};
use super::graph::{symbol_bit, symbol_of};
use super::map::DigitMap;
use super::parse::{self, DigitMapError};
use crate::limits::{MAX_DIGIT_MAP_POSITIONS, MAX_DIGITS};

/// The numbers that can be dialled, from which a short [`DigitMap`] follows.
///
/// ```
/// # use mgc_codec::digit_map::DialPlan;
/// let mut plan = DialPlan::new();
/// for number in 5550001..=5550024 {
///     plan.number(&number.to_string())?;
/// }
/// plan.prefix("9", 8..=8)?.number("*69")?;
/// assert_eq!(plan.to_map()?.to_string(), "(555000[1-9]|555001x|555002[0-4]|9xxxxxxx|E69)");
/// # Ok::<(), mgc_codec::digit_map::DigitMapError>(())
/// ```
///
/// A plan of any size converts to a map with `try_from`. That map judges a number exactly, in a time that does
/// not depend on the size of the plan. Lines and trunks give their gateway a coarser one if it is too long.
///
/// ```
/// # use mgc_codec::digit_map::{DialPlan, DigitMap, Match};
/// let mut plan = DialPlan::new();
/// plan.route("9", 8..=8)?.route("911", 3..=3)?;
/// let map = DigitMap::try_from(plan)?;
/// assert_eq!((map.evaluate("911"), map.evaluate("912")), (Match::Unambiguous, Match::Partial));
/// # Ok::<(), mgc_codec::digit_map::DigitMapError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct DialPlan {
    entries: Vec<Entry>,
}

impl DialPlan {
    /// A plan in which nothing can be dialled yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds one whole number, of digits, `*`, `#` and `A` to `D`.
    pub fn number(&mut self, number: &str) -> Result<&mut Self, DigitMapError> {
        self.prefix(number, number.len()..=number.len())
    }

    /// Adds every number that starts with `prefix` and has one of these lengths, the prefix included.
    /// Where the length is open, the gateway reports the number after its short timer.
    pub fn prefix(
        &mut self,
        prefix: &str,
        lengths: RangeInclusive<usize>,
    ) -> Result<&mut Self, DigitMapError> {
        self.add(prefix, lengths, false)
    }

    /// The same for routing by the longest prefix: the lengths of shorter prefixes no longer count for numbers
    /// that start with this one.
    pub fn route(
        &mut self,
        prefix: &str,
        lengths: RangeInclusive<usize>,
    ) -> Result<&mut Self, DigitMapError> {
        self.add(prefix, lengths, true)
    }

    fn add(
        &mut self,
        prefix: &str,
        lengths: RangeInclusive<usize>,
        overrides: bool,
    ) -> Result<&mut Self, DigitMapError> {
        let letter = |(offset, symbol)| {
            symbol_bit(symbol).map(symbol_of).ok_or(DigitMapError::new(offset, "a digit, `*` or `#`"))
        };
        let (shortest, longest) = (prefix.len().max(*lengths.start()).max(1), MAX_DIGITS.min(*lengths.end()));
        let prefix = prefix.char_indices().map(letter).collect::<Result<_, _>>()?;
        if shortest > longest {
            return Err(DigitMapError::new(0, "a length from that of the prefix up to 128"));
        }
        self.entries.push(Entry { prefix, shortest: shortest as u8, longest: longest as u8, overrides });
        Ok(self)
    }

    /// The map whose text accepts exactly these numbers. It fails if the plan is empty or too large.
    pub fn to_map(&self) -> Result<DigitMap, DigitMapError> {
        let graph = compile(self.entries.clone()).ok_or(EMPTY)?;
        let (_, text) = parse::map(&spell(&graph))?;
        Ok(DigitMap::of_plan(graph, Some(text)))
    }
}

const EMPTY: DigitMapError = DigitMapError::new(0, "a plan with at least one number");

impl TryFrom<DialPlan> for DigitMap {
    type Error = DigitMapError;

    /// It fails only if the plan is empty.
    fn try_from(plan: DialPlan) -> Result<Self, DigitMapError> {
        let graph = compile(plan.entries).ok_or(EMPTY)?;
        // Half of the limit leaves room for the patterns that `or` adds.
        let patterns = Some(spell(&graph)).filter(|text| text.len() <= MAX_DIGIT_MAP_POSITIONS / 2);
        let text = patterns.map(|patterns| parse::map(&patterns)).transpose()?;
        Ok(Self::of_plan(graph, text.map(|(_, text)| text)))
    }
}
