//! The patterns of a digit map, cut to the pieces in which a gateway collects a number.

use mgc_core::digit_map::DigitMap;

/// The symbols that R2 has, each by its bit. The last is the end signal.
const SYMBOLS: &str = "0123456789F";
const DIGITS: u16 = 0x3ff;
const END: u16 = 0x400;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    symbols: u16,
    repeats: bool,
}

type Pattern = Vec<Position>;

/// Those patterns of a map that R2 can match, without their timers.
#[derive(Clone, Debug)]
pub(super) struct Patterns(Vec<Pattern>);

fn bit(symbol: char) -> u16 {
    match symbol.to_ascii_uppercase() {
        'X' => DIGITS,
        '#' => END,
        other => SYMBOLS.find(other).map_or(0, |place| 1 << place),
    }
}

fn read(text: &str) -> Option<Pattern> {
    let (mut pattern, mut rest) = (Pattern::new(), text.chars().filter(|it| !" SLTZsltz".contains(*it)));
    while let Some(symbol) = rest.next() {
        let symbols = match symbol {
            '.' => {
                pattern.last_mut().into_iter().for_each(|last| last.repeats = true);
                continue;
            }
            '[' => {
                let inside: Vec<char> = rest.by_ref().take_while(|it| *it != ']').collect();
                let ranges = inside.windows(3).filter(|it| it[1] == '-').flat_map(|it| it[0]..=it[2]);
                ranges.chain(inside.iter().copied()).fold(0, |bits, symbol| bits | bit(symbol))
            }
            _ => bit(symbol),
        };
        pattern.push(Position { symbols, repeats: false });
    }
    pattern.retain(|it| it.symbols != 0 || !it.repeats);
    pattern.iter().all(|it| it.symbols != 0).then_some(pattern)
}

fn write(pattern: &Pattern) -> String {
    let position = |it: &Position| {
        let symbols: String = SYMBOLS.chars().filter(|symbol| it.symbols & bit(*symbol) != 0).collect();
        let dot = if it.repeats { "." } else { "" };
        match symbols.len() {
            _ if it.symbols == DIGITS => format!("x{dot}"),
            1 => format!("{symbols}{dot}"),
            _ => format!("[{symbols}]{dot}"),
        }
    };
    pattern.iter().map(position).collect()
}

/// Whether its last digit ends it.
fn is_fixed(pattern: &Pattern) -> bool {
    pattern.iter().all(|it| !it.repeats && it.symbols & END == 0)
}

/// Whether all of a fixed pattern and the start of a longer one stand in this relation, position by position.
fn starts(short: &Pattern, long: &Pattern, relation: fn(u16, u16) -> bool) -> bool {
    let open = long.iter().position(|it| it.repeats);
    let at = |place: usize| long.get(open.map_or(place, |open| open.min(place)));
    at(short.len()).is_some()
        && (0..)
            .zip(short)
            .all(|(place, it)| at(place).is_some_and(|other| relation(it.symbols, other.symbols)))
}

/// What is left of a pattern after this symbol.
fn step(pattern: &[Position], symbol: u16) -> Vec<Pattern> {
    let Some((first, rest)) = pattern.split_first() else { return Vec::new() };
    let mut ways = if first.repeats { step(rest, symbol) } else { Vec::new() };
    ways.extend((first.symbols & symbol != 0).then(|| if first.repeats { pattern } else { rest }.to_vec()));
    ways
}

impl Patterns {
    pub(super) fn of(map: &DigitMap) -> Self {
        Self::distinct(map.value().body().trim_matches(['(', ')']).split('|').filter_map(read))
    }

    fn distinct(patterns: impl Iterator<Item = Pattern>) -> Self {
        let mut patterns: Vec<_> = patterns.collect();
        patterns.sort();
        patterns.dedup();
        Self(patterns)
    }

    /// `None` if no digit can follow.
    pub(super) fn to_map(&self) -> Option<DigitMap> {
        let patterns: Vec<_> = self.0.iter().filter(|it| !it.is_empty()).map(write).collect();
        format!("({})", patterns.join("|")).parse().ok()
    }

