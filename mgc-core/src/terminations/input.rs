//! What the machine that runs a line or circuit is told.

use mgc_codec::message::{Command, ErrorCode, ErrorDescriptor, ObservedEvent, Statistic};

use super::signals::CALL_SLOT;
use super::step::{ADDITIONS, Tag};
use crate::model::{Adoption, CallKey, Cause, Request, Time};

/// One of a termination's timers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TimerSlot {
    /// Guards the present state.
    State,
    /// Free for the machine's use.
    Second,
    /// Free for the machine's use.
    Third,
    /// Free for the machine's use.
    Fourth,
    /// Not a machine's: the sound that its call plays.
    Sound,
    /// Nor this: the keys that its call collects.
    Keys,
}

/// Something that happened on a termination.
#[derive(Debug)]
pub enum Input {
    /// It can be used, and nothing is known of its state. Say `settled` once that is known.
    Up,
    /// In place of `Up`: it has these calls, which an earlier controller has left.
    Adopt(Vec<Adoption>),
    /// It cannot be used. End or move its calls; the engine then forgets all that was wanted of it.
    Down,
    /// Whether it accepts calls has changed.
    Availability,
    /// The gateway reported an event.
    Report(Report),
    /// A timer ran out.
    Timer(TimerSlot),
    /// The application asks something of a call.
    Request(CallKey, Request),
    /// A call was ended by the application or by the engine, and has already left the termination.
    Ended(CallKey, Cause),
    /// A [timed](super::Step::timed) step has left for the gateway, at this time.
    Sent(Time),
    /// It has been found in a context where it should not be. A command that was given up may have run after all.
    Strayed,
    /// The step with this tag was carried out; with the result if it was an audit.
    Done(Tag, Option<Box<Command>>),
    /// The gateway refused a command. Its step, and the held signals that it would have started, are
    /// dropped; its events will be sent again. Repeated refusals take the termination [down](Self::Down).
    Refused(Option<Tag>, ErrorDescriptor),
    /// The gateway has started the held signal in this slot.
    Started(u8),
    /// It has refused to, or is known to lack the signal, which is dropped. If the signal is optional all else goes on;
    /// otherwise [`Refused`](Self::Refused) may follow.
    Unplayed(u8, ErrorCode),
    /// The held signal in this slot has been stopped, for want of KeepActive or of Move, and is dropped since starting it
    /// again would repeat a pulse or a digit.
    Interrupted(u8),
    /// It has been subtracted in place of a Move, which has reset its statistics. These were the last.
    Subtracted(Vec<Statistic>),
    /// The package audit of its group has been answered, so it may need other events.
    Audited,
    /// A command got no reply, and may or may not have run. Its step is not repeated.
    Uncertain(Option<Tag>),
    /// The gateway has refused to [mix](crate::machine::Core::mix) its two calls, which are apart again.
    Unmixed,
}

impl Input {
    /// Whether it follows from what its call has added, and not from what its machine wants.
    pub(crate) fn is_for_call(&self) -> bool {
        match *self {
            Self::Timer(slot) => slot >= TimerSlot::Sound,
            Self::Started(slot) | Self::Unplayed(slot, _) | Self::Interrupted(slot) => slot == CALL_SLOT,
            Self::Done(tag, _) | Self::Refused(Some(tag), _) | Self::Uncertain(Some(tag)) => tag >= ADDITIONS,
            _ => false,
        }
    }
}

/// An observed event, named under the package that defines it.
#[derive(Debug)]
pub struct Report {
    /// The event.
    pub event: ObservedEvent,
    /// It was not asked for by an older descriptor. Digits that are not current are stale.
    pub current: bool,
    /// The embedded events of the present descriptor are now in force.
    pub embedded: bool,
    /// It was asked for by those embedded events.
    pub inner: bool,
    /// It is known to have been detected while the termination was in no context.
    pub outside: bool,
    /// Its place among the descriptors sent; `None` under a request id that was never issued.
    pub(super) rank: Option<u32>,
}
