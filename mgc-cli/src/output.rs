//! Writing to stdout.

use std::fmt::Display;
use std::io::{self, Write};

pub(crate) use mgc_switch::report::json_line;
use mgc_switch::source::printable;

use crate::failure::Failure;

/// Writes to stdout and flushes. Unlike `print!`, it does not panic on a closed pipe.
pub(crate) fn print(text: impl Display) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    write!(stdout, "{text}").and_then(|()| stdout.flush()).map_err(Failure::Output)
}

pub(crate) fn print_json(value: &serde_json::Value) -> Result<(), Failure> {
    print(json_line(value))
}

/// The elements of a JSON array; none of anything else.
pub(crate) fn items(value: &serde_json::Value) -> &[serde_json::Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// A JSON value as text that is safe on a terminal.
pub(crate) fn cell(value: &serde_json::Value) -> String {
    match value {
        serde_json::Value::Null => "-".into(),
        serde_json::Value::String(text) => printable(text.as_bytes(), &[]),
        other => printable(other.to_string().as_bytes(), &[]),
    }
}

/// Lines the columns up.
pub(crate) fn table<const N: usize>(rows: &[[String; N]]) -> String {
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let line = |row: &[String; N]| {
        let cells: Vec<String> = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| cell.clone() + &" ".repeat(width - cell.chars().count()))
            .collect();
        cells.join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
