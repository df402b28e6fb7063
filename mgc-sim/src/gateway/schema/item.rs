//! What a package is made of.

use std::time::Duration;

use mgc_core::message::{
    self, Completion, ItemName, Parameter, Parameters, RequestedEvent, SignalDirection, SignalType, Value,
};

use super::{Param, Type, word};
use crate::config::Tones;
use crate::error::Checked;
use crate::gateway::{ArmedEvent, Definition, Gateway, Index, Program, Termination};
use crate::perception::Tone;

/// How long a steady signal lasts at most when its type is Brief.
const BRIEF: Duration = Duration::from_millis(500);

/// The Duration of a signal, which is given in hundredths of a second.
pub(crate) fn duration_of(signal: &message::Signal) -> Option<Duration> {
    signal.duration.map(|hundredths| Duration::from_millis(u64::from(hundredths) * 10))
}

/// Whether a signal goes `External` or `Internal`, going by `btd` (H.248.23), `di` (H.248.7) or else by its Direction.
pub(crate) fn goes(signal: &message::Signal, towards: SignalDirection) -> bool {
    let direction = match signal.parameters.value("btd").or(signal.parameters.value("di")) {
        Some(given) if *given == word("int") => SignalDirection::Internal,
        Some(given) if *given == word("both") => SignalDirection::Both,
        Some(_) => SignalDirection::External,
        None => signal.direction.unwrap_or(SignalDirection::External),
    };
    direction == towards || direction == SignalDirection::Both
}

/// The part of `package/item` after the slash.
pub(crate) fn item_of(name: &str) -> &str {
    name.split_once('/').map_or(name, |(_, item)| item)
}

pub(crate) struct Package {
    pub(crate) name: &'static str,
    pub(crate) version: u16,
    pub(crate) extends: Option<&'static Package>,
    pub(crate) properties: &'static [Property],
    pub(crate) events: &'static [Event],
    pub(crate) signals: &'static [Signal],
    pub(crate) statistics: &'static [Statistic],
}

impl Package {
    pub(crate) const fn new(name: &'static str, version: u16) -> Self {
        Self { name, version, extends: None, properties: &[], events: &[], signals: &[], statistics: &[] }
    }

    /// The name of an item, its own or inherited, under this package.
    pub(crate) fn qualify(&self, item: &'static str) -> ItemName {
        let name = format!("{}/{}", self.name, item_of(item));
        name.parse().unwrap_or_else(|_| ItemName::from_static(item))
    }
}

/// The descriptor that a property lives in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    TerminationState,
    LocalControl,
}

pub(crate) enum Source {
    /// The controller sets it; this is the provisioned value, if there is one.
    Settable(Option<&'static str>),
    ReadOnly(fn(&Gateway, Index) -> Value),
}

pub(crate) struct Property {
    pub(crate) name: &'static str,
    pub(crate) place: Place,
    pub(crate) kind: Type,
    pub(crate) source: Source,
}

impl Property {
    pub(crate) const fn new(name: &'static str, place: Place, kind: Type, source: Source) -> Self {
        Self { name, place, kind, source }
    }
}

pub(crate) struct Statistic {
    pub(crate) name: &'static str,
    pub(crate) read: fn(&Termination, Duration) -> u64,
}

type Collects = fn(&Termination, &RequestedEvent, Tones) -> bool;
type Compile = fn(&Gateway, Index, &RequestedEvent, Option<&Definition>) -> Checked<Program>;

pub(crate) struct Event {
    pub(crate) name: &'static str,
    pub(crate) parameters: &'static [Param],
    /// Marks a digit map completion event, and tells whether it collects digits of this coding.
    pub(crate) collects: Option<Collects>,
    /// Marks an event of an R2 register, and turns its parameters and any digit map into what that runs.
    pub(crate) compile: Option<Compile>,
    /// May fail the command that requests the event.
    pub(crate) check: fn(&Termination, &RequestedEvent) -> Checked<()>,
    /// Runs when the descriptor takes effect: reports a state that already holds, or starts a timer.
    pub(crate) armed: fn(&mut Gateway, Index, &RequestedEvent),
    /// Whether an occurrence with these observed parameters is one that was asked for.
    pub(crate) accepts: fn(&ArmedEvent, &[Parameter]) -> bool,
    /// Completes the observed parameters from the request.
    pub(crate) observe: fn(&ArmedEvent, &mut [Parameter]),
    /// Has the last word on whether an occurrence is recognized, and keeps the books if it is.
    pub(crate) confirm: fn(&mut Gateway, Index, &RequestedEvent) -> bool,
    /// The signals that it does not stop, even without KeepActive.
    pub(crate) spares: &'static [&'static str],
}

