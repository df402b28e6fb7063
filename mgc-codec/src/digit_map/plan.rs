//! Digit maps from numbers and prefixes.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::{ANY_DIGIT, DigitMap, DigitMapError, SYMBOLS, symbol_bit};
use crate::limits::MAX_DIGITS;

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
#[derive(Clone, Debug, Default)]
pub struct DialPlan {
    root: Node,
}

/// A tree of what has been dialled so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Node {
    /// How many further digits, whichever they are, make a number from here.
    tails: Vec<RangeInclusive<usize>>,
    children: BTreeMap<u32, Node>,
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
        let bit =
            |(offset, symbol)| symbol_bit(symbol).ok_or(DigitMapError::new(offset, "a digit, `*` or `#`"));
        let bits = prefix.char_indices().map(bit).collect::<Result<Vec<u32>, _>>()?;
        let (shortest, longest) = (bits.len().max(*lengths.start()).max(1), MAX_DIGITS.min(*lengths.end()));
        if shortest > longest {
            return Err(DigitMapError::new(0, "a length from that of the prefix up to 128"));
        }
        let node = bits.iter().fold(&mut self.root, |node, bit| node.children.entry(*bit).or_default());
        let tail = shortest - bits.len()..=longest - bits.len();
        if !node.tails.contains(&tail) {
            node.tails.push(tail);
        }
        Ok(self)
    }

    /// The map that accepts exactly these numbers. It fails if the plan is empty or too large.
    pub fn to_map(&self) -> Result<DigitMap, DigitMapError> {
        let mut patterns = Vec::new();
        self.root.spell("", 0, &mut patterns);
        patterns.join("|").parse()
    }
}

impl Node {
    /// `prefix` is the pattern for the `depth` symbols that lead here.
    fn spell(&self, prefix: &str, depth: usize, patterns: &mut Vec<String>) {
        for tail in &self.tails {
            if depth + tail.end() >= MAX_DIGITS && tail.start() < tail.end() {
                patterns.push(format!("{prefix}{}x.", "x".repeat(*tail.start())));
            } else {
                patterns.extend(tail.clone().map(|length| format!("{prefix}{}", "x".repeat(length))));
            }
        }
        // Symbols that the same things can follow share a position.
        let mut groups: Vec<(u32, &Node)> = Vec::new();
        for (bit, child) in &self.children {
            match groups.iter_mut().find(|(_, other)| *other == child) {
                Some((symbols, _)) => *symbols |= bit,
                None => groups.push((*bit, child)),
            }
        }
        for (symbols, child) in groups {
            child.spell(&format!("{prefix}{}", spell_set(symbols)), depth + 1, patterns);
        }
    }
}

fn spell_set(symbols: u32) -> String {
    if symbols == ANY_DIGIT {
        return "x".into();
    }
    let has = |index: usize| symbols & 1 << index != 0;
    let mut text = String::new();
    for index in (0..SYMBOLS.len()).filter(|index| has(*index)) {
        // Only digits may form a range (H.248.1 B.2).
        let inside_range = (1..9).contains(&index) && has(index - 1) && has(index + 1);
        if !inside_range {
            text.push(char::from(SYMBOLS[index]));
        } else if !text.ends_with('-') {
            text.push('-');
        }
    }
    if text.len() == 1 { text } else { format!("[{text}]") }
}
