//! Finding out whether a gateway takes several transactions in a message, and acknowledgements that it has not asked for.
//!
//! Both are used from the start, and given up at the first sign of trouble. That sign may be a lost message, so a trial
//! with two audits follows.

use std::time::Duration;

use mgc_codec::message::ErrorCode;

use crate::dialect::{Class, Form, Knowledge};
use crate::model::Time;
use crate::transactions::Company;

/// For how long after a message with several transactions the refusal of a message is put down to that.
const REFUSAL_TIME: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(super) struct PackingLearner {
    /// When several transactions last shared a message.
    packed_at: Option<Time>,
    is_trial_due: bool,
}

impl PackingLearner {
    pub(super) fn packed(&mut self, now: Time) {
        self.packed_at = Some(now);
    }

    pub(super) fn take_trial(&mut self) -> bool {
        std::mem::take(&mut self.is_trial_due)
    }

    /// The second audit of a trial is over.
    pub(super) fn tried(has_passed: bool, dialect: &mut Knowledge) {
        if has_passed {
            dialect.restore(Class::Line, Form::SeveralTransactions)
        } else {
            dialect.report(Form::SeveralTransactions)
        }
    }

    fn doubt(&mut self, dialect: &mut Knowledge, now: Time) {
        if dialect.uses(Form::SeveralTransactions) {
            dialect.suspend(Form::SeveralTransactions, now);
            self.is_trial_due = true;
        }
    }

    /// Whether the refusal of something that has shared a message may be for that.
    fn explains(&mut self, code: ErrorCode, dialect: &mut Knowledge, now: Time) -> bool {
        if code == ErrorCode::TOO_MANY_TRANSACTIONS {
            dialect.blame(Class::Line, Form::SeveralTransactions, true, now);
            return true;
        }
        let is_unproven = !dialect.has_taken(Form::SeveralTransactions);
        if is_unproven {
            self.doubt(dialect, now);
        }
        is_unproven
    }

    /// A request has been answered. True if its error may be for what else was in its message.
    #[inline]
    pub(super) fn replied(
        &mut self,
        company: Company,
        code: Option<ErrorCode>,
        dialect: &mut Knowledge,
        now: Time,
    ) -> bool {
        match code {
            Some(code) => return company.is_shared && self.explains(code, dialect, now),
            None if company.is_later => dialect.accepted(Class::Line, Form::SeveralTransactions.into(), 0),
            None => {}
        }
        if company.has_ack {
            dialect.accepted(Class::Line, Form::Acknowledgements.into(), 0);
        }
        false
    }

    /// A request that was first sent in this company is sent again.
    pub(super) fn repeated(&mut self, company: Company, dialect: &mut Knowledge, now: Time) {
        if company.is_later && !dialect.has_taken(Form::SeveralTransactions) {
            self.doubt(dialect, now);
        }
        if company.has_ack && !dialect.has_taken(Form::Acknowledgements) {
            dialect.suspend(Form::Acknowledgements, now);
        }
    }

    /// The gateway has refused a message. True if that may be for how it was packed.
    pub(super) fn message_refused(
        &mut self,
        code: ErrorCode,
        has_requests: bool,
        dialect: &mut Knowledge,
        now: Time,
    ) -> bool {
        let is_recent = self.packed_at.is_some_and(|packed| now - packed < REFUSAL_TIME);
        // With every request answered, only an acknowledgement is left to refuse.
        if !has_requests && is_recent {
            dialect.suspend(Form::Acknowledgements, now);
        }
        is_recent && self.explains(code, dialect, now)
    }
}
