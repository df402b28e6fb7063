//! `mgc decode`: reads messages and prints them in another form.

mod print;
mod receivers;
mod split;

use std::path::PathBuf;

use mgc::text::Reader;

use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Status};
use crate::source::{self, Source};
use print::{Form, Printer};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The form to print
    #[arg(long, value_enum, value_name = "FORM", default_value_t = Form::Pretty)]
    to: Form,
    /// Hold each message to the grammar of its version
    #[arg(long)]
    strict: bool,
    /// Leave acknowledgements, and replies that carry nothing, out of a diagram
    #[arg(long)]
    brief: bool,
    /// Files of one or more messages in the text encoding; - is stdin
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    let mut status = Status::Success;
    // What was found stands, even if the output was closed early.
    let ending =
        decode_all(arguments, &mut status).map_or_else(|failure| failure.report(), |()| Status::Success);
    Ok(status.max(ending))
}

fn decode_all(arguments: &Arguments, status: &mut Status) -> Result<(), Failure> {
    let reader = if arguments.strict { Reader::Strict } else { Reader::Tolerant };
    let mut printer = Printer::new(arguments.to, arguments.brief);
    for path in &arguments.files {
        match source::read_bytes(path) {
            Err(error) => *status = Failure::from(error).report().max(*status),
            Ok((name, bytes)) => match binary_format(&bytes) {
                Some(format) => {
                    found(Diagnostic::error(format_args!("{name} is {format}, not text")), status)
                }
                None => decode_text(&Source::new(name, bytes), reader, &mut printer, status)?,
            },
        }
    }
    printer.finish()
}

fn found(diagnostic: Diagnostic, status: &mut Status) {
    diagnostic.emit();
    *status = Status::Failed.max(*status);
}

fn binary_format(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0xd4, 0xc3, 0xb2, 0xa1, ..] | [0x4d, 0x3c, 0xb2, 0xa1, ..] | [0xa1, 0xb2, 0xc3 | 0x3c, ..] => {
            Some("a pcap capture")
        }
        [b'\n', b'\r', b'\r', b'\n', _, _, _, _, 0x4d | 0x1a, 0x3c | 0x2b, ..] => Some("a pcapng capture"),
        [0x30, 0x80..=0x84, ..] | [0x30, _, 0xa0 | 0xa1, ..] => Some("in the binary encoding (BER)"),
        [0x1f, 0x8b, ..] => Some("compressed with gzip"),
        _ => None,
    }
}

fn decode_text(
    source: &Source,
    reader: Reader,
    printer: &mut Printer,
    status: &mut Status,
) -> Result<(), Failure> {
    let mut items = split::messages(source.bytes(), reader).peekable();
    if items.peek().is_none() {
        found(Diagnostic::error(format_args!("{} holds no message", source.name())), status);
    }
    let mut has_messages = false;
    for item in items {
        match item {
            Ok(message) => {
                has_messages = true;
                printer.message(message)?;
            }
            Err(split::Fault { span, error }) => {
                printer.flush()?;
                let message = format!("expected {}, found {}", error.expected(), error.found());
                found(Diagnostic::error(message).at(source, span), status);
            }
        }
    }
    if let (true, Err(error)) = (has_messages, str::from_utf8(source.bytes())) {
        printer.flush()?;
        let message = "the file is not UTF-8; such bytes are shown as escapes or as U+FFFD";
        Diagnostic::warning(message).at(source, error.valid_up_to()..error.valid_up_to() + 1).emit();
    }
    Ok(())
}
