//! The signals of one termination that must go on through later Signals descriptors.

use std::borrow::Cow;
use std::time::Duration;

use mgc_codec::message::{ItemName, Signal, SignalList, SignalRequest};
use mgc_codec::text::Descriptors;
use thin_vec::ThinVec;

use crate::dialect::{Form, Forms};

/// A set of slots, one bit for each.
pub(super) type Slots = u8;

/// The slot of the signal that a call plays. Machines use the lower ones.
pub(crate) const CALL_SLOT: u8 = 7;

pub(super) fn each_slot(slots: Slots) -> impl Iterator<Item = u8> {
    (0..(Slots::BITS - slots.leading_zeros()) as u8).filter(move |slot| slots >> slot & 1 == 1)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    New,
    /// It has been sent. From then on it is listed with KeepActive, which never starts it again.
    Playing,
    /// The same, and its parameters have changed since.
    Amended,
    /// An event has stopped it that was meant not to.
    Stopped,
}

#[derive(Debug)]
struct Held {
    slot: u8,
    state: State,
    form: Option<Form>,
    signal: Signal,
}

impl Held {
    /// Whether it does no harm if it starts twice.
    fn can_restart(&self) -> bool {
        let is_sound = || self.slot == CALL_SLOT && !matches!(self.signal.name.package(), "dg" | "bcasaddr");
        self.form.map_or_else(is_sound, |form| !matches!(form, Form::PeriodicPulses | Form::Bursts))
    }
}

/// What one Signals descriptor does.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Listed {
    pub(super) starts: Slots,
    pub(super) amends: Slots,
    /// One of those must not happen twice.
    pub(super) counts: bool,
}

/// The optional parameters of a signal.
fn parameter_forms(signal: &Signal) -> Forms {
    signal.duration.map(|_| Form::Duration).into_iter().chain(Form::of_completion(signal)).collect()
}

fn plainer(signal: &Signal, lacking: Forms) -> Cow<'_, Signal> {
    let mut signal = Cow::Borrowed(signal);
    for form in (parameter_forms(&signal) & lacking).iter() {
        if form == Form::Duration {
            signal.to_mut().duration = None
        } else {
            signal.to_mut().notify_completion.clear()
        }
    }
    signal
}

/// The forms without which a step's signal cannot be played.
pub(super) fn needed_forms(request: &SignalRequest) -> Forms {
    match request {
        SignalRequest::Signal(signal) => Form::of_signal(&signal.name).into_iter().collect(),
        SignalRequest::List(_) => Form::SignalLists.into(),
    }
}

#[derive(Debug, Default)]
pub(super) struct HeldSignals(ThinVec<Held>);

impl HeldSignals {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn hold(&mut self, slot: u8, signal: Signal, is_playing: bool) {
        let state = if is_playing { State::Playing } else { State::New };
        self.0.retain(|held| held.slot != slot);
        self.0.reserve_exact(1);
        self.0.push(Held { slot, state, form: Form::of_signal(&signal.name), signal });
    }

    pub(super) fn amend(&mut self, slot: u8, signal: Signal) -> bool {
        let Some(held) = self.0.iter_mut().find(|held| held.slot == slot) else { return false };
        held.signal = signal;
        self.change(1 << slot, State::Playing, State::Amended);
        true
    }

    fn slots(&self, pick: impl Fn(&Held) -> bool) -> Slots {
        self.0.iter().filter(|held| pick(held)).fold(0, |slots, held| slots | 1 << held.slot)
    }

    /// Gives the slots that it has emptied.
    fn remove_where(&mut self, pick: impl Fn(&Held) -> bool) -> Slots {
        let slots = self.slots(&pick);
        if slots != 0 {
            self.0.retain(|held| !pick(held));
            self.0.shrink_to_fit();
        }
        slots
    }

    pub(super) fn remove(&mut self, slots: Slots) -> Slots {
        self.remove_where(|held| slots >> held.slot & 1 == 1)
    }

    /// The same, sparing any that has been put in one of these slots since they were sent.
    pub(super) fn remove_sent(&mut self, slots: Slots) -> Slots {
        self.remove_where(|held| slots >> held.slot & 1 == 1 && held.state != State::New)
    }

    /// Puts their stand-ins in place of the signals that are `lacking`, and of those that were sent in the `refused` slots.
    pub(super) fn replace(&mut self, lacking: Forms, refused: Slots) {
        for held in self.0.iter_mut() {
            let is_out = |form: &Form| {
                if held.state == State::New { lacking.has(*form) } else { refused >> held.slot & 1 == 1 }
            };
            if let Some(other) =
                held.form.filter(is_out).and_then(Form::stand_in).filter(|other| !lacking.has(*other))
            {
                (held.signal.name, held.form, held.state) =
                    (ItemName::from_static(other.name()), Some(other), State::New);
            }
        }
    }

