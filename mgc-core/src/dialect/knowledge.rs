//! What is known of one gateway's forms, from its profile, its package audit, its refusals and its silence.

use std::sync::Arc;
use std::time::Duration;

use mgc_codec::message::{ErrorCode, Version};

use super::class::{Class, WHOLE_GATEWAY};
use super::form::Form::*;
use super::form::{Form, Forms};
use crate::model::{ConfigError, Dialect, DialectSnapshot, EmptySignals, Profile, Refusal, Time};

/// The longest data block that is not a [`LongDataBlock`].
pub(crate) const SHORT_BLOCK: usize = 64;

/// When a form that may have been blamed wrongly gets another chance.
const SECOND_CHANCE: Duration = Duration::from_secs(600);

/// Packages that gateways have without listing them. Their items are tried whatever the audit says.
const OFTEN_UNLISTED: [&str; 6] = ["g", "cg", "al", "dd", "tdmc", "bcas"];

pub(crate) fn check_lacks(profile: &Profile) -> Result<(), ConfigError> {
    let are_known = profile.lacks.iter().all(|name| Form::named(name).is_some());
    ConfigError::unless([(are_known, "lacks", "must have only the names of forms and items")])
}

/// Why forms are not used on one kind of termination.
#[derive(Clone, Copy, Default)]
struct Reasons {
    /// The audits do not have their packages.
    unlisted: Forms,
    listed: Forms,
    /// A command failed with them and worked without. Not all need be at fault.
    suspected: Forms,
    /// Those of the suspected that wait for a trial.
    on_trial: Forms,
    /// They have passed a trial, so another would show nothing new.
    passed: Forms,
    /// A trial has found one of the suspected at fault.
    is_explained: bool,
    /// It lacks them.
    proven: Forms,
    /// They were the only suspect once, which may have been chance.
    likely: Forms,
    /// They were the first of several suspects.
    guessed: Forms,
    /// They have been likely before.
    retried: Forms,
    /// They have been refused in a command of their own once, and twice.
    refused: [Forms; 2],
}

pub(crate) struct Knowledge {
    /// For each [`Class`], the forms that are not used.
    lacking: [Forms; 3],
    /// Those that the gateway has accepted.
    taken: [Forms; 3],
    longest_block: [u8; 3],
    /// Those that have come back into use, and that terminations may have been set up without.
    restored: Forms,
    /// Messages to or from the gateway have been lost.
    pub(crate) has_losses: bool,
    gateway: Arc<str>,
    configured: Forms,
    is_plain: bool,
    /// Empty until there is a reason, and then one for each class.
    reasons: Vec<Reasons>,
    reported: Forms,
    reconsider_at: Option<Time>,
}

impl Knowledge {
    pub(crate) fn new(gateway: Arc<str>, profile: &Profile) -> Self {
        let is_plain = profile.dialect == Dialect::Plain;
        let mut configured: Forms = profile.lacks.iter().filter_map(|name| Form::named(name)).collect();
        if is_plain {
            configured |= Forms::rows(Move, SharedContext)
                - Forms::of(&[BareSignals, BracedSignals, MediumDigitMap, ShortDigitMap]);
            configured -= Forms::of(&[DataBlock, LongDataBlock])
                - profile.lacks.iter().filter_map(|it| Form::named(it)).collect::<Forms>();
        }
        let keys = [
            (profile.empty_signals == EmptySignals::Braces, BareSignals),
            (profile.empty_signals == EmptySignals::Bare, BracedSignals),
            (!profile.signal_lists, SignalLists),
            (profile.transactions_per_message == 1, SeveralTransactions),
        ];
        configured |= keys.into_iter().filter_map(|(is_off, form)| is_off.then_some(form)).collect::<Forms>();
        let mut knowledge = Self {
            lacking: [configured; 3],
            taken: [Forms::NONE; 3],
            longest_block: [0; 3],
            restored: Forms::NONE,
            has_losses: false,
            gateway,
            configured,
            is_plain,
            reasons: Vec::new(),
            reported: configured,
            reconsider_at: None,
        };
        knowledge.forget();
        knowledge
    }

