//! The threads that write and sync, so that no call waits for a disk.

use std::fs::File;
use std::io;
use std::mem;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::outbox::{Need, Outbox};
use super::store::Store;
use crate::config::Records;
use crate::queue::Queue;
use crate::report::json_line;

/// The pause after a write, in which the next batch gathers.
const GATHERING: Duration = Duration::from_millis(20);
/// The pause before a disk that has failed is tried again.
const RETRY: Duration = Duration::from_millis(500);
/// How often a failure that lasts is logged.
const REMINDER: Duration = Duration::from_secs(60);

pub(super) struct Writer {
    config: Records,
    outbox: Arc<Outbox>,
    queue: Queue,
    store: Option<Store>,
    records: Outage,
    journal: Outage,
}

impl Writer {
    /// Opens the directory, unless the switch is a standby. The result ends when the thread has written its last.
    pub(super) fn start(
        config: Records,
        outbox: Arc<Outbox>,
        queue: Queue,
    ) -> io::Result<oneshot::Receiver<()>> {
        let is_active = outbox.lock().is_active;
        std::fs::create_dir_all(&config.directory)?;
        let store = is_active.then(|| Store::open(&config, &outbox)).transpose()?;
        let (records, journal) = (Outage::of("records"), Outage::of("the journal of open calls"));
        let mut writer = Self { config, outbox: outbox.clone(), queue, store, records, journal };
        writer.write(false);

        let ((syncs, wanted), (done, ended)) = (sync_channel(1), oneshot::channel());
        thread::Builder::new().name("records-sync".into()).spawn(move || keep_syncing(&wanted, &outbox))?;
        thread::Builder::new().name("records".into()).spawn(move || {
            writer.run(&syncs);
            done.send(())
        })?;
        Ok(ended)
    }

    fn run(mut self, syncs: &SyncSender<Vec<Arc<File>>>) {
        let (mut synced, mut is_dirty) = (Instant::now(), false);
        loop {
            self.outbox.wait_for(Need::Soon, RETRY.min(self.config.sync));
            let (need, is_last) = {
                let mut contents = self.outbox.lock();
                (mem::take(&mut contents.need), contents.is_closing)
            };
            is_dirty |= need > Need::Nothing || self.records.since.is_some();
            self.write(is_last);
            let files = || self.store.as_ref().map(Store::open_files).unwrap_or_default();
            if is_last {
                return sync(&files(), &self.outbox);
            }
            if is_dirty && synced.elapsed() >= self.config.sync && syncs.try_send(files()).is_ok() {
                (synced, is_dirty) = (Instant::now(), false);
            }
            self.outbox.wait_for(Need::Now, GATHERING);
        }
    }

    fn write(&mut self, is_last: bool) {
        let outbox = &*self.outbox;
        let fresh = mem::take(&mut outbox.lock().fresh);
        let (lines, reports): (Vec<_>, Vec<_>) =
            fresh.into_iter().map(|(record, ids)| ((json_line(&record).into(), ids), record)).unzip();
        let is_active = {
            let mut contents = outbox.lock();
            contents.unwritten.extend(lines);
            contents.is_active
        };
        if is_active && (is_last || self.records.may_try()) {
            let result = match &mut self.store {
                Some(store) => store.write_records(outbox),
                none => {
                    Store::open(&self.config, outbox).and_then(|it| none.insert(it).write_records(outbox))
                }
            };
            if let Err(error) = &result {
                outbox.lock().fault = Some(error.to_string());
            }
            self.records.note(result, &self.config, outbox);
        }
        if let Some(store) = self.store.as_mut().filter(|_| is_last || self.journal.may_try()) {
            self.journal.note(store.write_journal(outbox), &self.config, outbox);
        }
        // Only now, so that what has been reported is in the files even after a kill.
        reports.into_iter().for_each(|report| self.queue.offer(report));
    }
}

/// Paces the tries and the warnings while something cannot be written.
struct Outage {
    what: &'static str,
    /// The last try and the last warning.
    since: Option<(Instant, Instant)>,
}

impl Outage {
    fn of(what: &'static str) -> Self {
        Self { what, since: None }
    }

    fn may_try(&self) -> bool {
        self.since.is_none_or(|(tried, _)| tried.elapsed() >= RETRY)
    }

    fn note(&mut self, result: io::Result<()>, config: &Records, outbox: &Outbox) {
        let directory = config.directory.display();
        match (result, self.since.take()) {
            (Ok(()), None) => {}
            (Ok(()), Some(_)) => tracing::warn!(%directory, "{} can be written again", self.what),
            (Err(error), before) => {
                metrics::counter!("mgc_records_write_errors_total").increment(1);
                let warned = before.map(|(_, warned)| warned).filter(|it| it.elapsed() < REMINDER);
                if warned.is_none() {
                    let waiting = outbox.lock().waiting;
                    tracing::warn!(%directory, %error, waiting, "cannot write {}; calls go on", self.what);
                }
                self.since = Some((Instant::now(), warned.unwrap_or_else(Instant::now)));
            }
        }
    }
}

/// A sync can take long, and writes must not wait for it: what is written survives a kill.
fn keep_syncing(wanted: &Receiver<Vec<Arc<File>>>, outbox: &Outbox) {
    wanted.iter().for_each(|files| sync(&files, outbox));
}

fn sync(files: &[Arc<File>], outbox: &Outbox) {
    if let Err(error) = files.iter().try_for_each(|file| file.sync_data()) {
        metrics::counter!("mgc_records_write_errors_total").increment(1);
        tracing::error!(%error, "cannot sync the records, so the latest may not be on the disk");
        outbox.lock().lost_sync = Some(error.to_string());
    }
}
