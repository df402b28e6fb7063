//! An incoming register: the backward signal for each request, and what the forward signals add up to. What
//! to ask for, and when, is up to its owner.

use super::sender::Wanted;
use super::symbol;
use super::variant::{self, Group, Table};
use crate::r2::{Calling, EchoControl, R2Outcome, R2Received, R2Request};

/// Signals of one number. More are an error.
const LONGEST: usize = 128;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CallingEnd {
    Signal,
    Silence,
}

/// A backward signal on the way to an outcome.
pub(super) enum Closing {
    /// The change to group B, which a category answers.
    First(u8),
    /// The last signal, and what it will be taken for.
    Last(u8, R2Outcome),
}

pub(super) struct Receiver {
    table: &'static Table,
    pub(super) got: R2Received,
    pub(super) calling_end: Option<CallingEnd>,
    /// The address signals, with any that come before the called number.
    signals: Vec<u8>,
    /// The position of n, the last address signal received.
    last: usize,
    group: Group,
    pub(super) awaited: Option<Wanted>,
}

/// The length of the E.164 country code that starts with these digits, once they tell.
fn country_code_length(digits: &str) -> Option<usize> {
    if digits.starts_with(['1', '7']) {
        return Some(1);
    }
    Some(match digits.get(..2)?.parse().ok()? {
        20 | 27 | 30..=34 | 36 | 39..=41 | 43..=49 | 51..=58 | 60..=66 => 2,
        81 | 82 | 84 | 86 | 90..=95 | 98 => 2,
        _ => 3,
    })
}

fn indicated(signal: u8) -> Option<EchoControl> {
    match signal {
        11 => Some(EchoControl::OutgoingRequired),
        12 => Some(EchoControl::NotRequired),
        14 => Some(EchoControl::OutgoingInserted),
        _ => None,
    }
}

impl Receiver {
    pub(super) fn new(table: &'static Table) -> Self {
        Self {
            table,
            got: R2Received::default(),
            calling_end: None,
            signals: Vec::new(),
            last: 0,
            group: Group::A,
            awaited: Some(Wanted::Signal(0)),
        }
    }

    pub(super) fn has_begun(&self) -> bool {
        !self.signals.is_empty() || self.got.has_end_signal
    }

    /// A country code has been announced, and is not complete.
    pub(super) fn awaits_country_code(&self) -> bool {
        self.got.country_code.is_none() && self.signals.first().is_some_and(|it| indicated(*it).is_some())
    }

    /// A repetition has not yet come back to the latest digit.
    pub(super) fn is_behind(&self) -> bool {
        self.last + 1 < self.signals.len()
    }

    /// The backward signal that leads towards a request, if there is one. It may have to ask for something
    /// else first.
    pub(super) fn ask(&mut self, request: R2Request) -> Option<u8> {
        let table = self.table;
        let is_in_calling = self.got.category.is_some() && self.calling_end.is_none();
        // Where A-1 serves both numbers, the calling number has to end before the other can go on.
        let is_held_up = is_in_calling && table.send_calling == variant::NEXT_DIGIT && !table.has_group_c;
        let (signal, wanted) = match (request, self.group) {
            (_, Group::B) => return None,
            (R2Request::Digit, _) if is_held_up => (table.send_calling, Wanted::Calling),
            (R2Request::Digit, group) => {
                self.group = Group::A;
                let signal = if group == Group::C { variant::TO_GROUP_A } else { variant::NEXT_DIGIT };
                (signal, Wanted::Signal(self.last + 1))
            }
            (R2Request::CallingNumber, _) if self.calling_end.is_some() => return None,
            (R2Request::CallingNumber, group)
                if is_in_calling && table.has_group_c == (group == Group::C) =>
            {
                (table.send_calling, Wanted::Calling)
            }
            (R2Request::Category, _) if self.got.category.is_some() => return None,
            (_, Group::C) => return None,
            (R2Request::Category | R2Request::CallingNumber, _) => {
                self.group = if table.has_group_c { Group::C } else { Group::A };
                (table.send_category, Wanted::Category)
            }
            (R2Request::Repeat(back), _) => {
                let back = usize::from(back);
                (*table.repeat.get(back.checked_sub(1)?)?, Wanted::Signal(self.last.checked_sub(back)?))
            }
            (R2Request::Restart, _) => (table.restart?, Wanted::Signal(0)),
            (R2Request::CountryCodeIndicator, _) => (variant::SEND_INDICATOR, Wanted::Indicator),
            (R2Request::Language, _) => (variant::SEND_LANGUAGE, Wanted::Language),
            (R2Request::NatureOfCircuit, _) => (variant::SEND_NATURE, Wanted::Nature),
            (R2Request::EchoSuppressor, _) => (variant::SEND_ECHO, Wanted::Echo),
        };
        self.awaited = Some(wanted);
        Some(signal)
    }

