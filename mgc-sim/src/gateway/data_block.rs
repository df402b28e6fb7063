//! The value of `MGCInfo/db`, and its limits (H.248.45).

use mgc_core::message::{ErrorCode, ParameterValue};

use super::Termination;
use crate::error::{Checked, refuse};
use crate::names::mgcinfo::DATA_BLOCK;

/// `None` for the default, which is empty.
pub(crate) fn octets(value: &ParameterValue) -> Option<Vec<u8>> {
    value.single()?.to_octets().filter(|octets| !octets.is_empty())
}

pub(crate) fn of(termination: &Termination) -> Option<Vec<u8>> {
    octets(termination.setting(DATA_BLOCK)?)
}

/// A block belongs to a connection (5.6.1), so the null context holds none.
pub(crate) fn check(value: &ParameterValue, limit: usize, is_in_context: bool) -> Checked<()> {
    match octets(value) {
        Some(block) if block.len() > limit => {
            refuse(ErrorCode::UNSUPPORTED_VALUE, format_args!("{DATA_BLOCK} holds {limit} octets"))
        }
        Some(_) if !is_in_context => {
            refuse(ErrorCode::NOT_ALLOWED_ON_TERMINATION, format_args!("{DATA_BLOCK} in the null context"))
        }
        _ => Ok(()),
    }
}
