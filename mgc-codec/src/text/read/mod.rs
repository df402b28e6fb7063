//! The reader: one pass over the bytes, by recursive descent.
//!
//! A word is a keyword only where the grammar has one, so a name or value may spell any token. Blanks and
//! comments are skipped before each item; every method leaves the position just after what it read.

mod action;
mod audit;
mod command;
mod events;
mod header;
mod input;
mod list;
mod media;
mod name;
mod parser;
mod scan;
mod service;
mod signals;
mod transaction;
mod value;

use std::net::Ipv4Addr;

use self::input::Padded;
use self::parser::{Parser, Stop};
use super::error::DecodeError;
use crate::limits::MAX_MESSAGE_SIZE;
use crate::message::{Action, ErrorCode, Message, Mid, Version};

/// The commas at the end of a piece of long text at which it is tried to cut it.
const CUTS_TRIED: usize = 1024;

#[cold]
fn too_long(bytes: &[u8]) -> DecodeError {
    DecodeError::new(bytes, MAX_MESSAGE_SIZE, "a message of at most 65535 bytes", ErrorCode::MESSAGE_SYNTAX)
}

/// Reads a message, and gives its length. With `more_follow`, another may start where a transaction could.
pub(super) fn message<const STRICT: bool>(
    bytes: &[u8],
    more_follow: bool,
    length: &mut usize,
) -> Result<Message, DecodeError> {
    if bytes.len() > MAX_MESSAGE_SIZE && !more_follow {
        return Err(too_long(bytes));
    }
    let copy = Padded::new(bytes);
    let mut parser = Parser::<STRICT>::new(&copy);
    let mut message = Message::new(Version::V1, Mid::Ip(Ipv4Addr::UNSPECIFIED.into(), None), Vec::new());
    parser.header(&mut message).map_err(|Stop| parser.error())?;
    let mut broken_request = None;
    if parser.body(&mut message.body, &mut broken_request, more_follow.then_some(bytes)).is_ok() {
        *length = parser.position;
        return Ok(message);
    }
    let error = parser.error();
    let is_too_long = bytes.len() > MAX_MESSAGE_SIZE && error.is_truncated();
    Err(if is_too_long { too_long(bytes) } else { error.with_salvage(message, broken_request) })
}

/// Text that is longer than a message is read in pieces, each cut at a comma between two actions or commands.
pub(super) fn actions(bytes: &[u8]) -> Result<Vec<Action>, DecodeError> {
    let (mut rest, mut all) = (bytes.to_vec(), Vec::<Action>::new());
    let mut goes_on = false;
    loop {
        let cut = |at: usize| match short_actions(&rest[..at]) {
            Ok(actions) => Some((actions, at + 1, false)),
            Err(_) => Some((short_actions(&[&rest[..at], b"}"].concat()).ok()?, at + 1, true)),
        };
        let (mut actions, length, is_open) = if rest.len() <= MAX_MESSAGE_SIZE {
            (short_actions(&rest)?, 0, false)
        } else {
            let commas = (0..MAX_MESSAGE_SIZE - 1).rev().filter(|at| rest[*at] == b',');
            commas.take(CUTS_TRIED).find_map(cut).ok_or_else(|| too_long(bytes))?
        };
        if let Some(last) = all.last_mut().filter(|_| goes_on) {
            last.commands.append(&mut actions.remove(0).commands);
        }
        all.append(&mut actions);
        let Some(last) = all.last().filter(|_| length > 0) else { return Ok(all) };
        goes_on = is_open;
        rest.splice(..length, format!("C={}{{", last.context).bytes().filter(|_| is_open));
    }
}

fn short_actions(bytes: &[u8]) -> Result<Vec<Action>, DecodeError> {
    let copy = Padded::new(bytes);
    let (mut parser, mut actions) = (Parser::<false>::new(&copy), Vec::new());
    let mut read = || {
        parser.separated(|parser| parser.action(&mut actions))?;
        if parser.at_end() { Ok(()) } else { parser.fail("`,` or the end") }
    };
    read().map_err(|Stop| parser.error())?;
    Ok(actions)
}

pub(super) fn mid(text: &str) -> Option<Mid> {
    let copy = Padded::new(text.as_bytes());
    let mut parser = Parser::<false>::new(&copy);
    parser.mid().ok().filter(|_| parser.at_end() && parser.position == text.len())
}
