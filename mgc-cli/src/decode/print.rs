//! The forms in which messages are printed.

use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

use mgc::message::{Message, Transaction};
use mgc::text::{self, Style};

use super::receivers::receivers;
use crate::failure::Failure;
use crate::ladder::Ladder;
use crate::output::{is_control, printable};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Form {
    /// Long tokens, indented
    Pretty,
    /// Short tokens and no blanks
    Compact,
    /// One JSON object a line
    Json,
    /// A diagram of all the messages, in plain text
    Ladder,
    /// The same diagram, for Mermaid
    Mermaid,
}

pub(super) struct Printer {
    form: Form,
    brief: bool,
    out: BufWriter<StdoutLock<'static>>,
    /// What must precede the next message.
    separator: &'static str,
    /// The messages of a diagram, which is drawn once all are known.
    held: Vec<Message>,
}

impl Printer {
    pub(super) fn new(form: Form, brief: bool) -> Self {
        Self { form, brief, out: BufWriter::new(io::stdout().lock()), separator: "", held: Vec::new() }
    }

    pub(super) fn message(&mut self, message: Message) -> Result<(), Failure> {
        match self.form {
            Form::Pretty => self.text(&message, Style::PRETTY),
            Form::Compact => self.text(&message, Style::COMPACT),
            Form::Json => self.json(&message),
            Form::Ladder | Form::Mermaid => {
                self.held.push(message);
                Ok(())
            }
        }
        .map_err(Failure::Output)
    }

    fn text(&mut self, message: &Message, style: Style) -> io::Result<()> {
        let text = printable(&text::encode(message, style), &['\t', '\r', '\n']);
        // Erlang/OTP refuses a message in which anything, even a line end, follows a segment's acknowledgement.
        let ends_bare = matches!(message.transactions().last(), Some(Transaction::SegmentAck(_)))
            && !self.out.get_ref().is_terminal();
        write!(self.out, "{}{}{}", self.separator, text.trim_end(), if ends_bare { "" } else { "\n" })?;
        self.separator = &"\n\n"[..usize::from(ends_bare) + usize::from(style == Style::PRETTY)];
        Ok(())
    }

    fn json(&mut self, message: &Message) -> io::Result<()> {
        let line = serde_json::to_string(message)?;
        // JSON itself escapes only the control characters of ASCII, and not even DEL.
        for part in line.split_inclusive(is_control) {
            match part.char_indices().next_back().filter(|(_, last)| is_control(*last)) {
                Some((end, last)) => write!(self.out, "{}\\u{:04x}", &part[..end], u32::from(last))?,
                None => self.out.write_all(part.as_bytes())?,
            }
        }
        writeln!(self.out)
    }

    /// Keeps stdout and stderr in order where they go to one place.
    pub(super) fn flush(&mut self) -> Result<(), Failure> {
        self.out.flush().map_err(Failure::Output)
    }

    pub(super) fn finish(mut self) -> Result<(), Failure> {
        if !self.held.is_empty() {
            let mut ladder = Ladder::default().brief(self.brief);
            for (message, receiver) in self.held.iter().zip(receivers(&self.held)) {
                let receiver = receiver.map_or("(unknown)".to_owned(), ToString::to_string);
                ladder.message(None, &message.mid.to_string(), &receiver, message);
            }
            let diagram = if self.form == Form::Mermaid { ladder.to_mermaid() } else { ladder.to_text() };
            self.out.write_all(diagram.as_bytes()).map_err(Failure::Output)?;
        }
        self.flush()
    }
}
