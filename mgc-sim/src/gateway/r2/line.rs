//! One end of digital R2 line signalling (Q.421). Four codes carry ten signals, so state decides the meaning.

use std::collections::VecDeque;

use crate::names::bcas;

/// Bits a and b.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Bits {
    /// Idle, clear forward, release guard.
    #[default]
    A1B0,
    /// Seize, forced release.
    A0B0,
    /// Acknowledge, clear back, block.
    A1B1,
    /// Answer.
    A0B1,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LineSignal {
    Seize,
    Acknowledge,
    Answer,
    ClearBack,
    ForcedRelease,
    ClearForward,
    ReleaseGuard,
    Block,
    Unblock,
}

impl LineSignal {
    /// The event and the signal.
    pub(crate) const fn item(self) -> &'static str {
        match self {
            Self::Seize => bcas::SEIZE,
            Self::Acknowledge => bcas::SEIZE_ACK,
            Self::Answer => bcas::ANSWER,
            Self::ClearBack => "icas/cb",
            Self::ForcedRelease => "simr2/frel",
            Self::ClearForward => "icas/cf",
            Self::ReleaseGuard => "icas/rlg",
            Self::Block => "casblk/blk",
            Self::Unblock => "casblk/ublk",
        }
    }
}

/// Bits that mean nothing in the state of the line.
pub(super) struct Unexpected;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum State {
    /// No call. Either end may be blocking.
    #[default]
    Idle,
    // This end calls.
    Seizing,
    /// It has been told to clear, and waits for the acknowledgement first, which would look like blocking.
    Abandoning,
    Acknowledged,
    Answered,
    ClearedBack,
    /// It has cleared forward, and waits for the release guard.
    Releasing,
    DoubleSeizure,
    // The other end calls.
    Seized,
    Proceeding,
    Speaking,
    /// This end has cleared back.
    Suspended,
    /// The other end has cleared forward, and waits for the release guard.
    Released,
}

#[derive(Default)]
pub(crate) struct Line {
    pub(super) state: State,
    sent: Bits,
    received: Bits,
    /// This end blocks, or will when the call is over.
    blocks: bool,
    /// The acknowledgement is no longer waited for.
    is_overdue: bool,
    /// At most two, and taken after each input.
    changes: VecDeque<Bits>,
}

impl Line {
    pub(crate) fn is_idle(&self) -> bool {
        self.sent == Bits::A1B0 && self.received == Bits::A1B0
    }

    /// Whether the other end blocks.
    pub(crate) fn is_blocked(&self) -> bool {
        self.state == State::Idle && self.received == Bits::A1B1
    }

    pub(crate) fn is_blocking(&self) -> bool {
        self.state == State::Idle && self.sent == Bits::A1B1
    }

    pub(super) fn is_outgoing(&self) -> bool {
        matches!(self.state, State::Seizing | State::Acknowledged | State::Answered | State::ClearedBack)
    }

    pub(super) fn is_incoming(&self) -> bool {
        matches!(self.state, State::Seized | State::Proceeding | State::Speaking | State::Suspended)
    }

    /// Whether this is what the other end is saying now.
    pub(crate) fn holds(&self, signal: LineSignal) -> bool {
        let is_double = self.state == State::DoubleSeizure;
        let is_free = (self.state == State::Idle || is_double) && self.received == Bits::A1B0;
        match signal {
            LineSignal::Seize => self.is_incoming() || (is_double && !is_free),
            LineSignal::Acknowledge => self.state == State::Acknowledged,
            LineSignal::Answer => self.state == State::Answered,
            LineSignal::ClearBack => self.state == State::ClearedBack,
            LineSignal::ForcedRelease => self.state == State::ClearedBack && self.received == Bits::A0B0,
            LineSignal::ClearForward => self.state == State::Released,
            LineSignal::ReleaseGuard | LineSignal::Unblock => is_free,
            LineSignal::Block => self.is_blocked(),
        }
    }

    /// What going idle takes in this state.
    pub(super) fn clearing(&self) -> LineSignal {
        match self.state {
            State::Released => LineSignal::ReleaseGuard,
            _ if self.is_incoming() => LineSignal::ClearBack,
            _ => LineSignal::ClearForward,
        }
    }

