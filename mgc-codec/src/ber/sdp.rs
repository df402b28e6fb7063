//! Lines of SDP as the properties of H.248.1 C.11.

use super::tlv::hex;
use super::value::{unwrap_string, wrap_string};
use super::{Error, Result};
use crate::message::Value;

/// The types of line, from property 0xB001 on.
const TYPES: &[u8] = b"vosiuepcbzkatrm";
/// Starts the line that keeps any other property: its id and each value follow in hexadecimal.
const OTHER: &str = "a=h248-property:";

/// The property for one line, with its values.
pub(super) fn property(line: &[u8]) -> Result<([u8; 4], Vec<Vec<u8>>)> {
    let other = || {
        let mut parts = str::from_utf8(line).ok()?.strip_prefix(OTHER)?.split(',').map(hex);
        Some((parts.next()??.try_into().ok()?, parts.collect::<Option<_>>()?))
    };
    let equivalent = || {
        let [kind, b'=', value @ ..] = line else { return None };
        let index = TYPES.iter().position(|it| it == kind)?;
        Some(([0, 0, 0xb0, index as u8 + 1], vec![wrap_string(value)]))
    };
    other().or_else(equivalent).ok_or(Error::Unsupported("a line of SDP that Annex C.11 does not list"))
}

pub(super) fn lines(sdp: &crate::sdp::Sdp) -> impl Iterator<Item = &[u8]> {
    sdp.as_bytes().split(|byte| matches!(byte, b'\r' | b'\n')).filter(|line| !line.is_empty())
}

/// Appends the lines for one property. `None` if a value would break out of its line.
pub(super) fn append(text: &mut Vec<u8>, id: [u8; 4], values: &[Vec<u8>]) -> Option<()> {
    let kind = match id {
        [0, 0, 0xb0, number @ 1..=0xff] => TYPES.get(usize::from(number) - 1),
        _ => None,
    };
    let Some(&kind) = kind else {
        text.extend(OTHER.bytes().chain(Value::octets(&id).as_str().bytes()));
        for value in values {
            text.push(b',');
            text.extend(Value::octets(value).as_str().bytes());
        }
        text.push(b'\n');
        return Some(());
    };
    if values.is_empty() {
        text.extend([kind, b'=', b'$', b'\n']);
    }
    for value in values {
        let value = unwrap_string(value);
        let mut pieces = value.split(|byte| matches!(byte, b'\r' | b'\n' | 0));
        text.extend([kind, b'='].iter().chain(pieces.next()?).chain(b"\n"));
        pieces.all(<[u8]>::is_empty).then_some(())?;
    }
    Some(())
}
