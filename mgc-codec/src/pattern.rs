//! Ranges of termination ids.

use std::collections::HashSet;

use crate::message::{InvalidText, TerminationId};

/// The most ids that one pattern may name.
const MAX_IDS: usize = 4_000_000;

impl TerminationId {
    /// The ids that a pattern names, in order.
    ///
    /// Braces hold numbers and ranges: `{1..15,17..31}`. Leading zeros are kept: `{001..120}`. Several
    /// braces multiply, the last one counting fastest. A pattern may not name an id twice, nor more than
    /// 4,000,000 of them, nor ROOT or a wildcard.
    ///
    /// ```
    /// # use mgc_codec::message::TerminationId;
    /// let ids = TerminationId::expand("ds/{1..2}/{09..10}")?;
    /// assert_eq!(ids, ["ds/1/09", "ds/1/10", "ds/2/09", "ds/2/10"]);
    /// # Ok::<(), mgc_codec::message::InvalidText>(())
    /// ```
    pub fn expand(pattern: &str) -> Result<Vec<Self>, InvalidText> {
        let malformed = || InvalidText::new(pattern, "a range of terminations, such as ds/1/{1..15,17..31}");
        let too_many = || InvalidText::new(pattern, "a range of at most 4,000,000 terminations");
        let mut names = vec![String::new()];
        let mut rest = pattern.trim();
        while let Some((literal, after)) = rest.split_once('{') {
            let (ranges, after) = after.split_once('}').ok_or_else(malformed)?;
            let mut numbers = Vec::new();
            for range in ranges.split(',') {
                let (low, high) = range.split_once("..").unwrap_or((range, range));
                let (low, high) = (low.trim(), high.trim());
                let width = if low.starts_with('0') { low.len() } else { 0 };
                let (low, high) =
                    low.parse::<u32>().ok().zip(high.parse::<u32>().ok()).ok_or_else(malformed)?;
                let count = high.checked_sub(low).ok_or_else(malformed)? as usize + 1;
                if (numbers.len() + count).saturating_mul(names.len()) > MAX_IDS {
                    return Err(too_many());
                }
                numbers.extend((low..=high).map(|number| format!("{literal}{number:0width$}")));
            }
            names = names
                .iter()
                .flat_map(|name| numbers.iter().map(move |number| format!("{name}{number}")))
                .collect();
            rest = after;
        }
        let physical =
            |name: String| (name + rest).parse().ok().filter(|id: &Self| !id.is_wildcard() && !id.is_root());
        let ids: Vec<Self> = names.into_iter().map(physical).collect::<Option<_>>().ok_or_else(malformed)?;
        if ids.iter().collect::<HashSet<_>>().len() < ids.len() {
            return Err(InvalidText::new(pattern, "a range that names each termination once"));
        }
        Ok(ids)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_may_skip_and_may_be_a_single_id() {
        assert_eq!(TerminationId::expand("e1/{14..15, 17}x").unwrap(), ["e1/14x", "e1/15x", "e1/17x"]);
        assert_eq!(TerminationId::expand("aln/1").unwrap(), ["aln/1"]);
    }

    #[test]
    fn a_pattern_that_names_no_clear_set_is_refused() {
        let huge = "a{1..9999}/{1..9999}";
        for pattern in ["", "a{", "a}", "a{}", "a{3..1}", "a{1-3}", "a{1..3,2}", "a/*", "root", "a b", huge] {
            assert!(TerminationId::expand(pattern).is_err(), "{pattern}");
        }
    }
}
