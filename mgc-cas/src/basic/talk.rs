//! A call whose address has passed: answer, release, operator hold and operator signals.

use std::time::Duration;

use mgc_core::machine::{Adoption, CallKey, Request, Step, TimerSlot};
use mgc_core::message::{Mode, ObservedEvent, Signal, Timestamp};
use mgc_core::package::cg;
use mgc_core::{CallEvent, CallState, Cause, Detail, Supervision};
use serde::{Deserialize, Serialize};

use super::state::{Basic, OPERATOR, State, TONE, Talk, Wait};
use crate::package::bcas::LineState;
use crate::package::{oses, osext, rbs};
use crate::pool::Line;
use crate::{Services, Stage};

/// The longest of the operator signals, which may be a wink followed by a tone, or several winks.
const OPERATOR_SIGNAL: Duration = Duration::from_millis(1500);

/// The flags in a call's notes.
const HELD: u8 = 1;
const OFF_HOOK: u8 = 2;
const AWAITS_ANSWER: u8 = 4;

/// Anything shorter could pass for a wink.
const SHORTEST_ANSWER: Duration = Duration::from_millis(600);

/// A signal of operator services (H.248.25 clause 10). Send it with
/// [`Call::send_special`](mgc_core::Call::send_special); it comes as a [`CallEvent::Special`]. Ringing back,
/// recall and holding a call are [`Supervision`], which lines understand too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Operator {
    /// Keep the coins (`osext/cc`).
    CoinCollect,
    /// Give the coins back (`osext/cr`).
    CoinReturn,
    /// An operator has joined the call (`osext/oa`).
    Attached,
    /// The operator has left it (`osext/or`).
    Released,
}

impl Detail for Operator {
    mgc_core::stored_as!("operator");
}

impl Basic {
    fn talk(&mut self, line: &Line<'_>) -> Option<&mut Talk> {
        if let State::Talk(talk) = self.state(line) { Some(talk) } else { None }
    }

    /// Keeps in the call's block what [`adopt`](Self::adopt) needs.
    pub(super) fn take_notes(&mut self, line: &mut Line<'_>) {
        if let Some(&mut talk) =
            self.talk(line).filter(|talk| line.core.call_state(talk.call) >= CallState::CutThrough)
        {
            let flags = (u8::from(talk.held) * HELD)
                | (u8::from(talk.off_hook) * OFF_HOOK)
                | (u8::from(talk.awaits_answer) * AWAITS_ANSWER);
            line.core.set_notes(talk.call, talk.held && talk.incoming, &[flags]);
        }
    }

    pub(super) fn adopt(&mut self, line: &mut Line<'_>, adoption: &Adoption) {
        let (incoming, flags, found) = (adoption.is_incoming(), adoption.flags(), &adoption.found);
        let has_notes = !found.entry.notes.is_empty();
        let off_hook = if has_notes { flags & OFF_HOOK != 0 } else { !incoming };
        let is_ahead = !incoming && !has_notes && found.entry.state == CallState::CutThrough;
        let awaits_answer = flags & AWAITS_ANSWER != 0 || is_ahead && found.is_on_hook == Some(true);
        if awaits_answer {
            line.slot().far = Some(LineState::SeizeAck);
        }
        let talk = Talk {
            incoming,
            off_hook,
            awaits_answer,
            spoken: true,
            ..Talk::outgoing(adoption.call, flags & HELD != 0)
        };
        self.enter(line, State::Talk(talk), None);
        // The block may have been written before the signal.
        if incoming && off_hook && found.has_answered != Some(true) {
            line.signal(LineState::Answer);
        } else if found.catches_up_to.is_some() {
            line.core.silence(line.port);
        }
        if !incoming && !off_hook {
            line.slot().near = Some(LineState::Idle);
        }
        line.core.rewrite_control(line.port);
        self.watch_call(line);
    }

    /// Asks for the far end's next change of state, and for operator signals.
    pub(super) fn watch_call(&mut self, line: &mut Line<'_>) {
        let incoming = self.talk(line).is_none_or(|talk| talk.incoming);
        let news = match line.slot().far {
            Some(LineState::Seize | LineState::Answer) => LineState::Idle,
            _ if incoming => LineState::Seize,
            _ => LineState::Answer,
        };
        line.core.watch(line.port, self.watches.in_call(news));
    }

