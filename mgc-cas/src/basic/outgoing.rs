//! Seizing a circuit and sending a flow (H.248.25 I.1 to I.6).

use std::time::Duration;

use mgc_core::machine::{Form, Request, Step, Tag, TimerSlot, Watch};
use mgc_core::message::{
    Command, Completion, Mode, ObservedEvent, RequestedEvent, Signal, SignalList, SignalRequest, Timestamp,
};
use mgc_core::package::g;
use mgc_core::{Address, CallEvent, Cause, Supervision};

use super::state::{
    ACK_AUDIT, Basic, FIELDS, FarSeizure, LATE_SEIZURE_AUDIT, Place, Sending, State, Talk, Wait,
};
use super::watches;
use crate::machine::{REPORT_MARGIN, line_audit, may_be_seized, milliseconds};
use crate::package::bcas::{self, LineState};
use crate::package::{bcasaddr, rbs};
use crate::pool::{Attempt, Line, tag_of};
use crate::seizure::Seizure;
use crate::{Digits, LineSignal, Stage};

/// How long the application has for the next digits of an overlap call.
const DIGITS_TIMEOUT: Duration = Duration::from_secs(30);
/// How much longer than its digits a field is given, where the gateway does not report its end.
const SENDING_MARGIN: Duration = Duration::from_millis(300);

impl Basic {
    fn sending(&mut self, line: &Line<'_>) -> Option<&mut Sending> {
        if let State::Sending(sending) = self.state(line) { Some(sending) } else { None }
    }

    pub(super) fn is_sendable(&self, address: &Address) -> bool {
        let (flow, called) = (&self.signalling.outgoing, address.called());
        // Only a call to an operator has no number.
        let has_number = !called.is_empty() || !address.is_complete() || flow.len() > 1;
        let writes =
            |stage: &Stage| self.letters.write(*stage, address, self.signalling.routing.as_ref()).is_some();
        has_number
            && match self.signalling.digits {
                Digits::Mf => flow.iter().filter(|stage| stage.is_field()).all(writes),
                Digits::Dtmf => !called.is_international(),
                Digits::Pulse => called.is_decimal(),
            }
    }

    /// The symbols that can be sent from `place` as one signal, and the place after them.
    fn next_field(&self, address: &Address, place: Place) -> Option<(String, Place)> {
        let stage = *self.signalling.outgoing.get(place.stage).filter(|stage| stage.is_field())?;
        let after = Place { stage: place.stage + 1, digits: 0 };
        if self.signalling.digits == Digits::Mf {
            let symbols = self.letters.write(stage, address, self.signalling.routing.as_ref())?;
            return (stage != Stage::Called || address.is_complete()).then_some((symbols, after));
        }
        let symbols = address.called().strip(place.digits).to_symbols();
        let so_far = Place { digits: address.called().len(), ..place };
        (address.is_complete() || !symbols.is_empty())
            .then_some((symbols, if address.is_complete() { after } else { so_far }))
    }

    fn address_signal(&self, symbols: &str) -> Option<(Signal, Duration)> {
        let (coding, each) = match self.signalling.digits {
            Digits::Mf => (bcasaddr::SendCoding::Mf, 200),
            Digits::Dtmf => (bcasaddr::SendCoding::Dtmf, 250),
            Digits::Pulse => (bcasaddr::SendCoding::Pulse, 2000),
        };
        let mut signal = bcasaddr::signal::Address::new(symbols.parse().ok()?).coding(coding);
        if let Some(delay) = self.signalling.address_delay {
            signal = signal.delay(milliseconds(delay));
        }
        let takes = Duration::from_millis(each * symbols.len() as u64);
        Some((signal.build(), takes + self.signalling.address_delay.unwrap_or_default()))
    }

