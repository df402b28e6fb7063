//! An audit and a recovery through a switch that is running.

use std::path::Path;

use mgc::recovery::{Audit, Place};
use serde_json::{Value, json};

use super::{Plan, Wait, text, warn};
use crate::ctl::Client;
use crate::failure::{Failure, Status};
use crate::output::{self, cell, items};
use crate::runtime;

/// `None` if the configuration gives no way to a switch, or if none runs.
pub(super) fn attempt(
    config: &mgc_switch::Config,
    path: &Path,
    work: impl AsyncFnOnce(&Client) -> Result<Status, Failure>,
) -> Option<Result<Status, Failure>> {
    config.controller.token_file.as_ref()?;
    let client = Client::new(path).ok()?;
    Some(runtime::block_on(work(&client))).filter(|result| !matches!(result, Err(Failure::NoSwitch { .. })))
}

pub(crate) async fn audit(client: &Client, wait: &Wait, is_json: bool) -> Result<Status, Failure> {
    let answer = client.post("audit", &json!({ "wait_s": wait.wait })).await?;
    let audit = Audit::from_json(&answer.to_string());
    let audit = audit.map_err(|source| Failure::SavedAudit { name: "the switch's answer".into(), source })?;
    if is_json {
        output::print_json(&answer)?;
    } else {
        output::print(format_args!("{}\n{}", text::audit(&audit), plan(&answer)))?;
    }
    Ok(warn(super::silent(&audit), left(&answer)))
}

pub(crate) async fn recover(client: &Client, wanted: &Plan, is_json: bool) -> Result<Status, Failure> {
    let request = json!({
        "apply": wanted.apply,
        "wait_s": wanted.wait.wait,
        "clear": wanted.clear.iter().map(Place::to_string).collect::<Value>(),
        "call": wanted.call,
        "clear_foreign": wanted.clear_foreign,
    });
    let answer = client.post("recover", &request).await?;
    output::print(if is_json { output::json_line(&answer) } else { plan(&answer) })?;
    let silent: Vec<_> = items(&answer["silent"]).iter().map(cell).collect();
    Ok(warn(silent.iter().map(String::as_str), left(&answer)))
}

fn left(answer: &Value) -> usize {
    items(&answer["plan"])
        .iter()
        .filter(|it| it["verdict"] == "leave_alone" || it["verdict"] == "wait")
        .count()
}

fn plan(answer: &Value) -> String {
    let carried = items(&answer["carried"])
        .iter()
        .map(|it| format!("  release {}: the switch carries its call\n", cell(it)));
    let lines: String = items(&answer["plan"])
        .iter()
        .map(|it| format!("  {}\n", cell(&it["summary"])))
        .chain(carried)
        .collect();
    match (answer["applied"] == true, lines.is_empty()) {
        (true, true) => "There was nothing to release.\n".into(),
        (true, false) => format!("Done:\n{lines}"),
        (false, true) => "Recovery would do nothing.\n".into(),
        (false, false) => format!("Recovery would:\n{lines}"),
    }
}
