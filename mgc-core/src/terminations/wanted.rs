//! What is wanted of one termination, and the descriptors that follow from it.

use std::borrow::Cow;
use std::num::NonZeroU32;
use std::time::{Duration, UNIX_EPOCH};

use mgc_codec::message::{
    Audit, ItemName, Mode, ObservedEvent, RequestId, RequestedEvent, Signal, Signals, Timestamp,
};
use mgc_codec::package::al;
use mgc_codec::text::{Descriptors, StreamParts};
use thin_vec::ThinVec;

use super::added::Unproven;
use super::input::Report;
use super::signals::{CALL_SLOT, HeldSignals, Listed, Slots, needed_forms};
use super::step::{Step, Tag};
use super::watch::{Watch, embed_forms, embedded_events, forms_of, plainer};
use crate::dialect::{Form, Forms};

/// How far a report can fall behind another, since a gateway gives one up. Beyond that its clock has been set.
const LONGEST_LAG: Duration = Duration::from_secs(30);

/// The descriptors that the gateway does not have as they are wanted.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stale {
    pub(super) events: bool,
    pub(super) signals: bool,
    pub(super) mode: bool,
    pub(super) block: bool,
}

/// What one command took from [`Wanted`], to be put back if the command does not run.
#[derive(Debug, Default)]
pub(crate) struct Sent {
    pub(super) step: Option<Step>,
    pub(super) signals: Listed,
    pub(super) descriptors: Stale,
    /// Its optional forms.
    pub(crate) forms: Forms,
    /// The octets of its data block.
    pub(super) block: u8,
    pub(super) is_add_or_move: bool,
    pub(super) unproven: Unproven,
    /// The request id that no earlier command has had, by which an audit can tell whether this one has run.
    pub(super) witness: Option<u32>,
    /// Tells whether the steps were discarded meanwhile.
    generation: u8,
}

impl Sent {
    pub(super) fn tries_signals(&self) -> bool {
        self.signals.starts | self.signals.amends != 0
    }

    /// Whether it starts the sound of a call, which the gateway need not have.
    pub(super) fn starts_sound(&self) -> bool {
        self.signals.starts >> CALL_SLOT == 1
    }

    /// Whether it has anything of its call's that the gateway may lack.
    pub(crate) fn is_unusual(&self) -> bool {
        self.starts_sound() || self.unproven.is_any()
    }

    /// Whether it does no harm if it runs twice.
    pub(super) fn is_repeatable(&self) -> bool {
        !self.signals.counts && self.step.as_ref().is_none_or(|step| step.signal().is_none())
    }

    /// Whether it does several things that could each go in a command of its own.
    pub(super) fn is_divisible(&self) -> bool {
        let signals = self.signals.starts.count_ones().max(self.tries_signals().into());
        let rest = self.step.is_some() || self.descriptors.events;
        let control = self.is_add_or_move || !rest && (self.descriptors.mode || self.descriptors.block);
        signals + u32::from(rest) + u32::from(control) > 1
    }

    /// What it reads, if it is an audit.
    pub(crate) fn audit(&self) -> Option<&Audit> {
        self.step.as_ref()?.audited()
    }
}

/// How one command is to be written.
#[derive(Clone, Copy)]
pub(super) struct Writing<'a> {
    pub(super) lacking: Forms,
    pub(super) taken: Forms,
    /// The form of an empty Signals descriptor.
    pub(super) empty_signals: Form,
    pub(super) scope: Scope,
    /// It is an Add or a Move, so where the termination is shows whether it has run.
    pub(super) enters: bool,
    pub(super) stream: Option<StreamParts<'a>>,
    /// The events that its call adds.
    pub(super) added: &'a [RequestedEvent],
    /// The forms that it has besides its signals and events.
    pub(super) forms: Forms,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scope {
    Everything,
    /// One held signal, to find out whether that is what the gateway refuses.
    OneSignal,
    /// No signal and no event.
    Control,
}

/// Whether the events may be sent again without harm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Resending {
    Free,
    /// Not before one of them has set off what it embeds.
    Barred,
    /// The same, and those embedded events are then to be sent.
    Owed,
}

