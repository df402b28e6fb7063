//! The directory of records, held by one process at a time.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::mem;
use std::path::PathBuf;
use std::sync::Arc;

use fs4::{FileExt, TryLockError};
use mgc::Uuid;

use super::clock::Millis;
use super::files::{Files, private};
use super::journal::{Heartbeat, Journal, Legacy, Line};
use super::outbox::Outbox;
use crate::config::Records;

/// Records in one write.
const BATCH: usize = 256;

#[derive(Debug)]
pub(super) struct Store {
    directory: PathBuf,
    files: Files,
    /// `None` while the one on the disk is behind.
    journal: Option<Journal>,
    /// What has been filed since the journal was last told: the calls, and their lingering ids.
    filed: (Vec<Uuid>, Vec<Uuid>),
    alive: Millis,
    heard: HashMap<String, Millis>,
    _lock: File,
}

impl Store {
    /// Gives the ledger the calls that the last switch has left open.
    pub(super) fn open(config: &Records, outbox: &Outbox) -> io::Result<Self> {
        let directory = config.directory.clone();
        fs::create_dir_all(&directory)?;
        let lock = private().append(true).create(true).open(directory.join("lock"))?;
        FileExt::try_lock(&lock).map_err(|error| match error {
            TryLockError::WouldBlock => io::Error::other("another switch is filing its calls there"),
            TryLockError::Error(error) => error,
        })?;
        let mut legacy = Legacy::read(&directory, &outbox.clock)?;
        let (files, ids) = Files::open(&directory, config.file_bytes, legacy.end)?;
        legacy.note_filed(ids);
        let (now, mut contents) = (outbox.clock.now().steady, outbox.lock());
        contents.heartbeat.at = now;
        contents.ledger.inherit(legacy.calls, legacy.lingering, now);
        let (filed, heard) = Default::default();
        Ok(Self { directory, files, journal: None, filed, alive: 0, heard, _lock: lock })
    }

    /// A record leaves the outbox, and its call the ledger, only once it is in a file.
    pub(super) fn write_records(&mut self, outbox: &Outbox) -> io::Result<()> {
        loop {
            let lines: Vec<_> = outbox.lock().unwritten.iter().take(BATCH).map(|it| it.0.clone()).collect();
            if lines.is_empty() {
                return Ok(());
            }
            let count = self.files.append(&lines)?;
            metrics::counter!("mgc_records_filed_total").increment(count as u64);
            let contents = &mut *outbox.lock();
            contents.waiting -= count;
            for (_, ids) in contents.unwritten.drain(..count) {
                contents.ledger.forget(ids.call, &ids.lingering);
                if self.journal.is_some() {
                    self.filed.0.push(ids.call);
                    self.filed.1.extend(ids.lingering);
                }
            }
        }
    }

    pub(super) fn write_journal(&mut self, outbox: &Outbox) -> io::Result<()> {
        let journal = self.journal.take().filter(|it| !it.is_overgrown());
        let (calls, mut lingering) = mem::take(&mut self.filed);
        let mut contents = outbox.lock();
        let (at, mut heard) = (contents.heartbeat.at, mem::take(&mut contents.heartbeat.heard));
        let mut open = contents.ledger.take_changes();
        self.heard.extend(heard.clone());
        if journal.is_none() {
            ((open, lingering), heard) = (contents.ledger.all(), self.heard.clone());
        }
        drop(contents);

        let is_news = mem::replace(&mut self.alive, at) != at || !heard.is_empty();
        let has_filed = !calls.is_empty() || journal.is_none();
        // The heartbeat comes first, so that no call is ever read with one that is older than its notes.
        let lines =
            ((is_news || journal.is_none()).then_some(Line::Alive(Heartbeat { at, heard })).into_iter())
                .chain(has_filed.then_some(Line::Filed { calls, lingering, end: self.files.end() }))
                .chain(open.iter().map(|call| Line::Call(Cow::Borrowed(call))));
        self.journal = Some(match journal {
            Some(mut journal) => journal.append(lines).map(|()| journal)?,
            None => {
                // The new journal forgets the calls that are filed, so their records must outlast it.
                self.files.file().map(|file| file.sync_data()).transpose()?;
                Journal::create(&self.directory, &outbox.clock, lines)?
            }
        });
        Ok(())
    }

    /// What a sync must cover, in order.
    pub(super) fn open_files(&self) -> Vec<Arc<File>> {
        self.files.file().into_iter().chain(self.journal.as_ref().map(|it| &it.file)).cloned().collect()
    }
}
