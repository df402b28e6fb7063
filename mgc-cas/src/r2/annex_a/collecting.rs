//! The address event, and its reports merged into one address (A.1.5.3, A.2.5.2, A.3.5.2).

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use mgc_core::Address;
use mgc_core::digit_map::DigitMap;
use mgc_core::limits::MAX_DIGITS;
use mgc_core::machine::Watch;
use mgc_core::message::{Completion, ObservedEvent, Parameter, RequestedEvent, Signal, Timestamp};
use mgc_core::package::{PackageError, g};

use super::{fault, read_category};
use crate::package::icasc::{self, LineStatus};
use crate::package::icasco::Part;
use crate::package::{icasce, icasco};
use crate::r2::register::{Calling, Collected, Collector, Fault, Outcome, Settings, Turn, incoming_address};
use crate::r2::{CollectCalls, Element, Meaning, R2Address, Register, Sequence};

/// The gateway's own timers end a collection long before this. It guards against a report that was lost.
const PATIENCE: Duration = Duration::from_secs(90);
/// The wait for a report of the caller that the last digits have overtaken. The caller's register waits too.
const OVERTAKEN: Duration = Duration::from_secs(5);
const FIRST_DIGITS: usize = 3;

pub(in crate::r2) struct Collecting {
    settings: Arc<Settings>,
    /// It is empty en bloc.
    sequence: Sequence,
    /// It has only the first digits, after which the application decides.
    is_preliminary: bool,
    /// Reports of called digits that are still to come.
    called_parts: usize,
    /// The digits of each of those that have come, in the order in which they were collected.
    pieces: Vec<(Option<Timestamp>, String)>,
    /// Those that have been passed on.
    called: String,
    /// A report of other parts that comes before the last digits has yet to arrive.
    awaits_others: bool,
    calling: Option<Calling>,
    parts: R2Address,
}

impl Settings {
    /// The map of a whole number. Without a dial plan, I-15 or silence ends it.
    fn whole_map(&self) -> Option<DigitMap> {
        self.dial_plan.clone().or_else(|| self.timed("(xx.|xx.F)"))
    }

    fn timed(&self, patterns: &str) -> Option<DigitMap> {
        Some(patterns.parse::<DigitMap>().ok()?.with_timers(15, self.digit_seconds(), 15))
    }

    /// How many digits a number may have, and whether the dial plan names the end signal.
    fn lengths(&self) -> (RangeInclusive<usize>, bool) {
        let Some(plan) = &self.dial_plan else { return (2..=usize::MAX, false) };
        let (fewest, most) = plan.collector().remaining().into_inner();
        let names_end = plan.to_string().contains(['F', 'f']);
        (fewest.saturating_sub(names_end.into())..=most, names_end)
    }

    /// The first digits, and the others.
    fn split_maps(&self) -> Option<[Element; 2]> {
        let longest_first =
            if self.dial_plan.is_some() { self.lengths().0.start().saturating_sub(1) } else { usize::MAX };
        let first = self.r2.first_digits.unwrap_or(FIRST_DIGITS).min(longest_first).max(1);
        let maps = [format!("({})", "x".repeat(first)).parse().ok()?, self.rest_map(first, first)?];
        Some(maps.map(Element::CalledByMap))
    }

    /// The map of what follows so many digits. A request cannot be changed once those are known, so it allows
    /// every length that the dial plan has.
    fn rest_map(&self, fewest_before: usize, most_before: usize) -> Option<DigitMap> {
        let (lengths, names_end) = self.lengths();
        let fewest = lengths.start().saturating_sub(most_before);
        let most = lengths.end().saturating_sub(fewest_before);
        if fewest == 0 || most > MAX_DIGITS || names_end {
            let (fixed, seconds) = ("x".repeat(fewest), self.digit_seconds());
            return Some(self.timed(&format!("({fixed}x.|{fixed}x.F)"))?.with_timers(seconds, seconds, 15));
        }
        let patterns: Vec<_> = (fewest..=most).map(|length| "x".repeat(length)).collect();
        self.timed(&format!("({})", patterns.join("|")))
    }

    /// The map for a `di` that has none of its own.
    fn bare_map(&self, elements: &[Element]) -> Option<DigitMap> {
        let mut before = None;
        for element in elements.iter().take_while(|it| **it != Element::Called).filter(|it| it.is_called()) {
            let (fewest, most): (usize, usize) = before.unwrap_or_default();
            let lengths = match element {
                Element::CalledByMap(map) => map.collector().remaining(),
                _ => 1..=usize::MAX,
            };
            before = Some((fewest.saturating_add(*lengths.start()), most.saturating_add(*lengths.end())));
        }
        before.map_or_else(|| self.whole_map(), |(fewest, most)| self.rest_map(fewest, most))
    }
}

