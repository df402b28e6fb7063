//! Patterns of a bounded size that say only when a number may be complete.
//!
//! It starts with one branch for all numbers. A branch whose numbers differ in length is split by its next symbol,
//! the branch with the shortest number first, for as long as there is room.

use super::graph::{ANY_DIGIT, Ahead, Candidates, Graphs, SYMBOLS, spell_set};

/// A branch with more candidates or symbols than these is not split, which bounds the work.
const MOST_CANDIDATES: usize = 20_000;
const DEEPEST: usize = 32;

/// What a branch does whose numbers differ in length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Doubt {
    /// It takes the longest, so the others wait for the short timer.
    Wait,
    /// It ends with the shortest, and the controller collects the rest.
    Report,
}

/// The result.
#[derive(Clone, Debug)]
pub(super) struct Coarse {
    /// The patterns in their parentheses.
    pub(super) body: String,
    /// Each number ends just when the exact map would end it.
    pub(super) is_prompt: bool,
}

/// The numbers that start with one pattern.
struct Branch {
    prefix: String,
    depth: usize,
    /// There are none if the prefix is the whole pattern.
    candidates: Candidates,
    ahead: Ahead,
    /// The prefix stands for beginnings that go on in different ways.
    is_merged: bool,
}

impl Branch {
    fn has_one_length(&self) -> bool {
        self.ahead.fewest >= self.ahead.most
    }

    fn any_symbol(&self) -> String {
        let symbols = self.ahead.symbols;
        spell_set(if symbols & ANY_DIGIT == 0 { symbols } else { symbols | ANY_DIGIT })
    }

    fn pattern(&self, doubt: Doubt) -> String {
        let any = self.any_symbol();
        let fixed = format!("{}{}", self.prefix, any.repeat(self.ahead.fewest.into()));
        match doubt {
            _ if self.has_one_length() => fixed,
            Doubt::Report if !fixed.is_empty() => fixed,
            _ => format!("{fixed}{any}."),
        }
    }

    /// One pattern for each length, with which the longest numbers need no timer.
    fn pattern_for_each_length(&self) -> Option<String> {
        let lengths = (0..31).filter(|length| self.ahead.lengths & 1 << length != 0);
        let patterns = lengths.map(|length| format!("{}{}", self.prefix, self.any_symbol().repeat(length)));
        (self.ahead.lengths & Ahead::LONG == 0).then(|| patterns.collect::<Vec<_>>().join("|"))
    }

    /// The branches for the next symbol. Symbols share one if the same can follow them, or if the same lengths
    /// can and either there is only one or the caller `merges`.
    fn split(&self, graphs: &Graphs, merges: bool) -> Vec<Self> {
        let follow = |symbols: u32| self.candidates.after(graphs, |position| position.symbols & symbols != 0);
        let lengths = |it: &Ahead| (it.lengths, it.fewest, it.most, it.symbols & !ANY_DIGIT);
        let (mut looping, mut groups) = (0, Vec::<(u32, Self)>::new());
        for bit in (0..SYMBOLS.len()).map(|index| 1 << index) {
            let candidates = follow(bit);
            let ahead = Ahead::of(candidates.positions(graphs));
            let is_alike = |other: &Self| {
                lengths(&other.ahead) == lengths(&ahead)
                    && (merges || other.has_one_length() || other.candidates == candidates)
            };
            if candidates == self.candidates {
                looping |= bit;
            } else if let Some((symbols, group)) = groups.iter_mut().find(|(_, other)| is_alike(other)) {
                *symbols |= bit;
                group.is_merged |= group.candidates != candidates;
            } else if candidates.count() > 0 {
                let (prefix, depth) = (String::new(), self.depth + 1);
                groups.push((bit, Self { prefix, depth, candidates, ahead, is_merged: self.is_merged }));
            }
        }
        let stem = if looping == 0 {
            self.prefix.clone()
        } else {
            format!("{}{}.", self.prefix, spell_set(looping))
        };
        let with_digits = groups.iter().filter(|(symbols, _)| symbols & ANY_DIGIT != 0).count();
        let branches = groups.into_iter().map(|(symbols, group)| {
            let is_any =
                with_digits == 1 && looping == 0 && symbols & !ANY_DIGIT == 0 && symbols.count_ones() > 1;
            let candidates = follow(symbols);
            let prefix = format!("{stem}{}", spell_set(if is_any { ANY_DIGIT } else { symbols }));
            Self { prefix, ahead: Ahead::of(candidates.positions(graphs)), candidates, ..group }
        });
        let whole = (self.ahead.fewest == 0 && !stem.is_empty()).then(|| Self {
            prefix: stem.clone(),
            candidates: Candidates::default(),
            ahead: Ahead { fewest: 0, ..Ahead::default() },
            ..*self
        });
        whole.into_iter().chain(branches).collect()
    }
}

/// Patterns of at most `bytes`, or else the shortest that there are.
pub(super) fn coarsen(graphs: &Graphs, bytes: usize, doubt: Doubt) -> Coarse {
    let apart = refine(graphs, bytes, doubt, false);
    if apart.is_prompt { apart } else { refine(graphs, bytes, doubt, true) }
}

fn refine(graphs: &Graphs, bytes: usize, doubt: Doubt, merges: bool) -> Coarse {
    let candidates = Candidates::at_start(graphs);
    let ahead = Ahead::of(candidates.positions(graphs));
    let root = Branch { prefix: String::new(), depth: 0, candidates, ahead, is_merged: false };
    let shortest = format!("({}{})", root.any_symbol(), if doubt == Doubt::Wait { "." } else { "" });
    let cost = |branch: &Branch| branch.pattern(doubt).len() + 1;
    let (mut size, mut is_prompt) = (1 + cost(&root), true);
    let (mut open, mut closed) = (vec![root], Vec::new());
    let urgency = |branch: &Branch| (branch.depth + usize::from(branch.ahead.fewest), branch.ahead.fewest);
    while let Some(next) = (0..open.len()).min_by_key(|index| urgency(&open[*index])) {
        let branch = open.remove(next);
        // A number that ends here would wait for the longer ones of another beginning.
        let would_wait = branch.is_merged && branch.ahead.fewest == 0;
        let needs_split = !branch.has_one_length() || branch.depth == 0 && size > bytes;
        let can_split = branch.depth < DEEPEST && branch.candidates.count() <= MOST_CANDIDATES;
        if needs_split && can_split && !(would_wait && doubt == Doubt::Report) {
            let parts = branch.split(graphs, merges);
            let new_size = size - cost(&branch) + parts.iter().map(cost).sum::<usize>();
            if new_size <= bytes.max(size) {
                (size, is_prompt) = (new_size, is_prompt && !would_wait);
                open.extend(parts);
                continue;
            }
        }
        is_prompt &= branch.has_one_length();
        closed.push(branch);
    }
    if size > bytes {
        return Coarse { body: shortest, is_prompt: false };
    }
    let spell = |branch: &Branch| {
        let plain = branch.pattern(doubt);
        let has_choice = doubt == Doubt::Wait
            && !branch.has_one_length()
            && branch.depth + usize::from(branch.ahead.fewest) > 0;
        let each = has_choice.then(|| branch.pattern_for_each_length()).flatten();
        let Some(each) = each.filter(|each| size - plain.len() + each.len() <= bytes) else { return plain };
        size = size - plain.len() + each.len();
        each
    };
    Coarse { body: format!("({})", closed.iter().map(spell).collect::<Vec<_>>().join("|")), is_prompt }
}