    /// The change to group B, unless it has been made.
    pub(super) fn change_over(&mut self) -> Option<u8> {
        (std::mem::replace(&mut self.group, Group::B) != Group::B).then(|| {
            self.awaited = Some(Wanted::FinalCategory);
            variant::TO_GROUP_B
        })
    }

    pub(super) fn close(&mut self, outcome: R2Outcome) -> Closing {
        use R2Outcome::{Accepted, CongestionInGroupA, Failed, InternationalCongestion};
        self.awaited = None;
        match (outcome, self.group, self.table.accept) {
            (Accepted, Group::A, Some(signal)) => Closing::Last(signal, outcome),
            (InternationalCongestion, Group::A, _) => {
                Closing::Last(variant::INTERNATIONAL_CONGESTION, outcome)
            }
            (Failed, ..) => Closing::Last(variant::CONGESTION, outcome),
            (CongestionInGroupA | InternationalCongestion, Group::A | Group::C, _) => {
                Closing::Last(variant::CONGESTION, CongestionInGroupA)
            }
            _ => self.change_over().map(Closing::First).unwrap_or_else(|| {
                let signal = self.table.signal(outcome);
                Closing::Last(signal, self.table.outcome(signal))
            }),
        }
    }

    /// Returns whether the forward signal makes sense.
    pub(super) fn take(&mut self, signal: u8) -> bool {
        let got = &mut self.got;
        match (self.awaited.take(), signal) {
            (Some(Wanted::Signal(position)), _) => return self.take_address_signal(position, signal),
            (Some(Wanted::Category), _) => got.category = Some(signal),
            (Some(Wanted::FinalCategory), _) => got.final_category = Some(signal),
            (Some(Wanted::Calling), _) => return self.take_calling_signal(signal),
            (Some(_), variant::REFUSED) => {}
            (Some(Wanted::Indicator), 11 | 14) => got.echo = got.echo.or(indicated(signal)),
            (Some(Wanted::Language), 1..=10 | 13) => got.language = Some(signal),
            (Some(Wanted::Nature), variant::NO_SATELLITE | variant::SATELLITE) => {
                got.satellite = Some(signal == variant::SATELLITE);
            }
            (Some(Wanted::Echo), variant::INCOMING_SUPPRESSOR) => {
                got.echo = Some(EchoControl::IncomingRequired);
            }
            (Some(Wanted::Echo), _) => {
                got.echo = got.echo.or(Some(EchoControl::NotRequired));
                return self.take_address_signal(self.last + 1, signal);
            }
            _ => return false,
        }
        true
    }

    fn take_address_signal(&mut self, position: usize, signal: u8) -> bool {
        if let Some(known) = self.signals.get(position) {
            self.last = position;
            return *known == signal;
        }
        let (awaits_code, got) = (self.awaits_country_code(), &mut self.got);
        match signal {
            variant::END_OF_CALLED if self.table.has_end_of_called => {
                got.has_end_signal = true;
                return true;
            }
            _ if position >= LONGEST || got.has_end_signal => return false,
            1..=10 if awaits_code => {
                let code: String = self.signals[1..].iter().chain([&signal]).map(|it| symbol(*it)).collect();
                got.country_code = (country_code_length(&code) == Some(code.len())).then_some(code);
            }
            1..=10 => got.called.push(symbol(signal)),
            11 | 12 | 14 if position == 0 => got.echo = indicated(signal),
            11..=13 if got.country_code.is_some() && got.called.is_empty() && got.access.is_none() => {
                got.access = Some(signal);
            }
            // What came before an access code was a language digit.
            11..=13 if position == 1 && !awaits_code => {
                (got.language, got.access) = (self.signals.first().copied(), Some(signal));
                got.called.clear();
            }
            _ => return false,
        }
        self.last = self.signals.len();
        self.signals.push(signal);
        true
    }

    fn take_calling_signal(&mut self, signal: u8) -> bool {
        match (&mut self.got.calling, signal) {
            (Some(Calling::Number(digits)), 1..=10) if digits.len() < LONGEST => digits.push(symbol(signal)),
            (calling @ None, 1..=10) => *calling = Some(Calling::Number(symbol(signal).into())),
            _ if signal == self.table.end_of_calling => self.end_calling(CallingEnd::Signal),
            (calling, _) if signal == self.table.withheld => {
                *calling = Some(match calling.take() {
                    Some(Calling::Number(digits)) => Calling::Restricted(digits),
                    _ => Calling::Withheld,
                });
                self.end_calling(CallingEnd::Signal);
            }
            _ => return false,
        }
        true
    }

    pub(super) fn end_calling(&mut self, end: CallingEnd) {
        self.got.calling.get_or_insert(Calling::Absent);
        self.calling_end = Some(end);
    }
}