impl Collecting {
    pub(in crate::r2) fn new(settings: Arc<Settings>) -> Self {
        let mut collecting = Self {
            is_preliminary: settings.r2.register == Register::EndToEnd,
            settings,
            sequence: Sequence::default(),
            called_parts: 0,
            pieces: Vec::new(),
            called: String::new(),
            awaits_others: false,
            calling: None,
            parts: R2Address::new(),
        };
        collecting.plan();
        collecting
    }

    fn plan(&mut self) {
        let r2 = &self.settings.r2;
        let Some([first, rest]) =
            (r2.register != Register::EnBloc).then(|| self.settings.split_maps()).flatten()
        else {
            return;
        };
        let identity = [Element::Part(Part::Category), Element::Part(Part::Calling), Element::Notify];
        let mut elements: Vec<Element> = match &r2.sequence {
            _ if self.is_preliminary => vec![first],
            Some(own) => own.elements().to_vec(),
            None => {
                let first = Some(first).filter(|_| r2.register == Register::Overlap);
                // Some networks mark a collect call only at the change to group B.
                let last =
                    (r2.collect_calls != CollectCalls::Accept).then_some(Element::Part(Part::FinalCategory));
                first
                    .into_iter()
                    .chain(identity.into_iter().filter(|_| r2.asks_calling))
                    .chain([rest])
                    .chain(last)
                    .collect()
            }
        };
        // A gateway may leave out a report that has no news, so the last could not be told by counting.
        let tail =
            elements.split_off(elements.iter().rposition(Element::is_called).map_or(0, |last| last + 1));
        elements.extend(tail.into_iter().filter(|element| *element != Element::Notify));
        self.sequence = Sequence::new(elements).unwrap_or_default();
        self.called_parts = self.sequence.called_parts();
        let elements = self.sequence.elements();
        let last_called = elements.iter().rposition(Element::is_called).unwrap_or_default();
        self.awaits_others =
            elements[..last_called].iter().any(|element| matches!(element, Element::Part(_)));
    }

    /// Whether these can be the first digits of several reports, going by their length.
    fn can_be_first(&self, digits: &str) -> bool {
        match self.sequence.elements().iter().find(|element| element.is_called()) {
            Some(Element::CalledByMap(map)) => map.collector().remaining().contains(&digits.len()),
            _ => true,
        }
    }

    /// Reports can overtake each other, so their times and their lengths say where their digits belong.
    fn insert(&mut self, detected: Option<Timestamp>, digits: String) {
        let is_later = |(other, _): &(Option<Timestamp>, String)| detected.is_some() && *other > detected;
        let lacks_first = self.called.is_empty() && self.pieces.iter().all(|it| !self.can_be_first(&it.1));
        let place = match self.pieces.iter().position(is_later) {
            None if detected.is_none() && lacks_first && self.can_be_first(&digits) => 0,
            place => place.unwrap_or(self.pieces.len()),
        };
        self.pieces.insert(place, (detected, digits));
    }

    fn progress(&mut self, was_due: usize) -> Collected {
        let called: String = self.pieces.iter().map(|(_, digits)| digits.as_str()).collect();
        // Digits that have been passed on cannot be taken back.
        if called.len() > MAX_DIGITS || !called.starts_with(&self.called) {
            return Collected::Broken(Fault::Sequence);
        }
        let has_start =
            !self.called.is_empty() || self.pieces.first().is_none_or(|it| self.can_be_first(&it.1));
        if self.awaits_others || self.called_parts > 0 && !has_start {
            return Collected::TooLittle;
        }
        self.called = called;
        match self.called_parts {
            0 if self.is_preliminary => Collected::Held,
            0 if was_due == 0 || self.sequence.elements().last().is_some_and(Element::is_called) => {
                Collected::Whole
            }
            _ => Collected::Enough,
        }
    }

