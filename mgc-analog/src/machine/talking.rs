//! A line's calls once they exist: the hook, the flash, and what the application asks.

use std::time::Duration;

use mgc_core::machine::{CallKey, Request, Step, Time, tone_for};
use mgc_core::message::Timestamp;
use mgc_core::package::{al, cg};
use mgc_core::{CallEvent, CallState, Cause, Supervision};

use super::dialling::DISCONNECT;
use super::state::{Leg, LineRef, Role, State};
use crate::ids::slot;
use crate::package::xal;
use crate::{Flash, OnHold};

/// The tone by which an operator calls a line that is off-hook, in hundredths of a second.
const RING_BACK_TONE: u16 = 200;
/// How long the report of a line that is off-hook when it is set up may take.
const SETTLING: Duration = Duration::from_millis(500);

impl LineRef<'_> {
    fn tell(&mut self, leg: Leg, signal: Supervision) {
        self.core.report(leg.call, CallEvent::Supervision(signal));
    }

    pub(super) fn picked_up(&mut self, detected: Option<Timestamp>, was_so: bool, is_outside: bool) {
        match self.line.state {
            State::Idle => self.originate(detected),
            // It was up before it was rung, as after a restart, so nobody has answered.
            State::Ringing(leg)
                if was_so && (self.was_not_rung(leg, is_outside) || self.may_have_been_up(leg)) =>
            {
                self.fail(leg.call, Cause::USER_BUSY);
                self.originate(detected);
            }
            // That includes a handset lifted just before the ringing could start.
            State::Ringing(leg) => self.take_up(leg, detected),
            State::Suspended(leg) => {
                self.enter(State::Talking(leg), None, None);
                self.tell(leg, Supervision::Resume);
            }
            _ => {}
        }
    }

    /// Whether a report is from before the ringing, whatever the gateway means by `init`.
    fn was_not_rung(&self, leg: Leg, is_outside: bool) -> bool {
        is_outside && self.rings_from_idle()
            || leg.role == Role::CalledWhileIdle && self.core.has_unsent_signal(self.port)
    }

    /// Whether `init=on` in the answer to this ringing is to be believed.
    fn may_have_been_up(&self, leg: Leg) -> bool {
        // A line that had been listened to for a while would have been reported before.
        let was_unknown =
            |ends: Time| ends < self.shared.set_up_at + SETTLING + self.shared.config.ring_timeout;
        leg.role == Role::CalledWhileIdle
            && self.core.events_precede_signals(self.port)
            && (self.shared.means_init || leg.alerting.is_some_and(|(_, ends)| was_unknown(ends.0)))
    }

    /// Answers a call, or comes back to it.
    fn take_up(&mut self, leg: Leg, detected: Option<Timestamp>) {
        let role = if leg.is_placed() { leg.role } else { Role::Called };
        self.enter(State::Talking(Leg { is_on_hold: false, role, alerting: None, ..leg }), None, None);
        if leg.is_on_hold {
            self.core.report(leg.call, CallEvent::Special(OnHold(false).into()));
        } else {
            self.core.answered(leg.call, detected);
        }
    }

    pub(super) fn hung_up(&mut self, detected: Option<Timestamp>) {
        match self.line.state {
            _ if !self.line.is_off_hook() => return,
            State::Talking(leg) if leg.is_held_by_far_end => {
                self.enter(State::Suspended(leg), None, None);
                return self.tell(leg, Supervision::Suspend);
            }
            State::Talking(leg) => {
                self.stop_charging(leg.call);
                self.core.hung_up(leg.call, Cause::NORMAL_CLEARING, detected);
            }
            _ => {}
        }
        self.rest();
    }

    /// The line is on-hook and has lost its call. It rings for the other, if it has one.
    pub(super) fn rest(&mut self) {
        let Some(leg) = self.take_second_call() else { return self.enter(State::Idle, None, None) };
        self.core.swap(self.port);
        let fresh = self.to_be_alerted(leg).alerting;
        // A call that has been waiting keeps its deadline.
        self.ring(Leg {
            alerting: fresh.map(|(alerting, ends)| (alerting, leg.alerting.map_or(ends, |it| it.1))),
            ..leg
        });
    }

    pub(super) fn flashed(&mut self, detected: Option<Timestamp>) {
        let is_answered = |leg: Leg| self.core.call_state(leg.call) == CallState::Answered;
        let (talk, flash) = (self.line.leg(), self.shared.config.flash);
        match (talk, self.line.second_call()) {
            _ if !self.line.is_off_hook() => {}
            (Some(leg), _) if leg.is_held_by_far_end => self.tell(leg, Supervision::Recall),
            // A second call that has not been answered is given up for the first.
            (Some(leg), Some(_)) if !is_answered(leg) => {
                self.stop_charging(leg.call);
                self.core.hung_up(leg.call, Cause::NORMAL_CLEARING, detected);
                self.line.state = State::LockedOut;
                self.change_over(detected);
            }
            (_, Some(_)) => self.change_over(detected),
            (Some(leg), None) if flash == Flash::Hold && is_answered(leg) => self.change_over(detected),
            (Some(leg), None) if flash != Flash::Ignore => self.tell(leg, Supervision::Recall),
            _ => {}
        }
    }

    /// Puts the line's call on hold, if it has one, and goes to its other call or else to dial tone.
    pub(super) fn change_over(&mut self, detected: Option<Timestamp>) {
        let (from, to) = (self.line.leg(), self.take_second_call());
        self.line.extras().second_call = from.map(|leg| Leg { is_on_hold: true, ..leg });
        from.into_iter().for_each(|leg| self.core.report(leg.call, CallEvent::Special(OnHold(true).into())));
        self.core.swap(self.port);
        match to {
            Some(leg) => self.take_up(leg, detected),
            None => self.give_dial_tone(detected),
        }
    }

    /// A call has ended, and the line itself did not end it.
    pub(super) fn lose_call(&mut self, call: CallKey, cause: Cause) {
        self.stop_charging(call);
        if self.line.second_call().is_some_and(|leg| leg.call == call) {
            self.take_second_call();
        }
        let Some(leg) = self.line.leg().filter(|leg| leg.call == call) else { return };
        let has_talked = !leg.is_placed() || leg.role == Role::AnsweredCaller;
        if has_talked
            && self.shared.config.network_disconnect
            && self.line.is_off_hook()
            && self.line.second_call().is_none()
        {
            self.core.step(self.port, Step::play(xal::signal::NetworkDisconnect::new()).lasting(DISCONNECT));
        }
        match (self.line.second_call(), self.shared.config.redial_after) {
            _ if !self.line.is_off_hook() => self.rest(),
            (Some(other), _) if other.is_on_hold && has_talked => {
                self.line.state = State::LockedOut;
                self.change_over(None);
            }
            (None, Some(wait)) if has_talked => {
                self.enter(State::Clearing { redials: true }, Some(tone_for(cause)), Some(wait))
            }
            _ => self.turn_down(cause),
        }
    }

    pub(super) fn request(&mut self, call: CallKey, request: Request) {
        if let Request::Special(special) = &request {
            return special.get().into_iter().for_each(|change| self.change_metering(call, change));
        }
        let Some(leg) = self.line.leg().filter(|leg| leg.call == call) else { return };
        if matches!(request, Request::Alert | Request::CutThrough | Request::Answer) {
            self.end_number();
        }
        match (request, &mut self.line.state) {
            (Request::Supervision(Supervision::RingBack), State::Suspended(_)) => {
                self.core.hold(self.port, slot::TONE, al::signal::Ring::new());
            }
            (Request::Answer, State::Talking(answered) | State::Suspended(answered)) => {
                answered.role = Role::AnsweredCaller;
                self.core.stop_signal(self.port, slot::TONE);
                self.start_charging(leg.call);
            }
            (_, State::Ringing(_) | State::Suspended(_)) => {}
            (Request::Alert, _) => self.core.hold(self.port, slot::TONE, cg::signal::Ringback::new()),
            (Request::Progress | Request::CutThrough, _) => self.core.stop_signal(self.port, slot::TONE),
            (Request::Supervision(Supervision::Hold), State::Talking(held)) => held.is_held_by_far_end = true,
            (Request::Supervision(Supervision::RingBack), _) => {
                let mut tone = cg::signal::Warning::new().build();
                tone.duration = Some(RING_BACK_TONE);
                self.core.hold(self.port, slot::TONE, tone);
            }
            _ => {}
        }
    }
}
