//! Prints the switch's reports, and keeps those that stdout does not take.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use mgc_switch::Reports;
use mgc_switch::report::json_line;
use serde_json::Value;
use tokio::time::sleep;

/// Reports that are taken from the switch at once.
const BATCH: usize = 256;
/// A pipe takes this many bytes whole or not at all, so its reader sees no torn line.
const ATOMIC_WRITE: usize = 4096;
const RETRY: Duration = Duration::from_millis(500);

/// The bytes that stdout has taken.
#[derive(Clone, Default)]
pub(super) struct Progress(Arc<AtomicUsize>);

impl Progress {
    fn get(&self) -> usize {
        self.0.load(Ordering::Acquire)
    }

    /// Waits until stdout has taken nothing for so long.
    pub(super) async fn stalled(&self, patience: Duration) {
        let mut before = None;
        while before.replace(self.get()) != Some(self.get()) {
            sleep(patience).await;
        }
    }
}

pub(super) struct Printer {
    reports: Reports,
    /// Files have the records, so a stdout whose reader has gone can be given up.
    is_copy: bool,
    batch: Vec<Value>,
    /// The progress at the start of the batch.
    start: usize,
    progress: Progress,
    error: Option<io::Error>,
}

impl Printer {
    pub(super) fn new(reports: Reports, is_copy: bool) -> Self {
        Self { reports, is_copy, batch: Vec::new(), start: 0, progress: Progress::default(), error: None }
    }

    pub(super) fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// It ends when the switch has stopped and everything is printed. While stdout fails, reports pile up in the switch.
    pub(super) async fn run(&mut self) {
        while self.reports.0.recv_many(&mut self.batch, BATCH).await > 0 {
            let text: Arc<str> = self.batch.iter().map(json_line).collect::<String>().into();
            while let Err(error) = self.print(text.clone()).await {
                metrics::counter!("mgc_reports_write_errors_total").increment(1);
                if self.error.is_none() {
                    tracing::warn!(%error, "cannot write to stdout; calls go on");
                }
                if self.is_copy && error.kind() == io::ErrorKind::BrokenPipe {
                    self.batch.clear();
                    self.reports.0.close();
                    while self.reports.next().await.is_some() {}
                    return;
                }
                self.error = Some(error);
                sleep(RETRY).await;
            }
            self.batch.clear();
            (self.start, self.error) = (self.progress.get(), None);
        }
    }

    /// Goes on from where stdout has come to in the text.
    async fn print(&self, text: Arc<str>) -> io::Result<()> {
        let (progress, start) = (self.progress(), self.start);
        let write = move || {
            let mut stdout = unbuffered_stdout()?;
            while let rest @ [_, ..] = &text.as_bytes()[progress.get().wrapping_sub(start)..] {
                let most = &rest[..rest.len().min(ATOMIC_WRITE)];
                let end = most.iter().rposition(|byte| *byte == b'\n').map_or(most.len(), |last| last + 1);
                match stdout.write(&most[..end]) {
                    Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                    Ok(count) => drop(progress.0.fetch_add(count, Ordering::Release)),
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    // Whoever shares the pipe may have made it non-blocking.
                    Err(error) if error.kind() == io::ErrorKind::WouldBlock => std::thread::sleep(RETRY / 50),
                    Err(error) => return Err(error),
                }
            }
            Ok(())
        };
        tokio::task::spawn_blocking(write).await.unwrap_or_else(|panic| Err(io::Error::other(panic)))
    }

    /// If any report was not printed whole: the records of calls among those, and why.
    pub(super) fn into_unprinted(mut self) -> Option<(Vec<String>, String)> {
        let mut taken = self.progress.get().wrapping_sub(self.start);
        let is_printed =
            |report: &Value| taken.checked_sub(json_line(report).len()).map(|rest| taken = rest).is_some();
        let rest = self.batch.into_iter().skip_while(is_printed);
        let mut rest = rest.chain(std::iter::from_fn(|| self.reports.0.try_recv().ok())).peekable();
        rest.peek()?;
        let records =
            rest.filter(|it| it["event"] == "call").map(|it| json_line(&it).trim_end().into()).collect();
        Some((records, self.error.map_or("nobody reads it".into(), |error| error.to_string())))
    }
}

/// With a buffer in between, nobody could tell which lines have been printed.
fn unbuffered_stdout() -> io::Result<File> {
    #[cfg(unix)]
    let owned = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let owned = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    owned.map(File::from)
}
