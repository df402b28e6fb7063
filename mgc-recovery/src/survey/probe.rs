//! Finding out whether a party has hung up, which no audit of a line shows.
//!
//! A probe is one Modify that asks for an event. That of a line is the hook event which is armed already, so as a rule
//! it leaves nothing to put back.

use std::sync::Arc;
use std::time::Duration;

use mgc_core::Error;
use mgc_core::machine::{Form, Kind, PortStatus, Refusal};
use mgc_core::message::{Action, Command, Events, ItemName, Reply, RequestId, RequestedEvent};
use mgc_core::package::al::Strict;
use mgc_core::package::al::event::{OffHook, OnHook};

use super::reading::Reading;
use super::replies::refusal;
use super::support::Question;
use super::surveyor::Surveyor;

/// How long the report of a state event is waited for. One that comes later ends the call after its adoption.
const REPORT_TIME: Duration = Duration::from_millis(300);

const IDLE: ItemName = ItemName::from_static("bcas/idle");

/// Whether an event or its parameter stands for on-hook, if it stands for a hook state at all.
fn means_on_hook(word: &str) -> Option<bool> {
    let is_among = |words: &[&str]| words.iter().any(|it| it.eq_ignore_ascii_case(word));
    is_among(&["on", "idle", "cf", "cb", "onHook"])
        .then_some(true)
        .or(is_among(&["of", "sz", "ans", "offHook"]).then_some(false))
}

/// What the last of its reports since the controller's start says.
fn reported_hook(status: &PortStatus) -> Option<bool> {
    let mut reports = status.reports.iter().rev();
    reports.find_map(|(name, value)| means_on_hook(name.item()).or_else(|| means_on_hook(value)))
}

fn hook_event(is_on_hook: bool, strict: Option<Strict>) -> RequestedEvent {
    match is_on_hook {
        true => strict.into_iter().fold(OnHook::new(), OnHook::strict).build(),
        false => strict.into_iter().fold(OffHook::new(), OffHook::strict).build(),
    }
}

/// The events that are armed, with `event` in the place of its namesake or else added.
fn including(armed: &Events, event: RequestedEvent) -> Events {
    let mut events = armed.clone();
    events.request_id.get_or_insert(RequestId(1));
    match events.events.iter_mut().find(|it| it.name.item().eq_ignore_ascii_case(event.name.item())) {
        Some(namesake) => namesake.parameters = event.parameters,
        None => events.events.push(event),
    }
    events
}

/// Error 540 says that the hook is already in the state that was asked for (H.248.1 E.9.5).
fn is_already_so(reply: Option<Reply>) -> Option<bool> {
    match refusal(&reply?) {
        None => Some(false),
        Some(refusal) => (refusal == Refusal::HookState).then_some(true),
    }
}

impl Surveyor {
    /// Whether the line or the far end is on-hook. `None` if that is not known, or if `fels` says it.
    pub(super) async fn hook(
        self: &Arc<Self>,
        reading: &Reading,
        status: &PortStatus,
    ) -> Result<Option<bool>, Error> {
        let probed = match (status.kind, &reading.armed) {
            (Kind::Trunk, _) if reading.audit.far_state().is_some() => return Ok(None),
            (Kind::Bearer, _) => return Ok(None),
            (Kind::StimulusLine, _) | (_, None) => return Ok(reported_hook(status)),
            (Kind::Line, Some(armed)) => self.probe_line(reading, armed).await,
            (Kind::Trunk, Some(armed)) => self.probe_far_end(reading, armed).await.map(|()| None),
        };
        let id = reading.audit.id.clone();
        let status = self.run(move |core, gateway| {
            // Its call may have been adopted meanwhile, and the events of that replaced.
            core.arm_again(gateway, &id);
            core.port_status(gateway, &id)
        });
        let reported = status.await?.as_ref().and_then(reported_hook);
        // A call that is adopted hears of a hang-up that has been undone since. Nothing else would end one with no block.
        Ok(if reported == Some(true) && reading.audit.block.is_empty() {
            reported
        } else {
            probed?.or(reported)
        })
    }

