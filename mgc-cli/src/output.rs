//! Writing to stdout.

use std::fmt::Display;
use std::io::{self, Write};

pub(crate) use mgc_switch::report::json_line;

use crate::failure::Failure;

/// Writes to stdout and flushes. Unlike `print!`, it does not panic on a closed pipe.
pub(crate) fn print(text: impl Display) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    write!(stdout, "{text}").and_then(|()| stdout.flush()).map_err(Failure::Output)
}

pub(crate) fn print_json(value: &serde_json::Value) -> Result<(), Failure> {
    print(json_line(value))
}
