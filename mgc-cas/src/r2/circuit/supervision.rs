//! Line signals, resets, blocking, and where each input goes.

use std::sync::Arc;
use std::time::Duration;

use mgc_core::digit_map::DigitMap;
use mgc_core::machine::{Form, Input, Refusal, Report, TimerSlot};
use mgc_core::message::{ObservedEvent, Timestamp};
use mgc_core::{Address, Cause, ConfigError, Profile};

use super::items::{Item, Items};
use super::state::{
    ACK_AUDIT, BLOCKING, CLOSING, Circuits, DOUBLE_SEIZURE_AUDIT, FAR_END_AUDIT, FOUND_SEIZED_AUDIT, Flags,
    HELD, LATE_SEIZURE_AUDIT, MODE_AUDIT, REGISTER_SIGNAL, RESET_TIMEOUT, RESULT_AUDIT, STUCK_AUDIT, State,
};
use crate::machine::line_audit;
use crate::package::bcas::{self, LineState};
use crate::package::icascgen::Mode;
use crate::pool::{Attempt, Line, state_of, tag_of};
use crate::protocols::Protocol;
use crate::r2::annex_a::Collection;
use crate::r2::register::Settings;
use crate::r2::{EndToEnd, R2, R2Address, Register};
use crate::status::compelled_mode;
use crate::{CircuitState, LineSignal, LineStates, Traffic};

impl Circuits {
    pub(crate) fn new(
        r2: &R2,
        dial_plan: Option<&DigitMap>,
        profile: &Profile,
        circuits: usize,
    ) -> Result<Self, ConfigError> {
        r2.check()?;
        let (items, settings) =
            (Items::new(r2, profile), Arc::new(Settings::new(r2, dial_plan, profile.digit_map_size)));
        let is_generic = matches!(r2.register, Register::Generic(_));
        Ok(Self {
            collection: Arc::new(Collection::new(settings.clone())),
            settings,
            items,
            sets_keep_alive: !is_generic && !r2.dtmf_incoming,
            reads_mode: is_generic,
            trusts_far_state: true,
            states: std::iter::repeat_with(|| (State::Down, Flags::default())).take(circuits).collect(),
        })
    }

    pub(super) fn state(&mut self, line: &Line<'_>) -> &mut State {
        &mut self.states[line.index()].0
    }

    pub(super) fn flags(&mut self, line: &Line<'_>) -> &mut Flags {
        &mut self.states[line.index()].1
    }

    /// Gives the state that it ends.
    pub(super) fn enter(&mut self, line: &mut Line<'_>, state: State, timeout: Option<Duration>) -> State {
        line.set_activity(match state {
            State::Down => CircuitState::OutOfService,
            State::Idle => CircuitState::Idle,
            State::Blocked => CircuitState::BlockedByFarEnd,
            State::Receiving(_) | State::Called(_) => CircuitState::Incoming,
            State::Sending(_) | State::Calling(_) | State::Redialling(_) => CircuitState::Outgoing,
            State::Resetting | State::AwaitingClearForward | State::Withdrawing | State::Releasing => {
                CircuitState::Clearing
            }
        });
        if std::mem::take(&mut self.flags(line).stuck) {
            line.mark_stuck(false);
        }
        line.core.pin(line.port, false);
        line.core.set_timer(line.port, TimerSlot::State, timeout);
        let from = std::mem::replace(self.state(line), state);
        if let (State::Redialling(attempt), None) = (&from, self.state(line).call()) {
            line.displace(**attempt, false);
        }
        from
    }

    pub(super) fn send(&mut self, line: &mut Line<'_>, item: Item) {
        let form = match item {
            Item::ClearBack => Some(Form::ClearBack),
            Item::ClearForward | Item::ReleaseGuard => Some(Form::ReleaseSignals),
            _ => None,
        };
        let item = if form.is_some_and(|form| self.lacks(line, form)) { Item::Idle } else { item };
        line.apply(item.state(), self.items.step(item));
    }

    /// Whether the gateway is known to lack an item. That is known only under the usual names.
    pub(super) fn lacks(&self, line: &Line<'_>, form: Form) -> bool {
        !self.items.is_renamed && !line.core.takes(line.port, form)
    }

    pub(super) fn watch(&mut self, line: &mut Line<'_>, items: &[Item]) {
        line.core.watch(line.port, self.items.watch(items, false));
    }

    /// The same once the registers have finished, so that the call may add to them.
    pub(super) fn watch_in_call(&mut self, line: &mut Line<'_>, items: &[Item]) {
        line.core.watch(line.port, self.items.watch(items, true));
    }

    /// Drops whatever the last call has left unsent, and stops its signals.
    pub(super) fn cancel_signals(&self, line: &mut Line<'_>) {
        line.core.discard_steps(line.port);
        line.core.stop_signal(line.port, HELD);
    }

