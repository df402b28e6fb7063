//! The codecs that the probe tries, and that a simulated gateway can be given.

/// With their payload types (RFC 3551 6).
pub(crate) const CODECS: [(&str, u8); 5] = [("PCMU", 0), ("PCMA", 8), ("G729", 18), ("G722", 9), ("G723", 4)];
