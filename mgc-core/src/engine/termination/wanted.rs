//! What is wanted of one termination, and the descriptors that follow from it.

use std::collections::VecDeque;
use std::time::Duration;

use crate::engine::{Report, Step, Tag, Watch};
use crate::message::{
    Command, Descriptor, Events, ItemName, LocalControl, Media, Mode, ObservedEvent, Parameter, RequestId,
    RequestedEvent, Signal, SignalRequest, Signals, Stream, TerminationState, Timestamp,
};

/// How far a report can fall behind another, since a gateway gives one up. Beyond that its clock has been set.
const LONGEST_LAG: Duration = Duration::from_secs(30);

/// A signal that must go on through later Signals descriptors.
#[derive(Debug)]
struct Held {
    slot: u8,
    signal: Signal,
    /// It has been sent. From then on it is listed with KeepActive, which never starts it again.
    started: bool,
    /// Its parameters have changed since it was last sent.
    is_amended: bool,
}

/// What one command took from [`Wanted`], to be put back if the command does not run.
#[derive(Debug, Default)]
pub(super) struct Sent {
    pub(super) step: Option<Step>,
    /// One bit for each slot whose signal the command starts.
    pub(super) starts: u32,
    /// The same for those whose parameters it changes.
    amends: u32,
    events: bool,
    signals: bool,
    control: bool,
    /// It had a data block, or was left without one on purpose.
    pub(super) block: Option<bool>,
    /// Tells whether the steps were discarded meanwhile.
    generation: u8,
}

impl Sent {
    pub(super) fn tries_signals(&self) -> bool {
        self.starts | self.amends != 0
    }
}

#[derive(Debug)]
pub(in crate::engine) struct Wanted {
    watch: Option<Watch>,
    /// The id of the watch. The events embedded in its event number n have this id plus n + 1.
    request: u32,
    next_request: u32,
    /// The event whose embedded events have taken over.
    embedded: Option<usize>,
    /// The rank of the newest report of a line state that was accepted.
    newest_state: u32,
    /// When the gateway detected that state.
    newest_detected: Option<Timestamp>,
    /// The watch is sent once. It is true if its embedded events are to be sent as soon as they have taken over.
    once: Option<bool>,
    held: Vec<Held>,
    steps: VecDeque<Step>,
    generation: u8,
    mode: Mode,
    events_dirty: bool,
    /// Events have been sent since the last command that started a held signal.
    events_are_later: bool,
    signals_dirty: bool,
    control_dirty: bool,
    /// A step that must not be cut short is playing.
    pub(super) paused: bool,
    /// Its machine has asked that it stay in its context.
    pub(super) pinned: bool,
    /// A command was refused for something that the gateway lacks, so signals start one by one and alone.
    probing: bool,
    /// The starts of the last command that got no reply.
    unsure: u32,
}

fn embedded_events(event: &RequestedEvent) -> Option<&Events> {
    event.embed.as_ref()?.events.as_ref()
}

/// A report is named under the package that defines it, and its request may be under an extension.
fn is_same_item(requested: &ItemName, observed: &ItemName) -> bool {
    requested.item().eq_ignore_ascii_case(observed.item())
}

impl Wanted {
    pub(super) fn new(first_request: u32) -> Self {
        Self {
            watch: None,
            request: 0,
            next_request: first_request,
            embedded: None,
            newest_state: 0,
            newest_detected: None,
            once: None,
            held: Vec::new(),
            steps: VecDeque::new(),
            generation: 0,
            mode: Mode::SendReceive,
            events_dirty: false,
            events_are_later: false,
            signals_dirty: false,
            control_dirty: false,
            paused: false,
            pinned: false,
            probing: false,
            unsure: 0,
        }
    }

    /// Wants nothing, and takes no report of an earlier descriptor for a line state.
    pub(super) fn clear(&mut self) {
        let generation = self.generation.wrapping_add(1);
        *self = Self { newest_state: 2 * self.next_request, generation, ..Self::new(self.next_request) };
    }

    pub(super) fn watch(&mut self, watch: &Watch) {
        let embeds = watch.0.events.iter().rposition(|event| embedded_events(event).is_some());
        self.request = self.next_request;
        self.next_request += 1 + embeds.map_or(0, |last| last as u32 + 1);
        (self.watch, self.embedded, self.events_dirty) = (Some(watch.clone()), None, true);
        self.once = None;
    }