#[derive(Debug)]
pub(crate) struct Wanted {
    watch: Option<Watch>,
    /// The id of the watch. The events embedded in its event number n have this id plus n + 1.
    request: u32,
    next_request: u32,
    /// The rank of the newest report of a line state that was accepted.
    newest_state: u32,
    /// When the gateway detected that state, by [`hundredths`].
    newest_detected: Option<NonZeroU32>,
    /// The forms that the events were last sent without.
    omitted: Forms,
    pub(super) held: HeldSignals,
    steps: ThinVec<Step>,
    /// The event whose embedded events have taken over.
    embedded: Option<u8>,
    resending: Resending,
    /// No command that may have run has had the present request id.
    has_new_id: bool,
    generation: u8,
    mode: Mode,
    pub(super) stale: Stale,
    /// Events have been sent since the last command that started a held signal.
    events_are_later: bool,
    /// A step that must not be cut short is playing.
    pub(super) is_paused: bool,
    /// Its machine has asked that it stay in its context.
    is_pinned: bool,
    /// Its call wants `ctyp/dtone`. Most do, so that is not among their additions.
    pub(super) reports_data_tones: bool,
}

/// Hundredths of a second, in a count that goes round. A date that makes no sense is left out.
fn hundredths(timestamp: Timestamp) -> Option<NonZeroU32> {
    let (_, time) = timestamp.digits();
    let of_day = (time / 1_000_000 * 60 + time / 10_000 % 100) * 6000 + time % 10_000;
    let since_1970 = timestamp.to_system_time().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    NonZeroU32::new(since_1970.map_or(of_day, |time| (time.as_millis() / 10) as u32).wrapping_add(1))
}

/// A report is named under the package that defines it, and its request may be under an extension.
fn is_same_item(requested: &ItemName, observed: &ItemName) -> bool {
    requested.item().eq_ignore_ascii_case(observed.item())
}

/// What machines ask for.
impl Wanted {
    pub(crate) fn watch(&mut self, watch: &Watch) {
        self.request = self.next_request;
        self.next_request += 1 + watch.embedded_ids();
        (self.watch, self.embedded, self.resending) = (Some(watch.clone()), None, Resending::Free);
        (self.stale.events, self.has_new_id) = (true, true);
    }

    pub(crate) fn watch_once(&mut self, watch: &Watch) {
        self.watch(watch);
        self.resending = Resending::Barred;
    }

    /// The gateway may have lost the events, or lost reports of them.
    pub(crate) fn resend_events(&mut self) {
        self.stale.events = self.watch.is_some();
    }

    pub(crate) fn accept_state(&mut self, report: &Report) -> bool {
        let Some(rank) = report.rank else { return true };
        // Two states that one descriptor has asked for can overtake each other too.
        let detected = report.event.timestamp.and_then(hundredths);
        let lag = || Some(self.newest_detected?.get().wrapping_sub(detected?.get()));
        let is_overtaken =
            || lag().is_some_and(|lag| lag > 0 && Duration::from_millis(10) * lag <= LONGEST_LAG);
        let is_news = rank > self.newest_state || rank == self.newest_state && !is_overtaken();
        if is_news {
            (self.newest_state, self.newest_detected) = (rank, detected);
        }
        is_news
    }

    pub(crate) fn went_without(&self, form: Form) -> bool {
        self.omitted.has(form)
    }

    pub(crate) fn events_precede_signals(&self) -> bool {
        !self.events_are_later || self.held.has_starts()
    }

    pub(crate) fn hold(&mut self, slot: u8, signal: Signal) {
        self.held.hold(slot, signal, false);
        self.stale.signals = true;
    }

    pub(crate) fn inherit(&mut self, slot: u8, signal: Signal) {
        self.held.hold(slot, signal, true);
    }

    pub(crate) fn amend(&mut self, slot: u8, signal: Signal) {
        self.stale.signals |= self.held.amend(slot, signal);
    }

    pub(crate) fn forget(&mut self, slot: u8) {
        self.held.remove(1 << slot);
    }

