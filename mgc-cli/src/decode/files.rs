//! Reads each kind of file, and reports what is wrong in it.

use std::path::Path;

use mgc::ber;
use mgc::text::{DecodeError, Reader};
use mgc_capture::{Payload, ReadError};
use mgc_switch::source::{Input, Source};

use super::binary::{self, Binary};
use super::sink::Sink;
use super::split;
use crate::diagnostic::Diagnostic;
use crate::failure::Failure;

pub(super) struct Decoder {
    text: Reader,
    binary: Binary,
}

impl Decoder {
    pub(super) fn new(text: Reader, binary: Binary) -> Self {
        Self { text, binary }
    }

    /// Fails only if the output does.
    pub(super) fn file(&self, path: &Path, sink: &mut Sink) -> Result<(), Failure> {
        let input = match Input::open(path) {
            Ok(input) => input,
            Err(error) => return sink.failure(&error.into()),
        };
        let name = input.name().to_owned();
        if mgc_capture::is_capture(input.start()) {
            return self.capture(&name, input, sink);
        }
        if input.start().starts_with(&[0x1f, 0x8b]) {
            return sink.error(format_args!("{name} is compressed with gzip; pipe it through zcat"));
        }
        match input.into_bytes() {
            Ok(bytes) if binary::starts_message(&bytes) => self.binary_file(&name, &bytes, sink),
            Ok(bytes) => self.text_file(&Source::new(name, bytes), sink),
            Err(error) => sink.failure(&error.into()),
        }
    }

    fn capture(&self, name: &str, input: Input, sink: &mut Sink) -> Result<(), Failure> {
        let reader = match mgc_capture::Reader::new(input.into_stream()) {
            Ok(reader) => reader,
            Err(error) => return sink.error(format_args!("{name}: {error}")),
        };
        let mut has_traffic = false;
        for item in reader {
            has_traffic |= !matches!(item, Err(ReadError::UnknownLink(_)));
            match item {
                Ok(payload) => self.payload(name, payload, sink)?,
                Err(error @ ReadError::UnknownLink(_)) => {
                    sink.warning(&Diagnostic::warning(format_args!("{name}: {error}")))?;
                }
                Err(error) => sink.error(format_args!("{name}: {error}"))?,
            }
        }
        if has_traffic { Ok(()) } else { sink.error(format_args!("{name} holds no H.248 message")) }
    }

    fn payload(
        &self,
        name: &str,
        Payload { origin, data, .. }: Payload,
        sink: &mut Sink,
    ) -> Result<(), Failure> {
        let place = || format!("{name}, frame {}", origin.frame);
        if ber::is_binary(&data) {
            return match self.binary.codec().decode(&data) {
                Ok(message) => sink.captured(message, origin),
                Err(error) => sink.error(format_args!("{}: {error}", place())),
            };
        }
        match self.text.decode(&data) {
            Ok(message) => sink.captured(message, origin),
            Err(error) => {
                let source = Source::verbatim(place(), data);
                sink.finding(&syntax(&error).at(&source, split::span(source.bytes(), &error)))
            }
        }
    }

    fn binary_file(&self, name: &str, bytes: &[u8], sink: &mut Sink) -> Result<(), Failure> {
        for (offset, part) in binary::messages(bytes) {
            match self.binary.codec().decode(part) {
                Ok(message) => sink.message(message)?,
                Err(error) => sink.error(format_args!("{name}, message at byte {offset}: {error}"))?,
            }
        }
        Ok(())
    }

    fn text_file(&self, source: &Source, sink: &mut Sink) -> Result<(), Failure> {
        let mut items = split::messages(source.bytes(), self.text).peekable();
        if items.peek().is_none() {
            return sink.error(format_args!("{} holds no message", source.name()));
        }
        let mut has_messages = false;
        for item in items {
            has_messages |= item.is_ok();
            match item {
                Ok(message) => sink.message(message)?,
                Err(split::Fault { span, error }) => sink.finding(&syntax(&error).at(source, span))?,
            }
        }
        if let (true, Err(error)) = (has_messages, str::from_utf8(source.bytes())) {
            let message = "the file is not UTF-8; such bytes are shown as escapes or as U+FFFD";
            sink.warning(
                &Diagnostic::warning(message).at(source, error.valid_up_to()..error.valid_up_to() + 1),
            )?;
        }
        Ok(())
    }
}

fn syntax(error: &DecodeError) -> Diagnostic {
    Diagnostic::error(format_args!("expected {}, found {}", error.expected(), error.found()))
}
