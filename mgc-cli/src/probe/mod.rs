//! `mgc probe`: finds out what gateways have, and prints a configuration for them.
//!
//! It speaks through sockets of its own and not through a controller, which would arm every line that it knew of.

mod answer;
mod arguments;
mod contact;
mod findings;
mod forms;
mod idle;
mod inventory;
mod kinds;
mod link;
mod media;
mod peer;
mod ranges;
mod session;
mod write;

use std::fmt::Display;
use std::time::Duration;

use mgc_switch::Config;
use tokio::time::Instant;

pub(crate) use self::arguments::Arguments;
use self::arguments::Plan;
use self::findings::Findings;
use self::link::Link;
use self::session::Session;
use crate::diagnostic::{Diagnostic, Emit};
use crate::failure::{Failure, Status};
use crate::{output, runtime};

/// How long other gateways have to register after the first. One that started earlier repeats itself only so often.
const LINGER: Duration = Duration::from_millis(4500);

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    let plan = arguments.plan()?;
    let (link, found, mut faults) = runtime::block_on(probe(&plan))?;
    if !found.is_empty() {
        let text = write::configuration(link.address(), &link.mid_for(found[0].peer.address), &found);
        output::print(&text)?;
        faults.extend(Config::parse("the output", text).err().map(|error| error.to_string()));
    }
    faults.extend(found.iter().filter(|it| !it.has_lines_or_trunks()).map(|it| {
        format!("no line or trunk was found on {}; name some with --terminations", it.peer.address)
    }));
    faults.iter().for_each(|fault| Diagnostic::error(fault).emit());
    Ok(if faults.is_empty() { Status::Success } else { Status::Failed })
}

/// Examines gateways one after another, as they are heard. Also gives what went wrong.
async fn probe(plan: &Plan) -> Result<(Link, Vec<Findings>, Vec<String>), Failure> {
    let mut link = Link::bind(plan).await?;
    let (mut found, mut faults, mut examined) = (Vec::new(), Vec::new(), Vec::new());
    let (mut deadline, mut round) = (Instant::now() + plan.timeout, 0);
    progress(format_args!("listening on {} for up to {} s", link.address(), plan.timeout.as_secs()));
    while plan.count.is_none_or(|count| examined.len() < count) && !link.is_interrupted {
        let is_new = |index: &usize| link.peers[*index].is_ready() && !examined.contains(index);
        let Some(index) = (0..link.peers.len()).find(is_new) else {
            if Instant::now() >= deadline {
                break;
            }
            contact::greet(&mut link, round, deadline).await;
            round += 1;
            continue;
        };
        if plan.count.is_none() && examined.is_empty() {
            deadline = deadline.min(Instant::now() + LINGER);
        }
        examined.push(index);
        match examine(Session { link: &mut link, index }).await {
            Ok(findings) => found.push(findings),
            Err(fault) => faults.push(fault),
        }
    }
    if link.is_interrupted {
        return Err(Failure::Other(Status::Failed, "interrupted".into()));
    }
    faults.extend(contact::absences(&link, plan, examined.len()));
    found.sort_by_key(|it| it.peer.address);
    Ok((link, found, faults))
}

async fn examine(mut session: Session<'_>) -> Result<Findings, String> {
    let address = session.peer().address;
    progress(format_args!("{address}: heard; finding its version and its terminations"));
    contact::settle(&mut session).await?;
    let mut findings = Findings::new(session.peer().clone());
    let terminations = inventory::search(&mut session, &mut findings).await;
    progress(format_args!("{address}: {} terminations; finding their packages", terminations.len()));
    kinds::sort(&mut session, &mut findings, terminations).await;
    progress(format_args!("{address}: trying optional forms and codecs"));
    forms::try_all(&mut session, &mut findings).await;
    media::try_all(&mut session, &mut findings).await;
    if !session.is_alive().await {
        return Err(format!("{address} has stopped answering, so what was found cannot be trusted"));
    }
    findings.peer = session.peer().clone();
    Ok(findings)
}

fn progress(text: impl Display) {
    use std::io::Write;
    writeln!(std::io::stderr(), "{text}").ok();
}
