//! The invariants of each call, checked against what its parties perceived.

use std::time::Duration;

use mgc::r2::Register;
use mgc::{Cause, Party};

use crate::billing::Bill;
use crate::books::{Attempt, Books, Failure, Overhearing, Stay};
use crate::plant::{Device, Flow, GATEWAYS, Kind};
use crate::tally::Count;
use crate::weather::{Spell, Trouble, Weather};
use crate::world::World;
use crate::{ms, secs};

type Verdict = Result<(), String>;

macro_rules! require {
    ($holds:expr, $($what:tt)*) => {
        if !$holds {
            return Err(format!($($what)*));
        }
    };
}

struct Case<'a> {
    world: &'a World,
    books: &'a Books,
    weather: &'a Weather,
    it: &'a Attempt,
    gateways: [usize; 2],
}

pub(crate) fn all(world: &World) {
    let (mut books, weather) = (world.books(), world.weather.borrow());
    let case = |it| Case::new(world, &books, &weather, it);
    let (mut failures, mut pulses) = (Vec::new(), vec![Vec::new(); books.attempts.len()]);
    let mut fail = |what, attempt, parties: &[usize], at| {
        failures.push(Failure { what, attempt, parties: parties.into(), at })
    };
    // A pulse belongs to the last call that the switch has had from its line.
    for (party, end) in world.ends.iter().enumerate() {
        let Device::Phone(phone) = &end.device else { continue };
        let own = books.attempts.iter().enumerate().filter(|(_, it)| it.caller.party == party);
        let own: Vec<_> = own.filter_map(|(place, it)| Some((place, it.offer?.at))).collect();
        let times = phone.pulse_times();
        assert_eq!(times.len() as u64, phone.pulses(), "the phone has forgotten some of its pulses");
        for time in times.into_iter().map(|time| time - world.start).filter(|time| *time < books.quiet_from) {
            match own.iter().rfind(|(_, offered)| *offered <= time) {
                Some((place, _)) => pulses[*place].push(time),
                None => fail("a line that has placed no call gets a pulse".into(), None, &[party], time),
            }
        }
    }
    for (place, it) in books.attempts.iter().enumerate() {
        if let Err(what) = case(it).check(&pulses[place]) {
            fail(what, Some(place), &[], it.caller.left);
        }
    }
    for (at, party, called) in &books.misdialled {
        if is_run_together(world, &books, *at, *party, called) {
            world.count(Count::NumbersRunTogether);
        } else if is_missed_in_part(world, &books, *at, *party, called) {
            world.count(Count::NumbersMissedInPart);
        } else {
            fail(format!("{called} is offered, which its caller has not dialled"), None, &[*party], *at);
        }
    }
    for heard @ Overhearing { at, attempt, parties } in &books.overheard {
        if case(&books.attempts[*attempt]).expects(heard) {
        } else if books.attempts.iter().any(|it| case(it).may_linger(heard)) {
            world.count(Count::HeardBeforeAReleaseCouldArrive);
        } else if books.attempts.iter().any(|it| case(it).may_still_send(heard)) {
            world.count(Count::HeardOnAReusedRtpPort);
        } else {
            let [listener, other] = parties.map(|party| &world.ends[party]);
            fail(format!("{listener} hears a stranger, {other}, at {at:?}"), Some(*attempt), parties, *at);
        }
    }
    books.failures.extend(failures);
}

/// With immediate start, a second call's digits join those of one that was given up, in the same collection. That
/// shows only in the report of the idle between them, which the report of the digits has overtaken.
fn is_run_together(world: &World, books: &Books, at: Duration, party: usize, called: &str) -> bool {
    let mut own = books.attempts.iter().rev().filter(|it| it.caller.party == party && it.caller.from <= at);
    let (Some(second), Some(first), end) = (own.next(), own.next(), &world.ends[party]) else { return false };
    let fits =
        |cut: usize| first.called.starts_with(&called[..cut]) && second.called.starts_with(&called[cut..]);
    matches!(end.kind, Kind::Cas { flow: Flow::Immediate(_), .. })
        && !world.weather.borrow().is_fair([end.gateway; 2], first.caller.left, at)
        && (1..called.len()).any(fits)
}

