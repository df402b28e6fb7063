//! Reading the descriptors of the terminations in one context.

use std::sync::Arc;

use mgc_core::Error;
use mgc_core::machine::{Block, Kind, Refusal};
use mgc_core::message::DescriptorKind::{Events, Media, Signals, Statistics};
use mgc_core::message::{Audit, AuditItem, AuditMedia, AuditStream, ContextId, ItemName, TerminationId};
use mgc_core::package::mgcinfo;

use super::reading::{Reading, kind_of};
use super::replies::{names, refusal};
use super::support::Question;
use super::surveyor::{Surveyor, audit, presence};
use crate::audit::{Found, TerminationAudit, TerminationKind};

/// How often a Media descriptor is asked for, before a termination is taken to have no block.
const MEDIA_TRIES: usize = 3;

fn descriptors(with_statistics: bool) -> Audit {
    Audit::of([Media, Events, Signals].into_iter().chain(with_statistics.then_some(Statistics)))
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
    /// Has the statistics of every termination read from now on, and not only those of a metered line.
    pub(crate) fn read_statistics(&self) {
        self.knowledge().has_meters = true;
    }

    /// The terminations of a context; none if it is gone. If the gateway will not list them, those that are `known`.
    pub(crate) async fn context(
        self: &Arc<Self>,
        id: u32,
        known: &[TerminationId],
    ) -> Result<Vec<Found>, Error> {
        let with_statistics = self.knowledge().has_meters;
        let readings = self.read_context(id, known, with_statistics).await?;
        let ids: Vec<_> = readings.iter().map(|it| it.audit.id.clone()).collect();
        let statuses: Vec<_> = self
            .run(move |core, gateway| ids.iter().map(|id| core.port_status(gateway, id)).collect())
            .await?;
        let mut found = Vec::with_capacity(readings.len());
        for (mut reading, status) in readings.into_iter().zip(statuses) {
            if reading.audit.block.is_empty() {
                self.try_read(&mut reading, Question::Block, only_block).await?;
            }
            let block = (!reading.audit.block.is_empty()).then(|| self.format.read(&reading.audit.block));
            // They count its pulses, and its time.
            let is_answered = matches!(&block, Some(Ok(Block::Endpoint(entries))) if entries.iter().any(|it| it.answered_at.is_some()));
            if is_answered && !with_statistics {
                self.read_statistics();
                self.try_read(&mut reading, Question::Statistics, || Audit::of([Statistics])).await?;
            }
            if let Some(status) = status {
                reading.audit.kind = kind_of(status.kind);
                // A probe must not cross the controller's own commands.
                if status.is_gated && !status.is_in_use {
                    if status.kind == Kind::Trunk && reading.audit.fels.is_none() {
                        self.try_read(&mut reading, Question::LineStates, only_line_states).await?;
                    }
                    reading.audit.is_on_hook = self.hook(&reading, &status).await?;
                }
            }
            found.push(Found { audit: reading.audit, block });
        }
        Ok(found)
    }

    async fn read_context(
        self: &Arc<Self>,
        id: u32,
        known: &[TerminationId],
        with_statistics: bool,
    ) -> Result<Vec<Reading>, Error> {
        let context = ContextId(id);
        let whole = || audit(context, &TerminationId::ALL, descriptors(with_statistics));
        match self.try_ask(Question::WholeContext, whole).await? {
            Some(reply) if refusal(&reply).is_none() && names(&reply).next().is_some() => {
                self.note(Question::WholeContext, true);
                let results = reply.actions.into_iter().flat_map(|action| action.commands);
                return Ok(results.filter_map(|result| Reading::of(result, context)).collect());
            }
            // A context that has ended says nothing about the question.
            Some(reply)
                if refusal(&reply) == Some(Refusal::NotThere) && self.has_ended(context, known).await? =>
            {
                return Ok(Vec::new());
            }
            Some(_) => _ = self.note(Question::WholeContext, false),
            None => {}
        }
        let (members, mut readings) = (self.members(id).await?, Vec::new());
        let others = known.iter().filter(|id| members.as_ref().is_none_or(|members| !members.contains(id)));
        for id in members.iter().flatten().chain(others) {
            let mut reading = Reading::blank(id.clone(), context);
            reading.audit.is_unlisted = members.is_none();
            if self.read(&mut reading, with_statistics).await? {
                readings.push(reading);
            }
        }
        Ok(readings)
    }

    /// Whether a "not there" in answer to a wildcard is true, as far as plain questions show.
    async fn has_ended(&self, context: ContextId, known: &[TerminationId]) -> Result<bool, Error> {
        for id in known {
            if refusal(&self.ask(presence(context, id)).await?) != Some(Refusal::NotThere) {
                return Ok(false);
            }
        }
        Ok(!known.is_empty() || self.has_worked(Question::WholeContext))
    }

    /// Reads one termination; false if it is not in its context.
    async fn read(&self, reading: &mut Reading, with_statistics: bool) -> Result<bool, Error> {
        if self.try_read(reading, Question::SeveralDescriptors, || descriptors(with_statistics)).await? {
            return Ok(true);
        }
        if !self.read_media(reading).await? {
            return Ok(false);
        }
        let others =
            [(Question::Events, Events), (Question::Signals, Signals), (Question::Statistics, Statistics)];
        for (question, kind) in &others[..2 + usize::from(with_statistics)] {
            self.try_read(reading, *question, || Audit::of([*kind])).await?;
        }
        Ok(true)
    }

    /// False if it is not in its context.
    async fn read_media(&self, reading: &mut Reading) -> Result<bool, Error> {
        for _ in 0..MEDIA_TRIES {
            let reply = self.ask(audit(reading.context(), &reading.audit.id, Audit::of([Media]))).await?;
            match refusal(&reply) {
                Some(Refusal::NotThere) => return Ok(false),
                Some(_) => {}
                None => {
                    reading.add_all(reply);
                    break;
                }
            }
        }
        Ok(true)
    }

    /// Whether it was answered without an error. An error does not count against the question, since another kind of
    /// termination may have what this one lacks.
    async fn try_read(
        &self,
        reading: &mut Reading,
        question: Question,
        what: impl Fn() -> Audit,
    ) -> Result<bool, Error> {
        let reply = self.try_ask(question, || audit(reading.context(), &reading.audit.id, what())).await?;
        let Some(reply) = reply else { return Ok(false) };
        let has_worked = refusal(&reply).is_none() && self.note(question, true);
        reading.add_all(reply);
        Ok(has_worked)
    }

    /// A termination of the null context, with its line states if it is a circuit.
    pub(crate) async fn idle(
        &self,
        id: TerminationId,
        kind: TerminationKind,
    ) -> Result<TerminationAudit, Error> {
        let mut reading = Reading::blank(id, ContextId::NULL);
        if kind == TerminationKind::Trunk
            && self.read_media(&mut reading).await?
            && reading.audit.nels.is_none()
        {
            self.try_read(&mut reading, Question::LineStates, only_line_states).await?;
        }
        Ok(TerminationAudit { kind, ..reading.audit })
    }
}
