//! Asking a gateway what it holds, in whatever way it will say.

mod listing;
mod probe;
mod reading;

use std::sync::atomic::{AtomicBool, Ordering};

use mgc_core::machine::{Kind, Peer, RecoveryHandle, Refusal};
use mgc_core::message::{
    Action, Audit, AuditItem, AuditMedia, AuditStream, Command, ContextId, DescriptorKind, ErrorCode, Events,
    ItemName, Reply, TerminationId, Version,
};
use mgc_core::package::mgcinfo;
use mgc_core::{Error, Gateway, GatewayStatus};

use crate::{GatewayAudit, TerminationAudit, TerminationKind};

/// The values of `nels` and `fels`, in the order of their numbers (H.248.25 6.1).
pub(crate) const LINE_STATES: [&str; 4] = ["Idle", "Seize", "SeizeAck", "Answer"];

/// One gateway. Every method fails only for what may pass: no reply, or a gateway that is busy.
pub(crate) struct Surveyor {
    pub(crate) gateway: Gateway,
    /// What blocks call it.
    pub(crate) tag: u64,
    mid: String,
    engine: RecoveryHandle,
    refuses_wildcards: AtomicBool,
}

/// What a termination has said, with the events that a probe has to put back.
struct Reading {
    audit: TerminationAudit,
    armed: Option<Events>,
}

/// Whether the same request would be refused again.
fn is_lasting(code: ErrorCode) -> bool {
    !matches!(Refusal::of(code), Refusal::Passing | Refusal::NotOurs | Refusal::NoResources | Refusal::Fault)
}

fn is_not_there(code: ErrorCode) -> bool {
    Refusal::of(code) == Refusal::NotThere
}

fn refusal(reply: &Reply) -> Option<ErrorCode> {
    reply.first_error().map(|error| error.code)
}

fn everything() -> Audit {
    Audit::of([
        DescriptorKind::Media,
        DescriptorKind::Events,
        DescriptorKind::Signals,
        DescriptorKind::Statistics,
    ])
}

fn only_block() -> Audit {
    let (mut media, mut stream) = (AuditMedia::default(), AuditStream::default());
    (stream.id, stream.properties) = (Some(1), vec![mgcinfo::property::DataBlock::NAME.into()]);
    media.streams.push(stream);
    Audit::default().with(AuditItem::Media(media.into()))
}

/// Each in an item of its own, since version 2 has one property to a descriptor.
fn only_line_states() -> Audit {
    ["bcas/nels", "bcas/fels"].into_iter().fold(Audit::default(), |audit, name| {
        let mut media = AuditMedia::default();
        media.state_properties.push(ItemName::from_static(name).into());
        audit.with(AuditItem::Media(media.into()))
    })
}

impl Surveyor {
    pub(crate) fn new(gateway: Gateway, engine: RecoveryHandle) -> Self {
        let (tag, mid) = (Peer::gateway_tag(gateway.mid()), gateway.mid().to_string());
        Self { gateway, tag, mid, engine, refuses_wildcards: AtomicBool::new(false) }
    }

    pub(crate) fn is_reachable(&self) -> bool {
        matches!(self.gateway.status(), GatewayStatus::InService | GatewayStatus::Draining)
    }

    pub(crate) fn report(&self, has_answered: bool, terminations: Vec<TerminationAudit>) -> GatewayAudit {
        GatewayAudit { name: self.gateway.name().into(), mid: self.mid.clone(), has_answered, terminations }
    }

    async fn ask(
        &self,
        context: ContextId,
        commands: impl IntoIterator<Item = Command>,
    ) -> Result<Reply, Error> {
        if !self.is_reachable() {
            return Err(RecoveryHandle::error(&self.gateway, None));
        }
        let action = commands.into_iter().fold(Action::new(context), Action::with);
        let reply = self.gateway.transact(vec![action]).await?;
        match reply.first_error().filter(|error| !is_lasting(error.code)).cloned() {
            Some(error) => Err(RecoveryHandle::error(&self.gateway, Some(error))),
            None => Ok(reply),
        }
    }

    async fn audit(&self, context: ContextId, id: &TerminationId, audit: Audit) -> Result<Reply, Error> {
        self.ask(context, [Command::audit_value(id.clone(), audit)]).await
    }

    /// `None` is the null context. A gateway that cannot say gives an error, since a call may depend on it.
    pub(crate) async fn locate(&self, id: &TerminationId) -> Result<Option<u32>, Error> {
        let reply = self.audit(ContextId::ALL, id, Audit::default()).await?;
        let context = reply.actions.iter().map(|action| action.context).find(|context| context.is_specific());
        match refusal(&reply) {
            None => return Ok(context.map(|context| context.0)),
            Some(code) if is_not_there(code) => return Ok(None),
            Some(_) => {}
        }
        if refusal(&self.audit(ContextId::NULL, id, Audit::default()).await?).is_none() {
            return Ok(None);
        }
        let all = self.audit(ContextId::ALL, &TerminationId::ALL, Audit::default()).await?;
        let listed = listing::contexts_in(&all).into_iter().find(|(_, members)| members.contains(id));
        listed
            .map(|(context, _)| Some(context))
            .ok_or_else(|| RecoveryHandle::error(&self.gateway, reply.first_error().cloned()))
    }

