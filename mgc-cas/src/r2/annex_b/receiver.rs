//! An incoming register: the backward tone that each forward tone gets.
//!
//! It looks at the dial plan only when the number has reached a length at which it could end. Between two
//! looks its replies do not depend on which digits come, which is what lets a map give them in advance.

use std::sync::Arc;

use mgc_core::Address;
use mgc_core::digit_map::Match;

use super::shared::{ACCESS_CODES, INDICATORS, LANGUAGES, LONGEST, value_of};
use crate::package::icasc::{CallingEnd, Circuit};
use crate::r2::register::{Calling, Outcome, Settings, incoming_address};
use crate::r2::{Meaning, R2Address, Tone};

/// What the next forward tone is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    CountryCode,
    Language,
    Circuit,
    Called,
    Category,
    Calling,
    FinalCategory,
    /// None comes: the last tone of the address waits to be accepted, or for the change to group B.
    Complete,
    /// None comes: that category waits for the outcome.
    Done,
    /// None comes: a tone that makes no sense waits for congestion.
    Broken,
}

/// How the called number goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Length {
    /// It has at least this many digits, and the plan must be looked at then.
    AtLeast(usize),
    Exactly(usize),
    /// Only an end signal or silence ends it.
    Open,
    Ended,
}

#[derive(Clone, Debug)]
pub(super) struct Receiver {
    settings: Arc<Settings>,
    pub(super) phase: Phase,
    country_code: String,
    called: String,
    length: Length,
    /// Silence may end the number from here on.
    may_end: bool,
    has_identified: bool,
    in_group_c: bool,
    calling_digits: String,
    calling: Option<Calling>,
    calling_end: Option<CallingEnd>,
    has_asked_circuit: bool,
    parts: R2Address,
}

/// Whether a country code of E.164 is whole.
fn is_country_code(code: &str) -> bool {
    let two = |code| matches!(code, 20 | 27 | 30..=34 | 36 | 39..=41 | 43..=49 | 51..=58 | 60..=66 | 81 | 82 | 84 | 86 | 90..=95 | 98);
    matches!(code, "1" | "7") || code.len() == 2 && code.parse::<u8>().is_ok_and(two) || code.len() == 3
}

impl Receiver {
    pub(super) fn new(settings: Arc<Settings>) -> Self {
        let mut receiver = Self {
            has_identified: !settings.r2.asks_calling
                || settings.r2.variant.tone(Meaning::SendCategory).is_none(),
            settings,
            phase: Phase::Called,
            country_code: String::new(),
            called: String::new(),
            length: Length::Open,
            may_end: false,
            in_group_c: false,
            calling_digits: String::new(),
            calling: None,
            calling_end: None,
            has_asked_circuit: false,
            parts: R2Address::new(),
        };
        receiver.look();
        receiver
    }

    fn look(&mut self) {
        self.look_at_plan();
        let Some(longest) = self.settings.r2.called_length else { return };
        self.length = match self.length {
            _ if self.called.len() >= longest => Length::Ended,
            Length::AtLeast(length) | Length::Exactly(length) if length >= longest => {
                Length::Exactly(longest)
            }
            Length::Open => Length::Exactly(longest),
            shorter => shorter,
        };
    }

    fn look_at_plan(&mut self) {
        let have = self.called.len();
        let Some(plan) = &self.settings.dial_plan else {
            (self.length, self.may_end) =
                (if have == 0 { Length::AtLeast(1) } else { Length::Open }, have > 0);
            return;
        };
        let mut collector = plan.collector();
        let has_ended = self.called.chars().any(|digit| collector.push(digit, false).is_some());
        let (fewest, most) = collector.remaining().into_inner();
        self.may_end = have > 0 && collector.state() == Match::Full;
        self.length = match (fewest, most) {
            _ if has_ended || most == 0 => Length::Ended,
            (0, usize::MAX) if have > 0 => Length::Open,
            _ if fewest == most => Length::Exactly(have + fewest),
            _ => Length::AtLeast(have + fewest.max(1)),
        };
    }

    /// Whether any tone may come next, and all get the same reply.
    pub(super) fn takes_any_tone(&self) -> bool {
        matches!(self.phase, Phase::Category | Phase::FinalCategory | Phase::Language | Phase::Circuit)
    }

    /// Whether the reply to the next digit depends on which it is.
    pub(super) fn looks_at_next_digit(&self) -> bool {
        let looks =
            self.settings.dial_plan.is_some() && self.length == Length::AtLeast(self.called.len() + 1);
        self.phase == Phase::CountryCode || self.phase == Phase::Called && looks
    }

