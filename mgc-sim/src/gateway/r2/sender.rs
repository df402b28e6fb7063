//! An outgoing register: which forward signal each backward signal calls for.

use super::signal_of;
use super::variant::{self, Group, Table};
use crate::r2::{Calling, EchoControl, R2Call, R2Outcome};

/// The discriminating digit.
const AUTOMATIC: u8 = 10;

/// Something that the called end can ask for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    /// The address signal at this position.
    Signal(usize),
    Category,
    FinalCategory,
    Calling,
    Indicator,
    Language,
    Nature,
    Echo,
}

#[derive(Clone, Copy)]
pub(super) enum Next {
    Send(u8),
    /// The number has run out, and has no end signal.
    Wait,
    /// The call has no such item.
    Lack(Wanted),
    Done(R2Outcome),
}

pub(crate) struct Sender {
    table: &'static Table,
    pub(super) call: R2Call,
    /// The address signals before the called number.
    prefix: Vec<u8>,
    /// The position of n, the last address signal sent.
    last: usize,
    group: Group,
    has_sent_category: bool,
    /// How many digits of the calling number have gone. `None` once it has ended.
    calling_sent: Option<usize>,
    /// The request that has not been served.
    wanted: Option<Wanted>,
}

fn indicator(echo: Option<EchoControl>) -> u8 {
    match echo {
        Some(EchoControl::OutgoingRequired) => 11,
        Some(EchoControl::NotRequired) | None => 12,
        Some(EchoControl::OutgoingInserted | EchoControl::IncomingRequired) => 14,
    }
}

impl Sender {
    /// [`serve`](Self::serve) gives the first signal.
    pub(super) fn new(table: &'static Table, call: R2Call) -> Self {
        let mut prefix = Vec::new();
        if let Some(code) = &call.country_code {
            prefix.push(indicator(call.echo));
            prefix.extend(code.chars().filter_map(signal_of));
        } else if call.access.is_some() {
            // As the first signal, code 11 or 12 would be a country code indicator.
            prefix.push(call.language.filter(|signal| *signal <= AUTOMATIC).unwrap_or(AUTOMATIC));
        }
        prefix.extend(call.access);
        let (calling_sent, wanted) = (Some(0), Some(Wanted::Signal(0)));
        Self { table, call, prefix, last: 0, group: Group::A, has_sent_category: false, calling_sent, wanted }
    }

    pub(super) fn respond(&mut self, signal: u8) -> Next {
        self.wanted = None;
        match self.interpret(signal) {
            Ok(wanted) => {
                self.wanted = Some(wanted);
                self.serve()
            }
            Err(outcome) => Next::Done(outcome),
        }
    }

    fn interpret(&mut self, signal: u8) -> Result<Wanted, R2Outcome> {
        let (table, next) = (self.table, Wanted::Signal(self.last + 1));
        let is_in_calling = self.has_sent_category && self.calling_sent.is_some() && !table.has_group_c;
        Ok(match (self.group, signal) {
            (Group::B, _) => return Err(table.outcome(signal)),
            (_, variant::CONGESTION) => return Err(R2Outcome::CongestionInGroupA),
            (_, variant::TO_GROUP_B) => {
                self.group = Group::B;
                Wanted::FinalCategory
            }
            (Group::C, variant::TO_GROUP_A) => {
                self.group = Group::A;
                next
            }
            (Group::C, _) if signal == table.send_calling => Wanted::Calling,
            (Group::C, _) => return Err(R2Outcome::Failed),
            _ if signal == table.send_calling && is_in_calling => Wanted::Calling,
            _ if signal == table.send_category => {
                self.group = if table.has_group_c { Group::C } else { Group::A };
                Wanted::Category
            }
            (_, variant::NEXT_DIGIT) => next,
            _ if signal == table.send_calling => Wanted::Calling,
            _ if Some(signal) == table.restart => Wanted::Signal(0),
            _ if Some(signal) == table.accept => return Err(R2Outcome::Accepted),
            (_, variant::SEND_INDICATOR) => Wanted::Indicator,
            (_, variant::SEND_LANGUAGE) => Wanted::Language,
            (_, variant::SEND_NATURE) => Wanted::Nature,
            (_, variant::SEND_ECHO) => Wanted::Echo,
            (_, variant::INTERNATIONAL_CONGESTION) => return Err(R2Outcome::InternationalCongestion),
            _ => {
                let back = table.repeat.iter().position(|repeat| *repeat == signal);
                Wanted::Signal(
                    back.and_then(|back| self.last.checked_sub(back + 1)).ok_or(R2Outcome::Failed)?,
                )
            }
        })
    }

    pub(super) fn awaits_group_b(&self) -> bool {
        self.group == Group::B
    }

    /// Whether a request waits for more of the call to be known.
    pub(super) fn is_waiting(&self) -> bool {
        self.wanted.is_some()
    }

    /// Serves the open request, if it can.
    pub(super) fn serve(&mut self) -> Next {
        let Some(wanted) = self.wanted else { return Next::Wait };
        let given = |signal: Option<u8>| signal.map_or(Next::Lack(wanted), Next::Send);
        let call = &self.call;
        let next = match wanted {
            Wanted::Signal(position) => self.address_signal(position).map_or(Next::Wait, Next::Send),
            Wanted::Category => given(call.category),
            Wanted::FinalCategory => given(call.final_category),
            Wanted::Calling => self.calling_signal(),
            Wanted::Indicator => given(call.country_code.as_ref().map(|_| indicator(call.echo))),
            Wanted::Language => given(call.language),
            Wanted::Nature => {
                given(call.satellite.map(|is| if is { variant::SATELLITE } else { variant::NO_SATELLITE }))
            }
            // The next digit says that no suppressor is needed.
            Wanted::Echo => given(call.echo.map(|echo| match echo {
                EchoControl::OutgoingInserted | EchoControl::IncomingRequired => variant::INCOMING_SUPPRESSOR,
                _ => self.address_signal(self.last + 1).unwrap_or(variant::REFUSED),
            })),
        };
        if matches!(next, Next::Send(_)) {
            self.has_sent_category |= wanted == Wanted::Category;
            self.wanted = None;
        }
        next
    }

    fn address_signal(&mut self, position: usize) -> Option<u8> {
        let length = self.prefix.len() + self.call.called.len();
        let signal = match position.checked_sub(self.prefix.len()) {
            None => self.prefix[position],
            Some(_) if position >= length => {
                (self.call.ends_called && self.table.has_end_of_called).then_some(variant::END_OF_CALLED)?
            }
            Some(digit) => signal_of(self.call.called.as_bytes()[digit].into())?,
        };
        self.last = position.min(length);
        Some(signal)
    }

    fn calling_signal(&mut self) -> Next {
        let (digits, end) = match &self.call.calling {
            None => return Next::Lack(Wanted::Calling),
            Some(Calling::Number(digits)) => (digits.as_str(), self.table.end_of_calling),
            Some(Calling::Restricted(digits)) => (digits.as_str(), self.table.withheld),
            Some(Calling::Withheld) => ("", self.table.withheld),
            Some(Calling::Absent) => ("", self.table.end_of_calling),
        };
        let digit = self.calling_sent.and_then(|sent| signal_of((*digits.as_bytes().get(sent)?).into()));
        self.calling_sent = digit.and(self.calling_sent).map(|sent| sent + 1);
        digit.or(self.call.ends_calling.then_some(end)).map_or(Next::Wait, Next::Send)
    }
}
