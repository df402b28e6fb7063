//! Telling what bytes are by how they start.

pub(crate) const PCAPNG: &[u8] = b"\n\r\r\n";

/// Whether a file starts as pcap or pcapng does. The first 12 bytes decide.
pub fn is_capture(start: &[u8]) -> bool {
    match start {
        [0xd4, 0xc3, 0xb2, 0xa1, ..] | [0x4d, 0x3c, 0xb2, 0xa1, ..] => true,
        [0xa1, 0xb2, 0xc3, 0xd4, ..] | [0xa1, 0xb2, 0x3c, 0x4d, ..] => true,
        _ => start.starts_with(PCAPNG) && matches!(start.get(8..12), Some(b"\x1a+<M" | b"M<+\x1a")),
    }
}

/// Whether the bytes start as an H.248 message does, in either encoding. The rest may be broken or missing.
pub fn is_h248(bytes: &[u8]) -> bool {
    is_text(bytes) || binary_header(bytes).is_some()
}

fn is_text(bytes: &[u8]) -> bool {
    let mut text = bytes.trim_ascii_start();
    while text.starts_with(b";") {
        let end = text.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(text.len());
        text = text[end..].trim_ascii_start();
    }
    let after = |word: &str| {
        let (start, rest) = text.split_at_checked(word.len())?;
        start.eq_ignore_ascii_case(word.as_bytes()).then_some(rest)
    };
    if let Some(rest) = after("MEGACO/") {
        return rest.first().is_some_and(u8::is_ascii_digit);
    }
    // Three bytes alone would turn up in encrypted traffic.
    if let Some([b'0'..=b'9', rest @ ..]) = after("!/") {
        return rest.len() >= 4
            && rest.iter().take(8).all(|it| it.is_ascii_graphic() || it.is_ascii_whitespace());
    }
    let value = after("Authentication")
        .or_else(|| after("AU"))
        .and_then(|it| it.trim_ascii_start().strip_prefix(b"="));
    matches!(value.map(<[u8]>::trim_ascii_start), Some([b'0', b'x' | b'X', ..]))
}

/// `MegacoMessage` (H.248.1 A.2), up to its mId or through the start of its authentication header.
fn binary_header(bytes: &[u8]) -> Option<()> {
    let message = enter(bytes, 0x30)?;
    if let Some(header) = enter(message, 0xa0) {
        return matches!(header, [0x80, 4, _, _, _, _, 0x81, 4, ..]).then_some(());
    }
    matches!(enter(message, 0xa1)?, [0x80, 1, 0..=99, 0xa1, ..]).then_some(())
}

/// What follows this tag and its length.
fn enter(bytes: &[u8], tag: u8) -> Option<&[u8]> {
    match bytes.strip_prefix(&[tag])? {
        [0..=0x80, rest @ ..] => Some(rest),
        [count @ 0x81..=0x84, rest @ ..] => rest.get(usize::from(count & 0x7f)..),
        _ => None,
    }
}
