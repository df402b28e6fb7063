//! From the entries of a dial plan to a graph, in which equal endings are stored once.

use std::hash::{Hash, Hasher};

use compact_str::CompactString;
use hashbrown::HashTable;
use rustc_hash::{FxHashMap, FxHasher};

use super::graph::{ANY_DIGIT, Graph, Position, Run, SYMBOLS, look_ahead, spell_set};
use crate::limits::{MAX_DIGIT_MAP_POSITIONS, MAX_DIGITS};

/// The numbers that start with a prefix.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    /// In the letters of [`SYMBOLS`].
    pub(super) prefix: CompactString,
    pub(super) shortest: u8,
    pub(super) longest: u8,
    /// Shorter prefixes do not count for numbers that have this one.
    pub(super) overrides: bool,
}

/// How many further digits, whichever they are, make a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Tails {
    ends_here: bool,
    /// Bit `n` stands for `n + 1` digits.
    fixed: u128,
    /// This many, or any more.
    open_from: Option<u8>,
}

impl Tails {
    fn add(&mut self, entry: &Entry) {
        let [fewest, most] = [entry.shortest, entry.longest].map(|length| length - entry.prefix.len() as u8);
        if usize::from(entry.longest) == MAX_DIGITS && fewest < most {
            self.open_from = Some(self.open_from.unwrap_or(fewest).min(fewest));
        } else {
            self.ends_here |= fewest == 0;
            (fewest.max(1)..=most).for_each(|length| self.fixed |= 1 << (length - 1));
        }
    }

    fn after_digit(self) -> Self {
        let open_from = self.open_from.map(|fewest| fewest.saturating_sub(1));
        Self { ends_here: self.fixed & 1 != 0, fixed: self.fixed >> 1, open_from }
    }
}

#[derive(Default)]
struct Compiler {
    positions: Vec<Position>,
    runs: HashTable<(u64, Run)>,
    tails: FxHashMap<Tails, Option<Run>>,
    /// The positions of the runs that are being built, innermost last.
    unfinished: Vec<Position>,
}

/// `None` if there are no entries.
pub(super) fn compile(mut entries: Vec<Entry>) -> Option<Graph> {
    entries.sort_unstable_by(|one, other| one.prefix.cmp(&other.prefix));
    let mut compiler = Compiler::default();
    let starts = compiler.run(&entries, 0, Tails::default())?.indexes().collect();
    compiler.positions.shrink_to_fit();
    Some(Graph { positions: compiler.positions, starts })
}

impl Compiler {
    /// What can follow the `depth` symbols that these sorted entries share. `tails` are those of shorter prefixes.
    fn run(&mut self, entries: &[Entry], depth: usize, mut tails: Tails) -> Option<Run> {
        let (own, mut longer) =
            entries.split_at(entries.iter().take_while(|it| it.prefix.len() == depth).count());
        if own.iter().any(|entry| entry.overrides) {
            tails = Tails::default();
        }
        own.iter().for_each(|entry| tails.add(entry));
        let (start, mut inherited) = (self.unfinished.len(), Tails::default());
        // Tails that a longer prefix overrides must be followed digit by digit until there.
        if tails.after_digit() != inherited && longer.iter().any(|entry| entry.overrides) {
            inherited = tails.after_digit();
            tails = Tails { ends_here: tails.ends_here || tails.open_from == Some(0), ..Tails::default() };
        }
        self.add_tails(tails);
        let (first_branch, mut unused) = (self.unfinished.len(), ANY_DIGIT);
        while let Some(symbol) = longer.first().map(|entry| entry.prefix.as_bytes()[depth]) {
            let branch;
            (branch, longer) =
                longer.split_at(longer.partition_point(|it| it.prefix.as_bytes()[depth] == symbol));
            let bit = 1 << SYMBOLS.partition_point(|known| *known < symbol);
            let next =
                self.run(branch, depth + 1, if bit & ANY_DIGIT == 0 { Tails::default() } else { inherited });
            self.add_branch(first_branch, bit, next);
            unused &= !bit;
        }
        let next = self.run_of_tails(inherited).filter(|_| unused != 0);
        self.add_branch(first_branch, unused, next);
        self.finish(start)
    }

    /// Symbols that the same things can follow share a position.
    fn add_branch(&mut self, first_branch: usize, symbols: u32, next: Option<Run>) {
        let Some(next) = next else { return };
        match self.unfinished[first_branch..].iter_mut().find(|other| other.next == next) {
            Some(other) => other.symbols |= symbols,
            None => self.unfinished.push(Position { symbols, next, ..Position::default() }),
        }
    }

    fn add_tails(&mut self, mut tails: Tails) {
        let end = Position::default();
        if tails.open_from == Some(0) {
            return self.unfinished.extend([Position { symbols: ANY_DIGIT, repeats: true, ..end }, end]);
        }
        self.unfinished.extend(tails.ends_here.then_some(end));
        tails = tails.after_digit();
        let next = self.run_of_tails(tails);
        self.unfinished.extend(next.map(|next| Position { symbols: ANY_DIGIT, next, ..end }));
    }

    fn run_of_tails(&mut self, tails: Tails) -> Option<Run> {
        if tails == Tails::default() {
            return None;
        }
        if let Some(run) = self.tails.get(&tails) {
            return *run;
        }
        let run = self.run(&[], 0, tails);
        self.tails.insert(tails, run);
        run
    }

    /// Stores the unfinished positions from `start` on, unless an equal run is stored already.
    fn finish(&mut self, start: usize) -> Option<Run> {
        let key = |position: &Position| (position.symbols, position.repeats, position.next);
        let new = Some(&self.unfinished[start..]).filter(|new| !new.is_empty())?;
        let mut hasher = FxHasher::default();
        new.iter().for_each(|position| key(position).hash(&mut hasher));
        let hash = hasher.finish();
        let is_equal = |(other, run): &(u64, Run)| {
            *other == hash && self.positions[run.indexes()].iter().map(key).eq(new.iter().map(key))
        };
        let run = self.runs.find(hash, is_equal).map(|(_, run)| *run).unwrap_or_else(|| {
            let run = Run { first: self.positions.len() as u32, count: new.len() as u32 };
            self.positions.extend_from_slice(new);
            run.indexes().rev().for_each(|index| look_ahead(&mut self.positions, index));
            self.runs.insert_unique(hash, (hash, run), |(hash, _)| *hash);
            run
        });
        self.unfinished.truncate(start);
        Some(run)
    }
}

/// The patterns of a compiled plan. It stops once there are more than a digit map can hold.
pub(super) fn spell(graph: &Graph) -> String {
    fn add(graph: &Graph, run: &[Position], prefix: &str, patterns: &mut Vec<String>) {
        let mut positions = run.iter();
        while let Some(position) = positions.next().filter(|_| patterns.len() < MAX_DIGIT_MAP_POSITIONS) {
            if position.symbols == 0 {
                patterns.push(prefix.into());
            } else if position.repeats {
                patterns.push(format!("{prefix}x."));
                positions.next();
            } else {
                let prefix = format!("{prefix}{}", spell_set(position.symbols));
                add(graph, &graph.positions[position.next.indexes()], &prefix, patterns);
            }
        }
    }
    let (starts, mut patterns) = (graph.starts.iter().map(|index| graph.positions[*index]), Vec::new());
    add(graph, &starts.collect::<Vec<_>>(), "", &mut patterns);
    patterns.join("|")
}
