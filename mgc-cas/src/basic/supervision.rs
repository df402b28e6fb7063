//! Line signals, clearing, and where each input goes.

use std::time::Duration;

use mgc_core::digit_map::DigitMap;
use mgc_core::machine::{Input, Report, Request, Step, TimerSlot};
use mgc_core::message::Timestamp;
use mgc_core::package::{dd, mfd};
use mgc_core::{Address, Cause, ConfigError, Profile, TrunkDigits};

use super::state::{ACK_AUDIT, Basic, FAR_END_AUDIT, FarSeizure, LATE_SEIZURE_AUDIT, State, TONE, Talk};
use super::watches::Watches;
use crate::machine::{line_audit, milliseconds};
use crate::mf::Letters;
use crate::package::bcas::{self, LineState};
use crate::package::{bcasaddr, rbs};
use crate::pool::{Attempt, Line};
use crate::protocols::Protocol;
use crate::{CircuitState, Digits, LineSignal, LineStates, Signalling, Traffic};

/// The wait for an idle that should be reported at once, and for one that the far end has yet to send.
pub(super) const PROBE_SOON: Duration = Duration::from_secs(1);
pub(super) const PROBE_LATER: Duration = Duration::from_secs(30);

impl Basic {
    pub(crate) fn new(
        signalling: &Signalling,
        dial_plan: Option<&DigitMap>,
        profile: &Profile,
        circuits: usize,
    ) -> Result<Self, ConfigError> {
        signalling.check()?;
        let has_tones =
            profile.trunk_digits == TrunkDigits::ToneDetection && signalling.digits != Digits::Pulse;
        let length = signalling.pulse_length.map(|time| rbs::property::PulseLength::set(milliseconds(time)));
        let detection = signalling.pulse_detection.into_iter().flat_map(|times| {
            let [shortest, longest] = times.map(milliseconds);
            [rbs::property::ShortestPulse::set(shortest), rbs::property::LongestPulse::set(longest)]
        });
        Ok(Self {
            signalling: signalling.clone(),
            letters: Letters(profile.mf_letters),

            gateway_winks: profile.winks_by_itself,
            watches: Watches::new(signalling, dial_plan, profile, has_tones)?,
            watches_by_address: has_tones
                .then(|| Watches::new(signalling, dial_plan, profile, false).map(Box::new))
                .transpose()?,
            properties: length.into_iter().chain(detection).collect(),
            states: std::iter::repeat_with(|| State::Down).take(circuits).collect(),
        })
    }

    pub(super) fn state(&mut self, line: &Line<'_>) -> &mut State {
        &mut self.states[line.index()]
    }

    pub(super) fn enter(&mut self, line: &mut Line<'_>, state: State, timeout: Option<Duration>) -> State {
        line.set_activity(match &state {
            State::Down => CircuitState::OutOfService,
            State::Clearing { .. } => CircuitState::Clearing,
            State::Idle => CircuitState::Idle,
            State::Sending(_) | State::Talk(Talk { incoming: false, .. }) => CircuitState::Outgoing,
            State::Collecting(_) | State::Talk(_) | State::Refusing => CircuitState::Incoming,
        });
        line.core.set_timer(line.port, TimerSlot::State, timeout);
        line.core.pin(line.port, false);
        std::mem::replace(self.state(line), state)
    }

    /// Sends idle, and gives the state that it ends. The circuit is free once the far end is idle too.
    pub(super) fn clear(&mut self, line: &mut Line<'_>) -> State {
        line.core.discard_steps(line.port);
        self.clear_in_turn(line)
    }

    /// The same, after the signals that are still waiting to be sent.
    pub(super) fn clear_in_turn(&mut self, line: &mut Line<'_>) -> State {
        line.slot().abandoned |= self.is_unacknowledged(line) && line.slot().near == Some(LineState::Seize);
        // The idle signal replaces any digits that are still going out.
        line.core.stop_signal(line.port, TONE);
        line.signal(LineState::Idle);
        let far = line.slot().far;
        // Until the far end has acknowledged our seizure, it may have answered it unseen.
        if far == Some(LineState::Idle) && !matches!(self.state(line), State::Sending(_)) {
            line.core.watch(line.port, &self.watches.seizure);
            return self.enter(line, State::Idle, None);
        }
        // A far end that is still in our call is off-hook, which `sz` would report as a new seizure.
        let off_hook = matches!(far, Some(LineState::Seize | LineState::Answer));
        line.core
            .watch(line.port, if off_hook { &self.watches.release } else { &self.watches.seizure_or_idle });
        self.enter(
            line,
            State::Clearing { stuck: false },
            Some(if off_hook { PROBE_LATER } else { PROBE_SOON }),
        )
    }

