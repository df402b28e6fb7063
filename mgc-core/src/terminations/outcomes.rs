//! What follows for a termination from the outcome of its command.
//!
//! Gateways blame the wrong command, use the wrong code, or say nothing. So a command that fails is first made plainer,
//! step by step, and its machine hears of a refusal only when nothing is left to take away:
//!
//! 1. It goes without the small forms that the gateway has never accepted.
//! 2. It is divided, so that each command does one thing. An optional signal that fails alone is dropped.
//! 3. It goes without any small form.
//!
//! Once it succeeds, the forms that it went without are suspected, and trials find out which is at fault.

use std::time::Duration;

use mgc_codec::message::{Command, ErrorCode, ErrorDescriptor};

use super::input::Input;
use super::port::{Timer, Use, Wait};
use super::signals::{CALL_SLOT, each_slot};
use super::step::ADDITIONS;
use super::table::Terminations;
use super::wanted::Sent;
use crate::dialect::{Form, Forms, Knowledge};
use crate::model::{PortKey, Refusal};

/// The wait after a first passing error. It doubles each time.
const FIRST_WAIT: Duration = Duration::from_millis(50);
const LONGEST_WAIT: Duration = Duration::from_secs(4);
/// Passing errors in a row that are taken at their word, before a form is suspected.
const WAITS_BEFORE_DOUBT: u8 = 2;
/// Those after which a call that is being set up fails.
const WAITS_BEFORE_FAILURE: u8 = 6;
/// Other refusals in a row after which a termination is left alone for a while, without and with a call in progress.
const MAX_FAILURES: [u8; 2] = [4, 8];
const FAULT_WAIT: Duration = Duration::from_secs(30);
/// How long pulses wait for the report of a hang-up, when a gateway has said that the hook is not as expected.
const HOOK_REPORT_TIME: Duration = Duration::from_millis(800);

const SPELLINGS: Forms = Forms::of(&[Form::BareSignals, Form::BracedSignals]);

/// What became of one command.
#[derive(Debug)]
pub(crate) enum Outcome {
    Done,
    Refused(ErrorDescriptor),
    /// An earlier command failed, or this one is to be sent again in a plainer form.
    NotRun,
    /// The gateway answers others, but has not said whether this has run. With the refusal that it counts as if it has
    /// not, unless it can be made plainer.
    Ignored(Option<ErrorDescriptor>),
    /// There was no reply.
    Unanswered,
}

/// What an outcome means for the termination's context.
#[derive(Debug)]
pub(crate) enum Verdict {
    Nothing,
    /// The termination may not be where it was thought to be.
    Misplaced,
    /// It cannot be in one context with another line or circuit.
    CannotShare(ErrorDescriptor),
}

pub(crate) fn wait_after(tries: u8) -> Duration {
    LONGEST_WAIT.min(FIRST_WAIT * (1 << tries.min(8)))
}

impl Terminations {
    /// The forms of a command that the gateway has never accepted.
    pub(crate) fn doubtful(&self, key: PortKey, sent: &Sent, dialect: &Knowledge) -> Forms {
        sent.forms - dialect.taken_with_block(self.class(key), sent.block.into()) - self.ports[key].avoided()
    }

    /// Whether a passing error is still taken at its word.
    pub(crate) fn is_patient(&self, key: PortKey) -> bool {
        self.ports[key].trouble.as_ref().is_none_or(|trouble| trouble.waits < WAITS_BEFORE_DOUBT)
    }

    /// Has its next commands go without these forms.
    pub(crate) fn avoid(&mut self, key: PortKey, forms: Forms, sent: Option<&Sent>, code: Option<ErrorCode>) {
        let watch = self.ports[key].wanted.present_watch().cloned();
        let trouble = self.ports[key].trouble();
        // Neither spelling is the plainer, so they take turns until each has failed by itself.
        let is_spelling = (forms - SPELLINGS).is_empty();
        if !(forms & SPELLINGS).is_empty() {
            let have_both_failed = std::mem::replace(&mut trouble.was_spelling, is_spelling) && is_spelling;
            trouble.avoided -= if have_both_failed { Forms::NONE } else { SPELLINGS };
        }
        trouble.avoided |= forms;
        trouble.sample = (watch, sent.map_or(0, |sent| sent.block).max(trouble.sample.1));
        // The refusal may have been a true one. The plainer events then bring the report, and no pulse goes before it.
        if forms.has(Form::StrictFailWrong) && code.map(Refusal::of) == Some(Refusal::HookState) {
            self.pause(key, HOOK_REPORT_TIME);
        }
    }

