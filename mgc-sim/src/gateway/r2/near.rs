//! The gateway's end of R2 line signalling: between the bits and the items of `bcas`, `icas` and `casblk`.

use std::time::Duration;

use super::line::State;
use super::{Bits, End, LineSignal, annex_a, annex_b};
use crate::gateway::{Gateway, Index, Slot};
use crate::names::bcas;
use crate::perception::LineState;

/// How long the gateway waits for the acknowledgement before it reports `LTO`.
const ACKNOWLEDGEMENT_TIMEOUT: Duration = Duration::from_secs(5);

/// `nels` and `fels` have no known values for clearing and blocking, which count as idle.
fn line_state(signal: LineSignal) -> LineState {
    match signal {
        LineSignal::Seize => LineState::Seize,
        LineSignal::Acknowledge => LineState::SeizeAck,
        LineSignal::Answer => LineState::Answer,
        _ => LineState::Idle,
    }
}

impl Gateway {
    /// A signal of `bcas`, in which idle stands for all three signals of release.
    pub(in crate::gateway) fn send_basic_signal(&mut self, index: Index, state: LineState) {
        let Some(r2) = self.r2(index) else { return };
        let signal = match state {
            LineState::Seize => LineSignal::Seize,
            LineState::SeizeAck => LineSignal::Acknowledge,
            LineState::Answer => LineSignal::Answer,
            LineState::Idle => r2.line.clearing(),
        };
        self.send_r2_signal(index, signal);
    }

    /// A signal that the state has no room for is left undone: it may have crossed an event.
    pub(crate) fn send_r2_signal(&mut self, index: Index, signal: LineSignal) {
        let Some(r2) = self.r2(index) else { return };
        let before = r2.line.state;
        if !r2.line.send(signal) {
            if signal == LineSignal::Seize && r2.line.is_blocked() {
                self.detect_line_failure(index, "ULS");
            }
            return;
        }
        // With the far end idle already, no release guard will follow.
        let is_over = signal == LineSignal::ClearForward && r2.line.state == State::Idle;
        if let Some(trunk) = self.change_trunk(index)
            && !matches!(signal, LineSignal::Block | LineSignal::Unblock)
        {
            trunk.near = line_state(signal);
        }
        if signal == LineSignal::Seize {
            self.start_timer(index, Slot::Supervision, ACKNOWLEDGEMENT_TIMEOUT, Self::miss_acknowledgement);
        }
        if is_over && before != State::DoubleSeizure {
            self.report_line_signal(index, LineSignal::ReleaseGuard);
        }
        self.follow_line(index, before);
    }

    fn miss_acknowledgement(&mut self, index: Index) {
        let Some(r2) = self.r2(index) else { return };
        let before = r2.line.state;
        r2.line.time_out();
        match before {
            State::Seizing => self.detect_line_failure(index, "LTO"),
            State::Abandoning => self.report_line_signal(index, LineSignal::ReleaseGuard),
            _ => {}
        }
        self.follow_line(index, before);
    }

    pub(in crate::gateway) fn detect_bits(&mut self, index: Index, bits: Bits) {
        let Some(r2) = self.r2(index) else { return };
        let before = r2.line.state;
        match r2.line.receive(bits) {
            Ok(Some(signal)) => self.report_line_signal(index, signal),
            Ok(None) => {}
            Err(_) => self.detect_line_failure(index, "ULS"),
        }
        self.follow_line(index, before);
    }

    fn report_line_signal(&mut self, index: Index, signal: LineSignal) {
        if let Some(trunk) = self.change_trunk(index) {
            trunk.far = line_state(signal);
        }
        let passes_for_clear_back =
            signal == LineSignal::ForcedRelease && self[index].armed(signal.item()).is_none();
        self.detect(
            index,
            if passes_for_clear_back { LineSignal::ClearBack } else { signal }.item(),
            Vec::new(),
        );
        if line_state(signal) == LineState::Idle && signal != LineSignal::Block {
            self.stop_timers(index, |slot| slot == Slot::Event(bcas::IDLE));
            self.detect(index, bcas::IDLE, Vec::new());
        }
    }

    /// After a reboot.
    pub(in crate::gateway) fn reset_r2(&mut self, index: Index) {
        let Some(r2) = self.r2(index) else { return };
        let before = r2.line.state;
        r2.line.reset();
        if let Some(trunk) = self.change_trunk(index) {
            trunk.near = LineState::Idle;
        }
        self.follow_line(index, before);
    }

    /// Does what a change of the line's state entails.
    fn follow_line(&mut self, index: Index, before: State) {
        let Some(trunk) = self.change_trunk(index) else { return };
        let Some(r2) = trunk.r2.as_deref_mut() else { return };
        let (state, has_call) = (r2.line.state, r2.line.is_outgoing() || r2.line.is_incoming());
        trunk.seized = r2.line.is_outgoing();
        if !matches!(state, State::Seizing | State::Abandoning) {
            self.stop_timers(index, |slot| slot == Slot::Supervision);
        }
        if state != before && !has_call {
            self.release_registers(index);
        } else if state != before && state == State::Proceeding {
            self.rearm_registers(index);
        }
        self.flush_bits(index, End::Gateway);
    }

    fn release_registers(&mut self, index: Index) {
        self.fail_register_signals(index);
        self.reset_port(index, End::Gateway);
        self.stop_timers(index, |slot| {
            matches!(slot, Slot::Compelled(End::Gateway) | Slot::Generic(_) | Slot::Through)
        });
        if let Some(r2) = self.r2(index) {
            (r2.annex_a, r2.annex_b) = (annex_a::Register::new(r2.table), annex_b::Register::default());
        }
    }
}
