//! An outgoing call, from its seizure to the end of its compelled sequence.

use std::time::Duration;

use mgc_core::machine::{Request, Step, Time, TimerSlot, Watch};
use mgc_core::message::{Audit, Command, DescriptorKind, Mode, ObservedEvent, Timestamp};
use mgc_core::{CallEvent, Cause, Charging};

use super::items::Item;
use super::lag::Lag;
use super::state::{ACK_AUDIT, Calling, Circuits, HELD, REGISTER_SIGNAL, RESULT_AUDIT, Sending, State};
use crate::machine::{MAX_FAILURES, REPORT_MARGIN};
use crate::package::bcas::LineState;
use crate::package::icascgen;
use crate::package::icasco::Part;
use crate::pool::{Attempt, Line};
use crate::protocols::Protocol;
use crate::r2::register::{Dialler, Fault, Move, Outcome, OutgoingAddress};
use crate::r2::{EndToEnd, Register, Supplement, Tone, Wanted, annex_a, annex_b, dtmf};
use crate::seizure::Seizure;

/// The wait for a result that an answer has overtaken.
const RESULT_TIMEOUT: Duration = Duration::from_secs(1);
/// How long a call that starts again waits for the release of its own circuit.
const REDIAL_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a far register takes to recognise a tone.
const RECOGNITION: Duration = Duration::from_millis(50);
/// How long the application has for the digits without which nothing can be sent.
const DIGITS_TIMEOUT: Duration = Duration::from_secs(30);
/// How long it has for a part that the far end has asked for.
const PART_TIMEOUT: Duration = Duration::from_secs(3);
/// The gateway's own timers end a sequence before this. It guards against a report that was lost.
const REGISTER_TIMEOUT: Duration = Duration::from_secs(60);

impl Circuits {
    pub(super) fn sending(&mut self, line: &Line<'_>) -> Option<&mut Sending> {
        if let State::Sending(sending) = self.state(line) { Some(sending) } else { None }
    }

    fn dialler(&self) -> Box<dyn Dialler> {
        match self.settings.r2.register {
            _ if self.settings.r2.dtmf_outgoing => Box::new(dtmf::Dialling),
            Register::Generic(pace) => Box::new(annex_b::Dialling::new(self.settings.clone(), pace)),
            _ => Box::new(annex_a::Dialling::new(self.settings.clone())),
        }
    }

    pub(super) fn start_sending(&mut self, line: &mut Line<'_>, attempt: Attempt) {
        let address = line.core.address(attempt.call);
        let is_passed = matches!(address.detail(), Some(EndToEnd::Pass(_)));
        let (register, to_send) = ((!is_passed).then(|| self.dialler()), OutgoingAddress::new(&address));
        let sending = Sending {
            attempt,
            seizure: Seizure::NotYet,
            register,
            to_send,
            first: None,
            asked: None,
            late_seizure: None,
            answer: None,
            awaits_result: false,
            played: line.core.now(),
            lag: Lag::default(),
            awaits_reply: false,
            tone_due: None,
            unconfirmed_tones: 0,
        };
        self.enter(line, State::Sending(Box::new(sending)), Some(DIGITS_TIMEOUT));
        // The caller must not hear the tones, nor the far register the caller.
        line.core.set_mode(line.port, Mode::Inactive);
        self.seize_if_ready(line);
    }

    fn seize_if_ready(&mut self, line: &mut Line<'_>) {
        // A name that the gateway refuses would be taken to mean that it cannot embed.
        let items: Vec<_> =
            self.backward_items(false).iter().copied().filter(|it| *it != Item::ForcedRelease).collect();
        let mut inner = self.items.events(&items);
        inner[0].keep_active = true;
        let (mut acknowledgement, settings) = (self.items.event(Item::Acknowledge), self.settings.clone());
        let Some(sending) = self.sending(line) else { return };
        let mut properties = Vec::new();
        if let Some(register) = &mut sending.register {
            let to_send = sending.to_send.clone().with_defaults(&settings.r2);
            let Some(first) = register.start(&to_send) else { return };
            sending.to_send = to_send;
            properties = register.properties();
            inner.extend(register.events());
            (sending.played, sending.awaits_reply) =
                (line.core.now(), first.name != icascgen::signal::Digits::NAME);
            if register.is_kept_active() {
                sending.first = Some(first);
            } else {
                acknowledgement = acknowledgement.then_play(first);
            }
        }
        sending.seizure = Seizure::Sent;
        line.core.set_timer(line.port, TimerSlot::State, None);
        line.signal_with(LineState::Seize, |step| step.setting(properties).timed());
        let mut events = vec![acknowledgement.then_detect(Watch::embedded(inner))];
        events.extend(self.items.events(&[Item::Seize, Item::Block]));
        line.core.watch_once(line.port, &Watch::new(events));
    }

