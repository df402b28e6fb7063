//! The Signals descriptor, and the playing of signals and lists (H.248.1 7.1.11).

use std::sync::Arc;
use std::time::Duration;

use mgc_core::message::{
    self, Completion, ErrorCode, Name, Parameters, SignalDirection, SignalList, SignalRequest, SignalType,
    Signals,
};

use super::detection::{Cause, Detected};
use super::schema::{Play, Signal, Sound, Step, check_parameters, goes, parameter, word};
use super::stream::check_stream_id;
use super::timers::{Timer, TimerId};
use super::{Gateway, Index, Termination};
use crate::error::{Checked, refuse};
use crate::names::{amet, generic};

const MAX_SIMULTANEOUS: usize = 16;

struct Cue {
    item: &'static Signal,
    request: message::Signal,
}

impl Cue {
    fn kind(&self) -> SignalType {
        self.request.signal_type.unwrap_or(self.item.kind)
    }

    fn step(&self, gateway: &mut Gateway, index: Index, number: usize, state: &mut u64) -> Option<Step> {
        match self.item.play {
            Play::Steps(step) => step(gateway, index, &self.request, number),
            Play::Stateful(step) => step(gateway, index, &self.request, number, state),
            Play::Steady(sound, provisioned) => {
                (number == 0).then(|| Step::steady(sound, provisioned, self.item.kind, &self.request))
            }
        }
    }
}

/// One checked signal, or one list.
pub(super) struct Track {
    list: Option<u16>,
    cues: Vec<Cue>,
}

impl Track {
    pub(super) fn plays(&self, name: &str) -> bool {
        self.cues.iter().any(|cue| cue.item.name == name && !cue.request.keep_active)
    }

    /// Whether this track, in a new descriptor, lets one that is playing go on.
    fn continues(&self, old: &Track) -> bool {
        match (self.list, old.list, &self.cues[..], &old.cues[..]) {
            (Some(new), Some(old), ..) => new == old,
            (None, None, [new], [old]) => new.request.keep_active && new.item.name == old.item.name,
            _ => false,
        }
    }
}

pub(super) struct Playing {
    track: Arc<Track>,
    cue: usize,
    next_step: usize,
    /// What a stateful signal keeps between its steps.
    state: u64,
    sound: Option<Sound>,
    timer: Option<TimerId>,
}

impl Playing {
    /// The signal that has started and not ended. Between two of a list there is none.
    fn current(&self) -> Option<&Cue> {
        self.track.cues.get(self.cue).filter(|_| self.next_step > 0)
    }

    fn is_playing(&self, which: impl Fn(&str) -> bool) -> bool {
        self.current().is_some_and(|cue| which(cue.item.name))
    }
}

impl Gateway {
    pub(super) fn check_signals(&self, index: Index, signals: &Signals) -> Checked<Vec<Arc<Track>>> {
        if signals.requests.len() > MAX_SIMULTANEOUS {
            return refuse(ErrorCode::INSUFFICIENT_RESOURCES, "too many signals at once");
        }
        let meters = |request: &&SignalRequest| {
            request.signals().iter().any(|signal| signal.name.as_str().eq_ignore_ascii_case(amet::ENABLE))
        };
        if signals.requests.iter().filter(meters).count() > 1 {
            return refuse(ErrorCode::UNSUPPORTED_VALUE, "a line is metered at one rate at a time");
        }
        let check_track = |request: &SignalRequest| {
            if matches!(request, SignalRequest::List(_)) && !self.config.has_signal_lists {
                return refuse(ErrorCode::NOT_IMPLEMENTED, "signal lists");
            }
            let cues = request.signals().iter().map(|signal| self.check_cue(index, signal));
            let cues = cues.collect::<Checked<Vec<Cue>>>()?;
            if cues.iter().rev().skip(1).any(|cue| cue.kind() == SignalType::OnOff) {
                return refuse(ErrorCode::UNSUPPORTED_VALUE, "only the last signal of a list may be OnOff");
            }
            let list = if let SignalRequest::List(list) = request { Some(list.id) } else { None };
            Ok(Arc::new(Track { list, cues }))
        };
        signals.requests.iter().map(check_track).collect()
    }

