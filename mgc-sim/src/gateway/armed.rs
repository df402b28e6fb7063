//! An Events descriptor that has been checked, with what it embeds.

use std::sync::Arc;

use mgc_core::digit_map::DigitMap;
use mgc_core::message::{Events, RequestId, RequestedEvent};

use super::r2::annex_a::sequence::Sequence;
use super::r2::annex_b::event_map::EventMap;
use super::schema::{Event, Package};
use super::signals::{Track, describe_tracks};

/// What a requested register event was compiled to.
pub(crate) enum Program {
    Sequence(Sequence),
    /// `None` reports each signal by itself.
    EventMap(Option<EventMap>),
}

/// A checked Events descriptor that is not empty.
pub(super) struct Armed {
    pub(super) id: RequestId,
    pub(super) events: Vec<ArmedEvent>,
}

pub(crate) struct ArmedEvent {
    /// The package that the event was named under, and is reported under.
    pub(crate) package: &'static Package,
    pub(crate) item: &'static Event,
    /// Without what it embeds.
    pub(crate) request: RequestedEvent,
    pub(super) map: Option<DigitMap>,
    pub(super) program: Option<Program>,
    pub(super) then_play: Option<Vec<Arc<Track>>>,
    pub(super) then_detect: Option<Option<Arc<Armed>>>,
}

impl Armed {
    pub(super) fn describe(armed: Option<&Self>) -> Events {
        let Some(armed) = armed else { return Events::default() };
        armed.events.iter().fold(Events::new(armed.id), |events, event| events.with(event.describe()))
    }
}

impl ArmedEvent {
    pub(super) fn describe(&self) -> RequestedEvent {
        let mut event = self.request.clone();
        if let Some(tracks) = &self.then_play {
            event = event.then_play(describe_tracks(tracks.iter().map(|track| (&**track, 0))));
        }
        if let Some(armed) = &self.then_detect {
            event = event.then_detect(Armed::describe(armed.as_deref()));
        }
        event
    }
}