    /// The gateway has restarted, perhaps with other software.
    pub(crate) fn forget(&mut self) {
        (self.taken, self.longest_block, self.reasons) = ([Forms::NONE; 3], [0; 3], Vec::new());
        // H.248.1 Appendix I has no data block, so a plain gateway gets one only if it lists the package.
        self.lacking = [if self.is_plain { self.configured | DataBlock } else { self.configured }; 3];
    }

    /// Those that its profile rules out.
    pub(crate) fn configured(&self) -> Forms {
        self.configured
    }

    pub(crate) fn lacking(&self, class: Class) -> Forms {
        self.lacking[class as usize]
    }

    pub(crate) fn taken(&self, class: Class) -> Forms {
        self.taken[class as usize]
    }

    /// The same for a command with a block of this size, which is in doubt if none so long has been accepted.
    pub(crate) fn taken_with_block(&self, class: Class, size: usize) -> Forms {
        match size {
            _ if size <= self.longest_block(class) => self.taken(class),
            ..=SHORT_BLOCK => self.taken(class) - DataBlock,
            _ => self.taken(class) - LongDataBlock,
        }
    }

    /// Whether it is not used, and not only because a trial is still to come.
    pub(crate) fn lacks_for_good(&self, class: Class, form: Form) -> bool {
        self.lacking(class).has(form)
            && !self.reasons.get(class as usize).is_some_and(|it| it.suspected.has(form))
    }

    /// Whether any command for a line or circuit has been carried out.
    pub(crate) fn has_been_tried(&self) -> bool {
        self.taken
            .iter()
            .any(|taken| !(*taken - Forms::of(&[SeveralTransactions, Acknowledgements])).is_empty())
    }

    pub(crate) fn gateway(&self) -> &str {
        &self.gateway
    }

    /// Whether a form of messages or transactions is used.
    pub(crate) fn uses(&self, form: Form) -> bool {
        !self.lacking(Class::Line).has(form)
    }

    /// Whether such a form has been accepted.
    pub(crate) fn has_taken(&self, form: Form) -> bool {
        self.taken(Class::Line).has(form)
    }

    pub(crate) fn longest_block(&self, class: Class) -> usize {
        self.longest_block[class as usize].into()
    }

    /// How to write an empty Signals descriptor, keeping clear of `avoided`. RFC 3525 has the braces, and later editions
    /// do not; but Erlang/OTP reads only the bare form in any version.
    pub(crate) fn empty_signals(&self, version: Version, avoided: Forms) -> Form {
        let order =
            if version == Version::V1 { [BracedSignals, BareSignals] } else { [BareSignals, BracedSignals] };
        let doubt = |form: &Form| {
            (self.configured.has(*form), !self.uses(*form) || avoided.has(*form), !self.has_taken(*form))
        };
        order.into_iter().min_by_key(doubt).unwrap_or(BareSignals)
    }

    /// A command with these forms, and a block of this length, has been carried out.
    #[inline]
    pub(crate) fn accepted(&mut self, class: Class, forms: Forms, block: u8) {
        let longest = &mut self.longest_block[class as usize];
        *longest = block.max(*longest);
        if !(forms - self.taken(class)).is_empty() {
            self.taken[class as usize] |= forms;
            self.taken.iter_mut().for_each(|taken| *taken |= forms & WHOLE_GATEWAY);
        }
    }

