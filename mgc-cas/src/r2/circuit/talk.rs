//! A call that has been accepted: answer, clear back, metering pulses and release.

use std::time::Duration;

use mgc_core::machine::{Adoption, CallKey, Request, TimerSlot, tone_for};
use mgc_core::message::{Mode, Timestamp};
use mgc_core::package::cg;
use mgc_core::{CallEvent, CallState, Cause, Supervision};

use super::items::Item;
use super::state::{Break, Called, Calling, Circuits, FAR_END_AUDIT, FORCED_RELEASE, HELD, State};
use crate::LineSignal;
use crate::machine::{REPORT_MARGIN, line_audit};
use crate::pool::Line;
use crate::r2::{CollectCalls, DoubleAnswer, MeteringPulses};

impl Circuits {
    /// `bcas/idle` is asked for too, since it alone is sure to be reported for a release that has happened.
    pub(super) fn adopt(&mut self, line: &mut Line<'_>, adoption: &Adoption) {
        let (call, is_answered) = (adoption.call, adoption.found.entry.state == CallState::Answered);
        line.core.rewrite_control(line.port);
        if adoption.is_incoming() {
            self.enter(line, State::Called(Called { is_answered, ..Called::new(call) }), None);
            self.watch_in_call(line, &[Item::ClearForward, Item::Idle]);
            // The block may have been written before the signal.
            if is_answered && adoption.found.has_answered != Some(true) {
                self.send(line, Item::Answer);
            }
        } else {
            let pulses = adoption.found.entry.notes.first_chunk().copied().map_or(0, u32::from_be_bytes);
            self.enter(
                line,
                State::Calling(Box::new(Calling {
                    pulses,
                    ..Calling::new(call, self.items.has_forced_release)
                })),
                None,
            );
            self.watch_in_call(line, &[Item::Answer, Item::ClearBack, Item::ForcedRelease, Item::Idle]);
            self.note_pulses(line, call, pulses);
        }
    }

    fn note_pulses(&self, line: &mut Line<'_>, call: CallKey, pulses: u32) {
        let variant = &self.settings.r2.variant;
        let may_answer_again = variant.clear_back_guard + variant.reanswer_wait > Duration::ZERO;
        line.core.set_notes(call, may_answer_again, &pulses.to_be_bytes()[..if pulses > 0 { 4 } else { 0 }]);
        if pulses > 0 {
            line.core.edit_record(call, |record| record.set_detail(MeteringPulses(pulses)));
        }
    }

    pub(super) fn request(&mut self, line: &mut Line<'_>, request: &Request) {
        let State::Called(called) = self.state(line) else { return };
        match request {
            Request::Alert => line.core.hold(line.port, HELD, cg::signal::Ringback::new()),
            Request::Progress | Request::CutThrough => line.core.stop_signal(line.port, HELD),
            Request::Answer => {
                called.is_answered = true;
                let own =
                    called.double_answer.map(|it| it.times.map(|time| Duration::from_millis(time.into())));
                line.core.stop_signal(line.port, HELD);
                let usual = match self.settings.r2.collect_calls {
                    CollectCalls::DoubleAnswer { answer, pause } => Some([answer, pause]),
                    _ => None,
                };
                if let Some([answer, pause]) = own.or(usual) {
                    for (item, time) in [(Item::Answer, answer), (Item::ClearBack, pause)] {
                        line.apply(item.state(), self.items.step(item).lasting(time));
                    }
                }
                self.send(line, Item::Answer);
            }
            Request::Special(special) => {
                called.double_answer = special.get::<DoubleAnswer>().copied().or(called.double_answer)
            }
            Request::Supervision(signal @ (Supervision::Suspend | Supervision::Resume))
                if called.is_answered =>
            {
                let suspends = *signal == Supervision::Suspend;
                if std::mem::replace(&mut called.is_suspended, suspends) != suspends {
                    let item = if suspends { Item::ClearBack } else { Item::Answer };
                    line.core.step_if_room(
                        line.port,
                        self.items.step(item).tagged(crate::pool::tag_of(item.state())),
                    );
                }
            }
            _ => {}
        }
    }

    /// An incoming call has been ended from this side.
    pub(super) fn clear_back(&mut self, line: &mut Line<'_>, cause: Cause) {
        if !matches!(self.state(line), State::Called(Called { is_answered: true, .. })) {
            return self.turn_away(line, cause);
        }
        // An answer that has yet to be sent still goes first: a clear back means nothing without it.
        if self.items.has_forced_release {
            line.core.step(line.port, self.items.step(Item::ForcedRelease).tagged(FORCED_RELEASE));
        } else {
            self.send(line, Item::ClearBack);
        }
        self.await_clear_forward(line);
    }

    /// The gateway has refused a forced release as a signal or as an event, or has not replied.
    pub(super) fn forced_release_failed(&mut self, line: &mut Line<'_>, is_lacking: bool) {
        if is_lacking && std::mem::take(&mut self.items.has_forced_release) {
            let item = self.settings.r2.forced_release.as_ref().map(tracing::field::display);
            tracing::warn!(item, "the gateway lacks forced release; the group goes on with clear back");
            self.items.forget_built();
        }
        match *self.state(line) {
            State::AwaitingClearForward => self.send(line, Item::ClearBack),
            State::Calling(ref mut calling) if calling.awaits_forced_release => {
                calling.awaits_forced_release = false;
                let is_answered = line.core.call_state(calling.call) == CallState::Answered;
                self.watch_in_call(line, self.backward_items(is_answered));
            }
            _ => {}
        }
    }

