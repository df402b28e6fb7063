//! The state machine of a wink-start circuit (H.248.25 I.1, 6.5.1).

use std::time::Duration;

use mgc_core::digit_map::DigitMap;
use mgc_core::machine::{
    CallKey, Core, Input, Machine, PortKey, Ports, Report, Request, Step, Tag, TimerSlot, Watch, tone_for,
};
use mgc_core::message::{Mode, RequestedEvent, Text, Timestamp};
use mgc_core::package::{cg, mfd};
use mgc_core::{Address, CallEvent, CallState, Cause};

use crate::hunt::Hunter;
use crate::package::{bcas, bcasaddr};
use crate::{Digits, TrunkConfig, mf};

const TONE: u8 = 0;

const SEIZE: Tag = 0;
const ANSWER: Tag = 1;
const IDLE: Tag = 2;

/// Longer than the 4 s for which a gateway that controls glare waits (H.248.25 6.5.1).
const WINK_TIMEOUT: Duration = Duration::from_secs(10);
const DIGITS_TIMEOUT: Duration = Duration::from_secs(60);
const TONE_TIMEOUT: Duration = Duration::from_secs(30);
/// How long a gateway has to say that a circuit which has just come up is idle.
const START_TIMEOUT: Duration = Duration::from_secs(5);
/// Circuits that may fail to respond to one call. Glare does not count.
const MAX_FAILURES: u8 = 3;

/// An outgoing call that has not been acknowledged on any circuit yet.
#[derive(Clone, Debug)]
struct Attempt {
    call: CallKey,
    digits: Text,
    failures: u8,
}

#[derive(Clone, Debug)]
enum State {
    Down,
    /// Our end is idle, and the far end has not been seen to be.
    Clearing,
    Idle,
    Seizing(Box<Attempt>),
    Outgoing(CallKey),
    Collecting {
        seized: Option<Timestamp>,
    },
    Incoming(CallKey),
    /// An incoming call was turned down, and the caller hears why.
    Refusing,
}

#[derive(Clone, Debug)]
struct Circuit {
    state: State,
    /// Our idle signal is not confirmed yet, or the guard time after it is running.
    resting: bool,
    /// It has had a call since it came up, and so needs the guard time.
    used: bool,
    /// We have answered the incoming call.
    answered: bool,
}

pub(crate) struct TrunkMachine {
    ports: Ports,
    config: TrunkConfig,
    circuits: Vec<Circuit>,
    hunter: Hunter,
    /// `sz`, with the collection of digits embedded so that none is missed.
    seize_event: RequestedEvent,
    map: DigitMap,
    seizure: Watch,
    seizure_or_idle: Watch,
    digits: Watch,
    idle: Watch,
}

impl TrunkMachine {
    pub(crate) fn new(ports: Ports, config: TrunkConfig, map: &DigitMap) -> Self {
        let (idle, failure) = (bcas::event::Idle::new().build(), bcas::event::CasFailure::new().build());
        let completion = match config.signalling.digits {
            Digits::Mf => mfd::event::Completion::new().build().digit_map(Watch::MAP),
        };
        let digits = vec![completion, idle.clone(), failure.clone()];
        let seize_event = bcas::event::Seize::new().build().then_detect(Watch::embedded(digits.clone()));
        Self {
            ports,
            circuits: vec![
                Circuit { state: State::Down, resting: false, used: false, answered: false };
                ports.count()
            ],
            hunter: Hunter::new(config.hunt, ports.count()),
            config,
            seizure: Watch::with_map(vec![seize_event.clone()], map),
            seizure_or_idle: Watch::with_map(vec![seize_event.clone(), idle.clone()], map),
            digits: Watch::with_map(digits, map),
            idle: Watch::new(vec![idle, failure]),
            seize_event,
            map: map.clone(),
        }
    }

    fn circuit(&mut self, port: PortKey) -> &mut Circuit {
        &mut self.circuits[self.ports.index(port)]
    }