    /// Moves on over every field that can be sent now, and gives them with the events that follow.
    fn next_batch(&mut self, line: &Line<'_>) -> Option<(Option<SignalRequest>, Vec<RequestedEvent>)> {
        let &mut Sending { attempt, to: from, far_end_off_hook, .. } = self.sending(line)?;
        let address = line.core.address(attempt.call);
        let (mut signals, mut to, mut takes) = (Vec::new(), from, Duration::ZERO);
        let uses_lists = line.core.takes(line.port, Form::SignalLists);
        while (signals.is_empty() || uses_lists)
            && let Some((symbols, after)) = self.next_field(&address, to)
        {
            to = after;
            if !symbols.is_empty() {
                let (signal, time) = self.address_signal(&symbols)?;
                signals.push(signal);
                takes += time;
            }
        }
        let wait = match self.signalling.outgoing.get(to.stage) {
            Some(stage) if !stage.is_field() => Wait::Signal(*stage),
            None if !far_end_off_hook => Wait::Answer,
            Some(_) if signals.is_empty() => Wait::Digits,
            _ => Wait::Sent,
        };
        let mut events = Vec::new();
        if let (Wait::Sent, Some(last)) = (wait, signals.last_mut()) {
            last.notify_completion = vec![Completion::TimeOut, Completion::OtherReason];
            events.push(g::event::SignalCompletion::new().build());
        }
        if matches!(wait, Wait::Signal(Stage::Wink | Stage::WinkOrHold)) {
            // The gateway's timer starts with the digits.
            events.push(
                rbs::event::OffHookPulse::new(milliseconds(takes + self.signalling.wink_timeout)).build(),
            );
            events.push(rbs::event::RbsFailure::new().build());
        }
        events.push(if far_end_off_hook {
            bcas::event::Idle::new().build()
        } else {
            bcas::event::Answer::new().build()
        });
        events.push(watches::failure());

        let is_whole = !self.signalling.outgoing.iter().skip(to.stage).any(|stage| stage.is_field());
        let sending = self.sending(line)?;
        sending.is_whole = is_whole;
        (sending.from, sending.to, sending.wait) = (from, to, wait);
        (sending.takes, sending.listed) = (takes, signals.len() > 1);
        // A list with the id of the one before it would be ignored (H.248.1 7.1.11).
        let id = from.stage as u16 + 1;
        Some((
            if signals.len() > 1 {
                Some(SignalList { id, signals }.into())
            } else {
                signals.pop().map(Into::into)
            },
            events,
        ))
    }

    pub(super) fn start_sending(&mut self, line: &mut Line<'_>, attempt: Attempt) {
        let sending = Sending {
            attempt,
            seizure: Seizure::NotYet,
            from: Place::default(),
            to: Place::default(),
            wait: Wait::Digits,
            takes: Duration::ZERO,
            listed: false,
            is_timed: false,
            is_whole: false,
            far_end_off_hook: false,
            is_abandoned: false,
            late_seizure: None,
            late_digits: None,
        };
        self.enter(line, State::Sending(Box::new(sending)), None);
        // The caller's voice must not mix with the digits, nor reach anyone before charging starts.
        line.core.set_mode(line.port, Mode::ReceiveOnly);
        self.send_on(line);
    }

    /// Sends what is next, with the seizure if it is the first.
    fn send_on(&mut self, line: &mut Line<'_>) {
        let Some((fields, events)) = self.next_batch(line) else { return };
        let Some(sending) = self.sending(line) else { return };
        let timeout = (sending.wait == Wait::Digits).then_some(DIGITS_TIMEOUT);
        line.core.set_timer(line.port, TimerSlot::State, timeout);
        match (sending.seizure, fields) {
            (Seizure::Acknowledged, fields) => {
                fields
                    .into_iter()
                    .for_each(|fields| line.core.step(line.port, Step::play(fields).tagged(FIELDS)));
                line.core.watch(line.port, &Watch::new(events));
            }
            (_, Some(fields)) => {
                sending.seizure = Seizure::Sent;
                let wink = bcas::event::SeizeAck::new()
                    .build()
                    .then_play(fields)
                    .then_detect(Watch::embedded(events));
                self.open_with(line, LineState::Seize);
                line.core.watch_once(line.port, &self.watches.seizing(wink));
            }
            (_, None) => {}
        }
    }

