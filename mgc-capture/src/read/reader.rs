//! Passing each frame of a capture up through the layers.

use std::io::Read;

use etherparse::IpNumber;

use super::field::word;
use super::found::{Carrier, Found, Payload, Place, ReadError};
use super::link::{self, Layer};
use super::unopened::{Obstacle, Unopened};
use super::{file, fragments, ip, sctp, tcp, tunnel, udp};

/// Tunnels within each other.
const MAX_DEPTH: usize = 8;
/// RFC 6951.
const SCTP_IN_UDP: u16 = 9899;

/// The H.248 messages of a pcap or pcapng file, in the order in which they became complete.
///
/// | Layer | Read |
/// |---|---|
/// | Link | Ethernet, VLAN tags, MPLS and its pseudowires, PPP, PPPoE, Linux cooked, raw IP and others |
/// | Network | IPv4 and IPv6, with fragments |
/// | Tunnel | GRE, ERSPAN, VXLAN, Geneve, TZSP, IP in IP, GTP-U, L2TPv2 |
/// | Transport | UDP; TCP with TPKT or without; SCTP DATA chunks, with fragments; M3UA over SCTP |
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
    layers: Layers,
}

#[derive(Debug, Default)]
struct Layers {
    unopened: Unopened,
    fragments: fragments::Fragments,
    udp: udp::Flows,
    tcp: tcp::Streams,
    sctp: sctp::Associations,
    found: Found,
}

impl<R: Read> Reader<R> {
    /// Reads the file header. A byte slice is an input too.
    pub fn new(input: R) -> Result<Self, ReadError> {
        Ok(Self { file: Some(file::Frames::new(input)?), layers: Layers::default() })
    }
}

impl Layers {
    fn open(&mut self, place: Place, layer: Layer, data: &[u8], depth: usize) {
        match link::ip_packet(layer, data).map(|data| data.map(|data| ip::packet(place, data))) {
            Ok(Some(Some((packet, None)))) => self.packet(&packet, depth),
            Ok(Some(Some((packet, Some(fragment))))) => {
                for joined in self.fragments.add(&packet, fragment) {
                    self.joined(&joined.packet(), depth);
                }
            }
            Ok(Some(None)) => self.unopened.count(Obstacle::Header, place.frame),
            Ok(None) => {}
            Err(obstacle) => self.unopened.count(obstacle, place.frame),
        }
    }

    fn joined(&mut self, packet: &ip::Packet<'_>, depth: usize) {
        if packet.payload.is_empty() {
            self.unopened.count(Obstacle::Fragment, packet.place.frame);
        } else {
            self.packet(packet, depth);
        }
    }

    fn packet(&mut self, packet: &ip::Packet<'_>, depth: usize) {
        let obstacle = match tunnel::inside(packet) {
            Some((layer, data)) if depth < MAX_DEPTH => {
                return self.open(packet.place, layer, data, depth + 1);
            }
            Some(_) => Obstacle::Depth,
            None if is_tls(packet) => Obstacle::Encrypted("TLS or DTLS"),
            None if self.transport(packet).is_none() => Obstacle::Header,
            None => return,
        };
        self.unopened.count(obstacle, packet.place.frame);
    }

    /// `None` if the transport's header is cut short or broken.
    fn transport(&mut self, packet: &ip::Packet<'_>) -> Option<()> {
        let has_port = |port| [0, 2].iter().any(|at| word(packet.payload, *at) == Some(port));
        match packet.protocol {
            IpNumber::UDP if has_port(SCTP_IN_UDP) => {
                self.sctp
                    .packet(&ip::Packet { payload: packet.payload.get(8..)?, ..*packet }, &mut self.found);
                self.udp.packet(packet, &mut self.found)
            }
            IpNumber::UDP => self.udp.packet(packet, &mut self.found),
            IpNumber::TCP => self.tcp.packet(packet, &mut self.found),
            IpNumber::SCTP => self.sctp.packet(packet, &mut self.found),
            _ => Some(()),
        }
    }

    fn finish(&mut self) {
        while let Some(joined) = self.fragments.pop() {
            self.joined(&joined.packet(), 0);
        }
        self.tcp.finish(&mut self.found);
        self.sctp.finish(&mut self.found);
        self.found.extend(self.unopened.finish().map(Err));
    }
}

/// Whether a record of application data starts the packet, on a port of H.248.
fn is_tls(packet: &ip::Packet<'_>) -> bool {
    let header = match (packet.protocol, packet.payload.get(12)) {
        (IpNumber::TCP, Some(offset)) => usize::from(offset >> 4) * 4,
        (IpNumber::UDP, _) => 8,
        _ => return false,
    };
    matches!(packet.payload.get(header..), Some([23, 3, 1..=3, ..] | [23, 0xfe, 0xfd | 0xff, ..]))
        && packet.origin(Carrier::Tcp).is_some_and(|origin| origin.has_h248_port())
}

impl<R: Read> Iterator for Reader<R> {
    type Item = Result<Payload, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.layers.found.is_empty() {
            match self.file.as_mut()?.next() {
                Ok(Some(frame)) => self.layers.open(frame.place, Layer::Link(frame.link), &frame.data, 0),
                ending => {
                    self.file = None;
                    self.layers.finish();
                    self.layers.found.extend(ending.err().map(Err));
                }
            }
        }
        self.layers.found.pop_front()
    }
}
