//! An incoming call, from its seizure to the end of its compelled sequence.

use std::time::Duration;

use mgc_core::machine::{CallKey, Form, Request, Step, Tag, TimerSlot, Watch};
use mgc_core::message::{Completion, Mode, ObservedEvent, Timestamp};
use mgc_core::package::g;
use mgc_core::{Address, CallEvent, Cause, Charging};

use super::items::Item;
use super::lag::Lag;
use super::state::{CLOSING, Called, Circuits, KEEP_ALIVE, Receiving, Stage, State};
use crate::LineSignal;
use crate::machine::milliseconds;
use crate::package::bcas::LineState;
use crate::package::{icasc, icasce, icascgen};
use crate::pool::{Line, tag_of};
use crate::r2::register::{Closing, Collected, Collector, Fault, Outcome, Turn};
use crate::r2::{
    Category, CollectCalls, EndToEnd, R2Address, Register, ResultTone, Supplement, annex_a, annex_b, dtmf,
};

/// The wait for the report that the last signal has ended.
const CLOSING_TIMEOUT: Duration = Duration::from_secs(10);

/// The time that is left for the last compelled cycle, where the gateway does not report its end.
const SLOW_CYCLE: Duration = Duration::from_millis(1500);

impl Circuits {
    fn receiving(&mut self, line: &Line<'_>) -> Option<&mut Receiving> {
        if let State::Receiving(receiving) = self.state(line) { Some(receiving) } else { None }
    }

    /// A caller that cannot be taken is still acknowledged, and gets congestion at once instead of a timeout.
    pub(super) fn seized(&mut self, line: &mut Line<'_>, seized: Option<Timestamp>) {
        self.cancel_signals(line);
        if let Some(time) = self.settings.r2.keep_alive.filter(|_| self.sets_keep_alive) {
            let property = icasc::property::KeepAlive::set(milliseconds(time));
            line.core.step(line.port, Step::default().setting(vec![property]).tagged(KEEP_ALIVE));
        }
        let register: Box<dyn Collector> = match self.settings.r2.register {
            _ if self.settings.r2.dtmf_incoming => Box::new(dtmf::Collecting::new(self.settings.clone())),
            Register::Generic(pace) => Box::new(annex_b::Collecting::new(self.settings.clone(), pace)),
            _ => Box::new(annex_a::Collecting::new(self.collection.clone())),
        };
        line.signal_with(LineState::SeizeAck, |step| step.setting(register.properties()));
        // The other leg must not hear the tones, nor the register what that leg sends.
        line.core.set_mode(line.port, Mode::Inactive);
        let patience = register.patience();
        let outcome = (!line.takes_calls()).then_some(Outcome::Refused(Cause::SWITCH_CONGESTION));
        let receiving = Receiving {
            register,
            seized,
            call: None,
            stage: Stage::Collecting,
            outcome,
            pass: None,
            request: None,
            late_cause: None,
            is_recorded: false,
            result_tone: None,
            double_answer: None,
            lag: Lag::default(),
            prompted: line.core.now(),
        };
        let from = self.enter(line, State::Receiving(Box::new(receiving)), Some(patience));
        self.arm_register(line);
        if let State::Sending(sending) = from {
            line.displace(sending.attempt, false);
        }
    }

    /// A seizure was there before us. If it has been acknowledged, its register is part of the way through the
    /// address or past it, and what it has left to send must not be taken for a number.
    pub(super) fn found_seized(&mut self, line: &mut Line<'_>, near: Option<LineSignal>) {
        if !matches!(self.state(line), State::Resetting) || line.slot().far != Some(LineState::Seize) {
        } else if matches!(near, Some(LineSignal::SeizeAck | LineSignal::Answer)) {
            self.turn_away(line, Cause::TEMPORARY_FAILURE);
        } else {
            self.seized(line, None);
        }
    }

    /// A Subtract would stop the gateway's register, with the caller waiting for its result. But one that takes
    /// the circuit out of its last call's context goes with the acknowledgement, and must not be held up.
    pub(super) fn protect_register(&mut self, line: &mut Line<'_>) {
        if self.receiving(line).is_some() {
            line.core.pin(line.port, true);
        }
    }

