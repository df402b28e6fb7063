//! How far a call had come, where its blocks do not say. The saved audit has a call from `aln/1` to `ds/1`.

use mgc_core::{CallState, Direction};
use mgc_recovery::Verdict::{self, *};
use mgc_recovery::{Audit, Block, BlockFormat, Policy, StandardFormat, TerminationAudit, plan};

const LINE: usize = 0;
const TRUNK: usize = 1;

fn saved() -> Audit {
    Audit::from_json(include_str!("data/audit-1.json")).unwrap()
}

fn end(audit: &mut Audit, gateway: usize) -> &mut TerminationAudit {
    &mut audit.gateways[gateway].terminations[0]
}

fn set_stage(found: &mut TerminationAudit, direction: Direction, state: CallState) {
    let Ok(Block::Endpoint(mut entries)) = StandardFormat.read(&found.block) else { panic!() };
    (entries[0].direction, entries[0].state) = (direction, state);
    found.block = StandardFormat.write(&Block::Endpoint(entries));
}

fn names(events: &str) -> Option<Vec<String>> {
    Some(events.split(' ').map(Into::into).collect())
}

fn verdicts(audit: &Audit) -> Vec<Verdict> {
    plan(audit, &Policy::default()).decisions.iter().map(|it| it.verdict).collect()
}

/// One gateway's half of the call, with no block, hook or line state.
fn blank_half(gateway: usize, change: impl FnOnce(&mut TerminationAudit)) -> Vec<Verdict> {
    let mut audit = saved();
    let found = end(&mut audit, gateway);
    (found.block, found.is_on_hook, found.nels, found.fels) = (Vec::new(), None, None, None);
    change(found);
    audit.gateways.remove(1 - gateway);
    verdicts(&audit)
}

#[test]
fn a_half_without_a_block_is_released_if_its_events_wait_for_an_answer_and_for_no_hang_up() {
    let cases = [
        (LINE, "al/of", Release),
        (LINE, "al/on", LeaveAlone),
        (LINE, "al/on al/of", LeaveAlone),
        (TRUNK, "bcas/sza bcas/sz", Release),
        (TRUNK, "bcas/ans bcas/casf", Release),
        (TRUNK, "bcas/ans bcas/idle", LeaveAlone),
        (TRUNK, "bcas/ans icas/cb", LeaveAlone),
        (TRUNK, "bcas/casf", LeaveAlone),
    ];
    for (gateway, events, verdict) in cases {
        assert_eq!(blank_half(gateway, |it| it.events = names(events)), [verdict], "{events}");
    }
}

#[test]
fn a_circuit_without_a_block_is_released_if_its_seizure_is_only_acknowledged() {
    for (far, verdict) in [("SeizeAck", Release), ("Answer", LeaveAlone), ("OffHook", LeaveAlone)] {
        let states = (Some("Seize".into()), Some(far.into()));
        assert_eq!(blank_half(TRUNK, |it| (it.nels, it.fels) = states), [verdict], "{far}");
    }
}

#[test]
fn an_r2_caller_whose_register_still_waits_for_its_result_is_not_caught_up_to_the_answer() {
    let cases = [("icas/cf", Adopt), ("icasce/addr icas/cf", Release), ("icascgen/casf icas/cf", Release)];
    for (events, verdict) in cases {
        let mut audit = saved();
        audit.gateways[TRUNK].terminations[1].remote = audit.gateways[LINE].terminations[1].local.clone();
        set_stage(end(&mut audit, LINE), Direction::Outgoing, CallState::Answered);
        let trunk = end(&mut audit, TRUNK);
        set_stage(trunk, Direction::Incoming, CallState::SettingUp);
        (trunk.nels, trunk.fels, trunk.events) =
            (Some("SeizeAck".into()), Some("Seize".into()), names(events));
        assert_eq!(verdicts(&audit), [verdict], "{events}");
    }
}

#[test]
fn a_word_for_fels_that_h248_25_lacks_says_nothing_and_the_probed_hook_decides() {
    for state in [CallState::Alerting, CallState::Answered] {
        for (is_on_hook, verdict) in [(false, Adopt), (true, Release)] {
            let mut audit = saved();
            let trunk = end(&mut audit, TRUNK);
            set_stage(trunk, Direction::Outgoing, state);
            (trunk.fels, trunk.is_on_hook) = (Some("Connected".into()), Some(is_on_hook));
            assert_eq!(verdicts(&audit), [verdict], "{state:?} {is_on_hook}");
        }
    }
}