    pub(crate) fn stop(&mut self, slot: u8) {
        self.stale.signals |= self.held.remove(1 << slot) != 0;
    }

    pub(crate) fn relist_signals(&mut self) {
        self.stale.signals = true;
    }

    pub(crate) fn silence(&mut self) {
        (self.held, self.stale.signals) = (HeldSignals::default(), true);
    }

    pub(crate) fn has_starts(&self) -> bool {
        self.held.has_starts()
    }

    pub(crate) fn push(&mut self, step: Step) {
        self.steps.reserve_exact(usize::from(self.steps.is_empty()));
        self.steps.push(step);
    }

    pub(crate) fn steps_waiting(&self) -> usize {
        self.steps.len()
    }

    pub(crate) fn is_unsent(&self, tag: Tag) -> bool {
        self.steps.iter().any(|step| step.tag == Some(tag))
    }

    pub(crate) fn discard_steps(&mut self) {
        self.steps.retain(|step| step.audited().is_some());
        self.is_paused = false;
        self.generation = self.generation.wrapping_add(1);
    }

    pub(crate) fn set_mode(&mut self, mode: Mode) {
        self.stale.mode |= std::mem::replace(&mut self.mode, mode) != mode;
    }

    pub(crate) fn rewrite_control(&mut self) {
        self.stale.mode = true;
    }

    pub(crate) fn rewrite_block(&mut self) {
        self.stale.block = true;
    }

    pub(crate) fn is_pinned(&self) -> bool {
        self.is_pinned
    }

    pub(crate) fn pin(&mut self, is_pinned: bool) {
        self.is_pinned = is_pinned;
    }

    /// Whether a Subtract, which resets its descriptors, has to wait.
    pub(crate) fn stays(&self) -> bool {
        self.is_pinned || self.is_paused
    }
}

/// What calls and raw commands may do beside that.
impl Wanted {
    pub(super) fn is_open_to_call(&self) -> bool {
        self.watch.as_ref().is_some_and(Watch::is_for_call)
    }

    pub(super) fn resend_descriptors(&mut self, events: bool, control: bool) {
        self.stale.events |= events && self.watch.is_some();
        self.stale.mode |= control;
    }

    /// Whether the gateway lacks one of these events, which was therefore left out.
    pub(crate) fn went_without_any(&self, mut events: impl Iterator<Item = RequestedEvent>) -> bool {
        events.any(|event| Form::of_event(&event.name).is_some_and(|form| self.omitted.has(form)))
    }

    /// Whether these events include all that its machine needs.
    pub(crate) fn is_covered_by(&self, events: &[RequestedEvent]) -> bool {
        let is_needed = |own: &&RequestedEvent| Form::of_event(&own.name).is_none();
        let mut own = self.watch.iter().flat_map(Watch::events).filter(is_needed);
        own.all(|own| events.iter().any(|event| event.name == own.name))
    }

    /// Whether this descriptor lets all of its signals go on.
    pub(crate) fn is_kept_by(&self, signals: &Signals) -> bool {
        let is_kept =
            |name: &ItemName| signals.iter().any(|signal| signal.keep_active && signal.name == *name);
        !self.is_paused && self.held.names().all(is_kept)
    }
}

/// Reports.
impl Wanted {
    pub(super) fn has_issued(&self, id: RequestId, first_request: u32) -> bool {
        (first_request..self.next_request).contains(&id.0)
    }

