//! Passing each frame of a capture up through the layers.

use std::collections::HashSet;
use std::io::Read;

use etherparse::IpNumber;

use super::found::{Found, Payload, ReadError};
use super::{file, fragments, ip, sctp, tcp, udp};

/// The H.248 messages of a pcap or pcapng file, in the order in which they became complete.
///
/// | Layer | Read |
/// |---|---|
/// | Link | Ethernet, VLAN tags, Linux cooked v1 and v2, raw IP, BSD loopback |
/// | Network | IPv4 and IPv6, with fragments |
/// | Transport | UDP; TCP with TPKT; SCTP DATA chunks, with fragments; M3UA over SCTP |
///
/// Messages are known by [their start](crate::is_h248), on any port, and other traffic is ignored. Checksums
/// are not checked, since network cards fill them in after the capture. What TCP and SCTP retransmit is given
/// once. Go on after an error: the iterator ends when nothing more can be read.
///
/// The file is read as a stream. Each of IP, UDP, TCP and SCTP keeps up to 16 MiB of state, and then forgets
/// what has been idle longest. One record of the file may have 8 MB.
#[derive(Debug)]
pub struct Reader<R: Read> {
    /// `None` at the end.
    file: Option<file::Frames<R>>,
    unknown_links: HashSet<u16>,
    fragments: fragments::Fragments,
    transports: Transports,
}

#[derive(Debug, Default)]
struct Transports {
    udp: udp::Flows,
    tcp: tcp::Streams,
    sctp: sctp::Associations,
    found: Found,
}

impl<R: Read> Reader<R> {
    /// Reads the file header. A byte slice is an input too.
    pub fn new(input: R) -> Result<Self, ReadError> {
        Ok(Self {
            file: Some(file::Frames::new(input)?),
            unknown_links: HashSet::new(),
            fragments: fragments::Fragments::default(),
            transports: Transports::default(),
        })
    }

    fn frame(&mut self, frame: &file::Frame) {
        match ip::packet(frame) {
            Ok(Some((packet, None))) => self.transports.packet(&packet),
            Ok(Some((packet, Some(fragment)))) => {
                self.fragments.add(&packet, fragment, |whole| self.transports.packet(whole));
            }
            Err(ip::UnknownLink) if self.unknown_links.insert(frame.link) => {
                self.transports.found.push_back(Err(ReadError::UnknownLink(frame.link)));
            }
            Ok(None) | Err(ip::UnknownLink) => {}
        }
    }

    fn end(&mut self) {
        self.file = None;
        self.fragments.finish(|part| self.transports.packet(part));
        self.transports.tcp.finish(&mut self.transports.found);
        self.transports.sctp.finish(&mut self.transports.found);
    }
}

impl Transports {
    fn packet(&mut self, packet: &ip::Packet<'_>) {
        match packet.protocol {
            IpNumber::UDP => self.udp.packet(packet, &mut self.found),
            IpNumber::TCP => self.tcp.packet(packet, &mut self.found),
            IpNumber::SCTP => self.sctp.packet(packet, &mut self.found),
            _ => None,
        };
    }
}

impl<R: Read> Iterator for Reader<R> {
    type Item = Result<Payload, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.transports.found.is_empty() {
            match self.file.as_mut()?.next() {
                Ok(Some(frame)) => self.frame(&frame),
                Ok(None) => self.end(),
                Err(error) => {
                    self.end();
                    self.transports.found.push_back(Err(error));
                }
            }
        }
        self.transports.found.pop_front()
    }
}