    pub(super) fn reset(&mut self, line: &mut Line<'_>) -> State {
        self.cancel_signals(line);
        (line.slot().far, self.flags(line).blocks) = (None, true);
        if !line.slot().blocked {
            self.signal_blocking(line);
        }
        self.send(line, Item::Idle);
        self.watch(line, &[Item::Seize, Item::Idle, Item::Block]);
        self.enter(line, State::Resetting, Some(RESET_TIMEOUT))
    }

    pub(super) fn signal_blocking(&mut self, line: &mut Line<'_>) {
        let blocks = line.slot().blocked;
        if self.items.has_blocking && (std::mem::replace(&mut self.flags(line).blocks, blocks) || blocks) {
            let step = self.items.step(if blocks { Item::Block } else { Item::Unblock });
            line.core.step(line.port, step.tagged(BLOCKING));
        }
    }

    /// Both ends have released.
    pub(super) fn rest(&mut self, line: &mut Line<'_>) -> State {
        self.signal_blocking(line);
        // A clear forward may follow the seizure before the next descriptor is in force.
        self.watch(
            line,
            &[Item::Seize, Item::Block, Item::ClearForward][..2 + usize::from(self.items.has_icas)],
        );
        self.enter(line, State::Idle, None)
    }

    pub(super) fn clear_forward(&mut self, line: &mut Line<'_>) -> State {
        self.cancel_signals(line);
        self.send(line, Item::ClearForward);
        // A far end that has never left idle, or has withdrawn by itself, will send no release guard.
        let never_left = matches!(line.slot().far, Some(LineState::Idle | LineState::Seize))
            && !matches!(self.state(line), State::Calling(_));
        self.watch(line, &[Item::ReleaseGuard, Item::Block, Item::Idle][..2 + usize::from(never_left)]);
        self.enter(line, State::Releasing, Some(self.settings.r2.release_timeout))
    }

    pub(super) fn far_end_cleared(&mut self, line: &mut Line<'_>, detected: Option<Timestamp>) {
        if let Some(call) = self.state(line).call() {
            line.core.hung_up(call, Cause::NORMAL_CLEARING, detected);
        }
        self.cancel_signals(line);
        // Where nothing was known, the far end may just have cleared forward, or been idle all along.
        let guard =
            if matches!(self.state(line), State::Resetting) { Item::Idle } else { Item::ReleaseGuard };
        self.send(line, guard);
        self.rest(line);
    }

    pub(super) fn far_end_blocked(&mut self, line: &mut Line<'_>) {
        line.core.settled(line.port);
        self.watch(line, &[Item::Unblock, Item::Seize]);
        if let State::Sending(sending) = self.enter(line, State::Blocked, None) {
            line.displace(sending.attempt, false);
        }
    }

    pub(super) fn line_signal(&mut self, line: &mut Line<'_>, item: Item, report: &Report) {
        use Item::*;
        let detected = report.event.timestamp;
        let was = line.slot().far.replace(item.state());
        match (&*self.state(line), item) {
            (State::Resetting, Seize) => line.core.step(line.port, line_audit().tagged(FOUND_SEIZED_AUDIT)),
            // One that was reported under an older request is reported again if it still holds.
            (State::Idle | State::Blocked, Seize) if report.current => self.seized(line, detected),
            (State::Resetting | State::Idle | State::Releasing | State::Redialling(_), Block) => {
                self.far_end_blocked(line)
            }
            (State::Blocked, Unblock) | (State::Releasing, ReleaseGuard | Idle) => drop(self.rest(line)),
            (State::Redialling(attempt), ReleaseGuard | Idle) => match **attempt {
                attempt if line.admits_calls() => self.start_sending(line, attempt),
                _ => drop(self.rest(line)),
            },
            (State::Resetting, Idle) => self.far_end_cleared(line, detected),
            // Asking for the events again could bring the same report again, without end.
            (State::Idle, ClearForward) if report.current => self.send(line, ReleaseGuard),
            (State::Receiving(_) | State::Called(_) | State::AwaitingClearForward, ClearForward | Idle) => {
                self.far_end_cleared(line, detected);
            }
            (State::Sending(_) | State::Withdrawing, Seize | Block) => self.crossed(line, item, report),
            (State::Withdrawing, Acknowledge | Answer) => drop(self.clear_forward(line)),
            (State::Sending(_), Acknowledge | Answer | ClearBack) => {
                self.backward_signal(line, item, detected)
            }
            (State::Calling(_), Answer) => self.answered(line, detected),
            (State::Calling(_), ClearBack | Idle | ForcedRelease) => {
                self.cleared_back(line, detected, item == ForcedRelease)
            }
            // It repeats what is known, or is left over from the last call.
            _ => line.slot().far = was,
        }
    }