    fn enter(&mut self, core: &mut Core, port: PortKey, state: State, timeout: Option<Duration>) -> State {
        tracing::debug!(to = ?std::mem::discriminant(&state), "circuit");
        core.set_timer(port, TimerSlot::State, timeout);
        let from = std::mem::replace(&mut self.circuit(port).state, state);
        self.update_free(core, port);
        from
    }

    fn update_free(&mut self, core: &Core, port: PortKey) {
        let circuit = self.circuit(port);
        let free = matches!(circuit.state, State::Idle) && !circuit.resting && core.accepts_calls(port);
        self.hunter.set_free(self.ports.index(port), free);
    }

    pub(crate) fn dial(&mut self, core: &mut Core, call: CallKey, address: Address) {
        match mf::field(address.called()).filter(|_| address.is_complete()) {
            Some(field) => drop(self.place(core, Attempt { call, digits: Text::lossy(&field), failures: 0 })),
            None => core.fail(call, Cause::INVALID_NUMBER_FORMAT),
        }
    }

    fn place(&mut self, core: &mut Core, attempt: Attempt) -> Option<PortKey> {
        let Some(port) = self.hunter.take().map(|index| self.ports.key(index)) else {
            core.fail(attempt.call, Cause::NO_CIRCUIT_AVAILABLE);
            return None;
        };
        let address = bcasaddr::signal::Address::new(attempt.digits.clone()).coding(bcasaddr::SendCoding::Mf);
        // `idle` is not asked for: the far end is on-hook until it answers, so it would be reported at once.
        let failure = bcas::event::CasFailure::new().build();
        let then = Watch::embedded(vec![bcas::event::Answer::new().build(), failure.clone()]);
        let wink = bcas::event::SeizeAck::new().build().then_play(address).then_detect(then);
        core.attach(attempt.call, port);
        // The caller's voice must not mix with the digits, nor reach anyone before charging starts.
        core.set_mode(port, Mode::ReceiveOnly);
        core.step(port, Step::play(bcas::signal::Seize::new()).tagged(SEIZE));
        core.watch(port, &Watch::with_map(vec![wink, self.seize_event.clone(), failure], &self.map));
        self.circuit(port).used = true;
        self.enter(core, port, State::Seizing(Box::new(attempt)), None);
        Some(port)
    }

    /// Moves an attempt to another circuit.
    fn retry(&mut self, core: &mut Core, mut attempt: Attempt, failed: bool) {
        let call = attempt.call;
        core.detach(call);
        attempt.failures += u8::from(failed);
        if attempt.failures == MAX_FAILURES {
            core.fail(call, Cause::TEMPORARY_FAILURE);
        } else if core.call_state(call) != CallState::Released
            && let Some(port) = self.place(core, attempt)
        {
            core.report(call, CallEvent::Rerouted(core.termination(port).clone()));
        }
    }

    /// Sends idle. The circuit is free once the far end's idle has been seen too.
    fn clear(&mut self, core: &mut Core, port: PortKey, far_end_idle: bool) -> State {
        core.discard_steps(port);
        core.stop_signal(port, TONE);
        core.step(port, Step::play(bcas::signal::Idle::new()).tagged(IDLE));
        core.set_timer(port, TimerSlot::Second, None);
        self.circuit(port).resting = true;
        let from = self.enter(core, port, if far_end_idle { State::Idle } else { State::Clearing }, None);
        // A far end that is still in our call is off-hook, which `sz` would report as a new seizure.
        let watch = match from {
            _ if far_end_idle => &self.seizure,
            State::Down | State::Seizing(_) => &self.seizure_or_idle,
            _ => &self.idle,
        };
        core.watch(port, watch);
        from
    }

    fn fail(&mut self, core: &mut Core, port: PortKey, cause: Cause) {
        match self.clear(core, port, false) {
            State::Seizing(attempt) => self.retry(core, *attempt, true),
            State::Outgoing(call) | State::Incoming(call) => core.fail(call, cause),
            _ => {}
        }
    }

