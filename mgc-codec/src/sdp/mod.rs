//! Session descriptions, kept line for line.
//!
//! H.248 bends SDP (H.248.1 7.1.8): `$` stands for any value, `o=`, `s=` and `t=` may be missing, and one
//! descriptor may hold several sessions as alternatives. So nothing here is interpreted until it is asked
//! for, and no line is dropped, changed or moved. Only indentation and blank lines go, and every line
//! ends in CRLF.

mod offer;
#[doc(hidden)]
pub mod stream;

use std::borrow::Cow;
use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use crate::message::InvalidText;

/// The contents of a Local or Remote descriptor. The default is empty.
///
/// ```
/// # use mgc_codec::sdp::Sdp;
/// let sdp: Sdp = "v=0\nc=IN IP4 192.0.2.1\nm=audio 4000 RTP/AVP 0 8\n".parse()?;
/// assert_eq!(sdp.media_address(), Some("192.0.2.1:4000".parse()?));
/// assert_eq!(sdp.formats(), ["0", "8"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Sdp(Vec<u8>);

/// Whether three bytes in a row pass a test. It has no early exit, so that many are compared at once.
#[inline]
fn has_triple(text: &[u8], test: impl Fn([u8; 3]) -> bool) -> bool {
    let (second, third) = (text.get(1..).unwrap_or_default(), text.get(2..).unwrap_or_default());
    text.iter().zip(second).zip(third).fold(0, |any, ((a, b), c)| any | u8::from(test([*a, *b, *c]))) != 0
}

impl Sdp {
    /// Takes lines of any form and in any character set, as a gateway sent them.
    #[doc(hidden)]
    pub fn from_wire(mut text: &[u8]) -> Self {
        text = text.trim_ascii_start();
        let is_irregular = |[before, byte, after]: [u8; 3]| {
            ((before == b'\r') != (byte == b'\n')) | ((byte == b'\n') & (after <= b' '))
        };
        if matches!(text, [.., last, b'\r', b'\n'] if *last != b'\r') && !has_triple(text, is_irregular) {
            return Self(text.into());
        }
        let mut lines = Vec::with_capacity(text.len() + text.len() / 8 + 2);
        while !text.is_empty() {
            let end = memchr::memchr2(b'\r', b'\n', text).unwrap_or(text.len());
            let line = text[..end].trim_ascii_start();
            if !line.is_empty() {
                lines.extend_from_slice(line);
                lines.extend_from_slice(b"\r\n");
            }
            text = text[end..].trim_ascii_start();
        }
        Self(lines)
    }

    /// The lines, each ending in CRLF.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// Whether there is no line. An empty descriptor releases the stream's resources.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn raw_lines(&self) -> impl Iterator<Item = &[u8]> {
        let mut start = 0;
        memchr::memchr_iter(b'\n', &self.0)
            .map(move |end| &self.0[std::mem::replace(&mut start, end + 1)..=end])
    }

    /// The lines without their ends. Bytes that are not UTF-8 read as U+FFFD.
    pub fn lines(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.raw_lines().map(|line| String::from_utf8_lossy(&line[..line.len() - 2]))
    }

    /// The values of the lines of one type: `values('a')` gives each attribute.
    pub fn values(&self, kind: char) -> impl Iterator<Item = &str> {
        self.raw_lines().filter_map(move |line| match line {
            [first, b'=', value @ .., _, _] if char::from(*first) == kind => str::from_utf8(value).ok(),
            _ => None,
        })
    }

    /// The alternatives, in order of preference. Each `v=` line starts one.
    pub fn sessions(&self) -> Vec<Sdp> {
        let mut sessions: Vec<Sdp> = Vec::new();
        for line in self.raw_lines() {
            match sessions.last_mut() {
                Some(session) if !line.starts_with(b"v=") => session.0.extend_from_slice(line),
                _ => sessions.push(Self(line.to_vec())),
            }
        }
        sessions
    }

    /// The payload formats of the first `m=` line.
    pub fn formats(&self) -> Vec<&str> {
        self.values('m').next().map_or(Vec::new(), |media| media.split_ascii_whitespace().skip(3).collect())
    }

    /// Where the first stream is received; `None` while the address or the port is `$` or missing.
    pub fn media_address(&self) -> Option<SocketAddr> {
        let field = |line: &[u8], index| -> Option<String> {
            let field = str::from_utf8(line).ok()?.split_ascii_whitespace().nth(index)?;
            Some(field.split('/').next()?.to_owned())
        };
        let (mut ip, mut port) = (None::<IpAddr>, None::<Option<u16>>);
        for line in self.raw_lines() {
            match line {
                [b'm' | b'v', b'=', ..] if port.is_some() => break,
                [b'm', b'=', ..] => port = Some(field(line, 1)?.parse().ok()),
                [b'c', b'=', ..] => ip = field(line, 2)?.parse().ok(),
                _ => {}
            }
        }
        Some(SocketAddr::new(ip?, port??))
    }

    /// Whether every line is of the form `x=...`.
    pub(crate) fn is_well_formed(&self) -> bool {
        let starts_line = |kind: u8, next: u8| ((kind | 0x20).wrapping_sub(b'a') < 26) & (next == b'=');
        let is_wrong =
            |[before, byte, after]: [u8; 3]| (before == 0) | ((before == b'\n') & !starts_line(byte, after));
        self.0.first_chunk().is_none_or(|&[kind, next]| starts_line(kind, next))
            && !has_triple(&self.0, is_wrong)
    }
}

impl FromStr for Sdp {
    type Err = InvalidText;

    /// Takes lines of the form `x=...`, with any line ends.
    fn from_str(text: &str) -> Result<Self, InvalidText> {
        let sdp = Self::from_wire(text.as_bytes());
        if !sdp.is_well_formed() {
            return Err(InvalidText::new(text, "SDP (lines of the form x=...)"));
        }
        Ok(sdp)
    }
}

impl fmt::Display for Sdp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.0))
    }
}

impl fmt::Debug for Sdp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Sdp(\"{}\")", self.0.escape_ascii())
    }
}

crate::message::serialize_as_text!(Sdp);

#[cfg(test)]
mod tests {
    use super::*;

    fn sdp(text: &str) -> Sdp {
        text.parse().unwrap()
    }

    #[test]
    fn every_line_is_kept_and_ends_in_crlf() {
        let kept = Sdp::from_wire(b"v=0\r  s= \n\n\tq=unknown\r\ni=caf\xe9");
        assert_eq!(kept.as_bytes(), b"v=0\r\ns= \r\nq=unknown\r\ni=caf\xe9\r\n");
    }

    #[test]
    fn each_version_line_starts_an_alternative() {
        let both = sdp("v=0\nm=audio $ RTP/AVP 4\nv=0\nm=audio $ RTP/AVP 0");
        assert_eq!(both.sessions(), [sdp("v=0\nm=audio $ RTP/AVP 4"), sdp("v=0\nm=audio $ RTP/AVP 0")]);
    }

    #[test]
    fn a_connection_line_under_the_media_overrides_the_sessions() {
        let text =
            "c=IN IP4 192.0.2.1\nm=audio 4000/2 RTP/AVP 0\nc=IN IP6 ::1\nm=video 9 x\nc=IN IP4 192.0.2.9";
        assert_eq!(sdp(text).media_address(), Some("[::1]:4000".parse().unwrap()));
        assert_eq!(sdp("c=IN IP4 $\nm=audio $ RTP/AVP 0").media_address(), None);
    }
}
