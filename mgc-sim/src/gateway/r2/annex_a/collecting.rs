//! The address event: asking the caller for each element, and reporting (A.1.5.3, A.2.5.2).

use std::time::Duration;

use mgc_core::digit_map::{DigitMap, Match, Timer};
use mgc_core::message::{Parameter, RequestedEvent, Text, Value};

use super::sequence::{Element, Sequence};
use super::{Register, Stage, TIMER, is_end_to_end, values};
use crate::gateway::digits::timer_seconds;
use crate::gateway::r2::port::Cycle;
use crate::gateway::r2::receiver::{CallingEnd, Receiver};
use crate::gateway::r2::sender::Wanted;
use crate::gateway::r2::variant::Table;
use crate::gateway::r2::{End, R2};
use crate::gateway::schema::{parameter, word};
use crate::gateway::{ArmedEvent, Gateway, Index};
use crate::names::icasc;
use crate::r2::{Calling, R2Request};

/// How long the gateway waits for a forward signal that no digit map times.
pub(super) const TIMEOUT: Duration = Duration::from_secs(16);
/// For the whole calling number.
const CALLING_TIMEOUT: Duration = Duration::from_secs(5);

pub(super) struct Plan {
    pub(super) request: RequestedEvent,
    event: &'static str,
    sequence: Sequence,
    /// The position of the element that is being collected.
    at: usize,
    /// Its one request has been made.
    has_asked: bool,
    /// Its digit timer has run out.
    has_timed_out: bool,
    calling_deadline: Option<Duration>,
    /// `si` and `simeth`, once they are collected and until they are reported.
    calling: Vec<Parameter>,
    /// The same for `di` and `dimeth`.
    held: Vec<Parameter>,
}

enum Progress {
    /// Send this, and wait so long.
    Ask(u8, Duration),
    Complete,
    /// Report these beside all that is new.
    Report(Vec<Parameter>),
}

/// How the digits of one `di` stand.
enum Part {
    Open(Duration),
    /// How many digits it has, and `dimeth`.
    Complete(usize, Option<&'static str>),
}

/// `dimeth` has no value for a full match that more digits could have extended, so that is `UM`.
fn judge(map: Option<&DigitMap>, digits: &str, has_end_signal: bool, has_timed_out: bool) -> Part {
    let Some(map) = map else {
        return if has_end_signal { Part::Complete(digits.len(), None) } else { Part::Open(TIMEOUT) };
    };
    let mut collector = map.collector();
    let completion =
        digits.chars().chain(has_end_signal.then_some('F')).find_map(|it| collector.push(it, false));
    match completion.or_else(|| (has_end_signal || has_timed_out).then(|| collector.expire())) {
        Some(completion) => {
            let method =
                if matches!(completion.method, Match::Unambiguous | Match::Full) { "UM" } else { "PM" };
            Part::Complete(completion.digits.chars().filter(char::is_ascii_digit).count(), Some(method))
        }
        None => Part::Open(wait(map, collector.timer())),
    }
}

fn wait(map: &DigitMap, timer: Timer) -> Duration {
    match (timer, timer_seconds(map)) {
        (Timer::Start, [0, ..]) => Duration::MAX,
        (Timer::Start, [seconds, ..]) | (Timer::Short, [_, seconds, _]) | (Timer::Long, [.., seconds]) => {
            Duration::from_secs(seconds.into())
        }
    }
}

fn ask(receiver: &mut Receiver, request: R2Request, wait: Duration) -> Progress {
    receiver.ask(request).map_or(Progress::Complete, |signal| Progress::Ask(signal, wait))
}

impl Plan {
    fn element(&self) -> Option<&Element> {
        self.sequence.elements.get(self.at)
    }

    /// Whether only `N` comes after the present element.
    fn is_at_last(&self) -> bool {
        self.sequence.elements.iter().skip(self.at + 1).all(|element| matches!(element, Element::Notify))
    }

    fn ask_once(&mut self, receiver: &mut Receiver, request: R2Request) -> Progress {
        let is_national = self.sequence.is_provisioned && receiver.got.country_code.is_none();
        if is_national || std::mem::replace(&mut self.has_asked, true) {
            return Progress::Complete;
        }
        ask(receiver, request, TIMEOUT)
    }

