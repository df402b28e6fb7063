//! The settings of R2 signalling.

use std::time::Duration;

use mgc_core::ConfigError;

use super::{Category, Sequence, Variant};

/// Who runs the register, and how.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Register {
    /// The gateway, with the whole address at once (`icasc`).
    #[default]
    EnBloc,
    /// The gateway, with the called number in pieces (`icasco`). An incoming call is offered after its
    /// [first digits](R2::first_digits) and the caller's identity.
    Overlap,
    /// The same, but an incoming call is offered with its first digits alone, and waits for an
    /// [`EndToEnd`](super::EndToEnd) decision (`icasce`).
    EndToEnd,
    /// The controller (`icascgen`).
    Generic(Pace),
}

/// How much the gateway does between two commands, where the controller is the register (H.248.29 B.1.5.3).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pace {
    /// One tone. Every cycle takes a round trip to the controller.
    Tone,
    /// One number, or one category.
    Section,
    /// All that can be foreseen, by maps with alternatives.
    #[default]
    Sequence,
}

/// The items by which line signals pass.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LineSignals {
    /// `bcas`, with the **unconfirmed** items of `icas` and `casblk` until the gateway refuses them.
    #[default]
    International,
    /// `bcas` alone: `bcas/idle` stands for every signal of release, and blocking is not signalled.
    Basic,
}

/// What is done about calls that the called party would pay for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CollectCalls {
    /// They are offered as any others.
    #[default]
    Accept,
    /// Those of [`Category::Collect`] are refused as unallocated.
    Refuse,
    /// That, and every answer is followed by a clear back and a second answer, at which the network drops a
    /// collect call and keeps any other.
    DoubleAnswer {
        /// How long the first answer lasts.
        answer: Duration,
        /// How long the clear back lasts.
        pause: Duration,
    },
}

/// R2 signalling, for [`TrunkGroup::attach`](crate::TrunkGroup::attach).
#[derive(Clone, Debug)]
#[must_use]
pub struct R2 {
    pub(super) variant: Variant,
    pub(crate) register: Register,
    pub(crate) line_signals: LineSignals,
    pub(super) collect_calls: CollectCalls,
    pub(super) category: Category,
    pub(super) asks_application: bool,
    pub(super) asks_calling: bool,
    pub(super) calling_length: Option<usize>,
    pub(super) first_digits: Option<usize>,
    pub(super) sequence: Option<Sequence>,
    pub(super) keep_alive: Option<Duration>,
    pub(super) digit_timeout: Duration,
    pub(super) cycle_timeout: Duration,
    pub(super) non_recognition: Option<Duration>,
}

macro_rules! settings {
    ($($(#[$doc:meta])* $name:ident: $type:ty;)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $name: $type) -> Self {
            self.$name = $name.into();
            self
        }
    )*};
}

impl R2 {
    /// The defaults, in this variant. Under Annex A the gateway must be provisioned with the same one.
    pub fn new(variant: Variant) -> Self {
        Self {
            variant,
            register: Register::default(),
            line_signals: LineSignals::default(),
            collect_calls: CollectCalls::default(),
            category: Category::Ordinary,
            asks_application: false,
            asks_calling: true,
            calling_length: None,
            first_digits: None,
            sequence: None,
            keep_alive: None,
            digit_timeout: Duration::from_secs(5),
            cycle_timeout: Duration::from_secs(15),
            non_recognition: None,
        }
    }

    settings! {
        /// Who runs the register. Default: the gateway, en bloc.
        register: Register;
        /// The items of the line signals. Default: those of `icas` and `casblk`.
        line_signals: LineSignals;
        /// What is done about collect calls. Default: nothing.
        collect_calls: CollectCalls;
        /// The category of outgoing calls that have none. Default: ordinary.
        category: Category;
        /// Whether the application gets a [`Wanted`](super::Wanted), and 3 s to reply, before a default is
        /// sent for a part that an address lacks. En bloc it never does. Default: no.
        asks_application: bool;
        /// Whether callers are asked for their category and number. En bloc the gateway decides.
        /// Default: yes.
        asks_calling: bool;
        /// The most digits of a calling number to collect (`icasc/snl`). Default: up to its end signal.
        calling_length: usize;
        /// How many digits an incoming call is offered with, if its number is longer. Default: 3 under
        /// `Overlap` and `EndToEnd`, and all under `Generic`.
        first_digits: usize;
        /// What is collected under `Overlap`, and after [`EndToEnd::Collect`](super::EndToEnd::Collect).
        /// Default: the first digits, the category, the calling number, a report, and the other digits.
        sequence: Sequence;
        /// How long the gateway keeps a caller waiting for the result (`icasc/cskt`). Default: its own time.
        keep_alive: Duration;
        /// The silence that ends a number of open length, in whole seconds. Default: 5 s.
        digit_timeout: Duration;
        /// The longest that a tone may last (`icascgen/ikat`, `okat` and `oect`). Their own defaults are too
        /// short for an exchange that holds the last tone while it routes the call. Default: 15 s.
        cycle_timeout: Duration;
        /// How long forward tones are ignored around a pulse (`icascgen/inrt`). Default: the gateway's time.
        non_recognition: Duration;
    }

    pub(super) fn check(&self) -> Result<(), ConfigError> {
        let is_length = |length: Option<usize>| length.is_none_or(|length| (1..=32).contains(&length));
        let rules = [
            (
                self.variant.is_workable(),
                "the variant",
                "needs tones for the next digit, the change to group B, a free line and congestion",
            ),
            (is_length(self.calling_length), "calling_length", "must be from 1 to 32"),
            (is_length(self.first_digits), "first_digits", "must be from 1 to 32"),
            (
                (1..=30).contains(&self.digit_timeout.as_secs()),
                "digit_timeout",
                "must be from 1 to 30 seconds",
            ),
            (self.cycle_timeout.as_millis() > 0, "cycle_timeout", "must be above zero"),
            (self.keep_alive.is_none_or(|time| time.as_millis() > 0), "keep_alive", "must be above zero"),
            (
                self.non_recognition.is_none_or(|time| time.as_millis() > 0),
                "non_recognition",
                "must be above zero",
            ),
            (
                self.sequence.as_ref().is_none_or(|sequence| sequence.called_parts() > 0),
                "sequence",
                "must collect the called number",
            ),
        ];
        ConfigError::unless(rules)
    }
}
