//! What a caller's line gets from the answer on: answer supervision, and the one meter that a line has.

use mgc_core::CallState;
use mgc_core::machine::{Adoption, CallKey, Core, MeterNotes};

use super::adoption::{GROUP_TARIFF, METER_PAUSED};
use super::state::{LineRef, Role};
use crate::ids::slot;
use crate::metering::{Meter, Running};
use crate::package::xal;

impl LineRef<'_> {
    pub(super) fn with_meter(&mut self, work: impl FnOnce(&mut Running, &mut Core)) {
        if let Some(meter) = self.line.extras.as_mut().and_then(|extras| extras.charges.meters.front_mut()) {
            work(meter, self.core);
        }
    }

    pub(super) fn drive_meter(&mut self) {
        self.with_meter(Running::drive);
    }

    pub(super) fn is_metering(&self) -> bool {
        self.line
            .extras
            .as_ref()
            .is_some_and(|extras| extras.charges.meters.iter().any(|meter| !meter.is_closing))
    }

    pub(super) fn meter_of(&self, call: CallKey) -> Option<&Running> {
        self.line.extras.as_ref()?.charges.meters.iter().find(|meter| meter.call == call)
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
            let mut meter =
                Running::adopt(self.core, self.port, adoption, notes, adoption.flags() & METER_PAUSED != 0);
            meter.has_group_tariff = adoption.flags() & GROUP_TARIFF != 0;
            if let Some(tariff) = self.shared.config.tariff.as_ref().filter(|_| meter.has_group_tariff) {
                meter.resume(self.core, tariff);
            }
            self.line.extras().charges.meters.push_back(meter);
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
        let meters = self.line.extras.iter_mut().flat_map(|extras| &mut extras.charges.meters);
        meters.filter(|meter| meter.call == call).for_each(|meter| meter.has_group_tariff = has_group_tariff);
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
        self.line
            .extras()
            .charges
            .meters
            .front_mut()
            .is_some_and(|meter| meter.read_again(self.core, is_final))
    }

    pub(super) fn change_metering(&mut self, call: CallKey, change: &Meter) {
        let legs = [self.line.leg(), self.line.second_call()];
        let Some(leg) = legs.into_iter().flatten().find(|leg| leg.call == call && leg.is_placed()) else {
            return;
        };
        if self.core.is_free_of_charge(call) || self.core.call_state(call) == CallState::Released {
            return;
        }
        let is_metering = self.is_metering();
        let charges = &mut self.line.extras().charges;
        if leg.role != Role::AnsweredCaller {
            let (_, tariff, burst) = &mut **charges.early.get_or_insert_with(|| Box::new((call, None, 0)));
            return match change {
                Meter::Burst(count) => *burst = burst.saturating_add(*count),
                _ => *tariff = Some(change.clone()),
            };
        }
        if !is_metering {
            charges.meters.push_back(Running::new(self.core, self.port, call));
        }
        match charges.meters.iter_mut().find(|meter| meter.call == call) {
            Some(meter) => meter.change(self.core, change),
            None => tracing::warn!("the line's other call has its meter, so this one is not metered"),
        }
    }

    pub(super) fn stop_charging(&mut self, call: CallKey) {
        let Some(charges) = self.line.extras.as_mut().map(|extras| &mut extras.charges) else { return };
        charges.early.take_if(|early| early.0 == call);
        charges.supervised = charges.supervised.map(|other| other.filter(|other| *other != call));
        if !charges.is_supervised() {
            self.core.stop_signal(self.port, slot::ANSWER);
        }
        let Some(place) = charges.meters.iter().position(|meter| meter.call == call && !meter.is_closing)
        else {
            return;
        };
        charges.meters[place].close(self.core, place == 0);
        // It never had the line, so it has sent nothing.
        if let Some(meter) = (place > 0).then(|| charges.meters.remove(place)).flatten() {
            meter.finish(self.core, None);
        }
    }

    pub(super) fn finish_meter(&mut self, count: Option<u64>) {
        if let Some(meter) = self.line.extras().charges.meters.pop_front() {
            meter.finish(self.core, count);
            self.core.pin(self.port, false);
        }
    }

    /// The line has gone out of service, and its count with it.
    pub(super) fn abandon_meters(&mut self) {
        for mut meter in std::mem::take(&mut self.line.extras().charges.meters) {
            if !meter.is_closing {
                meter.close(self.core, false);
            }
            meter.finish(self.core, None);
        }
    }
}
