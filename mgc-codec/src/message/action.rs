//! Actions and the attributes of contexts (H.248.1 6.1, 7.2.9).

use std::fmt;

use serde::Serialize;

use super::{Command, ErrorDescriptor, ItemName, Parameter, TerminationId, is_default};

/// The id of a context. Gateways reuse them, so one never identifies a call.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ContextId(pub u32);

impl ContextId {
    /// `-`: where terminations are that are in no call.
    pub const NULL: Self = Self(0);
    /// `$`: the gateway creates a context.
    pub const CHOOSE: Self = Self(0xffff_fffe);
    /// `*`: every context except the null one.
    pub const ALL: Self = Self(0xffff_ffff);

    /// Whether this names one real context, and is none of the three constants.
    pub fn is_specific(self) -> bool {
        !matches!(self, Self::NULL | Self::CHOOSE | Self::ALL)
    }
}

impl fmt::Display for ContextId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NULL => f.pad("-"),
            Self::CHOOSE => f.pad("$"),
            Self::ALL => f.pad("*"),
            Self(number) => number.fmt(f),
        }
    }
}

impl fmt::Debug for ContextId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ContextId({self})")
    }
}

super::serialize_as_text!(ContextId);

/// The commands for one context, or their results.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Action {
    /// The context.
    pub context: ContextId,
    /// Attributes to set, or in a reply their values.
    #[serde(skip_serializing_if = "is_default")]
    pub properties: Option<Box<ContextProperties>>,
    /// `ContextAudit`: attributes to return. Requests only.
    #[serde(skip_serializing_if = "is_default")]
    pub audit: Option<Box<ContextAudit>>,
    /// The commands, or their results.
    pub commands: Vec<Command>,
    /// An error that followed those results. Replies only.
    #[serde(skip_serializing_if = "is_default")]
    pub error: Option<ErrorDescriptor>,
}

impl Action {
    /// An action with nothing in it yet.
    pub fn new(context: ContextId) -> Self {
        Self { context, properties: None, audit: None, commands: Vec::new(), error: None }
    }

    /// Appends a command.
    #[must_use]
    pub fn with(mut self, command: Command) -> Self {
        self.commands.push(command);
        self
    }

    /// The first error in a command's result, or else the action's own.
    pub fn first_error(&self) -> Option<&ErrorDescriptor> {
        self.commands.iter().find_map(Command::error).or(self.error.as_ref())
    }
}

/// The attributes of a context.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct ContextProperties {
    /// `Priority`, from 0 (lowest) to 15.
    #[serde(skip_serializing_if = "is_default")]
    pub priority: Option<u16>,
    /// `Emergency`, or `EmergencyOff` from version 2 on.
    #[serde(skip_serializing_if = "is_default")]
    pub emergency: Option<bool>,
    /// `Topology`: who hears whom.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub topology: Vec<Topology>,
    /// `IEPSCall` (version 3).
    #[serde(skip_serializing_if = "is_default")]
    pub ieps: Option<bool>,
    /// `ContextAttr`: properties from packages (version 3).
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub attributes: Vec<Parameter>,
    /// `ContextList`: a short answer to an audit of all contexts (version 3).
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub contexts: Vec<ContextId>,
}

/// How media flows between two terminations (H.248.1 7.1.18).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Topology {
    /// T1.
    pub from: TerminationId,
    /// T2.
    pub to: TerminationId,
    /// The flow.
    pub direction: TopologyDirection,
    /// A version 3 direction written after `direction`, which it refines. The binary encoding has this
    /// shape, and Erlang/OTP writes it in text too.
    #[serde(skip_serializing_if = "is_default")]
    pub refinement: Option<TopologyDirection>,
    /// The one stream that this applies to (version 2).
    #[serde(skip_serializing_if = "is_default")]
    pub stream: Option<u16>,
}

impl Topology {
    /// A flow for all streams.
    pub fn new(from: TerminationId, to: TerminationId, direction: TopologyDirection) -> Self {
        Self { from, to, direction, refinement: None, stream: None }
    }
}

/// The flow in a [`Topology`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TopologyDirection {
    /// Each receives from the other.
    Bothway,
    /// Neither receives from the other.
    Isolate,
    /// T2 receives from T1.
    Oneway,
    /// T2 receives what T1 sends to the outside (version 3).
    OnewayExternal,
    /// T2 receives both what T1 sends and what it receives (version 3).
    OnewayBoth,
}

/// Which attributes of a context to return, and from version 3 on, of which contexts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct ContextAudit {
    /// Return the topology.
    #[serde(skip_serializing_if = "is_default")]
    pub topology: bool,
    /// Return the emergency indicator.
    #[serde(skip_serializing_if = "is_default")]
    pub emergency: bool,
    /// Return the priority.
    #[serde(skip_serializing_if = "is_default")]
    pub priority: bool,
    /// Return the IEPS indicator.
    #[serde(skip_serializing_if = "is_default")]
    pub ieps: bool,
    /// Return these properties.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub attributes: Vec<ItemName>,
    /// Only contexts of this priority.
    #[serde(skip_serializing_if = "is_default")]
    pub select_priority: Option<u16>,
    /// Only contexts with this emergency indicator.
    #[serde(skip_serializing_if = "is_default")]
    pub select_emergency: Option<bool>,
    /// Only contexts with this IEPS indicator.
    #[serde(skip_serializing_if = "is_default")]
    pub select_ieps: Option<bool>,
    /// Only contexts with these properties.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub select_attributes: Vec<Parameter>,
    /// How the selections combine; all must hold if this is absent.
    #[serde(skip_serializing_if = "is_default")]
    pub select_logic: Option<SelectLogic>,
}

/// How the selections of a [`ContextAudit`] combine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum SelectLogic {
    /// `ANDLgc`
    And,
    /// `ORLgc`
    Or,
}
