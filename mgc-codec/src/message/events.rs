//! Requested and observed events, and digit map descriptors (H.248.1 7.1.9, 7.1.10, 7.1.14, 7.1.17).

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{InvalidText, ItemName, Name, Parameter, Signals, Timestamp, is_default};

/// Ties a notification to the Events descriptor that asked for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct RequestId(pub u32);

impl RequestId {
    /// `*`, as in the answer to an audit of capabilities.
    pub const ALL: Self = Self(u32::MAX);
}

impl fmt::Display for RequestId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::ALL { f.pad("*") } else { self.0.fmt(f) }
    }
}

/// The Events descriptor. A new one replaces the old one whole; the default is the empty one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Events {
    /// Absent when there are no events.
    #[serde(skip_serializing_if = "is_default")]
    pub request_id: Option<RequestId>,
    /// What to detect.
    pub events: Vec<RequestedEvent>,
}

impl Events {
    /// A descriptor with no events yet.
    pub fn new(request_id: RequestId) -> Self {
        Self { request_id: Some(request_id), events: Vec::new() }
    }

    /// Appends an event.
    #[must_use]
    pub fn with(mut self, event: impl Into<RequestedEvent>) -> Self {
        self.events.push(event.into());
        self
    }
}

/// An event to detect, and what to do then.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct RequestedEvent {
    /// `al/of`, or `al/*` for every event of the package.
    pub name: ItemName,
    /// The stream to detect it on.
    #[serde(skip_serializing_if = "is_default")]
    pub stream: Option<u16>,
    /// `KeepActive`: the event stops no signal. It cannot be combined with embedded signals.
    #[serde(skip_serializing_if = "is_default")]
    pub keep_active: bool,
    /// The digit map of a completion event: a name or a value, not both.
    #[serde(skip_serializing_if = "is_default")]
    pub digit_map: Option<Box<DigitMapDescriptor>>,
    /// Descriptors that take over when the event occurs.
    #[serde(skip_serializing_if = "is_default")]
    pub embed: Option<Box<Embed>>,
    /// Whether and when to notify (version 3).
    #[serde(skip_serializing_if = "is_default")]
    pub notify: Option<NotifyBehaviour>,
    /// `ResetEventsDescriptor` (version 3).
    #[serde(skip_serializing_if = "is_default")]
    pub reset_events: bool,
    /// Parameters from the package.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<Parameter>,
}

impl RequestedEvent {
    /// The event with no parameters.
    #[inline]
    pub fn new(name: ItemName) -> Self {
        Self {
            name,
            stream: None,
            keep_active: false,
            digit_map: None,
            embed: None,
            notify: None,
            reset_events: false,
            parameters: Vec::new(),
        }
    }

    /// Appends a parameter.
    #[must_use]
    pub fn with(mut self, parameter: Parameter) -> Self {
        self.parameters.push(parameter);
        self
    }

    /// Lets signals play on when the event occurs.
    #[must_use]
    pub fn keep_active(mut self) -> Self {
        self.keep_active = true;
        self
    }

    /// Collects digits by this map.
    #[must_use]
    pub fn digit_map(mut self, map: impl Into<DigitMapDescriptor>) -> Self {
        self.digit_map = Some(Box::new(map.into()));
        self
    }

    /// Replaces the Signals descriptor when the event occurs.
    #[must_use]
    pub fn then_play(mut self, signals: impl Into<Signals>) -> Self {
        self.embed.get_or_insert_default().signals = Some(signals.into());
        self
    }

    /// Replaces the Events descriptor when the event occurs.
    #[must_use]
    pub fn then_detect(mut self, events: Events) -> Self {
        self.embed.get_or_insert_default().events = Some(events);
        self
    }
}

/// `Embed`: descriptors that take over when an event occurs. Embedded events may embed only signals.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
pub struct Embed {
    /// The next Signals descriptor.
    #[serde(skip_serializing_if = "is_default")]
    pub signals: Option<Signals>,
    /// The next Events descriptor.
    #[serde(skip_serializing_if = "is_default")]
    pub events: Option<Events>,
}

/// Whether and when an event is notified (version 3).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum NotifyBehaviour {
    /// `ImmediateNotify`, the default.
    Immediate,
    /// `RegulatedNotify`: the gateway may hold the notification back, and then applies these descriptors.
    Regulated(Option<Box<Embed>>),
    /// `NeverNotify`
    Never,
}

