//! The machine of a trunk group: hunting, moving calls between circuits, blocking and checks. What is said
//! on one circuit is its [`Protocol`]'s business.

use std::collections::BTreeMap;
use std::time::Duration;

use mgc_core::machine::{CallKey, Core, Input, Kind, Machine, PortKey, Ports, Refusal, Step, Tag, Waiter};
use mgc_core::message::{Audit, DescriptorKind};
use mgc_core::{Activity, Address, CallEvent, CallState, Cause, Error};

use crate::package::bcas;
use crate::pool::{ANSWER, Attempt, Line, Pool, REST, state_of};
use crate::protocols::{Protocol, Protocols};
use crate::status::compelled_mode;
use crate::{Circuit, CircuitState, LineCheck, LineSignal, LineStates, TrunkConfig};

const CHECK: Tag = 4;
/// Tags from here on are a protocol's own.
pub(crate) const FIRST_FREE_TAG: Tag = 5;

/// How much longer than the gateway's own timer ours runs, so that a slow report is not taken for none.
pub(crate) const REPORT_MARGIN: Duration = Duration::from_secs(20);

/// Circuits that may fail one call before it ends with cause 41.
pub(crate) const MAX_FAILURES: u8 = 3;
/// Circuits that one call may lose, to glare or otherwise, before it ends with cause 34.
const MAX_MOVES: u8 = 32;

pub(crate) fn milliseconds(time: Duration) -> u32 {
    time.as_millis().try_into().unwrap_or(u32::MAX)
}

pub(crate) fn line_audit() -> Step {
    // The whole descriptor, since version 1 cannot audit single properties.
    Step::audit(Audit::of([DescriptorKind::Media]))
}

/// Whether what a [`line_audit`] says of the far end leaves it possible that it is calling.
pub(crate) fn may_be_seized(far: Option<LineSignal>) -> bool {
    matches!(far, None | Some(LineSignal::Seize | LineSignal::Other(_)))
}

pub(crate) struct TrunkMachine<P: ?Sized = dyn Protocol> {
    pool: Pool,
    protocols: Protocols<P>,
    checks: BTreeMap<usize, Vec<Waiter<LineCheck>>>,
    /// Each waits until the last of its circuits has no call.
    drains: Vec<(Vec<PortKey>, Waiter<()>)>,
}

impl<P: Protocol + ?Sized> TrunkMachine<P> {
    pub(crate) fn new(pool: Pool, protocol: Box<P>) -> Self {
        Self { pool, protocols: Protocols::new(protocol), checks: BTreeMap::new(), drains: Vec::new() }
    }

    pub(crate) fn ports(&self) -> Ports {
        self.pool.ports
    }

    pub(crate) fn configure(&mut self, core: &mut Core, config: &TrunkConfig, protocol: Box<P>) {
        self.pool.configure(config.pool);
        self.protocols.replace(protocol, self.pool.ports);
        self.pool.ports.keys().for_each(|port| self.on_line(core, port, |_, _| {}));
    }

    pub(crate) fn dial(&mut self, core: &mut Core, call: CallKey, address: Address) {
        if self.protocols.present.can_send(&address) {
            self.place(core, Attempt { call, failures: 0, moves: 0, suspended: false });
        } else {
            core.fail(call, Cause::INVALID_NUMBER_FORMAT);
        }
    }

    fn place(&mut self, core: &mut Core, attempt: Attempt) {
        let call = attempt.call;
        if attempt.failures >= MAX_FAILURES || core.call_state(call) == CallState::Released {
            return core.fail(call, Cause::TEMPORARY_FAILURE);
        }
        // The settings may have changed since it was dialled.
        if attempt.moves > 0 && !self.protocols.present.can_send(&core.address(call)) {
            return core.fail(call, Cause::INVALID_NUMBER_FORMAT);
        }
        let Some(port) = (attempt.moves < MAX_MOVES).then(|| self.pool.take()).flatten() else {
            return core.fail(call, Cause::NO_CIRCUIT_AVAILABLE);
        };
        core.attach(call, port);
        if attempt.moves > 0 {
            core.report(call, CallEvent::Rerouted(core.termination(port).clone()));
        }
        self.on_line(core, port, |protocol, line| protocol.seize(line, attempt));
    }

