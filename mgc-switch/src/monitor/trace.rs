//! The routes that show messages.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use axum::Json;
use axum::body::Body;
use axum::extract::{Query, State};
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use futures_util::stream;
use mgc::{Number, Uuid};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::sleep;

use super::calls::pairs;
use super::routes::{Answer, Shared, aside};
use crate::console::{Console, Refusal, Trace};
use crate::report;

const MAX_LADDER: usize = 500;
const TICK: Duration = Duration::from_millis(250);

#[derive(Deserialize)]
pub(super) struct Call {
    call: Uuid,
}

pub(super) async fn ladder(State(api): Shared, Query(Call { call: id }): Query<Call>) -> Answer {
    let console = api.console.clone();
    console.tape.keep_running();
    let legs = console.controller.calls().await?;
    aside(move || {
        let has_leg =
            |record: &Value| ["incoming", "outgoing"].iter().any(|leg| record[leg]["id"] == json!(id));
        let live = pairs(&legs).find(|call| call.legs().any(|leg| leg.id == id)).map(|call| call.to_json());
        let call = live.or_else(|| console.records.matching(has_leg).pop());
        let call = call.ok_or_else(|| Refusal::Unknown(format!("no call has the id {id}")))?;
        let mut trace = Trace::new(console.tape.clone());
        trace.follow_call(&console.plant(), &call);
        let mut messages = trace.advance();
        messages.drain(..messages.len().saturating_sub(MAX_LADDER));
        Ok(Json(json!({ "messages": messages })))
    })
    .await?
}

#[derive(Deserialize)]
pub(super) struct Subject {
    target: Option<String>,
    number: Option<Number>,
}

pub(super) async fn stream(
    State(api): Shared,
    Query(subject): Query<Subject>,
) -> Result<impl IntoResponse, Refusal> {
    let place = api.traces.clone().try_acquire_owned();
    let place = place.map_err(|_| Refusal::Unavailable("too many traces are running".into()))?;
    let (console, since) = (api.console.clone(), report::time(SystemTime::now()));
    let mut trace = Trace::new(console.tape.clone());
    match (&subject.target, &subject.number) {
        (Some(target), None) => trace.follow_target(&console.plant().target(target).await?),
        (None, Some(number)) if !number.as_str().is_empty() => {}
        _ => return Err(Refusal::wrong("expected either `target` or `number`")),
    }
    console.tape.keep_running();
    let lines = stream::try_unfold((trace, place), move |(trace, place)| {
        let step = step(console.clone(), trace, subject.number.clone(), since.clone());
        async { step.await.map(|(text, trace)| Some((text, (trace, place)))) }
    });
    Ok(([(CONTENT_TYPE, "application/x-ndjson")], Body::from_stream(lines)))
}

/// The lines of the next tick. With a number, it first looks for that number's calls that have not ended before `since`.
async fn step(
    console: Arc<Console>,
    mut trace: Trace,
    number: Option<Number>,
    since: Option<String>,
) -> Result<(String, Trace), Refusal> {
    sleep(TICK).await;
    console.tape.keep_running();
    let legs = if number.is_some() { console.controller.calls().await? } else { Vec::new() };
    aside(move || {
        if let Some(number) = number.as_ref().map(Number::as_str) {
            let live =
                pairs(&legs).filter(|call| call.has_number(|it| it == number)).map(|call| call.to_json());
            let ended = console.records.matching(|record| {
                (record["calling"] == number || record["called"] == number)
                    && record["latest_end"].as_str() >= since.as_deref()
            });
            let plant = console.plant();
            live.chain(ended).for_each(|call| trace.follow_call(&plant, &call));
        }
        let text: String = trace.advance().iter().map(report::json_line).collect();
        (if text.is_empty() { "\n".into() } else { text }, trace)
    })
    .await
}
