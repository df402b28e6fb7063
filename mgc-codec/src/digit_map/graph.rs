//! The form in which patterns are evaluated: positions, each of which names those that follow it.

use std::ops::Range;
use std::sync::Arc;

/// The event symbols, in the order of their bits in a [`Position`]'s set.
pub(super) const SYMBOLS: &[u8; 21] = b"0123456789ABCDEFGHIJK";
pub(super) const ANY_DIGIT: u32 = 0x3ff;

/// The bit of an event symbol. `*` and `#` stand for the symbols of those DTMF keys, `E` and `F`.
pub(super) fn symbol_bit(symbol: char) -> Option<u32> {
    let index = match symbol.to_ascii_uppercase() {
        digit @ '0'..='9' => digit as u32 - '0' as u32,
        letter @ 'A'..='K' => letter as u32 - 'A' as u32 + 10,
        '*' => 14,
        '#' => 15,
        _ => return None,
    };
    Some(1 << index)
}

/// The lowest symbol of a set.
pub(super) fn symbol_of(symbols: u32) -> char {
    char::from(SYMBOLS[symbols.trailing_zeros() as usize])
}

/// A set of symbols as one position of a pattern.
pub(super) fn spell_set(symbols: u32) -> String {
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

/// One place in a pattern.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Position {
    /// The symbols that satisfy it; none for the position that ends a pattern.
    pub(super) symbols: u32,
    /// `.` follows: it is satisfied any number of times, or passed over for the position stored after it.
    pub(super) repeats: bool,
    /// `Z` precedes: only a long event satisfies it.
    pub(super) long: bool,
    /// The `S` or `L` in force while waiting at this position.
    pub(super) timer: Option<Timer>,
    /// A timer letter stands directly before it. At the end of a pattern, as in `0S`, that asks for a wait.
    pub(super) pauses: bool,
    /// Where one of its symbols leads, unless it repeats.
    pub(super) next: Run,
    pub(super) ahead: Ahead,
}

/// Positions that are stored one after another, and are alternatives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Run {
    pub(super) first: u32,
    pub(super) count: u32,
}

impl Run {
    pub(super) fn indexes(self) -> Range<usize> {
        self.first as usize..(self.first + self.count) as usize
    }
}

/// What can still be dialled from a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Ahead {
    pub(super) symbols: u32,
    /// Bit `n` is set if `n` more symbols can end a pattern. The top bit stands for all greater lengths too.
    pub(super) lengths: u32,
    pub(super) fewest: u16,
    /// [`Self::OPEN`] if there is no limit.
    pub(super) most: u16,
}

impl Default for Ahead {
    fn default() -> Self {
        Self { symbols: 0, lengths: 0, fewest: u16::MAX, most: 0 }
    }
}

impl Ahead {
    pub(super) const OPEN: u16 = u16::MAX;
    pub(super) const LONG: u32 = 1 << 31;
    const END: Self = Self { symbols: 0, lengths: 1, fewest: 0, most: 0 };

    /// What lies ahead of any of these.
    pub(super) fn of<'a>(positions: impl IntoIterator<Item = &'a Position>) -> Self {
        positions.into_iter().fold(Self::default(), |all, Position { ahead, .. }| Self {
            symbols: all.symbols | ahead.symbols,
            lengths: all.lengths | ahead.lengths,
            fewest: all.fewest.min(ahead.fewest),
            most: all.most.max(ahead.most),
        })
    }
}

/// Works out what lies ahead of a position, once that is known of those that follow it.
pub(super) fn look_ahead(positions: &mut [Position], index: usize) {
    let Position { symbols, repeats, next, .. } = positions[index];
    positions[index].ahead = if symbols == 0 {
        Ahead::END
    } else if repeats {
        let after = positions[index + 1].ahead;
        let lengths = u32::MAX << after.lengths.trailing_zeros();
        Ahead { symbols: symbols | after.symbols, lengths, fewest: after.fewest, most: Ahead::OPEN }
    } else {
        let after = Ahead::of(&positions[next.indexes()]);
        Ahead {
            symbols: symbols | after.symbols,
            lengths: after.lengths << 1 | after.lengths & Ahead::LONG,
            fewest: after.fewest + 1,
            most: after.most.saturating_add(1),
        }
    };
}

/// The patterns of one text or one dial plan.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Graph {
    pub(super) positions: Vec<Position>,
    pub(super) starts: Vec<usize>,
}

impl Graph {
    /// From patterns that are stored one after another, each closed by a position with no symbols.
    pub(super) fn of_patterns(mut positions: Vec<Position>) -> Self {
        for index in (0..positions.len()).rev() {
            positions[index].next = Run { first: index as u32 + 1, count: 1 };
            look_ahead(&mut positions, index);
        }
        let starts = (0..positions.len()).filter(|at| *at == 0 || positions[at - 1].symbols == 0).collect();
        Self { positions, starts }
    }
}

/// The positions at which the next event may be matched, in order, each with the number of its graph.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Candidates(Vec<(usize, usize)>);

/// The graphs of a map, which accepts what any of them does.
pub(super) type Graphs = [Arc<Graph>];

impl Candidates {
    pub(super) fn at_start(graphs: &Graphs) -> Self {
        let numbered = graphs.iter().enumerate();
        Self::new(
            graphs,
            numbered.flat_map(|(number, it)| it.starts.iter().map(move |at| (number, *at))).collect(),
        )
    }

    /// These, and those that are reached by repeating something zero times.
    fn new(graphs: &Graphs, mut places: Vec<(usize, usize)>) -> Self {
        places.sort_unstable();
        let mut all = Vec::with_capacity(places.len());
        for (graph, mut index) in places {
            while all.last().is_none_or(|last| *last < (graph, index)) {
                all.push((graph, index));
                index += usize::from(graphs[graph].positions[index].repeats);
            }
        }
        Self(all)
    }

    /// Those that follow once the chosen ones are satisfied.
    pub(super) fn after(&self, graphs: &Graphs, is_chosen: impl Fn(&Position) -> bool) -> Self {
        let mut next = Vec::new();
        for &(graph, index) in &self.0 {
            let position = &graphs[graph].positions[index];
            if is_chosen(position) {
                let indexes = if position.repeats { index..index + 1 } else { position.next.indexes() };
                next.extend(indexes.map(|index| (graph, index)));
            }
        }
        Self::new(graphs, next)
    }

    pub(super) fn positions<'a>(&'a self, graphs: &'a Graphs) -> impl Iterator<Item = &'a Position> {
        self.0.iter().map(|&(graph, index)| &graphs[graph].positions[index])
    }

    pub(super) fn count(&self) -> usize {
        self.0.len()
    }
}
