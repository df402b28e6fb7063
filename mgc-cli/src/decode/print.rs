//! The forms in which messages are printed.

use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};
use std::time::SystemTime;

use mgc::message::Transaction;
use mgc::text::{self, Style};
use mgc_capture::Origin;
use mgc_switch::source::printable;
use serde_json::json;

use super::binary::Binary;
use super::entry::Entry;
use super::explain::{self, timestamp};
use crate::diagnostic::Diagnostic;
use crate::failure::Failure;
use crate::ladder::Ladder;
use crate::output::json_line;

/// A diagram is laid out in memory. One that has this many rows is printed, and another begins.
const MAX_ROWS: usize = 20_000;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Form {
    /// Long tokens, indented
    Pretty,
    /// Short tokens and no blanks
    Compact,
    /// One JSON object a line
    Json,
    /// The binary encoding, one message after another
    Ber,
    /// A diagram of all the messages, in plain text
    Ladder,
    /// The same diagram, for Mermaid
    Mermaid,
}

pub(super) struct Printer {
    form: Form,
    brief: bool,
    explains: bool,
    out: BufWriter<StdoutLock<'static>>,
    /// What must precede the next message or diagram.
    separator: &'static str,
    binary: Binary,
    ladder: Ladder,
    /// When the first message of the diagram was captured.
    start: Option<SystemTime>,
    count: u64,
}

impl Printer {
    pub(super) fn new(form: Form, brief: bool, explains: bool, binary: Binary) -> Self {
        let (out, ladder) = (BufWriter::new(io::stdout().lock()), Ladder::default().brief(brief));
        Self { form, brief, explains, out, separator: "", binary, ladder, start: None, count: 0 }
    }

    pub(super) fn is_diagram(&self) -> bool {
        matches!(self.form, Form::Ladder | Form::Mermaid)
    }

    /// Returns a finding if the message cannot be put in this form.
    pub(super) fn entry(&mut self, entry: &Entry) -> Result<Option<Diagnostic>, Failure> {
        self.count += 1;
        let notes = if self.explains { explain::message(&entry.message) } else { Vec::new() };
        let written = match self.form {
            Form::Pretty => self.text(entry, &notes, Style::PRETTY),
            Form::Compact => self.text(entry, &notes, Style::COMPACT),
            Form::Json => self.json(entry, &notes),
            Form::Ladder | Form::Mermaid => self.arrows(entry, &notes),
            Form::Ber => match self.binary.codec().encode(&entry.message) {
                Ok(bytes) => self.out.write_all(&bytes),
                Err(error) => {
                    let (unit, number) =
                        entry.origin().map_or(("message", self.count), |it| ("frame", it.frame));
                    return Ok(Some(Diagnostic::error(format_args!("{unit} {number}: {error}"))));
                }
            },
        };
        written.map(|()| None).map_err(Failure::Output)
    }

    fn text(&mut self, entry: &Entry, notes: &[String], style: Style) -> io::Result<()> {
        write!(self.out, "{}", self.separator)?;
        if let Some(Origin { frame, time, source, destination, carrier, .. }) = entry.origin() {
            writeln!(
                self.out,
                "; frame {frame}, {}, {carrier} from {source} to {destination}",
                timestamp(*time)
            )?;
        }
        notes.iter().try_for_each(|note| writeln!(self.out, "; {}", printable(note.as_bytes(), &[])))?;
        let text = printable(&text::encode(&entry.message, style), &['\t', '\r', '\n']);
        // Erlang/OTP refuses a message in which anything, even a line end, follows a segment's acknowledgement.
        let ends_bare = matches!(entry.message.transactions().last(), Some(Transaction::SegmentAck(_)))
            && !self.out.get_ref().is_terminal();
        self.separator = &"\n\n"[..usize::from(ends_bare) + usize::from(style == Style::PRETTY)];
        write!(self.out, "{}{}", text.trim_end(), if ends_bare { "" } else { "\n" })
    }

    fn json(&mut self, entry: &Entry, notes: &[String]) -> io::Result<()> {
        let mut object = serde_json::to_value(&entry.message)?;
        if let Some(it) = entry.origin() {
            object["capture"] = json!({
                "frame": it.frame,
                "time": timestamp(it.time),
                "carrier": it.carrier.to_string(),
                "source": it.source,
                "destination": it.destination,
            });
        }
        if !notes.is_empty() {
            object["explained"] = json!(notes);
        }
        self.out.write_all(json_line(&object).as_bytes())
    }

    fn arrows(&mut self, entry: &Entry, notes: &[String]) -> io::Result<()> {
        let time = entry
            .origin()
            .map(|it| it.time.duration_since(*self.start.get_or_insert(it.time)).unwrap_or_default());
        let [from, to] = entry.parties();
        self.ladder.message(time, &from, &to, &entry.message);
        notes.iter().for_each(|note| self.ladder.note(None, &from, note));
        if self.ladder.rows() < MAX_ROWS { Ok(()) } else { self.draw() }
    }

    fn draw(&mut self) -> io::Result<()> {
        let ladder = std::mem::replace(&mut self.ladder, Ladder::default().brief(self.brief));
        if ladder.rows() == 0 {
            return Ok(());
        }
        let diagram = if self.form == Form::Mermaid { ladder.to_mermaid() } else { ladder.to_text() };
        write!(self.out, "{}{diagram}", std::mem::replace(&mut self.separator, "\n"))
    }

    /// Keeps stdout and stderr in order where they go to one place.
    pub(super) fn flush(&mut self) -> Result<(), Failure> {
        self.out.flush().map_err(Failure::Output)
    }

    pub(super) fn finish(&mut self) -> Result<(), Failure> {
        self.draw().and_then(|()| self.out.flush()).map_err(Failure::Output)
    }
}
