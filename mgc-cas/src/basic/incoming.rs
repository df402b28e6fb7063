//! Acknowledging a seizure and collecting a flow (H.248.25 I.1, I.7).

use std::time::Duration;

use mgc_core::digit_map::Match;
use mgc_core::machine::{Form, Report, Step, TimerSlot, tone_for};
use mgc_core::message::{Mode, Text};
use mgc_core::{Address, Cause, Number};

use super::number::{Completion, Dialled, Verdict, without_timer};
use super::state::{Basic, Collecting, FarSeizure, State, TONE, Talk};
use super::watches::{key, run_of_fields};
use crate::mf::{InfoDigits, MfAddress};
use crate::package::bcas::LineState;
use crate::package::rbs;
use crate::pool::Line;
use crate::signalling::Start;
use crate::{Digits, Services, Stage, Traffic};

/// The gateway's own timers end a collection long before this. It guards against a report that was lost.
const DIGITS_TIMEOUT: Duration = Duration::from_secs(90);
/// How long a caller who is turned down hears why.
const TONE_TIMEOUT: Duration = Duration::from_secs(30);
/// How long the application has to hold a call, before it is acknowledged with a wink.
const HOLD_WINDOW: Duration = Duration::from_secs(2);
/// A wink of the usual length, and the on-hook after it by which the far end tells it from an answer.
const WINK: Duration = Duration::from_millis(250);
const AFTER_WINK: Duration = Duration::from_millis(250);

impl Basic {
    /// Starts an incoming call, and gives the state that it ends.
    pub(super) fn seized(&mut self, line: &mut Line<'_>, seizure: FarSeizure) -> State {
        let in_glare = matches!(self.state(line), State::Sending(_));
        let run = run_of_fields(&self.signalling.incoming);
        // The gateway may have ignored our whole command in glare, so the events are set again. But digits
        // that wait for no wink may be arriving already, and a new descriptor would lose them.
        let waits = self.signalling.start != Start::Immediate && !self.gateway_winks;

        // The seizure was detected before our command came, and both descriptors embed the same collection.
        let has_crossed = in_glare && !waits && !seizure.is_current;
        // What is embedded under the seizure cannot embed a second field, or the keys that follow a number.
        let can_embed = line.core.takes(line.port, Form::Embedding);
        let embeds =
            can_embed && (run == 2 || self.watches.planned.as_ref().is_some_and(|it| it.reports_early));
        let rearms = !seizure.collects && !has_crossed || waits && (in_glare || embeds);
        let collecting = Collecting {
            seized: seizure.detected,
            stage: 0,
            address: Address::default(),
            paired: rearms && can_embed && run == 2,
            early: None,
            has_crossed,
            dialled: Dialled::default(),
        };
        // Nothing of an outgoing attempt may follow, least of all an idle, which would clear this call.
        line.core.discard_steps(line.port);
        if rearms {
            line.core.watch(line.port, self.watches.fields(0, can_embed));
        }
        if self.gateway_winks {
            (line.slot().near, line.slot().unconfirmed) = (None, None);
            if !self.properties.is_empty() {
                line.core.step(line.port, Step::default().setting(self.properties.clone()));
            }
        } else {
            self.open_with(line, LineState::SeizeAck);
        }
        let from = self.enter(line, State::Collecting(Box::new(collecting)), Some(DIGITS_TIMEOUT));
        // Leaving the outgoing call's context would lose those digits too.
        let stays = in_glare && !rearms;
        line.core.pin(line.port, stays);
        line.core.set_mode(line.port, if stays { Mode::Inactive } else { Mode::SendReceive });
        from
    }

    /// Whether the report was of digits.
    pub(super) fn digits(&mut self, line: &mut Line<'_>, report: &Report) -> bool {
        let Some(completion) = Completion::of(report) else { return false };
        let unseized = matches!(self.state(line), State::Idle | State::Clearing { .. } | State::Sending(_));
        // They have overtaken the report of the seizure.
        if unseized
            && report.inner
            && line.pool.traffic != Traffic::Outgoing
            && line.core.accept_state(line.port, report)
        {
            self.far_end_seized(line, report.into());
        }
        self.take_digits(line, completion);
        true
    }

    /// Whether digits may come under the request before the present one.
    pub(super) fn has_crossed(&mut self, line: &Line<'_>) -> bool {
        matches!(self.state(line), State::Collecting(collecting) if collecting.has_crossed)
    }

