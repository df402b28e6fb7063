//! Finding the optional forms that a gateway lacks.
//!
//! Nothing here starts a signal. One is named only with KeepActive, which does not start it (H.248.1 7.1.11), or
//! under the off-hook of an idle line, where it is the dial tone.

use std::time::Duration;

use mgc::message::{Command, ContextId, RequestedEvent};

use super::answer::Answer;
use super::findings::{Findings, Kind};
use super::idle::Idle;
use super::session::{HELLO, Session};

/// Each form, the plainer events that must work for a refusal to mean anything, and the events that have the form.
type Trials = [(&'static str, &'static str, &'static str)];

const ON_LINES: &Trials = &[
    ("strict_state", "al/of", "al/of{strict=state}"),
    ("strict_fail_wrong", "al/of", "al/of{strict=failWrong}"),
    ("both_hook_events", "al/of", "al/of,al/on"),
    ("keep_active_on_events", "al/of", "al/of{KeepActive}"),
    ("embedding", "al/of", "al/of{Embed{Events=2{al/on}}}"),
    ("embedded_signals", "al/of", TONE),
    ("duration", TONE, "al/of{Embed{Signals{cg/dt{Duration=100}}}}"),
    ("signal_lists", TONE, "al/of{Embed{Signals{SignalList=1{cg/dt{SignalType=TimeOut}}}}}"),
    ("al/fl", "al/of", "al/of,al/fl"),
    ("dd/d0", "al/of", "al/of,dd/d0"),
    ("g/sc", "al/of", "al/of,g/sc"),
];
const TONE: &str = "al/of{Embed{Signals{cg/dt}}}";

const ON_CIRCUITS: &Trials = &[
    ("keep_active_on_events", "bcas/sz", "bcas/sz{KeepActive}"),
    ("embedding", "bcas/sz", "bcas/sz{Embed{Events=2{bcas/idle}}}"),
    ("idle_guard", "bcas/sz,bcas/idle", "bcas/sz,bcas/idle{idlgt=ON}"),
    ("bcas/casf", "bcas/sz", "bcas/sz,bcas/casf"),
];

pub(super) async fn try_all(session: &mut Session<'_>, findings: &mut Findings) {
    of_messages(session, findings).await;
    for (kinds, what) in [(&[Kind::Line][..], "line"), (&[Kind::Cas, Kind::R2], "circuit")] {
        let Some(group) = kinds.iter().find_map(|kind| findings.groups.iter().find(|it| it.kind == *kind))
        else {
            continue;
        };
        let (has_stimal, has_xdd) = (group.has("stimal"), group.has("xdd"));
        let Some(idle) = Idle::borrow(session, &group.members).await else {
            findings
                .notes
                .push(format!("No {what} is known to be idle, so the forms of its events were not tried."));
            continue;
        };
        if what == "line" {
            on_line(session, findings, &idle, has_stimal, has_xdd).await;
        } else {
            of_events(session, findings, &idle, ON_CIRCUITS).await;
        }
        idle.give_back(session, findings).await;
    }
}

/// Records the answer to a form, unless it says nothing of the form.
pub(super) fn judge(findings: &mut Findings, form: &'static str, answer: &Answer) {
    // Error 540 tells of the hook.
    if !answer.is_passing() && answer.code() != Some(540) && !matches!(answer, Answer::Unsent) {
        findings.record(form, answer.is_ok(), answer);
    }
}

async fn of_messages(session: &mut Session<'_>, findings: &mut Findings) {
    let Answer::Reply(plain) = session.ask(HELLO).await else { return };
    let twice = session.ask_twice(HELLO).await;
    let expected = plain.first_error().map(|it| it.code.0);
    let wrong = twice.iter().find(|it| !matches!(it, Answer::Reply(_)) || it.code() != expected);
    findings.record("several_transactions", wrong.is_none(), wrong.unwrap_or(&twice[0]));
    if expected.is_some() {
        return;
    }
    // A complaint about the acknowledgement names no request, so it is taken for the answer to the next.
    session.acknowledge(plain.id).await;
    let answer = session.ask(HELLO).await;
    judge(findings, "acknowledgements", &answer);
    session.pause(Duration::from_millis(50)).await;

    let answer = session.ask(&format!("{HELLO},{HELLO}")).await;
    findings.record("several_actions", answer.is_ok() && answer.commands().count() == 2, &answer);
    let idle = findings.terminations().filter(|it| it.context == ContextId::NULL);
    let audits: Vec<_> = idle.take(2).map(|it| format!("AuditValue={}{{Audit{{}}}}", it.id)).collect();
    let [first, second] = &audits[..] else { return };
    if session.ask(&format!("Context=-{{{first}}}")).await.is_ok() {
        let answer = session.ask(&format!("Context=-{{{first},{second}}}")).await;
        findings.record("several_terminations", answer.is_ok() && answer.commands().count() == 2, &answer);
    }
}

async fn on_line(
    session: &mut Session<'_>,
    findings: &mut Findings,
    idle: &Idle,
    has_stimal: bool,
    has_xdd: bool,
) {
    if has_stimal && idle.detect(session, "al/of").await.code().is_some_and(|code| code != 540) {
        findings.flags.push("stimulus_hook");
    }
    of_events(session, findings, idle, ON_LINES).await;

    let collect = |event: &str, map: &str| format!("{event}{{DigitMap={{({map})}}}}");
    let mut event = "dd/ce";
    let mut short = idle.detect(session, &collect(event, "xxxx")).await;
    if has_xdd && short.code().is_some() {
        event = "xdd/xce";
        short = idle.detect(session, &collect(event, "xxxx")).await;
        findings.flags.extend(short.is_ok().then_some("extended_digits"));
    }
    // Maps of about 400 bytes and of about 100.
    for (form, count) in [("long_digit_map", 49), ("medium_digit_map", 12)] {
        if short.is_ok() && !findings.takes.contains(&"long_digit_map") {
            let patterns: Vec<String> = (100..100 + count).map(|prefix| format!("{prefix}xxxx")).collect();
            judge(findings, form, &idle.detect(session, &collect(event, &patterns.join("|"))).await);
        }
    }

    if session.peer().is_binary != Some(true) {
        let bare = idle.modify(session, "Signals").await;
        session.peer().braces_on_empty_signals = true;
        let braced = idle.modify(session, "Signals").await;
        session.peer().braces_on_empty_signals = !bare.is_ok();
        if bare.is_ok() || braced.is_ok() {
            judge(findings, "bare_signals", &bare);
            judge(findings, "braced_signals", &braced);
        }
    }
    if findings.takes.contains(&"embedded_signals") {
        let answer = idle.modify(session, "Signals{cg/dt{KeepActive}}").await;
        judge(findings, "keep_active_on_signals", &answer);
        // In case the gateway has started it all the same.
        session.undo(idle.silence()).await;
    }
}

async fn of_events(session: &mut Session<'_>, findings: &mut Findings, idle: &Idle, trials: &Trials) {
    let mut control = ("", false);
    for &(form, plainer, events) in trials {
        if findings.lacks.iter().any(|(known, _)| *known == form) {
            continue;
        }
        findings.takes.retain(|known| *known != form);
        if control.0 != plainer {
            control = (plainer, idle.detect(session, plainer).await.is_ok());
        }
        if !control.1 || plainer == TONE && !findings.takes.contains(&"embedded_signals") {
            continue;
        }
        let answer = idle.detect(session, events).await;
        if answer.is_ok() && is_dropped(session, idle, form).await {
            findings.record(form, false, "accepted, but missing from an audit");
        } else {
            judge(findings, form, &answer);
        }
    }
}

/// Whether the gateway has accepted a form and left it out, which the switch could not learn by itself.
async fn is_dropped(session: &mut Session<'_>, idle: &Idle, form: &str) -> bool {
    let is_kept: fn(&RequestedEvent) -> bool = match form {
        "keep_active_on_events" => |event| event.keep_active,
        "embedding" => |event| event.embed.as_ref().is_some_and(|it| it.events.is_some()),
        "embedded_signals" => |event| event.embed.as_ref().is_some_and(|it| it.signals.is_some()),
        "strict_state" | "strict_fail_wrong" | "idle_guard" => |event| !event.parameters.is_empty(),
        _ => return false,
    };
    let answer = session.ask(&format!("Context=-{{AuditValue={}{{Audit{{Events}}}}}}", idle.id)).await;
    let events: Vec<_> = answer.commands().filter_map(Command::events).flat_map(|it| &it.events).collect();
    !events.is_empty() && !events.into_iter().any(is_kept)
}
