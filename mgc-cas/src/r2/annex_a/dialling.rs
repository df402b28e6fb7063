//! The address signal, and what `delta` adds to it (A.1.5.4, A.2.5.3).

use std::sync::Arc;

use mgc_core::message::{Completion, ObservedEvent, Parameter, RequestedEvent, Signal};
use mgc_core::package::g;
use mgc_core::{CallRecord, Cause};

use super::names::{fault, name_category, read_result};
use crate::package::icasc::{self, Location};
use crate::package::icasco;
use crate::r2::register::{Calling, Dialler, Fault, Move, Outcome, OutgoingAddress, Settings};
use crate::r2::{Meaning, Register, ResultTone, Tone};

pub(in crate::r2) struct Dialling {
    settings: Arc<Settings>,
    /// The symbols of `di` that the gateway has, with any `F`.
    symbols: usize,
    /// The other parameters that it has.
    given: Vec<Parameter>,
    result: Option<Tone>,
    congestion: Option<Location>,
}

impl Dialling {
    pub(in crate::r2) fn new(settings: Arc<Settings>) -> Self {
        Self { settings, symbols: 0, given: Vec::new(), result: None, congestion: None }
    }

    fn is_overlap(&self) -> bool {
        self.settings.r2.register != Register::EnBloc
    }

    /// The parameters that the gateway lacks. All three signals name them alike.
    fn news(&mut self, to_send: &OutgoingAddress) -> Vec<Parameter> {
        type Delta = icasco::signal::Delta;
        fn put<T>(delta: Delta, value: Option<T>, set: fn(Delta, T) -> Delta) -> Delta {
            if let Some(value) = value { set(delta, value) } else { delta }
        }
        let (parts, name) = (&to_send.parts, |category| name_category(category, &self.settings.r2));
        let calling = to_send.calling.as_ref().map(|calling| match calling {
            Calling::Number(number) => number.as_str(),
            // Annex A cannot mark a number as not to be shown.
            Calling::Withheld(_) => "",
        });
        let mut delta = put(Delta::new(), calling.and_then(|digits| digits.parse().ok()), Delta::calling);
        delta = put(delta, parts.final_category.map(name), Delta::final_category);
        delta = put(delta, parts.category.map(name), Delta::category);
        delta = put(delta, parts.echo, Delta::echo);
        delta = put(delta, parts.country_code.clone(), Delta::country_code);
        delta = put(delta, parts.language, Delta::language);
        delta = put(delta, parts.circuit, Delta::circuit);
        let mut news = put(delta, parts.access, Delta::access).build().parameters;
        news.retain(|parameter| !self.given.contains(parameter));
        self.given.extend(news.clone());

        let has_end = self.is_overlap() && self.settings.r2.variant.tone(Meaning::EndOfCalled).is_some();
        let end = if to_send.is_complete && has_end { "F" } else { "" };
        let symbols = format!("{}{end}", to_send.called);
        let fresh =
            symbols.get(std::mem::replace(&mut self.symbols, symbols.len())..).filter(|it| !it.is_empty());
        let mut all =
            put(Delta::new(), fresh.and_then(|it| it.parse().ok()), Delta::called).build().parameters;
        all.extend(news);
        all
    }
}

impl Dialler for Dialling {
    fn events(&self) -> Vec<RequestedEvent> {
        let request = icasco::event::BackwardRequest::new().build().keep_active();
        let always = [
            icasc::event::Status::new().build(),
            icasc::event::Congestion::new().build(),
            icasc::event::CasFailure::new().build(),
            g::event::SignalCompletion::new().build(),
        ];
        always.into_iter().chain(self.is_overlap().then_some(request)).collect()
    }

    fn start(&mut self, to_send: &OutgoingAddress) -> Option<Signal> {
        let name =
            if self.is_overlap() { icasco::signal::Address::NAME } else { icasc::signal::Address::NAME };
        let can_start = to_send.is_complete || self.is_overlap() && !to_send.called.is_empty();
        // That the far end has broken the sequence may be told by `g/sc` alone (A.1.5.4).
        let mut signal = can_start.then(|| Signal::new(name).notify(Completion::OtherReason))?;
        signal.parameters = self.news(to_send);
        Some(signal)
    }

    fn describe_result(&self, record: &mut CallRecord) {
        self.result.into_iter().for_each(|tone| record.set_detail(ResultTone(tone)));
        self.congestion.into_iter().for_each(|location| record.set_detail(location));
    }

    fn is_kept_active(&self) -> bool {
        self.is_overlap()
    }

    fn update(&mut self, to_send: &OutgoingAddress) -> Move {
        let mut delta = icasco::signal::Delta::new().build();
        delta.parameters = self.news(to_send);
        if self.is_overlap() && !delta.parameters.is_empty() { Move::Play(delta) } else { Move::Wait }
    }

    fn report(&mut self, _: &OutgoingAddress, event: &ObservedEvent) -> Move {
        let has_failed = |it: g::observed::SignalCompletion<'_>| it.ending() == Ok(g::Ending::NotCompleted);
        if let Some(report) = icasc::observed::Status::of(event) {
            let outcome;
            (outcome, self.result) = report
                .status()
                .map_or((Outcome::of(None), None), |status| read_result(status, &self.settings.r2));
            Move::Over(outcome)
        } else if let Some(report) = icasc::observed::Congestion::of(event) {
            self.congestion = Some(report.location().ok().flatten().unwrap_or(Location::National));
            Move::Over(Outcome::Refused(Cause::NO_CIRCUIT_AVAILABLE))
        } else if let Some(request) = icasco::observed::BackwardRequest::of(event) {
            request.part().map_or(Move::Broken(Fault::Incomplete), Move::Ask)
        } else if g::observed::SignalCompletion::of(event).is_some_and(has_failed) {
            Move::Broken(Fault::Sequence)
        } else {
            fault(event).map_or(Move::Wait, Move::Broken)
        }
    }
}
