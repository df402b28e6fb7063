//! Pointing diagnostics at a file, in a time that does not grow with the length of a line.

use std::ops::Range;

use mgc_switch::source::{Source, printable};

use crate::diagnostic::Diagnostic;

/// More bytes than an excerpt shows on either side.
const REACH: usize = 512;

pub(super) struct Places<'a> {
    source: &'a Source,
    /// The latest offset, and the characters before it in its line.
    latest: (usize, usize),
}

impl<'a> Places<'a> {
    pub(super) fn new(source: &'a Source) -> Self {
        Self { source, latest: (0, 0) }
    }

    pub(super) fn mark(&mut self, diagnostic: Diagnostic, span: Range<usize>) -> Diagnostic {
        let bytes = self.source.bytes();
        let start = span.start.min(bytes.len());
        let (line, line_start) = self.source.line_of(start);
        let (from, before) =
            if (line_start..=start).contains(&self.latest.0) { self.latest } else { (line_start, 0) };
        self.latest = (start, before + String::from_utf8_lossy(&bytes[from..start]).chars().count());

        let from = line_start.max(start.saturating_sub(REACH));
        let window = Source::verbatim("", bytes[from..bytes.len().min(start + REACH)].to_vec());
        let mut excerpt = Diagnostic::error("").at(&window, start - from..span.end - from).excerpt;
        excerpt.iter_mut().for_each(|it| it.line = line);
        let name = printable(self.source.name().as_bytes(), &[]);
        let title = format!("{name}:{line}:{}: {}", self.latest.1 + 1, diagnostic.title);
        Diagnostic { title, excerpt, ..diagnostic }
    }
}
