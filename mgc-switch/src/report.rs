//! The JSON for a finished call, and for a decision of recovery.

use std::time::SystemTime;

use mgc::message::Statistic;
use mgc::metering::Metered;
use mgc::r2::MeteringPulses;
use mgc::recovery::{Decision, Leg};
use mgc::{CallRecord, Charging, Direction};
use serde_json::{Map, Value, json};

use crate::numbers::Numbers;

/// What is said of the whole call is the caller's leg, since that is what is charged.
pub fn call(incoming: &CallRecord, outgoing: Option<&CallRecord>) -> Value {
    let numbers = numbers(incoming);
    json!({
        "event": "call",
        "id": incoming.id,
        "calling": numbers.as_ref().map(|it| &it.calling),
        "called": numbers.as_ref().map(|it| &it.called),
        "adopted": incoming.adopted_at.is_some(),
        "answered": incoming.answered_at.is_some(),
        "charged": incoming.answered_at.is_some() && incoming.charging != Some(Charging::Free),
        "duration_ms": incoming.duration.as_millis() as u64,
        "pulses": incoming.detail::<Metered>(),
        "cause": incoming.release.map(|release| release.cause),
        "incoming": leg(incoming),
        "outgoing": outgoing.map(leg),
    })
}

/// An adopted leg that has no other. Nobody is charged for an outgoing one.
pub fn lone_leg(record: &CallRecord) -> Value {
    let mut line = call(record, None);
    if record.direction == Direction::Outgoing {
        line["outgoing"] = line["incoming"].take();
        line["charged"] = false.into();
    }
    line
}

/// The leg of a decision that a bill is made from, if its gateway still had it.
pub fn caller(decision: &Decision) -> Option<&Leg> {
    decision.legs.iter().find(|leg| leg.direction == Direction::Incoming)
}

/// For a call that ended during an outage, this is all that there is for its bill.
pub fn decision(decision: &Decision) -> Value {
    let caller = caller(decision);
    let numbers = caller.and_then(|leg| Numbers::unpack(&leg.data));
    let answered_at = decision.legs.iter().find_map(|leg| leg.answered_at);
    json!({
        "event": "recovery",
        "verdict": decision.verdict,
        "reason": decision.reason,
        "id": caller.map(|leg| leg.id),
        "calling": numbers.as_ref().map(|it| &it.calling),
        "called": numbers.as_ref().map(|it| &it.called),
        "answered_at": answered_at.map(time),
        "charged": caller.map(|_| answered_at.is_some() && !decision.legs.iter().any(|leg| leg.is_free)),
        "pulses": caller.map(|leg| leg.pulses),
        "legs": decision.legs,
        "terminations": decision.terminations,
    })
}

/// An adopted call has only those that were stored with it.
fn numbers(record: &CallRecord) -> Option<Numbers> {
    match record.adopted_at {
        Some(_) => Numbers::unpack(&record.data),
        None => Some(Numbers::of(&record.address)),
    }
}

fn leg(record: &CallRecord) -> Value {
    json!({
        "id": record.id,
        "gateway": *record.gateway,
        "termination": record.termination,
        "called": numbers(record).map(|it| it.called),
        "started_at": time(record.started_at),
        "answered_at": record.answered_at.map(time),
        "released_at": record.released_at.map(time),
        "released_by": record.release.map(|release| release.by),
        "pulses_received": record.detail().map(|MeteringPulses(count)| count),
        "statistics": statistics(&record.statistics),
        "rtp_statistics": statistics(&record.rtp_statistics),
    })
}

pub fn time(time: SystemTime) -> Option<String> {
    jiff::Timestamp::try_from(time).ok().map(|time| format!("{time:.3}"))
}

/// Names in lower case, and values as numbers where they are that.
fn statistics(statistics: &[Statistic]) -> Map<String, Value> {
    let entry = |statistic: &Statistic| {
        let text = statistic.value.as_ref()?.single()?.as_str();
        Some((
            statistic.name.as_str().to_lowercase(),
            text.parse().map_or_else(|_| text.into(), Value::Number),
        ))
    };
    statistics.iter().filter_map(entry).collect()
}
