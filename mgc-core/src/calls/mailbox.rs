//! Where the controller leaves a call's events and record for its handle.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use thin_vec::ThinVec;

use crate::model::{Address, CallEvent, CallKey, CallRecord, CallState, Evidence, Release, Special, Time};

/// Unread events from which those that can repeat without end are dropped.
const MAX_UNREAD: usize = 256;
/// Tasks that wait for one call's release. Beyond this the oldest is woken, and waits anew if it is still there.
const MAX_WATCHERS: usize = 1024;

/// Whether a kind of line or trunk can send something.
pub(crate) type Takes = fn(&Special) -> bool;

/// Shared by one call's handle and the controller, which never waits for the handle.
#[derive(Debug)]
pub(crate) struct Mailbox(Mutex<Contents>);

#[derive(Debug)]
pub(crate) struct Contents {
    /// The null key, which finds no call, until the controller has taken the call in.
    pub(crate) key: CallKey,
    pub(crate) state: CallState,
    pub(crate) record: CallRecord,
    /// When its record says that it has ended.
    pub(super) ended: Option<Time>,
    pub(crate) takes: Takes,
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
            ended: None,
            takes: |_| true,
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

    /// Undoes [`poll_release`](Self::poll_release), so that a long call keeps nothing of it.
    pub(crate) fn forget_watcher(&self, waker: &Waker) {
        let watchers = &mut self.lock().watchers;
        watchers.retain(|watcher| !watcher.will_wake(waker));
        watchers.shrink_to_fit();
    }

    /// Has the records of two calls that have ended end when the first of them did.
    pub(crate) fn end_with(&self, other: &Self, share_clock: bool) {
        let [own_end, other_end] = [self, other].map(|it| {
            let contents = it.lock();
            (contents.ended, contents.record.released_at, contents.record.evidence)
        });
        for (mailbox, end, first) in [(self, own_end, other_end), (other, other_end, own_end)] {
            // An end from before the controller's start is not on its clock.
            let later = match share_clock && first.0 != Some(Time::START) {
                true => end.0.zip(first.0).map(|(end, first)| end - first),
                false => end.1.zip(first.1).and_then(|(end, first)| end.duration_since(first).ok()),
            };
            later
                .zip(first.2)
                .into_iter()
                .for_each(|(by, evidence)| mailbox.lock().end_earlier(by, evidence));
        }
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
    pub(super) fn end_earlier(&mut self, by: Duration, evidence: Evidence) {
        self.ended = self.ended.map(|end| end.minus(by));
        self.record.end_earlier(by, evidence);
    }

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
