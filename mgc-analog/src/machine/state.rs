//! All that is kept of a line.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use mgc_core::digit_map::Collector;
use mgc_core::machine::{CallKey, Core, PortKey, Time, TimerSlot, Waiter};
use mgc_core::message::{Signal, Timestamp};
use mgc_core::services::Tone;

use super::watches::{EventSet, Watches};
use crate::metering::{Meter, Meters};
use crate::numbering::Numbering;
use crate::{LineConfig, LineState};

/// From the plainest up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Alerting {
    /// `al/ri` or `cg/cw`.
    Plain,
    /// `alert/ri` or `alert/cw`.
    WithPattern,
    /// `andisp/dwa`, with the ordinary pattern.
    WithDataAlone,
    /// `andisp/dwa`
    WithData,
}

#[derive(Default)]
pub(super) struct Charges {
    pub(super) meters: Meters,
    /// What the application has asked of a call before its answer: the last tariff, and the sum of the bursts.
    pub(super) early: Option<Box<(CallKey, Option<Meter>, u16)>>,
    /// The calls that have answer supervision.
    pub(super) supervised: [Option<CallKey>; 2],
    /// How often it may still be sent again, while it is not known to have started.
    pub(super) supervision_tries: u8,
}

impl Charges {
    pub(super) fn is_supervised(&self) -> bool {
        self.supervised != [None; 2]
    }

    /// Gives a call answer supervision, and says whether the line has had none so far.
    pub(super) fn add_supervised(&mut self, call: CallKey) -> bool {
        let is_first = !self.is_supervised();
        self.supervised[usize::from(self.supervised[0].is_some())] = Some(call);
        is_first
    }

    pub(super) fn has_meter(&self) -> bool {
        !self.meters.is_empty()
    }

    pub(super) fn is_starting(&self) -> bool {
        self.meters.is_starting()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.meters.is_empty() && self.early.is_none() && !self.is_supervised()
    }
}

pub(crate) struct Notice {
    pub(super) signal: Signal,
    pub(super) takes: Duration,
    pub(super) kind: NoticeKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NoticeKind {
    Data,
    Splash,
    Pulses,
}

pub(super) struct QueuedNotice {
    pub(super) notice: Notice,
    /// It is told whether the signal was played.
    pub(super) waiter: Waiter<bool>,
    /// While it is being sent: whether the line was off-hook at its start.
    pub(super) sent_off_hook: Option<bool>,
    pub(super) has_started: bool,
}

pub(super) const WAITING_TIMER: TimerSlot = TimerSlot::Second;
pub(super) const NOTICE_TIMER: TimerSlot = TimerSlot::Fourth;

/// Which end of a call a line is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Called,
    /// The call came while the line was thought to be idle, and is still ringing.
    CalledWhileIdle,
    /// The same, but the handset was lifted as the ringing was sent. That answers the call if it is still up.
    CalledAsLifted,
    /// The line has placed the call, and may dial more of its number.
    StillDialling,
    Caller,
    /// The application has answered the line's call.
    AnsweredCaller,
}

/// A time without the alignment that would make every line larger.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed)]
pub(super) struct Deadline(pub(super) Time);

/// One call of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Leg {
    pub(super) call: CallKey,
    pub(super) role: Role,
    /// The other party controls the release.
    pub(super) is_held_by_far_end: bool,
    /// The line has put it on hold.
    pub(super) is_on_hold: bool,
    /// How the line is being told of it, and when that ends. `None` once the line has answered.
    pub(super) alerting: Option<(Alerting, Deadline)>,
}

impl Leg {
    pub(super) fn new(call: CallKey, role: Role) -> Self {
        Self { call, role, is_held_by_far_end: false, is_on_hold: false, alerting: None }
    }

    /// Whether the line has dialled it.
    pub(super) fn is_placed(self) -> bool {
        !matches!(self.role, Role::Called | Role::CalledWhileIdle | Role::CalledAsLifted)
    }
}

