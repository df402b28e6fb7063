//! The bounds on what is read. Each is well above what real gateways send, and a later version may raise it.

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
