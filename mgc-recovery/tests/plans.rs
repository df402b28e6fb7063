//! Plans for a saved audit of format 1, which must stay readable, and for changes to it. It has a call from `aln/1` on
//! one gateway to `ds/1` on another.

use std::time::Duration;

use mgc_core::{CallState, Direction};
use mgc_recovery::Reason::*;
use mgc_recovery::Verdict::*;
use mgc_recovery::{
    Audit, AuditError, Block, BlockFormat, Entry, Policy, Reason, StandardFormat, TerminationAudit, Verdict,
    plan,
};
use serde_json::{Value, json};

const SAVED: &str = include_str!("data/audit-1.json");

fn line(audit: &mut Audit) -> &mut TerminationAudit {
    &mut audit.gateways[0].terminations[0]
}

fn trunk(audit: &mut Audit) -> &mut TerminationAudit {
    &mut audit.gateways[1].terminations[0]
}

fn edit(found: &mut TerminationAudit, change: impl FnOnce(&mut Entry)) {
    let Ok(Block::Endpoint(mut entries)) = StandardFormat.read(&found.block) else { panic!() };
    change(&mut entries[0]);
    found.block = StandardFormat.write(&Block::Endpoint(entries));
}

/// Each decision, with the number of its terminations.
fn decide(policy: Policy, change: impl FnOnce(&mut Audit)) -> Vec<(Verdict, Reason, usize)> {
    let mut audit = Audit::from_json(SAVED).unwrap();
    change(&mut audit);
    plan(&audit, &policy).decisions.iter().map(|it| (it.verdict, it.reason, it.terminations.len())).collect()
}

fn after(change: impl FnOnce(&mut Audit)) -> Vec<(Verdict, Reason, usize)> {
    decide(Policy::default(), change)
}

#[test]
fn a_saved_audit_opens_whole_and_gives_a_plan_in_json() {
    let audit = Audit::from_json(&format!("\u{feff}{SAVED}")).unwrap();
    assert_eq!(serde_json::to_value(&audit).unwrap(), serde_json::from_str::<Value>(SAVED).unwrap());
    let decision = &serde_json::to_value(plan(&audit, &Policy::default())).unwrap()["decisions"][0];
    assert_eq!((&decision["verdict"], &decision["reason"]), (&json!("adopt"), &json!("in_progress")));
    let expected = json!({
        "id": "11111111-2222-4333-8444-555555555555", "gateway": "agw", "termination": "aln/1",
        "direction": "incoming", "state": "answered", "answered_at_ms": 1_700_000_000_123_u64,
        "is_free": false, "data": "cafe",
    });
    assert_eq!(decision["legs"][0], expected);
}

#[test]
fn what_is_no_audit_of_ours_is_an_error() {
    assert!(matches!(Audit::from_json(r#"{"format":2}"#), Err(AuditError::Format(2))));
    assert!(Audit::from_json(&SAVED[..300]).unwrap_err().to_string().contains("line"));
}

#[test]
fn both_halves_go_when_either_party_has_hung_up() {
    assert_eq!(after(|it| line(it).is_on_hook = Some(true)), [(Release, HungUp, 4)]);
    assert_eq!(after(|it| trunk(it).fels = Some("Idle".into())), [(Release, HungUp, 4)]);
    assert_eq!(after(|it| (line(it).is_on_hook, trunk(it).fels) = (None, None)), [(Adopt, InProgress, 4)]);
    let held = |it: &mut Audit| {
        line(it).is_on_hook = Some(true);
        edit(line(it), |entry| entry.outlasts_hang_up = true);
    };
    assert_eq!(after(held), [(Adopt, InProgress, 4)]);
}

#[test]
fn a_silent_gateway_is_unknown_until_the_grace_time_is_over() {
    for (waited, verdict) in [(599, Wait), (600, Release)] {
        let silence = |it: &mut Audit| (it.gateways[1].terminations, it.waited_s) = (Vec::new(), waited);
        assert_eq!(after(silence), [(verdict, PeerUnknown, 2)]);
    }
    let policy = Policy::default().grace(Duration::ZERO);
    assert_eq!(decide(policy, |it| drop(it.gateways.pop())), [(Release, PeerUnknown, 2)]);
}

#[test]
fn a_later_call_on_the_peers_circuit_is_not_its_other_half() {
    let other =
        |it: &mut Audit| edit(trunk(it), |entry| *entry = Entry::new(uuid::Uuid::max(), Direction::Incoming));
    assert_eq!(after(other), [(Release, PeerGone, 2), (Release, SettingUp, 1), (Release, Orphan, 1)]);
}

#[test]
fn a_block_that_is_behind_is_caught_up_only_if_the_call_can_be_heard() {
    let behind = |found: &mut TerminationAudit| edit(found, |entry| entry.state = CallState::Alerting);
    assert_eq!(after(|it| behind(trunk(it))), [(Adopt, InProgress, 4)]);
    // The trunk's RTP termination has no Remote descriptor.
    assert_eq!(after(|it| behind(line(it))), [(Release, SettingUp, 4)]);
}

#[test]
fn a_call_with_a_block_that_cannot_be_read_is_left_alone_on_both_gateways() {
    let cases = [(&b"other"[..], ForeignBlock), (b"MG\x02", LaterBlock), (b"MG\x01\x01", CorruptBlock)];
    for (block, reason) in cases {
        let damage = |it: &mut Audit| trunk(it).block = block.into();
        assert_eq!(after(damage), [(LeaveAlone, reason, 4)]);
        assert_eq!(decide(Policy::default().clears_foreign(true), damage), [(Release, reason, 4)]);
    }
}

#[test]
fn a_leg_in_conversation_speaks_for_a_peer_that_has_no_block() {
    assert_eq!(after(|it| trunk(it).block.clear()), [(Adopt, InProgress, 4)]);
}

#[test]
fn a_termination_without_a_block_is_not_taken_out_of_a_call() {
    assert_eq!(after(|it| it.gateways[1].terminations[1].block.clear()), [(Adopt, InProgress, 3)]);
}

#[test]
fn a_circuit_cannot_have_a_call_on_hold() {
    let held =
        |it: &mut Audit| edit(trunk(it), |entry| entry.on_hold_in = Some(mgc_core::message::ContextId(7)));
    assert_eq!(after(held), [(LeaveAlone, CorruptBlock, 4)]);
}

#[test]
fn an_idle_circuit_that_is_still_seized_is_realigned() {
    let decisions = after(|it| it.gateways[1].terminations[2].nels = Some("Seize".into()));
    assert_eq!(decisions, [(Adopt, InProgress, 4), (Realign, LineStatesDisagree, 1)]);
}
