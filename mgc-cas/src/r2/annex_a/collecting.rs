//! The address event, and its reports merged into one address (A.1.5.3, A.2.5.2, A.3.5.2).

use std::sync::Arc;
use std::time::Duration;

use mgc_core::Address;
use mgc_core::digit_map::DigitMap;
use mgc_core::limits::MAX_DIGITS;
use mgc_core::message::{Completion, ObservedEvent, Parameter, RequestedEvent, Timestamp};
use mgc_core::package::PackageError;

use super::collection::{Collection, Plan};
use super::names::{fault, name_result, read_category};
use crate::package::icasc::{self, CallingEnd};
use crate::package::icasco::Part;
use crate::r2::register::{Calling, Closing, Collected, Collector, Fault, Outcome, Turn, incoming_address};
use crate::r2::{Element, R2Address, Tone};

/// The gateway's own timers end a collection long before this. It guards against a report that was lost.
const PATIENCE: Duration = Duration::from_secs(90);
/// The wait for a report that the last may have overtaken. The caller's register waits too.
const OVERTAKEN: Duration = Duration::from_secs(5);

pub(in crate::r2) struct Collecting {
    collection: Arc<Collection>,
    /// It has only the first digits, after which the application decides.
    is_preliminary: bool,
    /// The request for what follows those.
    rest: Option<Plan>,
    /// Reports of called digits that are still to come.
    called_parts: usize,
    /// The digits of each of those that have come, in the order in which they were collected.
    pieces: Vec<(Option<Timestamp>, String)>,
    /// Those that have been passed on.
    called: String,
    /// A report of other parts that comes before the last digits has yet to arrive.
    awaits_others: bool,
    calling: Option<Calling>,
    calling_end: Option<CallingEnd>,
    parts: R2Address,
}

impl Collecting {
    pub(in crate::r2) fn new(collection: Arc<Collection>) -> Self {
        let (is_preliminary, plan) =
            (collection.settings.r2.register == crate::r2::Register::EndToEnd, collection.first());
        Self {
            is_preliminary,
            called_parts: plan.called_parts,
            awaits_others: plan.has_earlier_parts,
            collection,
            pieces: Vec::new(),
            called: String::new(),
            calling: None,
            calling_end: None,
            rest: None,
            parts: R2Address::new(),
        }
    }

    fn plan(&self) -> &Plan {
        self.rest.as_ref().unwrap_or(self.collection.first())
    }

    fn ends_with_category(&self) -> bool {
        self.plan().sequence.elements().last() == Some(&Element::Part(Part::FinalCategory))
    }

    fn has_last_part(&self) -> bool {
        self.ends_with_category() && self.parts.final_category.is_some()
    }

    /// Whether these can be the first digits of several reports, going by their length.
    fn can_be_first(&self, digits: &str) -> bool {
        match self.plan().sequence.elements().iter().find(|element| element.is_called()) {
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
            // The last part has come with the last digits, or has overtaken them.
            0 if self.has_last_part() => Collected::Whole,
            0 if was_due == 0 || self.plan().sequence.elements().last().is_some_and(Element::is_called) => {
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
        let r2 = &self.collection.settings.r2;
        let digits = report.called()?.map_or(String::new(), |digits| digits.as_str().into());
        // The Recommendation has no way to say that a number is withheld, and a call must not fail for a
        // part that only informs.
        let calling = report.calling().ok().flatten().and_then(|digits| digits.as_str().parse().ok());
        let news = R2Address {
            category: report.category().ok().flatten().map(|it| read_category(it, r2)),
            final_category: report.final_category().ok().flatten().map(|it| read_category(it, r2)),
            country_code: report.country_code()?.filter(|code| !code.as_str().is_empty()),
            echo: report.echo().ok().flatten(),
            language: report.language().ok().flatten(),
            circuit: report.circuit().ok().flatten(),
            access: report.access().ok().flatten(),
        };
        let has_others = calling.is_some() || news != R2Address::new();
        // A report of other parts may carry an empty `di`, which is mandatory.
        let is_past_digits = self.ends_with_category()
            && news.final_category.is_some()
            && self.called_parts == 1
            && matches!(report.called_end(), Ok(Some(_)));
        let has_digits = !digits.is_empty() || !has_others || is_past_digits;
        self.calling = self.calling.take().or(calling.map(Calling::Number));
        self.calling_end = self.calling_end.or(report.calling_end().ok().flatten());
        self.parts.fill_from(&news);

        let was_due = self.called_parts;
        self.called_parts = was_due.saturating_sub(usize::from(has_digits));
        // It is the one that was overtaken, and not that of the parts which follow the last digits.
        let is_late = was_due == 0 && self.awaits_others && news.final_category.is_none();
        self.awaits_others &= !has_others;
        // `dimeth` is mandatory with a map (A.1.2.1.2.2), so the last digits may have been overtaken and not be none.
        let may_lack_digits = is_past_digits && digits.is_empty();
        if !digits.is_empty() {
            self.insert(detected, digits);
        }
        Ok(match self.progress(was_due + usize::from(is_late)) {
            Collected::Whole if may_lack_digits => Collected::Enough,
            collected => collected,
        })
    }
}

impl Collector for Collecting {
    fn properties(&self) -> Vec<Parameter> {
        let length = self.collection.settings.r2.calling_length;
        length.map(|length| icasc::property::CallingLength::set(length as u32)).into_iter().collect()
    }

    fn events(&self) -> (Vec<RequestedEvent>, Option<DigitMap>) {
        (self.plan().events.clone(), self.plan().map.clone())
    }

    fn report(&mut self, event: &ObservedEvent) -> Option<Turn> {
        let merged = icasc::observed::Address::of(event).map(|report| self.merge(report, event.timestamp));
        let collected = merged.map(|merged| merged.unwrap_or(Collected::Broken(Fault::Sequence)));
        collected.or(fault(event).map(Collected::Broken)).map(Turn::from)
    }

    fn patience(&self) -> Duration {
        if (self.awaits_others || self.has_last_part()) && self.called_parts == 0 {
            OVERTAKEN
        } else {
            PATIENCE
        }
    }

    /// A call must not fail for a part that only informs.
    fn time_out(&mut self) -> Turn {
        let has_digits =
            self.called_parts == 0 && (std::mem::take(&mut self.awaits_others) || self.has_last_part());
        if has_digits { self.progress(1) } else { Collected::Broken(Fault::Timeout) }.into()
    }

    fn resume(&mut self) {
        (self.is_preliminary, self.rest) = (false, Some(self.collection.after(&self.called)));
        (self.called_parts, self.awaits_others) = (self.plan().called_parts, self.plan().has_earlier_parts);
    }

    fn address(&self) -> Address {
        let address = incoming_address(&self.called, self.calling.as_ref(), &self.parts);
        self.calling_end.into_iter().fold(address, Address::with_detail)
    }

    fn closing(&mut self, outcome: Outcome, tone: Option<Tone>) -> Closing {
        let is_abroad = self.parts.country_code.is_some();
        let location = if is_abroad { icasc::Location::International } else { icasc::Location::National };
        let signal = match name_result(outcome, tone, &self.collection.settings.r2) {
            Some(status) => icasc::signal::Status::new(status).build(),
            None => icasc::signal::Congestion::new().location(location).build(),
        };
        Closing::Signal(signal.notify(Completion::TimeOut).notify(Completion::OtherReason))
    }
}