    pub(super) fn report(&mut self, line: &mut Line<'_>, report: &Report) {
        let event = &report.event;
        let signal = match () {
            () if bcas::observed::Seize::of(event).is_some() => Some(LineState::Seize),
            () if bcas::observed::Idle::of(event).is_some() => Some(LineState::Idle),
            () if bcas::observed::Answer::of(event).is_some() => Some(LineState::Answer),
            () if bcas::observed::SeizeAck::of(event).is_some() => Some(LineState::SeizeAck),
            () => None,
        };
        match signal {
            // With immediate start, a gateway may report that to the trial of a form on an idle circuit.
            Some(LineState::SeizeAck) if matches!(self.state(line), State::Idle) => {}
            Some(_) if !line.core.accept_state(line.port, report) => {}
            Some(LineState::Seize) if self.audits_late_seizure(line, report.into()) => {}
            Some(LineState::Seize) => self.far_end_seized(line, report.into()),
            Some(LineState::Idle) => {
                self.far_end_idle(line, event.timestamp);
                // It has overtaken the report of a seizure, whose embedded events are now in force.
                if report.inner && matches!(self.state(line), State::Idle) {
                    line.core.watch(line.port, &self.watches.seizure);
                }
            }
            Some(signal) => {
                line.slot().far = Some(signal);
                match self.state(line) {
                    State::Sending(_) if report.current => {
                        self.backward_signal(line, signal, event.timestamp)
                    }
                    State::Talk(_) if signal == LineState::Answer => self.answered(line, event.timestamp),
                    _ => {}
                }
            }
            None if self.operator_signal(line, event) => {}
            None if self.key(line, report) => {}
            None if !report.current => {
                self.late_digits(line, report);
                self.late_wink(line, event);
            }
            None if self.failure(line, event) || self.digits(line, report) => {}
            None => self.outgoing_report(line, event),
        }
    }

    pub(super) fn far_end_seized(&mut self, line: &mut Line<'_>, seizure: FarSeizure) {
        let takes_calls = line.pool.traffic != Traffic::Outgoing;
        match self.state(line) {
            State::Talk(_) => return self.resumed(line),
            State::Down | State::Collecting(_) | State::Refusing => return,
            // It was asked for during the call that has just ended, and is only that call's off-hook.
            State::Clearing { .. } if !seizure.is_current => return,
            State::Clearing { .. } | State::Idle | State::Sending(_) => {
                line.slot().far = Some(LineState::Seize)
            }
        }
        let from = if takes_calls { self.seized(line, seizure) } else { self.clear(line) };
        if let State::Sending(sending) = from {
            tracing::debug!("glare");
            line.displace(sending.attempt, false);
        }
    }

    pub(super) fn far_end_idle(&mut self, line: &mut Line<'_>, detected: Option<Timestamp>) {
        line.slot().far = Some(LineState::Idle);
        match self.states[line.index()] {
            State::Clearing { stuck } => {
                if stuck {
                    line.mark_stuck(false);
                }
                line.core.watch(line.port, &self.watches.seizure);
                self.enter(line, State::Idle, None);
            }
            State::Talk(talk) if talk.incoming && talk.held => self.suspended(line, talk),
            State::Talk(Talk { call, .. }) => {
                line.core.hung_up(call, Cause::NORMAL_CLEARING, detected);
                self.clear(line);
            }
            State::Sending(_) => self.abandoned(line),
            // It is offered without its ANI, and then meets the hang-up as any call does.
            State::Collecting(_) if self.is_emergency_call(line) => {
                self.field_failed(line, Cause::NORMAL_CLEARING);
                self.far_end_idle(line, detected);
            }
            State::Collecting(_) | State::Refusing => drop(self.clear(line)),
            State::Down | State::Idle => {}
        }
    }

    /// The far end's idle is overdue. `far` is what an audit says of it, if it says anything.
    pub(super) fn far_end_audited(&mut self, line: &mut Line<'_>, far: Option<LineSignal>) {
        let tracked = line.slot().far.map(LineSignal::from);
        match far.filter(|far| !matches!(far, LineSignal::Other(_))).or(tracked) {
            None | Some(LineSignal::Idle | LineSignal::SeizeAck) => self.far_end_idle(line, None),
            Some(_) => self.stuck(line),
        }
    }

    pub(super) fn stuck(&mut self, line: &mut Line<'_>) {
        line.core.settled(line.port);
        line.mark_stuck(true);
        self.enter(line, State::Clearing { stuck: true }, Some(PROBE_LATER));
    }

