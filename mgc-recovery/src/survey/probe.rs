//! Finding out a state that no audit gives, by asking for an event. The events that were armed are put back in the
//! same transaction.

use std::time::Duration;

use mgc_core::Error;
use mgc_core::message::{Command, ErrorCode, Events, ItemName, Reply, RequestId, RequestedEvent};
use mgc_core::package::al;

use super::{Reading, Surveyor};

/// How long the report of a state event is waited for. One that comes later ends the call after its adoption.
const REPORT_TIME: Duration = Duration::from_millis(300);

impl Surveyor {
    async fn probe(&self, reading: &Reading, events: Vec<RequestedEvent>) -> Result<Option<Reply>, Error> {
        let Some(mut armed) = reading.armed.clone() else { return Ok(None) };
        // That of a metered call would be refused if the line has hung up since, and leave it with a probe's.
        let on_hook = |strict| al::event::OnHook::new().strict(strict).build();
        let insisting = armed.events.iter_mut().filter(|it| **it == on_hook(al::Strict::FailWrong));
        insisting.for_each(|it| *it = on_hook(al::Strict::State));
        let modify = |events: Events| Command::modify(reading.audit.id.clone()).with(events);
        let id = armed.request_id.unwrap_or(RequestId(1));
        let probes =
            events.into_iter().map(|event| modify(Events::new(id).with(event.keep_active())).optional());
        let commands: Vec<Command> = probes.chain([modify(armed)]).collect();
        let reply = self.ask(reading.context(), commands).await;
        // Its call may have been adopted meanwhile, and the events of that replaced.
        let (gateway, id) = (self.gateway.clone(), reading.audit.id.clone());
        self.engine.run(move |core| core.arm_again(&gateway, &id)).await?;
        reply.map(Some)
    }

    /// Both states are tried, so that a gateway which ignores `strict` is not taken to have said either.
    pub(super) async fn probe_hook(&self, reading: &Reading) -> Result<Option<bool>, Error> {
        let strict = al::Strict::FailWrong;
        let events = vec![
            al::event::OffHook::new().strict(strict).build(),
            al::event::OnHook::new().strict(strict).build(),
        ];
        let reply = self.probe(reading, events).await?;
        let mut results = reply.iter().flat_map(Reply::commands);
        // The error says that the hook is already in the state that was asked for (H.248.1 E.9.5).
        let mut is_so = || {
            results
                .next()
                .and_then(Command::error)
                .is_some_and(|it| it.code == ErrorCode::UNEXPECTED_HOOK_STATE)
        };
        let (is_off_hook, is_on_hook) = (is_so(), is_so());
        Ok((is_off_hook != is_on_hook).then_some(is_on_hook))
    }

    /// `bcas/idle` is reported at once if the far end is idle already (H.248.25 6.2.4).
    pub(super) async fn probe_far_end(&self, reading: &Reading) -> Result<Option<bool>, Error> {
        if self.probe(reading, vec![RequestedEvent::new(ItemName::from_static("bcas/idle"))]).await?.is_some()
        {
            tokio::time::sleep(REPORT_TIME).await;
        }
        self.reported_hook(reading).await
    }

    /// What the last of its reports since the controller's start says.
    pub(super) async fn reported_hook(&self, reading: &Reading) -> Result<Option<bool>, Error> {
        let (gateway, id) = (self.gateway.clone(), reading.audit.id.clone());
        let status = self.engine.run(move |core| core.port_status(&gateway, &id)).await?;
        Ok(status.iter().flat_map(|it| it.reports.iter().rev()).find_map(|(name, value)| {
            let is = |word: &str| name.item().eq_ignore_ascii_case(word) || value.eq_ignore_ascii_case(word);
            (is("idle") || is("cf") || is("cb") || is("onHook"))
                .then_some(true)
                .or((is("sz") || is("ans") || is("offHook")).then_some(false))
        }))
    }
}
