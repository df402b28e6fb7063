//! The JSON line for a finished call.

use std::time::SystemTime;

use mgc::message::Statistic;
use mgc::metering::Metered;
use mgc::r2::MeteringPulses;
use mgc::{CallRecord, Charging};
use serde_json::{Map, Value, json};

/// What is said of the whole call is the caller's leg, since that is what is charged.
pub(super) fn call(incoming: &CallRecord, outgoing: Option<&CallRecord>) -> Value {
    json!({
        "event": "call",
        "id": incoming.id,
        "calling": incoming.address.calling(),
        "called": incoming.address.called(),
        "answered": incoming.answered_at.is_some(),
        "charged": incoming.answered_at.is_some() && incoming.charging != Some(Charging::Free),
    "duration_ms": incoming.duration.as_millis() as u64,
        "pulses": incoming.detail::<Metered>(),
    "cause": incoming.release.map(|release| release.cause),
        "incoming": leg(incoming),
        "outgoing": outgoing.map(leg),
    })
}

fn leg(record: &CallRecord) -> Value {
    json!({
        "id": record.id,
        "gateway": *record.gateway,
        "termination": record.termination,
        "called": record.address.called(),
        "started_at": time(record.started_at),
        "answered_at": record.answered_at.map(time),
        "released_at": record.released_at.map(time),
        "released_by": record.release.map(|release| release.by),
        "pulses_received": record.detail().map(|MeteringPulses(count)| count),
    "statistics": statistics(&record.statistics),
        "rtp_statistics": statistics(&record.rtp_statistics),
    })
}

fn time(time: SystemTime) -> Option<String> {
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
