//! Finding TPKT frames (RFC 1006) of H.248 in a stream that may start anywhere, have gaps, or be something else.

use mgc_core::transport::tpkt::{HEADER_SIZE, frame_length};

use super::found::{Found, Origin, ReadError};
use super::unframed::Unframed;
use crate::recognise::is_h248;

/// How much of a frame is searched for the start of a message.
const REACH: usize = 256;

#[derive(Debug, Default)]
pub(super) struct Framer {
    buffer: Vec<u8>,
    /// The buffer starts at a frame's start, in a stream that carries H.248.
    is_aligned: bool,
    /// Reads the stream for as long as it shows no TPKT.
    unframed: Unframed,
}

impl Framer {
    pub(super) fn size(&self) -> usize {
        self.buffer.capacity() + self.unframed.size()
    }

    pub(super) fn push(&mut self, origin: Origin, bytes: &[u8], found: &mut Found) {
        self.buffer.extend_from_slice(bytes);
        self.scan(origin, false, found);
        if self.is_aligned {
            self.unframed = Unframed::default();
        } else {
            self.unframed.push(origin, bytes, found);
        }
    }

    /// Bytes are missing here.
    pub(super) fn gap(&mut self, origin: Origin, found: &mut Found) {
        self.scan(origin, true, found);
        self.unframed.finish(origin, found);
        if self.is_aligned {
            found.push_back(Err(ReadError::Incomplete(origin)));
        }
        *self = Self::default();
    }

    pub(super) fn finish(mut self, origin: Origin, found: &mut Found) {
        self.scan(origin, true, found);
        self.unframed.finish(origin, found);
        if self.is_aligned && !self.buffer.is_empty() {
            found.push_back(Err(ReadError::Incomplete(origin)));
        }
    }

    fn scan(&mut self, origin: Origin, is_final: bool, found: &mut Found) {
        let mut rest = &self.buffer[..];
        while let Some((header @ [_, reserved, ..], after)) = rest.split_first_chunk::<HEADER_SIZE>() {
            let length = frame_length(header).ok().map(|length| length - HEADER_SIZE);
            let Some(length) = length.filter(|_| self.is_aligned || *reserved == 0) else {
                if std::mem::take(&mut self.is_aligned) {
                    found.push_back(Err(ReadError::Incomplete(origin)));
                }
                rest = &rest[1..];
                continue;
            };
            let wanted = length.min(REACH);
            self.is_aligned = self.is_aligned || is_h248(&after[..wanted.min(after.len())]);
            if self.is_aligned {
                let Some((message, later)) = after.split_at_checked(length) else { break };
                // An empty frame keeps the connection alive.
                found.extend((length > 0).then(|| Ok(origin.with(message))));
                rest = later;
            } else if after.len() < wanted && !is_final {
                break;
            } else {
                rest = &rest[1..];
            }
        }
        if rest.len() < self.buffer.len() {
            self.buffer = rest.to_vec();
        }
    }
}
