//! Finding how RTP terminations are made, and their codecs. Each that is added is subtracted again.

use mgc::message::{Action, Command, TerminationId};

use super::answer::Answer;
use super::findings::{Findings, Kind, Termination};
use super::forms::judge;
use super::ranges::stem;
use super::session::Session;
use crate::codecs::CODECS;

const NAMES: [&str; 5] = ["$", "rtp/$", "ip/$", "eph/$", "rtp$"];

pub(super) async fn try_all(session: &mut Session<'_>, findings: &mut Findings) {
    let Some((name, first, payload)) = find_name(session, findings).await else {
        findings
            .notes
            .push("No RTP termination could be added, so `rtp_name` and the codecs are not known.".into());
        findings.needs_plain = Some("it makes no RTP termination in a context of its own");
        return;
    };
    let answer = session.ask(&format!("Context=*{{AuditValue={}{{Audit{{}}}}}}", first.id)).await;
    let is_found = answer.is_ok() && answer.actions().iter().any(|it| it.context == first.context);
    findings.record("context_wildcard", is_found, &answer);
    let answer = session
        .ask(&format!("Context={}{{AuditValue={}{{Audit{{Packages}}}}}}", first.context, first.id))
        .await;
    let packages = answer.commands().filter_map(Command::packages).flatten();
    findings.rtp_packages =
        packages.map(|it| (it.name.as_str().to_ascii_lowercase(), Some(it.version))).collect();
    try_move(session, findings, &name, &first, &payload).await;
    try_media(session, findings, &first, &payload).await;
    subtract(session, findings, &first).await;

    for (codec, number) in CODECS {
        let number = &number.to_string();
        let (answer, added) = add(session, findings, &name, number).await;
        if let Some(added) = added {
            subtract(session, findings, &added).await;
        }
        if answer.is_ok() && keeps(&answer, number) {
            findings.codecs.push(codec);
        }
    }
    findings.rtp_name = name.parse().ok();
}

/// Also gives the termination that was added under the name, and a payload type that it has.
async fn find_name(
    session: &mut Session<'_>,
    findings: &mut Findings,
) -> Option<(String, Termination, String)> {
    let seen = findings
        .groups
        .iter()
        .filter(|it| it.kind == Kind::Rtp)
        .map(|it| stem(it.members[0].id.as_str()) + "$");
    let (mut names, mut silences) = (vec![session.peer().rtp_name.to_string()], 0);
    for name in seen.chain(NAMES.map(String::from)) {
        names.extend((!names.contains(&name)).then_some(name));
    }
    for name in names {
        for formats in ["0 8 18", "0", "8"] {
            let (answer, added) = add(session, findings, &name, formats).await;
            if let Some(added) = added {
                // A bare `$` may choose a line or a circuit.
                let mut physical =
                    findings.groups.iter().filter(|it| it.kind != Kind::Rtp).flat_map(|it| &it.members);
                if answer.is_ok() && physical.all(|it| it.id != added.id) {
                    let payload = formats.split(' ').find(|it| keeps(&answer, it)).unwrap_or("0");
                    return Some((name, added, payload.into()));
                }
                subtract(session, findings, &added).await;
                break;
            }
            if matches!(answer, Answer::Silence) {
                silences += 1;
                break;
            }
        }
        if silences == 2 {
            break;
        }
    }
    None
}

/// These forms go in a Modify, so that a lost reply leaves nothing behind.
async fn try_media(session: &mut Session<'_>, findings: &mut Findings, rtp: &Termination, payload: &str) {
    let modify = |control, formats: &str| {
        format!("Context={}{{Modify={}{{{}}}}}", rtp.context, rtp.id, media(control, formats))
    };
    if session.ask(&modify("", payload)).await.is_ok() {
        let answer =
            session.ask(&modify("", &format!("{payload} 101\na=rtpmap:101 telephone-event/8000"))).await;
        // Without ReserveValue a gateway may keep one format alone, so only a refusal tells.
        if !answer.is_ok() || keeps(&answer, "101") {
            judge(findings, "telephone_event", &answer);
        }
        judge(findings, "reserve_value", &session.ask(&modify(",ReservedValue=ON", payload)).await);
    }
}

fn media(control: &str, formats: &str) -> String {
    let local = format!("Local{{\nv=0\nc=IN IP4 $\nm=audio $ RTP/AVP {formats}\n}}");
    format!("Media{{Stream=1{{LocalControl{{Mode=ReceiveOnly{control}}},{local}}}}}")
}

/// Moves one RTP termination to the context of another.
async fn try_move(
    session: &mut Session<'_>,
    findings: &mut Findings,
    name: &str,
    first: &Termination,
    payload: &str,
) {
    let (_, Some(second)) = add(session, findings, name, payload).await else { return };
    let answer = session.ask_patiently(&format!("Context={}{{Move={}}}", first.context, second.id)).await;
    let subtraction = Action::new(first.context).with(Command::subtract(second.id.clone()));
    let has_moved = answer.code().is_none() && session.undo(subtraction).await.is_ok();
    if !has_moved {
        subtract(session, findings, &second).await;
    }
    if answer.is_ok() && !has_moved {
        findings.record("move", false, "accepted, but not done");
    } else {
        judge(findings, "move", &answer);
    }
}

/// Whether the Local descriptor of a reply, if it has one, has the payload type.
fn keeps(answer: &Answer, payload: &str) -> bool {
    let streams = answer.commands().filter_map(Command::media).flat_map(|it| &it.streams);
    streams.filter_map(|it| it.local.as_ref()).all(|sdp| {
        sdp.values('m').any(|line| line.split_ascii_whitespace().skip(3).any(|format| format == payload))
    })
}

async fn add(
    session: &mut Session<'_>,
    findings: &mut Findings,
    name: &str,
    formats: &str,
) -> (Answer, Option<Termination>) {
    let media = media("", formats);
    let answer = session.ask_patiently(&format!("Context=${{Add={name}{{{media}}}}}")).await;
    let note = "An Add got no reply. If it ran all the same, it has left an RTP termination in a context.";
    if matches!(answer, Answer::Silence) && !findings.notes.iter().any(|it| it == note) {
        findings.notes.push(note.into());
    }
    let added = answer.actions().iter().filter(|it| it.context.is_specific()).find_map(|action| {
        let ids = action.commands.iter().filter(|it| it.error().is_none()).filter_map(Command::termination);
        let id: &TerminationId = ids.into_iter().find(|id| !id.is_wildcard() && !id.is_root())?;
        Some(Termination { id: id.clone(), context: action.context })
    });
    (answer, added)
}

async fn subtract(
    session: &mut Session<'_>,
    findings: &mut Findings,
    Termination { id, context }: &Termination,
) {
    let answer = session.undo(Action::new(*context).with(Command::subtract(id.clone()))).await;
    if !answer.is_ok() {
        findings.notes.push(format!("{id} was added to context {context}, and its Subtract got {answer}."));
    }
}
