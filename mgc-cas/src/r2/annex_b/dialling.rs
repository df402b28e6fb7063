//! Signal maps compiled from the outgoing register, and `gss` played back through it (B.1.5.4.3).

use std::sync::Arc;

use mgc_core::CallRecord;
use mgc_core::message::{Completion, ObservedEvent, Parameter, RequestedEvent, Signal};

use super::sender::{Next, Sender};
use super::shared::{fault, properties};
use crate::package::icascgen::{self, Direction, Ending};
use crate::r2::maps::{EventString, FIRST_REPLY, SignalMap};
use crate::r2::register::{Dialler, Fault, Move, OutgoingAddress, Settings};
use crate::r2::{Pace, ResultTone, Tone};

/// Tones in one map, which keeps its command within one datagram.
const MAX_TONES: usize = 400;
/// Choices that one map may pass through.
const MAX_CHOICES: usize = 16;
/// Reports in one call. A far end that needs more is going round in circles.
const MAX_ROUNDS: u16 = 500;

pub(in crate::r2) struct Dialling {
    settings: Arc<Settings>,
    pace: Pace,
    /// As it was when the running map's first tone went.
    sender: Sender,
    /// That first tone, until the gateway has said how far the map got.
    running: Option<Tone>,
    /// The reply that stopped the map, if its report came first.
    early: Option<Tone>,
    /// The next reply may have been on its way for longer than the far register waits.
    may_be_late: bool,
    rounds: u16,
}

/// Looks ahead for one map.
struct Foresight<'a> {
    to_send: &'a OutgoingAddress,
    settings: &'a Settings,
    pace: Pace,
    room: usize,
}

impl Foresight<'_> {
    /// The map that starts with a tone that `sender` has just sent on this reply.
    fn map(
        &mut self,
        first: Tone,
        mut sender: Sender,
        mut reply: Tone,
        mut in_force: Option<Tone>,
        choices: usize,
    ) -> SignalMap {
        let (r2, mut map) = (&self.settings.r2, SignalMap::new(first));
        while self.pace != Pace::Tone && self.room > 0 {
            self.room -= 1;
            let foresee = |likely: Tone| {
                let mut after = sender;
                let Next::Send(tone) = after.respond(likely, self.to_send, r2) else { return None };
                (self.pace == Pace::Sequence || likely == reply).then_some((likely, tone, after))
            };
            let mut ways: Vec<_> = sender.likely(self.to_send, r2).into_iter().filter_map(foresee).collect();
            ways.truncate(if choices < MAX_CHOICES { usize::MAX } else { 1 });
            let [(likely, tone, after)] = ways[..] else {
                let branch = |(likely, tone, after)| {
                    (likely, self.map(tone, after, likely, Some(likely), choices + 1))
                };
                return map.on(ways.into_iter().map(branch).collect::<Vec<_>>());
            };
            map = if in_force == Some(likely) {
                map.then(tone)
            } else {
                map.on([(likely, SignalMap::new(tone))])
            };
            (sender, reply, in_force) = (after, likely, Some(likely));
        }
        map
    }
}

impl Dialling {
    pub(in crate::r2) fn new(settings: Arc<Settings>, pace: Pace) -> Self {
        Self {
            settings,
            pace,
            sender: Sender::new(),
            running: None,
            early: None,
            may_be_late: false,
            rounds: 0,
        }
    }

    fn act(&mut self, next: Next, reply: Tone, to_send: &OutgoingAddress) -> Move {
        let first = match next {
            Next::Send(tone) => tone,
            Next::Silence => return Move::Wait,
            Next::Lacks(part) => return Move::Ask(part),
            Next::Over(outcome) => return Move::Over(outcome),
            Next::CutShort => return Move::Late,
            Next::Unexpected => return Move::Broken(Fault::Sequence),
        };
        // B.1.5.4.1 can be read to carry a reply over from one map to the next, so only the first relies on
        // the default.
        let in_force = (self.rounds == 0).then_some(FIRST_REPLY);
        let mut foresight = Foresight { to_send, settings: &self.settings, pace: self.pace, room: MAX_TONES };
        let map = foresight.map(first, self.sender, reply, in_force, 0);
        if let Some(tone) = map.single() {
            return Move::Play(tone.signal());
        }
        self.running = Some(first);
        let signal = icascgen::signal::Digits::new(map).build();
        let endings = [Completion::TimeOut, Completion::InterruptedByEvent, Completion::OtherReason];
        Move::Play(endings.into_iter().fold(signal, Signal::notify))
    }

