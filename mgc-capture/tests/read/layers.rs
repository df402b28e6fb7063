//! Links and tunnels around a packet, and TCP without TPKT.

use super::*;

const MAC: [u8; 12] = [2; 12];

fn ethernet(kind: u16, parts: &[&[u8]]) -> Vec<u8> {
    [&MAC[..], &kind.to_be_bytes(), &parts.concat()].concat()
}

fn to_port(port: u16, parts: &[&[u8]]) -> Vec<u8> {
    let mut datagram = udp(&parts.concat());
    datagram[..4].copy_from_slice([50_000, port].map(u16::to_be_bytes).as_flattened());
    ipv4(UDP, &datagram)
}

/// Sound captures of message 1.
pub(crate) fn samples() -> Vec<(&'static str, Vec<u8>, &'static str)> {
    let ip = &ipv4(UDP, &udp(&message(1)))[..];
    let (frame, size) = (&ethernet(0x0800, &[ip])[..], ip.len() as u8);
    let (label, last): (&[u8], &[u8]) = (&[0, 1, 0, 64], &[0, 2, 1, 64]);
    let linked = |link, parts: &[&[u8]]| pcap(link, &[parts.concat()]);
    let typed = |kind, parts: &[&[u8]]| pcap(1, &[ethernet(kind, parts)]);
    let carried = |protocol, parts: &[&[u8]]| pcap(RAW, &[ipv4(protocol, &parts.concat())]);
    let sent = |port, parts: &[&[u8]]| pcap(RAW, &[to_port(port, parts)]);
    let gre = [&[0, 0, 8, 0], ip].concat();
    let wifi = [&[8, 0, 0, 0][..], &[2; 18], &[0, 0, 0xaa, 0xaa, 3, 0, 0, 0, 8, 0]].concat();
    let samples = [
        ("four VLAN tags", typed(0x9100, &[&[0, 1, 0x81, 0].repeat(3), &[0, 2, 8, 0], ip])),
        ("802.1ah", typed(0x88e7, &[&[0, 0, 0, 1], frame])),
        ("SNAP", typed(u16::from(size) + 8, &[&[0xaa, 0xaa, 3, 0, 0, 0, 8, 0], ip])),
        ("three MPLS labels", typed(0x8847, &[label, label, last, ip])),
        ("pseudowire", typed(0x8847, &[label, last, &[0; 4], frame])),
        (
            "pseudowire without a control word",
            typed(0x8847, &[last, &[0, 0, 0x0c, 1, 1, 1].repeat(2), &frame[12..]]),
        ),
        ("PPPoE", typed(0x8864, &[&[0x11, 0, 0, 1, 0, size + 2, 0, 0x21], ip])),
        ("PPP", linked(9, &[&[0xff, 3, 0, 0x21], ip])),
        ("Cisco HDLC", linked(104, &[&[0x0f, 0, 8, 0], ip])),
        ("radiotap", linked(127, &[&[0, 0, 8, 0, 0, 0, 0, 0], &wifi, ip])),
        ("NFLOG", linked(239, &[&[2, 0, 0, 0, 0, 8, 0, 1, 8, 0, 0, 0, 0, size + 4, 0, 9], ip, &[0; 3]])),
        ("IP in IP", carried(4, &[ip])),
        ("EtherIP", carried(97, &[&[0x30, 0], frame])),
        ("GRE with every field", carried(47, &[&[0xb0, 0, 8, 0], &[0; 12], ip])),
        ("Ethernet in GRE", carried(47, &[&[0x20, 0, 0x65, 0x58, 0, 0, 1, 0], frame])),
        (
            "GRE in fragments",
            pcap(RAW, &[ipv4_fragment(47, 0, true, &gre[..48]), ipv4_fragment(47, 48, false, &gre[48..])]),
        ),
        ("ERSPAN I", carried(47, &[&[0, 0, 0x88, 0xbe], frame])),
        ("ERSPAN II", carried(47, &[&[0x10, 0, 0x88, 0xbe, 0, 0, 0, 1, 0x10], &[0; 7], frame])),
        (
            "ERSPAN III",
            carried(47, &[&[0x10, 0, 0x22, 0xeb, 0, 0, 0, 1, 0x20], &[0; 10], &[1], &[0; 8], frame]),
        ),
        ("VXLAN", sent(4789, &[&[8, 0, 0, 0, 0, 0, 1, 0], frame])),
        ("Geneve", sent(6081, &[&[1, 0, 0x65, 0x58, 0, 0, 1, 0, 0xff, 0xff, 1, 0], frame])),
        ("TZSP", sent(37008, &[&[1, 0, 0, 1, 0, 10, 1, 1, 1], frame])),
        ("GTP-U", sent(2152, &[&[0x34, 0xff, 0, size + 8, 0, 0, 0, 1, 0, 0, 0, 0x85, 1, 0, 9, 0], ip])),
        ("L2TP", sent(1701, &[&[0x40, 2, 0, size + 12, 0, 1, 0, 1, 0xff, 3, 0, 0x21], ip])),
        ("MPLS in UDP", sent(6635, &[last, ip])),
        ("SCTP in UDP", sent(9899, &[&sctp(&[data_chunk(1, 3, 7, &message(1))])[20..]])),
        ("TCP without TPKT", pcap(RAW, &[tcp(1, false, &message(1))])),
    ];
    samples.into_iter().map(|(name, file)| (name, file, "1")).collect()
}

