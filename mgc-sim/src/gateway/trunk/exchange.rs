//! The exchange at the far end of a robbed-bit circuit: what it notices, and what it can be told to do.

use std::collections::VecDeque;
use std::time::Duration;

use super::script::Running;
use super::{LONGEST_PULSE, Pulse, SHORTEST_PULSE, Trunk, WINK, Wire};
use crate::behaviour::{Behaviour, Step};
use crate::config::{Start, Tones};
use crate::gateway::dialling::MAX_DIGITS;
use crate::gateway::r2::LineSignal;
use crate::gateway::{Gateway, Index, Slot};
use crate::perception::{LineState, OperatorSignal, Perception};
use crate::r2::{End, R2Call};

/// The length of the delay-dial signal.
const DELAY_DIAL: Duration = Duration::from_millis(500);
/// From the exchange's seizure of an immediate-start trunk to the start of its first digit.
const IMMEDIATE: Duration = Duration::from_millis(150);
/// From the gateway's idle to the exchange's.
const CLEAR: Duration = Duration::from_millis(100);
/// From glare to the exchange's going on-hook.
const YIELD: Duration = Duration::from_millis(500);

/// What the exchange has noticed in the current or the last call.
#[derive(Default)]
pub(crate) struct Record {
    pub(crate) received: String,
    pub(crate) fields: Vec<String>,
    pub(crate) winks: usize,
    pub(crate) last_pulse: Option<Duration>,
    pub(crate) operator_signals: Vec<OperatorSignal>,
    /// The field that has begun.
    field: String,
    /// The start of that field was missed, and so the rest is.
    is_missing: bool,
}

#[derive(Default)]
pub(crate) struct Exchange {
    pub(crate) behaviour: Behaviour,
    pub(crate) record: Record,
    pub(crate) off_hook: bool,
    /// The gateway's latest line signal.
    pub(super) heard: LineState,
    /// The gateway's pulse that has begun.
    pulse: Option<Pulse>,
    /// From when on its digit receiver is connected.
    pub(in crate::gateway) ready: Option<Duration>,
    pub(super) script: Option<Running>,
    /// It has seized, and holds its digits back.
    pub(in crate::gateway) awaits_wink: bool,
    pub(in crate::gateway) unsent: VecDeque<u8>,
}

/// What it notices.
impl Gateway {
    /// The circuit, unless it has no signalling or another gateway is at its far end.
    pub(super) fn with_exchange(&mut self, index: Index) -> Option<&mut Trunk> {
        self.change_trunk(index).filter(|trunk| trunk.wired.is_none() && !trunk.kind.is_bearer)
    }

    pub(in crate::gateway) fn exchange_hears(&mut self, index: Index, wire: Wire) {
        if matches!(wire, Wire::Line(_) | Wire::Pulse(_)) {
            self.hear_end_of_pulse(index);
        }
        if let Wire::Loop(loops) = wire {
            self.perceive(index, Perception::LoopedBack(loops));
        }
        let Some(trunk) = self.with_exchange(index) else { return };
        match wire {
            Wire::Loop(_) => {}
            Wire::Line(state) => self.hear_line_signal(index, state),
            Wire::Pulse(pulse) => {
                trunk.exchange.pulse = Some(pulse);
                if pulse.off_hook {
                    trunk.exchange.heard = LineState::SeizeAck;
                }
                self.start_timer(index, Slot::Listen, pulse.length, Self::hear_end_of_pulse);
            }
            Wire::Digit { symbol, tones, last } => self.hear_digit(index, symbol, tones, last),
            Wire::Bits(bits) => self.exchange_hears_bits(index, bits),
            Wire::Mfc(tone) => self.hear_tone(index, End::Exchange, tone),
            Wire::Operator(signal) => {
                if !trunk.is_idle() && trunk.exchange.record.operator_signals.len() < MAX_DIGITS {
                    trunk.exchange.record.operator_signals.push(signal);
                    self.perceive(index, Perception::Operator(signal));
                }
            }
        }
    }

