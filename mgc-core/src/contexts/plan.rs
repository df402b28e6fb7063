//! Turns the difference between what is wanted and what the gateway has into one transaction.

use mgc_codec::message::{Audit, ContextId, DescriptorKind, TerminationId, Verb};
use mgc_codec::text::Draft;
use smallvec::SmallVec;

use super::table::{ContextKey, Contexts, RtpState, Turn, Wait};
use super::work::{Op, Setting, Work};
use crate::dialect::{Class, Form, Forms};
use crate::model::{GatewayKey, PortKey};
use crate::terminations::{Change, Priority};

/// Commands for idle terminations in one transaction. Twice as many await a reply at most, since a gateway works through
/// them before it gets to a call.
pub(super) const BATCH: usize = 64;
/// With so many such commands on their way to all gateways, each gets one at a time. Every circuit answers with a Notify,
/// and more of those at once would be lost.
const BULK_OF_ALL: usize = 2048;
/// The bytes after which such a transaction takes no more.
const BATCH_BYTES: usize = 6000;

/// One transaction while it is written.
struct Planner<'a, 'b> {
    contexts: &'a mut Contexts,
    setting: &'a mut Setting<'b>,
    draft: &'a mut Draft,
    work: Work,
    on_trial: Forms,
}

impl Contexts {
    /// Writes the next transaction that calls need, if one is due. It is `Some(None)` if a termination or a context has had
    /// its turn and needed none.
    pub(crate) fn plan_urgent(
        &mut self,
        setting: &mut Setting<'_>,
        draft: &mut Draft,
    ) -> Option<Option<Work>> {
        let gateway = setting.gateway.key;
        let port = setting.ports.pop(gateway, Priority::Urgent);
        let context = if port.is_none() { Some(self.sites[gateway].due.pop_front()?) } else { None };
        let mut planner =
            Planner { contexts: self, setting, draft, work: Work::default(), on_trial: Forms::NONE };
        port.into_iter().for_each(|port| planner.port(port));
        if let Some(key) =
            context.filter(|key| planner.contexts.all.get(*key).is_some_and(|it| it.turn == Turn::Queued))
        {
            planner.context(key);
        }
        Some(planner.finish())
    }

    /// Whether the gateway has room for more commands to idle terminations.
    pub(crate) fn has_room_for_bulk(&self, gateway: GatewayKey, is_proven: bool) -> bool {
        let site = &self.sites[gateway];
        // The first goes alone, so that only one has to find out what the gateway lacks.
        site.bulk_in_flight == 0 || is_proven && site.bulk_in_flight + site.batch <= 2 * BATCH
    }

    /// Writes a transaction that sets up idle terminations of one group.
    pub(crate) fn plan_bulk(&mut self, setting: &mut Setting<'_>, draft: &mut Draft) -> Option<Work> {
        let gateway = setting.gateway.key;
        let is_batched = setting.dialect.uses(Form::SeveralTerminations) && self.bulk_in_flight < BULK_OF_ALL;
        let limit = if is_batched { self.sites[gateway].batch } else { 1 };
        let first = setting.ports.pop(gateway, Priority::Bulk)?;
        let mut planner =
            Planner { contexts: self, setting, draft, work: Work::default(), on_trial: Forms::NONE };
        let can_share = |planner: &Planner<'_, '_>, port| {
            let ports = &planner.setting.ports;
            ports.group(port) == ports.group(first)
                && !ports.is_in_trouble(port)
                && planner.contexts.is_unclaimed(port, ports)
        };
        let limit = if can_share(&planner, first) { limit } else { 1 };
        planner.port(first);
        while planner.work.ops.len() < limit
            && planner.draft.len() < BATCH_BYTES
            && !planner.setting.ports.has_inputs()
            && planner
                .setting
                .ports
                .peek(gateway, Priority::Bulk)
                .is_some_and(|port| can_share(&planner, port))
        {
            planner
                .setting
                .ports
                .pop(gateway, Priority::Bulk)
                .into_iter()
                .for_each(|port| planner.port(port));
        }
        if planner.work.context.is_none() && planner.work.ops.len() > 1 {
            planner.work.forms |= Form::SeveralTerminations;
        }
        planner.work.is_bulk = true;
        let work = planner.finish()?;
        self.sites[gateway].bulk_in_flight += work.ops.len();
        self.bulk_in_flight += work.ops.len();
        Some(work)
    }