#[test]
fn packets_that_cannot_be_opened_are_counted_by_reason() {
    let ip = |packet: Vec<u8>| ethernet(0x0800, &[&packet]);
    let nested = (0..20).fold(ipv4(UDP, &udp(&message(1))), |inner, _| ipv4(4, &inner));
    let frames = [
        ethernet(0x0806, &[&[0; 28]]),
        ip(ipv4(50, &[1; 40])),
        ip(to_port(4500, &[&[1; 40]])),
        ethernet(0x1234, &[&[0; 40]]),
        ip(nested),
        ip(ipv4(UDP, &udp(&message(1))))[..42].to_vec(),
        ip(tcp(1, false, &[23, 3, 3, 0, 1, 0])),
        ip(ipv4_fragment(UDP, 16, false, &[1; 8])),
    ];
    let errors: Vec<_> =
        Reader::new(&pcap(1, &frames)[..]).unwrap().map(|it| it.unwrap_err().to_string()).collect();
    assert_eq!(
        errors,
        [
            "1 packet could not be opened, the first in frame 4: EtherType 0x1234 is not read",
            "2 packets could not be opened, the first in frame 2: encrypted with IPsec ESP",
            "1 packet could not be opened, the first in frame 7: encrypted with TLS or DTLS",
            "1 packet could not be opened, the first in frame 6: a header is cut short or broken",
            "1 packet could not be opened, the first in frame 8: the first IP fragment is missing",
            "1 packet could not be opened, the first in frame 5: too many layers",
        ]
    );
}

fn segments(stream: &[u8], size: usize) -> Vec<u8> {
    let frames: Vec<_> =
        (0..).step_by(size).zip(stream.chunks(size)).map(|(at, it)| tcp(at, false, it)).collect();
    pcap(RAW, &frames)
}

fn payloads(file: &[u8]) -> Vec<Vec<u8>> {
    Reader::new(file).unwrap().map(|it| it.unwrap().data.trim_ascii().to_vec()).collect()
}

#[test]
fn tcp_without_tpkt_is_read_however_it_is_cut() {
    // The start of a MegacoMessage (H.248.1 A.2), with version 1 and a device name.
    let binary = b"\x30\x0b\xa1\x09\x80\x01\x01\xa1\x04\x83\x02gw".to_vec();
    let messages = [message(1), message(2), binary, message(3)];
    for separator in [&b""[..], b"\r\n", b"\0"] {
        let stream = messages.join(separator);
        for size in 1..stream.len() {
            let found: Vec<_> = payloads(&segments(&stream, size))
                .into_iter()
                .map(|it| it.strip_suffix(b"\0").map_or(it.clone(), <[u8]>::to_vec))
                .collect();
            assert_eq!(found, messages, "{separator:?} in segments of {size}");
        }
    }
}

#[test]
fn a_transaction_in_a_later_segment_keeps_its_header() {
    assert_eq!(payloads(&segments(b"!/1 <gw> K{1}K{2}", 13)), [b"!/1 <gw> K{1}", b"!/1 <gw> K{2}"]);
}

#[test]
fn tcp_without_tpkt_may_start_and_end_within_a_message() {
    let stream = [message(1), message(2), message(3)].concat();
    assert_eq!(read(&segments(&stream[20..stream.len() - 9], 50)), "2?");
}
