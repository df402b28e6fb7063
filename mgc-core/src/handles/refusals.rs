//! The records of calls that never reach the application.

use tokio::sync::mpsc;

use super::queue::{Handle, Job};
use crate::limits::MAX_WAITING_JOBS;
use crate::model::CallRecord;

/// The calls that the controller has turned down itself; see [`Controller::refused_calls`](crate::Controller::refused_calls).
#[derive(Debug)]
pub struct RefusedCalls(mpsc::Receiver<Box<CallRecord>>);

impl RefusedCalls {
    pub(super) fn new(handle: &Handle) -> Self {
        let (sender, receiver) = mpsc::channel(MAX_WAITING_JOBS);
        handle.insist(Job::other(move |host| host.refusals = Some(sender)));
        Self(receiver)
    }

    /// The record of the next; `None` once the controller has stopped. It is safe to cancel.
    pub async fn next(&mut self) -> Option<CallRecord> {
        self.0.recv().await.map(|record| *record)
    }
}
