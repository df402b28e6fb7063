//! Finds the messages in a text file, and finds the next one after a broken one.
//!
//! The file is first cut at each header that starts a line. Otherwise a message that breaks off within SDP or
//! quotes would swallow the next one, and might even end on its braces without an error.

use std::ops::Range;

use mgc::message::{ErrorCode, Message};
use mgc::text::{DecodeError, Reader};

pub(super) struct Fault {
    /// Where in the file.
    pub(super) span: Range<usize>,
    pub(super) error: DecodeError,
}

pub(super) fn messages(file: &[u8], reader: Reader) -> impl Iterator<Item = Result<Message, Fault>> {
    let cuts = cuts(file);
    (1..cuts.len()).flat_map(move |index| read_part(file, cuts[index - 1]..cuts[index], reader))
}

/// Reads a part of the file, in which messages may still follow each other within a line.
fn read_part(
    file: &[u8],
    part: Range<usize>,
    reader: Reader,
) -> impl Iterator<Item = Result<Message, Fault>> {
    let (mut start, mut held) = (part.start, None);
    std::iter::from_fn(move || {
        let rest = &file[start..part.end];
        if held.is_some() || is_blank(rest) {
            return held.take().map(Err);
        }
        let error = match reader.decode_first(rest) {
            Ok((message, taken)) => {
                start += taken;
                return Some(Ok(message));
            }
            Err(error) => error,
        };
        let Range { start: offset, end } = span(rest, &error);
        let span = start + offset..start + end;
        let whole = error.intact().filter(|_| is_text_after_message(&error, &rest[..offset])).cloned();
        start += (offset.max(1)..rest.len()).find(|at| starts_message(&rest[*at..])).unwrap_or(rest.len());
        held = Some(Fault { span, error });
        whole.map(Ok).or_else(|| held.take().map(Err))
    })
}

/// The word or character of the text that the error is about.
pub(super) fn span(text: &[u8], error: &DecodeError) -> Range<usize> {
    // A message that breaks off is marked after its last character, not where the next one starts.
    let offset = error.offset().min(text.trim_ascii_end().len());
    let word = text[offset..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
    let character = text[offset..].iter().take(4).take_while(|byte| !byte.is_ascii()).count();
    offset..offset + word.max(character).max(1)
}

/// Whether the fault is a line of something else after a whole message, as in a log.
fn is_text_after_message(error: &DecodeError, before: &[u8]) -> bool {
    let gap = &before[before.trim_ascii_end().len()..];
    error.code() == ErrorCode::MESSAGE_SYNTAX
        && error.intact().is_some_and(|message| !message.transactions().is_empty())
        && before.trim_ascii_end().ends_with(b"}")
        && gap.iter().any(|byte| b"\r\n".contains(byte))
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
fn is_blank(text: &[u8]) -> bool {
    let mut in_comment = false;
    text.iter().all(|byte| {
        in_comment = *byte == b';' || in_comment && !b"\r\n".contains(byte);
        in_comment || b" \t\r\n\0".contains(byte)
    })
}