    fn pause(&mut self, key: PortKey, time: Duration) {
        self.ports[key].wanted.is_paused = true;
        self.set_timer(key, Timer::Pause, Some(time));
    }

    pub(super) fn back_off(&mut self, key: PortKey, time: Duration) {
        self.ports[key].wait = Wait::BackingOff;
        self.set_timer(key, Timer::Wait, Some(time));
    }

    /// Waits after a passing error, longer each time.
    pub(crate) fn wait_for_gateway(&mut self, key: PortKey) {
        let trouble = self.ports[key].trouble();
        let wait = wait_after(trouble.waits);
        trouble.waits = trouble.waits.saturating_add(1);
        self.back_off(key, wait);
    }

    /// Tells whether the termination is still worth trying.
    pub(crate) fn count_failure(
        &mut self,
        key: PortKey,
        error: &ErrorDescriptor,
        dialect: &Knowledge,
    ) -> bool {
        let is_established = self.ports[key].usage == Use::Established;
        let trouble = self.ports[key].trouble();
        (trouble.failures, trouble.last_error) = (trouble.failures.saturating_add(1), Some(error.clone()));
        let failures = trouble.failures;
        let is_kept = is_established && Refusal::of(error.code) == Refusal::NoResources;
        let gives_up = failures >= MAX_FAILURES[usize::from(is_established)] && !is_kept;
        if gives_up {
            let (gateway, termination) = (dialect.gateway(), &self.ports[key].id);
            tracing::warn!(gateway, %termination, %error, "commands keep failing; it is out of use for now");
            self.set_timer(key, Timer::Fault, Some(FAULT_WAIT));
            self.update_up(key);
        } else if failures > 1 {
            self.back_off(key, wait_after(failures));
        }
        !gives_up
    }

    /// The outcome of an Add, a Move or a Modify.
    #[inline]
    pub(crate) fn conclude_change(
        &mut self,
        key: PortKey,
        sent: Sent,
        outcome: Outcome,
        dialect: &mut Knowledge,
    ) -> Verdict {
        match outcome {
            Outcome::Done => self.done(key, &sent, dialect),
            Outcome::Refused(error) => return self.refused(key, sent, error, false, dialect),
            Outcome::NotRun => self.ports[key].wanted.put_back(sent),
            Outcome::Ignored(refusal) => {
                let is_harmless = sent.is_repeatable() && !sent.is_add_or_move;
                self.ports[key].trouble().unsure = Some((sent, refusal));
                if is_harmless {
                    return self.resolve(key, Some(false), dialect);
                }
            }
            Outcome::Unanswered => {
                if sent.starts_sound() && self.ports[key].wanted.held.remove_sent(1 << CALL_SLOT) != 0 {
                    self.tell(key, Input::Unplayed(CALL_SLOT, ErrorCode::NOT_IMPLEMENTED));
                }
                let port = &mut self.ports[key];
                port.trouble().unanswered = sent.signals.starts;
                port.wanted.resend(&sent);
                if port.wanted.still_wants(&sent) && (sent.is_divisible() || !sent.starts_sound()) {
                    self.tell(key, Input::Uncertain(sent.step.and_then(|step| step.tag)));
                }
            }
        }
        Verdict::Nothing
    }

    fn done(&mut self, key: PortKey, sent: &Sent, dialect: &mut Knowledge) {
        let port = &self.ports[key];
        dialect.accepted(port.class(), sent.forms, sent.block);
        if let Some(step) = sent.step.as_ref().filter(|it| it.lasts_ms > 0 && port.wanted.still_wants(sent)) {
            self.pause(key, Duration::from_millis(step.lasts_ms.into()));
        }
        // A call's next sound may have taken the place of the one that was sent.
        let replaced = self.ports[key].wanted.held.unsent() & 1 << CALL_SLOT;
        for slot in each_slot(sent.signals.starts & !replaced) {
            let duration =
                self.ports[key].wanted.held.shortest(1 << slot).filter(|_| !sent.forms.has(Form::Duration));
            self.set_timer(key, Timer::Signal(slot), duration.map(|(time, _)| time));
            self.tell(key, Input::Started(slot));
        }
        self.additions_accepted(key, sent.unproven);
        if let Some(tag) =
            sent.step.as_ref().and_then(|step| step.tag).filter(|_| self.ports[key].wanted.still_wants(sent))
        {
            self.tell(key, Input::Done(tag, None));
        }
    }

