//! Naming the files that are not read.

pub(super) const DISSECTION: &str =
    "Wireshark's description of packets; save the capture itself, or export the packet bytes";

/// Whether the text is Wireshark's packet details, which repeat pieces of each message and cut long ones short.
pub(super) fn is_dissection(text: &[u8]) -> bool {
    let start = String::from_utf8_lossy(&text[..text.len().min(4096)]);
    start.contains(" bytes on wire ") || start.contains("\"frame.number\"")
}

/// What a file is, by its first bytes, and how to get at what it holds.
pub(super) fn by_start(start: &[u8]) -> Option<String> {
    const UNPACK: &str = "unpack it first";
    const CONVERT: &str = "convert it with `editcap -F pcapng`";
    const SAVE: &str = "save the trace as plain text";
    const KINDS: &[(&[u8], &str, &str)] = &[
        (b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", UNPACK),
        (b"Rar!\x1a\x07", "a RAR archive", UNPACK),
        (b"MSCF\0", "a cabinet archive", UNPACK),
        (b"\x1f\x9d", "compressed with `compress`", UNPACK),
        (b"LZIP\x01", "compressed with lzip", UNPACK),
        (b"\x89LZO", "compressed with lzop", UNPACK),
        (b"\x5d\0\0", "compressed with lzma", UNPACK),
        (b"snoop\0\0\0", "a snoop capture", CONVERT),
        (b"GMBU", "a Network Monitor capture", CONVERT),
        (b"RTSS", "a Network Monitor capture", CONVERT),
        (b"XCP\0", "a NetXRay or Sniffer capture", CONVERT),
        (b"TRSNIFF data", "a Sniffer capture", CONVERT),
        (b"\x7fver", "an OmniPeek capture", CONVERT),
        (b"ObserverPktBuffer", "an Observer capture", CONVERT),
        (b"\x34\xcd\xb2\xa1", "a modified pcap capture", CONVERT),
        (b"\xa1\xb2\xcd\x34", "a modified pcap capture", CONVERT),
        (b"LPKSHHRH", "a systemd journal", "print it with `journalctl --all --file`"),
        (b"%PDF-", "a PDF document", SAVE),
        (b"{\\rtf", "an RTF document", SAVE),
        (b"\xd0\xcf\x11\xe0", "an Office document or an Outlook message", SAVE),
        (b"\x89PNG", "a PNG image", SAVE),
        (b"\xff\xd8\xff", "a JPEG image", SAVE),
        (b"GIF8", "a GIF image", SAVE),
    ];
    let name = start.get(30..).filter(|_| start.starts_with(b"PK\x03\x04")).unwrap_or_default();
    if [&b"[Content_Types].xml"[..], b"_rels/", b"docProps/", b"mimetype"]
        .iter()
        .any(|it| name.starts_with(it))
    {
        return Some(format!("is an office document; {SAVE}"));
    }
    if start.starts_with(b"<?xml") && start.windows(4).any(|it| it == b"pdml") {
        return Some(format!("is {DISSECTION}"));
    }
    let (_, kind, advice) = KINDS.iter().find(|(magic, ..)| start.starts_with(magic))?;
    Some(format!("is {kind}; {advice}"))
}

/// What a file without a message seems to be.
pub(super) fn by_content(bytes: &[u8]) -> Option<&'static str> {
    let start = &bytes[..bytes.len().min(1 << 16)];
    let has =
        |words: &[&str]| words.iter().any(|word| start.windows(word.len()).any(|it| it == word.as_bytes()));
    let controls = start.iter().filter(|byte| matches!(byte, 1..=8 | 14..=26 | 28..=31)).count();
    Some(if has(&["\r\r\n\x1a+<M", "\r\r\nM<+\x1a", "\u{d4}\u{c3}\u{b2}\u{a1}", "\u{fffd}\u{f2}\u{fffd}"]) {
        "a capture that was damaged by being copied as text"
    } else if controls * 20 > start.len() {
        "binary data of an unknown kind"
    } else if is_dissection(bytes) || has(&[" MEGACO ", " H.248 "]) && has(&["Protocol", "\u{2192}"]) {
        DISSECTION
    } else if has(&["SIP/2.0"]) {
        "SIP"
    } else if has(&[" MGCP 1.0", " MGCP 0.1"]) {
        "MGCP"
    } else if has(&["{'MegacoMessage',"]) {
        "a message as an Erlang term"
    } else if has(&["\"transactions\":"]) {
        "the output of --to json, which is not read back"
    } else {
        return None;
    })
}
