//! The way from a frame, or from the inside of a tunnel, to the IP packet in it.

use super::field::{field, word};
use super::unopened::Obstacle;

/// Tags, labels and headers around one IP packet.
const MAX_LAYERS: usize = 32;

const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const MPLS: u16 = 0x8847;
const PPPOE: u16 = 0x8864;
const SNAP: [u8; 3] = [0xaa, 0xaa, 3];

/// What some bytes start with.
#[derive(Clone, Copy)]
pub(super) enum Layer {
    /// A link type of pcap.
    Link(u16),
    /// What follows this EtherType.
    Typed(u16),
    Ethernet,
    Mpls,
    Ppp,
    Wireless,
    Ip,
    /// A protocol that never carries H.248.
    Other,
    Closed(Obstacle),
}

/// A layer, and the offset at which it starts. `None` if the header before it is cut short or broken.
pub(super) type Step = Option<(Layer, usize)>;

/// `None` if it is of a protocol that carries no IP.
pub(super) fn ip_packet(mut layer: Layer, mut data: &[u8]) -> Result<Option<&[u8]>, Obstacle> {
    for _ in 0..MAX_LAYERS {
        let step = match layer {
            Layer::Link(kind) => link(kind, data),
            Layer::Typed(kind) => ether_type(kind, data),
            Layer::Ethernet => typed(data, 12),
            Layer::Mpls => mpls(data),
            Layer::Ppp => ppp(data),
            Layer::Wireless => wireless(data),
            Layer::Ip => return Ok(Some(data)),
            Layer::Other => return Ok(None),
            Layer::Closed(obstacle) => return Err(obstacle),
        };
        (layer, data) = step.and_then(|(next, at)| Some((next, data.get(at..)?))).ok_or(Obstacle::Header)?;
    }
    Err(Obstacle::Depth)
}

/// A header that ends in an EtherType at this offset.
fn typed(data: &[u8], offset: usize) -> Step {
    Some((Layer::Typed(word(data, offset)?), offset + 2))
}

/// The numbers are tcpdump's `LINKTYPE_` values.
fn link(kind: u16, data: &[u8]) -> Step {
    let little = |offset| field(data, offset).map(u16::from_le_bytes);
    Some(match kind {
        1 => (Layer::Ethernet, 0),
        // BSD loopback.
        0 | 108 => (Layer::Ip, 4),
        12 | 14 | 101 | 228 | 229 => (Layer::Ip, 0),
        // Cisco HDLC.
        9 | 50 | 104 if matches!(data, [0x0f | 0x8f, 0, ..]) => typed(data, 2)?,
        9 | 50 => (Layer::Ppp, 0),
        51 => (Layer::Typed(PPPOE), 0),
        105 => (Layer::Wireless, 0),
        // Linux cooked, v1 and v2.
        113 => typed(data, 14)?,
        276 => (Layer::Typed(word(data, 0)?), 20),
        // pflog, radiotap and PPI state their lengths.
        117 => (Layer::Ip, usize::from(*data.first()?).next_multiple_of(4)),
        127 => (Layer::Wireless, little(2)?.into()),
        192 => (Layer::Link(little(4)?), little(2)?.into()),
        219 => (Layer::Mpls, 0),
        239 => nflog(data)?,
        _ => (Layer::Closed(Obstacle::Link(kind)), 0),
    })
}