    fn merge(
        &mut self,
        report: icasc::observed::Address<'_>,
        detected: Option<Timestamp>,
    ) -> Result<Collected, PackageError> {
        let variant = &self.settings.r2.variant;
        let digits = report.called()?.map_or(String::new(), |digits| digits.as_str().into());
        // The Recommendation has no way to say that a number is withheld, and a call must not fail for a
        // part that only informs.
        let calling = report.calling().ok().flatten().and_then(|digits| digits.as_str().parse().ok());
        let news = R2Address {
            category: report.category().ok().flatten().map(|it| read_category(it, variant)),
            final_category: report.final_category().ok().flatten().map(|it| read_category(it, variant)),
            country_code: report.country_code()?.filter(|code| !code.as_str().is_empty()),
            echo: report.echo().ok().flatten(),
            language: report.language().ok().flatten(),
            circuit: report.circuit().ok().flatten(),
            access: report.access().ok().flatten(),
        };
        let has_others = calling.is_some() || news != R2Address::new();
        // A report of other parts may carry an empty `di`, which is mandatory.
        let ends_with_category = self.sequence.elements().last() == Some(&Element::Part(Part::FinalCategory));
        let is_past_digits = ends_with_category
            && news.final_category.is_some()
            && self.called_parts == 1
            && matches!(report.called_end(), Ok(Some(_)));
        let has_digits = !digits.is_empty() || !has_others || is_past_digits;
        self.calling = self.calling.take().or(calling.map(Calling::Number));
        self.parts.fill_from(&news);

        let was_due = self.called_parts;
        self.called_parts = was_due.saturating_sub(usize::from(has_digits));
        // It is the one that was overtaken, and not that of the parts which follow the last digits.
        let is_late = was_due == 0 && self.awaits_others && news.final_category.is_none();
        self.awaits_others &= !has_others;
        if !digits.is_empty() {
            self.insert(detected, digits);
        }
        Ok(self.progress(was_due + usize::from(is_late)))
    }
}

impl Collector for Collecting {
    fn properties(&self) -> Vec<Parameter> {
        let length = self.settings.r2.calling_length;
        length.map(|length| icasc::property::CallingLength::set(length as u32)).into_iter().collect()
    }

    fn events(&self) -> (Vec<RequestedEvent>, Option<DigitMap>) {
        let (sequence, elements) = (self.sequence.clone(), self.sequence.elements());
        let address = match self.settings.r2.register {
            Register::Overlap => icasco::event::Address::new().sequence(sequence).build(),
            Register::EndToEnd => icasce::event::Address::new().sequence(sequence).build(),
            _ => icasc::event::Address::new().build(),
        };
        let needs_map = elements.is_empty() || elements.contains(&Element::Called);
        let map = needs_map.then(|| self.settings.bare_map(elements)).flatten();
        let address = if map.is_some() { address.digit_map(Watch::MAP) } else { address };
        (
            vec![address, icasc::event::CasFailure::new().build(), g::event::SignalCompletion::new().build()],
            map,
        )
    }

    fn report(&mut self, event: &ObservedEvent) -> Option<Turn> {
        let merged = icasc::observed::Address::of(event).map(|report| self.merge(report, event.timestamp));
        let collected = merged.map(|merged| merged.unwrap_or(Collected::Broken(Fault::Sequence)));
        collected.or(fault(event).map(Collected::Broken)).map(Turn::from)
    }

    fn patience(&self) -> Duration {
        if self.awaits_others && self.called_parts == 0 { OVERTAKEN } else { PATIENCE }
    }

    /// A call must not fail for a part that only informs.
    fn time_out(&mut self) -> Turn {
        let has_digits = self.called_parts == 0 && std::mem::take(&mut self.awaits_others);
        if has_digits { self.progress(1) } else { Collected::Broken(Fault::Timeout) }.into()
    }

    fn resume(&mut self) {
        self.is_preliminary = false;
        self.plan();
    }

    fn address(&self) -> Address {
        incoming_address(&self.called, self.calling.as_ref(), &self.parts)
    }

    fn closing(&self, outcome: Outcome) -> Signal {
        let status = |status| icasc::signal::Status::new(status).build();
        let signal = match outcome.meaning() {
            Meaning::FreeCharged => status(LineStatus::FreeCharged),
            Meaning::FreeUncharged => status(LineStatus::FreeUncharged),
            Meaning::Busy => status(LineStatus::Busy),
            Meaning::Unallocated => status(LineStatus::Unallocated),
            Meaning::OutOfOrder => status(LineStatus::OutOfOrder),
            Meaning::InformationTone | Meaning::NumberChanged => status(LineStatus::InformationTone),
            _ if self.parts.country_code.is_some() => {
                icasc::signal::Congestion::new().location(icasc::Location::International).build()
            }
            _ => icasc::signal::Congestion::new().location(icasc::Location::National).build(),
        };
        signal.notify(Completion::TimeOut).notify(Completion::OtherReason)
    }
}