    fn arm_register(&mut self, line: &mut Line<'_>) {
        let Some((mut events, map)) = self.receiving(line).map(|receiving| receiving.register.events())
        else {
            return;
        };
        events.extend(self.items.events(&[Item::ClearForward]));
        let watch = match map {
            Some(map) => Watch::with_map(events, &map),
            None => Watch::new(events),
        };
        line.core.watch(line.port, &watch);
    }

    /// Whether the gateway ends each sequence as soon as it has the address (A.1.5.3).
    fn ends_by_itself(&self) -> bool {
        self.sets_keep_alive && self.settings.r2.keep_alive.is_some_and(|time| time.as_millis() == 0)
    }

    /// Starts the register of a call anew, if the gateway has refused it for a map that it lacks.
    pub(super) fn start_without_named_maps(&mut self, line: &mut Line<'_>, tag: Option<Tag>) -> bool {
        let has_other = self.collection.do_without_named_maps();
        let Some(receiving) = self.receiving(line).filter(|_| has_other) else { return false };
        if tag == Some(tag_of(LineState::SeizeAck)) {
            let seized = receiving.seized;
            self.seized(line, seized);
        } else {
            receiving.register.resume();
            self.arm_register(line);
        }
        true
    }

    pub(super) fn collect(&mut self, line: &mut Line<'_>, event: &ObservedEvent) {
        let (r2, ends_by_itself) = (&self.settings.r2, self.ends_by_itself());
        let (pause, is_ours) =
            (r2.answer_delay, matches!(r2.register, Register::Generic(_)) && !r2.dtmf_incoming);
        let Some(receiving) = self.receiving(line) else { return };
        // The caller had not fallen silent after all, so its number is not the one that was taken for complete.
        let is_stale =
            is_ours && receiving.lag.note(receiving.prompted, line.core.now(), event.timestamp).is_stale;
        let has_completed = g::observed::SignalCompletion::of(event).is_some()
            || icascgen::observed::Completion::of(event).is_some();
        let has_failed = g::observed::SignalCompletion::of(event)
            .is_some_and(|it| it.ending() == Ok(g::Ending::NotCompleted))
            || icascgen::observed::Completion::of(event)
                .is_some_and(|it| it.ending() == Ok(icascgen::Ending::NotCompleted));
        match receiving.stage {
            Stage::Collecting | Stage::Whole if is_stale => self.give_up(line, Cause::TIMER_EXPIRED),
            Stage::Whole | Stage::Pausing if ends_by_itself => {}
            // The caller has not had its result, so an answer would charge for a call that it has given up.
            Stage::Closing if has_failed => self.give_up(line, Cause::PROTOCOL_ERROR),
            Stage::Closing if has_completed => {
                // The next exchange is waiting for the caller's tone.
                let pause = if receiving.pass.is_some() { Duration::ZERO } else { pause };
                receiving.stage = Stage::Pausing;
                line.core.set_timer(line.port, TimerSlot::State, Some(pause));
            }
            stage => match receiving.register.report(event) {
                Some(turn) if stage == Stage::Collecting => self.take_turn(line, turn),
                // The gateway has ended the sequence by itself.
                Some(Turn { collected: Collected::Broken(fault), .. }) if stage != Stage::Pausing => {
                    self.give_up(line, fault.cause());
                    if fault == Fault::Gateway {
                        line.quarantine();
                    }
                }
                _ => {}
            },
        }
    }