    fn collect_calling(&mut self, receiver: &mut Receiver, longest: usize, now: Duration) -> Progress {
        let digits =
            if let Some(Calling::Number(digits)) = &receiver.got.calling { digits.as_str() } else { "" };
        let (digits, method) = match receiver.calling_end {
            _ if matches!(receiver.got.calling, Some(Calling::Withheld | Calling::Restricted(_))) => {
                return Progress::Complete;
            }
            _ if digits.len() >= longest => (&digits[..longest], "ML"),
            Some(CallingEnd::Signal) => (digits, "EP"),
            Some(CallingEnd::Silence) => (digits, "TO"),
            None => {
                let deadline = *self.calling_deadline.get_or_insert(now + CALLING_TIMEOUT);
                return ask(receiver, R2Request::CallingNumber, deadline.saturating_sub(now));
            }
        };
        self.calling = vec![parameter("si", Text::lossy(digits)), parameter("simeth", word(method))];
        Progress::Complete
    }
}

impl Register {
    /// Works on the present element. `None` when there is none left.
    fn progress(&mut self, longest_calling: usize, now: Duration) -> Option<Progress> {
        let Self { receiver, stage: Stage::Collecting(plan), told_digits, .. } = self else { return None };
        let got = &receiver.got;
        let is_open = !got.has_end_signal;
        Some(match plan.element()? {
            Element::Called(_) | Element::CountryCode if receiver.awaits_country_code() && is_open => {
                ask(receiver, R2Request::Digit, TIMEOUT)
            }
            Element::Called(map) => {
                let digits = got.called.get(*told_digits..).unwrap_or_default();
                match judge(map.as_ref(), digits, got.has_end_signal, plan.has_timed_out) {
                    Part::Open(wait) => ask(receiver, R2Request::Digit, wait),
                    Part::Complete(length, method) => {
                        *told_digits += length;
                        let mut own = vec![parameter("di", Text::lossy(&digits[..length]))];
                        own.extend(method.map(|method| parameter("dimeth", word(method))));
                        Progress::Report(own)
                    }
                }
            }
            Element::Access if got.access.is_none() && got.called.is_empty() && is_open => {
                ask(receiver, R2Request::Digit, TIMEOUT)
            }
            Element::Calling => plan.collect_calling(receiver, longest_calling, now),
            // A-3 allows no further request, so where one may follow, the ordinary request stands in.
            Element::FinalCategory if plan.is_at_last() && !is_end_to_end(&plan.request) => {
                receiver.change_over().map_or(Progress::Complete, |signal| Progress::Ask(signal, TIMEOUT))
            }
            Element::FinalCategory => {
                receiver.got.final_category = got.category;
                ask(receiver, R2Request::Category, TIMEOUT)
            }
            Element::Category => ask(receiver, R2Request::Category, TIMEOUT),
            Element::Echo if got.echo.is_none() => plan.ask_once(receiver, R2Request::EchoSuppressor),
            Element::Language if got.language.is_none() => plan.ask_once(receiver, R2Request::Language),
            Element::Nature => plan.ask_once(receiver, R2Request::NatureOfCircuit),
            Element::Notify => Progress::Report(Vec::new()),
            Element::CountryCode | Element::Access | Element::Echo | Element::Language => Progress::Complete,
        })
    }

    /// All that has been collected and not reported, but for the called number.
    fn news(&mut self, names: &Table) -> Vec<Parameter> {
        let Self { receiver: Receiver { got, .. }, stage: Stage::Collecting(plan), told, .. } = self else {
            return Vec::new();
        };
        let wants_category = plan.sequence.elements.iter().any(|it| matches!(it, Element::Category));
        let category = |signal| values::CATEGORY.word(names.usual_category(signal));
        let all: [(_, Option<Value>); 7] = [
            ("sc1", got.final_category.and_then(category)),
            ("es", got.echo.and_then(|it| values::ECHO.word(it))),
            ("cc", got.country_code.as_deref().map(|it| Text::lossy(it).into())),
            ("disc", got.language.and_then(|it| values::LANGUAGE.word(it))),
            ("noc", got.satellite.and_then(|it| values::SATELLITE.word(it))),
            ("ai", got.access.and_then(|it| values::ACCESS.word(it))),
            ("sc2", got.category.filter(|_| wants_category).and_then(category)),
        ];
        let mut news = std::mem::take(&mut plan.calling);
        for (name, value) in all {
            if let Some(value) = value.filter(|_| !told.contains(&name)) {
                told.push(name);
                news.push(parameter(name, value));
            }
        }
        news
    }
}

impl Gateway {
    pub(super) fn begin_collecting(&mut self, index: Index, event: &ArmedEvent, sequence: &Sequence) {
        let Some(r2) = self.r2(index) else { return };
        let first = match sequence.elements.first() {
            Some(Element::Called(Some(map))) => wait(map, Timer::Start),
            _ => TIMEOUT,
        };
        r2.annex_a.stage = Stage::Collecting(Box::new(Plan {
            request: event.request.clone(),
            event: event.item.name,
            sequence: sequence.clone(),
            at: 0,
            has_asked: false,
            has_timed_out: false,
            calling_deadline: None,
            calling: Vec::new(),
            held: Vec::new(),
        }));
        let fresh = r2.port(End::Gateway).fresh;
        match fresh {
            Some(signal) => self.collecting_cycle(index, Cycle::Forward(signal)),
            None if r2.annex_a.receiver.awaited.is_none() => self.collect(index),
            None => self.start_timer(index, TIMER, first, Self::collection_time_out),
        }
    }