    pub(super) fn take_change(&mut self) -> Option<Bits> {
        self.changes.pop_front()
    }

    fn enter(&mut self, state: State, bits: Bits) {
        self.state = state;
        if std::mem::replace(&mut self.sent, bits) != bits {
            self.changes.push_back(bits);
        }
    }

    /// A call ends with idle bits even if blocking follows, or the other end would never see it end.
    fn rest(&mut self) {
        self.enter(State::Idle, Bits::A1B0);
        if self.blocks {
            self.enter(State::Idle, Bits::A1B1);
        }
    }

    fn release(&mut self) {
        if self.received == Bits::A1B0 { self.rest() } else { self.enter(State::Releasing, Bits::A1B0) }
    }

    /// Forgets any call and any blocking.
    pub(super) fn reset(&mut self) {
        self.blocks = false;
        if self.state == State::Idle { self.rest() } else { self.release() }
    }

    /// Stops waiting for the acknowledgement.
    pub(super) fn time_out(&mut self) {
        self.is_overdue = true;
        if self.state == State::Abandoning {
            self.release();
        }
    }

    /// Seizes as if the other end's seizure had not arrived yet. Returns whether there was one to overlook.
    pub(super) fn collide(&mut self) -> bool {
        let collides = self.state == State::Seized;
        if collides {
            self.enter(State::DoubleSeizure, Bits::A0B0);
        }
        collides
    }

    /// Returns whether the state has room for the signal. If not, nothing changes.
    pub(super) fn send(&mut self, signal: LineSignal) -> bool {
        use {LineSignal::*, State::*};
        match (signal, self.state) {
            (Seize, _) if self.is_idle() => {
                self.is_overdue = false;
                self.enter(Seizing, Bits::A0B0);
            }
            (Acknowledge, Seized) => self.enter(Proceeding, Bits::A1B1),
            (Answer, Proceeding | Suspended) => self.enter(Speaking, Bits::A0B1),
            (ClearBack, Speaking) => self.enter(Suspended, Bits::A1B1),
            (ForcedRelease, Proceeding | Speaking | Suspended) => self.enter(Suspended, Bits::A0B0),
            (ClearForward, Seizing) if !self.is_overdue => self.state = Abandoning,
            (ClearForward, Seizing | Acknowledged | Answered | ClearedBack | DoubleSeizure) => self.release(),
            (ReleaseGuard, Released) => self.rest(),
            (Block | Unblock, state) => {
                self.blocks = signal == Block;
                if state == Idle {
                    self.enter(Idle, if self.blocks { Bits::A1B1 } else { Bits::A1B0 });
                }
            }
            _ => return false,
        }
        true
    }

    pub(super) fn receive(&mut self, bits: Bits) -> Result<Option<LineSignal>, Unexpected> {
        use {Bits::*, LineSignal::*, State::*};
        self.received = bits;
        let (state, signal) = match (self.state, bits) {
            // The caller has taken this end's blocking for an acknowledgement.
            (Idle, A0B0) if self.sent == A1B1 => (Proceeding, Seize),
            (Idle | Released, A0B0) if self.sent == A1B0 => (Seized, Seize),
            (Idle, A1B1) => (Idle, Block),
            (Idle, A1B0) => (Idle, Unblock),
            (Seizing, A1B1) => (Acknowledged, Acknowledge),
            (Seizing, A0B0) => (DoubleSeizure, Seize),
            (DoubleSeizure, A1B0) => (DoubleSeizure, ReleaseGuard),
            (Acknowledged | ClearedBack, A0B1) => (Answered, Answer),
            (Answered, A1B1) => (ClearedBack, ClearBack),
            (Acknowledged | Answered | ClearedBack, A0B0) => (ClearedBack, ForcedRelease),
            (Seized | Proceeding | Speaking | Suspended, A1B0) => (Released, ClearForward),
            (Abandoning | Releasing, _) => {
                self.release();
                return Ok((bits == A1B0).then_some(ReleaseGuard));
            }
            _ => return Err(Unexpected),
        };
        self.state = state;
        Ok(Some(signal))
    }
}
