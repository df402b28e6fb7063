//! The Rust types of package values.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Kind;
use crate::message::{ItemName, Name, ParameterValue, Text, Value};

/// A type that a property, parameter or statistic can have.
pub trait ValueType: Sized {
    /// The type in the package's terms.
    const KIND: &'static Kind;

    /// The value as a message carries it.
    fn to_value(&self) -> ParameterValue;

    /// `None` if the value is not of this type.
    fn from_value(value: &ParameterValue) -> Option<Self>;
}

macro_rules! value_types {
    ($($type:ty: $kind:expr, $to:expr, $from:expr;)*) => {$(
        impl ValueType for $type {
            const KIND: &'static Kind = &$kind;

            fn to_value(&self) -> ParameterValue {
                let convert: fn(&Self) -> Value = $to;
                convert(self).into()
            }

            fn from_value(value: &ParameterValue) -> Option<Self> {
                let convert: fn(&Value) -> Option<Self> = $from;
                convert(value.single()?)
            }
        }
    )*};
}

value_types! {
    bool: Kind::Boolean, |it| (*it).into(), Value::to_bool;
    u32: Kind::Integer { min: 0, max: u32::MAX as i64 }, |it| (*it).into(), Value::to_integer;
    i32: Kind::Integer { min: i32::MIN as i64, max: i32::MAX as i64 }, |it| (*it).into(), Value::to_integer;
    u64: Kind::Double, |it| (*it).into(), Value::to_integer;
    i64: Kind::Double, |it| (*it).into(), Value::to_integer;
    f64: Kind::Fraction, |it| Value::from_checked(&it.to_string()), |it| it.as_str().parse().ok();
    Text: Kind::String, |it| it.clone().into(), |it| Some(Text::lossy(it.as_str()));
    Name: Kind::Word, |it| it.clone().into(), |it| it.as_str().parse().ok();
    ItemName: Kind::Word, |it| Name::from(it.clone()).into(), |it| it.as_str().parse().ok();
    Octets: Kind::Octets, |it| Value::octets(&it.0), |it| it.to_octets().map(Octets);
}

/// A sublist. One value without brackets reads as a list of one.
impl<T: ValueType> ValueType for Vec<T> {
    const KIND: &'static Kind = &Kind::List(T::KIND);

    fn to_value(&self) -> ParameterValue {
        ParameterValue::List(self.iter().flat_map(|item| item.to_value().values().to_vec()).collect())
    }

    fn from_value(value: &ParameterValue) -> Option<Self> {
        value.values().iter().map(|item| T::from_value(&item.clone().into())).collect()
    }
}

/// An octet string.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Octets(pub Vec<u8>);

/// An integer from `MIN` to `MAX`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bounded<const MIN: u32, const MAX: u32>(u32);

impl<const MIN: u32, const MAX: u32> Bounded<MIN, MAX> {
    /// `None` outside the range.
    pub const fn new(value: u32) -> Option<Self> {
        if MIN <= value && value <= MAX { Some(Self(value)) } else { None }
    }

    /// The nearest value in the range.
    pub fn clamped(value: u128) -> Self {
        Self(value.clamp(MIN.into(), MAX.into()) as u32)
    }

    /// The integer.
    pub const fn get(self) -> u32 {
        self.0
    }
}

impl<const MIN: u32, const MAX: u32> fmt::Display for Bounded<MIN, MAX> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<const MIN: u32, const MAX: u32> ValueType for Bounded<MIN, MAX> {
    const KIND: &'static Kind = &Kind::Integer { min: MIN as i64, max: MAX as i64 };

    fn to_value(&self) -> ParameterValue {
        self.0.into()
    }

    fn from_value(value: &ParameterValue) -> Option<Self> {
        Self::new(u32::from_value(value)?)
    }
}

impl<const MIN: u32, const MAX: u32> Serialize for Bounded<MIN, MAX> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de, const MIN: u32, const MAX: u32> Deserialize<'de> for Bounded<MIN, MAX> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = u32::deserialize(deserializer)?;
        Self::new(value).ok_or_else(|| de::Error::custom(format_args!("{value} is not from {MIN} to {MAX}")))
    }
}

/// Serialises types of one value as the text that a message has for them.
#[doc(hidden)]
#[macro_export]
macro_rules! serde_as_value {
    ($($type:ty),*) => {$(
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let value = $crate::package::ValueType::to_value(self);
                serializer.serialize_str(value.single().map_or("", $crate::message::Value::as_str))
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let value: $crate::message::Value = serde::Deserialize::deserialize(deserializer)?;
                $crate::package::ValueType::from_value(&value.clone().into()).ok_or_else(|| {
                    serde::de::Error::invalid_value(serde::de::Unexpected::Str(value.as_str()), &stringify!($type))
                })
            }
        }
    )*};
}

serde_as_value!(super::ctyp::DataTone, super::ipfax::Stage);
