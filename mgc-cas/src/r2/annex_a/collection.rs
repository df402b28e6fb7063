//! What a group asks its gateway to collect: the address event, its sequence and its digit maps.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use mgc_core::digit_map::{DigitMap, Match};
use mgc_core::limits::MAX_DIGITS;
use mgc_core::machine::Watch;
use mgc_core::message::{Name, RequestedEvent};
use mgc_core::package::g;

use crate::package::icasco::Part;
use crate::package::{icasc, icasce, icasco};
use crate::r2::patterns::Patterns;
use crate::r2::register::Settings;
use crate::r2::{CollectCalls, Element, Register, Sequence};

const FIRST_DIGITS: usize = 3;

pub(in crate::r2) struct Collection {
    pub(super) settings: Arc<Settings>,
    first: Plan,
    /// The same without the user's sequence, for a gateway that lacks a map which that names.
    plain: Option<Plan>,
    lacks_map: AtomicBool,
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
        let own = settings.own_sequence();
        let plan = |own| match settings.r2.register {
            Register::EndToEnd => Plan::new(&settings, settings.first_digits().into_iter().collect(), ""),
            Register::Overlap => Plan::new(&settings, settings.elements(own, settings.split_maps()), ""),
            _ => Plan::new(&settings, Vec::new(), ""),
        };
        let names_map = own.iter().flatten().any(|it| matches!(it, Element::CalledByName(_)));
        let (plain, first) = (names_map.then(|| plan(None)), plan(own));
        Self { settings, first, plain, lacks_map: false.into() }
    }

    /// The request with which a call starts.
    pub(super) fn first(&self) -> &Plan {
        self.plain.as_ref().filter(|_| self.lacks_map.load(Ordering::Relaxed)).unwrap_or(&self.first)
    }

    /// For end-to-end signalling: the request for all that follows these first digits.
    pub(super) fn after(&self, digits: &str) -> Plan {
        let own = self.settings.own_sequence().filter(|_| !self.lacks_map.load(Ordering::Relaxed));
        let rest = self.settings.map_after(digits).map(|map| (None, Element::CalledByMap(map)));
        let mut elements = self.settings.elements(own, rest);
        // No digit can follow. A request must still collect something, or the gateway would choose.
        if self.settings.whole_map().is_some_and(|map| map.evaluate(digits) == Match::Unambiguous) {
            elements.retain(|element| matches!(element, Element::Part(_)));
            elements.extend(elements.is_empty().then_some(Element::Part(Part::FinalCategory)));
        }
        Plan::new(&self.settings, elements, digits)
    }

    /// The gateway has refused a request for a map that it lacks. True if there is another to try.
    pub(in crate::r2) fn do_without_named_maps(&self) -> bool {
        let is_news = self.plain.is_some() && !self.lacks_map.swap(true, Ordering::Relaxed);
        if let Some(sequence) = self.settings.r2.sequence.as_ref().filter(|_| is_news) {
            tracing::error!(%sequence, "the gateway lacks a digit map that this names; the default is used");
        }
        is_news
    }
}

