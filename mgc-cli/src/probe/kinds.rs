//! Telling lines, trunks and RTP terminations apart.

use mgc::message::{Command, ContextId};

use super::answer::Answer;
use super::findings::{Findings, Group, Kind, Packages, Termination};
use super::idle::Idle;
use super::ranges::stem;
use super::session::Session;

/// Of more terminations than this, only a sample is audited, and each of the others is taken to be like the one before.
const AUDITS: usize = 2048;
/// Spans or boards whose events are tried, on a gateway that does not list its packages.
const TRIALS: usize = 64;

pub(super) async fn sort(session: &mut Session<'_>, findings: &mut Findings, terminations: Vec<Termination>) {
    findings.root_packages = listed(&session.ask("Context=-{AuditValue=ROOT{Audit{Packages}}}").await);
    let (step, mut lists_packages) = (terminations.len().div_ceil(AUDITS), None);
    let audit =
        |it: &Termination| format!("Context={}{{AuditValue={}{{Audit{{Packages}}}}}}", it.context, it.id);
    for (number, span) in terminations.chunk_by(|a, b| stem(a.id.as_str()) == stem(b.id.as_str())).enumerate()
    {
        let mut packages = Packages::new();
        if lists_packages != Some(false) {
            let first = span.iter().find(|it| it.context == ContextId::NULL).unwrap_or(&span[0]);
            let answer = session.ask(&audit(first)).await;
            packages = listed(&answer);
            lists_packages = lists_packages.or(Some(!matches!(answer, Answer::Silence)));
        }
        if packages.is_empty() {
            let packages = if number < TRIALS { tried(session, findings, span).await } else { packages };
            add(findings, packages, span);
            continue;
        }
        let answers = session.ask_each(span.chunks(step).map(|part| audit(&part[0]))).await;
        for (part, own) in span.chunks(step).zip(answers.iter().map(listed)) {
            packages = if own.is_empty() { packages } else { own };
            add(findings, packages.clone(), part);
        }
    }
    let is_listed = |group: &Group| group.packages.iter().any(|(_, version)| version.is_some());
    if !findings.groups.is_empty() && !findings.groups.iter().any(is_listed) {
        findings
            .notes
            .push("It does not list its packages. Those below are the ones whose events it took.".into());
        if findings.lacks.iter().any(|(form, _)| *form == "termination_wildcard") {
            findings.needs_plain = Some("it has neither wildcards nor audits of packages");
        }
    }
}

fn listed(answer: &Answer) -> Packages {
    let packages = answer.commands().filter_map(Command::packages).flatten();
    packages.map(|it| (it.name.as_str().to_ascii_lowercase(), Some(it.version))).collect()
}

/// The packages whose events a span has reported, or can be asked for.
async fn tried(session: &mut Session<'_>, findings: &mut Findings, span: &[Termination]) -> Packages {
    let heard = &session.peer().heard;
    let heard = span.iter().filter_map(|it| heard.get(&it.id)).flatten();
    let mut packages: Packages = heard.map(|name| (name.to_ascii_lowercase(), None)).collect();
    if let Some(idle) = Idle::borrow(session, span).await {
        for package in ["al", "bcas", "icas"] {
            let event = if package == "al" { "of" } else { "sz" };
            if idle.detect(session, &format!("{package}/{event}")).await.is_ok() {
                packages.insert((package.into(), None));
            }
        }
        idle.give_back(session, findings).await;
    }
    packages
}

fn add(findings: &mut Findings, packages: Packages, members: &[Termination]) {
    let has = |names: &[&str]| packages.iter().any(|(name, _)| names.contains(&name.as_str()));
    let is_r2 = has(&["icas", "icasc", "icasco", "icasce", "icascgen"]);
    let circuit = if is_r2 { Kind::R2 } else { Kind::Cas };
    let (is_line, is_circuit) = (has(&["al", "xal", "stimal"]), is_r2 || has(&["bcas", "rbs", "bcasaddr"]));
    let name = members[0].id.as_str().to_ascii_lowercase();
    let is_like = |words: &[&str]| words.iter().any(|word| name.contains(word));
    let is_listed = packages.iter().any(|(_, version)| version.is_some());
    // Some gateways list all their packages for every termination.
    let (kind, is_guess) = match (is_line, is_circuit, has(&["rtp"])) {
        (true, false, false) => (Kind::Line, false),
        (false, true, false) => (circuit, false),
        (false, false, true) => (Kind::Rtp, false),
        (false, false, false) if is_listed => (Kind::Other, false),
        _ if is_like(&["rtp", "eph", "ip/"]) => (Kind::Rtp, true),
        (false, true, _) => (circuit, true),
        (true, false, _) => (Kind::Line, true),
        _ if is_like(&["ds", "tdm", "trunk", "span", "tgw", "e1/", "t1/"]) => (circuit, true),
        _ if members.iter().all(|it| it.context.is_specific()) && !is_line => (Kind::Rtp, true),
        _ => (Kind::Line, true),
    };
    match findings
        .groups
        .iter_mut()
        .find(|it| (it.kind, it.is_guess, &it.packages) == (kind, is_guess, &packages))
    {
        Some(group) => group.members.extend_from_slice(members),
        None => findings.groups.push(Group { kind, is_guess, packages, members: members.to_vec() }),
    }
}
