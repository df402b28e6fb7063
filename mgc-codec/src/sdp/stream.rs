//! The one stream of a description that a call uses, and its codecs.

use std::iter::from_fn;

/// The name of DTMF in RTP (RFC 4733).
pub const TELEPHONE_EVENT: &str = "telephone-event";

/// The static payload types for audio (RFC 3551 6).
const STATIC_TYPES: [(&str, &str); 12] = [
    ("0", "PCMU"),
    ("8", "PCMA"),
    ("18", "G729"),
    ("3", "GSM"),
    ("4", "G723"),
    ("5", "DVI4"),
    ("7", "LPC"),
    ("9", "G722"),
    ("11", "L16"),
    ("12", "QCELP"),
    ("13", "CN"),
    ("15", "G728"),
];

/// The static payload type of a codec.
pub fn payload_type(name: &str) -> Option<&'static str> {
    STATIC_TYPES.iter().find(|(_, known)| known.eq_ignore_ascii_case(name)).map(|(number, _)| *number)
}

pub(super) fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    from_fn(move || text.split_off(..=memchr::memchr(b'\n', text)?))
}

pub(super) fn fields(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    line.split(|byte| *byte <= b' ').filter(|field| !field.is_empty())
}

/// One `m=` line with what belongs to it.
#[derive(Clone, Copy, Debug)]
pub struct Stream<'a> {
    /// The lines of its session before the first stream.
    pub(super) head: &'a [u8],
    pub(super) media: &'a [u8],
    /// The lines after `media`.
    pub(super) attributes: &'a [u8],
    pub(super) session: usize,
}

/// One payload format of a stream.
#[derive(Clone, Copy, Debug)]
pub struct Format<'a> {
    number: &'a [u8],
    /// Its encoding, or its number if that has no name.
    name: &'a [u8],
}

impl Format<'_> {
    /// Whether it has this name, in any case.
    pub fn is(self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name.as_bytes())
    }

    /// Whether it carries speech, unlike DTMF events and comfort noise.
    pub fn is_codec(self) -> bool {
        !self.is(TELEPHONE_EVENT) && !self.is("CN")
    }
}

/// Each stream of each session.
pub(super) fn streams(text: &[u8]) -> impl Iterator<Item = Stream<'_>> {
    let (mut rest, mut head, mut session) = (text, &text[..0], None::<usize>);
    // Those letters are rarer than line ends.
    let length_before = |text: &[u8], [one, other]: [u8; 2]| {
        let starts_line = |at: &usize| text.get(at + 1) == Some(&b'=') && (*at == 0 || text[at - 1] == b'\n');
        memchr::memchr2_iter(one, other, text).find(starts_line).unwrap_or(text.len())
    };
    from_fn(move || {
        if !rest.starts_with(b"m=") || session.is_none() {
            head = rest.split_off(..length_before(rest, *b"mm"))?;
            session = Some(session.map_or(0, |last| last + 1));
        }
        let media = rest.split_off(..=memchr::memchr(b'\n', rest)?)?;
        let attributes = rest.split_off(..length_before(rest, *b"mv"))?;
        Some(Stream { head, media, attributes, session: session? })
    })
}

/// The first audio that is not disabled, or else the first stream of any kind that is not.
pub(super) fn chosen(text: &[u8]) -> Option<Stream<'_>> {
    let mut first = None;
    for stream in streams(text).filter(|stream| fields(stream.media).nth(1) != Some(b"0")) {
        if stream.is_audio() {
            return Some(stream);
        }
        first = first.or(Some(stream));
    }
    first
}

impl<'a> Stream<'a> {
    /// Whether it is audio.
    pub fn is_audio(self) -> bool {
        self.media.starts_with(b"m=audio")
    }

    /// Its formats, in order.
    pub fn formats(self) -> impl Iterator<Item = Format<'a>> + Clone {
        fields(self.media).skip(3).map(move |number| {
            let known = STATIC_TYPES
                .iter()
                .find(|(known, _)| number.len() < 3 && known.bytes().eq(number.iter().copied()));
            let mapped = || {
                let mut maps = lines(self.attributes).filter_map(|line| line.strip_prefix(b"a=rtpmap:"));
                let map = maps.find(|map| fields(map).next() == Some(number))?;
                fields(map).nth(1)?.split(|byte| *byte == b'/').next()
            };
            Format { number, name: known.map(|(_, name)| name.as_bytes()).or_else(mapped).unwrap_or(number) }
        })
    }

    /// Whether its formats are written just as those of the other.
    pub fn has_formats_of(self, other: Self) -> bool {
        fields(self.media).skip(3).eq(fields(other.media).skip(3))
    }

    /// Whether it has this format, by its name or, where a dynamic type is left unnamed, by its number.
    pub fn has(self, format: Format<'_>) -> bool {
        self.formats().any(|own| {
            let is_unnamed = own.name == own.number || format.name == format.number;
            own.name.eq_ignore_ascii_case(format.name) || is_unnamed && own.number == format.number
        })
    }

    /// Whether speech can pass between the two. A stream that leaves its formats open agrees with any.
    pub fn agrees_with(self, other: Self) -> bool {
        let is_open = |stream: Self| fields(stream.media).nth(3).is_none_or(|first| first == b"$");
        self.formats().any(|format| format.is_codec() && other.has(format)) || is_open(self) || is_open(other)
    }

    /// Writes the stream with only these formats, in their order. A request has `$` for the address and the port,
    /// and only the attributes that describe formats.
    pub(super) fn write(self, formats: &[Format<'_>], is_request: bool, text: &mut Vec<u8>) {
        if is_request {
            let is_ipv6 = |line: &[u8]| line.starts_with(b"c=") && fields(line).nth(1) == Some(b"IP6");
            let is_ipv6 = lines(self.head).chain(lines(self.attributes)).any(is_ipv6);
            text.extend_from_slice(if is_ipv6 { b"v=0\r\nc=IN IP6 $\r\n" } else { b"v=0\r\nc=IN IP4 $\r\n" });
        } else {
            text.extend_from_slice(self.head);
        }
        let start = fields(self.media).take(3).enumerate();
        let start = start.map(|(place, field)| if place == 1 && is_request { b"$" } else { field });
        for field in start.chain(formats.iter().map(|format| format.number)) {
            text.extend_from_slice(field);
            text.push(b' ');
        }
        text.pop();
        text.extend_from_slice(b"\r\n");
        for line in lines(self.attributes) {
            let is_kept = match line.strip_prefix(b"a=rtpmap:").or_else(|| line.strip_prefix(b"a=fmtp:")) {
                Some(rest) => formats.iter().any(|format| fields(rest).next() == Some(format.number)),
                None => !is_request || line.starts_with(b"a=ptime:") || line.starts_with(b"a=T38"),
            };
            if is_kept {
                text.extend_from_slice(line);
            }
        }
    }
}
