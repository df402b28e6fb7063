//! The status and the calls, for a person to read.

use serde_json::Value;

use crate::output::{cell, items, table};

pub(super) fn status(status: &Value) -> String {
    let mut gateways = vec![["GATEWAY", "MID", "STATUS", "VERSION", "LACKS"].map(String::from)];
    let mut groups = vec![["GATEWAY", "GROUP", "KIND", "SIZE", "STATES"].map(String::from)];
    for it in items(&status["gateways"]) {
        let state = cell(&it["status"]) + if it["blocked"] == true { ", blocked" } else { "" };
        let mut lacks: Vec<_> = ["lines", "circuits", "rtp"]
            .iter()
            .flat_map(|kind| items(&it["dialect"][kind]))
            .map(cell)
            .collect();
        lacks.sort();
        lacks.dedup();
        gateways.push([cell(&it["name"]), cell(&it["mid"]), state, cell(&it["version"]), lacks.join(", ")]);
        for group in items(&it["groups"]) {
            let states = group["states"].as_object().into_iter().flatten();
            let states: Vec<_> =
                states.map(|(state, count)| format!("{count} {}", cell(&state.as_str().into()))).collect();
            let [name, kind, size] = ["name", "kind", "size"].map(|key| cell(&group[key]));
            groups.push([cell(&it["name"]), name, kind, size, states.join(", ")]);
        }
    }
    let [mid, started_at, legs] = ["mid", "started_at", "legs"].map(|key| cell(&status[key]));
    let blocks: String =
        items(&status["blocks"]).iter().map(|it| format!("Blocked: {}\n", cell(it))).collect();
    format!(
        "{mid}, up since {started_at}, with {legs} call legs\n{blocks}\n{}\n{}",
        table(&gateways),
        table(&groups)
    )
}

pub(super) fn calls(calls: &[Value]) -> String {
    let mut rows = vec![["ID", "CALLING", "CALLED", "STATE", "STARTED", "FROM", "TO"].map(String::from)];
    for call in calls {
        let [id, calling, called, state, started] =
            ["id", "calling", "called", "state", "started_at"].map(|key| cell(&call[key]));
        let [from, to] = ["incoming", "outgoing"].map(|key| match &call[key] {
            Value::Null => cell(&Value::Null),
            leg => format!("{}:{}", cell(&leg["gateway"]), cell(&leg["termination"])),
        });
        rows.push([id, calling, called, state, started, from, to]);
    }
    table(&rows)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    #[test]
    fn what_a_gateway_says_puts_no_control_sequence_on_the_terminal() {
        let table =
            super::calls(&[json!({ "calling": "\u{1b}[2J", "incoming": { "termination": "\u{202e}a" } })]);
        assert!(table.contains("\\x1b[2J") && table.contains("-:\\u{202e}a"), "{table}");
    }
}
