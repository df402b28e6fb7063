//! What each phone and exchange does. It acts on what it perceives, and writes that into the books.

use std::rc::Rc;
use std::time::Duration;

use fastrand::Rng;
use mgc_sim::Step::{AwaitWink, Receive, Send, Wink};
use mgc_sim::{Behaviour, Calling, Exchange, LineState, Phone, R2Call, R2Outcome, R2Register, Tone};
use tokio::time::sleep;

use crate::books::{Attempt, LegId, Overhearing, Stay, pattern_of};
use crate::plant::{Device, End, Flow, Kind, LINES};
use crate::tally::Count;
use crate::weather::skewed;
use crate::world::World;
use crate::{ms, secs};

/// Long enough for the slowest signalling on both legs, and for the slowest answer.
const PATIENCE: Duration = secs(50);
/// From the start of the ringing to the end of the longest caller ID.
const CALLER_ID: Duration = ms(3600);
/// The end of the last wink of Feature Group D, and the on-hook after it.
const LAST_WINK: Duration = ms(600);

struct Party<'a> {
    world: &'a World,
    index: usize,
    end: &'a End,
    rng: Rng,
}

pub(crate) async fn live(world: Rc<World>, index: usize, rng: Rng) {
    let mut party = Party { world: &world, index, end: &world.ends[index], rng };
    // It still takes calls while any other party may be placing one.
    while !world.is_closing() || world.books().attempts.iter().any(|it| it.caller.left == Duration::MAX) {
        party.take_a_turn().await;
    }
}

/// Seizes a circuit and sends an address.
pub(crate) fn call_in(kind: Kind, far: &Exchange, called: &str, calling: &str) {
    let fields = kind.fields(called, calling);
    match kind {
        Kind::R2 { .. } => far.call_r2(R2Call::to(called).from(calling)),
        Kind::Cas { flow: Flow::Fgd, .. } => {
            far.call_with([AwaitWink].into_iter().chain(fields.into_iter().map(Send)))
        }
        _ => far.call(&fields[0]),
    }
}

pub(crate) fn behaviour(kind: Kind, register: R2Register) -> Behaviour {
    match kind {
        Kind::Cas { flow: Flow::Fgd, .. } => Behaviour::default().script([Wink, Receive, Receive, Wink]),
        _ => Behaviour::default().register(register.length(7)),
    }
}

/// The called number, once the whole address has come.
pub(crate) fn number_at(kind: Kind, far: &Exchange) -> Option<String> {
    match kind {
        Kind::R2 { .. } => {
            let has_ended = far.r2_outcome().is_some_and(|it| it != R2Outcome::Failed);
            has_ended.then(|| far.r2_received().called)
        }
        _ => {
            let count = if kind.carries_calling() { 2 } else { 1 };
            Some(far.fields().get(count - 1)?.trim_matches(['A', 'E']).into())
        }
    }
}

fn r2_calling(far: &Exchange) -> String {
    if let Some(Calling::Number(digits)) = far.r2_received().calling { digits } else { String::new() }
}

pub(crate) fn has_address(kind: Kind, far: &Exchange, called: &str, calling: &str) -> bool {
    match kind {
        Kind::R2 { .. } => far.r2_received().called == called && r2_calling(far) == calling,
        _ => far.fields() == kind.fields(called, calling),
    }
}

fn accepts(outcome: R2Outcome) -> bool {
    matches!(outcome, R2Outcome::FreeCharged | R2Outcome::FreeUncharged | R2Outcome::Accepted)
}

