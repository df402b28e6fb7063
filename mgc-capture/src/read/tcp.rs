//! Putting TCP segments in order.

use std::net::SocketAddr;

use etherparse::TcpSlice;

use super::found::{Carrier, Found, Origin, Payload};
use super::ip::Packet;
use super::table::Table;
use super::tpkt::Framer;

/// Segments that may wait behind a gap before it is taken for lost.
const MAX_EARLY: usize = 256;
/// A segment this far from the expected one belongs to a later connection between the same ports.
const MAX_DISTANCE: u32 = 1 << 24;

#[derive(Debug, Default)]
pub(super) struct Streams(Table<(SocketAddr, SocketAddr), Stream>);

/// One direction of a connection.
#[derive(Debug)]
struct Stream {
    /// Of the latest segment.
    origin: Origin,
    /// The sequence number of the first byte that was seen.
    first: u32,
    next: u32,
    /// Segments beyond a gap, with their sequence numbers, the nearest last.
    early: Vec<(u32, Payload)>,
    framer: Framer,
}

impl Streams {
    pub(super) fn packet(&mut self, packet: &Packet<'_>, found: &mut Found) -> Option<()> {
        let origin = packet.origin(Carrier::Tcp)?;
        let segment = TcpSlice::from_slice(packet.payload).ok()?;
        if segment.ack() {
            self.acknowledged((origin.destination, origin.source), segment.acknowledgment_number(), found);
        }
        if segment.rst() || !segment.syn() && segment.payload().is_empty() {
            return Some(());
        }
        let sequence = segment.sequence_number().wrapping_add(segment.syn().into());
        let mut known = self.0.take(&(origin.source, origin.destination));
        let is_over = |it: &mut Stream| {
            segment.syn() && sequence != it.first || distance(it.next, sequence).unsigned_abs() > MAX_DISTANCE
        };
        if let Some(stream) = known.take_if(is_over) {
            stream.finish(found);
        }
        let new = || Stream {
            origin,
            first: sequence,
            next: sequence,
            early: Vec::new(),
            framer: Framer::default(),
        };
        let mut stream = known.unwrap_or_else(new);
        stream.add(sequence, origin.with(segment.payload()), found);
        self.keep(stream, found);
        Some(())
    }

    /// What the receiver has, and the capture lacks, will not be sent again.
    fn acknowledged(&mut self, key: (SocketAddr, SocketAddr), number: u32, found: &mut Found) {
        let Some(mut stream) = self.0.take(&key) else { return };
        while stream.early.last().is_some_and(|(sequence, _)| distance(*sequence, number) > 0) {
            stream.skip_gap(found);
        }
        self.keep(stream, found);
    }

    fn keep(&mut self, stream: Stream, found: &mut Found) {
        let size = stream.framer.size()
            + stream.early.capacity() * size_of::<(u32, Payload)>()
            + stream.early.iter().map(|(_, it)| it.data.len()).sum::<usize>();
        for (_, evicted) in self.0.put((stream.origin.source, stream.origin.destination), stream, size) {
            evicted.finish(found);
        }
    }

    pub(super) fn finish(&mut self, found: &mut Found) {
        while let Some((_, stream)) = self.0.pop() {
            stream.finish(found);
        }
    }
}

impl Stream {
    fn add(&mut self, sequence: u32, segment: Payload, found: &mut Found) {
        self.origin = segment.origin;
        let ahead = distance(self.next, sequence);
        let index = self.early.partition_point(|(other, _)| distance(self.next, *other) > ahead);
        self.early.insert(index, (sequence, segment));
        self.advance(Some(self.origin), found);
        if self.early.len() > MAX_EARLY {
            self.skip_gap(found);
        }
    }

    /// Passes on the segments that follow without a gap. `filler` is the one that they have waited for.
    fn advance(&mut self, filler: Option<Origin>, found: &mut Found) {
        while let Some((sequence, segment)) = self.early.pop_if(|(it, _)| distance(self.next, *it) <= 0) {
            let new = segment.data.get(self.next.wrapping_sub(sequence) as usize..).unwrap_or_default();
            self.next = self.next.wrapping_add(new.len() as u32);
            self.framer.push(filler.unwrap_or(segment.origin), new, found);
        }
    }

    fn skip_gap(&mut self, found: &mut Found) {
        let Some((sequence, segment)) = self.early.last() else { return };
        self.next = *sequence;
        self.framer.gap(segment.origin, found);
        self.advance(None, found);
    }

    fn finish(mut self, found: &mut Found) {
        while !self.early.is_empty() {
            self.skip_gap(found);
        }
        self.framer.finish(self.origin, found);
    }
}

/// Sequence numbers wrap around.
fn distance(from: u32, to: u32) -> i32 {
    to.wrapping_sub(from) as i32
}
