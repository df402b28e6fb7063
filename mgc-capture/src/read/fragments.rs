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
    /// Delivers each packet that is now whole, and the start of each that never will be.
    pub(super) fn add(
        &mut self,
        packet: &Packet<'_>,
        fragment: Fragment,
        mut deliver: impl FnMut(&Packet<'_>),
    ) {
        let key = (packet.source, packet.destination, packet.protocol, fragment.id);
        let mut known = self.0.take(&key);
        let is_stale = |it: &mut Partial| {
            packet.place.time.duration_since(it.place.time).is_ok_and(|age| age > LIFETIME)
                || it.pieces.len() == MAX_PIECES
        };
        if let Some(stale) = known.take_if(is_stale) {
            stale.deliver(key, &mut deliver);
        }
        let mut partial =
            known.unwrap_or(Partial { place: packet.place, pieces: BTreeMap::new(), length: None });
        partial.place = packet.place;
        partial.pieces.insert(fragment.offset, packet.payload.to_vec());
        if fragment.is_last {
            partial.length = Some(fragment.offset + packet.payload.len());
        }
        if partial.is_whole() {
            return partial.deliver(key, &mut deliver);
        }
        let size = partial.pieces.values().map(|piece| piece.len() + PIECE_OVERHEAD).sum::<usize>();
        for (key, evicted) in self.0.put(key, partial, size + 8 * PIECE_OVERHEAD) {
            evicted.deliver(key, &mut deliver);
        }
    }

    pub(super) fn finish(&mut self, mut deliver: impl FnMut(&Packet<'_>)) {
        while let Some((key, partial)) = self.0.pop() {
            partial.deliver(key, &mut deliver);
        }
    }
}

impl Partial {
    fn is_whole(&self) -> bool {
        let extend = |end: usize, (offset, piece): (&usize, &Vec<u8>)| {
            (*offset <= end).then(|| end.max(offset + piece.len()))
        };
        self.length.is_some_and(|length| self.pieces.iter().try_fold(0, extend) >= Some(length))
    }

    /// Delivers all that precedes the first gap.
    fn deliver(&self, (source, destination, protocol, _): Key, deliver: &mut impl FnMut(&Packet<'_>)) {
        let mut payload = Vec::new();
        for (offset, piece) in &self.pieces {
            let Some(overlap) = payload.len().checked_sub(*offset) else { break };
            payload.extend_from_slice(piece.get(overlap..).unwrap_or_default());
        }
        deliver(&Packet { place: self.place, source, destination, protocol, payload: &payload });
    }
}
