//! Writing to stdout.

use std::fmt::{Display, Write as _};
use std::io::{self, Write};

use mgc_switch::source::is_control;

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
