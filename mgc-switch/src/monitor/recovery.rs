//! The routes for an audit and a recovery while calls are up.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::body::Bytes;
use axum::extract::State;
use mgc::recovery::{Decision, Place, Verdict, plan};
use serde::Deserialize;
use serde_json::{Value, json};

use super::changes::{Done, parse};
use super::routes::{Answer, Shared, aside};
use crate::clearing::{TargetError, Targets, find_place, parse_place};
use crate::console::{Console, Refusal};
use crate::report;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Audit {
    wait_s: Option<u32>,
}

fn patience(wait_s: Option<u32>) -> Duration {
    Duration::from_secs(wait_s.unwrap_or(5).into())
}

fn decision(decision: &Decision) -> Value {
    let mut object = report::decision(decision);
    object["summary"] = decision.to_string().into();
    object
}

pub(super) async fn audit(State(api): Shared, body: Bytes) -> Answer {
    let Audit { wait_s } = parse(&body)?;
    let (audit, policy) =
        (api.console.recovery()?.audit(patience(wait_s)).await?, api.console.plant().policy.clone());
    aside(move || {
        let mut object = json!(audit);
        object["plan"] = plan(&audit, &policy).decisions.iter().map(decision).collect();
        Json(object)
    })
    .await
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Recover {
    apply: bool,
    wait_s: Option<u32>,
    clear: Vec<String>,
    call: Option<String>,
    clear_foreign: bool,
}

pub(super) async fn recover(console: Arc<Console>, request: Recover) -> Done {
    let (recovery, plant) = (console.recovery()?, console.plant());
    let clear = request.clear.iter().map(|it| parse_place(it)).collect::<Result<_, _>>();
    let mut targets = Targets { clear: clear.map_err(Refusal::wrong)?, call: request.call };
    let audit = recovery.audit(patience(request.wait_s)).await?;

    // A plan leaves out what the switch carries, so such a call is found by its termination, and released there.
    let legs = console.controller.calls().await?;
    let place_of =
        |leg: &mgc::LiveCall| Some(Place::new(&leg.record.gateway, leg.record.termination.clone()?));
    let is_named = |id: mgc::Uuid| targets.call.as_ref().is_some_and(|it| it.trim().parse() == Ok(id));
    if let Some(place) = legs.iter().find(|leg| is_named(leg.record.id)).and_then(place_of) {
        targets.call = None;
        targets.clear.push(place);
    }
    let mut carried = targets.clear.iter().map(|it| find_place(&audit, it)).collect::<Result<Vec<_>, _>>()?;
    carried.retain(|place| legs.iter().filter_map(place_of).any(|it| it == *place));

    let policy =
        if request.clear_foreign { plant.policy.clone().clears_foreign(true) } else { plant.policy.clone() };
    let mut plan = targets.plan(&audit, &policy)?;
    if request.apply {
        for place in &carried {
            recovery.release(&plant.gateway(&place.gateway)?.gateway, &place.termination).await?;
        }
        let (waiting, actions) = plan
            .decisions
            .into_iter()
            .partition(|it| matches!(it.verdict, Verdict::LeaveAlone | Verdict::Wait));
        plan.decisions = actions;
        plan.decisions = [recovery.apply(&plan).await?, waiting].concat();
    }
    let silent: Vec<_> = audit.gateways.iter().filter(|it| !it.has_answered).map(|it| &it.name).collect();
    Ok(json!({
        "applied": request.apply,
        "silent": silent,
        "plan": plan.decisions.iter().map(decision).collect::<Value>(),
        "carried": carried.iter().map(Place::to_string).collect::<Value>(),
    }))
}

impl From<TargetError> for Refusal {
    fn from(error: TargetError) -> Self {
        match error {
            TargetError::Silent(_) => Self::failed(error),
            _ => Self::Unknown(error.to_string()),
        }
    }
}
