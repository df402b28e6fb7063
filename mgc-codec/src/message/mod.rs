//! One message model for H.248.1 versions 1 to 3.
//!
//! A [`Message`] holds [`Transaction`]s, a transaction holds [`Action`]s, an action holds the
//! [`Command`]s for one context, and a command holds [`Descriptor`]s. Requests and replies share the
//! same types. Names compare without regard to case, and no text that these types accept can break out
//! of its field when the message is written.
//!
//! For every descriptor, *absent* (leave as it is) and *empty* (clear it) differ.
//!
//! ```
//! use mgc_codec::message::{Action, Command, ContextId, Signal, Signals};
//!
//! let ring = Signals::from(Signal::new("al/ri".parse()?));
//! let action = Action::new(ContextId::NULL).with(Command::modify("aln/1".parse()?).with(ring));
//! assert_eq!(action.commands[0].termination(), Some(&"ALN/1".parse()?));
//! # Ok::<(), mgc_codec::message::InvalidText>(())
//! ```

mod action;
mod audit;
mod command;
mod deserialize;
mod error;
mod events;
mod media;
mod mid;
mod name;
mod service;
mod signals;
mod timestamp;
mod transaction;
mod value;

pub use action::{
    Action, ContextAudit, ContextId, ContextProperties, SelectLogic, Topology, TopologyDirection,
};
pub use audit::{Audit, AuditItem, AuditMedia, AuditStream, DescriptorKind, PropertyAudit, Select};
pub use command::{Command, Descriptor, Modem, Mux, PackageVersion, Statistic, Target, Verb};
pub use error::{ErrorCode, ErrorDescriptor};
pub use events::{
    DigitMapDescriptor, DigitMapValue, Embed, EventSpec, Events, NotifyBehaviour, ObservedEvent,
    ObservedEvents, RequestId, RequestedEvent,
};
pub use media::{BufferControl, LocalControl, Media, Mode, ServiceState, Stream, TerminationState};
pub use mid::Mid;
pub(crate) use name::is_safe_char;
pub use name::{InvalidText, ItemName, Name, TerminationId};
pub use service::{Method, ProfileName, ServiceAddress, ServiceChange};
pub use signals::{Completion, Signal, SignalDirection, SignalList, SignalRequest, SignalType, Signals};
pub use timestamp::Timestamp;
pub use transaction::{
    AckRange, Authentication, Body, Message, Reply, Request, Segment, SegmentAck, Transaction, Version,
};
pub use value::{Parameter, ParameterValue, Parameters, Text, Value};

/// JSON leaves out what the message leaves out.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Serialises a type as its text form.
macro_rules! serialize_as_text {
    ($($type:ty),*) => {$(
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }
    )*};
}
pub(crate) use serialize_as_text;
