//! A called number in DTMF, in place of a register. Nothing else passes, and nothing comes back.

use std::sync::Arc;
use std::time::Duration;

use mgc_core::digit_map::DigitMap;
use mgc_core::machine::Watch;
use mgc_core::message::{ObservedEvent, Parameter, RequestedEvent, Signal};
use mgc_core::package::dd;
use mgc_core::{Address, Number};

use super::register::{
    Closing, Collected, Collector, Dialler, Move, Outcome, OutgoingAddress, Settings, Turn, incoming_address,
};
use super::{R2Address, Tone};
use crate::package::bcasaddr;

/// The gateway's own timers end a collection long before this. It guards against a report that was lost.
const PATIENCE: Duration = Duration::from_secs(90);

pub(super) struct Dialling;

impl Dialler for Dialling {
    fn events(&self) -> Vec<RequestedEvent> {
        Vec::new()
    }

    fn start(&mut self, to_send: &OutgoingAddress) -> Option<Signal> {
        let digits = to_send.called.to_symbols().parse().ok().filter(|_| to_send.is_complete)?;
        Some(bcasaddr::signal::Address::new(digits).coding(bcasaddr::SendCoding::Dtmf).build())
    }

    fn update(&mut self, _: &OutgoingAddress) -> Move {
        Move::Through
    }

    fn report(&mut self, _: &OutgoingAddress, _: &ObservedEvent) -> Move {
        Move::Wait
    }
}

pub(super) struct Collecting {
    settings: Arc<Settings>,
    called: Number,
}

impl Collecting {
    pub(super) fn new(settings: Arc<Settings>) -> Self {
        Self { settings, called: Number::default() }
    }
}

impl Collector for Collecting {
    fn properties(&self) -> Vec<Parameter> {
        Vec::new()
    }

    fn events(&self) -> (Vec<RequestedEvent>, Option<DigitMap>) {
        (vec![dd::event::Completion::new().build().digit_map(Watch::MAP)], self.settings.whole_map())
    }

    fn report(&mut self, event: &ObservedEvent) -> Option<Turn> {
        let symbols = dd::observed::Completion::of(event)?.digits().ok();
        let symbols = symbols.as_ref().map_or("", |it| it.as_str());
        // A `#` ends a number, and is no part of it.
        let digits = symbols.split(['F', 'f']).next().unwrap_or_default();
        self.called = Number::from_symbols(digits).unwrap_or_default();
        Some(Collected::Whole.into())
    }

    fn patience(&self) -> Duration {
        PATIENCE
    }

    fn address(&self) -> Address {
        incoming_address(self.called.as_str(), None, &R2Address::new())
    }

    fn closing(&mut self, _: Outcome, _: Option<Tone>) -> Closing {
        Closing::Nothing
    }
}