    pub(super) fn watch_once(&mut self, watch: &Watch) {
        self.watch(watch);
        self.once = Some(false);
    }

    pub(in crate::engine) fn has_issued(&self, id: RequestId, first_request: u32) -> bool {
        (first_request..self.next_request).contains(&id.0)
    }

    /// Places a report among the descriptors that were sent, and follows any embedding that it shows.
    pub(super) fn judge(&mut self, id: RequestId, event: ObservedEvent, first_request: u32) -> Report {
        let id = self.has_issued(id, first_request).then_some(id.0);
        let events = self.watch.as_ref().map_or(&[][..], |watch| &watch.0.events);
        let offset = id.and_then(|id| id.checked_sub(self.request));
        let embedding = match offset {
            Some(0) => events.iter().position(|it| is_same_item(&it.name, &event.name)),
            Some(offset) => Some(offset as usize - 1),
            None => None,
        };
        let embedding = embedding.filter(|index| events.get(*index).and_then(embedded_events).is_some());
        let inner = embedding.is_some() && offset != Some(0);
        self.embedded = embedding.or(self.embedded);
        self.events_dirty |= self.once.take_if(|_| embedding.is_some()) == Some(true);
        // An event that brings embedded ones into force ranks after its neighbours, and before those.
        let rank = match embedding {
            Some(index) => Some(2 * (self.request + index as u32) + 1 + u32::from(inner)),
            None => id.map(|id| 2 * id),
        };
        Report {
            outside: false,
            event,
            current: id.is_none() || offset.is_some(),
            embedded: embedding.is_some(),
            inner,
            rank,
        }
    }

    pub(super) fn accept_state(&mut self, report: &Report) -> bool {
        let Some(rank) = report.rank else { return true };
        // Two states that one descriptor has asked for can overtake each other too.
        let times = [report.event.timestamp, self.newest_detected].map(|it| it?.to_system_time());
        let lag = times[0].zip(times[1]).and_then(|(own, newest)| newest.duration_since(own).ok());
        let is_overtaken = lag.is_some_and(|lag| !lag.is_zero() && lag <= LONGEST_LAG);
        let is_news = rank > self.newest_state || rank == self.newest_state && !is_overtaken;
        if is_news {
            (self.newest_state, self.newest_detected) = (rank, report.event.timestamp);
        }
        is_news
    }

    pub(super) fn hold(&mut self, slot: u8, signal: Signal) {
        self.held.retain(|held| held.slot != slot);
        self.held.reserve_exact(1);
        self.held.push(Held { slot, signal, started: false, is_amended: false });
        self.signals_dirty = true;
    }

    pub(super) fn inherit(&mut self, slot: u8, signal: Signal) {
        self.forget(slot);
        self.held.reserve_exact(1);
        self.held.push(Held { slot, signal, started: true, is_amended: false });
    }

    pub(super) fn rewrite_control(&mut self) {
        self.control_dirty = true;
    }

    pub(super) fn writes_control(&self, entering: bool) -> bool {
        entering || self.control_dirty
    }

    pub(super) fn amend(&mut self, slot: u8, signal: Signal) {
        if let Some(held) = self.held.iter_mut().find(|held| held.slot == slot) {
            (held.signal, held.is_amended, self.signals_dirty) = (signal, true, true);
        }
    }

    pub(super) fn forget(&mut self, slot: u8) {
        self.held.retain(|held| held.slot != slot);
    }

    pub(super) fn has_starts(&self) -> bool {
        self.held.iter().any(|held| !held.started)
    }

    pub(super) fn events_precede_signals(&self) -> bool {
        !self.events_are_later || self.has_starts()
    }

    pub(super) fn stop(&mut self, stops: impl Fn(u8) -> bool) {
        let before = self.held.len();
        self.held.retain(|held| !stops(held.slot));
        self.signals_dirty |= self.held.len() < before;
    }

    pub(super) fn relist_signals(&mut self) {
        self.signals_dirty = true;
    }

    pub(super) fn silence(&mut self) {
        (self.held, self.signals_dirty) = (Vec::new(), true);
    }