    /// The gateway has seized the circuit, so the far end's time starts.
    pub(super) fn seizure_sent(&mut self, line: &mut Line<'_>) {
        if self.sending(line).is_some_and(|sending| sending.seizure == Seizure::Sent) {
            line.core.set_timer(line.port, TimerSlot::State, Some(self.settings.r2.acknowledgement_timeout));
        }
    }

    /// Any report of the embedded events shows that the acknowledgement has come, even if its own is late.
    fn acknowledged(&mut self, line: &mut Line<'_>) {
        let Some(sending) = self.sending(line) else { return };
        if !sending.seizure.acknowledge(line) {
            return;
        }
        line.core.set_timer(line.port, TimerSlot::State, Some(REGISTER_TIMEOUT));
        if let Some(first) = sending.first.take() {
            // It goes in a command of its own, since a delta counts only beside a signal that is kept active.
            line.core.hold(line.port, HELD, first);
            line.core.step(line.port, Step::default());
        }
        if sending.register.is_some() {
            self.advance(line, |register, to_send| register.update(to_send))
        } else {
            self.proceed(line, None)
        }
    }

    pub(super) fn backward_signal(&mut self, line: &mut Line<'_>, item: Item, detected: Option<Timestamp>) {
        self.sending(line).into_iter().for_each(|it| _ = it.lag.note(it.played, line.core.now(), detected));
        self.acknowledged(line);
        match item {
            // It can be detected before the last tone has ended, which says whether the call is charged.
            Item::Answer => match self.sending(line) {
                Some(Sending { answer: Some(_), .. }) => {}
                Some(sending) => {
                    sending.answer = Some(detected);
                    line.core.set_timer(line.port, TimerSlot::State, Some(RESULT_TIMEOUT));
                }
                None => self.answered(line, detected),
            },
            Item::ClearBack => self.finish(line, Outcome::Refused(Cause::NORMAL_UNSPECIFIED)),
            _ => {}
        }
    }

    /// A far register that has waited too long ends the number that it was collecting, and asks for something else with
    /// a pulse. It takes a late tone for that. So wherever a tone may have been late, the call moves.
    pub(super) fn register_report(&mut self, line: &mut Line<'_>, event: &ObservedEvent) {
        let (now, is_ours) = (line.core.now(), matches!(self.settings.r2.register, Register::Generic(_)));
        let wait = self.settings.r2.register_wait.saturating_sub(RECOGNITION);
        let Some(sending) = self.sending(line) else { return };
        let detected = sending.lag.note(sending.played, now, event.timestamp);
        // A tone that comes before ours has left is no reply to it, but a pulse.
        let is_pulse = Tone::observed(event).is_some() && line.core.is_unsent(line.port, REGISTER_SIGNAL);
        if sending.tone_due.take().is_some_and(|due| due < now) || (detected.is_stale || is_pulse) && is_ours
        {
            return self.start_again(line);
        }
        // Without time stamps, only a single tone shows when the request after it was made.
        let since = detected.earliest.or(std::mem::take(&mut sending.awaits_reply).then_some(sending.played));
        if let Some(register) =
            sending.register.as_mut().filter(|_| since.is_none() && sending.played + wait < now)
        {
            register.may_be_late();
        }
        self.acknowledged(line);
        self.advance_from(line, since.unwrap_or(now), |register, to_send| register.report(to_send, event));
    }

    fn advance(
        &mut self,
        line: &mut Line<'_>,
        next: impl FnOnce(&mut dyn Dialler, &OutgoingAddress) -> Move,
    ) {
        self.advance_from(line, line.core.now(), next);
    }