    /// Writes the gateway's next trial, on a termination that is idle.
    pub(crate) fn plan_trial(
        &mut self,
        port: PortKey,
        setting: &mut Setting<'_>,
        draft: &mut Draft,
    ) -> Option<Work> {
        let form = setting.ports.write_trial(port, setting.dialect, draft)?;
        setting.ports.lock(port);
        Some(Work { ops: vec![Op::Trial(port, form)], is_doubtful: true, ..Work::default() })
    }

    /// Writes one of its trials on the termination that has failed, in its call's context.
    pub(crate) fn plan_trial_in_place(
        &mut self,
        setting: &mut Setting<'_>,
        draft: &mut Draft,
    ) -> Option<Work> {
        let is_ready = |port: PortKey| {
            let seat = &self.seats[port];
            let is_settled = seat.doubt.is_none() && seat.place == seat.target && !seat.must_leave;
            is_settled
                && seat
                    .place
                    .is_some_and(|key| self.all[key].turn == Turn::Idle && self.all[key].id.is_some())
        };
        let (port, form) = setting.ports.trial_in_place(setting.gateway.key, is_ready)?;
        let (context, id) = (self.seats[port].place, self.id_at(port)?);
        let mut planner = Planner {
            contexts: self,
            setting,
            draft,
            work: Work { context, is_doubtful: true, ..Work::default() },
            on_trial: form.into(),
        };
        let sent = planner.change(port, Verb::Modify, id, Forms::NONE);
        if sent.forms.has(form) {
            planner.push(Op::Trial(port, form));
        } else {
            planner.setting.ports.leave_trial_to_idle(planner.setting.gateway.key);
            planner.push(Op::Modify(port, sent));
        }
        planner.finish()
    }
}

impl Planner<'_, '_> {
    fn push(&mut self, op: Op) {
        let dialect = &*self.setting.dialect;
        self.work.is_doubtful |= match &op {
            Op::Modify(port, sent) | Op::Enter(port, sent) => {
                sent.is_unusual() || !self.setting.ports.doubtful(*port, sent, dialect).is_empty()
            }
            Op::SetRtp(rtp, forms) => {
                self.contexts.has_unusual_wish(*rtp) || !(*forms - dialect.taken(Class::Rtp)).is_empty()
            }
            Op::Locate(_, id) => *id == ContextId::ALL,
            Op::Sweep(_) => !dialect.has_taken(Form::TerminationWildcard),
            Op::Check(_) => true,
            _ => false,
        };
        op.ports().iter().for_each(|port| self.setting.ports.lock(*port));
        if self.work.ops.is_empty() {
            self.work.ops = Vec::with_capacity(3);
        }
        self.work.ops.push(op);
    }

    fn finish(self) -> Option<Work> {
        let Self { contexts, setting, mut work, .. } =
            Some(self).filter(|planner| !planner.work.ops.is_empty())?;
        work.is_doubtful |= !(work.forms - setting.dialect.taken(Class::Line)).is_empty();
        work.context.iter().chain(&work.sources).for_each(|key| contexts.all[*key].turn = Turn::Busy);
        Some(work)
    }

    /// Whether the transaction may have no more commands.
    fn is_full(&self) -> bool {
        !self.work.ops.is_empty() && self.work.context.is_some_and(|key| self.contexts.all[key].goes_apart)
    }

    fn lacks(&self, port: PortKey, form: Form) -> bool {
        self.setting.ports.lacking(port, self.setting.dialect).has(form)
    }

    /// Whether it has to be subtracted before it can go to where it should be.
    fn leaves(&self, port: PortKey) -> bool {
        let seat = &self.contexts.seats[port];
        seat.is_leaving() || seat.target != seat.place && self.lacks(port, Form::Move)
    }

    fn port(&mut self, port: PortKey) {
        let seat = &self.contexts.seats[port];
        let through = if self.leaves(port) { seat.place.or(seat.target) } else { seat.target.or(seat.place) };
        if !self.setting.ports.is_free(port) {
        } else if seat.doubt.is_some() {
            self.locate(port);
        } else if self.setting.ports.is_unsure(port) {
            self.check(port);
        } else if let Some(context) = through {
            self.context(context);
        } else {
            self.update(port, ContextId::NULL);
        }
    }

