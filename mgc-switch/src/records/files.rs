//! The files of records, `calls-00000001-20260301.jsonl` and so on. The number orders them whatever the clock does.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mgc::Uuid;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

/// Where the pieces of torn lines are kept.
const TORN: &str = "torn.txt";

/// A place between two records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Position {
    file: u64,
    offset: u64,
}

#[derive(Debug)]
pub(super) struct Files {
    directory: PathBuf,
    limit: u64,
    /// The end of the last whole record.
    end: Position,
    current: Option<Current>,
}

#[derive(Debug)]
struct Current {
    path: PathBuf,
    file: Arc<File>,
    /// A write has failed, and what it left could not be cut off yet.
    is_torn: bool,
}

impl Files {
    /// Mends the newest file, and gives the ids of the calls and legs that were filed after `known`.
    pub(super) fn open(
        directory: &Path,
        limit: u64,
        known: Option<Position>,
    ) -> io::Result<(Self, Vec<Uuid>)> {
        let listed = list(directory)?;
        let (mut end, mut current, mut ids) = (known.unwrap_or_default(), None, Vec::new());
        if let Some((number, path)) = listed.last().filter(|(number, _)| *number >= end.file) {
            // One that an archiver has made read-only is left as it is.
            if let Ok(mut file) = OpenOptions::new().read(true).append(true).open(path) {
                mend(&mut file, path)?;
                end.offset = file.metadata()?.len();
                current = Some(Current { path: path.clone(), file: file.into(), is_torn: false });
            }
            end.file = *number;
        }
        let from = known.unwrap_or(Position { file: end.file, offset: 0 });
        for (number, path) in listed.iter().filter(|(number, _)| *number >= from.file) {
            read_ids(path, if *number == from.file { from.offset } else { 0 }, &mut ids)?;
        }
        Ok((Self { directory: directory.into(), limit, end, current }, ids))
    }

    pub(super) fn end(&self) -> Position {
        self.end
    }

    pub(super) fn file(&self) -> Option<&Arc<File>> {
        self.current.as_ref().map(|it| &it.file)
    }

    /// Appends the first lines, as many as suit one file, and says how many. An error means that it took none.
    pub(super) fn append(&mut self, lines: &[Arc<str>]) -> io::Result<usize> {
        let mut current = self.writable()?;
        let mut text = String::new();
        for line in lines {
            if self.end.offset + text.len() as u64 >= self.limit {
                break;
            }
            text += line;
        }
        let (written, result) = write_counting(&current.file, text.as_bytes());
        let whole =
            text.as_bytes()[..written].iter().rposition(|byte| *byte == b'\n').map_or(0, |last| last + 1);
        self.end.offset += whole as u64;
        current.is_torn = whole < written && current.file.set_len(self.end.offset).is_err();
        self.current = Some(current);
        match result {
            Err(error) if whole == 0 => Err(error),
            _ => Ok(text[..whole].matches('\n').count()),
        }
    }

    /// The current file; or the next, if that is full, is another day's, or has been moved away or changed.
    fn writable(&mut self) -> io::Result<Current> {
        if let Some(current) = self.current.as_ref().filter(|it| it.is_torn) {
            current.file.set_len(self.end.offset)?;
        }
        let today = format!("-{}.jsonl", jiff::Timestamp::now().strftime("%Y%m%d"));
        if let Some(current) = self.current.take() {
            let is_in_place = fs::metadata(&current.path).is_ok_and(|it| it.len() == self.end.offset);
            let is_of_today = current.path.as_os_str().as_encoded_bytes().ends_with(today.as_bytes());
            if is_in_place && is_of_today && self.end.offset < self.limit {
                return Ok(current);
            }
            current.file.sync_data()?;
        }
        fs::create_dir_all(&self.directory)?;
        let newest = list(&self.directory)?.last().map_or(0, |(number, _)| *number);
        let number = newest.max(self.end.file).saturating_add(1);
        let path = self.directory.join(format!("calls-{number:08}{today}"));
        let file = private().append(true).create_new(true).open(&path)?;
        self.end = Position { file: number, offset: 0 };
        sync_directory(&self.directory);
        Ok(Current { path, file: file.into(), is_torn: false })
    }
}

/// For files that hold telephone numbers: only the owner and the group may read them.
pub(super) fn private() -> OpenOptions {
    #[cfg_attr(not(unix), expect(unused_mut))]
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o660);
    options
}

/// Makes a new name last, on systems that can.
pub(super) fn sync_directory(directory: &Path) {
    File::open(directory).and_then(|it| it.sync_all()).ok();
}

/// Like `write_all`, but it says how far it came.
fn write_counting(mut file: &File, bytes: &[u8]) -> (usize, io::Result<()>) {
    let mut written = 0;
    while written < bytes.len() {
        match file.write(&bytes[written..]) {
            Ok(0) => return (written, Err(io::ErrorKind::WriteZero.into())),
            Ok(count) => written += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return (written, Err(error)),
        }
    }
    (written, Ok(()))
}

/// In order, each with its number.
fn list(directory: &Path) -> io::Result<Vec<(u64, PathBuf)>> {
    let number = |path: &Path| {
        let name = path.file_name()?.to_str()?.strip_prefix("calls-")?.strip_suffix(".jsonl")?;
        name.split_once('-')?.0.parse().ok()
    };
    let mut files = Vec::new();
    for entry in fs::read_dir(directory)? {
        let path = entry?.path();
        files.extend(number(&path).map(|number| (number, path)));
    }
    files.sort();
    Ok(files)
}

/// Ends the last line if it is whole, and otherwise moves it to [`TORN`]. The journal still has its call.
fn mend(file: &mut File, path: &Path) -> io::Result<()> {
    let length = file.metadata()?.len();
    let (mut start, mut block) = (length, [0; 4096]);
    while start > 0 {
        let block = &mut block[..start.min(4096) as usize];
        start = file.seek(SeekFrom::Start(start - block.len() as u64))?;
        file.read_exact(block)?;
        if let Some(end) = block.iter().rposition(|byte| *byte == b'\n') {
            start += end as u64 + 1;
            break;
        }
    }
    if start == length {
        return Ok(());
    }
    file.seek(SeekFrom::Start(start))?;
    if serde_json::from_reader::<_, IgnoredAny>(BufReader::new(&*file)).is_ok()
        && file.write_all(b"\n").is_ok()
    {
        return Ok(());
    }
    file.seek(SeekFrom::Start(start))?;
    // The disk may be full, which must not stop the switch from starting.
    let kept = private().append(true).create(true).open(path.with_file_name(TORN));
    let is_kept = kept.and_then(|mut torn| io::copy(&mut (&*file).chain(&b"\n"[..]), &mut torn)).is_ok();
    tracing::warn!(file = %path.display(), bytes = length - start, is_kept, "a torn last line is moved to {TORN}");
    file.set_len(start)
}

fn read_ids(path: &Path, offset: u64, ids: &mut Vec<Uuid>) -> io::Result<()> {
    #[derive(Deserialize)]
    struct Ids {
        id: Uuid,
        outgoing: Option<Box<Ids>>,
    }
    let mut file = File::open(path)?;
    // A file that has been cut short may have grown again with other records.
    let offset = if offset > file.metadata()?.len() { 0 } else { offset };
    file.seek(SeekFrom::Start(offset))?;
    for line in BufReader::new(file).split(b'\n') {
        if let Ok(call) = serde_json::from_slice::<Ids>(&line?) {
            ids.extend([call.id].into_iter().chain(call.outgoing.map(|leg| leg.id)));
        }
    }
    Ok(())
}