    pub(super) fn push(&mut self, step: Step) {
        self.steps.reserve_exact(usize::from(self.steps.is_empty()));
        self.steps.push_back(step);
    }

    pub(super) fn steps_waiting(&self) -> usize {
        self.steps.len()
    }

    pub(super) fn is_unsent(&self, tag: Tag) -> bool {
        self.steps.iter().any(|step| step.tag == Some(tag))
    }

    pub(super) fn discard_steps(&mut self) {
        self.steps.retain(|step| step.audited().is_some());
        self.paused = false;
        self.generation = self.generation.wrapping_add(1);
    }

    pub(super) fn set_mode(&mut self, mode: Mode) {
        self.control_dirty |= std::mem::replace(&mut self.mode, mode) != mode;
    }

    /// The gateway may have lost the events, or lost reports of them.
    pub(in crate::engine) fn resend_events(&mut self) {
        self.events_dirty = self.watch.is_some();
    }

    /// The same, but a watch that is sent once would undo embedded events whose report is still on its way.
    pub(super) fn recheck_events(&mut self) {
        match &mut self.once {
            Some(is_owed) => *is_owed = true,
            None => self.resend_events(),
        }
    }

    /// Leaving a context resets every descriptor (H.248.1 6.2.4).
    pub(super) fn descriptors_reset(&mut self) {
        self.resend_events();
        self.held.iter_mut().for_each(|held| held.started = false);
        self.signals_dirty |= !self.held.is_empty();
    }

    /// Whether a Subtract, which resets its descriptors, has to wait.
    pub(super) fn stays(&self) -> bool {
        self.pinned || self.paused
    }

    pub(super) fn has_changes(&self, in_context: bool) -> bool {
        self.step_is_due()
            || self.signals_dirty && !self.paused
            || self.events_are_due()
            || in_context && self.control_dirty
    }

    fn step_is_due(&self) -> bool {
        !self.paused && self.steps.front().is_some_and(|step| step.audited().is_none())
    }

    /// Events describe the state after every step, so they go with the last.
    fn events_are_due(&self) -> bool {
        self.events_dirty && self.steps.iter().all(|step| step.audited().is_some())
    }

    pub(super) fn take_audit(&mut self) -> Option<Sent> {
        self.steps.front()?.audited()?;
        let step = self.steps.pop_front();
        self.shed();
        Some(Sent { step, generation: self.generation, ..Sent::default() })
    }

    /// An idle termination owns nothing on the heap.
    fn shed(&mut self) {
        if self.steps.is_empty() {
            self.steps = VecDeque::new();
        }
        if self.held.is_empty() {
            self.held = Vec::new();
        }
    }

    /// Moves the changes into `command`. `control` has the properties of the LocalControl descriptor,
    /// if one is to be written.
    pub(super) fn take_changes(&mut self, command: &mut Command, control: Option<Vec<Parameter>>) -> Sent {
        self.probing &= self.held.iter().any(|held| !held.started || held.is_amended);
        let alone = self.probing && !self.paused;
        let step = if self.step_is_due() && !alone { self.steps.pop_front() } else { None };
        self.shed();
        let mut sent = Sent { generation: self.generation, ..Sent::default() };

        let mut media = Media::default();
        if let Some(properties) = control {
            (sent.control, self.control_dirty) = (true, false);
            let (mut stream, mut control) = (Stream::new(1), LocalControl::from(self.mode));
            control.properties = properties;
            stream.control = Some(control);
            media.streams.push(stream);
        }
        if let Some(step) = step.as_ref().filter(|step| !step.properties().is_empty()) {
            media.state.insert(TerminationState::default()).properties = step.properties().into();
        }
        if media != Media::default() {
            command.descriptors.push(media.into());
        }

        // Descriptors are processed in order. Signals go first, so that an event which is already true
        // stops them, and so that a seizure precedes the digits that are embedded under its acknowledgement.
        let once = step.as_ref().and_then(Step::signal);
        if self.signals_dirty && !self.paused || once.is_some() {
            sent.signals = std::mem::take(&mut self.signals_dirty);
            let held = self.held.iter_mut().filter_map(|held| {
                if alone && !held.started && sent.starts != 0 {
                    self.signals_dirty = true;
                    return None;
                }
                let keep_active = std::mem::replace(&mut held.started, true);
                sent.starts |= u32::from(!keep_active) << held.slot;
                sent.amends |= u32::from(std::mem::take(&mut held.is_amended) && keep_active) << held.slot;
                let mut signal = held.signal.clone();
                signal.keep_active = keep_active;
                Some(SignalRequest::Signal(signal))
            });
            command
                .descriptors
                .push(held.chain(once.cloned()).fold(Signals::default(), Signals::with).into());
        }
        if self.events_are_due() && !alone {
            (sent.events, self.events_dirty) = (true, false);
            self.write_events(&mut command.descriptors);
        }
        self.events_are_later = sent.starts == 0 && (sent.events || self.events_are_later);
        Sent { step, ..sent }
    }

