//! An idle termination, borrowed to try events on. What it was detecting is put back.

use mgc::message::{Action, Command, ContextId, Descriptor, DescriptorKind, Events, Signals, TerminationId};

use super::answer::Answer;
use super::findings::{Findings, Termination};
use super::session::Session;

/// Terminations that are looked at before the search for an idle one is given up.
const CANDIDATES: usize = 8;

pub(super) struct Idle {
    pub(super) id: TerminationId,
    events: Events,
}

impl Idle {
    /// Calls are mostly on the first terminations, so the search starts from the last.
    pub(super) async fn borrow(session: &mut Session<'_>, among: &[Termination]) -> Option<Self> {
        for Termination { id, .. } in
            among.iter().rev().filter(|it| it.context == ContextId::NULL).take(CANDIDATES)
        {
            let mut answer =
                session.ask(&format!("Context=-{{AuditValue={id}{{Audit{{Events,Signals}}}}}}")).await;
            if !answer.is_ok() {
                answer = session.ask(&format!("Context=-{{AuditValue={id}{{Audit{{Events}}}}}}")).await;
            }
            let events = answer.commands().find_map(Command::events).cloned();
            let says_none = answer
                .commands()
                .any(|it| it.descriptors.contains(&Descriptor::Empty(DescriptorKind::Events)));
            if events.is_none() && !says_none && !session.peer().has_restarted() {
                return None;
            }
            let events = events.unwrap_or_default();
            let asks = |items: &[&str]| {
                events.events.iter().any(|it| items.contains(&&*it.name.item().to_lowercase()))
            };
            let awaits_call = events.events.is_empty()
                || asks(&["of", "sz", "stedsig"]) && !asks(&["ce", "xce", "addr", "ans"]);
            let is_silent = answer.commands().filter_map(Command::signals).all(|it| it.requests.is_empty());
            if awaits_call && is_silent {
                return Some(Self { id: id.clone(), events });
            }
        }
        None
    }

    pub(super) async fn modify(&self, session: &mut Session<'_>, descriptor: &str) -> Answer {
        session.ask(&format!("Context=-{{Modify={}{{{descriptor}}}}}", self.id)).await
    }

    pub(super) async fn detect(&self, session: &mut Session<'_>, events: &str) -> Answer {
        self.modify(session, &format!("Events=1{{{events}}}")).await
    }

    pub(super) fn silence(&self) -> Action {
        Action::new(ContextId::NULL).with(Command::modify(self.id.clone()).with(Signals::default()))
    }

    pub(super) async fn give_back(self, session: &mut Session<'_>, findings: &mut Findings) {
        let modify = Command::modify(self.id.clone()).with(self.events);
        let answer = session.undo(Action::new(ContextId::NULL).with(modify)).await;
        if !answer.is_ok() {
            findings.notes.push(format!("The events of {} could not be put back: {answer}.", self.id));
        }
    }
}
