//! The Signals descriptor (H.248.1 7.1.11).

use serde::{Deserialize, Serialize};

use super::{ItemName, Parameter, RequestId, is_default};

/// Signals that play at once. A new descriptor replaces the old one whole; the default, which is empty,
/// stops them all.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[serde(transparent)]
#[non_exhaustive]
pub struct Signals {
    /// The signals and lists.
    pub requests: Vec<SignalRequest>,
}

impl Signals {
    /// Appends a signal or a list.
    #[must_use]
    pub fn with(mut self, request: impl Into<SignalRequest>) -> Self {
        self.requests.push(request.into());
        self
    }

    /// Every signal, those in lists included.
    pub fn iter(&self) -> impl Iterator<Item = &Signal> {
        self.requests.iter().flat_map(SignalRequest::signals)
    }
}

impl<T: Into<SignalRequest>> From<T> for Signals {
    fn from(request: T) -> Self {
        Self { requests: vec![request.into()] }
    }
}

/// One entry of a Signals descriptor.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(untagged)]
pub enum SignalRequest {
    /// One signal.
    Signal(Signal),
    /// Signals that play one after another.
    List(SignalList),
}

impl SignalRequest {
    /// The signal, or the signals of the list.
    pub fn signals(&self) -> &[Signal] {
        match self {
            Self::Signal(signal) => std::slice::from_ref(signal),
            Self::List(list) => &list.signals,
        }
    }
}

impl<T: Into<Signal>> From<T> for SignalRequest {
    fn from(signal: T) -> Self {
        Self::Signal(signal.into())
    }
}

impl From<SignalList> for SignalRequest {
    fn from(list: SignalList) -> Self {
        Self::List(list)
    }
}

/// `SignalList`. A gateway need not support lists, and ignores one that has the id of the list in force.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct SignalList {
    /// The list's id.
    #[serde(rename = "list")]
    pub id: u16,
    /// In the order of playing.
    pub signals: Vec<Signal>,
}

/// One signal.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Signal {
    /// `cg/dt`
    pub name: ItemName,
    /// The stream to play it on.
    #[serde(default, skip_serializing_if = "is_default")]
    pub stream: Option<u16>,
    /// `SignalType`, in place of the package's.
    #[serde(default, skip_serializing_if = "is_default")]
    pub signal_type: Option<SignalType>,
    /// `Duration`, in hundredths of a second.
    #[serde(default, skip_serializing_if = "is_default")]
    pub duration: Option<u16>,
    /// `NotifyCompletion`: the endings to report, if `g/sc` is also requested.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notify_completion: Vec<Completion>,
    /// `KeepActive`: go on if already playing, and otherwise **do not start**.
    #[serde(default, skip_serializing_if = "is_default")]
    pub keep_active: bool,
    /// `SPADirection` (version 3).
    #[serde(default, skip_serializing_if = "is_default")]
    pub direction: Option<SignalDirection>,
    /// `SPARequestID`, echoed in `g/sc` (version 3).
    #[serde(default, skip_serializing_if = "is_default")]
    pub request_id: Option<RequestId>,
    /// `Intersignal`: the pause before the next signal of a list (version 3).
    #[serde(default, skip_serializing_if = "is_default")]
    pub intersignal_delay: Option<u16>,
    /// Parameters from the package.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<Parameter>,
}

impl Signal {
    /// The signal with no parameters.
    #[inline]
    pub fn new(name: ItemName) -> Self {
        Self {
            name,
            stream: None,
            signal_type: None,
            duration: None,
            notify_completion: Vec::new(),
            keep_active: false,
            direction: None,
            request_id: None,
            intersignal_delay: None,
            parameters: Vec::new(),
        }
    }

    /// Appends a parameter.
    #[must_use]
    pub fn with(mut self, parameter: Parameter) -> Self {
        self.parameters.push(parameter);
        self
    }

    /// Asks for `g/sc` when the signal ends in this way.
    #[must_use]
    pub fn notify(mut self, completion: Completion) -> Self {
        self.notify_completion.push(completion);
        self
    }
}

/// What ends a signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SignalType {
    /// Only being turned off.
    OnOff,
    /// That, or its duration.
    TimeOut,
    /// It ends by itself.
    Brief,
}

/// A way in which a signal ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Completion {
    /// It timed out, or completed by itself.
    TimeOut,
    /// An event stopped it.
    InterruptedByEvent,
    /// A new Signals descriptor stopped it.
    InterruptedBySignals,
    /// It stopped, or never started, for another reason.
    OtherReason,
    /// One repetition ended (version 3).
    Iteration,
}

/// Where a signal goes (version 3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SignalDirection {
    /// Into the context.
    Internal,
    /// Out of the gateway.
    External,
    /// Both ways.
    Both,
}
