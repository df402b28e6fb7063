//! The exchange at the far end of an R2 circuit: its line signalling.

use std::time::Duration;

use super::far_register::Role;
use super::line::{Line, State};
use super::{Bits, End, LineSignal, R2};
use crate::behaviour::Behaviour;
use crate::gateway::{Gateway, Index, Slot};
use crate::perception::Perception;
use crate::r2::{Mfc, R2Call, R2Outcome};

/// From a seizure to its acknowledgement. A call that is placed in between makes a double seizure.
const ACKNOWLEDGE: Duration = Duration::from_millis(50);
const ACKNOWLEDGEMENT_TIMEOUT: Duration = Duration::from_secs(8);
/// From a reason to clear to the clearing.
const CLEAR: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(crate) struct Far {
    pub(super) line: Line,
    pub(crate) role: Role,
    /// Of the current or the last call.
    pub(crate) outcome: Option<R2Outcome>,
    pub(crate) tones: Vec<Mfc>,
    pub(super) calls: u64,
}

impl Gateway {
    /// The R2 circuit, unless another gateway is at its far end.
    pub(super) fn far_r2(&mut self, index: Index) -> Option<(&mut R2, &Behaviour)> {
        let trunk = self.change_trunk(index).filter(|trunk| trunk.wired.is_none())?;
        Some((trunk.r2.as_deref_mut()?, &trunk.exchange.behaviour))
    }

    pub(in crate::gateway) fn exchange_hears_bits(&mut self, index: Index, bits: Bits) {
        let Some((r2, behaviour)) = self.far_r2(index) else { return };
        let (before, acknowledges) = (r2.far.line.state, behaviour.winks);
        let hold = if r2.far.role.is_collect() { CLEAR } else { behaviour.holds };
        let heard = r2.far.line.receive(bits);
        let (state, is_outgoing) = (r2.far.line.state, r2.far.line.is_outgoing());
        let perception = match heard {
            Ok(Some(LineSignal::Seize)) if state == State::DoubleSeizure => {
                self.start_timer(index, Slot::Clear, CLEAR, Self::far_clear);
                Some(Perception::Glare)
            }
            Ok(Some(LineSignal::Seize)) => {
                self.begin_far_call(index, None);
                if acknowledges {
                    self.start_timer(index, Slot::Answer, ACKNOWLEDGE, |gateway, index| {
                        gateway.far_send(index, LineSignal::Acknowledge)
                    });
                }
                Some(Perception::Seized)
            }
            Ok(Some(LineSignal::Acknowledge)) => Some(Perception::Acknowledged),
            Ok(Some(LineSignal::Answer)) => {
                self.stop_timers(index, |slot| slot == Slot::Clear);
                Some(Perception::Answered)
            }
            Ok(Some(LineSignal::ForcedRelease)) => {
                self.far_clear_after(index, CLEAR);
                Some(Perception::ForcedRelease)
            }
            Ok(Some(LineSignal::ClearBack)) => {
                self.far_clear_after(index, hold);
                Some(Perception::ClearedBack)
            }
            Ok(Some(LineSignal::ClearForward)) => {
                self.far_clear_after(index, CLEAR);
                Some(Perception::ClearedForward)
            }
            Ok(Some(LineSignal::ReleaseGuard)) => Some(Perception::Idle),
            Ok(Some(LineSignal::Block)) => Some(Perception::Blocked(true)),
            Ok(Some(LineSignal::Unblock)) => Some(Perception::Blocked(false)),
            Err(_) if is_outgoing => {
                self.far_give_up(index);
                None
            }
            Ok(None) | Err(_) => None,
        };
        if let Some(perception) = perception {
            self.perceive(index, perception);
        }
        self.follow_far_line(index, before);
    }

    fn far_clear_after(&mut self, index: Index, wait: Duration) {
        if self.far_r2(index).is_some_and(|(_, behaviour)| behaviour.clears) {
            self.start_timer(index, Slot::Clear, wait, Self::far_clear);
        }
    }

    pub(super) fn far_give_up(&mut self, index: Index) {
        self.far_clear_after(index, CLEAR);
    }

    /// Clears forward, clears back or sends the release guard.
    pub(in crate::gateway) fn far_clear(&mut self, index: Index) {
        if let Some(signal) = self.far_r2(index).map(|(r2, _)| r2.far.line.clearing()) {
            self.far_send(index, signal);
        }
    }

    pub(crate) fn far_send(&mut self, index: Index, signal: LineSignal) {
        let Some((r2, _)) = self.far_r2(index) else { return };
        let before = r2.far.line.state;
        r2.far.line.send(signal);
        if !matches!(signal, LineSignal::Block | LineSignal::Unblock | LineSignal::Acknowledge) {
            self.stop_timers(index, |slot| slot == Slot::Script);
        }
        self.follow_far_line(index, before);
    }

    pub(crate) fn far_call_r2(&mut self, index: Index, call: R2Call) {
        let Some((r2, _)) = self.far_r2(index) else { return };
        let before = r2.far.line.state;
        let collides = r2.far.line.collide();
        if !collides && !r2.far.line.send(LineSignal::Seize) {
            return;
        }
        self.begin_far_call(index, Some(call));
        if collides {
            self.start_timer(index, Slot::Clear, CLEAR, Self::far_clear);
            self.perceive(index, Perception::Glare);
        } else {
            self.start_timer(index, Slot::Listen, ACKNOWLEDGEMENT_TIMEOUT, |gateway, index| {
                if let Some((r2, _)) = gateway.far_r2(index) {
                    r2.far.line.time_out();
                }
                gateway.far_send(index, LineSignal::ClearForward);
            });
        }
        self.follow_far_line(index, before);
    }

    /// A metering pulse: a clear back that ends by itself.
    pub(in crate::gateway) fn far_meter(&mut self, index: Index, length: Duration) {
        if self.far_r2(index).is_some_and(|(r2, _)| r2.far.line.state == State::Speaking) {
            self.far_send(index, LineSignal::ClearBack);
            self.start_timer(index, Slot::Script, length, Self::far_answer);
        }
    }

    fn follow_far_line(&mut self, index: Index, before: State) {
        let Some((r2, _)) = self.far_r2(index) else { return };
        let (state, has_call) = (r2.far.line.state, r2.far.line.is_outgoing() || r2.far.line.is_incoming());
        if !matches!(state, State::Seizing | State::Abandoning) {
            self.stop_timers(index, |slot| slot == Slot::Listen);
        }
        if state != before && !has_call {
            self.reset_port(index, End::Exchange);
            self.stop_dialling(index);
            let waits_to_clear = matches!(state, State::Released | State::DoubleSeizure);
            self.stop_timers(index, |slot| match slot {
                Slot::Clear => !waits_to_clear,
                _ => matches!(slot, Slot::Answer | Slot::Script | Slot::Compelled(End::Exchange)),
            });
        } else if state != before && matches!(state, State::Proceeding | State::Acknowledged) {
            self.start_far_register(index);
        }
        self.flush_bits(index, End::Exchange);
    }
}
