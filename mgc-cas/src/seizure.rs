//! Our own seizure of a circuit, until the far end has acknowledged it. It is the same for CAS and R2.

use mgc_core::machine::{Step, Tag, TimerSlot};
use mgc_core::message::{Audit, Command, DescriptorKind};

use crate::machine::REPORT_MARGIN;
use crate::package::bcas::{self, LineState};
use crate::pool::Line;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Seizure {
    /// The circuit is only reserved, since too little of the address is known.
    NotYet,
    Sent,
    /// The gateway has detected something, and its report is late.
    Overdue,
    Acknowledged,
}

impl Seizure {
    /// Notes the far end's acknowledgement; false if none was awaited.
    pub(crate) fn acknowledge(&mut self, line: &mut Line<'_>) -> bool {
        let is_awaited = matches!(self, Self::Sent | Self::Overdue);
        if is_awaited {
            *self = Self::Acknowledged;
            let far = &mut line.slot().far;
            *far = far.filter(|far| *far == LineState::Answer).or(Some(LineState::SeizeAck));
        }
        is_awaited
    }

    /// No acknowledgement has been reported in time. The address goes out on it, reported or not, and must not ring
    /// anyone twice. So the gateway is asked which events are in force.
    pub(crate) fn audit(line: &mut Line<'_>, tag: Tag) {
        line.core.step(line.port, Step::audit(Audit::of([DescriptorKind::Events])).tagged(tag));
    }

    /// Takes the result of that audit, and says whether the call should move to another circuit. If the events that
    /// were embedded under the acknowledgement are in force, then it has come, and its report is waited for.
    pub(crate) fn has_failed(&mut self, line: &mut Line<'_>, audited: Option<&Command>) -> bool {
        if *self != Self::Sent {
            return false;
        }
        let events = audited.and_then(Command::events).map_or(&[][..], |it| &it.events);
        if events.is_empty() || events.iter().any(|event| event.name == bcas::event::SeizeAck::NAME) {
            return true;
        }
        *self = Self::Overdue;
        line.core.set_timer(line.port, TimerSlot::State, Some(REPORT_MARGIN));
        false
    }
}