    fn write_events(&self, descriptors: &mut Vec<Descriptor>) {
        let Some(Watch(watch)) = &self.watch else { return };
        let id_of_embedded = |index: usize| Some(RequestId(self.request + index as u32 + 1));
        let events =
            match self.embedded.and_then(|index| Some((index, embedded_events(&watch.events[index])?))) {
                Some((index, inner)) => {
                    let mut events = inner.clone();
                    events.request_id = id_of_embedded(index);
                    events
                }
                None => {
                    let mut events = watch.events.clone();
                    for (index, event) in events.iter_mut().enumerate() {
                        if let Some(inner) = event.embed.as_mut().and_then(|embed| embed.events.as_mut()) {
                            inner.request_id = id_of_embedded(index);
                        }
                    }
                    events.into_iter().fold(Events::new(RequestId(self.request)), Events::with)
                }
            };
        descriptors.extend(watch.digit_map.clone().map(Descriptor::from));
        descriptors.push(events.into());
    }

    /// The command was not executed, so all of it is wanted again.
    pub(super) fn put_back(&mut self, mut sent: Sent) {
        if self.still_wants(&sent)
            && let Some(step) = sent.step.take()
        {
            self.steps.push_front(step);
        }
        self.start_again(sent.starts);
        self.resend(&sent);
    }

    fn start_again(&mut self, slots: u32) {
        for held in self.held.iter_mut().filter(|held| slots & 1 << held.slot != 0) {
            (held.started, self.signals_dirty) = (false, true);
        }
    }

    /// The command got no reply.
    pub(super) fn unanswered(&mut self, sent: &Sent) {
        self.unsure = sent.starts;
        self.resend(sent);
    }

    /// An audit has shown that this command never ran.
    pub(super) fn never_ran(&mut self) {
        let slots = std::mem::take(&mut self.unsure);
        self.start_again(slots);
    }

    /// The gateway lacks something in a command that would have started held signals. Unless one was alone in
    /// it, they are tried one by one. Gives the slots of those that are dropped.
    pub(super) fn narrow_down(&mut self, sent: Sent) -> Vec<u8> {
        if sent.starts.count_ones() <= 1 && !sent.events && sent.step.is_none() {
            return self.give_up(&sent);
        }
        self.put_back(sent);
        self.probing = true;
        Vec::new()
    }

    /// The command was refused, so the signals that it would have started or changed are given up. Gives their slots.
    pub(super) fn give_up(&mut self, sent: &Sent) -> Vec<u8> {
        self.resend(sent);
        let tried = sent.starts | sent.amends;
        let refused = self.held.extract_if(.., |held| held.started && tried & 1 << held.slot != 0);
        refused.map(|held| held.slot).collect()
    }

    /// The command may have run. What is safe to say twice is said again; no signal is started again.
    fn resend(&mut self, sent: &Sent) {
        self.held.iter_mut().for_each(|held| held.is_amended |= sent.amends & 1 << held.slot != 0);
        self.events_dirty |= sent.events && self.watch.is_some();
        self.signals_dirty |= sent.signals;
        self.control_dirty |= sent.control;
    }

    /// Whether the machine still cares about the outcome of a command's step.
    pub(super) fn still_wants(&self, sent: &Sent) -> bool {
        sent.generation == self.generation || sent.step.as_ref().is_some_and(|step| step.audited().is_some())
    }
}
