//! Finding out which of several suspected forms a gateway lacks, off the path of calls.
//!
//! The events that have failed are sent to an idle termination with one suspect at a time, and then its own are put back.
//! While none is idle, the termination that has failed is sent its own events or its own block with the suspect. No signal is
//! played.

use std::time::Duration;

use mgc_codec::message::{ContextId, ErrorCode, Mode, Verb};
use mgc_codec::package::al;
use mgc_codec::text::{Descriptors, Draft, StreamParts};

use super::port::Use;
use super::table::{Terminations, Trial};
use super::wanted::write_watch;
use super::watch::{Watch, plainer};
use crate::dialect::{Form, Forms, Knowledge, SHORT_BLOCK};
use crate::model::{GatewayKey, PortKey, Ports, Refusal};

/// The forms that are tried in a context, which the same action ends again.
const IN_CONTEXT: Forms =
    Forms::of(&[Form::DataBlock, Form::LongDataBlock, Form::EchoControl, Form::EventsInAdd]);
/// Refusals that may pass, after which a form counts as lacking all the same.
const MAX_REFUSALS: u8 = 3;
const WAIT_AFTER_REFUSAL: Duration = Duration::from_millis(200);

/// The forms that a trial of `form` goes without.
fn left_out(form: Form, taken: Forms) -> Forms {
    let needed = match form {
        Form::EmbeddedSignals => Form::Embedding.into(),
        Form::LongDigitMap | Form::MediumDigitMap => Forms::rows(form, Form::ShortDigitMap),
        _ => Forms::NONE,
    };
    let hook = if form == Form::BothHookEvents { Form::StrictState.into() } else { Forms::NONE };
    (((Forms::SMALL - taken) | Form::StrictFailWrong) - form - needed) | hook
}

/// The octets of the block in a trial, after one of this size has failed.
fn block_size(form: Form, failed: u8) -> u8 {
    match form {
        Form::DataBlock => failed.clamp(1, SHORT_BLOCK as u8),
        Form::LongDataBlock => failed,
        _ => 0,
    }
}

impl Terminations {
    pub(super) fn suspect(
        &mut self,
        key: PortKey,
        forms: Forms,
        sample: (Option<Watch>, u8),
        dialect: &mut Knowledge,
    ) {
        let (gateway, class) = (self.gateway(key), self.class(key));
        let shows = |watch: &Watch, form: Form| {
            let lacking = left_out(form, dialect.taken(class) - forms);
            plainer(watch.events(), 0, lacking).1.has(form)
                || watch.map(lacking).is_some_and(|(_, forms)| forms.has(form))
        };
        let can_be_tried = forms
            .iter()
            .filter(|form| IN_CONTEXT.has(*form) || sample.0.as_ref().is_some_and(|it| shows(it, *form)));
        let can_be_tried = can_be_tried.collect();
        let Some(&group) = self.groups_of(gateway).iter().find(|group| group.contains(key)) else { return };
        let trials = dialect.suspect(class, forms, can_be_tried, self.now).iter();
        let mut trials: Vec<_> = trials
            .map(|form| Trial {
                form,
                group,
                origin: Some(key),
                sample: sample.clone(),
                refusals: 0,
                not_before: None,
            })
            .collect();
        // These need another form in their trial, so that one is tried first.
        trials.sort_by_key(|trial| match trial.form {
            Form::EmbeddedSignals | Form::MediumDigitMap | Form::LongDataBlock => 1,
            Form::LongDigitMap => 2,
            _ => 0,
        });
        self.sites[gateway].trials.extend(trials);
        self.wake_gateway(gateway);
    }

    /// The group in which the gateway's next trial is due.
    pub(crate) fn trial_due(&self, gateway: GatewayKey) -> Option<Ports> {
        self.sites[gateway]
            .trials
            .first()
            .filter(|it| it.not_before.is_none_or(|time| time <= self.now))
            .map(|it| it.group)
    }

    /// Whether nothing is wanted of it, and nothing is wrong with it.
    pub(crate) fn is_at_rest(&self, key: PortKey) -> bool {
        self.is_free(key)
            && self.is_up(key)
            && self.ports[key].usage == Use::Free
            && !self.has_work(key, false)
    }