    /// Makes the register's next move, for which the far end has been kept waiting `since` then.
    fn advance_from(
        &mut self,
        line: &mut Line<'_>,
        since: Time,
        next: impl FnOnce(&mut dyn Dialler, &OutgoingAddress) -> Move,
    ) {
        let (asks, now) = (self.settings.r2.asks_application, line.core.now());
        let due = since + self.settings.r2.register_wait.saturating_sub(RECOGNITION);
        let Some(sending) = self.sending(line) else { return };
        let Sending { register: Some(register), to_send, asked, attempt, answer, .. } = sending else {
            return;
        };
        match next(&mut **register, to_send) {
            Move::Wait => {}
            Move::Play(_) if register.is_urgent() && due < now => self.start_again(line),
            Move::Late => self.start_again(line),
            Move::Play(signal) => {
                (sending.played, sending.awaits_reply) = (now, signal.name != icascgen::signal::Digits::NAME);
                sending.unconfirmed_tones = sending.unconfirmed_tones.saturating_add(1);
                sending.tone_due = register.is_urgent().then_some(due);
                line.core.step(line.port, Step::play(signal).tagged(REGISTER_SIGNAL).timed());
                if asked.is_none() && answer.is_none() {
                    line.core.set_timer(line.port, TimerSlot::State, Some(REGISTER_TIMEOUT));
                }
            }
            Move::Through => self.open_speech(line, None),
            Move::Ask(part) if asks && !to_send.has(part) => {
                *asked = Some(part);
                line.core.report(attempt.call, CallEvent::Special(Wanted(part).into()));
                line.core.set_timer(line.port, TimerSlot::State, Some(PART_TIMEOUT));
            }
            Move::Ask(part) => self.settle(line, part),
            Move::Over(outcome) => self.finish(line, outcome),
            Move::Broken(fault)
                if fault == Fault::Incomplete || !to_send.is_complete && fault == Fault::Timeout =>
            {
                self.fail(line, Fault::Incomplete.cause());
            }
            Move::Broken(_) if answer.is_some() => self.proceed(line, None),
            Move::Broken(fault) => self.retry(line, fault == Fault::Gateway),
        }
    }

    pub(super) fn register_signal_taken(&mut self, line: &mut Line<'_>) {
        let Some(sending) = self.sending(line) else { return };
        sending.unconfirmed_tones = sending.unconfirmed_tones.saturating_sub(1);
        if sending
            .tone_due
            .take_if(|_| sending.unconfirmed_tones == 0)
            .is_some_and(|due| due < line.core.now())
        {
            self.start_again(line);
        }
    }

    /// The answer has come and the result has not. If the register's signal has ended, that has been reported,
    /// and is waited for since it may say that the call is free.
    pub(super) fn result_overdue(&mut self, line: &mut Line<'_>, audited: Option<&Command>) {
        let is_silent = |it: &Command| it.signals().is_none_or(|signals| signals.requests.is_empty());
        if self.sending(line).is_none_or(|sending| !sending.awaits_result) {
        } else if audited.is_some_and(is_silent) {
            line.core.set_timer(line.port, TimerSlot::State, Some(REPORT_MARGIN));
        } else if audited.is_some()
            && self.sending(line).and_then(|it| it.register.as_ref()).is_some_and(|it| it.has_loose_tone())
        {
            // The map still runs, so that tone was a pulse, and the far end has answered for a part of the number.
            self.start_again(line);
        } else {
            self.proceed(line, None);
        }
    }

    /// Gives the far end a part that it has asked for, or its default.
    fn settle(&mut self, line: &mut Line<'_>, part: Part) {
        let settings = self.settings.clone();
        let Some(sending) = self.sending(line) else { return };
        sending.asked = None;
        sending.to_send.settle(part, &settings.r2);
        line.core.set_timer(line.port, TimerSlot::State, Some(REGISTER_TIMEOUT));
        let has_it = sending.to_send.has(part);
        self.advance(
            line,
            |register, to_send| {
                if has_it { register.update(to_send) } else { Move::Broken(Fault::Incomplete) }
            },
        );
    }

    pub(super) fn add_to_address(&mut self, line: &mut Line<'_>, request: &Request) {
        let Some(call) = self.state(line).call() else { return };
        let address = line.core.address(call);
        if !self.can_send(&address) {
            return self.fail(line, Cause::INVALID_NUMBER_FORMAT);
        }
        let Some(sending) = self.sending(line) else { return };
        sending.to_send.set_called(&address);
        let supplement = if let Request::Special(special) = request { special.get() } else { None };
        if let Some(Supplement(more)) = supplement {
            sending.to_send.supplement(more);
        }
        match (sending.seizure, sending.asked) {
            (Seizure::NotYet, _) => {
                line.core.set_timer(line.port, TimerSlot::State, Some(DIGITS_TIMEOUT));
                self.seize_if_ready(line);
            }
            (Seizure::Acknowledged, Some(part)) if supplement.is_some() => self.settle(line, part),
            (Seizure::Acknowledged, _) => self.advance(line, |register, to_send| register.update(to_send)),
            _ => {}
        }
    }

    fn finish(&mut self, line: &mut Line<'_>, outcome: Outcome) {
        if let Some(Sending { register: Some(register), attempt, .. }) = self.sending(line) {
            line.core.edit_record(attempt.call, |record| register.describe_result(record));
        }
        match (outcome, self.state(line).call()) {
            (Outcome::Accepted(charging), _) => self.proceed(line, Some(charging)),
            (Outcome::Refused(cause), call) => {
                call.into_iter().for_each(|call| line.core.hung_up(call, cause, None));
                self.clear_forward(line);
            }
        }
    }

