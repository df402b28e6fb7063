//! The rows of a CSV file, as spreadsheets save it.

use std::borrow::Cow;
use std::fmt::Display;

use csv::{ByteRecord, Reader, ReaderBuilder};

use super::node::Checked;
use crate::diagnostic::Diagnostic;
use crate::error::ConfigError;
use crate::source::Source;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// Rows that may stand above the header.
const MAX_TITLE_ROWS: usize = 100;

pub(super) struct Sheet<'a, const N: usize> {
    source: &'a Source,
    names: [&'static str; N],
    reader: Reader<&'a [u8]>,
    header: ByteRecord,
    columns: [Option<usize>; N],
}

/// Where a row starts in its file.
#[derive(Clone, Copy)]
pub(super) struct Row<'a>(&'a Source, usize);

impl<'a, const N: usize> Sheet<'a, N> {
    /// The header is the first row that has the first `required` of these names, with any separator.
    pub(super) fn open(source: &'a Source, names: [&'static str; N], required: usize) -> Checked<Self> {
        let with = |separator| {
            let mut builder = ReaderBuilder::new();
            let mut reader =
                builder.delimiter(separator).has_headers(false).flexible(true).from_reader(source.bytes());
            let (header, columns) = reader.byte_records().take(MAX_TITLE_ROWS).flatten().find_map(|row| {
                let columns = names.map(|name| row.iter().position(|cell| is_named(cell, name)));
                columns[..required].iter().all(Option::is_some).then_some((row, columns))
            })?;
            Some(Self { source, names, reader, header, columns })
        };
        let sheet = SEPARATORS.into_iter().find_map(with).ok_or_else(|| {
            let message = match source.bytes() {
                [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, ..] => "this is a workbook; save it as CSV".into(),
                _ => format!("no header has the columns {}", names[..required].join(" and ")),
            };
            Row(source, 0).error("", message)
        })?;
        match names.iter().find(|name| sheet.header.iter().filter(|cell| is_named(cell, name)).count() > 1) {
            Some(name) => {
                Err(sheet.row(&sheet.header).error("", format_args!("two columns are named {name}")))
            }
            None => Ok(sheet),
        }
    }

    /// Columns that are not read, which matters if one of ours is missing.
    pub(super) fn warning(&self) -> Option<Diagnostic> {
        let missing = self.names.iter().zip(self.columns).filter(|it| it.1.is_none()).map(|it| *it.0);
        let missing: Vec<_> = missing.collect();
        let is_other =
            |cell: &&[u8]| !text(cell).is_empty() && !self.names.iter().any(|it| is_named(cell, it));
        let other = text(self.header.iter().find(is_other).filter(|_| !missing.is_empty())?);
        let message = format!("the column {other:?} is not read, and none is named {}", missing.join(" or "));
        Some(self.row(&self.header).error(&other, message).0.into_warning())
    }

    /// Gives the cells of each row, but for empty rows, comments and repeats of the header.
    pub(super) fn each(mut self, mut read: impl FnMut(Row<'a>, [&str; N]) -> Checked<()>) -> Checked<()> {
        let mut record = ByteRecord::new();
        while self.reader.read_byte_record(&mut record).map_err(|it| Row(self.source, 0).error("", it))? {
            let cells = self.columns.map(|column| text(column.and_then(|it| record.get(it)).unwrap_or(b"")));
            let is_comment = record.get(0).is_some_and(|it| it.starts_with(b"#") || it.starts_with(b"```"))
                && self.columns.contains(&Some(0));
            if is_comment
                || cells.iter().all(|it| it.is_empty())
                || is_named(cells[0].as_bytes(), self.names[0])
            {
                continue;
            }
            let row = self.row(&record);
            if let Some(extra) = record.iter().skip(self.header.len()).map(text).find(|it| !it.is_empty()) {
                let message =
                    "the row has more cells than the header; put a cell that has the separator in quotes";
                return Err(row.error(&extra, message));
            }
            // Such a cell has swallowed the rows after it.
            if record.iter().any(|cell| self.has_rows(cell)) {
                return Err(row.error("\"", "a quote is not closed"));
            }
            read(row, cells.each_ref().map(|cell| &**cell))?;
        }
        Ok(())
    }

    fn has_rows(&self, cell: &[u8]) -> bool {
        let separators = |line: &[u8]| line.iter().filter(|byte| SEPARATORS.contains(byte)).count();
        cell.split(|byte| b"\r\n".contains(byte))
            .skip(1)
            .any(|line| separators(line) + 1 >= self.header.len())
    }

    fn row(&self, record: &ByteRecord) -> Row<'a> {
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let blank = self.source.bytes().iter().skip(start).take_while(|byte| b"\r\n".contains(byte)).count();
        Row(self.source, start + blank)
    }
}

impl Row<'_> {
    pub(super) fn line(self) -> usize {
        self.0.line_of(self.1).0
    }

    /// Points at the cell that has this text.
    pub(super) fn error(self, cell: &str, message: impl Display) -> ConfigError {
        let Self(source, start) = self;
        let line = source.bytes()[start..].split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
        let found = line.windows(cell.len().max(1)).position(|it| it == cell.as_bytes());
        let span = found.map_or(start..start + line.len(), |at| start + at..start + at + cell.len());
        ConfigError(Diagnostic::error(message).at(source, span))
    }
}

/// In any case, in the singular or the plural, and with any marks around it.
fn is_named(cell: &[u8], name: &str) -> bool {
    let word = text(cell);
    let word = word.trim_matches(|c: char| !c.is_alphanumeric()).trim_end_matches(['s', 'S']);
    word.eq_ignore_ascii_case(name.trim_end_matches('s'))
}

/// A cell without its padding, and without the marks that keep a spreadsheet from taking it for a number.
fn text(cell: &[u8]) -> Cow<'_, str> {
    fn bare(text: &str) -> &str {
        let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}');
        let quoted = |(open, close)| text.strip_prefix(open)?.strip_suffix(close);
        let inner = [("=\"", '"'), ("\"", '"'), ("'", '\'')].into_iter().find_map(quoted);
        inner.unwrap_or_else(|| text.strip_prefix('\'').unwrap_or(text)).trim()
    }
    match str::from_utf8(cell) {
        Ok(text) => bare(text).into(),
        Err(_) => bare(&encoding_rs::WINDOWS_1252.decode_without_bom_handling(cell).0).to_owned().into(),
    }
}
