//! Playing to the party of a call, and collecting its keys.
//!
//! Keys are reported one by one and matched here. A gateway's own collection would stop either every signal or none,
//! and a prompt must stop while the metering goes on.

use std::collections::VecDeque;
use std::time::Duration;

use mgc_codec::digit_map::{Completion, DigitMap, Match, Timer};
use mgc_codec::limits::MAX_DIGITS;
use mgc_codec::message::{Audit, DescriptorKind, DigitMapDescriptor, ErrorCode, ObservedEvent};
use mgc_codec::package::{dd, g};

use super::service_state::{Collecting, Playing, Stage};
use super::table::{Below, Calls};
use crate::dialect::Form;
use crate::model::{
    CallKey, CallState, Collected, Direction, Error, Keypad, Kind, Number, Played, PortKey, Request, Sound,
    Waiter,
};
use crate::terminations::{ADDITIONS, CALL_SLOT, Input, Step, Tag, TimerSlot};

/// An audit of the signals, where the gateway does not report their end.
const POLL: Tag = ADDITIONS + 2;
const POLL_INTERVAL: Duration = Duration::from_millis(500);
/// How much longer than the gateway's timers ours runs, where the gateway collects.
const COLLECTION_GUARD: Duration = Duration::from_secs(180);

pub(super) const STILL_SIGNALLING: Error = Error::not_possible("the call is still being set up");

/// Playing.
impl Calls {
    /// The termination on which a call can play, at once or as soon as its caller has been accepted.
    fn stage_for(&mut self, call: CallKey, below: &mut Below<'_>) -> Result<PortKey, Error> {
        let port = self.carrier(call)?;
        let leg = &self.all[call];
        if leg.direction == Direction::Incoming && leg.state < CallState::CutThrough {
            self.request(call, Request::Progress, below);
        } else if !leg.is_established() && !below.ports.is_open_to_call(port) {
            return Err(STILL_SIGNALLING);
        }
        Ok(port)
    }

    /// Plays a sound in place of any other, or with `None` only stops that.
    pub(crate) fn play(
        &mut self,
        call: CallKey,
        sound: Option<Sound>,
        waiter: Waiter<Played>,
        below: &mut Below<'_>,
    ) {
        let port = if sound.is_some() { self.stage_for(call, below) } else { self.carrier(call) };
        match (port, sound) {
            (Err(error), _) => waiter.send(Err(error)),
            (Ok(port), sound) => {
                self.end_playing(call, port, Ok(Played::Stopped), below);
                match sound {
                    Some(sound) => self.queue(call, [sound].into(), false, waiter, below),
                    None => waiter.send(Ok(Played::Stopped)),
                }
            }
        }
    }

    /// What has just been asked for is a substitute already.
    pub(crate) fn mark_playing(&mut self, call: CallKey, played: Played) {
        let playing = self.all.get_mut(call).and_then(|leg| leg.services.as_mut()?.playing.as_mut());
        playing.into_iter().for_each(|playing| playing.played = played);
    }

    /// Sends keys, after those that are being sent.
    pub(crate) fn send_keys(
        &mut self,
        call: CallKey,
        keys: &Number,
        waiter: Waiter<Played>,
        below: &mut Below<'_>,
    ) {
        let port = match self.stage_for(call, below) {
            Ok(port) => port,
            Err(error) => return waiter.send(Err(error)),
        };
        let is_trunk = below.ports.kind(port) == Kind::Trunk;
        let sounds: Option<VecDeque<_>> =
            keys.as_str().chars().map(|key| Sound::key(key, is_trunk)).collect();
        match (sounds, self.services(call).playing.as_mut().filter(|it| it.is_keys)) {
            (None, _) => waiter.send(Err(Error::not_possible("the number has a symbol that is no key"))),
            (_, Some(playing)) if playing.sounds.len().max(playing.waiters.len()) > MAX_DIGITS => {
                waiter.send(Err(Error::Overloaded))
            }
            (Some(sounds), Some(playing)) => {
                playing.sounds.extend(sounds);
                playing.waiters.push(waiter);
            }
            (Some(sounds), None) => {
                self.end_playing(call, port, Ok(Played::Stopped), below);
                self.queue(call, sounds, true, waiter, below);
            }
        }
    }

    fn queue(
        &mut self,
        call: CallKey,
        sounds: VecDeque<Sound>,
        is_keys: bool,
        waiter: Waiter<Played>,
        below: &mut Below<'_>,
    ) {
        let playing = Playing {
            sounds,
            stage: Stage::Due,
            played: Played::Whole,
            is_keys,
            ends: None,
            waiters: vec![waiter],
        };
        // A gateway need have no announcements for the null context.
        if playing.sounds.iter().any(|sound| sound.signal.name.package() == "an") {
            self.context_of(call, below);
        }
        self.services(call).playing = Some(playing);
        self.add_to_port(call, false, below);
        self.all[call].port.into_iter().for_each(|port| self.follow_machine(port, below));
    }

