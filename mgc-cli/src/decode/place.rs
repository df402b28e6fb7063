//! Pointing diagnostics at a file, in a time that does not grow with the length of a line.

use std::ops::Range;

use mgc_switch::source::{Source, printable};

use crate::diagnostic::Diagnostic;

/// More bytes than an excerpt shows on either side.
const REACH: usize = 512;

pub(super) struct Places<'a> {
    source: &'a Source,
    latest: Place,
}

/// All counted from 0.
#[derive(Default)]
struct Place {
    offset: usize,
    line: usize,
    line_start: usize,
    column: usize,
}

impl<'a> Places<'a> {
    pub(super) fn new(source: &'a Source) -> Self {
        Self { source, latest: Place::default() }
    }

    /// The number of the line that holds this offset. Counting goes on from the latest one, if that was earlier.
    pub(super) fn line(&mut self, offset: usize) -> usize {
        let (bytes, place) = (self.source.bytes(), &mut self.latest);
        let offset = offset.min(bytes.len());
        if offset < place.offset {
            *place = Place::default();
        }
        for at in place.offset..offset {
            if bytes[at] == b'\n' || bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n') {
                *place = Place { offset: at + 1, line: place.line + 1, line_start: at + 1, column: 0 };
            }
        }
        place.column += String::from_utf8_lossy(&bytes[place.offset..offset]).chars().count();
        place.offset = offset;
        place.line + 1
    }

    pub(super) fn mark(&mut self, diagnostic: Diagnostic, span: Range<usize>) -> Diagnostic {
        let (bytes, line) = (self.source.bytes(), self.line(span.start));
        let Place { offset: start, line_start, column, .. } = self.latest;
        let from = line_start.max(start.saturating_sub(REACH));
        let window = Source::verbatim("", bytes[from..bytes.len().min(start + REACH)].to_vec());
        let mut excerpt = Diagnostic::error("").at(&window, start - from..span.end - from).excerpt;
        excerpt.iter_mut().for_each(|it| it.line = line);
        let name = printable(self.source.name().as_bytes(), &[]);
        let title = format!("{name}:{line}:{}: {}", column + 1, diagnostic.title);
        Diagnostic { title, excerpt, ..diagnostic }
    }
}
