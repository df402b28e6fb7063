//! What passes between a circuit's line signalling and its register, whichever annex that follows.

use std::time::Duration;

use mgc_core::digit_map::{DigitMap, Match};
use mgc_core::message::{ObservedEvent, Parameter, RequestedEvent, Signal};
use mgc_core::{Address, CallRecord, Cause, Charging, Number};

use super::patterns::Patterns;
use super::{Meaning, R2, R2Address, Register, Tone};
use crate::package::icasc::{Circuit, Echo, Language};
use crate::package::icasco::Part;

/// The settings of a group.
#[derive(Debug)]
pub(super) struct Settings {
    pub(super) r2: R2,
    pub(super) dial_plan: Option<DigitMap>,
    /// The dial plan as a gateway is given it. A compelled sequence cannot go back for more digits, so it never
    /// ends a number too soon.
    pub(super) sent_map: Option<DigitMap>,
}

impl Settings {
    pub(super) fn new(r2: &R2, dial_plan: Option<&DigitMap>, map_size: usize) -> Self {
        let sent_map = dial_plan.map(|plan| plan.coarsened(map_size));
        let mut settings = Self { r2: r2.clone(), dial_plan: dial_plan.cloned(), sent_map };
        if let Some((longest, whole)) = r2.called_length.zip(settings.whole_map()) {
            let limited = Patterns::of(&whole).at_most(longest).to_map();
            settings.sent_map = limited.map(|map| settings.timed_like(map, &whole).coarsened(map_size));
        }
        settings
    }

    /// The map of a whole number. Without a dial plan, I-15 or silence ends it.
    pub(super) fn whole_map(&self) -> Option<DigitMap> {
        self.sent_map.clone().or_else(|| self.timed("(xx.|xx.F)"))
    }

    pub(super) fn timed(&self, patterns: &str) -> Option<DigitMap> {
        Some(patterns.parse::<DigitMap>().ok()?.with_timers(15, self.digit_seconds(), 15))
    }

    /// A map that was made from `source`, with the timers of that.
    pub(super) fn timed_like(&self, map: DigitMap, source: &DigitMap) -> DigitMap {
        let (given, short) = (source.value(), self.digit_seconds());
        map.with_timers(15, given.short_timer.unwrap_or(short), given.long_timer.unwrap_or(15))
    }

    pub(super) fn is_dialable(&self, called: &Number) -> bool {
        let fits = |plan: &DigitMap| {
            let is_whole = |symbols: &str| matches!(plan.evaluate(symbols), Match::Full | Match::Unambiguous);
            // A plan may name the end signal, which is no part of the number.
            is_whole(called.as_str()) || is_whole(&format!("{called}F"))
        };
        !called.is_empty() && self.dial_plan.as_ref().is_none_or(fits)
    }

    pub(super) fn digit_seconds(&self) -> u8 {
        self.r2.digit_timeout.as_millis().div_ceil(1000) as u8
    }
}

/// How a compelled sequence ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Accepted(Charging),
    Refused(Cause),
}

impl Outcome {
    /// What a signal of group B says; `None` is one that has no meaning in the variant.
    pub(super) fn of(meaning: Option<Meaning>) -> Self {
        Self::Refused(match meaning {
            Some(Meaning::FreeCharged) => return Self::Accepted(Charging::Charged),
            Some(Meaning::FreeUncharged) => return Self::Accepted(Charging::Free),
            Some(Meaning::Busy) => Cause::USER_BUSY,
            Some(Meaning::Unallocated) => Cause::UNALLOCATED_NUMBER,
            Some(Meaning::OutOfOrder) => Cause::DESTINATION_OUT_OF_ORDER,
            Some(Meaning::InformationTone) => Cause::SEND_INFORMATION_TONE,
            Some(Meaning::NumberChanged) => Cause::NUMBER_CHANGED,
            Some(Meaning::Congestion) => Cause::NO_CIRCUIT_AVAILABLE,
            _ => Cause::INTERWORKING,
        })
    }

