//! Joins two calls for their whole life.

use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use serde::{Deserialize, Serialize};

use super::audio::connect_legs;
use super::call::Call;
use super::data_calls::Usage;
use super::queue::Job;
use crate::model::{CallEvent, CallRecord, CallState, Cause, Direction, Error, Key, Request, Tone};

/// The records of both legs of a bridged call. Both end when the first of them has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BridgeRecord {
    /// The caller's leg.
    pub incoming: CallRecord,
    /// The called party's leg.
    pub outgoing: CallRecord,
}

/// Carries a call from `incoming` to `outgoing` until either ends: audio, further digits, ringback, answer,
/// supervision, fax and modems, and release with its cause. Dropping the future releases both.
///
/// The answer is passed on only once the audio is connected, so no caller is charged for a call that could
/// never have been heard. If events of `outgoing` have been read already, what they said of charging, ringing and
/// answer is passed on first. To see the events and step in, use a [`Bridge`].
pub fn bridge(incoming: Call, outgoing: Call) -> impl Future<Output = BridgeRecord> + Send {
    Bridge::new(incoming, outgoing).finished()
}

/// A change to the audio. No event is read meanwhile.
type Work = Pin<Box<dyn Future<Output = Result<(), Error>> + Send>>;

/// What [`bridge`] does, one event at a time. Dropping it releases both calls.
///
/// This tries a second trunk group if the first turns out to be congested:
///
/// ```
/// # use mgc_core::{Call, CallEvent, Cause, Direction, services::Bridge};
/// # async fn run(incoming: Call, outgoing: Call, mut overflow: Option<impl FnOnce() -> Call>) {
/// let mut bridge = Bridge::new(incoming, outgoing);
/// while let Some(event) = bridge.next_event().await {
///     if let (Direction::Outgoing, CallEvent::Released(release)) = event
///         && release.cause == Cause::NO_CIRCUIT_AVAILABLE
///         && let Some(dial) = overflow.take()
///     {
///         bridge.replace_outgoing(dial());
///     }
/// }
/// let record = bridge.finished().await;
/// # }
/// ```
pub struct Bridge {
    incoming: Call,
    outgoing: Call,
    work: Option<Work>,
    /// The event that the application has been shown, and that has yet to be passed on.
    shown: Option<Box<(Direction, CallEvent)>>,
    stage: Stage,
    usage: Usage,
    /// The caller has been answered already, and hears ringback tone for a new outgoing call.
    plays_ringback: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Unconnected,
    Connecting,
    Connected,
    /// Both calls have been released, or the controller has stopped.
    Over,
}

impl Bridge {
    /// Nothing but the pairing of the calls for recovery happens until it is polled.
    pub fn new(incoming: Call, outgoing: Call) -> Self {
        let (stage, usage) = (Stage::Unconnected, Usage::Voice);
        let bridge =
            Self { incoming, outgoing, work: None, shown: None, stage, usage, plays_ringback: false };
        bridge.pair();
        bridge
    }

    /// At once, so that the outgoing leg's first command has its peer.
    fn pair(&self) {
        let [own, other] = [&self.incoming, &self.outgoing].map(Call::leg);
        if own.has_controller_of(other) {
            own.gateway.handle().insist(Job::Bridge([own.mailbox.clone(), other.mailbox.clone()]));
        } else {
            drop((self.incoming.report_data_tones(), self.outgoing.report_data_tones()));
        }
    }

    /// The caller's leg.
    pub fn incoming(&self) -> &Call {
        &self.incoming
    }

    /// The called party's leg.
    pub fn outgoing(&self) -> &Call {
        &self.outgoing
    }

    /// Passes the last event on, and gives the next, with the leg that it is of. `None` once both calls have been released,
    /// or the controller has stopped. It is safe to cancel.
    pub async fn next_event(&mut self) -> Option<(Direction, CallEvent)> {
        self.pass_shown();
        let event = self.read().await?;
        self.shown = Some(Box::new(event.clone()));
        Some(event)
    }

    /// Keeps the last event from being passed on. After a release, [replace](Self::replace_outgoing) that leg or
    /// [take the calls](Self::into_calls).
    pub fn skip(&mut self) {
        self.shown = None;
    }

    /// Connects the caller to another call, and gives the one that it had, which is released unless it is kept. That is an
    /// overflow before the answer, and a blind transfer after it. The last event is not passed on.
    pub fn replace_outgoing(&mut self, outgoing: Call) -> Call {
        (self.work, self.shown, self.stage, self.usage) = (None, None, Stage::Unconnected, Usage::Voice);
        let old = std::mem::replace(&mut self.outgoing, outgoing);
        old.leave_bridge();
        self.pair();
        old
    }

    /// Gives back the incoming and the outgoing call as they are. The last event is not passed on.
    pub fn into_calls(self) -> (Call, Call) {
        [&self.incoming, &self.outgoing].into_iter().for_each(Call::leave_bridge);
        (self.incoming, self.outgoing)
    }

    /// Carries the call to its end, and gives the records.
    #[expect(clippy::manual_async_fn, reason = "an async fn would keep a second copy of the bridge")]
    pub fn finished(mut self) -> impl Future<Output = BridgeRecord> + Send {
        async move {
            self.pass_shown();
            while let Some((leg, event)) = self.read().await {
                self.act(leg, event);
            }
            // This future lives as long as the call, so it must not be large: it holds no record while it waits.
            poll_fn(|context| self.incoming.mailbox().poll_final(context)).await;
            poll_fn(|context| self.outgoing.mailbox().poll_final(context)).await;
            let [own, other] = [&self.incoming, &self.outgoing].map(Call::leg);
            own.mailbox.end_with(&other.mailbox, own.has_controller_of(other));
            BridgeRecord { incoming: own.mailbox.take_record(), outgoing: other.mailbox.take_record() }
        }
    }

