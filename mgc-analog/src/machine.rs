//! The state machine of an analog line.
//!
//! The hook event that is asked for is always the opposite of the state that the line is thought to be in,
//! with `strict=state`. So a change that falls between two descriptors, or while the gateway was out of
//! touch, is reported as soon as the next descriptor is in force.

use std::time::Duration;

use mgc_core::machine::{
    CallKey, Core, Input, Machine, PortKey, Ports, Report, Request, Step, Tag, TimerSlot, Watch, tone_for,
};
use mgc_core::message::{Signal, Timestamp};
use mgc_core::package::{al, cg, dd};
use mgc_core::{Address, CallEvent, CallState, Cause, Number, Supervision};

use crate::LineConfig;
use crate::numbering::Numbering;

/// The slot of the ringing or tone; a line has one at a time.
const TONE: u8 = 0;

const SET_UP: Tag = 0;
const RINGING: Tag = 1;

/// The gateway's own timers end dialling long before this. It only guards against a report that was lost.
const DIALLING_GUARD: Duration = Duration::from_secs(180);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Down,
    Idle,
    Ringing(CallKey),
    /// It has dial tone, or is part of the way through a number.
    Dialling {
        lifted: Option<Timestamp>,
    },
    /// Off-hook in a call that it placed or answered.
    InCall(CallKey),
    /// The same, and the other party controls the release.
    Held(CallKey),
    /// On-hook in such a call.
    Suspended(CallKey),
    /// Off-hook with no call: it hears a tone, and later silence.
    LeftOffHook,
}

impl State {
    fn call(self) -> Option<CallKey> {
        match self {
            Self::Ringing(call) | Self::InCall(call) | Self::Held(call) | Self::Suspended(call) => Some(call),
            _ => None,
        }
    }
}

pub(crate) struct LineMachine {
    ports: Ports,
    config: LineConfig,
    numbering: Option<Numbering>,
    states: Vec<State>,
    off_hook: Watch,
    on_hook: Watch,
    on_hook_or_flash: Watch,
    digits: Watch,
}

impl LineMachine {
    pub(crate) fn new(ports: Ports, config: LineConfig, numbering: Option<Numbering>) -> Self {
        let on_hook = al::event::OnHook::new().strict(al::Strict::State).build();
        let completion = dd::event::Completion::new().build().digit_map(Watch::MAP);
        Self {
            ports,
            numbering,
            states: vec![State::Down; ports.count()],
            off_hook: Watch::new(vec![al::event::OffHook::new().strict(al::Strict::State).build()]),
            digits: Watch::with_map(vec![completion, on_hook.clone()], &config.dial_plan),
            on_hook_or_flash: Watch::new(vec![
                on_hook.clone(),
                al::event::Flash::new().build().keep_active(),
            ]),
            on_hook: Watch::new(vec![on_hook]),
            config,
        }
    }

    pub(crate) fn ports(&self) -> Ports {
        self.ports
    }

    fn state(&self, port: PortKey) -> State {
        self.states[self.ports.index(port)]
    }

    /// Enters a state with its events, its tone and its timer.
    fn enter(&mut self, core: &mut Core, port: PortKey, state: State, tone: Option<Signal>) {
        let from = std::mem::replace(&mut self.states[self.ports.index(port)], state);
        tracing::debug!(?from, to = ?state, "line");
        let (watch, timeout) = match state {
            State::Down => return,
            State::Idle | State::Suspended(_) => (&self.off_hook, None),
            State::Ringing(_) => (&self.off_hook, Some(self.config.ring_timeout)),
            State::Dialling { .. } => (&self.digits, Some(DIALLING_GUARD)),
            State::InCall(_) => (&self.on_hook, None),
            State::Held(_) => (&self.on_hook_or_flash, None),
            State::LeftOffHook => (&self.on_hook, Some(self.config.tone_timeout)),
        };
        core.watch(port, watch);
        core.set_timer(port, TimerSlot::State, timeout);
        match tone {
            Some(tone) => core.hold(port, TONE, tone),
            None => core.stop_signal(port, TONE),
        }
    }

    pub(crate) fn ring(&mut self, core: &mut Core, port: Option<PortKey>, call: CallKey) {
        let Some(port) = port else { return core.fail(call, Cause::UNALLOCATED_NUMBER) };
        if !core.accepts_calls(port) {
            return core.fail(call, Cause::DESTINATION_OUT_OF_ORDER);
        }
        if self.state(port) != State::Idle {
            return core.fail(call, Cause::USER_BUSY);
        }
        core.attach(call, port);
        let mut ringing = al::signal::Ring::new().build();
        ringing.duration = u16::try_from(self.config.ring_timeout.as_millis() / 10).ok();
        self.enter(core, port, State::Ringing(call), Some(ringing));
        core.discard_steps(port);
        core.settled(port);
        core.step(port, Step::default().tagged(RINGING));
    }