/// Without embedding, an exchange on an immediate-start trunk may dial before the command to collect has come.
fn is_missed_in_part(world: &World, books: &Books, at: Duration, party: usize, called: &str) -> bool {
    let (end, mut attempts) = (&world.ends[party], books.attempts.iter());
    matches!(end.kind, Kind::Cas { flow: Flow::Immediate(_), .. })
        && world.lacks(end.gateway, &["embedding", "embedded_events"])
        && attempts.rfind(|it| it.caller.party == party && it.caller.from <= at).is_some_and(|it| {
            it.called.ends_with(called)
                && !world.weather.borrow().is_fair([end.gateway; 2], it.caller.from, at)
        })
}

impl<'a> Case<'a> {
    fn new(world: &'a World, books: &'a Books, weather: &'a Weather, it: &'a Attempt) -> Self {
        let gateways = [world.ends[it.caller.party].gateway, world.groups[it.group].gateway];
        Self { world, books, weather, it, gateways }
    }

    fn check(&self, pulses: &[Duration]) -> Verdict {
        self.is_accounted_for()?;
        self.arrives_once()?;
        self.names_its_caller()?;
        self.has_a_true_answer()?;
        self.survives()?;
        self.is_released()?;
        self.is_metered_right(pulses)?;
        let Self { world, weather, it, gateways, .. } = *self;
        Bill { world, weather, it, gateways, answerer: self.answerer(), reboot: self.reboot(), pulses }
            .check()
    }

    fn deadline(&self, time: Duration) -> Duration {
        let due = self.weather.deadline(self.gateways, time);
        match self.orphaned() {
            // Nothing says which halves belong together, so each lasts until its own party has gone.
            Some(crash) if crash <= due => self.weather.deadline(self.gateways, self.last_left().max(due)),
            _ => due,
        }
    }

    fn last_left(&self) -> Duration {
        self.it.callee.map_or(self.it.caller.left, |callee| callee.left.max(self.it.caller.left))
    }

    /// When a controller has died with this call, if its gateways could not keep its blocks.
    fn orphaned(&self) -> Option<Duration> {
        let offered = self.it.offer?.at;
        let is_during = |it: &&Spell| it.trouble == Trouble::Crash && it.from >= offered;
        let crash = self.weather.0.iter().find(is_during)?.from;
        let lacks_blocks = |gateway: &usize| self.world.lacks(*gateway, &["MGCInfo", "data_block"]);
        (crash <= self.weather.deadline(self.gateways, self.last_left())
            && self.gateways.iter().any(lacks_blocks))
        .then_some(crash)
    }

    /// By when the call must be over, if its called party leaves at `time`.
    fn deadline_after_callee(&self, time: Duration) -> Duration {
        self.deadline(self.deadline(time) + self.world.groups[self.it.group].kind.reanswer_wait())
    }

    fn is_fair(&self) -> bool {
        self.weather.is_fair(self.gateways, self.it.caller.from, self.it.caller.left + secs(2))
    }

    fn reboot(&self) -> Duration {
        let from = self.it.offer.map_or(self.it.caller.from, |offer| offer.at);
        self.weather.reboot(self.gateways, from).unwrap_or(Duration::MAX)
    }

    /// When a handset was up whose report the controller may have taken for the answer.
    fn crossing_lift(&self) -> Option<Stay> {
        let (line, offered) = (self.it.target?, self.it.offer?.at);
        let gateway = [self.gateways[1]; 2];
        let lifts = self.books.lifts[line].iter();
        let mut lifts = lifts.filter(|lift| self.weather.deadline(gateway, lift.start) >= offered);
        let first = lifts.next().filter(|lift| lift.start <= self.deadline(offered))?;
        let left = lifts.rfind(|lift| lift.start <= self.deadline(offered)).unwrap_or(first).end;
        Some(Stay { answered: Some(first.start), left, ..Stay::new(line, first.start) })
    }