    /// After a refusal: sends the last batch again field by field, if it was a list.
    pub(super) fn resend_without_list(&mut self, line: &mut Line<'_>) -> bool {
        let is_lacking = !line.core.takes(line.port, Form::SignalLists);
        let Some(sending) = self.sending(line).filter(|sending| sending.listed && is_lacking) else {
            return false;
        };
        sending.to = sending.from;

        self.send_on(line);
        true
    }

    pub(super) fn more_digits(&mut self, line: &mut Line<'_>) {
        let Some(&mut Sending { attempt, wait, .. }) = self.sending(line) else { return };
        if !self.is_sendable(&line.core.address(attempt.call)) {
            self.fail(line, Cause::INVALID_NUMBER_FORMAT);
        } else if wait == Wait::Digits {
            self.send_on(line);
        }
    }

    /// The gateway has taken a command, so the far end's time starts.
    pub(super) fn sent(&mut self, line: &mut Line<'_>, tag: Tag) {
        match self.sending(line).map(|sending| sending.seizure) {
            Some(Seizure::Sent) if tag == tag_of(LineState::Seize) => {
                line.core.set_timer(line.port, TimerSlot::State, Some(self.signalling.wink_timeout));
            }
            Some(Seizure::Acknowledged) if tag == FIELDS => self.guard_batch(line),
            _ => {}
        }
    }

    fn guard_batch(&mut self, line: &mut Line<'_>) {
        line.await_answer();
        let patience = self.signalling.wink_timeout;
        let is_timed = !line.core.takes(line.port, Form::SignalCompletion);
        self.sending(line).into_iter().for_each(|sending| sending.is_timed = is_timed);
        let timeout = self.sending(line).and_then(|sending| match sending.wait {
            Wait::Sent if is_timed => Some(sending.takes + SENDING_MARGIN),
            Wait::Answer => None,
            Wait::Digits => Some(DIGITS_TIMEOUT),
            Wait::Signal(Stage::OffHook) => Some(sending.takes + patience),
            Wait::Signal(_) | Wait::Sent => Some(sending.takes + patience + REPORT_MARGIN),
        });
        line.core.set_timer(line.port, TimerSlot::State, timeout);
    }

    pub(super) fn sending_timed_out(&mut self, line: &mut Line<'_>) {
        match self.sending(line).map(|sending| (sending.wait, sending.seizure)) {
            Some((Wait::Digits, _)) => self.fail(line, Cause::INVALID_NUMBER_FORMAT),
            Some((_, Seizure::Sent)) => Seizure::audit(line, ACK_AUDIT),
            Some((_, Seizure::Overdue)) => self.fail(line, Cause::TIMER_EXPIRED),
            // An operator who is on the line must hear the caller, whatever has become of the ANI.
            Some((Wait::Sent, _)) if self.sending(line).is_some_and(|sending| sending.is_whole) => {
                self.all_sent(line)
            }
            Some((Wait::Sent, _)) if self.sending(line).is_some_and(|sending| sending.is_timed) => {
                self.send_on(line)
            }
            Some(_) => self.retry(line, false),
            None => {}
        }
    }

    /// The wink has not been reported in time. `audited` has the events that are in force.
    pub(super) fn ack_audited(&mut self, line: &mut Line<'_>, audited: Option<&Command>) {
        if self.sending(line).is_some_and(|sending| sending.seizure.has_failed(line, audited)) {
            self.retry(line, true);
        }
    }

    /// A seizure that is reported under an older request may have been given up before ours reaches the
    /// gateway. Moving the call for it would then send the address twice, so the gateway is asked.
    pub(super) fn audits_late_seizure(&mut self, line: &mut Line<'_>, seizure: FarSeizure) -> bool {
        let is_late = !seizure.is_current && !line.is_seizure_unsent();
        let Some(sending) =
            self.sending(line).filter(|sending| is_late && sending.seizure != Seizure::NotYet)
        else {
            return false;
        };
        if sending.late_seizure.replace(seizure).is_none() {
            line.core.step(line.port, line_audit().tagged(LATE_SEIZURE_AUDIT));
        }
        true
    }

