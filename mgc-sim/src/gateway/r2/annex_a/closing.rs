//! The end of an incoming sequence: `cskt`, and the signals `cprs`, `cng` and `back` (A.1.5.3, A.3.5.1).

use std::time::Duration;

use mgc_core::message::{Completion, Parameters, Signal};

use super::collecting::TIMEOUT;
use super::{Stage, TIMER, values};
use crate::gateway::r2::End;
use crate::gateway::r2::line::State;
use crate::gateway::r2::receiver::Closing;
use crate::gateway::schema::{parameter, word};
use crate::gateway::{Gateway, Index};
use crate::names::icasc;
use crate::r2::R2Outcome;

const PROVISIONED_KEEP_ALIVE: Duration = Duration::from_secs(10);
/// How long an outcome waits for a forward signal that has been asked for, before it goes as a pulse.
const NEXT_FORWARD: Duration = Duration::from_secs(1);

impl Gateway {
    /// Keeps the caller waiting for the controller. With no time to wait, the call is accepted.
    pub(super) fn hold(&mut self, index: Index) {
        let keep_alive = self[index].milliseconds(icasc::KEEP_ALIVE).unwrap_or(PROVISIONED_KEEP_ALIVE);
        let Some(register) = self.annex_a(index) else { return };
        register.stage = Stage::Holding;
        if keep_alive.is_zero() {
            self.end_with(index, R2Outcome::Accepted);
            return;
        }
        self.start_timer(index, TIMER, keep_alive, |gateway, index| {
            gateway.detect(index, icasc::FAILURE, vec![parameter("ec", word("CSKT"))]);
            gateway.end_with(index, R2Outcome::CongestionInGroupA);
        });
    }

    /// Starts `cprs` or `cng`. Returns whether there is a sequence for it to end.
    pub(crate) fn start_outcome(&mut self, index: Index, signal: &Signal) -> bool {
        let location = signal.parameters.value("loc").or(signal.parameters.value("oc"));
        let outcome = match signal.parameters.value("lsts") {
            Some(status) => values::STATUS.meaning(status),
            None => location.and_then(|location| values::LOCATION.meaning(location)),
        };
        let Some(names) = self.r2(index).map(|r2| r2.names) else { return false };
        let outcome = outcome.map(|outcome| match outcome {
            R2Outcome::Accepted | R2Outcome::CongestionInGroupA | R2Outcome::InternationalCongestion => {
                outcome
            }
            _ => R2Outcome::GroupB(names.signal(outcome)),
        });
        self.end_with(index, outcome.unwrap_or(R2Outcome::CongestionInGroupA))
    }

    fn end_with(&mut self, index: Index, outcome: R2Outcome) -> bool {
        let Some(r2) = self.r2(index) else { return false };
        let is_open = matches!(r2.annex_a.stage, Stage::Off | Stage::Collecting(_) | Stage::Holding);
        if !is_open || !matches!(r2.line.state, State::Proceeding | State::Speaking) {
            return false;
        }
        let is_holding = matches!(r2.annex_a.stage, Stage::Holding);
        r2.annex_a.stage = Stage::Ending(outcome);
        if is_holding || r2.port(End::Gateway).owes_reply {
            self.give_outcome(index);
        } else {
            self.start_timer(index, TIMER, NEXT_FORWARD, Self::give_outcome);
        }
        true
    }

    pub(super) fn give_outcome(&mut self, index: Index) {
        let Some(register) = self.annex_a(index) else { return };
        let Stage::Ending(outcome) = register.stage else { return };
        let signal = match register.receiver.close(outcome) {
            Closing::First(signal) => signal,
            Closing::Last(signal, _) => {
                register.stage = Stage::Closing;
                signal
            }
        };
        self.send_closing(index, signal);
    }

    fn send_closing(&mut self, index: Index, signal: u8) {
        self.start_timer(index, TIMER, TIMEOUT, |gateway, index| gateway.fail_register(index, "ERR"));
        self.send_backward(index, End::Gateway, signal);
    }

    /// Starts `icasce/back`. Returns whether `cskt` was running, without which it does nothing.
    pub(crate) fn start_back(&mut self, index: Index, signal: &Signal) -> bool {
        let Some(r2) = self.r2(index).filter(|r2| matches!(r2.annex_a.stage, Stage::Holding)) else {
            return false;
        };
        let Some(back) = signal.parameters.value("sig").and_then(|it| values::BACK.meaning(it)) else {
            return false;
        };
        let repeat = r2.table.repeat.get(usize::from(back) - 1).copied();
        let Some(signal) = repeat.or((back > 3).then_some(back)) else { return false };
        r2.annex_a.stage = Stage::Closing;
        self.send_closing(index, signal);
        self.listen_through(index);
        true
    }

    pub(super) fn finish_closing(&mut self, index: Index) {
        self.stop_timers(index, |slot| slot == TIMER);
        if let Some(register) = self.annex_a(index) {
            register.stage = Stage::Done;
        }
        self.end_signal(index, |name| icasc::CLOSING.contains(&name), Completion::TimeOut);
    }
}