    /// No line signal ends a call that has been accepted and not answered, so the caller hears a tone.
    pub(super) fn turn_away(&mut self, line: &mut Line<'_>, cause: Cause) {
        line.core.hold(line.port, HELD, tone_for(cause));
        self.await_clear_forward(line);
    }

    /// What an outgoing call listens for. `bcas/idle` might be reported at once for a far end that has not answered.
    pub(super) fn backward_items(&self, is_answered: bool) -> &'static [Item] {
        if is_answered || self.items.has_icas {
            &[Item::Answer, Item::ClearBack, Item::ForcedRelease]
        } else {
            &[Item::Answer, Item::ForcedRelease]
        }
    }

    fn calling(&mut self, line: &Line<'_>) -> Option<&mut Calling> {
        if let State::Calling(calling) = self.state(line) { Some(calling) } else { None }
    }

    pub(super) fn answered(&mut self, line: &mut Line<'_>, detected: Option<Timestamp>) {
        let guard = self.settings.r2.variant.clear_back_guard;
        let Some(calling) = self.calling(line) else { return };
        let call = calling.call;
        // No pulse is that short, so the clear back has overtaken this report.
        if detected.is_some() && calling.cleared.is_some_and(|cleared| cleared.detected == detected) {
        } else if let Some(cleared) = calling.cleared.take() {
            line.core.set_timer(line.port, TimerSlot::State, None);
            // The gateway's clock is free of the network's delays.
            let times = [cleared.detected, detected].map(|it| it.and_then(Timestamp::to_system_time));
            let measured = times[0].zip(times[1]).and_then(|(from, to)| to.duration_since(from).ok());
            if cleared.is_suspension {
                line.core.report(call, CallEvent::Supervision(Supervision::Resume));
            } else if measured.unwrap_or(line.core.now() - cleared.since) < guard {
                calling.pulses = calling.pulses.saturating_add(1);
                let pulses = MeteringPulses(calling.pulses);
                self.note_pulses(line, call, pulses.0);
                line.core.report(call, CallEvent::Special(pulses.into()));
            }
        } else if line.core.call_state(call) < CallState::Answered {
            line.core.set_mode(line.port, Mode::SendReceive);
            if !self.items.has_icas {
                self.watch_in_call(line, self.backward_items(true));
            }
            line.core.answered(call, detected);
            self.note_pulses(line, call, 0);
        }
    }

    pub(super) fn cleared_back(&mut self, line: &mut Line<'_>, detected: Option<Timestamp>, is_forced: bool) {
        let guard = self.settings.r2.variant.clear_back_guard;
        let wait = if is_forced { Duration::ZERO } else { self.settings.r2.variant.reanswer_wait };
        let Some(calling) = self.calling(line) else { return };
        if let Some(cleared) = &mut calling.cleared {
            cleared.is_forced |= is_forced;
            return if is_forced {
                self.guard_over(line)
            };
        }
        // Before the answer it can only be a forced release.
        let is_answered = line.core.call_state(calling.call) == CallState::Answered;
        if is_answered && guard + wait > Duration::ZERO {
            calling.cleared =
                Some(Break { since: line.core.now(), detected, is_suspension: false, is_forced });
            return line.core.set_timer(line.port, TimerSlot::State, Some(guard));
        }
        let cause = if is_answered { Cause::NORMAL_CLEARING } else { Cause::NORMAL_UNSPECIFIED };
        line.core.hung_up(calling.call, cause, detected);
        self.clear_forward(line);
    }

    /// The far end may have answered again, and the report be late. A call must not be dropped for that.
    pub(super) fn guard_over(&mut self, line: &mut Line<'_>) {
        line.core.step(line.port, line_audit().tagged(FAR_END_AUDIT));
    }

    /// `far` is what the audit says, if it says anything.
    pub(super) fn far_end_audited(&mut self, line: &mut Line<'_>, far: Option<LineSignal>) {
        let (guard, wait) =
            (self.settings.r2.variant.clear_back_guard, self.settings.r2.variant.reanswer_wait);
        let has_answered = far == Some(LineSignal::Answer) && self.trusts_far_state;
        let Some(Calling { call, cleared: Some(cleared), .. }) = self.calling(line) else { return };
        let (lasted, wait) =
            (line.core.now() - cleared.since, if cleared.is_forced { Duration::ZERO } else { wait });
        if lasted < guard {
            // The audit was for an earlier clear back.
        } else if has_answered && lasted < guard + wait + REPORT_MARGIN {
            line.core.set_timer(line.port, TimerSlot::State, Some(Duration::from_secs(1)));
        } else if lasted < guard + wait {
            if !std::mem::replace(&mut cleared.is_suspension, true) {
                line.core.report(*call, CallEvent::Supervision(Supervision::Suspend));
            }
            line.core.set_timer(line.port, TimerSlot::State, Some(guard + wait - lasted));
        } else {
            line.core.hung_up_since(*call, cleared.since, cleared.detected);
            // No answer was ever reported, so this gateway's `fels` does not follow a clear back.
            self.trusts_far_state &= !has_answered;
            self.clear_forward(line);
        }
    }
}