    /// One of its lines is kept for an earlier call, whose other half is on a third gateway that is in trouble.
    fn awaits_recovery(&self) -> bool {
        let Stay { party: caller, from, left, .. } = self.it.caller;
        // That gateway's silence may hold up the audit before anything has been decided.
        let is_audited_late = |it: &Attempt| {
            let parties = [Some(it.caller.party), it.other_end()];
            let gateways = Case::new(self.world, self.books, self.weather, it).gateways;
            (parties.contains(&Some(caller)) || self.it.target.is_some() && parties.contains(&self.it.target))
                && it.caller.from < from
                && it.dropped.is_some_and(|(at, _)| from <= at && !self.weather.is_fair(gateways, from, at))
        };
        self.books.attempts.iter().any(is_audited_late)
            || self.books.waits.iter().any(|&(at, party)| {
                (party == caller || Some(party) == self.it.target)
                    && at <= left
                    && (0..GATEWAYS).any(|third| {
                        from <= self.weather.deadline([third, self.world.ends[party].gateway], at)
                    })
            })
    }

    /// The line that it is for is still in a call that could not be adopted, and so is out of use.
    fn meets_an_orphan(&self) -> bool {
        let Stay { from, left, .. } = self.it.caller;
        let has_target = |it: &&Attempt| {
            self.it.target.is_some_and(|line| it.caller.party == line || it.other_end() == Some(line))
        };
        let mut others = self
            .books
            .attempts
            .iter()
            .filter(has_target)
            .map(|it| Case::new(self.world, self.books, self.weather, it));
        others
            .any(|it| it.orphaned().is_some_and(|crash| crash <= left && from <= it.deadline(it.last_left())))
    }

    /// This party's lifted handset has been taken for the answer to another call.
    fn is_crossed(&self, stay: Stay) -> bool {
        let others =
            self.books.attempts.iter().filter(|it| it.target == Some(stay.party) && it.callee.is_none());
        others.map(|it| Case::new(self.world, self.books, self.weather, it)).any(|case| {
            let record = case.it.record.as_ref();
            case.crossing_lift().is_some_and(|lift| lift.from <= stay.from && stay.from <= lift.left)
                && record.is_none_or(|it| it.outgoing.answered_at.is_some())
        })
    }

    /// The called party, if it has answered.
    fn answerer(&self) -> Option<Stay> {
        self.it.callee.filter(|it| it.answered.is_some()).or_else(|| self.crossing_lift())
    }

    /// Each attempt has one end, and in fair weather that is the one that its parties have chosen.
    fn is_accounted_for(&self) -> Verdict {
        let (it, world) = (self.it, self.world);
        world.count(Count::Calls);
        if let Some(offer) = it.offer {
            let has_crashed =
                self.weather.0.iter().any(|spell| spell.trouble == Trouble::Crash && spell.from >= offer.at);
            require!(it.record.is_some() || has_crashed, "it has no record");
        }
        let release = it.record.as_ref().and_then(|record| record.outgoing.release);
        let has_good_cause = release.is_some_and(|release| match release.cause {
            Cause::USER_BUSY => it.target.is_some() || it.is_ignored,
            Cause::NO_CIRCUIT_AVAILABLE => it.target.is_none(),
            // The report of a hang-up may overtake that of the answer.
            Cause::NORMAL_CLEARING | Cause::NORMAL_UNSPECIFIED => {
                release.by == Party::FarEnd && self.answerer().is_some()
            }
            _ => false,
        });
        let end = match it.caller {
            Stay { answered: Some(_), .. } => Count::Answered,
            Stay { released: Some(_), .. } if has_good_cause => Count::Refused,
            Stay { released: None, .. } if !it.is_patient => Count::Abandoned,
            Stay { released: None, .. } if it.is_ignored => Count::Unanswered,
            _ if (it.has_glare || self.is_crossed(it.caller)) && it.offer.is_none() => Count::LostToGlare,
            _ if !self.is_fair() || self.awaits_recovery() || self.meets_an_orphan() => Count::LostToTrouble,
            _ => return Err(format!("it has failed in fair weather, with {release:?}")),
        };
        world.count(end);
        if it.speech.is_some() {
            use Count::*;
            let kinds = [world.ends[it.caller.party].kind, world.groups[it.group].kind];
            let [from, to] = kinds.map(|kind| match kind {
                Kind::Lines { .. } => 0,
                Kind::Cas { .. } => 1,
                Kind::R2 { register, .. } => {
                    world.count(if matches!(register, Register::Generic(_)) { AnnexB } else { AnnexA });
                    2
                }
            });
            let ways = [
                [LineToLine, LineToCas, LineToR2],
                [CasToLine, CasToCas, CasToR2],
                [R2ToLine, R2ToCas, R2ToR2],
            ];
            world.count(ways[from][to]);
            world.count(if self.gateways[0] == self.gateways[1] { OnOneGateway } else { AcrossGateways });
        }
        Ok(())
    }

