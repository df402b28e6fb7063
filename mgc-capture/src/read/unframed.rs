//! Finding messages that follow each other in a TCP stream without TPKT.

use mgc_core::text::Reader;

use super::found::{Found, Origin, ReadError};
use crate::recognise::is_h248;

/// No message is longer.
const MAX_MESSAGE: usize = 1 << 16;
/// How much of a message shows that it is one.
const REACH: usize = 32;

#[derive(Debug, Default)]
pub(super) struct Unframed {
    buffer: Vec<u8>,
    /// The version and mId of the latest text message. Nothing marks its end, so more transactions may follow.
    header: Vec<u8>,
}

impl Unframed {
    pub(super) fn size(&self) -> usize {
        self.buffer.capacity() + self.header.capacity()
    }

    pub(super) fn push(&mut self, origin: Origin, segment: &[u8], found: &mut Found) {
        if !is_h248(&self.buffer) && starts(segment) {
            self.buffer.clear();
        }
        self.buffer.extend_from_slice(segment);
        let mut rest = &self.buffer[..];
        let mut continued;
        loop {
            rest = &rest[rest.iter().take_while(|byte| b" \t\r\n\0".contains(byte)).count()..];
            if !is_h248(rest) {
                if !self.header.is_empty() && starts_transaction(rest) {
                    continued = [&self.header[..], rest].concat();
                    self.header.clear();
                    rest = &continued;
                    continue;
                }
                // Elsewhere, a message within a segment is more likely part of a log that is being copied.
                match next_start(rest, 0).filter(|_| origin.has_h248_port() || !self.header.is_empty()) {
                    Some(start) => rest = &rest[start..],
                    None => {
                        rest = &rest[rest.len().saturating_sub(REACH)..];
                        break;
                    }
                }
            }
            let Some(length) = length(rest) else { break };
            let message;
            (message, rest) = rest.split_at(length);
            self.header = header(message).unwrap_or_default().to_vec();
            found.push_back(Ok(origin.with(message)));
        }
        self.buffer = rest.to_vec();
    }

    /// The stream ends, or has a gap.
    pub(super) fn finish(&mut self, origin: Origin, found: &mut Found) {
        let rest = std::mem::take(self).buffer;
        if is_h248(&rest) {
            // A message that is broken before its end is left to the decoder, which can say what is wrong.
            let is_whole = rest.starts_with(b"\x30\x80") && rest.ends_with(&[0; 4])
                || rest.trim_ascii_end().ends_with(b"}")
                    && Reader::Tolerant.decode(&rest).is_err_and(|error| !error.is_truncated());
            found.push_back(if is_whole {
                Ok(origin.with(&rest))
            } else {
                Err(ReadError::Incomplete(origin))
            });
        }
    }
}

fn starts(bytes: &[u8]) -> bool {
    is_h248(&bytes[..bytes.len().min(REACH)])
}

fn next_start(bytes: &[u8], from: usize) -> Option<usize> {
    (from..bytes.len()).find(|at| b"Mm!Aa\x30".contains(&bytes[*at]) && starts(&bytes[*at..]))
}

fn starts_transaction(bytes: &[u8]) -> bool {
    let word = bytes.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    word > 0 && matches!(bytes[word..].trim_ascii_start(), [b'=' | b'{', ..])
}

/// The first two words, and the blank after them.
fn header(message: &[u8]) -> Option<&[u8]> {
    let ends_word = |at: &usize| message[*at].is_ascii_whitespace() && !message[at - 1].is_ascii_whitespace();
    let end = (1..message.len()).filter(ends_word).nth(1)?;
    b"Mm!".contains(message.first()?).then_some(&message[..=end])
}

/// Of the first message, once its end is there. A broken one reaches to the next header.
fn length(bytes: &[u8]) -> Option<usize> {
    let end = match bytes {
        [0x30, 0x80, ..] => next_start(bytes, 1),
        [0x30, short @ 0..=0x7f, ..] => Some(2 + usize::from(*short)),
        [0x30, long, rest @ ..] => {
            let octets = rest.get(..usize::from(long & 0x7f))?;
            let length = octets.iter().fold(0, |sum, octet| sum << 8 | usize::from(*octet));
            Some(length.min(MAX_MESSAGE) + 2 + octets.len())
        }
        _ => match Reader::Tolerant.decode_first(bytes) {
            Ok((_, length)) => Some(length),
            Err(error) => next_start(bytes, error.offset().max(1)),
        },
    };
    end.filter(|end| *end <= bytes.len()).or((bytes.len() > MAX_MESSAGE).then_some(bytes.len()))
}
