//! What a declaration says about a package, as tables.

use crate::message::{ErrorCode, ItemName, Name, Parameter, ParameterValue, SignalType, Value};

/// A declared package. [`package!`](crate::package!) fills it in.
#[derive(Debug)]
#[non_exhaustive]
pub struct Package {
    /// The name in text.
    pub name: &'static str,
    /// The id in binary, if it is known.
    pub id: Option<u16>,
    /// The version that was declared.
    pub version: u8,
    /// The package whose items may also be named under this one (H.248.1 6.2.3).
    pub extends: Option<&'static Package>,
    /// Its own properties.
    pub properties: &'static [PropertyDefinition],
    /// Its own events.
    pub events: &'static [EventDefinition],
    /// Its own signals.
    pub signals: &'static [SignalDefinition],
    /// Its own statistics.
    pub statistics: &'static [StatisticDefinition],
}

impl Package {
    /// This package, the one that it extends, and so on.
    pub fn lineage(&'static self) -> impl Iterator<Item = &'static Package> {
        std::iter::successors(Some(self), |package| package.extends)
    }
}

/// A declared property.
#[derive(Debug)]
#[non_exhaustive]
pub struct PropertyDefinition {
    /// The name, without the package.
    pub name: &'static str,
    /// The id in binary, if it is known.
    pub id: Option<u16>,
    /// The type.
    pub kind: &'static Kind,
    /// The descriptor that it lives in.
    pub place: Place,
    /// Whether a controller may set it.
    pub access: Access,
}

/// The descriptor that a property lives in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// With a stream.
    LocalControl,
    /// With the termination.
    TerminationState,
    /// With the context (version 3).
    Context,
}

/// Whether a controller may set a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// It may only audit it.
    ReadOnly,
    /// It may.
    ReadWrite,
}

/// A declared event.
#[derive(Debug)]
#[non_exhaustive]
pub struct EventDefinition {
    /// The name, without the package.
    pub name: &'static str,
    /// The id in binary, if it is known.
    pub id: Option<u16>,
    /// Its parameters in an Events descriptor.
    pub requested: &'static [ParameterDefinition],
    /// Its parameters in an ObservedEvents descriptor.
    pub observed: &'static [ParameterDefinition],
}

/// A declared signal.
#[derive(Debug)]
#[non_exhaustive]
pub struct SignalDefinition {
    /// The name, without the package.
    pub name: &'static str,
    /// The id in binary, if it is known.
    pub id: Option<u16>,
    /// What ends it, unless the request says otherwise.
    pub signal_type: SignalType,
    /// Its parameters.
    pub parameters: &'static [ParameterDefinition],
}

/// A declared statistic.
#[derive(Debug)]
#[non_exhaustive]
pub struct StatisticDefinition {
    /// The name, without the package.
    pub name: &'static str,
    /// The id in binary, if it is known.
    pub id: Option<u16>,
    /// The type.
    pub kind: &'static Kind,
}

/// A declared parameter of an event or signal.
#[derive(Debug)]
#[non_exhaustive]
pub struct ParameterDefinition {
    /// The name that is sent, then any others that are accepted.
    pub names: &'static [&'static str],
    /// The id in binary, if it is known.
    pub id: Option<u16>,
    /// The type.
    pub kind: &'static Kind,
    /// Whether it must be given.
    pub required: bool,
}

impl ParameterDefinition {
    pub(super) fn is_named(&self, parameter: &Parameter) -> bool {
        self.names.iter().any(|name| parameter.name == *name)
    }
}

/// One value of an enumeration.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EnumValue {
    /// The name that is sent, then any others that are accepted.
    pub names: &'static [&'static str],
    /// The value in binary, if it is known. It is accepted in text too.
    pub id: Option<u16>,
}

impl EnumValue {
    pub(super) fn is(&self, value: &Value) -> bool {
        self.names.iter().any(|name| name.eq_ignore_ascii_case(value.as_str()))
            || self.id.is_some() && self.id == value.to_integer()
    }
}

/// The type of a value (H.248.1 12.1.2).
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// `on` or `off`.
    Boolean,
    /// A four-octet integer, both bounds included.
    Integer {
        /// The least value.
        min: i64,
        /// The greatest value.
        max: i64,
    },
    /// An eight-octet integer.
    Double,
    /// A number with a fraction.
    Fraction,
    /// A quoted string.
    String,
    /// A bare word from an open set, such as a tone id.
    Word,
    /// An octet string.
    Octets,
    /// One of these.
    Enumeration(&'static [EnumValue]),
    /// Any number of this type.
    List(&'static Kind),
}

impl Kind {
    /// Whether every value that is written is of this type. `$`, which leaves the choice to the gateway, is.
    pub fn accepts(&self, value: &ParameterValue) -> bool {
        let is_list = matches!(value, ParameterValue::List(values) if values.len() != 1);
        (!is_list || matches!(self, Self::List(_))) && value.values().iter().all(|one| self.accepts_one(one))
    }

    fn accepts_one(&self, value: &Value) -> bool {
        let chosen = !value.is_quoted() && value.as_str() == "$";
        chosen
            || match self {
                Self::Boolean => value.to_bool().is_some(),
                Self::Integer { min, max } => {
                    value.to_integer().is_some_and(|n: i64| (*min..=*max).contains(&n))
                }
                Self::Double => value.to_integer::<i128>().is_some(),
                Self::Fraction => value.as_str().parse::<f64>().is_ok(),
                Self::String | Self::Word => true,
                Self::Octets => value.to_octets().is_some(),
                Self::Enumeration(values) => values.iter().any(|known| known.is(value)),
                Self::List(kind) => kind.accepts_one(value),
            }
    }
}

/// An item that does not agree with its package's declaration.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{item}{}: {}", .parameter.as_ref().map_or(String::new(), |name| format!(", parameter {name}")), .code)]
pub struct PackageError {
    item: Name,
    parameter: Option<Name>,
    code: ErrorCode,
}

impl PackageError {
    pub(super) fn new(item: impl Into<Name>, code: ErrorCode) -> Self {
        Self { item: item.into(), parameter: None, code }
    }

    pub(super) fn in_parameter(item: &ItemName, parameter: Name, code: ErrorCode) -> Self {
        Self { parameter: Some(parameter), ..Self::new(item.clone(), code) }
    }

    /// The error that a gateway would answer with.
    pub fn code(&self) -> ErrorCode {
        self.code
    }

    /// The property, event, signal or statistic.
    pub fn item(&self) -> &Name {
        &self.item
    }

    /// The parameter, if the fault is in one.
    pub fn parameter(&self) -> Option<&Name> {
        self.parameter.as_ref()
    }
}