    fn check_cue(&self, index: Index, request: &message::Signal) -> Checked<Cue> {
        let (package, item) = self.packages(index).find::<Signal>(request.name.as_str())?;
        check_stream_id(request.stream)?;
        check_parameters(package, item.parameters, &request.parameters)?;
        (item.check)(&self[index], request)?;
        if let Some(name) =
            request.parameters.value("an").filter(|_| self.config.announcement(request).is_none())
        {
            return refuse(ErrorCode::CANNOT_PLAY_ANNOUNCEMENT, format_args!("no announcement {name}"));
        }
        let cue = Cue { item, request: request.clone() };
        if cue.kind() == SignalType::TimeOut && item.kind != SignalType::TimeOut && request.duration.is_none()
        {
            return refuse(ErrorCode::MISSING_PARAMETER, "Duration");
        }
        Ok(cue)
    }
}

/// A descriptor of these tracks, each from the given signal on.
pub(super) fn describe_tracks<'a>(tracks: impl Iterator<Item = (&'a Track, usize)>) -> Signals {
    let mut described = Signals::default();
    for (track, first) in tracks {
        let signals = track.cues.iter().skip(first).map(|cue| cue.request.clone());
        match track.list {
            Some(id) => described.requests.push(SignalList { id, signals: signals.collect() }.into()),
            None => described.requests.extend(signals.map(SignalRequest::Signal)),
        }
    }
    described
}

impl Termination {
    /// The signals that have not ended.
    pub(super) fn signals(&self) -> Signals {
        describe_tracks(self.playing.iter().map(|playing| (&*playing.track, playing.cue)))
    }

    /// Whether a track of a new descriptor lets a signal go on whose name is one of `which`.
    pub(super) fn is_continued_by(&self, track: &Track, which: fn(&str) -> bool) -> bool {
        self.playing.iter().any(|playing| playing.is_playing(which) && track.continues(&playing.track))
    }

    /// What is being played in one direction, `External` or `Internal`.
    pub(super) fn sounds(&self, towards: SignalDirection) -> impl Iterator<Item = Sound> {
        self.playing.iter().filter_map(move |playing| {
            let cue = playing.track.cues.get(playing.cue)?;
            playing.sound.filter(|_| goes(&cue.request, towards))
        })
    }
}

impl Gateway {
    pub(super) fn replace_signals(&mut self, index: Index, tracks: &[Arc<Track>]) {
        let is_kept = |playing: &Playing| tracks.iter().any(|track| track.continues(&playing.track));
        let (mut kept, stopped): (Vec<_>, Vec<_>) = self[index].playing.drain(..).partition(is_kept);
        let is_new = |track: &&Arc<Track>| !kept.iter().any(|playing| track.continues(&playing.track));
        let mut new: Vec<_> = tracks.iter().filter(is_new).cloned().collect();
        for playing in kept.iter_mut().filter(|it| it.track.list.is_none()) {
            if playing.current().is_some_and(|cue| cue.item.is_adjustable)
                && let Some(track) = tracks.iter().find(|track| track.continues(&playing.track))
            {
                playing.track = Arc::clone(track);
            }
        }
        self[index].playing = kept;
        self.stop(index, stopped, Some(Completion::InterruptedBySignals));
        // New metering clears the counts, and its first pulse goes before that of a burst (H.248.26 6.5).
        if let Some(position) = new.iter().position(|track| track.plays(amet::ENABLE)) {
            new[..=position].rotate_right(1);
            self.reset_meter(index);
        }
        for track in new {
            self.play(index, Playing { track, cue: 0, next_step: 0, state: 0, sound: None, timer: None });
        }
    }

    /// An event was recognized, which stops every signal but those that it `spares`.
    pub(super) fn interrupt_signals(&mut self, index: Index, spares: &[&str]) {
        let is_stopped = |playing: &mut Playing| !playing.is_playing(|name| spares.contains(&name));
        let playing = self[index].playing.extract_if(.., is_stopped).collect();
        self.stop(index, playing, Some(Completion::InterruptedByEvent));
    }

