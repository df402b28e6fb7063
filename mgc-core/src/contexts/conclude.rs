//! Reads a reply command by command. What ran stays done, and what did not is wanted again.

use mgc_codec::message::{
    Command, ContextId, Descriptor, ErrorCode, ErrorDescriptor, Reply, Statistic, TerminationId, Verb,
};
use smallvec::SmallVec;

use super::plan::BATCH;
use super::results::Results;
use super::table::{ContextKey, Contexts, Doubt, Turn};
use super::work::{Op, Setting, Work};
use crate::dialect::{Class, Form, Forms};
use crate::model::{PortKey, Refusal};
use crate::terminations::{Outcome, Sent, Terminations};
use crate::transactions::Ending;

/// What is made of the commands of a transaction from the first that is not known to have run.
enum Rest {
    /// The first was refused, and the others have not run.
    Refused(ErrorDescriptor),
    /// None has run.
    Again,
    /// Any may have. With the refusal that it counts as if the transaction cannot be made plainer.
    Ignored(Option<ErrorDescriptor>),
    Unanswered,
}

fn ignored() -> ErrorDescriptor {
    ErrorDescriptor::new(ErrorCode::NOT_IMPLEMENTED, "the gateway ignores it")
}

fn blames_additions(op: &Op, error: &ErrorDescriptor, setting: &mut Setting<'_>) -> bool {
    op.sent().is_some_and(|sent| setting.ports.blame_additions(op.ports()[0], sent, error))
}

fn statistics(result: Option<&mut Command>, setting: &Setting<'_>) -> Vec<Statistic> {
    let mut statistics = Vec::new();
    for descriptor in result.into_iter().flat_map(|result| &mut result.descriptors) {
        match descriptor {
            Descriptor::Statistics(list) if statistics.is_empty() => statistics = std::mem::take(list),
            Descriptor::Statistics(list) => statistics.append(list),
            _ => {}
        }
    }
    setting.registry.normalize_statistics(&mut statistics);
    statistics
}

impl Contexts {
    /// Applies the outcome of a planned transaction; with no reply, nothing is assumed. If the refusal `may_be_of_message`,
    /// for what else was in that, the commands are only sent again.
    pub(crate) fn conclude(
        &mut self,
        work: Work,
        ending: Ending,
        may_be_of_message: bool,
        setting: &mut Setting<'_>,
    ) {
        if let [Op::Trial(port, form)] = work.ops[..] {
            work.context.into_iter().for_each(|key| self.all[key].turn = Turn::Idle);
            return self.conclude_trial(port, form, ending, setting);
        }
        let (mut reply, mut results) = (None, Results::default());
        let rest = match ending {
            Ending::GivenUp => Some(Rest::Unanswered),
            Ending::Ignored(error) => Some(self.after_silence(&work, 0, error, setting)),
            Ending::Replied(whole) => {
                results = Results::of(reply.insert(whole), work.ops.len(), |index| {
                    self.command_of(&work.ops[index], setting.ports)
                });
                match results.failure.take().filter(|_| results.answered() < work.ops.len()) {
                    Some(_) if may_be_of_message => Some(Rest::Again),
                    Some((error, is_exact)) => {
                        Some(self.after_refusal(&work, results.answered(), error, is_exact, setting))
                    }
                    // A gateway may leave results out, but it may also have read no further than it can.
                    None if results.answered() < work.ops.len()
                        && (!(work.forms - setting.dialect.taken(Class::Line)).is_empty()
                            || work.ops[results.answered()..].iter().any(|op| self.adds_rtp(op))) =>
                    {
                        Some(self.after_silence(&work, results.answered(), None, setting))
                    }
                    None => None,
                }
            }
        };
        self.note_progress(&work, rest.is_none(), setting);

        let Work { ops, context, sources, forms, .. } = work;
        let (done, mut touched) =
            (if rest.is_some() { results.answered() } else { ops.len() }, SmallVec::<[_; 4]>::new());
        for (index, op) in ops.into_iter().enumerate() {
            let outcome = match &rest {
                Some(Rest::Refused(error)) if index == done => Outcome::Refused(error.clone()),
                Some(Rest::Refused(_) | Rest::Again) if index >= done => Outcome::NotRun,
                Some(Rest::Ignored(error)) if index >= done => Outcome::Ignored(error.clone()),
                Some(Rest::Unanswered) => Outcome::Unanswered,
                _ => Outcome::Done,
            };
            let is_change = !matches!(op, Op::Locate(..) | Op::Check(_) | Op::Guard(_));
            let used = op.sent().map_or(forms, |sent| sent.forms | forms);
            touched
                .extend(op.ports().iter().map(|port| (*port, (is_change && rest.is_none()).then_some(used))));
            match (op, context) {
                (Op::Sweep(ports), Some(context)) => {
                    let is_unseen =
                        matches!(outcome, Outcome::Done) && results.get(index, reply.as_mut()).1.is_none();
                    let outcome = if is_unseen { Outcome::Ignored(Some(ignored())) } else { outcome };
                    self.conclude_sweep(&ports, context, outcome, reply.as_mut(), setting)
                }
                (op, _) => {
                    self.conclude_op(op, context, outcome, results.get(index, reply.as_mut()), setting)
                }
            }
        }
        for (port, used) in touched {
            used.into_iter().for_each(|used| {
                setting.ports.succeeded(port, used, self.seats[port].place.is_some(), setting.dialect)
            });
            self.unlock(port, context.is_some(), setting.ports);
        }
        context.iter().chain(&sources).for_each(|key| self.all[*key].turn = Turn::Idle);
        context.iter().chain(&sources).for_each(|key| self.tidy(*key, setting.ports));
    }

