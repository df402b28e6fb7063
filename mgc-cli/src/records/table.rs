//! CSV (RFC 4180) in which text stays text when a spreadsheet opens it.

use std::fmt::{Display, Write as _};
use std::io::{self, Write};

use jiff::Timestamp;
use mgc::Uuid;
use mgc_switch::source::printable;

use super::record::{Record, text};

/// Columns are only ever added, at the end.
const CALL: &str = "id,calling,called,started_at,answered_at,released_at,latest_end,answered,charged,duration_ms,\
    evidence,cause,pulses,pulses_after_end,adopted,rebuilt,incoming_gateway,incoming_group,incoming_termination,\
    outgoing_gateway,outgoing_group,outgoing_termination";

/// With these a spreadsheet starts to read a date or a truth value.
const WORDS: [&str; 14] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec", "true", "false"];

pub(super) struct Table<W: Write> {
    writer: csv::Writer<W>,
    is_raw: bool,
    cell: String,
}

impl<W: Write> Table<W> {
    pub(super) fn new(out: W, is_raw: bool) -> Self {
        let mut builder = csv::WriterBuilder::new();
        let writer = builder.buffer_capacity(1 << 16).terminator(csv::Terminator::CRLF).from_writer(out);
        Self { writer, is_raw, cell: String::new() }
    }

    pub(super) fn headings<'a>(&mut self, names: impl Iterator<Item = &'a str>) -> io::Result<()> {
        self.writer.write_record(names).map_err(into_io)
    }

    pub(super) fn call_headings(&mut self) -> io::Result<()> {
        self.headings(CALL.split(','))
    }

    pub(super) fn call(&mut self, record: &Record<'_>) -> io::Result<()> {
        match Uuid::try_parse(&record.id) {
            Ok(id) => self.value(Some(id))?,
            Err(_) => self.text(Some(&record.id))?,
        }
        self.text(text(&record.calling))?;
        self.text(text(&record.called))?;
        let times =
            record.first_leg().map(|leg| [&leg.started_at, &leg.answered_at, &leg.released_at].map(text));
        for time in times.unwrap_or_default().into_iter().chain([text(&record.latest_end)]) {
            match time.and_then(|it| it.parse::<Timestamp>().ok()) {
                Some(time) => self.value(Some(format_args!("{time:.3}")))?,
                None => self.text(time)?,
            }
        }
        self.value(Some(record.answered))?;
        self.value(Some(record.charged))?;
        self.value(Some(record.duration_ms))?;
        self.text(text(&record.evidence))?;
        self.value(record.cause)?;
        self.value(record.pulses.and_then(|it| it.sent()))?;
        self.value(record.pulses.and_then(|it| it.after_end))?;
        self.value(Some(record.adopted))?;
        self.value(Some(record.rebuilt))?;
        for leg in [&record.incoming, &record.outgoing] {
            let place = leg.as_ref().map(|leg| [&leg.gateway, &leg.group, &leg.termination].map(text));
            place.unwrap_or_default().into_iter().try_for_each(|it| self.text(it))?;
        }
        self.end_row()
    }

    /// A cell that a spreadsheet may read as it likes.
    pub(super) fn value(&mut self, value: Option<impl Display>) -> io::Result<()> {
        self.cell.clear();
        value.iter().try_for_each(|it| write!(self.cell, "{it}")).map_err(io::Error::other)?;
        self.writer.write_field(&self.cell).map_err(into_io)
    }

    pub(super) fn text(&mut self, text: Option<&str>) -> io::Result<()> {
        let mut text = printable(text.unwrap_or_default().as_bytes(), &[]);
        if !self.is_raw {
            // Where the list separator is a semicolon, a spreadsheet starts a new cell there, in quotes or not.
            text = text.replace(';', "\\x3b");
            if !stays_text(&text) {
                text.insert(0, '\'');
            }
        }
        self.writer.write_field(text).map_err(into_io)
    }

    pub(super) fn end_row(&mut self) -> io::Result<()> {
        self.writer.write_record(None::<&[u8]>).map_err(into_io)
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

fn stays_text(text: &str) -> bool {
    let starts_with =
        |word: &&str| text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    text.chars().next().is_none_or(char::is_alphabetic) && !WORDS.iter().any(starts_with)
}

/// It keeps the kind, by which a closed pipe is known.
fn into_io(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}