    /// The package audit of one termination has been answered. `lists` tells whether it has a package, and whether under
    /// its own name or only as the base of another.
    pub(crate) fn audited(&mut self, class: Class, lists: impl Fn(&str) -> Option<bool>) {
        let is_listed = |form: &Form| match form.package() {
            _ if *form == Ringing => lists("al") == Some(true) || lists("alert").is_none(),
            Some(package) => OFTEN_UNLISTED.contains(&package) || lists(package).is_some(),
            None => true,
        };
        let listed: Forms = Forms::all().filter(is_listed).collect();
        self.change(Class::Rtp, DataBlock.into(), |reasons, block| reasons.listed |= listed & block);
        self.change(class, Forms::all().collect(), |reasons, all| {
            reasons.listed |= listed & all;
            reasons.unlisted = (reasons.unlisted | all) - reasons.listed;
        });
    }

    /// A command has failed with these forms, and worked without. Gives those of `can_be_tried` that need a trial.
    pub(crate) fn suspect(&mut self, class: Class, forms: Forms, can_be_tried: Forms, now: Time) -> Forms {
        // If one of them has been found out meanwhile, that explains the failure.
        let new = forms - self.lacking(class);
        if new != forms {
            return Forms::NONE;
        }
        self.taken[class as usize] -= forms - DataBlock;
        self.change(class, forms, |reasons, forms| reasons.suspected |= forms);
        let reasons = &mut self.reasons[class as usize];
        let trials = (forms & can_be_tried) - reasons.passed;
        reasons.on_trial |= trials;
        self.close_case(class, now);
        trials
    }

    /// The trial of a suspected form is over: it was accepted, or with a code or in silence it was not.
    pub(crate) fn tried(
        &mut self,
        class: Class,
        form: Form,
        result: Result<(), Option<ErrorCode>>,
        now: Time,
    ) {
        let Some(reasons) = self.reasons.get_mut(class as usize).filter(|it| it.on_trial.has(form)) else {
            return;
        };
        reasons.on_trial -= form;
        reasons.is_explained |= result.is_err();
        if result.is_ok() {
            reasons.passed |= form;
        }
        match result {
            Ok(()) => self.restore(class, form),
            Err(code) => {
                self.blame(class, form, code.is_some_and(|code| Refusal::of(code).is_lasting()), now)
            }
        }
        self.close_case(class, now);
    }

    /// The gateway takes the form after all.
    pub(crate) fn restore(&mut self, class: Class, form: Form) {
        self.accepted(class, form.into(), 0);
        self.change(class, form.into(), |reasons, form| {
            [&mut reasons.suspected, &mut reasons.likely, &mut reasons.guessed]
                .into_iter()
                .for_each(|it| *it -= form);
        });
    }

    /// Once the trials are over, decides on the suspects that cannot be tried. Unless the failure is explained, the first
    /// is blamed; should that be wrong, the others fail again without it.
    fn close_case(&mut self, class: Class, now: Time) {
        let reasons = &mut self.reasons[class as usize];
        if !reasons.on_trial.is_empty() {
            return;
        }
        let (rest, is_explained) = (reasons.suspected, std::mem::take(&mut reasons.is_explained));
        match rest.iter().next().filter(|_| !is_explained) {
            Some(only) if rest == only.into() => self.blame(class, only, false, now),
            Some(first) => {
                self.change(class, first.into(), |reasons, first| reasons.guessed |= first);
                self.reconsider_at.get_or_insert(now + SECOND_CHANCE);
            }
            None => {}
        }
        self.change(class, rest, |reasons, rest| reasons.suspected -= rest);
    }

    /// An item that the gateway has never accepted was refused in a command of its own, or with `None` ignored.
    pub(crate) fn refused_alone(&mut self, class: Class, form: Form, code: Option<ErrorCode>, now: Time) {
        let is_unknown =
            code.is_some_and(|code| [ErrorCode::UNKNOWN_PACKAGE, ErrorCode::NO_SUCH_SIGNAL].contains(&code));
        // Other refusals may be of this call's parameters, or for want of resources just now.
        let counts =
            code.is_none_or(|code| !matches!(Refusal::of(code), Refusal::Passing | Refusal::NoResources));
        // Silence takes time, so once is enough unless it may have been loss.
        let mut is_enough = code.is_none() && !self.has_losses;
        self.change(class, form.into(), |Reasons { refused: [once, twice], .. }, form| {
            is_enough |= !(*twice & form).is_empty();
            if counts {
                (*once, *twice) = (*once | form, *twice | *once & form);
            }
        });
        if is_unknown || is_enough && counts || form == SharedContext {
            self.blame(class, form, is_unknown, now);
        }
    }

