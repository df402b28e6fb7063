//! The end of a call, and the evidence for when that was. A record never claims more than is known.

use std::time::Duration;

use mgc_codec::message::Timestamp;

use super::table::{Below, Calls};
use crate::model::{CallEvent, CallKey, CallState, Cause, Evidence, Party, Release, Time};
use crate::terminations::{Input, Terminations};

impl Calls {
    /// The line or the far end has hung up. That was known at `since`, and the time after that is not counted.
    pub(crate) fn hung_up(
        &mut self,
        call: CallKey,
        cause: Cause,
        since: Time,
        detected: Option<Timestamp>,
        below: &mut Below<'_>,
    ) {
        if self.live(call).is_some() {
            // The record must not become final before the evidence is in it.
            self.keep_record(call);
            self.end_at(call, Release { cause, by: Party::FarEnd }, (since, Evidence::Report), since, below);
            self.had_hung_up(call, since, detected);
            self.stop_awaiting(call, below);
        }
    }

    /// Moves the end of a call that has just ended back to a hang-up whose report came at `since`.
    pub(crate) fn had_hung_up(&mut self, call: CallKey, since: Time, detected: Option<Timestamp>) {
        let Some(leg) = self.all.get(call) else { return };
        leg.mailbox().lock().record.release_detected = detected;
        let contact = &self.sites[leg.gateway].contact;
        let stamped =
            detected.and_then(|stamp| contact.place(stamp, since)).filter(|time| *time >= leg.started);
        let (end, evidence) = match (contact.away_since(stamped.unwrap_or(since)), stamped) {
            // A gateway that returns is asked for the state of each line, and stamps that with the present time.
            (Some(time), _) => (time, Evidence::LastContact),
            (None, Some(time)) => (time, Evidence::TimeStamp),
            (None, None) => (since, Evidence::Report),
        };
        if leg.answered.is_none() {
            // Its other leg may have been answered, and is to end with it.
            let (mut contents, end) = (leg.mailbox().lock(), end.max(leg.started));
            let by = contents.ended.replace(end).map_or(Duration::ZERO, |ended| ended - end);
            let record = &mut contents.record;
            record.released_at = record.released_at.and_then(|time| time.checked_sub(by));
            return record.evidence = Some(evidence);
        }
        let lasted = |time| self.time_since_answer(call, time).unwrap_or_default();
        let (lasted, evidence) = match &leg.inherited {
            // It may have hung up before its adoption, and then only a stamp tells that it has lasted at all.
            Some(it) if it.reported == Some(since) => {
                match detected.and_then(|stamp| contact.age(stamp, since)) {
                    Some(age) => (lasted(since).saturating_sub(age), Evidence::TimeStamp),
                    None => (Duration::ZERO, Evidence::LastContact),
                }
            }
            Some(it) if it.in_doubt_until >= Some(since) => (Duration::ZERO, Evidence::LastContact),
            _ => (lasted(end), evidence),
        };
        self.shorten(call, lasted, evidence);
    }

    /// A call that has just ended is only known to have lasted this long.
    pub(crate) fn shorten(&mut self, call: CallKey, lasted: Duration, evidence: Evidence) {
        if let Some(mut contents) = self.all.get(call).map(|leg| leg.mailbox().lock()) {
            let by = contents.record.duration.saturating_sub(lasted);
            contents.end_earlier(by, evidence);
        }
    }

    /// Whether the gateway of a call's other leg is out of contact.
    pub(crate) fn has_lost_peer(&self, call: CallKey, ports: &Terminations) -> bool {
        self.peer(call)
            .and_then(|peer| self.all.get(peer))
            .is_some_and(|peer| !ports.is_reachable(peer.gateway))
    }

    /// Ends a call from outside its machine, which is told.
    pub(crate) fn release(&mut self, call: CallKey, cause: Cause, by: Party, below: &mut Below<'_>) {
        if let Some(port) = self.live(call).and_then(|leg| leg.port) {
            below.ports.tell(port, Input::Ended(call, cause));
        }
        self.end(call, cause, by, below);
    }

