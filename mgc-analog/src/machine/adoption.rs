//! What a line keeps in its block, and how it carries on from that.
//!
//! A call's notes are one octet of flags, and then those of its meter if it has one.

use mgc_core::CallState;
use mgc_core::machine::Adoption;

use super::state::{Leg, LineRef, Pairing, Role, State};

const HELD_BY_FAR_END: u8 = 1;
/// The line is on-hook, and is being rung for it.
const CALLING_BACK: u8 = 2;
/// Its meter follows the group's tariff.
pub(super) const GROUP_TARIFF: u8 = 4;
/// On a line's second call, the line has put that on hold to place the other. On both, it talks in both.
const PAIRED: u8 = 128;

impl LineRef<'_> {
    pub(super) fn take_notes(&mut self) {
        let carried = self.line.leg();
        for leg in [carried, self.line.second_call()].into_iter().flatten() {
            if self.core.call_state(leg.call) < CallState::CutThrough {
                continue;
            }
            let is_calling_back = leg.is_on_hold && carried == Some(leg);
            let is_paired = match self.line.pairing() {
                Pairing::Waiting => false,
                Pairing::Enquiry | Pairing::Apart => carried != Some(leg),
                Pairing::ThreeWay => true,
            };
            let flags = (u8::from(is_paired) * PAIRED)
                | (u8::from(leg.is_held_by_far_end) * HELD_BY_FAR_END)
                | (u8::from(is_calling_back) * CALLING_BACK);
            let notes: &[u8] = match self.meter_of(leg.call) {
                Some(meter) => {
                    &meter.notes().after(flags | (u8::from(meter.has_group_tariff) * GROUP_TARIFF))
                }
                None => &[flags][..usize::from(flags != 0)],
            };
            self.core.set_notes(leg.call, leg.is_held_by_far_end || leg.is_on_hold, notes);
        }
    }

    pub(super) fn adopt(&mut self, adoptions: &[Adoption]) {
        let role = |it: &Adoption| match (it.is_incoming(), it.found.entry.state) {
            (false, _) => Role::Called,
            (true, CallState::Answered) => Role::AnsweredCaller,
            (true, _) => Role::Caller,
        };
        let leg = |it: &Adoption| Leg {
            is_held_by_far_end: it.flags() & HELD_BY_FAR_END != 0,
            is_on_hold: it.found.entry.on_hold_in.is_some() || it.flags() & CALLING_BACK != 0,
            ..Leg::new(it.call, role(it))
        };
        let find =
            |is_second| adoptions.iter().find(|it| it.found.entry.on_hold_in.is_some() == is_second).map(leg);
        let is_on_hook = adoptions.iter().any(|it| it.found.is_on_hook == Some(true));
        self.line.extras().second_call = find(true);
        match adoptions.iter().filter(|it| it.flags() & PAIRED != 0).count() {
            0 => {}
            1 => self.pair_as(Pairing::Enquiry),
            _ => self.pair_as(Pairing::ThreeWay),
        }
        // Any tone or ringing ends here, and what must go on is listed again.
        self.core.silence(self.port);
        self.core.rewrite_control(self.port);
        adoptions
            .iter()
            .filter(|it| role(it) == Role::AnsweredCaller)
            .for_each(|it| self.resume_charging(it));
        match find(false) {
            Some(leg) if leg.is_on_hold => self.ring(self.to_be_alerted(leg)),
            Some(leg) if leg.is_held_by_far_end && is_on_hook => {
                self.enter(State::Suspended(leg), None, None)
            }
            Some(leg) => self.enter(State::Talking(leg), None, None),
            None if is_on_hook => self.rest(),
            None => self.change_over(None),
        }
        adoptions.iter().for_each(|it| self.end_if_hung_up(it));
    }
}