    /// A whole transaction with a command for it has succeeded. If nothing more is due, its trouble is over, and the forms
    /// that it went without are suspected.
    #[inline]
    pub(crate) fn succeeded(
        &mut self,
        key: PortKey,
        used: Forms,
        is_in_context: bool,
        dialect: &mut Knowledge,
    ) {
        let port = &mut self.ports[key];
        let Some(trouble) = &mut port.trouble else { return };
        (trouble.failures, trouble.waits, trouble.last_error) = (0, 0, None);
        trouble.avoided -= used;
        if let Some(trouble) =
            port.trouble.take_if(|_| !port.wanted.has_changes(is_in_context) && !port.wanted.holds_back())
            && !trouble.avoided.is_empty()
        {
            self.suspect(key, trouble.avoided, trouble.sample, dialect);
            self.make_up_for(key, trouble.avoided, dialect);
        }
    }

    /// Sends again what went without these forms, as far as the gateway is thought to take them after all.
    fn make_up_for(&mut self, key: PortKey, avoided: Forms, dialect: &Knowledge) {
        let (lacking, wanted) = (dialect.lacking(self.class(key)), &mut self.ports[key].wanted);
        wanted.restore_events(lacking);
        if !((avoided - lacking) & Forms::of(&[Form::DataBlock, Form::LongDataBlock, Form::EchoControl]))
            .is_empty()
        {
            wanted.rewrite_block();
        }
    }

    /// An audit has shown whether the command that it was unsure of has run, or with `None` has failed to.
    pub(crate) fn resolve(
        &mut self,
        key: PortKey,
        has_run: Option<bool>,
        dialect: &mut Knowledge,
    ) -> Verdict {
        let port = &mut self.ports[key];
        let Some(trouble) = &mut port.trouble else { return Verdict::Nothing };
        let unanswered = std::mem::take(&mut trouble.unanswered);
        match (trouble.unsure.take(), has_run) {
            (None, Some(false)) => port.wanted.start_again(unanswered),
            (None, _) => {}
            (Some((mut sent, _)), Some(true)) => {
                // It may be for these forms that it had no reply.
                (sent.forms, sent.block) = (sent.forms & dialect.taken(port.kind.into()), 0);
                self.done(key, &sent, dialect);
            }
            (Some((sent, None)), Some(false)) => port.wanted.put_back(sent),
            (Some((sent, Some(error))), Some(false)) => return self.refused(key, sent, error, true, dialect),
            (Some((sent, _)), None) => return self.conclude_change(key, sent, Outcome::Unanswered, dialect),
        }
        Verdict::Nothing
    }

    /// What the result of the audit from [`write_check`](Self::write_check) shows.
    pub(crate) fn has_run(&self, key: PortKey, audited: &Command) -> Option<bool> {
        let port = &self.ports[key];
        let witness = port.trouble.as_ref()?.unsure.as_ref()?.0.witness?;
        match audited.events()?.request_id {
            Some(id) if port.wanted.has_issued(id, self.first_request_id) => Some(id.0 >= witness),
            // Those of an earlier controller, or none.
            id => (id.is_none() || id.is_some_and(|id| self.is_left_over(key, id))).then_some(false),
        }
    }

