//! The Media descriptor and what it holds (H.248.1 7.1.4 to 7.1.8).

use serde::{Deserialize, Serialize};

use super::{Parameter, Statistic, is_default};
use crate::sdp::Sdp;

/// The Media descriptor.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Media {
    /// `TerminationState`: what belongs to no stream.
    #[serde(skip_serializing_if = "is_default")]
    pub state: Option<TerminationState>,
    /// The streams.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub streams: Vec<Stream>,
}

impl Media {
    /// The stream with this id. One written without `Stream` counts as stream 1 (H.248.1 7.1.4).
    pub fn stream(&self, id: u16) -> Option<&Stream> {
        self.streams.iter().find(|stream| stream.id.unwrap_or(1) == id)
    }
}

impl From<Stream> for Media {
    fn from(stream: Stream) -> Self {
        Self { state: None, streams: vec![stream] }
    }
}

impl From<TerminationState> for Media {
    fn from(state: TerminationState) -> Self {
        Self { state: Some(state), streams: Vec::new() }
    }
}

/// The TerminationState descriptor.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct TerminationState {
    /// `ServiceStates`
    #[serde(skip_serializing_if = "is_default")]
    pub service_state: Option<ServiceState>,
    /// `Buffer`
    #[serde(skip_serializing_if = "is_default")]
    pub buffer: Option<BufferControl>,
    /// Properties from packages.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub properties: Vec<Parameter>,
}

/// Whether a termination can carry traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ServiceState {
    /// It is being tested.
    Test,
    /// It cannot.
    OutOfService,
    /// It can.
    InService,
}

/// `EventBufferControl` (H.248.1 7.1.9).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BufferControl {
    /// Events are processed as they occur.
    Off,
    /// After one event, the rest wait for a new Events descriptor.
    LockStep,
}

/// One bidirectional stream.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Stream {
    /// `None` when the parts stand directly in the Media descriptor.
    #[serde(skip_serializing_if = "is_default")]
    pub id: Option<u16>,
    /// `LocalControl`
    #[serde(skip_serializing_if = "is_default")]
    pub control: Option<LocalControl>,
    /// `Local`: what the gateway receives.
    #[serde(skip_serializing_if = "is_default")]
    pub local: Option<Sdp>,
    /// `Remote`: what the gateway sends.
    #[serde(skip_serializing_if = "is_default")]
    pub remote: Option<Sdp>,
    /// `Statistics` of this stream (version 3).
    #[serde(skip_serializing_if = "is_default")]
    pub statistics: Option<Vec<Statistic>>,
}

impl Stream {
    /// `Stream = id`, with nothing in it yet.
    pub fn new(id: u16) -> Self {
        Self { id: Some(id), ..Self::default() }
    }
}

/// The LocalControl descriptor. A new one replaces the old one whole (H.248.1 7.1.7).
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct LocalControl {
    /// `Mode`
    #[serde(skip_serializing_if = "is_default")]
    pub mode: Option<Mode>,
    /// `ReservedValue`
    #[serde(skip_serializing_if = "is_default")]
    pub reserve_value: Option<bool>,
    /// `ReservedGroup`
    #[serde(skip_serializing_if = "is_default")]
    pub reserve_group: Option<bool>,
    /// Properties from packages.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub properties: Vec<Parameter>,
}

impl From<Mode> for LocalControl {
    fn from(mode: Mode) -> Self {
        Self { mode: Some(mode), ..Self::default() }
    }
}

/// Which way media passes. "Send" and "receive" are towards and from the outside of the gateway.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Mode {
    /// From the context to the outside.
    SendOnly,
    /// From the outside to the context.
    ReceiveOnly,
    /// Both ways.
    SendReceive,
    /// Neither way. Signals and events still work.
    Inactive,
    /// What comes from the outside goes back there.
    Loopback,
}