    /// The carrier has acknowledged the address. It may prompt the caller before anyone answers.
    pub(super) fn await_answer(&mut self, line: &mut Line<'_>, call: CallKey) {
        self.enter(line, State::Talk(Talk::outgoing(call, false)), None);
        line.core.set_mode(line.port, Mode::SendReceive);
        self.watch_call(line);
    }

    /// The far end is off-hook with the whole address, and so will give no answer signal.
    pub(super) fn cut_through(&mut self, line: &mut Line<'_>, call: CallKey, held: bool) {
        self.enter(line, State::Talk(Talk::outgoing(call, held)), None);
        if held {
            line.core.report(call, CallEvent::Supervision(Supervision::Hold));
        }
        self.open_speech(line, call);
    }

    pub(super) fn open_speech(&mut self, line: &mut Line<'_>, call: CallKey) {
        line.core.set_mode(line.port, Mode::SendReceive);
        self.watch_call(line);
        line.core.report(call, CallEvent::CutThrough);
    }

    pub(super) fn answered(&mut self, line: &mut Line<'_>, detected: Option<Timestamp>) {
        let Some(&mut Talk { call, incoming: false, ref mut awaits_answer, .. }) = self.talk(line) else {
            return;
        };
        // An off-hook that is reported again has already been taken for something else.
        if std::mem::take(awaits_answer) || line.core.call_state(call) < CallState::CutThrough {
            line.core.set_mode(line.port, Mode::SendReceive);
            self.watch_call(line);
            line.core.answered(call, detected);
        }
    }

    /// A wink whose report was overtaken by that of the off-hook shows that this was an answer, and no hold.
    pub(super) fn late_wink(&mut self, line: &mut Line<'_>, event: &ObservedEvent) {
        let may_hold = self.signalling.outgoing.last() == Some(&Stage::WinkOrHold);
        if let Some(&mut Talk { call, incoming: false, held: true, .. }) = self.talk(line)
            && may_hold
            && rbs::observed::OffHookPulse::of(event).is_some()
        {
            line.core.answered(call, None);
        }
    }

    pub(super) fn suspended(&mut self, line: &mut Line<'_>, talk: Talk) {
        self.watch_call(line);
        line.core.report(talk.call, CallEvent::Supervision(Supervision::Suspend));
    }

    pub(super) fn resumed(&mut self, line: &mut Line<'_>) {
        let Some(&mut Talk { call, incoming: true, .. }) = self.talk(line) else { return };
        if line.slot().far.replace(LineState::Seize) == Some(LineState::Idle) {
            self.watch_call(line);
            line.core.report(call, CallEvent::Supervision(Supervision::Resume));
        }
    }

    /// Sends the acknowledging wink, if it is still due.
    pub(super) fn acknowledge(&mut self, line: &mut Line<'_>) {
        if self.talk(line).is_some_and(|talk| std::mem::take(&mut talk.wink_is_due)) {
            line.core.set_timer(line.port, TimerSlot::State, None);
            self.wink(line);
        }
    }

    fn set_hook(&mut self, line: &mut Line<'_>, off_hook: bool) {
        let Some(talk) = self.talk(line).filter(|talk| talk.off_hook != off_hook) else { return };
        talk.off_hook = off_hook;
        line.signal(match (off_hook, talk.incoming) {
            (false, _) => LineState::Idle,
            (true, true) => LineState::Answer,
            (true, false) => LineState::Seize,
        });
    }

