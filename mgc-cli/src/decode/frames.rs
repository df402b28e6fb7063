//! Packets that come without a capture around them, as in a hex dump.

const LINK_ETHERNET: u32 = 1;

/// The bytes from their EtherType on, if they start as Ethernet, Linux cooked, BSD loopback or IP does.
fn typed(bytes: &[u8]) -> Option<[&[u8]; 2]> {
    let ip = |at: usize| -> Option<[&[u8]; 2]> {
        let kind: &[u8] = match bytes.get(at..)? {
            [0x45, _, 0..=0x23, _, _, _, 0..=0x7f, _, _, 4 | 6 | 17 | 47 | 132, ..] => &[8, 0],
            [0x60..=0x6f, _, _, _, 0..=0x23, _, 6 | 17 | 44 | 132, ..] => &[0x86, 0xdd],
            _ => return None,
        };
        Some([kind, &bytes[at..]])
    };
    let linked = |at: usize, end: usize| match bytes.get(at..at + 2)? {
        [8, 0] | [0x86, 0xdd] => ip(end),
        kind @ ([0x81, 0] | [0x88, 0xa8 | 0x47 | 0x64]) => Some([kind, bytes.get(end..)?]),
        _ => None,
    };
    let loopback = || ip(4).filter(|_| bytes[1..3] == [0, 0]);
    linked(12, 14).or_else(|| linked(14, 16)).or_else(|| linked(0, 20)).or_else(|| ip(0)).or_else(loopback)
}

pub(super) fn is_frame(bytes: &[u8]) -> bool {
    typed(bytes).is_some()
}

/// A pcap file of those that are frames.
pub(super) fn capture<'a>(frames: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0002_0004, 0, 0, 1 << 18, LINK_ETHERNET].map(u32::to_be_bytes).concat();
    for [kind, payload] in frames.filter_map(typed) {
        let length = 14 + payload.len() as u32;
        file.extend([0, 0, length, length].map(u32::to_be_bytes).as_flattened());
        file.extend([&[0; 12], kind, payload].concat());
    }
    file
}
