//! The reader: one pass over the bytes, by recursive descent.
//!
//! A word is a keyword only where the grammar has one, so a name or value may spell any token. Blanks and
//! comments are skipped before each item; every method leaves the position just after what it read.

mod action;
mod audit;
mod command;
mod events;
mod header;
mod media;
mod scan;
mod service;
mod signals;
mod transaction;
mod value;

use super::{DecodeError, Reader};
use crate::limits::MAX_MESSAGE_SIZE;
use crate::message::{Action, ErrorCode, Message, Mid, Version};

/// The reader has stopped, and [`Parser::fault`] says why. It is empty so that results stay small.
struct Stop;

type Parsed<T> = Result<T, Stop>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Request,
    Reply,
}

struct Parser<'a> {
    bytes: &'a [u8],
    /// The longest start of `bytes` that is UTF-8; slices of it need no second check.
    text: &'a str,
    position: usize,
    /// Where the last word began.
    word_start: usize,
    strict: bool,
    version: Version,
    side: Side,
    embed_depth: usize,
    /// The error code for a fault at the present depth.
    code: ErrorCode,
    /// The position of the fault, and what was expected there.
    fault: (usize, &'static str),
}

impl<'a> Parser<'a> {
    fn new(bytes: &'a [u8], reader: Reader) -> Self {
        let text =
            simdutf8::basic::from_utf8(bytes).ok().or_else(|| Some(bytes.utf8_chunks().next()?.valid()));
        Self {
            bytes,
            text: text.unwrap_or_default(),
            position: 0,
            word_start: 0,
            strict: reader == Reader::Strict,
            version: Version::V3,
            side: Side::Request,
            embed_depth: 0,
            code: ErrorCode::MESSAGE_SYNTAX,
            fault: (0, ""),
        }
    }

    #[cold]
    fn error(&self) -> DecodeError {
        DecodeError::of_syntax(self.bytes, self.fault.0, self.fault.1, self.code)
    }
}

/// Reads a message. With `more_follow`, another may start where a transaction could.
pub(super) fn message(
    bytes: &[u8],
    reader: Reader,
    more_follow: bool,
) -> Result<(Message, usize), DecodeError> {
    let too_long = || {
        DecodeError::new(
            bytes,
            MAX_MESSAGE_SIZE,
            "a message of at most 65535 bytes",
            ErrorCode::MESSAGE_SYNTAX,
        )
    };
    if bytes.len() > MAX_MESSAGE_SIZE && !more_follow {
        return Err(too_long());
    }
    // The margin is for the first word of the next message, which shows that this one has ended.
    let mut parser = Parser::new(&bytes[..bytes.len().min(MAX_MESSAGE_SIZE + 32)], reader);
    let mut message = parser.header().map_err(|Stop| parser.error())?;
    let mut broken_request = None;
    let body = parser.body(&mut message.body, &mut broken_request, more_follow);
    match body {
        _ if parser.position > MAX_MESSAGE_SIZE => Err(too_long()),
        Ok(()) => Ok((message, parser.position)),
        Err(Stop) => Err(parser.error().with_salvage(message, broken_request)),
    }
}

pub(super) fn actions(bytes: &[u8]) -> Result<Vec<Action>, DecodeError> {
    let mut parser = Parser::new(bytes, Reader::Tolerant);
    let mut actions = Vec::new();
    let mut read = || {
        parser.separated(|parser| parser.action(&mut actions))?;
        if parser.at_end() { Ok(()) } else { parser.fail("`,` or the end") }
    };
    read().map_err(|Stop| parser.error())?;
    Ok(actions)
}

pub(crate) fn read_mid(text: &str) -> Option<Mid> {
    let mut parser = Parser::new(text.as_bytes(), Reader::Tolerant);
    parser.mid().ok().filter(|_| parser.at_end())
}
