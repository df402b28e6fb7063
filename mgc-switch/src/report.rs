//! The JSON for a finished call, and for a decision of recovery.

use std::fmt::Write as _;
use std::time::SystemTime;

use mgc::message::{Statistic, Timestamp};
use mgc::metering::Metered;
use mgc::r2::MeteringPulses;
use mgc::recovery::{Decision, Leg};
use mgc::{CallRecord, Direction};
use serde_json::{Map, Value, json};

use crate::numbers::Numbers;
use crate::source::is_control;

/// The version of a `call` object. It changes only if a key is taken away or changes its meaning.
pub const FORMAT: u32 = 1;

/// What is said of the whole call is the caller's leg, since that is what is charged.
pub fn call(incoming: &CallRecord, outgoing: Option<&CallRecord>) -> Value {
    let numbers = numbers(incoming);
    json!({
        "event": "call",
        "format": FORMAT,
        "id": incoming.id,
        "calling": numbers.as_ref().map(|it| &it.calling),
        "called": numbers.as_ref().map(|it| &it.called),
        "adopted": incoming.adopted_at.is_some(),
        "rebuilt": false,
        "answered": incoming.answered_at.is_some(),
        "charged": incoming.is_charged(),
        "duration_ms": incoming.duration.as_millis() as u64,
        "evidence": incoming.evidence,
        "latest_end": incoming.latest_end.and_then(time),
        "answer_detected": stamp(outgoing.and_then(|it| it.answer_detected)),
        "release_detected": stamp(incoming.release_detected.or(outgoing.and_then(|it| it.release_detected))),
        "pulses": incoming.detail::<Metered>(),
        "cause": incoming.release.map(|release| release.cause),
        "incoming": leg(incoming),
        "outgoing": outgoing.map(leg),
    })
}

/// A leg that has no other. Nobody is charged for an outgoing one.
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

/// The id and the numbers are the caller's, also where only the other leg is left.
pub fn decision(decision: &Decision) -> Value {
    let caller = caller(decision);
    let numbers = decision.legs.iter().find_map(|leg| Numbers::unpack(&leg.data));
    let stored_id = || decision.legs.iter().find_map(|leg| Numbers::call_id(&leg.data));
    let answered_at = decision.legs.iter().find_map(|leg| leg.answered_at);
    json!({
        "event": "recovery",
        "verdict": decision.verdict,
        "reason": decision.reason,
        "id": caller.map(|leg| leg.id).or_else(stored_id),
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
pub(crate) fn numbers(record: &CallRecord) -> Option<Numbers> {
    match record.adopted_at {
        Some(_) => Numbers::unpack(&record.data),
        None => Some(Numbers::of(&record.address)),
    }
}

fn leg(record: &CallRecord) -> Value {
    // What an outgoing leg has stored is the number that was dialled, which need not be the one that it sent.
    let is_known = record.adopted_at.is_none() || record.direction == Direction::Incoming;
    let called = numbers(record).filter(|_| is_known).map(|it| it.called);
    json!({
        "id": record.id,
        "gateway": *record.gateway,
        "group": record.group.as_deref(),
        "termination": record.termination,
        "called": called,
        "started_at": time(record.started_at),
        "answered_at": record.answered_at.map(time),
        "released_at": record.released_at.map(time),
        "released_by": record.release.map(|release| release.by),
        "answer_detected": stamp(record.answer_detected),
        "release_detected": stamp(record.release_detected),
        "pulses_received": record.detail().map(|MeteringPulses(count)| count),
        "statistics": statistics(&record.statistics),
        "rtp_statistics": statistics(&record.rtp_statistics),
    })
}

pub fn time(time: SystemTime) -> Option<String> {
    jiff::Timestamp::try_from(time).ok().map(|time| format!("{time:.3}"))
}

/// As the gateway sent it.
pub(crate) fn stamp(stamp: Option<Timestamp>) -> Option<String> {
    stamp.map(|it| it.to_string())
}

/// One line of JSON, with its line end.
pub fn json_line(value: &Value) -> String {
    escape_json(serde_json::to_string(value).unwrap_or_default()) + "\n"
}

/// Escapes the control and direction characters that JSON lets pass in a string.
pub fn escape_json(json: String) -> String {
    if json.is_ascii() && !json.contains('\x7f') {
        return json;
    }
    let mut escaped = String::with_capacity(json.len());
    for character in json.chars() {
        // A tab or a CR can only be a blank between two tokens.
        if character > ' ' && is_control(character) {
            let _ = write!(escaped, "\\u{:04x}", u32::from(character));
        } else {
            escaped.push(character);
        }
    }
    escaped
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
