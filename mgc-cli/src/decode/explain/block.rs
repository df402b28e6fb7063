//! What a controller has stored on a termination.

use mgc::message::Value;
use mgc::recovery::{Block, BlockFormat, Entry, StandardFormat};
use mgc::{CallState, Direction};

use super::values::{octets, timestamp};

pub(super) fn explain(value: &Value) -> Result<String, String> {
    let octets = octets(value)?;
    if octets.iter().all(|octet| *octet == 0) {
        return Ok("empty".to_owned());
    }
    Ok(match StandardFormat.read(&octets).map_err(|error| error.to_string())? {
        Block::Media { call, home: Some(home), .. } => format!("media of call {call} on {home}"),
        Block::Media { call, home: None, .. } => format!("media of call {call}"),
        Block::Endpoint(entries) => entries.iter().map(entry).collect::<Vec<_>>().join("; "),
    })
}

fn entry(entry: &Entry) -> String {
    let direction = if entry.direction == Direction::Incoming { "incoming" } else { "outgoing" };
    let state = match entry.state {
        CallState::Answered => "answered",
        CallState::Alerting => "alerting",
        CallState::CutThrough => "cut through",
        _ => "being set up",
    };
    let time = entry.answered_at.map_or(String::new(), |time| format!(" at {}", timestamp(time)));
    let parts = [
        Some(format!("{direction} call {}, {state}{time}", entry.id)),
        entry.is_free.then(|| "free of charge".to_owned()),
        entry.outlasts_hang_up.then(|| "outlasts a hang-up".to_owned()),
        entry.peer.as_ref().map(|peer| format!("joined to {}", peer.termination)),
        entry.on_hold_in.map(|context| format!("on hold in context {context}")),
        (!entry.data.is_empty()).then(|| format!("application data {}", Value::octets(&entry.data).as_str())),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
