//! Putting IP fragments together.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::time::Duration;

use etherparse::IpNumber;

use super::found::Place;
use super::ip::{Fragment, Packet};
use super::table::Table;

/// After this long, the same id belongs to another packet.
const LIFETIME: Duration = Duration::from_secs(30);
const MAX_PIECES: usize = 256;
const PIECE_OVERHEAD: usize = 64;

type Key = (IpAddr, IpAddr, IpNumber, u32);

#[derive(Debug, Default)]
pub(super) struct Fragments(Table<Key, Partial>);

#[derive(Debug)]
struct Partial {
    /// Of the latest piece.
    place: Place,
    /// By offset.
    pieces: BTreeMap<usize, Vec<u8>>,
    length: Option<usize>,
}

impl Fragments {
    /// Returns each packet that is now whole, and the start of each that never will be.
    pub(super) fn add(&mut self, packet: &Packet<'_>, fragment: Fragment) -> Vec<Joined> {
        let key = (packet.source, packet.destination, packet.protocol, fragment.id);
        let mut known = self.0.take(&key);
        let is_stale = |it: &mut Partial| {
            packet.place.time.duration_since(it.place.time).is_ok_and(|age| age > LIFETIME)
                || it.pieces.len() == MAX_PIECES
        };
        let mut joined = Vec::from_iter(known.take_if(is_stale).map(|stale| stale.join(key)));
        let mut partial =
            known.unwrap_or(Partial { place: packet.place, pieces: BTreeMap::new(), length: None });
        partial.place = packet.place;
        partial.pieces.insert(fragment.offset, packet.payload.to_vec());
        if fragment.is_last {
            partial.length = Some(fragment.offset + packet.payload.len());
        }
        if partial.is_whole() {
            joined.push(partial.join(key));
            return joined;
        }
        let size = partial.pieces.values().map(|piece| piece.len() + PIECE_OVERHEAD).sum::<usize>();
        let evicted = self.0.put(key, partial, size + 8 * PIECE_OVERHEAD);
        joined.extend(evicted.into_iter().map(|(key, partial)| partial.join(key)));
        joined
    }

    /// Gives up the packet that has waited longest.
    pub(super) fn pop(&mut self) -> Option<Joined> {
        self.0.pop().map(|(key, partial)| partial.join(key))
    }
}

/// All of a packet that precedes its first gap.
pub(super) struct Joined {
    key: Key,
    place: Place,
    payload: Vec<u8>,
}

impl Joined {
    pub(super) fn packet(&self) -> Packet<'_> {
        let (source, destination, protocol, _) = self.key;
        Packet { place: self.place, source, destination, protocol, payload: &self.payload }
    }
}

impl Partial {
    fn is_whole(&self) -> bool {
        let extend = |end: usize, (offset, piece): (&usize, &Vec<u8>)| {
            (*offset <= end).then(|| end.max(offset + piece.len()))
        };
        self.length.is_some_and(|length| self.pieces.iter().try_fold(0, extend) >= Some(length))
    }

    fn join(&self, key: Key) -> Joined {
        let mut payload = Vec::new();
        for (offset, piece) in &self.pieces {
            let Some(overlap) = payload.len().checked_sub(*offset) else { break };
            payload.extend_from_slice(piece.get(overlap..).unwrap_or_default());
        }
        Joined { key, place: self.place, payload }
    }
}