    fn hear_line_signal(&mut self, index: Index, state: LineState) {
        let Some(Trunk { exchange, far, .. }) = self.with_exchange(index) else { return };
        let before = std::mem::replace(&mut exchange.heard, state);
        match state {
            LineState::Seize => {
                let is_free = !exchange.off_hook;
                exchange.record = Record::default();
                self.perceive(index, Perception::Seized);
                if is_free {
                    self.take_call(index, false);
                }
            }
            LineState::Answer if before != state => {
                self.perceive(index, Perception::Answered);
                self.resume_script(index, |step| {
                    matches!(step, Step::AwaitOffHook | Step::AwaitWinkOrOffHook)
                });
            }
            LineState::Idle => {
                (exchange.script, exchange.ready) = (None, None);
                if (exchange.off_hook || far.is_off_hook()) && exchange.behaviour.clears {
                    self.start_timer(index, Slot::Clear, CLEAR, Self::far_hang_up);
                }
                self.stop_timers(index, |slot| matches!(slot, Slot::Script | Slot::Answer));
                if before != state {
                    self.perceive(index, Perception::Idle);
                }
            }
            LineState::Answer | LineState::SeizeAck => {}
        }
    }

    /// `has_yielded`: going on-hook after glare has done the work of the first wink.
    fn take_call(&mut self, index: Index, has_yielded: bool) {
        let now = self.now;
        let Some(Trunk { exchange, kind, .. }) = self.with_exchange(index) else { return };
        let needs_wink = kind.start != Start::Immediate && !has_yielded;
        exchange.ready = (!needs_wink).then_some(now);
        if let Some(steps) = exchange.behaviour.script.clone() {
            let first_wink = steps.iter().position(|step| *step == Step::Wink);
            let first_wink = first_wink.filter(|_| has_yielded && kind.start != Start::Immediate);
            self.start_script(index, steps, first_wink.map_or(0, |wink| wink + 1));
        } else if needs_wink && exchange.behaviour.winks {
            self.far_wink(index);
        }
    }

    fn hear_end_of_pulse(&mut self, index: Index) {
        self.stop_timers(index, |slot| slot == Slot::Listen);
        let Some(Trunk { exchange, .. }) = self.with_exchange(index) else { return };
        let Some(Pulse { off_hook, length }) = exchange.pulse.take() else { return };
        exchange.record.last_pulse = Some(length);
        if !(SHORTEST_PULSE..=LONGEST_PULSE).contains(&length) {
            return self.perceive(index, Perception::MistimedPulse(length));
        }
        if !off_hook {
            return self.perceive(index, Perception::Flash);
        }
        exchange.record.winks += 1;
        if std::mem::take(&mut exchange.awaits_wink) {
            self.dial_next(index);
        }
        self.perceive(index, Perception::Wink);
        self.resume_script(index, |step| matches!(step, Step::AwaitWink | Step::AwaitWinkOrOffHook));
    }

    /// A digit is missed if it began before the receiver was connected, or is in another coding.
    fn hear_digit(&mut self, index: Index, symbol: char, tones: Tones, last: bool) {
        let began = self.now.saturating_sub(tones.time_of(symbol));
        let Some(trunk) = self.with_exchange(index).filter(|trunk| !trunk.is_idle()) else { return };
        let in_speech = tones == Tones::Dtmf && [trunk.near, trunk.far].contains(&LineState::Answer);
        let Exchange { record, ready, behaviour, .. } = &mut trunk.exchange;
        let (starts_field, ends_field) = match tones {
            Tones::Mf => (matches!(symbol, 'A'..='D'), matches!(symbol, 'E'..='H')),
            _ => (false, last),
        };
        let in_field = tones == trunk.kind.tones
            && ready.is_some_and(|ready| ready <= began)
            && (starts_field || !record.is_missing);
        record.is_missing = !in_field && !ends_field && !last;
        if !(in_field || in_speech) || record.received.len() >= MAX_DIGITS {
            record.field.clear();
            return self.perceive(index, Perception::Missed(symbol));
        }
        record.received.push(symbol);
        record.field.extend(in_field.then_some(symbol));
        let field = (in_field && ends_field).then(|| std::mem::take(&mut record.field));
        record.fields.extend(field.clone());
        match behaviour.answers_after.filter(|_| last && behaviour.script.is_none()) {
            _ if trunk.r2.is_some() && !in_field => {}
            Some(wait) => self.start_timer(index, Slot::Answer, wait, Self::far_answer),
            None => self.stop_timers(index, |slot| slot == Slot::Answer),
        }
        self.perceive(index, Perception::Digit(symbol));
        if let Some(field) = field {
            self.perceive(index, Perception::Field(field));
            self.resume_script(index, |step| *step == Step::Receive);
        }
    }
}

/// What it does.
impl Gateway {
    pub(crate) fn set_behaviour(&mut self, index: Index, behaviour: Behaviour) {
        if let Some(trunk) = self.with_exchange(index) {
            trunk.exchange.behaviour = behaviour;
        }
    }

