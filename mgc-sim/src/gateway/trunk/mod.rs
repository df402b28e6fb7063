//! A CAS circuit: what travels on it, and who is at its far end (H.248.25).
//!
//! The two ends talk in [`Wire`] values, so the gateway's end works alike against an exchange and against
//! another gateway.

mod exchange;
mod near;
mod script;

use std::time::Duration;

use super::r2::{Bits, LineSignal, R2, RECOGNITION};
use super::timers::Timer;
use super::{Gateway, Index, Kind, Output};
use crate::config::{Start, Tones, TrunkKind};
use crate::perception::{LineState, Moment, OperatorSignal};
use crate::r2::{End, Mfc};

/// The length of a wink, from either end.
pub(crate) const WINK: Duration = Duration::from_millis(200);
/// The pulses that an end recognizes unless it is told otherwise.
const SHORTEST_PULSE: Duration = Duration::from_millis(100);
const LONGEST_PULSE: Duration = Duration::from_millis(350);

/// A brief change of hook state. It is announced at its leading edge, with the length that it will have.
#[derive(Clone, Copy)]
pub(crate) struct Pulse {
    pub(crate) off_hook: bool,
    pub(crate) length: Duration,
}

/// What one end of a circuit sends to the other.
#[derive(Clone, Copy)]
pub(crate) enum Wire {
    /// A steady state: any but `SeizeAck`, which travels as a pulse.
    Line(LineState),
    Pulse(Pulse),
    /// A digit that has just ended, the `last` of its signal or not.
    Digit {
        symbol: char,
        tones: Tones,
        last: bool,
    },
    Operator(OperatorSignal),
    /// R2 line signalling.
    Bits(Bits),
    /// An R2 register signal starts, or with `None` stops.
    Mfc(Option<Mfc>),
    /// A bearer circuit is looped back for a continuity test, or no longer.
    Loop(bool),
}

pub(crate) struct Trunk {
    pub(crate) kind: TrunkKind,
    /// `bcas/nels`
    pub(crate) near: LineState,
    /// `bcas/fels`
    pub(crate) far: LineState,
    /// The gateway's seizure stands: it has neither cleared nor yielded to glare.
    pub(crate) seized: bool,
    /// That seizure has had its wink.
    acknowledged: bool,
    /// The gateway controls in glare, and waits for the far end to yield.
    contested: bool,
    pulse: Option<near::Incoming>,
    pub(crate) exchange: exchange::Exchange,
    /// Takes the place of the robbed-bit signalling at both ends.
    pub(crate) r2: Option<Box<R2>>,
    /// The propagation delay, if another gateway has taken the exchange's place.
    pub(crate) wired: Option<Duration>,
    pub(crate) far_end_loops: bool,
}

impl Trunk {
    pub(crate) fn new(kind: TrunkKind) -> Self {
        Self {
            kind,
            near: LineState::Idle,
            far: LineState::Idle,
            seized: false,
            acknowledged: false,
            contested: false,
            pulse: None,
            exchange: exchange::Exchange::default(),
            r2: kind.r2.map(|variant| Box::new(R2::new(variant, kind.names_by_number))),
            wired: None,
            far_end_loops: false,
        }
    }

    pub(crate) fn is_idle(&self) -> bool {
        match &self.r2 {
            Some(r2) => r2.line.is_idle(),
            None => self.near == LineState::Idle && self.far == LineState::Idle,
        }
    }

    /// Whether `bcas/idle` holds. On a robbed-bit trunk a far end that has winked and not answered is on-hook,
    /// and so reads as idle (6.2.4).
    pub(crate) fn is_far_idle(&self) -> bool {
        let clearing = [LineSignal::ClearForward, LineSignal::ClearBack, LineSignal::ReleaseGuard];
        match &self.r2 {
            Some(r2) => clearing.into_iter().any(|signal| r2.line.holds(signal)),
            None => !self.far.is_off_hook(),
        }
    }

    pub(crate) fn is_answering(&self) -> bool {
        self.r2.as_ref().map_or(self.far == LineState::Answer, |r2| r2.line.holds(LineSignal::Answer))
    }

    /// The far end has seized, and the gateway does not dispute it.
    pub(crate) fn is_calling(&self) -> bool {
        match &self.r2 {
            Some(r2) => r2.line.holds(LineSignal::Seize),
            None => self.far == LineState::Seize && !self.contested,
        }
    }

    /// What the far end did last.
    fn far_state(&self) -> Option<Moment> {
        if self.is_answering() {
            Some(Moment::Answered)
        } else if self.is_calling() {
            Some(Moment::Called)
        } else {
            self.is_far_idle().then_some(Moment::HungUp)
        }
    }

    fn awaits_wink(&self) -> bool {
        self.seized && !self.acknowledged && self.kind.start != Start::Immediate
    }
}

impl Gateway {
    /// For a change that phones, exchanges or waiters may notice.
    pub(super) fn change_trunk(&mut self, index: Index) -> Option<&mut Trunk> {
        self.touch(index);
        if let Kind::Trunk(trunk) = &mut self[index].kind { Some(trunk) } else { None }
    }

    /// Sends from the gateway's end.
    pub(crate) fn transmit(&mut self, index: Index, wire: Wire) {
        match self[index].trunk() {
            Some(trunk) if trunk.wired.is_some() => self.outputs.push(Output::Wire(index, wire)),
            Some(_) => self.exchange_hears(index, wire),
            None => {}
        }
    }

    /// Puts another gateway in the exchange's place.
    pub(crate) fn wire(&mut self, index: Index, delay: Duration) {
        if let Some(trunk) = self.change_trunk(index) {
            trunk.wired = Some(delay);
        }
    }

    /// The other gateway has sent something, which is now on its way.
    pub(crate) fn propagate(&mut self, index: Index, wire: Wire) {
        if let Some(delay) = self[index].trunk().and_then(|trunk| trunk.wired) {
            let delay = if matches!(wire, Wire::Mfc(_)) { delay.max(RECOGNITION) } else { delay };
            self.timers.start(self.now, delay, Timer::Wire(index, wire));
        }
    }

    /// Something from the far end reaches the gateway.
    pub(crate) fn arrive(&mut self, index: Index, wire: Wire) {
        let before = self[index].trunk().and_then(Trunk::far_state);
        match wire {
            Wire::Line(state) => self.detect_line_signal(index, state),
            Wire::Pulse(pulse) => self.detect_pulse(index, pulse),
            Wire::Digit { symbol, tones, .. } => self.receive_digit(index, symbol, tones),
            Wire::Operator(signal) => self.detect(index, signal.item(), Vec::new()),
            Wire::Bits(bits) => self.detect_bits(index, bits),
            Wire::Mfc(tone) => self.hear_tone(index, End::Gateway, tone),
            Wire::Loop(loops) => self.change_trunk(index).into_iter().for_each(|it| it.far_end_loops = loops),
        }
        // Only a party that was off-hook hangs up.
        let is_news = |moment: &Moment| *moment != before.unwrap_or(Moment::HungUp);
        if let Some(moment) = self[index].trunk().and_then(Trunk::far_state).filter(is_news) {
            self.note(index, moment);
        }
    }
}
