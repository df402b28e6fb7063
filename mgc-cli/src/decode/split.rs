//! Finds the messages in a text file, and finds the next one after a broken one.
//!
//! The file is first cut at each header that starts a line. Otherwise a message that breaks off within SDP or
//! quotes would swallow the next one, and might even end on its braces without an error.

use std::ops::Range;

use mgc::message::{ErrorCode, Message};
use mgc::text::{DecodeError, Reader};

use super::trace::message_part;
use crate::diagnostic::Diagnostic;

/// With places in the file.
pub(super) enum Item {
    /// With its end.
    Message(Message, usize),
    Broken(DecodeError, Range<usize>),
    /// Text between messages.
    Other(Range<usize>),
}

pub(super) fn items(file: &[u8], reader: Reader) -> impl Iterator<Item = Item> {
    let cuts = cuts(file);
    (1..cuts.len()).flat_map(move |index| read_part(file, cuts[index - 1]..cuts[index], reader))
}

/// Reads a part of the file, in which messages may still follow each other within a line.
fn read_part(file: &[u8], part: Range<usize>, reader: Reader) -> impl Iterator<Item = Item> {
    let (mut next, end) = (part.start, part.start + file[part].trim_ascii_end().len());
    std::iter::from_fn(move || {
        let start = next + blanks(&file[next..end]);
        let rest = Some(&file[start..end]).filter(|rest| !rest.is_empty())?;
        let resume = |from: usize| (from.max(1)..rest.len()).find(|at| starts_message(&rest[*at..])).unwrap_or(rest.len());
        let (item, length) = match reader.decode_first(rest) {
            Ok((message, length)) => (Item::Message(message, start + length), length),
            Err(_) if !starts_message(rest) => (Item::Other(start..start + resume(1)), resume(1)),
            Err(error) => match before_other_text(rest, &error, reader) {
                Some((message, length)) => (Item::Message(message, start + length), length),
                None => {
                    let Range { start: from, end: to } = span(rest, &error);
                    (Item::Broken(error, start + from..start + to), resume(from))
                }
            },
        };
        next = start + length;
        Some(item)
    })
    // Dots stand for the NULs of a followed stream.
    .filter(|item| !matches!(item, Item::Other(span) if file[span.clone()].iter().all(|it| b". \t\r\n\0".contains(it))))
}

pub(super) fn syntax(error: &DecodeError) -> Diagnostic {
    Diagnostic::error(format_args!("expected {}, found {}", error.expected(), error.found()))
}

/// The word or character of the text that the error is about.
pub(super) fn span(text: &[u8], error: &DecodeError) -> Range<usize> {
    // A message that breaks off is marked after its last character, not where the next one starts.
    let offset = error.offset().min(text.trim_ascii_end().len());
    let word = text[offset..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
    let character = text[offset..].iter().take(4).take_while(|byte| !byte.is_ascii()).count();
    offset..offset + word.max(character).max(1)
}

/// The message and its length, if it is whole and the fault is in other text after it, as in a log.
fn before_other_text(text: &[u8], error: &DecodeError, reader: Reader) -> Option<(Message, usize)> {
    let end = 1 + text[..error.offset().min(text.len())].iter().rposition(|byte| *byte == b'}')?;
    let after = text[end..text.len().min(end + 80)].trim_ascii_start();
    let line = after.split(|byte| b"\r\n".contains(byte)).next()?;
    let line = &line[..(0..line.len()).find(|at| starts_message(&line[*at..])).unwrap_or(line.len())];
    let is_cut = text[end..].iter().take_while(|it| it.is_ascii_whitespace()).any(|it| b"\r\n".contains(it));
    let goes_on =
        message_part(line).is_some() || !is_cut && (line.starts_with(b"}") || line.starts_with(b","));
    if goes_on && !(is_cut && error.code() == ErrorCode::MESSAGE_SYNTAX) {
        return None;
    }
    Some((reader.decode_first(&text[..end]).ok()?.0, end))
}

/// The start of the file, each message that starts a line or follows a NUL, and the end of the file.
fn cuts(file: &[u8]) -> Vec<usize> {
    let mut cuts = vec![0];
    let (mut end, mut authenticated) = (0, false);
    for line in file.split_inclusive(|byte| b"\r\n\0".contains(byte)) {
        end += line.len();
        if is_blank(line) {
            continue;
        }
        let line = line.trim_ascii_start();
        if starts_message(line) && !authenticated {
            cuts.push(end - line.len());
        }
        authenticated = ends_in_authentication(line);
    }
    cuts.push(file.len());
    cuts
}

/// Whether the line ends in `:0x` and at least 24 hexadecimal digits, so that the next header belongs to it.
fn ends_in_authentication(line: &[u8]) -> bool {
    let text = line.split(|byte| *byte == b';').next().unwrap_or(line).trim_ascii_end();
    let digits = text.iter().rev().take_while(|byte| byte.is_ascii_hexdigit()).count();
    digits >= 24 && matches!(text[..text.len() - digits], [.., b':', b'0', b'x' | b'X'])
}

/// Whether the text starts with `MEGACO/1`, `Authentication = 0x`, or their short forms.
fn starts_message(text: &[u8]) -> bool {
    let after = |word: &str| {
        let (start, rest) = text.split_at_checked(word.len())?;
        start.eq_ignore_ascii_case(word.as_bytes()).then_some(rest)
    };
    if let Some(rest) = after("MEGACO/").or_else(|| after("!/")) {
        return rest.first().is_some_and(u8::is_ascii_digit);
    }
    let value = after("Authentication")
        .or_else(|| after("AU"))
        .and_then(|rest| rest.trim_ascii_start().strip_prefix(b"="));
    matches!(value.map(<[u8]>::trim_ascii_start), Some([b'0', b'x' | b'X', ..]))
}

/// Whether there is nothing but blanks, NULs and comments.
pub(super) fn is_blank(text: &[u8]) -> bool {
    blanks(text) == text.len()
}

fn blanks(text: &[u8]) -> usize {
    let mut in_comment = false;
    let is_blank = |byte: &&u8| {
        in_comment = **byte == b';' || in_comment && !b"\r\n".contains(byte);
        in_comment || b" \t\r\n\0".contains(byte)
    };
    text.iter().take_while(is_blank).count()
}
