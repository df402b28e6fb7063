//! What the events that were read from a call have said, for a bridge that is made after them.

use crate::model::{CallEvent, CallState, Charging, Supervision};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct History {
    charging: Option<Charging>,
    is_held: bool,
    /// Whether the last word on tones was alerting, or progress.
    is_alerting: Option<bool>,
    is_cut_through: bool,
    is_answered: bool,
}

impl History {
    /// That of a call which was adopted in this state.
    pub(super) fn adopted(state: CallState, charging: Option<Charging>) -> Self {
        let (is_cut_through, is_answered) = (state == CallState::CutThrough, state == CallState::Answered);
        Self { charging, is_cut_through, is_answered, ..Self::default() }
    }

    pub(super) fn note(&mut self, event: &CallEvent) {
        match event {
            CallEvent::Accepted(charging) => self.charging = Some(*charging),
            CallEvent::Supervision(Supervision::Hold) => self.is_held = true,
            CallEvent::Alerting | CallEvent::Progress => {
                self.is_alerting = Some(*event == CallEvent::Alerting)
            }
            CallEvent::CutThrough => self.is_cut_through = true,
            CallEvent::Answered => self.is_answered = true,
            _ => {}
        }
    }

    /// The fewest events that say the same.
    pub(super) fn events(self) -> impl Iterator<Item = CallEvent> {
        let tone = |is_alerting| if is_alerting { CallEvent::Alerting } else { CallEvent::Progress };
        let events = [
            self.charging.map(CallEvent::Accepted),
            self.is_held.then_some(CallEvent::Supervision(Supervision::Hold)),
            self.is_alerting.map(tone),
            self.is_cut_through.then_some(CallEvent::CutThrough),
            self.is_answered.then_some(CallEvent::Answered),
        ];
        events.into_iter().flatten()
    }
}