    /// Whether any number of digits may come, each with the same reply.
    pub(super) fn is_open(&self) -> bool {
        let r2 = &self.settings.r2;
        let is_past_first = r2.first_digits.is_none_or(|first| self.called.len() >= first);
        self.phase == Phase::Called && self.length == Length::Open && is_past_first
            || self.phase == Phase::Calling
                && self.calling_limit().is_none()
                && !self.calling_digits.is_empty()
    }

    /// The tone that ends the present number, if that is likely now.
    pub(super) fn likely_end(&self) -> Option<Tone> {
        self.settings.r2.variant.tone(match self.phase {
            Phase::Called if self.may_end => Meaning::EndOfCalled,
            Phase::Calling => Meaning::EndOfCalling,
            _ => return None,
        })
    }

    /// Whether the call can be offered before its number has ended.
    pub(super) fn has_enough(&self) -> bool {
        let has_first = self.settings.r2.first_digits.is_some_and(|first| self.called.len() >= first);
        has_first
            && (self.has_identified || self.settings.r2.calling_after_called)
            && (self.length != Length::Ended || self.settings.r2.first_digits < Some(self.called.len()))
    }

    /// The reply; `None` if the register is [done](Phase::Done) or [broken](Phase::Broken).
    pub(super) fn receive(&mut self, tone: Tone) -> Option<Tone> {
        let settings = self.settings.clone();
        let (variant, has_digits) = (&settings.r2.variant, !self.called.is_empty());
        let is_first = !has_digits && self.parts == R2Address::new();
        let (indicator, language) = (value_of(&INDICATORS, tone), value_of(&LANGUAGES, tone));
        let access = value_of(&ACCESS_CODES, tone).filter(|_| !has_digits && self.parts.access.is_none());
        match self.phase {
            Phase::Called if is_first && settings.r2.international && language.is_some() => {
                self.parts.language = language
            }
            Phase::Called if tone.is_digit() && self.called.len() < LONGEST => self.take_called(tone),
            Phase::Called if is_first && indicator.is_some() => {
                (self.parts.echo, self.phase) = (indicator, Phase::CountryCode);
            }
            Phase::Called if access.is_some() => (self.parts.access, self.may_end) = (access, true),
            Phase::Language => (self.parts.language, self.phase) = (language, Phase::Called),
            Phase::Circuit => {
                let circuit = value_of(&[(Circuit::Terrestrial, 13), (Circuit::Satellite, 14)], tone);
                (self.parts.circuit, self.phase) = (circuit, Phase::Called);
            }
            Phase::Called if variant.means(tone, Meaning::EndOfCalled) => self.length = Length::Ended,
            Phase::CountryCode if tone.is_digit() => {
                self.country_code.push(tone.symbol());
                if is_country_code(&self.country_code) {
                    (self.parts.country_code, self.phase) = (self.country_code.parse().ok(), Phase::Called);
                    if let Some(request) =
                        variant.tone(Meaning::SendLanguage).filter(|_| settings.r2.international)
                    {
                        self.phase = Phase::Language;
                        return Some(request);
                    }
                }
            }
            Phase::Category => {
                (self.parts.category, self.phase) = (Some(variant.category(tone)), Phase::Calling)
            }
            Phase::Calling if self.calling_digits.len() < LONGEST => self.take_calling(tone),
            Phase::FinalCategory => {
                (self.parts.final_category, self.phase) = (Some(variant.category(tone)), Phase::Done);
            }
            _ => self.phase = Phase::Broken,
        }
        self.request()
    }

    fn take_called(&mut self, tone: Tone) {
        self.called.push(tone.symbol());
        match self.length {
            Length::Exactly(length) if self.called.len() == length => self.length = Length::Ended,
            Length::AtLeast(length) if self.called.len() == length => self.look(),
            _ => {}
        }
    }

    fn take_calling(&mut self, tone: Tone) {
        let r2 = &self.settings.r2;
        self.calling_digits.extend(tone.is_digit().then(|| tone.symbol()));
        let means = |meaning| r2.variant.means(tone, meaning);
        let is_withheld =
            (means(Meaning::Withheld) || means(Meaning::Restricted)) && !means(Meaning::EndOfCalling);
        if !tone.is_digit() {
            self.end_calling(Some(CallingEnd::EndSignal), is_withheld);
        } else if Some(self.calling_digits.len()) == self.calling_limit() {
            self.end_calling(Some(CallingEnd::MaximumLength), false);
        }
    }

