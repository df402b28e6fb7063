//! The lines of a group, as the engine and the application reach them.

use std::collections::{BTreeSet, HashMap};

use mgc_core::machine::{CallKey, Core, Input, Kind, Machine, PortKey, Ports, Time, Waiter};
use mgc_core::message::TerminationId;
use mgc_core::services::Tone;
use mgc_core::{Activity, Cause, Error, Number};

use super::exceptions::Exceptions;
use super::state::{Line, LineRef, Notice, Shared, State};
use super::watches::Watches;
use crate::numbering::Numbering;
use crate::{LineConfig, LineState, LineStatus};

pub(crate) struct LineMachine {
    pub(super) ports: Ports,
    pub(super) shared: Shared,
    pub(super) lines: Vec<Line>,
    pub(super) exceptions: Exceptions,
    blocked: BTreeSet<PortKey>,
}

impl LineMachine {
    pub(crate) fn new(
        ports: Ports,
        config: LineConfig,
        numbering: Option<Numbering>,
        watches: Watches,
    ) -> Self {
        let line = || Line { state: State::Down, extras: None, events: None };
        let shared = Shared {
            config,
            numbering,
            watches,
            set_up_at: Time::START,
            means_init: false,
            dial_tones: HashMap::new(),
            refused_tones: Vec::new(),
        };
        let lines = std::iter::repeat_with(line).take(ports.count()).collect();
        Self { ports, shared, lines, exceptions: Exceptions::default(), blocked: BTreeSet::new() }
    }

    pub(crate) fn ports(&self) -> Ports {
        self.ports
    }

    pub(super) fn on_line(&mut self, core: &mut Core, port: PortKey, work: impl FnOnce(&mut LineRef<'_>)) {
        let index = self.ports.index(port);
        let (line, is_blocked) = (&mut self.lines[index], self.blocked.contains(&port));
        self.exceptions.with_settings_of(port, &mut self.shared, |shared| {
            let mut context = LineRef { core, shared, line, port, index, is_blocked };
            work(&mut context);
            context.settle();
        });
        self.exceptions.catch_up(port, &self.lines[index]);
    }

    pub(crate) fn set_blocked(
        &mut self,
        core: &Core,
        range: &str,
        blocks: bool,
    ) -> Result<Vec<PortKey>, Error> {
        let ports = core.find_ports(self.ports, range)?;
        for port in &ports {
            if blocks {
                self.blocked.insert(*port)
            } else {
                self.blocked.remove(port)
            };
        }
        Ok(ports)
    }

    /// The line that has this number.
    pub(crate) fn find(&self, number: &Number) -> Option<PortKey> {
        Some(self.ports.key(self.shared.numbering.as_ref()?.index(number)?))
    }

    pub(crate) fn ring(&mut self, core: &mut Core, port: Option<PortKey>, call: CallKey) {
        match port {
            Some(port) if self.blocked.contains(&port) => core.fail(call, Cause::DESTINATION_OUT_OF_ORDER),
            Some(port) if core.accepts_calls(port) => {
                self.on_line(core, port, |line| line.offer_to_line(call))
            }
            Some(port) if core.awaits_audit(port) => core.fail(call, Cause::TEMPORARY_FAILURE),
            Some(_) => core.fail(call, Cause::DESTINATION_OUT_OF_ORDER),
            None => core.fail(call, Cause::UNALLOCATED_NUMBER),
        }
    }

    pub(super) fn state(&self, core: &Core, port: PortKey) -> LineState {
        match self.lines[self.ports.index(port)].state.summary() {
            LineState::Idle if !core.accepts_calls(port) => LineState::OutOfService,
            state => state,
        }
    }

    pub(crate) fn status(&self, core: &Core, range: &str) -> Result<Vec<LineStatus>, Error> {
        let status = |port| {
            let index = self.ports.index(port);
            let line = &self.lines[index];

            let number = self.shared.numbering.as_ref().and_then(|numbering| numbering.number(index));
            LineStatus {
                termination: core.termination(port).clone(),
                number,
                state: self.state(core, port),
                call: core.call_on(port),
                blocked: self.blocked.contains(&port),
                has_second_call: line.second_call().is_some(),
            }
        };
        Ok(core.find_ports(self.ports, range)?.into_iter().map(status).collect())
    }
}

impl Machine for LineMachine {
    fn handle(&mut self, core: &mut Core, port: PortKey, input: Input) {
        self.on_line(core, port, |line| line.handle(input));
    }

    fn kind(&self) -> Kind {
        if self.shared.watches.is_stimulus() { Kind::StimulusLine } else { Kind::Line }
    }

    fn activity(&self, core: &Core, port: PortKey) -> Activity {
        match self.state(core, port) {
            LineState::OutOfService => Activity::OutOfService,
            LineState::Idle if self.blocked.contains(&port) => Activity::Blocked,
            LineState::Idle => Activity::Idle,
            LineState::Ringing | LineState::Dialling | LineState::InCall => Activity::Busy,
            LineState::Clearing => Activity::Clearing,
            LineState::LockedOut => Activity::Quarantined,
        }
    }
}

impl LineMachine {
    pub(crate) fn set_dial_tone(
        &mut self,
        core: &Core,
        line: &TerminationId,
        tone: Tone,
    ) -> Result<(), Error> {
        let index = self.ports.index(core.require_port(self.ports, line)?);
        match tone {
            Tone::Dial => self.shared.dial_tones.remove(&index),
            Tone::StutterDial | Tone::SpecialDial => self.shared.dial_tones.insert(index, tone),
            _ => return Err(Error::not_possible("that is no dial tone of an idle line")),
        };
        Ok(())
    }

    pub(crate) fn notify(
        &mut self,
        core: &mut Core,
        line: &TerminationId,
        notice: impl FnOnce(&LineConfig) -> Notice,
        waiter: Waiter<bool>,
    ) {
        match core.require_port(self.ports, line) {
            Ok(port) if core.is_reachable(port) => {
                self.on_line(core, port, |line| line.queue(notice(&line.shared.config), waiter))
            }
            Ok(port) => waiter.send(Err(core.error(port, &Input::Down))),
            Err(error) => waiter.send(Err(error)),
        }
    }
}