    fn locate(&mut self, port: PortKey) {
        let Some(id) = self.contexts.next_to_ask(port, self.setting) else {
            return self.contexts.located(port, None, self.setting);
        };
        let reads_block = self.contexts.seats[port].place.is_some()
            && self.setting.blocks.has_written(port)
            && !self.lacks(port, Form::DataBlock);
        let audit = Audit::of(reads_block.then_some(DescriptorKind::Media));
        self.draft
            .command(id, Verb::AuditValue, self.setting.ports.id(port), |command| command.audit(&audit));
        self.push(Op::Locate(port, id));
    }

    fn check(&mut self, port: PortKey) {
        if self.setting.ports.write_check(
            port,
            self.contexts.id_at(port).unwrap_or(ContextId::NULL),
            self.draft,
        ) {
            return self.push(Op::Check(port));
        }
        self.setting.ports.resolve(port, None, self.setting.dialect);
        self.setting.ports.wake(port);
    }

    /// A Modify, or failing that an audit, of a termination that stays where it is.
    fn update(&mut self, port: PortKey, context: ContextId) {
        let (Setting { ports, dialect, .. }, is_in_context) =
            (&mut *self.setting, context != ContextId::NULL);
        if !ports.has_work(port, is_in_context) || !ports.is_possible(port, dialect) {
        } else if ports.needs_modify(port, is_in_context) {
            let sent = self.change(port, Verb::Modify, context, Forms::NONE);
            self.push(Op::Modify(port, sent));
        } else if let Some(sent) = ports.write_audit(port, context, self.draft) {
            self.push(Op::Audit(port, sent));
        }
    }

    fn change(
        &mut self,
        port: PortKey,
        verb: Verb,
        context: ContextId,
        forms: Forms,
    ) -> crate::terminations::Sent {
        let Setting { ports, blocks, dialect, gateway, version, .. } = &mut *self.setting;
        let change = Change {
            verb,
            context,
            forms,
            on_trial: self.on_trial,
            version: *version,
            echo_cancellation: gateway.config.profile.echo_cancellation,
        };
        ports.write_change(port, change, dialect, self.draft, |ports, size| {
            blocks.of_port(port, size, self.contexts, ports)
        })
    }

    fn is_free(&self, key: ContextKey) -> bool {
        let context = &self.contexts.all[key];
        let is_settled = |port: &PortKey| {
            self.contexts.seats[*port].doubt.is_none() && !self.setting.ports.is_unsure(*port)
        };
        context.turn != Turn::Busy && context.ports.iter().all(is_settled)
    }

    /// Leaving comes first and alone, since the context may be full, or may end with it.
    fn context(&mut self, key: ContextKey) {
        let is_free = self.is_free(key);
        let context = &mut self.contexts.all[key];
        if context.turn == Turn::Queued {
            context.turn = Turn::Idle;
        }
        let (id, wait) = (context.id, context.wait.map(|(wait, _)| wait));
        if !is_free || wait == Some(Wait::Rtp) {
            return;
        }
        self.work.context = Some(key);
        if let (Some(id), None) = (id, wait) {
            self.leaving(key, id);
        }
        if self.work.ops.is_empty() {
            self.staying(key, id.unwrap_or(ContextId::CHOOSE), wait.is_none());
        }
    }

