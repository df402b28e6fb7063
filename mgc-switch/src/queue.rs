//! The bounded queue of reports, from the switch to whoever reads them.

use std::sync::Arc;

use serde_json::Value;
use tokio::sync::{Semaphore, mpsc};

use crate::config::BACKLOG;
use crate::console::Recent;

/// The JSON objects that `mgc switch` prints: one for each call, and for each change of a gateway's status.
///
/// A reader that stalls holds up no call. With `[records]` the files have every call, and a reader that is 100,000
/// reports behind misses some. Without, these are the only records, so new calls are refused once 100,000 wait, or
/// when this is dropped.
#[derive(Debug)]
pub struct Reports(#[doc(hidden)] pub mpsc::Receiver<Value>);

impl Reports {
    /// The next report. `None` once the switch has stopped and every report has been taken.
    pub async fn next(&mut self) -> Option<Value> {
        self.0.recv().await
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Queue(mpsc::Sender<Value>, Arc<Recent>);

impl Queue {
    pub(crate) fn new() -> (Self, Reports) {
        let (sender, receiver) = mpsc::channel(Semaphore::MAX_PERMITS);
        (Self(sender, Arc::default()), Reports(receiver))
    }

    /// The last records, whether or not the reader has got them.
    pub(crate) fn records(&self) -> Arc<Recent> {
        self.1.clone()
    }

    fn note(&self, report: &Value) {
        if self.1.is_wanted() && report["event"] == "call" {
            self.1.push(report.clone());
        }
    }

    /// A queue that has no reader counts as full.
    pub(crate) fn waiting(&self) -> usize {
        if self.0.is_closed() { BACKLOG } else { self.0.max_capacity() - self.0.capacity() }
    }

    /// For the only record of a call. Those are bounded because no call starts while the queue is full.
    pub(crate) fn send(&self, report: Value) {
        self.note(&report);
        self.0.try_send(report).ok();
    }

    /// For reports that may be lost with a reader that is far behind.
    pub(crate) fn offer(&self, report: Value) {
        if self.waiting() < BACKLOG {
            return self.send(report);
        }
        self.note(&report);
        if !self.0.is_closed() {
            metrics::counter!("mgc_reports_dropped_total").increment(1);
            tracing::warn!("the reader of the reports is far behind, and misses one");
        }
    }
}