impl Party<'_> {
    fn note(&self, deed: &'static str) -> Duration {
        let now = self.world.now();
        self.world.books().deeds.push((now, self.index, deed));
        now
    }

    async fn wait(&self, by: Duration, holds: impl FnMut() -> bool) -> bool {
        self.world.wait(self.index, by, holds).await
    }

    fn soon(&mut self, seconds: u64) -> Duration {
        self.world.now() + skewed(&mut self.rng, seconds)
    }

    /// Changes its latest stay as the called party of an attempt.
    fn record(&self, place: usize, change: impl FnOnce(&mut Stay)) {
        self.world.attempt(place, |it| {
            change(it.earlier.iter_mut().chain(&mut it.callee).rfind(|it| it.party == self.index).unwrap())
        });
    }

    fn engage(&self, attempt: Option<usize>) {
        self.world.books().engaged[self.index] = attempt;
    }

    async fn take_a_turn(&mut self) {
        let (end, by) = (self.end, self.soon(90) + ms(300));
        let by = by.max(self.world.now() + ms(self.rng.u64(..2) * 6000));
        if let Device::Far(far) = &end.device {
            let outcome = match self.rng.u8(..16) {
                0 => R2Outcome::Busy,
                1 => R2Outcome::Congestion,
                2 | 3 => R2Outcome::FreeUncharged,
                _ => R2Outcome::FreeCharged,
            };
            let register = R2Register::default().outcome(outcome);
            let register = if self.rng.u8(..4) == 0 { register.shuffled(self.rng.u64(..)) } else { register };
            if !far.is_seized() {
                far.set_behaviour(behaviour(end.kind, register).yields(self.rng.u8(..4) > 0));
            }
        }
        let is_called = self.wait(by, || end.is_called()).await;
        let may_call = !self.world.is_closing();
        match &end.device {
            Device::Phone(phone) if is_called => self.be_rung(phone).await,
            Device::Phone(phone) if may_call => self.lift(phone, false).await,
            // Its own seizure was on the way, if the gateway's has only just come.
            Device::Far(far) if is_called && may_call && self.can_collide(far) && self.rng.u8(..12) == 0 => {
                self.seize(far).await
            }
            Device::Far(far) if is_called => self.be_seized(far).await,
            Device::Far(far) if may_call && end.is_free() => self.seize(far).await,
            _ => {}
        }
    }

    /// With immediate start, no gateway could tell a seizure that follows its own from an answer.
    fn can_collide(&self, far: &Exchange) -> bool {
        far.fels() == LineState::Idle && !matches!(self.end.kind, Kind::Cas { flow: Flow::Immediate(_), .. })
    }

    /// Enters an attempt in the books, and gives it with the time at which the caller will give up.
    fn begin(&mut self) -> (usize, Duration) {
        let (world, rng) = (self.world, &mut self.rng);
        let (place, group, line) =
            (world.books().attempts.len(), rng.usize(..world.groups.len()), rng.usize(..LINES));
        let is_line = matches!(world.groups[group].kind, Kind::Lines { .. });
        let is_patient = rng.u8(..4) > 0;
        let attempt = Attempt {
            called: format!("{}{line}{:02}{place:03}", group + 1, rng.u8(..100)),
            calling: (0..rng.usize(7..=10)).map(|_| rng.digit(10)).collect(),
            group,
            target: is_line.then(|| world.groups[group].ends.start + line),
            caller: Stay::new(self.index, world.now()),
            callee: None,
            earlier: Vec::new(),
            is_patient,
            has_glare: self.end.is_called(),
            is_ignored: false,
            is_free: false,
            offer: None,
            callers: Vec::new(),
            speech: None,
            adoptions: Vec::new(),
            dropped: None,
            record: None,
        };
        world.books().attempts.push(attempt);
        self.engage(Some(place));
        let patience = if is_patient { PATIENCE } else { ms(self.rng.u64(..12_000) >> self.rng.u8(..3)) };
        (place, world.now() + patience)
    }

    /// The attempt whose outgoing leg the gateway has on this line, by the id in its data block or its ring pattern.
    fn call_for_me(&self) -> Option<usize> {
        if let Device::Phone(phone) = &self.end.device
            && let Some(pattern @ 2..) = phone.ring_pattern()
        {
            let is_meant = |(place, it): (usize, &Attempt)| {
                it.target == Some(self.index) && it.offer.is_some() && pattern_of(place) == pattern
            };
            return self.world.books().attempts.iter().enumerate().rposition(is_meant);
        }
        let block = self.world.sites[self.end.gateway].sim.data_block(self.end.id().as_str())?;
        let id: LegId = block.get(4..20)?.try_into().ok()?;
        self.world.books().legs.get(&id).filter(|(_, is_outgoing)| *is_outgoing).map(|(place, _)| *place)
    }

    async fn be_rung(&mut self, phone: &Phone) {
        let (since, blocks) = (self.note("rings"), phone.blocks().last().cloned());
        let Some(place) = self.call_for_me() else {
            // It rings for a moment before its leg enters a context.
            return sleep(ms(20)).await;
        };
        if self.world.attempt(place, |it| it.target) != Some(self.index) {
            self.world.fail("it rings another line than the one dialled", Some(place), &[self.index]);
        }
        let ignores = self.rng.u8(..10) == 0;
        self.world.attempt(place, |it| it.is_ignored |= ignores);
        let by = since + if ignores { secs(400) } else { ms(self.rng.u64(..7000)) };
        let has_stopped = self.wait(by, || !phone.is_ringing() || self.call_for_me() != Some(place)).await;
        if has_stopped {
            self.note("stops ringing");
            return;
        } else if ignores {
            return self.world.fail("it rings for ever", Some(place), &[]);
        } else if by >= since + CALLER_ID && !self.world.lacks(self.end.gateway, &["andisp"]) {
            let shown = phone.display();
            let due = self.world.attempt(place, |it| (Some(it.calling.clone()), Some(it.called.clone())));
            // The late report of a lift starts the ringing again, and the caller ID with it.
            let is_new = phone.blocks().last() != blocks.as_ref();
            if (shown.number, shown.name) == due {
                self.world.count(Count::CallerIds);
            } else if is_new || self.world.weather.borrow().is_fair([self.end.gateway; 2], since, by) {
                self.world.fail(
                    format!("its caller ID is {}", if is_new { "wrong" } else { "missing" }),
                    Some(place),
                    &[],
                );
            }
        }
        self.lift(phone, true).await;
    }

    /// A handset that is lifted just as the ringing is sent answers that call, whatever it was lifted for.
    async fn lift(&mut self, phone: &Phone, answers: bool) {
        let lifted = self.note("lifts");
        self.world.books().lifts[self.index].push(lifted..Duration::MAX);
        self.engage(None);
        let ringing = answers.then(|| self.call_for_me()).flatten();
        phone.off_hook();
        if let Some(place) = ringing.filter(|it| self.world.attempt(*it, |it| it.callee.is_none())) {
            self.engage(Some(place));
            let stay = Stay { answered: Some(lifted), ..Stay::new(self.index, lifted) };
            self.world.attempt(place, |it| it.callee = Some(stay));
            self.stay_called(place).await;
        } else if !self.world.is_closing() {
            let (place, by) = self.begin();
            let mut is_dialling =
                self.wait(by.min(lifted + secs(10)), || phone.tone() == Some(Tone::Dial)).await;
            if is_dialling {
                self.note("dials");
                phone.dial(&self.world.attempt(place, |it| it.called.clone()));
                is_dialling = self.wait(by, || phone.tone() != Some(Tone::Dial)).await;
            }
            if is_dialling {
                self.stay_calling(place, by).await;
            } else {
                let (_, left) = self.leave(place, false).await;
                self.world.attempt(place, |it| it.caller.left = left);
            }
        } else {
            phone.on_hook();
        }
        self.world.books().lifts[self.index].last_mut().unwrap().end = self.world.now();
    }

    async fn seize(&mut self, far: &Exchange) {
        self.note("seizes");
        let (place, by) = self.begin();
        let (called, calling) = self.world.attempt(place, |it| (it.called.clone(), it.calling.clone()));
        call_in(self.end.kind, far, &called, &calling);
        if self.world.attempt(place, |it| it.has_glare) {
            let is_r2 = matches!(self.end.kind, Kind::R2 { .. });
            self.world.count(if is_r2 { Count::DoubleSeizures } else { Count::Glare });
        }
        self.stay_calling(place, by).await;
    }

    /// Whether a caller can tell that its call is over.
    fn is_turned_away(&self, had_answer: bool) -> bool {
        let is_cleared = match &self.end.device {
            Device::Phone(_) => false,
            Device::Far(far) => {
                far.fels() != LineState::Seize || far.r2_outcome().is_some_and(|it| !accepts(it))
            }
        };
        is_cleared
            || had_answer && !self.end.has_answer()
            || self.end.tone().is_some_and(|tone| tone != Tone::Ringback)
    }

    fn holding_time(&mut self) -> Duration {
        match self.rng.u8(..8) {
            0 => skewed(&mut self.rng, 2),
            1..4 => ms(self.rng.u64(..15_000)),
            _ => ms(self.rng.u64(..90_000)),
        }
    }

    async fn stay_calling(&mut self, place: usize, by: Duration) {
        let (world, end) = (self.world, self.end);
        let mut is_over = self.wait(by, || end.has_answer() || self.is_turned_away(false)).await;
        if is_over && !self.is_turned_away(false) {
            let answered = self.note("gets the answer");
            world.attempt(place, |it| it.caller.answered = Some(answered));
            let by = answered + self.holding_time();
            if let Some(other) = world.attempt(place, |it| it.callee).map(|it| &world.ends[it.party]) {
                let is_talking = || end.hears(other) && other.hears(end);
                self.wait(by, || is_talking() || self.is_turned_away(true)).await;
                if is_talking() && world.attempt(place, |it| it.callee.unwrap().end()) == Duration::MAX {
                    let from = self.note("talks");
                    self.listen(place);
                    self.wait(by, || !is_talking() || self.is_turned_away(true)).await;
                    world.attempt(place, |it| it.speech = Some(from..world.now()));
                }
            }
            is_over = self.wait(by, || self.is_turned_away(true)).await;
        }
        let (released, left) = self.leave(place, is_over).await;
        world.attempt(place, |it| (it.caller.released, it.caller.left) = (released, left));
    }

    async fn be_seized(&mut self, far: &Exchange) {
        let (world, kind, since) = (self.world, self.end.kind, self.note("is seized"));
        self.engage(None);
        self.wait(since + secs(400), || !far.is_seized() || number_at(kind, far).is_some()).await;
        if let Some(called) = number_at(kind, far).filter(|_| far.is_seized()) {
            let place = world.books().dialled(&called);
            match place {
                Some(place) => self.take_call(far, place).await,
                None => {
                    world.fail(format!("{called} arrives, which nobody has dialled"), None, &[self.index])
                }
            }
        }
        if !self.wait(world.now() + secs(400), || !far.is_seized()).await {
            let place = world.books().engaged[self.index];
            world.fail("a circuit stays seized", place, &[self.index]);
        }
    }

    async fn take_call(&mut self, far: &Exchange, place: usize) {
        let (world, kind, since) = (self.world, self.end.kind, self.note("has an address"));
        self.engage(Some(place));
        let is_right = world.attempt(place, |it| {
            it.is_free = far.r2_outcome() == Some(R2Outcome::FreeUncharged);
            let mut calling = it.calling.clone();
            if matches!(kind, Kind::R2 { .. }) {
                calling = r2_calling(far);
                it.callers.push((kind, calling.clone()));
            }
            let is_right = it.group == self.end.group && has_address(kind, far, &it.called, &calling);
            it.earlier.extend(it.callee.replace(Stay::new(self.index, since)));
            is_right
        });
        if !is_right {
            world.fail(format!("it arrives as {:?} {:?}", far.fields(), far.r2_received()), Some(place), &[]);
        }
        let ignores = self.rng.u8(..10) == 0 || far.r2_outcome().is_some_and(|it| !accepts(it));
        world.attempt(place, |it| it.is_ignored = ignores);
        let by = if ignores { since + secs(400) } else { self.soon(6) + LAST_WINK };
        if self.wait(by, || !far.is_seized()).await || ignores {
            let now = self.note("is cleared");
            return self.record(place, |it| (it.released, it.left) = (Some(now), now));
        }
        let answered = self.note("answers");
        self.record(place, |it| it.answered = Some(answered));
        far.answer();
        self.stay_called(place).await;
    }

    async fn stay_called(&mut self, place: usize) {
        let (end, by) = (self.end, self.world.now() + self.holding_time());
        let is_released = || match &end.device {
            Device::Phone(phone) => phone.tone().is_some(),
            Device::Far(far) => !far.is_seized(),
        };
        let is_over = self.wait(by, is_released).await;
        if is_over {
            self.record(place, |it| it.released = Some(self.world.now()));
        }
        let (_, left) = self.leave(place, is_over).await;
        self.record(place, |it| it.left = left);
    }

    /// Hangs up, and gives when it noticed that the call was over, if it has, and when it left.
    async fn leave(&mut self, place: usize, is_over: bool) -> (Option<Duration>, Duration) {
        let (end, released) = (self.end, is_over.then(|| self.note("is released")));
        self.listen(place);
        let is_gone = || matches!(&end.device, Device::Far(far) if far.fels() != LineState::Seize);
        // An exchange that has withdrawn or been cleared has nothing to hang up, and may be in the next call.
        if is_over {
            let by = self.soon(2);
            if self.wait(by, is_gone).await {
                return (released, self.note("has left"));
            }
        }
        let left = self.note("hangs up");
        end.hang_up();
        (released, left)
    }

    /// Notes whoever it hears that is not known to be in its call.
    fn listen(&self, attempt: usize) {
        let world = self.world;
        for (other, end) in world.ends.iter().enumerate() {
            if world.books().engaged[other] != Some(attempt) && self.end.hears(end) {
                let parties = [self.index, other];
                world.books().overheard.push(Overhearing { at: world.now(), attempt, parties });
            }
        }
    }
}