    /// The nearest meaning of group B.
    pub(super) fn meaning(self) -> Meaning {
        match self {
            Self::Accepted(Charging::Free) => Meaning::FreeUncharged,
            Self::Accepted(_) => Meaning::FreeCharged,
            Self::Refused(Cause(1..=3 | 5 | 28)) => Meaning::Unallocated,
            Self::Refused(Cause::SEND_INFORMATION_TONE) => Meaning::InformationTone,
            Self::Refused(Cause::NUMBER_CHANGED) => Meaning::NumberChanged,
            Self::Refused(Cause::DESTINATION_OUT_OF_ORDER) => Meaning::OutOfOrder,
            Self::Refused(Cause(6..=31)) => Meaning::Busy,
            Self::Refused(_) => Meaning::Congestion,
        }
    }
}

/// Why a sequence has broken off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    /// The far end has sent something that makes no sense.
    Sequence,
    Timeout,
    /// The address lacks what the far end asks for.
    Incomplete,
    /// The gateway's own.
    Gateway,
}

impl Fault {
    pub(super) fn cause(self) -> Cause {
        match self {
            Self::Sequence => Cause::PROTOCOL_ERROR,
            Self::Timeout => Cause::TIMER_EXPIRED,
            Self::Incomplete => Cause::INVALID_NUMBER_FORMAT,
            Self::Gateway => Cause::TEMPORARY_FAILURE,
        }
    }
}

/// How far an incoming address has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Collected {
    TooLittle,
    /// Enough to offer the call, and more is coming.
    Enough,
    /// The same, but the caller waits for a decision.
    Held,
    /// All of it, and the caller waits for the outcome.
    Whole,
    Broken(Fault),
}

/// An incoming register's next move.
#[derive(Debug)]
pub(super) struct Turn {
    pub(super) reply: Option<Signal>,
    /// [`Collector::events`] must be asked for again.
    pub(super) rearms: bool,
    pub(super) collected: Collected,
}

impl From<Collected> for Turn {
    fn from(collected: Collected) -> Self {
        Self { reply: None, rearms: false, collected }
    }
}

/// How a sequence is ended.
#[derive(Debug)]
pub(super) enum Closing {
    /// With this signal, which asks for its completion to be reported.
    Signal(Signal),
    /// After one more cycle.
    Later(Turn),
    /// The caller waits for no signal.
    Nothing,
}

/// The register of one incoming call.
pub(super) trait Collector: Send {
    /// To be set with the acknowledgement of the seizure.
    fn properties(&self) -> Vec<Parameter>;

    /// What to detect now, and the digit map that it names.
    fn events(&self) -> (Vec<RequestedEvent>, Option<DigitMap>);

    /// `None` if the event is not the register's.
    fn report(&mut self, event: &ObservedEvent) -> Option<Turn>;

    /// How long to wait for the next report.
    fn patience(&self) -> Duration;

    fn time_out(&mut self) -> Turn {
        Collected::Broken(Fault::Timeout).into()
    }

    /// Goes on after [`Collected::Held`].
    fn resume(&mut self) {}

    /// All that is known.
    fn address(&self) -> Address;

    /// `tone` is the application's own choice from group B.
    fn closing(&mut self, outcome: Outcome, tone: Option<Tone>) -> Closing;
}

/// An outgoing register's next move.
#[derive(Debug)]
pub(super) enum Move {
    Wait,
    Play(Signal),
    Ask(Part),
    Over(Outcome),
    /// The address is on its way, and no result will come.
    Through,
    /// The far register has ended the number before its last digits, or may have.
    Late,
    Broken(Fault),
}

/// The register of one outgoing call.
pub(super) trait Dialler: Send {
    /// To be set with the seizure.
    fn properties(&self) -> Vec<Parameter> {
        Vec::new()
    }

    /// What to detect from the acknowledgement on.
    fn events(&self) -> Vec<RequestedEvent>;

    /// The first signal, or `None` while too little is known.
    fn start(&mut self, to_send: &OutgoingAddress) -> Option<Signal>;

    /// Whether that signal must be listed again beside later ones.
    fn is_kept_active(&self) -> bool {
        false
    }

    /// More of the address is known.
    fn update(&mut self, to_send: &OutgoingAddress) -> Move;

    /// Whether the far end may take the signal that it has just given for something else, if that is late.
    fn is_urgent(&self) -> bool {
        false
    }

    /// Nothing shows how long the far end has been waiting for what it is given next.
    fn may_be_late(&mut self) {}

    /// Whether a tone has been reported, and the end of the map that it should have stopped has not.
    fn has_loose_tone(&self) -> bool {
        false
    }

