//! The gateway's end of a robbed-bit circuit: line signals, pulses and glare (H.248.25 clauses 6 and 8).

use std::time::Duration;

use super::{LONGEST_PULSE, Pulse, SHORTEST_PULSE, WINK, Wire};
use crate::config::Start;
use crate::gateway::{Gateway, Index, Slot};
use crate::names::{bcas, rbs};
use crate::perception::LineState;

/// How long the gateway waits for a wink before it reports `LTO`.
const WINK_TIMEOUT: Duration = Duration::from_secs(5);
/// How long a controlling gateway waits for the far end to yield (6.5.1).
const GLARE_TIMEOUT: Duration = Duration::from_secs(4);

/// A pulse from the far end that has begun and not ended.
#[derive(Clone, Copy)]
pub(super) enum Incoming {
    Valid {
        off_hook: bool,
    },
    /// It will go on for `excess` after `maxpsdet`.
    Overlong {
        off_hook: bool,
        excess: Duration,
    },
    /// It has outlasted `maxpsdet`, and was taken for a steady signal.
    Steady {
        before: LineState,
    },
}

/// Sending.
impl Gateway {
    pub(crate) fn send_line_signal(&mut self, index: Index, signal: LineState) {
        if self[index].r2().is_some() {
            return self.send_basic_signal(index, signal);
        }
        let Some(trunk) = self.change_trunk(index) else { return };
        // The controller's seizure has crossed the report of the far end's, and is left undone (6.5.1).
        if signal == LineState::Seize && (trunk.is_calling() || trunk.seized) {
            return;
        }
        trunk.near = signal;
        match signal {
            LineState::Seize => {
                (trunk.seized, trunk.acknowledged) = (true, false);
                if trunk.awaits_wink() {
                    self.start_timer(index, Slot::Supervision, WINK_TIMEOUT, |gateway, index| {
                        gateway.detect_line_failure(index, "LTO")
                    });
                }
            }
            LineState::SeizeAck => {
                return self.transmit(index, Wire::Pulse(Pulse { off_hook: true, length: WINK }));
            }
            LineState::Answer => {}
            LineState::Idle => {
                trunk.seized = false;
                trunk.pulse.take_if(|pulse| matches!(pulse, Incoming::Valid { off_hook: true }));
                // After its wink the far end was on-hook all along, so there is nothing to detect.
                if trunk.far == LineState::SeizeAck {
                    trunk.far = LineState::Idle;
                }
                if std::mem::take(&mut trunk.contested) {
                    self.detect(index, bcas::SEIZE, Vec::new());
                }
                self.stop_timers(index, |slot| slot == Slot::Supervision);
            }
        }
        self.transmit(index, Wire::Line(signal));
    }

    /// A pulse towards the state that the line is in already changes nothing on it.
    pub(crate) fn send_pulse(&mut self, index: Index, pulse: Pulse) {
        if self[index].trunk().is_some_and(|trunk| trunk.near.is_off_hook() != pulse.off_hook) {
            self.transmit(index, Wire::Pulse(pulse));
        }
    }

    /// On an immediate-start trunk the gateway itself answers a request for `bcas/sza` (6.2.2).
    pub(crate) fn start_immediately(&mut self, index: Index) {
        let Some(trunk) = self.change_trunk(index) else { return };
        if trunk.kind.start == Start::Immediate && !trunk.far.is_off_hook() {
            if trunk.seized {
                trunk.far = LineState::SeizeAck;
            }
            self.detect_state(index, bcas::SEIZE_ACK, Vec::new());
        }
    }

    /// A pulse of a valid length has ended.
    fn detect_valid_pulse(&mut self, index: Index, off_hook: bool) {
        self.stop_timers(index, |slot| slot == Slot::Event(rbs::pulse_item(off_hook)));
        self.detect(index, rbs::pulse_item(off_hook), Vec::new());
    }
}

