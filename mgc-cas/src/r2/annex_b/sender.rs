//! An outgoing register: the forward tone that each backward tone calls for.

use mgc_core::{Cause, Charging};

use super::shared::{ACCESS_CODES, INDICATORS, LANGUAGES, tone_for};
use crate::package::icasc::{Circuit, Echo, Location};
use crate::package::icasco::Part;
use crate::r2::register::{Calling, Outcome, OutgoingAddress};
use crate::r2::variant::Group;
use crate::r2::{Meaning, R2, Tone, Variant};

/// I-12: the request is not accepted.
const REFUSED: Tone = Tone::of(12);
/// Requests for the category in one call. A far end that makes more is going round in circles.
const MAX_IDENTIFICATIONS: u8 = 8;

/// What is done about a backward tone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Next {
    Send(Tone),
    /// There is no further digit, yet or at all. The far end may go on with a pulse.
    Silence,
    Lacks(Part),
    Over(Outcome),
    /// The far end has ended the number, perhaps only for a digit that was late.
    CutShort,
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
    identifications: u8,
    /// The far end has stopped waiting for a digit, and takes the number to be complete.
    has_timed_out: bool,
    /// The far end has had to wait for the next digit.
    is_waiting: bool,
    /// It has not asked for a digit since one that it had to wait for. Its pulse may have crossed that digit.
    may_have_timed_out: bool,
    /// The tone of group B that has ended the sequence.
    pub(super) result: Option<Tone>,
    pub(super) congestion: Option<Location>,
}

