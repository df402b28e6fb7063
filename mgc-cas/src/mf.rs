//! MF fields as digit map symbols.
//!
//! H.248.25 says that MF uses the letters `A` to `H`. That `A` to `D` are the forms of KP and `E` to `H`
//! those of ST is **unconfirmed**.

use mgc_core::Number;

/// Any field. Each primed KP is the same pair of tones as the equally primed ST, so a gateway may report
/// either letter in either place.
pub(crate) const FIELD_MAP: &str = "([ABCDFGH]x.[BCDEFGH])";

/// KP, the digits, ST.
pub(crate) fn field(digits: &Number) -> Option<String> {
    (digits.is_decimal() && !digits.is_empty()).then(|| format!("A{digits}E"))
}

/// The digits between KP and ST.
pub(crate) fn digits_of(field: &str) -> Option<Number> {
    let is_letter = |symbol: char| symbol.is_ascii_alphabetic();
    let digits: Number = field.strip_prefix(is_letter)?.strip_suffix(is_letter)?.parse().ok()?;
    digits.is_decimal().then_some(digits)
}
