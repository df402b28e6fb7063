//! What the expansion of [`package!`](crate::package!) calls. It is no part of the stable interface.
#![allow(missing_docs)]

pub use super::declare::declare;
use super::*;
use crate::message::{
    ErrorCode, ItemName, Name, ObservedEvent, Parameter, ParameterValue, SignalType, Statistic,
};

type Names = &'static [&'static str];

/// An optional part of a declaration, which the macro passes as a slice of none or one.
pub const fn optional<T: Copy>(given: &[T]) -> Option<T> {
    given.first().copied()
}

pub const fn package(
    (name, id, version, extends): (&'static str, Option<u16>, u8, Option<&'static Package>),
    properties: &'static [PropertyDefinition],
    events: &'static [EventDefinition],
    signals: &'static [SignalDefinition],
    statistics: &'static [StatisticDefinition],
) -> Package {
    Package { name, id, version, extends, properties, events, signals, statistics }
}

pub const fn property<T: ValueType>(
    name: &'static str,
    id: &[u16],
    place: Place,
    access: Access,
) -> PropertyDefinition {
    PropertyDefinition { name, id: optional(id), kind: T::KIND, place, access }
}

pub const fn event(
    name: &'static str,
    id: &[u16],
    requested: &'static [ParameterDefinition],
    observed: &'static [ParameterDefinition],
) -> EventDefinition {
    EventDefinition { name, id: optional(id), requested, observed }
}

pub const fn signal(
    name: &'static str,
    id: &[u16],
    signal_type: SignalType,
    parameters: &'static [ParameterDefinition],
) -> SignalDefinition {
    SignalDefinition { name, id: optional(id), signal_type, parameters }
}

pub const fn statistic<T: ValueType>(name: &'static str, id: &[u16]) -> StatisticDefinition {
    StatisticDefinition { name, id: optional(id), kind: T::KIND }
}

pub const fn parameter<T: ValueType>(names: Names, id: &[u16], required: bool) -> ParameterDefinition {
    ParameterDefinition { names, id: optional(id), kind: T::KIND, required }
}

pub const fn enum_value(names: Names, id: &[u16]) -> EnumValue {
    EnumValue { names, id: optional(id) }
}

pub fn enum_index(kind: &Kind, value: &ParameterValue) -> Option<usize> {
    let (Kind::Enumeration(values), Some(value)) = (kind, value.single()) else { return None };
    // A name wins over a number, for enumerations whose names are digits.
    let by_name =
        |known: &EnumValue| known.names.iter().any(|name| name.eq_ignore_ascii_case(value.as_str()));
    values.iter().position(by_name).or_else(|| values.iter().position(|known| known.is(value)))
}

pub fn set(parameters: &mut Vec<Parameter>, name: Name, value: &impl ValueType) {
    parameters.retain(|parameter| parameter.name != name);
    parameters.push(Parameter::new(name, value.to_value()));
}

/// Whether `name` is this item of this package or of one that it extends.
pub fn names(package: &'static Package, item: &str, name: &str) -> bool {
    let parts = name.len().checked_sub(item.len()).and_then(|at| name.split_at_checked(at));
    parts.and_then(|(start, in_item)| Some((start.strip_suffix('/')?, in_item))).is_some_and(
        |(in_package, in_item)| {
            in_item.eq_ignore_ascii_case(item)
                && package.lineage().any(|it| it.name.eq_ignore_ascii_case(in_package))
        },
    )
}

pub fn read_optional<T: ValueType>(event: &ObservedEvent, names: Names) -> Result<Option<T>, PackageError> {
    let found = event.parameters.iter().find(|parameter| names.iter().any(|name| parameter.name == *name));
    let read = |parameter: &Parameter| {
        let invalid =
            || PackageError::in_parameter(&event.name, parameter.name.clone(), ErrorCode::UNSUPPORTED_VALUE);
        T::from_value(&parameter.value).ok_or_else(invalid)
    };
    found.map(read).transpose()
}

pub fn read_required<T: ValueType>(event: &ObservedEvent, names: Names) -> Result<T, PackageError> {
    let missing =
        || PackageError::in_parameter(&event.name, Name::from_static(names[0]), ErrorCode::MISSING_PARAMETER);
    read_optional(event, names)?.ok_or_else(missing)
}

fn read_item<T: ValueType>(
    name: &ItemName,
    value: Option<&ParameterValue>,
) -> Result<Option<T>, PackageError> {
    let invalid = || PackageError::new(name.clone(), ErrorCode::UNSUPPORTED_VALUE);
    value.map(|value| T::from_value(value).ok_or_else(invalid)).transpose()
}

pub fn read_property<T: ValueType>(
    name: &ItemName,
    properties: &[Parameter],
) -> Result<Option<T>, PackageError> {
    read_item(name, properties.iter().find(|property| property.name == name.as_str()).map(|it| &it.value))
}

pub fn read_statistic<T: ValueType>(
    name: &ItemName,
    statistics: &[Statistic],
) -> Result<Option<T>, PackageError> {
    read_item(
        name,
        statistics.iter().find(|statistic| statistic.name == *name).and_then(|it| it.value.as_ref()),
    )
}