    /// Makes that trial the next which the termination that has failed can stand itself, and gives both.
    pub(crate) fn trial_in_place(
        &mut self,
        gateway: GatewayKey,
        is_ready: impl Fn(PortKey) -> bool,
    ) -> Option<(PortKey, Form)> {
        let can_stand = |trial: &Trial| {
            let key = trial
                .origin
                .filter(|key| self.is_free(*key) && !self.has_work(*key, true) && is_ready(*key))?;
            let (wanted, form) = (&self.ports[key].wanted, trial.form);
            let is_in_events =
                wanted.present_watch().is_some_and(|it| it.is_simple() && it.forms().has(form))
                    && !wanted.stays();
            let is_due =
                trial.not_before.is_none_or(|time| time <= self.now) && self.ports[key].usage != Use::Free;
            (is_due && (is_in_events || matches!(form, Form::DataBlock | Form::EchoControl)))
                .then_some((key, form))
        };
        let (place, (key, form)) = self.sites[gateway]
            .trials
            .iter()
            .enumerate()
            .find_map(|(place, it)| Some((place, can_stand(it)?)))?;
        self.sites[gateway].trials[..=place].rotate_right(1);
        let wanted = &mut self.ports[key].wanted;
        if IN_CONTEXT.has(form) {
            wanted.rewrite_block()
        } else {
            wanted.resend_events()
        }
        Some((key, form))
    }

    /// The command for that trial has turned out not to have its form.
    pub(crate) fn leave_trial_to_idle(&mut self, gateway: GatewayKey) {
        self.sites[gateway].trials.first_mut().into_iter().for_each(|trial| trial.origin = None);
    }

    pub(crate) fn forget_trials(&mut self, gateway: GatewayKey) {
        self.sites[gateway].trials.clear();
    }

    /// Writes the gateway's next trial for this termination, and gives its form.
    pub(crate) fn write_trial(
        &mut self,
        key: PortKey,
        dialect: &Knowledge,
        draft: &mut Draft,
    ) -> Option<Form> {
        let &Trial { form, sample: (ref watch, block), .. } =
            self.sites[self.ports[key].gateway].trials.first()?;
        let id = self.ports[key].wanted.set_ids_aside(watch.as_ref());
        let (port, lacking) = (&self.ports[key], left_out(form, dialect.taken(self.class(key))));
        let write_events = |command: &mut Descriptors<'_, '_>, watch: &Watch| {
            _ = write_watch(command, watch, (id, watch.events(), watch.forms()), lacking)
        };
        if IN_CONTEXT.has(form) {
            let octets = vec![0; block_size(form, block).into()];
            let block = Some(&octets[..]).filter(|octets| !octets.is_empty());
            let stream = StreamParts {
                block,
                echo_cancellation: (form == Form::EchoControl).then_some(true),
                ..Mode::ReceiveOnly.into()
            };
            draft.command(ContextId::CHOOSE, Verb::Add, &port.id, |command| {
                command.media(&[], Some(stream));
                port.wanted
                    .present_watch()
                    .filter(|_| form == Form::EventsInAdd)
                    .into_iter()
                    .for_each(|it| write_events(command, it));
            });
            draft.open(ContextId::CHOOSE, Verb::Subtract, &port.id);
        } else {
            // An idle line is on-hook, so only this way round is there no reason to refuse it.
            let off_hook = Watch::new(vec![al::event::OffHook::new().strict(al::Strict::FailWrong).build()]);
            let watch = if form == Form::StrictFailWrong { &off_hook } else { watch.as_ref()? };
            draft.command(ContextId::NULL, Verb::Modify, &port.id, |command| write_events(command, watch));
        }
        Some(form)
    }

    /// The gateway has accepted a trial, or with a code or in silence has not.
    pub(crate) fn conclude_trial(
        &mut self,
        key: PortKey,
        form: Form,
        result: Result<(), Option<ErrorCode>>,
        dialect: &mut Knowledge,
    ) {
        self.ports[key].wanted.resend_events();
        let (gateway, class) = (self.gateway(key), self.class(key));
        let trials = &mut self.sites[gateway].trials;
        let Some(trial) = trials.first_mut().filter(|trial| trial.form == form) else { return };
        let kind = result.err().flatten().map(Refusal::of);
        trial.refusals += 1;
        if kind.is_some_and(|kind| !kind.is_lasting()) && trial.refusals < MAX_REFUSALS {
            trial.not_before = Some(self.now + WAIT_AFTER_REFUSAL);
            return self.back_off(key, WAIT_AFTER_REFUSAL);
        }
        let block = block_size(form, trials.remove(0).sample.1);
        if result.is_ok() {
            dialect.accepted(class, Forms::NONE, block);
        }
        dialect.tried(class, form, result, self.now);
    }
}
