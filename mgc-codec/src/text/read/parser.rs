//! The state of the reader. The other modules give it a method for each rule of the grammar.

use super::input::{Input, Padded};
use crate::message::{ErrorCode, Version};
use crate::text::error::DecodeError;

/// The reader has stopped, and [`Parser::fault`] says why. It is empty so that results stay small.
pub(super) struct Stop;

pub(super) type Parsed<T> = Result<T, Stop>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Request,
    Reply,
}

pub(super) struct Parser<'a, const STRICT: bool> {
    /// The same as `bytes`, for reading ahead.
    pub(super) input: Input<'a>,
    pub(super) bytes: &'a [u8],
    /// The longest start of `bytes` that is UTF-8; slices of it need no second check.
    pub(super) text: &'a str,
    pub(super) position: usize,
    /// Where the last word began.
    pub(super) word_start: usize,
    pub(super) version: Version,
    pub(super) side: Side,
    pub(super) embed_depth: usize,
    /// The error code for a fault at the present depth.
    pub(super) code: ErrorCode,
    /// The position of the fault, and what was expected there.
    pub(super) fault: (usize, &'static str),
}

impl<'a, const STRICT: bool> Parser<'a, STRICT> {
    #[inline(always)]
    pub(super) fn new(copy: &'a Padded) -> Self {
        Self {
            input: copy.input(),
            bytes: copy.bytes(),
            text: copy.text(),
            position: 0,
            word_start: 0,
            version: Version::V3,
            side: Side::Request,
            embed_depth: 0,
            code: ErrorCode::MESSAGE_SYNTAX,
            fault: (0, ""),
        }
    }

    #[cold]
    pub(super) fn error(&self) -> DecodeError {
        DecodeError::of_syntax(self.bytes, self.fault.0, self.fault.1, self.code)
    }
}
