//! Errors and warnings, with the line of the file that they are about.

use std::fmt::{self, Display};
use std::ops::Range;

use crate::source::{Source, printable};

/// Characters shown before the fault, of it, and after it. A compact message is one long line.
const SHOWN: [usize; 3] = [44, 36, 16];

/// Displays as one line: `file:line:column: message`.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub is_warning: bool,
    pub title: String,
    pub excerpt: Option<Excerpt>,
}

#[derive(Clone, Debug)]
pub struct Excerpt {
    pub line: usize,
    pub text: String,
    pub marked: Range<usize>,
}

impl Diagnostic {
    pub fn error(message: impl Display) -> Self {
        Self { is_warning: false, title: printable(message.to_string().as_bytes(), &[]), excerpt: None }
    }

    pub fn warning(message: impl Display) -> Self {
        Self::error(message).into_warning()
    }

    pub fn into_warning(self) -> Self {
        Self { is_warning: true, ..self }
    }

    /// Points at these bytes of a file.
    pub fn at(mut self, source: &Source, span: Range<usize>) -> Self {
        let bytes = source.bytes();
        let start = span.start.min(bytes.len());
        let (line, line_start) = source.line_of(start);
        let column = 1 + String::from_utf8_lossy(&bytes[line_start..start]).chars().count();
        // No character has more than four bytes, so nothing beyond this reach is shown.
        let reach = 4 * SHOWN.iter().sum::<usize>();
        let rest = bytes[start..].iter().take(reach).take_while(|byte| !b"\r\n".contains(byte)).count();
        let end = span.end.clamp(start, start + rest);
        let [before, marked, after] =
            [line_start.max(start.saturating_sub(reach))..start, start..end, end..start + rest]
                .map(|part| printable(&bytes[part], &['\t']).replace('\t', " "));
        let (before, marked, after) =
            (tail(&before, SHOWN[0]), head(&marked, SHOWN[1]), head(&after, SHOWN[2]));
        self.title = format!("{}:{line}:{column}: {}", printable(source.name().as_bytes(), &[]), self.title);
        self.excerpt = Some(Excerpt {
            line,
            marked: before.len()..before.len() + marked.len(),
            text: format!("{before}{marked}{after}"),
        });
        self
    }
}

impl Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.title)
    }
}

fn head(text: &str, characters: usize) -> String {
    text.char_indices().nth(characters).map_or(text.to_owned(), |(end, _)| format!("{}...", &text[..end]))
}

fn tail(text: &str, characters: usize) -> String {
    let start = text.char_indices().nth_back(characters);
    start.map_or(text.to_owned(), |(start, _)| format!("...{}", &text[start..]))
}
