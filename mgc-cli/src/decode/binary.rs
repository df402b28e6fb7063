//! The binary encoding, with all our packages, and files of such messages.

use mgc::ber::{self, Codec, Names};
use mgc::package::{self, Registry};

pub(super) struct Binary {
    registry: Registry,
    names: Names,
}

impl Binary {
    pub(super) fn new(names: Names) -> Self {
        Self { registry: package::all(), names }
    }

    pub(super) fn codec(&self) -> Codec<'_> {
        Codec::new(&self.registry, &self.names)
    }
}

/// The first byte is not enough in a file: it is also the `0` that starts many lines of a log.
pub(super) fn starts_message(bytes: &[u8]) -> bool {
    ber::is_binary(bytes) && mgc_capture::is_h248(bytes)
}

/// Whether a message starts here, in either encoding, with TPKT or without.
pub(super) fn starts_stream(bytes: &[u8]) -> bool {
    mgc_capture::is_h248(if let [3, 0, _, _, rest @ ..] = bytes { rest } else { bytes })
}

/// The messages of a saved TCP stream, without their TPKT headers (RFC 1006).
pub(super) fn without_tpkt(mut rest: &[u8]) -> Option<Vec<u8>> {
    let mut messages = Vec::new();
    while let [3, 0, high, low, after @ ..] = rest {
        let length = usize::from(u16::from_be_bytes([*high, *low])).checked_sub(4)?;
        let message;
        (message, rest) = after.split_at(length.min(after.len()));
        messages.extend(message);
        messages.extend((!message.is_empty() && !ber::is_binary(message)).then_some(b'\n'));
    }
    mgc_capture::is_h248(&messages).then(|| [&messages, rest].concat())
}

/// The messages of a file with their offsets. One whose length is wrong reaches to the next header.
pub(super) fn messages(file: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let rest = file.get(start..).filter(|rest| !rest.is_empty())?;
        let is_boundary = |at: &usize| *at == rest.len() || rest.get(*at..).is_some_and(starts_message);
        let length =
            stated_length(rest).filter(is_boundary).or_else(|| (1..=rest.len()).find(is_boundary))?;
        start += length;
        Some((start - length, &rest[..length]))
    })
}

/// With the tag and the length itself. `None` for the indefinite form.
fn stated_length(bytes: &[u8]) -> Option<usize> {
    match bytes {
        [_, short @ 0..=0x7f, ..] => Some(2 + usize::from(*short)),
        [_, count @ 0x81..=0x84, rest @ ..] => {
            let octets = rest.get(..usize::from(count & 0x7f))?;
            octets.iter().fold(0, |sum, octet| sum << 8 | usize::from(*octet)).checked_add(2 + octets.len())
        }
        _ => None,
    }
}