/// An event in an EventBuffer descriptor.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct EventSpec {
    /// The event.
    pub name: ItemName,
    /// The stream to detect it on.
    #[serde(skip_serializing_if = "is_default")]
    pub stream: Option<u16>,
    /// Parameters from the package.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<Parameter>,
}

impl EventSpec {
    /// The event with no parameters.
    pub fn new(name: ItemName) -> Self {
        Self { name, stream: None, parameters: Vec::new() }
    }
}

/// The ObservedEvents descriptor.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ObservedEvents {
    /// The Events descriptor that asked for them.
    pub request_id: RequestId,
    /// In the order of detection.
    pub events: Vec<ObservedEvent>,
}

impl ObservedEvents {
    /// These events, under this request.
    pub fn new(request_id: RequestId, events: Vec<ObservedEvent>) -> Self {
        Self { request_id, events }
    }
}

/// An event that occurred.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ObservedEvent {
    /// When, on the gateway's clock.
    #[serde(default, skip_serializing_if = "is_default")]
    pub timestamp: Option<Timestamp>,
    /// The event.
    pub name: ItemName,
    /// The stream that it occurred on.
    #[serde(default, skip_serializing_if = "is_default")]
    pub stream: Option<u16>,
    /// Parameters from the package.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<Parameter>,
}

impl ObservedEvent {
    /// The event with no time and no parameters.
    #[inline]
    pub fn new(name: ItemName) -> Self {
        Self { timestamp: None, name, stream: None, parameters: Vec::new() }
    }

    /// Appends a parameter.
    #[must_use]
    pub fn with(mut self, parameter: Parameter) -> Self {
        self.parameters.push(parameter);
        self
    }
}

/// The DigitMap descriptor. A name with a value defines a map; a name alone deletes it, or in an event
/// refers to it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct DigitMapDescriptor {
    /// The name.
    #[serde(skip_serializing_if = "is_default")]
    pub name: Option<Name>,
    /// The map.
    #[serde(skip_serializing_if = "is_default")]
    pub value: Option<DigitMapValue>,
}

impl From<Name> for DigitMapDescriptor {
    fn from(name: Name) -> Self {
        Self { name: Some(name), value: None }
    }
}

impl From<DigitMapValue> for DigitMapDescriptor {
    fn from(value: DigitMapValue) -> Self {
        Self { name: None, value: Some(value) }
    }
}

/// A digit map as a message carries it. [`DigitMap`](crate::digit_map::DigitMap) gives it meaning.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct DigitMapValue {
    /// `T`: seconds to wait for the first digit; 0 is for ever.
    #[serde(skip_serializing_if = "is_default")]
    pub start_timer: Option<u8>,
    /// `S`: seconds to wait when the digits already match.
    #[serde(skip_serializing_if = "is_default")]
    pub short_timer: Option<u8>,
    /// `L`: seconds to wait when more digits are needed.
    #[serde(skip_serializing_if = "is_default")]
    pub long_timer: Option<u8>,
    /// `Z`: tenths of a second from which a digit counts as long (version 2).
    #[serde(skip_serializing_if = "is_default")]
    pub duration_timer: Option<u8>,
    body: Box<str>,
}

impl DigitMapValue {
    /// A map with the gateway's own timers. Blanks are dropped; the body's grammar is not checked.
    pub fn new(body: &str) -> Result<Self, InvalidText> {
        let kept: String = body.split_ascii_whitespace().collect();
        if kept.is_empty() || !kept.bytes().all(Self::is_body_char) {
            return Err(InvalidText::new(body, "a digit map"));
        }
        Ok(Self::from_checked(kept))
    }

    pub(crate) fn from_checked(body: String) -> Self {
        let body = body.into_boxed_str();
        Self { start_timer: None, short_timer: None, long_timer: None, duration_timer: None, body }
    }

    pub(crate) fn is_body_char(byte: u8) -> bool {
        const CHARS: [bool; 256] = {
            let (mut table, mut byte) = ([false; 256], 0u8);
            while byte < 128 {
                let is_mark = matches!(byte, b'(' | b')' | b'[' | b']' | b'|' | b'.' | b'-' | b'*' | b'#');
                (table[byte as usize], byte) = (is_mark || byte.is_ascii_alphanumeric(), byte + 1);
            }
            table
        };
        CHARS[usize::from(byte)]
    }

    /// The patterns: `(0|[1-7]xxx)`.
    pub fn body(&self) -> &str {
        &self.body
    }
}
