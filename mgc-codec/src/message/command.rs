//! Commands, their results and their descriptors (H.248.1 7.1, 7.2).

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{
    Audit, DescriptorKind, DigitMapDescriptor, ErrorDescriptor, EventSpec, Events, ItemName, Media, Name,
    ObservedEvents, Parameter, ParameterValue, ServiceChange, Signals, TerminationId, is_default,
};

/// The eight commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verb {
    /// Puts a termination into a context.
    Add,
    /// Changes a termination.
    Modify,
    /// Takes a termination out of its context.
    Subtract,
    /// Takes a termination from one context to another.
    Move,
    /// Reads what is set.
    AuditValue,
    /// Reads what could be set.
    AuditCapability,
    /// Reports events.
    Notify,
    /// Takes terminations, or the gateway, into or out of service.
    ServiceChange,
}

impl fmt::Display for Verb {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

/// The terminations that a command or result is about.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub enum Target {
    /// One id, which may be a wildcard.
    #[serde(rename = "termination")]
    One(TerminationId),
    /// `[a, b]` (version 3).
    #[serde(rename = "terminations")]
    List(Vec<TerminationId>),
    /// `Context {a, b}`: the short answer to an audit, listing a context's terminations (H.248.1 7.2.5).
    /// It is empty when the result is an error.
    #[serde(rename = "context_terminations")]
    Context(Vec<TerminationId>),
}

impl Target {
    /// The ids, however they were written.
    pub fn ids(&self) -> &[TerminationId] {
        match self {
            Self::One(id) => std::slice::from_ref(id),
            Self::List(ids) | Self::Context(ids) => ids,
        }
    }
}

impl From<TerminationId> for Target {
    fn from(id: TerminationId) -> Self {
        Self::One(id)
    }
}

/// A command in a request, or its result in a reply.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Command {
    /// Which command.
    #[serde(rename = "command")]
    pub verb: Verb,
    /// `O-`: the transaction goes on if this command fails.
    #[serde(skip_serializing_if = "is_default")]
    pub optional: bool,
    /// `W-`: one result for all the terminations that a wildcard matches.
    #[serde(skip_serializing_if = "is_default")]
    pub wildcard_reply: bool,
    /// The terminations.
    #[serde(flatten)]
    pub target: Target,
    /// The descriptors, in the order in which they are processed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub descriptors: Vec<Descriptor>,
}

macro_rules! descriptor_getters {
    ($($name:ident: $variant:ident -> $type:ty),* $(,)?) => {$(
        #[doc = concat!("The first ", stringify!($variant), " descriptor.")]
        pub fn $name(&self) -> Option<&$type> {
            self.descriptors.iter().find_map(|descriptor| -> Option<&$type> {
                match descriptor {
                    Descriptor::$variant(found) => Some(found),
                    _ => None,
                }
            })
        }
    )*};
}

impl Command {
    /// A command, or a result, with no descriptors yet.
    pub fn new(verb: Verb, target: impl Into<Target>) -> Self {
        Self { verb, optional: false, wildcard_reply: false, target: target.into(), descriptors: Vec::new() }
    }

    /// `Add`
    pub fn add(termination: TerminationId) -> Self {
        Self::new(Verb::Add, termination)
    }

    /// `Modify`
    pub fn modify(termination: TerminationId) -> Self {
        Self::new(Verb::Modify, termination)
    }

    /// `Subtract`, which returns statistics unless an [`Audit`] is added.
    pub fn subtract(termination: TerminationId) -> Self {
        Self::new(Verb::Subtract, termination)
    }

    /// `AuditValue`
    pub fn audit_value(termination: TerminationId, audit: Audit) -> Self {
        Self::new(Verb::AuditValue, termination).with(audit)
    }

    /// Appends a descriptor.
    #[must_use]
    pub fn with(mut self, descriptor: impl Into<Descriptor>) -> Self {
        self.descriptors.push(descriptor.into());
        self
    }

    /// Lets the transaction go on if this command fails.
    #[must_use]
    pub fn optional(mut self) -> Self {
        self.optional = true;
        self
    }

    /// The first termination, which is nearly always the only one.
    pub fn termination(&self) -> Option<&TerminationId> {
        self.target.ids().first()
    }

    descriptor_getters! {
        media: Media -> Media,
        events: Events -> Events,
        signals: Signals -> Signals,
        digit_map: DigitMap -> DigitMapDescriptor,
        observed_events: ObservedEvents -> ObservedEvents,
        statistics: Statistics -> [Statistic],
        packages: Packages -> [PackageVersion],
        audit: Audit -> Audit,
        service_change: ServiceChange -> ServiceChange,
        error: Error -> ErrorDescriptor,
    }
}

/// A parameter of a command or of its result.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Descriptor {
    /// `Media`
    Media(Media),
    /// `Modem`, deprecated since version 2.
    Modem(Modem),
    /// `Mux`
    Mux(Mux),
    /// `Events`
    Events(Events),
    /// `EventBuffer`
    EventBuffer(Vec<EventSpec>),
    /// `Signals`
    Signals(Signals),
    /// `DigitMap`
    DigitMap(DigitMapDescriptor),
    /// `ObservedEvents`
    ObservedEvents(ObservedEvents),
    /// `Statistics`
    Statistics(Vec<Statistic>),
    /// `Packages`
    Packages(Vec<PackageVersion>),
    /// `Audit`
    Audit(Audit),
    /// `Services`
    ServiceChange(Box<ServiceChange>),
    /// `Error`
    Error(ErrorDescriptor),
    /// A name alone: the descriptor was audited and holds nothing (H.248.1 7.1). Events, Signals,
    /// EventBuffer, Statistics and Packages are read as their own variants, with no items.
    Empty(DescriptorKind),
}

macro_rules! descriptor_from {
    ($($variant:ident($type:ty)),* $(,)?) => {$(
        impl From<$type> for Descriptor {
            fn from(descriptor: $type) -> Self {
                Self::$variant(descriptor.into())
            }
        }
    )*};
}

descriptor_from! {
    Media(Media), Modem(Modem), Mux(Mux), Events(Events), Signals(Signals), DigitMap(DigitMapDescriptor),
    ObservedEvents(ObservedEvents), Audit(Audit), ServiceChange(ServiceChange), Error(ErrorDescriptor),
}

/// The Modem descriptor (H.248.1 7.1.2).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Modem {
    /// `V18`, `V22`, `V22b`, `V32`, `V32b`, `V34`, `V90`, `V91`, `SynchISDN`, or extensions.
    pub types: Vec<Name>,
    /// Properties from packages.
    pub properties: Vec<Parameter>,
}

/// The Mux descriptor (H.248.1 7.1.3).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Mux {
    /// `H221`, `H223`, `H226`, `V76`, `Nx64Kservice`, or an extension.
    pub kind: Name,
    /// The bearers, in order.
    pub terminations: Vec<TerminationId>,
}

/// One statistic (H.248.1 7.1.15).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Statistic {
    /// `rtp/ps`
    pub name: ItemName,
    /// Absent when only the name is meant. From version 3 on it may be a list.
    #[serde(flatten)]
    pub value: Option<ParameterValue>,
}

impl Statistic {
    /// `name = value`, or the name alone.
    pub fn new(name: ItemName, value: Option<ParameterValue>) -> Self {
        Self { name, value }
    }
}

/// `al-1`: a package that a termination implements (H.248.1 7.1.16).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct PackageVersion {
    /// The package.
    pub name: Name,
    /// Its version.
    pub version: u16,
}
