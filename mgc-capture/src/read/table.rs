//! State for many flows, within a fixed amount of memory.

use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;

const BUDGET: usize = 16 << 20;
/// Charged for each entry, on top of what it holds on the heap.
const OVERHEAD: usize = 512;

/// An entry is taken out to be changed, and put back with its new size.
#[derive(Debug)]
pub(super) struct Table<K, V> {
    turns: HashMap<K, u64>,
    /// With their sizes, the longest idle first.
    entries: BTreeMap<u64, (K, V, usize)>,
    turn: u64,
    size: usize,
}

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self { turns: HashMap::new(), entries: BTreeMap::new(), turn: 0, size: 0 }
    }
}

impl<K: Copy + Eq + Hash, V> Table<K, V> {
    pub(super) fn take(&mut self, key: &K) -> Option<V> {
        let (_, value, size) = self.entries.remove(&self.turns.remove(key)?)?;
        self.size -= size;
        Some(value)
    }

    /// Returns the entries that had to make room.
    pub(super) fn put(&mut self, key: K, value: V, size: usize) -> Vec<(K, V)> {
        self.take(&key);
        self.turn += 1;
        self.size += size + OVERHEAD;
        self.turns.insert(key, self.turn);
        self.entries.insert(self.turn, (key, value, size + OVERHEAD));
        std::iter::from_fn(|| if self.size > BUDGET { self.pop() } else { None }).collect()
    }

    /// Takes out the entry that has been idle longest.
    pub(super) fn pop(&mut self) -> Option<(K, V)> {
        let key = self.entries.first_key_value()?.1.0;
        Some((key, self.take(&key)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_idle_entry_makes_room() {
        let mut table = Table::default();
        for key in ['a', 'b', 'a'] {
            assert_eq!(table.put(key, (), BUDGET / 3), []);
        }
        assert_eq!(table.put('c', (), BUDGET / 3), [('b', ())]);
        assert_eq!(table.put('d', (), BUDGET).len(), 3);
    }
}
