//! Tells each kind of file by its start, and opens compressed files and archives.

use std::io::{self, Cursor, Read};
use std::path::Path;

use mgc_switch::source::Input;

use super::content::{Decoder, Outcome};
use super::foreign;
use super::packed::{Allowance, Compression, is_zip};
use super::sink::Sink;
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Status};

/// Bytes of one file that are held in memory at once.
const MAX_HELD: usize = 512 << 20;
/// Compressed files, archives and dumps within each other.
const MAX_DEPTH: usize = 5;
/// The magic number of tar ends here.
const START: u64 = 262;

/// Fails only if the output does.
pub(super) fn read(path: &Path, decoder: &Decoder, sink: &mut Sink) -> Result<(), Failure> {
    let input = match Input::open(path) {
        Ok(input) => input,
        Err(error) => return sink.failure(&error.into()),
    };
    let (name, allowance) = (input.name().to_owned(), Allowance::new());
    let layer = Layer { decoder, allowance: &allowance, depth: 0, held: 0 };
    match layer.stream(&name, &mut allowance.earn(input.into_stream()), sink)? {
        Outcome::Reported => Ok(()),
        Outcome::Nothing(why) => sink.error(format_args!("{name} {why}")),
    }
}

/// A place within a file, with what the layers around it have used up.
#[derive(Clone, Copy)]
struct Layer<'a> {
    decoder: &'a Decoder,
    allowance: &'a Allowance,
    depth: usize,
    held: usize,
}

impl Layer<'_> {
    /// Reads what was unpacked from this layer.
    fn inner(self, name: &str, input: impl Read, sink: &mut Sink) -> Result<Outcome, Failure> {
        if self.depth == MAX_DEPTH {
            return Ok(Outcome::Nothing(format!("is packed more than {MAX_DEPTH} times over")));
        }
        Self { depth: self.depth + 1, ..self }.stream(name, &mut self.allowance.spend(input), sink)
    }

    fn stream(self, name: &str, input: &mut dyn Read, sink: &mut Sink) -> Result<Outcome, Failure> {
        let mut start = Vec::new();
        // A live capture is not kept waiting for more than its magic number.
        let mut failure = input.take(12).read_to_end(&mut start).err();
        if failure.is_none() && !mgc_capture::is_capture(&start) && Compression::of(&start).is_none() {
            failure = input.take(START - 12).read_to_end(&mut start).err();
        }
        let mut nothing = io::empty();
        let input = start.as_slice().chain(if failure.is_none() { input } else { &mut nothing });
        let outcome = if let Some(why) = foreign::by_start(&start) {
            Outcome::Nothing(why)
        } else if mgc_capture::is_capture(&start) {
            self.decoder.capture(name, input, true, sink)?
        } else if let Some(compression) = Compression::of(&start) {
            self.inner(name, compression.expand(input), sink)?
        } else if start.get(257..) == Some(b"ustar") {
            self.tar(name, input, sink)?
        } else {
            let (mut bytes, room) = (Vec::new(), MAX_HELD - self.held);
            failure = failure.or(input.take(room as u64 + 1).read_to_end(&mut bytes).err());
            if bytes.len() > room {
                let message = format!("cannot read {name}: it is larger than 512 MiB");
                return sink.failure(&Failure::Other(Status::Misused, message)).map(|()| Outcome::Reported);
            }
            let layer = Self { held: self.held + bytes.len(), ..self };
            if is_zip(&bytes) {
                layer.zip(name, &bytes, sink)?
            } else {
                let inner = |name: &str, bytes: &[u8], sink: &mut Sink| layer.inner(name, bytes, sink);
                super::text::read(
                    super::text::Readers { decoder: self.decoder, inner: &inner },
                    name,
                    bytes,
                    sink,
                )?
            }
        };
        failure.map_or(Ok(outcome), |error| unreadable(name, error, sink))
    }

    fn tar(self, name: &str, input: impl Read, sink: &mut Sink) -> Result<Outcome, Failure> {
        // The library holds a member's long name in memory, whatever its length, unless it is asked for raw entries.
        let (mut archive, mut members) = (tar::Archive::new(input), Members::default());
        let entries = match archive.entries() {
            Ok(entries) => entries.raw(true),
            Err(error) => return unreadable(name, error, sink),
        };
        for entry in entries {
            match entry {
                Ok(entry) if entry.header().entry_type().is_file() => {
                    let path = String::from_utf8_lossy(&entry.header().path_bytes()).into_owned();
                    members.read(self, name, &path, entry, sink)?;
                }
                Ok(_) => {}
                Err(error) => return unreadable(name, error, sink),
            }
        }
        Ok(members.outcome())
    }

    fn zip(self, name: &str, bytes: &[u8], sink: &mut Sink) -> Result<Outcome, Failure> {
        let mut archive = match zip::ZipArchive::new(Cursor::new(bytes)) {
            Ok(archive) => archive,
            Err(error) => return unreadable(name, error, sink),
        };
        let mut members = Members::default();
        for index in (0..archive.len()).take_while(|_| !self.allowance.is_spent()) {
            match archive.by_index(index) {
                Ok(entry) if entry.is_file() => {
                    let path = String::from_utf8_lossy(entry.name_raw()).into_owned();
                    members.read(self, name, &path, entry, sink)?;
                }
                Ok(_) => {}
                Err(error) => {
                    unreadable(&format!("{name}, member {}", index + 1), error, sink)?;
                    members.has_traffic = true;
                }
            }
        }
        Ok(members.outcome())
    }
}

fn unreadable(name: &str, error: impl std::fmt::Display, sink: &mut Sink) -> Result<Outcome, Failure> {
    sink.error(format_args!("{name} is damaged, cut short or cannot be unpacked: {error}"))
        .map(|()| Outcome::Reported)
}

/// An archive may hold other files beside its traces.
#[derive(Default)]
struct Members {
    has_traffic: bool,
}

impl Members {
    fn read(
        &mut self,
        layer: Layer<'_>,
        archive: &str,
        path: &str,
        input: impl Read,
        sink: &mut Sink,
    ) -> Result<(), Failure> {
        // macOS adds such a file for the attributes of each.
        if path.rsplit('/').next().is_some_and(|name| name.starts_with("._")) {
            return Ok(());
        }
        let name = format!("{archive}({path})");
        match layer.inner(&name, input, sink)? {
            Outcome::Reported => self.has_traffic = true,
            Outcome::Nothing(why) => sink.warning(&Diagnostic::warning(format_args!("{name} {why}")))?,
        }
        Ok(())
    }

    fn outcome(self) -> Outcome {
        Outcome::of(self.has_traffic)
    }
}
