//! The circuits of a group, whatever their signalling: which are free, resting or blocked, and their line
//! signals.

use std::sync::LazyLock;
use std::time::Duration;

use mgc_core::machine::{Adoption, CallKey, Core, PortKey, Ports, Step, Tag, TimerSlot};

use crate::config::PoolConfig;
use crate::hunt::Hunter;
use crate::package::bcas::{self, LineState};
use crate::{Circuit, CircuitState, LineStates, Traffic};

/// The timer of the guard time and the quarantine.
pub(crate) const REST: TimerSlot = TimerSlot::Second;

/// The timer of an outgoing call that waits for its answer.
pub(crate) const ANSWER: TimerSlot = TimerSlot::Third;

/// How late a wink can come for a seizure that is over. It must not be taken for that of the next.
const LATE_WINK: Duration = Duration::from_secs(4);

const LINE_STATES: [LineState; 4] =
    [LineState::Idle, LineState::Seize, LineState::SeizeAck, LineState::Answer];

/// The step for each of those.
static LINE_SIGNALS: LazyLock<[Step; 4]> = LazyLock::new(|| {
    use bcas::signal::{Answer, Idle, Seize, SeizeAck};
    [
        Step::play(Idle::new()),
        Step::play(Seize::new()),
        Step::play(SeizeAck::new()),
        Step::play(Answer::new()),
    ]
});

/// The tag of a step that applies this line signal.
pub(crate) const fn tag_of(state: LineState) -> Tag {
    state as Tag
}

pub(crate) fn state_of(tag: Tag) -> Option<LineState> {
    LINE_STATES.get(usize::from(tag)).copied()
}

/// An outgoing call that can still move to another circuit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Attempt {
    pub(crate) call: CallKey,
    /// Circuits that have failed it.
    pub(crate) failures: u8,
    /// Circuits that it has left, for any reason.
    pub(crate) moves: u8,
    /// The caller has hung up, and is held by the far end.
    pub(crate) suspended: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Rest {
    Over,
    /// It starts when both ends are idle.
    Due,
    Running,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    /// Neither `Resting` nor `Quarantined`, which follow from the other fields.
    pub(crate) activity: CircuitState,
    rest: Rest,
    quarantined: bool,
    /// Our last seizure was given up before it was acknowledged.
    pub(crate) abandoned: bool,
    pub(crate) blocked: bool,
    pub(crate) near: Option<LineState>,
    pub(crate) far: Option<LineState>,
    /// The last line signal that was asked for, until the gateway has confirmed it.
    pub(crate) unconfirmed: Option<LineState>,
}

impl Slot {
    pub(crate) fn is_busy(self) -> bool {
        matches!(self.activity, CircuitState::Incoming | CircuitState::Outgoing)
    }

    pub(crate) fn is_quiet(self) -> bool {
        self.activity == CircuitState::Idle && self.unconfirmed.is_none()
    }

    pub(crate) fn line(self) -> LineStates {
        LineStates { near: self.near.map(Into::into), far: self.far.map(Into::into) }
    }
}

pub(crate) struct Pool {
    pub(crate) ports: Ports,
    pub(crate) traffic: Traffic,
    guard_time: Duration,
    quarantine_time: Duration,
    answer_timeout: Duration,
    slots: Vec<Slot>,
    hunter: Hunter,
    /// Attempts that have left their circuit, and need another.
    pub(crate) displaced: Vec<Attempt>,
}

impl Pool {
    pub(crate) fn new(ports: Ports, config: PoolConfig) -> Self {
        let slot = Slot {
            activity: CircuitState::OutOfService,
            rest: Rest::Over,
            quarantined: false,
            abandoned: false,
            blocked: false,
            near: None,
            far: None,
            unconfirmed: None,
        };
        Self {
            ports,
            traffic: config.traffic,
            guard_time: config.guard_time,
            quarantine_time: config.quarantine_time,
            answer_timeout: config.answer_timeout,
            slots: vec![slot; ports.count()],
            hunter: Hunter::new(config.hunt, ports.count()),
            displaced: Vec::new(),
        }
    }

    /// No circuit is free until it has been [updated](Line::update).
    pub(crate) fn configure(&mut self, config: PoolConfig) {
        *self = Self { slots: std::mem::take(&mut self.slots), ..Self::new(self.ports, config) };
    }

    pub(crate) fn slot(&self, port: PortKey) -> Slot {
        self.slots[self.ports.index(port)]
    }

    pub(crate) fn take(&mut self) -> Option<PortKey> {
        self.hunter.take().map(|index| self.ports.key(index))
    }

    pub(crate) fn has_free(&self) -> bool {
        self.hunter.has_free()
    }

    pub(crate) fn state(&self, core: &Core, port: PortKey) -> CircuitState {
        let slot = self.slot(port);
        match slot.activity {
            CircuitState::Idle if !core.accepts_calls(port) => CircuitState::OutOfService,
            CircuitState::Idle | CircuitState::Clearing if slot.quarantined => CircuitState::Quarantined,
            CircuitState::Idle if !slot.is_quiet() => CircuitState::Clearing,
            CircuitState::Idle if slot.rest != Rest::Over => CircuitState::Resting,
            activity => activity,
        }
    }