    pub(crate) fn end(&mut self, call: CallKey, cause: Cause, by: Party, below: &mut Below<'_>) {
        let Some(leg) = self.all.get(call) else { return };
        let (now, contact) = (below.ports.now(), &self.sites[leg.gateway].contact);
        let lost = (!below.ports.is_reachable(leg.gateway)).then(|| contact.last_heard());
        let end = match lost.or(contact.away_since(now)) {
            Some(time) => (time, Evidence::LastContact),
            None => (now, Evidence::Release),
        };
        self.end_at(call, Release { cause, by }, end, now, below);
    }

    fn end_at(
        &mut self,
        call: CallKey,
        release: Release,
        (end, evidence): (Time, Evidence),
        latest: Time,
        below: &mut Below<'_>,
    ) {
        let (now, wall, Release { cause, by }) = (below.ports.now(), self.wall, release);
        let Some(leg) = self.all.get(call).filter(|leg| leg.is_live()) else { return };
        let (gateway, end) = (leg.gateway, end.max(leg.answered.unwrap_or(leg.started)).min(latest));
        let lasted = self.time_since_answer(call, end);
        let leg = &mut self.all[call];
        (leg.state, leg.ended) = (CallState::Released, Some(now));
        // This one stands for the rest of this function, so that the record cannot be finished within it.
        leg.awaited += 1;
        leg.mailbox().post(CallEvent::Released(release), |contents, _| {
            contents.state = CallState::Released;
            let (record, ago) = (&mut contents.record, |time| wall.checked_sub(now - time));
            (record.release, record.evidence, record.duration) =
                (Some(release), Some(evidence), lasted.unwrap_or_default());
            (record.released_at, record.latest_end, contents.ended) = (ago(end), ago(latest), Some(end));
            record.details.shorten(record.duration);
        });
        if leg.is_mixer {
        } else if by == Party::Controller && cause.is_failure() {
            let error = leg.port.and_then(|port| below.ports.last_error(port)).map(tracing::field::display);
            let termination = leg.port.map(|port| tracing::field::display(below.ports.id(port)));
            tracing::warn!(call = %leg.id, gateway = &*self.sites[gateway].info.name, termination, %cause, error, "the call has failed");
        } else {
            tracing::debug!(call = %leg.id, %cause, ?by, "released");
        }
        if !leg.is_mixer {
            self.metrics[leg.group].ended(leg.direction, cause, lasted);
        }
        self.leave_parties(call, cause, below);
        self.detach(call, below);
        self.leave_context(call, below);
        if below.ports.is_reachable(gateway) {
            self.stop_awaiting(call, below)
        } else {
            self.finish_record(call, below)
        }
    }

    /// Keeps a call's record open after the call has ended, until [`stop_awaiting`](Self::stop_awaiting), or until its
    /// gateway is lost.
    pub(crate) fn keep_record(&mut self, call: CallKey) {
        self.all.get_mut(call).into_iter().for_each(|leg| leg.awaited += 1);
    }

    /// One of the things that a record waits for is over.
    pub(crate) fn stop_awaiting(&mut self, call: CallKey, below: &mut Below<'_>) {
        if let Some(leg) = self.all.get_mut(call) {
            leg.awaited = leg.awaited.saturating_sub(1);
            if leg.awaited == 0 {
                self.finish_record(call, below);
            }
        }
    }

    /// Makes the record of a call that has ended final, with whatever statistics it has.
    pub(crate) fn finish_record(&mut self, call: CallKey, below: &mut Below<'_>) {
        let Some(leg) = self.all.get(call).filter(|leg| !leg.is_live()) else { return };
        let (gateway, heard) = (leg.gateway, self.sites[leg.gateway].contact.last_heard());
        let mut contents = leg.mailbox().lock();
        // Its gateway has never confirmed the release, so it may have been gone for a while.
        let is_unconfirmed = leg.ended.is_some_and(|ended| heard < ended && ended < below.ports.now());
        let early = contents.ended.filter(|_| is_unconfirmed).map_or(Duration::ZERO, |end| end - heard);
        contents.end_earlier(early, Evidence::LastContact);
        drop(contents);
        self.all.remove(call);
        self.sites[gateway].calls.remove(&call);
        below.ports.wake_gateway(gateway);
    }
}
