//! Errors and warnings on stderr, with the line of the file that they are about.

use std::fmt::{self, Display};
use std::io::{self, IsTerminal, Write};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::output::{printable, wants_colour};
use crate::source::Source;

/// Characters shown before the fault, of it, and after it. A compact message is one long line.
const SHOWN: [usize; 3] = [44, 36, 16];

/// Displays as one line: `file:line:column: message`.
#[derive(Debug)]
pub(crate) struct Diagnostic {
    is_warning: bool,
    title: String,
    excerpt: Option<Excerpt>,
}

#[derive(Debug)]
struct Excerpt {
    line: usize,
    text: String,
    marked: Range<usize>,
}

impl Diagnostic {
    pub(crate) fn error(message: impl Display) -> Self {
        Self { is_warning: false, title: printable(message.to_string().as_bytes(), &[]), excerpt: None }
    }

    pub(crate) fn warning(message: impl Display) -> Self {
        Self { is_warning: true, ..Self::error(message) }
    }

    /// Points at these bytes of a file.
    pub(crate) fn at(mut self, source: &Source, span: Range<usize>) -> Self {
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

    pub(crate) fn emit(&self) {
        let level = if self.is_warning { Level::WARNING } else { Level::ERROR };
        let snippet = self.excerpt.as_ref().map(|Excerpt { line, text, marked }| {
            Snippet::source(text).line_start(*line).annotation(AnnotationKind::Primary.span(marked.clone()))
        });
        let group = Group::with_title(level.primary_title(&self.title)).elements(snippet);
        let mut stderr = io::stderr().lock();
        let renderer =
            if wants_colour(stderr.is_terminal()) { Renderer::styled() } else { Renderer::plain() };
        // If stderr is closed there is nobody to tell.
        let _ = writeln!(stderr, "{}", renderer.render(&[group]));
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
