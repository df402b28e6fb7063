//! The Events descriptors of a group, and what their reports say.
//!
//! The hook event that is asked for is always the opposite of the state that the line is thought to be in,
//! with `strict=state`. So a change that falls between two descriptors, or while the gateway was out of
//! touch, is reported as soon as the next descriptor is in force. Every other event of a call has KeepActive,
//! or it would stop the metering.
//!
//! A pulse that has begun is not stopped, though. So the command that starts a meter has `strict=failWrong`,
//! and is refused whole if it crosses the caller's hang-up.

use mgc_core::digit_map::{DigitMap, Match};
use mgc_core::machine::{Keypad, Watch};
use mgc_core::message::{ItemName, ObservedEvent, Parameters, RequestedEvent};
use mgc_core::package::{al, dd, g};
use mgc_core::{ConfigError, Profile};

use crate::LineConfig;
use crate::package::{amet, stimal, xdd};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Phase {
    #[default]
    OnHook,
    OffHook,
    /// The gateway collects a number.
    Number,
    /// It talks in a call, which may add events and signals.
    InCall,
}

/// What a line is listened to for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct EventSet {
    pub(super) phase: Phase,
    /// A call goes on whatever the hook does, so its signals must too.
    pub(super) outlasts_hook: bool,
    pub(super) flash: bool,
    pub(super) keys: bool,
    /// `A` to `D`, with which a phone acknowledges display data.
    pub(super) letters: bool,
    pub(super) completions: bool,
    pub(super) reports: bool,
    /// The command must fail if the line is on-hook.
    pub(super) fails_on_hook: bool,
}

/// What a report says.
pub(super) enum Detected {
    /// With whether it was so already when the event was asked for.
    OffHook(bool),
    OnHook,
    Flash,
    Key(char),
    /// What was dialled, and how it stands against the gateway's map.
    Dialled(String, Match),
    BurstEnded,
    PulseReport,
}

pub(crate) struct Watches {
    /// What can be dialled.
    pub(super) digit_map: DigitMap,
    /// What the gateway is given, which is coarser if that is too long.
    sent_map: DigitMap,
    /// It may complete before the number is.
    pub(super) reports_early: bool,
    /// The gateway's names for the steady and the pulsed signal, if it has those and not `al`.
    stimulus: Option<[ItemName; 2]>,
    completion: ItemName,
    has_overlap: bool,
    report_every: u16,
    /// A group uses only a few.
    built: Vec<(EventSet, Watch)>,
}

impl Watches {
    pub(crate) fn new(config: &LineConfig, profile: &Profile) -> Result<Self, ConfigError> {
        let stimulus =
            [stimal::event::Steady::NAME, stimal::event::Pulsed::NAME].map(|name| profile.name_of(name));
        let completion =
            if profile.extended_digits { xdd::event::Completion::NAME } else { dd::event::Completion::NAME };
        let digit_map = config.digit_map()?;
        let early_map = digit_map.coarsened_to_report_early(profile.digit_map_size);
        Ok(Self {
            reports_early: early_map.is_some(),
            sent_map: early_map.unwrap_or_else(|| digit_map.coarsened(profile.digit_map_size)),
            digit_map,
            stimulus: profile.stimulus_hook.then_some(stimulus),
            completion: profile.name_of(completion),
            has_overlap: config.overlap.is_some(),
            report_every: config.report_every.unwrap_or(1),
            built: Vec::new(),
        })
    }

    pub(super) fn is_stimulus(&self) -> bool {
        self.stimulus.is_some()
    }

    pub(super) fn get(&mut self, events: EventSet) -> &Watch {
        let place = self.built.iter().position(|(other, _)| *other == events).unwrap_or_else(|| {
            let requested = self.events(events);
            let watch = match events.phase {
                Phase::Number => Watch::with_map(requested, &self.sent_map),
                Phase::InCall => Watch::for_call(requested),
                _ => Watch::new(requested),
            };
            self.built.push((events, watch));
            self.built.len() - 1
        });
        &self.built[place].1
    }

    fn events(&self, events: EventSet) -> Vec<RequestedEvent> {
        let [mut hook, flash] = match &self.stimulus {
            Some(names) => names.clone().map(RequestedEvent::new),
            None if events.phase != Phase::OnHook => {
                let strict = if events.fails_on_hook { al::Strict::FailWrong } else { al::Strict::State };
                [al::event::OnHook::new().strict(strict).build(), al::event::Flash::new().build()]
            }
            None => {
                [al::event::OffHook::new().strict(al::Strict::State).build(), al::event::Flash::new().build()]
            }
        };
        hook.keep_active = events.outlasts_hook;
        let number = (events.phase == Phase::Number).then(|| {
            let completion = RequestedEvent::new(self.completion.clone()).digit_map(Watch::MAP);
            // Further digits may follow before a new descriptor could be in force.
            let rest =
                || Watch::embedded(self.events(EventSet { phase: Phase::OffHook, keys: true, ..events }));
            if self.has_overlap || self.reports_early { completion.then_detect(rest()) } else { completion }
        });
        let report =
            || amet::event::PeriodicReport::new(amet::Positive::clamped(self.report_every.into())).build();
        let others = (events.flash.then_some(flash).into_iter())
            .chain(Keypad::events(events.letters).skip(if events.keys { 0 } else { 12 }))
            .chain(events.completions.then(|| g::event::SignalCompletion::new().build()))
            .chain(events.reports.then(report));
        number.into_iter().chain([hook]).chain(others.map(RequestedEvent::keep_active)).collect()
    }

    pub(super) fn read(&self, event: &ObservedEvent) -> Option<Detected> {
        let is = |name: &ItemName| event.name == *name;
        let [steady, pulsed] = self.stimulus.as_ref().map_or([false; 2], |names| names.each_ref().map(is));
        let says = |parameter, word: &str| {
            event.parameters.value(parameter).is_some_and(|it| it.as_str().eq_ignore_ascii_case(word))
        };
        Some(match () {
            () if is(&al::event::OffHook::NAME) || steady && says("sig", "offHook") => Detected::OffHook(
                al::observed::OffHook::of(event).is_some_and(|it| it.initial() == Ok(Some(true))),
            ),
            () if is(&al::event::OnHook::NAME) || steady && says("sig", "onHook") => Detected::OnHook,
            () if is(&al::event::Flash::NAME) || pulsed => Detected::Flash,
            () if is(&self.completion) || is(&dd::event::Completion::NAME) => {
                let symbols = event.parameters.value("ds").map_or("", |symbols| symbols.as_str());
                let method = match () {
                    () if says("Meth", dd::Method::Partial.as_str()) => Match::Partial,
                    () if says("Meth", dd::Method::Unambiguous.as_str()) => Match::Unambiguous,
                    () => Match::Full,
                };
                // Some gateways add the letter of the timer that ran out.
                let mut symbols = symbols.to_owned();
                symbols.retain(|symbol| !matches!(symbol.to_ascii_uppercase(), 'S' | 'L' | 'T' | ' '));
                Detected::Dialled(symbols, method)
            }
            () if is(&amet::event::PeriodicReport::NAME) => Detected::PulseReport,
            () if is(&g::event::SignalCompletion::NAME)
                && says("SigID", amet::signal::Burst::NAME.as_str()) =>
            {
                Detected::BurstEnded
            }
            () => Detected::Key(Keypad::read(event)?),
        })
    }
}
