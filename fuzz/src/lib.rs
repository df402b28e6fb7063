//! What several targets check.

use std::fmt::{Debug, Display};
use std::str::FromStr;

/// Reads `text`, and checks that what was read is written in a form that reads the same.
pub fn read_stable<T: FromStr<Err: Debug + Display> + Display + Debug + PartialEq>(text: &str) -> Option<T> {
    let value: T = text.parse().inspect_err(assert_printable).ok()?;
    assert_eq!(value.to_string().parse::<T>().unwrap(), value);
    Some(value)
}

/// An error must not pass the input's control characters on to a terminal.
pub fn assert_printable(error: &impl Display) {
    let text = error.to_string();
    assert!(!text.contains(char::is_control), "{text:?}");
}

/// What stands before the first `~`, which is parsed, and what follows it, which is dialled.
pub fn map_and_symbols(text: &str) -> (&str, &str) {
    text.split_once('~').unwrap_or((text, "5551234"))
}

/// Makes the last two octets of a data block the checksum of the rest.
pub fn mend_checksum(block: &mut [u8]) {
    const CHECKSUM: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740);
    if let Some((body, sum)) = block.split_last_chunk_mut() {
        *sum = CHECKSUM.checksum(body).to_be_bytes();
    }
}