impl Plan {
    /// `before` are the digits that an earlier request has collected.
    fn new(settings: &Settings, elements: Vec<Element>, before: &str) -> Self {
        let sequence = Sequence::new(elements).unwrap_or_default();
        let elements = sequence.elements();
        let last_called = elements.iter().rposition(Element::is_called).unwrap_or_default();
        let address = match settings.r2.register {
            Register::Overlap => icasco::event::Address::new().sequence(sequence.clone()).build(),
            Register::EndToEnd => icasce::event::Address::new().sequence(sequence.clone()).build(),
            _ => icasc::event::Address::new().build(),
        };
        let needs_map = elements.is_empty() || elements.contains(&Element::Called);
        let map = needs_map.then(|| settings.bare_map(elements, before)).flatten();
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
    /// The user's sequence, with the maps that it names written out.
    fn own_sequence(&self) -> Option<Vec<Element>> {
        let write_out = |element: &Element| {
            let is_named = |name: &Name| *element == Element::CalledByName(name.clone());
            let map = self.r2.digit_maps.iter().find(|(name, _)| is_named(name));
            map.map_or(element.clone(), |(_, map)| Element::CalledByMap(map.clone()))
        };
        Some(self.r2.sequence.as_ref()?.elements().iter().map(write_out).collect())
    }

    /// The user's sequence, or else the default around the first digits and the rest. With neither it is en bloc.
    fn elements(
        &self,
        own: Option<Vec<Element>>,
        called: Option<(Option<Element>, Element)>,
    ) -> Vec<Element> {
        let r2 = &self.r2;
        let mut elements = own.unwrap_or_else(|| {
            let Some((first, rest)) = called else { return Vec::new() };
            let identity = [Element::Part(Part::Category), Element::Part(Part::Calling), Element::Notify];
            let mut middle: Vec<_> = identity.into_iter().filter(|_| r2.asks_calling).collect();
            middle.insert(if r2.calling_after_called { 0 } else { middle.len() }, rest);
            // Some networks mark a collect call only at the change to group B.
            let last =
                (r2.collect_calls != CollectCalls::Accept).then_some(Element::Part(Part::FinalCategory));
            first.into_iter().chain(middle).chain(last).collect()
        });
        // A gateway may leave out a report that has no news, so the last could not be told by counting.
        let tail =
            elements.split_off(elements.iter().rposition(Element::is_called).map_or(0, |last| last + 1));
        elements.extend(tail.into_iter().filter(|element| *element != Element::Notify));
        elements
    }

    /// How many digits a number may have, and whether the dial plan names the end signal.
    fn lengths(&self) -> (RangeInclusive<usize>, bool) {
        let Some(plan) = &self.dial_plan else { return (2..=usize::MAX, false) };
        let (fewest, most) = plan.collector().remaining().into_inner();
        let names_end = plan.to_string().contains(['F', 'f']);
        (fewest.saturating_sub(names_end.into())..=most, names_end)
    }

    fn first_count(&self) -> usize {
        let most =
            if self.dial_plan.is_some() { self.lengths().0.start().saturating_sub(1) } else { usize::MAX };
        let most = self.r2.called_length.map_or(most, |longest| most.min(longest - 1));
        self.r2.first_digits.unwrap_or(FIRST_DIGITS).min(most).max(1)
    }

    fn first_digits(&self) -> Option<Element> {
        format!("({})", "x".repeat(self.first_count())).parse().ok().map(Element::CalledByMap)
    }

    /// The first digits and the others, for one request. The second map cannot depend on the first digits. So where those
    /// show a number's length, the first map takes all but as many digits as every number has left. `None` if no two maps
    /// would end each number when the dial plan does.
    fn split_maps(&self) -> Option<(Option<Element>, Element)> {
        let (first, whole) = (self.first_count(), self.whole_map()?);
        let patterns = Patterns::of(&whole);
        if self.r2.called_length == Some(1) || *self.lengths().0.end() == 1 {
            return None;
        } else if !patterns.has_early_ends() {
            return Some((self.first_digits(), Element::CalledByMap(self.rest_map(first, first)?)));
        }
        let mut counts = (1..=self.lengths().0.start().saturating_sub(first)).rev();
        let (heads, count) =
            counts.find_map(|count| Some((patterns.without_last(count)?.to_map()?, count)))?;
        let rest = self.timed(&format!("({})", "x".repeat(count)))?;
        Some((Some(Element::CalledByMap(self.timed_like(heads, &whole))), Element::CalledByMap(rest)))
    }

    /// The map of what can follow these digits.
    fn map_after(&self, digits: &str) -> Option<DigitMap> {
        let whole = self.whole_map()?;
        let rest = Patterns::of(&whole).after(digits);
        let Some(map) = rest.to_map().map(|map| self.timed_like(map, &whole)) else {
            return self.rest_map(digits.len(), digits.len());
        };
        Some(if rest.may_be_empty() { map.with_start_timer(self.digit_seconds()) } else { map })
    }

    /// The map of what follows so many digits. A request cannot be changed once those are known, so it allows
    /// every length that the dial plan has.
    fn rest_map(&self, fewest_before: usize, most_before: usize) -> Option<DigitMap> {
        let (lengths, names_end) = self.lengths();
        let fewest = lengths.start().saturating_sub(most_before);
        let most =
            (*lengths.end()).min(self.r2.called_length.unwrap_or(usize::MAX)).saturating_sub(fewest_before);
        if most == 0 || most > MAX_DIGITS || names_end && self.r2.called_length.is_none() {
            let (fixed, seconds) = ("x".repeat(fewest), self.digit_seconds());
            return Some(self.timed(&format!("({fixed}x.|{fixed}x.F)"))?.with_timers(seconds, seconds, 15));
        }
        let patterns: Vec<_> = (fewest.clamp(1, most)..=most).map(|length| "x".repeat(length)).collect();
        let map = self.timed(&format!("({})", patterns.join("|")))?;
        Some(if fewest == 0 { map.with_start_timer(self.digit_seconds()) } else { map })
    }

    /// The map for a `di` that has none of its own.
    fn bare_map(&self, elements: &[Element], digits: &str) -> Option<DigitMap> {
        let mut before = None;
        for element in elements.iter().take_while(|it| **it != Element::Called).filter(|it| it.is_called()) {
            let (fewest, most): (usize, usize) = before.unwrap_or((digits.len(), digits.len()));
            let lengths = match element {
                Element::CalledByMap(map) => map.collector().remaining(),
                _ => 1..=usize::MAX,
            };
            before = Some((fewest.saturating_add(*lengths.start()), most.saturating_add(*lengths.end())));
        }
        match before {
            Some((fewest, most)) => self.rest_map(fewest, most),
            None if digits.is_empty() => self.whole_map(),
            None => self.map_after(digits),
        }
    }
}
