//! Where the controller leaves a call's events and record for its handle.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};

use tokio::sync::Notify;

use super::{CallEvent, CallRecord, CallState, Release};
use crate::engine::CallKey;

/// Unread events from which those that can repeat without end are dropped.
const MAX_UNREAD: usize = 256;

/// Shared by one call's handle and the controller, which never waits for the handle.
#[derive(Debug)]
pub(crate) struct Mailbox {
    contents: Mutex<Contents>,
    ended: Notify,
}

#[derive(Debug)]
pub(crate) struct Contents {
    /// The null key, which finds no call, until the controller has taken the call in.
    pub(crate) key: CallKey,
    pub(crate) state: CallState,
    pub(crate) record: CallRecord,
    events: VecDeque<CallEvent>,
    /// The record is final.
    closed: bool,
    waker: Option<Waker>,
}

impl Mailbox {
    pub(crate) fn new(record: CallRecord) -> Self {
        let (state, events) = (CallState::SettingUp, VecDeque::new());
        let contents =
            Contents { key: CallKey::default(), state, record, events, closed: false, waker: None };
        Self { contents: Mutex::new(contents), ended: Notify::new() }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn key(&self) -> CallKey {
        self.lock().key
    }

    /// Updates the state and the record under the same lock, so that they never run ahead of the event.
    pub(crate) fn post(&self, event: CallEvent, update: impl FnOnce(&mut Contents)) {
        let mut contents = self.lock();
        update(&mut contents);
        if contents.events.len() >= MAX_UNREAD
            && matches!(event, CallEvent::Special(_) | CallEvent::Supervision(_))
        {
            tracing::warn!(call = %contents.record.id, "the application reads no events; one is dropped");
            return;
        }
        let ends = matches!(event, CallEvent::Released(_));
        contents.events.push_back(event);
        Self::wake(contents);
        if ends {
            self.ended.notify_waiters();
        }
    }

    pub(crate) fn close(&self) {
        let mut contents = self.lock();
        contents.closed = true;
        Self::wake(contents);
        self.ended.notify_waiters();
    }

    pub(super) async fn released(&self) -> Option<Release> {
        let ended = self.ended.notified();
        let over = |contents: MutexGuard<'_, Contents>| contents.closed || contents.record.release.is_some();
        if !over(self.lock()) {
            ended.await;
        }
        self.lock().record.release
    }

    fn wake(mut contents: MutexGuard<'_, Contents>) {
        let waker = contents.waker.take();
        drop(contents);
        waker.into_iter().for_each(Waker::wake);
    }

    pub(super) fn poll_event(&self, context: &Context<'_>) -> Poll<Option<CallEvent>> {
        let mut contents = self.lock();
        let event = contents.events.pop_front();
        // The quiet part of a call is by far the longest.
        if event == Some(CallEvent::Answered) {
            contents.events.shrink_to_fit();
        }
        if event.is_some() || contents.closed || contents.record.release.is_some() {
            return Poll::Ready(event);
        }
        contents.waker = Some(context.waker().clone());
        Poll::Pending
    }

    pub(super) fn poll_record(&self, context: &Context<'_>) -> Poll<CallRecord> {
        let mut contents = self.lock();
        if contents.closed {
            return Poll::Ready(contents.record.clone());
        }
        contents.waker = Some(context.waker().clone());
        Poll::Pending
    }
}

/// The controller's hold on a mailbox. Dropping it closes the mailbox, so that no handle waits for a
/// controller that has stopped.
#[derive(Debug)]
pub(crate) struct Postbox(pub(crate) std::sync::Arc<Mailbox>);

impl Drop for Postbox {
    fn drop(&mut self) {
        self.0.close();
    }
}
