//! IP packets.

use std::net::{IpAddr, SocketAddr};

use etherparse::{IpNumber, Ipv6ExtensionSlice, LaxNetSlice, LaxSlicedPacket};

use super::field::word;
use super::found::{Carrier, Origin, Place};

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
        Some(Origin {
            frame: self.place.frame,
            time: self.place.time,
            source: SocketAddr::new(self.source, word(self.payload, 0)?),
            destination: SocketAddr::new(self.destination, word(self.payload, 2)?),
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

pub(super) fn packet(place: Place, data: &[u8]) -> Option<(Packet<'_>, Option<Fragment>)> {
    let slice = LaxSlicedPacket::from_ip(data).ok()?.net?;
    let (source, destination, payload, fragment) = match &slice {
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
    // A sender that leaves segmenting to its network card is captured with a length of 0.
    let bytes = match data {
        [0x45, _, 0, 0, ..] => data.get(20..)?,
        _ => payload.payload,
    };
    Some((Packet { place, source, destination, protocol: payload.ip_number, payload: bytes }, fragment))
}