    pub(super) fn report(&mut self, line: &mut Line<'_>, report: &Report) {
        match self.items.read(&report.event) {
            Some(item) if line.core.accept_state(line.port, report) => self.line_signal(line, item, report),
            None if report.current => match (bcas::observed::CasFailure::of(&report.event), self.state(line))
            {
                (Some(_), _) => self.line_failed(line, &report.event),
                (None, State::Receiving(_)) => self.collect(line, &report.event),
                (None, State::Sending(_)) => self.register_report(line, &report.event),
                (None, _) => {}
            },
            _ => {}
        }
    }

    pub(super) fn line_failed(&mut self, line: &mut Line<'_>, event: &ObservedEvent) {
        let code = bcas::observed::CasFailure::of(event).and_then(|report| report.code().ok());
        let is_own = code == Some(bcas::Failure::StateMachine);
        tracing::debug!(?code, "line signalling has failed");
        match self.state(line) {
            State::Sending(_) => self.retry(line, code == Some(bcas::Failure::LineSignalTimeout)),
            State::Withdrawing => drop(self.clear_forward(line)),
            _ if is_own => self.fail(line, Cause::TEMPORARY_FAILURE),
            // A far end that has really gone is still heard of.
            _ => {}
        }
        if is_own {
            line.quarantine();
        }
    }

    /// Ends the circuit's call, if it has one.
    pub(super) fn fail(&mut self, line: &mut Line<'_>, cause: Cause) {
        if let Some(call) = self.state(line).call() {
            line.core.fail(call, cause);
            self.ended(line, cause);
        }
    }

    pub(super) fn ended(&mut self, line: &mut Line<'_>, cause: Cause) {
        match self.state(line) {
            State::Receiving(_) => self.refuse(line, cause),
            State::Called(_) => self.clear_back(line, cause),
            State::Sending(_) => drop(self.abandon(line)),
            state @ State::Redialling(_) => {
                *state = State::Releasing;
                self.enter(line, State::Releasing, Some(self.settings.r2.release_timeout));
            }
            State::Calling(calling) => {
                if let (call, Some(cleared)) = (calling.call, calling.cleared) {
                    line.core.had_hung_up(call, cleared.since, cleared.detected);
                }
                self.clear_forward(line);
            }
            _ => drop(self.clear_forward(line)),
        }
    }

    pub(super) fn timer(&mut self, line: &mut Line<'_>) {
        match self.state(line) {
            State::Receiving(_) => self.receiving_timed_out(line),
            State::Sending(_) => self.sending_timed_out(line),
            State::Calling(_) => self.guard_over(line),
            State::Withdrawing | State::Redialling(_) => drop(self.clear_forward(line)),
            // The far end has not been asked yet.
            State::Resetting if line.core.is_unsent(line.port, tag_of(LineState::Idle)) => {
                line.core.set_timer(line.port, TimerSlot::State, Some(RESET_TIMEOUT))
            }
            State::Resetting | State::AwaitingClearForward | State::Releasing => {
                line.core.settled(line.port);
                line.mark_stuck(true);
                self.flags(line).stuck = true;
                // `bcas/idle` is reported if it holds, which makes up for a release that was missed. But it
                // holds after a clear back too, so the release guard is waited for this long first.
                if !matches!(std::mem::replace(self.state(line), State::Resetting), State::Resetting) {
                    self.watch(line, &[Item::Idle, Item::Block]);
                    line.core.step(line.port, line_audit().tagged(STUCK_AUDIT));
                }
            }
            State::Down | State::Idle | State::Blocked | State::Called(_) => {}
        }
    }

    /// A seizure that was given up for lost may have reached the gateway after all, and then holds the far end.
    pub(super) fn clear_own_seizure(&mut self, line: &mut Line<'_>, audited: &LineStates) {
        let is_ours = audited.near == Some(LineSignal::Seize)
            || matches!(audited.far, Some(LineSignal::SeizeAck | LineSignal::Answer));
        if is_ours
            && matches!(self.state(line), State::Resetting)
            && line.slot().near != Some(LineState::Idle)
        {
            self.reset(line);
        }
    }
}

impl Protocol for Circuits {
    fn can_send(&self, address: &Address) -> bool {
        let is_passed = matches!(address.detail(), Some(EndToEnd::Pass(_)));
        // As the first tone, an access code would be taken for a country code indicator.
        let lacks_code = |parts: &R2Address| parts.access.is_some() && parts.country_code.is_none();
        let (r2, has_access) =
            (&self.settings.r2, address.detail().is_some_and(|it: &R2Address| it.access.is_some()));
        let is_generic = matches!(r2.register, Register::Generic(_)) && !r2.dtmf_outgoing;
        let is_ambiguous = is_generic && !r2.international && address.detail().is_some_and(lacks_code);
        is_passed
            || !is_ambiguous
                && (address.called().is_decimal() || r2.dtmf_outgoing && !address.called().is_international())
                && (!address.called().is_empty() || !address.is_complete() || has_access && is_generic)
    }