    fn pass_shown(&mut self) {
        self.shown.take().into_iter().for_each(|shown| self.act(shown.0, shown.1));
    }

    async fn read(&mut self) -> Option<(Direction, CallEvent)> {
        if self.stage == Stage::Unconnected {
            let [own, other] = [&self.incoming, &self.outgoing].map(|call| call.leg().clone());
            self.stage = Stage::Connecting;
            self.work = Some(Box::pin(async move { connect_legs(&own, &other).await }));
        }
        if self.work.is_some()
            && let Some(release) = poll_fn(|context| self.poll_work(context)).await
        {
            return Some(release);
        }
        if self.stage == Stage::Over {
            return None;
        }
        let event = poll_fn(|context| match self.incoming.poll_event(context) {
            Poll::Ready(event) => Poll::Ready(event.map(|it| (Direction::Incoming, it))),
            Poll::Pending => {
                self.outgoing.poll_event(context).map(|it| it.map(|it| (Direction::Outgoing, it)))
            }
        });
        let event = event.await;
        if event.is_none() {
            // The controller has stopped, or the application has skipped a release.
            let release = self.outgoing.record().release.or(self.incoming.record().release);
            release.into_iter().for_each(|release| self.release(release.cause));
            self.stage = Stage::Over;
        }
        event
    }

    /// Ready once the work is over, with the release that has ended it.
    fn poll_work(&mut self, context: &mut Context<'_>) -> Poll<Option<(Direction, CallEvent)>> {
        use Poll::{Pending, Ready};
        let legs = [(Direction::Outgoing, &self.outgoing), (Direction::Incoming, &self.incoming)];
        let ended = legs.iter().find_map(|(leg, call)| match call.mailbox().poll_release(context) {
            Ready(release) => Some(release.map(|release| (*leg, CallEvent::Released(release)))),
            Pending => None,
        });
        let result = match (&ended, &mut self.work) {
            (None, Some(work)) => ready!(work.as_mut().poll(context)),
            _ => Ok(()),
        };
        self.work = None;
        [&self.incoming, &self.outgoing]
            .into_iter()
            .for_each(|call| call.mailbox().forget_watcher(context.waker()));
        match (ended, result) {
            (Some(Some(release)), _) => return Ready(Some(release)),
            (Some(None), _) | (_, Err(Error::Stopped)) => self.stage = Stage::Over,
            (_, Err(error)) => {
                let ended = self.outgoing.record().release.or(self.incoming.record().release);
                // The application gets to see the end of the outgoing call, and may try another.
                self.outgoing.release(ended.map_or(error.cause(), |release| release.cause));
                self.work = Some(Box::pin(std::future::pending()));
                return self.poll_work(context);
            }
            (_, Ok(())) if self.stage == Stage::Connecting => {
                self.stage = Stage::Connected;
                if !(self.incoming.is_adopted() && self.outgoing.is_adopted()) {
                    self.outgoing.history.events().for_each(|event| self.act(Direction::Outgoing, event));
                }
            }
            _ => {}
        }
        Ready(None)
    }

    fn release(&mut self, cause: Cause) {
        self.stage = Stage::Over;
        self.incoming.release(cause);
        self.outgoing.release(cause);
    }

    /// Does to one leg what has happened on the other.
    fn act(&mut self, leg: Direction, event: CallEvent) {
        let (from, to) = if leg == Direction::Incoming {
            (&self.incoming, &self.outgoing)
        } else {
            (&self.outgoing, &self.incoming)
        };
        let is_tone = matches!(
            event,
            CallEvent::Alerting | CallEvent::Progress | CallEvent::CutThrough | CallEvent::Answered
        );
        if is_tone
            && (self.plays_ringback || event == CallEvent::Alerting && to.state() >= CallState::CutThrough)
        {
            self.plays_ringback = event == CallEvent::Alerting;
            if self.plays_ringback { drop(to.play(Tone::Ringback)) } else { drop(to.stop_playing()) }
        }
        let request = match event {
            CallEvent::Released(release) => return self.release(release.cause),
            CallEvent::Accepted(charging) => return to.accept(charging),
            CallEvent::Progress => return to.progress(),
            CallEvent::Alerting => return to.alert(),
            CallEvent::CutThrough => return to.cut_through(),
            CallEvent::Answered => return to.answer(),
            CallEvent::Digits(digits) => Request::Digits(digits),
            CallEvent::DigitsEnded => Request::DigitsEnded,
            CallEvent::Supervision(signal) => Request::Supervision(signal),
            CallEvent::Special(special) => match self.usage.after(&special) {
                Some(usage) => {
                    self.work = Some(Box::pin(usage.apply(from.leg().clone(), to.leg().clone())));
                    self.usage = usage;
                    return;
                }
                // A key has passed in the audio already.
                None if special.get::<Key>().is_some() => return,
                None => Request::Special(special),
            },
            CallEvent::Rerouted(_) => return,
        };
        if to.takes(&request)
            && let Err(error @ Error::Overloaded) = to.ask(request)
        {
            tracing::warn!(call = %to.id(), %error, "an event of the other leg could not be passed on");
        }
    }
}

impl fmt::Debug for Bridge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bridge").field("incoming", &self.incoming).field("outgoing", &self.outgoing).finish()
    }
}
