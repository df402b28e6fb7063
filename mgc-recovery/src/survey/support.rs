//! The questions that a gateway need not answer, and what is known of each on one gateway.

use mgc_core::machine::{Core, Form};
use mgc_core::message::Version;
use mgc_core::{Dialect, Gateway};

/// Failures after which a question that has never worked is not asked again.
const TRIES: u8 = 3;

/// A request that has a plainer substitute. `docs/recovery.md` has the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Question {
    /// `Context=*{AuditValue=*}`
    AllContexts,
    /// `Context=*{AuditValue=ROOT}`
    ContextIds,
    /// `Context=*{AuditValue=aln/1}`
    ContextOf,
    /// `Context=*{O-AuditValue=aln/1,O-AuditValue=aln/2}`
    SeveralContexts,
    /// `Context=-{AuditValue=aln/1}`, which is always asked.
    Presence,
    /// `Context=-{AuditValue=aln/*}`
    AllIdle,
    /// `Context=-{O-AuditValue=aln/1,O-AuditValue=aln/2}`
    SeveralIdle,
    /// `Context=5{AuditValue=*}`, with descriptors.
    WholeContext,
    /// The same without descriptors.
    Members,
    /// `Context=5{ContextAudit{Topology}}`
    Topology,
    /// Several descriptors of one termination.
    SeveralDescriptors,
    Events,
    Signals,
    Statistics,
    /// An individual audit of `MGCInfo/db`.
    Block,
    /// An individual audit of `nels` and `fels`.
    LineStates,
    /// A hook event with `strict=failWrong`.
    FailWrong,
    /// A hook event with `strict=state`.
    HookState,
    /// An event with KeepActive.
    KeepActive,
    /// An event with nothing optional.
    Event,
}

const QUESTIONS: usize = Question::Event as usize + 1;

/// The forms without which some questions are not asked.
const FORMS: [(Form, &[Question]); 7] = {
    use Question::*;
    [
        (Form::ContextWildcard, &[AllContexts, ContextIds, ContextOf, SeveralContexts]),
        (Form::TerminationWildcard, &[AllContexts, AllIdle, WholeContext, Members]),
        (Form::SeveralTerminations, &[SeveralIdle, SeveralContexts]),
        (Form::StrictFailWrong, &[FailWrong]),
        (Form::BothHookEvents, &[FailWrong]),
        (Form::StrictState, &[HookState]),
        (Form::EventKeepActive, &[KeepActive]),
    ]
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Experience {
    Failures(u8),
    /// Later failures are those of single requests.
    HasWorked,
}

pub(super) struct Support {
    experience: [Experience; QUESTIONS],
    /// What the gateway's dialect rules out.
    is_barred: [bool; QUESTIONS],
}

impl Support {
    pub(super) fn new() -> Self {
        Self { experience: [Experience::Failures(0); QUESTIONS], is_barred: [false; QUESTIONS] }
    }

    /// Takes over what has been configured for the gateway, and what calls have shown of it.
    pub(super) fn follow_dialect(&mut self, core: &Core, gateway: &Gateway) {
        self.is_barred.fill(false);
        let lacking = FORMS.iter().filter(|(form, _)| !core.gateway_takes(gateway, *form));
        lacking.flat_map(|(_, questions)| *questions).for_each(|it| self.is_barred[*it as usize] = true);
        if gateway.version() == Version::V1 || gateway.profile().dialect == Dialect::Plain {
            self.is_barred[Question::Block as usize] = true;
            self.is_barred[Question::LineStates as usize] = true;
        }
    }

    pub(super) fn is_barred(&self, question: Question) -> bool {
        self.is_barred[question as usize]
    }

    pub(super) fn allows(&self, question: Question) -> bool {
        !self.is_barred(question) && self.experience[question as usize] != Experience::Failures(TRIES)
    }

    pub(super) fn has_worked(&self, question: Question) -> bool {
        self.experience[question as usize] == Experience::HasWorked
    }

    /// Whether it has been asked, and has never worked.
    pub(super) fn has_only_failed(&self, question: Question) -> bool {
        matches!(self.experience[question as usize], Experience::Failures(1..))
    }

    pub(super) fn note(&mut self, question: Question, has_worked: bool) {
        let experience = &mut self.experience[question as usize];
        *experience = match *experience {
            Experience::Failures(count) if !has_worked => Experience::Failures(TRIES.min(count + 1)),
            _ => Experience::HasWorked,
        };
    }
}
