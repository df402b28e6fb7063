//! The next command for a termination, in its gateway's dialect.

use std::time::Duration;

use mgc_codec::message::{Audit, ContextId, DescriptorKind, ErrorCode, ErrorDescriptor, Mode, Verb, Version};
use mgc_codec::package::tdmc;
use mgc_codec::text::{Draft, StreamParts};

use super::added::added_events;
use super::gates::Gate;
use super::input::Input;
use super::port::{Readiness, Timer, Turn, Wait};
use super::signals::each_slot;
use super::table::Terminations;
use super::wanted::{Scope, Sent, Writing};
use crate::dialect::{Class, Form, Forms, Knowledge, SHORT_BLOCK};
use crate::model::PortKey;

/// How long changes that are deferred wait for an Add. That covers a round trip to the other leg's gateway.
const DEFERRAL: Duration = Duration::from_millis(200);

/// How the data block of a termination is asked for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Block {
    Whole,
    /// Of at most so many octets.
    Within(usize),
}

/// A command that changes a termination.
#[derive(Clone, Copy)]
pub(crate) struct Change {
    pub(crate) verb: Verb,
    pub(crate) context: ContextId,
    /// Those that its context gives it.
    pub(crate) forms: Forms,
    /// One that it is to have although the gateway may lack it.
    pub(crate) on_trial: Forms,
    pub(crate) version: Version,
    pub(crate) echo_cancellation: Option<bool>,
}

impl Terminations {
    /// The forms that its next command goes without.
    pub(crate) fn lacking(&self, key: PortKey, dialect: &Knowledge) -> Forms {
        let lacking = dialect.lacking(self.class(key)) | self.ports[key].avoided();
        // Each such report would stop a line's meter and end its answer supervision.
        if lacking.has(Form::EventKeepActive) && self.class(key) == Class::Line {
            return lacking
                | Forms::of(&[
                    Form::SignalCompletion,
                    Form::PulseReports,
                    Form::BothHookEvents,
                    Form::DataTones,
                ]);
        }
        lacking
    }

    /// Whether a form is neither ruled out by the gateway's profile, nor has just failed on this termination.
    pub(crate) fn may_try(&self, key: PortKey, form: Form, dialect: &Knowledge) -> bool {
        !(dialect.configured() | self.ports[key].avoided()).has(form)
    }

    /// Whether it may be sent a command now.
    pub(crate) fn is_free(&self, key: PortKey) -> bool {
        let port = &self.ports[key];
        port.turn != Turn::Busy && port.gate == Gate::Open && port.wait != Wait::BackingOff
    }

    /// Whether its last command has failed.
    pub(crate) fn is_in_trouble(&self, key: PortKey) -> bool {
        self.ports[key].trouble.is_some()
    }

    /// Whether it is not known if its last command has run.
    pub(crate) fn is_unsure(&self, key: PortKey) -> bool {
        self.ports[key].trouble.as_ref().is_some_and(|trouble| trouble.unsure.is_some())
    }

    /// Whether a command may be due, without a look at the dialect.
    pub(crate) fn has_work(&self, key: PortKey, is_in_context: bool) -> bool {
        let port = &self.ports[key];
        port.wanted.has_changes(is_in_context) || port.wanted.steps_waiting() > 0 || port.trouble.is_some()
    }

    /// Drops what is wanted and cannot be had. False if its machine has been told of any such thing: it may then want
    /// something else, so the command should wait.
    #[inline]
    pub(crate) fn is_possible(&mut self, key: PortKey, dialect: &mut Knowledge) -> bool {
        let (lacking, wanted) = (self.lacking(key, dialect), &self.ports[key].wanted);
        let plays_nothing = wanted.held.is_empty() && wanted.steps_waiting() == 0;
        lacking.is_empty()
            || plays_nothing && !lacking.has(Form::DataBlock)
            || self.drop_impossible(key, lacking, dialect)
    }

    fn drop_impossible(&mut self, key: PortKey, lacking: Forms, dialect: &mut Knowledge) -> bool {
        let (class, known) = (self.class(key), dialect.lacking(self.class(key)));
        let wanted = &mut self.ports[key].wanted;
        if lacking.has(Form::DataBlock)
            && std::mem::take(&mut wanted.stale.block)
            && dialect.lacks_for_good(class, Form::DataBlock)
        {
            dialect.report(Form::DataBlock);
        }
        let features = (0..u8::BITS as u8).filter_map(|slot| wanted.held.form_in(slot));
        features.filter(|form| known.has(*form)).for_each(|form| dialect.report(form));
        let (unplayed, step) = (wanted.held.remove_lacking(lacking), wanted.take_impossible_step(lacking));
        let must_restart = lacking.has(Form::SignalKeepActive) && wanted.writes_signals();
        each_slot(unplayed)
            .for_each(|slot| self.tell(key, Input::Unplayed(slot, ErrorCode::NOT_IMPLEMENTED)));
        if let Some((step, form)) = &step {
            self.tell(
                key,
                Input::Refused(step.tag, ErrorDescriptor::new(ErrorCode::NOT_IMPLEMENTED, form.name())),
            );
        }
        let is_possible = unplayed == 0 && step.is_none() && (!must_restart || self.interrupt(key) == 0);
        if !is_possible {
            self.wake(key);
        }
        is_possible
    }

