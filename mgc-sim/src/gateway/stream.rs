//! The one stream of a termination: its id and its LocalControl.

use mgc_core::message::{ErrorCode, Mode};

use crate::error::{Checked, refuse};

pub(super) fn check_stream_id(id: Option<u16>) -> Checked<()> {
    if id.is_some_and(|id| id > 1) {
        return refuse(ErrorCode::UNSUPPORTED_VALUE, "there is only stream 1");
    }
    Ok(())
}

/// The parts of LocalControl that belong to no package.
#[derive(Clone, Copy)]
pub(super) struct Control {
    pub(super) mode: Mode,
    pub(super) reserve_value: bool,
    pub(super) reserve_group: bool,
}

impl Default for Control {
    fn default() -> Self {
        Self { mode: Mode::Inactive, reserve_value: false, reserve_group: false }
    }
}

impl Control {
    /// From the context to the outside.
    pub(super) fn sends(self) -> bool {
        matches!(self.mode, Mode::SendOnly | Mode::SendReceive)
    }

    /// From the outside to the context.
    pub(super) fn receives(self) -> bool {
        matches!(self.mode, Mode::ReceiveOnly | Mode::SendReceive)
    }
}