    fn leaving(&mut self, key: ContextKey, id: ContextId) {
        let context = &self.contexts.all[key];
        let leaves = |port: &PortKey| {
            self.leaves(*port)
                && !self.setting.ports.wanted(*port).stays()
                && !self.setting.ports.is_busy(*port)
        };
        let mut leaving: SmallVec<[PortKey; 4]> = self.contexts.ports_in(key).filter(leaves).collect();
        let made = || context.rtps.iter().copied().filter(|rtp| self.contexts.rtps[*rtp].id.is_some());
        let unwanted: SmallVec<[_; 2]> =
            made().filter(|rtp| matches!(self.contexts.rtps[*rtp].state, RtpState::Unwanted)).collect();
        let sweeps = context.has_strays
            && self.contexts.ports_in(key).count() == leaving.len()
            && made().count() == unwanted.len();
        match leaving.first().copied() {
            // Nothing else can take those out, so it is tried even if the gateway has refused other wildcards.
            Some(guard)
                if sweeps
                    && self.setting.ports.may_try(guard, Form::TerminationWildcard, self.setting.dialect) =>
            {
                self.draft.command(id, Verb::AuditValue, self.setting.ports.id(guard), |command| {
                    command.audit(&Audit::default())
                });
                self.draft.open(id, Verb::Subtract, &TerminationId::ALL);
                self.push(Op::Guard(guard));
                self.push(Op::Sweep(leaving.iter().copied().collect()));
            }
            _ => {
                // RTP goes first: while a line or circuit is still there, the context can be found again.
                for rtp in unwanted {
                    if let Some(name) = self.contexts.rtps[rtp].id.as_ref().filter(|_| !self.is_full()) {
                        self.draft.open(id, Verb::Subtract, name);
                        self.push(Op::RemoveRtp(rtp));
                    }
                }
                leaving.retain(|port| {
                    let has_room = !self.is_full();
                    if has_room {
                        self.draft.open(id, Verb::Subtract, self.setting.ports.id(*port));
                        self.push(Op::Leave(*port));
                    }
                    has_room
                });
            }
        }
        let subtracts = self.work.ops.len();
        for port in leaving {
            self.setting.ports.descriptors_reset(port);
            // The signals of its next call start in that call's context, whose statistics must count them.
            let seat = &self.contexts.seats[port];
            let is_due =
                seat.target.is_none() || seat.must_leave && !self.setting.ports.wanted(port).has_starts();
            let has_room = self.work.ops.len() == subtracts || !self.lacks(port, Form::SeveralTerminations);
            if is_due && has_room && !self.is_full() && !self.lacks(port, Form::SeveralActions) {
                self.update(port, ContextId::NULL);
            }
        }
        let needed = [Form::SeveralActions, Form::SeveralTerminations].into_iter();
        self.work.forms |= needed.take(self.work.ops.len() - subtracts).collect::<Forms>();
    }

    fn staying(&mut self, key: ContextKey, id: ContextId, sets_rtp: bool) {
        let (listed, mut awaits_port) = (self.contexts.all[key].ports.clone(), false);
        // The context may have no room for another until one that is leaving has gone.
        let has_lingerer = self
            .contexts
            .ports_in(key)
            .any(|port| self.leaves(port) && self.setting.ports.wanted(port).stays());
        let mut is_occupied = self.contexts.ports_in(key).next().is_some();
        for port in listed {
            let (seat, ports) = (&self.contexts.seats[port], &self.setting.ports);
            let comes = seat.target == Some(key) && ports.is_up(port);
            let can_come =
                comes && ports.is_free(port) && !seat.must_leave && !has_lingerer && !self.is_full();
            let source = match seat.place {
                Some(place) if place == key => {
                    // What is meant for the context that it is moving to goes with the Move.
                    if (seat.target == Some(key) || self.leaves(port))
                        && !ports.is_busy(port)
                        && !self.is_full()
                    {
                        self.update(port, id);
                    }
                    continue;
                }
                None if can_come => None,
                Some(source) if can_come && self.is_free(source) && !self.leaves(port) => Some(source),
                _ => {
                    awaits_port |= comes;
                    continue;
                }
            };
            if !self.setting.ports.is_possible(port, self.setting.dialect) {
                awaits_port = true;
                continue;
            }
            let forms = if std::mem::replace(&mut is_occupied, true) {
                Form::SharedContext.into()
            } else {
                Forms::NONE
            };
            let sent = self.change(port, if source.is_some() { Verb::Move } else { Verb::Add }, id, forms);
            self.contexts.seats[port].is_entering = true;
            self.work.sources.extend(source);
            self.push(Op::Enter(port, sent));
        }
        // A context that held only RTP could not be found again if the reply were lost.
        if !sets_rtp || id == ContextId::CHOOSE && awaits_port && self.work.ops.is_empty() {
            return;
        }
        for rtp in self.contexts.all[key].rtps.clone() {
            if !self.is_full()
                && let Some(forms) = self.contexts.write_rtp(rtp, id, self.setting, self.draft)
            {
                self.push(Op::SetRtp(rtp, forms));
            }
        }
    }
}