    /// Whether a Modify is due. Changes that are to be deferred start to wait here.
    pub(crate) fn needs_modify(&mut self, key: PortKey, is_in_context: bool) -> bool {
        let port = &mut self.ports[key];
        let has_changes = port.readiness != Readiness::Down && port.wanted.has_changes(is_in_context);
        if port.wait == Wait::AboutToDefer {
            port.wait = Wait::No;
            if has_changes && !is_in_context && port.wanted.steps_waiting() == 0 && !port.wanted.has_starts()
            {
                port.wait = Wait::Deferred;
                self.set_timer(key, Timer::Wait, Some(DEFERRAL));
            }
        }
        has_changes && self.ports[key].wait == Wait::No
    }

    /// Writes an Add, a Move or a Modify with all that is due. `block` gives the data block, if it needs one.
    pub(crate) fn write_change(
        &mut self,
        key: PortKey,
        change: Change,
        dialect: &Knowledge,
        draft: &mut Draft,
        block: impl FnOnce(&Self, Block) -> Option<Vec<u8>>,
    ) -> Sent {
        if self.ports[key].wait != Wait::No {
            self.end_wait(key);
        }
        let (port, lacking, enters) =
            (&self.ports[key], self.lacking(key, dialect) - change.on_trial, change.verb != Verb::Modify);
        let goes_apart = port.trouble.as_ref().is_some_and(|trouble| trouble.goes_apart);
        let in_add = [
            (port.wanted.writes_signals(), Form::SignalsInAdd),
            (port.wanted.writes_events(), Form::EventsInAdd),
        ];
        let in_add: Forms =
            in_add.into_iter().filter_map(|(is_due, form)| (is_due && enters).then_some(form)).collect();
        let scope = match () {
            () if enters && (goes_apart || !(lacking & in_add).is_empty()) => Scope::Control,
            () if goes_apart && port.wanted.tries_signals() => Scope::OneSignal,
            () => Scope::Everything,
        };
        let has_control = change.context != ContextId::NULL
            && scope != Scope::OneSignal
            && (change.verb == Verb::Add || port.wanted.control_is_stale());
        let longest = dialect.longest_block(port.class());
        let limit = if lacking.has(Form::LongDataBlock) {
            Block::Within(longest.max(SHORT_BLOCK))
        } else {
            Block::Whole
        };
        let block = (has_control && !lacking.has(Form::DataBlock)).then(|| block(self, limit)).flatten();
        let added = self.has_additions().then(|| self.added.get(&key)).flatten();
        let (more, is_muted) =
            added.map_or((&[][..], false), |it| (&it.additions.properties, it.additions.is_muted));
        let is_set = || more.iter().any(|it| it.name == tdmc::property::EchoCancellation::NAME.as_str());
        let echo_cancellation =
            change.echo_cancellation.filter(|_| has_control && !lacking.has(Form::EchoControl) && !is_set());
        let size = block.as_ref().map_or(0, Vec::len);

        let is_whole_add = scope == Scope::Everything && change.verb == Verb::Add;
        let mut forms = if is_whole_add { change.forms | in_add } else { change.forms };
        let own = [
            (block.is_some(), Form::DataBlock),
            (size > SHORT_BLOCK.max(longest), Form::LongDataBlock),
            (echo_cancellation.is_some(), Form::EchoControl),
            (change.verb == Verb::Move, Form::Move),
        ];
        own.into_iter().filter(|(is_used, _)| *is_used).for_each(|(_, form)| forms |= form);
        let mode = if is_muted { Mode::Inactive } else { port.wanted.mode() };
        let stream = StreamParts { echo_cancellation, block: block.as_deref(), more, ..mode.into() };
        let is_open = port.wanted.is_open_to_call();
        let events =
            added_events(added.filter(|_| is_open), is_open && port.wanted.reports_data_tones, lacking);
        let how = Writing {
            lacking,
            taken: dialect.taken_with_block(port.class(), size),
            empty_signals: dialect.empty_signals(change.version, port.avoided()),
            scope,
            enters,
            stream: has_control.then_some(stream),
            added: &events,
            forms,
        };
        let port = &mut self.ports[key];
        let mut sent =
            draft.command(change.context, change.verb, &port.id, |command| port.wanted.write(command, how));
        (sent.block, sent.is_add_or_move) = (size as u8, enters);
        sent.unproven = added
            .map(|it| it.tried_by(is_open && sent.descriptors.events, has_control, lacking))
            .unwrap_or_default();
        if sent.step.as_ref().is_some_and(|step| step.is_timed) {
            self.tell(key, super::Input::Sent(self.now));
        }
        sent
    }

    /// Writes the audit that its machine has asked for next, if there is one.
    pub(crate) fn write_audit(
        &mut self,
        key: PortKey,
        context: ContextId,
        draft: &mut Draft,
    ) -> Option<Sent> {
        let port = &mut self.ports[key];
        let sent = (port.readiness != Readiness::Down && port.wait == Wait::No)
            .then(|| port.wanted.take_audit())??;
        draft.command(context, Verb::AuditValue, &port.id, |command| {
            sent.audit().map(|audit| command.audit(audit))
        });
        Some(sent)
    }

    /// Writes the audit that shows whether the command that it is unsure of has run; false if none can.
    pub(crate) fn write_check(&mut self, key: PortKey, context: ContextId, draft: &mut Draft) -> bool {
        let port = &self.ports[key];
        let has_witness = port.trouble.as_ref().and_then(|it| it.unsure.as_ref()?.0.witness).is_some();
        if has_witness {
            draft.command(context, Verb::AuditValue, &port.id, |command| {
                command.audit(&Audit::of([DescriptorKind::Events]))
            });
        }
        has_witness
    }
}