    fn report(&mut self, core: &mut Core, port: PortKey, report: &Report) {
        let (state, event) = (self.state(port), &report.event);
        if al::observed::OffHook::of(event).is_some() && core.accept_state(port, report) {
            match state {
                State::Idle => {
                    let dialling = State::Dialling { lifted: event.timestamp };
                    self.enter(core, port, dialling, Some(cg::signal::Dial::new().into()));
                }
                // That includes a handset lifted just before the ringing could start.
                State::Ringing(call) => {
                    self.enter(core, port, State::InCall(call), None);
                    core.answered(call, event.timestamp);
                }
                State::Suspended(call) => {
                    self.enter(core, port, State::Held(call), None);
                    core.report(call, CallEvent::Supervision(Supervision::Resume));
                }
                _ => {}
            }
        } else if al::observed::OnHook::of(event).is_some() && core.accept_state(port, report) {
            if let State::InCall(call) = state {
                core.hung_up(call, Cause::NORMAL_CLEARING, event.timestamp);
            }
            if let State::Held(call) = state {
                self.enter(core, port, State::Suspended(call), None);
                core.report(call, CallEvent::Supervision(Supervision::Suspend));
            }
            if matches!(state, State::Dialling { .. } | State::InCall(_) | State::LeftOffHook) {
                self.enter(core, port, State::Idle, None);
            }
        } else if let (Some(_), State::Held(call)) = (al::observed::Flash::of(event), state) {
            core.report(call, CallEvent::Supervision(Supervision::Recall));
        } else if let (Some(completion), State::Dialling { lifted }) =
            (dd::observed::Completion::of(event), state)
            && report.current
        {
            match self.dialled(core, port, completion, lifted) {
                Ok(call) => self.enter(core, port, State::InCall(call), None),
                Err(cause) => self.enter(core, port, State::LeftOffHook, Some(tone_for(cause))),
            }
        }
    }

    fn dialled(
        &self,
        core: &mut Core,
        port: PortKey,
        completion: dd::observed::Completion<'_>,
        lifted: Option<Timestamp>,
    ) -> Result<CallKey, Cause> {
        let symbols = completion.digits().map_err(|_| Cause::INVALID_NUMBER_FORMAT)?;
        let called = Number::from_symbols(symbols.as_str()).map_err(|_| Cause::INVALID_NUMBER_FORMAT)?;
        if called.is_empty() || completion.method() == Ok(dd::Method::Partial) {
            return Err(Cause::INVALID_NUMBER_FORMAT);
        }
        let mut address = Address::new(called);
        if let Some(calling) = self.numbering.and_then(|numbering| numbering.number(self.ports.index(port))) {
            address = address.with_calling(calling);
        }
        core.offer(port, address, lifted).ok_or(Cause::SWITCH_CONGESTION)
    }

    /// The line's call has ended, and the line itself did not end it.
    fn lose_call(&mut self, core: &mut Core, port: PortKey, cause: Cause) {
        core.discard_steps(port);
        match self.state(port) {
            State::Ringing(_) | State::Suspended(_) => self.enter(core, port, State::Idle, None),
            _ => self.enter(core, port, State::LeftOffHook, Some(tone_for(cause))),
        }
    }

    /// A command failed. A call that is still being set up cannot be trusted to work; one in progress is
    /// worth more than whatever the command was for.
    fn command_failed(&mut self, core: &mut Core, port: PortKey, tag: Option<Tag>, cause: Cause) {
        if tag == Some(SET_UP) {
            core.step(port, Step::default().tagged(SET_UP));
        }
        if let Some(call) =
            self.state(port).call().filter(|call| core.call_state(*call) < CallState::CutThrough)
        {
            core.fail(call, cause);
            self.lose_call(core, port, cause);
        }
    }
}

impl Machine for LineMachine {
    fn handle(&mut self, core: &mut Core, port: PortKey, input: Input) {
        let state = self.state(port);
        match input {
            Input::Up => {
                self.enter(core, port, State::Idle, None);
                core.silence(port);
                core.step(port, Step::default().tagged(SET_UP));
            }
            Input::Down => {
                state.call().into_iter().for_each(|call| core.fail(call, Cause::DESTINATION_OUT_OF_ORDER));
                self.enter(core, port, State::Down, None);
            }
            _ if state == State::Down => {}
            Input::Report(report) => self.report(core, port, &report),
            Input::Request(call, request) if state.call() == Some(call) => match (request, state) {
                (Request::Supervision(Supervision::RingBack), State::Suspended(_)) => {
                    core.hold(port, TONE, al::signal::Ring::new())
                }
                (_, State::Ringing(_) | State::Suspended(_)) => {}
                (Request::Alert, _) => core.hold(port, TONE, cg::signal::Ringback::new()),
                (Request::Progress | Request::CutThrough | Request::Answer, _) => {
                    core.stop_signal(port, TONE)
                }
                (Request::Supervision(Supervision::Hold), State::InCall(_)) => {
                    self.enter(core, port, State::Held(call), None)
                }
                (Request::Supervision(Supervision::RingBack), _) => {
                    let mut tone = cg::signal::Warning::new().build();
                    tone.duration = Some(200);
                    core.hold(port, TONE, tone);
                }
                _ => {}
            },
            Input::Ended(call, cause) if state.call() == Some(call) => self.lose_call(core, port, cause),
            Input::Timer(_) => match state {
                State::Ringing(call) => {
                    core.fail(call, Cause::NO_ANSWER);
                    self.lose_call(core, port, Cause::NO_ANSWER);
                }
                State::Dialling { .. } => self.lose_call(core, port, Cause::TIMER_EXPIRED),
                _ => core.stop_signal(port, TONE),
            },
            Input::Done(SET_UP, _) => core.settled(port),
            Input::Done(RINGING, _) => {
                if let State::Ringing(call) = state {
                    core.report(call, CallEvent::Alerting);
                }
            }
            Input::Refused(tag, error) => self.command_failed(core, port, tag, error.code.into()),
            Input::Uncertain(tag) => self.command_failed(core, port, tag, Cause::TEMPORARY_FAILURE),
            Input::Unplayed(_) if matches!(state, State::Ringing(_)) => {
                self.command_failed(core, port, None, Cause::SERVICE_NOT_IMPLEMENTED)
            }
            Input::Availability
            | Input::Unplayed(_)
            | Input::Request(..)
            | Input::Ended(..)
            | Input::Done(..) => {}
        }
    }
}
