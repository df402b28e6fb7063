//! The bounded queue of reports, from the calls to whoever files them.

use serde_json::Value;
use tokio::sync::mpsc;

/// Reports that wait for a slow reader.
const BACKLOG: usize = 1 << 20;

/// The JSON objects that `mgc switch` prints: one for each call, and for each change of a gateway's status.
///
/// A reader that stalls holds up no call. But a call that cannot be reported must not be made, so new calls are
/// refused once a million reports wait, or when this is dropped.
#[derive(Debug)]
pub struct Reports(#[doc(hidden)] pub mpsc::Receiver<Value>);

impl Reports {
    /// The next report. `None` once the switch has stopped and every report has been taken.
    pub async fn next(&mut self) -> Option<Value> {
        self.0.recv().await
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Queue(mpsc::Sender<Value>);

/// Room for one report, taken before the work that will need it.
pub(crate) type Room = mpsc::OwnedPermit<Value>;

impl Queue {
    pub(crate) fn new() -> (Self, Reports) {
        let (sender, receiver) = mpsc::channel(BACKLOG);
        (Self(sender), Reports(receiver))
    }

    /// `None` if the queue is full, or has no reader.
    pub(crate) fn try_reserve(&self) -> Option<Room> {
        self.0.clone().try_reserve_owned().ok()
    }

    /// Waits for room. `None` if the queue has no reader.
    pub(crate) async fn reserve(&self) -> Option<Room> {
        self.0.clone().reserve_owned().await.ok()
    }

    /// For reports that may be lost with a reader that is far behind.
    pub(crate) fn offer(&self, report: Value) {
        self.0.try_send(report).ok();
    }
}