    fn take_turn(&mut self, line: &mut Line<'_>, Turn { reply, rearms, collected }: Turn) {
        self.protect_register(line);
        reply.into_iter().for_each(|reply| line.core.step(line.port, Step::play(reply)));
        if rearms {
            self.arm_register(line);
        }
        let settings = self.settings.clone();
        let Some(receiving) = self.receiving(line) else { return };
        receiving.stage = match collected {
            Collected::TooLittle | Collected::Enough => Stage::Collecting,
            Collected::Held => Stage::Held,
            Collected::Whole | Collected::Broken(_) => Stage::Whole,
        };
        line.core.set_timer(
            line.port,
            TimerSlot::State,
            Some(receiving.register.patience()).filter(|_| receiving.stage == Stage::Collecting),
        );
        let address = receiving.register.address().with_complete(collected == Collected::Whole);
        let is_collect =
            |parts: &R2Address| [parts.category, parts.final_category].contains(&Some(Category::Collect));
        let is_for_operator =
            address.called().is_empty() && address.detail().is_some_and(|it: &R2Address| it.access.is_some());
        let refusal = match collected {
            Collected::Broken(fault) => Some(fault.cause()),
            _ if settings.r2.collect_calls != CollectCalls::Accept
                && address.detail().is_some_and(is_collect) =>
            {
                Some(Cause::UNALLOCATED_NUMBER)
            }
            Collected::Whole if !is_for_operator && !settings.is_dialable(address.called()) => {
                Some(Cause::INVALID_NUMBER_FORMAT)
            }
            _ => None,
        };
        let refusal =
            if let Some(Outcome::Refused(cause)) = receiving.outcome { Some(cause) } else { refusal };
        match (refusal, receiving.call) {
            (Some(cause), Some(_)) => self.fail(line, cause),
            (Some(cause), None) => {
                if receiving.stage != Stage::Collecting
                    && !std::mem::replace(&mut receiving.is_recorded, true)
                {
                    line.core.refuse(line.port, address, cause, receiving.seized);
                }
                self.refuse(line, cause);
            }
            (None, Some(call)) => grow(line, call, address),
            (None, None) if collected == Collected::TooLittle => {}
            (None, None) => {
                receiving.is_recorded = true;
                receiving.call = line.core.offer(line.port, address, receiving.seized);
                receiving.outcome =
                    receiving.call.is_none().then_some(Outcome::Refused(Cause::SWITCH_CONGESTION));
            }
        }
        if collected == Collected::Broken(Fault::Gateway) {
            line.quarantine();
        }
        self.close_if_due(line);
    }

    fn close_if_due(&mut self, line: &mut Line<'_>) {
        let (ends_by_itself, pause) = (self.ends_by_itself(), self.settings.r2.answer_delay);
        let Some(receiving) = self.receiving(line) else { return };
        let (Stage::Held | Stage::Whole, Some(outcome)) = (receiving.stage, receiving.outcome) else {
            return;
        };
        receiving.pass = None;
        match receiving.register.closing(outcome, receiving.result_tone) {
            Closing::Signal(signal) if !ends_by_itself => {
                receiving.stage = Stage::Closing;
                line.core.step(line.port, Step::play(signal).tagged(CLOSING));
            }
            Closing::Later(turn) => self.take_turn(line, turn),
            _ => {
                receiving.stage = Stage::Pausing;
                receiving.late_cause = if let Outcome::Refused(cause) = outcome { Some(cause) } else { None };
                line.core.set_timer(
                    line.port,
                    TimerSlot::State,
                    Some(if ends_by_itself { SLOW_CYCLE } else { pause }),
                );
            }
        }
    }

    pub(super) fn closing_sent(&mut self, line: &mut Line<'_>) {
        if self.receiving(line).is_some_and(|receiving| receiving.stage == Stage::Closing) {
            let is_reported = matches!(self.settings.r2.register, Register::Generic(_))
                || line.core.takes(line.port, Form::SignalCompletion)
                    && !line.core.went_without(line.port, Form::SignalCompletion);
            line.core.set_timer(
                line.port,
                TimerSlot::State,
                Some(if is_reported { CLOSING_TIMEOUT } else { SLOW_CYCLE }),
            );
        }
    }

    /// The call has ended, or was never offered.
    pub(super) fn refuse(&mut self, line: &mut Line<'_>, cause: Cause) {
        let Some(receiving) = self.receiving(line) else { return };
        receiving.call = None;
        match (receiving.stage, receiving.outcome) {
            (_, Some(Outcome::Refused(_))) => {}
            // It is too late for group B, so the caller will get a tone.
            (Stage::Closing | Stage::Pausing, _) => receiving.late_cause = Some(cause),
            _ => receiving.outcome = Some(Outcome::Refused(cause)),
        }
        self.close_if_due(line);
    }

    /// Nothing more can be said to the caller's register.
    pub(super) fn give_up(&mut self, line: &mut Line<'_>, cause: Cause) {
        self.state(line).call().into_iter().for_each(|call| line.core.fail(call, cause));
        self.cancel_signals(line);
        line.slot().unconfirmed = None;
        // One that has had its result after all would wait in silence for an answer.
        match self.receiving(line).map(|it| (it.stage, it.outcome)) {
            Some((Stage::Closing | Stage::Pausing, Some(Outcome::Accepted(_)))) => {
                self.turn_away(line, cause)
            }
            _ => self.await_clear_forward(line),
        }
    }