    fn refuse(&mut self, core: &mut Core, port: PortKey, cause: Cause) {
        core.hold(port, TONE, tone_for(cause));
        self.enter(core, port, State::Refusing, Some(TONE_TIMEOUT));
    }

    fn seized(&mut self, core: &mut Core, port: PortKey, report: &Report) {
        let from = self.enter(
            core,
            port,
            State::Collecting { seized: report.event.timestamp },
            Some(DIGITS_TIMEOUT),
        );
        (self.circuit(port).used, self.circuit(port).answered) = (true, false);
        // In glare nothing of the outgoing attempt may follow, least of all an idle, which would clear the
        // incoming call. The gateway may have ignored our whole command, so the events are set again.
        core.discard_steps(port);
        if !report.embedded || matches!(from, State::Seizing(_)) {
            core.watch(port, &self.digits);
        }
        core.set_mode(port, Mode::SendReceive);
        core.step(port, Step::play(bcas::signal::SeizeAck::new()));
        core.settled(port);
        if let State::Seizing(attempt) = from {
            self.retry(core, *attempt, false);
        }
    }

    fn collected(&mut self, core: &mut Core, port: PortKey, field: Option<Text>, seized: Option<Timestamp>) {
        core.watch(port, &self.idle);
        let Some(called) = field.and_then(|field| mf::digits_of(field.as_str())) else {
            return self.refuse(core, port, Cause::INVALID_NUMBER_FORMAT);
        };
        match core.offer(port, Address::new(called), seized) {
            Some(call) => drop(self.enter(core, port, State::Incoming(call), None)),
            None => self.refuse(core, port, Cause::SWITCH_CONGESTION),
        }
    }

    fn report(&mut self, core: &mut Core, port: PortKey, report: &Report) {
        let (event, state) = (&report.event, self.circuit(port).state.clone());
        let is_state = |core: &mut Core, matches: bool| matches && core.accept_state(port, report);
        if is_state(core, bcas::observed::Seize::of(event).is_some()) {
            if matches!(state, State::Idle | State::Seizing(_))
                || matches!(state, State::Clearing) && report.embedded
            {
                self.seized(core, port, report);
            }
        } else if is_state(core, bcas::observed::Idle::of(event).is_some()) {
            self.far_end_idle(core, port, &state, event.timestamp);
        } else if !report.current {
        } else if let Some(completion) = mfd::observed::Completion::of(event) {
            match state {
                State::Collecting { seized } => self.collected(core, port, completion.digits().ok(), seized),
                // The digits have overtaken the report of the seizure.
                State::Idle | State::Seizing(_) if report.embedded && core.accept_state(port, report) => {
                    self.seized(core, port, report);
                    self.collected(core, port, completion.digits().ok(), None);
                }
                _ => {}
            }
        } else if bcas::observed::CasFailure::of(event).is_some() {
            if !matches!(state, State::Idle | State::Clearing) {
                self.fail(core, port, Cause::TEMPORARY_FAILURE);
            }
        } else {
            let answered = bcas::observed::Answer::of(event).is_some();
            let call = match state {
                State::Seizing(attempt) if answered || bcas::observed::SeizeAck::of(event).is_some() => {
                    self.enter(core, port, State::Outgoing(attempt.call), None);
                    core.report(attempt.call, CallEvent::Progress);
                    attempt.call
                }
                State::Outgoing(call) => call,
                _ => return,
            };
            if is_state(core, answered) {
                core.set_mode(port, Mode::SendReceive);
                core.watch(port, &self.idle);
                core.answered(call, event.timestamp);
            }
        }
    }

    fn far_end_idle(&mut self, core: &mut Core, port: PortKey, state: &State, detected: Option<Timestamp>) {
        match *state {
            State::Clearing => {
                if self.circuit(port).used {
                    core.watch(port, &self.seizure);
                    self.circuit(port).resting = true;
                    core.step(port, Step::default().tagged(IDLE));
                }
                self.enter(core, port, State::Idle, None);
                if !self.circuit(port).resting {
                    core.settled(port);
                }
            }
            State::Incoming(call) | State::Outgoing(call) => {
                core.hung_up(call, Cause::NORMAL_CLEARING, detected);
                self.clear(core, port, true);
            }
            State::Collecting { .. } | State::Refusing => drop(self.clear(core, port, true)),
            State::Down | State::Idle | State::Seizing(_) => {}
        }
    }

