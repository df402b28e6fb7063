//! All of a gateway's timers, in one ordered map. A timer that is stopped is removed, so none fires stale.

use std::collections::BTreeMap;
use std::time::Duration;

use super::cache::Key;
use super::{Gateway, Index, Wire};
use crate::r2::End;

/// No chain of timers can keep the clock from moving.
const SHORTEST: Duration = Duration::from_millis(1);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TimerId(Duration, u64);

impl TimerId {
    pub(super) fn deadline(self) -> Duration {
        self.0
    }
}

/// A termination runs at most one timer of each name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Slot {
    /// Belongs to this requested event, and stops when the Events descriptor is replaced.
    Event(&'static str),
    /// The next digit from the phone or exchange.
    Dial,
    /// The next key from the party on a circuit.
    Key,
    /// The gateway's patience for a line signal.
    Supervision,
    /// The gateway times a pulse from the far end.
    Pulse,
    /// The exchange times a pulse from the gateway, or waits for its acknowledgement.
    Listen,
    /// The next step of the exchange's script, or the end of its metering pulse.
    Script,
    /// The exchange answers, or yields to glare.
    Answer,
    /// The exchange goes idle.
    Clear,
    /// The patience of an R2 register.
    Compelled(End),
    /// The next moment of a pulsed backward signal.
    PulsedSignal(End),
    /// The timers of `icascgen`.
    Generic(u8),
    /// The next look at the speech path of end-to-end register signalling.
    Through,
    /// The delay of a ServiceChange.
    Service,
    /// The pause before another attempt to register.
    Register,
}

pub(super) enum Timer {
    Termination(Index, Slot, fn(&mut Gateway, Index)),
    Signal(Index),
    /// Something on a circuit reaches the gateway.
    Wire(Index, Wire),
    /// The same for the exchange.
    Exchange(Index, Wire),
    Retransmit(u32),
    Execute(Key),
    Segments(Key),
}

#[derive(Default)]
pub(super) struct Timers {
    running: BTreeMap<TimerId, Timer>,
    started: u64,
}

impl Timers {
    pub(super) fn start(&mut self, now: Duration, after: Duration, timer: Timer) -> TimerId {
        self.started += 1;
        let id = TimerId(now.saturating_add(after.max(SHORTEST)), self.started);
        self.running.insert(id, timer);
        id
    }

    pub(super) fn stop(&mut self, id: TimerId) {
        self.running.remove(&id);
    }

    pub(super) fn retain(&mut self, keep: impl Fn(&Timer) -> bool) {
        self.running.retain(|_, timer| keep(timer));
    }

    pub(super) fn deadline(&self) -> Option<Duration> {
        self.running.first_key_value().map(|(id, _)| id.0)
    }

    pub(super) fn pop_due(&mut self, now: Duration) -> Option<(TimerId, Timer)> {
        self.running.first_entry().filter(|entry| entry.key().0 <= now).map(|entry| entry.remove_entry())
    }
}

impl Gateway {
    /// Starts a termination's timer, in place of any that runs in that slot.
    pub(crate) fn start_timer(
        &mut self,
        index: Index,
        slot: Slot,
        after: Duration,
        action: fn(&mut Self, Index),
    ) {
        self.stop_timers(index, |other| other == slot);
        let id = self.timers.start(self.now, after, Timer::Termination(index, slot, action));
        self[index].timers.push((slot, id));
    }

    pub(crate) fn stop_timers(&mut self, index: Index, which: impl Fn(Slot) -> bool) {
        for (_, id) in self.store.get_mut(index).timers.extract_if(.., |(slot, _)| which(*slot)) {
            self.timers.stop(id);
        }
    }
}
