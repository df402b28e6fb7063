//! Where the controller leaves a call's events and record for its handle.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};

use thin_vec::ThinVec;

use crate::model::{Address, CallEvent, CallKey, CallRecord, CallState, Release};

/// Unread events from which those that can repeat without end are dropped.
const MAX_UNREAD: usize = 256;
/// Tasks that wait for one call's release. Beyond this the oldest is woken, and waits anew if it is still there.
const MAX_WATCHERS: usize = 1024;

/// Shared by one call's handle and the controller, which never waits for the handle.
#[derive(Debug)]
pub(crate) struct Mailbox(Mutex<Contents>);

#[derive(Debug)]
pub(crate) struct Contents {
    /// The null key, which finds no call, until the controller has taken the call in.
    pub(crate) key: CallKey,
    pub(crate) state: CallState,
    pub(crate) record: CallRecord,
    events: VecDeque<CallEvent>,
    is_final: bool,
    /// Waits for an event, or for the final record.
    reader: Option<Waker>,
    /// Wait for the release.
    watchers: ThinVec<Waker>,
}

impl Mailbox {
    pub(crate) fn new(record: CallRecord) -> Arc<Self> {
        let (key, state, events) = (CallKey::default(), CallState::SettingUp, VecDeque::new());
        Arc::new(Self(Mutex::new(Contents {
            key,
            state,
            record,
            events,
            is_final: false,
            reader: None,
            watchers: ThinVec::new(),
        })))
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Contents> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn key(&self) -> CallKey {
        self.lock().key
    }

    /// Updates the state and the record under the same lock, so that they never run ahead of the event.
    pub(crate) fn post(&self, event: CallEvent, update: impl FnOnce(&mut Contents, &CallEvent)) {
        let mut contents = self.lock();
        update(&mut contents, &event);
        if contents.events.len() >= MAX_UNREAD
            && matches!(event, CallEvent::Special(_) | CallEvent::Supervision(_))
        {
            tracing::warn!(call = %contents.record.id, "the application reads no events; one is dropped");
            return;
        }
        let ends = matches!(event, CallEvent::Released(_));
        contents.events.push_back(event);
        Self::wake(contents, ends);
    }

    fn wake(mut contents: MutexGuard<'_, Contents>, ends: bool) {
        let (reader, watchers) =
            (contents.reader.take(), ends.then(|| std::mem::take(&mut contents.watchers)));
        drop(contents);
        reader.into_iter().for_each(Waker::wake);
        watchers.into_iter().flatten().for_each(Waker::wake);
    }

    /// `None` if the controller has stopped and left the call up.
    pub(crate) fn poll_release(&self, context: &Context<'_>) -> Poll<Option<Release>> {
        let mut contents = self.lock();
        if contents.is_final || contents.record.release.is_some() {
            return Poll::Ready(contents.record.release);
        }
        if !contents.watchers.iter().any(|watcher| watcher.will_wake(context.waker())) {
            contents.watchers.reserve_exact(1);
            contents.watchers.push(context.waker().clone());
        }
        let oldest = (contents.watchers.len() > MAX_WATCHERS).then(|| contents.watchers.remove(0));
        drop(contents);
        oldest.into_iter().for_each(Waker::wake);
        Poll::Pending
    }

    pub(crate) fn poll_event(&self, context: &Context<'_>) -> Poll<Option<CallEvent>> {
        let mut contents = self.lock();
        let event = contents.events.pop_front();
        // The quiet part of a call is by far the longest.
        if matches!(event, Some(CallEvent::Answered)) {
            contents.events.shrink_to_fit();
        }
        if event.is_some() || contents.is_final || contents.record.release.is_some() {
            return Poll::Ready(event);
        }
        contents.wait(context)
    }

    /// The final record, for a handle that is about to be dropped.
    pub(crate) fn take_record(&self) -> CallRecord {
        let record = &mut self.lock().record;
        let rest = CallRecord::new(
            record.id,
            record.direction,
            record.gateway.clone(),
            Address::default(),
            record.started_at,
        );
        std::mem::replace(record, rest)
    }

    /// Ready once the record is final.
    pub(crate) fn poll_final(&self, context: &Context<'_>) -> Poll<()> {
        let mut contents = self.lock();
        if contents.is_final { Poll::Ready(()) } else { contents.wait(context) }
    }
}

impl Contents {
    fn wait<T>(&mut self, context: &Context<'_>) -> Poll<T> {
        if !self.reader.as_ref().is_some_and(|reader| reader.will_wake(context.waker())) {
            self.reader = Some(context.waker().clone());
        }
        Poll::Pending
    }
}

/// The controller's hold on a mailbox. Dropping it makes the record final, so that no handle waits for a
/// controller that has stopped.
#[derive(Debug)]
pub(crate) struct Postbox(pub(crate) Arc<Mailbox>);

impl Drop for Postbox {
    fn drop(&mut self) {
        let mut contents = self.0.lock();
        contents.is_final = true;
        Mailbox::wake(contents, true);
    }
}
