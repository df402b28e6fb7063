//! How the parts name gateways, groups, terminations and calls to each other, and the tables that these keys index.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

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

    pub(crate) fn keys(self) -> impl DoubleEndedIterator<Item = PortKey> {
        (self.first..self.first + self.count).map(PortKey)
    }
}

/// One value for each key, in the order in which the keys were given out.
pub(crate) struct Table<K, V>(Vec<V>, PhantomData<K>);

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self(Vec::new(), PhantomData)
    }
}

impl<K, V> Table<K, V> {
    pub(crate) fn len(&self) -> u32 {
        self.0.len() as u32
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &V> {
        self.0.iter()
    }

    pub(crate) fn push(&mut self, value: V) {
        self.0.push(value);
    }

    pub(crate) fn reserve(&mut self, more: usize) {
        self.0.reserve(more);
    }
}

macro_rules! indexed_by {
    ($($key:ty),*) => {$(
        impl<V> Index<$key> for Table<$key, V> {
            type Output = V;

            fn index(&self, key: $key) -> &V {
                &self.0[key.0 as usize]
            }
        }

        impl<V> IndexMut<$key> for Table<$key, V> {
            fn index_mut(&mut self, key: $key) -> &mut V {
                &mut self.0[key.0 as usize]
            }
        }
    )*};
}
indexed_by!(GatewayKey, GroupKey, PortKey);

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
        self.places.resize(self.places.len() + ports.count(), 0);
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
