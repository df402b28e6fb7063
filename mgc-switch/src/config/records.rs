//! `[records]`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;

use super::node::{Checked, Node};
use super::values::{Milliseconds, Setting, Within};

/// Records that may wait for a disk, or for the reader of the reports.
pub(crate) const BACKLOG: usize = 100_000;

#[derive(Deserialize)]
struct RecordsKeys {
    directory: String,
    file_bytes: Option<Within<4096, { u32::MAX as u64 }>>,
    sync_ms: Option<Milliseconds<10, 60_000>>,
    backlog: Option<Within<1, 10_000_000>>,
    #[serde(default)]
    always_allow: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Records {
    pub directory: PathBuf,
    pub(crate) file_bytes: u64,
    pub(crate) sync: Duration,
    pub(crate) backlog: usize,
    /// Prefixes of the numbers that can be called with a full backlog.
    pub(crate) always_allow: Vec<String>,
}

impl Records {
    pub(super) fn read(table: &Node) -> Checked<Self> {
        let keys: RecordsKeys = table.read()?;
        if keys.directory.is_empty() {
            return Err(table.error("directory", "expected the name of a directory, such as \"records\""));
        }
        let is_prefix =
            |it: &String| !it.is_empty() && it.parse::<mgc::Number>().is_ok_and(|n| n.as_str() == it);
        if let Some(wrong) = keys.always_allow.iter().find(|it| !is_prefix(it)) {
            return Err(
                table.error("always_allow", format_args!("expected digits, * and #, found {wrong:?}"))
            );
        }
        Ok(Self {
            directory: keys.directory.into(),
            file_bytes: keys.file_bytes.get().map_or(64 << 20, |bytes| bytes as u64),
            sync: keys.sync_ms.get().unwrap_or(Duration::from_secs(1)),
            backlog: keys.backlog.get().unwrap_or(BACKLOG),
            always_allow: keys.always_allow,
        })
    }

    /// A relative directory is beside the file, so that every command finds the same one wherever it is started.
    pub(super) fn place_beside(&mut self, file: &Path) {
        self.directory = file.parent().unwrap_or(Path::new("")).join(&self.directory);
    }
}
