//! Records from the notes of an earlier switch.

use mgc::Cause;
use serde_json::{Value, json};

use super::clock::{Millis, Moment, text};
use super::open_call::{OpenCall, OpenLeg};
use crate::report::FORMAT;

/// How far the clocks may seem to drift before the wall clock is taken to have been set.
const DRIFT: u64 = 1000;

/// What recovery has seen of a call that no switch saw end.
#[derive(Clone, Copy, Default)]
pub(super) struct Finding {
    pub(super) has_hung_up: bool,
    /// Both parties are there, and the operator releases it.
    pub(super) is_live: bool,
    pub(super) pulses: Option<u64>,
}

/// The record of a call that no switch has carried to its end. It has the keys of [`crate::report::call`].
pub(super) fn record(call: &OpenCall, finding: Finding, now: Moment) -> Value {
    let anchor = call.answered.or(call.started);
    let (end, evidence) = match (&call.end, anchor) {
        (Some(end), _) => (end.at, end.evidence.as_str()),
        (None, Some(anchor)) if finding.is_live && call.has_gap => {
            (anchor.steady.saturating_add(now.wall.saturating_sub(anchor.wall)), "release")
        }
        (None, _) if finding.is_live => (now.steady, "release"),
        // A gateway that has lost the call may have died long before the switch did.
        (None, _) => {
            (call.legs().filter_map(|leg| leg.heard).chain(call.seen).min().unwrap_or(0), "last_known")
        }
    };
    let released_at = anchor.map(|it| it.wall_at(end));
    let latest_end = match (anchor, &call.end) {
        (Some(anchor), Some(end)) => anchor.wall_at(end.noticed),
        (Some(anchor), None) if !call.has_gap => anchor.wall_at(now.steady),
        (Some(anchor), None) => anchor.wall_at(now.steady.max(end)).max(now.wall),
        (None, _) => now.wall,
    };
    let duration = call.answered.map_or(0, |answer| end.saturating_sub(answer.steady).max(0));
    let cause = if finding.has_hung_up { Cause::NORMAL_CLEARING } else { Cause::TEMPORARY_FAILURE };
    let is_billable = call.incoming.is_some() && call.end.as_ref().is_none_or(|end| end.is_charged);
    let leg = |leg: &OpenLeg, called: &Option<String>| {
        json!({
            "id": leg.id,
            "gateway": leg.gateway,
            "group": leg.group,
            "termination": leg.termination,
            "called": called,
            "started_at": call.started.or(call.answered).and_then(|it| text(it.wall)),
            "answered_at": call.answered.and_then(|it| text(it.wall)),
            "released_at": released_at.and_then(text),
            "released_by": null,
            "answer_detected": leg.answer_detected,
            "release_detected": null,
            "pulses_received": null,
            "statistics": {},
            "rtp_statistics": {},
        })
    };
    let pulses = |count| json!({ "counted": count, "at_least": count, "implied": null, "tolerance": null, "after_end": null });
    let mut record = json!({
        "event": "call",
        "format": FORMAT,
        "id": call.id,
        "calling": call.calling,
        "called": call.called,
        "adopted": false,
        "rebuilt": true,
        "answered": call.answered.is_some(),
        "charged": call.answered.is_some() && !call.is_free && is_billable,
        "duration_ms": duration,
        "evidence": evidence,
        "latest_end": text(latest_end),
        "answer_detected": call.outgoing.as_ref().and_then(|it| it.answer_detected.as_ref()),
        "release_detected": null,
        "pulses": finding.pulses.map(pulses),
        "cause": call.end.as_ref().map_or(cause.0, |end| end.cause),
        "incoming": call.incoming.as_ref().map(|it| leg(it, &call.called)),
        "outgoing": call.outgoing.as_ref().map(|it| leg(it, &it.called)),
    });
    add_forward(&mut record, call.forwarded.as_ref());
    record
}

/// Only the record of a forwarded call has these keys.
pub(super) fn add_forward(record: &mut Value, forwarded: Option<&[String; 2]>) {
    if let Some([by, to]) = forwarded {
        (record["forwarded_by"], record["forwarded_to"]) = (json!(by), json!(to));
    }
}

/// Gives the record of an adopted call what its blocks had no room for.
pub(super) fn complete(record: &mut Value, call: &OpenCall) {
    record["id"] = json!(call.id);
    add_forward(record, call.forwarded.as_ref());
    if call.called.is_some() {
        (record["calling"], record["called"]) = (json!(call.calling), json!(call.called));
    }
    if let Some(stamp) = call.outgoing.as_ref().and_then(|it| it.answer_detected.as_deref()) {
        record["answer_detected"] = stamp.into();
    }
    let duration = steady_duration(record, call);
    for (key, noted) in [("incoming", &call.incoming), ("outgoing", &call.outgoing)] {
        let (Some(leg), Some(noted)) = (record[key].as_object_mut(), noted) else { continue };
        let known = [
            ("called", noted.called.clone()),
            ("started_at", call.started.and_then(|it| text(it.wall))),
            ("answered_at", call.answered.zip(duration).and_then(|(at, _)| text(at.wall))),
            ("answer_detected", noted.answer_detected.clone()),
            (
                "released_at",
                call.answered.zip(duration).and_then(|(at, lasted)| text(at.wall.checked_add(lasted)?)),
            ),
        ];
        leg.extend(known.into_iter().filter_map(|(key, value)| Some((key.into(), value?.into()))));
    }
    if let (Some(duration), Some(answer), Some(end)) = (duration, call.answered, &call.end) {
        let latest = duration.saturating_add(end.noticed.saturating_sub(end.at));
        record["duration_ms"] = duration.into();
        record["latest_end"] = text(answer.wall.saturating_add(latest)).into();
    }
}

/// The true duration of a call during which the wall clock was set. Its times are then given by the clock as it was.
fn steady_duration(record: &Value, call: &OpenCall) -> Option<Millis> {
    let (answer, counted) = (call.answered?, record["duration_ms"].as_i64()?);
    let steady = call.end.as_ref()?.at.saturating_sub(answer.steady).max(0);
    let differs = |a: Millis, b| a.abs_diff(b) > DRIFT;
    if !call.has_gap && differs(counted, steady) {
        return Some(steady);
    }
    // The controller has put the duration right by the gateway's count, and has moved the answer to do so.
    let answered_at: jiff::Timestamp = record["incoming"]["answered_at"].as_str()?.parse().ok()?;
    differs(answered_at.as_millisecond(), answer.wall).then_some(counted)
}
