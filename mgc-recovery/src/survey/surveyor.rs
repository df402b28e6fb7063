//! Putting one request to a gateway, and telling a gateway that will not answer it from one that is busy or gone.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use mgc_core::machine::{BlockFormat, Core, Form, Peer, RecoveryHandle, Refusal};
use mgc_core::message::{Action, Audit, Command, ContextId, Reply, TerminationId};
use mgc_core::{Error, Gateway, GatewayStatus};
use rustc_hash::FxHashMap;
use tokio::time::{Instant, timeout};

use super::replies::refusal;
use super::scan::Scan;
use super::support::{Question, Support};

/// How long the answer to an optional question is waited for, unless the gateway is slow.
const PATIENCE: Duration = Duration::from_millis(1500);
/// The same in round trips.
const ROUND_TRIPS: u32 = 4;

/// One gateway. Every method fails only for what may pass: a gateway that is silent, busy or restarting.
pub(crate) struct Surveyor {
    pub(crate) gateway: Gateway,
    /// What blocks call it.
    pub(crate) tag: u64,
    /// How many requests a search has outstanding.
    pub(super) pace: usize,
    pub(super) format: Arc<dyn BlockFormat>,
    engine: RecoveryHandle,
    knowledge: Mutex<Knowledge>,
    pub(super) scan: tokio::sync::Mutex<Scan>,
}

pub(super) struct Knowledge {
    pub(super) support: Support,
    /// Where busy terminations were last seen.
    pub(super) places: FxHashMap<TerminationId, u32>,
    /// A call has needed its statistics, so those of the next are asked for at once.
    pub(super) has_meters: bool,
    patience: Duration,
}

pub(super) fn audit(context: ContextId, id: &TerminationId, audit: Audit) -> Action {
    Action::new(context).with(Command::audit_value(id.clone(), audit))
}

/// An audit that asks only whether the termination is in the context.
pub(super) fn presence(context: ContextId, id: &TerminationId) -> Action {
    audit(context, id, Audit::default())
}

/// Whether the reply blames the gateway's state, and not the request.
fn may_pass(reply: &Reply) -> bool {
    matches!(
        refusal(reply),
        Some(Refusal::Passing | Refusal::NotOurs | Refusal::NoResources | Refusal::Fault)
    )
}

impl Surveyor {
    pub(crate) fn new(
        gateway: Gateway,
        engine: RecoveryHandle,
        format: Arc<dyn BlockFormat>,
        pace: usize,
    ) -> Self {
        let knowledge = Knowledge {
            support: Support::new(),
            places: FxHashMap::default(),
            has_meters: false,
            patience: PATIENCE,
        };
        let tag = Peer::gateway_tag(gateway.mid());
        Self {
            gateway,
            tag,
            pace,
            format,
            engine,
            knowledge: Mutex::new(knowledge),
            scan: Default::default(),
        }
    }

    pub(crate) fn is_reachable(&self) -> bool {
        matches!(self.gateway.status(), GatewayStatus::InService | GatewayStatus::Draining)
    }

    pub(super) fn knowledge(&self) -> MutexGuard<'_, Knowledge> {
        self.knowledge.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Runs work on the engine, in one of its turns.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Core, &Gateway) -> T + Send + 'static,
    ) -> Result<T, Error> {
        let gateway = self.gateway.clone();
        self.engine.run(move |core| work(core, &gateway)).await
    }

    /// To be called before a search, so that the dialect is obeyed from its first message.
    pub(super) async fn follow_dialect(self: &Arc<Self>) -> Result<(), Error> {
        let this = self.clone();
        self.run(move |core, gateway| this.knowledge().support.follow_dialect(core, gateway)).await
    }

    /// Tells the engine of a form, if the questions that have shown it to be lacking have only ever failed.
    pub(super) async fn found_lacking(
        self: &Arc<Self>,
        form: Form,
        questions: &[Question],
    ) -> Result<(), Error> {
        let is_news = |support: &Support| {
            questions.iter().all(|it| support.has_only_failed(*it)) && !support.is_barred(questions[0])
        };
        if is_news(&self.knowledge().support) {
            self.run(move |core, gateway| {
                if core.gateway_takes(gateway, form) {
                    core.found_lacking(gateway, form);
                }
            })
            .await?;
            self.follow_dialect().await?;
        }
        Ok(())
    }

    pub(super) fn allows(&self, question: Question) -> bool {
        self.knowledge().support.allows(question)
    }

    pub(super) fn has_worked(&self, question: Question) -> bool {
        self.knowledge().support.has_worked(question)
    }

    /// Notes whether the reply to a question was of use, and gives that back.
    pub(super) fn note(&self, question: Question, has_worked: bool) -> bool {
        self.knowledge().support.note(question, has_worked);
        has_worked
    }

    async fn transact(&self, action: Action) -> Result<Reply, Error> {
        if !self.is_reachable() {
            return Err(RecoveryHandle::error(&self.gateway, None));
        }
        self.engine.transact(&self.gateway, action).await
    }

    /// Sends what every gateway takes, and waits for as long as the transaction lasts.
    pub(super) async fn ask(&self, action: Action) -> Result<Reply, Error> {
        let reply = self.transact(action).await?;
        match may_pass(&reply) {
            true => Err(RecoveryHandle::error(&self.gateway, reply.first_error().cloned())),
            false => Ok(reply),
        }
    }

    /// Sends what a gateway may refuse with any code, or ignore. `None`, which counts as a failure of the question,
    /// calls for the substitute. It is for the caller to [`note`](Self::note) what a reply is worth.
    pub(super) async fn try_ask(
        &self,
        question: Question,
        action: impl Fn() -> Action,
    ) -> Result<Option<Reply>, Error> {
        // Once a request is given up, so is its gateway.
        let longest = self.gateway.profile().timing.give_up / 2;
        let mut is_repeated = false;
        while self.allows(question) {
            // A question that has worked is more likely to be delayed than ignored.
            let allowance = if self.has_worked(question) { 3 } else { 1 };
            let patience = self.knowledge().patience * allowance;
            let is_silent = match timeout(patience.min(longest), self.transact(action())).await {
                Ok(Ok(reply)) if may_pass(&reply) => false,
                Ok(reply) => return reply.map(Some),
                Err(_) => true,
            };
            // The question is to blame only if the gateway answers a plain one.
            let start = Instant::now();
            self.ask(presence(ContextId::NULL, &TerminationId::ROOT)).await?;
            let needed = (start.elapsed() * ROUND_TRIPS).clamp(PATIENCE, longest.max(PATIENCE));
            self.knowledge().patience = needed;
            let had_no_chance = !is_silent || needed > patience;
            if !had_no_chance || std::mem::replace(&mut is_repeated, true) {
                self.note(question, false);
                break;
            }
        }
        Ok(None)
    }
}
