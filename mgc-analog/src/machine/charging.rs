//! What a caller's line gets from the answer on: answer supervision, and the meters of its calls.

use mgc_core::CallState;
use mgc_core::machine::{Adoption, CallKey, Core, MeterNotes};
use mgc_core::message::ItemName;
use mgc_core::package::{al, g};

use super::adoption::GROUP_TARIFF;
use super::state::{LineRef, Role, State};
use crate::ids::slot;
use crate::metering::{Meter, Meters, Running};
use crate::package::{amet, xal};

impl LineRef<'_> {
    pub(super) fn with_meters(&mut self, work: impl FnOnce(&mut Meters, &mut Core)) {
        if let Some(extras) = &mut self.line.extras {
            work(&mut extras.charges.meters, self.core);
        }
    }

    /// With the meter whose signal is in this slot.
    pub(super) fn with_meter_in(&mut self, slot: u8, work: impl FnOnce(&mut Running, &mut Core)) {
        self.with_meters(|meters, core| {
            if let Some(meter) = meters.in_slot(slot) {
                work(meter, core);
            }
        });
    }

    /// With the meter that has the gateway's count.
    pub(super) fn with_meter(&mut self, work: impl FnOnce(&mut Running, &mut Core)) {
        self.with_meter_in(slot::METER, work);
    }

    pub(super) fn drive_meter(&mut self) {
        self.with_meters(Meters::drive);
    }

    pub(super) fn meter_of(&self, call: CallKey) -> Option<&Running> {
        self.line.extras.as_ref()?.charges.meters.of(call)
    }

    /// Carries on with the signals of an adopted call, and starts none of those that are playing.
    pub(super) fn resume_charging(&mut self, adoption: &Adoption) {
        let (call, found) = (adoption.call, &adoption.found);
        if self.shared.config.answer_supervision {
            self.line.extras().charges.add_supervised(call);
            let signal = xal::signal::AnswerSupervision::new().build();
            // Unlike a pulse, it does no harm if it starts twice.
            match found.signals.as_ref().is_some_and(|signals| signals.contains(&signal.name)) {
                true => self.core.inherit_signal(self.port, slot::ANSWER, signal),
                false => self.supervise(2),
            }
        }
        if let Some(notes) = MeterNotes::read(&found.entry.notes) {
            let mut meter = Running::adopt(self.core, self.port, adoption, notes);
            meter.has_group_tariff = adoption.flags() & GROUP_TARIFF != 0;
            if let Some(tariff) = self.shared.config.tariff.as_ref().filter(|_| meter.has_group_tariff) {
                meter.resume(self.core, tariff);
            }
            self.line.extras().charges.meters.add(meter);
        }
    }

    /// Ends an adopted call whose pulses have been stopped by a hang-up, whatever the hook is now. Where another event
    /// may have stopped them, the call goes on and they start again.
    pub(super) fn end_if_hung_up(&mut self, Adoption { call, found }: &Adoption) {
        // The first is asked for without KeepActive only where no burst reports its end, and the other spares the pulses (6.5).
        let harmless = [g::event::SignalCompletion::NAME, amet::event::PeriodicReport::NAME];
        let is_hook = |name: &ItemName| name.item().eq_ignore_ascii_case(al::event::OnHook::NAME.item());
        let mut stopping = found.stopping_events.iter().flatten().filter(|name| !harmless.contains(name));
        if stopping.next().is_some_and(is_hook)
            && stopping.next().is_none()
            && matches!(self.line.state, State::Talking(leg) if leg.call == *call && !leg.is_held_by_far_end)
            && let Some(lasted) = self.meter_of(*call).and_then(Running::lasted_before_hang_up)
        {
            self.with_meter(|meter, _| meter.has_hung_up());
            self.hung_up(None);
            self.core.ended_unseen(*call, lasted);
        }
    }

    pub(super) fn start_charging(&mut self, call: CallKey) {
        let (default, supervises) =
            (self.shared.config.tariff.clone().map(Meter::Tariff), self.shared.config.answer_supervision);
        let early = self
            .line
            .extras
            .as_mut()
            .and_then(|extras| extras.charges.early.take_if(|early| early.0 == call));
        let (_, tariff, burst) = early.map_or((call, None, 0), |early| *early);
        let has_group_tariff = tariff.is_none();
        for change in [tariff.or(default), (burst > 0).then_some(Meter::Burst(burst))].iter().flatten() {
            self.change_metering(call, change);
        }
        if self.meter_of(call).is_some() {
            self.line.extras().charges.meters.open(self.core, self.port, call).has_group_tariff =
                has_group_tariff;
        }
        if supervises && self.line.extras().charges.add_supervised(call) {
            self.supervise(2);
        }
    }

    fn supervise(&mut self, tries_left: u8) {
        self.line.extras().charges.supervision_tries = tries_left;
        self.core.hold(self.port, slot::ANSWER, xal::signal::AnswerSupervision::new());
    }

    pub(super) fn supervise_again(&mut self) {
        let charges = &self.line.extras().charges;
        if let Some(left) = charges.supervision_tries.checked_sub(1).filter(|_| charges.is_supervised()) {
            self.supervise(left);
        }
    }

    pub(super) fn supervision_settled(&mut self) {
        self.line.extras().charges.supervision_tries = 0;
    }

    pub(super) fn read_count_again(&mut self, is_final: bool) -> bool {
        let meter = self.line.extras().charges.meters.in_slot(slot::METER);
        meter.is_some_and(|meter| meter.read_again(self.core, is_final))
    }

    pub(super) fn change_metering(&mut self, call: CallKey, change: &Meter) {
        let legs = [self.line.leg(), self.line.second_call()];
        let Some(leg) = legs.into_iter().flatten().find(|leg| leg.call == call && leg.is_placed()) else {
            return;
        };
        if self.core.is_free_of_charge(call) || self.core.call_state(call) == CallState::Released {
            return;
        }
        let charges = &mut self.line.extras().charges;
        if leg.role != Role::AnsweredCaller {
            let (_, tariff, burst) = &mut **charges.early.get_or_insert_with(|| Box::new((call, None, 0)));
            return match change {
                Meter::Burst(count) => *burst = burst.saturating_add(*count),
                _ => *tariff = Some(change.clone()),
            };
        }
        charges.meters.open(self.core, self.port, call).change(self.core, change);
    }

    /// The call has ended, or has left the line.
    pub(super) fn stop_charging(&mut self, call: CallKey) {
        let Some(charges) = self.line.extras.as_mut().map(|extras| &mut extras.charges) else { return };
        charges.early.take_if(|early| early.0 == call);
        charges.supervised = charges.supervised.map(|other| other.filter(|other| *other != call));
        if !charges.is_supervised() {
            self.core.stop_signal(self.port, slot::ANSWER);
        }
        charges.meters.close(self.core, call, self.line.events.is_some_and(|events| !events.outlasts_hook));
    }

    /// The line has gone out of service, and its count with it.
    pub(super) fn abandon_meters(&mut self) {
        self.with_meters(Meters::abandon);
    }
}
