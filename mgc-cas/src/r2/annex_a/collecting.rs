//! The address event, and its reports merged into one address (A.1.5.3, A.2.5.2, A.3.5.2).

use std::sync::Arc;
use std::time::Duration;

use mgc_core::Address;
use mgc_core::digit_map::DigitMap;
use mgc_core::limits::MAX_DIGITS;
use mgc_core::machine::Watch;
use mgc_core::message::{Completion, ObservedEvent, Parameter, RequestedEvent, Signal};
use mgc_core::package::{PackageError, g};

use super::{fault, read_category};
use crate::package::icasc::{self, LineStatus};
use crate::package::icasco::Part;
use crate::package::{icasce, icasco};
use crate::r2::register::{Calling, Collected, Collector, Fault, Outcome, Settings, Turn, incoming_address};
use crate::r2::{CollectCalls, Element, Meaning, R2Address, Register, Sequence};

/// The gateway's own timers end a collection long before this. It guards against a report that was lost.
const PATIENCE: Duration = Duration::from_secs(90);
const FIRST_DIGITS: usize = 3;

pub(in crate::r2) struct Collecting {
    settings: Arc<Settings>,
    /// It is empty en bloc.
    sequence: Sequence,
    /// It has only the first digits, after which the application decides.
    is_preliminary: bool,
    /// Reports of called digits that are still to come.
    called_parts: usize,
    called: String,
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

    /// The first digits, and the others. A request cannot be changed once the first are known, so the map of
    /// the others allows every length that the dial plan has.
    fn split_maps(&self) -> Option<[Element; 2]> {
        let lengths = self.dial_plan.as_ref().map_or(2..=usize::MAX, |plan| plan.collector().remaining());
        let longest_first =
            if self.dial_plan.is_some() { lengths.start().saturating_sub(1) } else { usize::MAX };
        let first = self.r2.first_digits.unwrap_or(FIRST_DIGITS).min(longest_first).max(1);
        let (fewest, most) = (lengths.start().saturating_sub(first), lengths.end().saturating_sub(first));
        let rest = if fewest == 0 || most > MAX_DIGITS {
            let fixed = "x".repeat(fewest);
            self.timed(&format!("({fixed}x.|{fixed}x.F)"))?.with_timers(
                self.digit_seconds(),
                self.digit_seconds(),
                15,
            )
        } else {
            self.timed(&format!(
                "({})",
                (fewest..=most).map(|length| "x".repeat(length)).collect::<Vec<_>>().join("|")
            ))?
        };
        Some([format!("({})", "x".repeat(first)).parse().ok()?, rest].map(Element::CalledByMap))
    }
}

impl Collecting {
    pub(in crate::r2) fn new(settings: Arc<Settings>) -> Self {
        let mut collecting = Self {
            is_preliminary: settings.r2.register == Register::EndToEnd,
            settings,
            sequence: Sequence::default(),
            called_parts: 0,
            called: String::new(),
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
    }

    fn merge(&mut self, report: icasc::observed::Address<'_>) -> Result<Collected, PackageError> {
        let variant = &self.settings.r2.variant;
        let digits = report.called()?.map_or(String::new(), |digits| digits.as_str().into());

        self.called += &digits;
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
        let has_digits = !digits.is_empty() || !has_others;
        self.calling = self.calling.take().or(calling.map(Calling::Number));
        self.parts.fill_from(&news);

        let elements = self.sequence.elements();
        let last_called = elements.iter().rposition(Element::is_called).unwrap_or_default();
        let awaits_others = elements[..last_called].iter().any(|element| matches!(element, Element::Part(_)));
        let was_due = self.called_parts;
        self.called_parts = was_due.saturating_sub(usize::from(has_digits));
        Ok(match self.called_parts {
            _ if self.called.len() > MAX_DIGITS => Collected::Broken(Fault::Sequence),
            0 if self.is_preliminary => Collected::Held,
            0 if was_due == 0 || last_called + 1 == elements.len() => Collected::Whole,
            _ if has_others || !awaits_others => Collected::Enough,
            _ => Collected::TooLittle,
        })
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
        let map = needs_map.then(|| self.settings.whole_map()).flatten();
        let address = if map.is_some() { address.digit_map(Watch::MAP) } else { address };
        (
            vec![address, icasc::event::CasFailure::new().build(), g::event::SignalCompletion::new().build()],
            map,
        )
    }

    fn report(&mut self, event: &ObservedEvent) -> Option<Turn> {
        let merged = icasc::observed::Address::of(event).map(|report| self.merge(report));
        let collected = merged.map(|merged| merged.unwrap_or(Collected::Broken(Fault::Sequence)));
        collected.or(fault(event).map(Collected::Broken)).map(Turn::from)
    }

    fn patience(&self) -> Duration {
        PATIENCE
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
