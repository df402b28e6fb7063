//! The values of properties, parameters and statistics.

use std::fmt::{self, Write};
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use compact_str::{CompactString, ToCompactString};
use serde::{Deserialize, Serialize};

use super::name::hash_without_case;
use super::{InvalidText, Name};

/// What can stand between the quotes of a `quotedString`: no double quote, and no control character
/// other than tab.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Text(CompactString);

fn fits_in_quotes(character: char) -> bool {
    character != '"' && (character == '\t' || !character.is_control())
}

impl Text {
    /// Any text, with `'` for each double quote and a space for each control character.
    pub fn lossy(text: &str) -> Self {
        if text.bytes().all(|byte| (b' '..=b'~').contains(&byte) && byte != b'"') {
            return Self(CompactString::new(text));
        }
        let mend = |c| match c {
            '"' => '\'',
            c if fits_in_quotes(c) => c,
            _ => ' ',
        };
        Self(text.chars().map(mend).collect())
    }

    /// The text, without quotes.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Text {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        if !text.chars().all(fits_in_quotes) {
            return Err(InvalidText::new(text, "free of double quotes and control characters"));
        }
        Ok(Self(text.into()))
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

/// One `VALUE`: a bare word, which compares without case, or a quoted string, which does not.
///
/// The accessors ignore the quotes, because gateways quote what they should not and the reverse.
#[derive(Clone, Eq)]
pub struct Value {
    text: CompactString,
    quoted: bool,
}

impl Value {
    /// For readers, which have checked the characters while finding the end of the word.
    #[inline]
    pub(crate) fn from_checked(word: &str) -> Self {
        Self { text: CompactString::new(word), quoted: false }
    }

    /// An octet string, as hexadecimal digits. No octets give `""`, since a bare word cannot be empty.
    pub fn octets(octets: &[u8]) -> Self {
        let digit = |nibble: u8| b"0123456789ABCDEF"[usize::from(nibble)];
        let digits: Vec<[u8; 2]> =
            octets.iter().map(|octet| [digit(octet >> 4), digit(octet & 0xf)]).collect();
        let text = String::from_utf8(digits.into_flattened()).unwrap_or_default().into();
        Self { text, quoted: octets.is_empty() }
    }

    /// The text, without quotes.
    #[inline]
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Whether the value is written in quotes.
    #[inline]
    pub fn is_quoted(&self) -> bool {
        self.quoted
    }

    /// The value as an integer, decimal or `0x` hexadecimal.
    pub fn to_integer<T: TryFrom<i128>>(&self) -> Option<T> {
        let text = self.text.trim();
        let number = match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
            Some(hex) => u64::from_str_radix(hex, 16).ok()?.into(),
            None => text.parse::<i128>().ok()?,
        };
        T::try_from(number).ok()
    }

    /// The value as a boolean: `on` or `off`, and also `true` or `false` as H.248.1 E.9.2 has it.
    pub fn to_bool(&self) -> Option<bool> {
        let is = |words: [&str; 2]| words.iter().any(|word| self.text.eq_ignore_ascii_case(word));
        is(["on", "true"]).then_some(true).or(is(["off", "false"]).then_some(false))
    }

    /// The value as an octet string in hexadecimal, with or without `0x`.
    pub fn to_octets(&self) -> Option<Vec<u8>> {
        let text = self.as_str();
        let hex = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")).unwrap_or(text);
        let (pairs, []) = hex.as_bytes().as_chunks::<2>() else { return None };
        if !hex.bytes().fold(true, |all, byte| all & byte.is_ascii_hexdigit()) {
            return None;
        }
        let nibble = |digit: u8| (digit & 0xf) + 9 * (digit >> 6);
        let octets = pairs.iter().map(|&[high, low]| nibble(high) << 4 | nibble(low)).collect();
        Some(octets)
    }
}

impl From<Name> for Value {
    fn from(word: Name) -> Self {
        Self::from_checked(word.as_str())
    }
}