    fn seize(&mut self, line: &mut Line<'_>, attempt: Attempt) {
        self.start_sending(line, attempt);
    }

    fn handle(&mut self, line: &mut Line<'_>, input: Input) {
        match input {
            Input::Up => {
                self.reset(line);
                if std::mem::take(&mut self.reads_mode) {
                    line.core.step(line.port, line_audit().tagged(MODE_AUDIT));
                }
            }
            Input::Adopt(adoptions) => {
                adoptions.iter().take(1).for_each(|adoption| self.adopt(line, adoption))
            }
            Input::Down => match self.enter(line, State::Down, None) {
                State::Sending(sending) => line.displace(sending.attempt, false),
                State::Redialling(_) => {}
                other => {
                    other.call().into_iter().for_each(|call| line.core.fail(call, Cause::TEMPORARY_FAILURE))
                }
            },
            _ if matches!(self.state(line), State::Down) => {}
            Input::Report(report) => self.report(line, &report),
            Input::Request(call, _) | Input::Ended(call, _) if self.state(line).call() != Some(call) => {}
            Input::Request(_, request) => match self.state(line) {
                State::Receiving(_) => self.early_request(line, request),
                State::Called(_) => self.request(line, &request),
                State::Sending(_) => self.add_to_address(line, &request),
                _ => {}
            },
            Input::Ended(_, cause) => self.ended(line, cause),
            Input::Timer(_) => self.timer(line),
            Input::Done(ACK_AUDIT, result) => self.ack_audited(line, result.as_deref()),
            Input::Done(FAR_END_AUDIT, result) => {
                self.far_end_audited(line, LineStates::audited(result.as_deref()).far)
            }
            Input::Done(tag @ (LATE_SEIZURE_AUDIT | DOUBLE_SEIZURE_AUDIT), result) => {
                self.seizure_audited(line, &LineStates::audited(result.as_deref()), tag == LATE_SEIZURE_AUDIT)
            }
            Input::Done(tag, _) if state_of(tag) == Some(LineState::SeizeAck) => self.protect_register(line),
            Input::Done(FOUND_SEIZED_AUDIT, result) => {
                self.found_seized(line, LineStates::audited(result.as_deref()).near)
            }
            Input::Done(RESULT_AUDIT, result) => self.result_overdue(line, result.as_deref()),
            Input::Done(STUCK_AUDIT, result) => {
                self.clear_own_seizure(line, &LineStates::audited(result.as_deref()))
            }
            Input::Done(MODE_AUDIT, result)
                if compelled_mode(result.as_deref()) == Some(Mode::NotCompelled) =>
            {
                let termination = line.core.termination(line.port);
                tracing::error!(%termination, "icascgen/cmode is NC, and our register needs compelled or semi-compelled tones");
            }
            Input::Sent(time) => self.sending(line).into_iter().for_each(|sending| sending.played = time),
            Input::Done(REGISTER_SIGNAL, _) => self.register_signal_taken(line),
            Input::Done(CLOSING, _) => self.closing_sent(line),
            Input::Done(tag, _) if state_of(tag) == Some(LineState::Seize) => self.seizure_sent(line),
            Input::Refused(tag, error) => self.command_failed(line, tag, Some(error.code)),
            Input::Uncertain(tag) => self.command_failed(line, tag, None),
            Input::Unplayed(_, code)
                if Refusal::of(code).is_lasting() && matches!(self.state(line), State::Sending(_)) =>
            {
                self.fail(line, Cause::SERVICE_NOT_IMPLEMENTED);
            }

            Input::Done(..)
            | Input::Started(_)
            | Input::Unplayed(..)
            | Input::Interrupted(_)
            | Input::Subtracted(_)
            | Input::Availability
            | Input::Unmixed
            | Input::Strayed
            | Input::Audited => {}
        }
    }

    fn take_over(&mut self, line: &mut Line<'_>) {
        self.rest(line);
    }

    fn blocking_changed(&mut self, line: &mut Line<'_>) {
        if matches!(self.state(line), State::Idle | State::Blocked) {
            self.signal_blocking(line);
        }
    }
}

impl Line<'_> {
    pub(super) fn takes_calls(&mut self) -> bool {
        self.admits_calls() && self.pool.traffic != Traffic::Outgoing
    }
}