    /// Places a report among the descriptors that were sent, and follows any embedding that it shows. Where the gateway
    /// was sent none, this does what the embedding would have done.
    pub(super) fn judge(&mut self, id: RequestId, event: ObservedEvent, first_request: u32) -> Report {
        let id = self.has_issued(id, first_request).then_some(id.0);
        let events = self.watch.as_ref().filter(|it| it.embedded_ids() > 0).map_or(&[][..], Watch::events);
        let offset = id.and_then(|id| id.checked_sub(self.request));
        // A gateway that keeps no request id can still be told what follows.
        let embedding = match offset.or((id.is_none() && self.omitted.has(Form::Embedding)).then_some(0)) {
            Some(0) => events.iter().position(|it| is_same_item(&it.name, &event.name)),
            Some(offset) => Some(offset as usize - 1),
            None => None,
        };
        let mut embedding = embedding.filter(|index| events.get(*index).and_then(embedded_events).is_some());
        let inner = embedding.is_some() && offset.is_some_and(|offset| offset > 0);
        let imitated = embedding
            .map(|index| &events[index])
            .filter(|it| !inner && !(embed_forms(it) & self.omitted).is_empty());
        if let Some(event) = imitated {
            if self.embedded.is_none() {
                let signals = event.embed.iter().flat_map(|embed| &embed.signals).flat_map(|it| &it.requests);
                signals.rev().for_each(|signal| self.steps.insert(0, Step::play(signal.clone())));
                (self.stale.events, self.has_new_id) = (true, true);
            }
            embedding.take_if(|index| self.embedded.is_some_and(|first| usize::from(first) != *index));
        }
        if let Some(index) = embedding {
            self.embedded = Some(index as u8);
            self.stale.events |= std::mem::replace(&mut self.resending, Resending::Free) == Resending::Owed;
        }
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

    /// Whether this event has stopped the signals although it was meant not to.
    pub(super) fn stops_signals(&self, name: &ItemName, has_additions: bool) -> bool {
        if !self.omitted.has(Form::EventKeepActive) || self.held.is_empty() {
            return false;
        }
        let outer = self.watch.as_ref().map_or(&[][..], Watch::events);
        let mut all =
            outer.iter().chain(outer.iter().filter_map(embedded_events).flat_map(|inner| &inner.events));
        let is_hook = *name == al::event::OnHook::NAME || *name == al::event::OffHook::NAME;
        all.find(|it| is_same_item(&it.name, name))
            .map_or(is_hook || has_additions || self.reports_data_tones, |event| event.keep_active)
    }
}

/// Commands.
impl Wanted {
    pub(super) fn new(first_request: u32) -> Self {
        Self {
            watch: None,
            request: 0,
            next_request: first_request,
            newest_state: 0,
            newest_detected: None,
            omitted: Forms::NONE,
            held: HeldSignals::default(),
            steps: ThinVec::new(),
            embedded: None,
            resending: Resending::Free,
            has_new_id: false,
            generation: 0,
            mode: Mode::SendReceive,
            stale: Stale::default(),
            events_are_later: false,
            is_paused: false,
            is_pinned: false,
            reports_data_tones: false,
        }
    }

    /// Wants nothing, and takes no report of an earlier descriptor for a line state.
    pub(super) fn clear(&mut self) {
        let generation = self.generation.wrapping_add(1);
        *self = Self { newest_state: 2 * self.next_request, generation, ..Self::new(self.next_request) };
    }

    pub(super) fn present_watch(&self) -> Option<&Watch> {
        self.watch.as_ref()
    }

    pub(super) fn mode(&self) -> Mode {
        self.mode
    }

    /// Has the events sent again, unless that would undo embedded events whose report is still on its way, or a
    /// collection that is at work. With `renumbers`, reports of them differ from any before.
    pub(super) fn recheck_events(&mut self, renumbers: bool) {
        match (self.resending, self.watch.clone()) {
            _ if self.is_pinned => {}
            (Resending::Free, Some(watch)) if renumbers && self.embedded.is_none() => self.watch(&watch),
            (Resending::Free, _) => self.resend_events(),
            _ => self.resending = Resending::Owed,
        }
    }

    /// Gives the request id for a trial of these events, or of its own. Its own are then due under a later one, so a line state
    /// that the trial reports still counts.
    pub(super) fn set_ids_aside(&mut self, tried: Option<&Watch>) -> u32 {
        let (id, own) = (self.next_request, self.watch.clone());
        self.next_request += 1 + tried.into_iter().chain(&own).map(Watch::embedded_ids).max().unwrap_or(0);
        own.iter().for_each(|own| self.watch(own));
        id
    }

