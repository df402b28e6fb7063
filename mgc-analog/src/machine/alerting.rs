//! Telling a line of a call: ringing or the call waiting tone, with as much as the gateway can do.

use std::time::Duration;

use mgc_core::machine::{CallKey, Form};
use mgc_core::message::{ErrorCode, Signal};
use mgc_core::package::{Octets, al, cg};
use mgc_core::{CallEvent, CallState, Cause};

use super::state::{Alerting, Deadline, Leg, LineRef, Role, State, WAITING_TIMER};
use crate::RingPattern;
use crate::display::{Caller, LocalTime, Message};
use crate::ids::slot;
use crate::package::{alert, andisp};

/// From one call waiting tone to the next.
const REMINDER: Duration = Duration::from_secs(10);
/// `cg/cw` would go on until it is stopped. In hundredths of a second.
const WAITING_TONE: u16 = 30;

impl LineRef<'_> {
    pub(super) fn offer_to_line(&mut self, call: CallKey) {
        let leg = self.to_be_alerted(Leg::new(call, Role::Called));
        let can_wait =
            |talk: Leg| !talk.is_held_by_far_end && self.core.call_state(talk.call) == CallState::Answered;
        match self.line.state {
            State::Idle => {
                self.core.attach(call, self.port);
                self.core.settled(self.port);
                self.ring(Leg { role: Role::CalledWhileIdle, ..leg });
            }
            State::Talking(talk)
                if self.shared.config.call_waiting && self.line.second_call().is_none() && can_wait(talk) =>
            {
                self.core.attach_second(call, self.port);
                self.sound_waiting(leg);
            }
            _ => self.core.fail(call, Cause::USER_BUSY),
        }
    }

    /// The leg with the alerting that it needs, from now for the whole ring timeout.
    pub(super) fn to_be_alerted(&self, leg: Leg) -> Leg {
        let config = &self.shared.config;
        let alerting = if config.caller_id.is_some() && !leg.is_placed() {
            Alerting::WithData
        } else if self.core.address(leg.call).detail::<RingPattern>().is_some() {
            Alerting::WithPattern
        } else {
            Alerting::Plain
        };
        Leg { alerting: Some((alerting, Deadline(self.core.now() + config.ring_timeout))), ..leg }
    }

    fn alerting_signal(&self, call: CallKey, alerting: Alerting, is_waiting: bool) -> Signal {
        if alerting == Alerting::Plain && !is_waiting {
            return al::signal::Ring::new().build();
        }
        let (config, address) = (&self.shared.config, self.core.address(call));
        let pattern = address
            .detail()
            .filter(|_| alerting != Alerting::WithDataAlone)
            .map_or(alert::Pattern::clamped(1), |RingPattern(pattern)| *pattern);
        match (alerting, config.caller_id) {
            (Alerting::WithData | Alerting::WithDataAlone, Some(format)) => {
                let now = self.core.wall_clock();
                let caller = Caller::of(&address, LocalTime::at(now, config.utc_offset.0(now)));
                let block = Octets(Message::Call(caller).to_block(format).as_bytes().into());
                andisp::signal::DisplayWithAlerting::new().block(block).pattern(pattern).build()
            }
            (Alerting::Plain, _) => {
                let mut tone = cg::signal::CallWaiting::new().build();
                tone.duration = Some(WAITING_TONE);
                tone
            }
            _ if is_waiting => alert::signal::CallWaiting::new().pattern(pattern).build(),
            _ => alert::signal::Ring::new().pattern(pattern).build(),
        }
    }

    /// The leg's alerting, and the time that is left for it.
    fn alerting_of(&self, leg: Leg) -> (Alerting, Duration) {
        leg.alerting.map_or((Alerting::Plain, Duration::ZERO), |(alerting, ends)| {
            (alerting, { ends.0 } - self.core.now())
        })
    }

    pub(super) fn ring(&mut self, leg: Leg) {
        let (alerting, left) = self.alerting_of(leg);
        let mut signal = self.alerting_signal(leg.call, alerting, false);
        signal.duration = u16::try_from(left.as_millis() / 10).ok().map(|duration| duration.max(1));
        self.enter(State::Ringing(leg), Some(signal), Some(left));
    }

    fn sound_waiting(&mut self, leg: Leg) {
        let (alerting, left) = self.alerting_of(leg);
        self.line.extras().second_call = Some(leg);
        self.core.hold(self.port, slot::WAITING, self.alerting_signal(leg.call, alerting, true));
        self.core.set_timer(self.port, WAITING_TIMER, Some(left.min(REMINDER)));
    }

    /// Gives the tone again, without the data, which would break the speech.
    pub(super) fn remind(&mut self) {
        let Some(leg @ Leg { alerting: Some((alerting, ends)), .. }) = self.line.second_call() else {
            return;
        };
        if self.core.now() >= { ends.0 } {
            return self.fail(leg.call, Cause::NO_ANSWER);
        }
        self.sound_waiting(Leg { alerting: Some((alerting.min(Alerting::WithPattern), ends)), ..leg });
    }

    pub(super) fn take_second_call(&mut self) -> Option<Leg> {
        let leg = self.line.extras.as_mut()?.second_call.take()?;
        self.core.stop_signal(self.port, slot::WAITING);
        self.core.set_timer(self.port, WAITING_TIMER, None);
        Some(leg)
    }

    fn alerted_in(&self, slot: u8) -> Option<Leg> {
        let ringing = if let State::Ringing(leg) = self.line.state { Some(leg) } else { None };
        if slot == slot::WAITING { self.line.second_call() } else { ringing }
            .filter(|leg| leg.alerting.is_some())
    }

    pub(super) fn alerting_started(&mut self, slot: u8) {
        if let Some(leg) =
            self.alerted_in(slot).filter(|leg| self.core.call_state(leg.call) == CallState::SettingUp)
        {
            self.core.report(leg.call, CallEvent::Alerting);
        }
    }

    pub(super) fn alerting_refused(&mut self, slot: u8, code: ErrorCode) {
        let Some(leg @ Leg { alerting: Some((alerting, ends)), .. }) = self.alerted_in(slot) else { return };
        let has_pattern = self.core.address(leg.call).detail::<RingPattern>().is_some_and(|it| it.get() > 1);
        let plainer = match alerting {
            Alerting::WithData if has_pattern && self.core.takes(self.port, Form::CallerId) => {
                Alerting::WithDataAlone
            }
            Alerting::WithData | Alerting::WithDataAlone => Alerting::WithPattern,
            Alerting::WithPattern => Alerting::Plain,
            // The call can still be taken with a flash.
            Alerting::Plain if slot == slot::WAITING => return self.alerting_started(slot),
            Alerting::Plain => return self.fail(leg.call, code.into()),
        };
        tracing::debug!(%code, ?plainer, "the gateway has refused a way of alerting");
        let leg = Leg { alerting: Some((plainer, ends)), ..leg };
        if slot == slot::WAITING { self.sound_waiting(leg) } else { self.ring(leg) }
    }
}
