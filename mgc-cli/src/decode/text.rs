//! Reads a file that is held in memory: plain messages, dumps, or a log.
//!
//! Messages are taken as they stand for as long as they can be read. Only what follows is unwrapped.

use std::ops::Range;

use mgc::text::Reader;
use mgc_switch::source::Source;

use super::content::{Decoder, Outcome};
use super::packed::is_container;
use super::place::Places;
use super::sink::Sink;
use super::split::{self, Item};
use super::{binary, foreign, frames, trace};
use crate::diagnostic::Diagnostic;
use crate::failure::Failure;

/// Reads the bytes of a dump, under a name, as a file of their own.
type Inner<'a> = &'a dyn Fn(&str, &[u8], &mut Sink) -> Result<Outcome, Failure>;

#[derive(Clone, Copy)]
pub(super) struct Readers<'a> {
    pub(super) decoder: &'a Decoder,
    pub(super) inner: Inner<'a>,
}

pub(super) fn read(
    readers: Readers<'_>,
    name: &str,
    bytes: Vec<u8>,
    sink: &mut Sink,
) -> Result<Outcome, Failure> {
    let bytes = binary::without_tpkt(&bytes).unwrap_or(bytes);
    if binary::starts_message(&bytes) {
        return readers.decoder.binary_file(name, &bytes, sink).map(|()| Outcome::Reported);
    }
    let source = Source::new(name, bytes);
    let mut text = Text {
        source: &source,
        places: Places::new(&source),
        skipped: None,
        has_messages: false,
        has_traffic: false,
        is_dissection: foreign::is_dissection(source.bytes()),
    };
    let (reader, all) = (readers.decoder.text, source.bytes());
    let mut done = 0;
    for item in split::items(all, reader) {
        let Item::Message(message, end) = item else { break };
        if trace::has_wrapped_sdp(&all[done..end]) {
            break;
        }
        (done, text.has_messages, text.has_traffic) = (end, true, true);
        sink.message(message)?;
    }
    if !split::is_blank(&all[done..]) {
        text.wrapped(readers, done, sink)?;
    }
    text.finish(sink)
}

struct Text<'a> {
    source: &'a Source,
    places: Places<'a>,
    /// The start of the first line that is left out, and the number of them.
    skipped: Option<(usize, usize)>,
    has_messages: bool,
    /// Messages or errors have gone to the sink.
    has_traffic: bool,
    is_dissection: bool,
}

impl Text<'_> {
    fn wrapped(&mut self, readers: Readers<'_>, from: usize, sink: &mut Sink) -> Result<(), Failure> {
        let (source, reader) = (self.source, readers.decoder.text);
        let starts = |it: &[u8]| is_container(it) || frames::is_frame(it) || binary::starts_stream(it);
        let dumps = trace::dumps(&source.bytes()[from..], starts);
        if dumps.iter().any(|it| frames::is_frame(&it.bytes)) {
            // What an analyser prints beside the frames, and what it reassembles from them, repeats them.
            let capture = frames::capture(dumps.iter().map(|it| &it.bytes[..]));
            if let Outcome::Reported = readers.decoder.capture(source.name(), &capture[..], false, sink)? {
                let mut done = from;
                for dump in dumps.iter().filter(|it| frames::is_frame(&it.bytes)) {
                    self.skip(done, &source.bytes()[done..from + dump.span.start]);
                    done = from + dump.span.end;
                }
                self.skip(done, &source.bytes()[done..]);
                self.has_traffic = true;
                return Ok(());
            }
        }
        let mut done = from;
        for dump in &dumps {
            let start = from + dump.span.start;
            self.log(done..start, true, reader, sink)?;
            done = from + dump.span.end;
            let name = format!("{}, dump at line {}", source.name(), self.places.line(start));
            match (readers.inner)(&name, &dump.bytes[..], sink)? {
                Outcome::Reported => self.has_traffic = true,
                Outcome::Nothing(_) => self.skip(start, &source.bytes()[start..done]),
            }
        }
        self.log(done..source.bytes().len(), !dumps.is_empty(), reader, sink)
    }

    /// Other text is expected in a log. In a file of plain messages it is a finding.
    fn log(
        &mut self,
        range: Range<usize>,
        has_dumps: bool,
        reader: Reader,
        sink: &mut Sink,
    ) -> Result<(), Failure> {
        let raw = &self.source.bytes()[range.clone()];
        if has_dumps && self.is_dissection {
            self.skip(range.start, raw);
            return Ok(());
        }
        let text = trace::unwrap(raw);
        let first = trace::headers(text.bytes()).next();
        let is_log =
            has_dumps || trace::is_log(raw) || first.is_some_and(|at| text.origin(at..at).start != at);
        for item in split::items(text.bytes(), reader) {
            let (diagnostic, span) = match item {
                Item::Message(message, _) => {
                    (self.has_messages, self.has_traffic) = (true, true);
                    sink.message(message)?;
                    continue;
                }
                Item::Broken(_, span) if self.is_dissection => (
                    Diagnostic::error(format_args!("a message is not whole in {}", foreign::DISSECTION)),
                    span,
                ),
                Item::Broken(error, span) => (split::syntax(&error), span),
                Item::Other(span) => {
                    let other = &text.bytes()[span.clone()];
                    let is_alone = first.is_none() && !self.has_traffic;
                    let is_foreign = self.is_dissection || is_alone && kind(raw).is_some();
                    if let Some(part) = trace::message_part(other).filter(|_| !is_foreign) {
                        let message = "part of a message, without a header such as `MEGACO/1 <gateway>`";
                        (Diagnostic::error(message), span.start + part.start..span.start + part.end)
                    } else if is_log || is_alone {
                        self.skip(range.start + text.origin(span).start, other);
                        continue;
                    } else {
                        (Diagnostic::error("text that is not part of a message"), span)
                    }
                }
            };
            self.has_traffic = true;
            let span = text.origin(span);
            sink.finding(&self.places.mark(diagnostic, range.start + span.start..range.start + span.end))?;
        }
        Ok(())
    }

    fn skip(&mut self, start: usize, text: &[u8]) {
        let lines = text
            .split(|byte| b"\r\n".contains(byte))
            .filter(|line| line.iter().any(u8::is_ascii_alphanumeric));
        if let count @ 1.. = lines.count() {
            self.skipped.get_or_insert((start, 0)).1 += count;
        }
    }

    fn finish(mut self, sink: &mut Sink) -> Result<Outcome, Failure> {
        let (name, bytes) = (self.source.name(), self.source.bytes());
        if !self.has_traffic {
            return Ok(Outcome::Nothing(kind(bytes).map_or("holds no message".into(), |kind| {
                format!("holds no message: it seems to be {kind}")
            })));
        }
        if let Some((start, count)) = self.skipped {
            let line = self.places.line(start);
            let lines = if count == 1 { "line of other text is" } else { "lines of other text are" };
            sink.warning(&Diagnostic::warning(format_args!(
                "{name}: {count} {lines} left out, from line {line} on"
            )))?;
        }
        if let (true, Err(error)) = (self.has_messages, str::from_utf8(bytes)) {
            let message = "the file is not UTF-8; such bytes are shown as escapes or as U+FFFD";
            let at = error.valid_up_to();
            sink.warning(&self.places.mark(Diagnostic::warning(message), at..at + 1))?;
        }
        Ok(Outcome::Reported)
    }
}

/// What a text without a message seems to be.
fn kind(text: &[u8]) -> Option<&'static str> {
    foreign::by_content(text)
        .or_else(|| trace::is_dump(text).then_some("a dump of something else, or in an unknown layout"))
}