    /// The length at which the calling number is broken off. It cannot be if the tone that would ask for the
    /// next called digit would be taken to ask for more of it, as in China; nor if only its end shows that it is restricted.
    fn calling_limit(&self) -> Option<usize> {
        let r2 = &self.settings.r2;
        let is_ambiguous = r2.variant.tone(Meaning::SendCalling) == r2.variant.tone(Meaning::NextDigit);
        let may_be_restricted = r2.variant.tone(Meaning::Restricted).is_some();
        r2.calling_length.filter(|_| !may_be_restricted && (!is_ambiguous || self.length == Length::Ended))
    }

    fn end_calling(&mut self, end: Option<CallingEnd>, is_withheld: bool) {
        let longest = self.settings.r2.calling_length.unwrap_or(LONGEST);
        self.calling_end =
            if self.calling_digits.len() > longest { Some(CallingEnd::MaximumLength) } else { end };
        self.calling_digits.truncate(longest);
        let number = self.calling_digits.parse().unwrap_or_default();
        self.calling = Some(if is_withheld { Calling::Withheld(number) } else { Calling::Number(number) });
        (self.has_identified, self.phase) = (true, Phase::Called);
    }

    fn request(&mut self) -> Option<Tone> {
        use Meaning::*;
        let settings = self.settings.clone();
        let (r2, in_group_c) = (&settings.r2, self.in_group_c);
        let calling = if in_group_c { GroupCSendCalling } else { SendCalling };
        if self.phase == Phase::Calling && r2.variant.tone(calling).is_none() {
            self.end_calling(None, false);
        }
        // Only the change to group B can be pulsed, so the caller is identified before silence can end the number.
        let has_first = r2.first_digits.is_some_and(|first| self.called.len() >= first);
        let is_early = !r2.calling_after_called && !self.called.is_empty() && (self.may_end || has_first);
        let identifies = !self.has_identified && (self.length == Length::Ended || is_early);
        let asks_circuit =
            r2.international && !self.has_asked_circuit && r2.variant.tone(SendCircuit).is_some();
        r2.variant.tone(match self.phase {
            Phase::Called if asks_circuit => {
                (self.phase, self.has_asked_circuit) = (Phase::Circuit, true);
                SendCircuit
            }
            Phase::CountryCode => NextDigit,
            Phase::Calling => calling,
            Phase::Called if identifies => {
                (self.phase, self.in_group_c) = (Phase::Category, r2.variant.has_group_c());
                SendCategory
            }
            Phase::Called if self.length == Length::Ended => {
                self.phase = Phase::Complete;
                return if r2.immediate_accept && !in_group_c { None } else { self.change_to_group_b() };
            }
            Phase::Called => {
                self.in_group_c = false;
                if in_group_c { GroupCNextDigit } else { NextDigit }
            }
            _ => return None,
        })
    }

    pub(super) fn change_to_group_b(&mut self) -> Option<Tone> {
        self.phase = Phase::FinalCategory;
        self.settings.r2.variant.tone(if self.in_group_c {
            Meaning::GroupCToGroupB
        } else {
            Meaning::ToGroupB
        })
    }

    /// No tone has come. Gives the one to pulse, or `None` if the register is broken.
    pub(super) fn time_out(&mut self) -> Option<Tone> {
        // The rest of the called number could only be asked for by a pulse that Q.442 does not have.
        if self.phase == Phase::Calling && (self.length == Length::Ended || self.may_end) {
            self.end_calling(Some(CallingEnd::Timeout), false);
        }
        if self.phase != Phase::Called || self.called.is_empty() && self.parts.access.is_none() {
            self.phase = Phase::Broken;
            return None;
        }
        self.length = Length::Ended;
        self.has_identified |= !self.settings.r2.calling_after_called;
        self.request()
    }

    /// The tone that ends the sequence.
    pub(super) fn closing(&self, outcome: Outcome, own: Option<Tone>) -> Option<Tone> {
        let variant = &self.settings.r2.variant;
        match self.phase {
            Phase::Done => own.or(variant.result_tone(outcome.meaning())),
            Phase::Complete => variant.tone(Meaning::Accept),
            _ if self.in_group_c => variant.tone(Meaning::GroupCCongestion),
            _ => variant.tone(Meaning::NationalCongestion),
        }
    }

    pub(super) fn address(&self) -> Address {
        let address = incoming_address(&self.called, self.calling.as_ref(), &self.parts);
        self.calling_end.into_iter().fold(address, Address::with_detail)
    }
}
