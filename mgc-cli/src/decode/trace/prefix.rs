//! Prefixes on the lines of a message: a log's time and source, mail quoting, line numbers.
//!
//! What precedes the header is the model. The lines that follow lose as much as the first of them has in
//! common with it, while numbers, dates, levels and fields in square brackets may differ.

use std::ops::Range;

use super::edited::Edits;
use super::{Braces, headers, last_line, message_part};

/// Words and signs of a prefix that are compared.
const MAX_TOKENS: usize = 128;
/// Bytes in square brackets, such as the name of a thread.
const MAX_FIELD: usize = 80;

pub(super) fn edits(text: &[u8], edits: &mut Edits<'_>) {
    let mut starts = headers(text).peekable();
    let mut previous = 0;
    while let Some(start) = starts.next() {
        let model = last_line(&text[previous..start]);
        let starts_line =
            previous == 0 && !pattern!(super::HEADER).is_match(model) || model.len() < start - previous;
        previous = start;
        let is_comment = model.trim_ascii_start().starts_with(b";");
        let ends_message = model.trim_ascii_start().starts_with(b"}") || message_part(model).is_some();
        if !starts_line || is_comment || ends_message || model.trim_ascii().is_empty() {
            continue;
        }
        edits.replace(start - model.len()..start, b"");
        let end = starts.peek().map_or(text.len(), |next| {
            let last = last_line(&text[start..*next]);
            if message_part(last).is_some() { *next } else { next - last.len() }
        });
        strip(text, start..end, model, edits);
    }
}

fn strip(text: &[u8], message: Range<usize>, model: &[u8], edits: &mut Edits<'_>) {
    let (mut width, mut braces, mut end) = (None, Braces::default(), message.start);
    for (index, line) in text[message].split_inclusive(|byte| b"\r\n".contains(byte)).enumerate() {
        let start = end;
        end += line.len();
        let (shared, cut) = common(model, line, width.unwrap_or(MAX_TOKENS));
        let rest = &line[cut..];
        if index == 0 || shared == 0 {
            braces.count(line);
            continue;
        }
        let continues =
            pattern!(r"^\s*(?:[A-Za-z][\w/-]*\s*[={]|[{}]|(?:<[\w.-]+>|\[[[:xdigit:].:]+\])(?::\d+)?\s*$)");
        if width.is_none() && continues.is_match(rest) {
            width = Some(shared);
        }
        let is_bare = rest.trim_ascii().is_empty() || rest.trim_ascii_start().starts_with(b";");
        if is_bare || width == Some(shared) {
            edits.replace(start..start + cut, b"");
            braces.count(rest);
        } else if shared > 2 && !braces.are_closed() {
            // Another program has written to the log within the message.
            edits.replace(start..end, b"");
        } else {
            braces.count(line);
        }
    }
}

/// How many tokens the line has in common with the model, and where they end, with the blanks that both have.
fn common(model: &[u8], line: &[u8], limit: usize) -> (usize, usize) {
    let pairs = tokens(model).zip(tokens(line)).take(limit);
    let alike = pairs.take_while(|(ours, theirs)| is_alike(&model[ours.clone()], &line[theirs.clone()]));
    alike.enumerate().last().map_or((0, 0), |(index, (ours, theirs))| {
        let blanks = |text: &[u8]| text.iter().take_while(|byte| b" \t".contains(byte)).count();
        (index + 1, theirs.end + blanks(&line[theirs.end..]).min(blanks(&model[ours.end..])))
    })
}

/// Words, single signs, and fields in square brackets.
fn tokens(line: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + line[end..].iter().position(|byte| !byte.is_ascii_whitespace())?;
        end = start
            + match &line[start..] {
                rest @ [b'[', ..] => {
                    rest.iter().take(MAX_FIELD).position(|byte| *byte == b']').unwrap_or(0) + 1
                }
                rest => rest.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count().max(1),
            };
        Some(start..end)
    })
}

fn is_alike(ours: &[u8], theirs: &[u8]) -> bool {
    let varying = pattern!(
        r"(?i)^(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun|am|pm",
        r"|trace|debug|info|notice|warn|warning|error|(?:0x)?[0-9a-f]*\d[0-9a-f]*|[a-f]{4,}|[:-]|\[.*\])$"
    );
    let letters = |word| <[u8]>::iter(word).filter(|byte| !byte.is_ascii_digit());
    letters(ours).eq(letters(theirs)) || varying.is_match(ours) && varying.is_match(theirs)
}