/// The tones that follow each other on the request for the next digit.
fn forward_string(to_send: &OutgoingAddress, r2: &R2) -> Vec<Tone> {
    let (parts, is_transit) = (&to_send.parts, to_send.parts.country_code.is_some());
    let first = match is_transit {
        true => tone_for(&INDICATORS, parts.echo).or(Some(Tone::of(14))),
        false => tone_for(&LANGUAGES, parts.language).filter(|_| r2.international),
    };
    let country =
        parts.country_code.iter().flat_map(|code| code.as_str().chars().filter_map(Tone::from_symbol));
    (first.into_iter().chain(country))
        .chain(tone_for(&ACCESS_CODES, parts.access))
        .chain(to_send.called.as_str().chars().filter_map(Tone::from_symbol))
        .chain(r2.variant.tone(Meaning::EndOfCalled).filter(|_| to_send.is_complete))
        .collect()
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
            identifications: 0,
            has_timed_out: false,
            is_waiting: false,
            may_have_timed_out: false,
            result: None,
            congestion: None,
        }
    }

    pub(super) fn is_owing(&self) -> bool {
        self.owed.is_some()
    }

    /// Whether the far end is still collecting, so that it could take a late tone for another part.
    pub(super) fn is_before_group_b(&self) -> bool {
        self.group != Group::B
    }

    /// Whether there are digits that the far end has given up waiting for.
    pub(super) fn is_cut_short(&self, to_send: &OutgoingAddress, r2: &R2) -> bool {
        (self.has_timed_out || self.may_have_timed_out && self.group == Group::B)
            && self.has_digits_left(to_send, r2)
    }

    /// If it has sent a called digit since it was as `before`, the far end may have had to wait for that.
    pub(super) fn doubt_digit_since(&mut self, before: &Self) {
        self.is_waiting |= self.sent != before.sent;
    }

    fn has_digits_left(&self, to_send: &OutgoingAddress, r2: &R2) -> bool {
        forward_string(to_send, r2).get(self.sent).is_some_and(|tone| tone.is_digit())
    }

    fn calling_request(&self) -> Meaning {
        if self.group == Group::C { Meaning::GroupCSendCalling } else { Meaning::SendCalling }
    }

    /// From the category to the end of the calling number, its request hides any other meaning of that tone.
    fn is_identifying(&self) -> bool {
        self.has_sent_category && self.calling.is_some()
    }

    pub(super) fn respond(&mut self, tone: Tone, to_send: &OutgoingAddress, r2: &R2) -> Next {
        use Meaning::*;
        let variant = &r2.variant;
        let meaning = variant.meaning(self.group, tone);
        self.has_timed_out |= matches!(self.owed, Some(Request::Place(_)));
        self.may_have_timed_out |= std::mem::take(&mut self.is_waiting);
        if self.group == Group::B {
            self.result = Some(tone);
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
                *self = Self { identifications: self.identifications, ..Self::new() };
                (self.owed, Group::A)
            }
            Some(SendIndicator) if to_send.has(Part::CountryCode) => (Some(Request::Place(0)), Group::A),
            Some(SendIndicator) => return Next::Send(REFUSED),
            Some(SendCategory) if self.identifications < MAX_IDENTIFICATIONS => {
                self.identifications += 1;
                (Some(Request::Part(Part::Category)), if variant.has_group_c() { Group::C } else { Group::A })
            }
            Some(SendCalling | GroupCSendCalling) => (Some(Request::Calling), self.group),
            Some(SendLanguage) => (Some(Request::Part(Part::Language)), Group::A),
            Some(SendCircuit) => (Some(Request::Part(Part::Circuit)), Group::A),
            Some(SendEcho) => (Some(Request::Part(Part::Echo)), Group::A),
            Some(ToGroupB | GroupCToGroupB | Accept)
                if self.may_have_timed_out && self.has_digits_left(to_send, r2) =>
            {
                return Next::CutShort;
            }
            Some(ToGroupB | GroupCToGroupB) => (Some(Request::Part(Part::FinalCategory)), Group::B),
            Some(Accept) => return Next::Over(Outcome::Accepted(Charging::Charged)),
            Some(NationalCongestion | InternationalCongestion | GroupCCongestion) => {
                let is_abroad = meaning == Some(InternationalCongestion);
                self.congestion = Some(if is_abroad { Location::International } else { Location::National });
                return Next::Over(Outcome::Refused(Cause::NO_CIRCUIT_AVAILABLE));
            }
            _ => return Next::Unexpected,
        };
        (self.owed, self.group) = (request, group);
        // It asks for digits again, so it has not ended the number after all.
        if matches!(request, Some(Request::Place(_))) {
            (self.has_timed_out, self.may_have_timed_out) = (false, false);
        }
        self.serve(to_send, r2)
    }

    /// Sends what is owed, if it can by now.
    pub(super) fn serve(&mut self, to_send: &OutgoingAddress, r2: &R2) -> Next {
        let (parts, variant) = (&to_send.parts, &r2.variant);
        let tone = match self.owed {
            None => return Next::Unexpected,
            Some(Request::Place(place)) => self.take_place(place, to_send, r2),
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
            Some(Request::Part(Part::Language)) => tone_for(&LANGUAGES, parts.language),
            Some(Request::Part(Part::Circuit)) => {
                Some(Tone::of(if parts.circuit == Some(Circuit::Satellite) { 14 } else { 13 }))
            }
            // I-14 says yes, and the next digit says no.
            Some(Request::Part(Part::Echo)) => match parts.echo {
                Some(Echo::NotRequired) => self.take_place(self.sent, to_send, r2),
                _ => Some(Tone::of(14)),
            },
            Some(Request::Part(_)) => parts.final_category.map(|category| variant.category_tone(category)),
        };
        self.owed.take_if(|_| tone.is_some());
        self.is_waiting |= tone.is_none();
        tone.map_or(Next::Silence, Next::Send)
    }

    /// An end signal goes once. A far end that asks for more after it goes on with a pulse.
    fn take_place(&mut self, place: usize, to_send: &OutgoingAddress, r2: &R2) -> Option<Tone> {
        forward_string(to_send, r2).get(place).copied().inspect(|_| self.sent = place + 1)
    }

    fn take_calling(&mut self, calling: &Calling, variant: &Variant) -> Option<Tone> {
        let (digits, end) = match calling {
            Calling::Number(number) => (number.as_str(), Meaning::EndOfCalling),
            Calling::Withheld(number)
                if !number.is_empty() && variant.tone(Meaning::Restricted).is_some() =>
            {
                (number.as_str(), Meaning::Restricted)
            }
            Calling::Withheld(_) => ("", Meaning::Withheld),
        };
        let digit = digits.chars().nth(self.calling?).and_then(Tone::from_symbol);
        self.calling = digit.and(self.calling).map(|at| at + 1);
        digit.or(variant.tone(end)).or(variant.tone(Meaning::EndOfCalling))
    }

    /// The replies that an ordinary far end may give next, the likeliest first.
    pub(super) fn likely(&self, to_send: &OutgoingAddress, r2: &R2) -> Vec<Tone> {
        use Meaning::*;
        let (in_group_c, variant) = (self.group == Group::C, &r2.variant);
        let digits =
            forward_string(to_send, r2).iter().rposition(|tone| tone.is_digit()).map_or(0, |last| last + 1);
        let is_whole = to_send.is_complete && self.sent >= digits;
        let meanings = [
            (self.is_identifying(), self.calling_request()),
            (
                !self.is_identifying() && self.sent < forward_string(to_send, r2).len(),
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

    /// The forward tones, after the first, that these backward ones get.
    fn replies(variant: Variant, backward: &str) -> String {
        let address = "345".parse::<Address>().unwrap().with_calling("78".parse().unwrap());
        let r2 = R2::new(variant);
        let (to_send, mut sender) = (OutgoingAddress::new(&address).with_defaults(&r2), Sender::new());
        sender.serve(&to_send, &r2);
        let reply = |symbol| match sender.respond(Tone::from_symbol(symbol).unwrap(), &to_send, &r2) {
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
    fn an_end_signal_that_is_acknowledged_is_not_sent_again() {
        assert_eq!(replies(Variant::itu(), "11113"), "45F-1");
        assert_eq!(replies(Variant::venezuela(), "599991"), "178F-4");
    }

    #[test]
    fn a_repeat_from_before_the_first_digit_is_unexpected() {
        assert_eq!(replies(Variant::itu(), "17"), "4-");
    }
}
