//! Finding a gateway's terminations: by one wildcard, by narrower ones, or name by name.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use mgc::message::{ContextId, TerminationId};
use tokio::time::Instant;

use super::answer::Answer;
use super::findings::{Findings, Termination};
use super::ranges::{neighbours, order};
use super::session::{HELLO, Session};

/// How long each way of searching may go on.
const SEARCH_TIME: Duration = Duration::from_secs(30);
const ANNOUNCING: Duration = Duration::from_secs(1);
/// A name that no gateway has, to learn how this one says so.
const NOBODY: &str = "zq/9/9";
/// Each is tried with 0 and with 1 for `#`.
const COMMON_NAMES: &str = "aln/# aln/#/1 aln/0/# aln/#/1/1 aln/00# aln/0# aln# a# a00# a4444 a5555 al/# line/# line# port/# \
    port# port_# fxs/# fxs# pots/# pots# user# user00# ag# ua# p/# t# tp/# term# term/# ds/1/# ds/0/# ds/1/1/# ds/ds1-1/# \
    ds/e1-1/# ds0/# e1/1/# e1/0/# t1/1/# t1/0/# tdm/# tdm/1/# tdm/0/# tdm# tdm_1/# span/1/# trunk/1/# trunk/# trunk1/line# \
    tgw/s0/c# tgw/s1/c#";

type Found = HashMap<TerminationId, ContextId>;

pub(super) async fn search(session: &mut Session<'_>, findings: &mut Findings) -> Vec<Termination> {
    let mut found = Found::new();
    let idle = list(session, ContextId::NULL, &mut found).await;
    let is_listed = idle.is_ok() && !found.is_empty();
    let busy = list(session, ContextId::ALL, &mut found).await;
    let has_wildcards = !found.is_empty();
    let sign = idle.err().unwrap_or("an empty list".into());
    if !is_listed || busy.is_err() {
        // Where the idle ones are listed, only those in calls are missing, and they have idle neighbours.
        let mut result = by_name(session, &mut found, is_listed).await;
        // A gateway that has just registered often goes on to announce its terminations.
        if !is_listed {
            session.pause(if found.is_empty() { 5 * ANNOUNCING } else { ANNOUNCING }).await;
            if session.peer().heard.keys().any(|id| !found.contains_key(id)) {
                result = by_name(session, &mut found, true).await;
            }
        }
        findings.notes.extend(result.err());
        if !is_listed {
            findings.notes.push(format!(
                "An audit of * got {sign}, so terminations were tried by name. Give any that are missing with --terminations."
            ));
        }
    }
    if !found.is_empty() {
        findings.record("termination_wildcard", has_wildcards, sign);
    }
    let mut found: Vec<_> = found.into_iter().map(|(id, context)| Termination { id, context }).collect();
    found.sort_by_cached_key(|it| order(it.id.as_str()));
    found
}

fn audit(context: ContextId, id: &str) -> String {
    format!("Context={context}{{AuditValue={id}{{Audit{{}}}}}}")
}

/// Notes the terminations that a reply names, and tells whether it names any.
fn note(answer: &Answer, found: &mut Found) -> bool {
    let mut is_any = false;
    for action in answer.actions() {
        let ids = action.commands.iter().filter(|it| it.error().is_none()).flat_map(|it| it.target.ids());
        for id in ids.filter(|id| !id.is_root() && !id.is_wildcard()) {
            found.insert(id.clone(), action.context);
            is_any = true;
        }
    }
    is_any
}

