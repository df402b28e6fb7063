//! The routes that change something.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::State;
use axum::http::Uri;
use axum::routing::{MethodRouter, post};
use axum::{Extension, Json};
use mgc::message::Mid;
use mgc::{Cause, Number, Uuid};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::time::timeout;

use super::clients::Client;
use super::routes::{Api, Shared};
use crate::console::{Console, Refusal, log_change};

/// How long a lamp may wait for its line to fall idle.
const LAMP_PATIENCE: Duration = Duration::from_secs(30);
/// How long a drain that is not to wait has for the controller's answer.
const MOMENT: Duration = Duration::from_millis(100);

pub(super) type Done = Result<Value, Refusal>;

/// A route for a change, which is made whole and logged even if the client goes away.
pub(super) fn logged<T: DeserializeOwned + Send + 'static, F: Future<Output = Done> + Send + 'static>(
    change: fn(Arc<Console>, T) -> F,
) -> MethodRouter<Arc<Api>> {
    post(async move |State(api): Shared, Extension(client): Extension<Client>, uri: Uri, body: Bytes| {
        let body: Value = parse(&body)?;
        let request = T::deserialize(&body).map_err(Refusal::wrong)?;
        let task = tokio::spawn(async move {
            let done = change(api.console.clone(), request).await;
            log_change(client.address, format_args!("{} {}", uri.path(), without_number(body)), &done);
            api.view.forget().await;
            done.map(Json)
        });
        task.await.map_err(Refusal::failed)?
    })
}

/// No body counts as `{}`.
pub(super) fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Refusal> {
    serde_json::from_slice(if body.is_empty() { b"{}" } else { body }).map_err(Refusal::wrong)
}

/// The log has no telephone numbers.
fn without_number(mut body: Value) -> Value {
    body.get_mut("number").filter(|it| !it.is_null()).into_iter().for_each(|it| *it = "...".into());
    body
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Nothing {}

pub(super) async fn reload(console: Arc<Console>, _: Nothing) -> Done {
    Ok(json!({ "warnings": console.reload().await? }))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Release {
    id: Uuid,
}

pub(super) async fn release(console: Arc<Console>, Release { id }: Release) -> Done {
    match console.controller.release(id, Cause::NORMAL_CLEARING).await {
        Ok(()) => Ok(json!({})),
        Err(error @ mgc::Error::Stopped) => Err(error.into()),
        Err(_) => Err(Refusal::Unknown(format!("no call has the id {id}"))),
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Block {
    target: String,
}

pub(super) async fn block(console: Arc<Console>, Block { target }: Block) -> Done {
    console.blocks.add(&console.plant(), &target).await.map(|_| json!({}))
}

pub(super) async fn unblock(console: Arc<Console>, Block { target }: Block) -> Done {
    console.blocks.remove(&console.plant(), &target).await.map(|()| json!({}))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Drain {
    target: String,
    #[serde(default)]
    wait_s: u32,
}

pub(super) async fn drain(console: Arc<Console>, Drain { target, wait_s }: Drain) -> Done {
    let plant = console.plant();
    let target = console.blocks.add(&plant, &target).await?;
    let drained = timeout(Duration::from_secs(wait_s.into()).max(MOMENT), target.drained()).await;
    Ok(json!({ "drained": drained.ok().transpose()?.is_some() }))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Lamp {
    target: Option<String>,
    number: Option<Number>,
    on: bool,
}

pub(super) async fn message_waiting(console: Arc<Console>, Lamp { target, number, on }: Lamp) -> Done {
    let plant = console.plant();
    let (lines, line) = match (target, number) {
        (Some(target), None) => plant.target(&target).await?.line()?,
        (None, Some(number)) => plant.line_of(&number).await?,
        _ => return Err(Refusal::wrong("expected either `target` or `number`")),
    };
    let sent = timeout(LAMP_PATIENCE, lines.message_waiting(&line, on)).await;
    sent.map_err(|_| Refusal::failed(format_args!("{line} is in use, and its lamp has not been set yet")))??;
    Ok(json!({}))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct HandOff {
    gateway: Option<String>,
    to: Option<String>,
}

pub(super) async fn hand_off(console: Arc<Console>, HandOff { gateway, to }: HandOff) -> Done {
    let plant = console.plant();
    let to =
        to.map(|to| to.parse::<Mid>()).transpose().map_err(Refusal::wrong)?.or(plant.hand_off_to.clone());
    let to =
        to.ok_or_else(|| Refusal::wrong("name the other controller, since there is no `hand_off_to`"))?;
    if to == *console.controller.mid() {
        return Err(Refusal::wrong(format_args!("{to} is this controller")));
    }
    let site = gateway.map(|name| plant.gateway(&name)).transpose()?;
    console.hand_off(site, &to).await?;
    Ok(json!({}))
}
