//! Finding the files, and reading them in flat memory.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use super::record::Record;
use crate::diagnostic::{Diagnostic, Emit};
use crate::failure::{Failure, Status};

/// Bytes of one line. A record has about a thousand.
const MAX_LINE: usize = 1 << 20;

pub(super) struct Sources {
    files: Vec<PathBuf>,
    /// They are in more than one directory, and each can be read twice.
    pub(super) may_overlap: bool,
}

fn unreadable(path: &Path, error: impl std::fmt::Display) -> Failure {
    Failure::Other(Status::Misused, format!("cannot read {}: {error}", path.display()))
}

fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

impl Sources {
    /// A file that is named twice is read once, since it would be billed twice.
    pub(super) fn find(paths: &[PathBuf]) -> Result<Self, Failure> {
        let (mut files, mut seen) = (Vec::new(), HashSet::new());
        for path in paths {
            let is_directory =
                !is_stdin(path) && fs::metadata(path).map_err(|it| unreadable(path, it))?.is_dir();
            let named = if is_directory {
                list(path).map_err(|it| unreadable(path, it))?
            } else {
                vec![path.clone()]
            };
            if named.is_empty() {
                Diagnostic::warning(format_args!("{} has no *.jsonl files", path.display())).emit();
            }
            files.extend(named.into_iter().filter(|it| seen.insert(it.canonicalize().unwrap_or(it.clone()))));
        }
        // One switch files no call twice, so its own files need no second look.
        let is_own =
            |path: &PathBuf| path.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(b"calls-"));
        let homes: HashSet<_> =
            seen.iter().map(|it| if is_own(it) { it.parent() } else { Some(&**it) }).collect();
        let may_overlap = homes.len() > 1 && files.iter().all(|it| !is_stdin(it) && it.is_file());
        Ok(Self { files, may_overlap })
    }

    /// Gives `take` each record with its line, and `skip` the place and the fault of each line that is none.
    pub(super) fn read(
        &self,
        mut take: impl FnMut(&Record<'_>, &str) -> io::Result<()>,
        mut skip: impl FnMut(String),
    ) -> Result<(), Failure> {
        let mut bytes = Vec::new();
        for path in &self.files {
            let mut reader = open(path).map_err(|it| unreadable(path, it))?;
            for number in 1u64.. {
                if !next_line(&mut reader, &mut bytes).map_err(|it| unreadable(path, it))? {
                    break;
                }
                match parse(&bytes) {
                    Ok(Some((record, line))) => take(&record, line).map_err(Failure::Output)?,
                    Ok(None) => {}
                    Err(fault) if is_stdin(path) => skip(format!("<stdin>:{number}: {fault}")),
                    Err(fault) => skip(format!("{}:{number}: {fault}", path.display())),
                }
            }
        }
        Ok(())
    }
}

fn list(directory: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files =
        fs::read_dir(directory)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    files.retain(|path| path.extension().is_some_and(|it| it.eq_ignore_ascii_case("jsonl")));
    files.sort();
    Ok(files)
}

fn open(path: &Path) -> io::Result<impl BufRead> {
    let file: Box<dyn Read> =
        if is_stdin(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut reader = BufReader::with_capacity(1 << 16, file);
    match reader.fill_buf()? {
        [0x1f, 0x8b, ..] => Err(io::Error::other("it is compressed; pipe it through `zcat` and read `-`")),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [b'{', 0, ..] | [0, b'{', ..] | [0, 0, 0xfe, 0xff, ..] => {
            Err(io::Error::other("it is UTF-16 or UTF-32; save it as UTF-8"))
        }
        _ => Ok(reader),
    }
}

/// False at the end of the file. Of a line that is too long, it keeps just enough to tell.
fn next_line(reader: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<bool> {
    line.clear();
    reader.take(MAX_LINE as u64 + 1).read_until(b'\n', line)?;
    if line.len() > MAX_LINE && !line.ends_with(b"\n") {
        reader.skip_until(b'\n')?;
    }
    Ok(!line.is_empty())
}

fn parse(bytes: &[u8]) -> Result<Option<(Record<'_>, &str)>, String> {
    if bytes.len() > MAX_LINE {
        return Err(format!("the line has more than {MAX_LINE} bytes"));
    }
    let line =
        str::from_utf8(bytes).map_err(|error| format!("byte {} is not UTF-8", error.valid_up_to() + 1))?;
    // Files that were joined have a byte-order mark in the middle, and a power failure can leave NULs.
    let line = line.trim_matches(|it: char| it.is_whitespace() || matches!(it, '\u{feff}' | '\0' | '\x1a'));
    if line.is_empty() {
        return Ok(None);
    }
    let with_hint = |fault| {
        if line.contains('\r') { "its lines end in CR alone; save it with LF or CRLF".into() } else { fault }
    };
    Ok(Record::parse(line).map_err(with_hint)?.map(|record| (record, line)))
}