    pub(super) fn seizure_audited(&mut self, line: &mut Line<'_>, far: Option<LineSignal>) {
        let Some(sending) = self.sending(line) else { return };
        let (late_seizure, digits) = (sending.late_seizure.take(), sending.late_digits.take());
        if let Some(seizure) = late_seizure.filter(|_| may_be_seized(far)) {
            self.far_end_seized(line, seizure);
            if let Some(completion) = digits.filter(|_| self.has_crossed(line)) {
                self.take_digits(line, completion);
            }
        }
    }

    pub(super) fn is_unacknowledged(&mut self, line: &Line<'_>) -> bool {
        self.sending(line).is_some_and(|sending| sending.seizure != Seizure::Acknowledged)
    }

    /// Any report of the embedded events shows that the wink has come, even if its own report is late.
    fn acknowledged(&mut self, line: &mut Line<'_>) {
        let Some(sending) = self.sending(line) else { return };
        if !sending.seizure.acknowledge(line) {
            return;
        }
        line.core.report(sending.attempt.call, CallEvent::Progress);
        self.guard_batch(line);
    }

    /// `bcas/sza` or `bcas/ans`.
    pub(super) fn backward_signal(
        &mut self,
        line: &mut Line<'_>,
        signal: LineState,
        detected: Option<Timestamp>,
    ) {
        self.acknowledged(line);
        let (holds, stages) = (self.signalling.holds, self.signalling.outgoing.len());
        let Some(sending) = self.sending(line).filter(|_| signal == LineState::Answer) else { return };
        let (call, is_last) = (sending.attempt.call, sending.to.stage + 1 >= stages);
        match sending.wait {
            Wait::Signal(Stage::OffHook) if is_last => self.cut_through(line, call, holds),
            Wait::Signal(Stage::OffHook) => {
                (sending.to.stage, sending.far_end_off_hook) = (sending.to.stage + 1, true);
                if holds {
                    line.core.report(call, CallEvent::Supervision(Supervision::Hold));
                }
                self.send_on(line);
            }
            Wait::Signal(Stage::WinkOrHold) => self.cut_through(line, call, true),
            // The far end has not had the whole address, so nobody can have answered.
            Wait::Signal(_) if !is_last => self.retry(line, false),
            Wait::Sent | Wait::Digits if stages > 1 => self.retry(line, false),
            _ => {
                self.enter(line, State::Talk(Talk::outgoing(call, false)), None);
                self.answered(line, detected);
            }
        }
    }

    /// `rbs/psoff` or `g/sc`.
    pub(super) fn outgoing_report(&mut self, line: &mut Line<'_>, event: &ObservedEvent) {
        let stages = self.signalling.outgoing.len();
        let (is_wink, completion) =
            (rbs::observed::OffHookPulse::of(event).is_some(), g::observed::SignalCompletion::of(event));
        if is_wink || completion.is_some() {
            self.acknowledged(line);
        }
        let Some(sending) = self.sending(line) else { return };
        let call = sending.attempt.call;
        match (sending.wait, completion) {
            (Wait::Signal(Stage::Wink | Stage::WinkOrHold), _) if is_wink => {
                sending.to.stage += 1;
                if sending.to.stage == stages { self.await_answer(line, call) } else { self.send_on(line) }
            }
            (Wait::Sent, Some(_)) if sending.to.stage == stages => self.all_sent(line),
            (Wait::Sent, Some(completion))
                if completion.ending().is_ok_and(|it| it != g::Ending::Completed) =>
            {
                self.retry(line, false)
            }
            (Wait::Sent, Some(_)) => self.send_on(line),
            _ => {}
        }
    }

    /// The last field has gone to a far end that is off-hook.
    pub(super) fn all_sent(&mut self, line: &mut Line<'_>) {
        let Some(&mut Sending { attempt, .. }) = self.sending(line) else { return };
        self.enter(line, State::Talk(Talk::outgoing(attempt.call, self.signalling.holds)), None);
        self.open_speech(line, attempt.call);
        if attempt.suspended {
            self.request(line, Request::Supervision(Supervision::Suspend));
        }
    }

    /// The far end has gone on-hook again before it had the whole address.
    pub(super) fn abandoned(&mut self, line: &mut Line<'_>) {
        if self.sending(line).is_some_and(|sending| sending.far_end_off_hook) {
            self.retry(line, false);
        }
    }
}