    pub(super) fn remove_lacking(&mut self, lacking: Forms) -> Slots {
        self.replace(lacking, 0);
        self.remove_where(|held| held.state == State::New && held.form.is_some_and(|form| lacking.has(form)))
    }

    pub(super) fn form_in(&self, slot: u8) -> Option<Form> {
        self.0.iter().find(|held| held.slot == slot)?.form
    }

    /// All that were playing have stopped. Gives those that cannot be started again, and are dropped.
    pub(super) fn interrupt(&mut self) -> Slots {
        self.0
            .iter_mut()
            .filter(|held| held.state != State::New)
            .for_each(|held| held.state = State::Stopped);
        self.remove_where(|held| held.state == State::Stopped && !held.can_restart())
    }

    fn change(&mut self, slots: Slots, from: State, to: State) {
        self.0
            .iter_mut()
            .filter(|held| slots >> held.slot & 1 == 1 && held.state == from)
            .for_each(|held| held.state = to);
    }

    /// The descriptor that started these never ran.
    pub(super) fn start_again(&mut self, slots: Slots) {
        self.0.iter_mut().filter(|held| slots >> held.slot & 1 == 1).for_each(|held| held.state = State::New);
    }

    /// The descriptor that changed these may not have run.
    pub(super) fn amend_again(&mut self, slots: Slots) {
        self.change(slots, State::Playing, State::Amended);
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &ItemName> {
        self.0.iter().map(|held| &held.signal.name)
    }

    pub(super) fn unsent(&self) -> Slots {
        self.slots(|held| held.state == State::New)
    }

    pub(super) fn has_starts(&self) -> bool {
        self.0.iter().any(|held| held.state == State::New)
    }

    pub(super) fn has_news(&self) -> bool {
        self.0.iter().any(|held| matches!(held.state, State::New | State::Amended))
    }

    /// The one of these that is to end first by its Duration, and after how long.
    pub(super) fn shortest(&self, slots: Slots) -> Option<(Duration, u8)> {
        let own = self.0.iter().filter(|held| slots >> held.slot & 1 == 1);
        own.filter_map(|held| Some((Duration::from_millis(10 * u64::from(held.signal.duration?)), held.slot)))
            .min()
    }

    /// Writes the Signals descriptor, with `once` after the held signals. If they go `one_by_one`, it starts only one.
    /// Gives what it does, and its forms.
    pub(super) fn write(
        &mut self,
        command: &mut Descriptors<'_, '_>,
        once: Option<&SignalRequest>,
        lacking: Forms,
        empty: Form,
        one_by_one: bool,
    ) -> (Listed, Forms) {
        let (mut listed, mut forms) = (Listed::default(), Forms::NONE);
        // Without KeepActive each start stops the signals before it, so those that can start again go first.
        let new = self.0.iter().filter(|held| one_by_one && held.state == State::New);
        let only = new.min_by_key(|held| !held.can_restart()).map(|held| held.slot);
        let held = self
            .0
            .iter_mut()
            .filter(|held| held.state != State::New || only.is_none_or(|slot| slot == held.slot));
        let held = held.map(|held| {
            let state = std::mem::replace(&mut held.state, State::Playing);
            let keeps_active = matches!(state, State::Playing | State::Amended);
            listed.starts |= u8::from(state == State::New) << held.slot;
            listed.amends |= u8::from(state == State::Amended) << held.slot;
            listed.counts |= state == State::New && !held.can_restart();
            let own = if keeps_active { Some(Form::SignalKeepActive) } else { held.form };
            forms |=
                own.into_iter().fold(parameter_forms(&held.signal) - lacking, |forms, form| forms | form);
            (plainer(&held.signal, lacking), keeps_active)
        });
        let optional = once
            .iter()
            .flat_map(|once| once.signals())
            .fold(Forms::NONE, |forms, it| forms | parameter_forms(it));
        let plain = once.filter(|_| !(optional & lacking).is_empty()).map(|once| match once {
            SignalRequest::Signal(signal) => plainer(signal, lacking).into_owned().into(),
            SignalRequest::List(SignalList { id, signals }) => SignalList {
                id: *id,
                signals: signals.iter().map(|it| plainer(it, lacking).into_owned()).collect(),
            }
            .into(),
        });
        command.signals(held, plain.as_ref().or(once), empty == Form::BracedSignals);
        let own = once.map_or(if self.0.is_empty() { empty.into() } else { Forms::NONE }, needed_forms);
        (listed, forms | own | (optional - lacking))
    }
}
