//! The bounds on what is read and kept. Each is well above what real gateways send, and a later version may
//! raise it.

#[doc(inline)]
pub use mgc_codec::limits::{
    MAX_DIGIT_MAP_POSITIONS, MAX_DIGITS, MAX_EMBED_DEPTH, MAX_LIST_LENGTH, MAX_MESSAGE_SIZE, MAX_NAME_LENGTH,
    MAX_TRANSACTIONS_PER_MESSAGE,
};

/// Bytes in a session description from the application.
pub const MAX_SDP_SIZE: usize = 16_384;

/// Segments in one reply.
pub const MAX_SEGMENTS: usize = 1024;

/// Replies kept per gateway for repeated requests. Beyond this the oldest is forgotten early.
pub const MAX_CACHED_REPLIES: usize = 32_768;

/// Raw requests per gateway that wait for room in its window. More fail with `Error::Overloaded`.
pub const MAX_WAITING_REQUESTS: usize = 4096;

/// Requests from the application that wait for the controller. Beyond this, new calls get congestion and
/// other requests fail with `Error::Overloaded`; alerting, answer and release are never refused.
pub const MAX_WAITING_JOBS: usize = 262_144;

/// Incoming calls per group that wait for the application. More get congestion.
pub const MAX_WAITING_CALLS: usize = 4096;

/// Events that wait for one reader of a gateway's events. More are dropped and counted.
pub const MAX_WAITING_EVENTS: usize = 4096;

/// Unknown gateways that wait to be admitted. More are ignored until there is room.
pub const MAX_APPLICANTS: usize = 1024;

/// Signals from the application that wait for their turn on one line or circuit. More are dropped.
pub const MAX_WAITING_SIGNALS: usize = 64;

/// Events, and properties, that the application can add to one call.
pub const MAX_CALL_ITEMS: usize = 32;