    pub(super) fn request(&mut self, line: &mut Line<'_>, request: Request) {
        if let (
            State::Sending(sending),
            Request::Supervision(signal @ (Supervision::Suspend | Supervision::Resume)),
        ) = (self.state(line), &request)
        {
            sending.attempt.suspended = *signal == Supervision::Suspend;
        }
        let Some(talk) = self.talk(line) else { return };
        // Only an end that is off-hook can hold a call, and going off-hook here would pass for an answer.
        if matches!(request, Request::Supervision(Supervision::Hold))
            && talk.incoming
            && (talk.wink_is_due || talk.off_hook)
        {
            (talk.held, talk.wink_is_due) = (true, false);
            return self.set_hook(line, true);
        }
        talk.spoken |= matches!(request, Request::Answer | Request::CutThrough);
        let (is_held_here, is_off_hook) = (talk.held && !talk.incoming, talk.off_hook);
        self.acknowledge(line);
        let (needs, signal): (_, Signal) = match request {
            Request::Alert => return line.core.hold(line.port, TONE, cg::signal::Ringback::new()),
            Request::Progress | Request::CutThrough => return line.core.stop_signal(line.port, TONE),
            Request::Answer => {
                line.core.stop_signal(line.port, TONE);
                return self.set_hook(line, true);
            }
            Request::Supervision(Supervision::Suspend) if is_held_here => return self.set_hook(line, false),
            Request::Supervision(Supervision::Resume) if is_held_here => return self.set_hook(line, true),
            Request::Supervision(Supervision::RingBack) => {
                (Services::Emergency, oses::signal::RingBack::new().into())
            }
            Request::Supervision(Supervision::Recall) if self.signalling.flashes && is_off_hook => {
                (Services::None, rbs::signal::OnHookPulse::new().into())
            }
            Request::Supervision(Supervision::Recall) => {
                (Services::Operator, osext::signal::Recall::new().into())
            }
            Request::Special(special) => match special.get() {
                Some(Operator::CoinCollect) => (Services::Operator, osext::signal::CoinCollect::new().into()),
                Some(Operator::CoinReturn) => (Services::Operator, osext::signal::CoinReturn::new().into()),
                Some(Operator::Attached) => {
                    (Services::Operator, osext::signal::OperatorAttached::new().into())
                }
                Some(Operator::Released) => {
                    (Services::Operator, osext::signal::OperatorReleased::new().into())
                }
                None => return,
            },
            _ => return,
        };
        if needs <= self.signalling.services {
            line.core.step_if_room(line.port, Step::play(signal).lasting(OPERATOR_SIGNAL).tagged(OPERATOR));
        }
    }

    /// Whether the event was an operator signal. One that an older descriptor asked for still counts.
    pub(super) fn operator_signal(&mut self, line: &mut Line<'_>, event: &ObservedEvent) -> bool {
        let special = |signal: Operator| CallEvent::Special(signal.into());
        let news = match () {
            () if oses::observed::RingBack::of(event).is_some() => {
                CallEvent::Supervision(Supervision::RingBack)
            }
            () if osext::observed::Recall::of(event).is_some()
                || rbs::observed::OnHookPulse::of(event).is_some() =>
            {
                CallEvent::Supervision(Supervision::Recall)
            }
            () if osext::observed::CoinCollect::of(event).is_some() => special(Operator::CoinCollect),
            () if osext::observed::CoinReturn::of(event).is_some() => special(Operator::CoinReturn),
            () if osext::observed::OperatorAttached::of(event).is_some() => special(Operator::Attached),
            () if osext::observed::OperatorReleased::of(event).is_some() => special(Operator::Released),
            () => return false,
        };
        self.talk(line).into_iter().for_each(|talk| line.core.report(talk.call, news.clone()));
        true
    }

    /// The call has been ended from this side.
    pub(super) fn ended(&mut self, line: &mut Line<'_>, cause: Cause) {
        // An emergency centre must learn who has called, however briefly.
        if self.signalling.services == Services::Emergency
            && !line.is_seizure_unsent()
            && let State::Sending(sending) = self.state(line)
            && matches!(sending.wait, Wait::Signal(Stage::OffHook) | Wait::Sent)
        {
            sending.is_abandoned = true;
            return line.core.pin(line.port, true);
        }
        self.acknowledge(line);
        let is_listening = line.slot().far == Some(LineState::Seize);
        match self.talk(line).copied() {
            Some(talk) if talk.incoming && !talk.spoken && !talk.held && is_listening => {
                self.refuse(line, cause)
            }
            // With no answer before it, the release would not show, and the caller would wait for ever.
            Some(talk) if talk.incoming && line.slot().unconfirmed == Some(LineState::Answer) => {
                line.core.step(line.port, Step::default().lasting(SHORTEST_ANSWER));
                self.clear_in_turn(line);
            }
            // What an operator does last, such as returning the coins, is sent before the release.
            Some(_) if self.signalling.services > Services::None => drop(self.clear_in_turn(line)),
            _ => drop(self.clear(line)),
        }
    }
}
