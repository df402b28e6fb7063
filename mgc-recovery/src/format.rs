//! The octets of a block. They stay on live gateways, so every version that was released must stay readable.

use std::time::{Duration, SystemTime};

use mgc_core::machine::{Block, BlockFormat, Entry, Peer, Unreadable};
use mgc_core::message::{ContextId, TerminationId};
use mgc_core::{CallState, Direction};
use uuid::Uuid;

const MAGIC: &[u8] = b"MG";
const VERSION: u8 = 1;
static CHECKSUM: crc::Crc<u16, crc::Table<16>> = crc::Crc::<u16, crc::Table<16>>::new(&crc::CRC_16_IBM_3740);

/// In the two lowest bits of an entry's flags.
const STATES: [CallState; 4] =
    [CallState::SettingUp, CallState::Alerting, CallState::CutThrough, CallState::Answered];
const OUTGOING: u8 = 0x04;
const FREE: u8 = 0x08;
const OUTLASTS_HANG_UP: u8 = 0x10;
const HAS_ANSWER: u8 = 0x20;
const HAS_PEER: u8 = 0x40;
const ON_HOLD: u8 = 0x80;

/// The format that is used unless another is [given](crate::Policy::format). `docs/recovery.md` has
/// its layout.
#[derive(Clone, Copy, Debug, Default)]
pub struct StandardFormat;

impl BlockFormat for StandardFormat {
    fn write(&self, block: &Block) -> Vec<u8> {
        let mut out = Vec::with_capacity(128);
        out.extend(MAGIC);
        match block {
            Block::Media { call, home, .. } => {
                out.extend([VERSION, 0]);
                out.extend(call.as_bytes());
                write_counted(&mut out, home.as_ref().map_or("", TerminationId::as_str).as_bytes());
            }
            Block::Endpoint(entries) => {
                out.extend([VERSION, entries.len() as u8]);
                entries.iter().for_each(|entry| write_entry(&mut out, entry));
            }
        }
        out.extend(CHECKSUM.checksum(&out).to_be_bytes());
        out
    }

    fn read(&self, octets: &[u8]) -> Result<Block, Unreadable> {
        match octets.strip_prefix(MAGIC).ok_or(Unreadable::Foreign)? {
            [version, ..] if *version != VERSION => Err(Unreadable::Version(*version)),
            _ => read_block(octets).ok_or(Unreadable::Corrupt),
        }
    }
}

/// A field that is too long for its count also makes the block too long for any gateway.
fn write_counted(out: &mut Vec<u8>, octets: &[u8]) {
    out.push(octets.len().try_into().unwrap_or(u8::MAX));
    out.extend(octets);
}

fn write_entry(out: &mut Vec<u8>, entry: &Entry) {
    let flags = [
        (entry.direction == Direction::Outgoing, OUTGOING),
        (entry.is_free, FREE),
        (entry.outlasts_hang_up, OUTLASTS_HANG_UP),
        (entry.answered_at.is_some(), HAS_ANSWER),
        (entry.peer.is_some(), HAS_PEER),
        (entry.on_hold_in.is_some(), ON_HOLD),
    ];
    let state = STATES.iter().position(|state| *state == entry.state).unwrap_or(0) as u8;
    out.extend(entry.id.as_bytes());
    out.push(flags.iter().filter(|(is_set, _)| *is_set).fold(state, |all, (_, flag)| all | flag));
    if let Some(time) = entry.answered_at {
        let milliseconds = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_millis() as u64;
        out.extend(&milliseconds.to_be_bytes()[2..]);
    }
    if let Some(peer) = &entry.peer {
        out.extend(&peer.gateway.to_be_bytes()[2..]);
        out.extend(peer.call.to_be_bytes());
        write_counted(out, peer.termination.as_str().as_bytes());
    }
    out.extend(entry.on_hold_in.iter().flat_map(|context| context.0.to_be_bytes()));
    write_counted(out, &entry.notes);
    write_counted(out, &entry.data);
}

struct Rest<'a>(&'a [u8]);

impl<'a> Rest<'a> {
    fn number(&mut self, size: usize) -> Option<u64> {
        Some(self.0.split_off(..size)?.iter().fold(0, |number, octet| number << 8 | u64::from(*octet)))
    }

    fn counted(&mut self) -> Option<&'a [u8]> {
        let count = self.number(1)? as usize;
        self.0.split_off(..count)
    }

    fn uuid(&mut self) -> Option<Uuid> {
        Uuid::from_slice(self.0.split_off(..16)?).ok()
    }
}

/// A wildcard would have a later Subtract hit other calls.
fn termination(octets: &[u8]) -> Option<TerminationId> {
    str::from_utf8(octets).ok()?.parse().ok().filter(|id: &TerminationId| !id.is_wildcard())
}

fn read_block(octets: &[u8]) -> Option<Block> {
    let (body, sum) = octets.split_last_chunk()?;
    let mut rest =
        Rest(body.get(MAGIC.len() + 1..).filter(|_| CHECKSUM.checksum(body) == u16::from_be_bytes(*sum))?);
    let block = match rest.number(1)? {
        0 => match (rest.uuid()?, rest.counted()?) {
            (call, []) => Block::media(call, None),
            (call, home) => Block::media(call, Some(termination(home)?)),
        },
        count => Block::Endpoint((0..count).map(|_| read_entry(&mut rest)).collect::<Option<_>>()?),
    };
    rest.0.is_empty().then_some(block)
}

fn read_entry(rest: &mut Rest<'_>) -> Option<Entry> {
    let (id, flags) = (rest.uuid()?, rest.number(1)? as u8);
    let has = |flag| flags & flag != 0;
    let mut entry = Entry::new(id, if has(OUTGOING) { Direction::Outgoing } else { Direction::Incoming });
    (entry.state, entry.is_free, entry.outlasts_hang_up) =
        (STATES[usize::from(flags & 3)], has(FREE), has(OUTLASTS_HANG_UP));
    if has(HAS_ANSWER) {
        entry.answered_at = Some(SystemTime::UNIX_EPOCH.checked_add(Duration::from_millis(rest.number(6)?))?);
    }
    if has(HAS_PEER) {
        let (gateway, call) = (rest.number(6)?, rest.number(4)? as u32);
        entry.peer = Some(Peer::new(gateway, termination(rest.counted()?)?, call));
    }
    if has(ON_HOLD) {
        entry.on_hold_in = Some(ContextId(rest.number(4)? as u32));
    }
    (entry.notes, entry.data) = (rest.counted()?.into(), rest.counted()?.into());
    Some(entry)
}
