//! Who is called, and who calls.

use std::fmt;
use std::str::FromStr;

use compact_str::CompactString;

use super::Detail;
use super::detail::Details;
use mgc_codec::limits::MAX_DIGITS;
use mgc_codec::message::InvalidText;
use serde::{Deserialize, Serialize};

/// What can be dialled: up to 128 of `0` to `9`, `*`, `#` and `A` to `D`. It may be empty.
///
/// An [international](Self::is_international) number is `+` and decimal digits, as SIP has it. No line or trunk can signal
/// the `+`, and without it the digits would be another number. So it is never dropped:
///
/// | With a `+` | Result |
/// |---|---|
/// | A called number | The call ends with cause 28 on a trunk, before anything is sent, and with cause 1 on lines |
/// | A calling number | The call goes on, and caller ID, ANI and R2 say that the number is not available |
/// | Further digits, keys, or the first number of lines | An error |
/// | In a digit map | It matches no pattern |
///
/// Put the prefix of your network in its place first:
///
/// ```
/// # use mgc_core::Number;
/// let number: Number = "+442079460000".parse()?;
/// assert_eq!("011".parse::<Number>()?.followed_by(&number.strip(1))?, "011442079460000");
/// # Ok::<(), mgc_core::message::InvalidText>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Number(CompactString);

impl Number {
    /// Reads a DTMF dial string as a digit map reports it: `E` is `*`, `F` is `#`, and the marks for long
    /// digits and timers are dropped.
    pub fn from_symbols(symbols: &str) -> Result<Self, InvalidText> {
        let key = |symbol: char| match symbol.to_ascii_uppercase() {
            'E' => Some('*'),
            'F' => Some('#'),
            'Z' | 'S' | 'L' | 'T' | ' ' => None,
            other => Some(other),
        };
        if symbols.contains('+') {
            return Err(InvalidText::new(symbols, "a dial string"));
        }
        symbols.chars().filter_map(key).collect::<CompactString>().parse()
    }

    /// The digits as DTMF digit map symbols.
    pub fn to_symbols(&self) -> String {
        self.0.replace('*', "E").replace('#', "F")
    }

    /// The digits.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// How many digits there are. A `+` counts as one, here and in [`strip`](Self::strip).
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there is no digit.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether there is nothing but `0` to `9`.
    pub fn is_decimal(&self) -> bool {
        self.0.bytes().all(|byte| byte.is_ascii_digit())
    }

    /// Whether it starts with `+`.
    pub fn is_international(&self) -> bool {
        self.0.starts_with('+')
    }

    /// The number without its first `count` digits.
    #[must_use]
    pub fn strip(&self, count: usize) -> Self {
        Self(self.0.get(count..).unwrap_or_default().into())
    }

    /// This number followed by `more`. It fails if that is too long, or is no number.
    pub fn followed_by(&self, more: &Number) -> Result<Self, InvalidText> {
        (self.0.clone() + more.as_str()).parse()
    }
}

impl FromStr for Number {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        let is_key = |byte: u8| matches!(byte, b'0'..=b'9' | b'*' | b'#' | b'A'..=b'D' | b'a'..=b'd');
        let is_valid = match text.strip_prefix('+') {
            Some(digits) => !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()),
            None => text.bytes().all(is_key),
        };
        if text.len() > MAX_DIGITS || !is_valid {
            return Err(InvalidText::new(text, "a number (up to 128 of 0-9, *, # and A-D, or + and 0-9)"));
        }
        Ok(Self(CompactString::new(text).to_ascii_uppercase()))
    }
}

impl PartialEq<&str> for Number {
    fn eq(&self, other: &&str) -> bool {
        self.as_str() == *other
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

impl serde::Serialize for Number {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

/// The called number, and what is known of the caller.
///
/// ```
/// # use mgc_core::Address;
/// let address = "95551234".parse::<Address>()?.with_calling("5550001".parse()?);
/// let outgoing = address.clone().with_called(address.called().strip(1));
/// assert_eq!(outgoing.called(), &"5551234");
/// # Ok::<(), mgc_core::message::InvalidText>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Address {
    called: Number,
    calling: Option<Number>,
    #[serde(rename = "calling_name")]
    name: Option<Box<str>>,
    withheld: bool,
    #[serde(rename = "incomplete")]
    open: bool,
    details: Details,
}

impl Address {
    /// A complete called number, from an unknown caller.
    pub fn new(called: Number) -> Self {
        Self { called, ..Self::default() }
    }

    /// Replaces the called number.
    #[must_use]
    pub fn with_called(mut self, called: Number) -> Self {
        self.called = called;
        self
    }

    /// Sets the caller's number.
    #[must_use]
    pub fn with_calling(mut self, calling: Number) -> Self {
        self.calling = Some(calling);
        self
    }

    /// Sets the caller's name.
    #[must_use]
    pub fn with_calling_name(mut self, name: &str) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Says whether the caller's number and name must be kept from the called party.
    #[must_use]
    pub fn with_withheld(mut self, withheld: bool) -> Self {
        self.withheld = withheld;
        self
    }

    /// Says whether the called number is whole. If not, the rest follows by overlap signalling:
    /// [`Call::send_digits`](crate::Call::send_digits), then [`Call::end_digits`](crate::Call::end_digits).
    #[must_use]
    pub fn with_complete(mut self, complete: bool) -> Self {
        self.open = !complete;
        self
    }

    /// Adds something that only one kind of signalling carries, in place of any other of its type.
    /// Signalling that does not know the type ignores it.
    #[must_use]
    pub fn with_detail(mut self, detail: impl Detail) -> Self {
        self.details.set(detail);
        self
    }

    /// The called number, or as much of it as was known.
    pub fn called(&self) -> &Number {
        &self.called
    }

    /// The caller's number. It can be known and yet [withheld](Self::is_withheld).
    pub fn calling(&self) -> Option<&Number> {
        self.calling.as_ref()
    }

    /// The caller's name.
    pub fn calling_name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Whether the caller asks not to be shown, which differs from being unknown.
    pub fn is_withheld(&self) -> bool {
        self.withheld
    }

    /// Whether the called number is whole.
    pub fn is_complete(&self) -> bool {
        !self.open
    }

    /// The detail of this type.
    pub fn detail<T: Detail>(&self) -> Option<&T> {
        self.details.get()
    }
}

impl From<Number> for Address {
    fn from(called: Number) -> Self {
        Self::new(called)
    }
}

impl FromStr for Address {
    type Err = InvalidText;

    fn from_str(called: &str) -> Result<Self, InvalidText> {
        called.parse().map(Self::new)
    }
}