    /// Steps 2 and 3 above, and what is left after them.
    fn refused(
        &mut self,
        key: PortKey,
        sent: Sent,
        error: ErrorDescriptor,
        was_ignored: bool,
        dialect: &mut Knowledge,
    ) -> Verdict {
        let (kind, features) = (Refusal::of(error.code), self.doubtful(key, &sent, dialect) - Forms::SMALL);
        let (port, is_patient) = (&self.ports[key], self.is_patient(key));
        let (class, usage, spare) = (port.class(), port.usage, (sent.forms & Forms::SMALL) - port.avoided());
        // Without that form, trying a new signal would stop the meter.
        let spare = if sent.signals.starts == 0 { spare } else { spare - Form::SignalKeepActive };
        let trouble = self.ports[key].trouble();
        let (waits, failures) = (trouble.waits, trouble.failures);
        let is_plain = features.is_empty() && !sent.starts_sound();
        let may_wait = is_plain && (usage != Use::SettingUp || waits < WAITS_BEFORE_FAILURE);
        let is_hook = kind == Refusal::HookState && sent.forms.has(Form::StrictFailWrong);

        if kind == Refusal::Passing && (is_patient || may_wait) {
            self.wait_for_gateway(key);
        } else if kind == Refusal::NotThere && ((features | spare).is_empty() || failures == 0) {
            self.ports[key].wanted.put_back(sent);
            self.count_failure(key, &error, dialect);
            return Verdict::Misplaced;
        } else if !is_hook && sent.is_divisible() && (!is_plain || kind.is_lasting() && sent.tries_signals())
        {
            trouble.goes_apart = true;
        } else if !is_hook
            && is_plain
            && !spare.is_empty()
            && (kind.is_lasting() || kind == Refusal::NotThere || usage == Use::Established && failures > 0)
        {
            self.avoid(key, spare, Some(&sent), None);
            if kind == Refusal::NotThere {
                self.wait_for_gateway(key);
            }
        } else {
            (trouble.goes_apart, trouble.waits) = (false, 0);
            let avoided = std::mem::take(&mut trouble.avoided);
            self.make_up_for(key, avoided, dialect);
            for form in features.iter() {
                dialect.refused_alone(class, form, Some(error.code).filter(|_| !was_ignored), self.now);
            }
            return self.give_up(key, sent, error, dialect);
        }
        self.ports[key].wanted.put_back(sent);
        Verdict::Nothing
    }

    fn give_up(&mut self, key: PortKey, sent: Sent, error: ErrorDescriptor, dialect: &Knowledge) -> Verdict {
        let port = &mut self.ports[key];
        if sent.forms.has(Form::SharedContext) {
            port.wanted.put_back(sent);
            return Verdict::CannotShare(error);
        }
        port.trouble().last_error = Some(error.clone());
        port.wanted.resend(&sent);
        port.wanted.held.replace(dialect.lacking(port.class()), sent.signals.starts);
        let (dropped, matters) = (
            port.wanted.held.remove_sent(sent.signals.starts | sent.signals.amends),
            port.wanted.still_wants(&sent),
        );
        each_slot(dropped).for_each(|slot| self.tell(key, Input::Unplayed(slot, error.code)));
        let is_optional = !(sent.forms - Forms::SMALL).is_empty()
            || sent.starts_sound()
            || Refusal::of(error.code).is_lasting();
        if !(sent.tries_signals() && !sent.is_divisible() && is_optional)
            || Refusal::of(error.code) == Refusal::HookState && sent.forms.has(Form::StrictFailWrong)
        {
            // The failure of a command that the machine has taken back must not harm what it has gone on to.
            let tag = sent.step.and_then(|step| step.tag);
            if matters {
                self.tell(key, Input::Refused(tag, error.clone()));
            }
            if tag.is_none_or(|tag| tag < ADDITIONS) {
                self.count_failure(key, &error, dialect);
            }
        }
        Verdict::Nothing
    }

    /// The outcome of an audit that a machine has asked for.
    pub(crate) fn conclude_audit(
        &mut self,
        key: PortKey,
        sent: Sent,
        outcome: Outcome,
        result: Option<Box<Command>>,
    ) {
        let tag = sent.step.as_ref().and_then(|step| step.tag);
        match (tag, outcome) {
            (_, Outcome::NotRun) => self.ports[key].wanted.put_back(sent),
            (_, Outcome::Refused(error))
                if Refusal::of(error.code) == Refusal::Passing && self.is_patient(key) =>
            {
                self.ports[key].wanted.put_back(sent);
                self.wait_for_gateway(key);
            }
            (None, _) => {}
            (Some(tag), Outcome::Done) => self.tell(key, Input::Done(tag, result)),
            (_, Outcome::Refused(error) | Outcome::Ignored(Some(error))) => {
                self.tell(key, Input::Refused(tag, error))
            }
            (_, Outcome::Ignored(None) | Outcome::Unanswered) => self.tell(key, Input::Uncertain(tag)),
        }
    }
}