    /// A call whose R2 sequence breaks moves to another circuit, even if the far end has just found its result.
    fn arrives_once(&self) -> Verdict {
        for first in &self.it.earlier {
            let is_r2 =
                matches!(self.world.ends[first.party].kind, Kind::R2 { register: Register::Generic(_), .. });
            require!(
                is_r2 && !self.is_fair() && first.end() <= self.deadline(first.from),
                "it arrives twice"
            );
            self.world.count(Count::AddressesSentAgain);
        }
        Ok(())
    }

    /// Silence ends an R2 calling number, and where the controller takes part that may be the network's.
    fn names_its_caller(&self) -> Verdict {
        for (kind, got) in self.it.callers.iter().filter(|(_, got)| *got != self.it.calling) {
            let may_be_cut = match kind {
                Kind::R2 { register: Register::Generic(_), .. } => self.it.calling.starts_with(got),
                Kind::R2 { register: Register::Overlap, .. } => got.is_empty(),
                _ => false,
            };
            require!(may_be_cut && !self.is_fair(), "its calling number arrives as {got:?}");
            self.world.count(Count::CallingNumbersCutShort);
        }
        Ok(())
    }

    /// No caller gets an answer that nobody has given, and one that is given leads to speech.
    fn has_a_true_answer(&self) -> Verdict {
        let it = self.it;
        let given = it.callee.and_then(|callee| callee.answered);
        if let Some(got) = it.caller.answered.filter(|got| given.is_none_or(|given| given > *got)) {
            if self.crossing_lift().is_some_and(|lift| lift.from <= got) {
                self.world.count(Count::AnswersByACrossingLift);
            } else {
                require!(
                    self.may_inherit_answer(got),
                    "its caller gets an answer at {got:?}, which nobody has given"
                );
                self.world.count(Count::AnswersForTheCallBefore);
            }
        } else if let (Some(given), Some(callee)) = (given, it.callee) {
            let stayed = it.caller.end().min(callee.end()).min(self.reboot());
            let has_spoken = it.speech.as_ref().is_some_and(|speech| speech.start <= self.deadline(given));
            require!(has_spoken || stayed <= self.deadline(given), "it is answered, and never connected");
        }
        Ok(())
    }

    /// The answer to an earlier call from the same end was sent before the report of its hang-up could arrive.
    fn may_inherit_answer(&self, got: Duration) -> bool {
        let caller = self.it.caller;
        let earlier = self.books.attempts.iter().filter(|it| it.caller.party == caller.party);
        let earlier = earlier.filter(|it| it.caller.left <= caller.from && it.caller.answered.is_none());
        self.it.offer.is_none_or(|offer| offer.at > got)
            && earlier.map(|it| Case::new(self.world, self.books, self.weather, it)).any(|case| {
                case.answerer().is_some_and(|it| it.answered <= Some(got))
                    && got <= case.deadline(case.it.caller.left)
            })
    }

