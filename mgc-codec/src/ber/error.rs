//! Why a message cannot be read or written.

use crate::message::{ErrorCode, TerminationId};

/// Why a binary message cannot be read or written.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The octets are not a message, or pass a limit.
    #[error("at octet {offset}: expected {expected}")]
    #[non_exhaustive]
    Malformed {
        /// Octets from the start of the message.
        offset: usize,
        /// What should have been there.
        expected: &'static str,
        /// The code to answer with.
        code: ErrorCode,
    },
    /// Neither a declaration nor the gateway's names give this path an id.
    #[error("{0} has no known binary id; supply one with ber::Names::id, or use the text encoding")]
    NoId(String),
    /// The gateway's layout has no octets for this termination.
    #[error("termination {0} does not fit the gateway's binary layout")]
    Termination(TerminationId),
    /// A value is not of its declared type.
    #[error("{value} is not a value of {item}")]
    #[non_exhaustive]
    Value {
        /// The property, statistic or parameter.
        item: String,
        /// The value, as text.
        value: String,
    },
    /// Annex A, in the message's version, has no form for this.
    #[error("the binary encoding cannot carry {0}")]
    Unsupported(&'static str),
}

impl Error {
    pub(super) fn malformed(offset: usize, expected: &'static str) -> Self {
        Self::Malformed { offset, expected, code: ErrorCode::MESSAGE_SYNTAX }
    }

    /// Gives a syntax error a narrower code, unless it has one.
    pub(super) fn narrowed(mut self, to: ErrorCode) -> Self {
        if let Self::Malformed { code: code @ ErrorCode::MESSAGE_SYNTAX, .. } = &mut self {
            *code = to;
        }
        self
    }

    /// The H.248 error code that says the same.
    pub fn code(&self) -> ErrorCode {
        match self {
            Self::Malformed { code, .. } => *code,
            Self::NoId(_) => ErrorCode::UNKNOWN_PACKAGE,
            Self::Termination(_) => ErrorCode::INCORRECT_IDENTIFIER,
            Self::Value { .. } => ErrorCode::UNSUPPORTED_VALUE,
            Self::Unsupported(_) => ErrorCode::NOT_IMPLEMENTED,
        }
    }

    /// Where reading stopped. `None` for an error in writing.
    pub fn offset(&self) -> Option<usize> {
        match self {
            Self::Malformed { offset, .. } => Some(*offset),
            _ => None,
        }
    }
}
