//! The Audit descriptor (H.248.1 7.1.12, 7.2.5).

use serde::{Deserialize, Serialize};

use super::{
    ItemName, Mode, Name, PackageVersion, ParameterValue, RequestId, ServiceState, Signal, is_default,
};
use crate::sdp::Sdp;

/// What to return. The default, which is empty, returns only the termination's id.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[serde(transparent)]
#[non_exhaustive]
pub struct Audit {
    /// Whole descriptors, and from version 2 on, single items.
    pub items: Vec<AuditItem>,
}

impl Audit {
    /// An audit of these whole descriptors.
    pub fn of(descriptors: impl IntoIterator<Item = DescriptorKind>) -> Self {
        Self { items: descriptors.into_iter().map(AuditItem::Descriptor).collect() }
    }

    /// Appends an item.
    #[must_use]
    pub fn with(mut self, item: AuditItem) -> Self {
        self.items.push(item);
        self
    }
}

/// A descriptor that can be audited.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant is the name of its descriptor")]
pub enum DescriptorKind {
    Mux,
    Modem,
    Media,
    Events,
    Signals,
    DigitMap,
    Statistics,
    ObservedEvents,
    Packages,
    EventBuffer,
}

/// One entry of an Audit descriptor. All but the first need version 2.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum AuditItem {
    /// A whole descriptor.
    Descriptor(DescriptorKind),
    /// Parts of the Media descriptor.
    Media(Box<AuditMedia>),
    /// One requested event.
    Event {
        /// The descriptor that it is in. Version 2 requires it.
        request_id: Option<RequestId>,
        /// The event.
        name: ItemName,
    },
    /// One event of the EventBuffer descriptor.
    BufferedEvent {
        /// The event.
        name: ItemName,
        /// Its stream.
        stream: Option<u16>,
        /// One of its parameters.
        parameter: Option<Name>,
    },
    /// One signal, one list, or one signal of a list.
    Signal {
        /// The list's id.
        list: Option<u16>,
        /// The signal; of its fields only the name, the stream and the request id count.
        signal: Option<Box<Signal>>,
    },
    /// One digit map.
    DigitMap(Name),
    /// One statistic.
    Statistic(ItemName),
    /// Every item of one package.
    Package(PackageVersion),
}

/// The parts of a Media descriptor to return.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AuditMedia {
    /// `ServiceStates`
    #[serde(default, skip_serializing_if = "is_default")]
    pub service_state: Option<Select<ServiceState>>,
    /// `Buffer`
    #[serde(default, skip_serializing_if = "is_default")]
    pub buffer: bool,
    /// Properties in TerminationState.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub state_properties: Vec<PropertyAudit>,
    /// Parts of streams.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub streams: Vec<AuditStream>,
}

/// The parts of a stream to return.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AuditStream {
    /// `None` when the parts stand directly in the Media descriptor.
    #[serde(default, skip_serializing_if = "is_default")]
    pub id: Option<u16>,
    /// `Mode`
    #[serde(default, skip_serializing_if = "is_default")]
    pub mode: Option<Select<Mode>>,
    /// `ReservedValue`
    #[serde(default, skip_serializing_if = "is_default")]
    pub reserve_value: bool,
    /// `ReservedGroup`
    #[serde(default, skip_serializing_if = "is_default")]
    pub reserve_group: bool,
    /// Properties in LocalControl.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub properties: Vec<PropertyAudit>,
    /// Lines of `Local` (version 3).
    #[serde(default, skip_serializing_if = "is_default")]
    pub local: Option<Sdp>,
    /// Lines of `Remote` (version 3).
    #[serde(default, skip_serializing_if = "is_default")]
    pub remote: Option<Sdp>,
    /// One statistic (version 3).
    #[serde(default, skip_serializing_if = "is_default")]
    pub statistic: Option<ItemName>,
}

/// Asks for a value, or from version 3 on selects the terminations that have it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Select<T> {
    /// Return the value.
    Any,
    /// Only terminations with this value.
    Equal(T),
    /// Only terminations with another value.
    NotEqual(T),
}

/// A property to return, or from version 3 on to select terminations by.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct PropertyAudit {
    /// The property.
    pub name: ItemName,
    /// The value to select by.
    #[serde(flatten)]
    pub select: Option<ParameterValue>,
}

impl From<ItemName> for PropertyAudit {
    fn from(name: ItemName) -> Self {
        Self { name, select: None }
    }
}