    /// Has the events sent again if they went without a form that is no longer `lacking`, and no digits are being collected.
    pub(super) fn restore_events(&mut self, lacking: Forms) {
        let Some(watch) = self.watch.as_ref().filter(|_| self.embedded.is_none()) else { return };
        if !((self.omitted & watch.forms()) - lacking).is_empty()
            && watch.events().iter().all(|it| it.digit_map.is_none())
        {
            self.recheck_events(false);
        }
    }

    /// Every signal has stopped. Gives those that cannot be started again.
    pub(super) fn interrupt(&mut self) -> Slots {
        self.stale.signals |= !self.held.is_empty();
        self.held.interrupt()
    }

    pub(super) fn has_changes(&self, in_context: bool) -> bool {
        self.step_is_due()
            || self.signals_are_due()
            || self.events_are_due()
            || in_context && self.control_is_stale()
    }

    /// Whether signals wait for the end of a pause.
    pub(super) fn holds_back(&self) -> bool {
        self.is_paused && self.stale.signals
    }

    /// A block never goes ahead of a signal, since it may count on what that does to the gateway's pulse counter.
    pub(super) fn control_is_stale(&self) -> bool {
        (self.stale.mode || self.stale.block) && !(self.is_paused && self.held.has_starts())
    }

    fn step_is_due(&self) -> bool {
        !self.is_paused && self.steps.first().is_some_and(|step| step.audited().is_none())
    }

    fn signals_are_due(&self) -> bool {
        self.stale.signals && !self.is_paused
    }

    /// Events describe the state after every step, so they go with the last.
    fn events_are_due(&self) -> bool {
        self.stale.events && self.steps.iter().all(|step| step.audited().is_some())
    }

    /// Whether the next command has an Events descriptor.
    pub(super) fn writes_events(&self) -> bool {
        let mut later = self.steps.iter().skip(self.step_is_due().into());
        self.stale.events && later.all(|step| step.audited().is_some())
    }

    /// Whether the next command has a Signals descriptor.
    pub(super) fn writes_signals(&self) -> bool {
        self.signals_are_due() || self.step_is_due() && self.steps[0].signal().is_some()
    }

    /// Whether a held signal is to be started or changed now.
    pub(super) fn tries_signals(&self) -> bool {
        !self.is_paused && self.held.has_news()
    }

    /// An idle termination owns nothing on the heap.
    fn pop_step(&mut self) -> Step {
        let step = self.steps.remove(0);
        if self.steps.is_empty() {
            self.steps = ThinVec::new();
        }
        step
    }

    /// Takes the next step if its signal needs a form that is `lacking`.
    pub(super) fn take_impossible_step(&mut self, lacking: Forms) -> Option<(Step, Form)> {
        let form = (needed_forms(self.steps.first()?.signal()?) & lacking).iter().next()?;
        Some((self.pop_step(), form))
    }

    pub(super) fn take_audit(&mut self) -> Option<Sent> {
        self.steps.first()?.audited()?;
        Some(Sent { step: Some(self.pop_step()), generation: self.generation, ..Sent::default() })
    }

    /// Moves the changes into a command.
    pub(super) fn write(&mut self, command: &mut Descriptors<'_, '_>, how: Writing<'_>) -> Sent {
        let step = (how.scope == Scope::Everything && self.step_is_due()).then(|| self.pop_step());
        let mut sent = Sent { generation: self.generation, forms: how.forms, ..Sent::default() };
        if how.stream.is_some() {
            (sent.descriptors.mode, self.stale.mode, self.stale.block) = (true, false, false);
        }
        command.media(step.as_ref().map_or(&[], Step::properties), how.stream);
        if how.scope == Scope::Control {
            return sent;
        }
        // Descriptors are processed in order. Signals go first, so that an event which is already true
        // stops them, and so that a seizure precedes the digits that are embedded under its acknowledgement.
        let once = step.as_ref().and_then(Step::signal);
        if self.signals_are_due() || once.is_some() {
            let (listed, forms) =
                self.held.write(command, once, how.lacking, how.empty_signals, how.scope == Scope::OneSignal);
            (sent.signals, sent.forms) = (listed, sent.forms | forms);
            sent.descriptors.signals = std::mem::replace(&mut self.stale.signals, self.held.has_starts());
        }
        sent.step = step;
        sent.descriptors.events = how.scope == Scope::Everything && self.events_are_due();
        // A gateway that lacks a form may say nothing, and only a new request id can then show that nothing has run.
        let is_safe = (sent.forms - how.taken).is_empty() || sent.is_repeatable() || how.enters;
        let needs_witness = !is_safe
            && (sent.descriptors.events
                || !self.stale.events
                || how.scope == Scope::OneSignal && self.events_are_due())
            && self.watch.as_ref().is_some_and(Watch::is_simple);
        if needs_witness && !self.has_new_id {
            (self.next_request, self.has_new_id) = (self.next_request + 1, true);
        }
        if sent.descriptors.events || needs_witness {
            self.stale.events = false;
            self.write_events(command, how, &mut sent);
        }
        self.events_are_later =
            sent.signals.starts == 0 && (sent.descriptors.events || self.events_are_later);
        sent
    }

