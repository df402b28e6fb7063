//! Decodes the messages of captures and of binary files.

use std::io::Read;

use mgc::ber;
use mgc::text::Reader;
use mgc_capture::{Payload, ReadError};
use mgc_switch::source::Source;

use super::binary::{self, Binary};
use super::sink::Sink;
use super::split;
use crate::diagnostic::Diagnostic;
use crate::failure::Failure;

/// How the reading of a file has ended.
pub(super) enum Outcome {
    /// Messages or errors have gone to the sink.
    Reported,
    /// There was no H.248. The text follows the file's name.
    Nothing(String),
}

impl Outcome {
    pub(super) fn of(has_traffic: bool) -> Self {
        if has_traffic { Self::Reported } else { Self::Nothing("holds no H.248 message".into()) }
    }
}

pub(super) struct Decoder {
    pub(super) text: Reader,
    pub(super) binary: Binary,
}

impl Decoder {
    /// Frames from a dump have no times, so their messages are shown as those of a text file are.
    pub(super) fn capture(
        &self,
        name: &str,
        input: impl Read,
        has_times: bool,
        sink: &mut Sink,
    ) -> Result<Outcome, Failure> {
        let reader = match mgc_capture::Reader::new(input) {
            Ok(reader) => reader,
            Err(error) => return sink.error(format_args!("{name}: {error}")).map(|()| Outcome::Reported),
        };
        let mut has_traffic = false;
        // `Unopened` says the same, with a count.
        for item in reader.filter(|item| !matches!(item, Err(ReadError::UnknownLink(_)))) {
            has_traffic |= !matches!(item, Err(ReadError::Unopened { .. }));
            match item {
                Ok(payload) => self.payload(name, payload, has_times, sink)?,
                Err(error @ ReadError::Unopened { .. }) => {
                    sink.warning(&Diagnostic::warning(format_args!("{name}: {error}")))?;
                }
                Err(error) => sink.error(format_args!("{name}: {error}"))?,
            }
        }
        Ok(Outcome::of(has_traffic))
    }

    fn payload(&self, name: &str, payload: Payload, has_times: bool, sink: &mut Sink) -> Result<(), Failure> {
        let Payload { origin, data, .. } = payload;
        let place = || format!("{name}, frame {}", origin.frame);
        let message = if ber::is_binary(&data) {
            self.binary
                .codec()
                .decode(&data)
                .map_err(|error| Diagnostic::error(format_args!("{}: {error}", place())))
        } else {
            self.text.decode(&data).map_err(|error| {
                split::syntax(&error).at(&Source::verbatim(place(), data.clone()), split::span(&data, &error))
            })
        };
        match message {
            Ok(message) if has_times => sink.captured(message, origin),
            Ok(message) => sink.message(message),
            Err(finding) => sink.finding(&finding),
        }
    }

    pub(super) fn binary_file(&self, name: &str, bytes: &[u8], sink: &mut Sink) -> Result<(), Failure> {
        for (offset, part) in binary::messages(bytes) {
            match self.binary.codec().decode(part) {
                Ok(message) => sink.message(message)?,
                Err(error) => sink.error(format_args!("{name}, message at byte {offset}: {error}"))?,
            }
        }
        Ok(())
    }
}
