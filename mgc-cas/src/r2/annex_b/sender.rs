//! An outgoing register: the forward tone that each backward tone calls for.

use mgc_core::{Cause, Charging};

use super::shared::INDICATORS;
use crate::package::icasc::{Access, Circuit, Echo, Language};
use crate::package::icasco::Part;
use crate::r2::register::{Calling, Outcome, OutgoingAddress};
use crate::r2::variant::Group;
use crate::r2::{Meaning, Tone, Variant};

/// I-12: the request is not accepted.
const REFUSED: Tone = Tone::of(12);

/// What is done about a backward tone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Next {
    Send(Tone),
    /// There is no further digit, yet or at all. The far end may go on with a pulse.
    Silence,
    Lacks(Part),
    Over(Outcome),
    Unexpected,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Request {
    /// The tone at this place in the forward string.
    Place(usize),
    Calling,
    Part(Part),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Sender {
    /// That of the next backward tone.
    group: Group,
    /// How much of the forward string has gone: the last tone sent from it is n.
    sent: usize,
    has_sent_category: bool,
    /// How much of the calling number has gone; `None` once it has ended.
    calling: Option<usize>,
    /// What has been asked for, and could not be sent.
    owed: Option<Request>,
    /// The last request was for the calling number.
    pub(super) is_asked_for_calling: bool,
}

/// The tones that follow each other on the request for the next digit.
fn forward_string(to_send: &OutgoingAddress, variant: &Variant) -> Vec<Tone> {
    let parts = &to_send.parts;
    let indicator =
        |echo| INDICATORS.iter().find(|(other, _)| Some(*other) == echo).map_or(14, |(_, tone)| *tone);
    let country =
        parts.country_code.iter().flat_map(|code| code.as_str().chars().filter_map(Tone::from_symbol));
    let access = parts.access.map(|access| match access {
        Access::IncomingOperator => 11,
        Access::DelayOperator => 12,
        Access::TestEquipment => 13,
    });
    let end = variant.tone(Meaning::EndOfCalled).filter(|_| to_send.is_complete);
    (parts.country_code.iter().map(|_| Tone::of(indicator(parts.echo))).chain(country))
        .chain(access.map(Tone::of))
        .chain(to_send.called.as_str().chars().filter_map(Tone::from_symbol))
        .chain(end)
        .collect()
}

/// The tones of the languages are **unconfirmed**.
fn language_tone(language: Language) -> u8 {
    use Language::*;
    let digits = [French, English, German, Russian, Spanish, I6, I7, I8, I9, Automatic];
    (1..).zip(digits).find(|(_, other)| *other == language).map_or(13, |(tone, _)| tone)
}

impl Sender {
    /// It owes the first digit.
    pub(super) fn new() -> Self {
        Self {
            group: Group::A,
            sent: 0,
            has_sent_category: false,
            calling: Some(0),
            owed: Some(Request::Place(0)),
            is_asked_for_calling: false,
        }
    }

    pub(super) fn is_owing(&self) -> bool {
        self.owed.is_some()
    }

    fn calling_request(&self) -> Meaning {
        if self.group == Group::C { Meaning::GroupCSendCalling } else { Meaning::SendCalling }
    }

    /// From the category to the end of the calling number, its request hides any other meaning of that tone.
    fn is_identifying(&self) -> bool {
        self.has_sent_category && self.calling.is_some()
    }

    pub(super) fn respond(&mut self, tone: Tone, to_send: &OutgoingAddress, variant: &Variant) -> Next {
        use Meaning::*;
        let meaning = variant.meaning(self.group, tone);
        if self.group == Group::B {
            return Next::Over(Outcome::of(meaning));
        }
        let asks_calling =
            variant.means(tone, self.calling_request()) && (self.is_identifying() || meaning.is_none());
        let back = |count: usize| self.sent.checked_sub(count + 1).map(Request::Place);
        let (request, group) = match if asks_calling { Some(SendCalling) } else { meaning } {
            Some(NextDigit | GroupCNextDigit) => (Some(Request::Place(self.sent)), Group::A),
            Some(LastButOne) => (back(1), Group::A),
            Some(LastButTwo) => (back(2), Group::A),
            Some(LastButThree) => (back(3), Group::A),
            Some(Restart) => {
                *self = Self::new();
                (self.owed, Group::A)
            }
            Some(SendIndicator) if to_send.has(Part::CountryCode) => (Some(Request::Place(0)), Group::A),
            Some(SendIndicator) => return Next::Send(REFUSED),
            Some(SendCategory) => {
                (Some(Request::Part(Part::Category)), if variant.has_group_c() { Group::C } else { Group::A })
            }
            Some(SendCalling | GroupCSendCalling) => (Some(Request::Calling), self.group),
            Some(SendLanguage) => (Some(Request::Part(Part::Language)), Group::A),
            Some(SendCircuit) => (Some(Request::Part(Part::Circuit)), Group::A),
            Some(SendEcho) => (Some(Request::Part(Part::Echo)), Group::A),
            Some(ToGroupB | GroupCToGroupB) => (Some(Request::Part(Part::FinalCategory)), Group::B),
            Some(Accept) => return Next::Over(Outcome::Accepted(Charging::Charged)),
            Some(NationalCongestion | InternationalCongestion | GroupCCongestion) => {
                return Next::Over(Outcome::Refused(Cause::NO_CIRCUIT_AVAILABLE));
            }
            _ => return Next::Unexpected,
        };
        (self.owed, self.group) = (request, group);
        self.is_asked_for_calling = request == Some(Request::Calling);
        self.serve(to_send, variant)
    }

    /// Sends what is owed, if it can by now.
    pub(super) fn serve(&mut self, to_send: &OutgoingAddress, variant: &Variant) -> Next {
        let parts = &to_send.parts;
        let tone = match self.owed {
            None => return Next::Unexpected,
            Some(Request::Place(place)) => self.take_place(place, to_send, variant),
            Some(Request::Calling) => match &to_send.calling {
                Some(calling) => self.take_calling(calling, variant),
                None => return Next::Lacks(Part::Calling),
            },
            Some(Request::Part(part)) if !to_send.has(part) => return Next::Lacks(part),
            Some(Request::Part(Part::Category)) => {
                // A second register along the route asks for the calling number anew.
                (self.has_sent_category, self.calling) = (true, Some(0));
                parts.category.map(|category| variant.category_tone(category))
            }
            Some(Request::Part(Part::Language)) => parts.language.map(language_tone).map(Tone::of),
            Some(Request::Part(Part::Circuit)) => {
                Some(Tone::of(if parts.circuit == Some(Circuit::Satellite) { 14 } else { 13 }))
            }
            // I-14 says yes, and the next digit says no.
            Some(Request::Part(Part::Echo)) => match parts.echo {
                Some(Echo::NotRequired) => self.take_place(self.sent, to_send, variant),
                _ => Some(Tone::of(14)),
            },
            Some(Request::Part(_)) => parts.final_category.map(|category| variant.category_tone(category)),
        };
        self.owed.take_if(|_| tone.is_some());
        tone.map_or(Next::Silence, Next::Send)
    }

    fn take_place(&mut self, place: usize, to_send: &OutgoingAddress, variant: &Variant) -> Option<Tone> {
        let string = forward_string(to_send, variant);
        // An end signal is given again for as long as it is asked for.
        let has_end = to_send.is_complete && variant.tone(Meaning::EndOfCalled).is_some();
        let place = if has_end { place.min(string.len() - 1) } else { place };
        string.get(place).copied().inspect(|_| self.sent = place + 1)
    }

    fn take_calling(&mut self, calling: &Calling, variant: &Variant) -> Option<Tone> {
        let (digits, end) = match calling {
            Calling::Number(number) => (number.as_str(), Meaning::EndOfCalling),
            Calling::Withheld => ("", Meaning::Withheld),
        };
        let digit = self.calling.and_then(|at| digits.chars().nth(at)).and_then(Tone::from_symbol);
        self.calling = digit.and(self.calling).map(|at| at + 1);
        digit.or(variant.tone(end)).or(variant.tone(Meaning::EndOfCalling))
    }

    /// The replies that an ordinary far end may give next, the likeliest first.
    pub(super) fn likely(&self, to_send: &OutgoingAddress, variant: &Variant) -> Vec<Tone> {
        use Meaning::*;
        let in_group_c = self.group == Group::C;
        let digits = forward_string(to_send, variant)
            .iter()
            .rposition(|tone| tone.is_digit())
            .map_or(0, |last| last + 1);
        let is_whole = to_send.is_complete && self.sent >= digits;
        let meanings = [
            (self.is_identifying(), self.calling_request()),
            (
                !self.is_identifying() && self.sent < forward_string(to_send, variant).len(),
                if in_group_c { GroupCNextDigit } else { NextDigit },
            ),
            (!self.has_sent_category, SendCategory),
            (!self.is_identifying() && is_whole, if in_group_c { GroupCToGroupB } else { ToGroupB }),
        ];
        let likely = meanings.into_iter().filter(|(is_likely, _)| *is_likely && self.group != Group::B);
        likely.filter_map(|(_, meaning)| variant.tone(meaning)).collect()
    }
}

#[cfg(test)]
mod tests {
    use mgc_core::Address;

    use super::*;
    use crate::r2::R2;

    /// The forward tones, after the first, that these backward ones get.
    fn replies(variant: Variant, backward: &str) -> String {
        let address = "345".parse::<Address>().unwrap().with_calling("78".parse().unwrap());
        let (to_send, mut sender) =
            (OutgoingAddress::new(&address).with_defaults(&R2::new(variant.clone())), Sender::new());
        sender.serve(&to_send, &variant);
        let reply = |symbol| match sender.respond(Tone::from_symbol(symbol).unwrap(), &to_send, &variant) {
            Next::Send(tone) => tone.symbol(),
            _ => '-',
        };
        backward.chars().map(reply).collect()
    }

    #[test]
    fn a_second_register_gets_the_category_and_the_whole_calling_number_again() {
        assert_eq!(replies(Variant::itu(), "5555155551"), "178F4178F5");
        assert_eq!(replies(Variant::china(), "6111161111"), "178F4178F5");
        assert_eq!(replies(Variant::brazil(), "55255"), "17317");
    }

    #[test]
    fn a_repeat_from_before_the_first_digit_is_unexpected() {
        assert_eq!(replies(Variant::itu(), "17"), "4-");
    }
}
