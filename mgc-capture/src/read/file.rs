//! The frames of a pcap or pcapng file.
//!
//! Records are taken raw, so that a wrong snapshot length or a strange option costs no frame.

use std::io::{self, Chain, Cursor, Read};
use std::time::{Duration, SystemTime};

use pcap_file::Endianness;
use pcap_file::pcap::{PcapReadError, PcapReader, PcapTsResolution};
use pcap_file::pcapng::PcapNgReadError;
use pcap_file::pcapng::PcapNgReader;

use super::field::field;
use super::found::{Place, ReadError};
use crate::recognise::{PCAPNG, is_capture};

const SECTION: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const ENHANCED_PACKET: u32 = 6;
/// Of the interface descriptions of one section, which stay in memory.
const MAX_INTERFACE_BYTES: usize = 1 << 20;

pub(super) struct Frame {
    pub(super) place: Place,
    pub(super) link: u16,
    pub(super) data: Vec<u8>,
}

type Input<R> = Chain<Cursor<Vec<u8>>, R>;

#[derive(Debug)]
enum Format<R: Read> {
    Pcap(PcapReader<Input<R>>),
    PcapNg(PcapNgReader<Input<R>>),
}

#[derive(Debug)]
pub(super) struct Frames<R: Read> {
    format: Format<R>,
    /// Of the latest frame.
    place: Place,
    interface_bytes: usize,
}

impl<R: Read> Frames<R> {
    pub(super) fn new(mut input: R) -> Result<Self, ReadError> {
        let mut start = Vec::new();
        input.by_ref().take(12).read_to_end(&mut start)?;
        if !is_capture(&start) {
            return Err(ReadError::NotCapture);
        }
        let is_pcapng = start.starts_with(PCAPNG);
        let input = Cursor::new(start).chain(input);
        let format = if is_pcapng {
            Format::PcapNg(PcapNgReader::new(input).map_err(|error| pcapng_error(error, 0))?)
        } else {
            Format::Pcap(PcapReader::new(input).map_err(|error| pcap_error(error, 0))?)
        };
        Ok(Self { format, place: Place { frame: 0, time: SystemTime::UNIX_EPOCH }, interface_bytes: 0 })
    }

    pub(super) fn next(&mut self) -> Result<Option<Frame>, ReadError> {
        let frames = self.place.frame;
        let (time, link, data) = match &mut self.format {
            Format::Pcap(reader) => {
                let header = reader.header();
                let Some(packet) = reader.next_raw_packet() else { return Ok(None) };
                let packet = packet.map_err(|error| pcap_error(error, frames))?;
                let unit = if header.ts_resolution == PcapTsResolution::MicroSecond { 1000 } else { 1 };
                let nanoseconds = u64::from(packet.ts_frac) * unit;
                let time = Duration::from_secs(packet.ts_sec.into()) + Duration::from_nanos(nanoseconds);
                // The upper half tells of a frame check sequence.
                (
                    SystemTime::UNIX_EPOCH.checked_add(time),
                    u32::from(header.datalink) as u16,
                    packet.data.to_vec(),
                )
            }
            Format::PcapNg(reader) => loop {
                let Some(block) = reader.next_raw_block() else { return Ok(None) };
                let (block, _) = block.map_err(|error| pcapng_error(error, frames))?;
                match block.type_ {
                    SECTION => self.interface_bytes = 0,
                    INTERFACE => self.interface_bytes += block.body.len(),
                    kind @ (OBSOLETE_PACKET | SIMPLE_PACKET | ENHANCED_PACKET) => {
                        let body = block.body.to_vec();
                        break packet_block(reader, kind, &body)
                            .ok_or_else(|| corrupt("a packet has a wrong length or interface", frames))?;
                    }
                    _ => {}
                }
                if self.interface_bytes > MAX_INTERFACE_BYTES {
                    return Err(corrupt("its interface descriptions exceed 1 MiB", frames));
                }
            },
        };
        self.place = Place { frame: frames + 1, time: time.unwrap_or(self.place.time) };
        Ok(Some(Frame { place: self.place, link, data }))
    }
}

/// The time if the block has one, the link type and the data.
fn packet_block<R: Read>(
    reader: &PcapNgReader<R>,
    kind: u32,
    body: &[u8],
) -> Option<(Option<SystemTime>, u16, Vec<u8>)> {
    let is_big = reader.section().endianness == Endianness::Big;
    let word = |offset| field(body, offset).map(if is_big { u32::from_be_bytes } else { u32::from_le_bytes });
    let index = match kind {
        SIMPLE_PACKET => 0,
        OBSOLETE_PACKET if is_big => word(0)? >> 16,
        OBSOLETE_PACKET => word(0)? & 0xffff,
        _ => word(0)?,
    };
    let interface = reader.interfaces().get(index as usize)?;
    let link = u32::from(interface.linktype) as u16;
    if kind == SIMPLE_PACKET {
        return Some((None, link, body.get(4..)?.iter().take(word(0)? as usize).copied().collect()));
    }
    let elapsed = interface.ts_resolution().decode_timestamp(u64::from(word(4)?) << 32 | u64::from(word(8)?));
    let offset = Duration::from_secs(interface.ts_offset().unsigned_abs());
    let time = SystemTime::UNIX_EPOCH.checked_add(elapsed).and_then(|time| {
        if interface.ts_offset() < 0 { time.checked_sub(offset) } else { time.checked_add(offset) }
    });
    Some((time, link, body.get(20..)?.get(..word(12)? as usize)?.to_vec()))
}

fn pcap_error(error: PcapReadError, frames: u64) -> ReadError {
    match error {
        PcapReadError::Io(error) => io_error(error, frames),
        other => corrupt(other, frames),
    }
}

fn pcapng_error(error: PcapNgReadError, frames: u64) -> ReadError {
    match error {
        PcapNgReadError::Io(error) => io_error(error, frames),
        other => corrupt(other, frames),
    }
}

fn io_error(error: io::Error, frames: u64) -> ReadError {
    if error.kind() == io::ErrorKind::UnexpectedEof { ReadError::Truncated { frames } } else { error.into() }
}

fn corrupt(reason: impl ToString, frames: u64) -> ReadError {
    ReadError::Corrupt { frames, reason: reason.to_string() }
}
