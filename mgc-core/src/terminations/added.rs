//! What a call adds to the descriptors that its termination's machine wants: events, properties, and a mute.

use mgc_codec::message::{Parameter, RequestedEvent};
use mgc_codec::package::ctyp;

use crate::dialect::{Form, Forms};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Additions {
    /// They are asked for only beside a watch [for a call](super::Watch::for_call).
    pub(crate) events: Vec<RequestedEvent>,
    /// One more, for a gateway that reports no single keys.
    pub(crate) without_keys: Option<RequestedEvent>,
    /// Of LocalControl.
    pub(crate) properties: Vec<Parameter>,
    pub(crate) is_muted: bool,
}

/// The descriptors whose additions the gateway has yet to accept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Unproven {
    pub(super) events: bool,
    pub(super) control: bool,
    /// Counts the changes.
    pub(super) version: u8,
}

impl Unproven {
    pub(super) fn is_any(self) -> bool {
        self.events || self.control
    }
}

#[derive(Debug, Default)]
pub(super) struct Added {
    pub(super) additions: Additions,
    pub(super) unproven: Unproven,
}

impl Added {
    /// What a command with these descriptors puts to the test.
    pub(super) fn tried_by(&self, has_events: bool, has_control: bool, lacking: Forms) -> Unproven {
        let own = self.unproven;
        let collects = lacking.has(Form::Keys) && self.additions.without_keys.is_some();
        Unproven {
            events: (own.events || collects) && has_events,
            control: own.control && has_control,
            ..own
        }
    }
}

/// The events to ask for beside those of a watch.
pub(super) fn added_events(added: Option<&Added>, data_tones: bool, lacking: Forms) -> Vec<RequestedEvent> {
    let mut events = Vec::new();
    events.extend(data_tones.then(|| ctyp::event::Detected::new().build().keep_active()));
    if let Some(Added { additions, .. }) = added {
        let substitute = additions.without_keys.iter().filter(|_| lacking.has(Form::Keys));
        events.extend(additions.events.iter().chain(substitute).cloned());
    }
    events
}