impl Event {
    pub(crate) const fn new(name: &'static str) -> Self {
        Self {
            name,
            parameters: &[],
            collects: None,
            compile: None,
            observe: |_, _| {},
            confirm: |_, _, _| true,
            spares: &[],
            check: |_, _| Ok(()),
            armed: |_, _, _| {},
            accepts: |_, _| true,
        }
    }
}

/// What a playing signal does to whoever is listening.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sound {
    /// With its pattern.
    Ringing(u32),
    Splash,
    /// The polarity of the line is reversed.
    Reversal,
    Tone(Tone),
    /// With its position among those provisioned.
    Announcement(usize),
    /// What comes from the far end is sent back.
    Loop,
}

/// One stretch of a signal.
pub(crate) struct Step {
    /// `None` lasts until the signal is stopped.
    pub(crate) lasts: Option<Duration>,
    pub(crate) sound: Option<Sound>,
}

impl Step {
    /// Lasts until the signal is ended or stopped.
    pub(crate) const OPEN: Self = Self { lasts: None, sound: None };

    /// The whole of a signal that is one sound. The request may override its `kind` and its duration.
    pub(crate) fn steady(
        sound: Sound,
        provisioned: Duration,
        kind: SignalType,
        request: &message::Signal,
    ) -> Self {
        let lasts = match request.signal_type.unwrap_or(kind) {
            SignalType::OnOff => None,
            SignalType::Brief => Some(provisioned.min(BRIEF)),
            _ => Some(duration_of(request).unwrap_or(provisioned)),
        };
        Self { lasts, sound: Some(sound) }
    }

    pub(crate) fn silent(lasts: Duration) -> Self {
        Self { lasts: Some(lasts), sound: None }
    }
}

pub(crate) enum Play {
    /// One sound, with the duration that is provisioned for it.
    Steady(Sound, Duration),
    /// Called with 0 at the start and with the next number after each step, until it returns `None`.
    Steps(fn(&mut Gateway, Index, &message::Signal, usize) -> Option<Step>),
    /// The same, with a number that the signal keeps from step to step. It starts at 0.
    Stateful(fn(&mut Gateway, Index, &message::Signal, usize, &mut u64) -> Option<Step>),
}

pub(crate) struct Signal {
    pub(crate) name: &'static str,
    pub(crate) kind: SignalType,
    pub(crate) parameters: &'static [Param],
    /// May fail the command that requests the signal.
    pub(crate) check: fn(&Termination, &message::Signal) -> Checked<()>,
    pub(crate) play: Play,
    /// Runs when the signal ends, for whatever reason. Subtract gives none.
    pub(crate) ended: fn(&mut Gateway, Index, &message::Signal, Option<Completion>),
    /// When KeepActive continues it, it takes the new parameters. Other signals keep their old ones.
    pub(crate) is_adjustable: bool,
}

impl Signal {
    pub(crate) const fn new(name: &'static str, kind: SignalType, play: Play) -> Self {
        Self {
            name,
            kind,
            parameters: &[],
            check: |_, _| Ok(()),
            play,
            ended: |_, _, _, _| {},
            is_adjustable: false,
        }
    }
}
