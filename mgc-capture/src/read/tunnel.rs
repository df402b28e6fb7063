//! Tunnels and port mirrors over IP.

use etherparse::IpNumber;

use super::field::{field, word};
use super::ip::Packet;
use super::link::{Layer, Step};
use super::unopened::Obstacle;
use crate::recognise::is_h248;

const UDP_HEADER: usize = 8;
const ESP: Layer = Layer::Closed(Obstacle::Encrypted("IPsec ESP"));
const L2TP_3: Layer = Layer::Closed(Obstacle::Named("L2TPv3"));

/// What the packet carries, if it is a tunnel's.
pub(super) fn inside<'a>(packet: &Packet<'a>) -> Option<(Layer, &'a [u8])> {
    let data = packet.payload;
    let step = match packet.protocol {
        IpNumber::IPV4 | IpNumber::IPV6 => Some((Layer::Ip, 0)),
        IpNumber::GRE => gre(data),
        IpNumber::ETHER_IP => Some((Layer::Ethernet, 2)),
        IpNumber::MPLS_IN_IP => Some((Layer::Mpls, 0)),
        IpNumber::ENCAPSULATING_SECURITY_PAYLOAD => Some((ESP, 0)),
        IpNumber(108) => Some((Layer::Closed(Obstacle::Named("IP payload compression")), 0)),
        IpNumber(115) => Some((L2TP_3, 0)),
        // Segment routing (RFC 8986 10.1).
        IpNumber(143) => Some((Layer::Ethernet, 0)),
        IpNumber::UDP => Some(udp(data).map(|(layer, at)| (layer, UDP_HEADER + at))?),
        _ => return None,
    };
    let inside = step.and_then(|(layer, at)| Some((layer, data.get(at..)?)));
    Some(inside.unwrap_or((Layer::Closed(Obstacle::Header), &[])))
}

/// RFC 2784 with the key and sequence number of RFC 2890, PPTP's form of it (RFC 2637), and ERSPAN.
fn gre(data: &[u8]) -> Step {
    let flags = word(data, 0)?;
    let end = 4 + 4 * (flags & 0xb080).count_ones() as usize;
    Some(match word(data, 2)? {
        // ERSPAN I has neither a sequence number nor a header.
        0x88be => (Layer::Ethernet, if flags & 0x1000 == 0 { end } else { end + 8 }),
        0x22eb => {
            let flags = word(data, end + 10)?;
            let layer = if flags >> 10 & 0x1f == 2 { Layer::Ip } else { Layer::Ethernet };
            (layer, end + 12 + 8 * usize::from(flags & 1))
        }
        _ if data.len() == end => (Layer::Other, 0),
        kind => (Layer::Typed(kind), end),
    })
}

/// A port alone is not enough, since RTP and H.248 may use any. VXLAN and TZSP are often moved to other ports.
fn udp(datagram: &[u8]) -> Step {
    let data = datagram.get(UDP_HEADER..).filter(|data| !is_h248(data))?;
    let (source, destination) = (word(datagram, 0)?, word(datagram, 2)?);
    Some(match (destination, data) {
        (4790, [0x0c, 0, 0, 1 | 2, ..]) => (Layer::Ip, 8),
        (_, [0x08, 0, 0, 0, _, _, _, 0, ..]) | (4789 | 4790 | 8472, [0x08 | 0x0c | 0x88, ..]) => {
            (Layer::Ethernet, 8)
        }
        (_, [1, 0 | 1, 0, 1, ..]) => (Layer::Ethernet, tzsp(data)?),
        (37008, [1, 0 | 1, 0, 18, ..]) => (Layer::Wireless, tzsp(data)?),
        // Geneve (RFC 8926).
        (6081, [options @ 0..=0x3f, ..]) => (Layer::Typed(word(data, 2)?), 8 + 4 * usize::from(*options)),
        (2152, [0x30..=0x37, 0xff, ..]) => (Layer::Ip, gtp(data)?),
        (4754, [_, 0, ..]) => gre(data)?,
        (6635, _) => (Layer::Mpls, 0),
        (_, [flags @ 0..=0x7f, version, ..]) if source == 1701 || destination == 1701 => match version {
            2 => (Layer::Ppp, l2tp(*flags, data)?),
            3 => (L2TP_3, 0),
            _ => return None,
        },
        // IKE has zeros where ESP has its index (RFC 3948).
        _ if (source == 4500 || destination == 4500) && field(data, 0)? != [0; 4] => (ESP, 0),
        (_, [b'H', b'E', b'P', b'3', ..]) => (Layer::Closed(Obstacle::Named("HEP")), 0),
        _ => return None,
    })
}

/// The end of the tags.
fn tzsp(data: &[u8]) -> Option<usize> {
    let mut at = 4;
    loop {
        at += match data.get(at)? {
            0 => 1,
            1 => return Some(at + 1),
            _ => 2 + usize::from(*data.get(at + 1)?),
        };
    }
}

/// The end of the header and its extensions (3GPP TS 29.281 5).
fn gtp(data: &[u8]) -> Option<usize> {
    let flags = data.first()?;
    let mut end = if flags & 7 == 0 { 8 } else { 12 };
    while flags & 4 != 0 && *data.get(end - 1)? != 0 {
        end += 4 * usize::from(*data.get(end).filter(|length| **length > 0)?);
    }
    Some(end)
}

/// The end of the header (RFC 2661 3.1).
fn l2tp(flags: u8, data: &[u8]) -> Option<usize> {
    let end = 6 + 2 * usize::from(flags & 0x40 != 0) + 4 * usize::from(flags & 0x08 != 0);
    Some(if flags & 0x02 == 0 { end } else { end + 2 + usize::from(word(data, end)?) })
}
