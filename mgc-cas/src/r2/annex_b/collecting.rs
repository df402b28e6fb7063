//! Event maps compiled from the incoming register, and `des` played back through it (B.1.5.4.2).

use std::sync::Arc;
use std::time::Duration;

use mgc_core::Address;
use mgc_core::digit_map::DigitMap;
use mgc_core::message::{Completion, ObservedEvent, Parameter, RequestedEvent, Signal};

use super::receiver::{Phase, Receiver};
use super::shared::{fault, properties};
use crate::package::icascgen::{self, Direction, Method};
use crate::r2::maps::{EventMap, FIRST_REPLY, Position, ToneSet};
use crate::r2::register::{Closing, Collected, Collector, Fault, Outcome, Settings, Turn};
use crate::r2::{Meaning, Pace, Tone};

/// The wait for the first tone.
const FIRST_TONE: u8 = 15;
/// A map's own timers end it long before this. It guards against a report that was lost.
const PATIENCE: Duration = Duration::from_secs(90);
/// Positions in one map, which keeps its command within one datagram.
const MAX_POSITIONS: usize = 500;

pub(in crate::r2) struct Collecting {
    settings: Arc<Settings>,
    pace: Pace,
    receiver: Receiver,
    has_begun: bool,
    /// The last forward tone has had no reply.
    reply_is_due: bool,
}

/// Looks ahead for one map. Every tone fits some alternative, since gateways may differ on one that does not.
struct Foresight {
    is_whole: bool,
    alternatives: Vec<Vec<Position>>,
    room: usize,
}

impl Foresight {
    /// Adds the alternatives that start with `path`, after which `receiver` awaits a tone.
    fn extend(&mut self, receiver: &Receiver, path: &[Position], in_force: Tone) {
        let is_looping = matches!(path.last(), Some(Position::Many(_)));
        let end = receiver.likely_end();
        let others = Tone::all().filter(|tone| !tone.is_digit() && Some(*tone) != end).collect();
        // Each class of tones, and whether the map may go on after it.
        let classes = match () {
            () if receiver.takes_any_tone() => vec![(Tone::all().collect(), true)],
            () => [
                (!is_looping).then_some((ToneSet::DIGITS, !receiver.looks_at_next_digit())),
                end.map(|end| (end.into(), true)),
                Some((others, false)),
            ]
            .into_iter()
            .flatten()
            .collect(),
        };
        for (tones, is_foreseeable) in classes {
            let (mut after, mut path) = (receiver.clone(), [path, &[Position::One(tones)]].concat());
            let reply = tones.iter().next().and_then(|tone| after.receive(tone));
            // A call that is offered early needs a report at that point.
            let is_foreseeable = is_foreseeable && after.has_enough() == receiver.has_enough();
            let goes_on = is_foreseeable && self.room > 0 && (self.is_whole || after.phase == receiver.phase);
            let Some(reply) = reply.filter(|_| goes_on) else {
                self.room = self.room.saturating_sub(path.len());
                self.alternatives.push(path);
                continue;
            };
            path.extend((reply != in_force).then_some(Position::Reply(reply)));
            // The reply to a digit of the open number must be in force before its loop.
            if after.is_open() && after.clone().receive(Tone::of(1)) == Some(reply) {
                path.push(Position::Many(ToneSet::DIGITS));
            }
            self.extend(&after, &path, reply);
        }
    }
}

impl Collecting {
    pub(in crate::r2) fn new(settings: Arc<Settings>, pace: Pace) -> Self {
        Self {
            receiver: Receiver::new(settings.clone()),
            settings,
            pace,
            has_begun: false,
            reply_is_due: false,
        }
    }

    fn map(&self) -> Option<EventMap> {
        let is_whole = self.pace == Pace::Sequence;
        let mut foresight = Foresight { is_whole, alternatives: Vec::new(), room: MAX_POSITIONS };
        foresight.extend(&self.receiver, &[], FIRST_REPLY);
        let seconds = self.settings.digit_seconds();
        let start = if self.has_begun { seconds } else { FIRST_TONE };
        Some(EventMap::new(foresight.alternatives)?.with_timers(start, seconds, seconds))
    }

    fn turn(&mut self, reply: Option<Signal>) -> Turn {
        self.has_begun = true;
        self.reply_is_due &= reply.is_none();
        let collected = match self.receiver.phase {
            Phase::Done | Phase::Complete => Collected::Whole,
            Phase::Broken if self.reply_is_due => Collected::Broken(Fault::Sequence),
            Phase::Broken => Collected::Broken(Fault::Timeout),
            _ if self.receiver.has_enough() => Collected::Enough,
            _ => Collected::TooLittle,
        };
        Turn { rearms: reply.is_some() && self.pace != Pace::Tone, reply, collected }
    }

    fn receive(&mut self, tones: &[Tone]) -> Turn {
        let reply = tones.iter().fold(None, |_, tone| self.receiver.receive(*tone));
        self.reply_is_due = true;
        self.turn(reply.map(Tone::signal))
    }
}

impl Collector for Collecting {
    fn properties(&self) -> Vec<Parameter> {
        properties(&self.settings.r2, Direction::Incoming)
    }

    fn events(&self) -> (Vec<RequestedEvent>, Option<DigitMap>) {
        let mut events = match (self.pace != Pace::Tone).then(|| self.map()).flatten() {
            Some(map) => vec![icascgen::event::Digits::new().map(map).build()],
            None => Tone::all().map(Tone::event).collect(),
        };
        events
            .extend([icascgen::event::CasFailure::new().build(), icascgen::event::Completion::new().build()]);
        (events, None)
    }

    fn report(&mut self, event: &ObservedEvent) -> Option<Turn> {
        if let Some(tone) = Tone::observed(event) {
            return Some(self.receive(&[tone]));
        }
        let Some(report) = icascgen::observed::Digits::of(event) else {
            return fault(event).map(|fault| Collected::Broken(fault).into());
        };
        Some(match (report.tones().map(|string| string.tones()), report.method()) {
            (Ok(tones), Ok(Some(Method::PartialTimeout | Method::FullTimeout))) => {
                tones.into_iter().for_each(|tone| _ = self.receiver.receive(tone));
                self.time_out()
            }
            (Ok(tones), Ok(_)) if !tones.is_empty() => self.receive(&tones),
            _ => Collected::Broken(Fault::Sequence).into(),
        })
    }

    fn patience(&self) -> Duration {
        match self.pace {
            Pace::Tone if self.has_begun => self.settings.r2.digit_timeout,
            Pace::Tone => Duration::from_secs(FIRST_TONE.into()),
            _ => PATIENCE,
        }
    }

    fn time_out(&mut self) -> Turn {
        let pulse = self.receiver.time_out().map(Tone::pulse);
        self.turn(pulse)
    }

    fn address(&self) -> Address {
        self.receiver.address()
    }

    fn closing(&mut self, outcome: Outcome, own: Option<Tone>) -> Closing {
        let signal = if self.reply_is_due { Tone::signal } else { Tone::pulse };
        if self.receiver.phase == Phase::Complete
            && (own.is_some() || outcome.meaning() != Meaning::FreeCharged)
        {
            let request = self.receiver.change_to_group_b().map(signal);
            return Closing::Later(self.turn(request));
        }
        let signal = signal(self.receiver.closing(outcome, own).unwrap_or(Tone::of(4)));
        Closing::Signal(signal.notify(Completion::TimeOut).notify(Completion::OtherReason))
    }
}