    /// Brings the register up to the last tone that the gateway has sent. `None` if that is not ours.
    fn play_back(&mut self, first: Tone, sent: &EventString, to_send: &OutgoingAddress) -> Option<()> {
        let mut cycles = sent.cycles();
        let (_, mut reply) = cycles.next().filter(|(tone, _)| *tone == first)?;
        for (tone, next_reply) in cycles {
            (self.sender.respond(reply, to_send, &self.settings.r2) == Next::Send(tone)).then_some(())?;
            reply = next_reply;
        }
        Some(())
    }

    fn respond(&mut self, reply: Tone, to_send: &OutgoingAddress) -> Move {
        self.rounds += 1;
        let before = self.sender;
        let next = self.sender.respond(reply, to_send, &self.settings.r2);
        if std::mem::take(&mut self.may_be_late) {
            self.sender.doubt_digit_since(&before);
        }
        self.act(if self.rounds < MAX_ROUNDS { next } else { Next::Unexpected }, reply, to_send)
    }
}

impl Dialler for Dialling {
    fn properties(&self) -> Vec<Parameter> {
        properties(&self.settings.r2, Direction::Outgoing)
    }

    /// A report that stopped signals could stop the map that follows it.
    fn events(&self) -> Vec<RequestedEvent> {
        let completion = (self.pace != Pace::Tone).then(|| icascgen::event::Completion::new().build());
        let replies = Tone::all().map(Tone::event).chain(completion).map(RequestedEvent::keep_active);
        replies.chain([icascgen::event::CasFailure::new().build()]).collect()
    }

    fn start(&mut self, to_send: &OutgoingAddress) -> Option<Signal> {
        if let Move::Play(signal) = self.update(to_send) { Some(signal) } else { None }
    }

    fn update(&mut self, to_send: &OutgoingAddress) -> Move {
        if self.sender.is_cut_short(to_send, &self.settings.r2) {
            return Move::Late;
        } else if !self.sender.is_owing() {
            return Move::Wait;
        }
        match self.sender.serve(to_send, &self.settings.r2) {
            Next::Lacks(_) => Move::Wait,
            next => self.act(next, FIRST_REPLY, to_send),
        }
    }

    fn is_urgent(&self) -> bool {
        self.sender.is_before_group_b()
    }

    fn may_be_late(&mut self) {
        self.may_be_late = true;
    }

    fn has_loose_tone(&self) -> bool {
        self.early.is_some()
    }

    fn describe_result(&self, record: &mut CallRecord) {
        self.sender.result.into_iter().for_each(|tone| record.set_detail(ResultTone(tone)));
        self.sender.congestion.into_iter().for_each(|location| record.set_detail(location));
    }

    fn report(&mut self, to_send: &OutgoingAddress, event: &ObservedEvent) -> Move {
        if let Some(reply) = Tone::observed(event) {
            return match self.running {
                None => self.respond(reply, to_send),
                // One reply stops a map, so a second tone is the pulse of a register that has given up waiting.
                Some(_) => self.early.replace(reply).map_or(Move::Wait, |_| Move::Late),
            };
        }
        let Some((report, first)) = icascgen::observed::Completion::of(event).zip(self.running) else {
            return fault(event).map_or(Move::Wait, Move::Broken);
        };
        self.running = None;
        let sent = report.sent().ok().and_then(|sent| sent.as_str().parse().ok());
        let has_run = matches!(report.ending(), Ok(Ending::Completed | Ending::Event));
        match sent.filter(|_| has_run).and_then(|sent| self.play_back(first, &sent, to_send)) {
            Some(()) => self.early.take().map_or(Move::Wait, |reply| self.respond(reply, to_send)),
            None => Move::Broken(Fault::Sequence),
        }
    }
}
