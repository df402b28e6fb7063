//! Reading captures. The ignored test has tshark confirm the samples.

mod build;
mod layers;

use std::io::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, SystemTime};

use build::*;
use mgc_capture::{Carrier, ReadError, Reader};

/// `text2pcap -t '%s.%f' -6 ::1,::1 -u 5000,6000`, of message 1 at 60.25 s.
const PCAPNG: &[u8] = include_bytes!("text2pcap.pcapng");

fn message(id: u32) -> Vec<u8> {
    format!("MEGACO/1 <gw> Transaction={id}{{Context=-{{Modify=aln/1}}}}").into_bytes()
}

/// The id of each message, `?` for one that is incomplete, and `!` for another error.
fn read(file: &[u8]) -> String {
    let symbol = |item: Result<mgc_capture::Payload, _>| match item {
        Ok(it) => (1..10).find(|id| message(*id) == it.data).map_or("x".into(), |id| id.to_string()),
        Err(ReadError::Incomplete(_)) => "?".into(),
        Err(_) => "!".into(),
    };
    Reader::new(file).map_or("!".into(), |reader| reader.map(symbol).collect())
}

fn stream(ids: std::ops::RangeInclusive<u32>) -> Vec<u8> {
    ids.flat_map(|id| tpkt(&message(id))).collect()
}

/// Sound captures, with the messages in them.
fn samples() -> Vec<(&'static str, Vec<u8>, &'static str)> {
    let (one, datagram, stream) = (message(1), udp(&message(1)), stream(1..=3));
    let linked = |link, header: &[&[u8]]| pcap(link, &[[header.concat(), ipv4(UDP, &datagram)].concat()]);
    let fragments = |ip: fn(u8, usize, bool, &[u8]) -> Vec<u8>| {
        let part = |start, end| ip(UDP, start, end < datagram.len(), &datagram[start..end]);
        pcap(RAW, &[part(32, datagram.len()), part(0, 16), part(0, 16), part(16, 32)])
    };
    let first = u32::MAX - 20;
    let segment = |start: usize, end| tcp(first.wrapping_add(start as u32), false, &stream[start..end]);
    let segments = [tcp(first - 1, true, &[]), segment(0, 30), segment(0, 30), segment(30, stream.len())];
    let bundle = sctp(&[data_chunk(1, 3, 7, &one), data_chunk(2, 3, 7, &message(2))]);
    let part = |tsn, flags, data| sctp(&[data_chunk(tsn, flags, 7, data)]);
    let plain = vec![
        ("Ethernet", linked(1, &[&[2; 12], &[8, 0]]), "1"),
        ("two VLAN tags", linked(1, &[&[2; 12], &[0x88, 0xa8, 0, 1, 0x81, 0, 0, 2, 8, 0]]), "1"),
        ("cooked", linked(113, &[&[0, 0, 0, 1, 0, 6], &[2; 8], &[8, 0]]), "1"),
        ("cooked v2", linked(276, &[&[8, 0, 0, 0, 0, 0, 0, 1, 0, 1, 0, 6], &[2; 8]]), "1"),
        ("null", linked(0, &[&[0, 0, 0, 2]]), "1"),
        ("raw", linked(RAW, &[]), "1"),
        ("IPv4 fragments", fragments(ipv4_fragment), "1"),
        ("IPv6 fragments", fragments(ipv6_fragment), "1"),
        ("TCP", pcap(RAW, &segments), "123"),
        ("SCTP, retransmitted", pcap(RAW, &[bundle.clone(), bundle]), "12"),
        (
            "SCTP fragments",
            pcap(RAW, &[part(5, 2, &one[..9]), part(7, 1, &one[30..]), part(6, 0, &one[9..30])]),
            "1",
        ),
        ("M3UA", pcap(RAW, &[sctp(&[data_chunk(1, 3, 3, &m3ua(&one))])]), "1"),
    ];
    [plain, layers::samples()].concat()
}

