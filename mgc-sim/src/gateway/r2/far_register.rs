//! The register of the exchange at the far end of an R2 circuit, as the caller and as the called end.

use std::collections::VecDeque;
use std::time::Duration;

use super::End::Exchange;
use super::port::Cycle;
use super::receiver::{CallingEnd, Closing, Receiver};
use super::sender::{Next, Sender, Wanted};
use super::variant;
use crate::gateway::dialling::MAX_DIGITS;
use crate::gateway::{Gateway, Index, Slot};
use crate::perception::Perception;
use crate::r2::{Mfc, R2Call, R2Outcome, R2Received, R2Register, R2Request};

/// How long the exchange waits for a signal that must come.
const TIMEOUT: Duration = Duration::from_secs(15);
/// The same for a caller that has run out of digits. It outlasts the gateway's digit timers.
const PULSE_TIMEOUT: Duration = Duration::from_secs(30);
/// How long a called exchange waits for a digit that need not come.
const PATIENCE: Duration = Duration::from_secs(4);

#[derive(Default)]
pub(crate) enum Role {
    #[default]
    None,
    Caller(Box<Sender>),
    Called(Box<Called>),
}

impl Role {
    pub(super) fn is_collect(&self) -> bool {
        matches!(self, Self::Caller(sender) if sender.call.is_collect)
    }

    pub(crate) fn received(&self) -> R2Received {
        if let Self::Called(called) = self { called.receiver.got.clone() } else { R2Received::default() }
    }
}

pub(crate) struct Called {
    receiver: Receiver,
    orders: R2Register,
    script: VecDeque<R2Request>,
    /// Silence has ended the called number.
    has_timed_out: bool,
    has_failed: bool,
}

impl Called {
    /// The next request, while there is anything left to ask.
    fn question(&mut self) -> Option<u8> {
        let receiver = &mut self.receiver;
        if self.orders.acknowledges_end && receiver.got.has_end_signal && !self.has_timed_out {
            return receiver.ask(R2Request::Digit);
        }
        let has_ended = receiver.got.has_end_signal || self.has_timed_out;
        let is_long_enough = self.orders.length.is_some_and(|length| receiver.got.called.len() >= length);
        let needs_digit = !has_ended && (receiver.is_behind() || !is_long_enough);
        while let Some(request) = self.script.pop_front() {
            let signal = match request {
                R2Request::Digit if !needs_digit => None,
                R2Request::Repeat(_) | R2Request::Restart if has_ended => None,
                _ => receiver.ask(request),
            };
            if signal.is_some() {
                if request == R2Request::CallingNumber {
                    self.script.push_front(request);
                }
                return signal;
            }
        }
        match needs_digit {
            true => receiver.ask(R2Request::Digit),
            false if self.orders.asks_calling => receiver.ask(R2Request::CallingNumber),
            false => None,
        }
    }

    /// Whether silence would end a number, and not the call.
    fn may_fall_silent(&self) -> bool {
        match self.receiver.awaited {
            Some(Wanted::Signal(_)) if self.receiver.got.has_end_signal => true,
            Some(Wanted::Signal(_)) => {
                self.orders.length.is_none() && self.receiver.has_begun() && !self.receiver.is_behind()
            }
            awaited => awaited == Some(Wanted::Calling),
        }
    }

    fn patience(&self) -> Duration {
        match (self.may_fall_silent(), self.receiver.awaited) {
            (true, _) => self.orders.patience.unwrap_or(PATIENCE),
            (false, Some(Wanted::Signal(1..))) => self.orders.patience.unwrap_or(TIMEOUT),
            (false, _) => TIMEOUT,
        }
    }
}

impl Gateway {
    /// With a call the exchange is the caller.
    pub(super) fn begin_far_call(&mut self, index: Index, call: Option<R2Call>) {
        let Some((r2, behaviour)) = self.far_r2(index) else { return };
        r2.far.calls += 1;
        r2.far.role = match call {
            Some(call) => Role::Caller(Box::new(Sender::new(r2.table, call))),
            None => Role::Called(Box::new(Called {
                receiver: Receiver::new(r2.table),
                orders: behaviour.register.clone(),
                script: behaviour.register.script(r2.far.calls),
                has_timed_out: false,
                has_failed: false,
            })),
        };
        (r2.far.outcome, r2.far.tones) = (None, Vec::new());
        self.stop_timers(index, |slot| slot == Slot::Clear);
        if let Some(trunk) = self.change_trunk(index) {
            (trunk.exchange.record, trunk.exchange.ready) = Default::default();
        }
    }

