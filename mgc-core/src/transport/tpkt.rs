//! TPKT (RFC 1006 section 6), which marks where messages end in a TCP stream (H.248.1 D.2).
//!
//! ```
//! # use mgc_core::transport::tpkt::Deframer;
//! let mut deframer = Deframer::default();
//! assert_eq!(deframer.read(&mut &b"\x03\x00\x00\x06h"[..]), Ok(None));
//! assert_eq!(deframer.read(&mut &b"i"[..]), Ok(Some(b"hi".to_vec())));
//! ```

const VERSION: u8 = 3;

/// Bytes in a header: the version, a reserved octet, and a length that counts the header too.
pub const HEADER_SIZE: usize = 4;

/// Bytes in the longest message that a frame can carry.
pub const MAX_PAYLOAD: usize = u16::MAX as usize - HEADER_SIZE;

/// Why bytes are not a frame, or cannot become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The first octet is not 3.
    #[error("a TPKT header starts with 3, not {0}")]
    Version(u8),
    /// The length is less than that of the header.
    #[error("a TPKT length of {0} is shorter than its own header")]
    Length(u16),
    /// The message has more than [`MAX_PAYLOAD`] bytes.
    #[error("a message of {0} bytes does not fit a TPKT frame")]
    TooLong(usize),
}

/// The message behind its header.
pub fn frame(message: &[u8]) -> Result<Vec<u8>, Error> {
    let length = u16::try_from(message.len() + HEADER_SIZE).map_err(|_| Error::TooLong(message.len()))?;
    Ok([&[VERSION, 0], &length.to_be_bytes(), message].concat())
}

/// The length of the frame that starts with these bytes, or that of a header while they are too few to tell.
#[doc(hidden)]
pub fn frame_length(start: &[u8]) -> Result<usize, Error> {
    match *start {
        [version, ..] if version != VERSION => Err(Error::Version(version)),
        [_, _, high, low, ..] => match u16::from_be_bytes([high, low]) {
            length if usize::from(length) < HEADER_SIZE => Err(Error::Length(length)),
            length => Ok(length.into()),
        },
        _ => Ok(HEADER_SIZE),
    }
}

/// Finds the messages of a stream, however it is cut up. It never holds more than one frame.
#[derive(Clone, Debug, Default)]
pub struct Deframer {
    partial: Vec<u8>,
}

impl Deframer {
    /// Takes bytes from the front of `input` up to the end of the next message, or all of them if that is
    /// not there yet. Empty frames are skipped, and the reserved octet is not checked.
    ///
    /// A stream cannot be followed past an error, so every later call gives the same one.
    pub fn read(&mut self, input: &mut &[u8]) -> Result<Option<Vec<u8>>, Error> {
        loop {
            let missing = frame_length(&self.partial)? - self.partial.len();
            if missing == 0 {
                let mut message = std::mem::take(&mut self.partial);
                message.drain(..HEADER_SIZE);
                if !message.is_empty() {
                    return Ok(Some(message));
                }
            } else if input.is_empty() {
                return Ok(None);
            } else {
                let (taken, rest) = input.split_at(missing.min(input.len()));
                self.partial.extend_from_slice(taken);
                *input = rest;
            }
        }
    }

    /// Bytes held of a frame that is not finished.
    pub fn buffered(&self) -> usize {
        self.partial.len()
    }
}
