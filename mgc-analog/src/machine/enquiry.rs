//! A line with two calls: changing between them, talking in both, and handing them over to each other.

use mgc_core::machine::CallKey;
use mgc_core::message::Timestamp;
use mgc_core::{CallEvent, CallState, Cause, Supervision};

use super::state::{Leg, LineRef, Pairing, State};
use crate::{Flash, OnHold};

impl LineRef<'_> {
    fn tell_hold(&mut self, call: CallKey, is_on_hold: bool) {
        self.core.report(call, CallEvent::Special(OnHold(is_on_hold).into()));
    }

    pub(super) fn flashed(&mut self, detected: Option<Timestamp>) {
        let (talk, flash, pairing) = (self.line.leg(), self.shared.config.flash, self.line.pairing());
        let is_answered = talk.is_some_and(|leg| self.core.call_state(leg.call) == CallState::Answered);
        match (talk, self.line.second_call()) {
            _ if !self.line.is_off_hook() => {}
            (Some(leg), _) if leg.is_held_by_far_end => self.tell(leg, Supervision::Recall),
            // A second call that has not been answered is given up for the first, and so is the third party.
            (Some(leg), Some(_)) if !is_answered || pairing == Pairing::ThreeWay => {
                self.stop_charging(leg.call);
                self.core.hung_up(leg.call, Cause::NORMAL_CLEARING, detected);
                self.line.state = State::LockedOut;
                self.change_over(detected);
            }
            (Some(_), Some(_))
                if flash == Flash::ThreeWay && pairing == Pairing::Enquiry && self.core.mix(self.port) =>
            {
                self.pair_as(Pairing::ThreeWay)
            }
            (_, Some(_)) => self.change_over(detected),
            (Some(_), None) if matches!(flash, Flash::Hold | Flash::ThreeWay) && is_answered => {
                self.change_over(detected)
            }
            (Some(leg), None) if flash != Flash::Ignore => self.tell(leg, Supervision::Recall),
            _ => {}
        }
    }

    /// Its second call is on hold unless all three talk.
    pub(super) fn pair_as(&mut self, pairing: Pairing) {
        let (extras, is_on_hold) = (self.line.extras(), pairing != Pairing::ThreeWay);
        extras.pairing = pairing;
        if let Some(leg) = extras.second_call.as_mut().filter(|leg| leg.is_on_hold != is_on_hold) {
            leg.is_on_hold = is_on_hold;
            let call = leg.call;
            self.tell_hold(call, is_on_hold);
        }
    }

    /// Puts the line's call on hold, if it has one, and goes to its other call or else to dial tone.
    pub(super) fn change_over(&mut self, detected: Option<Timestamp>) {
        let (from, to) = (self.line.leg(), self.take_second_call());
        self.line.extras().second_call = from.map(|leg| Leg { is_on_hold: true, ..leg });
        from.into_iter().for_each(|leg| self.tell_hold(leg.call, true));
        self.core.swap(self.port);
        match to {
            Some(leg) => self.take_up(leg, detected),
            None => {
                self.line.extras().pairing = Pairing::Enquiry;
                self.give_dial_tone(detected)
            }
        }
    }

    /// The line has hung up in this call. True if that and its other one go on without it.
    pub(super) fn transfer(&mut self, leg: Leg) -> bool {
        let can_transfer = self.shared.config.transfers
            && self.line.pairing() != Pairing::Waiting
            && self.core.call_state(leg.call) >= CallState::Alerting;
        let Some(other) = self.line.second_call().filter(|_| can_transfer && self.core.transfer(self.port))
        else {
            return false;
        };
        self.take_second_call();
        [leg, other].into_iter().for_each(|leg| self.stop_charging(leg.call));
        true
    }
}