/// Lists by wildcards. One that fails in another way than a wildcard that matches nothing is taken to match too
/// much, and is narrowed by one more character.
async fn list(session: &mut Session<'_>, context: ContextId, found: &mut Found) -> Result<(), String> {
    let all = session.ask(&audit(context, "*")).await;
    if note(&all, found) && all.is_ok() || all.code() == Some(431) || context == ContextId::ALL && all.is_ok()
    {
        return Ok(());
    }
    let nothing = session.ask(&audit(context, "zq*")).await;
    let is_too_much =
        |it: &Answer| !it.is_ok() && !matches!(it, Answer::Unsent) && it.code() != nothing.code();
    if !matches!(nothing, Answer::Reply(_)) || !is_too_much(&all) || matches!(all.code(), Some(411 | 430)) {
        return Err(all.to_string());
    }
    let (deadline, mut prefixes) = (Instant::now() + SEARCH_TIME, vec![String::new()]);
    while let Some(prefix) = prefixes.pop() {
        let next = ('a'..='z').chain(('0'..='9').chain("/_-.".chars()).filter(|_| !prefix.is_empty()));
        let longer: Vec<String> = next.map(|next| format!("{prefix}{next}")).collect();
        let answers = session.ask_each(longer.iter().map(|it| audit(context, &format!("{it}*")))).await;
        if Instant::now() > deadline || answers.iter().all(is_too_much) {
            return Err(all.to_string());
        }
        for (longer, answer) in longer.into_iter().zip(answers) {
            note(&answer, found);
            if is_too_much(&answer) {
                note(&session.ask(&audit(context, &longer)).await, found);
                prefixes.push(longer);
            }
        }
    }
    Ok(())
}

/// Starts from the names that are given, heard, found or common, and goes on to the neighbours of each that exists.
async fn by_name(session: &mut Session<'_>, found: &mut Found, skips_common: bool) -> Result<(), String> {
    let peer = session.peer();
    let (named, heard): (_, Vec<_>) = (peer.named.clone(), peer.heard.keys().cloned().collect());
    let common =
        COMMON_NAMES.split_whitespace().flat_map(|it| ["0", "1"].map(|digit| it.replace('#', digit)));
    let mut seeds: Vec<String> = named.iter().chain(&heard).map(ToString::to_string).collect();
    seeds.extend(
        found.keys().flat_map(|id| neighbours(id.as_str(), 8)).chain(common.filter(|_| !skips_common)),
    );

    // A Modify with no descriptor changes nothing either, and is for a gateway that has no audits.
    let modify = |context, id: &str| format!("Context={context}{{Modify={id}}}");
    let mut result = Ok(());
    let has_audits = session.ask(HELLO).await.is_ok();
    for command in if has_audits { [audit, modify] } else { [modify, audit] } {
        if session.ask(&command(ContextId::NULL, NOBODY)).await.is_ok() {
            result =
                Err("It accepts any name, so only the terminations that were given or heard are listed."
                    .into());
            continue;
        }
        result = spread(session, command, seeds.clone(), found).await;
        if !found.is_empty() {
            break;
        }
    }
    let unconfirmed = if found.is_empty() { named } else { Vec::new() };
    heard.into_iter().chain(unconfirmed).for_each(|id| _ = found.entry(id).or_insert(ContextId::NULL));
    result
}

async fn spread(
    session: &mut Session<'_>,
    command: fn(ContextId, &str) -> String,
    mut names: Vec<String>,
    found: &mut Found,
) -> Result<(), String> {
    let deadline = Instant::now() + SEARCH_TIME;
    let mut tried: HashSet<String> = found.keys().map(|id| id.as_str().to_ascii_lowercase()).collect();
    let finds_busy =
        matches!(session.ask(&audit(ContextId::ALL, NOBODY)).await.code(), Some(411 | 430 | 431 | 435));
    while !names.is_empty() {
        names.retain(|name| tried.insert(name.to_ascii_lowercase()));
        let (mut new, mut missed) = (Found::new(), Vec::new());
        for names in names.chunks(32) {
            if Instant::now() > deadline {
                found.extend(new);
                return Err(format!(
                    "The search for terminations was stopped after {} s.",
                    SEARCH_TIME.as_secs()
                ));
            }
            let answers = session.ask_each(names.iter().map(|name| command(ContextId::NULL, name))).await;
            for (name, answer) in names.iter().zip(answers) {
                if answer.is_ok() && !note(&answer, &mut new) {
                    new.extend(name.parse().map(|id| (id, ContextId::NULL)));
                } else if matches!(answer.code(), Some(433 | 435)) && !finds_busy {
                    new.extend(name.parse().map(|id| (id, ContextId::ALL)));
                } else if answer.code().is_some() && finds_busy {
                    missed.push(audit(ContextId::ALL, name));
                }
            }
            session.ask_each(missed.drain(..)).await.iter().for_each(|answer| _ = note(answer, &mut new));
        }
        names = new.keys().flat_map(|id| neighbours(id.as_str(), 8)).collect();
        found.extend(new);
    }
    Ok(())
}
