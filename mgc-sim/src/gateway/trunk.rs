//! A CAS circuit: the line signals in both directions, and the exchange at its far end (H.248.25).

use std::collections::VecDeque;
use std::time::Duration;

use super::dialling::MAX_DIGITS;
use super::{Gateway, Index, Kind, Slot};
use crate::config::{Behaviour, Start, Tones, TrunkKind};
use crate::packages::bcas;
use crate::perception::Perception;

/// From a seizure to the end of its wink.
const WINK: Duration = Duration::from_millis(200);
/// From a seizure to the end of the delay-dial signal.
const DELAY_DIAL: Duration = Duration::from_millis(500);
/// From the exchange's seizure of an immediate-start trunk to the start of its first digit.
const IMMEDIATE: Duration = Duration::from_millis(150);
/// How long the gateway waits for a wink before it reports `LTO`.
const WINK_TIMEOUT: Duration = Duration::from_secs(5);
/// From the gateway's idle to the exchange's.
const CLEAR: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum LineSignal {
    #[default]
    Idle,
    Seize,
    SeizeAck,
    Answer,
}

pub(crate) struct Trunk {
    pub(crate) kind: TrunkKind,
    /// `bcas/nels`
    pub(crate) near: LineSignal,
    /// `bcas/fels`
    pub(crate) far: LineSignal,
    /// The gateway's seizure stands: it has neither cleared nor yielded to glare.
    pub(crate) seized: bool,
    pub(crate) received: String,
    behaviour: Behaviour,
    /// The exchange has seized, and holds its digits back.
    pub(super) awaits_wink: bool,
    pub(super) unsent: VecDeque<u8>,
}

impl Trunk {
    pub(crate) fn new(kind: TrunkKind) -> Self {
        Self {
            kind,
            near: LineSignal::Idle,
            far: LineSignal::Idle,
            seized: false,
            received: String::new(),
            behaviour: Behaviour::default(),
            awaits_wink: false,
            unsent: VecDeque::new(),
        }
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.near == LineSignal::Idle && self.far == LineSignal::Idle
    }

    pub(crate) fn is_far_off_hook(&self) -> bool {
        matches!(self.far, LineSignal::Seize | LineSignal::Answer)
    }

    pub(super) fn is_calling(&self) -> bool {
        self.far == LineSignal::Seize
    }

    fn owes_wink(&self) -> bool {
        self.seized && self.far == LineSignal::Idle && self.kind.start != Start::Immediate
    }
}

/// The gateway's end.
impl Gateway {
    /// For a change that phones, exchanges or waiters may notice.
    fn change_trunk(&mut self, index: Index) -> Option<&mut Trunk> {
        self.touch(index);
        if let Kind::Trunk(trunk) = &mut self[index].kind { Some(trunk) } else { None }
    }

    pub(crate) fn send_line_signal(&mut self, index: Index, signal: LineSignal) {
        let Some(trunk) = self.change_trunk(index) else { return };
        // Glare: this gateway does not control, and leaves its own seizure undone (6.5.1).
        if signal == LineSignal::Seize && (trunk.is_calling() || trunk.seized) {
            return;
        }
        let changed = std::mem::replace(&mut trunk.near, signal) != signal;
        match signal {
            LineSignal::Seize => {
                trunk.seized = true;
                trunk.received.clear();
                self.perceive(index, Perception::Seized);
                self.await_wink(index);
            }
            LineSignal::SeizeAck => {
                if std::mem::take(&mut trunk.awaits_wink) {
                    self.start_timer(index, Slot::Dial, WINK, Self::dial_next);
                }
                self.perceive(index, Perception::Wink);
            }
            LineSignal::Answer if changed => self.perceive(index, Perception::Answered),
            LineSignal::Answer => {}
            LineSignal::Idle => {
                trunk.seized = false;
                // After its wink the exchange was on-hook all along, so there is nothing to detect.
                if trunk.far == LineSignal::SeizeAck {
                    trunk.far = LineSignal::Idle;
                }
                if trunk.is_far_off_hook() && trunk.behaviour.clears {
                    self.start_timer(index, Slot::Clear, CLEAR, Self::far_hang_up);
                }
                self.stop_timers(index, |slot| matches!(slot, Slot::Wink | Slot::Answer));
                if changed {
                    self.perceive(index, Perception::Idle);
                }
            }
        }
    }