impl From<Text> for Value {
    #[inline]
    fn from(text: Text) -> Self {
        Self { text: text.0, quoted: true }
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Self {
        Self::from_checked(if value { "on" } else { "off" })
    }
}

macro_rules! value_from_integer {
    ($($type:ty),*) => {$(
        impl From<$type> for Value {
            fn from(number: $type) -> Self {
                Self { text: number.to_compact_string(), quoted: false }
            }
        }
    )*};
}
value_from_integer!(u8, u16, u32, u64, i32, i64);

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.quoted == other.quoted
            && if self.quoted { self.text == other.text } else { self.text.eq_ignore_ascii_case(&other.text) }
    }
}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        hash_without_case(&self.text, state);
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.quoted {
            return f.write_str(&self.text);
        }
        f.write_char('"')?;
        f.write_str(&self.text)?;
        f.write_char('"')
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Value {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

super::serialize_as_text!(Text);

/// What a parameter is set to, or compared with (H.248.1 7.1.1, 7.1.5).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ParameterValue {
    /// `= value`
    Value(Value),
    /// `> value`
    Greater(Value),
    /// `< value`
    Less(Value),
    /// `# value`
    NotEqual(Value),
    /// `= [low:high]`, both ends included.
    Range(Box<[Value; 2]>),
    /// `= [a, b]`: all of them.
    List(Vec<Value>),
    /// `= {a, b}`: one of them, by preference.
    Alternatives(Vec<Value>),
}

impl ParameterValue {
    /// The value, if there is exactly one and it is not a bound.
    pub fn single(&self) -> Option<&Value> {
        match self {
            Self::Value(value) => Some(value),
            Self::List(values) | Self::Alternatives(values) if values.len() == 1 => values.first(),
            _ => None,
        }
    }

    /// Every value that is written, whatever its role.
    pub fn values(&self) -> &[Value] {
        match self {
            Self::Value(value) | Self::Greater(value) | Self::Less(value) | Self::NotEqual(value) => {
                std::slice::from_ref(value)
            }
            Self::Range(ends) => &ends[..],
            Self::List(values) | Self::Alternatives(values) => values,
        }
    }
}

impl<T: Into<Value>> From<T> for ParameterValue {
    fn from(value: T) -> Self {
        Self::Value(value.into())
    }
}

/// A parameter of an event or signal (`strict=state`), or a property (`tdmc/ec=on`).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameter {
    /// A bare name for a parameter; `package/item` for a property.
    pub name: Name,
    /// Its value.
    #[serde(flatten)]
    pub value: ParameterValue,
}

impl Parameter {
    /// `name = value`
    pub fn new(name: impl Into<Name>, value: impl Into<ParameterValue>) -> Self {
        Self { name: name.into(), value: value.into() }
    }
}

/// Look-up by name in a list of parameters or properties.
pub trait Parameters {
    /// What the first parameter of that name, in any case, is set to.
    fn named(&self, name: &str) -> Option<&ParameterValue>;

    /// The same, if it is a single value.
    fn value(&self, name: &str) -> Option<&Value> {
        self.named(name)?.single()
    }
}

impl Parameters for [Parameter] {
    fn named(&self, name: &str) -> Option<&ParameterValue> {
        self.iter().find(|parameter| parameter.name == name).map(|parameter| &parameter.value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn word(text: &str) -> Value {
        text.parse::<Name>().unwrap().into()
    }

    #[test]
    fn integers_are_decimal_or_hexadecimal_and_never_octal() {
        assert_eq!(word("0x1F").to_integer(), Some(31));
        assert_eq!(word("010").to_integer(), Some(10));
        assert_eq!(word("-3").to_integer(), Some(-3));
        assert_eq!(word("-3").to_integer::<u32>(), None);
        assert_eq!(word("256").to_integer::<u8>(), None);
    }

    #[test]
    fn octets_are_written_most_significant_digit_first() {
        assert_eq!(Value::octets(&[0x80, 0x20, 0xd8]).to_string(), "8020D8");
        assert_eq!(word("8020d8").to_octets(), Some(vec![0x80, 0x20, 0xd8]));
        assert_eq!(word("802").to_octets(), None);
        assert_eq!(Value::octets(&[]).to_string(), "\"\"");
    }

    #[test]
    fn text_cannot_leave_its_quotes() {
        assert!("a\"}".parse::<Text>().is_err());
        assert_eq!(Text::lossy("a\"b\r\n\u{1b}\u{9b}c").as_str(), "a'b    c");
    }
}