    /// The terminations of a context; none if it is gone. If the gateway will not list them, those that are `known`.
    pub(crate) async fn context(
        &self,
        id: u32,
        known: &[TerminationId],
    ) -> Result<Vec<TerminationAudit>, Error> {
        let mut readings = self.read_context(ContextId(id), known).await?;
        let (gateway, ids): (_, Vec<_>) =
            (self.gateway.clone(), readings.iter().map(|it| it.audit.id.clone()).collect());
        let statuses: Vec<_> = self
            .engine
            .run(move |core| ids.iter().map(|id| core.port_status(&gateway, id)).collect())
            .await?;
        for (reading, status) in readings.iter_mut().zip(statuses) {
            if self.gateway.version() > Version::V1 && reading.audit.block.is_empty() {
                self.read_more(reading, only_block()).await?;
            }
            let Some(status) = status else { continue };
            reading.audit.kind = kind_of(status.kind);
            // A probe must not cross the controller's own commands.
            if status.is_gated && !status.is_in_use {
                self.complete(reading, status.kind).await?;
            }
        }
        Ok(readings.into_iter().map(|reading| reading.audit).collect())
    }

    async fn read_context(&self, context: ContextId, known: &[TerminationId]) -> Result<Vec<Reading>, Error> {
        let (mut members, mut is_unlisted) = (known.to_vec(), true);
        if !self.refuses_wildcards.load(Ordering::Relaxed) {
            let reply = self.audit(context, &TerminationId::ALL, everything()).await?;
            match refusal(&reply) {
                None if listing::names(&reply).next().is_some() => {
                    return Ok(reply.commands().filter_map(|result| Reading::of(result, context)).collect());
                }
                Some(ErrorCode::UNKNOWN_CONTEXT) => return Ok(Vec::new()),
                _ => {}
            }
            let reply = self.audit(context, &TerminationId::ALL, Audit::default()).await?;
            match refusal(&reply) {
                None if listing::names(&reply).next().is_some() => {
                    (members, is_unlisted) = (listing::names(&reply).cloned().collect(), false);
                }
                code => self.refuses_wildcards.store(!code.is_some_and(is_not_there), Ordering::Relaxed),
            }
        }
        let mut readings = Vec::new();
        for id in members {
            readings.extend(self.read(context, id, is_unlisted).await?);
        }
        Ok(readings)
    }

    /// Asks for less and less. `None` if it is not in this context.
    async fn read(
        &self,
        context: ContextId,
        id: TerminationId,
        is_unlisted: bool,
    ) -> Result<Option<Reading>, Error> {
        let mut reading = Reading::blank(id, context);
        reading.audit.is_unlisted = is_unlisted;
        match self.read_more(&mut reading, everything()).await? {
            Some(code) if is_not_there(code) => return Ok(None),
            Some(_) => {
                for kind in [
                    DescriptorKind::Media,
                    DescriptorKind::Events,
                    DescriptorKind::Signals,
                    DescriptorKind::Statistics,
                ] {
                    self.read_more(&mut reading, Audit::of([kind])).await?;
                }
            }
            None => {}
        }
        Ok(Some(reading))
    }

    async fn read_more(&self, reading: &mut Reading, audit: Audit) -> Result<Option<ErrorCode>, Error> {
        let reply = self.audit(reading.context(), &reading.audit.id, audit).await?;
        reply.commands().for_each(|result| reading.add(result));
        Ok(refusal(&reply))
    }

    /// Finds out what the whole descriptors have not shown.
    async fn complete(&self, reading: &mut Reading, kind: Kind) -> Result<(), Error> {
        let has_items = self.gateway.version() > Version::V1;

        if has_items && kind == Kind::Trunk && reading.audit.fels.is_none() {
            self.read_more(reading, only_line_states()).await?;
        }
        reading.audit.is_on_hook = match kind {
            Kind::Line => self.probe_hook(reading).await?,
            Kind::Trunk if reading.audit.far_state().is_some() => None,
            Kind::Trunk => self.probe_far_end(reading).await?,
            Kind::StimulusLine => self.reported_hook(reading).await?,
        };
        Ok(())
    }

    /// A termination of the null context, with its line states if it is a circuit.
    pub(crate) async fn idle(
        &self,
        id: TerminationId,
        kind: TerminationKind,
    ) -> Result<TerminationAudit, Error> {
        let mut reading = Reading::blank(id, ContextId::NULL);
        if kind == TerminationKind::Trunk {
            self.read_more(&mut reading, Audit::of([DescriptorKind::Media])).await?;
            if reading.audit.nels.is_none() && self.gateway.version() > Version::V1 {
                self.read_more(&mut reading, only_line_states()).await?;
            }
        }
        Ok(TerminationAudit { kind, ..reading.audit })
    }
}

pub(crate) fn kind_of(kind: Kind) -> TerminationKind {
    if kind == Kind::Trunk { TerminationKind::Trunk } else { TerminationKind::Line }
}
