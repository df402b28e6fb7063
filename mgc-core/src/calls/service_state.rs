//! What is kept for a call that uses any service. Most use none.

use std::collections::VecDeque;

use mgc_codec::digit_map::{Collector, DigitMap};
use mgc_codec::message::{Parameter, RequestedEvent};
use mgc_codec::package::tdmc;
use uuid::Uuid;

use crate::contexts::RtpKey;
use crate::model::{CallKey, Collected, Error, Played, Sound, Time, Waiter};

/// What the application has set on a call's line or circuit.
#[derive(Clone, Default)]
pub(crate) struct Own {
    pub(crate) events: Vec<RequestedEvent>,
    pub(super) properties: Vec<Parameter>,
    pub(crate) is_muted: bool,
    pub(crate) reports_keys: bool,
}

impl Own {
    pub(crate) fn set(&mut self, properties: Vec<Parameter>) {
        self.properties.retain(|old| properties.iter().all(|new| new.name != old.name));
        self.properties.extend(properties);
    }

    pub(super) fn has_echo_off(&self) -> bool {
        tdmc::property::EchoCancellation::read(&self.properties) == Ok(Some(false))
    }
}

/// How far the first of the sounds has come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Due,
    Sent,
    Started,
}

pub(super) struct Playing {
    pub(super) sounds: VecDeque<Sound>,
    pub(super) stage: Stage,
    /// The result, if all goes well.
    pub(super) played: Played,
    /// More keys may be put behind these.
    pub(super) is_keys: bool,
    /// When the controller stops the first.
    pub(super) ends: Option<Time>,
    pub(super) waiters: Vec<Waiter<Played>>,
}

impl Playing {
    pub(super) fn awaits_report(&self) -> bool {
        self.sounds.front().is_some_and(Sound::ends_by_itself)
    }

    pub(super) fn end(self, result: Result<Played, Error>) {
        self.waiters.into_iter().for_each(|waiter| waiter.send(result.clone()));
    }
}

pub(super) struct Collecting {
    pub(super) map: DigitMap,
    pub(super) collector: Collector,
    /// For a gateway that reports no single keys.
    pub(super) by_gateway: RequestedEvent,
    pub(super) has_letters: bool,
    pub(super) waiter: Waiter<Collected>,
}

/// The events of a call's RTP termination.
#[derive(Default)]
pub(super) struct RtpEvents {
    pub(super) events: Vec<RequestedEvent>,
    pub(super) accepted: Vec<RequestedEvent>,
    /// The termination that has them.
    pub(super) watched: Option<RtpKey>,
    pub(super) changes: Vec<Waiter<()>>,
}

/// What a line has done with the call.
pub(super) enum Arrangement {
    /// The first of these has been moved into the context of the line's other call. The second is its other leg.
    Mixed([CallKey; 2]),
    Transferred,
}

/// The call of another controller that one is connected to.
pub(crate) struct Foreign {
    pub(crate) call: Uuid,
    /// Has that controller disconnect it.
    pub(crate) part: Box<dyn FnOnce() + Send>,
}

#[derive(Default)]
pub(super) struct Services {
    pub(super) own: Own,
    /// What the gateway has last accepted of that.
    pub(super) accepted: Own,
    /// Wait for it to accept the rest.
    pub(super) changes: Vec<Waiter<()>>,
    /// Wait for a change to the TerminationState each.
    pub(super) state_changes: VecDeque<Waiter<()>>,
    pub(super) playing: Option<Playing>,
    pub(super) collecting: Option<Collecting>,
    pub(super) rtp: RtpEvents,
    pub(super) foreign: Option<Foreign>,
    /// Those of the three-way call that it is the host of.
    pub(super) guests: Vec<CallKey>,
    pub(super) arrangement: Option<Arrangement>,
    /// The other call of the line that has transferred both, and the party that hears this one's tones.
    pub(super) linked: Option<(CallKey, Option<CallKey>)>,
    /// Wait for its RTP termination to be gone.
    pub(super) partings: Vec<Waiter<()>>,
}

impl Services {
    pub(super) fn fail_sounds(&mut self, error: &Error) {
        self.playing.take().into_iter().for_each(|playing| playing.end(Err(error.clone())));
        self.collecting.take().into_iter().for_each(|collecting| collecting.waiter.send(Err(error.clone())));
    }

    /// Its call has ended.
    pub(super) fn end(&mut self) {
        let waiters = self.changes.drain(..).chain(self.rtp.changes.drain(..)).chain(self.partings.drain(..));
        waiters.for_each(|waiter| waiter.send(Err(Error::CALL_ENDED)));
    }
}