    /// Once the parties talk, only a hang-up or a reboot ends that.
    fn survives(&self) -> Verdict {
        let (it, Some(speech), Some(callee)) = (self.it, &self.it.speech, self.it.callee) else {
            return Ok(());
        };
        let due = callee.left.min(self.reboot()).min(it.caller.left);
        require!(speech.end >= due, "it is dropped at {:?}, with both parties there", speech.end);
        require!(callee.end() >= due, "its called party is released at {:?}", callee.end());
        for spell in self.weather.on(self.gateways).filter(|it| it.from > speech.start && it.to < speech.end)
        {
            self.world.count(match spell.trouble {
                Trouble::Loss => Count::OutlastedLoss,
                Trouble::Partition => Count::OutlastedPartition,
                Trouble::Crash => Count::OutlastedCrash,
                Trouble::Reboot | Trouble::Silence => continue,
            });
            if spell.trouble == Trouble::Crash && self.orphaned().is_some() {
                self.world.count(Count::CallsWithoutBlocksInACrash);
            } else if spell.trouble == Trouble::Crash && self.deadline(spell.from) < due {
                require!(it.adoptions.iter().any(|at| *at >= spell.to), "it is not adopted after a crash");
                require!(
                    it.record.is_some() || it.dropped.is_some() || self.is_cut_off(),
                    "it is never billed"
                );
            }
        }
        Ok(())
    }

    /// A controller has died, or a gateway has rebooted, while the end of the call was being dealt with.
    fn is_cut_off(&self) -> bool {
        let end = self.it.speech.as_ref().map_or(self.it.caller.end(), |speech| speech.end);
        let last = self.deadline_after_callee(self.it.caller.left);
        self.weather
            .0
            .iter()
            .any(|it| it.trouble == Trouble::Crash && it.from <= last && it.to + secs(60) >= end)
    }

    /// A party that stays is told when the other has gone.
    fn is_released(&self) -> Verdict {
        let (it, Some(callee)) = (self.it, self.it.callee) else { return Ok(()) };
        let is_over = |stay: Stay, due| stay.end() <= due || self.is_crossed(stay);
        let due = self.deadline(it.caller.left.max(callee.from));
        require!(is_over(callee, due), "its called party is not released by {due:?}");
        if callee.answered.is_some() {
            let due = self.deadline_after_callee(callee.left);
            require!(is_over(it.caller, due), "its caller is not released by {due:?}");
        }
        if it.speech.is_some() && self.reboot() < Duration::MAX {
            let due = self.deadline(self.reboot());
            require!(
                is_over(it.caller, due) && is_over(callee, due),
                "a party is not released after a reboot"
            );
        }
        Ok(())
    }

    fn is_metered_right(&self, pulses: &[Duration]) -> Verdict {
        let (it, count) = (self.it, pulses.len() as u64);
        let Kind::Lines { interval, burst, .. } = self.world.ends[it.caller.party].kind else {
            return Ok(());
        };
        let due = |time: Duration| u64::from(burst) + 1 + (time.as_millis() / interval.as_millis()) as u64;
        require!(
            it.metered().is_none_or(|it| it == count),
            "{count} pulses are billed as {:?}",
            it.metered()
        );
        let talked =
            it.speech.as_ref().map(|speech| speech.start..speech.end.min(self.answerer().unwrap().left));
        if it.is_free {
            require!(count == 0, "it is free of charge, and gets {count} pulses");
            self.world.add(Count::FreeCalls, talked.is_some().into());
            return Ok(());
        }
        let lacks = |parts| self.world.lacks(self.gateways[0], parts);
        // Where the controller must start the meter apart from the answer, or again after an event, trouble delays that.
        let has_dialect = !self.world.dialects[self.gateways[0]].0.is_empty();
        if let Some(talked) =
            talked.filter(|_| !lacks(&["amet"]) && (self.is_fair() || count > 0 && !has_dialect))
        {
            // A burst that is cut short is not made up for.
            let time = talked.end.saturating_sub(talked.start + ms(if has_dialect { 1000 } else { 100 }));
            let least = if time > secs(1) { due(time) } else { 0 };
            require!(count >= least, "it gets {count} pulses in {time:?}");
        }
        let (Some(first), Some(last)) = (pulses.first(), pulses.last()) else { return Ok(()) };
        let answerer = self.answerer().filter(|it| it.answered <= Some(*first));
        let Some(Stay { answered: Some(answered), left, .. }) = answerer else {
            return Err(format!("it gets a pulse at {first:?}, before any answer"));
        };
        // The handset was up again when the meter started, and the report of its hang-up still on the way.
        let is_lifted =
            self.books.lifts[it.caller.party].iter().any(|lift| lift.start <= *first && *last <= lift.end);
        // Without `strict=failWrong`, or while that is in doubt, the meter starts on a handset that is down, too.
        let may_cross = is_lifted || has_dialect;
        let started = if has_dialect { last } else { first };
        if it.caller.left < *started && *last <= self.deadline(it.caller.left) && may_cross {
            self.world.add(Count::PulsesAfterAnUnreportedHangUp, count);
        } else {
            require!(*last <= it.caller.end(), "it gets a pulse at {last:?}, after its end");
        }
        // A meter that has to be started again keeps the time of the answer.
        let start = if lacks(&["keep_active"]) { answered } else { answered.max(*first) };
        require!(count <= due(*last - start), "it gets {count} pulses in {:?}", *last - answered);
        require!(*last <= self.deadline_after_callee(left), "it gets a pulse at {last:?}, with nobody there");
        let late = pulses.iter().filter(|time| **time > left).count();
        self.world.add(Count::PulsesBeforeAReleaseCouldArrive, late as u64);
        self.world.add(Count::Pulses, count);
        self.world.count(Count::MeteredCalls);
        Ok(())
    }

