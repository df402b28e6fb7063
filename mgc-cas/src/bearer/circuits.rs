//! The calls on bearer circuits.

use std::collections::BTreeMap;
use std::time::Duration;

use mgc_core::machine::{CallKey, Input, Kind, PortKey, Request, Step, Tag, TimerSlot, Waiter, Watch};
use mgc_core::message::Mode;
use mgc_core::package::{cg, ct};
use mgc_core::{Address, CallEvent, CallState, Cause, Direction, Error};

use super::check::{CHECK_SLOT, Check};
use crate::CircuitState;
use crate::machine::FIRST_FREE_TAG;
use crate::pool::{Attempt, Line};
use crate::protocols::Protocol;

const RESET: Tag = FIRST_FREE_TAG;
const RINGBACK_SLOT: u8 = 0;

const AUDIT_TIMER: TimerSlot = TimerSlot::Fourth;
/// How long a request waits for recovery to audit its circuit.
const AUDIT_TIMEOUT: Duration = Duration::from_secs(5);

pub(super) struct Bearers {
    /// Nothing is detected, but a call may add to it.
    pub(super) no_events: Watch,
    pub(super) test_events: Watch,
    /// By the index of their circuit.
    pub(super) checks: BTreeMap<usize, Check>,
    unaudited: BTreeMap<usize, Vec<Waiter<PortKey>>>,
    /// No circuit has been usable yet, so the first contact with the gateway may still be to come.
    is_starting: bool,
}

impl Line<'_> {
    fn state(&self) -> CircuitState {
        self.pool.state(self.core, self.port)
    }

    pub(super) fn call(&self) -> Option<CallKey> {
        self.core.carried_call(self.port)
    }

    pub(super) fn require_service(&self) -> Result<(), Error> {
        let is_usable = self.core.is_reachable(self.port);
        is_usable.then_some(()).ok_or_else(|| self.core.error(self.port, &Input::Down))
    }
}

impl Bearers {
    pub(super) fn new() -> Self {
        Self {
            no_events: Watch::for_call(Vec::new()),
            test_events: Watch::for_call(vec![ct::event::Completion::new().build()]),
            checks: BTreeMap::new(),
            unaudited: BTreeMap::new(),
            is_starting: true,
        }
    }

    /// Answers once recovery has dealt with the circuit, which it then does ahead of others (H.248.45 5.6.4).
    pub(super) fn await_audit(&mut self, line: &mut Line<'_>, waiter: Waiter<PortKey>) {
        // The commands for a circuit that is up wait for its audit by themselves.
        if !(line.core.awaits_audit(line.port) || self.is_starting) || line.core.is_reachable(line.port) {
            return waiter.send(Ok(line.port));
        }
        let waiters = self.unaudited.entry(line.index()).or_default();
        if waiters.is_empty() {
            line.core.set_timer(line.port, AUDIT_TIMER, Some(AUDIT_TIMEOUT));
        }
        waiters.push(waiter);
    }

    /// Puts a call on the circuit that the application has named.
    pub(super) fn take(&mut self, line: &mut Line<'_>, call: CallKey, direction: Direction) {
        let is_free = line.call().is_none() && line.state() != CircuitState::Testing;
        if !(is_free && line.admits_calls() && line.core.accepts_calls(line.port)) {
            return line.core.fail(call, Cause::CIRCUIT_NOT_AVAILABLE);
        }
        self.clear(line);
        line.core.attach(call, line.port);
        self.carry(line, direction, false);
    }

    /// The caller is not heard before charging starts.
    fn carry(&mut self, line: &mut Line<'_>, direction: Direction, is_established: bool) {
        let is_incoming = direction == Direction::Incoming;
        line.set_activity(if is_incoming { CircuitState::Incoming } else { CircuitState::Outgoing });
        line.core.set_mode(
            line.port,
            if is_incoming || is_established { Mode::SendReceive } else { Mode::ReceiveOnly },
        );
    }

    /// Ends all that the circuit was doing for a call, or for a test.
    fn clear(&mut self, line: &mut Line<'_>) {
        self.end_check(line, Err(Error::not_possible("the circuit was released during the test")));
        line.core.stop_signal(line.port, RINGBACK_SLOT);
        if line.slot().is_busy() {
            // The call may have added events.
            line.core.watch(line.port, &self.no_events);
            line.set_activity(CircuitState::Idle);
        }
    }

    /// The far end has released the circuit, whatever it was doing.
    pub(super) fn release(&mut self, line: &mut Line<'_>, cause: Cause) -> Result<(), Error> {
        match line.call() {
            Some(call) => line.core.hung_up(call, cause, None),
            None => line.require_service()?,
        }
        self.clear(line);
        Ok(())
    }