    pub(in crate::gateway::r2) fn collecting_cycle(&mut self, index: Index, cycle: Cycle) {
        let Some(r2) = self.r2(index) else { return };
        match (&r2.annex_a.stage, cycle) {
            (Stage::Collecting(_) | Stage::Ending(_), Cycle::Forward(signal)) => {
                r2.port(End::Gateway).fresh = None;
                match (r2.annex_a.receiver.take(signal), &r2.annex_a.stage) {
                    (_, Stage::Ending(_)) => self.give_outcome(index),
                    (true, _) => self.collect(index),
                    (false, _) => self.fail_register(index, "ERR"),
                }
            }
            // A signal that comes after its timer has run out is only there to be replied to.
            (Stage::Holding, Cycle::Forward(signal)) => {
                r2.port(End::Gateway).fresh = None;
                r2.annex_a.receiver.take(signal);
            }
            (Stage::Closing, Cycle::Finished) => self.finish_closing(index),
            _ => {}
        }
    }

    /// Runs up to the next request, or to the end of the sequence.
    fn collect(&mut self, index: Index) {
        let snl = self[index].setting(icasc::CALLING_LENGTH).and_then(|it| it.single()?.to_integer());
        let (longest, now) = (snl.filter(|length| *length > 0).unwrap_or(usize::MAX), self.now);
        let mut has_reported = false;
        loop {
            let Some(R2 { annex_a: register, names, .. }) = self.r2(index) else { return };
            let progress = register.progress(longest, now);
            let Stage::Collecting(plan) = &mut register.stage else { return };
            let (event, is_over) = (plan.event, progress.is_none());
            match progress {
                Some(Progress::Ask(signal, wait)) => {
                    self.start_timer(index, TIMER, wait, Self::collection_time_out);
                    return self.send_backward(index, End::Gateway, signal);
                }
                Some(Progress::Complete) => has_reported = false,
                Some(Progress::Report(own)) => plan.held.extend(own),
                None => {}
            }
            // En bloc, the called number waits for the rest.
            let is_due = matches!(plan.element(), Some(Element::Called(_) | Element::Notify));
            let reports = is_over || (is_due && !plan.sequence.is_provisioned);
            (plan.at, plan.has_asked, plan.has_timed_out) = (plan.at + 1, false, false);
            if reports {
                let mut parameters = std::mem::take(&mut plan.held);
                parameters.extend(register.news(names));
                if !parameters.is_empty() || (is_over && !has_reported) {
                    has_reported = true;
                    self.detect(index, event, parameters);
                }
            }
            if is_over {
                return self.hold(index);
            }
        }
    }

    fn collection_time_out(&mut self, index: Index) {
        let Some(r2) = self.r2(index) else { return };
        let is_stuck = r2.port(End::Gateway).is_sending();
        let Register { receiver, stage: Stage::Collecting(plan), .. } = &mut r2.annex_a else { return };
        match (receiver.awaited, plan.element()) {
            (Some(Wanted::Calling), _) => receiver.end_calling(CallingEnd::Silence),
            (Some(Wanted::Signal(1..)), Some(Element::Called(Some(_))))
                if !is_stuck && !receiver.awaits_country_code() =>
            {
                plan.has_timed_out = true;
            }
            _ => return self.fail_register(index, "ERR"),
        }
        self.collect(index);
    }
}