fn ether_type(kind: u16, data: &[u8]) -> Step {
    Some(match kind {
        IPV4 | IPV6 => (Layer::Ip, 0),
        // VLAN tags.
        0x8100 | 0x88a8 | 0x9100 | 0x9200 | 0x9300 => typed(data, 2)?,
        // Cisco's VN-Tag and metadata, and the E-Tag of 802.1BR.
        0x8926 => typed(data, 4)?,
        0x8909 | 0x893f => typed(data, 6)?,
        MPLS | 0x8848 => (Layer::Mpls, 0),
        PPPOE => (Layer::Ppp, 6),
        0x880b => (Layer::Ppp, 0),
        // Ethernet in a tunnel, and in a provider's backbone (802.1ah).
        0x6558 => (Layer::Ethernet, 0),
        0x88e7 => (Layer::Ethernet, 4),
        0x88e5 => match data.first()? {
            flags if flags & 0x08 != 0 => (Layer::Closed(Obstacle::Encrypted("MACsec")), 0),
            flags => typed(data, if flags & 0x20 == 0 { 6 } else { 14 })?,
        },
        // A length, as in 802.3.
        0..=1500 if data.starts_with(&SNAP) && field(data, 3) == Some([0; 3]) => typed(data, 6)?,
        0..=1500 => (Layer::Other, 0),
        // ARP, Wake-on-LAN, MOP, RARP, pause, LACP, PPPoE discovery, EAPOL, LLDP, PTP, CFM and loop tests.
        0x0806 | 0x0842 | 0x6002 | 0x8035 | 0x8808 | 0x8809 | 0x8863 | 0x888e | 0x88cc | 0x88f7 | 0x8902
        | 0x9000 => (Layer::Other, 0),
        _ => (Layer::Closed(Obstacle::EtherType(kind)), 0),
    })
}

/// No label says what follows the last one, so the payload is known by its looks (RFC 4385, RFC 4448).
fn mpls(data: &[u8]) -> Step {
    if data.get(2)? & 1 == 0 {
        return Some((Layer::Mpls, 4));
    }
    let payload = data.get(4..)?;
    let is_ethernet = |at: usize| {
        matches!(word(payload, at + 12), Some(IPV4 | IPV6 | MPLS | PPPOE | 0x0806 | 0x8100 | 0x88a8 | 0x9100))
    };
    Some(match payload.first()? {
        0x45 => (Layer::Ip, 4),
        0x60..=0x6f if usize::from(word(payload, 4)?) + 40 == payload.len() => (Layer::Ip, 4),
        0x00..=0x0f if is_ethernet(4) => (Layer::Ethernet, 8),
        _ if is_ethernet(0) => (Layer::Ethernet, 4),
        0x46..=0x4f | 0x60..=0x6f => (Layer::Ip, 4),
        _ => (Layer::Closed(Obstacle::Named("an MPLS payload that is neither IP nor Ethernet")), 0),
    })
}

/// The address and control fields, and the first byte of the protocol, may be left out (RFC 1661 6.5, 6.6).
fn ppp(data: &[u8]) -> Step {
    Some(match data {
        [0xff, 3, ..] => (Layer::Ppp, 2),
        [0x21 | 0x57, ..] => (Layer::Ip, 1),
        [0, 0x21 | 0x57, ..] => (Layer::Ip, 2),
        [2, 0x81 | 0x83, ..] => (Layer::Mpls, 2),
        [high @ 0x80..=0xff, ..] if high % 2 == 0 => (Layer::Other, 0),
        _ => (Layer::Closed(Obstacle::Named("compressed, encrypted or multilink PPP")), 0),
    })
}

/// 802.11. The header's length depends on its flags and on the driver's padding, and SNAP follows it.
fn wireless(data: &[u8]) -> Step {
    let [kind, flags] = field(data, 0)?;
    if kind & 0x4c != 0x08 {
        return Some((Layer::Other, 0));
    }
    if flags & 0x40 != 0 {
        return Some((Layer::Closed(Obstacle::Encrypted("Wi-Fi")), 0));
    }
    typed(data, (24..=36).step_by(2).find(|at| field(data, *at) == Some(SNAP))? + 6)
}

/// Attributes in the byte order of the capturing host, of which number 9 is the packet.
fn nflog(data: &[u8]) -> Step {
    let mut at = 4;
    loop {
        let (length, kind) = match field(data, at)? {
            [low, high, kind, 0] | [high, low, 0, kind] => (u16::from_be_bytes([high, low]), kind),
            _ => return None,
        };
        if kind == 9 {
            return Some((Layer::Ip, at + 4));
        }
        at += usize::from(length).max(4).next_multiple_of(4);
    }
}