    pub(super) fn report(&mut self, line: &mut Line<'_>, event: CallEvent) -> Result<(), Error> {
        use CallEvent::*;
        let call = line.call().ok_or(Error::not_possible("the circuit has no call"))?;
        let is_outgoing = line.state() == CircuitState::Outgoing;
        let fits = match &event {
            Accepted(_) | Progress | Alerting | CutThrough | Answered => {
                is_outgoing && line.core.call_state(call) < CallState::Answered
            }
            Digits(more) if line.core.address(call).called().followed_by(more).is_err() => false,
            Digits(_) | DigitsEnded => !is_outgoing && !line.core.address(call).is_complete(),
            Supervision(_) => true,
            _ => false,
        };
        if !fits {
            return Err(Error::not_possible("the far end of this call cannot do that, or not now"));
        }
        if matches!(event, CutThrough | Answered) {
            self.open_speech(line);
        }
        match event {
            Answered => line.core.answered(call, None),
            event => line.core.report(call, event),
        }
        Ok(())
    }

    fn open_speech(&mut self, line: &mut Line<'_>) {
        self.end_check(line, Err(Error::not_possible("the call was answered during the test")));
        line.core.stop_signal(line.port, RINGBACK_SLOT);
        line.core.set_mode(line.port, Mode::SendReceive);
    }

    /// Stops whatever an earlier controller has left, such as a loop.
    fn reset(&mut self, line: &mut Line<'_>) {
        line.set_activity(CircuitState::Clearing);
        line.core.silence(line.port);
        line.core.watch(line.port, &self.no_events);
        line.core.step(line.port, Step::default().tagged(RESET));
    }
}

impl Protocol for Bearers {
    fn kind(&self) -> Kind {
        Kind::Bearer
    }

    fn can_send(&self, _: &Address) -> bool {
        true
    }

    fn take_over(&mut self, _: &mut Line<'_>) {}

    fn seize(&mut self, line: &mut Line<'_>, _: Attempt) {
        self.carry(line, Direction::Outgoing, false);
    }

    fn handle(&mut self, line: &mut Line<'_>, input: Input) {
        if matches!(input, Input::Up | Input::Adopt(_) | Input::Down | Input::Timer(AUDIT_TIMER)) {
            self.is_starting = false;
            let waiters = self.unaudited.remove(&line.index()).unwrap_or_default();
            waiters.into_iter().for_each(|waiter| waiter.send(Ok(line.port)));
        }
        let is_resetting = line.state() == CircuitState::Clearing;
        match input {
            Input::Up => self.reset(line),
            Input::Adopt(adoptions) => {
                let Some(adoption) = adoptions.first() else { return };
                (line.slot().near, line.slot().far) = (None, None);
                self.carry(line, adoption.found.entry.direction, true);
                line.core.rewrite_control(line.port);
                // The block may have been written before a tone or a loop was stopped.
                line.core.relist_signals(line.port);
                line.core.watch(line.port, &self.no_events);
            }
            Input::Down => {
                self.end_check(line, Err(line.core.error(line.port, &input)));
                line.call().into_iter().for_each(|call| line.core.fail(call, Cause::TEMPORARY_FAILURE));
                line.set_activity(CircuitState::OutOfService);
            }
            Input::Done(RESET, _) if is_resetting => line.set_activity(CircuitState::Idle),
            Input::Refused(..) | Input::Uncertain(_) if is_resetting => self.reset(line),
            Input::Ended(..) if line.call().is_none() && line.slot().is_busy() => self.clear(line),
            Input::Request(call, request) if line.call() == Some(call) => match request {
                Request::Alert => line.core.hold(line.port, RINGBACK_SLOT, cg::signal::Ringback::new()),
                Request::Progress => line.core.stop_signal(line.port, RINGBACK_SLOT),
                Request::CutThrough | Request::Answer => self.open_speech(line),
                _ => {}
            },
            Input::Refused(_, ref error) => {
                self.end_check(line, Err(line.core.error(line.port, &input)));
                if let Some(call) = line.call().filter(|_| !line.core.is_established(line.port)) {
                    line.core.fail(call, error.code.into());
                    self.clear(line);
                }
            }
            Input::Unplayed(CHECK_SLOT, code) => {
                self.end_check(line, Err(line.core.error(line.port, &Input::Refused(None, code.into()))))
            }
            input => self.follow_check(line, &input),
        }
    }
}
