//! One termination: its descriptors, and the reports that they ask for.

use std::collections::HashMap;

use mgc::message::{
    Command, Completion, DigitMapValue, Events, Name, Parameters, RequestedEvent, Signal, Signals,
};

use super::event_map::EventMap;
use super::line::Line;
use super::tones::Playing;
use crate::openr2::wire::Wire;

pub(super) struct Circuit {
    pub(super) now: u64,
    pub(super) line: Line,
    events: Events,
    digit_maps: HashMap<Name, DigitMapValue>,
    /// The map of `icascgen/gdi` or `dd/ce`, until it ends.
    pub(super) map: Option<EventMap>,
    pub(super) playing: Option<(Signal, Playing)>,
    pub(super) sends: Option<char>,
    pub(super) hears: Option<char>,
    /// The tone that is heard has been dealt with.
    pub(super) has_recognised: bool,
    /// Forward tones are ignored until then (`inrt`).
    pub(super) deaf_until: u64,
    /// When a tone last began or ended, and how long one may last (`ikat`, `okat`).
    pub(super) changed_at: u64,
    pub(super) keep_alive: u64,
    /// Observed events that are still to be sent, with their request ids.
    pub(super) reports: Vec<(u32, String)>,
}

impl Circuit {
    pub(super) fn new() -> Self {
        Self {
            now: 0,
            line: Line::new(),
            events: Events::default(),
            digit_maps: HashMap::new(),
            map: None,
            playing: None,
            sends: None,
            hears: None,
            has_recognised: false,
            deaf_until: 0,
            changed_at: 0,
            keep_alive: 300,
            reports: Vec::new(),
        }
    }

    pub(super) fn wire(&self) -> Wire {
        Wire { bits: self.line.sends, tone: self.sends }
    }

    pub(super) fn modify(&mut self, command: &Command) {
        if let Some(state) = command.media().and_then(|media| media.state.as_ref()) {
            let time = state.properties.value("icascgen/ikat").or(state.properties.value("icascgen/okat"));
            self.keep_alive = time.map_or(self.keep_alive, |time| time.to_integer().unwrap());
        }
        self.digit_maps.extend(command.digit_map().and_then(|map| map.name.clone().zip(map.value.clone())));
        self.apply(command.signals(), command.events());
    }

    fn apply(&mut self, signals: Option<&Signals>, events: Option<&Events>) {
        if let Some(events) = events {
            self.events = events.clone();
            self.map = self.requested_map().map(|text| EventMap::new(&text, self.now));
        }
        if let Some(signals) = signals {
            self.replace_signals(signals);
        }
        // A line signal that already holds is reported too.
        if events.is_some() && self.line.far != ["bcas/casf"] {
            self.report_line();
        }
    }

    fn replace_signals(&mut self, signals: &Signals) {
        let playing = self.playing.as_ref().map(|(signal, _)| signal.name.clone());
        let goes_on = |signal: &Signal| signal.keep_active && Some(&signal.name) == playing.as_ref();
        if !signals.iter().any(goes_on) {
            self.stop(Completion::InterruptedBySignals);
        }
        for signal in signals.iter().filter(|signal| !signal.keep_active) {
            if self.line.send(signal.name.as_str()) {
                self.complete(signal, Completion::TimeOut, None);
            } else {
                self.playing = Playing::of(signal, self.now).map(|playing| (signal.clone(), playing));
            }
        }
    }

    fn requested_map(&self) -> Option<String> {
        if let Some(event) = self.requested("icascgen/gdi") {
            return Some(event.parameters.value("dem")?.as_str().into());
        }
        let map = self.requested("dd/ce")?.digit_map.as_ref()?;
        let map = map.value.as_ref().unwrap_or_else(|| &self.digit_maps[map.name.as_ref().unwrap()]);
        let timers = [("T", map.start_timer), ("S", map.short_timer), ("L", map.long_timer)];
        let timers = timers.into_iter().filter_map(|(name, time)| Some(format!("{name}:{},", time?)));
        Some(timers.collect::<String>() + map.body())
    }

    pub(super) fn requested(&self, name: &str) -> Option<&RequestedEvent> {
        self.events.events.iter().find(|event| event.name == name)
    }

    /// Reports an event if it is asked for, and does what H.248.1 7.1.9 has follow from that.
    pub(super) fn observe(&mut self, name: &str, parameters: &str) -> bool {
        let Some(event) = self.requested(name).cloned() else { return false };
        self.reports.push((self.events.request_id.unwrap().0, format!("{name}{parameters}")));
        if !event.keep_active {
            self.stop(Completion::InterruptedByEvent);
        }
        if let Some(embed) = event.embed {
            self.apply(embed.signals.as_ref(), embed.events.as_ref());
        }
        true
    }

    fn report_line(&mut self) {
        let parameters = |name| if name == "bcas/casf" { "{ec=ULS}" } else { "" };
        self.line.far.iter().any(|name| self.observe(name, parameters(*name)));
    }

    /// Ends the signal that is playing.
    pub(super) fn stop(&mut self, how: Completion) {
        let Some((signal, playing)) = self.playing.take() else { return };
        self.sends = None;
        self.complete(&signal, how, playing.sent());
    }

    pub(super) fn complete(&mut self, signal: &Signal, how: Completion, sent: Option<&str>) {
        if !signal.notify_completion.contains(&how) {
            return;
        }
        let (generic, own) = match how {
            Completion::TimeOut => ("TO", "NT"),
            Completion::InterruptedByEvent => ("EV", "EV"),
            Completion::InterruptedBySignals => ("SD", "SD"),
            _ => ("NC", "NC"),
        };
        let name = signal.name.as_str();
        if signal.name.package() == "icascgen" {
            let reference = signal.parameters.value("gsm").map_or(name, |map| map.as_str());
            let sent = sent.unwrap_or(name);
            self.observe("icascgen/sc", &format!("{{gss=\"{sent}\",Meth={own},scref=\"{reference}\"}}"));
        }
        self.observe("g/sc", &format!("{{SigID={name},Meth={generic}}}"));
    }

    pub(super) fn frame(&mut self, hears: Wire) {
        if self.line.hear(hears.bits) {
            self.report_line();
        }
        self.run_tones(hears.tone);
        // A register's tones end with the call (B.1.5.1).
        if self.line.sends == 0b10 {
            self.stop(Completion::OtherReason);
            self.sends = None;
        }
    }
}
