//! The address signal, and what `delta` adds to it (A.1.5.4, A.2.5.3).

use std::time::Duration;

use mgc_core::message::{Completion, Parameter, Parameters, Signal};

use super::{TIMER, values};
use crate::gateway::r2::port::Cycle;
use crate::gateway::r2::sender::{Next, Sender, Wanted};
use crate::gateway::r2::variant::Table;
use crate::gateway::r2::{End, R2};
use crate::gateway::schema::{parameter, word};
use crate::gateway::{Gateway, Index};
use crate::names::icasc;
use crate::r2::{Calling, R2Call, R2Outcome};

/// How long the gateway waits for a backward signal, or for a `delta` that it has asked for.
const TIMEOUT: Duration = Duration::from_secs(15);
/// The same when it has run out of digits.
const SILENT_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct Sending {
    sender: Sender,
    is_overlap: bool,
}

/// `di` is appended to. Any other parameter counts only the first time that it is given.
fn merge(call: &mut R2Call, given: &[Parameter], names: &Table) {
    let text = |name| given.value(name).map(|value| value.as_str());
    if let Some(digits) = text("di").filter(|_| !call.ends_called) {
        *call = std::mem::replace(call, R2Call::BLANK).and(digits);
        call.ends_called = digits.ends_with(['F', 'f']);
    }
    if let Some(digits) = text("si").filter(|_| call.calling.is_none()) {
        call.calling = R2Call::BLANK.from(digits).calling;
    }
    if let Some(code) = text("cc").filter(|code| call.country_code.is_none() && !code.is_empty()) {
        call.country_code = R2Call::BLANK.country_code(code).country_code;
    }
    fn fill<T: Copy + PartialEq>(
        field: &mut Option<T>,
        words: values::Words<T>,
        given: &[Parameter],
        name: &str,
    ) {
        *field = field.or(given.value(name).and_then(|value| words.meaning(value)));
    }
    let category = |name| Some(names.category(values::CATEGORY.meaning(given.value(name)?)?));
    call.final_category = call.final_category.or(category("sc1"));
    call.category = call.category.or(category("sc2"));
    fill(&mut call.echo, values::ECHO, given, "es");
    fill(&mut call.language, values::LANGUAGE, given, "disc");
    fill(&mut call.satellite, values::SATELLITE, given, "noc");
    fill(&mut call.access, values::ACCESS, given, "ai");
}

/// The value of `cat` in `reqback`.
fn category_of(wanted: Wanted) -> &'static str {
    match wanted {
        Wanted::Calling => "SI",
        Wanted::FinalCategory => "SC1",
        Wanted::Category => "SC2",
        Wanted::Indicator => "CC",
        Wanted::Echo => "ES",
        Wanted::Language => "DISC",
        Wanted::Nature => "NOC",
        Wanted::Signal(_) => "AI",
    }
}

impl Gateway {
    fn sending_address(&mut self, index: Index) -> Option<&mut Sending> {
        self.annex_a(index)?.sending.as_deref_mut()
    }

    pub(crate) fn start_address(&mut self, index: Index, signal: &Signal, is_overlap: bool) {
        let Some(r2) = self.r2(index) else { return };
        let mut call = R2Call::BLANK;
        merge(&mut call, &signal.parameters, r2.names);
        call.ends_called |= !is_overlap;
        let mut sender = Sender::new(r2.table, call);
        let first = sender.serve();
        r2.annex_a.sending = Some(Box::new(Sending { sender, is_overlap }));
        self.obey(index, first);
    }

    /// Without an overlap address signal in progress, a delta is ignored.
    pub(crate) fn add_to_address(&mut self, index: Index, delta: &Signal) {
        let Some(R2 { annex_a, names, .. }) = self.r2(index) else { return };
        let Some(Sending { sender, is_overlap: true }) = annex_a.sending.as_deref_mut() else { return };
        merge(&mut sender.call, &delta.parameters, names);
        if sender.is_waiting()
            && let next @ Next::Send(_) = sender.serve()
        {
            self.obey(index, next);
        }
    }

    pub(in crate::gateway::r2) fn sending_cycle(&mut self, index: Index, cycle: Cycle) {
        let (Cycle::Backward(signal), Some(r2)) = (cycle, self.r2(index)) else { return };
        let Some(sending) = &mut r2.annex_a.sending else { return };
        let next = match sending.sender.awaits_group_b() {
            true => Next::Done(r2.names.outcome(signal)),
            false => sending.sender.respond(signal),
        };
        r2.port(End::Gateway).fresh = None;
        self.obey(index, next);
    }

    fn obey(&mut self, index: Index, next: Next) {
        let time_out = |gateway: &mut Self, index| gateway.fail_register(index, "RTO");
        match next {
            Next::Send(signal) => {
                self.start_timer(index, TIMER, TIMEOUT, time_out);
                self.send_forward(index, End::Gateway, signal);
            }
            Next::Wait => self.start_timer(index, TIMER, SILENT_TIMEOUT, time_out),
            Next::Lack(wanted) => self.lack(index, wanted),
            Next::Done(R2Outcome::Failed) => self.fail_register(index, "ERR"),
            Next::Done(outcome) => self.report_outcome(index, outcome),
        }
    }

    fn lack(&mut self, index: Index, wanted: Wanted) {
        let may_ask = self[index].armed(icasc::BACKWARD_REQUEST).is_some();
        let Some(Sending { sender, is_overlap }) = self.sending_address(index) else { return };
        if may_ask && *is_overlap {
            self.detect(index, icasc::BACKWARD_REQUEST, vec![parameter("cat", word(category_of(wanted)))]);
            self.start_timer(index, TIMER, TIMEOUT, |gateway, index| gateway.fail_register(index, "INC"));
        } else if wanted == Wanted::Calling {
            // `si` alone has a default: it is empty.
            sender.call.calling = Some(Calling::Absent);
            let next = sender.serve();
            self.obey(index, next);
        } else {
            self.fail_register(index, "INC");
        }
    }

    fn report_outcome(&mut self, index: Index, outcome: R2Outcome) {
        let congestion =
            if outcome == R2Outcome::Congestion { R2Outcome::CongestionInGroupA } else { outcome };
        match (values::STATUS.word(outcome), values::LOCATION.word(congestion)) {
            (Some(status), _) => self.detect(index, icasc::STATUS, vec![parameter("lsts", status)]),
            (_, Some(location)) => self.detect(index, icasc::CONGESTION, vec![parameter("loc", location)]),
            _ => return self.fail_register(index, "ERR"),
        }
        self.stop_register(index);
        self.end_signal(index, icasc::is_address, Completion::TimeOut);
    }
}