    /// The seizure has been acknowledged.
    pub(super) fn start_far_register(&mut self, index: Index) {
        let Some(r2) = self.r2(index) else { return };
        match (&mut r2.far.role, r2.ports[Exchange as usize].fresh) {
            (Role::Caller(sender), _) if sender.call.is_dtmf => {
                let called = sender.call.called.clone();
                self.dial(index, &called);
            }
            (Role::Called(called), _) if called.orders.is_dtmf => {
                let now = self.now;
                self.change_trunk(index).into_iter().for_each(|trunk| trunk.exchange.ready = Some(now));
            }
            (Role::Caller(sender), _) => {
                let first = sender.serve();
                self.far_obey(index, first);
            }
            (Role::Called(_), Some(early)) => self.far_cycle(index, Cycle::Forward(early)),
            _ => self.start_timer(index, Slot::Compelled(Exchange), TIMEOUT, Self::far_time_out),
        }
    }

    pub(super) fn note_tone(&mut self, index: Index, tone: Mfc) {
        if let Some(r2) = self.r2(index).filter(|r2| r2.far.tones.len() < MAX_DIGITS) {
            r2.far.tones.push(tone);
        }
    }

    pub(super) fn notice_tone(&mut self, index: Index, tone: Mfc) {
        self.note_tone(index, tone);
        self.perceive(index, Perception::Mfc(tone));
    }

    pub(super) fn far_cycle(&mut self, index: Index, cycle: Cycle) {
        let Some((r2, behaviour)) = self.far_r2(index) else { return };
        let is_acknowledged = r2.far.line.state != super::line::State::Seized;
        match (&mut r2.far.role, cycle, r2.far.outcome) {
            (Role::Caller(sender), Cycle::Backward(signal), None) => {
                let next = sender.respond(signal);
                self.far_obey(index, next);
            }
            (Role::Called(called), Cycle::Forward(signal), None)
                if is_acknowledged && !called.orders.is_dtmf =>
            {
                called.has_failed |= !called.receiver.take(signal);
                let digits = called.receiver.got.called.clone();
                if let Some(trunk) = self.change_trunk(index) {
                    trunk.exchange.record.received = digits;
                }
                self.far_ask(index);
            }
            (Role::Called(_), Cycle::Finished, Some(outcome)) if outcome.proceeds() => {
                if let Some(wait) = behaviour.answers_after {
                    self.start_timer(index, Slot::Answer, wait, Self::far_answer);
                }
            }
            _ => {}
        }
    }

    fn far_obey(&mut self, index: Index, next: Next) {
        let signal = match next {
            Next::Send(signal) => Some(signal),
            Next::Lack(_) => Some(variant::REFUSED),
            Next::Wait => None,
            Next::Done(outcome) => {
                self.far_conclude(index, outcome);
                if !outcome.proceeds() {
                    self.stop_tone(index, Exchange);
                    self.far_give_up(index);
                }
                return;
            }
        };
        let wait = signal.map_or(PULSE_TIMEOUT, |_| TIMEOUT);
        self.start_timer(index, Slot::Compelled(Exchange), wait, Self::far_time_out);
        if let Some(signal) = signal {
            self.send_forward(index, Exchange, signal);
        }
    }

    fn far_ask(&mut self, index: Index) {
        let Some(Role::Called(called)) = self.r2(index).map(|r2| &mut r2.far.role) else { return };
        let outcome = if called.has_failed { R2Outcome::Failed } else { called.orders.outcome };
        let question = if called.has_failed { None } else { called.question() };
        if question.is_none() && outcome == R2Outcome::Silence {
            return self.far_conclude(index, outcome);
        }
        match question.map_or_else(|| called.receiver.close(outcome), Closing::First) {
            Closing::First(signal) => {
                let wait = called.patience();
                self.start_timer(index, Slot::Compelled(Exchange), wait, Self::far_time_out);
                self.send_backward(index, Exchange, signal);
            }
            Closing::Last(signal, outcome) => {
                self.far_conclude(index, outcome);
                self.send_backward(index, Exchange, signal);
            }
        }
    }

    fn far_conclude(&mut self, index: Index, outcome: R2Outcome) {
        self.stop_timers(index, |slot| slot == Slot::Compelled(Exchange));
        if let Some((r2, _)) = self.far_r2(index) {
            r2.far.outcome = Some(outcome);
        }
    }

    fn far_time_out(&mut self, index: Index) {
        let Some((r2, _)) = self.far_r2(index) else { return };
        let Role::Called(called) = &mut r2.far.role else {
            return self.far_obey(index, Next::Done(R2Outcome::Silence));
        };
        match called.receiver.awaited {
            _ if !called.may_fall_silent() => called.has_failed = true,
            Some(Wanted::Calling) => called.receiver.end_calling(CallingEnd::Silence),
            _ => called.has_timed_out = true,
        }
        self.far_ask(index);
    }
}