    fn await_wink(&mut self, index: Index) {
        let Some(trunk) = self[index].trunk().filter(|trunk| trunk.kind.start != Start::Immediate) else {
            return;
        };
        if trunk.behaviour.winks && trunk.owes_wink() {
            let wait = if trunk.kind.start == Start::Wink { WINK } else { DELAY_DIAL };
            self.start_timer(index, Slot::Wink, wait, Self::far_wink);
        } else {
            self.start_timer(index, Slot::Wink, WINK_TIMEOUT, |gateway, index| {
                bcas::fail(gateway, index, "LTO")
            });
        }
    }

    /// On an immediate-start trunk the gateway itself answers a request for `bcas/sza` (6.2.2).
    pub(crate) fn start_immediately(&mut self, index: Index) {
        let Some(trunk) = self.change_trunk(index) else { return };
        if trunk.kind.start == Start::Immediate && !trunk.is_far_off_hook() {
            if trunk.seized {
                trunk.far = LineSignal::SeizeAck;
            }
            self.detect_state(index, bcas::SEIZE_ACK, Vec::new());
        }
    }

    /// The gateway has sent a digit, the `last` of its signal or not. The exchange misses it before its
    /// wink, and in a coding that it has no receiver for.
    pub(crate) fn outpulse(&mut self, index: Index, symbol: char, tones: Tones, last: bool) {
        let Some(trunk) = self.change_trunk(index) else { return };
        let in_speech = tones == Tones::Dtmf && [trunk.near, trunk.far].contains(&LineSignal::Answer);
        let listens = !trunk.is_idle() && !trunk.owes_wink() && (tones == trunk.kind.tones || in_speech);
        if !listens || trunk.received.len() >= MAX_DIGITS {
            return;
        }
        trunk.received.push(symbol);
        match trunk.behaviour.answers_after.filter(|_| last) {
            Some(wait) => self.start_timer(index, Slot::Answer, wait, Self::far_answer),
            None => self.stop_timers(index, |slot| slot == Slot::Answer),
        }
        self.perceive(index, Perception::Digit(symbol));
    }
}

/// The exchange's end.
impl Gateway {
    pub(crate) fn set_behaviour(&mut self, index: Index, behaviour: Behaviour) {
        if let Some(trunk) = self.change_trunk(index) {
            trunk.behaviour = behaviour;
        }
    }

    pub(crate) fn far_call(&mut self, index: Index, digits: &str) {
        let Some(trunk) = self.change_trunk(index) else { return };
        let immediate = trunk.kind.start == Start::Immediate;
        let has_accepted_seizure =
            trunk.seized && (!trunk.received.is_empty() || (trunk.far == LineSignal::SeizeAck && !immediate));
        if trunk.is_far_off_hook() || has_accepted_seizure {
            return;
        }
        (trunk.far, trunk.seized, trunk.awaits_wink) = (LineSignal::Seize, false, !immediate);
        trunk.received.clear();
        self.stop_timers(index, |slot| matches!(slot, Slot::Wink | Slot::Answer));
        self.stop_dialling(index);
        self.queue_digits(index, digits);
        if immediate {
            self.start_timer(index, Slot::Dial, IMMEDIATE, Self::dial_next);
        }
        self.detect(index, bcas::SEIZE, Vec::new());
    }

    pub(crate) fn far_wink(&mut self, index: Index) {
        let Some(trunk) = self.change_trunk(index).filter(|trunk| trunk.owes_wink()) else { return };
        trunk.far = LineSignal::SeizeAck;
        self.stop_timers(index, |slot| slot == Slot::Wink);
        self.detect(index, bcas::SEIZE_ACK, Vec::new());
    }

    pub(crate) fn far_answer(&mut self, index: Index) {
        let Some(trunk) = self.change_trunk(index).filter(|it| it.seized && !it.is_far_off_hook()) else {
            return;
        };
        trunk.far = LineSignal::Answer;
        self.stop_timers(index, |slot| matches!(slot, Slot::Wink | Slot::Answer));
        self.detect(index, bcas::ANSWER, Vec::new());
    }

    pub(crate) fn far_hang_up(&mut self, index: Index) {
        self.stop_timers(index, |slot| matches!(slot, Slot::Answer | Slot::Clear | Slot::Event(bcas::IDLE)));
        self.stop_dialling(index);
        let Some(trunk) = self.change_trunk(index).filter(|trunk| trunk.is_far_off_hook()) else { return };
        (trunk.far, trunk.awaits_wink) = (LineSignal::Idle, false);
        self.detect(index, bcas::IDLE, Vec::new());
    }
}
