//! Error descriptors and the codes of H.248.8.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Text, is_default};

/// An error code. Judge an error by its code and never by its text, which vendors word freely.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ErrorCode(pub u16);

macro_rules! codes {
    ($($code:literal $name:ident $meaning:literal)*) => {
        impl ErrorCode {
            $(
                #[doc = concat!(stringify!($code), ": ", $meaning, ".")]
                pub const $name: Self = Self($code);
            )*

            /// What the code means, if it is one of the constants here.
            pub fn meaning(self) -> Option<&'static str> {
                match self.0 {
                    $($code => Some($meaning),)*
                    _ => None,
                }
            }
        }
    };
}

codes! {
    400 MESSAGE_SYNTAX "syntax error in the message"
    401 PROTOCOL_ERROR "protocol error"
    402 UNAUTHORIZED "not authorised"
    403 TRANSACTION_SYNTAX "syntax error in the transaction"
    406 VERSION_NOT_SUPPORTED "version not supported"
    410 INCORRECT_IDENTIFIER "incorrect identifier"
    411 UNKNOWN_CONTEXT "unknown context"
    412 NO_CONTEXT_AVAILABLE "no context id is free"
    413 TOO_MANY_TRANSACTIONS "too many transactions in the message"
    421 ILLEGAL_ACTION "unknown action, or actions that cannot be combined"
    422 ACTION_SYNTAX "syntax error in the action"
    430 UNKNOWN_TERMINATION "unknown termination"
    431 NO_WILDCARD_MATCH "no termination matches the wildcard"
    432 NO_TERMINATION_AVAILABLE "no termination id is free"
    433 ALREADY_IN_CONTEXT "the termination is already in a context"
    434 CONTEXT_FULL "the context is full"
    435 NOT_IN_CONTEXT "the termination is not in that context"
    440 UNKNOWN_PACKAGE "unknown or unsupported package"
    441 MISSING_SDP "a Local or Remote descriptor is missing"
    442 COMMAND_SYNTAX "syntax error in the command"
    443 UNKNOWN_COMMAND "unknown or unsupported command"
    444 UNKNOWN_DESCRIPTOR "unknown or unsupported descriptor"
    445 UNKNOWN_PROPERTY "unknown or unsupported property"
    446 UNKNOWN_PARAMETER "unknown or unsupported parameter"
    447 ILLEGAL_DESCRIPTOR "the descriptor is not allowed in this command"
    448 DESCRIPTOR_TWICE "a descriptor appears twice"
    449 UNSUPPORTED_VALUE "unknown or unsupported value"
    450 NO_SUCH_PROPERTY "the package has no such property"
    451 NO_SUCH_EVENT "the package has no such event"
    452 NO_SUCH_SIGNAL "the package has no such signal"
    453 NO_SUCH_STATISTIC "the package has no such statistic"
    454 NO_SUCH_VALUE "the package has no such parameter value"
    455 PROPERTY_IN_WRONG_DESCRIPTOR "the property is not allowed in this descriptor"
    456 PROPERTY_TWICE "a property appears twice"
    457 MISSING_PARAMETER "a signal or event lacks a parameter"
    458 UNEXPECTED_EVENT "unexpected event or request id"
    459 BAD_METERING_EVENTS "metering detection events are badly combined"
    460 STREAM_STATISTIC "the statistic cannot be set on the stream"
    461 UNKNOWN_PROFILE "unknown profile"
    471 IMPLIED_ADD_FAILED "the Add implied by a multiplex failed"
    472 INFORMATION_MISSING "required information is missing"
    473 CONFLICTING_VALUES "property values conflict"
    474 INVALID_SDP "invalid SDP"
    500 INTERNAL_FAILURE "internal software failure"
    501 NOT_IMPLEMENTED "not implemented"
    502 NOT_READY "not ready"
    503 SERVICE_UNAVAILABLE "service unavailable"
    504 UNAUTHORIZED_SENDER "the command came from an unauthorised sender"
    505 BEFORE_SERVICE_CHANGE_REPLY "the request came before the ServiceChange reply"
    506 TOO_MANY_PENDINGS "too many Pendings"
    510 INSUFFICIENT_RESOURCES "insufficient resources"
    511 TEMPORARILY_BUSY "temporarily busy"
    512 CANNOT_DETECT_EVENT "the gateway cannot detect the event"
    513 CANNOT_GENERATE_SIGNAL "the gateway cannot generate the signal"
    514 CANNOT_PLAY_ANNOUNCEMENT "the gateway cannot play the announcement"
    515 UNSUPPORTED_MEDIA "unsupported media type"
    517 UNSUPPORTED_MODE "invalid or unsupported mode"
    518 EVENT_BUFFER_FULL "the event buffer is full"
    519 NO_ROOM_FOR_DIGIT_MAP "no room for the digit map"
    520 DIGIT_MAP_UNDEFINED "the digit map is not defined"
    521 IN_SERVICE_CHANGE "the termination is in the middle of a ServiceChange"
    522 UNSUPPORTED_TOPOLOGY "unsupported topology"
    526 INSUFFICIENT_BANDWIDTH "insufficient bandwidth"
    529 HARDWARE_FAILURE "hardware failure"
    530 TEMPORARY_NETWORK_FAILURE "temporary network failure"
    531 PERMANENT_NETWORK_FAILURE "permanent network failure"
    532 AUDITED_ITEM_ABSENT "the audited item does not exist"
    533 REPLY_TOO_LARGE "the reply is too large for the transport"
    534 READ_ONLY_PROPERTY "the property is read-only"
    540 UNEXPECTED_HOOK_STATE "unexpected initial hook state"
    542 NOT_ALLOWED_ON_TERMINATION "the command is not allowed on this termination"
    543 TIMESTAMPS_UNSUPPORTED "detection timestamps are not supported"
    581 DOES_NOT_EXIST "does not exist"
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0)?;
        self.meaning().map_or(Ok(()), |meaning| write!(f, " ({meaning})"))
    }
}

/// `Error = 430 {"text"}` (H.248.1 7.1.19).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ErrorDescriptor {
    /// The code.
    pub code: ErrorCode,
    /// The sender's own words.
    #[serde(default, skip_serializing_if = "is_default")]
    pub text: Option<Text>,
}

impl ErrorDescriptor {
    /// An error with an explanation, which is made fit for quotes by [`Text::lossy`].
    pub fn new(code: ErrorCode, text: &str) -> Self {
        Self { code, text: Some(Text::lossy(text)) }
    }
}

impl From<ErrorCode> for ErrorDescriptor {
    fn from(code: ErrorCode) -> Self {
        Self { code, text: None }
    }
}

impl fmt::Display for ErrorDescriptor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "error {}", self.code)?;
        self.text.as_ref().map_or(Ok(()), |text| write!(f, ": {text:?}"))
    }
}