    pub(crate) fn on_line(
        &mut self,
        core: &mut Core,
        port: PortKey,
        work: impl FnOnce(&mut P, &mut Line<'_>),
    ) {
        let mut line = Line { core, pool: &mut self.pool, port };
        self.protocols.run(&mut line, work);
        line.update();
        while let Some(attempt) = self.pool.displaced.pop() {
            self.place(core, attempt);
        }
        self.answer_drains();
    }

    pub(crate) fn circuits(&self, core: &Core, range: &str) -> Result<Vec<Circuit>, Error> {
        Ok(core
            .find_ports(self.pool.ports, range)?
            .into_iter()
            .map(|port| self.pool.describe(core, port))
            .collect())
    }

    pub(crate) fn set_blocked(
        &mut self,
        core: &mut Core,
        range: &str,
        blocked: bool,
    ) -> Result<Vec<PortKey>, Error> {
        let ports = core.find_ports(self.pool.ports, range)?;
        for &port in &ports {
            self.on_line(core, port, |protocol, line| {
                if std::mem::replace(&mut line.slot().blocked, blocked) != blocked {
                    protocol.blocking_changed(line);
                }
            });
        }
        Ok(ports)
    }

    pub(crate) fn drain(&mut self, core: &mut Core, range: &str, waiter: Waiter<()>) {
        match self.set_blocked(core, range, true) {
            Ok(ports) => {
                self.drains.push((ports, waiter));
                self.answer_drains();
            }
            Err(error) => waiter.send(Err(error)),
        }
    }

    fn answer_drains(&mut self) {
        if self.drains.is_empty() {
            return;
        }
        let is_over = |(ports, waiter): &mut (Vec<PortKey>, Waiter<()>)| {
            while ports.pop_if(|port| !self.pool.slot(*port).is_busy()).is_some() {}
            ports.is_empty() || waiter.is_closed()
        };
        self.drains.extract_if(.., is_over).for_each(|(_, waiter)| waiter.send(Ok(())));
    }

    pub(crate) fn check(&mut self, core: &mut Core, id: &str, waiter: Waiter<LineCheck>) {
        let port = match core.find_ports(self.pool.ports, id) {
            Ok(ports) => ports[0],
            Err(error) => return waiter.send(Err(error)),
        };
        if !core.is_reachable(port) {
            return waiter.send(Err(core.error(port, &Input::Down)));
        }
        let waiters = self.checks.entry(self.pool.ports.index(port)).or_default();
        if waiters.is_empty() {
            core.step(port, line_audit().tagged(CHECK));
        }
        waiters.retain(|waiter| !waiter.is_closed());
        waiters.push(waiter);
    }

    fn answer_checks(&mut self, port: PortKey, result: &Result<LineCheck, Error>) {
        let waiters = self.checks.remove(&self.pool.ports.index(port)).unwrap_or_default();
        waiters.into_iter().for_each(|waiter| waiter.send(result.clone()));
    }
}

impl<P: Protocol + ?Sized> Machine for TrunkMachine<P> {
    fn kind(&self) -> Kind {
        self.protocols.present.kind()
    }

    fn activity(&self, core: &Core, port: PortKey) -> Activity {
        match self.pool.state(core, port) {
            CircuitState::OutOfService => Activity::OutOfService,
            CircuitState::Incoming | CircuitState::Outgoing | CircuitState::Testing => Activity::Busy,
            _ if self.pool.slot(port).blocked => Activity::Blocked,
            CircuitState::Idle => Activity::Idle,
            CircuitState::Clearing | CircuitState::Resting => Activity::Clearing,
            CircuitState::Quarantined => Activity::Quarantined,
            CircuitState::BlockedByFarEnd => Activity::BlockedByFarEnd,
        }
    }

    fn handle(&mut self, core: &mut Core, port: PortKey, mut input: Input) {
        let slot = self.pool.slot(port);
        match &input {
            Input::Done(CHECK, result) => {
                let (termination, gateway) =
                    (core.termination(port).clone(), LineStates::audited(result.as_deref()));
                let compelled_mode = compelled_mode(result.as_deref());
                let check = LineCheck { termination, tracked: slot.line(), gateway, compelled_mode };
                let is_known = |state: &Option<LineSignal>| !matches!(state, Some(LineSignal::Other(_)));
                let LineStates { near, far } = &check.gateway;
                let differs = !check.agrees() && slot.is_quiet() && is_known(near) && is_known(far);
                // That is a new call, whose report may be on its way.
                let is_seized = *far == Some(LineSignal::Seize) && *near == check.tracked.near;
                self.answer_checks(port, &Ok(check));
                if !differs {
                    return;
                } else if is_seized {
                    return core.watch_again(port);
                }
                input = Input::Up;
            }
            Input::Refused(Some(CHECK), _) | Input::Uncertain(Some(CHECK)) => {
                self.answer_checks(port, &Err(core.error(port, &input)));
                // It is in a context, where only a command that was given up can have put it.
                let is_elsewhere =
                    matches!(&input, Input::Refused(_, it) if Refusal::of(it.code) == Refusal::NotThere);
                if !(is_elsewhere && slot.is_quiet()) {
                    return;
                }
                input = Input::Up;
            }
            Input::Strayed if slot.is_quiet() => input = Input::Up,
            // The report is late, or else a seizure that was given up has reached the gateway after all.
            Input::Report(report)
                if slot.is_quiet()
                    && report.event.name == bcas::event::SeizeAck::NAME
                    && !core.is_unsent(port, CHECK) =>
            {
                core.step(port, line_audit().tagged(CHECK));
            }
            Input::Timer(ANSWER) => {
                let Some(call) = core.carried_call(port) else { return };
                core.fail(call, Cause::NO_ANSWER);
                input = Input::Ended(call, Cause::NO_ANSWER);
            }
            Input::Down => self.answer_checks(port, &Err(core.error(port, &input))),
            _ => {}
        }
        self.on_line(core, port, |protocol, line| {
            match input {
                Input::Timer(REST) => return line.rested(),
                Input::Adopt(ref adoptions) => adoptions.iter().take(1).for_each(|it| line.assume_call(it)),
                Input::Done(tag, _) if state_of(tag).is_some() => {
                    let slot = line.slot();
                    slot.near = state_of(tag);
                    slot.unconfirmed.take_if(|state| Some(*state) == slot.near);
                }
                Input::Uncertain(Some(tag)) if state_of(tag).is_some() => line.slot().near = None,
                _ => {}
            }
            protocol.handle(line, input);
        });
    }
}