    /// Digits that an older request has asked for count only in glare.
    pub(super) fn late_digits(&mut self, line: &mut Line<'_>, report: &Report) {
        let Some(completion) = Completion::of(report) else { return };
        if self.has_crossed(line) {
            self.take_digits(line, completion);
        } else if let State::Sending(sending) = self.state(line)
            && sending.has_late_seizure()
        {
            sending.late_digits = Some(completion);
        }
    }

    /// Whether the report was of a key, which follows a number that was reported short.
    pub(super) fn key(&mut self, line: &mut Line<'_>, report: &Report) -> bool {
        let Some(key) = key(&report.event) else { return false };
        if let (State::Collecting(collecting), Some(planned)) =
            (&mut self.states[line.index()], &self.watches.planned)
            && (report.current || !collecting.dialled.symbols().is_empty())
            && let Some(verdict) = collecting.dialled.pressed(&planned.plan, key)
        {
            self.follow(line, verdict);
        }
        true
    }

    pub(super) fn digits_timed_out(&mut self, line: &mut Line<'_>) {
        match (&self.states[line.index()], &self.watches.planned) {
            (State::Collecting(collecting), Some(planned)) if !collecting.dialled.symbols().is_empty() => {
                self.follow(line, collecting.dialled.ended(&planned.plan));
            }
            _ => self.field_failed(line, Cause::TIMER_EXPIRED),
        }
    }

    fn follow(&mut self, line: &mut Line<'_>, verdict: Verdict) {
        let State::Collecting(collecting) = self.state(line) else { return };
        let symbols = Text::lossy(collecting.dialled.symbols());
        match verdict {
            Verdict::Wait(time) => {
                let has_map = self.watches.planned.as_ref().is_some_and(|it| it.rest_has_map);
                line.core.set_timer(
                    line.port,
                    TimerSlot::State,
                    Some(if has_map { DIGITS_TIMEOUT } else { time }),
                );
            }
            Verdict::Complete if self.read(line, &symbols).is_some() => self.collect_on(line),
            _ => self.field_failed(line, Cause::INVALID_NUMBER_FORMAT),
        }
    }

    pub(super) fn take_digits(&mut self, line: &mut Line<'_>, completion: Completion) {
        let State::Collecting(collecting) = &mut self.states[line.index()] else { return };
        let Completion { symbols, method, is_inner } = completion;
        if let Some(planned) = &self.watches.planned {
            collecting.has_crossed = false;
            let symbols = without_timer(symbols.as_ref().map_or("", Text::as_str));
            let verdict = collecting.dialled.completed(&planned.plan, symbols, method, planned.reports_early);
            if matches!(verdict, Verdict::Wait(_)) {
                line.core.watch(line.port, &planned.rest);
            }
            return self.follow(line, verdict);
        }
        let symbols = symbols.filter(|_| method != Match::Partial);
        if collecting.paired && is_inner && symbols.is_some() {
            collecting.early = symbols;
            return;
        }
        (collecting.paired, collecting.has_crossed) = (false, false);
        let early = collecting.early.take();
        let read = symbols.and_then(|symbols| {
            [Some(symbols), early].into_iter().flatten().try_for_each(|it| self.read(line, &it))
        });
        match read {
            Some(()) => self.collect_on(line),
            None => self.field_failed(line, Cause::INVALID_NUMBER_FORMAT),
        }
    }

    /// Adds one or more fields to the address.
    fn read(&mut self, line: &Line<'_>, symbols: &Text) -> Option<()> {
        let State::Collecting(collecting) = &mut self.states[line.index()] else { return None };
        let mut rest = without_timer(symbols.as_str());
        if self.signalling.digits != Digits::Mf {
            let called = Number::from_symbols(rest.strip_suffix(['F', 'f']).unwrap_or(rest)).ok()?;
            (collecting.address, collecting.stage) = (Address::new(called), 1);
            return (!rest.is_empty()).then_some(());
        }
        loop {
            let stage = *self.signalling.incoming.get(collecting.stage)?;
            collecting.address = self.letters.read(stage, &mut rest, collecting.address.clone())?;
            collecting.stage += 1;
            if rest.is_empty() {
                return Some(());
            }
        }
    }

    /// Whether the called number of a call to an emergency centre has come.
    pub(super) fn is_emergency_call(&self, line: &Line<'_>) -> bool {
        let State::Collecting(collecting) = &self.states[line.index()] else { return false };
        self.signalling.services == Services::Emergency && !collecting.address.called().is_empty()
    }

