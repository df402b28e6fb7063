//! What a line does with each input, and the events that it asks for afterwards.

use std::time::Duration;

use mgc_core::Cause;
use mgc_core::machine::{CallKey, Input, Refusal, Report, Step, TimerSlot};
use mgc_core::message::{Mode, Signal};

use super::state::{Keys, LineRef, NOTICE_TIMER, Pairing, Role, State, WAITING_TIMER};
use super::watches::{Detected, EventSet, Phase};
use crate::Flash;
use crate::ids::{slot, tag};
use crate::metering::{self, Running};

impl LineRef<'_> {
    /// Enters a state with its tone and its timer.
    pub(super) fn enter(&mut self, state: State, tone: Option<Signal>, timeout: Option<Duration>) {
        tracing::debug!(from = ?self.line.state.summary(), to = ?state.summary(), "line");
        // With no call of its own, it may still be in the context of the one that is on hold.
        let is_muted = self.line.second_call().is_some() && !matches!(state, State::Talking(_));
        self.core.set_mode(self.port, if is_muted { Mode::Inactive } else { Mode::SendReceive });
        self.line.state = state;
        self.core.set_timer(self.port, TimerSlot::State, timeout);
        match tone {
            Some(tone) => self.core.hold(self.port, slot::TONE, tone),
            None => self.core.stop_signal(self.port, slot::TONE),
        }
    }

    /// Draws the consequences of whatever has changed.
    pub(super) fn settle(&mut self) {
        if matches!(self.line.state, State::Down) {
            (self.line.events, self.line.extras) = (None, None);
            return;
        }
        self.line
            .extras
            .iter_mut()
            .filter(|it| it.second_call.is_none())
            .for_each(|it| it.pairing = Pairing::Waiting);
        self.drive_meter();
        self.drive_notices();
        self.take_notes();
        let events = self.events();
        if self.line.events.replace(events) != Some(events) {
            self.core.watch(self.port, self.shared.watches.get(events));
        }
        self.line
            .extras
            .take_if(|it| it.second_call.is_none() && it.notices.is_empty() && it.charges.is_empty());
    }

    pub(super) fn events(&self) -> EventSet {
        let (config, second_call, leg) = (&self.shared.config, self.line.second_call(), self.line.leg());
        let talk = if let State::Talking(leg) = self.line.state { Some(leg) } else { None };
        let collects_keys = match &self.line.state {
            State::Dialling { keys, .. } => Some(matches!(keys.as_deref(), Some(Keys::Collected(_)))),
            _ => None,
        };
        let has_placed = [leg, second_call].into_iter().flatten().any(|leg| leg.is_placed());
        let events = EventSet {
            phase: match collects_keys {
                Some(false) => Phase::Number,
                _ if talk.is_some() => Phase::InCall,
                _ if self.line.is_off_hook() => Phase::OffHook,
                _ => Phase::OnHook,
            },
            outlasts_hook: second_call.is_some()
                || self.is_pulsing()
                || leg.is_some_and(|leg| leg.is_on_hold || leg.is_held_by_far_end),

            flash: second_call.is_some()
                || talk.is_some_and(|leg| leg.is_held_by_far_end || config.flash != Flash::Ignore),
            keys: collects_keys == Some(true)
                || talk.is_some_and(|leg| leg.role == Role::StillDialling || config.reports_keys),
            letters: talk.is_some() && config.reports_acknowledgements,
            completions: self.line.extras.as_ref().is_some_and(|extras| extras.charges.has_meter()),
            // From before the first pulse, which may be the one that is reported.
            reports: has_placed && config.report_every.is_some(),
            fails_on_hook: false,
        };
        // Once it has been sent it stays, since taking it back would cost every metered call a command.
        let strict = EventSet { fails_on_hook: true, ..events };
        let stays = self.line.events == Some(strict);
        let is_starting = self.line.extras.as_ref().is_some_and(|extras| extras.charges.is_starting());
        if talk.is_some() && !events.outlasts_hook && (is_starting || stays) { strict } else { events }
    }

    pub(super) fn handle(&mut self, input: Input) {
        match input {
            Input::Up => {
                self.shared.set_up_at = self.core.now();
                self.enter(State::Idle, None, None);
                self.core.silence(self.port);
                self.core.step(self.port, Step::default().tagged(tag::SET_UP));
            }
            Input::Adopt(adoptions) => self.adopt(&adoptions),
            Input::Down => self.go_down(&input),
            _ if matches!(self.line.state, State::Down) => {}
            Input::Report(report) => self.report(&report),
            Input::Request(call, request) => self.request(call, request),
            Input::Ended(call, cause) => self.lose_call(call, cause),
            Input::Timer(WAITING_TIMER) => self.remind(),
            Input::Timer(NOTICE_TIMER) => self.notice_over(Ok(true)),
            Input::Timer(metering::TIMER) | Input::Availability | Input::Audited => {}
            Input::Unmixed => self.pair_as(Pairing::Apart),
            Input::Sent(_) | Input::Strayed => {}
            Input::Timer(_) => self.timed_out(),
            Input::Started(slot) => self.started(slot),
            Input::Unplayed(slot, code) => self.unplayed(slot, code),
            Input::Interrupted(slot) => self.interrupted(slot),
            Input::Subtracted(statistics) => self.with_meter(|meter, _| meter.subtracted(&statistics)),
            Input::Done(tag, result) => self.done(tag, Running::count_in(result.as_deref())),
            Input::Refused(tag, error)
                if Refusal::of(error.code) == Refusal::HookState
                    && self.line.events.is_some_and(|it| it.fails_on_hook) =>
            {
                self.hung_up(None);
                tag.into_iter().for_each(|tag| self.command_failed(Some(tag), Some(error.code)));
            }
            Input::Refused(tag, error) => self.command_failed(tag, Some(error.code)),
            Input::Uncertain(tag) => self.command_failed(tag, None),
        }
    }

    pub(super) fn go_down(&mut self, input: &Input) {
        let error = self.core.error(self.port, input);
        self.fail_notices(&error);
        self.abandon_meters();
        for leg in [self.line.extras().second_call.take(), self.line.leg()].into_iter().flatten() {
            self.core.fail(leg.call, Cause::DESTINATION_OUT_OF_ORDER);
        }
        self.line.state = State::Down;
    }

    pub(super) fn report(&mut self, report: &Report) {
        let detected = report.event.timestamp;
        match self.shared.watches.read(&report.event) {
            // It was lifted before it was rung, which trips the ringing, and may be down again. If not, it is reported anew.
            Some(Detected::OffHook(false)) if report.outside && self.rings_from_idle() => {
                self.core.watch_again(self.port);
                self.core.replay(self.port, slot::TONE);
                if let State::Ringing(leg) = &mut self.line.state {
                    leg.role = Role::CalledAsLifted;
                }
            }
            Some(Detected::OffHook(was_so)) if self.core.accept_state(self.port, report) => {
                self.shared.means_init |= !was_so;
                self.picked_up(detected, was_so, report.outside)
            }
            Some(Detected::OnHook) if self.core.accept_state(self.port, report) => self.hung_up(detected),
            Some(Detected::Dialled(symbols, method)) if report.current => self.reported(&symbols, method),
            Some(Detected::Key(key)) if report.current && report.inner => self.pressed_after_number(key),
            // These are asked for by every descriptor of a call, so they count under any of them.
            Some(Detected::Flash) => self.flashed(detected),
            Some(Detected::Key(key)) => self.pressed(key),
            Some(Detected::BurstEnded) => self.with_meters(metering::Meters::burst_ended),
            Some(Detected::PulseReport) => {
                let pulses = self.shared.config.report_every.unwrap_or_default();
                self.with_meter(|meter, core| meter.report(core, pulses));
            }
            _ => {}
        }
    }

    pub(super) fn rings_from_idle(&self) -> bool {
        matches!(self.line.state, State::Ringing(leg) if matches!(leg.role, Role::CalledWhileIdle | Role::CalledAsLifted))
            && !self.shared.watches.is_stimulus()
    }

    pub(super) fn timed_out(&mut self) {
        match self.line.state {
            State::Ringing(leg) => self.fail(leg.call, Cause::NO_ANSWER),
            State::Dialling { .. } => self.dialling_timed_out(),
            State::Talking(_) => self.end_number(),
            State::Clearing { redials: true } => self.disconnect(),
            State::Disconnecting => self.originate(None),
            // A call on hold must not be left there for ever.
            State::Clearing { .. } if self.line.second_call().is_some_and(|leg| leg.is_on_hold) => {
                self.change_over(None)
            }
            State::Clearing { .. } => {
                let time = self.shared.config.howler;
                self.enter(State::LockedOut, time.map(|_| self.howler()), time)
            }
            State::LockedOut => self.core.stop_signal(self.port, slot::TONE),
            State::Down | State::Idle | State::Suspended(_) => {}
        }
    }

    pub(super) fn fail(&mut self, call: CallKey, cause: Cause) {
        self.core.fail(call, cause);
        self.lose_call(call, cause);
    }
}