    /// Adds what it knows of the far end's result.
    fn describe_result(&self, _: &mut CallRecord) {}

    fn report(&mut self, to_send: &OutgoingAddress, event: &ObservedEvent) -> Move;
}

/// What is said when the calling number is asked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Calling {
    /// It is empty if there is none.
    Number(Number),
    /// A number that is not to be shown. It is empty if there is none.
    Withheld(Number),
}

/// What an outgoing register has to send. A part never changes once it is known.
#[derive(Clone, Debug, Default)]
pub(super) struct OutgoingAddress {
    pub(super) called: Number,
    pub(super) is_complete: bool,
    pub(super) calling: Option<Calling>,
    pub(super) parts: R2Address,
}

impl OutgoingAddress {
    pub(super) fn new(address: &Address) -> Self {
        let mut to_send = Self::default();
        to_send.set_called(address);
        to_send.supplement(address);
        to_send
    }

    /// With those that are not left for the far end to ask for.
    pub(super) fn with_defaults(self, r2: &R2) -> Self {
        let mut to_send = self;
        if !r2.sends_calling {
            to_send.calling = Some(Calling::Number(Number::default()));
        }
        if !r2.asks_application || r2.register == Register::EnBloc {
            [Part::Calling, Part::Category].into_iter().for_each(|part| to_send.settle(part, r2));
        }
        // A country code is sent after an indicator, which is also the word on echo suppressors.
        if to_send.parts.country_code.is_some() || r2.international {
            [Part::Echo, Part::Language, Part::Circuit].into_iter().for_each(|part| to_send.settle(part, r2));
        }
        to_send
    }

    pub(super) fn set_called(&mut self, address: &Address) {
        (self.called, self.is_complete) = (address.called().clone(), address.is_complete());
    }

    pub(super) fn supplement(&mut self, address: &Address) {
        let number = address.calling().filter(|number| number.is_decimal()).cloned();
        let calling = match address.is_withheld() {
            true => Some(Calling::Withheld(number.unwrap_or_default())),
            false => number.map(Calling::Number),
        };
        self.calling = self.calling.take().or(calling);
        address.detail().into_iter().for_each(|parts| self.parts.fill_from(parts));
        self.share_categories();
    }

    /// Gives a part its default, if it lacks a value and has one.
    pub(super) fn settle(&mut self, part: Part, r2: &R2) {
        let defaults = R2Address::new();
        self.parts.fill_from(&match part {
            Part::Calling => {
                self.calling.get_or_insert(Calling::Number(Number::default()));
                defaults
            }
            Part::Category | Part::FinalCategory => defaults.with_category(r2.category),
            Part::Echo => defaults.with_echo(Echo::NotRequired),
            Part::Language => defaults.with_language(Language::Automatic),
            Part::Circuit => defaults.with_circuit(Circuit::Terrestrial),
            Part::CountryCode | Part::Access => defaults,
        });
        self.share_categories();
    }

    fn share_categories(&mut self) {
        let parts = &mut self.parts;
        parts.category = parts.category.or(parts.final_category);
        parts.final_category = parts.final_category.or(parts.category);
    }

    pub(super) fn has(&self, part: Part) -> bool {
        match part {
            Part::Calling => self.calling.is_some(),
            Part::Category | Part::FinalCategory => self.parts.category.is_some(),
            Part::Echo => self.parts.echo.is_some(),
            Part::Language => self.parts.language.is_some(),
            Part::Circuit => self.parts.circuit.is_some(),
            Part::CountryCode => self.parts.country_code.is_some(),
            Part::Access => self.parts.access.is_some(),
        }
    }
}

/// The address of an incoming call, which is not complete.
pub(super) fn incoming_address(called: &str, calling: Option<&Calling>, parts: &R2Address) -> Address {
    let mut parts = parts.clone();
    parts.category = parts.category.or(parts.final_category);
    let address = Address::new(called.parse().unwrap_or_default()).with_detail(parts).with_complete(false);
    let address = address.with_withheld(matches!(calling, Some(Calling::Withheld(_))));
    match calling {
        Some(Calling::Number(number) | Calling::Withheld(number)) if !number.is_empty() => {
            address.with_calling(number.clone())
        }
        _ => address,
    }
}