    /// Stops every signal, and reports none.
    pub(super) fn silence(&mut self, index: Index) {
        let playing = std::mem::take(&mut self[index].playing);
        self.stop(index, playing, None);
    }

    fn stop(&mut self, index: Index, stopped: Vec<Playing>, reason: Option<Completion>) {
        for playing in stopped {
            self.touch(index);
            if let Some(timer) = playing.timer {
                self.timers.stop(timer);
            }
            if let Some(cue) = playing.current() {
                (cue.item.ended)(self, index, &cue.request, reason);
            }
            if let Some(reason) = reason {
                self.report_completion(index, &playing, reason);
            }
        }
    }

    /// Ends a signal that lasts as long as the far end takes. Only with `TimeOut` does its list go on. Returns
    /// whether one was playing.
    pub(super) fn end_signal(&mut self, index: Index, which: fn(&str) -> bool, reason: Completion) -> bool {
        let all = &mut self[index].playing;
        let Some(position) = all.iter().position(|playing| playing.is_playing(which)) else { return false };
        let playing = all.remove(position);
        match reason {
            Completion::TimeOut => self.play(index, playing),
            _ => self.stop(index, vec![playing], Some(reason)),
        }
        true
    }

    pub(super) fn continue_signal(&mut self, index: Index, timer: TimerId) {
        let all = &mut self[index].playing;
        if let Some(position) = all.iter().position(|playing| playing.timer == Some(timer)) {
            let playing = all.remove(position);
            self.play(index, playing);
        }
    }

    /// Runs a track up to its next wait, or to its end.
    fn play(&mut self, index: Index, mut playing: Playing) {
        self.touch(index);
        let track = Arc::clone(&playing.track);
        let step = loop {
            let Some(cue) = track.cues.get(playing.cue) else { return };
            // KeepActive continues a signal, and never starts one.
            if !cue.request.keep_active || playing.next_step > 0 {
                if let Some(step) = cue.step(self, index, playing.next_step, &mut playing.state) {
                    if let Some(sound) = step.sound
                        && step.sound != playing.sound
                        && goes(&cue.request, SignalDirection::External)
                    {
                        self.deliver_sound(index, sound);
                    }
                    playing.next_step += 1;
                    break step;
                }
                (cue.item.ended)(self, index, &cue.request, Some(Completion::TimeOut));
                self.report_completion(index, &playing, Completion::TimeOut);
            }
            (playing.cue, playing.next_step, playing.state, playing.sound) = (playing.cue + 1, 0, 0, None);
            if let Some(pause) = cue.request.intersignal_delay.filter(|_| playing.cue < track.cues.len()) {
                break Step::silent(Duration::from_millis(pause.into()));
            }
        };
        playing.sound = step.sound;
        playing.timer = step.lasts.map(|lasts| self.timers.start(self.now, lasts, Timer::Signal(index)));
        self[index].playing.push(playing);
    }

    fn report_completion(&mut self, index: Index, playing: &Playing, reason: Completion) {
        let Some(Cue { request, .. }) = playing.track.cues.get(playing.cue) else { return };
        if !request.notify_completion.contains(&reason) {
            return;
        }
        let (method, cause) = match reason {
            Completion::TimeOut => ("TO", Cause::Occurrence),
            Completion::InterruptedByEvent => ("EV", Cause::Interruption),
            Completion::InterruptedBySignals => ("SD", Cause::Interruption),
            _ => ("NC", Cause::Interruption),
        };
        let signal = parameter("SigID", Name::from(request.name.clone()));
        let mut parameters = vec![signal, parameter("Meth", word(method))];
        parameters.extend(playing.track.list.map(|id| parameter("SLID", id)));
        parameters.extend(request.request_id.map(|id| parameter("RID", id.0)));
        self.detected.push_back(Detected { index, name: generic::SIGNAL_COMPLETION, parameters, cause });
    }
}