#[test]
fn every_link_and_transport_gives_its_messages_once() {
    for (name, file, ids) in samples() {
        assert_eq!(read(&file), ids, "{name}");
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_finds_the_same_messages_in_the_samples() {
    for (name, file, ids) in samples() {
        let mut tshark = Command::new("tshark");
        tshark.args(["-n", "-r", "-", "-o", "sctp.reassembly:TRUE", "-T", "fields", "-e", "megaco.transid"]);
        let mut child = tshark.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(&file).unwrap();
        let found = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
        assert_eq!(found.replace([',', '\n'], ""), ids, "{name}");
    }
}

#[test]
fn pcapng_gives_times_and_addresses_in_each_of_its_sections() {
    let found: Vec<_> = Reader::new(&PCAPNG.repeat(2)[..]).unwrap().map(Result::unwrap).collect();
    let origin = found[1].origin;
    assert_eq!((origin.frame, origin.carrier, &found[1].data), (2, Carrier::Udp, &message(1)));
    assert_eq!(origin.time, SystemTime::UNIX_EPOCH + Duration::from_millis(60_250));
    assert_eq!(format!("{} {}", origin.source, origin.destination), "[::1]:5000 [::1]:6000");
}

#[test]
fn other_traffic_is_ignored() {
    let snmp = b"\x30\x26\x02\x01\x01\x04\x06public\xa0\x19";
    let frames = [
        ipv4(UDP, &udp(snmp)),
        ipv4(UDP, &udp(b"INVITE sip:a SIP/2.0\r\n")),
        tcp(1, false, &tpkt(b"\x08\x02\x00\x01\x05")),
        sctp(&[data_chunk(1, 3, 3, &m3ua(b"\x01\x00\x01"))]),
        ipv4_fragment(UDP, 0, true, &udp(&[0x80; 64])[..32]),
    ];
    assert_eq!(read(&pcap(RAW, &frames)), "");
    // Its link type, and the count of its packets.
    assert_eq!(read(&pcap(147, &frames)), "!!");
}

#[test]
fn tcp_is_read_however_it_is_cut_reordered_and_repeated() {
    let stream = stream(1..=4);
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let size = random.usize(1..90);
        let segment = |start: usize| tcp(start as u32, false, &stream[start..stream.len().min(start + size)]);
        let mut frames: Vec<_> = (0..stream.len()).step_by(size).map(segment).collect();
        frames.extend((0..5).map(|_| segment(random.usize(..stream.len()))));
        random.shuffle(&mut frames);
        frames.insert(0, tcp(u32::MAX, true, &[]));
        assert_eq!(read(&pcap(RAW, &frames)), "1234", "seed {seed}");
    }
}

#[test]
fn a_capture_that_starts_within_a_tcp_message_gives_the_later_ones() {
    let stream = stream(1..=3);
    for start in 5..=stream.len() / 3 {
        let frames: Vec<_> =
            (0..).zip(stream[start..].chunks(7)).map(|(n, it)| tcp(7 * n, false, it)).collect();
        assert_eq!(read(&pcap(RAW, &frames)), "23", "from {start}");
    }
}

#[test]
fn a_tcp_gap_is_reported_once_the_receiver_has_acknowledged_past_it() {
    let stream = stream(1..=3);
    let (before, after, other) =
        (tcp(0, false, &stream[..70]), tcp(80, false, &stream[80..]), ipv4(UDP, &udp(&message(4))));
    assert_eq!(read(&pcap(RAW, &[before.clone(), after.clone(), tcp_ack(90), other.clone()])), "1?34");
    assert_eq!(read(&pcap(RAW, &[before, after, tcp_ack(70), other])), "14?3");
}

#[test]
fn a_new_connection_between_the_same_ports_starts_afresh() {
    let frames = [tcp(500, false, &stream(1..=2)[..70]), tcp(9, true, &[]), tcp(10, false, &stream(3..=3))];
    assert_eq!(read(&pcap(RAW, &frames)), "1?3");
}

#[test]
fn a_message_that_was_captured_in_part_is_reported() {
    let one = message(1);
    for frame in [
        ipv4(UDP, &udp(&one))[..50].to_vec(),
        ipv4_fragment(UDP, 0, true, &udp(&one)[..32]),
        tcp(1, false, &tpkt(&one)[..30]),
        sctp(&[data_chunk(1, 2, 7, &one[..30])]),
        sctp(&[data_chunk(1, 3, 7, &one)])[..70].to_vec(),
    ] {
        assert_eq!(read(&pcap(RAW, &[frame])), "?");
    }
}

#[test]
fn a_truncated_file_gives_what_it_has_and_an_error() {
    let frame = ipv4(UDP, &udp(&message(1)));
    for file in [pcap(RAW, &[frame.clone(), frame]), PCAPNG.repeat(2)] {
        for cut in 1..60 {
            assert_eq!(read(&file[..file.len() - cut]), "1!");
        }
    }
}

#[test]
fn unfinished_packets_are_given_up_before_they_fill_the_memory() {
    let start = udp(&[message(1), vec![b' '; 60_000]].concat());
    let unfinished = |id: u16| {
        let mut packet = ipv4_fragment(UDP, 0, true, &start[..56_000]);
        packet[4..6].copy_from_slice(&id.to_be_bytes());
        packet
    };
    let frames: Vec<_> = (0..400).map(unfinished).chain([ipv4(UDP, &udp(&message(2)))]).collect();
    let held_at_the_end = read(&pcap(RAW, &frames)).split_once('2').unwrap().1.len();
    assert!((250..=(16 << 20) / 56_000).contains(&held_at_the_end), "{held_at_the_end}");
}

#[test]
fn a_damaged_capture_is_read_to_an_end() {
    let mut random = fastrand::Rng::with_seed(1);
    for sample in samples().into_iter().map(|it| it.1).chain([PCAPNG.to_vec()]) {
        for _ in 0..150 {
            let mut file = sample.clone();
            for _ in 0..random.usize(1..6) {
                file[random.usize(..sample.len())] = [0, 0xff, random.u8(..)][random.usize(..3)];
            }
            assert!(read(&file).len() < 10);
        }
    }
}