    async fn modify(
        &self,
        reading: &Reading,
        question: Question,
        events: impl Fn() -> Events,
    ) -> Result<Option<Reply>, Error> {
        let command = || Command::modify(reading.audit.id.clone()).with(events());
        self.try_ask(question, || Action::new(reading.context()).with(command())).await
    }

    async fn probe_line(self: &Arc<Self>, reading: &Reading, armed: &Events) -> Result<Option<bool>, Error> {
        let is_armed = |item: &str| armed.events.iter().any(|it| it.name.item().eq_ignore_ascii_case(item));
        // The state that the line was last thought not to be in.
        let next = is_armed("on") || !is_armed("of");
        let asking = |strict| including(armed, hook_event(next, strict));
        let has_changed = is_already_so(
            self.modify(reading, Question::FailWrong, || asking(Some(Strict::FailWrong))).await?,
        );
        let (mut is_on_hook, mut has_added) =
            (has_changed.map(|it| it == next), !is_armed("on") && !is_armed("of"));
        // A gateway may ignore `strict`, or refuse it with 540. So until one state has been denied and the other not,
        // both are tried.
        if !self.has_worked(Question::FailWrong) && self.allows(Question::FailWrong) {
            let mut opposite = hook_event(!next, Some(Strict::FailWrong));
            opposite.keep_active = self.allows(Question::KeepActive);
            let events = || including(&asking(None), opposite.clone());
            let is_unchanged = match has_changed {
                Some(_) => is_already_so(self.modify(reading, Question::FailWrong, events).await?),
                None => None,
            };
            has_added |= has_changed.is_some() && is_unchanged != Some(true);
            if !self.note(Question::FailWrong, has_changed.zip(is_unchanged).is_some_and(|(a, b)| a != b)) {
                is_on_hook = None;
            }
            if !self.allows(Question::FailWrong) {
                self.found_lacking(Form::StrictFailWrong, &[Question::FailWrong]).await?;
            }
        } else if !self.has_worked(Question::FailWrong) {
            is_on_hook = None;
        }
        if is_on_hook.is_none() {
            // Some gateways report a state that holds whatever `strict` says.
            if self.arm(reading, Question::HookState, || asking(Some(Strict::State))).await?
                || self.arm(reading, Question::Event, || asking(None)).await?
            {
                tokio::time::sleep(REPORT_TIME).await;
            }
        }
        if has_added {
            // `failWrong` would be refused if the line has hung up.
            let strict = self.allows(Question::HookState).then_some(Strict::State);
            let has_hook = is_armed("on") || is_armed("of");
            let restored = |strict| if has_hook { asking(strict) } else { armed.clone() };
            if !self.arm(reading, Question::HookState, || restored(strict)).await? {
                self.arm(reading, Question::Event, || restored(None)).await?;
            }
        }
        Ok(is_on_hook)
    }

    /// Whether the gateway has taken these events.
    async fn arm(
        &self,
        reading: &Reading,
        question: Question,
        events: impl Fn() -> Events,
    ) -> Result<bool, Error> {
        let reply = self.modify(reading, question, events).await?;
        Ok(reply.is_some_and(|reply| self.note(question, refusal(&reply).is_none())))
    }

    /// `bcas/idle` is reported at once if the far end is idle already (H.248.25 6.2.4).
    async fn probe_far_end(&self, reading: &Reading, armed: &Events) -> Result<(), Error> {
        let only = |idle: RequestedEvent| Events::new(armed.request_id.unwrap_or(RequestId(1))).with(idle);
        let is_asked =
            self.arm(reading, Question::KeepActive, || only(RequestedEvent::new(IDLE).keep_active())).await?
                || self.arm(reading, Question::Event, || only(RequestedEvent::new(IDLE))).await?;
        self.arm(reading, Question::Event, || armed.clone()).await?;
        if is_asked {
            tokio::time::sleep(REPORT_TIME).await;
        }
        Ok(())
    }
}
