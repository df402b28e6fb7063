//! From dial tone to the offer of a call, and the digits that follow it.

use std::time::Duration;

use mgc_core::digit_map::{Collector, Match, Timer};
use mgc_core::limits::MAX_DIGITS;
use mgc_core::machine::{Step, TimerSlot, tone_for};
use mgc_core::message::{Signal, Timestamp};
use mgc_core::{Address, CallEvent, Cause, Number};

use super::state::{Keys, Leg, LineRef, Role, State};
use crate::Key;
use crate::ids::{slot, tag};
use crate::package::xal;

/// The gateway's own timers end dialling long before this. It only guards against a report that was lost.
const DIALLING_GUARD: Duration = Duration::from_secs(180);
/// The silence that ends a number of open length.
const NUMBER_END: Duration = Duration::from_secs(5);
/// From the start of a network disconnect to dial tone.
pub(super) const DISCONNECT: Duration = Duration::from_millis(1200);

impl LineRef<'_> {
    pub(super) fn give_dial_tone(&mut self, lifted: Option<Timestamp>) {
        let collector = self.line.second_call().map(|_| self.shared.watches.digit_map.collector());
        self.await_keys(lifted, collector, Some(self.dial_tone()));
    }

    fn await_keys(&mut self, lifted: Option<Timestamp>, collector: Option<Collector>, tone: Option<Signal>) {
        let timeout = collector.as_ref().map_or(DIALLING_GUARD, |collector| self.patience(collector.timer()));
        let keys = collector.map(|collector| Box::new(Keys::Collected(collector)));
        self.enter(State::Dialling { lifted, keys }, tone, Some(timeout));
    }

    /// A line that was idle has gone off-hook.
    pub(super) fn originate(&mut self, lifted: Option<Timestamp>) {
        match self.shared.config.hotline.clone().filter(|(_, delay)| delay.is_zero()) {
            _ if self.is_blocked => self.turn_down(Cause::SWITCH_CONGESTION),
            Some((number, _)) => self.place(number, false, lifted),
            None => self.give_dial_tone(lifted),
        }
    }

    /// The map's timer, or the value that H.248.1 7.1.14.2 gives as an example.
    fn patience(&self, timer: Timer) -> Duration {
        let map = self.shared.watches.digit_map.value();
        Duration::from_secs(
            match timer {
                Timer::Start => map.start_timer.filter(|seconds| *seconds > 0).unwrap_or(16),
                Timer::Short => map.short_timer.unwrap_or(4),
                Timer::Long => map.long_timer.unwrap_or(16),
            }
            .into(),
        )
    }

    /// The gateway's map has completed. It may be coarser than the dial plan, which therefore decides.
    pub(super) fn reported(&mut self, symbols: &str, method: Match) {
        let State::Dialling { lifted, keys } = &mut self.line.state else { return };
        let early = match keys.as_deref_mut() {
            Some(Keys::Collected(_)) => return,
            Some(Keys::Early(early)) => std::mem::take(early),
            None => String::new(),
        };
        let (lifted, watches) = (*lifted, &self.shared.watches);
        let collector = watches.digit_map.collector_after(symbols);
        let state = collector.as_ref().map_or(Match::None, Collector::state);
        let goes_on = match (state, method) {
            // A coarse map may have run the short timer where the plan has the long one.
            (Match::Partial, Match::Full | Match::Unambiguous) => !symbols.is_empty(),
            (Match::Full, Match::Unambiguous) => watches.reports_early,
            _ => false,
        };
        match collector.filter(|_| goes_on) {
            Some(collector) => self.await_keys(lifted, Some(collector), None),
            None => self.collected(symbols, state),
        }
        early.chars().for_each(|key| self.pressed(key));
    }

    /// A key that the events under the completion of the gateway's map have detected.
    pub(super) fn pressed_after_number(&mut self, key: char) {
        let State::Dialling { keys, .. } = &mut self.line.state else { return self.pressed(key) };
        match &mut **keys.get_or_insert_with(|| Box::new(Keys::Early(String::new()))) {
            Keys::Early(early) if early.len() < MAX_DIGITS => early.push(key),
            _ => self.pressed(key),
        }
    }

    pub(super) fn pressed(&mut self, key: char) {
        match &mut self.line.state {
            State::Talking(leg) if key.is_ascii_alphabetic() => {
                self.core.report(leg.call, CallEvent::Special(Key(key).into()))
            }
            _ if key.is_ascii_alphabetic() => {}
            State::Dialling { keys: Some(keys), .. } => {
                let Some(collector) = keys.collector() else { return };
                match (collector.push(key, false), collector.timer()) {
                    (Some(mut completion), _) => {
                        // The record of a wrong number has the key that made it so.
                        completion
                            .digits
                            .extend(completion.extra.filter(|_| completion.method == Match::Partial));
                        self.collected(&completion.digits, completion.method)
                    }
                    (None, timer) => {
                        self.core.stop_signal(self.port, slot::TONE);
                        self.core.set_timer(self.port, TimerSlot::State, Some(self.patience(timer)));
                    }
                }
            }
            State::Talking(Leg { role: Role::StillDialling, .. }) if key == '#' => self.end_number(),
            &mut State::Talking(Leg { call, role: Role::StillDialling, .. }) => {
                let called = self.core.address(call).called().clone();
                match key.to_string().parse().ok().filter(|digit| called.followed_by(digit).is_ok()) {
                    Some(digit) => {
                        self.core.report(call, CallEvent::Digits(digit));
                        self.core.set_timer(self.port, TimerSlot::State, Some(NUMBER_END));
                    }
                    None => self.end_number(),
                }
            }
            State::Talking(leg) if self.shared.config.reports_keys => {
                self.core.report(leg.call, CallEvent::Special(Key(key).into()));
            }
            _ => {}
        }
    }

    pub(super) fn end_number(&mut self) {
        if let State::Talking(leg) = &mut self.line.state
            && leg.role == Role::StillDialling
        {
            leg.role = Role::Caller;
            self.core.set_timer(self.port, TimerSlot::State, None);
            self.core.report(leg.call, CallEvent::DigitsEnded);
        }
    }

    pub(super) fn dialling_timed_out(&mut self) {
        let State::Dialling { keys, .. } = &mut self.line.state else { return };
        match keys.as_deref_mut().and_then(Keys::collector).map(|collector| collector.expire()) {
            Some(completion) => self.collected(&completion.digits, completion.method),
            None => self.turn_down(Cause::TIMER_EXPIRED),
        }
    }

    fn collected(&mut self, symbols: &str, method: Match) {
        let called = Number::from_symbols(symbols).unwrap_or_default();
        let fits = matches!(method, Match::Full | Match::Unambiguous);
        let State::Dialling { lifted, .. } = self.line.state else { return };
        let config = &self.shared.config;
        let is_prefix = |map: &mgc_core::digit_map::DigitMap| {
            matches!(map.evaluate(called.as_str()), Match::Full | Match::Unambiguous)
        };
        match config.hotline.clone() {
            Some((number, _)) if symbols.is_empty() && self.line.second_call().is_none() => {
                self.place(number, false, lifted)
            }
            _ if called.is_empty() || !fits => {
                self.core.refuse(self.port, self.address_for(called), Cause::INVALID_NUMBER_FORMAT, lifted);
                self.turn_down(Cause::INVALID_NUMBER_FORMAT);
            }
            _ => {
                let is_open = config.overlap.as_ref().is_some_and(is_prefix);
                self.place(called, is_open, lifted);
            }
        }
    }

    fn address_for(&self, called: Number) -> Address {
        let calling = self.shared.numbering.as_ref().and_then(|numbering| numbering.number(self.index));
        calling.into_iter().fold(Address::new(called), Address::with_calling)
    }

    fn place(&mut self, called: Number, is_open: bool, lifted: Option<Timestamp>) {
        if self.is_blocked {
            self.core.refuse(self.port, self.address_for(called), Cause::SWITCH_CONGESTION, lifted);
            return self.turn_down(Cause::SWITCH_CONGESTION);
        }
        match self.core.offer(self.port, self.address_for(called).with_complete(!is_open), lifted) {
            Some(call) => {
                let leg = Leg::new(call, if is_open { Role::StillDialling } else { Role::Caller });
                self.enter(State::Talking(leg), None, is_open.then_some(NUMBER_END));
                let events = self.events();
                if !events.keys && !events.flash {
                    self.core.defer(self.port);
                }
            }
            None => self.turn_down(Cause::SWITCH_CONGESTION),
        }
    }

    /// The line is off-hook with no call, and hears why.
    pub(super) fn turn_down(&mut self, cause: Cause) {
        self.enter(
            State::Clearing { redials: false },
            Some(tone_for(cause)),
            Some(self.shared.config.tone_timeout),
        );
    }

    pub(super) fn disconnect(&mut self) {
        self.enter(State::Disconnecting, None, None);
        self.core.step(self.port, Step::play(xal::signal::NetworkDisconnect::new()).tagged(tag::DISCONNECT));
    }

    pub(super) fn disconnect_sent(&mut self) {
        if matches!(self.line.state, State::Disconnecting) {
            self.core.set_timer(self.port, TimerSlot::State, Some(DISCONNECT));
        }
    }
}
