//! Audits and plans for a person to read.

use mgc::CallState;
use mgc::recovery::{
    Audit, Block, BlockFormat, Decision, Peer, StandardFormat, TerminationAudit, Unreadable,
};
use mgc_switch::numbers::Numbers;
use mgc_switch::report;
use mgc_switch::source::printable;

const HEADINGS: [&str; 8] =
    ["GATEWAY", "TERMINATION", "CONTEXT", "CALL", "STATE", "ANSWERED", "PEER", "NELS/FELS OR HOOK"];

/// A row for each termination, and one more for each further call on it.
pub(super) fn audit(audit: &Audit) -> String {
    let mut rows = vec![HEADINGS.map(String::from)];
    for gateway in &audit.gateways {
        if !gateway.has_answered {
            rows.push([&gateway.name, "*", "", "", "unknown", "", "", ""].map(cell));
        }
        for found in &gateway.terminations {
            let (context, line) =
                (found.context.map(|id| id.to_string()).unwrap_or_default(), line_state(found));
            for [call, state, answered, peer] in calls(audit, found) {
                rows.push(
                    [&gateway.name, found.id.as_str(), &context, &call, &state, &answered, &peer, &line]
                        .map(cell),
                );
            }
        }
    }
    crate::output::table(&rows)
}

fn cell(text: &str) -> String {
    if text.is_empty() { "-".into() } else { printable(text.as_bytes(), &[]) }
}

/// The id, state, answer time and peer of each call that the block names.
fn calls(audit: &Audit, found: &TerminationAudit) -> Vec<[String; 4]> {
    let only = |state: &str| vec![["", state, "", ""].map(String::from)];
    match StandardFormat.read(&found.block) {
        _ if found.context.is_none() => only("idle"),
        _ if found.block.is_empty() => only("no block"),
        Ok(Block::Endpoint(entries)) if entries.is_empty() => only("no call"),
        Ok(Block::Endpoint(entries)) => entries
            .iter()
            .map(|entry| {
                let state = match entry.state {
                    _ if entry.on_hold_in.is_some() => "on hold",
                    CallState::Answered => "answered",
                    CallState::CutThrough => "cut through",
                    CallState::Alerting => "alerting",
                    _ => "setting up",
                };
                let answered = entry.answered_at.and_then(report::time).unwrap_or_default();
                let peer = entry.peer.as_ref().map(|it| peer(audit, it)).unwrap_or_default();
                [entry.id.to_string(), state.into(), answered, peer]
            })
            .collect(),
        Ok(Block::Media { call, .. }) => {
            vec![[call.to_string(), "media".into(), String::new(), String::new()]]
        }
        Err(Unreadable::Foreign) => only("foreign block"),
        Err(Unreadable::Version(_)) => only("later block"),
        Err(_) => only("corrupt block"),
    }
}

fn peer(audit: &Audit, peer: &Peer) -> String {
    let has_tag = |mid: &str| mid.parse().is_ok_and(|mid| Peer::gateway_tag(&mid) == peer.gateway);
    let gateway = audit.gateways.iter().find(|it| has_tag(&it.mid)).map_or("?", |it| &it.name);
    format!("{gateway}:{}", peer.termination)
}

fn line_state(found: &TerminationAudit) -> String {
    match (found.nels.as_deref(), found.fels.as_deref(), found.is_on_hook) {
        (None, None, None) => String::new(),
        (None, None, Some(is_on_hook)) => if is_on_hook { "on-hook" } else { "off-hook" }.into(),
        (nels, fels, _) => format!("{}/{}", nels.unwrap_or("?"), fels.unwrap_or("?")),
    }
}

pub(super) fn plan(decisions: &[Decision]) -> String {
    section("Recovery would:", decisions.iter()).unwrap_or_else(|| "Recovery would do nothing.\n".into())
}

pub(super) fn applied(decisions: &[Decision]) -> String {
    let done = section("Done:", decisions.iter().filter(|it| super::is_action(it)));
    let left = section("Left for the next controller:", decisions.iter().filter(|it| !super::is_action(it)));
    done.unwrap_or_else(|| "There was nothing to release.\n".into()) + &left.unwrap_or_default()
}

fn section<'a>(heading: &str, decisions: impl Iterator<Item = &'a Decision>) -> Option<String> {
    let line = |decision: &Decision| {
        let bill = bill(decision).map(|bill| format!("      {bill}\n")).unwrap_or_default();
        format!("  {}\n{bill}", cell(&decision.to_string()))
    };
    let lines: String = decisions.map(line).collect();
    (!lines.is_empty()).then(|| format!("{heading}\n{lines}"))
}

fn bill(decision: &Decision) -> Option<String> {
    let caller = report::caller(decision)?;
    let numbers = Numbers::unpack(&caller.data);
    let facts = [
        Some(format!("call {}", caller.id)),
        numbers.as_ref().and_then(|it| it.calling.as_ref()).map(|calling| format!("from {calling}")),
        numbers.as_ref().map(|it| format!("to {}", it.called)),
        caller.answered_at.and_then(report::time).map(|time| format!("answered {time}")),
        caller.pulses.map(|count| format!("pulses {count}")),
    ];
    Some(facts.into_iter().flatten().collect::<Vec<_>>().join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_gateway_says_puts_no_control_sequence_on_the_terminal() {
        let saved = r#"{"format": 1, "gateways": [{"name": "tgw", "mid": "<tgw>", "has_answered": true,
            "terminations": [{"id": "ds/1", "kind": "trunk", "nels": "\u001b[2J", "fels": "\u202eIdle"}]}]}"#;
        let table = audit(&Audit::from_json(saved).unwrap());
        assert!(table.ends_with("\\x1b[2J/\\u{202e}Idle\n"), "{table}");
    }
}
