//! The types of parameters and properties, as text encodes them (H.248.1 B.2).

use mgc_core::message::{ErrorCode, Name, Parameter, ParameterValue, Parameters, Value};

use super::{Event, Package, Signal, item_of};
use crate::error::{Checked, refuse};

pub(crate) enum Type {
    /// One value, quoted or not.
    Any,
    Boolean,
    /// Both ends included.
    Integer(i64, i64),
    OneOf(&'static [&'static str]),
    /// A quoted string of these characters, in either case.
    Symbols(&'static str),
    /// Any quoted string.
    Text,
    /// Pairs of hexadecimal digits (H.248.1 B.3), or `""` for none.
    Octets,
    /// A tone of the package that the item is named under (H.248.1 E.3).
    GeneratedTone,
    /// The same for detection, or `*` (H.248.1 E.4).
    DetectedTone,
    List(&'static Type),
}

impl Type {
    pub(crate) const UNSIGNED: Self = Self::Integer(0, u32::MAX as i64);
    /// The positive part of the four signed octets of H.248.1 12.1.2.
    pub(crate) const POSITIVE: Self = Self::Integer(1, i32::MAX as i64);

    /// Refuses ranges, bounds and alternatives too: this gateway makes no choice among values.
    pub(crate) fn check(
        &self,
        package: &'static Package,
        name: &Name,
        value: &ParameterValue,
    ) -> Checked<()> {
        match (self, value) {
            (Self::List(kind), ParameterValue::Value(_) | ParameterValue::List(_)) => {
                value.values().iter().try_for_each(|value| kind.check_one(package, name, value))
            }
            (_, ParameterValue::Value(value)) => self.check_one(package, name, value),
            _ => refuse(ErrorCode::UNSUPPORTED_VALUE, format_args!("{name} takes one value")),
        }
    }

    fn check_one(&self, package: &'static Package, name: &Name, value: &Value) -> Checked<()> {
        let text = value.as_str();
        let is_string = matches!(self, Self::Symbols(_) | Self::Text) || text.is_empty();
        if value.is_quoted() != is_string && !matches!(self, Self::Any) {
            let detail = format_args!("{name}: strings, and only strings, are quoted");
            return refuse(ErrorCode::UNSUPPORTED_VALUE, detail);
        }
        let is = |word: &str| word.eq_ignore_ascii_case(text);
        let (unsupported, unknown) = (ErrorCode::UNSUPPORTED_VALUE, ErrorCode::NO_SUCH_VALUE);
        let (fits, code) = match self {
            Self::Boolean => (is("on") || is("off"), unsupported),
            Self::Integer(low, high) => {
                (value.to_integer().is_some_and(|number: i64| (*low..=*high).contains(&number)), unsupported)
            }
            Self::Symbols(allowed) => {
                (text.chars().all(|symbol| allowed.contains(symbol.to_ascii_uppercase())), unsupported)
            }
            Self::Any | Self::Text => (true, unsupported),
            Self::Octets => {
                (text.len().is_multiple_of(2) && text.bytes().all(|it| it.is_ascii_hexdigit()), unsupported)
            }
            Self::OneOf(words) => (words.iter().copied().any(is), unknown),
            Self::GeneratedTone => (package.generated_tone(text).is_some(), unknown),
            Self::DetectedTone => (is("*") || package.detects_tone(text), unknown),
            Self::List(_) => (false, unsupported),
        };
        if fits { Ok(()) } else { refuse(code, format_args!("{name}={value}")) }
    }

    /// The possible values, for AuditCapability.
    pub(crate) fn capability(&self) -> ParameterValue {
        match self {
            Self::Boolean => ParameterValue::Alternatives(vec![true.into(), false.into()]),
            Self::Integer(low, high) => ParameterValue::Range(Box::new([(*low).into(), (*high).into()])),
            Self::OneOf(words) => ParameterValue::Alternatives(words.iter().copied().map(word).collect()),
            Self::List(kind) => kind.capability(),
            Self::Any
            | Self::Symbols(_)
            | Self::Text
            | Self::Octets
            | Self::GeneratedTone
            | Self::DetectedTone => word("*").into(),
        }
    }
}

/// A package that extends `tonegen` or `tonedet` has a tone id for each of its own tones.
impl Package {
    pub(crate) fn generated_tone(&self, id: &str) -> Option<&'static Signal> {
        self.signals.iter().find(|signal| item_of(signal.name).eq_ignore_ascii_case(id))
    }

    pub(crate) fn detects_tone(&'static self, id: &str) -> bool {
        let is_tone =
            |event: &Event| event.collects.is_none() && item_of(event.name).eq_ignore_ascii_case(id);
        self.lineage().filter(|package| package.extends.is_some()).flat_map(|it| it.events).any(is_tone)
    }
}

/// A parameter of an event or signal.
pub(crate) struct Param {
    pub(crate) name: &'static str,
    pub(crate) kind: Type,
    pub(crate) required: bool,
}

impl Param {
    pub(crate) const fn optional(name: &'static str, kind: Type) -> Self {
        Self { name, kind, required: false }
    }

    pub(crate) const fn required(name: &'static str, kind: Type) -> Self {
        Self { name, kind, required: true }
    }
}

pub(crate) fn check_parameters(
    package: &'static Package,
    known: &[Param],
    given: &[Parameter],
) -> Checked<()> {
    for Parameter { name, value, .. } in given {
        let Some(param) = known.iter().find(|param| *name == param.name) else {
            return refuse(ErrorCode::UNKNOWN_PARAMETER, name);
        };
        param.kind.check(package, name, value)?;
    }
    match known.iter().find(|param| param.required && given.named(param.name).is_none()) {
        Some(missing) => refuse(ErrorCode::MISSING_PARAMETER, missing.name),
        None => Ok(()),
    }
}

pub(crate) fn integer(given: &[Parameter], name: &str) -> Option<u32> {
    given.value(name)?.to_integer()
}

pub(crate) fn word(text: &'static str) -> Value {
    Name::from_static(text).into()
}

pub(crate) fn parameter(name: &'static str, value: impl Into<ParameterValue>) -> Parameter {
    Parameter::new(Name::from_static(name), value)
}
