//! Detecting digits, and collecting them by a digit map (H.248.1 7.1.14).

use std::time::Duration;

use mgc_core::digit_map::{Collector, Completion, DigitMap, Match, Timer};
use mgc_core::message::{DigitMapValue, ErrorCode, Name, Parameters, Text};

use super::schema::{item_of, parameter, word};
use super::{ArmedEvent, Gateway, Index, Slot, Termination};
use crate::config::Tones;
use crate::error::{Checked, refuse};
use crate::names::{bcasaddr, xdd};

/// How long the tone of one digit lasts.
pub(crate) const TONE_MILLISECONDS: u32 = 60;

/// `T`, `S` and `L` in seconds, where a map gives none.
const PROVISIONED: [u8; 3] = [16, 4, 16];

pub(super) fn timer_seconds(map: &DigitMap) -> [u8; 3] {
    let given = [map.value().start_timer, map.value().short_timer, map.value().long_timer];
    std::array::from_fn(|at| given[at].unwrap_or(PROVISIONED[at]))
}

/// A digit map that a command defines, or without a value deletes.
pub(crate) type Definition = (Name, Option<DigitMap>);

pub(super) fn compile(value: &DigitMapValue) -> Checked<DigitMap> {
    DigitMap::try_from(value).or_else(|error| refuse(ErrorCode::UNSUPPORTED_VALUE, error))
}

/// An active digit map.
pub(super) struct Collection {
    /// The completion event.
    pub(super) event: &'static str,
    pub(super) collector: Collector,
    timers: [u8; 3],
}

impl Gateway {
    /// Activates the event's digit map, if it has one.
    pub(super) fn start_collecting(&mut self, index: Index, event: &ArmedEvent) {
        let Some(map) = &event.map else { return };
        let timers = timer_seconds(map);
        let collection = Collection { event: event.item.name, collector: map.collector(), timers };
        self[index].collection = Some(Box::new(collection));
        self.await_digit(index);
    }

    fn await_digit(&mut self, index: Index) {
        let Some(collection) = &self[index].collection else { return };
        let seconds = match (collection.collector.timer(), collection.timers) {
            (Timer::Start, [0, ..]) => return,
            (Timer::Start, [seconds, ..])
            | (Timer::Short, [_, seconds, _])
            | (Timer::Long, [.., seconds]) => seconds,
        };
        let (slot, wait) = (Slot::Event(collection.event), Duration::from_secs(seconds.into()));
        self.start_timer(index, slot, wait, |gateway, index| {
            if let Some(completion) = gateway[index].collection.as_ref().map(|it| it.collector.expire()) {
                gateway.complete(index, &completion);
            }
        });
    }

    fn complete(&mut self, index: Index, completion: &Completion) {
        let Some(collection) = self[index].collection.take() else { return };
        self.stop_timers(index, |slot| slot == Slot::Event(collection.event));
        let method = match completion.method {
            Match::Unambiguous => "UM",
            Match::Full => "FM",
            Match::Partial | Match::None => "PM",
        };
        let name = if collection.event == bcasaddr::ADDRESS { "meth" } else { "Meth" };
        let mut parameters =
            vec![parameter("ds", Text::lossy(&completion.digits)), parameter(name, word(method))];
        let extra = completion.extra.filter(|_| collection.event == xdd::COMPLETION);
        parameters.extend(extra.map(|symbol| parameter("extra", Text::lossy(&symbol.to_string()))));
        self.detect(index, collection.event, parameters);
    }

    /// If the active digit map takes digits of this coding: whether its event has KeepActive.
    fn collects(&self, index: Index, tones: Tones) -> Option<bool> {
        let termination = &self[index];
        let event = termination.armed(termination.collection.as_ref()?.event)?;
        (event.item.collects?)(termination, &event.request, tones).then_some(event.request.keep_active)
    }

    /// A digit arrives from the phone or exchange.
    pub(super) fn receive_digit(&mut self, index: Index, symbol: char, tones: Tones) {
        if !self.is_in_service(index) || !tones.has(symbol) {
            return;
        }
        let mut completion = None;
        while let Some(keep_active) = self.collects(index, tones) {
            completion = self[index].collection.as_mut().and_then(|it| it.collector.push(symbol, false));
            // A digit that fits no pattern counts only after the completion that it causes (7.1.14.7).
            if let Some(without_it) = completion.take_if(|completion| completion.extra.is_some()) {
                self.complete(index, &without_it);
                self.settle();
                continue;
            }
            if completion.is_none() && takes_shortest_match(&self[index]) {
                let collector = self[index].collection.as_ref().map(|it| &it.collector);
                completion = collector.filter(|it| it.state() == Match::Full).map(Collector::expire);
            }
            if !keep_active {
                self.interrupt_signals(index, &[]);
            }
            self.await_digit(index);
            break;
        }
        self.detect_tone(index, symbol, tones);
        if let Some(completion) = completion {
            self.complete(index, &completion);
        }
    }

    /// Raises the events of one digit. Dial pulses are no tones, and have none.
    pub(crate) fn detect_tone(&mut self, index: Index, symbol: char, tones: Tones) {
        let events = match tones {
            Tones::Dtmf => self.catalogue.dtmf,
            Tones::Mf => self.catalogue.mf,
            Tones::Pulse => return,
        };
        let Some(event) = tones.symbols().find(symbol).and_then(|at| events.get(at)) else { return };
        let id = || parameter("tid", word(item_of(event.name)));
        self.detect(index, "tonedet/std", vec![id()]);
        self.detect(index, "tonedet/ltd", vec![id()]);
        self.detect(index, event.name, Vec::new());
        self.detect(index, "tonedet/etd", vec![id(), parameter("dur", TONE_MILLISECONDS)]);
    }
}

/// Whether the first full match completes the digit map, although a longer one could follow.
fn takes_shortest_match(termination: &Termination) -> bool {
    termination
        .armed(xdd::COMPLETION)
        .is_some_and(|it| it.request.parameters.value("mp") == Some(&word("enhanced")))
}