    /// A caller hears the line that it has dialled, or the circuit that its address is going out on.
    fn expects(&self, heard: &Overhearing) -> bool {
        let ([listener, other], it) = (heard.parties, self.it);
        let is_talking = |attempt: &Attempt| {
            [Some(attempt.caller.party), attempt.other_end()].contains(&Some(other))
                && attempt.speech.as_ref().is_some_and(|speech| speech.contains(&heard.at))
        };
        listener == it.caller.party
            && it.offer.is_some_and(|offer| offer.at <= heard.at)
            && it.target.map_or(self.world.ends[other].group == it.group, |line| line == other)
            && !self.books.attempts.iter().any(is_talking)
    }

    /// The one who is heard is in this call, which has lost its half on the listener's gateway. Its other
    /// half need not have been released yet, and sends to an address that the gateway has given out again.
    fn may_still_send(&self, heard: &Overhearing) -> bool {
        let (it, [listener, other]) = (self.it, heard.parties.map(|party| &self.world.ends[party]));
        let is_callee = it.other_end().map_or(other.group == it.group, |end| end == heard.parties[1]);
        let ended = it.caller.end().min(it.callee.map_or(Duration::MAX, |it| it.end())).min(self.reboot());
        let is_troubled = !self.weather.is_fair(self.gateways, heard.at, heard.at);
        (heard.parties[1] == it.caller.party && self.gateways == [other.gateway, listener.gateway]
            || is_callee && self.gateways == [listener.gateway, other.gateway])
            && (listener.gateway != other.gateway || self.world.lacks(other.gateway, &["shared_context"]))
            && it.offer.is_some_and(|offer| offer.at <= heard.at)
            && (ended <= heard.at || is_troubled && it.speech.is_none())
            && heard.at <= self.deadline(self.cleared_by(ended))
    }

    /// The two were the ends of this call, and its release need not have reached their gateways yet.
    fn may_linger(&self, heard: &Overhearing) -> bool {
        let it = self.it;
        let is_callee = |party: usize| {
            it.other_end().map_or(self.world.ends[party].group == it.group, |other| other == party)
        };
        let [a, b] = heard.parties;
        (a == it.caller.party && is_callee(b) || b == it.caller.party && is_callee(a))
            && it.offer.is_some_and(|offer| offer.at <= heard.at)
            && heard.at <= self.deadline(self.cleared_by(it.caller.left))
    }

    /// A half without a block lasts until its own party leaves.
    fn cleared_by(&self, usual: Duration) -> Duration {
        if self.orphaned().is_some() { self.last_left() } else { usual }
    }
}