    /// Starts the sound that is due, if the termination's machine has finished signalling.
    pub(crate) fn follow_machine(&mut self, port: PortKey, below: &mut Below<'_>) {
        let Some(call) = self.on(port)[0].filter(|_| below.ports.is_open_to_call(port)) else { return };
        let Some(playing) = self.all[call].services.as_mut().and_then(|it| it.playing.as_mut()) else {
            return;
        };
        match playing.sounds.front() {
            _ if playing.stage != Stage::Due => {}
            Some(sound) => {
                playing.stage = Stage::Sent;
                below.ports.change(port).hold(CALL_SLOT, sound.signal.clone());
                self.add_to_port(call, false, below);
            }
            None => {
                let played = playing.played;
                self.end_playing(call, port, Ok(played), below);
            }
        }
    }

    fn end_playing(
        &mut self,
        call: CallKey,
        port: PortKey,
        result: Result<Played, Error>,
        below: &mut Below<'_>,
    ) {
        let Some(playing) = self.all[call].services.as_mut().and_then(|it| it.playing.take()) else { return };
        if let Err(error) = &result {
            tracing::warn!(call = %self.all[call].id, %error, "a sound cannot be played");
        }
        below.ports.change(port).stop(CALL_SLOT);
        below.ports.set_machine_timer(port, TimerSlot::Sound, None);
        // The party has its whole time for the first key once the prompt is over.
        match (&result, self.services(call).collecting.is_some()) {
            (Err(error), true) => self.end_collection(call, port, Err(error.clone()), below),
            (_, true) => self.time_keys(call, port, below),
            _ => {}
        }
        playing.end(result);
    }

    /// The present sound is over, and `substitute` takes its place.
    fn play_next(&mut self, call: CallKey, port: PortKey, substitute: Option<Sound>, below: &mut Below<'_>) {
        let Some(playing) = &mut self.services(call).playing else { return };
        playing.sounds.pop_front();
        playing.stage = Stage::Due;
        if let Some(substitute) = substitute {
            playing.sounds.push_front(substitute);
            playing.played = Played::Substitute;
        }
        below.ports.set_machine_timer(port, TimerSlot::Sound, None);
        self.follow_machine(port, below);
    }

    pub(super) fn take_sound_input(
        &mut self,
        call: CallKey,
        port: PortKey,
        input: Input,
        below: &mut Below<'_>,
    ) {
        if matches!(input, Input::Timer(TimerSlot::Keys)) {
            let completion = self.services(call).collecting.as_ref().map(|it| it.collector.expire());
            return completion.into_iter().for_each(|it| self.collected(call, port, &it, below));
        }
        let (now, gateway) = (below.ports.now(), self.sites[self.all[call].gateway].info.name.clone());
        let Some(playing) = self.services(call).playing.as_mut().filter(|it| it.stage != Stage::Due) else {
            return;
        };
        let Some(sound) = playing.sounds.front_mut() else { return };
        match input {
            Input::Started(_) => {
                (playing.stage, playing.ends) = (Stage::Started, sound.lasts.map(|time| now + time));
            }
            // A name that the gateway does not know is the application's mistake, and must not be played over.
            Input::Unplayed(_, code)
                if sound.substitute.is_some() && code != ErrorCode::CANNOT_PLAY_ANNOUNCEMENT =>
            {
                let substitute = sound.substitute.take().map(|it| *it);
                return self.play_next(call, port, substitute, below);
            }
            Input::Unplayed(_, code) => {
                let termination = Some(below.ports.id(port).clone());
                return self.end_playing(
                    call,
                    port,
                    Err(Error::Refused { gateway, termination, error: code.into() }),
                    below,
                );
            }
            Input::Interrupted(_) => return self.end_playing(call, port, Ok(Played::Stopped), below),
            _ if playing.stage == Stage::Sent => return,
            Input::Timer(_) if playing.ends.is_some_and(|ends| ends <= now) => {
                return self.play_next(call, port, None, below);
            }
            Input::Timer(_) => {
                return below
                    .ports
                    .change(port)
                    .push(Step::audit(Audit::of([DescriptorKind::Signals])).tagged(POLL));
            }
            Input::Done(_, Some(result))
                if result.signals().is_some_and(|it| it.iter().any(|it| it.name == sound.signal.name)) => {}
            // It has ended, or nobody can say.
            _ => return self.play_next(call, port, None, below),
        }
        let is_polled =
            sound.ends_by_itself() && below.ports.wanted(port).went_without(Form::SignalCompletion);
        let next =
            playing.ends.map(|ends| ends - now).into_iter().chain(is_polled.then_some(POLL_INTERVAL)).min();
        below.ports.set_machine_timer(port, TimerSlot::Sound, next);
    }

