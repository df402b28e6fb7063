//! The state machine of an analog line.
//!
//! A line has a state, which may hold the call that it is in, and beside that perhaps a second call, a meter
//! and notices for its display. Handlers change those; [`LineRef::settle`] then asks for the events that follow
//! from them.

mod adoption;
mod alerting;
mod charging;
mod dialling;
mod notices;
mod results;
mod talking;
mod watches;

use std::collections::VecDeque;
use std::time::Duration;

use mgc_core::digit_map::Collector;
use mgc_core::machine::{
    CallKey, Core, Input, Kind, Machine, PortKey, Ports, Refusal, Report, Step, Time, TimerSlot,
};
use mgc_core::message::{Mode, Signal, Timestamp};
use mgc_core::{Activity, Cause, Error};

use self::alerting::{Alerting, Lacks};
use self::charging::Charges;
pub(crate) use self::notices::Notice;
use self::notices::QueuedNotice;
pub(crate) use self::watches::Watches;
use self::watches::{Detected, EventSet};
use crate::ids::{slot, tag};
use crate::metering::{self, Running};
use crate::numbering::Numbering;
use crate::{Flash, LineConfig, LineState, LineStatus};

const WAITING_TIMER: TimerSlot = TimerSlot::Second;
const NOTICE_TIMER: TimerSlot = TimerSlot::Fourth;

/// Which end of a call a line is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    Called,
    /// The call came while the line was thought to be idle, and is still ringing.
    CalledWhileIdle,
    /// The line has placed the call, and may dial more of its number.
    StillDialling,
    Caller,
    /// The application has answered the line's call.
    AnsweredCaller,
}

/// A time without the alignment that would make every line larger.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed)]
struct Deadline(Time);

/// One call of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Leg {
    call: CallKey,
    role: Role,
    /// The other party controls the release.
    is_held_by_far_end: bool,
    /// The line has put it on hold.
    is_on_hold: bool,
    /// How the line is being told of it, and when that ends. `None` once the line has answered.
    alerting: Option<(Alerting, Deadline)>,
}

impl Leg {
    fn new(call: CallKey, role: Role) -> Self {
        Self { call, role, is_held_by_far_end: false, is_on_hold: false, alerting: None }
    }

    /// Whether the line has dialled it.
    fn is_placed(self) -> bool {
        !matches!(self.role, Role::Called | Role::CalledWhileIdle)
    }
}

/// What the controller itself has of a number that is being dialled.
enum Keys {
    /// The gateway collects the number. These keys follow it, and their reports have overtaken its own.
    Early(String),
    /// Each key is reported. That is so with a second call, since the gateway's collection would stop either every
    /// signal or none, and once the gateway has reported a number that may go on.
    Collected(Collector),
}

impl Keys {
    fn collector(&mut self) -> Option<&mut Collector> {
        if let Self::Collected(collector) = self { Some(collector) } else { None }
    }
}

enum State {
    Down,
    Idle,
    Ringing(Leg),
    /// It has dial tone, or is part of the way through a number.
    Dialling {
        lifted: Option<Timestamp>,
        keys: Option<Box<Keys>>,
    },
    Talking(Leg),
    /// On-hook in a call whose other party controls the release.
    Suspended(Leg),
    /// Off-hook with no call, and hearing a tone. Dial tone follows if it `redials`.
    Clearing {
        redials: bool,
    },
    Disconnecting,
    LockedOut,
}

impl State {
    fn summary(&self) -> LineState {
        match self {
            Self::Down => LineState::OutOfService,
            Self::Idle => LineState::Idle,
            Self::Ringing(_) => LineState::Ringing,
            Self::Dialling { .. } => LineState::Dialling,
            Self::Talking(_) | Self::Suspended(_) => LineState::InCall,
            Self::Clearing { .. } | Self::Disconnecting => LineState::Clearing,
            Self::LockedOut => LineState::LockedOut,
        }
    }
}

/// What few lines have at any moment.
#[derive(Default)]
struct Extras {
    /// A call that waits, or is on hold.
    second_call: Option<Leg>,
    charges: Charges,
    notices: VecDeque<QueuedNotice>,
}

struct Line {
    state: State,
    extras: Option<Box<Extras>>,
    /// What it was last watched for.
    events: Option<EventSet>,
}

/// What the lines of a group share.
struct Shared {
    config: LineConfig,
    numbering: Option<Numbering>,
    watches: Watches,
    /// How far the events are reduced, since the gateway lacks some.
    reduction: u8,
    lacks: Lacks,
}

pub(crate) struct LineMachine {
    ports: Ports,
    shared: Shared,
    lines: Vec<Line>,
}

/// One line, with all that it can act on.
struct LineRef<'a> {
    core: &'a mut Core,
    shared: &'a mut Shared,
    line: &'a mut Line,
    port: PortKey,
    index: usize,
}

