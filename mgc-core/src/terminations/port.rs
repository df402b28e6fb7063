//! What is kept for one line or circuit.

use mgc_codec::message::{ErrorDescriptor, TerminationId};
use thin_vec::ThinVec;

use super::gates::Gate;
use super::input::TimerSlot;
use super::signals::Slots;
use super::wanted::{Sent, Wanted};
use super::watch::Watch;
use crate::dialect::{Class, Forms};
use crate::model::{GatewayKey, GroupKey, Kind, Service, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Timer {
    Machine(TimerSlot),
    /// The delay of a ServiceChange.
    Service,
    /// Its commands keep failing, so it is left alone.
    Fault,
    /// A step that must not be cut short is playing.
    Pause,
    /// The end of its [`Wait`].
    Wait,
    /// The Duration of the held signal in this slot, which the gateway was not told.
    Signal(u8),
}

/// What its machine was last told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Readiness {
    Down,
    /// It is up, and its state is not known yet.
    Unsettled,
    Up,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Priority {
    /// Setting up a termination that is idle.
    Bulk,
    Urgent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Turn {
    Idle,
    Queued(Priority),
    /// A transaction is outstanding, and there is never more than one (H.248.1 9.1).
    Busy,
}

/// Why its changes are kept back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wait {
    No,
    /// They are to wait for an Add, from the end of this turn.
    AboutToDefer,
    /// They wait for an Add, or for any other change.
    Deferred,
    /// Its last command has failed.
    BackingOff,
}

/// How far the furthest of its calls has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Use {
    Free,
    SettingUp,
    Established,
}

/// What is kept from a command that fails until one succeeds.
#[derive(Debug, Default)]
pub(super) struct Trouble {
    /// Refusals in a row that were given to the machine, and passing ones.
    pub(super) failures: u8,
    pub(super) waits: u8,
    /// Forms that its commands go without, to see whether one of them is at fault.
    pub(super) avoided: Forms,
    /// Its last command has failed with no doubtful form but the spelling of an empty Signals descriptor.
    pub(super) was_spelling: bool,
    /// The events and the length of the block that it was sent with those forms.
    pub(super) sample: (Option<Watch>, u8),
    /// Each of its commands does one thing only.
    pub(super) goes_apart: bool,
    /// A command that the gateway has ignored, until an audit shows whether it has run. With the refusal that it counts
    /// as, if it cannot be made plainer.
    pub(super) unsure: Option<(Sent, Option<ErrorDescriptor>)>,
    /// The signals that the last command with no reply may have started.
    pub(super) unanswered: Slots,
    pub(super) last_error: Option<ErrorDescriptor>,
}

pub(super) struct Port {
    pub(super) id: TerminationId,
    pub(super) gateway: GatewayKey,
    pub(super) group: GroupKey,
    pub(super) wanted: Wanted,
    /// That of [`TimerSlot::State`], which most states have.
    pub(super) state_timer: Option<Time>,
    pub(super) timers: ThinVec<(Timer, Time)>,
    pub(super) trouble: Option<Box<Trouble>>,
    pub(super) kind: Kind,
    pub(super) service: Service,
    pub(super) readiness: Readiness,
    pub(super) gate: Gate,
    pub(super) turn: Turn,
    pub(super) wait: Wait,
    pub(super) usage: Use,
}

impl Port {
    pub(super) fn class(&self) -> Class {
        self.kind.into()
    }

    pub(super) fn trouble(&mut self) -> &mut Trouble {
        self.trouble.get_or_insert_default()
    }

    pub(super) fn avoided(&self) -> Forms {
        self.trouble.as_ref().map_or(Forms::NONE, |trouble| trouble.avoided)
    }
}