    pub(super) fn timer(&mut self, line: &mut Line<'_>) {
        match self.state(line) {
            State::Clearing { .. } => line.core.step(line.port, line_audit().tagged(FAR_END_AUDIT)),
            State::Sending(_) => self.sending_timed_out(line),
            State::Talk(_) => self.acknowledge(line),
            State::Collecting(_) => self.digits_timed_out(line),
            State::Refusing => drop(self.clear(line)),
            State::Down | State::Idle => {}
        }
    }

    fn follow_audit(&mut self, line: &mut Line<'_>) {
        let tones = if self.signalling.digits == Digits::Mf { &mfd::PACKAGE } else { &dd::PACKAGE };
        let has = |package| line.core.has_package(line.port, package);
        if (has(tones), has(&bcasaddr::PACKAGE)) != (Some(false), Some(true)) {
            return;
        }
        self.watches_by_address.take().into_iter().for_each(|watches| self.watches = *watches);
        match (&self.states[line.index()], line.slot().far) {
            (State::Idle, _) => line.core.watch(line.port, &self.watches.seizure),
            (State::Clearing { .. }, None) => line.core.watch(line.port, &self.watches.seizure_or_idle),
            _ => {}
        }
    }

    /// Applies a line signal that starts a call, with the properties that the call needs.
    pub(super) fn open_with(&self, line: &mut Line<'_>, signal: LineState) {
        line.signal_with(signal, |step: Step| step.setting(self.properties.clone()));
    }
}

impl Protocol for Basic {
    fn can_send(&self, address: &Address) -> bool {
        self.is_sendable(address)
    }

    fn take_over(&mut self, line: &mut Line<'_>) {
        self.follow_audit(line);
        line.core.watch(line.port, &self.watches.seizure);
        self.enter(line, State::Idle, None);
    }

    fn seize(&mut self, line: &mut Line<'_>, attempt: Attempt) {
        self.start_sending(line, attempt);
    }

    fn handle(&mut self, line: &mut Line<'_>, input: Input) {
        let is_clearing = matches!(self.state(line), State::Clearing { .. });
        let is_abandoned = matches!(self.state(line), State::Sending(sending) if sending.is_abandoned);
        match input {
            Input::Up => {
                line.slot().far = None;
                self.clear(line);
            }
            Input::Adopt(adoptions) => {
                adoptions.iter().take(1).for_each(|adoption| self.adopt(line, adoption))
            }
            Input::Down => match self.enter(line, State::Down, None) {
                State::Sending(sending) if sending.can_move() => line.displace(sending.attempt, false),
                other => {
                    other.call().into_iter().for_each(|call| line.core.fail(call, Cause::TEMPORARY_FAILURE))
                }
            },
            _ if matches!(self.state(line), State::Down) => {}
            Input::Report(report) => self.report(line, &report),
            Input::Request(call, _) | Input::Ended(call, _) if self.state(line).call() != Some(call) => {}
            Input::Request(_, Request::Digits(_) | Request::DigitsEnded) => self.more_digits(line),
            Input::Request(_, request) => self.request(line, request),
            Input::Ended(_, cause) => self.ended(line, cause),
            Input::Timer(_) => self.timer(line),
            Input::Done(FAR_END_AUDIT, result) if is_clearing => {
                self.far_end_audited(line, LineStates::audited(result.as_deref()).far)
            }
            Input::Refused(Some(FAR_END_AUDIT), _) if is_clearing => self.far_end_audited(line, None),
            Input::Uncertain(Some(FAR_END_AUDIT)) if is_clearing => self.stuck(line),
            Input::Done(LATE_SEIZURE_AUDIT, result) => {
                self.seizure_audited(line, LineStates::audited(result.as_deref()).far)
            }
            Input::Refused(Some(LATE_SEIZURE_AUDIT), _) | Input::Uncertain(Some(LATE_SEIZURE_AUDIT)) => {
                self.seizure_audited(line, None)
            }
            Input::Done(ACK_AUDIT, result) => self.ack_audited(line, result.as_deref()),
            Input::Refused(Some(ACK_AUDIT), _) => self.ack_audited(line, None),
            Input::Done(tag, _) => self.sent(line, tag),
            Input::Refused(tag, error) => self.command_failed(line, tag, Some(error.code)),
            Input::Uncertain(tag) => self.command_failed(line, tag, None),
            Input::Audited => self.follow_audit(line),
            Input::Unmixed | Input::Sent(_) | Input::Strayed => {}
            Input::Availability
            | Input::Started(_)
            | Input::Unplayed(..)
            | Input::Interrupted(_)
            | Input::Subtracted(_) => {}
        }
        if is_abandoned && matches!(self.state(line), State::Talk(_)) {
            self.clear(line);
        }
        self.take_notes(line);
    }
}