    /// Whether the event was the end of the call's sound, or belongs to its collection.
    pub(super) fn sound_reported(
        &mut self,
        call: CallKey,
        event: &ObservedEvent,
        below: &mut Below<'_>,
    ) -> bool {
        let Ok(port) = self.carrier(call) else { return false };
        let services = self.services(call);
        let sound =
            services.playing.as_ref().filter(|it| it.stage != Stage::Due).and_then(|it| it.sounds.front());
        let ended = g::observed::SignalCompletion::of(event).and_then(|it| it.signal().ok());
        if sound.zip(ended).is_some_and(|(sound, ended)| sound.signal.name == ended) {
            below.ports.note(port).forget(CALL_SLOT);
            self.play_next(call, port, None, below);
            return true;
        }
        let Some(Collecting { collector, .. }) = &mut services.collecting else { return false };
        let completion = match (Keypad::read(event), dd::observed::Completion::of(event)) {
            (Some(key), _) => collector.push(Keypad::symbol(key), false),
            (_, Some(report)) => {
                let symbols = report.digits().ok();
                let mut symbols = symbols.iter().flat_map(|it| it.as_str().chars());
                Some(
                    symbols
                        .find_map(|symbol| collector.push(symbol, false))
                        .unwrap_or_else(|| collector.expire()),
                )
            }
            _ => return false,
        };
        self.end_playing(call, port, Ok(Played::Stopped), below);
        match completion {
            Some(completion) => self.collected(call, port, &completion, below),
            None => self.time_keys(call, port, below),
        }
        true
    }
}

/// Collecting.
impl Calls {
    pub(crate) fn collect(
        &mut self,
        call: CallKey,
        map: DigitMap,
        prompt: Option<Sound>,
        waiter: Waiter<Collected>,
        below: &mut Below<'_>,
    ) {
        let port = match self.stage_for(call, below) {
            Ok(_) if self.services(call).collecting.as_ref().is_some_and(|it| !it.waiter.is_closed()) => {
                return waiter.send(Err(Error::not_possible("the call is collecting digits already")));
            }
            Ok(port) => port,
            Err(error) => return waiter.send(Err(error)),
        };
        let size = self.sites[self.all[call].gateway].info.config.profile.digit_map_size;
        let given = DigitMapDescriptor { name: None, value: Some(map.coarsened(size).value().clone()) };
        let by_gateway = dd::event::Completion::new().build().digit_map(given).keep_active();
        let has_letters =
            map.value().body().contains(|symbol: char| matches!(symbol.to_ascii_uppercase(), 'A'..='D'));
        self.end_playing(call, port, Ok(Played::Stopped), below);
        self.services(call).collecting =
            Some(Collecting { collector: map.collector(), map, by_gateway, has_letters, waiter });
        self.add_to_port(call, false, below);
        // A prompt that has no end of its own plays through the wait for the first key.
        if prompt.as_ref().is_none_or(|it| !it.ends_by_itself() && it.lasts.is_none()) {
            self.time_keys(call, port, below);
        } else {
            below.ports.set_machine_timer(port, TimerSlot::Keys, Some(COLLECTION_GUARD));
        }
        prompt
            .into_iter()
            .for_each(|prompt| self.queue(call, [prompt].into(), false, Waiter::nobody(), below));
    }

    /// Starts the map's timer, or that which H.248.1 7.1.14.2 gives as an example.
    fn time_keys(&mut self, call: CallKey, port: PortKey, below: &mut Below<'_>) {
        let Some(Collecting { collector, map, .. }) = &self.services(call).collecting else { return };
        let seconds = match collector.timer() {
            Timer::Start => map.value().start_timer.unwrap_or(16),
            Timer::Short => map.value().short_timer.unwrap_or(4).max(1),
            Timer::Long => map.value().long_timer.unwrap_or(16).max(1),
        };
        let time = match below.ports.wanted(port).went_without(Form::Keys) {
            true => Some(COLLECTION_GUARD),
            false => (seconds > 0).then(|| Duration::from_secs(seconds.into())),
        };
        below.ports.set_machine_timer(port, TimerSlot::Keys, time);
    }

    fn collected(&mut self, call: CallKey, port: PortKey, completion: &Completion, below: &mut Below<'_>) {
        let digits = Number::from_symbols(&completion.digits).unwrap_or_default();
        self.end_collection(
            call,
            port,
            Ok(Collected { digits, is_match: completion.method != Match::Partial }),
            below,
        );
    }

    pub(super) fn end_collection(
        &mut self,
        call: CallKey,
        port: PortKey,
        result: Result<Collected, Error>,
        below: &mut Below<'_>,
    ) {
        if let Some(collecting) = self.services(call).collecting.take() {
            below.ports.set_machine_timer(port, TimerSlot::Keys, None);
            self.end_playing(call, port, Ok(Played::Stopped), below);
            self.add_to_port(call, false, below);
            collecting.waiter.send(result);
        }
    }
}
