//! A continuity test that is under way on a circuit.

use mgc_core::machine::Waiter;
use mgc_core::package::ct;

use crate::pool::Line;

pub(super) const CHECK_SLOT: u8 = 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It sends the tone (`ct/ct`), and waits for `ct/cmp`.
    Test,
    /// It returns the far end's (`ct/rsp`).
    Loop,
}

pub(super) struct Check {
    pub(super) role: Role,
    /// Waits for the result of a test, or for a loop to be in place.
    pub(super) waiter: Option<Waiter<bool>>,
}

impl Role {
    pub(super) fn start(self, line: &mut Line<'_>) {
        match self {
            Self::Test => line.core.hold(line.port, CHECK_SLOT, ct::signal::Test::new()),
            Self::Loop => line.core.hold(line.port, CHECK_SLOT, ct::signal::Respond::new()),
        }
    }
}
