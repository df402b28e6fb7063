//! The routes that list calls, records and warnings.

use std::collections::HashMap;

use axum::Json;
use axum::extract::{Query, State};
use mgc::{CallRecord, Direction, LiveCall};
use serde::Deserialize;
use serde_json::{Value, json};

use super::routes::{Answer, Shared, aside};
use crate::console::WARNINGS;
use crate::numbers::Numbers;
use crate::report;

#[derive(Deserialize)]
pub(super) struct Wanted {
    limit: Option<usize>,
    #[serde(default)]
    search: String,
}

/// The legs of one call. The first is the caller's, if that is there.
pub(super) struct Pair<'a>(&'a LiveCall, Option<&'a LiveCall>);

/// The newest first.
pub(super) fn pairs(legs: &[LiveCall]) -> impl Iterator<Item = Pair<'_>> {
    let by_id: HashMap<_, _> = legs.iter().map(|leg| (leg.record.id, leg)).collect();
    let is_incoming = |leg: &LiveCall| leg.record.direction == Direction::Incoming;
    legs.iter().rev().filter_map(move |leg| {
        let peer = leg.record.peer.and_then(|id| by_id.get(&id).copied());
        let peer = peer.filter(|peer| is_incoming(peer) != is_incoming(leg));
        (is_incoming(leg) || peer.is_none()).then_some(Pair(leg, peer))
    })
}

impl Pair<'_> {
    pub(super) fn legs(&self) -> impl Iterator<Item = &CallRecord> {
        std::iter::once(self.0).chain(self.1).map(|leg| &leg.record)
    }

    fn numbers(&self) -> Option<Numbers> {
        self.legs().find_map(report::numbers)
    }

    pub(super) fn has_number(&self, is_wanted: impl Fn(&str) -> bool) -> bool {
        self.numbers()
            .is_some_and(|it| it.calling.iter().chain([&it.called]).any(|it| is_wanted(it.as_str())))
    }

    /// `text` is in lower case.
    fn mentions(&self, text: &str) -> bool {
        let words = |leg: &CallRecord| {
            format!("{} {}:{}", leg.id, leg.gateway, leg.termination.as_ref().map_or("", |it| it.as_str()))
        };
        text.is_empty()
            || self.has_number(|number| number.to_lowercase().contains(text))
            || self.legs().any(|leg| words(leg).to_lowercase().contains(text))
    }

    pub(super) fn to_json(&self) -> Value {
        let (record, numbers) = (&self.0.record, self.numbers());
        let leg = |direction| {
            self.legs().find(|leg| leg.direction == direction).map(|leg| {
                json!({
                    "id": leg.id,
                    "gateway": *leg.gateway,
                    "group": leg.group.as_deref(),
                    "termination": leg.termination,
                    "started_at": report::time(leg.started_at),
                })
            })
        };
        json!({
            "id": record.id,
            "calling": numbers.as_ref().map(|it| &it.calling),
            "called": numbers.as_ref().map(|it| &it.called),
            "state": self.0.state,
            "started_at": report::time(record.started_at),
            "answered_at": record.answered_at.map(report::time),
            "adopted": record.adopted_at.is_some(),
            "incoming": leg(Direction::Incoming),
            "outgoing": leg(Direction::Outgoing),
        })
    }
}

pub(super) async fn list(State(api): Shared, Query(wanted): Query<Wanted>) -> Answer {
    api.console.tape.keep_running();
    let legs = api.console.controller.calls().await?;
    aside(move || {
        let text = wanted.search.trim().to_lowercase();
        let found: Vec<_> = pairs(&legs).filter(|call| call.mentions(&text)).collect();
        let calls: Value = found.iter().take(wanted.limit.unwrap_or(usize::MAX)).map(Pair::to_json).collect();
        Json(json!({ "total": found.len(), "calls": calls }))
    })
    .await
}

pub(super) async fn records(State(api): Shared, Query(wanted): Query<Wanted>) -> Json<Value> {
    Json(json!({ "records": api.console.records.newest(wanted.limit.unwrap_or(usize::MAX)) }))
}

pub(super) async fn warnings(Query(wanted): Query<Wanted>) -> Json<Value> {
    Json(json!({ "warnings": WARNINGS.newest(wanted.limit.unwrap_or(usize::MAX)) }))
}
