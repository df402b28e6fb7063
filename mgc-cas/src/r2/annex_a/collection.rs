//! What a group asks its gateway to collect: the address event, its sequence and its digit maps, built once.

use std::ops::RangeInclusive;
use std::sync::Arc;

use mgc_core::digit_map::DigitMap;
use mgc_core::limits::MAX_DIGITS;
use mgc_core::machine::Watch;
use mgc_core::message::RequestedEvent;
use mgc_core::package::g;

use crate::package::icasco::Part;
use crate::package::{icasc, icasce, icasco};
use crate::r2::register::Settings;
use crate::r2::{CollectCalls, Element, Register, Sequence};

const FIRST_DIGITS: usize = 3;

pub(in crate::r2) struct Collection {
    pub(super) settings: Arc<Settings>,
    /// For end-to-end signalling: the first digits alone, after which the application decides.
    pub(super) preliminary: Option<Plan>,
    pub(super) whole: Plan,
}

/// One request for an address.
pub(super) struct Plan {
    /// It is empty en bloc.
    pub(super) sequence: Sequence,
    /// How many reports will have called digits.
    pub(super) called_parts: usize,
    /// Other parts are reported before the last digits.
    pub(super) has_earlier_parts: bool,
    pub(super) events: Vec<RequestedEvent>,
    /// The map that the address event names.
    pub(super) map: Option<DigitMap>,
}

impl Collection {
    pub(in crate::r2) fn new(settings: Arc<Settings>) -> Self {
        let preliminary = (settings.r2.register == Register::EndToEnd).then(|| Plan::new(&settings, true));
        Self { preliminary, whole: Plan::new(&settings, false), settings }
    }

    /// The request with which a call starts.
    pub(super) fn first(&self) -> &Plan {
        self.preliminary.as_ref().unwrap_or(&self.whole)
    }
}

impl Plan {
    fn new(settings: &Settings, is_preliminary: bool) -> Self {
        let sequence = settings.sequence(is_preliminary).unwrap_or_default();
        let elements = sequence.elements();
        let last_called = elements.iter().rposition(Element::is_called).unwrap_or_default();
        let address = match settings.r2.register {
            Register::Overlap => icasco::event::Address::new().sequence(sequence.clone()).build(),
            Register::EndToEnd => icasce::event::Address::new().sequence(sequence.clone()).build(),
            _ => icasc::event::Address::new().build(),
        };
        let needs_map = elements.is_empty() || elements.contains(&Element::Called);
        let map = needs_map.then(|| settings.bare_map(elements)).flatten();
        let address = if map.is_some() { address.digit_map(Watch::MAP) } else { address };
        Self {
            called_parts: sequence.called_parts(),
            has_earlier_parts: elements[..last_called]
                .iter()
                .any(|element| matches!(element, Element::Part(_))),
            events: vec![
                address,
                icasc::event::CasFailure::new().build(),
                g::event::SignalCompletion::new().build(),
            ],
            map,
            sequence,
        }
    }
}

impl Settings {
    fn sequence(&self, is_preliminary: bool) -> Option<Sequence> {
        let r2 = &self.r2;
        let [first, rest] =
            matches!(r2.register, Register::Overlap | Register::EndToEnd).then(|| self.split_maps())??;
        let identity = [Element::Part(Part::Category), Element::Part(Part::Calling), Element::Notify];
        let mut elements: Vec<Element> = match &r2.sequence {
            _ if is_preliminary => vec![first],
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
        Sequence::new(elements).ok()
    }

    /// The map of a whole number. Without a dial plan, I-15 or silence ends it.
    fn whole_map(&self) -> Option<DigitMap> {
        self.sent_map.clone().or_else(|| self.timed("(xx.|xx.F)"))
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
