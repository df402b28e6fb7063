//! Captures put together byte by byte, without the libraries that the reader uses.

pub(crate) const UDP: u8 = 17;
pub(crate) const TCP: u8 = 6;
pub(crate) const SCTP: u8 = 132;
pub(crate) const RAW: u32 = 101;
/// 2944 twice, so that tshark needs no hint.
const PORTS: [u8; 4] = [0x0b, 0x80, 0x0b, 0x80];

fn length(length: usize) -> [u8; 2] {
    u16::try_from(length).unwrap().to_be_bytes()
}

/// Frames one second apart.
pub(crate) fn pcap(link: u32, frames: &[Vec<u8>]) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0002_0004, 0, 0, 65_535, link].map(u32::to_be_bytes).concat();
    for (second, frame) in (0..).zip(frames) {
        file.extend([second, 0, frame.len() as u32, frame.len() as u32].map(u32::to_be_bytes).concat());
        file.extend(frame);
    }
    file
}

/// From 127.0.0.2 to 127.0.0.1.
pub(crate) fn ipv4(protocol: u8, payload: &[u8]) -> Vec<u8> {
    ipv4_fragment(protocol, 0, false, payload)
}

pub(crate) fn ipv4_fragment(protocol: u8, offset: usize, more: bool, payload: &[u8]) -> Vec<u8> {
    let place = length((offset / 8) | (usize::from(more) << 13));
    let rest = [64, protocol, 0, 0, 127, 0, 0, 2, 127, 0, 0, 1];
    [&[0x45, 0][..], &length(20 + payload.len()), &[0, 7], &place, &rest, payload].concat()
}

pub(crate) fn ipv6_fragment(protocol: u8, offset: usize, more: bool, payload: &[u8]) -> Vec<u8> {
    let [high, low] = length(offset | usize::from(more));
    let (address, fragment) = (1u128.to_be_bytes(), [protocol, 0, high, low, 0, 0, 0, 7]);
    [&[0x60, 0, 0, 0][..], &length(8 + payload.len()), &[44, 64], &address, &address, &fragment, payload]
        .concat()
}

pub(crate) fn udp(payload: &[u8]) -> Vec<u8> {
    [&PORTS[..], &length(8 + payload.len()), &[0, 0], payload].concat()
}

/// With its IP header.
pub(crate) fn tcp(sequence: u32, is_syn: bool, payload: &[u8]) -> Vec<u8> {
    let rest = [0, 0, 0, 0, 0x50, if is_syn { 0x02 } else { 0x18 }, 0xff, 0xff, 0, 0, 0, 0];
    ipv4(TCP, &[&PORTS[..], &sequence.to_be_bytes(), &rest, payload].concat())
}

/// From the other end.
pub(crate) fn tcp_ack(number: u32) -> Vec<u8> {
    let mut packet = tcp(1, false, &[]);
    packet.swap(15, 19);
    packet[28..32].copy_from_slice(&number.to_be_bytes());
    packet
}

pub(crate) fn tpkt(payload: &[u8]) -> Vec<u8> {
    [&[3, 0][..], &length(4 + payload.len()), payload].concat()
}

/// With its IP header.
pub(crate) fn sctp(chunks: &[Vec<u8>]) -> Vec<u8> {
    ipv4(SCTP, &[&PORTS[..], &[0, 0, 0, 9, 0, 0, 0, 0], &chunks.concat()].concat())
}

fn padded(kind: [u8; 2], body: &[u8]) -> Vec<u8> {
    let mut item = [&kind[..], &length(4 + body.len()), body].concat();
    item.resize(item.len().next_multiple_of(4), 0);
    item
}

pub(crate) fn data_chunk(tsn: u32, flags: u8, protocol: u8, payload: &[u8]) -> Vec<u8> {
    padded([0, flags], &[&tsn.to_be_bytes()[..], &[0, 0, 0, 0, 0, 0, 0, protocol], payload].concat())
}

/// With a routing context, and service indicator 14.
pub(crate) fn m3ua(payload: &[u8]) -> Vec<u8> {
    let data = [&[0, 0, 0, 1, 0, 0, 0, 2, 14, 2, 0, 0][..], payload].concat();
    let parameters = [padded([0, 6], &[0, 0, 0, 1]), padded([2, 0x10], &data)].concat();
    [&[1, 0, 1, 1, 0, 0][..], &length(8 + parameters.len()), &parameters].concat()
}
