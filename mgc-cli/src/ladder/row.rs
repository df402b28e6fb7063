//! One row of a ladder.

use std::time::Duration;

use mgc_switch::summary::Label;

#[derive(Debug)]
pub(super) struct Row {
    pub(super) time: Option<Duration>,
    pub(super) from: usize,
    /// The same as `from` for a note.
    pub(super) to: usize,
    /// Each character is printable and one column wide.
    pub(super) label: Label,
}

/// Breaks a line at spaces, and within a word only if that is too long. Further lines are indented.
pub(super) fn wrap(text: &str, width: usize, indent: &str) -> Vec<String> {
    let mut lines = Vec::new();
    let mut rest = text.trim();
    while !rest.is_empty() {
        let indent = if lines.is_empty() { "" } else { indent };
        let end = match rest.char_indices().nth(width.saturating_sub(indent.len()).max(1)) {
            None => rest.len(),
            Some((limit, ' ')) => limit,
            Some((limit, _)) => rest[..limit].rfind(' ').unwrap_or(limit),
        };
        lines.push(format!("{indent}{}", rest[..end].trim_end()));
        rest = rest[end..].trim_start();
    }
    lines
}

pub(super) fn seconds(time: Duration) -> String {
    format!("{}.{:03}", time.as_secs(), time.subsec_millis())
}
