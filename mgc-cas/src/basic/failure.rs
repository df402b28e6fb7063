//! What follows from each failure that a gateway reports, and from commands that fail.

use mgc_core::machine::Tag;
use mgc_core::message::{ErrorCode, ObservedEvent};
use mgc_core::{CallState, Cause};

use super::state::{Basic, FAR_END_AUDIT, OPERATOR, State};
use crate::package::bcas::{self, LineState};
use crate::package::{bcasaddr, rbs};
use crate::pool::{Line, state_of};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Failure {
    /// `ULS`, and any code that is not known.
    UnexpectedSignal,
    /// `LTO`
    LineTimeout,
    /// `SME`
    Gateway,
    /// `IDLTO`
    IdleTimeout,
    /// `RTO`, `ADR` and `PSTO`.
    Address,
}

fn failure(event: &ObservedEvent) -> Option<Failure> {
    if rbs::observed::RbsFailure::of(event).is_some()
        || bcasaddr::observed::CasFailure::of(event)?.code().is_ok()
    {
        return Some(Failure::Address);
    }
    Some(match bcas::observed::CasFailure::of(event).and_then(|it| it.code().ok()) {
        Some(bcas::Failure::LineSignalTimeout) => Failure::LineTimeout,
        Some(bcas::Failure::StateMachine) => Failure::Gateway,
        Some(bcas::Failure::IdleGuardTimeout) => Failure::IdleTimeout,
        Some(bcas::Failure::UnexpectedLineSignal) | None => Failure::UnexpectedSignal,
    })
}

impl Basic {
    /// Clears the circuit, and moves its outgoing call to another.
    pub(super) fn retry(&mut self, line: &mut Line<'_>, quarantine: bool) {
        if let State::Sending(sending) = self.clear(line) {
            line.displace(sending.attempt, true);
        }
        if quarantine {
            line.quarantine();
        }
    }

    /// Clears the circuit, and ends its call.
    pub(super) fn fail(&mut self, line: &mut Line<'_>, cause: Cause) {
        self.clear(line).call().into_iter().for_each(|call| line.core.fail(call, cause));
    }

    fn is_established(&mut self, line: &Line<'_>) -> bool {
        self.state(line).call().is_some_and(|call| line.core.call_state(call) >= CallState::CutThrough)
    }

    /// Whether the event was a failure.
    pub(super) fn failure(&mut self, line: &mut Line<'_>, event: &ObservedEvent) -> bool {
        let Some(failure) = failure(event) else { return false };
        tracing::debug!(?failure, "signalling has failed");
        let (unacknowledged, established) = (self.is_unacknowledged(line), self.is_established(line));
        let cause = match failure {
            Failure::UnexpectedSignal => Cause::PROTOCOL_ERROR,
            Failure::Gateway => Cause::TEMPORARY_FAILURE,
            Failure::LineTimeout | Failure::IdleTimeout | Failure::Address => Cause::TIMER_EXPIRED,
        };
        match (&*self.state(line), failure) {
            (State::Clearing { .. }, Failure::IdleTimeout) => self.stuck(line),
            (State::Idle | State::Clearing { .. }, _) | (_, Failure::IdleTimeout) => {}
            (State::Sending(sending), _) if sending.has_reached_operator() && failure != Failure::Gateway => {
                self.all_sent(line)
            }
            (State::Sending(sending), _) if sending.can_move() || failure == Failure::Address => {
                self.retry(line, unacknowledged && failure == Failure::LineTimeout);
            }
            // If the far end has really gone, asking for its state again shows that.
            (State::Talk(_), _) if established && failure != Failure::Gateway => self.watch_call(line),
            (State::Collecting(_), Failure::Address | Failure::LineTimeout) => self.field_failed(line, cause),
            _ => self.fail(line, cause),
        }
        if failure == Failure::Gateway {
            line.quarantine();
        }
        true
    }

    /// A command was refused with this code, or got no reply.
    pub(super) fn command_failed(&mut self, line: &mut Line<'_>, tag: Option<Tag>, code: Option<ErrorCode>) {
        let cause = code.map_or(Cause::TEMPORARY_FAILURE, Cause::from);

        // With no reply the address may have gone out. With other causes another circuit would fare no better.
        let moves = code.is_some() && cause == Cause::TEMPORARY_FAILURE;
        let (signal, established) = (tag.and_then(state_of), self.is_established(line));
        if matches!(tag, Some(OPERATOR | FAR_END_AUDIT)) || code.is_some() && self.resend_without_list(line) {
            return;
        }
        match (&self.states[line.index()], signal) {
            (State::Idle | State::Clearing { .. }, Some(LineState::Idle)) => line.signal(LineState::Idle),
            (State::Idle | State::Clearing { .. } | State::Down, _) => {}
            (State::Refusing, _) => {}
            // A line signal is a state, so it is safe to apply twice.
            (State::Talk(_), _) if established => signal.into_iter().for_each(|signal| line.signal(signal)),
            // Nothing is on the line. The reason may be the far end's own seizure, which an idle would clear.
            (State::Sending(sending), Some(LineState::Seize)) if code.is_some() => {
                let attempt = sending.attempt;
                line.slot().unconfirmed = None;
                line.core.watch(line.port, &self.watches.seizure);
                self.enter(line, State::Idle, None);
                if moves { line.displace(attempt, true) } else { line.core.fail(attempt.call, cause) }
            }
            (State::Sending(sending), _) if sending.can_move() && moves => self.retry(line, false),
            _ => self.fail(line, cause),
        }
    }
}
