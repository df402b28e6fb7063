//! H.248/Megaco messages of versions 1 to 3, their text and binary encodings, and what travels in them: SDP, digit
//! maps and the items of packages. It has no I/O and needs no runtime.
//!
//! `mgc` re-exports every module, so only a program that runs no controller needs this crate by name.

pub mod ber;
pub mod digit_map;
pub mod limits;
pub mod message;
pub mod package;
mod pattern;
pub mod sdp;
pub mod text;
