//! String values that may hold only certain symbols.

use std::fmt;
use std::str::FromStr;

use mgc_core::message::{InvalidText, ParameterValue, Text};
use mgc_core::package::{Kind, ValueType};

use crate::r2::Sequence;
use crate::r2::maps::{EventMap, EventString, SignalMap};

macro_rules! strings {
    ($($(#[$doc:meta])* $name:ident: $expected:literal, $is_valid:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub struct $name(Text);

        impl $name {
            /// The symbols, in upper case.
            pub fn as_str(&self) -> &str {
                self.0.as_str()
            }
        }

        impl FromStr for $name {
            type Err = InvalidText;

            fn from_str(text: &str) -> Result<Self, InvalidText> {
                let (upper, is_valid): (_, fn(&str) -> bool) = (text.to_ascii_uppercase(), $is_valid);
                if is_valid(&upper) { upper.parse().map(Self) } else { Err(InvalidText::new(text, $expected)) }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.as_str())
            }
        }

        string_value!($name);
    )*};
}

/// Makes a type that can be parsed and printed a string of a package.
macro_rules! string_value {
    ($($name:ty),*) => {$(
        impl ValueType for $name {
            const KIND: &'static Kind = &Kind::String;

            fn to_value(&self) -> ParameterValue {
                Text::lossy(&self.to_string()).to_value()
            }

            fn from_value(value: &ParameterValue) -> Option<Self> {
                value.single()?.as_str().parse().ok()
            }
        }
    )*};
}

fn is_decimal(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

strings! {
    /// What `bcasaddr/addr` sends: `0` to `9` and `A` to `H`.
    Symbols: "a string of 0-9 and A-H", |text| text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'A'..=b'H'));
    /// A number of H.248.29: `0` to `9`.
    Decimal: "a string of 0-9", is_decimal;
    /// A piece of a called number in overlap sending: `0` to `9`, and `F` after the last digit.
    Instalment: "a string of 0-9 that may end with F", |text| is_decimal(text.strip_suffix('F').unwrap_or(text));
}

string_value!(Sequence, EventMap, SignalMap, EventString);
