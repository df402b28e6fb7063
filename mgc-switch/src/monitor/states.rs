//! The routes that show gateways, lines and circuits.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Query, State};
use axum::{Extension, Json};
use mgc::{Activity, GroupSnapshot, Snapshot};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use tokio::sync::Mutex;
use tokio::time::Instant;

use super::clients::Client;
use super::routes::{Answer, Api, Shared};
use crate::console::{Handle, Refusal};
use crate::report;

const FRESH: Duration = Duration::from_millis(500);
/// Terminations or blocks in one answer.
const MAX_LISTED: usize = 1000;

const STATES: [(Activity, char, &str); 7] = [
    (Activity::Idle, 'i', "idle"),
    (Activity::Busy, 'b', "busy"),
    (Activity::Clearing, 'c', "clearing"),
    (Activity::Blocked, 'x', "blocked"),
    (Activity::BlockedByFarEnd, 'f', "blocked_by_far_end"),
    (Activity::Quarantined, 'q', "quarantined"),
    (Activity::OutOfService, 'o', "out_of_service"),
];

/// The last snapshot, so that many clients cost the controller no more than one.
#[derive(Default)]
pub(super) struct View(Mutex<Option<(Instant, Arc<Snapshot>)>>);

impl View {
    pub(super) async fn forget(&self) {
        *self.0.lock().await = None;
    }
}

async fn snapshot(api: &Api) -> Result<Arc<Snapshot>, Refusal> {
    let mut last = api.view.0.lock().await;
    if let Some((_, snapshot)) = last.as_ref().filter(|(taken, _)| taken.elapsed() < FRESH) {
        return Ok(snapshot.clone());
    }
    let snapshot = Arc::new(api.console.controller.snapshot().await?);
    *last = Some((Instant::now(), snapshot.clone()));
    Ok(snapshot)
}

pub(super) async fn status(State(api): Shared, Extension(client): Extension<Client>) -> Answer {
    let (snapshot, console) = (snapshot(&api).await?, &api.console);
    let plant = console.plant();
    let gateways = snapshot.gateways.iter().map(|it| {
        let gateway = plant.gateway(&it.name).ok().map(|site| &site.gateway);
        json!({
            "name": it.name,
            "mid": gateway.map(|it| it.mid()),
            "status": it.status,
            "blocked": it.blocked,
            "version": gateway.map(|it| it.version()),
            "profile": it.profile,
            "dialect": it.dialect,
            "counters": it.counters,
            "groups": it.groups.iter().map(totals).collect::<Value>(),
        })
    });
    Ok(Json(json!({
        "version": env!("CARGO_PKG_VERSION"),
        "mid": console.controller.mid(),
        "started_at": report::time(console.started_at),
        "has_token_file": console.token().is_some(),
        "authorized": client.has_token(),
        "legs": snapshot.counters.calls,
        "blocks": console.blocks.list(MAX_LISTED).await,
        "gateways": gateways.collect::<Value>(),
    })))
}

fn totals(group: &GroupSnapshot) -> Value {
    let count = |(state, _, name): (Activity, char, &str)| {
        let count = group.terminations.iter().filter(|it| it.state == state).count();
        (count > 0).then(|| (name.to_owned(), count.into()))
    };
    let states: Map<_, _> = STATES.into_iter().filter_map(count).collect();
    json!({ "name": group.name, "kind": group.kind, "size": group.terminations.len(), "states": states })
}

pub(super) async fn states(State(api): Shared) -> Answer {
    let letter = |state| STATES.iter().find(|it| it.0 == state).map_or('o', |it| it.1);
    let snapshot = snapshot(&api).await?;
    let groups = snapshot.gateways.iter().flat_map(|gateway| {
        gateway.groups.iter().map(|group| {
            let states: String = group.terminations.iter().map(|it| letter(it.state)).collect();
            json!({ "gateway": gateway.name, "name": group.name, "kind": group.kind, "states": states })
        })
    });
    Ok(Json(json!({ "groups": groups.collect::<Value>() })))
}

#[derive(Deserialize)]
pub(super) struct Window {
    gateway: String,
    group: String,
    #[serde(default)]
    offset: usize,
    limit: Option<usize>,
}

pub(super) async fn terminations(
    State(api): Shared,
    Extension(client): Extension<Client>,
    Query(window): Query<Window>,
) -> Answer {
    let (snapshot, plant) = (snapshot(&api).await?, api.console.plant());
    let site = plant.gateway(&window.gateway)?;
    let mut groups = snapshot.gateways.iter().filter(|it| it.name == site.name()).flat_map(|it| &it.groups);
    let group = groups.find(|it| it.name.eq_ignore_ascii_case(&window.group));
    let group = group.ok_or_else(|| Refusal::Unknown(format!("no group is named {:?}", window.group)))?;
    let handle = site.group(&group.name).map(|it| &it.handle).filter(|_| client.has_token());
    let mut rows = Vec::new();
    for it in group.terminations.iter().skip(window.offset).take(window.limit.unwrap_or(100).min(MAX_LISTED))
    {
        let mut row = json!(it);
        row["number"] = match handle {
            Some(Handle::Lines(lines)) => {
                json!(lines.status(it.termination.as_str()).await?.pop().and_then(|line| line.number))
            }
            _ => Value::Null,
        };
        rows.push(row);
    }
    Ok(Json(json!({ "total": group.terminations.len(), "terminations": rows })))
}