    /// Whether no digits at all would match.
    pub(super) fn may_be_empty(&self) -> bool {
        self.0.iter().any(|pattern| pattern.iter().all(|it| it.repeats))
    }

    /// What can follow these digits.
    pub(super) fn after(self, digits: &str) -> Self {
        digits
            .chars()
            .fold(self, |all, digit| Self::distinct(all.0.iter().flat_map(|it| step(it, bit(digit)))))
    }

    /// The same numbers, each of which ends after `longest` digits at the latest.
    pub(super) fn at_most(&self, longest: usize) -> Self {
        let cut = |pattern: &Pattern| {
            let fixed: Pattern = pattern.iter().copied().take_while(|it| !it.repeats).take(longest).collect();
            // What follows the first dot is merged into it.
            let symbols = pattern[fixed.len()..].iter().fold(0, |bits, it| bits | it.symbols) & DIGITS;
            let most = if symbols == 0 { 0 } else { longest - fixed.len() };
            (0..=most)
                .map(move |more| [&fixed[..], &vec![Position { symbols, repeats: false }; more]].concat())
        };
        Self::distinct(self.0.iter().flat_map(cut))
    }

    /// Whether only its digits show that some number is shorter than others.
    pub(super) fn has_early_ends(&self) -> bool {
        let longest = self.0.iter().map(|it| if is_fixed(it) { it.len() } else { usize::MAX }).max();
        let goes_on = |short| self.0.iter().any(|long| starts(short, long, |own, other| own & !other == 0));
        self.0.iter().any(|it| is_fixed(it) && Some(it.len()) < longest && !goes_on(it))
    }

    /// Every number without its last `count` digits; `None` unless the digits show where that ends.
    pub(super) fn without_last(&self, count: usize) -> Option<Self> {
        self.0.iter().all(|it| is_fixed(it) && it.len() > count).then_some(())?;
        let heads = Self::distinct(self.0.iter().map(|it| it[..it.len() - count].to_vec()));
        let goes_on = |short| heads.0.iter().any(|long| starts(short, long, |own, other| own & other != 0));
        (!heads.0.iter().any(goes_on)).then_some(heads)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn patterns(text: &str) -> Patterns {
        Patterns::of(&text.parse().unwrap())
    }

    fn text(patterns: Patterns) -> String {
        patterns.to_map().map_or(String::new(), |map| map.to_string())
    }

    #[test]
    fn the_first_digits_choose_among_the_patterns() {
        let plan = || patterns("S:2,(2xxx|[2-4]1xxxxS|0x.F|E1)");
        assert_eq!(text(plan().after("200")), "(x)");
        assert_eq!(text(plan().after("210")), "(x|xxx)");
        assert_eq!(text(plan().after("012")), "(x.F)");
        assert_eq!(text(plan().after("9")), "");
    }

    #[test]
    fn a_longest_number_closes_every_open_pattern() {
        assert_eq!(text(patterns("(0xx.F|2xxxxx|31)").at_most(4)), "(0x|0xx|0xxx|2xxx|31)");
    }

    #[test]
    fn a_plan_is_split_only_where_its_digits_show_each_length() {
        assert_eq!(patterns("(2xxx|3xxxxx)").without_last(1).map(text).unwrap(), "(2xx|3xxxx)");
        assert!(patterns("(2xxx|2xxxxx)").without_last(1).is_none());
        assert!(patterns("(201|2021xx)").without_last(1).is_none());
        assert!(patterns("(2xxx|0x.)").without_last(1).is_none());
        for (plan, ends_early) in
            [("(2xxx|3xxxxx)", true), ("(2xxx|0x.)", true), ("(2xxx|xxxxxx)", false), ("(2xxx|x.)", false)]
        {
            assert_eq!(patterns(plan).has_early_ends(), ends_early, "{plan}");
        }
    }
}
