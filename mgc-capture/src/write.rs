//! Writing a pcap file.

use std::fmt::Display;
use std::io::{self, Write};
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::time::SystemTime;

use etherparse::PacketBuilder;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriteError, PcapWriter};

/// Room for the largest datagram with its headers.
const SNAPSHOT_LENGTH: u32 = 262_144;
const HOP_LIMIT: u8 = 64;

/// Why a message was not written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteError {
    /// The message is too long for a datagram, or its time is out of range. The capture is still sound.
    #[error("cannot capture a datagram: {0}")]
    Unfit(String),
    /// The output failed.
    #[error("cannot write the capture: {0}")]
    Io(#[from] io::Error),
}

/// Writes messages to a pcap file, as Ethernet, IP and UDP, whatever transport carried them.
///
/// Wireshark knows H.248 by UDP ports 2944 (text) and 2945 (binary). For another port, ask for it:
/// `tshark -d udp.port==PORT,megaco`.
#[derive(Debug)]
pub struct Writer<W: Write> {
    writer: PcapWriter<W>,
}

impl<W: Write> Writer<W> {
    /// Starts a capture with its file header.
    pub fn new(writer: W) -> Result<Self, WriteError> {
        let header = PcapHeader { snaplen: SNAPSHOT_LENGTH, ..PcapHeader::default() };
        Ok(Self { writer: PcapWriter::with_header(writer, header).map_err(output)? })
    }

    /// Appends a datagram. It is IPv4 if both addresses are, mapped ones included, and otherwise IPv6.
    pub fn write(
        &mut self,
        time: SystemTime,
        source: SocketAddr,
        destination: SocketAddr,
        payload: &[u8],
    ) -> Result<(), WriteError> {
        let ethernet = PacketBuilder::ethernet2(mac_address(source), mac_address(destination));
        let ip = match (source.ip().to_canonical(), destination.ip().to_canonical()) {
            (IpAddr::V4(from), IpAddr::V4(to)) => ethernet.ipv4(from.octets(), to.octets(), HOP_LIMIT),
            (from, to) => ethernet.ipv6(as_ipv6(from).octets(), as_ipv6(to).octets(), HOP_LIMIT),
        };
        let mut frame = Vec::new();
        ip.udp(source.port(), destination.port()).write_to_vec(&mut frame, payload).map_err(unfit)?;
        let since_epoch = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        let packet = PcapPacket::new(since_epoch, frame.len() as u32, frame).map_err(unfit)?;
        self.writer.write_packet(&packet).map(drop).map_err(output)
    }

    /// Writes out what is buffered.
    pub fn flush(&mut self) -> Result<(), WriteError> {
        self.writer.flush().map_err(output)
    }

    /// Writes out what is buffered. Dropping the capture does so too, but cannot report a failure.
    pub fn finish(mut self) -> Result<W, WriteError> {
        self.flush()?;
        Ok(self.writer.into_inner())
    }
}

fn unfit(error: impl Display) -> WriteError {
    WriteError::Unfit(error.to_string())
}

fn output(error: PcapWriteError) -> WriteError {
    match error {
        PcapWriteError::Io(error) | PcapWriteError::FieldWriteFailed(_, error) => WriteError::Io(error),
        other => unfit(other),
    }
}

fn as_ipv6(address: IpAddr) -> Ipv6Addr {
    match address {
        IpAddr::V4(address) => address.to_ipv6_mapped(),
        IpAddr::V6(address) => address,
    }
}

/// A locally administered address that differs between parties, even on one host.
fn mac_address(address: SocketAddr) -> [u8; 6] {
    let [.., a, b, c] = as_ipv6(address.ip()).octets();
    let [high, low] = address.port().to_be_bytes();
    [0x02, a, b, c, high, low]
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    const PAYLOAD: &[u8] = b"!/1 mg K{1}";

    /// The record header and the frame of a capture of one datagram.
    fn record(source: &str, destination: &str, payload: &[u8]) -> Result<(Vec<u8>, Vec<u8>), WriteError> {
        let mut capture = Writer::new(Vec::new())?;
        let time = SystemTime::UNIX_EPOCH + Duration::from_micros(7_000_009);
        capture.write(time, source.parse().unwrap(), destination.parse().unwrap(), payload)?;
        let file = capture.finish()?;
        Ok((file[24..40].to_vec(), file[40..].to_vec()))
    }

    #[test]
    fn a_datagram_is_framed_with_its_time_addresses_and_ports() {
        let (header, frame) = record("[::ffff:127.0.0.2]:2945", "127.0.0.1:2944", PAYLOAD).unwrap();
        let fields = |convert: fn(u32) -> [u8; 4]| [7, 9, 53, 53].map(convert).concat();
        assert!(header == fields(u32::to_be_bytes) || header == fields(u32::to_le_bytes));
        assert_eq!(frame[12..14], [0x08, 0x00]);
        assert_eq!(frame[26..38], [127, 0, 0, 2, 127, 0, 0, 1, 0x0b, 0x81, 0x0b, 0x80]);
        assert_eq!(&frame[42..], PAYLOAD);
    }

    #[test]
    fn one_ipv6_address_makes_the_packet_ipv6() {
        let (_, frame) = record("[::1]:2945", "127.0.0.1:2944", PAYLOAD).unwrap();
        assert_eq!((&frame[12..14], &frame[62..]), (&[0x86, 0xdd][..], PAYLOAD));
    }

    #[test]
    fn the_largest_datagram_fits_and_a_larger_one_is_an_error() {
        assert!(record("127.0.0.1:1", "127.0.0.1:2", &vec![0; 65_507]).is_ok());
        assert!(record("127.0.0.1:1", "127.0.0.1:2", &vec![0; 65_508]).is_err());
    }
}
