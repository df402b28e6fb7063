//! What only a call on a line has, and what the application can learn of a line.

use mgc_core::message::TerminationId;
use mgc_core::{Detail, Number, stored_as};
use serde::{Deserialize, Serialize};

use crate::package::alert::Pattern;

/// Distinctive ringing: one of the gateway's cadences, as a [detail](mgc_core::Address::with_detail) of the
/// address that is dialled. It also picks the call waiting tone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RingPattern(pub(crate) Pattern);

impl RingPattern {
    /// `None` unless `number` is from 1 to 256. Ordinary ringing is 1.
    pub fn new(number: u32) -> Option<Self> {
        Pattern::new(number).map(Self)
    }

    /// Its number.
    pub fn get(self) -> u32 {
        self.0.get()
    }
}

impl Detail for RingPattern {
    stored_as!("ring_pattern");
}

/// The line has put the call on hold, or with `false` has come back to it. It comes as a
/// [`CallEvent::Special`](mgc_core::CallEvent::Special). The other party hears silence meanwhile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OnHold(pub bool);

impl Detail for OnHold {
    stored_as!("on_hold");
}

/// One line at one moment.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LineStatus {
    /// Its id.
    pub termination: TerminationId,
    /// Its number, if the group has numbers.
    pub number: Option<Number>,
    /// What it is doing.
    pub state: LineState,
    /// The [id](mgc_core::Call::id) of the call whose audio it carries.
    pub call: Option<mgc_core::Uuid>,
    /// Whether the application has [blocked](crate::Lines::block) it. It is serialised only if true.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub blocked: bool,
    /// Whether it has a second call, which waits or is on hold.
    pub has_second_call: bool,
}

/// What a line is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LineState {
    /// It or its gateway cannot be used.
    OutOfService,
    /// On-hook.
    Idle,
    /// It is being rung.
    Ringing,
    /// It has dial tone, or is part of the way through a number.
    Dialling,
    /// It is in a call that it has placed or answered.
    InCall,
    /// Its call is over, and it hears a tone.
    Clearing,
    /// It has been left off-hook, and gets nothing until it hangs up.
    LockedOut,
}
