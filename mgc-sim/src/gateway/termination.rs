//! One termination: what it is, and what the controller has set on it.

use std::sync::Arc;
use std::time::Duration;

use mgc_core::digit_map::DigitMap;
use mgc_core::message::{ContextId, Name, ParameterValue, ServiceState, TerminationId};

use super::armed::{Armed, ArmedEvent};
use super::digits::Collection;
use super::party::PartyRecord;
use super::r2::R2;
use super::rtp::Rtp;
use super::schema::{Class, Property};
use super::signals::Playing;
use super::stream::Control;
use super::timers::{Slot, TimerId};
use super::{Line, Trunk};

pub(crate) enum Kind {
    Root,
    Line(Box<Line>),
    Trunk(Box<Trunk>),
    Rtp(Rtp),
}

pub(super) type Setting = (&'static Property, ParameterValue);

/// The times behind the statistics.
#[derive(Clone, Copy, Default)]
pub(crate) struct Usage {
    as_of: Duration,
    pub(crate) in_context: Duration,
    pub(crate) sending: Duration,
    pub(crate) receiving: Duration,
}

pub(crate) struct Termination {
    pub(crate) id: TerminationId,
    pub(crate) kind: Kind,
    pub(crate) party: PartyRecord,
    pub(crate) context: ContextId,
    pub(super) service: ServiceState,
    /// A graceful ServiceChange takes it out of service when its calls have ended.
    pub(super) draining: bool,
    pub(super) control: Control,
    pub(super) settings: Vec<Setting>,
    pub(super) digit_maps: Vec<(Name, DigitMap)>,
    pub(super) events: Option<Arc<Armed>>,
    pub(super) collection: Option<Box<Collection>>,
    pub(super) playing: Vec<Playing>,
    pub(super) timers: Vec<(Slot, TimerId)>,
    pub(super) usage: Usage,
}

impl Termination {
    pub(super) fn new(id: TerminationId, kind: Kind) -> Self {
        Self {
            id,
            kind,
            party: PartyRecord::default(),
            context: ContextId::NULL,
            service: ServiceState::InService,
            draining: false,
            control: Control::default(),
            settings: Vec::new(),
            digit_maps: Vec::new(),
            events: None,
            collection: None,
            playing: Vec::new(),
            timers: Vec::new(),
            usage: Usage::default(),
        }
    }

    pub(crate) fn class(&self) -> Class {
        match &self.kind {
            Kind::Root => Class::Root,
            Kind::Line(_) => Class::Line,
            Kind::Trunk(_) if self.r2().is_some() => Class::R2,
            Kind::Trunk(trunk) if trunk.kind.is_bearer => Class::Bearer,
            Kind::Trunk(_) => Class::Trunk,
            Kind::Rtp(_) => Class::Rtp,
        }
    }

    pub(crate) fn is_off_hook(&self) -> bool {
        matches!(&self.kind, Kind::Line(line) if line.off_hook)
    }

    pub(crate) fn line(&self) -> Option<&Line> {
        if let Kind::Line(line) = &self.kind { Some(line) } else { None }
    }

    pub(super) fn line_mut(&mut self) -> Option<&mut Line> {
        if let Kind::Line(line) = &mut self.kind { Some(line) } else { None }
    }

    pub(crate) fn trunk(&self) -> Option<&Trunk> {
        if let Kind::Trunk(trunk) = &self.kind { Some(trunk) } else { None }
    }

    pub(crate) fn r2(&self) -> Option<&R2> {
        self.trunk()?.r2.as_deref()
    }

    pub(crate) fn rtp(&self) -> Option<&Rtp> {
        if let Kind::Rtp(rtp) = &self.kind { Some(rtp) } else { None }
    }

    /// The event of this name, if the Events descriptor in force asks for it.
    pub(crate) fn armed(&self, name: &str) -> Option<&ArmedEvent> {
        self.events.as_ref()?.events.iter().find(|event| event.item.name == name)
    }

    /// What the controller has set a property to.
    pub(crate) fn setting(&self, name: &str) -> Option<&ParameterValue> {
        self.settings.iter().find(|(property, _)| property.name == name).map(|(_, value)| value)
    }

    /// The same, for a property that counts milliseconds.
    pub(crate) fn milliseconds(&self, name: &str) -> Option<Duration> {
        self.setting(name)?.single()?.to_integer().map(Duration::from_millis)
    }

    pub(super) fn digit_map(&self, name: &Name) -> Option<&DigitMap> {
        self.digit_maps.iter().find(|(other, _)| other == name).map(|(_, map)| map)
    }

    pub(crate) fn usage(&self, now: Duration) -> Usage {
        let Usage { as_of, in_context, sending, receiving } = self.usage;
        let elapsed = |counts: bool| {
            if counts && self.context.is_specific() { now.saturating_sub(as_of) } else { Duration::ZERO }
        };
        let has_destination = self.rtp().is_none_or(|rtp| rtp.destination().is_some());
        Usage {
            as_of: now,
            in_context: in_context + elapsed(true),
            sending: sending + elapsed(self.control.sends() && has_destination),
            receiving: receiving + elapsed(self.control.receives() && has_destination),
        }
    }
}
