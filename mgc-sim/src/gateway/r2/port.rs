//! The compelled cycle at one end: forward on, backward on, forward off, backward off (Q.440, Q.442).

use std::time::Duration;

use super::End;
use crate::gateway::{Gateway, Index, Slot, Wire};
use crate::names::icascgen;
use crate::r2::Mfc;

/// The silence before a pulsed backward signal, and its length.
const BEFORE_PULSE: Duration = Duration::from_millis(100);
const PULSE: Duration = Duration::from_millis(150);
/// From the start of a pulse, forward signals are not recognized for this long.
const NON_RECOGNITION: Duration = Duration::from_millis(300);

/// What a register is told.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cycle {
    /// A forward signal has come, and lasts until it gets a reply.
    Forward(u8),
    /// A backward signal has come. The forward signal, if there was one, has been stopped.
    Backward(u8),
    /// The backward signal has stopped.
    Finished,
    /// A forward signal that had to wait for that has started.
    Started,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pulse {
    Due(u8),
    On,
    Over,
}

#[derive(Default)]
pub(super) struct Port {
    pub(super) sending: Option<Mfc>,
    hearing: Option<u8>,
    /// A forward signal waits for its reply.
    pub(super) owes_reply: bool,
    /// The signal that is being heard, until a register takes it or replies to it.
    pub(super) fresh: Option<u8>,
    next_forward: Option<u8>,
    pulse: Option<Pulse>,
    /// What an exchange hears from another through the speech path.
    pub(super) through: Option<Mfc>,
}

impl Port {
    pub(super) fn is_sending(&self) -> bool {
        self.sending.is_some()
    }
}

impl Gateway {
    fn port(&mut self, index: Index, end: End) -> Option<&mut Port> {
        self.r2(index).map(|r2| r2.port(end))
    }

    fn set_tone(&mut self, index: Index, end: End, tone: Option<Mfc>) {
        let Some(port) = self.port(index, end).filter(|port| port.sending != tone) else { return };
        port.sending = tone;
        if let (End::Exchange, Some(tone)) = (end, tone) {
            self.note_tone(index, tone);
        }
        self.emit(index, end, Wire::Mfc(tone));
    }

    /// Returns whether the signal has started. If not, it will when the present cycle is over.
    pub(super) fn send_forward(&mut self, index: Index, end: End, signal: u8) -> bool {
        let Some(port) = self.port(index, end) else { return false };
        let is_quiet = port.sending.is_none() && port.hearing.is_none();
        port.fresh = None;
        if is_quiet {
            self.set_tone(index, end, Some(Mfc::Forward(signal)));
        } else {
            port.next_forward = Some(signal);
        }
        is_quiet
    }

    /// With no forward signal to reply to, the signal is sent as a pulse.
    pub(super) fn send_backward(&mut self, index: Index, end: End, signal: u8) {
        let Some(port) = self.port(index, end) else { return };
        port.fresh = None;
        if std::mem::take(&mut port.owes_reply) {
            return self.set_tone(index, end, Some(Mfc::Backward(signal)));
        }
        if port.pulse.replace(Pulse::Due(signal)) == Some(Pulse::On) {
            self.set_tone(index, end, None);
        }
        self.time_pulse(index, end, BEFORE_PULSE);
    }

    fn time_pulse(&mut self, index: Index, end: End, wait: Duration) {
        let action: fn(&mut Self, Index) = match end {
            End::Gateway => |gateway, index| gateway.advance_pulse(index, End::Gateway),
            End::Exchange => |gateway, index| gateway.advance_pulse(index, End::Exchange),
        };
        self.start_timer(index, Slot::PulsedSignal(end), wait, action);
    }

    fn advance_pulse(&mut self, index: Index, end: End) {
        let deaf = self[index].milliseconds(icascgen::NON_RECOGNITION).filter(|_| end == End::Gateway);
        let Some(port) = self.port(index, end) else { return };
        match port.pulse.take() {
            Some(Pulse::Due(signal)) => {
                port.pulse = Some(Pulse::On);
                self.set_tone(index, end, Some(Mfc::Pulsed(signal)));
                self.time_pulse(index, end, PULSE);
            }
            Some(Pulse::On) => {
                port.pulse = Some(Pulse::Over);
                self.set_tone(index, end, None);
                self.time_pulse(index, end, deaf.unwrap_or(NON_RECOGNITION).saturating_sub(PULSE));
                self.dispatch(index, end, Cycle::Finished);
            }
            Some(Pulse::Over) | None => self.recognize_forward(index, end),
        }
    }

    fn recognize_forward(&mut self, index: Index, end: End) {
        let Some(port) = self.port(index, end).filter(|port| port.pulse.is_none()) else { return };
        if let Some(signal) = port.hearing {
            (port.owes_reply, port.fresh) = (true, Some(signal));
            self.dispatch(index, end, Cycle::Forward(signal));
        }
    }

    /// An end has a receiver only for the frequencies of the other direction.
    pub(in crate::gateway) fn hear_tone(&mut self, index: Index, end: End, tone: Option<Mfc>) {
        self.touch(index);
        let Some(r2) = self.r2(index) else { return };
        let (is_incoming, is_outgoing) = (r2.line_at(end).is_incoming(), r2.line_at(end).is_outgoing());
        let signal = match tone {
            Some(Mfc::Forward(signal)) if is_incoming => signal,
            Some(Mfc::Backward(signal) | Mfc::Pulsed(signal)) if is_outgoing => signal,
            Some(_) => return,
            None => return self.hear_silence(index, end, is_incoming),
        };
        r2.port(end).hearing = Some(signal);
        if is_outgoing {
            r2.port(end).fresh = Some(signal);
        }
        if let (End::Exchange, Some(tone)) = (end, tone) {
            self.notice_tone(index, tone);
        }
        if is_incoming {
            return self.recognize_forward(index, end);
        }
        self.set_tone(index, end, None);
        self.dispatch(index, end, Cycle::Backward(signal));
    }

    fn hear_silence(&mut self, index: Index, end: End, is_incoming: bool) {
        let Some(port) = self.port(index, end).filter(|port| port.hearing.is_some()) else { return };
        (port.hearing, port.fresh, port.owes_reply) = (None, None, false);
        if !is_incoming {
            let next = port.next_forward.take();
            self.dispatch(index, end, Cycle::Finished);
            if let Some(signal) = next {
                self.set_tone(index, end, Some(Mfc::Forward(signal)));
                self.dispatch(index, end, Cycle::Started);
            }
        } else if matches!(port.sending, Some(Mfc::Backward(_))) {
            let is_last = port.pulse.is_none();
            self.set_tone(index, end, None);
            if is_last {
                self.dispatch(index, end, Cycle::Finished);
            }
        }
    }

    /// Stops what this end sends, or is about to.
    pub(super) fn stop_tone(&mut self, index: Index, end: End) {
        self.stop_timers(index, |slot| slot == Slot::PulsedSignal(end));
        if let Some(port) = self.port(index, end) {
            (port.next_forward, port.pulse) = (None, None);
        }
        self.set_tone(index, end, None);
    }

    pub(super) fn reset_port(&mut self, index: Index, end: End) {
        self.stop_tone(index, end);
        if let Some(port) = self.port(index, end) {
            *port = Port::default();
        }
    }
}