    pub(super) fn await_clear_forward(&mut self, line: &mut Line<'_>) {
        self.watch(line, &[Item::ClearForward]);
        self.enter(line, State::AwaitingClearForward, Some(self.settings.r2.release_timeout));
    }

    pub(super) fn receiving_timed_out(&mut self, line: &mut Line<'_>) {
        let Some(receiving) = self.receiving(line) else { return };
        if receiving.stage == Stage::Collecting {
            receiving.prompted = line.core.now();
            let turn = receiving.register.time_out();
            return self.take_turn(line, turn);
        }
        let (request, double_answer) = (receiving.request.take(), receiving.double_answer);
        let Some(call) = receiving.call else {
            return match receiving.late_cause {
                Some(cause) => self.turn_away(line, cause),
                None => self.await_clear_forward(line),
            };
        };
        self.enter(line, State::Called(Called { double_answer, ..Called::new(call) }), None);
        line.core.set_mode(line.port, Mode::SendReceive);
        self.watch_in_call(line, &[Item::ClearForward]);
        request.into_iter().for_each(|request| self.request(line, &request));
    }

    pub(super) fn early_request(&mut self, line: &mut Line<'_>, request: Request) {
        let fixed = self.settings.r2.charging;
        let Some(receiving) = self.receiving(line) else { return };
        let is_held = receiving.stage == Stage::Held;
        if let Request::Special(special) = &request {
            receiving.result_tone = special.get().map(|ResultTone(tone)| *tone).or(receiving.result_tone);
            receiving.double_answer = special.get().copied().or(receiving.double_answer);
        }
        match (&request, receiving.pass) {
            (Request::Special(special), _) if is_held => match special.get() {
                Some(EndToEnd::Pass(repeat)) => receiving.pass = Some(*repeat),
                Some(EndToEnd::Collect) => {
                    receiving.register.resume();
                    (receiving.stage, receiving.pass) = (Stage::Collecting, None);
                    line.core.set_timer(line.port, TimerSlot::State, Some(receiving.register.patience()));
                    self.arm_register(line);
                }
                None => {}
            },
            (Request::Progress, Some(repeat)) if is_held => {
                receiving.stage = Stage::Closing;
                let back = icasce::signal::Back::new(repeat).build().notify(Completion::TimeOut);
                line.core.step(line.port, Step::play(back).tagged(CLOSING));
                let mut events = self.items.events(&[Item::ClearForward]);
                events.push(g::event::SignalCompletion::new().build());
                line.core.watch(line.port, &Watch::new(events));
            }
            (Request::Accept(charging), _) => receiving.accept(line, fixed.unwrap_or(*charging)),
            (Request::Alert | Request::Progress | Request::CutThrough | Request::Answer, _) => {
                receiving.accept(line, fixed.unwrap_or(Charging::Charged));
                receiving.request = Some(request);
            }
            _ => {}
        }
        self.close_if_due(line);
    }
}

impl Receiving {
    /// Only the first counts. The record says what the caller is told.
    fn accept(&mut self, line: &mut Line<'_>, charging: Charging) {
        if let (Outcome::Accepted(told), Some(call)) =
            (*self.outcome.get_or_insert(Outcome::Accepted(charging)), self.call)
        {
            line.core.edit_record(call, |record| record.charging = Some(told));
        }
    }
}

/// Tells the application what a call that has been offered has learnt since.
fn grow(line: &mut Line<'_>, call: CallKey, address: Address) {
    let known = line.core.address(call);
    let (digits, is_complete) = (address.called().strip(known.called().len()), address.is_complete());
    let caller = |address: &Address| {
        (address.calling().cloned(), address.is_withheld(), address.detail::<R2Address>().cloned())
    };
    if caller(&address) != caller(&known) {
        let address = address.with_called(known.called().clone()).with_complete(known.is_complete());
        line.core.edit_record(call, |record| record.address = address.clone());
        line.core.report(call, CallEvent::Special(Supplement(address).into()));
    }
    if !digits.is_empty() {
        line.core.report(call, CallEvent::Digits(digits));
    }
    if is_complete && !known.is_complete() {
        line.core.report(call, CallEvent::DigitsEnded);
    }
}
