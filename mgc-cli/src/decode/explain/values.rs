//! Values that several explanations show.

use std::time::SystemTime;

use mgc::message::Value;

/// In UTC, as RFC 3339 has it.
pub(crate) fn timestamp(time: SystemTime) -> String {
    jiff::Timestamp::try_from(time).map_or("(time out of range)".to_owned(), |time| format!("{time:.6}"))
}

pub(super) fn octets(value: &Value) -> Result<Vec<u8>, String> {
    value.to_octets().ok_or_else(|| "the value is not hexadecimal".to_owned())
}