/// What the controller itself has of a number that is being dialled.
pub(super) enum Keys {
    /// The gateway collects the number. These keys follow it, and their reports have overtaken its own.
    Early(String),
    /// Each key is reported. That is so with a second call, since the gateway's collection would stop either every
    /// signal or none, and once the gateway has reported a number that may go on.
    Collected(Collector),
}

impl Keys {
    pub(super) fn collector(&mut self) -> Option<&mut Collector> {
        if let Self::Collected(collector) = self { Some(collector) } else { None }
    }
}

pub(super) enum State {
    Down,
    Idle,
    Ringing(Leg),
    /// It has dial tone, or is part of the way through a number.
    Dialling {
        lifted: Option<Timestamp>,
        keys: Option<Box<Keys>>,
    },
    Talking(Leg),
    /// On-hook in a call whose other party controls the release.
    Suspended(Leg),
    /// Off-hook with no call, and hearing a tone. Dial tone follows if it `redials`.
    Clearing {
        redials: bool,
    },
    Disconnecting,
    LockedOut,
}

impl State {
    pub(super) fn summary(&self) -> LineState {
        match self {
            Self::Down => LineState::OutOfService,
            Self::Idle => LineState::Idle,
            Self::Ringing(_) => LineState::Ringing,
            Self::Dialling { .. } => LineState::Dialling,
            Self::Talking(_) | Self::Suspended(_) => LineState::InCall,
            Self::Clearing { .. } | Self::Disconnecting => LineState::Clearing,
            Self::LockedOut => LineState::LockedOut,
        }
    }
}

/// How the two calls of a line stand to each other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Pairing {
    /// One has come while the line was in the other.
    #[default]
    Waiting,
    /// The line has put one on hold to place the other.
    Enquiry,
    /// The same, and its gateway cannot mix them.
    Apart,
    ThreeWay,
}

/// What few lines have at any moment.
#[derive(Default)]
pub(super) struct Extras {
    /// A call that waits, or is on hold.
    pub(super) second_call: Option<Leg>,
    pub(super) pairing: Pairing,
    pub(super) charges: Charges,
    pub(super) notices: VecDeque<QueuedNotice>,
}

pub(super) struct Line {
    pub(super) state: State,
    pub(super) extras: Option<Box<Extras>>,
    /// What it was last watched for.
    pub(super) events: Option<EventSet>,
}

/// What the lines of a group share.
pub(super) struct Shared {
    pub(super) config: LineConfig,
    pub(super) numbering: Option<Numbering>,
    pub(super) watches: Watches,
    /// When a line was last set up.
    pub(super) set_up_at: Time,
    /// The gateway has reported an off-hook without `init=on`. Some put that on every one.
    pub(super) means_init: bool,
    /// For the lines at these places, in place of the ordinary one.
    pub(super) dial_tones: HashMap<usize, Tone>,
    pub(super) refused_tones: Vec<Tone>,
}

/// One line, with all that it can act on.
pub(super) struct LineRef<'a> {
    pub(super) core: &'a mut Core,
    pub(super) shared: &'a mut Shared,
    pub(super) line: &'a mut Line,
    pub(super) port: PortKey,
    pub(super) index: usize,
    /// The application keeps new calls off it.
    pub(super) is_blocked: bool,
}

impl Line {
    pub(super) fn leg(&self) -> Option<Leg> {
        match self.state {
            State::Ringing(leg) | State::Talking(leg) | State::Suspended(leg) => Some(leg),
            _ => None,
        }
    }

    pub(super) fn second_call(&self) -> Option<Leg> {
        self.extras.as_ref()?.second_call
    }

    pub(super) fn pairing(&self) -> Pairing {
        self.extras.as_ref().map_or(Pairing::Waiting, |extras| extras.pairing)
    }

    pub(super) fn extras(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    pub(super) fn is_off_hook(&self) -> bool {
        !matches!(self.state, State::Down | State::Idle | State::Ringing(_) | State::Suspended(_))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_idle_line_takes_at_most_40_bytes() {
        assert!(size_of::<super::Line>() <= 40, "{}", size_of::<super::Line>());
    }
}
