//! Message lamps and display texts, sent whenever their gateway comes into service.

use std::sync::Arc;
use std::time::Duration;

use mgc::message::{Method, TerminationId};
use mgc::{Error, GatewayEvent, GatewayEvents, GatewayStatus, LineState, Lines};
use tokio::task::JoinSet;
use tokio::time::sleep;

use crate::config::Display;

pub(crate) type Displays = Arc<[(TerminationId, Display)]>;

/// The wait after a gateway's return, which may be told by several events.
const SETTLING: Duration = Duration::from_secs(1);
/// From one line to the next. Each block takes one of the gateway's modems for about a second.
const PACE: Duration = Duration::from_millis(50);
/// How often a line that is in use is looked at again.
const RETRY: Duration = Duration::from_secs(5);

/// Runs until the lines are detached or the controller stops.
pub(crate) async fn keep_up(lines: Lines, displays: Displays) {
    let mut events = lines.gateway().events();
    loop {
        // Dropping it ends a round that is overtaken.
        let mut round = JoinSet::new();
        round.spawn(tell_all(lines.clone(), displays.clone()));
        if next_return(&mut events).await.is_none() || matches!(lines.status("*").await, Err(Error::Removed))
        {
            return;
        }
    }
}

async fn next_return(events: &mut GatewayEvents) -> Option<()> {
    loop {
        match events.next().await? {
            GatewayEvent::Status(GatewayStatus::InService) => return Some(()),
            GatewayEvent::ServiceChange { termination, change, .. }
                if termination.is_root() && change.method == Some(Method::Restart) =>
            {
                return Some(());
            }
            _ => {}
        }
    }
}

async fn tell_all(lines: Lines, displays: Displays) -> Result<(), Error> {
    lines.ready().await?;
    sleep(SETTLING).await;
    let mut telling = JoinSet::new();
    for place in 0..displays.len() {
        let (lines, displays) = (lines.clone(), displays.clone());
        telling.spawn(async move {
            if let Err(error) = tell(&lines, &displays[place]).await {
                tracing::debug!(line = %displays[place].0, %error, "its lamp or text has not been sent");
            }
        });
        sleep(PACE).await;
        while telling.try_join_next().is_some() {}
    }
    telling.join_all().await;
    Ok(())
}

async fn tell(lines: &Lines, (line, display): &(TerminationId, Display)) -> Result<(), Error> {
    // In a call the data would be heard.
    while lines.status(line.as_str()).await?.iter().any(|it| it.state != LineState::Idle) {
        sleep(RETRY).await;
    }
    if let Some(is_on) = display.lamp {
        lines.message_waiting(line, is_on).await?;
    }
    match &display.text {
        Some(text) => lines.display(line, (**text).clone(), None).await,
        None => Ok(()),
    }
}
