//! H.248 in SCTP DATA chunks (RFC 9260), bare or in M3UA (RFC 4666).

use std::collections::{BTreeMap, VecDeque};
use std::net::IpAddr;

use super::field::field;
use super::found::{Carrier, Found, Origin, Payload, ReadError};
use super::ip::Packet;
use super::table::Table;
use crate::recognise::is_h248;

const COMMON_HEADER: usize = 12;
const DATA: u8 = 0;
const DATA_HEADER: usize = 16;
const ENDS: u8 = 1;
const BEGINS: u8 = 2;
/// How many chunks back a retransmission is known, and a fragment waits for the others.
const WINDOW: usize = 1024;
const FRAGMENT_OVERHEAD: usize = 256;

/// Version 1, class Transfer, type DATA.
const M3UA_DATA: [u8; 4] = [1, 0, 1, 1];
const PROTOCOL_DATA: [u8; 2] = [0x02, 0x10];
/// The parameter's own header, the point codes, SI, NI, MP and SLS.
const PROTOCOL_DATA_HEADER: usize = 16;

/// The ports and the verification tag, which hold on every path of a multi-homed association. Captures made
/// by tools have tag 0, and are told apart by their addresses.
type Key = ([u8; 8], Option<(IpAddr, IpAddr)>);

#[derive(Debug, Default)]
pub(super) struct Associations(Table<Key, Direction>);

#[derive(Debug, Default)]
struct Direction {
    /// The latest TSNs.
    seen: VecDeque<u32>,
    /// By TSN, with their flags.
    fragments: BTreeMap<u32, (u8, Payload)>,
    fragment_bytes: usize,
}

impl Associations {
    pub(super) fn packet(&mut self, packet: &Packet<'_>, found: &mut Found) -> Option<()> {
        let origin = packet.origin(Carrier::Sctp)?;
        let header: [u8; 8] = field(packet.payload, 0)?;
        let key = (header, header.ends_with(&[0; 4]).then_some((packet.source, packet.destination)));
        let chunks = items(packet.payload.get(COMMON_HEADER..)?);
        let mut direction = self.0.take(&key).unwrap_or_default();
        for (chunk, is_whole) in chunks {
            let ([DATA, flags, ..], Some(tsn), Some(data)) =
                (chunk, field(chunk, 4), chunk.get(DATA_HEADER..))
            else {
                continue;
            };
            if is_whole {
                direction.chunk(u32::from_be_bytes(tsn), *flags, origin.with(data), found);
            } else {
                lost(&origin.with(data), found);
            }
        }
        let size = direction.fragment_bytes + direction.seen.capacity() * size_of::<u32>();
        self.0.put(key, direction, size).into_iter().for_each(|(_, evicted)| evicted.finish(found));
        Some(())
    }

    pub(super) fn finish(&mut self, found: &mut Found) {
        while let Some((_, direction)) = self.0.pop() {
            direction.finish(found);
        }
    }
}

impl Direction {
    fn chunk(&mut self, tsn: u32, flags: u8, chunk: Payload, found: &mut Found) {
        if self.seen.contains(&tsn) {
            return;
        }
        self.seen.push_back(tsn);
        if self.seen.len() > WINDOW
            && let Some((flags, expired)) = self.seen.pop_front().and_then(|tsn| self.remove(tsn))
            && flags & BEGINS != 0
        {
            lost(&expired, found);
        }
        let origin = chunk.origin;
        self.fragment_bytes += chunk.data.len() + FRAGMENT_OVERHEAD;
        self.fragments.insert(tsn, (flags, chunk));
        let Some(last) = self.seek(tsn, 1, ENDS) else { return };
        let Some(first) = self.seek(tsn, -1, BEGINS) else { return };
        let parts = (0..=last.wrapping_sub(first)).filter_map(|step| self.remove(first.wrapping_add(step)));
        let data: Vec<u8> = parts.flat_map(|(_, part)| part.data).collect();
        found.extend(message(origin, &data).map(Ok));
    }

    /// The nearest fragment in one direction that has the flag, if none before it is missing.
    fn seek(&self, mut tsn: u32, step: i32, flag: u8) -> Option<u32> {
        while self.fragments.get(&tsn)?.0 & flag == 0 {
            tsn = tsn.wrapping_add_signed(step);
        }
        Some(tsn)
    }

    fn remove(&mut self, tsn: u32) -> Option<(u8, Payload)> {
        self.fragments
            .remove(&tsn)
            .inspect(|(_, it)| self.fragment_bytes -= it.data.len() + FRAGMENT_OVERHEAD)
    }

    fn finish(self, found: &mut Found) {
        self.fragments.values().filter(|(flags, _)| flags & BEGINS != 0).for_each(|(_, it)| lost(it, found));
    }
}

fn lost(start: &Payload, found: &mut Found) {
    found.extend(message(start.origin, &start.data).map(|it| Err(ReadError::Incomplete(it.origin))));
}

fn message(origin: Origin, data: &[u8]) -> Option<Payload> {
    if !data.starts_with(&M3UA_DATA) {
        return is_h248(data).then(|| origin.with(data));
    }
    let (parameter, _) = items(data.get(8..)?).find(|(it, _)| it.starts_with(&PROTOCOL_DATA))?;
    let data = parameter.get(PROTOCOL_DATA_HEADER..)?;
    is_h248(data).then(|| Origin { carrier: Carrier::M3ua, ..origin }.with(data))
}

/// Chunks or parameters, each with its header, and whether it is whole. Both have their length in the third
/// and fourth byte, and are padded to a multiple of four.
fn items(mut rest: &[u8]) -> impl Iterator<Item = (&[u8], bool)> {
    std::iter::from_fn(move || {
        let length = Some(usize::from(u16::from_be_bytes(field(rest, 2)?))).filter(|length| *length >= 4)?;
        let item = rest.get(..length).map_or((rest, false), |item| (item, true));
        rest = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
        Some(item)
    })
}
