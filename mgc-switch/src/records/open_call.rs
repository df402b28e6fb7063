//! What is noted of a call that has no record yet. It is stored in the journal, so fields can only be added.

use mgc::recovery::Leg;
use mgc::{CallRecord, Charging, Uuid};
use serde::{Deserialize, Serialize};

use super::clock::{Millis, Moment, from_1970};
use crate::numbers::Numbers;
use crate::report;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct OpenCall {
    pub(super) id: Uuid,
    pub(super) calling: Option<String>,
    pub(super) called: Option<String>,
    pub(super) incoming: Option<OpenLeg>,
    pub(super) outgoing: Option<OpenLeg>,
    pub(super) started: Option<Moment>,
    pub(super) answered: Option<Moment>,
    pub(super) is_free: bool,
    /// When a switch last carried it. `None` while this one does.
    pub(super) seen: Option<Millis>,
    pub(super) end: Option<End>,
    /// Its steady times leave out a stretch of unknown length, such as a restart of the machine.
    pub(super) has_gap: bool,
    /// Another controller has it, and will file it.
    pub(super) is_handed_off: bool,
    /// The number of the last line that has forwarded it, and the number to which.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) forwarded: Option<[String; 2]>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct OpenLeg {
    pub(super) id: Uuid,
    pub(super) gateway: String,
    pub(super) group: Option<String>,
    pub(super) termination: Option<String>,
    pub(super) called: Option<String>,
    pub(super) answer_detected: Option<String>,
    /// A steady time at which its gateway was still there.
    pub(super) heard: Option<Millis>,
}

/// The release of a call whose record waits for the gateways' statistics, or for the disk.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct End {
    /// The steady time of the evidence.
    pub(super) at: Millis,
    /// The latest at which it can have been.
    pub(super) noticed: Millis,
    pub(super) evidence: String,
    pub(super) cause: u8,
    pub(super) is_charged: bool,
}

impl OpenCall {
    /// From the blocks that recovery has found.
    pub(super) fn of_blocks(id: Uuid, legs: [Option<&Leg>; 2], now: Moment) -> Self {
        let found = || legs.into_iter().flatten();
        let numbers = found().find_map(|leg| Numbers::unpack(&leg.data));
        let [incoming, outgoing] = legs.map(|leg| leg.map(OpenLeg::of_block));
        let answered_at = found().next().and_then(|leg| leg.answered_at);
        Self {
            id,
            calling: numbers.as_ref().and_then(|it| it.calling.as_ref()).map(ToString::to_string),
            called: numbers.map(|it| it.called.to_string()),
            incoming,
            outgoing,
            answered: answered_at.map(|at| Moment { wall: from_1970(at), steady: now.steady }),
            is_free: found().any(|leg| leg.is_free),
            seen: Some(now.steady),
            has_gap: true,
            ..Self::default()
        }
    }

    pub(super) fn legs(&self) -> impl Iterator<Item = &OpenLeg> {
        self.incoming.iter().chain(&self.outgoing)
    }

    pub(super) fn legs_mut(&mut self) -> impl Iterator<Item = &mut OpenLeg> {
        self.incoming.iter_mut().chain(&mut self.outgoing)
    }

    /// Takes what the legs of a live call have so far.
    pub(super) fn note(&mut self, incoming: &CallRecord, outgoing: Option<&CallRecord>, now: Moment) {
        if incoming.adopted_at.is_none() {
            self.calling = incoming.address.calling().map(ToString::to_string);
            self.called = Some(incoming.address.called().to_string());
            self.started.get_or_insert(Moment { wall: from_1970(incoming.started_at), ..now });
        }
        self.incoming.get_or_insert_default().note(incoming, now);
        if let Some(outgoing) = outgoing {
            self.outgoing.get_or_insert_default().note(outgoing, now);
            self.is_free |= outgoing.charging == Some(Charging::Free);
        }
        // The caller's answer follows that of the called party within the same turn.
        if incoming.release.is_none()
            && outgoing.is_some_and(|it| it.answered_at.is_some() && it.release.is_none())
        {
            self.answered.get_or_insert(now);
        }
        let ended = [Some(incoming), outgoing].into_iter().flatten();
        let ends = ended.filter_map(|leg| End::of(leg, now));
        self.end = self.end.take().or_else(|| ends.min_by_key(|end| end.at));
    }

    /// Adds what an earlier switch has noted to what the blocks say.
    pub(super) fn inherit(&mut self, earlier: &Self) {
        if earlier.called.is_some() {
            (self.calling, self.called) = (earlier.calling.clone(), earlier.called.clone());
        }
        for (own, earlier) in
            [(&mut self.incoming, &earlier.incoming), (&mut self.outgoing, &earlier.outgoing)]
        {
            match (own, earlier) {
                (Some(own), Some(earlier)) => {
                    own.group = own.group.take().or_else(|| earlier.group.clone());
                    (own.called, own.answer_detected) =
                        (earlier.called.clone(), earlier.answer_detected.clone());
                }
                (own @ None, _) => own.clone_from(earlier),
                (Some(_), None) => {}
            }
        }
        self.forwarded.clone_from(&earlier.forwarded);
        (self.started, self.is_free) = (earlier.started, self.is_free || earlier.is_free);
        match (&mut self.answered, earlier.answered) {
            (Some(own), Some(noted)) => (own.steady, self.has_gap) = (noted.steady, earlier.has_gap),
            (None, _) => self.has_gap = earlier.has_gap,
            (Some(_), None) => {}
        }
    }

    /// Moves its steady times to another clock.
    pub(super) fn shift(&mut self, by: Millis) {
        let moments = self.started.iter_mut().chain(&mut self.answered).map(|it| &mut it.steady);
        let end = self.end.iter_mut().flat_map(|end| [&mut end.at, &mut end.noticed]);
        let heard = self.incoming.iter_mut().chain(&mut self.outgoing).filter_map(|leg| leg.heard.as_mut());
        moments
            .chain(end)
            .chain(heard)
            .chain(&mut self.seen)
            .for_each(|time| *time = time.saturating_add(by));
        self.has_gap = true;
    }
}

impl OpenLeg {
    /// Its gateway has it to this moment, so `heard` sets no limit.
    fn of_block(leg: &Leg) -> Self {
        let (gateway, termination) = (leg.place.gateway.clone(), Some(leg.place.termination.to_string()));
        Self { id: leg.id, gateway, termination, ..Self::default() }
    }

    fn note(&mut self, record: &CallRecord, now: Moment) {
        (self.id, self.gateway) = (record.id, record.gateway.to_string());
        self.group = record.group.as_deref().map(Into::into);
        self.termination = record.termination.as_ref().map(ToString::to_string);
        if record.adopted_at.is_none() {
            self.called = Some(record.address.called().to_string());
            self.answer_detected = report::stamp(record.answer_detected);
        }
        self.heard.get_or_insert(now.steady);
    }
}

impl End {
    fn of(leg: &CallRecord, now: Moment) -> Option<Self> {
        // The leg has only just ended, so its times are on the wall clock as it is set now.
        let steady = |time| now.steady.saturating_sub(now.wall.saturating_sub(from_1970(time)).max(0));
        Some(Self {
            at: steady(leg.released_at?),
            noticed: steady(leg.latest_end?),
            evidence: serde_json::to_value(leg.evidence?).ok()?.as_str()?.into(),
            cause: leg.release?.cause.0,
            is_charged: leg.is_charged(),
        })
    }
}