    /// The register is done, and the far end supplies the tones.
    fn proceed(&mut self, line: &mut Line<'_>, charging: Option<Charging>) {
        self.cancel_signals(line);
        self.open_speech(line, charging);
    }

    fn open_speech(&mut self, line: &mut Line<'_>, charging: Option<Charging>) {
        let Some(sending) = self.sending(line) else { return };
        let (call, is_passed, answer) = (sending.attempt.call, sending.register.is_none(), sending.answer);
        self.enter(line, State::Calling(Box::new(Calling::new(call, self.items.has_forced_release))), None);
        line.await_answer();
        // Further digits would reach nobody, so the record must not have them.
        line.core.edit_record(call, |record| {
            record.address = std::mem::take(&mut record.address).with_complete(true)
        });
        // The caller is not heard before charging starts, unless its register has yet to signal through.
        line.core.set_mode(line.port, if is_passed { Mode::SendReceive } else { Mode::ReceiveOnly });
        self.watch_in_call(line, self.backward_items(false));
        charging.into_iter().for_each(|charging| line.core.report(call, CallEvent::Accepted(charging)));
        line.core.report(call, CallEvent::Progress);
        answer.into_iter().for_each(|detected| self.answered(line, detected));
    }

    /// Gives up the circuit, and gives the state that it ends.
    pub(super) fn abandon(&mut self, line: &mut Line<'_>) -> State {
        match self.sending(line).map(|sending| sending.seizure) {
            Some(Seizure::NotYet) => self.rest(line),
            Some(Seizure::Sent) => {
                self.watch(line, &[Item::Acknowledge, Item::Seize, Item::Block]);
                self.enter(line, State::Withdrawing, Some(self.settings.r2.acknowledgement_timeout))
            }
            _ => self.clear_forward(line),
        }
    }

    /// Clears the circuit, and moves its call to another.
    pub(super) fn retry(&mut self, line: &mut Line<'_>, quarantine: bool) {
        if let State::Sending(sending) = self.clear_forward(line) {
            line.displace(sending.attempt, true);
        }
        if quarantine {
            line.quarantine();
        }
    }

    /// A tone may have been late. That is no fault of the circuit, which is used again if no other is free.
    fn start_again(&mut self, line: &mut Line<'_>) {
        let Some(&mut Sending { attempt, .. }) = self.sending(line) else { return };
        if line.pool.has_free() || attempt.failures + 1 >= MAX_FAILURES {
            return self.retry(line, false);
        }
        self.clear_forward(line);
        let attempt = Attempt { failures: attempt.failures + 1, ..attempt };
        self.enter(line, State::Redialling(attempt.into()), Some(REDIAL_TIMEOUT));
    }

    pub(super) fn sending_timed_out(&mut self, line: &mut Line<'_>) {
        let Some(sending) = self.sending(line) else { return };
        match (sending.seizure, sending.asked) {
            (Seizure::Sent, _) => Seizure::audit(line, ACK_AUDIT),
            _ if sending.answer.is_some() && !std::mem::replace(&mut sending.awaits_result, true) => line
                .core
                .step(line.port, Step::audit(Audit::of([DescriptorKind::Signals])).tagged(RESULT_AUDIT)),
            _ if sending.answer.is_some() => self.proceed(line, None),
            (_, Some(part)) => self.settle(line, part),
            _ if sending.to_send.is_complete => self.fail(line, Cause::TIMER_EXPIRED),
            _ => self.fail(line, Cause::INVALID_NUMBER_FORMAT),
        }
    }

    pub(super) fn ack_audited(&mut self, line: &mut Line<'_>, audited: Option<&Command>) {
        if self.sending(line).is_some_and(|sending| sending.seizure.has_failed(line, audited)) {
            self.retry(line, true);
        }
    }

    /// A command was refused for this cause, or got no reply.
    pub(super) fn sending_refused(
        &mut self,
        line: &mut Line<'_>,
        signal: Option<LineState>,
        refusal: Option<Cause>,
    ) {
        let cause = refusal.unwrap_or(Cause::TEMPORARY_FAILURE);
        let from = if refusal.is_some() && signal == Some(LineState::Seize) {
            line.slot().unconfirmed = None;
            self.rest(line)
        } else {
            self.clear_forward(line)
        };
        match from {
            // With no reply the address may have gone out. With other causes another circuit would fare no better.
            State::Sending(sending) if refusal == Some(Cause::TEMPORARY_FAILURE) => {
                line.displace(sending.attempt, true)
            }
            from => from.call().into_iter().for_each(|call| line.core.fail(call, cause)),
        }
    }
}
