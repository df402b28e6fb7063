//! The settings of R2 signalling.

use std::time::Duration;

use mgc_core::digit_map::DigitMap;
use mgc_core::message::{ItemName, Name};
use mgc_core::{Charging, ConfigError};

use super::{Category, Meaning, Sequence, Variant};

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
    pub(super) digit_maps: Vec<(Name, DigitMap)>,
    pub(super) names_by_number: bool,
    pub(super) immediate_accept: bool,
    pub(super) forced_release: Option<ItemName>,
    pub(crate) dtmf_incoming: bool,
    pub(crate) dtmf_outgoing: bool,
    pub(super) international: bool,
    pub(super) calling_after_called: bool,
    pub(super) sends_calling: bool,
    pub(super) charging: Option<Charging>,
    pub(super) called_length: Option<usize>,
    pub(super) register_wait: Duration,
    pub(super) acknowledgement_timeout: Duration,
    pub(super) release_timeout: Duration,
    pub(super) answer_delay: Duration,
    pub(super) double_seizure_hold: Duration,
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
            digit_maps: Vec::new(),
            names_by_number: false,
            immediate_accept: false,
            forced_release: None,
            dtmf_incoming: false,
            dtmf_outgoing: false,
            international: false,
            calling_after_called: false,
            sends_calling: true,
            charging: None,
            called_length: None,
            register_wait: Duration::from_secs(1),
            acknowledgement_timeout: Duration::from_secs(8),
            release_timeout: Duration::from_secs(30),
            answer_delay: Duration::from_millis(150),
            double_seizure_hold: Duration::from_millis(100),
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
        /// How long the gateway keeps a caller waiting for the result (`icasc/cskt`). With zero it ends each sequence
        /// by itself, and a caller who is turned down hears a tone. Default: its own time.
        keep_alive: Duration;
        /// The silence that ends a number of open length, which a gateway times in whole seconds, rounded up. Default: 5 s.
        digit_timeout: Duration;
        /// The longest that a tone may last (`icascgen/ikat`, `okat` and `oect`). Their own defaults are too
        /// short for an exchange that holds the last tone while it routes the call. Default: 15 s.
        cycle_timeout: Duration;
        /// How long forward tones are ignored around a pulse (`icascgen/inrt`). Default: the gateway's time.
        non_recognition: Duration;
        /// Whether a gateway of Annex A names each category and result for its tone in Q.441, whatever that tone means
        /// in the country. Default: no, it names them for what they mean.
        names_by_number: bool;
        /// Whether a charged call is accepted in group A (A-6, `NK`), with no change to group B. Any other result still
        /// needs group B. Default: no.
        immediate_accept: bool;
        /// The gateway's name for forced release, as a signal and as an event. An answered incoming call is then ended
        /// with it, and it ends an outgoing one with no [wait](Variant::reanswer_wait). No standard name is known.
        /// Default: none, so a clear back is sent.
        forced_release: ItemName;
        /// Whether incoming numbers come in DTMF, with no register. Default: no.
        dtmf_incoming: bool;
        /// Whether outgoing numbers go in DTMF, once they are complete. Default: no.
        dtmf_outgoing: bool;
        /// Whether the circuits of Annex B are international ones. A call with no country code then starts with its
        /// language digit, and callers are asked for the language and the nature of the circuit. Default: no.
        international: bool;
        /// Whether a caller is identified only after the whole called number. Where silence ends that, the request is a
        /// pulse, which not every exchange takes. En bloc the gateway decides. Default: no.
        calling_after_called: bool;
        /// Whether outgoing calls give their calling number. Default: yes.
        sends_calling: bool;
        /// How every incoming call is accepted. Default: as the application says.
        charging: Charging;
        /// The length at which an incoming called number ends, whatever the dial plan allows. Default: none.
        called_length: usize;
        /// Under Annex B, how long the far register is sure to wait for a tone. A call whose tone may have been later starts
        /// again, since that register may have ended the number. Default: 1 s.
        register_wait: Duration;
        /// How long the far end has to acknowledge a seizure. Default: 8 s.
        acknowledgement_timeout: Duration;
        /// How long it has for its part of a release, before the circuit is quarantined. Default: 30 s.
        release_timeout: Duration;
        /// The least time from the last backward tone to the answer. Default: 150 ms.
        answer_delay: Duration;
        /// How long our seizure is kept up after a double seizure. Default: 100 ms.
        double_seizure_hold: Duration;
    }

    /// Defines the map that `di(name)` stands for in the [sequence](Self::sequence). Any other name must be provisioned on
    /// the gateway.
    pub fn digit_map(mut self, name: Name, map: DigitMap) -> Self {
        self.digit_maps.insert(0, (name, map));
        self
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
            (is_length(self.called_length), "called_length", "must be from 1 to 32"),
            (
                !self.immediate_accept
                    || !matches!(self.register, Register::Generic(_))
                    || self.variant.tone(Meaning::Accept).is_some(),
                "immediate_accept",
                "needs a variant with a tone of group A for it",
            ),
            (!self.register_wait.is_zero(), "register_wait", "must be above zero"),
            (!self.acknowledgement_timeout.is_zero(), "acknowledgement_timeout", "must be above zero"),
            (!self.release_timeout.is_zero(), "release_timeout", "must be above zero"),
            (is_length(self.first_digits), "first_digits", "must be from 1 to 32"),
            (
                (1..=30).contains(&self.digit_timeout.as_secs()),
                "digit_timeout",
                "must be from 1 to 30 seconds",
            ),
            (self.cycle_timeout.as_millis() > 0, "cycle_timeout", "must be above zero"),
            (
                self.register != Register::EndToEnd
                    || self.keep_alive.is_none_or(|time| time.as_millis() > 0),
                "keep_alive",
                "must be above zero for end-to-end signalling",
            ),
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