    fn adds_rtp(&self, op: &Op) -> bool {
        matches!(op, Op::SetRtp(rtp, _) if self.rtps[*rtp].id.is_none())
    }

    /// The verb of a command, and its termination unless that is a wildcard.
    fn command_of<'a>(&'a self, op: &Op, ports: &'a Terminations) -> (Verb, Option<&'a TerminationId>) {
        let verb = match op {
            Op::Locate(..) | Op::Check(_) | Op::Audit(..) | Op::Guard(_) => Verb::AuditValue,
            Op::Enter(_, sent) if sent.forms.has(Form::Move) => Verb::Move,
            Op::Enter(..) => Verb::Add,
            _ if self.adds_rtp(op) => Verb::Add,
            Op::Modify(..) | Op::SetRtp(..) | Op::Trial(..) => Verb::Modify,
            Op::Leave(_) | Op::RemoveRtp(_) | Op::Sweep(_) => Verb::Subtract,
        };
        match op {
            Op::SetRtp(rtp, _) | Op::RemoveRtp(rtp) => (verb, self.rtps[*rtp].id.as_ref()),
            Op::Sweep(_) => (verb, None),
            _ => (verb, op.ports().first().map(|port| ports.id(*port))),
        }
    }

    fn note_progress(&mut self, work: &Work, has_succeeded: bool, setting: &mut Setting<'_>) {
        if has_succeeded {
            setting.dialect.accepted(Class::Line, work.forms, 0);
            // What its lines do meanwhile says nothing of the commands that it has had to wait for.
            if let Some(key) = work.context.filter(|key| self.all[*key].wait.is_none()) {
                self.all[key].retries = 0;
            }
        }
        if work.is_bulk {
            let site = &mut self.sites[setting.gateway.key];
            site.bulk_in_flight -= work.ops.len();
            self.bulk_in_flight -= work.ops.len();
            site.batch = if has_succeeded && !work.is_audit() { BATCH } else { 1 };
        }
    }

    /// Has the commands from `from` on go without the small forms that the gateway has never accepted; false if they have none.
    fn make_plainer(
        &mut self,
        work: &Work,
        from: usize,
        code: Option<ErrorCode>,
        setting: &mut Setting<'_>,
    ) -> bool {
        let (shared, mut is_plainer) = (work.forms - setting.dialect.taken(Class::Line), false);
        // Of a batch, the first finds out for all.
        let count = if work.is_bulk && work.context.is_none() { 1 } else { usize::MAX };
        for op in work.ops[from..].iter().take(count) {
            let own = match op {
                Op::Modify(port, sent) | Op::Enter(port, sent) => {
                    let small = setting.ports.doubtful(*port, sent, setting.dialect) & Forms::SMALL;
                    // Doing without that stops a meter, so it is the last to go.
                    Some(small - Form::SignalKeepActive)
                        .filter(|others| !(*others | shared).is_empty())
                        .unwrap_or(small)
                }
                Op::Sweep(_) => Forms::from(Form::TerminationWildcard) - setting.dialect.taken(Class::Line),
                Op::SetRtp(rtp, forms) => self.doubtful_on_rtp(*rtp, *forms, setting),
                _ => Forms::NONE,
            };
            if let Op::SetRtp(rtp, _) = op {
                self.avoid_on_rtp(*rtp, own);
            }
            for port in op.ports().iter().filter(|_| !(own | shared).is_empty()) {
                setting.ports.avoid(*port, own | shared, op.sent(), code);
            }
            is_plainer |= !(own | shared).is_empty();
        }
        is_plainer
    }

    /// Has those commands go one to a transaction; false if there is only one.
    fn divide(&mut self, work: &Work, from: usize) -> bool {
        let is_divisible = work.ops.len() - from > 1 && !work.ops.iter().any(|op| matches!(op, Op::Sweep(_)));
        work.context.filter(|_| is_divisible).into_iter().for_each(|key| self.all[key].goes_apart = true);
        is_divisible
    }

    fn after_silence(
        &mut self,
        work: &Work,
        from: usize,
        error: Option<ErrorDescriptor>,
        setting: &mut Setting<'_>,
    ) -> Rest {
        let is_retried = work.ops[from..].iter().any(|op| blames_additions(op, &ignored(), setting))
            || self.make_plainer(work, from, None, setting)
            || self.divide(work, from);
        Rest::Ignored((!is_retried).then(|| error.unwrap_or_else(ignored)))
    }

    fn after_refusal(
        &mut self,
        work: &Work,
        at: usize,
        error: ErrorDescriptor,
        is_exact: bool,
        setting: &mut Setting<'_>,
    ) -> Rest {
        let (op, kind) = (&work.ops[at], Refusal::of(error.code));
        let (verb, termination) = self.command_of(op, setting.ports);
        tracing::debug!(gateway = &*setting.gateway.name, termination = termination.map(tracing::field::display), %verb, %error, "refused");
        let is_believed = match (kind, op) {
            _ if error.code == ErrorCode::BEFORE_SERVICE_CHANGE_REPLY && !work.is_doubtful => {
                return Rest::Again;
            }
            (Refusal::Passing, Op::SetRtp(..) | Op::RemoveRtp(_) | Op::Leave(_) | Op::Sweep(_)) => {
                work.context.is_some_and(|key| self.all[key].retries < 2)
            }
            (Refusal::Passing, _) => op.ports().iter().all(|port| setting.ports.is_patient(*port)),
            (Refusal::HookState, Op::Modify(port, sent) | Op::Enter(port, sent))
                if sent.forms.has(Form::StrictFailWrong) =>
            {
                // The code may be meant for another form. A hang-up is then reported by the plainer events.
                if work.is_doubtful {
                    setting.ports.avoid(*port, Form::StrictFailWrong.into(), Some(sent), Some(error.code));
                    self.make_plainer(work, at, Some(error.code), setting);
                    return Rest::Again;
                }
                true
            }
            _ => false,
        };
        let is_of_command = (is_exact || work.ops.len() == 1) && kind != Refusal::NotThere;
        if !is_believed && is_of_command && blames_additions(op, &error, setting) {
            return Rest::Again;
        }
        // In a batch, a refusal that names its command is taken at its word: the others have had the same forms.
        let is_retried = !is_believed
            && (self.make_plainer(work, at, Some(error.code), setting)
                || (kind != Refusal::Passing || work.is_doubtful)
                    && (work.context.is_some() || !is_exact)
                    && self.divide(work, at));
        match is_retried {
            // An error for the whole transaction does not say how far that has come.
            true if !is_exact
                && kind != Refusal::Unreadable
                && work.ops[..work.ops.len() - 1].iter().any(|op| matches!(op, Op::Modify(..))) =>
            {
                Rest::Ignored(None)
            }
            true => Rest::Again,
            false => Rest::Refused(error),
        }
    }

    fn conclude_op(
        &mut self,
        op: Op,
        context: Option<ContextKey>,
        outcome: Outcome,
        result: (ContextId, Option<&mut Command>),
        setting: &mut Setting<'_>,
    ) {
        match (op, context) {
            (Op::Modify(port, sent), _) => self.conclude_change(port, sent, outcome, setting),
            (Op::Enter(port, sent), Some(context)) => {
                self.conclude_enter(port, context, sent, outcome, result.0, setting)
            }
            (Op::SetRtp(rtp, forms), _) => self.conclude_rtp(rtp, forms, outcome, result, setting),
            (Op::RemoveRtp(rtp), _) => {
                self.conclude_removal(rtp, outcome, statistics(result.1, setting), setting.ports)
            }
            (Op::Leave(port), Some(context)) => {
                self.conclude_leave(port, context, outcome, statistics(result.1, setting), setting.ports)
            }
            (Op::Locate(port, asked), _) => self.conclude_locate(port, asked, outcome, result, setting),
            (Op::Check(port), _) => self.conclude_check(port, &outcome, result.1, setting),
            (Op::Guard(port), Some(context)) => self.conclude_guard(port, context, &outcome, setting),
            (Op::Audit(port, sent), _) => {
                let mut result = result
                    .1
                    .filter(|_| matches!(outcome, Outcome::Done))
                    .map(|it| Box::new(std::mem::replace(it, Command::modify(TerminationId::ROOT))));
                result
                    .iter_mut()
                    .flat_map(|it| &mut it.descriptors)
                    .for_each(|it| setting.registry.normalize_descriptor(it));
                setting.ports.conclude_audit(port, sent, outcome, result);
            }
            _ => {}
        }
    }

    /// A termination's transaction is over. Its context is tidied next, if it `has_context`.
    fn unlock(&mut self, port: PortKey, has_context: bool, ports: &mut Terminations) {
        ports.unlock(port);
        if self.seats[port].is_entering {
            self.seats[port].is_entering = false;
        }
        if self.seats[port].must_leave && !self.may_be_placed(port) {
            self.left(port, Vec::new());
        }
        let seat = &self.seats[port];
        let has_work = seat.doubt.is_some()
            || seat.place != seat.target
            || seat.must_leave
            || ports.has_work(port, seat.place.is_some());
        if has_work {
            ports.wake(port);
        }
        for context in [seat.place, seat.target].into_iter().flatten().filter(|_| !has_context) {
            self.tidy(context, ports);
        }
        self.seats.shrink(port);
    }

    fn conclude_change(&mut self, port: PortKey, sent: Sent, outcome: Outcome, setting: &mut Setting<'_>) {
        let verdict = setting.ports.conclude_change(port, sent, outcome, setting.dialect);
        self.obey(port, verdict);
    }

    fn conclude_check(
        &mut self,
        port: PortKey,
        outcome: &Outcome,
        result: Option<&mut Command>,
        setting: &mut Setting<'_>,
    ) {
        match outcome {
            Outcome::NotRun => {}
            Outcome::Refused(error)
                if Refusal::of(error.code) == Refusal::Passing && setting.ports.is_patient(port) =>
            {
                setting.ports.wait_for_gateway(port)
            }
            _ => {
                let has_run = result
                    .filter(|_| matches!(outcome, Outcome::Done))
                    .and_then(|it| setting.ports.has_run(port, it));
                let verdict = setting.ports.resolve(port, has_run, setting.dialect);
                self.obey(port, verdict);
            }
        }
    }

    fn conclude_trial(&mut self, port: PortKey, form: Form, ending: Ending, setting: &mut Setting<'_>) {
        let result = match ending {
            Ending::Replied(reply) => reply.first_error().map_or(Ok(()), |error| Err(Some(error.code))),
            Ending::Ignored(error) => Err(error.map(|error| error.code)),
            // It counts as a passing error, so the trial is made again.
            Ending::GivenUp => Err(Some(ErrorCode::TEMPORARILY_BUSY)),
        };
        setting.ports.conclude_trial(port, form, result, setting.dialect);
        self.unlock(port, false, setting.ports);
    }

    /// Takes the id of a context that a command has created or entered; false if the reply gives none.
    pub(super) fn learn_id(&mut self, context: ContextKey, id: ContextId, ports: &mut Terminations) -> bool {
        if self.all[context].id.is_none() && id.is_specific() {
            self.claim(context, id, ports);
        }
        self.all[context].id.is_some()
    }

    fn conclude_enter(
        &mut self,
        port: PortKey,
        context: ContextKey,
        sent: Sent,
        outcome: Outcome,
        id: ContextId,
        setting: &mut Setting<'_>,
    ) {
        match &outcome {
            Outcome::Done if self.learn_id(context, id, setting.ports) => {
                self.entered(port, context);
                self.seats[port].added = (!sent.forms.has(Form::Move)).then_some(setting.ports.now());
            }
            Outcome::Done | Outcome::Ignored(_) | Outcome::Unanswered => {
                self.seats[port].doubt = Some(Doubt::Entering(context))
            }
            // If it is the context that is not there, the search for those that were in it shows that.
            Outcome::Refused(error) if error.code == ErrorCode::UNKNOWN_CONTEXT => {
                let inside: SmallVec<[_; 4]> = self.ports_in(context).collect();
                inside.iter().for_each(|other| _ = self.seats[*other].doubt.get_or_insert(Doubt::Place));
                if inside.is_empty() {
                    self.gone(context);
                }
            }
            Outcome::Refused(_) | Outcome::NotRun => {}
        }
        self.conclude_change(port, sent, outcome, setting);
    }

    fn conclude_leave(
        &mut self,
        port: PortKey,
        context: ContextKey,
        outcome: Outcome,
        statistics: Vec<Statistic>,
        ports: &Terminations,
    ) {
        match outcome {
            Outcome::Done => self.left(port, statistics),
            Outcome::Refused(error) => match Refusal::of(error.code) {
                Refusal::NotThere => self.left(port, Vec::new()),
                kind => {
                    if kind != Refusal::Passing || self.all[context].retries > 5 {
                        self.give_statistics(port, Vec::new());
                    }
                    self.back_off(context, kind == Refusal::Passing, ports.now());
                }
            },
            Outcome::NotRun => {}
            Outcome::Ignored(None) => self.seats[port].doubt = Some(Doubt::Place),
            Outcome::Ignored(Some(_)) | Outcome::Unanswered => {
                self.give_statistics(port, Vec::new());
                self.seats[port].doubt = Some(Doubt::Place);
            }
        }
    }

    fn conclude_guard(
        &mut self,
        port: PortKey,
        context: ContextKey,
        outcome: &Outcome,
        setting: &mut Setting<'_>,
    ) {
        let Outcome::Refused(error) = outcome else { return };
        match Refusal::of(error.code) {
            Refusal::Passing if setting.ports.is_patient(port) => {
                setting.ports.wait_for_gateway(port);
                self.back_off(context, true, setting.ports.now());
            }
            Refusal::NotThere if setting.ports.count_failure(port, error, setting.dialect) => {
                self.seats[port].doubt = Some(Doubt::Place)
            }
            _ => self.all[context].has_strays = false,
        }
    }

    fn conclude_sweep(
        &mut self,
        swept: &[PortKey],
        context: ContextKey,
        outcome: Outcome,
        reply: Option<&mut Reply>,
        setting: &mut Setting<'_>,
    ) {
        match outcome {
            Outcome::Done => setting.dialect.accepted(Class::Line, Form::TerminationWildcard.into(), 0),
            Outcome::NotRun => return,
            Outcome::Refused(error)
                if Refusal::of(error.code) == Refusal::Passing && self.all[context].retries < 2 =>
            {
                return self.back_off(context, true, setting.ports.now());
            }
            // What is known by name is subtracted by name instead.
            Outcome::Refused(_) | Outcome::Ignored(Some(_)) => self.all[context].has_strays = false,
            Outcome::Ignored(None) | Outcome::Unanswered => {}
        }
        if !matches!(outcome, Outcome::Done) {
            let outcome = || {
                if matches!(outcome, Outcome::Unanswered) {
                    Outcome::Unanswered
                } else {
                    Outcome::Ignored(None)
                }
            };
            return swept
                .iter()
                .for_each(|port| self.conclude_leave(*port, context, outcome(), Vec::new(), setting.ports));
        }
        let results =
            reply.into_iter().flat_map(|reply| &mut reply.actions).flat_map(|action| &mut action.commands);
        for result in results.filter(|result| result.verb == Verb::Subtract) {
            let port = result.termination().and_then(|id| setting.ports.find(setting.gateway.key, id));
            let rtp = self.all[context]
                .rtps
                .iter()
                .copied()
                .find(|rtp| self.rtps[*rtp].id.as_ref() == result.termination());
            match (port, rtp) {
                (Some(port), _) if swept.contains(&port) => {
                    self.left(port, statistics(Some(result), setting))
                }
                // It was left over in the same context, and has now lost its descriptors.
                (Some(port), _) => self.recheck(port, false, setting.ports),
                (None, Some(rtp)) => self.remove_rtp(rtp, statistics(Some(result), setting)),
                (None, None) => {}
            }
        }
        swept.iter().for_each(|port| self.left(*port, Vec::new()));
        self.gone(context);
    }
}