    fn rested(&mut self, core: &mut Core, port: PortKey) {
        self.circuit(port).resting = false;
        self.update_free(core, port);
        if matches!(self.circuit(port).state, State::Idle) {
            core.settled(port);
        }
    }

    fn command_failed(&mut self, core: &mut Core, port: PortKey, tag: Option<Tag>, cause: Cause) {
        match (&self.circuit(port).state, tag) {
            (State::Idle | State::Clearing, Some(IDLE)) => {
                core.step(port, Step::play(bcas::signal::Idle::new()).tagged(IDLE))
            }
            (State::Idle | State::Clearing | State::Refusing, _) => {}
            (State::Incoming(call) | State::Outgoing(call), None)
                if core.call_state(*call) == CallState::Answered => {}
            _ => self.fail(core, port, cause),
        }
    }
}

impl Machine for TrunkMachine {
    fn handle(&mut self, core: &mut Core, port: PortKey, input: Input) {
        let state = self.circuit(port).state.clone();
        match (input, state) {
            (Input::Up, _) => {
                self.circuit(port).used = false;
                self.clear(core, port, false);
            }
            (Input::Down, _) => match self.enter(core, port, State::Down, None) {
                State::Seizing(attempt) => self.retry(core, *attempt, false),
                State::Outgoing(call) | State::Incoming(call) => core.fail(call, Cause::TEMPORARY_FAILURE),
                _ => {}
            },
            (_, State::Down) => {}
            (Input::Availability, _) => self.update_free(core, port),
            (Input::Report(report), _) => self.report(core, port, &report),
            (Input::Request(call, request), State::Incoming(ours)) if call == ours => match request {
                Request::Alert => core.hold(port, TONE, cg::signal::Ringback::new()),
                Request::Progress => core.stop_signal(port, TONE),
                Request::Answer => {
                    core.stop_signal(port, TONE);
                    core.step(port, Step::play(bcas::signal::Answer::new()).tagged(ANSWER));
                    self.circuit(port).answered = true;
                }
                _ => {}
            },
            (Input::Ended(call, cause), State::Incoming(ours)) if call == ours => {
                if self.circuit(port).answered {
                    drop(self.clear(core, port, false))
                } else {
                    self.refuse(core, port, cause)
                }
            }
            (Input::Ended(call, _), State::Outgoing(ours)) if call == ours => {
                drop(self.clear(core, port, false))
            }
            (Input::Ended(call, _), State::Seizing(attempt)) if call == attempt.call => {
                drop(self.clear(core, port, false))
            }
            (Input::Done(SEIZE, _), State::Seizing(_)) => {
                core.set_timer(port, TimerSlot::State, Some(WINK_TIMEOUT))
            }
            (Input::Done(IDLE, _), State::Idle) if self.circuit(port).used => {
                core.set_timer(port, TimerSlot::Second, Some(self.config.guard_time));
            }
            (Input::Done(IDLE, _), State::Idle | State::Clearing) if !self.circuit(port).used => {
                core.set_timer(port, TimerSlot::Third, Some(START_TIMEOUT));
                self.rested(core, port);
            }
            (Input::Timer(TimerSlot::Second), State::Idle) => self.rested(core, port),
            (Input::Timer(TimerSlot::Third), _) => core.settled(port),
            (Input::Timer(TimerSlot::State), _) => self.fail(core, port, Cause::TIMER_EXPIRED),
            (Input::Refused(tag, error), _) => self.command_failed(core, port, tag, error.code.into()),
            (Input::Uncertain(tag), _) => self.command_failed(core, port, tag, Cause::TEMPORARY_FAILURE),
            _ => {}
        }
    }
}