    fn write_events(&mut self, command: &mut Descriptors<'_, '_>, how: Writing<'_>, sent: &mut Sent) {
        let (Some(watch), lacking) = (&self.watch, how.lacking) else { return };
        let inner = self
            .embedded
            .and_then(|index| Some((index, embedded_events(&watch.events()[usize::from(index)])?)));
        let (id, events, forms) = match inner {
            Some((index, inner)) => {
                (self.request + u32::from(index) + 1, &inner.events[..], forms_of(&inner.events))
            }
            None if watch.embedded_ids() > 0 => (self.request, watch.events(), watch.forms()),
            None => (self.next_request - 1, watch.events(), watch.forms()),
        };
        sent.witness = std::mem::take(&mut self.has_new_id).then_some(id);
        let mut all = Cow::Borrowed(events);
        for added in how.added {
            if all.iter().all(|event| event.name != added.name) {
                all.to_mut().push(added.clone());
            }
        }
        sent.forms |=
            write_watch(command, watch, (id, &all, forms | forms_of(&all[events.len()..])), lacking);
        // What was left out of the outer events still decides what their late reports mean.
        self.omitted = if inner.is_some() { self.omitted | lacking } else { lacking };
    }

    /// The command was not executed, so all of it is wanted again.
    pub(super) fn put_back(&mut self, mut sent: Sent) {
        if self.still_wants(&sent)
            && let Some(step) = sent.step.take()
        {
            self.steps.insert(0, step);
        }
        self.start_again(sent.signals.starts);
        self.resend(&sent);
        self.has_new_id |= sent.witness.is_some();
    }

    pub(crate) fn start_again(&mut self, slots: Slots) {
        self.held.start_again(slots);
        self.stale.signals |= self.held.has_starts();
    }

    /// The command may have run. What is safe to say twice is said again; no signal is started again.
    pub(super) fn resend(&mut self, sent: &Sent) {
        self.held.amend_again(sent.signals.amends);
        self.stale.events |= (sent.descriptors.events || sent.witness.is_some()) && self.watch.is_some();
        self.stale.signals |= sent.descriptors.signals;
        self.stale.mode |= sent.descriptors.mode;
    }

    /// Whether the machine still cares about the outcome of a command's step.
    pub(super) fn still_wants(&self, sent: &Sent) -> bool {
        sent.generation == self.generation || sent.audit().is_some()
    }
}

/// Writes the map of a watch and some of its events, without the forms that are `lacking`. Gives the forms that they have.
pub(super) fn write_watch(
    command: &mut Descriptors<'_, '_>,
    watch: &Watch,
    (id, events, forms): (u32, &[RequestedEvent], Forms),
    lacking: Forms,
) -> Forms {
    let map_forms = watch.map(lacking).map_or(Forms::NONE, |(map, forms)| {
        command.digit_map(map);
        forms
    });
    if (forms & lacking).is_empty() {
        command.events(RequestId(id), events);
        return forms | map_forms;
    }
    let (events, forms) = plainer(events, id, lacking);
    command.events(RequestId(id), &events);
    forms | map_forms
}