    pub(crate) fn describe(&self, core: &Core, port: PortKey) -> Circuit {
        let slot = self.slot(port);
        Circuit {
            termination: core.termination(port).clone(),
            state: self.state(core, port),
            call: core.call_on(port),
            blocked: slot.blocked,
            line: slot.line(),
        }
    }
}

/// One circuit, with all that its signalling can act on.
pub(crate) struct Line<'a> {
    pub(crate) core: &'a mut Core,
    pub(crate) pool: &'a mut Pool,
    pub(crate) port: PortKey,
}

impl Line<'_> {
    pub(crate) fn index(&self) -> usize {
        self.pool.ports.index(self.port)
    }

    pub(crate) fn slot(&mut self) -> &mut Slot {
        let index = self.index();
        &mut self.pool.slots[index]
    }

    pub(crate) fn set_activity(&mut self, activity: CircuitState) {
        let slot = self.slot();
        let from = std::mem::replace(&mut slot.activity, activity);
        if slot.is_busy() {
            slot.rest = Rest::Due;
        }
        if activity == CircuitState::OutOfService {
            *slot = Slot {
                rest: Rest::Over,
                quarantined: false,
                near: None,
                far: None,
                unconfirmed: None,
                ..*slot
            };
        }
        if from != activity {
            if from == CircuitState::Outgoing {
                self.core.set_timer(self.port, ANSWER, None);
            }
            tracing::debug!(?from, to = ?activity, "circuit");
        }
    }

    /// Applies a line signal of `bcas`, by the step that `amend` makes of it.
    pub(crate) fn signal_with(&mut self, state: LineState, amend: impl FnOnce(Step) -> Step) {
        self.apply(state, amend(LINE_SIGNALS[usize::from(tag_of(state))].clone()));
    }

    pub(crate) fn signal(&mut self, state: LineState) {
        self.signal_with(state, |step| step);
    }

    /// Queues a step after which this end is in that state.
    pub(crate) fn apply(&mut self, state: LineState, step: Step) {
        self.slot().unconfirmed = Some(state);
        self.core.step(self.port, step.tagged(tag_of(state)));
    }

    pub(crate) fn is_seizure_unsent(&self) -> bool {
        self.core.is_unsent(self.port, tag_of(LineState::Seize))
    }

    /// Takes the line signals to be those of an adopted call.
    pub(crate) fn assume_call(&mut self, adoption: &Adoption) {
        let has_answered = adoption.found.has_answered == Some(true);
        let (near, far) = match adoption.is_incoming() {
            true => (if has_answered { LineState::Answer } else { LineState::SeizeAck }, LineState::Seize),
            false => (LineState::Seize, LineState::Answer),
        };
        (self.slot().near, self.slot().far) = (Some(near), Some(far));
    }

    /// The far end has an address, or more of it, so its time to answer starts.
    pub(crate) fn await_answer(&mut self) {
        self.core.set_timer(self.port, ANSWER, Some(self.pool.answer_timeout));
    }

    /// Makes the circuit's next rest a long one.
    pub(crate) fn quarantine(&mut self) {
        tracing::warn!(termination = %self.core.termination(self.port), "the circuit is quarantined");
        let slot = self.slot();
        (slot.quarantined, slot.rest) = (true, Rest::Due);
    }

    /// The far end does not go idle. Once it does, the usual guard time is enough.
    pub(crate) fn mark_stuck(&mut self, stuck: bool) {
        self.slot().quarantined = stuck;
    }

    pub(crate) fn rested(&mut self) {
        let slot = self.slot();
        if slot.rest == Rest::Running {
            (slot.rest, slot.quarantined) = (Rest::Over, false);
        }
    }

    /// Has an outgoing call moved to another circuit. `failed` counts this one against it.
    pub(crate) fn displace(&mut self, attempt: Attempt, failed: bool) {
        self.core.detach(attempt.call);
        let (failures, moves) = (attempt.failures + u8::from(failed), attempt.moves + 1);
        self.pool.displaced.push(Attempt { failures, moves, ..attempt });
    }

    /// Whether a call from the far end would be taken.
    pub(crate) fn admits_calls(&mut self) -> bool {
        !self.slot().blocked
    }

    /// Draws the consequences of whatever has changed.
    pub(crate) fn update(&mut self) {
        let slot = *self.slot();
        match (slot.is_quiet(), slot.rest) {
            (true, Rest::Due) => {
                let time = match std::mem::take(&mut self.slot().abandoned) {
                    _ if slot.quarantined => self.pool.quarantine_time,
                    true => self.pool.guard_time.max(LATE_WINK),
                    false => self.pool.guard_time,
                };
                self.core.set_timer(self.port, REST, Some(time));
                self.slot().rest = Rest::Running;
            }
            (false, Rest::Running) => self.slot().rest = Rest::Due,
            _ => {}
        }
        if slot.activity == CircuitState::Outgoing && self.core.is_established(self.port) {
            self.core.set_timer(self.port, ANSWER, None);
        }
        if slot.is_quiet() || slot.is_busy() || slot.activity == CircuitState::Testing {
            self.core.settled(self.port);
        }
        let rested = slot.is_quiet() && slot.rest == Rest::Over;
        let usable =
            !slot.blocked && self.pool.traffic != Traffic::Incoming && self.core.accepts_calls(self.port);
        let index = self.index();
        self.pool.hunter.set_free(index, rested && usable);
    }
}