/// Detecting.
impl Gateway {
    pub(super) fn detect_line_signal(&mut self, index: Index, state: LineState) {
        // What began like a wink and stays off-hook is no wink.
        if let Some(trunk) = self.change_trunk(index).filter(|_| state == LineState::Seize) {
            trunk.pulse.take_if(|pulse| matches!(pulse, Incoming::Valid { off_hook: true }));
        }
        self.end_pulse(index);
        let Some(trunk) = self.change_trunk(index).filter(|trunk| trunk.far != state) else { return };
        match state {
            LineState::Seize if trunk.seized && trunk.kind.controls_glare => {
                (trunk.far, trunk.contested) = (state, true);
                self.start_timer(index, Slot::Supervision, GLARE_TIMEOUT, Self::accept_seizure);
            }
            LineState::Seize => self.accept_seizure(index),
            LineState::Answer => {
                (trunk.far, trunk.contested) = (state, false);
                self.stop_timers(index, |slot| slot == Slot::Supervision);
                self.detect(index, bcas::ANSWER, Vec::new());
            }
            // The far end yields, and its going on-hook is the signal to start dialling (6.5.1).
            LineState::Idle if trunk.contested => self.detect_acknowledgement(index),
            LineState::Idle if trunk.far.is_off_hook() => {
                trunk.far = state;
                self.stop_timers(index, |slot| slot == Slot::Event(bcas::IDLE));
                self.detect(index, bcas::IDLE, Vec::new());
            }
            LineState::Idle | LineState::SeizeAck => {}
        }
    }

    /// In glare the gateway gives up its own seizure, but stays off-hook until it winks: only
    /// then is it ready for digits. Immediate start has no wink to wait for.
    fn accept_seizure(&mut self, index: Index) {
        let Some(trunk) = self.change_trunk(index) else { return };
        let withdraws = trunk.seized && trunk.kind.start == Start::Immediate && trunk.wired.is_some();
        (trunk.far, trunk.seized, trunk.contested) = (LineState::Seize, false, false);
        self.stop_timers(index, |slot| slot == Slot::Supervision);
        self.detect(index, bcas::SEIZE, Vec::new());
        if withdraws {
            self.transmit(index, Wire::Line(LineState::Idle));
        }
        let needs_wink = self[index].trunk().is_some_and(|trunk| trunk.kind.start != Start::Immediate);
        if needs_wink && self.config.winks_by_itself {
            self.send_line_signal(index, LineState::SeizeAck);
        }
    }

    fn detect_acknowledgement(&mut self, index: Index) {
        let Some(trunk) = self.change_trunk(index) else { return };
        (trunk.far, trunk.acknowledged, trunk.contested) = (LineState::SeizeAck, true, false);
        self.stop_timers(index, |slot| slot == Slot::Supervision);
        self.detect(index, bcas::SEIZE_ACK, Vec::new());
    }

    pub(super) fn detect_pulse(&mut self, index: Index, Pulse { off_hook, length }: Pulse) {
        self.end_pulse(index);
        let shortest = self[index].milliseconds(rbs::SHORTEST).unwrap_or(SHORTEST_PULSE);
        let longest = self[index].milliseconds(rbs::LONGEST).unwrap_or(LONGEST_PULSE);
        let Some(trunk) = self.change_trunk(index) else { return };
        let any_length =
            off_hook && (trunk.contested || (trunk.awaits_wink() && trunk.kind.start == Start::DelayDial));
        if any_length || (trunk.far.is_off_hook() != off_hook && (shortest..=longest).contains(&length)) {
            trunk.pulse = Some(Incoming::Valid { off_hook });
            self.start_timer(index, Slot::Pulse, length, Self::end_pulse);
        } else if trunk.far.is_off_hook() != off_hook && length > longest {
            trunk.pulse = Some(Incoming::Overlong { off_hook, excess: length - longest });
            self.start_timer(index, Slot::Pulse, longest, Self::take_pulse_for_steady);
        }
    }

    fn take_pulse_for_steady(&mut self, index: Index) {
        let Some(trunk) = self.change_trunk(index) else { return };
        let Some(Incoming::Overlong { off_hook, excess }) = trunk.pulse.take() else { return };
        let (before, state) = match off_hook {
            false => (trunk.far, LineState::Idle),
            true if trunk.seized && !trunk.awaits_wink() => (LineState::Idle, LineState::Answer),
            true => (LineState::Idle, LineState::Seize),
        };
        self.detect_line_signal(index, state);
        if let Some(trunk) = self.change_trunk(index) {
            trunk.pulse = Some(Incoming::Steady { before });
        }
        self.start_timer(index, Slot::Pulse, excess, Self::end_pulse);
    }

    /// The trailing edge. The next signal from the far end brings it forward.
    fn end_pulse(&mut self, index: Index) {
        self.stop_timers(index, |slot| slot == Slot::Pulse);
        let Some(trunk) = self.change_trunk(index) else { return };
        match trunk.pulse.take() {
            Some(Incoming::Valid { off_hook: true }) if trunk.awaits_wink() || trunk.contested => {
                self.detect_acknowledgement(index);
            }
            Some(Incoming::Valid { off_hook }) => self.detect_valid_pulse(index, off_hook),
            Some(Incoming::Steady { before }) => self.detect_line_signal(index, before),
            Some(Incoming::Overlong { .. }) | None => {}
        }
    }
}