    /// Seizes, unless the exchange is in a call. Returns how the trunk starts.
    pub(super) fn far_seize(&mut self, index: Index) -> Option<Start> {
        let now = self.now;
        let Trunk { exchange, seized, acknowledged, kind, .. } = self.with_exchange(index)?;
        if exchange.off_hook || (*seized && (*acknowledged || !exchange.record.received.is_empty())) {
            return None;
        }
        (exchange.off_hook, exchange.ready, exchange.script) = (true, Some(now), None);
        exchange.record = Record::default();
        let (start, is_glare) = (kind.start, *seized);
        let yields = is_glare && kind.controls_glare && exchange.behaviour.yields;
        self.stop_timers(index, |slot| matches!(slot, Slot::Script | Slot::Answer | Slot::Clear));
        self.stop_dialling(index);
        if is_glare {
            self.perceive(index, Perception::Glare);
        }
        if yields {
            self.start_timer(index, Slot::Answer, YIELD, |gateway, index| {
                gateway.far_hang_up(index);
                gateway.take_call(index, true);
            });
        }
        self.arrive(index, Wire::Line(LineState::Seize));
        Some(start)
    }

    pub(crate) fn far_call(&mut self, index: Index, digits: &str) {
        if self[index].r2().is_some() {
            return self.far_call_r2(index, R2Call::to(digits));
        }
        let Some(start) = self.far_seize(index) else { return };
        self.queue_digits(index, digits);
        if start == Start::Immediate {
            self.start_timer(index, Slot::Dial, IMMEDIATE, Self::dial_next);
        } else if let Some(trunk) = self.with_exchange(index) {
            trunk.exchange.awaits_wink = true;
        }
    }

    /// Returns how long the wink lasts.
    pub(crate) fn far_wink(&mut self, index: Index) -> Duration {
        if self[index].r2().is_some() {
            self.far_send(index, LineSignal::Acknowledge);
            return Duration::ZERO;
        }
        let delays = |trunk: &Trunk| trunk.awaits_wink() && trunk.kind.start == Start::DelayDial;
        let length = if self[index].trunk().is_some_and(delays) { DELAY_DIAL } else { WINK };
        self.far_pulse(index, Pulse { off_hook: true, length });
        length
    }

    pub(crate) fn far_pulse(&mut self, index: Index, pulse: Pulse) {
        if self[index].r2().is_some() {
            return self.far_meter(index, pulse.length);
        }
        let end = self.now.saturating_add(pulse.length);
        let Some(Trunk { exchange, .. }) = self.with_exchange(index) else { return };
        if exchange.off_hook != pulse.off_hook {
            if pulse.off_hook {
                exchange.ready = Some(end);
            }
            self.arrive(index, Wire::Pulse(pulse));
        }
    }

    pub(crate) fn far_answer(&mut self, index: Index) {
        if self[index].r2().is_some() {
            return self.far_send(index, LineSignal::Answer);
        }
        let now = self.now;
        let Some(Trunk { exchange, seized: true, .. }) = self.with_exchange(index) else { return };
        if !std::mem::replace(&mut exchange.off_hook, true) {
            exchange.ready = Some(exchange.ready.map_or(now, |ready| ready.min(now)));
            self.stop_timers(index, |slot| slot == Slot::Answer);
            self.arrive(index, Wire::Line(LineState::Answer));
        }
    }

    /// Goes on-hook, and leaves a script running.
    pub(super) fn far_on_hook(&mut self, index: Index) {
        self.stop_timers(index, |slot| matches!(slot, Slot::Answer | Slot::Clear));
        self.stop_dialling(index);
        let Some(Trunk { exchange, .. }) = self.with_exchange(index) else { return };
        if std::mem::take(&mut exchange.off_hook) {
            exchange.awaits_wink = false;
            self.arrive(index, Wire::Line(LineState::Idle));
        }
    }

    pub(crate) fn far_hang_up(&mut self, index: Index) {
        if self[index].r2().is_some() {
            return self.far_clear(index);
        }
        let Some(trunk) = self.with_exchange(index) else { return };
        trunk.exchange.script = None;
        self.far_on_hook(index);
    }

    pub(crate) fn far_signal(&mut self, index: Index, signal: OperatorSignal) {
        let Some(trunk) = self.with_exchange(index).filter(|trunk| !trunk.is_idle()) else { return };
        if signal != OperatorSignal::Recall || trunk.exchange.off_hook {
            self.arrive(index, Wire::Operator(signal));
        }
    }
}
