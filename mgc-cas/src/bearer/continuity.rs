//! The continuity test of H.248.1 E.10, from either end.

use std::time::Duration;

use mgc_core::Error;
use mgc_core::machine::{Input, TimerSlot, Waiter};
use mgc_core::package::ct;

use super::check::{CHECK_SLOT, Check, Role};
use super::circuits::Bearers;
use crate::CircuitState;
use crate::pool::Line;

/// The gateway's own timer ends a test before this. It guards against a gateway that says nothing.
const TIMEOUT: Duration = Duration::from_secs(10);

impl Bearers {
    pub(super) fn start_check(&mut self, line: &mut Line<'_>, role: Role, waiter: Waiter<bool>) {
        let obstacles = [
            (self.checks.contains_key(&line.index()), "the circuit is being tested or looped back already"),
            (line.core.is_established(line.port), "the circuit carries a conversation"),
            (line.core.has_package(line.port, &ct::PACKAGE) == Some(false), "the gateway does not list ct"),
        ];
        let obstacle =
            obstacles.into_iter().find_map(|(holds, reason)| holds.then_some(Error::not_possible(reason)));
        if let Some(error) = line.require_service().err().or(obstacle) {
            return waiter.send(Err(error));
        }
        self.checks.insert(line.index(), Check { role, waiter: Some(waiter) });
        match line.call() {
            // E.10.5 allows no echo device.
            Some(call) => line.core.suspend_echo_canceller(call, true),
            None => line.set_activity(CircuitState::Testing),
        }
        if role == Role::Test {
            line.core.watch(line.port, &self.test_events);
        }
        role.start(line);
        line.core.set_timer(line.port, TimerSlot::State, Some(TIMEOUT));
    }

    /// Ends any test or loop. The result goes to whoever still waits.
    pub(super) fn end_check(&mut self, line: &mut Line<'_>, result: Result<bool, Error>) {
        let Some(Check { role, waiter }) = self.checks.remove(&line.index()) else { return };
        waiter.into_iter().for_each(|waiter| waiter.send(result.clone()));
        line.core.set_timer(line.port, TimerSlot::State, None);
        line.core.stop_signal(line.port, CHECK_SLOT);
        if role == Role::Test {
            line.core.watch(line.port, &self.no_events);
        }
        match line.call() {
            Some(call) => line.core.suspend_echo_canceller(call, false),
            None if line.slot().is_busy() => {}
            None => line.set_activity(CircuitState::Idle),
        }
    }

    pub(super) fn remove_loop(&mut self, line: &mut Line<'_>) {
        if self.checks.get(&line.index()).is_some_and(|check| check.role == Role::Loop) {
            self.end_check(line, Err(Error::not_possible("the loop was removed before it was in place")));
        }
    }

    pub(super) fn follow_check(&mut self, line: &mut Line<'_>, input: &Input) {
        let Some(check) = self.checks.get_mut(&line.index()) else { return };
        match (check.role, input) {
            (Role::Loop, Input::Started(CHECK_SLOT)) => {
                line.core.set_timer(line.port, TimerSlot::State, None);
                check.waiter.take().into_iter().for_each(|waiter| waiter.send(Ok(true)));
            }
            (role, Input::Interrupted(CHECK_SLOT)) => role.start(line),
            (Role::Test, Input::Report(report)) if report.current => {
                let Some(completion) = ct::observed::Completion::of(&report.event) else { return };
                let result = completion.outcome().map(|outcome| outcome == ct::Outcome::Success);
                self.end_check(
                    line,
                    result.or(Err(Error::not_possible("the gateway's result cannot be read"))),
                );
            }
            (_, Input::Timer(TimerSlot::State)) => {
                self.end_check(line, Err(line.core.error(line.port, &Input::Uncertain(None))))
            }
            _ => {}
        }
    }
}