impl LineMachine {
    pub(crate) fn new(
        ports: Ports,
        config: LineConfig,
        numbering: Option<Numbering>,
        watches: Watches,
    ) -> Self {
        let line = || Line { state: State::Down, extras: None, events: None };
        let shared = Shared { config, numbering, watches, reduction: 0, lacks: Lacks::default() };
        Self { ports, shared, lines: std::iter::repeat_with(line).take(ports.count()).collect() }
    }

    pub(crate) fn ports(&self) -> Ports {
        self.ports
    }

    fn on_line(&mut self, core: &mut Core, port: PortKey, work: impl FnOnce(&mut LineRef<'_>)) {
        let index = self.ports.index(port);
        let mut context =
            LineRef { core, shared: &mut self.shared, line: &mut self.lines[index], port, index };
        work(&mut context);
        context.settle();
    }

    pub(crate) fn ring(&mut self, core: &mut Core, port: Option<PortKey>, call: CallKey) {
        match port {
            Some(port) if core.accepts_calls(port) => {
                self.on_line(core, port, |line| line.offer_to_line(call))
            }
            Some(port) if core.awaits_audit(port) => core.fail(call, Cause::TEMPORARY_FAILURE),
            Some(_) => core.fail(call, Cause::DESTINATION_OUT_OF_ORDER),
            None => core.fail(call, Cause::UNALLOCATED_NUMBER),
        }
    }

    fn state(&self, core: &Core, port: PortKey) -> LineState {
        match self.lines[self.ports.index(port)].state.summary() {
            LineState::Idle if !core.accepts_calls(port) => LineState::OutOfService,
            state => state,
        }
    }

    pub(crate) fn status(&self, core: &Core, range: &str) -> Result<Vec<LineStatus>, Error> {
        let status = |port| {
            let index = self.ports.index(port);
            let line = &self.lines[index];

            let number = self.shared.numbering.and_then(|numbering| numbering.number(index));
            LineStatus {
                termination: core.termination(port).clone(),
                number,
                state: self.state(core, port),
                call: core.call_on(port),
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
            LineState::Idle => Activity::Idle,
            LineState::Ringing | LineState::Dialling | LineState::InCall => Activity::Busy,
            LineState::Clearing => Activity::Clearing,
            LineState::LockedOut => Activity::Quarantined,
        }
    }
}

impl Line {
    fn leg(&self) -> Option<Leg> {
        match self.state {
            State::Ringing(leg) | State::Talking(leg) | State::Suspended(leg) => Some(leg),
            _ => None,
        }
    }

    fn second_call(&self) -> Option<Leg> {
        self.extras.as_ref()?.second_call
    }

    fn extras(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    fn is_off_hook(&self) -> bool {
        !matches!(self.state, State::Down | State::Idle | State::Ringing(_) | State::Suspended(_))
    }
}

impl LineRef<'_> {
    /// Enters a state with its tone and its timer.
    fn enter(&mut self, state: State, tone: Option<Signal>, timeout: Option<Duration>) {
        tracing::debug!(from = ?self.line.state.summary(), to = ?state.summary(), "line");
        // With no call of its own, it may still be in the context of the one that is on hold.
        let is_muted = self.line.second_call().is_some() && !matches!(state, State::Talking(_));
        self.core.set_mode(self.port, if is_muted { Mode::Inactive } else { Mode::SendReceive });
        self.line.state = state;
        self.core.set_timer(self.port, TimerSlot::State, timeout);
        match tone {
            Some(tone) => self.core.hold(self.port, slot::TONE, tone),
            None => self.core.stop_signal(self.port, slot::TONE),
        }
    }

    /// Draws the consequences of whatever has changed.
    fn settle(&mut self) {
        if matches!(self.line.state, State::Down) {
            (self.line.events, self.line.extras) = (None, None);
            return;
        }
        self.drive_meter();
        self.drive_notices();
        self.take_notes();
        let events = self.events().reduced(self.shared.reduction);
        if self.line.events.replace(events) != Some(events) {
            self.core.watch(self.port, self.shared.watches.get(events));
        }
        self.line
            .extras
            .take_if(|it| it.second_call.is_none() && it.notices.is_empty() && it.charges.is_empty());
    }

    fn events(&self) -> EventSet {
        let (config, second_call, leg) = (&self.shared.config, self.line.second_call(), self.line.leg());
        let talk = if let State::Talking(leg) = self.line.state { Some(leg) } else { None };
        let collects_keys = match &self.line.state {
            State::Dialling { keys, .. } => Some(matches!(keys.as_deref(), Some(Keys::Collected(_)))),
            _ => None,
        };
        let has_placed = [leg, second_call].into_iter().flatten().any(|leg| leg.is_placed());
        let events = EventSet {
            is_off_hook: self.line.is_off_hook(),
            outlasts_hook: second_call.is_some()
                || leg.is_some_and(|leg| leg.is_on_hold || leg.is_held_by_far_end),
            number: collects_keys == Some(false),
            flash: second_call.is_some()
                || talk.is_some_and(|leg| leg.is_held_by_far_end || config.flash != Flash::Ignore),
            keys: collects_keys == Some(true)
                || talk.is_some_and(|leg| leg.role == Role::StillDialling || config.reports_keys),
            completions: self.line.extras.as_ref().is_some_and(|extras| extras.charges.has_meter()),
            // From before the first pulse, which may be the one that is reported.
            reports: has_placed && config.report_every.is_some(),
            fails_on_hook: false,
        };
        // Once it has been sent it stays, since taking it back would cost every metered call a command.
        let strict = EventSet { fails_on_hook: true, ..events };
        let stays = self.line.events == Some(strict);
        let is_starting = self.line.extras.as_ref().is_some_and(|extras| extras.charges.is_starting());
        if talk.is_some() && !events.outlasts_hook && (is_starting || stays) { strict } else { events }
    }

    fn handle(&mut self, input: Input) {
        match input {
            Input::Up => {
                // It may have come back with new software.
                self.shared.lacks = Lacks::default();
                self.enter(State::Idle, None, None);
                self.core.silence(self.port);
                self.core.step(self.port, Step::default().tagged(tag::SET_UP));
            }
            Input::Adopt(adoptions) => self.adopt(&adoptions),
            Input::Down => self.go_down(&input),
            _ if matches!(self.line.state, State::Down) => {}
            Input::Report(report) => self.report(&report),
            Input::Request(call, request) => self.request(call, request),
            Input::Ended(call, cause) => self.lose_call(call, cause),
            Input::Timer(WAITING_TIMER) => self.remind(),
            Input::Timer(NOTICE_TIMER) => self.notice_over(Ok(true)),
            Input::Timer(metering::TIMER) | Input::Availability => {}
            Input::Timer(_) => self.timed_out(),
            Input::Started(slot) => self.started(slot),
            Input::Unplayed(slot, code) => self.unplayed(slot, code),
            Input::Done(tag, result) => self.done(tag, Running::count_in(result.as_deref())),
            Input::Refused(tag, error) if Refusal::of(error.code) == Refusal::HookState => {
                self.hung_up(None);
                tag.into_iter().for_each(|tag| self.command_failed(Some(tag), Some(error.code)));
            }
            Input::Refused(tag, error) => self.command_failed(tag, Some(error.code)),
            Input::Uncertain(tag) => self.command_failed(tag, None),
        }
    }

    fn go_down(&mut self, input: &Input) {
        let error = self.core.error(self.port, input);
        self.fail_notices(&error);
        self.abandon_meters();
        for leg in [self.line.extras().second_call.take(), self.line.leg()].into_iter().flatten() {
            self.core.fail(leg.call, Cause::DESTINATION_OUT_OF_ORDER);
        }
        self.line.state = State::Down;
    }

    fn report(&mut self, report: &Report) {
        let detected = report.event.timestamp;
        match self.shared.watches.read(&report.event) {
            // It was lifted before it was rung, and may be down again. If it is not, it is reported anew.
            Some(Detected::OffHook(false)) if report.outside && self.rings_from_idle() => {
                self.core.watch_again(self.port)
            }
            Some(Detected::OffHook(was_so)) if self.core.accept_state(self.port, report) => {
                self.picked_up(detected, was_so)
            }
            Some(Detected::OnHook) if self.core.accept_state(self.port, report) => self.hung_up(detected),
            Some(Detected::Dialled(symbols, method)) if report.current => self.reported(&symbols, method),
            Some(Detected::Key(key)) if report.current && report.inner => self.pressed_after_number(key),
            // These are asked for by every descriptor of a call, so they count under any of them.
            Some(Detected::Flash) => self.flashed(detected),
            Some(Detected::Key(key)) => self.pressed(key),
            Some(Detected::BurstEnded) => self.with_meter(Running::burst_ended),
            Some(Detected::PulseReport) => {
                let pulses = self.shared.config.report_every.unwrap_or_default();
                self.with_meter(|meter, core| meter.report(core, pulses));
            }
            _ => {}
        }
    }

    fn rings_from_idle(&self) -> bool {
        matches!(self.line.state, State::Ringing(leg) if leg.role == Role::CalledWhileIdle)
            && !self.shared.watches.is_stimulus()
    }

    fn timed_out(&mut self) {
        match self.line.state {
            State::Ringing(leg) => self.fail(leg.call, Cause::NO_ANSWER),
            State::Dialling { .. } => self.dialling_timed_out(),
            State::Talking(_) => self.end_number(),
            State::Clearing { redials: true } => self.disconnect(),
            State::Disconnecting => self.originate(None),
            // A call on hold must not be left there for ever.
            State::Clearing { .. } if self.line.second_call().is_some_and(|leg| leg.is_on_hold) => {
                self.change_over(None)
            }
            State::Clearing { .. } => self.enter(State::LockedOut, None, None),
            State::Down | State::Idle | State::Suspended(_) | State::LockedOut => {}
        }
    }

    fn fail(&mut self, call: CallKey, cause: Cause) {
        self.core.fail(call, cause);
        self.lose_call(call, cause);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_idle_line_takes_at_most_40_bytes() {
        assert!(size_of::<super::Line>() <= 40, "{}", size_of::<super::Line>());
    }
}
