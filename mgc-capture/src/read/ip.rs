//! The IP packet in a frame.

use std::net::{IpAddr, SocketAddr};

use etherparse::{EtherType, IpNumber, Ipv6ExtensionSlice, LaxNetSlice, LaxSlicedPacket};

use super::field::field;
use super::file::Frame;
use super::found::{Carrier, Origin, Place};

const NULL: u16 = 0;
const ETHERNET: u16 = 1;
const RAW_BSD: u16 = 12;
const RAW_OPENBSD: u16 = 14;
const RAW: u16 = 101;
const LOOP: u16 = 108;
const LINUX_SLL: u16 = 113;
const IPV4: u16 = 228;
const IPV6: u16 = 229;
const LINUX_SLL2: u16 = 276;

pub(super) struct UnknownLink;

#[derive(Clone, Copy)]
pub(super) struct Packet<'a> {
    pub(super) place: Place,
    pub(super) source: IpAddr,
    pub(super) destination: IpAddr,
    pub(super) protocol: IpNumber,
    /// It may lack its end.
    pub(super) payload: &'a [u8],
}

impl Packet<'_> {
    /// UDP, TCP and SCTP all start with their ports.
    pub(super) fn origin(&self, carrier: Carrier) -> Option<Origin> {
        let port = |offset| field(self.payload, offset).map(u16::from_be_bytes);
        Some(Origin {
            frame: self.place.frame,
            time: self.place.time,
            source: SocketAddr::new(self.source, port(0)?),
            destination: SocketAddr::new(self.destination, port(2)?),
            carrier,
        })
    }
}

#[derive(Clone, Copy)]
pub(super) struct Fragment {
    pub(super) id: u32,
    pub(super) offset: usize,
    /// It says that none follows, and was captured whole.
    pub(super) is_last: bool,
}

pub(super) fn packet(frame: &Frame) -> Result<Option<(Packet<'_>, Option<Fragment>)>, UnknownLink> {
    let data = &frame.data[..];
    let bare = |header: usize| LaxSlicedPacket::from_ip(data.get(header..)?).ok();
    let typed = |at: usize, header: usize| {
        let kind = EtherType(u16::from_be_bytes(field(data, at)?));
        Some(LaxSlicedPacket::from_ether_type(kind, data.get(header..)?))
    };
    let sliced = match frame.link {
        ETHERNET => typed(12, 14),
        LINUX_SLL => typed(14, 16),
        LINUX_SLL2 => typed(0, 20),
        NULL | LOOP => bare(4),
        RAW | RAW_BSD | RAW_OPENBSD | IPV4 | IPV6 => bare(0),
        _ => return Err(UnknownLink),
    };
    Ok(sliced.and_then(|sliced| network(frame.place, &sliced.net?)))
}

fn network<'a>(place: Place, slice: &LaxNetSlice<'a>) -> Option<(Packet<'a>, Option<Fragment>)> {
    let (source, destination, payload, fragment) = match slice {
        LaxNetSlice::Ipv4(ip) => {
            let header = ip.header();
            let fragment = header.is_fragmenting_payload().then(|| {
                (u32::from(header.identification()), header.fragments_offset(), header.more_fragments())
            });
            (header.source_addr().into(), header.destination_addr().into(), ip.payload(), fragment)
        }
        LaxNetSlice::Ipv6(ip) => {
            let fragment = ip.extensions().clone().into_iter().find_map(|extension| match extension {
                Ipv6ExtensionSlice::Fragment(it) if it.is_fragmenting_payload() => {
                    Some((it.identification(), it.fragment_offset(), it.more_fragments()))
                }
                _ => None,
            });
            (ip.header().source_addr().into(), ip.header().destination_addr().into(), ip.payload(), fragment)
        }
        LaxNetSlice::Arp(_) => return None,
    };
    let fragment = fragment.map(|(id, offset, more)| Fragment {
        id,
        offset: usize::from(offset.value()) * 8,
        is_last: !more && !payload.incomplete,
    });
    Some((
        Packet { place, source, destination, protocol: payload.ip_number, payload: payload.payload },
        fragment,
    ))
}
