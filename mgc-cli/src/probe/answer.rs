//! What becomes of a request.

use std::fmt;

use mgc::message::{Action, Command, Reply};

#[derive(Clone)]
pub(super) enum Answer {
    /// An error of the whole message is given as one of the transaction.
    Reply(Reply),
    Silence,
    /// The request has no form in the gateway's encoding, or the probe was interrupted.
    Unsent,
}

impl Answer {
    pub(super) fn is_ok(&self) -> bool {
        matches!(self, Self::Reply(reply) if reply.first_error().is_none())
    }

    pub(super) fn code(&self) -> Option<u16> {
        let Self::Reply(reply) = self else { return None };
        reply.first_error().map(|error| error.code.0)
    }

    /// The gateway is not ready, not registered, or busy.
    pub(super) fn is_passing(&self) -> bool {
        matches!(self.code(), Some(502 | 503 | 505 | 511))
    }

    pub(super) fn actions(&self) -> &[Action] {
        if let Self::Reply(reply) = self { &reply.actions } else { &[] }
    }

    pub(super) fn commands(&self) -> impl Iterator<Item = &Command> {
        self.actions().iter().flat_map(|action| &action.commands)
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self, self.code()) {
            (_, Some(code)) => write!(f, "error {code}"),
            (Self::Reply(_), None) => f.write_str("a reply without it"),
            (Self::Silence, None) => f.write_str("no reply"),
            (Self::Unsent, None) => f.write_str("no binary form"),
        }
    }
}