    /// A field is broken or has not come. A call whose called number is known goes on without it, since it
    /// may be to an emergency centre.
    pub(super) fn field_failed(&mut self, line: &mut Line<'_>, cause: Cause) {
        let State::Collecting(collecting) = &mut self.states[line.index()] else { return };
        let (read, rest) =
            self.signalling.incoming.split_at(collecting.stage.min(self.signalling.incoming.len()));
        if !read.contains(&Stage::Called) || run_of_fields(rest) == 0 {
            return self.turn_down(line, cause);
        }
        collecting.stage += run_of_fields(rest);
        if collecting.address.calling().is_none() {
            let fields = collecting.address.detail::<MfAddress>().cloned().unwrap_or_default();
            let address = std::mem::take(&mut collecting.address);
            collecting.address = address.with_detail(fields.with_info(InfoDigits::ANI_FAILURE));
        }
        self.collect_on(line);
    }

    /// Gives the signal that is next in the flow, if one is, and collects on or offers the call.
    fn collect_on(&mut self, line: &mut Line<'_>) {
        let State::Collecting(collecting) = &mut self.states[line.index()] else { return };
        let (flow, holds) = (&self.signalling.incoming, self.signalling.holds);
        let signal = flow.get(collecting.stage).copied();
        if signal.is_some_and(Stage::is_field) {
            return;
        }
        collecting.stage += 1;
        let screen = self.signalling.screen.as_ref().filter(|_| collecting.stage < flow.len());
        let refusal = screen.and_then(|screen| (screen.0.0)(&collecting.address).err());
        if let Some(cause) = refusal.or((!line.admits_calls()).then_some(Cause::SWITCH_CONGESTION)) {
            // A caller that waits for a last wink hears nothing before it.
            if refusal.is_none()
                && collecting.stage >= flow.len()
                && matches!(signal, Some(Stage::Wink | Stage::WinkOrHold))
            {
                self.wink(line);
            }
            return self.turn_down(line, cause);
        }
        let (next, seized, can_embed) =
            (collecting.stage, collecting.seized, line.core.takes(line.port, Form::Embedding));
        let address = if next < flow.len() {
            collecting.paired = can_embed && run_of_fields(&flow[next..]) == 2;
            None
        } else {
            Some(std::mem::take(&mut collecting.address))
        };
        let wink_is_due = signal == Some(Stage::WinkOrHold) && !holds;
        let off_hook = flow.contains(&Stage::OffHook) || signal == Some(Stage::WinkOrHold) && holds;
        match signal {
            Some(Stage::Wink) => self.wink(line),
            Some(_) if !wink_is_due => line.signal(LineState::Answer),
            _ => {}
        }
        let Some(address) = address else {
            return line.core.watch(line.port, self.watches.fields(next, can_embed));
        };
        match line.core.offer(line.port, address, seized) {
            Some(call) => {
                let talk = Talk {
                    call,
                    incoming: true,
                    off_hook,
                    held: off_hook && holds,
                    wink_is_due,
                    spoken: false,
                    awaits_answer: false,
                };
                self.enter(line, State::Talk(talk), wink_is_due.then_some(HOLD_WINDOW));
                line.core.set_mode(line.port, Mode::SendReceive);
                line.core.watch(line.port, self.watches.in_call(LineState::Idle));
            }
            None => {
                if wink_is_due {
                    self.wink(line);
                }
                self.refuse(line, Cause::SWITCH_CONGESTION);
            }
        }
    }

    pub(super) fn wink(&self, line: &mut Line<'_>) {
        let lasts = self.signalling.pulse_length.unwrap_or(WINK) + AFTER_WINK;
        line.core.step(line.port, Step::play(rbs::signal::OffHookPulse::new()).lasting(lasts));
    }

    /// Refuses a call that has not been offered, with a record of what it has dialled.
    fn turn_down(&mut self, line: &mut Line<'_>, cause: Cause) {
        if let State::Collecting(collecting) = self.state(line) {
            let mut address = std::mem::take(&mut collecting.address);
            if address.called().is_empty() {
                address = address
                    .with_called(Number::from_symbols(collecting.dialled.symbols()).unwrap_or_default());
            }
            line.core.refuse(line.port, address, cause, collecting.seized);
        }
        self.refuse(line, cause);
    }

    pub(super) fn refuse(&mut self, line: &mut Line<'_>, cause: Cause) {
        line.core.hold(line.port, TONE, tone_for(cause));
        line.core.watch(line.port, self.watches.in_call(LineState::Idle));
        self.enter(line, State::Refusing, Some(TONE_TIMEOUT));
    }
}
