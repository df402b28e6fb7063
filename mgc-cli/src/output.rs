//! Writing to stdout, and making other people's text safe to show.

use std::fmt::{Display, Write as _};
use std::io::{self, Write};

use crate::failure::Failure;

/// Writes to stdout and flushes. Unlike `print!`, it does not panic on a closed pipe.
pub(crate) fn print(text: impl Display) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    write!(stdout, "{text}").and_then(|()| stdout.flush()).map_err(Failure::Output)
}

pub(crate) fn print_json(value: &serde_json::Value) -> Result<(), Failure> {
    print(json_line(value))
}

/// One line of JSON, with escapes also for the control characters that JSON would let pass.
pub(crate) fn json_line(value: &serde_json::Value) -> String {
    let mut line = String::new();
    for character in value.to_string().chars() {
        if is_control(character) {
            let _ = write!(line, "\\u{:04x}", u32::from(character));
        } else {
            line.push(character);
        }
    }
    line + "\n"
}

pub(crate) fn wants_colour(is_terminal: bool) -> bool {
    is_terminal && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Whether a terminal would act on the character, or reorder the text around it.
pub(crate) fn is_control(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text with `\x1b` or `\u{202e}` for each control character not in `kept`, and `\xe9` for each byte that
/// is not UTF-8.
pub(crate) fn printable(bytes: &[u8], kept: &[char]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                _ if !is_control(character) || kept.contains(&character) => text.push(character),
                '\0'..='\x7f' => push_byte(&mut text, character as u8),
                _ => text.extend(character.escape_unicode()),
            }
        }
        chunk.invalid().iter().for_each(|byte| push_byte(&mut text, *byte));
    }
    text
}

fn push_byte(text: &mut String, byte: u8) {
    // Writing to a string cannot fail.
    let _ = write!(text, "\\x{byte:02x}");
}
