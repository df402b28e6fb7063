//! The bounds on what is read and kept. Each is well above what real gateways send, and a later version may
//! raise it.

/// Bytes in one message: the most that a UDP datagram or a TPKT frame can carry.
pub const MAX_MESSAGE_SIZE: usize = 65_535;

/// Transactions in one message. More are refused with error 413.
pub const MAX_TRANSACTIONS_PER_MESSAGE: usize = 1024;

/// Entries in any other list: actions, commands, descriptors, events, parameters, values.
pub const MAX_LIST_LENGTH: usize = 8192;

/// Levels of `Embed` within `Embed`. H.248.1 needs two.
pub const MAX_EMBED_DEPTH: usize = 8;

/// Bytes in a name or a termination id. H.248.1 allows 64.
pub const MAX_NAME_LENGTH: usize = 255;

/// Positions in all the patterns of one digit map.
pub const MAX_DIGIT_MAP_POSITIONS: usize = 16_384;

/// Digits in one number, or collected by one digit map.
pub const MAX_DIGITS: usize = 128;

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
