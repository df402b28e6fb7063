//! The free circuits of a group, and which of them is next. Every operation takes constant time.

use crate::Hunt;

/// A set of small integers as a tree of 64-bit words: a bit above stands for a word below that is not
/// zero. Four levels hold more circuits than a range can name.
#[derive(Debug)]
struct BitTree {
    levels: Vec<Vec<u64>>,
}

impl BitTree {
    fn new(size: usize) -> Self {
        let words =
            std::iter::successors(Some(size.div_ceil(64)), |words| (*words > 1).then(|| words.div_ceil(64)));
        Self { levels: words.map(|words| vec![0; words]).collect() }
    }

    fn contains(&self, index: usize) -> bool {
        self.levels[0][index / 64] & 1 << (index % 64) != 0
    }

    fn set(&mut self, mut index: usize, mut present: bool) {
        for level in &mut self.levels {
            let word = &mut level[index / 64];
            *word = *word & !(1 << (index % 64)) | u64::from(present) << (index % 64);
            (index, present) = (index / 64, *word != 0);
        }
    }

    /// The least member of `level` that is `from` or more.
    fn next(&self, level: usize, from: usize) -> Option<usize> {
        let words = self.levels.get(level)?;
        let (place, word) = match words.get(from / 64)? & u64::MAX << (from % 64) {
            0 => self.next(level + 1, from / 64 + 1).map(|place| (place, words[place]))?,
            word => (from / 64, word),
        };
        Some(place * 64 + word.trailing_zeros() as usize)
    }

    fn last(&self) -> Option<usize> {
        self.levels
            .iter()
            .rev()
            .try_fold(0, |place, level| Some(place * 64 + level[place].checked_ilog2()? as usize))
    }
}

#[derive(Debug)]
pub(crate) struct Hunter {
    order: Hunt,
    free: BitTree,
    count: usize,
    /// Where round robin goes on.
    cursor: usize,
    /// For longest idle: `[before, after]` in a ring of the free circuits. The last entry is its head.
    ring: Vec<[u32; 2]>,
}

impl Hunter {
    /// With no circuit free yet.
    pub(crate) fn new(order: Hunt, circuits: usize) -> Self {
        let ring =
            if order == Hunt::LongestIdle { vec![[circuits as u32; 2]; circuits + 1] } else { Vec::new() };
        Self { order, free: BitTree::new(circuits), count: 0, cursor: 0, ring }
    }

    pub(crate) fn set_free(&mut self, index: usize, free: bool) {
        if self.free.contains(index) == free {
            return;
        }
        self.free.set(index, free);
        self.count = if free { self.count + 1 } else { self.count - 1 };
        let Some(head) = self.ring.len().checked_sub(1) else { return };
        let [before, after] = if free { [self.ring[head][0], head as u32] } else { self.ring[index] };
        if free {
            self.ring[index] = [before, after];
        }
        self.ring[before as usize][1] = if free { index as u32 } else { after };
        self.ring[after as usize][0] = if free { index as u32 } else { before };
    }

    pub(crate) fn has_free(&self) -> bool {
        self.count > 0
    }

    /// Takes the next free circuit.
    pub(crate) fn take(&mut self) -> Option<usize> {
        let index = match self.order {
            _ if self.count == 0 => None,
            Hunt::Ascending => self.free.next(0, 0),
            Hunt::Descending => self.free.last(),
            Hunt::RoundRobin => self.free.next(0, self.cursor).or_else(|| self.free.next(0, 0)),
            Hunt::LongestIdle => self.ring.last().map(|head| head[1] as usize),
        }?;
        self.cursor = index + 1;
        self.set_free(index, false);
        Some(index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Checks every order against a plain list, at sizes around the edges of the tree's words.
    #[test]
    fn each_order_takes_what_a_search_of_the_free_list_would() {
        for order in [Hunt::Ascending, Hunt::Descending, Hunt::RoundRobin, Hunt::LongestIdle] {
            for size in [1, 24, 64, 65, 4096, 4097, 300_000] {
                let mut rng = fastrand::Rng::with_seed(size as u64);
                let (mut hunter, mut free, mut last) = (Hunter::new(order, size), Vec::new(), None);
                for _ in 0..2000 {
                    let (index, make_free) = (rng.usize(..size), rng.u8(..4) != 0);
                    hunter.set_free(index, make_free);
                    if !make_free {
                        free.retain(|other| *other != index);
                    } else if !free.contains(&index) {
                        free.push(index);
                    }
                    if rng.bool() {
                        let lowest = free.iter().copied().min();
                        let expected = match order {
                            Hunt::Ascending => lowest,
                            Hunt::Descending => free.iter().copied().max(),
                            Hunt::RoundRobin => {
                                free.iter().copied().filter(|it| Some(*it) > last).min().or(lowest)
                            }
                            Hunt::LongestIdle => free.first().copied(),
                        };
                        assert_eq!(hunter.take(), expected, "{order:?} over {size}");
                        free.retain(|other| Some(*other) != expected);
                        last = expected.or(last);
                    }
                }
            }
        }
    }
}