    /// Stops using a form: for good if that `is_certain` or the second time, and otherwise for a while.
    pub(crate) fn blame(&mut self, class: Class, form: Form, is_certain: bool, now: Time) {
        self.change(class, form.into(), |reasons, form| {
            let for_good = if is_certain { form } else { form & reasons.retried };
            (reasons.proven, reasons.likely) = (reasons.proven | for_good, reasons.likely | form);
            (reasons.suspected, reasons.guessed) = (reasons.suspected - form, Forms::NONE);
        });
        self.reconsider_at.get_or_insert(now + SECOND_CHANCE);
        self.report(form);
    }

    /// Stops using a form of messages, until it is [restored](Self::restore) or its second chance comes.
    pub(crate) fn suspend(&mut self, form: Form, now: Time) {
        self.taken.iter_mut().for_each(|taken| *taken -= form);
        self.change(Class::Line, form.into(), |reasons, form| {
            (reasons.proven, reasons.likely) =
                (reasons.proven | form & reasons.retried, reasons.likely | form);
        });
        self.reconsider_at.get_or_insert(now + SECOND_CHANCE);
    }

    /// Gives the forms that may have been blamed wrongly their second chance, when it is time.
    pub(crate) fn reconsider(&mut self, now: Time) {
        if self.reconsider_at.take_if(|time| *time <= now).is_some() {
            for reasons in &mut self.reasons {
                reasons.retried |= std::mem::take(&mut reasons.likely);
                reasons.guessed = Forms::NONE;
            }
            self.change(Class::Line, Forms::NONE, |_, _| {});
        }
    }

    /// Says once, by name, that calls go without a form.
    pub(crate) fn report(&mut self, form: Form) {
        if !self.reported.has(form) {
            self.reported |= form;
            let (gateway, name, substitute) = (&*self.gateway, form.name(), form.substitute());
            match form.package() {
                Some(_) => tracing::warn!(gateway, "the gateway lacks {name}, so {substitute}"),
                None => tracing::info!(gateway, "the gateway lacks {name}, so {substitute}"),
            }
        }
    }

    /// The forms that have come back into use since the last call of this.
    pub(crate) fn take_restored(&mut self) -> Forms {
        std::mem::take(&mut self.restored)
    }

    pub(crate) fn snapshot(&self) -> DialectSnapshot {
        let [lines, circuits, rtp] =
            Class::ALL.map(|class| (self.lacking(class) & class.forms()).iter().map(Form::name).collect());
        DialectSnapshot { lines, circuits, rtp }
    }

    /// Changes the reasons of a class for some forms, and those of the other classes for the forms that they share.
    fn change(&mut self, class: Class, forms: Forms, mut change: impl FnMut(&mut Reasons, Forms)) {
        self.reasons.resize(Class::ALL.len(), Reasons::default());
        for (other, reasons) in Class::ALL.into_iter().zip(&mut self.reasons) {
            let forms = if other == class { forms } else { forms & WHOLE_GATEWAY };
            if !forms.is_empty() {
                change(reasons, forms);
            }
            let Reasons { unlisted, listed, suspected, proven, likely, guessed, .. } = *reasons;
            let mut lacking = self.configured | unlisted | suspected | proven | likely | guessed;
            if self.is_plain {
                lacking |= Forms::from(DataBlock) - listed;
            }
            let before = std::mem::replace(&mut self.lacking[other as usize], lacking);
            self.restored |= before - lacking;
        }
    }
}
