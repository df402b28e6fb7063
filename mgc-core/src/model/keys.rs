//! How the parts name gateways, groups, terminations and calls to each other, and the tables that these keys index.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut, Range};

/// One gateway.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GatewayKey(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GroupKey(pub(crate) u32);

/// One line or circuit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PortKey(pub(crate) u32);

slotmap::new_key_type! {
    /// One call. The key of a call that is gone finds nothing, and using it does nothing.
    pub struct CallKey;
}

/// What the terminations of a group are, and so how an audit can tell whether a party has hung up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// By the events of `al`.
    Line,
    /// Only by what it has reported.
    StimulusLine,
    /// By `bcas/fels`, or the events of `bcas`.
    Trunk,
    /// Not at all: the application has its signalling.
    Bearer,
}

impl Kind {
    /// Whether it is of a trunk group.
    pub fn is_circuit(self) -> bool {
        matches!(self, Self::Trunk | Self::Bearer)
    }
}

/// The terminations of one group, in the order in which they were attached.
#[derive(Clone, Copy, Debug)]
pub struct Ports {
    pub(crate) first: u32,
    pub(crate) count: u32,
}

impl Ports {
    /// How many there are.
    pub fn count(self) -> usize {
        self.count as usize
    }

    /// The termination at this place.
    pub fn key(self, index: usize) -> PortKey {
        PortKey(self.first + index as u32)
    }

    /// The place of one of these terminations.
    pub fn index(self, port: PortKey) -> usize {
        (port.0 - self.first) as usize
    }

    /// Whether the termination is one of these.
    pub fn contains(self, port: PortKey) -> bool {
        (self.first..self.first + self.count).contains(&port.0)
    }

    /// All of them.
    pub fn keys(self) -> impl DoubleEndedIterator<Item = PortKey> {
        (self.first..self.first + self.count).map(PortKey)
    }
}

/// Gives out the keys of terminations, the lowest first, so that the tables grow only when they are full.
pub(crate) struct PortKeys {
    /// In order, and never adjacent.
    free: Vec<Range<u32>>,
}

impl PortKeys {
    pub(crate) fn new() -> Self {
        Self { free: std::iter::once(0..u32::MAX).collect() }
    }

    pub(crate) fn take(&mut self, count: usize) -> Ports {
        let place = self.free.iter().position(|it| it.len() >= count).unwrap_or(self.free.len() - 1);
        let ports = Ports { first: self.free[place].start, count: count as u32 };
        self.free[place].start += ports.count;
        self.free.retain(|it| !it.is_empty());
        ports
    }

    pub(crate) fn give_back(&mut self, Ports { first, count }: Ports) {
        self.free.insert(self.free.partition_point(|it| it.start < first), first..first + count);
        self.free.dedup_by(|next, before| {
            let is_adjacent = before.end == next.start;
            if is_adjacent {
                before.end = next.end;
            }
            is_adjacent
        });
    }
}

/// One value for each gateway or group. The key of one that has been removed goes to a later one, so no part may keep it.
pub(crate) struct Table<K, V>(Vec<Option<V>>, PhantomData<K>);

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self(Vec::new(), PhantomData)
    }
}

impl<K, V> Table<K, V> {
    pub(crate) fn values(&self) -> impl Iterator<Item = &V> {
        self.0.iter().flatten()
    }
}

macro_rules! indexed_by {
    ($($key:ident),*) => {$(
        impl<V> Table<$key, V> {
            pub(crate) fn insert(&mut self, key: $key, value: V) {
                self.0.resize_with(self.0.len().max(key.0 as usize + 1), || None);
                self.0[key.0 as usize] = Some(value);
            }

            pub(crate) fn remove(&mut self, key: $key) -> V {
                self.0[key.0 as usize].take().expect("the key is in use")
            }
        }

        impl<V> Index<$key> for Table<$key, V> {
            type Output = V;

            fn index(&self, key: $key) -> &V {
                self.0[key.0 as usize].as_ref().expect("the key is in use")
            }
        }

        impl<V> IndexMut<$key> for Table<$key, V> {
            fn index_mut(&mut self, key: $key) -> &mut V {
                self.0[key.0 as usize].as_mut().expect("the key is in use")
            }
        }
    )*};
}
indexed_by!(GatewayKey, GroupKey);

/// One value for each line or circuit. That of one which has been detached stays until its key is given out again.
pub(crate) struct PortTable<V>(Vec<V>);

impl<V> Default for PortTable<V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<V> PortTable<V> {
    /// There is one value for each of the keys.
    pub(crate) fn insert(&mut self, ports: Ports, values: impl Iterator<Item = V>) {
        let (first, known) = (ports.first as usize, self.0.len());
        self.0.splice(first..known.min(first + ports.count()), values);
    }
}

impl<V> Index<PortKey> for PortTable<V> {
    type Output = V;

    fn index(&self, key: PortKey) -> &V {
        &self.0[key.0 as usize]
    }
}

impl<V> IndexMut<PortKey> for PortTable<V> {
    fn index_mut(&mut self, key: PortKey) -> &mut V {
        &mut self.0[key.0 as usize]
    }
}

/// A value for each line or circuit, which takes room only while it is not the default.
pub(crate) struct PerPort<T> {
    /// Where each has its value. The first value is the default, and is never changed.
    places: Vec<u32>,
    values: Vec<T>,
    free: Vec<u32>,
}

impl<T: Default> Default for PerPort<T> {
    fn default() -> Self {
        Self { places: Vec::new(), values: vec![T::default()], free: Vec::new() }
    }
}

impl<T: Default + PartialEq> PerPort<T> {
    pub(crate) fn add(&mut self, ports: Ports) {
        self.places.resize(self.places.len().max(ports.first as usize + ports.count()), 0);
    }

    /// Gives it the default.
    pub(crate) fn reset(&mut self, port: PortKey) {
        self[port] = T::default();
        self.shrink(port);
    }

    /// Frees the value if it is the default again.
    pub(crate) fn shrink(&mut self, port: PortKey) {
        let place = &mut self.places[port.0 as usize];
        if *place != 0 && self.values[*place as usize] == self.values[0] {
            self.free.push(std::mem::take(place));
        }
    }
}

impl<T> Index<PortKey> for PerPort<T> {
    type Output = T;

    fn index(&self, port: PortKey) -> &T {
        &self.values[self.places[port.0 as usize] as usize]
    }
}

impl<T: Default> IndexMut<PortKey> for PerPort<T> {
    fn index_mut(&mut self, port: PortKey) -> &mut T {
        let place = &mut self.places[port.0 as usize];
        if *place == 0 {
            *place = self.free.pop().unwrap_or_else(|| {
                self.values.push(T::default());
                self.values.len() as u32 - 1
            });
        }
        &mut self.values[*place as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_that_are_given_back_join_their_neighbours_and_are_used_first() {
        let mut keys = PortKeys::new();
        let [a, b, c, d] = [2, 3, 4, 5].map(|count| keys.take(count));
        [a, c].into_iter().for_each(|ports| keys.give_back(ports));
        let large = keys.take(9);
        assert_eq!(large.first, 14);
        keys.give_back(b);
        assert_eq!(keys.take(9).first, 0);
        [large, d].into_iter().for_each(|ports| keys.give_back(ports));
        assert_eq!(keys.take(100).first, 9);
    }
}
